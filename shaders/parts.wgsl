// A whole channel is too long for one workgroup, so its stages take it in parts.

const PART: u32 = 8192;

// Of a part's samples less the first of their row.
struct Part {
    stamp: u32,
    verdict: u32,
    reach: f32,
    sum: f32,
}

@group(0) @binding(4) var<storage, read_write> parts: array<Part>;

fn parts_per_row() -> u32 {
    return (sheet.len + PART - 1) / PART;
}
