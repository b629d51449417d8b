// Reading and judging stored samples.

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

@group(0) @binding(2) var<storage, read> source: Source;
@group(0) @binding(3) var<storage, read> stored: array<u32>;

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

// Whether there is a flat run in an invocation's share of the samples from `first` to `end`.
fn verdict_on_runs(row: u32, first: u32, end: u32, thread: u32) -> u32 {
    // A flat run covers two neighbouring probes, so only probes are compared.
    let spacing = source.fewest_flat / 2;
    var verdict = USABLE;
    for (var probe = (max((first + spacing - 1) / spacing, 1) + thread) * spacing; probe < end; probe += WORKGROUP * spacing) {
        verdict = max(verdict, select(USABLE, FLAT, is_in_flat_run(row, probe, spacing)));
    }
    return verdict;
}

fn is_safe(range: f32) -> bool {
    return range <= LARGEST_RANGE && range >= 1.0 / LARGEST_RANGE;
}
