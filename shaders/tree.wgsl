// What both stages of the merging kernel share. `engine/tree.rs` explains the merge.

// The bits of a track's mode.
const INTEGRATES: u32 = 1;
const HALF_OVERLAPS: u32 = 2;
const TAKES_ROOTS: u32 = 4;

// One chain's windows in some rows of one length.
struct Track {
    // Its first slot in a tile of `leaves.wgsl`, and its first workgroup in `spans.wgsl`.
    first_slot: u32,
    first_group: u32,
    serial: u32,
    chain: u32,
    mode: u32,
    size: u32,
    stride: u32,
    // Where its first window starts in a row.
    offset: u32,
    rows: u32,
    // The base's windows in a row, with those past its spans that half-overlapping windows reach into.
    windows: u32,
    spans_per_row: u32,
    first_leaf: u32,
    first_span: u32,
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

// What a sample that lies 1 above the fit of those before it adds to that fit, and to its residual sum.
struct Gain {
    on_fit: Terms,
    on_rss: f32,
}

// Each detail's square times its weight adds to the residual sum.
struct Joined {
    terms: Terms,
    details: Terms,
    weights: Terms,
}

// One level of the tree, while its nodes go by.
struct Level {
    last: Node,
    // Over the windows of the level above that this invocation owns.
    sum_above: f32,
}

// An invocation's share of a track.
struct Share {
    number: u32,
    track: Track,
    row: u32,
    // It owns 2^levels windows of the base, from this one on.
    first_window: u32,
    levels: u32,
}

@group(0) @binding(0) var<storage, read> tracks: array<Track>;
@group(0) @binding(1) var<storage, read_write> leaves: array<Leaf>;

fn leaves_per_row(track: Track) -> u32 {
    return (track.windows + (1u << LEAF_LEVELS) - 1) >> LEAF_LEVELS;
}

// An invocation that owns `count` nodes visits half as many again, if its last windows overlap the next one's.
fn with_lookahead(track: Track, count: u32) -> u32 {
    return count + select(0, count / 2, (track.mode & HALF_OVERLAPS) != 0);
}

fn summand(track: Track, rss: f32) -> f32 {
    return select(rss, sqrt(rss), (track.mode & TAKES_ROOTS) != 0);
}

// Takes a share's `nth` node at `height`. If that completes a node of the level above, it returns true and leaves that
// one in `node`.
fn climb(share: Share, height: u32, nth: u32, level: ptr<function, Level>, node: ptr<function, Node>) -> bool {
    let left = (*level).last;
    let right = *node;
    (*level).last = right;
    let completes = nth % 2 == 1;
    if completes || (nth > 0 && (share.track.mode & HALF_OVERLAPS) != 0) {
        let both = joined(share.track.chain, height, f32(share.track.size << height), left, right);
        let rss = left.rss + right.rss + dot(both.details * both.weights, both.details);
        *node = Node(both.terms, rss, left.rise + right.rise);
        if nth <= 1u << (share.levels - height) {
            (*level).sum_above += summand(share.track, rss);
            let left_half = (share.first_window >> height) + nth - 1;
            record_window(share, 2 * (height + 1) + left_half % 2, left_half / 2, *node, both);
        }
    }
    return completes;
}
