// Merging kernel, second stage. Each invocation merges the leaves of one span.
//
// A workgroup serves one track, so its invocations take the same branches. They are numbered across the track's rows,
// so short rows fill a workgroup too.

const WORKGROUP: u32 = 64;
const SPAN_LEAVES: u32 = 1u << SPAN_LEVELS;

@group(0) @binding(5) var<storage, read_write> spans: array<Span>;

fn track_of(group: u32) -> u32 {
    var low = 0u;
    for (var step = 1u << firstLeadingBit(arrayLength(&tracks)); step > 0; step /= 2) {
        let next = min(low + step, arrayLength(&tracks) - 1);
        low = select(low, next, tracks[next].first_group <= group);
    }
    return low;
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let track_number = track_of(group.x);
    let track = tracks[track_number];
    // Spans at one place in their rows have as many leaves, so they are neighbours here.
    let number = (group.x - track.first_group) * WORKGROUP + thread;
    let row = number % track.rows;
    let place = number / track.rows;
    if place >= track.spans_per_row {
        return;
    }
    let first = place * SPAN_LEAVES;
    let share = Share(track_number, track, row, first << LEAF_LEVELS, LEAF_LEVELS + SPAN_LEVELS);
    let count = min(with_lookahead(track, SPAN_LEAVES), leaves_per_row(track) - first);
    let complete = (track.windows >> LEAF_LEVELS) - first;

    var stamped = 0u;
    var within_leaves = vec4f();
    // Separate variables stay in registers, as an array might not.
    var a = Level();
    var b = Level();
    var c = Level();
    var d = Level();
    var e = Level();
    var f = Level();
    var top = Node();
    for (var nth = 0u; nth < count; nth++) {
        let leaf = leaves[track.first_leaf + row * leaves_per_row(track) + first + nth];
        stamped += u32(leaf.stamp == track.serial);
        within_leaves += select(vec4f(), leaf.sums, nth < SPAN_LEAVES);
        var node = Node(narrowed(leaf.terms), leaf.rss, leaf.rise);
        if nth < complete
            && climb(share, LEAF_LEVELS, nth, &a, &node)
            && climb(share, LEAF_LEVELS + 1, nth >> 1, &b, &node)
            && climb(share, LEAF_LEVELS + 2, nth >> 2, &c, &node)
            && climb(share, LEAF_LEVELS + 3, nth >> 3, &d, &node)
            && climb(share, LEAF_LEVELS + 4, nth >> 4, &e, &node)
            && climb(share, LEAF_LEVELS + 5, nth >> 5, &f, &node) {
            top = node;
        }
    }
    let sums = array(
        within_leaves.x, within_leaves.y, within_leaves.z, within_leaves.w,
        a.sum_above, b.sum_above, c.sum_above, d.sum_above, e.sum_above, f.sum_above,
    );
    let stamp = select(0, track.serial, stamped == count);
    let terms = orthonormal(top.terms, f32(track.size << share.levels));
    spans[track.first_span + row * track.spans_per_row + place] = Span(widened(terms), top.rss, top.rise, sums, stamp);
}
