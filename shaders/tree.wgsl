// What both stages of the merging kernel share. `engine/tree.rs` explains the merge.
//
// A workgroup serves one chain, so its invocations take the same branches. They are numbered across all the rows of a
// track, so short rows fill a workgroup too.

const WORKGROUP: u32 = 64;

// One chain's windows in some rows of one length.
struct Track {
    // Its first workgroup in each of the two stages.
    first_groups: vec2u,
    serial: u32,
    chain: u32,
    first_sample: u32,
    // Samples from one row to the next.
    pitch: u32,
    rows: u32,
    // The base's windows in a row, with those past its spans that half-overlapping windows reach into.
    windows: u32,
    spans_per_row: u32,
    first_leaf: u32,
    first_span: u32,
}

// Two adjacent fits' sums and differences, to the joined fit and its details. Where a term's place in the product with
// one matrix holds the term, its place in the product with the other holds a detail.
struct Merge {
    even: mat4x4f,
    odd: mat4x4f,
}

struct Chain {
    // From the height and forward differences at a window's last sample, to terms on orthonormal polynomials.
    to_terms: mat4x4f,
    merges: array<Merge, LEAF_LEVELS + SPAN_LEVELS>,
    // The square root of each level's size: the first term of a fit whose height is 1.
    lifts: array<f32, LEAF_LEVELS + SPAN_LEVELS>,
    size: u32,
    stride: u32,
    // Each is 0 or 1.
    integrates: u32,
    half_overlaps: u32,
    takes_roots: u32,
}

struct Leaf {
    terms: vec4f,
    // The sums at one, two, four and eight times the base.
    sums: vec4f,
    rss: f32,
    rise: f32,
    stamp: u32,
}

struct Node {
    terms: Terms,
    rss: f32,
    // How far an integrated series climbs over the window; otherwise zero.
    rise: f32,
}

// One level of the tree, while its nodes go by.
struct Level {
    last: Node,
    // Over the windows of the level above that this invocation owns.
    sum_above: f32,
}

@group(0) @binding(0) var<storage, read> tracks: array<Track>;
@group(0) @binding(1) var<storage, read> chains: array<Chain>;
@group(0) @binding(2) var<storage, read_write> leaves: array<Leaf>;

fn track_of(stage: u32, group: u32) -> Track {
    var low = 0u;
    var high = arrayLength(&tracks);
    while high - low > 1 {
        let middle = (low + high) / 2;
        if tracks[middle].first_groups[stage] <= group {
            low = middle;
        } else {
            high = middle;
        }
    }
    return tracks[low];
}

fn leaves_per_row(track: Track) -> u32 {
    return (track.windows + (1u << LEAF_LEVELS) - 1) >> LEAF_LEVELS;
}

// An invocation that owns `count` nodes visits half as many again, if its last windows overlap the next one's.
fn with_lookahead(chain: u32, count: u32) -> u32 {
    return count + chains[chain].half_overlaps * count / 2;
}

fn summand(chain: u32, rss: f32) -> f32 {
    if chains[chain].takes_roots == 1 {
        return sqrt(rss);
    }
    return rss;
}

fn merged(chain: u32, height: u32, left: Node, right: Node) -> Node {
    var lifted = right.terms;
    lifted.x += left.rise * chains[chain].lifts[height];
    let mirrored = select(-left.terms, left.terms, IS_EVEN);
    let even = times(chains[chain].merges[height].even, lifted + mirrored);
    let odd = times(chains[chain].merges[height].odd, lifted - mirrored);
    let details = select(even, odd, IS_EVEN);
    return Node(select(odd, even, IS_EVEN), left.rss + right.rss + dot(details, details), left.rise + right.rise);
}

// Takes the `nth` node of a level, of which the invocation owns `owned`. If that completes a node of the level above, it
// returns true and leaves that one in `node`.
fn climb(chain: u32, height: u32, nth: u32, owned: u32, level: ptr<function, Level>, node: ptr<function, Node>) -> bool {
    let left = (*level).last;
    (*level).last = *node;
    let completes = nth % 2 == 1;
    if completes || (nth > 0 && chains[chain].half_overlaps == 1) {
        *node = merged(chain, height, left, *node);
        if nth <= owned {
            (*level).sum_above += summand(chain, (*node).rss);
        }
    }
    return completes;
}
