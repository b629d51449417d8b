//! PhysioNet's WFDB records: a `.hea` header, and files of packed samples or further headers.

mod header;
mod packing;
mod segments;
mod signal_file;
mod single;

use std::path::{Path, PathBuf};

use header::{Record, words};
use packing::Packing;
use single::{channels, data_file, open_files, verify};

use super::format::{Format, Open, Orphan, Parts, Signature, Verdict};
use super::open_file::{OpenFile, TimeBase};
use super::paths;
use crate::recording::Header;
use crate::{Limits, Result};

pub(super) const FORMAT: Format = Format {
    names: &["WFDB"],
    signature: Signature::Likely(|head| head.text.as_deref().is_some_and(matches)),
    extensions: &["hea"],
    without_signature: |_| Verdict::Open,
    parts: Some(Parts {
        header_extension: "hea",
        rank: 2,
        extensions: &[("dat", Orphan::BareSamples), ("mat", Orphan::Unrelated)],
    }),
    companions,
    stands_for_recording: |path| !is_segment(path),
    upload: None,
    open: Open::Files(|path, options| open(path, &options.limits)),
};

/// Whether `text` starts with a record line and a signal line.
fn matches(text: &str) -> bool {
    let mut lines = header::content_lines(text).map(|(_, line)| words(line).0);
    let (Some([_, signals]), Some([file, layout])) = (lines.next(), lines.next()) else { return false };
    let format = layout.split(['x', ':', '+']).next().and_then(|code| Packing::of(code.parse().ok()?));
    signals.parse::<u16>().is_ok() && format.is_some() && file.to_lowercase().ends_with(".dat")
}

fn open(path: &Path, limits: &Limits) -> Result<OpenFile> {
    let record = Record::read(path, limits)?;
    let mut opened = if record.segments.is_empty() {
        let (store, frames, warning) = open_files(path, &record)?;
        let header = Header::continuous("WFDB", channels(&record, frames)?);
        OpenFile::new(Header { warnings: warning.into_iter().chain(verify(path, &record)?).collect(), ..header }, store)
    } else {
        segments::open(path, &record, limits)?
    };
    opened.time_base = TimeBase { start_s: record.start_s, day: record.day, frame_rate_hz: Some(record.frame_rate_hz) };
    Ok(opened)
}

fn companions(path: &Path) -> Vec<PathBuf> {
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
fn is_segment(path: &Path) -> bool {
    let stem = paths::stem(path);
    let masters = stem.char_indices().skip(1).map(|(end, _)| path.with_file_name(format!("{}.hea", &stem[..end])));
    let mut records = masters.filter_map(|master| Record::read(&master, &Limits::default()).ok());
    records.any(|record| record.segments.iter().any(|(name, _)| *name == stem))
}
