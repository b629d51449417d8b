//! The spectrum's power law, the alpha peak that stands on it, and that peak's removal.

use realfft::RealFftPlanner;

use crate::analysis::fit::{Slope, power_law};
use crate::prepare::spectrum::{Spectrum, restore, transform};
use crate::result::{Computed, Reason};
use crate::statistics::mean;

const BACKGROUND_HZ: [f64; 2] = [1.0, 40.0];
/// Where the peak and its flanks may be. The power law leaves this out.
const FLANKS_HZ: [f64; 2] = [6.0, 15.0];
const PEAK_HZ: [f64; 2] = [7.0, 14.0];
/// A spectrum that merely bends stands above its power law here too.
const SHOULDERS_HZ: [[f64; 2]; 2] = [[4.0, 6.0], [15.0, 18.0]];
/// A peak stands this many times higher above the power law than its shoulders do, and than 1.
const SMALLEST_PEAK: f64 = 2.0;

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
    pub fn flatten(&self, run: &mut [f64], rate_hz: f64) {
        let (Some(&first), Some(&last)) = (run.first(), run.last()) else { return };
        // Without the line between its ends, a run meets the zeros that pad it without a step.
        let slope = (last - first) / run.len() as f64;
        let chord = |index: usize| first + slope * index as f64;
        let len = (run.len() + (rate_hz / self.resolution_hz) as usize).next_power_of_two();
        let mut padded: Vec<f64> = run.iter().enumerate().map(|(index, value)| value - chord(index)).collect();
        padded.resize(len, 0.0);

        let mut planner = RealFftPlanner::new();
        let mut bins = transform(&*planner.plan_fft_forward(len), &mut padded);
        drop(padded);
        for (index, bin) in bins.iter_mut().enumerate() {
            let place = index as f64 * rate_hz / len as f64 / self.resolution_hz;
            let [below, above] = [0, 1].map(|step| self.gains.get(place as usize + step).copied().unwrap_or(1.0));
            *bin *= (below + (above - below) * place.fract()) / len as f64;
        }
        for (index, (value, filtered)) in
            run.iter_mut().zip(restore(&*planner.plan_fft_inverse(len), &mut bins)).enumerate()
        {
            *value = filtered + chord(index);
        }
    }
}
