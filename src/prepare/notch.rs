//! Removes the mains line by fitting it second by second. Unlike a recursive filter, this needs no samples from before
//! an epoch and does not ring at its ends.

use std::f64::consts::TAU;

use realfft::num_complex::Complex64;

use super::spectrum::hann;

/// A frame of one second makes the notch about ±1 Hz wide.
const FRAME_S: f64 = 1.0;
/// Closer to the Nyquist rate than this, a line cannot be told from its mirror image.
const NYQUIST_MARGIN_HZ: f64 = 2.0;
/// How far from its nominal frequency the mains is followed.
const LARGEST_DRIFT_HZ: f64 = 0.5;
const MOST_HARMONICS: u32 = 10;

pub(crate) struct Notch {
    window: Vec<f64>,
    /// The nominal frequency and the largest drift, in radians per sample.
    turn: f64,
    largest_drift: f64,
    harmonics: u32,
}

impl Notch {
    /// Removes the harmonics up to `highest_hz` too. `None` if the rate is too low for the mains itself.
    pub fn new(mains_hz: f64, rate_hz: f64, highest_hz: f64) -> Option<Self> {
        let harmonics = ((highest_hz.min(rate_hz / 2.0 - NYQUIST_MARGIN_HZ) / mains_hz) as u32).min(MOST_HARMONICS);
        let [turn, largest_drift] = [mains_hz, LARGEST_DRIFT_HZ].map(|hertz| TAU * hertz / rate_hz);
        (harmonics > 0).then(|| Self { window: hann((FRAME_S * rate_hz) as usize), turn, largest_drift, harmonics })
    }

    /// A series shorter than a frame is left as it is.
    pub fn apply(&self, values: &mut [f64]) {
        let frame = self.window.len();
        let Some(last_start) = values.len().checked_sub(frame) else { return };
        let turn = self.turn + self.drift(values);
        let shapes: Vec<Shape> = (1..=self.harmonics).flat_map(|nth| self.shapes(f64::from(nth) * turn)).collect();
        let (mut line, mut coverage) = (vec![0.0; values.len()], vec![0.0; values.len()]);
        for start in (0..last_start).step_by(frame / 2).chain([last_start]) {
            for shape in &shapes {
                let amplitude = shape.amplitude_in(&values[start..start + frame]);
                line[start..].iter_mut().zip(&shape.windowed).for_each(|(line, wave)| *line += amplitude * wave);
            }
            coverage[start..].iter_mut().zip(&self.window).for_each(|(total, weight)| *total += weight);
        }
        for ((value, line), coverage) in values.iter_mut().zip(line).zip(coverage) {
            *value -= line / coverage;
        }
    }

    /// How much faster than nominal the line's phase advances from frame to frame.
    fn drift(&self, values: &[f64]) -> f64 {
        let ([cosine, sine], hop) = (self.shapes(self.turn), self.window.len() / 2);
        let phasor = |frame| Complex64::new(cosine.amplitude_in(frame), -sine.amplitude_in(frame));
        let phasors: Vec<Complex64> = values.windows(self.window.len()).step_by(hop).map(phasor).collect();
        let advance: Complex64 = phasors.windows(2).map(|pair| pair[1] * pair[0].conj()).sum();
        let drift = (advance * Complex64::cis(-self.turn * hop as f64)).arg() / hop as f64;
        if drift.abs() <= self.largest_drift { drift } else { 0.0 }
    }

    /// A cosine and a sine over a frame.
    fn shapes(&self, turn: f64) -> [Shape; 2] {
        let step = Complex64::cis(turn);
        let carrier = || std::iter::successors(Some(Complex64::ONE), |phasor| Some(phasor * step));
        [
            Shape::new(carrier().map(|phasor| phasor.re), &self.window),
            Shape::new(carrier().map(|phasor| phasor.im), &self.window),
        ]
    }
}

/// One wave over a frame. Under the window, a frame's waves are as good as orthogonal.
struct Shape {
    windowed: Vec<f64>,
    /// Its weighted sum of squares.
    norm: f64,
}

impl Shape {
    fn new(wave: impl Iterator<Item = f64>, window: &[f64]) -> Self {
        let (windowed, squares): (Vec<f64>, Vec<f64>) =
            window.iter().zip(wave).map(|(weight, value)| (weight * value, weight * value * value)).unzip();
        Self { windowed, norm: squares.iter().sum() }
    }

    fn amplitude_in(&self, frame: &[f64]) -> f64 {
        // Separate sums let the additions overlap, and measuring from the first sample keeps an offset from leaking in.
        let mut sums = [0.0; 8];
        for (waves, values) in self.windowed.chunks(sums.len()).zip(frame.chunks(sums.len())) {
            sums.iter_mut()
                .zip(waves.iter().zip(values))
                .for_each(|(sum, (wave, value))| *sum += wave * (value - frame[0]));
        }
        sums.iter().sum::<f64>() / self.norm
    }
}
