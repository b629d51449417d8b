//! What an analysis will cost, estimated from its description alone.
//!
//! Memory is an upper bound. Time is within a small factor of a recent core's, which is enough to order and refuse work.

use std::time::Duration;

use crate::analysis::description::{Cost, Signal};
use crate::analysis::two_region::DEFAULT_EPOCH_S;
use crate::analysis::{SAMPLES_AT_ONCE, SAMPLES_READ_AHEAD};
use crate::prepare::rates::LOWEST_RATE_TO_RESAMPLE_HZ;
use crate::recording::Channel;
use crate::settings::Settings;
use crate::simd::MAX_LANES;

/// A result exists three times over: as the library's, as a message and as bytes.
const COPIES: f64 = 3.0;
/// A result's settings, source and warnings.
const FIXED_BYTES: f64 = 32e3;
/// An epoch's indices and moments.
const EPOCH_BYTES: f64 = 1e3;
/// One Observation, with its codes and the longest channel name that it shows.
const FHIR_READING_BYTES: f64 = 1.5e3;
/// The indices and band powers of a summary, and the indices again for each of six sleep stages.
const SUMMARY_READINGS: f64 = 84.0;
/// Those of one epoch, which `Monitor` sends with each update.
const EPOCH_READINGS: f64 = 18.0;
/// The largest job of several epochs, with its staging.
const EPOCH_JOB_BYTES: f64 = 8e6;
/// Besides its channels, an epoch holds their reference and their sum.
const REFERENCE_ROWS: f64 = 2.0;
/// A thread stages a vector's worth of rows, and a filter or a transform needs room for twelve more.
const ROWS_PER_THREAD: f64 = MAX_LANES as f64 + 12.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Demand {
    /// Memory while it runs, the result's included.
    pub bytes: u64,
    /// The encoded result.
    pub result_bytes: u64,
    /// On one thread.
    pub time: Duration,
    /// Set if it fits its memory only on this many threads, and then without reading ahead.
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
        let on = |threads, reads_ahead| match self.settings.preset.has_epochs() {
            true => Self { threads, ..*self }.epochs((self.extent.seconds / epoch_s(self.settings)).max(1.0) as usize),
            false => Self { threads, ..*self }.whole(reads_ahead),
        };
        let at_ease = on(self.threads, true);
        if at_ease.bytes <= most_bytes {
            return at_ease;
        }
        let threads = (2..=self.threads).rev().find(|&threads| on(threads, false).bytes <= most_bytes).unwrap_or(1);
        Demand { threads: Some(threads), ..on(threads, false) }
    }

    /// Some epochs, and their summary.
    pub fn epochs(&self, count: usize) -> Demand {
        let count = count as f64;
        let channels = self.extent.channels;
        let cost = self.epoch_cost();
        let threads = count.min(self.threads as f64);
        let epoch_bytes = cost.working_bytes * (channels + REFERENCE_ROWS);
        let jobs_bytes = (count * epoch_bytes).min(threads * epoch_bytes.max(EPOCH_JOB_BYTES));
        let working = jobs_bytes + threads * ROWS_PER_THREAD * cost.working_bytes;
        // The summary is about as large as one more epoch.
        let result =
            (count + 1.0) * self.epoch_result_bytes() + self.fhir_bytes(channels * cost.readings + SUMMARY_READINGS);
        demand(working, result, count * channels * cost.nanoseconds)
    }

    pub fn epoch_result_bytes(&self) -> f64 {
        // With curves, the list of window sizes is about as large as one more channel.
        let channels_bytes = (self.extent.channels + 1.0) * self.epoch_cost().result_bytes + self.extent.name_bytes;
        channels_bytes + EPOCH_BYTES + self.fhir_bytes(EPOCH_READINGS)
    }

    fn whole(&self, reads_ahead: bool) -> Demand {
        let Extent { channels, samples, name_bytes, .. } = self.extent;
        let cost = self.cost(samples);
        let at_once = (SAMPLES_AT_ONCE as f64 / samples).floor().min(channels).min(self.threads as f64).max(1.0);
        // A name stands in the channel's figures, and may stand in a warning too.
        let result = channels * (cost.result_bytes + self.fhir_bytes(cost.readings)) + 2.0 * name_bytes;
        let ahead = if reads_ahead { ((channels - 1.0) * samples).min(SAMPLES_READ_AHEAD as f64) } else { 0.0 };
        let working =
            at_once * cost.working_bytes + self.threads as f64 * cost.joint_bytes + ahead * size_of::<f32>() as f64;
        demand(working, result, channels * cost.nanoseconds)
    }

    fn epoch_cost(&self) -> Cost {
        self.cost(epoch_s(self.settings) * self.extent.fastest_hz)
    }

    /// Of one channel.
    fn cost(&self, samples: f64) -> Cost {
        // Slower signals are never resampled, which is all that would make their rate count.
        let signal = Signal {
            samples,
            rate_hz: self.extent.fastest_hz.max(LOWEST_RATE_TO_RESAMPLE_HZ),
            channels: self.extent.channels,
        };
        (self.settings.preset.description().cost)(&self.settings.with_defaults(), signal)
    }

    fn fhir_bytes(&self, readings: f64) -> f64 {
        if self.fhir { readings * FHIR_READING_BYTES } else { 0.0 }
    }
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::service::server::ServerOptions;
    use crate::service::server::budget::Budget;
    use crate::settings::{Average, Preset, Reference};

    fn time(settings: &Settings) -> Duration {
        let channel = Channel::new("Cz", 250.0, 300_000);
        let extent = Extent::of([(&channel, channel.samples)].into_iter(), settings);
        Estimator { settings, extent, fhir: false, threads: 1 }.all(u64::MAX).time
    }

    #[test]
    fn a_default_costs_the_same_whether_or_not_it_is_spelt_out() {
        let unspoken = Settings { overlap: Some(0.0), ..Settings::new(Preset::Envelope) };
        assert_eq!(time(&unspoken), time(&Settings { average: Some(Average::Mean), ..unspoken.clone() }));
        for settings in Preset::ALL.iter().copied().map(Settings::new) {
            assert_eq!(time(&settings), time(&settings.with_defaults()), "{}", settings.preset);
        }
    }

    #[test]
    fn a_default_server_admits_a_day_at_256_hz_in_every_preset() {
        let channel = Channel::new("Cz", 256.0, 24 * 3600 * 256);
        let most_bytes = Budget::new(&ServerOptions::default()).work.largest();
        for &preset in Preset::ALL {
            let settings = &Settings { reference: Reference::Average, ..Settings::new(preset) };
            let extent = Extent::of([(&channel, channel.samples); 19].into_iter(), settings);
            let demand = Estimator { settings, extent, fhir: false, threads: 16 }.all(most_bytes);
            assert!(demand.bytes <= most_bytes, "{preset} needs {} bytes", demand.bytes);
        }
    }
}
