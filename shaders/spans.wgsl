// Merging kernel, second stage. Each invocation merges the leaves of one span.

const SPAN_LEAVES: u32 = 1u << SPAN_LEVELS;

@group(0) @binding(3) var<storage, read_write> spans: array<Span>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let track = track_of(1, group.x);
    let chain = track.chain;
    // Spans at one place in their rows have as many leaves, so they are neighbours here.
    let number = (group.x - track.first_groups[1]) * WORKGROUP + thread;
    let row = number % track.rows;
    let place = number / track.rows;
    if place >= track.spans_per_row {
        return;
    }
    let first = place * SPAN_LEAVES;
    let count = min(with_lookahead(chain, SPAN_LEAVES), leaves_per_row(track) - first);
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
            && climb(chain, LEAF_LEVELS, nth, 64, &a, &node)
            && climb(chain, LEAF_LEVELS + 1, nth >> 1, 32, &b, &node)
            && climb(chain, LEAF_LEVELS + 2, nth >> 2, 16, &c, &node)
            && climb(chain, LEAF_LEVELS + 3, nth >> 3, 8, &d, &node)
            && climb(chain, LEAF_LEVELS + 4, nth >> 4, 4, &e, &node)
            && climb(chain, LEAF_LEVELS + 5, nth >> 5, 2, &f, &node) {
            top = node;
        }
    }
    let sums = array(
        within_leaves.x, within_leaves.y, within_leaves.z, within_leaves.w,
        a.sum_above, b.sum_above, c.sum_above, d.sum_above, e.sum_above, f.sum_above,
    );
    let stamp = select(0, track.serial, stamped == count);
    spans[track.first_span + row * track.spans_per_row + place] = Span(widened(top.terms), top.rss, top.rise, sums, stamp);
}
