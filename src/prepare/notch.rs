//! Removes the mains line by fitting its amplitude and phase second by second. Unlike a recursive filter, this needs
//! no samples from before an epoch and does not ring at its ends.

use std::f64::consts::TAU;

use super::spectrum::hann;

/// A frame of one second makes the notch about ±1 Hz wide.
const FRAME_S: f64 = 1.0;
/// Closer to the Nyquist rate than this, a line cannot be told from its mirror image.
const NYQUIST_MARGIN_HZ: f64 = 2.0;
const MOST_HARMONICS: u32 = 10;

pub(super) struct Notch {
    window: Vec<f64>,
    /// A sine and a cosine over one frame, for each harmonic.
    carriers: Vec<Vec<f64>>,
}

impl Notch {
    pub fn new(mains_hz: f64, rate_hz: f64) -> Self {
        let window = hann(((FRAME_S * rate_hz) as usize).max(2));
        let harmonics = (1..=MOST_HARMONICS).map(|nth| f64::from(nth) * mains_hz);
        let carriers = harmonics
            .take_while(|hertz| hertz + NYQUIST_MARGIN_HZ <= rate_hz / 2.0)
            .flat_map(|hertz| {
                [f64::sin, f64::cos]
                    .map(|wave| (0..window.len()).map(|at| wave(TAU * hertz * at as f64 / rate_hz)).collect())
            })
            .collect();
        Self { window, carriers }
    }

    /// A series shorter than a frame is left as it is.
    pub fn apply(&self, values: &mut [f64]) {
        let frame = self.window.len();
        let Some(last_start) = values.len().checked_sub(frame) else { return };
        let window_sum: f64 = self.window.iter().sum();
        let (mut line, mut coverage) = (vec![0.0; values.len()], vec![0.0; values.len()]);
        for start in (0..last_start).step_by(frame / 2).chain([last_start]) {
            let samples = &values[start..start + frame];
            let mean = samples.iter().sum::<f64>() / frame as f64;
            for carrier in &self.carriers {
                let weighted = || carrier.iter().zip(&self.window).map(|(wave, weight)| wave * weight);
                let amplitude =
                    2.0 * weighted().zip(samples).map(|(wave, value)| wave * (value - mean)).sum::<f64>() / window_sum;
                line[start..].iter_mut().zip(weighted()).for_each(|(line, wave)| *line += amplitude * wave);
            }
            coverage[start..].iter_mut().zip(&self.window).for_each(|(total, weight)| *total += weight);
        }
        for ((value, line), coverage) in values.iter_mut().zip(line).zip(coverage) {
            *value -= line / coverage;
        }
    }
}
