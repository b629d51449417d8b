//! What a file may not say for itself.

use std::path::PathBuf;

use super::fields::positive;
use super::paths;
use super::stage_codes::StageCodes;
use crate::recording::Reading;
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
    /// The axis of an array or a text table that counts channels [default: the much shorter one]
    #[cfg_attr(feature = "grpc", arg(long, value_name = "0|1"))]
    pub channel_axis: Option<usize>,
    /// The array to read from a MAT file with several: its name, such as rest.data, or its number, such as '#2'
    #[cfg_attr(feature = "grpc", arg(long, value_name = "NAME"))]
    pub variable: Option<String>,
    /// Sleep stages: a hypnogram EDF, WFDB .st, NSRR XML or text file [default: one beside the recording]
    #[cfg_attr(feature = "grpc", arg(long, value_name = "FILE"))]
    pub stages: Option<PathBuf>,
    /// What the numbers in a text hypnogram stand for: a name, or any mapping such as 5=W,4=R,3=N1,2=N2,1=N3
    #[cfg_attr(feature = "grpc", arg(long, value_name = "CODES", value_parser = super::stage_codes::flag::Parser))]
    pub stage_codes: Option<StageCodes>,
    /// Time that each row of a text hypnogram covers [default: 30]
    #[cfg_attr(feature = "grpc", arg(long = "stage-epoch", value_name = "SECONDS"))]
    pub stage_epoch_s: Option<f64>,
    /// The largest input that is accepted.
    #[cfg_attr(feature = "grpc", command(flatten))]
    pub limits: Limits,
}

impl ReadOptions {
    /// The options that were given, for a result to record.
    pub(super) fn recorded(&self) -> Option<Reading> {
        let reading = Reading {
            rate_hz: self.rate_hz,
            decimal: self.decimal.map(|mark| mark.to_string()),
            blank_is_missing: self.blank_is_missing,
            channel_axis: self.channel_axis.map(|axis| axis as u32),
            variable: self.variable.clone(),
            stages: self.stages.as_deref().map(paths::name),
            stage_codes: self.stage_codes.map(String::from),
            stage_epoch_s: self.stage_epoch_s,
        };
        (reading != Reading::default()).then_some(reading)
    }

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
