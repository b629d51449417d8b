//! File readers. A format is told by a file's content, and every one is read a block at a time.

mod edf;
mod egi;
mod fields;
mod opened;
mod stages;
mod store;

use std::fs::File;
use std::path::{Path, PathBuf};

use opened::Opened;
use store::Source;

use crate::recording::Recording;
use crate::{Error, ErrorCode, Limits, Result};

/// What a file may not say for itself.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Reading", about = None, long_about = None)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Sample rate of text and NPY files, which may carry none
    #[arg(long = "rate", value_name = "HZ")]
    pub rate_hz: Option<f64>,
    /// Sleep stages: a hypnogram EDF, WFDB .st, NSRR XML or text file [default: one beside the recording]
    #[arg(long, value_name = "FILE")]
    pub stages: Option<PathBuf>,
    /// The largest input that is accepted.
    #[command(flatten)]
    pub limits: Limits,
}

/// Opens a recording in any supported format. Errors, those of later reads too, name the file.
pub fn open(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    let opened = Source::open(path).and_then(|source| open_single_file(source, &options.limits));
    opened.and_then(|opened| opened.finish(Some(path), &options.limits)).map_err(|error| error.within(path.display()))
}

/// Opens an EDF, BDF or EGI simple binary file from its content alone: no path is ever opened.
pub fn open_upload(file: File, limits: &Limits) -> Result<Box<dyn Recording>> {
    open_single_file(Source::new(file)?, limits)?.finish(None, limits)
}

fn open_single_file(source: Source, limits: &Limits) -> Result<Opened> {
    let head = source.head(256)?;
    if edf::matches(&head) {
        edf::open(source, limits)
    } else if egi::matches(&head) {
        egi::open(source, limits)
    } else {
        Err(ErrorCode::UnsupportedFormat.because("not an EDF, BDF or EGI simple binary file"))
    }
}

fn damaged(message: impl Into<String>) -> Error {
    ErrorCode::DamagedFile.because(message)
}
