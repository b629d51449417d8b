//! What an analysis returns. These types are the JSON output, and the protobuf result mirrors them.

mod model;
mod two_region;
mod whole;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use model::ModelScores;
pub(crate) use model::Pair;
pub use two_region::{
    ChannelMeans, Epoch, EpochChannel, EpochFlag, Indices, Moments, Quartiles, Spectral, StageSummary, Summary,
    TwoRegion,
};
pub use whole::{
    Classic, ClassicChannel, Curve, Distribution, Increments, LongRange, LongRangeChannel, QExponential, QGaussian,
    Scale, Sleep, SleepChannel, SleepStage,
};

use crate::recording::Reading;
use crate::settings::Settings;
use crate::{BackendKind, Warning};

named_enum! {
    /// Why a channel was excluded or a value is absent.
    pub enum Reason {
        /// A sample is missing or not finite.
        MissingSamples = "missing_samples",
        /// The channel holds one value for too long.
        Flat = "flat",
        /// At least 1% of the samples sit at the converter's limits.
        Clipped = "clipped",
        /// The file, a sidecar or the caller marked the channel bad.
        MarkedBad = "marked_bad",
        /// The reference channel is itself unusable.
        ReferenceUnusable = "reference_unusable",
        /// Nothing but rounding error is left after detrending.
        NoFluctuation = "no_fluctuation",
        /// The two exponents differ by less than 0.1, so their lines have no reliable crossing.
        NoCrossover = "no_crossover",
        /// Fewer channels are usable than the value needs.
        TooFewChannels = "too_few_channels",
        /// A mean, moment, power or correlation that has to be positive is not.
        NotPositive = "not_positive",
        /// The value would be infinite.
        DivisionByZero = "division_by_zero",
        /// There are too few samples or points to fit.
        TooFewPoints = "too_few_points",
        /// The labels give no pair of channels that mirror each other.
        NoMirrorPairs = "no_mirror_pairs",
        /// The spectrum has no peak in the band.
        NoPeak = "no_peak",
        /// The optimiser did not settle.
        NoConvergence = "no_convergence",
    }
    or Unknown
}

/// The reason for each absent value of an object, by the value's name.
pub type Absent = BTreeMap<String, Reason>;

/// A value, or why there is none.
pub(crate) type Computed<T = f64> = Result<T, Reason>;

/// Returns the value, or notes under `name` why it is absent.
pub(crate) fn noted<T>(absent: &mut Absent, name: &str, value: Computed<T>) -> Option<T> {
    value.map_err(|reason| absent.insert(name.to_owned(), reason)).ok()
}

/// The result for one recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The caller's name for the recording; for a file, its path.
    pub id: String,
    /// The version of eegdfa that computed it.
    pub version: String,
    /// Where the fits ran.
    pub backend: BackendKind,
    /// The settings in force, with the preset's defaults and the reference filled in.
    pub settings: Settings,
    /// The options that the file was read with, if any was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reading: Option<Reading>,
    /// What was analysed.
    pub source: Source,
    /// The signals that were not.
    pub left_out: Vec<LeftOut>,
    /// What a reader should know.
    pub warnings: Vec<Warning>,
    /// Where the time went.
    pub timing: Timing,
    /// Where the recording lies in a cohort model, if one was given.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<ModelScores>,
    /// The figures. In JSON their fields stand at the top level, after `preset`.
    #[serde(flatten)]
    pub figures: Figures,
}

/// The figures of each preset.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "preset", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Figures {
    /// `two-region`.
    TwoRegion(Box<TwoRegion>),
    /// `two-region-2005`.
    #[serde(rename = "two-region-2005")]
    TwoRegion2005(Box<TwoRegion>),
    /// `long-range`.
    LongRange(LongRange),
    /// `sleep`.
    Sleep(Sleep),
    /// `classic`.
    Classic(Classic),
    /// `envelope`.
    Envelope(Classic),
}

impl Analysis {
    /// The figures of either epoch preset.
    pub fn two_region(&self) -> Option<&TwoRegion> {
        match &self.figures {
            Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) => Some(figures),
            _ => None,
        }
    }
}

/// The recording chain of the analysed channels. Where they differ, this holds the narrowest band.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Source {
    /// The file format; empty if there was no file.
    pub format: String,
    /// The rate that most of the channels were sampled at.
    pub rate_hz: f64,
    /// The rate that window sizes are counted in.
    pub analysis_rate_hz: f64,
    /// Seconds of signal within `--start` and `--duration`, without gaps.
    pub duration_s: f64,
    /// The number of channels.
    pub channels: u32,
    /// The unit of amplitudes; empty if it is unknown or mixed.
    pub unit: String,
    /// The header's high-pass corner.
    pub high_pass_hz: Option<f64>,
    /// The header's low-pass corner.
    pub low_pass_hz: Option<f64>,
    /// The header's notch.
    pub notch_hz: Option<f64>,
}

/// A signal that was not chosen for analysis.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// Why, in plain words.
    pub reason: String,
}

/// A chosen channel whose samples could not be used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Excluded {
    /// Its label.
    pub name: String,
    /// Its place among the recording's signals, from 0.
    pub index: u32,
    /// Why.
    pub reason: Reason,
}

/// Where a recording's time went. It is the one part of a result that differs from run to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// Waiting for a thread or a device.
    pub queue_ms: f64,
    /// Reading, preparing and fitting, added up over threads.
    pub compute_ms: f64,
    /// The most jobs, from any callers, in a device batch that held one of this recording's.
    pub batch_size: u32,
}

/// How well a straight line on log-log axes fits.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// The natural logarithm of the line's value at 1.
    pub intercept: f64,
    /// The standard error of its slope.
    pub standard_error: f64,
    /// The share of the variance that it explains.
    pub r_squared: f64,
}
