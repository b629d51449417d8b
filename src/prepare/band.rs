//! The amplitude of a frequency band: a zero-phase FIR band-pass and its Hilbert transform, as one complex filter.

use std::f64::consts::PI;
use std::sync::Arc;

use realfft::num_complex::Complex64;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// A Hamming-windowed sinc needs this many periods of its transition's width.
const HAMMING_LENGTH: f64 = 3.3;

/// Filters block by block, so that a recording of any length needs only short transforms.
pub(crate) struct BandFilter {
    /// The spectra of the filter's in-phase and quadrature halves.
    responses: [Vec<Complex64>; 2],
    half_len: usize,
    forward: Arc<dyn RealToComplex<f64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

impl BandFilter {
    /// The filter's length. The band passes whole; the transitions lie outside it.
    pub fn len(band_hz: [f64; 2], rate_hz: f64) -> usize {
        (HAMMING_LENGTH * rate_hz / transition_hz(band_hz, rate_hz)).ceil() as usize | 1
    }

    /// `band_hz` lies below the Nyquist rate.
    pub fn new(band_hz: [f64; 2], rate_hz: f64) -> Self {
        let half_len = Self::len(band_hz, rate_hz) / 2;
        let centre = PI * (band_hz[0] + band_hz[1]) / rate_hz;
        let cutoff = PI * (band_hz[1] - band_hz[0] + transition_hz(band_hz, rate_hz)) / rate_hz;
        let times = || (0..=2 * half_len).map(|tap| tap as f64 - half_len as f64);
        let sinc = |time: f64| if time == 0.0 { cutoff } else { (cutoff * time).sin() / time };
        let low_pass: Vec<f64> =
            times().map(|time| sinc(time) * (0.54 + 0.46 * (PI * time / half_len as f64).cos())).collect();

        let block_len = (8 * half_len).next_power_of_two();
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(block_len), planner.plan_fft_inverse(block_len));
        let gain = 2.0 / low_pass.iter().sum::<f64>() / block_len as f64;
        let responses = [f64::cos, f64::sin].map(|wave| {
            let mut taps: Vec<f64> =
                times().zip(&low_pass).map(|(time, tap)| gain * tap * wave(centre * time)).collect();
            taps.resize(block_len, 0.0);
            super::spectrum::transform(&*forward, &mut taps)
        });
        Self { responses, half_len, forward, inverse }
    }

    /// The band's amplitude at each sample. The series is mirrored at its ends.
    pub fn amplitude(&self, values: &[f64]) -> Vec<f64> {
        let (len, reach) = (values.len(), 2 * self.half_len);
        let mean = values.iter().sum::<f64>() / len as f64;
        let mirrored = |padded: usize| {
            let index = padded.abs_diff(self.half_len);
            values[if index < len { index } else { (2 * (len - 1)).saturating_sub(index) }] - mean
        };
        let mut amplitude = Vec::with_capacity(len);
        for start in (0..len).step_by(self.forward.len() - reach) {
            let mut block: Vec<f64> = (start..start + self.forward.len()).map(mirrored).collect();
            let spectrum = super::spectrum::transform(&*self.forward, &mut block);
            let [in_phase, quadrature] = self.responses.each_ref().map(|response| {
                let mut product: Vec<_> = spectrum.iter().zip(response).map(|(bin, gain)| bin * gain).collect();
                super::spectrum::restore(&*self.inverse, &mut product)
            });
            amplitude.extend(in_phase.iter().zip(&quadrature).skip(reach).take(len - start).map(|(x, y)| x.hypot(*y)));
        }
        amplitude
    }
}

/// A quarter of the lower edge but at least 2 Hz, as far as there is room on both sides of the band.
fn transition_hz([low_hz, high_hz]: [f64; 2], rate_hz: f64) -> f64 {
    (low_hz / 4.0).max(2.0).min(low_hz).min(rate_hz / 2.0 - high_hz)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn the_amplitude_of_a_modulated_rhythm_comes_back_without_its_neighbours() {
        let times = || (0..20_000).map(|index| f64::from(index) / 250.0);
        let swell = |time: f64| 3.0 + (TAU * 0.3 * time).sin();
        let signal = |time: f64| {
            swell(time) * (TAU * 9.0 * time).sin() + 2.0 * (TAU * 4.0 * time).sin() + (TAU * 20.0 * time).sin() + 1e4
        };
        let amplitude = BandFilter::new([8.0, 13.0], 250.0).amplitude(&Vec::from_iter(times().map(signal)));
        assert_eq!(amplitude.len(), 20_000);
        assert!(times().zip(amplitude).take(19_750).skip(250).all(|(time, found)| (found - swell(time)).abs() < 0.03));
    }
}
