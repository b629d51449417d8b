// From stored samples, first stage. A workgroup checks one row, and writes it calibrated and resampled.

@group(0) @binding(4) var<storage, read> channels: array<Channel>;
// For each phase, the input that its first tap meets, counted from the start of the period.
@group(0) @binding(5) var<storage, read> phases: array<i32>;
// Every phase's first tap, then every phase's second, so that neighbouring invocations read neighbours.
@group(0) @binding(6) var<storage, read> taps: array<f32>;
@group(0) @binding(7) var<storage, read_write> samples: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let row = group.x;
    let channel = channels[row % sheet.channels];
    let origin = bits_at(row, 0);

    var verdict = USABLE;
    var tally = EMPTY;
    for (var index = thread; index < source.len; index += WORKGROUP) {
        let bits = bits_at(row, index);
        let value = above(bits, origin);
        let is_at_limit = all(vec2u(bits, 1) == channel.floor) || all(vec2u(bits, 1) == channel.ceiling);
        verdict = max(verdict, verdict_on(bits));
        tally = Tally(max(tally.maxima, vec4f(value, -value, 0.0, 0.0)), tally.sums + vec4f(value, f32(is_at_limit), 0.0, 0.0));
    }
    tally.maxima.z = f32(max(verdict, verdict_on_runs(row, 0, source.len, thread)));
    tally = pooled(tally, thread);
    let range = tally.maxima.x + tally.maxima.y;
    verdict = max(u32(tally.maxima.z), select(USABLE, CLIPPED, tally.sums.y >= f32(source.fewest_clipped)));
    if verdict == USABLE && !is_safe(range) {
        verdict = UNDECIDED;
    }

    // A phase's taps do not quite add up to 1, so the mean goes first.
    let mean = tally.sums.x / f32(source.len);
    var index = thread;
    var tap = source.taps;
    for (; index < sheet.len && tap == source.taps; index += WORKGROUP) {
        let phase = index % source.up;
        let first = i32(index / source.up * source.down) + phases[phase];
        var value = 0.0;
        for (tap = 0; tap < source.taps; tap++) {
            let input = u32(clamp(first + i32(tap), 0, i32(source.len) - 1));
            value += taps[tap * source.up + phase] * (above(bits_at(row, input), origin) - mean);
        }
        samples[row * sheet.len + index] = select(0.0, value * channel.weight, verdict == USABLE);
    }
    // A driver may end a loop early without a word. The first invocation has the most to do.
    if thread == 0 {
        let stamp = select(0, early_stamp(), index >= sheet.len && tap == source.taps);
        rows[row] = Row(stamp, verdict, select(0.0, range * abs(channel.weight), verdict == USABLE), 0.0, 0.0);
    }
}
