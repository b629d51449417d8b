//! Detrended increments at each scale, and how their distributions compare.

use rayon::prelude::*;

use super::tsallis::Sample;
use crate::analysis::fit::{RESOLUTION, power_law, ratio, split};
use crate::engine::{Basis, unit_for};
use crate::result::{Absent, Computed, Distribution, Increments, Reason, Scale, noted};
use crate::statistics::mean;
use crate::{Engine, Result};

pub(super) const SCALES: [usize; 10] = [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024];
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

pub(super) fn across_scales(runs: &[&[f64]], engine: &Engine) -> Result<Increments> {
    let describe = |&scale: &usize| engine.check_cancelled().map(|()| at_scale(runs, scale));
    let (scales, cumulative): (Vec<Scale>, Vec<_>) =
        SCALES.par_iter().map(describe).collect::<Result<Vec<_>>>()?.into_iter().unzip();
    let cumulative: Vec<Vec<f64>> = cumulative.into_iter().flatten().collect();

    let spread_at = |step: usize| {
        let shares = || cumulative.iter().map(|shares| shares[step]);
        shares().fold(0.0, f64::max) - shares().fold(1.0, f64::min)
    };
    let distance = if cumulative.len() < 2 {
        Err(Reason::TooFewPoints)
    } else {
        Ok((0..=STEPS).map(spread_at).fold(0.0, f64::max))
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

/// A scale's figures, and the cumulative distribution of its standardised increments.
fn at_scale(runs: &[&[f64]], scale: usize) -> (Scale, Option<Vec<f64>>) {
    let mut values = increments(runs, scale);
    let reach = runs.iter().flat_map(|run| run.iter().map(|value| (value - run[0]).abs())).fold(0.0, f64::max);
    let sigma = standardise(&mut values, reach);
    let cumulative = sigma.map(|_| cumulative(&values));
    let density_in =
        |shares: &[f64], bin: usize| (shares[(bin + 1) * STEPS_PER_BIN] - shares[bin * STEPS_PER_BIN]) / BIN_WIDTH;
    let density: Vec<f64> =
        cumulative.iter().flat_map(|shares| (0..=2 * SIDE_BINS).map(|bin| density_in(shares, bin))).collect();
    let p0 = sigma.and_then(|sigma| match density[SIDE_BINS] {
        0.0 => Err(Reason::TooFewPoints),
        peak => ratio(peak, sigma),
    });

    let sample = sigma.map(|_| Sample::new(&values));
    let sample = sample.as_ref().map_err(|&reason| reason);
    let (gaussian, exponential) = (sample.and_then(Sample::q_gaussian), sample.and_then(Sample::q_exponential));
    let better = gaussian.and_then(|gaussian| match gaussian.log_likelihood >= exponential?.log_likelihood {
        true => Ok(Distribution::QGaussian),
        false => Ok(Distribution::QExponential),
    });
    let mut absent = Absent::new();
    let figures = Scale {
        scale: scale as u32,
        count: values.len() as u64,
        sigma: noted(&mut absent, "sigma", sigma),
        p0: noted(&mut absent, "p0", p0),
        density,
        q_gaussian: noted(&mut absent, "q_gaussian", gaussian),
        q_exponential: noted(&mut absent, "q_exponential", exponential),
        better_fit: noted(&mut absent, "better_fit", better),
        absent,
    };
    (figures, cumulative.ok())
}

/// Integrates each segment of twice the scale, removes its quadratic, and takes the differences across half of it.
fn increments(runs: &[&[f64]], scale: usize) -> Vec<f64> {
    let basis = Basis::new(2 * scale);
    let shapes: Vec<[f64; 2]> =
        (0..2 * scale).map(|sample| basis.time(sample as f64)).map(|time| [time, time * time - basis.even]).collect();
    let mut increments = Vec::with_capacity(runs.iter().map(|run| run.len() / 2).sum());
    let mut profile = vec![0.0; 2 * scale];
    for segment in runs.iter().flat_map(|run| run.chunks_exact(2 * scale)) {
        // A constant only tilts the profile, so any will do for the mean; this one also removes a large offset.
        let (mut height, mut projections) = (0.0, [0.0; 2]);
        for ((profile, value), shape) in profile.iter_mut().zip(segment).zip(&shapes) {
            height += value - segment[0];
            *profile = height;
            projections = [projections[0] + height * shape[0], projections[1] + height * shape[1]];
        }
        let (slope, curve) = (projections[0] / basis.norms[1], projections[1] / basis.norms[2]);
        let detrended = |sample: usize| profile[sample] - slope * shapes[sample][0] - curve * shapes[sample][1];
        increments.extend((0..scale).map(|sample| detrended(sample + scale) - detrended(sample)));
    }
    increments
}

/// Brings values to mean 0 and standard deviation 1, and returns the deviation that they had.
fn standardise(values: &mut [f64], signal_reach: f64) -> Computed {
    if values.len() < FEWEST_INCREMENTS {
        return Err(Reason::TooFewPoints);
    }
    let (centre, unit) = (mean(values), unit_for(signal_reach));
    let sigma =
        unit * (values.iter().map(|value| ((value - centre) / unit).powi(2)).sum::<f64>() / values.len() as f64).sqrt();
    if !sigma.is_normal() || sigma <= RESOLUTION * RESOLUTION * signal_reach {
        return Err(Reason::NoFluctuation);
    }
    values.iter_mut().for_each(|value| *value = (*value - centre) / sigma);
    Ok(sigma)
}

/// The share of the values below each step's lower edge, and below the last one's upper edge.
fn cumulative(standardised: &[f64]) -> Vec<f64> {
    let mut counts = vec![0u64; STEPS + 2];
    for value in standardised {
        let step = value / BIN_WIDTH * STEPS_PER_BIN as f64 + (STEPS / 2 + 1) as f64;
        counts[(step as usize).min(STEPS + 1)] += 1;
    }
    let below = counts.iter().scan(0, |below, count| {
        *below += count;
        Some(*below as f64 / standardised.len() as f64)
    });
    below.take(STEPS + 1).collect()
}
