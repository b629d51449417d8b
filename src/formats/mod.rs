//! File readers. A format is told by a file's content, and every one is read a block at a time.

mod archive;
mod bids;
mod brainvision;
mod detect;
mod edf;
mod eeglab;
mod egi;
mod errors;
mod fields;
mod foreign;
mod json;
mod lines;
mod mff;
mod npy;
mod opened;
mod options;
mod paths;
mod positions;
mod stage_marks;
mod stages;
mod store;
mod text;
mod wfdb;
mod xml;

use std::fs::File;
use std::path::Path;

pub(crate) use archive::{companions, is_recording};
use detect::Format;
use opened::Opened;
pub use options::{DecimalMark, ReadOptions, StageCodes};
pub(crate) use positions::read_positions;
use store::Source;
pub(crate) use text::{Table, read_table};

use crate::recording::Recording;
use crate::{ErrorCode, Limits, Result, Warning};

/// Opens a recording in any supported format, with its BIDS sidecars and sleep stages.
///
/// Errors, those of later reads too, name the file.
pub fn open(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    open_with_sidecars(path, options).map_err(|error| error.within(path.display()))
}

/// Opens an EDF, BDF or EGI simple binary file from its content alone: no path is ever opened.
pub fn open_upload(file: File, limits: &Limits) -> Result<Box<dyn Recording>> {
    let source = Source::new(file)?;
    let opened = match Format::of_content(&source.head(detect::HEAD_BYTES)?) {
        Ok(Some(Format::Edf)) => edf::open(source, limits),
        Ok(Some(Format::Egi)) => egi::open(source, limits),
        _ => Err(ErrorCode::UnsupportedFormat.because("not an EDF, BDF or EGI simple binary file")),
    };
    opened?.finish(None, limits)
}

fn open_with_sidecars(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    options.check()?;
    let (format, main) = detect::identify(path)?;
    let mut opened = open_as(format, &main, options)?;
    let own_rate = |rate_hz: f64| opened.header.channels.iter().any(|channel| channel.rate_hz == rate_hz);
    if let Some(rate_hz) = options.rate_hz.filter(|&rate_hz| !own_rate(rate_hz)) {
        let message = format!("--rate {rate_hz} is ignored: the file has its own sample rate");
        opened.header.warnings.push(Warning::new("rate_ignored", message));
    }
    bids::apply(&main, &mut opened.header);
    stages::attach(&main, options, &mut opened)?;
    opened.finish(Some(path), &options.limits)
}

fn open_as(format: Format, path: &Path, options: &ReadOptions) -> Result<Opened> {
    let limits = &options.limits;
    match format {
        Format::Edf => edf::open(Source::open(path)?, limits),
        Format::Egi => egi::open(Source::open(path)?, limits),
        Format::Mff => mff::open(path, limits),
        Format::Wfdb => wfdb::open(path, limits),
        Format::BrainVision => brainvision::open(path, limits),
        Format::Eeglab => eeglab::open(path, limits),
        Format::Npy => npy::open(Source::open(path)?, options),
        Format::Text => text::open(&Source::open(path)?, options),
    }
}
