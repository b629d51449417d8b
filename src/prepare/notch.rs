//! Removes the mains line by fitting it second by second. Unlike a recursive filter, this needs no samples from before
//! an epoch and does not ring at its ends.

use std::f64::consts::TAU;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;
use num_complex::Complex64;

use super::spectrum::hann;
use crate::Result;
use crate::simd::{MAX_LANES, vectorised};

/// A frame of one second makes the notch about ±1 Hz wide.
const FRAME_S: f64 = 1.0;
/// Closer to the Nyquist rate than this, a line cannot be told from its mirror image.
const NYQUIST_MARGIN_HZ: f64 = 2.0;
/// How far from its nominal frequency the mains is followed.
const LARGEST_DRIFT_HZ: f64 = 0.5;
/// The tenth is at 500 Hz at least, which is above anything that the presets look at.
const MOST_HARMONICS: u32 = 10;

/// Frames, padded with zeros to whole vectors.
type Blocks = Vec<[f32; MAX_LANES]>;

pub(crate) struct Notch {
    frame_len: usize,
    window: Blocks,
    /// The nominal frequency and the largest drift, in radians per sample.
    turn: f64,
    largest_drift: f64,
    nominal: Wave,
    harmonics: u32,
}

impl Notch {
    /// Removes the harmonics up to `highest_hz` too. `None` if the rate is too low for the mains itself.
    pub fn new(mains_hz: f64, rate_hz: f64, highest_hz: f64) -> Option<Self> {
        let harmonics = ((highest_hz.min(rate_hz / 2.0 - NYQUIST_MARGIN_HZ) / mains_hz) as u32).min(MOST_HARMONICS);
        if harmonics == 0 {
            return None;
        }
        let [turn, largest_drift] = [mains_hz, LARGEST_DRIFT_HZ].map(|hertz| TAU * hertz / rate_hz);
        let frame_len = (FRAME_S * rate_hz) as usize;
        let mut window = vec![[0.0; MAX_LANES]; frame_len.div_ceil(MAX_LANES)];
        window.as_flattened_mut()[..frame_len].copy_from_slice(&hann(frame_len));
        let nominal = vectorised!(wave(turn, &window));
        Some(Self { frame_len, window, turn, largest_drift, nominal, harmonics })
    }

    /// A series shorter than a frame is left as it is. `go_on` is asked before each frame.
    pub fn apply(&self, values: &mut [f32], go_on: impl Fn() -> Result<()>) -> Result<()> {
        if values.len() < self.frame_len {
            return Ok(());
        }
        let turn = self.turn + vectorised!(drift(self, values, &go_on))?;
        let waves =
            Vec::from_iter((1..=self.harmonics).map(|nth| vectorised!(wave(f64::from(nth) * turn, &self.window))));
        vectorised!(subtract(self, &waves, values, &go_on))
    }
}

/// A cosine and a sine over a frame, under its window. There a frame's waves are as good as orthogonal.
struct Wave {
    windowed: Vec<[[f32; MAX_LANES]; 2]>,
    /// One over each one's weighted sum of squares.
    per_norm: [f32; 2],
}

#[simd]
fn wave<S: Simd>(simd: S, turn: f64, window: &Blocks) -> Wave {
    let mut within = [Complex64::ONE; MAX_LANES + 1];
    let step = Complex64::cis(turn);
    (1..within.len()).for_each(|lane| within[lane] = within[lane - 1] * step);
    let cosines = f32x16::from_fn(simd, |lane| within[lane].re as f32);
    let sines = f32x16::from_fn(simd, |lane| within[lane].im as f32);

    // The phase at the start of each vector advances in float64, so that rounding does not build up.
    let mut phasor = Complex64::ONE;
    let mut norms = [f32x16::splat(simd, 0.0); 2];
    let mut windowed = Vec::with_capacity(window.len());
    for weights in window {
        let (re, im) = (phasor.re as f32, phasor.im as f32);
        let (cosine, sine) = (cosines * re - sines * im, cosines * im + sines * re);
        let weights = f32x16::load_array_ref(simd, weights);
        windowed.push([(cosine * weights).to_array(), (sine * weights).to_array()]);
        norms = [norms[0] + cosine * weights * cosine, norms[1] + sine * weights * sine];
        phasor *= within[MAX_LANES];
    }
    Wave { windowed, per_norm: [norms[0].reduce_sum().recip(), norms[1].reduce_sum().recip()] }
}

impl Wave {
    /// Of the cosine and the sine in the frame that `padded` starts with.
    #[inline(always)]
    fn amplitudes<S: Simd>(&self, simd: S, padded: &[f32]) -> [f32; 2] {
        let [mut cosine, mut sine] = [f32x16::splat(simd, 0.0); 2];
        for (waves, values) in self.windowed.iter().zip(padded.as_chunks().0) {
            // Measuring from the first sample keeps an offset from leaking in.
            let values = f32x16::load_array_ref(simd, values) - padded[0];
            cosine = values.mul_add(f32x16::load_array_ref(simd, &waves[0]), cosine);
            sine = values.mul_add(f32x16::load_array_ref(simd, &waves[1]), sine);
        }
        [cosine.reduce_sum() * self.per_norm[0], sine.reduce_sum() * self.per_norm[1]]
    }
}

/// `values`, or a copy in `spare` if they end before `len`. What lies beyond a frame has no weight.
#[inline(always)]
fn padded<'a>(values: &'a [f32], len: usize, spare: &'a mut Vec<f32>) -> &'a [f32] {
    if values.len() >= len {
        return values;
    }
    spare.clear();
    spare.extend_from_slice(values);
    spare.resize(len, 0.0);
    spare
}

/// How much faster than nominal the line's phase advances from frame to frame.
#[simd]
fn drift<S: Simd>(simd: S, notch: &Notch, values: &[f32], go_on: &dyn Fn() -> Result<()>) -> Result<f64> {
    let hop = notch.frame_len / 2;
    let mut spare = Vec::new();
    let mut earlier = Complex64::ZERO;
    let mut advance = Complex64::ZERO;
    for start in (0..=values.len() - notch.frame_len).step_by(hop) {
        go_on()?;
        let frame = padded(&values[start..], notch.window.len() * MAX_LANES, &mut spare);
        let [cosine, sine] = notch.nominal.amplitudes(simd, frame);
        let phasor = Complex64::new(cosine.into(), (-sine).into());
        advance += phasor * earlier.conj();
        earlier = phasor;
    }
    let drift = (advance * Complex64::cis(-notch.turn * hop as f64)).arg() / hop as f64;
    Ok(if drift.abs() <= notch.largest_drift { drift } else { 0.0 })
}

/// Subtracts the weighted mean of the fits of the frames that cover each sample, once no frame needs that sample.
#[simd]
fn subtract<S: Simd>(
    simd: S,
    notch: &Notch,
    waves: &[Wave],
    values: &mut [f32],
    go_on: &dyn Fn() -> Result<()>,
) -> Result<()> {
    let window = notch.window.as_flattened();
    let last_start = values.len() - notch.frame_len;
    // Both start at the current frame.
    let [mut line, mut coverage] = [(); 2].map(|()| vec![0.0; window.len()]);
    let mut spare = Vec::new();
    let mut start = 0;
    while start < values.len() {
        go_on()?;
        let frame = padded(&values[start..], window.len(), &mut spare);
        for wave in waves {
            let [cosine, sine] = wave.amplitudes(simd, frame);
            for (line, shapes) in line.as_chunks_mut().0.iter_mut().zip(&wave.windowed) {
                let sum = f32x16::load_array_ref(simd, &shapes[0]).mul_add(cosine, f32x16::load_array_ref(simd, line));
                f32x16::load_array_ref(simd, &shapes[1]).mul_add(sine, sum).store_array(line);
            }
        }
        for (total, weight) in coverage.iter_mut().zip(window) {
            *total += weight;
        }

        let next = if start == last_start { values.len() } else { last_start.min(start + notch.frame_len / 2) };
        for ((value, line), coverage) in values[start..next].iter_mut().zip(&line).zip(&coverage) {
            *value -= line / coverage;
        }
        for sums in [&mut line, &mut coverage] {
            sums.copy_within(next - start.., 0);
            sums[window.len() - (next - start)..].fill(0.0);
        }
        start = next;
    }
    Ok(())
}
