//! The lowest bins of Welch's spectrum, for many short rows at once.
//!
//! A fast transform computes every bin. For the few that EEG bands need, it is cheaper to take products with the waves
//! themselves, one row in each SIMD lane, after folding a segment along the waves' symmetries.

use std::f64::consts::TAU;

use super::spectrum::{Spectrum, hann};
use crate::simd::{InstructionSet, Lanes, MAX_LANES, Vector, at_full_width, compiled, rows_to_lanes};

/// Waves that share one pass over a folded segment, each with its sum in a register.
const WAVES_AT_ONCE: usize = 8;

pub(crate) struct LowSpectrum {
    rate_hz: f64,
    window: Vec<f32>,
    /// The window's sum of squares.
    energy: f64,
    bins: usize,
    /// A segment of even length is cut in two: the even bins need only the halves' sum, and the odd ones their difference.
    parts: usize,
    groups: Vec<WaveGroup>,
}

/// Cosines or sines about the middle of a part, for bins that fold alike.
struct WaveGroup {
    fold: usize,
    bins: Vec<usize>,
    /// Their values over the first half of the part.
    values: Vec<[f32; WAVES_AT_ONCE]>,
}

impl LowSpectrum {
    pub fn new(segment_len: usize, rate_hz: f64, highest_hz: f64) -> Self {
        let window = hann(segment_len.max(2));
        let len = window.len();
        let bins = ((highest_hz * len as f64 / rate_hz).ceil() as usize).min(len / 2) + 1;
        let parts = if len.is_multiple_of(2) { 2 } else { 1 };
        let part_len = len / parts;
        // Every phase is a whole number of half samples of the first bin's wave.
        let turns = Vec::from_iter((0..2 * len).map(|step| (TAU * step as f64 / (2 * len) as f64).sin_cos()));
        let mut groups = Vec::new();
        for fold in 0..2 * parts {
            let alike = Vec::from_iter((fold / 2..bins).step_by(parts));
            for bins in alike.chunks(WAVES_AT_ONCE) {
                let at = |sample: usize| {
                    let half_samples = part_len - 1 - 2 * sample;
                    // The middle sample is its own mirror image, so a fold counts it twice.
                    let share = if half_samples == 0 { 0.5 } else { 1.0 };
                    std::array::from_fn(|nth| {
                        let (sine, cosine) = turns[bins.get(nth).unwrap_or(&0) * half_samples % turns.len()];
                        (share * if fold % 2 == 0 { cosine } else { sine }) as f32
                    })
                };
                groups.push(WaveGroup {
                    fold,
                    bins: bins.to_vec(),
                    values: (0..part_len.div_ceil(2)).map(at).collect(),
                });
            }
        }
        let energy = window.iter().map(|&weight| f64::from(weight).powi(2)).sum();
        Self { rate_hz, window, energy, bins, parts, groups }
    }

    /// The spectra of rows of one length, each with the unit of its samples. None if they are shorter than a segment.
    pub fn of_rows(&self, rows: &[&[f32]], units: &[f64]) -> Vec<Spectrum> {
        fn with<L: Lanes>(simd: L, spectrum: &LowSpectrum, rows: &[&[f32]], starts: &[usize]) -> Vec<Vec<f64>> {
            compiled!(simd; spectrum.powers(simd, rows, starts))
        }
        let len = self.window.len();
        let Some(last_start) = rows.first().and_then(|row| row.len().checked_sub(len)) else { return Vec::new() };
        let starts = Vec::from_iter((0..=last_start).step_by(len / 2));
        let powers = at_full_width!(InstructionSet::chosen(); with(self, rows, &starts));
        let spectrum = |(mut density, unit): (Vec<f64>, &f64)| {
            let scale = unit * unit / (starts.len() as f64 * self.rate_hz * self.energy);
            for (bin, value) in density.iter_mut().enumerate() {
                *value *= if bin == 0 || 2 * bin == len { scale } else { 2.0 * scale };
            }
            Spectrum { resolution_hz: self.rate_hz / len as f64, density }
        };
        powers.into_iter().zip(units).map(spectrum).collect()
    }

    /// For each row and bin, the squared amplitudes of the segments at `starts`, added up.
    #[inline(always)]
    fn powers<L: Lanes>(&self, simd: L, rows: &[&[f32]], starts: &[usize]) -> Vec<Vec<f64>> {
        let zero = simd.splat(0.0);
        let mut segment = vec![zero; self.window.len()];
        let mut folds = vec![vec![zero; (segment.len() / self.parts).div_ceil(2)]; 2 * self.parts];
        let mut powers = Vec::with_capacity(rows.len());
        for rows in rows.chunks(L::LEN) {
            let mut totals = vec![[0.0; MAX_LANES]; self.bins];
            for &start in starts {
                rows_to_lanes(simd, rows, start, &mut segment);
                self.fold(simd, &segment, &mut folds);
                for group in &self.groups {
                    let mut amplitudes = [zero; WAVES_AT_ONCE];
                    for (folded, waves) in folds[group.fold].iter().zip(&group.values) {
                        for nth in 0..WAVES_AT_ONCE {
                            amplitudes[nth] = folded.scale_add(waves[nth], amplitudes[nth]);
                        }
                    }
                    for (&bin, amplitude) in group.bins.iter().zip(amplitudes) {
                        for (total, &square) in totals[bin].iter_mut().zip((amplitude * amplitude).as_slice()) {
                            *total += f64::from(square);
                        }
                    }
                }
            }
            powers.extend((0..rows.len()).map(|lane| totals.iter().map(|totals| totals[lane]).collect()));
        }
        powers
    }

    /// Centres and windows a segment, and writes what is even and odd about the middle of its parts' sum and difference.
    #[inline(always)]
    fn fold<L: Lanes>(&self, simd: L, segment: &[L::Vector], folds: &mut [Vec<L::Vector>]) {
        // Measuring from the first sample keeps an offset out of the sum's rounding.
        let mut sum = simd.splat(0.0);
        for &value in segment {
            sum += value - segment[0];
        }
        let mean = sum.scale_add((segment.len() as f32).recip(), segment[0]);
        let part_len = segment.len() / self.parts;
        for early in 0..part_len.div_ceil(2) {
            let late = part_len - 1 - early;
            let mut even = [sum; 2];
            let mut odd = [sum; 2];
            for part in 0..self.parts {
                let (early, late) = (part * part_len + early, part * part_len + late);
                let early = (segment[early] - mean) * self.window[early];
                let late = (segment[late] - mean) * self.window[late];
                (even[part], odd[part]) = (early + late, early - late);
            }
            match folds {
                [a, b, c, d] => {
                    (a[early], b[early]) = (even[0] + even[1], odd[0] + odd[1]);
                    (c[early], d[early]) = (even[0] - even[1], odd[0] - odd[1]);
                }
                _ => (folds[0][early], folds[1][early]) = (even[0], odd[0]),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use num_complex::Complex64;

    use super::*;
    use crate::synthetic;

    /// Welch's density by its definition, in float64.
    fn density(row: &[f32], len: usize, rate_hz: f64, bin: usize) -> f64 {
        let weight = |at: usize| (PI * (at as f64 + 0.5) / len as f64).sin().powi(2);
        let power = |segment: &[f32]| {
            let mean = segment.iter().map(|&value| f64::from(value)).sum::<f64>() / len as f64;
            let term = |at: usize| {
                (f64::from(segment[at]) - mean) * weight(at) * Complex64::cis(TAU * (bin * at) as f64 / len as f64)
            };
            (0..len).map(term).sum::<Complex64>().norm_sqr()
        };
        let powers = Vec::from_iter(row.windows(len).step_by(len / 2).map(power));
        let sides = if bin == 0 || 2 * bin == len { 1.0 } else { 2.0 };
        sides * crate::statistics::mean(&powers) / (rate_hz * (0..len).map(|at| weight(at).powi(2)).sum::<f64>())
    }

    #[test]
    fn it_is_welchs_density_for_every_parity_of_the_segment_and_its_halves() {
        let rows = synthetic::rows(17, 250.0, 2.0, 3);
        let rows = Vec::from_iter(rows.iter().map(|row| Vec::from_iter(row.iter().map(|&value| value as f32 + 300.0))));
        let rows = Vec::from_iter(rows.iter().map(Vec::as_slice));
        for len in [50, 128, 129, 130, 131] {
            let rate_hz = len as f64 / 2.0;
            let spectra = LowSpectrum::new(len, rate_hz, 30.0).of_rows(&rows, &[3.0; 17]);
            assert_eq!((spectra.len(), spectra[0].density.len()), (17, 61.min(len / 2 + 1)));
            for (row, spectrum) in rows.iter().zip(spectra) {
                for (bin, found) in spectrum.density.iter().enumerate() {
                    let expected = 9.0 * density(row, len, rate_hz, bin);
                    assert!((found / expected - 1.0).abs() < 1e-4, "{len}, bin {bin}: {found}, not {expected}");
                }
            }
        }
    }
}
