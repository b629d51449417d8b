// Merging kernel, second stage. Each invocation merges a span of up to 64 leaves, six levels further, and writes one
// record: the samples visited, the widest line's mean, slope and rise, and a residual sum per level.

const WORKGROUP: u32 = 64;
const SPAN_LEVELS: u32 = 6;
const RECORD_HEAD: u32 = 4;

struct Span {
    first_leaf: u32,
    windows: u32,
    size: u32,
    // A whole leaf is 2^leaf_level windows.
    leaf_level: u32,
    levels: u32,
    record: u32,
}

@group(0) @binding(0) var<storage, read> spans: array<Span>;
@group(0) @binding(1) var<storage, read> leaves: array<Leaf>;
@group(0) @binding(2) var<storage, read_write> records: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x >= arrayLength(&spans) {
        return;
    }
    let span = spans[id.x];
    let whole_leaves = span.windows >> span.leaf_level;

    var visited = 0u;
    var within_leaves = vec4f();
    var above_leaves: array<f32, SPAN_LEVELS>;
    // A left half at each level, waiting for its right half.
    var waiting: array<Line, SPAN_LEVELS + 1>;
    for (var index = 0u; (index << span.leaf_level) < span.windows; index++) {
        let leaf = leaves[span.first_leaf + index];
        visited += leaf.visited;
        within_leaves += leaf.sums;
        if index < whole_leaves {
            var line = Line(leaf.mean, leaf.slope, leaf.sums[span.leaf_level], leaf.rise);
            var level = 0u;
            for (; ((index >> level) & 1) == 1; level++) {
                line = merge(waiting[level], line, f32(span.size << (span.leaf_level + level)));
                above_leaves[level] += line.rss;
            }
            waiting[level] = line;
        }
    }

    let widest = waiting[SPAN_LEVELS];
    records[span.record + 1] = bitcast<u32>(widest.mean);
    records[span.record + 2] = bitcast<u32>(widest.slope);
    records[span.record + 3] = bitcast<u32>(widest.rise);
    var level = 0u;
    for (; level < span.levels; level++) {
        var sum: f32;
        if level <= span.leaf_level {
            sum = within_leaves[level];
        } else {
            sum = above_leaves[level - span.leaf_level - 1];
        }
        records[span.record + RECORD_HEAD + level] = bitcast<u32>(sum);
    }
    records[span.record] = select(0, visited, level == span.levels);
}
