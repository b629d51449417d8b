//! Signals whose exponents are known.

use std::f64::consts::TAU;

use eegdfa::synthetic::noise;
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

/// Exact fractional Gaussian noise, by embedding its covariance in a circulant matrix (Davies and Harte 1987).
pub fn fractional_noise(len: usize, hurst: f64, seed: u64) -> Vec<f64> {
    let power = |lag: f64| lag.abs().powf(2.0 * hurst);
    let covariance = |lag: f64| (power(lag + 1.0) - 2.0 * power(lag) + power(lag - 1.0)) / 2.0;
    let circulant = (0..2 * len).map(|index| covariance(index.min(2 * len - index) as f64)).collect();
    let gains: Vec<f64> = spectrum(circulant).iter().map(|eigenvalue| eigenvalue.re.max(0.0).sqrt()).collect();
    filtered(noise(2 * len, 0.0, seed), |bin| gains[bin])[..len].to_vec()
}

/// Noise whose power falls as frequency to the `slope`.
pub fn power_law_noise(len: usize, slope: f64, seed: u64) -> Vec<f64> {
    filtered(noise(len, 0.0, seed), |bin| if bin == 0 { 0.0 } else { (bin as f64 / len as f64).powf(slope / 2.0) })
}

pub fn add_sine(row: &mut [f64], amplitude: f64, hertz: f64, rate_hz: f64) {
    row.iter_mut()
        .zip(0..)
        .for_each(|(value, index)| *value += amplitude * (TAU * hertz * f64::from(index) / rate_hz).sin());
}

fn spectrum(mut values: Vec<f64>) -> Vec<Complex64> {
    let forward = RealFftPlanner::new().plan_fft_forward(values.len());
    let mut bins = forward.make_output_vec();
    forward.process(&mut values, &mut bins).unwrap();
    bins
}

fn filtered(values: Vec<f64>, gain: impl Fn(usize) -> f64) -> Vec<f64> {
    let inverse = RealFftPlanner::new().plan_fft_inverse(values.len());
    let mut out = inverse.make_output_vec();
    let mut bins: Vec<_> =
        spectrum(values).iter().enumerate().map(|(bin, value)| value * gain(bin) / out.len() as f64).collect();
    inverse.process(&mut bins, &mut out).unwrap();
    out
}
