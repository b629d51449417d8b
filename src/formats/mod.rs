//! File readers. A format is told by a file's content, and every one is read a block at a time.

// Each reader describes its format in a constant `FORMAT`. `known` lists those, and everything else walks that list.
mod archive;
mod bids;
mod brainvision;
mod calendar;
mod detect;
mod edf;
mod eeglab;
mod egi;
mod errors;
mod fields;
mod foreign;
mod format;
mod head;
mod json;
mod known;
mod lines;
mod marked_file;
mod marks;
#[cfg(feature = "cli")]
mod marks_request;
mod mff;
mod npy;
mod open_file;
mod options;
mod paths;
mod positions;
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
use head::Head;
#[cfg(feature = "cli")]
pub(crate) use marks_request::MarksRequest;
pub use options::{DecimalMark, ReadOptions};
#[doc(hidden)]
pub use positions::read_positions;
pub use stage_codes::{StageCodes, StageMapping};
#[cfg(feature = "grpc")]
pub(crate) use stages::from_numbers as stages_from_numbers;
use store::Source;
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

/// Opens an EDF, BDF or EGI simple binary file from its content alone: no path is ever opened.
pub fn open_upload(file: File, limits: &Limits) -> Result<Box<dyn Recording>> {
    let source = Source::new(file)?;
    let format = detect::by_signature(&Head::of(&source)?).ok().flatten();
    let Some(upload) = format.and_then(|format| format.upload.as_ref()) else {
        let names = known::listed(|format| format.upload.as_ref().map_or(&[], |upload| upload.names));
        return Err(ErrorCode::UnsupportedFormat.because(format!("not an {names} file")));
    };
    (upload.open)(source, limits)?.with_marks_applied()?.finish(None, limits)
}

fn open_with_sidecars(path: &Path, options: &ReadOptions) -> Result<Box<dyn Recording>> {
    options.check()?;
    let (format, main) = detect::identify(path)?;
    let mut opened = (format.open)(&main, options)?;
    let own_rate = |rate_hz: f64| opened.header.channels.iter().any(|channel| channel.rate_hz == rate_hz);
    if let Some(rate_hz) = options.rate_hz.filter(|&rate_hz| !own_rate(rate_hz)) {
        let message = format!("--rate {rate_hz} is ignored: the file has its own sample rate");
        opened.header.warnings.push(Warning::new("rate_ignored", message));
    }
    bids::apply(&main, &mut opened);
    let mut opened = opened.with_marks_applied()?;
    stages::attach(&main, options, &mut opened)?;
    opened.header.reading = options.recorded();
    opened.finish(Some(path), &options.limits)
}
