// From stored samples, third stage. A workgroup subtracts the reference from one row, measures what is left, and scales
// it to about unit size for the merging kernel.

@group(0) @binding(2) var<storage, read_write> samples: array<f32>;
@group(0) @binding(3) var<storage, read_write> references: array<f32>;
@group(0) @binding(4) var<storage, read_write> stamps: array<u32>;

fn referenced(row: u32, index: u32) -> f32 {
    return samples[row * sheet.len + index] - references[row / sheet.channels * sheet.len + index];
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let row = group.x;
    let before = rows[row];
    let len = f32(sheet.len);
    let middle = (len - 1.0) / 2.0;

    var tally = EMPTY;
    for (var index = thread; index < groups_per_row(); index += WORKGROUP) {
        tally.sums.y += f32(stamps[row / sheet.channels * groups_per_row() + index] == sheet.serial);
    }
    for (var index = thread; index < sheet.len; index += WORKGROUP) {
        let value = referenced(row, index);
        tally.maxima = max(tally.maxima, vec4f(value, -value, 0.0, 0.0));
        tally.sums.x += value * (f32(index) - middle);
    }
    tally = pooled(tally, thread);
    let slope = tally.sums.x * (12.0 / (len * (len * len - 1.0)));
    let reach = max(before.reach, tally.maxima.x + tally.maxima.y);
    let exponent = exponent_of(reach);

    var detrended = EMPTY;
    for (var index = thread; index < sheet.len; index += WORKGROUP) {
        let value = referenced(row, index);
        samples[row * sheet.len + index] = ldexp(value, -exponent);
        let deviation = value - slope * f32(index);
        detrended = Tally(max(detrended.maxima, vec4f(deviation, -deviation, 0.0, 0.0)), detrended.sums + 1.0);
    }
    detrended = pooled(detrended, thread);
    // Every invocation has read the row's entry before it is rewritten.
    storageBarrier();
    if thread == 0 {
        let is_whole = before.stamp == early_stamp() && tally.sums.y == f32(groups_per_row()) && detrended.sums.x == len;
        let swing = detrended.maxima.x + detrended.maxima.y;
        rows[row] = Row(select(0, sheet.serial, is_whole), before.verdict, reach, swing, ldexp(1.0, exponent));
    }
}
