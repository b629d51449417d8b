//! A record of one segment: its signals, from the files that its header names.

use std::path::{Path, PathBuf};

use super::header::{Record, Signal};
use super::signal_file::{SignalFile, UnstoredSignals};
use crate::formats::errors::damaged;
use crate::formats::open_file::whole_units;
use crate::formats::paths;
use crate::formats::store::SideBySide;
use crate::recording::Channel;
use crate::{ErrorCode, Result, Warning};

/// The record's signals, how many frames all of them have, and a warning if the header claims more.
pub(super) fn open_files(path: &Path, record: &Record) -> Result<(SideBySide, u64, Option<Warning>)> {
    let mut store = SideBySide::default();
    let mut held = None::<u64>;
    let mut first = 1;
    for signals in record.signals.chunk_by(|a, b| a.file == b.file) {
        if let Some(packing) = signals[0].packing {
            let found = data_file(path, record, &signals[0].file);
            let file =
                SignalFile::open(paths::open_data(found.as_deref(), &format!("signal {first}"))?, packing, signals)?;
            held = Some(held.map_or(file.frames, |held| held.min(file.frames)));
            store.push(signals.len(), file);
        } else {
            store.push(signals.len(), UnstoredSignals);
        }
        first += signals.len();
    }
    let held = held.ok_or_else(|| ErrorCode::NoChannels.because("the record stores no signals"))?;
    // Records often share a file and use only its start.
    let (frames, warning) = whole_units(held.min(record.frames.unwrap_or(held)), 1, record.frames, "samples");
    Ok((store, frames, warning))
}

/// A warning if a signal does not add up to its checksum, or its file may be another record's.
pub(super) fn verify(path: &Path, record: &Record) -> Result<Option<Warning>> {
    for signals in record.signals.chunk_by(|a, b| a.file == b.file) {
        let Some(packing) = signals[0].packing else { continue };
        let found = data_file(path, record, &signals[0].file);
        // A checksum is over the stated length. Whether it is taken before or after a skew, writers differ.
        let is_checkable = |signal: &Signal| signal.checksum.is_some() && signal.skew == 0;
        if let Some(frames) = record.frames.filter(|_| signals.iter().any(is_checkable)) {
            let file = SignalFile::open(paths::open_data(found.as_deref(), "a signal")?, packing, signals)?;
            let sums = if frames <= file.frames { file.checksums(frames)? } else { Vec::new() };
            let wrong = signals.iter().zip(sums).find(|&(one, sum)| is_checkable(one) && one.checksum != Some(sum));
            if let Some((Signal { channel, .. }, _)) = wrong {
                let cause = "the data file is damaged, or is not this header's";
                let message = format!("the samples of {:?} do not match their checksum: {cause}", channel.name);
                return Ok(Some(Warning::new("checksum", message)));
            }
        }
        // Records may share a file, so only a choice between two files is worth a word.
        if found != paths::named_beside(path, &signals[0].file) {
            return Ok(paths::doubt_about(path, &signals[0].file, found.as_deref()));
        }
    }
    Ok(None)
}

/// Only a record with a single file of samples can be followed through a renaming.
pub(super) fn data_file(path: &Path, record: &Record, named: &str) -> Option<PathBuf> {
    if record.signals.iter().all(|signal| signal.file == named) {
        paths::companion(path, named, &["dat"])
    } else {
        paths::named_beside(path, named)
    }
}

pub(super) fn channels(record: &Record, frames: u64) -> Result<Vec<Channel>> {
    let channel = |signal: &Signal| {
        let samples =
            frames.checked_mul(signal.per_frame).ok_or_else(|| damaged("the samples per frame are impossible"))?;
        Ok(Channel { samples, ..signal.channel.clone() })
    };
    record.signals.iter().map(channel).collect()
}
