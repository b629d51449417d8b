//! What a preset expects one channel to cost, which lets a server order and refuse work before it has any samples.

use crate::analysis::whole::SEGMENT_LENGTHS;
use crate::engine::{Detrending, Plan, default_windows};
use crate::settings::{Reference, Settings};

/// Transforms, filters and a reader's block, whatever the length.
const FIXED_WORKING_BYTES: f64 = 4e6;
const NARROW_BYTES: f64 = size_of::<f32>() as f64;
const WIDE_BYTES: f64 = size_of::<f64>() as f64;
/// The fits at the top of the rows, and the engine's tables, come to less than this for each sample.
const ENGINE_BYTES: f64 = 2.0;
/// The direct kernel holds a profile in float64, with the sums of its windows.
const DIRECT_BYTES: f64 = 2.0 * WIDE_BYTES;

// Nanoseconds per sample.
const READING_TIME: f64 = 1.5;
const REFERENCE_TIME: f64 = 1.5;
const NOTCH_TIME: f64 = 3.0;
const SPECTRUM_TIME: f64 = 3.0;

/// A channel's exponents, fits and reasons.
const FIXED_RESULT_BYTES: f64 = 1e3;
/// A spectrum has half its segment's points, each of two float64. An autocorrelation adds a hundred more.
const CURVES_BYTES: f64 = 8.0 * *SEGMENT_LENGTHS.end() as f64 + 4e3;

/// One channel's share of an epoch, or of a whole recording.
#[derive(Clone, Copy)]
pub(crate) struct Signal {
    pub samples: f64,
    pub rate_hz: f64,
    /// In the recording.
    pub channels: f64,
}

/// Sizes are upper bounds. Time is within a small factor of one recent core's.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub nanoseconds: f64,
    /// Memory while the channel is being worked on.
    pub working_bytes: f64,
    /// Memory for each thread, in a preset that works on all channels together.
    pub joint_bytes: f64,
    /// The channel's part of the encoded result, without its name.
    pub result_bytes: f64,
    /// The number of its FHIR Observations.
    pub readings: f64,
}

impl Cost {
    /// Reading a whole channel, and holding so many series of its length at once.
    pub fn of_reading(settings: &Settings, signal: Signal, series_held: usize) -> Self {
        let is_referenced = !matches!(settings.reference, Reference::Auto | Reference::None);
        let per_sample = READING_TIME
            + if is_referenced { REFERENCE_TIME } else { 0.0 }
            + if settings.notch_hz.is_some() { NOTCH_TIME } else { 0.0 };
        let bytes = NARROW_BYTES * series_held as f64 + if is_referenced { WIDE_BYTES } else { 0.0 };
        Self {
            nanoseconds: signal.samples * per_sample,
            working_bytes: signal.samples * bytes + FIXED_WORKING_BYTES,
            joint_bytes: 0.0,
            result_bytes: 0.0,
            readings: 0.0,
        }
    }

    /// Reading a whole channel, and fitting so many series of its length. No more than two are held at once.
    pub fn of_curves(settings: &Settings, signal: Signal, detrending: Detrending, series: usize) -> Self {
        let fits = series * if settings.both_ends { 2 } else { 1 };
        let reading = Self::of_reading(settings, signal, fits.min(2));
        let sizes = match &settings.windows[..] {
            [] => default_windows(0, signal.samples as usize),
            given => given.iter().map(|&size| size as usize).collect(),
        };
        let plan = Plan::new(sizes, detrending);
        let per_sample =
            fits as f64 * plan.nanoseconds_per_sample() + if settings.curves { SPECTRUM_TIME } else { 0.0 };
        let engine_bytes = ENGINE_BYTES + if plan.widens() { DIRECT_BYTES } else { 0.0 };
        let curves = if settings.curves { CURVES_BYTES.min(32.0 * signal.rate_hz + 12e3) } else { 0.0 };
        Self {
            nanoseconds: reading.nanoseconds + signal.samples * per_sample,
            working_bytes: reading.working_bytes + signal.samples * engine_bytes,
            result_bytes: FIXED_RESULT_BYTES + WIDE_BYTES * (series * plan.sizes().len()) as f64 + curves,
            readings: series as f64,
            ..reading
        }
    }
}
