//! Polyphase resampling that gives the numbers of `scipy.signal.resample_poly` with `padtype="edge"`.

use std::f64::consts::PI;
use std::sync::{Arc, Mutex, PoisonError};

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use crate::simd::{lanes_to_rows, rows_to_lanes, vectorised};

const LARGEST_DENOMINATOR: usize = 4096;
/// Zero crossings of the sinc on each side.
const LOBES: usize = 10;
const KAISER_BETA: f64 = 5.0;
/// Outputs that share one pass over a phase's taps. A 10 s epoch at the usual rates is a multiple of five periods.
const PERIODS_AT_ONCE: usize = 5;
const CACHED_FILTERS: usize = 8;

/// A low-pass filter that yields `up` samples for every `down`.
pub(crate) struct Resampler {
    up: usize,
    down: usize,
    /// One for each output of a period.
    phases: Vec<Phase>,
    /// The input samples that the filter reaches beyond either end.
    margin: usize,
}

struct Phase {
    /// The input that the first tap meets, counted from the start of the period less the margin.
    first: usize,
    taps: Vec<f64>,
    /// The taps that are not zero, with their offsets. Halving a rate has half as many.
    narrow_taps: Vec<(u32, f32)>,
    /// Their sum, which is not quite 1. That is why the mean has to go first.
    gain: f32,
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
            let taps: Vec<f64> = (first..=last).map(|input| gain * one_side[centre.abs_diff(input * up)]).collect();
            let narrow_taps =
                (0..).zip(&taps).filter(|(_, tap)| **tap != 0.0).map(|(at, &tap)| (at, tap as f32)).collect();
            Phase { first, gain: taps.iter().sum::<f64>() as f32, taps, narrow_taps }
        };
        Self { up, down, phases: (0..up).map(phase).collect(), margin }
    }

    pub fn output_len(&self, input_len: usize) -> usize {
        (input_len * self.up).div_ceil(self.down)
    }

    /// Resamples one series of any length in float64, less its mean.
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
        vectorised!(resample_rows(self, inputs, outputs));
    }
}

#[simd]
fn resample_rows<S: Simd>(simd: S, filter: &Resampler, inputs: &[&[f32]], outputs: &mut [&mut [f32]]) {
    let zero = S::f32s::splat(simd, 0.0);
    let (input_len, output_len, margin) = (inputs[0].len(), outputs[0].len(), filter.margin);
    let periods = output_len.div_ceil(filter.up).next_multiple_of(PERIODS_AT_ONCE);
    let padded_len = (periods * filter.down).max(input_len) + 2 * margin + 1;
    let (mut padded, mut filtered) = (vec![zero; padded_len], vec![zero; periods * filter.up]);

    for (inputs, outputs) in inputs.chunks(S::f32s::LEN).zip(outputs.chunks_mut(S::f32s::LEN)) {
        rows_to_lanes(simd, inputs, &mut padded[margin..][..input_len]);
        let (first, last) = (padded[margin], padded[margin + input_len - 1]);
        let mut sums = [zero; 4];
        let (blocks, rest) = padded[margin..][..input_len].as_chunks::<4>();
        for block in blocks {
            sums = [sums[0] + block[0], sums[1] + block[1], sums[2] + block[2], sums[3] + block[3]];
        }
        for &value in rest {
            sums[0] += value;
        }
        let mean = (sums[0] + sums[1] + sums[2] + sums[3]) * (1.0 / input_len as f32);
        padded[..margin].fill(first);
        padded[margin + input_len..].fill(last);

        for period in (0..periods).step_by(PERIODS_AT_ONCE) {
            for (output, phase) in filter.phases.iter().enumerate() {
                let windows: [&[S::f32s]; PERIODS_AT_ONCE] = std::array::from_fn(|nth| {
                    &padded[(period + nth) * filter.down + phase.first..][..phase.taps.len()]
                });
                let mut sums = [mean * -phase.gain; PERIODS_AT_ONCE];
                for &(offset, tap) in &phase.narrow_taps {
                    for nth in 0..PERIODS_AT_ONCE {
                        sums[nth] = windows[nth][offset as usize].mul_add(tap, sums[nth]);
                    }
                }
                for (nth, sum) in sums.into_iter().enumerate() {
                    filtered[(period + nth) * filter.up + output] = sum;
                }
            }
        }
        lanes_to_rows::<S>(&filtered[..output_len], outputs);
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
