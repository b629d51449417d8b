//! Telling formats apart: by content first, and by extension only where content says nothing.

use std::path::{Path, PathBuf};

use super::errors::damaged;
use super::format::{Format, Open, Orphan, Parts, Signature, Verdict};
use super::head::Head;
use super::known::{self, FORMATS};
use super::{bids, foreign, gzip, paths};
use crate::{Error, ErrorCode, Result};

/// The format of the recording that `path` belongs to, and the path that stands for that recording.
pub(super) fn identify(path: &Path) -> Result<(&'static Format, PathBuf)> {
    if path.is_dir() {
        // Collecting drops a final slash, so that sidecars are looked for beside the folder.
        return Ok((of_folder(path)?, path.components().collect()));
    }
    let head = Head::read(path)?;
    match header_of(path).filter(|_| certain(&head).is_none()) {
        Some(header) => Ok((of_file(&header, &Head::read(&header)?)?, header)),
        None if gzip::matches(&head) => Ok((of_packed(path)?, path.to_owned())),
        None => Ok((of_file(path, &head)?, path.to_owned())),
    }
}

/// The format whose [`Signature::Certain`] the file has.
pub(super) fn certain(head: &Head) -> Option<&'static Format> {
    FORMATS.iter().find(|format| matches!(format.signature, Signature::Certain(fits) if fits(head)))
}

/// The format whose signature the file has. A known format that cannot be read is an error.
pub(super) fn by_signature(head: &Head) -> Result<Option<&'static Format>> {
    if let Some(format) = certain(head) {
        return Ok(Some(format));
    }
    if let Some(refusal) = foreign::refusal_by_content(head) {
        return Err(refusal);
    }
    Ok(FORMATS.iter().find(|format| matches!(format.signature, Signature::Likely(fits) if fits(head))))
}

/// The header that describes a file of bare samples or markers.
pub(super) fn header_of(path: &Path) -> Option<PathBuf> {
    let extension = paths::extension(path);
    let mut owners = parts_by_rank().filter(|parts| parts.extensions.iter().any(|(own, _)| *own == extension));
    owners.find_map(|parts| paths::with_extension(path, &[parts.header_extension]))
}

fn parts_by_rank() -> impl Iterator<Item = &'static Parts> {
    let mut all = Vec::from_iter(FORMATS.iter().filter_map(|format| format.parts.as_ref()));
    all.sort_by_key(|parts| parts.rank);
    all.into_iter()
}

fn of_folder(path: &Path) -> Result<&'static Format> {
    let found = FORMATS.iter().find(|format| matches!(format.signature, Signature::Folder(fits) if fits(path)));
    found.ok_or_else(|| {
        let names = known::listed(|format| if format.is_folder() { format.names } else { &[] });
        refused(format!("a folder, and no {names} recording: `eegdfa screen` takes folders"))
    })
}

fn of_packed(path: &Path) -> Result<&'static Format> {
    let (plain, head) = (gzip::plain_name(path), gzip::inner_head(path)?);
    let is_part = certain(&head).is_none() && header_of(&plain).is_some();
    match if is_part { None } else { Some(of_file(&plain, &head)?) } {
        Some(format) if matches!(format.open, Open::Content(_)) => Ok(format),
        _ => Err(refused("one of a recording's several files, in gzip: unpack them all first")),
    }
}

fn of_file(path: &Path, head: &Head) -> Result<&'static Format> {
    if head.bytes.is_empty() {
        return Err(damaged("the file is empty"));
    }
    if let Some(format) = by_signature(head)? {
        return Ok(format);
    }
    if let Some(format) = by_name(path, head)? {
        return Ok(format);
    }
    let found = FORMATS.iter().find(|format| matches!(format.signature, Signature::LastResort(fits) if fits(head)));
    found.ok_or_else(|| unrecognised(path))
}

/// What the name of a file with no signature decides, if anything.
fn by_name(path: &Path, head: &Head) -> Result<Option<&'static Format>> {
    if let Some(refusal) = foreign::refusal_by_name(path) {
        return Err(refusal);
    }
    if let Some(Orphan::Refused(message)) = as_orphan(path) {
        return Err(refused(message));
    }
    if bids::is_table(path) {
        return Err(refused("a BIDS table, not a recording"));
    }
    let Some(format) = known::with_extension(&paths::extension(path)) else { return Ok(None) };
    match (format.without_signature)(head) {
        Verdict::Open => Ok(Some(format)),
        Verdict::Damaged(reason) => Err(damaged(reason)),
        Verdict::Undecided => Ok(None),
    }
}

/// What the file is without a header, if it has the extension of a part.
fn as_orphan(path: &Path) -> Option<Orphan> {
    let extension = paths::extension(path);
    let mut all = parts_by_rank().flat_map(|parts| parts.extensions);
    all.find(|(own, _)| *own == extension).map(|&(_, orphan)| orphan)
}

fn unrecognised(path: &Path) -> Error {
    if as_orphan(path) == Some(Orphan::BareSamples) {
        let headers = Vec::from_iter(parts_by_rank().map(|parts| format!(".{}", parts.header_extension)));
        let headers = known::alternatives(&headers);
        return refused(format!("bare samples, and no {headers} header of the same name lies beside them"));
    }
    refused(format!("not {}", known::listed(|format| if format.is_folder() { &[] } else { format.names })))
}

fn refused(message: impl Into<String>) -> Error {
    ErrorCode::UnsupportedFormat.because(message)
}
