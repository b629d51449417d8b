// The merging kernel where a later stage needs each window: its residual sum for `powers.wgsl`, or its details for
// `products.wgsl`.

// A track has two streams for each level: the adjacent windows, and the half-overlapping ones in between.
const STREAMS: u32 = 2 * (LEAF_LEVELS + SPAN_LEVELS + 1);
// A residual's root mean square is only rounding at this share of the samples' unit, or of the window's rise.
const ROUNDING: f32 = 1e-6;

// Its records lie row by row, and window by window within a row.
struct Stream {
    first_record: u32,
    // Those of a row that are recorded.
    windows: u32,
    // For each window. With none, the record is its residual sum, or zero if that is only rounding.
    details: u32,
}

@group(0) @binding(3) var<storage, read> streams: array<Stream>;
@group(0) @binding(4) var<storage, read_write> records: array<f32>;

// The details of a window of the base are its samples' surprises, apart from the first few, which any fit meets.
fn record_sample(share: Share, window: u32, seen: u32, surprise: f32, weight: f32) {
    let stream = streams[share.number * STREAMS];
    let left = share.track.size - seen;
    if window < stream.windows && left <= stream.details {
        records[stream.first_record + (share.row * stream.windows + window + 1) * stream.details - left] = surprise * sqrt(weight);
    }
}

fn record_window(share: Share, number: u32, window: u32, node: Node, made_of: Joined) {
    let stream = streams[share.number * STREAMS + number];
    if window >= stream.windows {
        return;
    }
    let place = share.row * stream.windows + window;
    if stream.details == 0 {
        let rounding = ROUNDING * max(1.0, abs(node.rise));
        let is_resolved = node.rss > rounding * rounding * f32(share.track.size << (number / 2));
        records[stream.first_record + place] = select(0.0, node.rss, is_resolved);
    } else if number > 0 {
        var details = widened(made_of.details * sqrt(made_of.weights));
        for (var nth = 0u; nth < stream.details; nth++) {
            records[stream.first_record + place * stream.details + nth] = details.x;
            details = details.yzwx;
        }
    }
}
