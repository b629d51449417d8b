// From stored samples, first stage. A workgroup checks one row, and writes it calibrated and resampled.

const INT16: u32 = 0;
const INT32: u32 = 1;
const FLOAT32: u32 = 2;
// Float32 can sum values of a range between this and its inverse, and keeps their small differences.
const LARGEST_RANGE: f32 = 1e18;

struct Source {
    encoding: u32,
    // Samples in a stored row, and the words that they take.
    len: u32,
    words: u32,
    // So many equal samples in a row make it flat, and so many at the converter's limits make it clipped.
    fewest_flat: u32,
    fewest_clipped: u32,
    // The filter yields `up` samples for every `down`.
    up: u32,
    down: u32,
    taps: u32,
}

@group(0) @binding(2) var<storage, read> channels: array<Channel>;
@group(0) @binding(3) var<storage, read> source: Source;
@group(0) @binding(4) var<storage, read> stored: array<u32>;
// For each phase, the input that its first tap meets, counted from the start of the period.
@group(0) @binding(5) var<storage, read> phases: array<i32>;
// Every phase's first tap, then every phase's second, so that neighbouring invocations read neighbours.
@group(0) @binding(6) var<storage, read> taps: array<f32>;
@group(0) @binding(7) var<storage, read_write> samples: array<f32>;

// A sample as an int32 or a float32. Equal values have equal bits.
fn bits_at(row: u32, index: u32) -> u32 {
    if source.encoding == INT16 {
        return u32(extractBits(i32(stored[row * source.words + index / 2]), index % 2 * 16, 16));
    }
    let bits = stored[row * source.words + index];
    let is_negative_zero = source.encoding == FLOAT32 && bits == 0x80000000;
    return select(bits, 0, is_negative_zero);
}

// The difference, rounded once. It takes any offset with it.
fn above(bits: u32, origin: u32) -> f32 {
    if source.encoding == FLOAT32 {
        return bitcast<f32>(bits) - bitcast<f32>(origin);
    }
    return f32(i32(bits - origin));
}

// Judged by its bits, because a device need not keep infinities and NaNs apart from numbers.
fn verdict_on(bits: u32) -> u32 {
    if source.encoding != FLOAT32 {
        // The difference of two values within ±2^30 cannot overflow.
        return select(USABLE, UNDECIDED, bits + 0x40000000 >= 0x80000000);
    }
    let exponent = extractBits(bits, 23, 8);
    return select(select(USABLE, UNDECIDED, exponent > 127 + 60), MISSING, exponent == 255);
}

// Whether the sample at `probe` ends at least `spacing` equal ones, in a run that is long enough to be flat.
fn is_in_flat_run(row: u32, probe: u32, spacing: u32) -> bool {
    let value = bits_at(row, probe);
    if bits_at(row, probe - spacing) != value {
        return false;
    }
    var first = probe;
    var end = probe + 1;
    while first > 0 && end - first < source.fewest_flat && bits_at(row, first - 1) == value {
        first--;
    }
    while end < source.len && end - first < source.fewest_flat && bits_at(row, end) == value {
        end++;
    }
    return end - first >= source.fewest_flat;
}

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
        tally = Tally(max(tally.maxima, vec4f(value, -value, 0.0, 0.0)), tally.sums + vec2f(value, f32(is_at_limit)));
    }
    // A flat run covers two neighbouring probes, so only probes are compared.
    let spacing = source.fewest_flat / 2;
    for (var probe = (thread + 1) * spacing; probe < source.len; probe += WORKGROUP * spacing) {
        verdict = max(verdict, select(USABLE, FLAT, is_in_flat_run(row, probe, spacing)));
    }
    tally.maxima.z = f32(verdict);
    tally = pooled(tally, thread);
    let range = tally.maxima.x + tally.maxima.y;
    verdict = max(u32(tally.maxima.z), select(USABLE, CLIPPED, tally.sums.y >= f32(source.fewest_clipped)));
    if verdict == USABLE && (range > LARGEST_RANGE || range < 1.0 / LARGEST_RANGE) {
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
