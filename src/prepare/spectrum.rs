//! Power spectra.

use std::f64::consts::PI;
use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::fourier::{Complex32, Transform, add_squares};
use crate::simd::{mean_in_lanes, vectorised};

/// Transforms whose power is added up in float32, before float64 takes over.
const TRANSFORMS_PER_SUM: usize = 32;

/// A Hann window taken at the middle of each sample, so that no weight is zero.
pub(super) fn hann(len: usize) -> Vec<f32> {
    (0..len).map(|index| (PI * (index as f64 + 0.5) / len as f64).sin().powi(2) as f32).collect()
}

/// A one-sided power density.
pub(crate) struct Spectrum {
    pub resolution_hz: f64,
    pub density: Vec<f64>,
}

impl Spectrum {
    /// The bins from `low_hz` up to, but not including, `high_hz`.
    pub fn bins(&self, low_hz: f64, high_hz: f64) -> Range<usize> {
        let [low, high] = [low_hz, high_hz]
            .map(|hertz| ((hertz / self.resolution_hz - 1e-9).ceil() as usize).min(self.density.len()));
        low..high
    }

    pub fn power(&self, low_hz: f64, high_hz: f64) -> f64 {
        self.density[self.bins(low_hz, high_hz)].iter().sum::<f64>() * self.resolution_hz
    }
}

/// Welch's method: the mean over half-overlapping Hann segments, each less its mean.
pub(crate) struct Welch {
    rate_hz: f64,
    window: Vec<f32>,
    /// The window's sum of squares.
    energy: f64,
    transform: Transform,
}

impl Welch {
    pub fn new(segment_len: usize, rate_hz: f64) -> Self {
        let window = hann(segment_len.max(2));
        let energy = window.iter().map(|&weight| f64::from(weight).powi(2)).sum();
        Self { rate_hz, transform: Transform::new(window.len()), window, energy }
    }

    /// No segment crosses from one run to the next.
    pub fn segments<'a>(&self, runs: impl IntoIterator<Item = &'a [f32]>) -> impl Iterator<Item = &'a [f32]> {
        let len = self.window.len();
        runs.into_iter().flat_map(move |run| run.windows(len).step_by(len / 2))
    }

    /// The density of segments whose samples are in `unit`. `None` if there are no segments.
    pub fn spectrum<'a>(&self, mut segments: impl Iterator<Item = &'a [f32]>, unit: f64) -> Option<Spectrum> {
        let len = self.window.len();
        let resolution_hz = self.rate_hz / len as f64;
        let mut density = vec![0.0; len / 2 + 1];
        let mut packed = self.transform.buffer();
        let mut scratch = Vec::new();
        let mut squares = vec![0.0; 2 * len];
        let mut count = 0;
        loop {
            let before = count;
            while count < before + 2 * TRANSFORMS_PER_SUM
                && let Some(one) = segments.next()
            {
                let other = segments.next();
                vectorised!(window_two(one, other, &self.window, &mut packed));
                self.transform.apply(&mut packed, &mut scratch);
                add_squares(&packed, &mut squares);
                count += 1 + usize::from(other.is_some());
            }
            if count == before {
                break;
            }
            // The two segments' powers at a frequency add up to the mean of the packed ones at plus and minus it.
            let power = |bin: usize| f64::from(squares[2 * bin] + squares[2 * bin + 1]);
            for (bin, total) in density.iter_mut().enumerate() {
                *total += power(bin) + if bin == 0 || 2 * bin == len { 0.0 } else { power(len - bin) };
            }
            squares.fill(0.0);
        }
        let scale = unit * unit / (count as f64 * self.rate_hz * self.energy);
        density.iter_mut().for_each(|total| *total *= scale);
        (count > 0).then_some(Spectrum { resolution_hz, density })
    }
}

#[simd]
fn window_two<S: Simd>(simd: S, one: &[f32], other: Option<&[f32]>, window: &[f32], packed: &mut [Complex32]) {
    let (other, presence) = other.map_or((one, 0.0), |other| (other, 1.0));
    let means = [mean_in_lanes(simd, one), mean_in_lanes(simd, other)];
    for (((value, one), other), weight) in packed.iter_mut().zip(one).zip(other).zip(window) {
        *value = Complex32::new((one - means[0]) * weight, (other - means[1]) * weight * presence);
    }
}
