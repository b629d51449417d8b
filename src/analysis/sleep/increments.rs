//! The distribution of the detrended increments at each scale, and how those compare.

use fearless_simd::{f64x8, prelude::*};
use fearless_simd_macros::simd;

use super::detrended::{SCALES, each_batch};
use super::tsallis::{Magnitudes, Sample};
use crate::analysis::fit::{power_law, ratio, split};
use crate::engine::RESOLUTION;
use crate::result::{Absent, Computed, Distribution, Increments, Reason, Scale, noted};
use crate::simd::vectorised;
use crate::{Engine, Result};

/// Fewer increments than this have no shape worth fitting.
const FEWEST_INCREMENTS: usize = 100;
pub(super) const FEWEST_SAMPLES: usize = 2 * FEWEST_INCREMENTS;
/// Densities have a bin of this width, in standard deviations, around zero and [`SIDE_BINS`] more on each side.
const BIN_WIDTH: f64 = 0.2;
const SIDE_BINS: usize = 50;
/// Distributions are compared at every thousandth of a standard deviation.
const STEPS_PER_BIN: usize = 200;
const STEPS: usize = (2 * SIDE_BINS + 1) * STEPS_PER_BIN;

pub(super) fn bin_centres() -> Vec<f64> {
    (0..=2 * SIDE_BINS).map(|bin| (bin as f64 - SIDE_BINS as f64) / BIN_WIDTH.recip()).collect()
}

/// `runs` are in `unit`, and of about that size. Their increments are never held: one pass measures them, and another counts them.
pub(super) fn across_scales(runs: &[&[f32]], unit: f64, engine: &Engine) -> Result<Increments> {
    let mut moments = [Moments::default(); SCALES.len()];
    each_batch(runs, engine, |place, increments| vectorised!(add_moments(&mut moments[place], increments)))?;
    let mut histograms = moments.map(|moments| moments.mean_and_sigma().map(Histograms::new));
    each_batch(runs, engine, |place, increments| histograms[place].iter_mut().for_each(|own| own.add(increments)))?;

    let mut scales = Vec::with_capacity(SCALES.len());
    // The lowest and the highest of the scales' cumulative distributions, at each step.
    let mut bounds = vec![[1.0, 0.0]; STEPS + 1];
    for ((scale, moments), histograms) in SCALES.into_iter().zip(moments).zip(histograms) {
        scales.push(at_scale(scale, moments.count, histograms, unit, &mut bounds));
    }
    let distance = match scales.iter().filter(|scale| scale.sigma.is_some()).count() {
        0 | 1 => Err(Reason::TooFewPoints),
        _ => Ok(bounds.iter().map(|[lowest, highest]| highest - lowest).fold(0.0, f64::max)),
    };
    let peaks = scales.iter().filter_map(|scale| Some((f64::from(scale.scale), scale.p0?)));
    let mut absent = Absent::new();
    let (p0_slope, p0_slope_fit) = split(noted(&mut absent, "p0_slope", power_law(peaks)));
    Ok(Increments {
        collapse_distance: noted(&mut absent, "collapse_distance", distance),
        scales,
        p0_slope,
        p0_slope_fit,
        absent,
    })
}

/// A scale's figures. `bounds` widen to hold its cumulative distribution.
fn at_scale(scale: usize, count: u64, histograms: Computed<Histograms>, unit: f64, bounds: &mut [[f64; 2]]) -> Scale {
    let histograms = histograms.as_ref().map_err(|&reason| reason);
    let sigma = histograms.map(|histograms| histograms.sigma * unit);
    let cumulative = histograms.map(|histograms| histograms.cumulative(count));
    for ([lowest, highest], &share) in bounds.iter_mut().zip(cumulative.iter().flatten()) {
        (*lowest, *highest) = (share.min(*lowest), share.max(*highest));
    }
    let density_in =
        |shares: &[f64], bin: usize| (shares[(bin + 1) * STEPS_PER_BIN] - shares[bin * STEPS_PER_BIN]) / BIN_WIDTH;
    let density: Vec<f64> =
        cumulative.iter().flat_map(|shares| (0..=2 * SIDE_BINS).map(|bin| density_in(shares, bin))).collect();
    let p0 = sigma.and_then(|sigma| match density[SIDE_BINS] {
        0.0 => Err(Reason::TooFewPoints),
        peak => ratio(peak, sigma),
    });

    let sample = histograms.map(|histograms| Sample::new(&histograms.magnitudes));
    let sample = sample.as_ref().map_err(|&reason| reason);
    let (gaussian, exponential) = (sample.and_then(Sample::q_gaussian), sample.and_then(Sample::q_exponential));
    let better = gaussian.and_then(|gaussian| match gaussian.log_likelihood >= exponential?.log_likelihood {
        true => Ok(Distribution::QGaussian),
        false => Ok(Distribution::QExponential),
    });
    let mut absent = Absent::new();
    Scale {
        scale: scale as u32,
        count,
        sigma: noted(&mut absent, "sigma", sigma),
        p0: noted(&mut absent, "p0", p0),
        density,
        q_gaussian: noted(&mut absent, "q_gaussian", gaussian),
        q_exponential: noted(&mut absent, "q_exponential", exponential),
        better_fit: noted(&mut absent, "better_fit", better),
        absent,
    }
}

#[derive(Clone, Copy, Default)]
struct Moments {
    count: u64,
    sum: f64,
    squares: f64,
}

#[simd]
fn add_moments<S: Simd>(simd: S, moments: &mut Moments, values: &[f64]) {
    let (blocks, rest) = values.as_chunks();
    let [mut sums, mut squares] = [f64x8::splat(simd, 0.0); 2];
    for block in blocks {
        let value = f64x8::load_array_ref(simd, block);
        (sums, squares) = (sums + value, value.mul_add(value, squares));
    }
    moments.count += values.len() as u64;
    moments.sum += sums.reduce_sum() + rest.iter().sum::<f64>();
    moments.squares += squares.reduce_sum() + rest.iter().map(|value| value * value).sum::<f64>();
}

impl Moments {
    /// Detrending leaves a mean that is small beside the deviation, so one pass loses nothing.
    fn mean_and_sigma(self) -> Computed<[f64; 2]> {
        if self.count < FEWEST_INCREMENTS as u64 {
            return Err(Reason::TooFewPoints);
        }
        let mean = self.sum / self.count as f64;
        let sigma = (self.squares / self.count as f64 - mean * mean).sqrt();
        if sigma > RESOLUTION { Ok([mean, sigma]) } else { Err(Reason::NoFluctuation) }
    }
}

/// Standardised increments, counted by value for their distribution and by magnitude for the fits.
struct Histograms {
    mean: f64,
    sigma: f64,
    /// For each step, with one more at each end for all that lies beyond.
    counts: Vec<u32>,
    magnitudes: Magnitudes,
}

impl Histograms {
    fn new([mean, sigma]: [f64; 2]) -> Self {
        Self { mean, sigma, counts: vec![0; STEPS + 2], magnitudes: Magnitudes::default() }
    }

    fn add(&mut self, increments: &[f64]) {
        let per_sigma = self.sigma.recip();
        let counts = &mut self.counts[..STEPS + 2];
        self.magnitudes.extend(increments.iter().map(|increment| {
            let value = (increment - self.mean) * per_sigma;
            let step = value * (STEPS_PER_BIN as f64 / BIN_WIDTH) + (STEPS / 2 + 1) as f64;
            counts[(step as i32).clamp(0, STEPS as i32 + 1) as usize] += 1;
            value
        }));
    }

    /// The share of the values below each step's lower edge, and below the last one's upper edge.
    fn cumulative(&self, total: u64) -> Vec<f64> {
        let mut below = 0;
        let share_below = |&count: &u32| {
            below += i64::from(count);
            below as f64 / total as f64
        };
        self.counts[..=STEPS].iter().map(share_below).collect()
    }
}
