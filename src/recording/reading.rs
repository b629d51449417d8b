//! How a file was read.

use serde::{Deserialize, Serialize};

/// The reading options that a recording was opened with.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Reading {
    /// The sample rate, for a file that carries none.
    pub rate_hz: Option<f64>,
    /// `point` or `comma`.
    pub decimal: Option<String>,
    /// Whether a blank row of text is a missing sample.
    pub blank_is_missing: bool,
    /// The axis of an array that counts channels.
    pub channel_axis: Option<u32>,
    /// The array that was asked for in a MAT file.
    pub variable: Option<String>,
    /// The name of the file of sleep stages, without its folder.
    pub stages: Option<String>,
    /// `aasm`, `rk` or a mapping such as `0=N4,5=W`.
    pub stage_codes: Option<String>,
    /// The time that each row of a hypnogram covers.
    pub stage_epoch_s: Option<f64>,
}
