//! Telling formats apart: by content first, and by extension only where content says nothing.

use std::path::{Path, PathBuf};

use super::errors::{damaged, unsupported};
use super::store::Source;
use super::{bids, brainvision, edf, egi, foreign, lines, paths, wfdb};
use crate::{ErrorCode, Result};

/// How much of a file's start tells its format.
pub(super) const HEAD_BYTES: u64 = 4096;

/// Signatures of recordings that another program must convert: offset, bytes and name.
const FOREIGN: [(usize, &[u8], &str); 14] = [
    (0, b"\0\0\0\x64\0\0\0\x1f", "FIF files"),
    (0, b"EEG-1100", "Nihon Kohden files"),
    (0, b"EEG-1200", "Nihon Kohden files"),
    (0, b"EEG-2100", "Nihon Kohden files"),
    (0, b"DAE-2100", "Nihon Kohden files"),
    (0, b"QI-403A", "Nihon Kohden files"),
    (0, b"[FileInfo]", "Persyst files"),
    (128, b"DICM", "DICOM files"),
    (0, b"fLaC", foreign::FLAC_WFDB),
    (0, b"MATLAB 7.3", "MAT v7.3 files (EEGLAB can save with -v7 instead)"),
    (0, b"\x89HDF\r\n", "HDF5 files"),
    (0, b"GDF ", "GDF files"),
    (0, b"XDF:", "XDF files"),
    (0, b"Version 3.0\0", "Neuroscan files"),
];

/// Signatures of files that are no recording as they stand, and what to do.
const WRAPPED: [(&[u8], &str); 4] = [
    (b"\x1f\x8b", "the file is gzip-compressed: unpack it first"),
    (b"PK\x03\x04", "the file is a zip archive, NPZ file or workbook: unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "the file is an Office document: save it as CSV"),
    (b"version https://git-lfs", "the file is a Git LFS pointer: fetch its content first"),
];

/// The extensions of files that go with a header, and of that header.
const PARTS: [(&[&str], &str); 3] =
    [(&["eeg", "dat", "seg", "vmrk"], "vhdr"), (&["dat", "mat"], "hea"), (&["fdt", "dat"], "set")];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Edf,
    Egi,
    Mff,
    Wfdb,
    BrainVision,
    Eeglab,
    Npy,
    Text,
}

impl Format {
    /// The format whose signature `head` starts with. A known format that cannot be read is an error.
    pub fn of_content(head: &[u8]) -> Result<Option<Self>> {
        let at = |offset: usize, signature: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(signature));
        if edf::matches(head) {
            return Ok(Some(Self::Edf));
        }
        if let Some((_, _, name)) = FOREIGN.iter().find(|(offset, signature, _)| at(*offset, signature)) {
            return Err(unsupported(name));
        }
        if let Some((_, advice)) = WRAPPED.iter().find(|(signature, _)| at(0, signature)) {
            return Err(ErrorCode::UnsupportedFormat.because(*advice));
        }
        let text = lines::preview(head).unwrap_or_default();
        let signatures = [
            (egi::matches(head), Self::Egi),
            (at(0, b"\x93NUMPY"), Self::Npy),
            (at(124, b"\0\x01IM") || at(124, b"\x01\0MI"), Self::Eeglab),
            (brainvision::matches(&text), Self::BrainVision),
            (wfdb::matches(&text), Self::Wfdb),
        ];
        Ok(signatures.iter().find(|(matches, _)| *matches).map(|&(_, format)| format))
    }
}

/// The format of the recording that `path` belongs to, and the path that stands for that recording.
pub(super) fn identify(path: &Path) -> Result<(Format, PathBuf)> {
    if path.is_dir() {
        if paths::extension(path) == "mff" || path.join("signal1.bin").is_file() {
            return Ok((Format::Mff, path.components().collect()));
        }
        return Err(
            ErrorCode::UnsupportedFormat.because("a folder, and no MFF recording: `eegdfa screen` takes folders")
        );
    }
    let head = Source::open(path)?.head(HEAD_BYTES)?;
    // Bare samples can start with any short signature, so their header decides.
    let header = header_of(path).filter(|_| !edf::matches(&head));
    let (path, head) = match header {
        Some(header) => (header.clone(), Source::open(&header)?.head(HEAD_BYTES)?),
        None => (path.to_owned(), head),
    };
    if head.is_empty() {
        return Err(damaged("the file is empty"));
    }
    let format = Format::of_content(&head)?.map_or_else(|| without_signature(&path, &head), Ok)?;
    Ok((format, path))
}

/// The header that describes a file of bare samples or markers.
pub(super) fn header_of(path: &Path) -> Option<PathBuf> {
    let extension = paths::extension(path);
    let mut owners = PARTS.iter().filter(|(parts, _)| parts.contains(&extension.as_str()));
    owners.find_map(|(_, header)| paths::with_extension(path, &[header]))
}

fn without_signature(path: &Path, head: &[u8]) -> Result<Format> {
    let has_lines =
        lines::preview(head).is_some_and(|text| text.contains(['\n', '\r']) || head.len() < HEAD_BYTES as usize);
    let refuse = |message: &str| Err(ErrorCode::UnsupportedFormat.because(message));
    match paths::extension(path).as_str() {
        "hea" => Ok(Format::Wfdb),
        "vhdr" => Ok(Format::BrainVision),
        "lay" => Err(unsupported("Persyst files")),
        "e" | "head" => Err(unsupported("Nicolet files")),
        "data" if paths::with_extension(path, &["head"]).is_some() => Err(unsupported("Nicolet files")),
        "dat" if paths::with_extension(path, &["lay"]).is_some() => Err(unsupported("Persyst files")),
        "edf" | "bdf" if head.len() < 256 => Err(damaged("the file ends inside the header")),
        "edf" | "bdf" if !has_lines => {
            Err(damaged("the header's version or number of signals is not that of EDF or BDF"))
        }
        "vmrk" => refuse("BrainVision markers, and no .vhdr header of the same name lies beside them"),
        "sfp" => refuse("electrode positions, not a recording"),
        "st" | "atr" => refuse("WFDB annotations, not a recording; `stages` takes sleep stages"),
        "json" | "xml" | "md" | "html" => refuse("a description, not a recording"),
        _ if bids::is_table(path) => refuse("a BIDS table, not a recording"),
        _ if has_lines => Ok(Format::Text),
        "raw" => Err(damaged("the header's version is not that of EGI simple binary")),
        "set" => Err(damaged("the file does not start with a MAT v5 header")),
        "npy" => Err(damaged("the file does not start with the NPY signature")),
        "eeg" | "dat" | "fdt" => {
            refuse("bare samples, and no .vhdr, .hea or .set header of the same name lies beside them")
        }
        _ => refuse("not EDF, BDF, EGI, WFDB, BrainVision, EEGLAB, NPY or text with a row for each sample"),
    }
}
