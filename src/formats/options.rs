//! What a file may not say for itself.

use std::path::PathBuf;

use super::fields::positive;
use crate::{ErrorCode, Limits, Result};

named_enum! {
    /// What separates a number's whole part from its fraction.
    pub enum DecimalMark {
        /// 1.5
        Point = "point",
        /// 1,5
        Comma = "comma",
    }
}

named_enum! {
    /// What the numbers in a text hypnogram stand for.
    pub enum StageCodes {
        /// 0 is wake, 1 to 3 are N1 to N3, and 4 is REM
        Aasm = "aasm",
        /// 0 is wake, 1 to 4 are stages 1 to 4, and 5 is REM
        Rk = "rk",
    }
}

/// What a file may not say for itself, and the limits on what it may claim.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "grpc", derive(clap::Args))]
#[cfg_attr(feature = "grpc", command(next_help_heading = "Reading", about = None, long_about = None))]
#[non_exhaustive]
pub struct ReadOptions {
    /// Sample rate of text, NPY and MAT files, which may carry none
    #[cfg_attr(feature = "grpc", arg(long = "rate", value_name = "HZ"))]
    pub rate_hz: Option<f64>,
    /// Decimal mark of a text file that could have either
    #[cfg_attr(feature = "grpc", arg(long, value_name = "MARK"))]
    pub decimal: Option<DecimalMark>,
    /// Read a blank row of a text file as a missing sample, and do not skip it
    #[cfg_attr(feature = "grpc", arg(long))]
    pub blank_is_missing: bool,
    /// The axis of an NPY or MAT array that counts channels [default: the much shorter one]
    #[cfg_attr(feature = "grpc", arg(long, value_name = "0|1"))]
    pub channel_axis: Option<usize>,
    /// The array to read from a MAT file with several: its name, such as rest.data, or its number, such as '#2'
    #[cfg_attr(feature = "grpc", arg(long, value_name = "NAME"))]
    pub variable: Option<String>,
    /// Sleep stages: a hypnogram EDF, WFDB .st, NSRR XML or text file [default: one beside the recording]
    #[cfg_attr(feature = "grpc", arg(long, value_name = "FILE"))]
    pub stages: Option<PathBuf>,
    /// What the numbers in a text hypnogram stand for
    #[cfg_attr(feature = "grpc", arg(long, value_name = "CODES"))]
    pub stage_codes: Option<StageCodes>,
    /// Time that each row of a text hypnogram covers [default: 30]
    #[cfg_attr(feature = "grpc", arg(long = "stage-epoch", value_name = "SECONDS"))]
    pub stage_epoch_s: Option<f64>,
    /// The largest input that is accepted.
    #[cfg_attr(feature = "grpc", command(flatten))]
    pub limits: Limits,
}

impl ReadOptions {
    /// Refuses values that make no sense for any file.
    pub fn check(&self) -> Result<()> {
        let rules = [
            (self.rate_hz.iter().all(positive), "`rate_hz` must be more than 0 Hz"),
            (self.channel_axis.is_none_or(|axis| axis < 2), "`channel_axis` must be 0 or 1"),
            (self.stage_epoch_s.iter().all(positive), "`stage_epoch_s` must be more than 0 seconds"),
        ];
        rules
            .iter()
            .find(|(holds, _)| !holds)
            .map_or(Ok(()), |(_, rule)| Err(ErrorCode::InvalidSettings.because(*rule)))
    }
}
