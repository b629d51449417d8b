// Maxima and sums over a workgroup.

const WORKGROUP: u32 = 128;

// What an invocation has gathered from its share of the values.
struct Tally {
    maxima: vec4f,
    sums: vec4f,
}

const LOWEST: f32 = -3e38;
const EMPTY = Tally(vec4f(LOWEST), vec4f());

var<workgroup> tallies: array<Tally, WORKGROUP>;

// Every invocation must call this, and gets the whole workgroup's tally.
fn pooled(own: Tally, thread: u32) -> Tally {
    var tally = own;
    workgroupBarrier();
    tallies[thread] = tally;
    for (var half = WORKGROUP / 2; half > 0; half /= 2) {
        workgroupBarrier();
        if thread < half {
            let other = tallies[thread + half];
            tally = Tally(max(tally.maxima, other.maxima), tally.sums + other.sums);
            tallies[thread] = tally;
        }
    }
    workgroupBarrier();
    return tallies[0];
}
