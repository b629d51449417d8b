//! What an analysis will cost, estimated from its description alone.
//!
//! Memory is an upper bound. Time is within a small factor of a recent core's, which is enough to order and refuse work.

use std::time::Duration;

use crate::analysis::SAMPLES_AT_ONCE;
use crate::analysis::two_region::DEFAULT_EPOCH_S;
use crate::prepare::PAPERS_RATE_HZ;
use crate::prepare::rates::LOWEST_RATE_TO_RESAMPLE_HZ;
use crate::recording::Channel;
use crate::settings::{Average, Preset, Settings};
use crate::simd::MAX_LANES;

/// A result exists three times over: as the library's, as a message and as bytes.
const COPIES: f64 = 3.0;
const FIXED_BYTES: f64 = 32e3;
/// The largest job of several epochs, with its staging.
const EPOCH_JOB_BYTES: f64 = 8e6;
/// Per sample of the channel that a thread is working on.
const WHOLE_BYTES_PER_SAMPLE: f64 = 64.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Demand {
    /// Memory while it runs, the result's included.
    pub bytes: u64,
    /// The encoded result.
    pub result_bytes: u64,
    /// On one thread.
    pub time: Duration,
    /// Set if it fits its memory only on this many threads.
    pub threads: Option<usize>,
}

/// The size of the samples to analyse.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    channels: f64,
    name_bytes: f64,
    fastest_hz: f64,
    /// One sample of every channel for a second.
    samples_per_second: f64,
    /// Of the longest channel.
    samples: f64,
    pub seconds: f64,
}

impl Extent {
    /// From each channel that may be read, and how many samples there are of it.
    pub fn of<'a>(channels: impl Iterator<Item = (&'a Channel, u64)>, settings: &Settings) -> Self {
        let mut extent = Self {
            channels: 0.0,
            name_bytes: 0.0,
            fastest_hz: 0.0,
            samples_per_second: 0.0,
            samples: 0.0,
            seconds: 0.0,
        };
        for (channel, samples) in channels {
            let samples = (samples as f64).min(settings.duration_s.unwrap_or(f64::INFINITY) * channel.rate_hz + 1.0);
            extent.channels += 1.0;
            extent.name_bytes += channel.name.len() as f64;
            extent.fastest_hz = extent.fastest_hz.max(channel.rate_hz);
            extent.samples_per_second += channel.rate_hz;
            extent.samples = extent.samples.max(samples);
            extent.seconds = extent.seconds.max(samples / channel.rate_hz.max(LOWEST_RATE_TO_RESAMPLE_HZ));
        }
        extent
    }

    /// The source samples in one epoch.
    pub fn epoch_samples(&self, settings: &Settings) -> u64 {
        (epoch_s(settings) * self.samples_per_second) as u64
    }
}

pub(super) fn epoch_s(settings: &Settings) -> f64 {
    settings.epoch_s.unwrap_or(DEFAULT_EPOCH_S)
}

/// Estimates for one recording.
#[derive(Clone, Copy)]
pub(super) struct Estimator<'a> {
    pub settings: &'a Settings,
    pub extent: Extent,
    pub fhir: bool,
    /// Those that may work on it at once.
    pub threads: usize,
}

impl Estimator<'_> {
    /// All of it, on as many threads as `most_bytes` allows.
    pub fn all(&self, most_bytes: u64) -> Demand {
        let on = |threads| match self.settings.preset.has_epochs() {
            true => Self { threads, ..*self }.epochs((self.extent.seconds / epoch_s(self.settings)).max(1.0) as usize),
            false => Self { threads, ..*self }.whole(),
        };
        let threads = (2..=self.threads).rev().find(|&threads| on(threads).bytes <= most_bytes).unwrap_or(1);
        Demand { threads: (threads < self.threads).then_some(threads), ..on(threads) }
    }

    /// Some epochs, and their summary.
    pub fn epochs(&self, count: usize) -> Demand {
        let (Extent { channels, fastest_hz, .. }, settings) = (self.extent, self.settings);
        let (count, len) = (count as f64, epoch_s(settings) * fastest_hz.max(PAPERS_RATE_HZ));
        let epoch_bytes = 4.0 * len * (channels + 2.0);
        // Each thread stages a vector's worth of rows, and transforms or filters one in float64.
        let thread_bytes = len * (4.0 * MAX_LANES as f64 + 48.0);
        let threads = count.min(self.threads as f64);
        let working = (count * epoch_bytes).min(threads * epoch_bytes.max(EPOCH_JOB_BYTES)) + threads * thread_bytes;
        let result = (count + 1.0) * self.epoch_result_bytes() + if self.fhir { 3e3 * (channels + 40.0) } else { 0.0 };
        let extras = [(settings.spectral, 5.0), (settings.notch_hz.is_some(), 20.0)];
        let nanoseconds = 1.2 + 0.25 * settings.windows.len() as f64 + sum_where(extras);
        demand(working + count * channels * self.windows() * 8.0, result, count * len * channels * nanoseconds)
    }

    pub fn epoch_result_bytes(&self) -> f64 {
        let curve = if self.settings.curves { 8.0 * self.windows() } else { 0.0 };
        self.extent.channels * (240.0 + curve) + self.extent.name_bytes + curve + if self.fhir { 20e3 } else { 1e3 }
    }

    fn whole(&self) -> Demand {
        let (Extent { channels, samples, seconds, name_bytes, .. }, settings) = (self.extent, self.settings);
        let len = if settings.preset == Preset::LongRange { samples.max(seconds * PAPERS_RATE_HZ) } else { samples };
        let at_once = (SAMPLES_AT_ONCE as f64 / samples).floor().min(channels).min(self.threads as f64).max(1.0);
        let working = at_once * (len * WHOLE_BYTES_PER_SAMPLE + 1e6);

        let spectrum =
            if settings.curves { 8.0 * (4.0 * self.extent.fastest_hz).clamp(1e3, 16_384.0) + 4e3 } else { 0.0 };
        let passes = 1.0 + f64::from(settings.surrogate || settings.both_ends);
        let overlap = settings.overlap.unwrap_or(if settings.preset == Preset::Envelope { 0.5 } else { 0.0 });
        let is_merged = overlap == 0.0 && settings.order.unwrap_or(1) == 1 && settings.average != Some(Average::Mean);
        let fits = self.windows() * if is_merged { 0.05 } else { 1.0 / (1.0 - overlap) };
        let (channel_bytes, fhir_bytes, nanoseconds) = match settings.preset {
            Preset::Sleep => (60e3 * passes, 150e3, 500.0 * passes),
            Preset::LongRange => (32.0 * self.windows() + spectrum, 6e3, 80.0 + 4.0 * fits),
            _ => (8.0 * self.windows() + spectrum, 4e3, 5.0 + passes * fits),
        };
        let result = channels * (1e3 + channel_bytes + if self.fhir { fhir_bytes } else { 0.0 }) + 2.0 * name_bytes;
        demand(working, result, len * channels * nanoseconds)
    }

    fn windows(&self) -> f64 {
        match self.settings.windows.len() {
            0 if self.settings.preset.has_epochs() && !self.settings.native_rate => 53.0,
            0 => 160.0,
            count => count as f64,
        }
    }
}

fn sum_where<const N: usize>(terms: [(bool, f64); N]) -> f64 {
    terms.iter().filter(|(applies, _)| *applies).map(|(_, term)| term).sum()
}

fn demand(working: f64, result: f64, nanoseconds: f64) -> Demand {
    // Capped far above any limit, so that sums of demands cannot overflow.
    let whole = |amount: f64| amount.min(1e15) as u64;
    Demand {
        bytes: whole(working + COPIES * (result + FIXED_BYTES)),
        result_bytes: whole(result + FIXED_BYTES),
        time: Duration::from_nanos(whole(nanoseconds)),
        threads: None,
    }
}
