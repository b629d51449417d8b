//! The spectrum's power law, the alpha peak that stands on it, and that peak's removal.

use crate::analysis::fit::{Slope, power_law};
use crate::prepare::fourier::{Complex32, Transform};
use crate::prepare::spectrum::Spectrum;
use crate::result::{Computed, Reason};
use crate::statistics::mean;
use crate::{Engine, Result};

const BACKGROUND_HZ: [f64; 2] = [1.0, 40.0];
/// Where the peak and its flanks may be. The power law leaves this out.
const FLANKS_HZ: [f64; 2] = [6.0, 15.0];
const PEAK_HZ: [f64; 2] = [7.0, 14.0];
/// A spectrum that merely bends stands above its power law here too.
const SHOULDERS_HZ: [[f64; 2]; 2] = [[4.0, 6.0], [15.0, 18.0]];
/// A peak stands this many times higher above the power law than its shoulders do, and than 1.
const SMALLEST_PEAK: f64 = 2.0;
/// A longer run is flattened in blocks, so that no transform takes long or needs much memory.
pub(super) const LONGEST_TRANSFORM: usize = 1 << 20;
/// What each block sees of its neighbours: over four minutes, where the filter's response has all but ended.
const BLOCK_CONTEXT: usize = 1 << 16;

/// The power law under the peak.
#[derive(Clone, Copy)]
pub(super) struct Background {
    pub line: Slope,
}

pub(super) struct Peak {
    pub hertz: f64,
    resolution_hz: f64,
    /// For each bin of the spectrum, the factor that brings its amplitude down to the power law.
    gains: Vec<f64>,
}

impl Background {
    pub fn fit(spectrum: &Spectrum, pass_band_hz: [f64; 2]) -> Computed<Self> {
        let flanks = spectrum.bins(FLANKS_HZ[0], FLANKS_HZ[1]);
        let bins = spectrum.bins(BACKGROUND_HZ[0].max(pass_band_hz[0]), BACKGROUND_HZ[1].min(pass_band_hz[1]));
        let points = bins
            .filter(|bin| !flanks.contains(bin))
            .map(|bin| (bin as f64 * spectrum.resolution_hz, spectrum.density[bin]));
        power_law(points).map(|line| Self { line })
    }

    pub fn alpha_peak(&self, spectrum: &Spectrum) -> Computed<Peak> {
        let hertz = |bin: usize| bin as f64 * spectrum.resolution_hz;
        let excess =
            |bin: usize| spectrum.density[bin] / (self.line.fit.intercept + self.line.value * hertz(bin).ln()).exp();
        let is_summit = |&bin: &usize| {
            spectrum.density.get(bin + 1).is_some_and(|_| excess(bin) > excess(bin - 1).max(excess(bin + 1)))
        };
        let shoulders = SHOULDERS_HZ.map(|[low, high]| mean(&Vec::from_iter(spectrum.bins(low, high).map(excess))));
        let lowest = SMALLEST_PEAK * (shoulders[0] * shoulders[1]).sqrt().max(1.0);
        let summits = spectrum.bins(PEAK_HZ[0], PEAK_HZ[1]).filter(is_summit);
        let summit = summits.max_by(|&a, &b| excess(a).total_cmp(&excess(b))).filter(|&bin| excess(bin) >= lowest);

        let flanks = spectrum.bins(FLANKS_HZ[0], FLANKS_HZ[1]);
        let gain = |bin| if flanks.contains(&bin) { excess(bin).max(1.0).sqrt().recip() } else { 1.0 };
        let gains = (0..=flanks.end).map(gain).collect();
        Ok(Peak { hertz: hertz(summit.ok_or(Reason::NoPeak)?), resolution_hz: spectrum.resolution_hz, gains })
    }
}

impl Peak {
    /// Scales the peak down to the power law in Fourier space, and keeps every phase.
    pub fn flatten(&self, run: &mut [f32], rate_hz: f64, engine: &Engine) -> Result<()> {
        // Without the line between its ends, a run meets the zeros that pad it without a step.
        let first = f64::from(run[0]);
        let slope = (f64::from(run[run.len() - 1]) - first) / run.len() as f64;
        let chord = |index: usize| (first + slope * index as f64) as f32;
        let padded_len = (run.len() + (rate_hz / self.resolution_hz) as usize).next_power_of_two();
        let transform = Transform::new(padded_len.min(LONGEST_TRANSFORM));
        let len = transform.len();
        let context = if padded_len > len { BLOCK_CONTEXT } else { 0 };

        let mut block = transform.buffer();
        let mut scratch = Vec::new();
        // The samples before the block, as they were before they were flattened.
        let mut before = vec![0.0; context];
        for start in (0..run.len()).step_by(len - 2 * context) {
            engine.check_cancelled()?;
            let samples = before.iter().copied().chain((start..run.len()).map(|index| run[index] - chord(index)));
            block.iter_mut().zip(samples.chain(std::iter::repeat(0.0))).for_each(|(slot, value)| *slot = value.into());
            before = block[len - 2 * context..len - context].iter().map(|value| value.re).collect();

            // Transforming only what the filter takes away keeps rounding out of the rest.
            transform.apply(&mut block, &mut scratch);
            for (index, bin) in block.iter_mut().enumerate() {
                let place = index.min(len - index) as f64 * rate_hz / len as f64 / self.resolution_hz;
                *bin = if place < self.gains.len() as f64 {
                    bin.conj() * self.removed_share(place, len)
                } else {
                    Complex32::ZERO
                };
            }
            engine.check_cancelled()?;
            transform.apply(&mut block, &mut scratch);
            run[start..]
                .iter_mut()
                .zip(&block[context..len - context])
                .for_each(|(value, removed)| *value -= removed.re);
        }
        Ok(())
    }

    /// At a fractional bin of the spectrum, and over the length of the transform.
    fn removed_share(&self, place: f64, len: usize) -> f32 {
        let [below, above] = [0, 1].map(|step| self.gains.get(place as usize + step).copied().unwrap_or(1.0));
        ((1.0 - below - (above - below) * place.fract()) / len as f64) as f32
    }
}
