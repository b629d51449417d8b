//! Fourier transforms and power spectra.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// A Hann window taken at the middle of each sample, so that no weight is zero.
pub(super) fn hann(len: usize) -> Vec<f64> {
    (0..len).map(|index| (PI * (index as f64 + 0.5) / len as f64).sin().powi(2)).collect()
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
    window: Vec<f64>,
    transform: Arc<dyn RealToComplex<f64>>,
}

impl Welch {
    pub fn new(segment_len: usize, rate_hz: f64) -> Self {
        let len = segment_len.max(2);
        Self { rate_hz, window: hann(len), transform: RealFftPlanner::new().plan_fft_forward(len) }
    }

    /// No segment crosses from one run to the next. `None` if no run holds a segment.
    pub fn spectrum<'a>(&self, runs: impl IntoIterator<Item = &'a [f64]>) -> Option<Spectrum> {
        let len = self.window.len();
        let (mut input, mut bins) = (self.transform.make_input_vec(), self.transform.make_output_vec());
        let (mut density, mut segments) = (vec![0.0; bins.len()], 0.0);
        for segment in runs.into_iter().flat_map(|run| run.windows(len).step_by(len / 2)) {
            let mean = segment.iter().sum::<f64>() / len as f64;
            for ((input, value), weight) in input.iter_mut().zip(segment).zip(&self.window) {
                *input = (value - mean) * weight;
            }
            self.transform.process(&mut input, &mut bins).ok()?;
            density.iter_mut().zip(&bins).for_each(|(total, bin)| *total += bin.norm_sqr());
            segments += 1.0;
        }
        let scale = segments * self.rate_hz * self.window.iter().map(|weight| weight * weight).sum::<f64>();
        for (bin, total) in density.iter_mut().enumerate() {
            let sides = if bin == 0 || 2 * bin == len { 1.0 } else { 2.0 };
            *total *= sides / scale;
        }
        (segments > 0.0).then_some(Spectrum { resolution_hz: self.rate_hz / len as f64, density })
    }
}

/// The spectrum of `values`, which have the transform's length and are overwritten.
pub(crate) fn transform(forward: &dyn RealToComplex<f64>, values: &mut [f64]) -> Vec<Complex64> {
    let mut bins = forward.make_output_vec();
    forward.process(values, &mut bins).expect("the buffers have the transform's lengths");
    bins
}

/// The reverse of [`transform`], times the length.
pub(crate) fn restore(inverse: &dyn ComplexToReal<f64>, bins: &mut [Complex64]) -> Vec<f64> {
    let mut values = inverse.make_output_vec();
    // The transform runs even when it complains of rounding in the imaginary parts of the outermost bins.
    let _ = inverse.process(bins, &mut values);
    values
}
