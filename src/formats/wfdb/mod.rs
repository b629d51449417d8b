//! PhysioNet's WFDB records: a `.hea` header, and files of packed samples or further headers.

mod header;
mod packing;
mod segments;
mod signal_file;

use std::path::{Path, PathBuf};

use header::{Record, words};
use packing::Packing;
use signal_file::{Absent, SignalFile};

use super::opened::{Clock, Opened, whole_units};
use super::store::Bundle;
use super::{damaged, paths};
use crate::recording::{Channel, Header};
use crate::{ErrorCode, Limits, Result, Warning};

pub(super) const FLAC: &str = "FLAC-coded WFDB signals (wfdb's wrsamp can write them again in format 16)";

/// Whether `text` starts with a record line and a signal line.
pub(super) fn matches(text: &str) -> bool {
    let mut lines = header::lines(text).map(|(_, line)| words(line).0);
    let (Some([_, signals]), Some([file, layout])) = (lines.next(), lines.next()) else { return false };
    let format = layout.split(['x', ':', '+']).next().and_then(|code| Packing::of(code.parse().ok()?));
    signals.parse::<u16>().is_ok() && format.is_some() && file.to_lowercase().ends_with(".dat")
}

pub(super) fn open(path: &Path, limits: &Limits) -> Result<Opened> {
    let record = Record::read(path, limits)?;
    let mut opened = if record.segments.is_empty() {
        let (store, frames, warning) = open_files(path, &record)?;
        let header = Header::continuous("WFDB", channels(&record, frames)?);
        Opened::new(Header { warnings: warning.into_iter().collect(), ..header }, store)
    } else {
        segments::open(path, &record, limits)?
    };
    opened.clock = Clock { start_s: record.start_s, frame_rate_hz: Some(record.frame_rate_hz) };
    Ok(opened)
}

/// The record's signals, how many frames all of them have, and a warning if the header claims more.
fn open_files(path: &Path, record: &Record) -> Result<(Bundle, u64, Option<Warning>)> {
    let (mut store, mut held) = (Bundle::default(), None::<u64>);
    let mut first = 1;
    for signals in record.signals.chunk_by(|a, b| a.file == b.file) {
        if let Some(packing) = signals[0].packing {
            let found = data_file(path, record, &signals[0].file);
            let file =
                SignalFile::open(paths::open_data(found.as_deref(), &format!("signal {first}"))?, packing, signals)?;
            held = Some(held.map_or(file.frames, |held| held.min(file.frames)));
            store.push(signals.len(), file);
        } else {
            store.push(signals.len(), Absent);
        }
        first += signals.len();
    }
    let held = held.ok_or_else(|| ErrorCode::NoChannels.because("the record stores no signals"))?;
    // Records often share a file and use only its start.
    let (frames, warning) = whole_units(held.min(record.frames.unwrap_or(held)), 1, record.frames, "samples");
    Ok((store, frames, warning))
}

/// Only a record with a single file of samples can be followed through a renaming.
fn data_file(path: &Path, record: &Record, named: &str) -> Option<PathBuf> {
    if record.signals.iter().all(|signal| signal.file == named) {
        paths::companion(path, named, &["dat"])
    } else {
        paths::named_beside(path, named)
    }
}

fn channels(record: &Record, frames: u64) -> Result<Vec<Channel>> {
    let channel = |signal: &header::Signal| {
        let samples =
            frames.checked_mul(signal.per_frame).ok_or_else(|| damaged("the samples per frame are impossible"))?;
        Ok(Channel { samples, ..signal.channel.clone() })
    };
    record.signals.iter().map(channel).collect()
}

pub(super) fn companions(path: &Path) -> Vec<PathBuf> {
    let read = |path: &Path| Record::read(path, &Limits { max_channels: usize::MAX, ..Limits::default() }).ok();
    let segments = read(path).map(|master| master.segments).unwrap_or_default();
    let mut files: Vec<_> = segments
        .iter()
        .filter(|(name, _)| name != "~")
        .filter_map(|(name, _)| segments::header_file(path, name))
        .collect();
    for header in [&files[..], &[path.to_owned()]].concat() {
        if let Some(record) = read(&header) {
            let stored = record.signals.iter().filter(|signal| signal.packing.is_some());
            files.extend(stored.filter_map(|signal| data_file(&header, &record, &signal.file)));
        }
    }
    files
}

/// Whether a multi-segment record lists this header. Segments are named after their record, as in `041s01`.
pub(super) fn is_segment(path: &Path) -> bool {
    let stem = paths::stem(path);
    let masters = stem.char_indices().skip(1).map(|(end, _)| path.with_file_name(format!("{}.hea", &stem[..end])));
    let mut records = masters.filter_map(|master| Record::read(&master, &Limits::default()).ok());
    records.any(|record| record.segments.iter().any(|(name, _)| *name == stem))
}
