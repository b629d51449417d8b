// What the merging kernel hands on, to the host or to `slopes.wgsl`.

// A leaf is 2^3 windows of a chain's base, and a span is 2^6 leaves.
const LEAF_LEVELS: u32 = 3;
const SPAN_LEVELS: u32 = 6;

struct Span {
    // The fit of the whole span, if it is complete.
    terms: vec4f,
    rss: f32,
    rise: f32,
    // For each level, the sum over the windows that start in the span.
    sums: array<f32, LEAF_LEVELS + SPAN_LEVELS + 1>,
    // The launch's serial number, if every step that led here ran to its end in that launch.
    stamp: u32,
}
