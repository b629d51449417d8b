// What the stages from stored samples to slopes share. A sheet is the rows of some epochs, one epoch after another.

// A row's verdict. Where several apply, the highest stands.
const USABLE: u32 = 0;
const FLAT: u32 = 1;
const CLIPPED: u32 = 2;
// Its values are too large or too small to be safe in float32, so the host must judge it.
const UNDECIDED: u32 = 3;
const MISSING: u32 = 4;

struct Sheet {
    serial: u32,
    rows: u32,
    channels: u32,
    // Samples in a row as it is fitted.
    len: u32,
}

struct Channel {
    // What a stored step weighs beside the other channels'.
    weight: f32,
    // 1 if it is part of the reference.
    in_reference: u32,
    // The converter's limits as they are stored, each with 1 if there is one.
    floor: vec2u,
    ceiling: vec2u,
}

// What has been found out about a row.
struct Row {
    // As in a span.
    stamp: u32,
    verdict: u32,
    // The largest range that its values have had, before or after the reference.
    reach: f32,
    // Its range about its trend.
    swing: f32,
    // What 1 stands for in the samples that are fitted.
    unit: f32,
}

@group(0) @binding(0) var<storage, read> sheet: Sheet;
@group(0) @binding(1) var<storage, read_write> rows: array<Row>;

// Of the power of two at or below a reach. Dividing by that rounds nothing.
fn exponent_of(reach: f32) -> i32 {
    return i32(extractBits(bitcast<u32>(select(1.0, reach, reach > 0.0)), 23, 8)) - 127;
}

// What a row bears until it is ready to be fitted. Serial numbers are odd, so this is no launch's.
fn early_stamp() -> u32 {
    return sheet.serial + 1;
}

// The workgroups that give each sample of a row an invocation.
fn groups_per_row() -> u32 {
    return (sheet.len + WORKGROUP - 1) / WORKGROUP;
}
