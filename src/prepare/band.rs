//! The amplitude of a frequency band: a zero-phase FIR band-pass and its Hilbert transform, as one complex filter.

use std::f64::consts::PI;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::fourier::{Complex32, Transform, pack, parts};
use crate::simd::vectorised;
use crate::{Engine, Result};

/// A Hamming-windowed sinc needs this many periods of its transition's width.
const HAMMING_LENGTH: f64 = 3.3;

/// Filters block by block, so that a recording of any length needs only short transforms.
pub(crate) struct BandFilter {
    /// The spectra of the filter's in-phase and quadrature halves.
    responses: [Vec<Complex32>; 2],
    half_len: usize,
    transform: Transform,
}

impl BandFilter {
    /// The filter's length. The band passes whole; the transitions lie outside it.
    pub fn len(band_hz: [f64; 2], rate_hz: f64) -> usize {
        (HAMMING_LENGTH * rate_hz / transition_hz(band_hz, rate_hz)).ceil() as usize | 1
    }

    /// Between the frequencies where it halves the amplitude. Its memory is the inverse of this.
    pub fn width_hz(band_hz: [f64; 2], rate_hz: f64) -> f64 {
        band_hz[1] - band_hz[0] + transition_hz(band_hz, rate_hz)
    }

    /// `band_hz` lies below the Nyquist rate.
    pub fn new(band_hz: [f64; 2], rate_hz: f64) -> Self {
        let half_len = Self::len(band_hz, rate_hz) / 2;
        let centre = PI * (band_hz[0] + band_hz[1]) / rate_hz;
        let cutoff = PI * Self::width_hz(band_hz, rate_hz) / rate_hz;
        let times = || (0..=2 * half_len).map(|tap| tap as f64 - half_len as f64);
        let sinc = |time: f64| if time == 0.0 { cutoff } else { (cutoff * time).sin() / time };
        let low_pass: Vec<f64> =
            times().map(|time| sinc(time) * (0.54 + 0.46 * (PI * time / half_len as f64).cos())).collect();

        let transform = Transform::new(Self::block_len(2 * half_len));
        let gain = 2.0 / low_pass.iter().sum::<f64>() / transform.len() as f64;
        let responses = [f64::cos, f64::sin].map(|wave| {
            let mut response = transform.buffer();
            for (value, (time, tap)) in response.iter_mut().zip(times().zip(&low_pass)) {
                value.re = (gain * tap * wave(centre * time)) as f32;
            }
            transform.apply(&mut response, &mut Vec::new());
            response
        });
        Self { responses, half_len, transform }
    }

    /// The samples in one transform. A quarter of them at most are overlap.
    pub fn block_len(filter_len: usize) -> usize {
        (4 * filter_len).next_power_of_two()
    }

    /// Replaces each sample of a centred run by the band's amplitude there. The run is mirrored at its ends.
    pub fn take_amplitude(&self, values: &mut [f32], engine: &Engine) -> Result<()> {
        let (len, half) = (values.len(), self.half_len);
        let mirrored = |index: usize| values[if index < len { index } else { (2 * (len - 1)).saturating_sub(index) }];
        let tail = Vec::from_iter((len..len + half).map(mirrored));
        // The inputs of two blocks, which start half a filter before their outputs. Outputs overwrite `values`.
        let mut inputs = Vec::from_iter((1..=half).rev().map(mirrored));
        let outputs_per_block = self.transform.len() - 2 * half;
        let mut taken = 0;

        let mut spectrum = self.transform.buffer();
        let mut filtered = [(); 2].map(|()| self.transform.buffer());
        let mut scratch = Vec::new();
        for start in (0..len).step_by(2 * outputs_per_block) {
            engine.check_cancelled()?;
            let end = start + 2 * outputs_per_block;
            inputs.extend_from_slice(&values[taken.min(len)..(end + half).min(len)]);
            inputs.extend_from_slice(&tail[taken.saturating_sub(len)..(end + half).saturating_sub(len).min(half)]);
            taken = end + half;

            pack(&inputs, inputs.get(outputs_per_block..).unwrap_or_default(), &mut spectrum);
            self.transform.apply(&mut spectrum, &mut scratch);
            for (response, filtered) in self.responses.iter().zip(&mut filtered) {
                vectorised!(conjugate_product(&spectrum, response, filtered));
                self.transform.apply(filtered, &mut scratch);
            }
            let outputs = &mut values[start..end.min(len)];
            let (early, late) = outputs.split_at_mut(outputs_per_block.min(outputs.len()));
            let [in_phase, quadrature] = filtered.each_ref().map(|filtered| parts(&filtered[2 * half..]));
            vectorised!(magnitudes(0, in_phase, quadrature, early));
            vectorised!(magnitudes(1, in_phase, quadrature, late));
            inputs.drain(..inputs.len().min(2 * outputs_per_block));
        }
        Ok(())
    }
}

#[simd]
fn conjugate_product<S: Simd>(_: S, spectrum: &[Complex32], response: &[Complex32], products: &mut [Complex32]) {
    for ((product, bin), gain) in products.iter_mut().zip(spectrum).zip(response) {
        *product = (bin * gain).conj();
    }
}

/// Of the block that travels as the real part (0), or as the imaginary part (1).
#[simd]
fn magnitudes<S: Simd>(_: S, part: usize, in_phase: &[f32], quadrature: &[f32], outputs: &mut [f32]) {
    for ((output, x), y) in outputs.iter_mut().zip(in_phase.as_chunks::<2>().0).zip(quadrature.as_chunks::<2>().0) {
        let squares = [x[0] * x[0] + y[0] * y[0], x[1] * x[1] + y[1] * y[1]];
        *output = if part == 0 { squares[0] } else { squares[1] }.sqrt();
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
    use crate::synthetic::noise;

    #[test]
    fn the_amplitude_of_a_modulated_rhythm_comes_back_without_its_neighbours() {
        let times = || (0..20_000).map(|index| f64::from(index) / 250.0);
        let swell = |time: f64| 3.0 + (TAU * 0.3 * time).sin();
        let signal = |time: f64| {
            swell(time) * (TAU * 9.0 * time).sin() + 2.0 * (TAU * 4.0 * time).sin() + (TAU * 20.0 * time).sin()
        };
        let mut amplitude = Vec::from_iter(times().map(|time| signal(time) as f32));
        BandFilter::new([8.0, 13.0], 250.0).take_amplitude(&mut amplitude, &engine()).unwrap();
        let mut inner = times().zip(amplitude).take(19_750).skip(250);
        assert!(inner.all(|(time, found)| (f64::from(found) - swell(time)).abs() < 0.03));
    }

    #[test]
    fn blocks_give_the_plain_convolution_at_any_length() {
        let filter = BandFilter::new([8.0, 13.0], 100.0);
        let half = filter.half_len as isize;
        let taps = filter.responses.clone().map(|mut response| {
            response.iter_mut().for_each(|bin| *bin = bin.conj());
            filter.transform.apply(&mut response, &mut Vec::new());
            response
        });
        let block = filter.transform.len() as isize - 2 * half;
        for len in
            [1, 2, half, half + 1, block, 2 * block - half - 1, 2 * block - 1, 2 * block, 2 * block + 1, 5 * block]
        {
            let values = Vec::from_iter(noise(len as usize, 0.5, 1).iter().map(|&value| value as f32));
            let at = |index: isize| {
                values[if index.abs() < len { index.abs() } else { (2 * len - 2 - index.abs()).max(0) } as usize]
            };
            let mut found = values.clone();
            filter.take_amplitude(&mut found, &engine()).unwrap();
            for (time, found) in (0..).zip(found) {
                let sum = |taps: &Vec<Complex32>| {
                    (0..=2 * half).map(|tap| taps[tap as usize].re * at(time + half - tap)).sum::<f32>()
                };
                assert!((found - sum(&taps[0]).hypot(sum(&taps[1]))).abs() < 1e-5, "sample {time} of {len}");
            }
        }
    }

    fn engine() -> Engine {
        Engine::new(crate::BackendChoice::Cpu).unwrap()
    }
}
