//! Polyphase resampling that gives the numbers of `scipy.signal.resample_poly` with `padtype="edge"`.

use std::borrow::Cow;
use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use crate::engine::stored::Filter;
use crate::simd::{
    AlignedBuffer, InstructionSet, Lanes, MAX_LANES, Vector, at_full_width, compiled, lanes_to_rows, mean,
    rows_to_lanes,
};

const LARGEST_DENOMINATOR: usize = 4096;
/// Zero crossings of the sinc on each side.
const LOBES: usize = 10;
const KAISER_BETA: f64 = 5.0;
/// Outputs that share one pass over a phase's taps. A 10 s epoch at the usual rates is a multiple of five periods.
const PERIODS_AT_ONCE: usize = 5;
/// Rows are filtered in blocks of at least this many outputs, which stay close to the processor.
const BLOCK_OUTPUTS: usize = 320;
const CACHED_FILTERS: usize = 8;

/// A low-pass filter that yields `up` samples for every `down`.
pub(crate) struct Resampler {
    up: usize,
    down: usize,
    /// One for each output of a period.
    phases: Vec<Phase>,
    pairs: Vec<Pair>,
    /// The input samples that the filter reaches beyond either end.
    margin: usize,
}

struct Phase {
    /// The input that the first tap meets, counted from the start of the period less the margin.
    first: usize,
    taps: Vec<f64>,
}

/// Two neighbouring phases in float32. They meet nearly the same inputs, so filtering them together halves the loads.
struct Pair {
    first: usize,
    span: usize,
    /// Both taps at each offset where either is not zero. Halving a rate has half as many.
    taps: Vec<(u32, [f32; 2])>,
    /// Each phase's sum, which is not quite 1. That is why the mean has to go first.
    gains: [f32; 2],
}

impl Pair {
    /// A lone phase pairs with itself.
    fn new(phases: &[Phase]) -> Self {
        let both = [&phases[0], &phases[phases.len() - 1]];
        let (first, end) = (both[0].first, both[1].first + both[1].taps.len());
        let tap_at = |input: usize| {
            both.map(|phase| phase.taps.get(input.wrapping_sub(phase.first)).map_or(0.0, |&tap| tap as f32))
        };
        let taps = (0..).zip((first..end).map(tap_at)).filter(|(_, taps)| *taps != [0.0; 2]).collect();
        Self { first, span: end - first, taps, gains: both.map(|phase| phase.taps.iter().sum::<f64>() as f32) }
    }
}

impl Resampler {
    /// The resampler between two rates, or `None` if they are as good as equal.
    pub fn between(from_hz: f64, to_hz: f64) -> Option<Arc<Self>> {
        static RECENT: Mutex<Vec<(f64, Option<Arc<Resampler>>)>> = Mutex::new(Vec::new());
        let ratio = to_hz / from_hz;
        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = recent.iter().find(|(known, _)| *known == ratio) {
            return known.clone();
        }
        let (up, down) = nearest_fraction(ratio);
        let resampler = (up != down).then(|| Arc::new(Self::new(up, down)));
        recent.insert(0, (ratio, resampler.clone()));
        recent.truncate(CACHED_FILTERS);
        resampler
    }

    fn new(up: usize, down: usize) -> Self {
        let (spacing, half) = (up.max(down), LOBES * up.max(down));
        let tap = |distance: usize| {
            let (angle, edge) = (PI * distance as f64 / spacing as f64, distance as f64 / half as f64);
            let sinc = match distance {
                0 => 1.0,
                _ if distance.is_multiple_of(spacing) => 0.0,
                _ => angle.sin() / angle,
            };
            sinc * bessel_i0(KAISER_BETA * (1.0 - edge * edge).sqrt())
        };
        let one_side: Vec<f64> = (0..=half).map(tap).collect();
        let gain = up as f64 / (2.0 * one_side.iter().sum::<f64>() - one_side[0]);

        let margin = half.div_ceil(up);
        let phase = |output: usize| {
            let centre = output * down + margin * up;
            let (first, last) = ((centre - half).div_ceil(up), (centre + half) / up);
            Phase { first, taps: (first..=last).map(|input| gain * one_side[centre.abs_diff(input * up)]).collect() }
        };
        // Two short periods make one, so that no phase is left without a partner.
        let repeats = if up < 10 { 2 } else { 1 };
        let phases: Vec<Phase> = (0..up * repeats).map(phase).collect();
        Self {
            up: up * repeats,
            down: down * repeats,
            pairs: phases.chunks(2).map(Pair::new).collect(),
            phases,
            margin,
        }
    }

    pub fn output_len(&self, input_len: usize) -> usize {
        (input_len * self.up).div_ceil(self.down)
    }

    pub(super) fn for_a_device(&self) -> Filter {
        let longest = self.phases.iter().map(|phase| phase.taps.len()).max().unwrap_or(0);
        let nth_taps =
            |nth: usize| self.phases.iter().map(move |phase| phase.taps.get(nth).map_or(0.0, |&tap| tap as f32));
        Filter {
            down: self.down,
            firsts: self.phases.iter().map(|phase| phase.first as i32 - self.margin as i32).collect(),
            taps: (0..longest).flat_map(nth_taps).collect(),
        }
    }

    /// The definition, in plain float64, which tests and benchmarks compare with: one series, less its mean.
    pub fn series(&self, values: &[f64]) -> Vec<f64> {
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let centred = |padded: usize| values[padded.saturating_sub(self.margin).min(values.len() - 1)] - mean;
        let output = |index: usize| {
            let phase = &self.phases[index % self.up];
            let first = index / self.up * self.down + phase.first;
            phase.taps.iter().zip(first..).map(|(tap, input)| tap * centred(input)).sum()
        };
        (0..self.output_len(values.len())).map(output).collect()
    }

    /// Resamples rows of one length, each less its mean. An output row may be cut short.
    pub(super) fn rows(&self, inputs: &[&[f32]], outputs: &mut [&mut [f32]]) {
        self.resample(inputs, outputs, true);
    }

    /// Fills `piece` with the outputs for a centred run, from output `first` on.
    ///
    /// The piece is cut into a row for each lane. A row starts on a period, and has whole periods of its neighbours on
    /// both sides, whose outputs are dropped.
    pub fn piece_of(&self, run: &[f32], first: usize, piece: &mut [f32]) {
        let context = self.margin.div_ceil(self.down);
        let periods = first / self.up..(first + piece.len()).div_ceil(self.up);
        let per_row = periods.len().div_ceil(MAX_LANES);
        let row_len = (per_row + 2 * context) * self.down;
        let rows = periods.clone().step_by(per_row).map(|period| {
            let start = (period as isize - context as isize) * self.down as isize;
            match usize::try_from(start).ok().and_then(|start| run.get(start..start + row_len)) {
                Some(row) => Cow::Borrowed(row),
                None => (start..).take(row_len).map(|at| run[(at.max(0) as usize).min(run.len() - 1)]).collect(),
            }
        });
        let rows = Vec::from_iter(rows);
        let (dropped, kept) = (context * self.up, per_row * self.up);
        let mut outputs = AlignedBuffer::recycled(rows.len() * (dropped + kept));
        let inputs = Vec::from_iter(rows.iter().map(|row| &**row));
        self.resample(&inputs, &mut Vec::from_iter(outputs.chunks_mut(dropped + kept)), false);

        let mut skipped = first - periods.start * self.up;
        let mut unfilled = piece;
        for row in outputs.chunks(dropped + kept) {
            let fresh = &row[dropped + std::mem::take(&mut skipped)..];
            let part;
            (part, unfilled) = unfilled.split_at_mut(fresh.len().min(unfilled.len()));
            part.copy_from_slice(&fresh[..part.len()]);
        }
    }

    fn resample(&self, inputs: &[&[f32]], outputs: &mut [&mut [f32]], centres: bool) {
        fn with<L: Lanes>(simd: L, filter: &Resampler, inputs: &[&[f32]], outputs: &mut [&mut [f32]], centres: bool) {
            compiled!(simd; resample_rows(simd, filter, inputs, outputs, centres));
        }
        at_full_width!(InstructionSet::chosen(); with(self, inputs, outputs, centres));
    }
}

#[inline(always)]
fn resample_rows<L: Lanes>(simd: L, filter: &Resampler, inputs: &[&[f32]], outputs: &mut [&mut [f32]], centres: bool) {
    let zero = simd.splat(0.0);
    let (input_len, output_len, margin) = (inputs[0].len(), outputs[0].len(), filter.margin);
    let periods = BLOCK_OUTPUTS.div_ceil(filter.up).next_multiple_of(PERIODS_AT_ONCE);
    let (mut columns, mut filtered) =
        (vec![zero; periods * filter.down + 2 * margin + 1], vec![zero; periods * filter.up]);

    for (inputs, outputs) in inputs.chunks(L::LEN).zip(outputs.chunks_mut(L::LEN)) {
        let of_each = |value: &dyn Fn(&[f32]) -> f32| {
            let values: [f32; MAX_LANES] = std::array::from_fn(|lane| inputs.get(lane).map_or(0.0, |row| value(row)));
            simd.load(&values[..L::LEN])
        };
        let mean = if centres { of_each(&mean) } else { zero };
        let [first, last] = [of_each(&|row| row[0]), of_each(&|row| row[input_len - 1])];
        for first_output in (0..output_len).step_by(filtered.len()) {
            // Counted with the margin, the columns start here; the rows' end values stand in beyond their ends.
            let start = first_output / filter.up * filter.down;
            let [from, to] = [margin, margin + input_len].map(|edge| edge.saturating_sub(start).min(columns.len()));
            columns[..from].fill(first);
            rows_to_lanes(simd, inputs, start.saturating_sub(margin), &mut columns[from..to]);
            columns[to..].fill(last);

            let wanted = filtered.len().min(output_len - first_output);
            for period in (0..wanted.div_ceil(filter.up)).step_by(PERIODS_AT_ONCE) {
                filter_periods::<L>(
                    filter,
                    &columns[period * filter.down..],
                    mean,
                    &mut filtered[period * filter.up..],
                );
            }
            lanes_to_rows::<L>(&filtered[..wanted], outputs, first_output);
        }
    }
}

#[inline(always)]
fn filter_periods<L: Lanes>(filter: &Resampler, columns: &[L::Vector], mean: L::Vector, filtered: &mut [L::Vector]) {
    for (pair, output) in filter.pairs.iter().zip((0..).step_by(2)) {
        let windows: [&[L::Vector]; PERIODS_AT_ONCE] =
            std::array::from_fn(|nth| &columns[nth * filter.down + pair.first..][..pair.span]);
        let (mut early, mut late) =
            ([mean * -pair.gains[0]; PERIODS_AT_ONCE], [mean * -pair.gains[1]; PERIODS_AT_ONCE]);
        for &(offset, taps) in &pair.taps {
            for nth in 0..PERIODS_AT_ONCE {
                let input = windows[nth][offset as usize];
                (early[nth], late[nth]) = (input.scale_add(taps[0], early[nth]), input.scale_add(taps[1], late[nth]));
            }
        }
        for nth in 0..PERIODS_AT_ONCE {
            filtered[nth * filter.up + output] = early[nth];
            filtered[nth * filter.up + (output + 1).min(filter.up - 1)] = late[nth];
        }
    }
}

/// The closest fraction with a denominator up to [`LARGEST_DENOMINATOR`], in lowest terms.
fn nearest_fraction(ratio: f64) -> (usize, usize) {
    let candidates = (1..=LARGEST_DENOMINATOR).map(|down| (((ratio * down as f64).round() as usize).max(1), down));
    let error = |&(up, down): &(usize, usize)| (up as f64 / down as f64 - ratio).abs();
    candidates.min_by(|a, b| error(a).total_cmp(&error(b))).unwrap_or((1, 1))
}

/// The power series, which converges to rounding error within these terms for arguments up to [`KAISER_BETA`].
fn bessel_i0(x: f64) -> f64 {
    (1..24).rev().fold(1.0, |sum, term| 1.0 + sum * (x / f64::from(2 * term)).powi(2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synthetic::noise;

    #[test]
    fn a_sine_keeps_its_shape_and_one_above_the_new_nyquist_rate_goes() {
        for rate_hz in [160.0, 256.0, 500.0, 1000.0, 333.3] {
            let resampler = Resampler::between(rate_hz, 250.0).unwrap();
            let wave = |hertz: f64, index: usize, rate_hz: f64| (2.0 * PI * hertz * index as f64 / rate_hz).sin();
            let fast = if rate_hz >= 500.0 { 1.0 } else { 0.0 };
            let input: Vec<f64> = (0..(10.0 * rate_hz) as usize)
                .map(|at| wave(10.0, at, rate_hz) + fast * wave(200.0, at, rate_hz))
                .collect();
            let output = resampler.series(&input);
            assert!((50..2450).all(|at| (output[at] - wave(10.0, at, 250.0)).abs() < 4e-3), "{rate_hz} Hz");
        }
    }

    #[test]
    fn pieces_of_a_long_run_match_the_float64_series() {
        for (rate_hz, len) in [(160.0, 16_001), (256.0, 25_600), (500.0, 7), (2048.0, 90_001), (250.7, 10_003)] {
            let resampler = Resampler::between(rate_hz, 250.0).unwrap();
            let series = noise(len, 0.9, 1);
            let mean = crate::statistics::mean(&series);
            let run = Vec::from_iter(series.iter().map(|value| (value - mean) as f32));
            let mut found = vec![0.0; resampler.output_len(len)];
            (0..)
                .step_by(7001)
                .zip(found.chunks_mut(7001))
                .for_each(|(first, piece)| resampler.piece_of(&run, first, piece));
            let mut pairs = resampler.series(&series).into_iter().zip(found);
            assert!(pairs.all(|(wide, narrow)| (wide - f64::from(narrow)).abs() < 2e-5), "{rate_hz} Hz");
        }
    }

    #[test]
    fn rows_in_lanes_match_the_float64_series() {
        for (rate_hz, len) in [(160.0, 1600), (256.0, 2560), (500.0, 4999), (2048.0, 9001), (250.7, 1003)] {
            let resampler = Resampler::between(rate_hz, 250.0).unwrap();
            let series: Vec<_> = (0..19).map(|seed| noise(len, 0.9, seed)).collect();
            let inputs: Vec<Vec<f32>> =
                series.iter().map(|row| row.iter().map(|&value| (value + 3.0) as f32).collect()).collect();
            let mut outputs = vec![vec![0.0; resampler.output_len(len)]; 19];
            resampler.rows(
                &Vec::from_iter(inputs.iter().map(Vec::as_slice)),
                &mut Vec::from_iter(outputs.iter_mut().map(Vec::as_mut_slice)),
            );
            for (row, output) in series.iter().zip(&outputs) {
                assert!(
                    resampler
                        .series(row)
                        .iter()
                        .zip(output)
                        .all(|(wide, &narrow)| (wide - f64::from(narrow)).abs() < 2e-5)
                );
            }
        }
    }
}
