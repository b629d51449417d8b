// From a stored channel, first stage. A workgroup checks and measures one part.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let row = group.x / parts_per_row();
    let first = group.x % parts_per_row() * PART;
    let end = min(first + PART, sheet.len);
    let origin = bits_at(row, 0);

    var tally = EMPTY;
    tally.maxima.y = f32(verdict_on_runs(row, first, end, thread));
    for (var index = first + thread; index < end; index += WORKGROUP) {
        let bits = bits_at(row, index);
        let value = above(bits, origin);
        tally.maxima = max(tally.maxima, vec4f(abs(value), f32(verdict_on(bits)), 0.0, 0.0));
        tally.sums += vec4f(value, 1.0, 0.0, 0.0);
    }
    tally = pooled(tally, thread);
    if thread == 0 {
        // A driver may end a loop early without a word.
        let stamp = select(0, early_stamp(), tally.sums.y == f32(end - first));
        parts[group.x] = Part(stamp, u32(tally.maxima.y), tally.maxima.x, tally.sums.x);
    }
}
