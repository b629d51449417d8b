//! File readers. A format is told by a file's content, and every one is read a block at a time.

// Each reader describes its format in a constant `FORMAT`. `known` lists those, and everything else walks that list.
mod archive;
mod axes;
mod bids;
mod brainvision;
mod calendar;
mod content;
mod detect;
mod edf;
mod eeglab;
mod egi;
mod errors;
mod fields;
mod fif;
mod foreign;
mod format;
mod gzip;
mod head;
mod json;
mod known;
mod lines;
mod marked_file;
mod marks;
#[cfg(feature = "cli")]
mod marks_request;
mod mat;
mod matlab;
mod matrix;
mod mff;
mod nihon_kohden;
mod npy;
mod open_file;
mod options;
mod paths;
mod persyst;
mod positions;
mod sections;
mod stage_codes;
mod stage_marks;
mod stages;
mod store;
mod text;
mod wfdb;
mod xml;

use std::fs::File;
use std::path::Path;

// The hidden items serve the command and the fuzzer.
#[doc(hidden)]
pub use archive::{companions, is_recording};
use content::Content;
use format::Open;
use head::Head;
#[cfg(feature = "cli")]
pub(crate) use marks_request::MarksRequest;
use open_file::OpenFile;
pub use options::{DecimalMark, ReadOptions};
#[doc(hidden)]
pub use positions::read_positions;
pub use stage_codes::{StageCodes, StageMapping};
#[cfg(feature = "grpc")]
pub(crate) use stages::from_numbers as stages_from_numbers;
use store::{Allowance, Reserve, Source};
#[doc(hidden)]
pub use text::{Table, read_table};

use crate::recording::Recording;
use crate::{ErrorCode, Limits, Result, Warning};

/// Raise it when a reader's correction changes results, so that a screening can tell which of its rows are older.
pub(crate) const READER_REVISION: u32 = 1;

/// Opens a recording in any supported format, with its BIDS sidecars and sleep stages.
///
/// Errors, those of later reads too, name the file.
pub fn open(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    open_with_sidecars(path, options).map_err(|error| error.within(path.display()))
}

/// Opens a file in one of the binary one-file formats, in gzip or not, from its content alone: no path is ever opened.
pub fn open_upload(file: File, limits: &Limits) -> Result<Box<dyn Recording>> {
    open_upload_with(file, &ReadOptions { limits: *limits, ..ReadOptions::default() }, &|_| Ok(()))
}

/// [`open_upload`] with options. `reserve` is asked for the disk that unpacking takes.
pub(crate) fn open_upload_with(file: File, options: &ReadOptions, reserve: Reserve) -> Result<Box<dyn Recording>> {
    options.check()?;
    let allowance = Allowance::reserving(&options.limits, reserve);
    let content = Content::new(Source::new(file)?, None, &allowance)?;
    let format = detect::by_signature(&Head::of(&content.source)?).ok().flatten();
    let Some(Open::Content(open)) = format.filter(|format| format.upload.is_some()).map(|format| format.open) else {
        let names = known::listed(|format| format.upload.unwrap_or_default());
        return Err(ErrorCode::UnsupportedFormat.because(format!("not an {names} file")));
    };
    let mut opened = open(&content, options)?;
    note_options(&mut opened, options);
    opened.with_marks_applied()?.finish(None, &options.limits)
}

fn open_with_sidecars(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    options.check()?;
    let (format, main) = detect::identify(path)?;
    let allowance = Allowance::new(&options.limits);
    let mut opened = match format.open {
        Open::Files(open) => open(&main, options)?,
        Open::Content(open) => open(&Content::new(Source::open(&main)?, Some(&main), &allowance)?, options)?,
    };
    let main = gzip::plain_name(&main);
    note_options(&mut opened, options);
    bids::apply(&main, &mut opened);
    let mut opened = opened.with_marks_applied()?;
    stages::attach(&main, options, &mut opened)?;
    opened.finish(Some(path), &options.limits)
}

/// Records the options, and warns of a rate that the file overrules.
fn note_options(opened: &mut OpenFile, options: &ReadOptions) {
    opened.header.reading = options.recorded();
    let own_rate = |rate_hz: f64| opened.header.channels.iter().any(|channel| channel.rate_hz == rate_hz);
    if let Some(rate_hz) = options.rate_hz.filter(|&rate_hz| !own_rate(rate_hz)) {
        let message = format!("--rate {rate_hz} is ignored: the file has its own sample rate");
        opened.header.warnings.push(Warning::new("rate_ignored", message));
    }
}
