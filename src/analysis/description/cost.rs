//! What a preset expects one channel to cost, which lets a server order and refuse work before it has any samples.

use crate::analysis::whole::SEGMENT_LENGTHS;
use crate::engine::Detrending;
use crate::settings::Settings;

/// A channel, its reference and up to six working copies, all in float64.
const WORKING_BYTES_PER_SAMPLE: f64 = 64.0;
/// Transforms, filters and a reader's block, whatever the length.
const FIXED_WORKING_BYTES: f64 = 1e6;
/// Eight default sizes to the octave, over the twenty octaves of a day's recording.
const MOST_DEFAULT_WINDOWS: usize = 160;
const READING_NANOSECONDS_PER_SAMPLE: f64 = 5.0;
/// A channel's exponents, fits and reasons.
const FIXED_RESULT_BYTES: f64 = 1e3;
/// A spectrum has half its segment's points, each of two float64. An autocorrelation adds a hundred more.
const CURVES_BYTES: f64 = 8.0 * *SEGMENT_LENGTHS.end() as f64 + 4e3;

/// One channel's share of an epoch, or of a whole recording.
#[derive(Clone, Copy)]
pub(crate) struct Signal {
    pub samples: f64,
    pub rate_hz: f64,
}

/// Sizes are upper bounds. Time is within a small factor of one recent core's.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub nanoseconds: f64,
    /// Memory while the channel is being worked on.
    pub working_bytes: f64,
    /// The channel's part of the encoded result, without its name.
    pub result_bytes: f64,
    /// The number of its FHIR Observations.
    pub readings: f64,
}

impl Signal {
    /// The memory that a whole-recording preset needs to work on it.
    pub fn whole_working_bytes(self) -> f64 {
        self.samples * WORKING_BYTES_PER_SAMPLE + FIXED_WORKING_BYTES
    }
}

impl Cost {
    /// Reading a channel, and fitting so many series of its length.
    pub fn of_curves(settings: &Settings, signal: Signal, detrending: Detrending, series: usize) -> Self {
        let windows = if settings.windows.is_empty() { MOST_DEFAULT_WINDOWS } else { settings.windows.len() };
        let passes = series as f64 * if settings.both_ends { 2.0 } else { 1.0 };
        let per_sample = READING_NANOSECONDS_PER_SAMPLE + passes * detrending.nanoseconds_per_sample(windows);
        let curves = if settings.curves { CURVES_BYTES.min(32.0 * signal.rate_hz + 12e3) } else { 0.0 };
        Self {
            nanoseconds: signal.samples * per_sample,
            working_bytes: signal.whole_working_bytes(),
            result_bytes: FIXED_RESULT_BYTES + (8 * series * windows) as f64 + curves,
            readings: series as f64,
        }
    }
}
