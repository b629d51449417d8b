// After the merging kernel. A workgroup sums every power of some windows' residuals. `engine/powers.rs` explains the sums.

// Residual sums of windows of one size.
struct Run {
    serial: u32,
    first_record: u32,
    count: u32,
}

@group(0) @binding(0) var<storage, read> runs: array<Run>;
// Half of each q, four at a time.
@group(0) @binding(1) var<storage, read> exponents: array<vec4f>;
@group(0) @binding(2) var<storage, read_write> records: array<f32>;
// For each run: the stamp, the windows kept and their lowest and highest logarithm; then the sums. All but the stamp
// are the bits of floats.
@group(0) @binding(3) var<storage, read_write> sums: array<vec4u>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let run = runs[group.x];
    let fours = arrayLength(&exponents);

    var found = EMPTY;
    for (var index = thread; index < run.count; index += WORKGROUP) {
        let rss = records[run.first_record + index];
        if rss > 0.0 {
            found = Tally(max(found.maxima, vec4f(log2(rss), -log2(rss), 0.0, 0.0)), found.sums + 1.0);
        }
    }
    found = pooled(found, thread);
    let highest = found.maxima.x;
    let lowest = -found.maxima.y;

    var turns = 0u;
    for (var nth = 0u; nth < fours; nth++) {
        let exponent = exponents[nth];
        let anchor = select(vec4f(highest), vec4f(lowest), exponent < vec4f());
        var tally = EMPTY;
        for (var index = thread; index < run.count; index += WORKGROUP) {
            let rss = records[run.first_record + index];
            if rss > 0.0 {
                let excess = log2(rss) - anchor;
                tally.sums += select(exp2(exponent * excess), excess, exponent == vec4f());
            }
            turns++;
        }
        tally = pooled(tally, thread);
        if thread == 0 {
            sums[group.x * (fours + 1) + nth + 1] = bitcast<vec4u>(tally.sums);
        }
    }
    if thread == 0 {
        // A driver may end a loop early without a word. The first invocation has the most to do.
        let stamp = select(0, run.serial, turns == fours * ((run.count + WORKGROUP - 1) / WORKGROUP));
        sums[group.x * (fours + 1)] = vec4u(stamp, bitcast<vec3u>(vec3f(found.sums.x, lowest, highest)));
    }
}
