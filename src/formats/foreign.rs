//! Everything that eegdfa recognises and refuses, and what it then tells the user.

use std::path::Path;

use super::errors::unsupported;
use super::head::Head;
use super::paths;
use crate::{Error, ErrorCode};

/// A WFDB header can name this coding too.
pub(super) const FLAC_WFDB: &str = "FLAC-coded WFDB signals (wfdb's wrsamp can write them again in format 16)";

/// A format of recordings that another program must convert.
struct Foreign {
    /// Completes "eegdfa does not read".
    name: &'static str,
    clues: &'static [Clue],
}

enum Clue {
    /// These bytes at this offset tell the format.
    Bytes(usize, &'static [u8]),
    /// This extension tells the format, in a file with no signature.
    Named(&'static str),
    /// So does the first extension, if a file with the second lies beside it.
    NamedBeside(&'static str, &'static str),
    /// In an archive, a file with this extension is a recording, so that a screening reports it.
    InArchive(&'static str),
    /// The same for an extension that other files have too, so that it counts only with a refused signature.
    InArchiveIfSigned(&'static str),
}

use Clue::{Bytes, InArchive, InArchiveIfSigned, Named, NamedBeside};

const FOREIGN: &[Foreign] = &[
    Foreign { name: "FIF files", clues: &[Bytes(0, b"\0\0\0\x64\0\0\0\x1f"), InArchive("fif")] },
    Foreign {
        name: "Nihon Kohden files",
        clues: &[
            Bytes(0, b"EEG-1100"),
            Bytes(0, b"EEG-1200"),
            Bytes(0, b"EEG-2100"),
            Bytes(0, b"DAE-2100"),
            Bytes(0, b"QI-403A"),
            InArchiveIfSigned("eeg"),
        ],
    },
    Foreign {
        name: "Persyst files",
        clues: &[Bytes(0, b"[FileInfo]"), Named("lay"), NamedBeside("dat", "lay"), InArchive("lay")],
    },
    Foreign { name: "Nicolet files", clues: &[Named("e"), Named("head"), NamedBeside("data", "head"), InArchive("e")] },
    Foreign { name: "DICOM files", clues: &[Bytes(128, b"DICM")] },
    Foreign { name: FLAC_WFDB, clues: &[Bytes(0, b"fLaC")] },
    Foreign { name: "MAT v7.3 files (EEGLAB can save with -v7 instead)", clues: &[Bytes(0, b"MATLAB 7.3")] },
    Foreign { name: "HDF5 files", clues: &[Bytes(0, b"\x89HDF\r\n")] },
    Foreign { name: "GDF files", clues: &[Bytes(0, b"GDF "), InArchive("gdf")] },
    Foreign { name: "XDF files", clues: &[Bytes(0, b"XDF:"), InArchive("xdf")] },
    Foreign { name: "Neuroscan files", clues: &[Bytes(0, b"Version 3.0\0"), InArchive("cnt")] },
];

/// Signatures of files that are no recording as they stand, and what to do.
const WRAPPED: &[(&[u8], &str)] = &[
    (b"\x1f\x8b", "the file is gzip-compressed: unpack it first"),
    (b"PK\x03\x04", "the file is a zip archive, NPZ file or workbook: unpack it, or save it as CSV"),
    (b"\xd0\xcf\x11\xe0", "the file is an Office document: save it as CSV"),
    (b"version https://git-lfs", "the file is a Git LFS pointer: fetch its content first"),
];

/// Extensions of files that lie among recordings and are none, and what they are.
const NO_RECORDINGS: &[(&[&str], &str)] = &[
    (&["sfp"], "electrode positions, not a recording"),
    (&["st", "atr"], "WFDB annotations, not a recording; `stages` takes sleep stages"),
    (&["json", "xml", "md", "html"], "a description, not a recording"),
];

fn find(fits: impl Fn(&Clue) -> bool) -> Option<&'static Foreign> {
    FOREIGN.iter().find(|foreign| foreign.clues.iter().any(&fits))
}

/// The refusal that a file's content calls for, if any.
pub(super) fn refusal_by_content(head: &Head) -> Option<Error> {
    if let Some(foreign) = find(|clue| matches!(*clue, Bytes(offset, bytes) if head.has_at(offset, bytes))) {
        return Some(unsupported(foreign.name));
    }
    let (_, advice) = WRAPPED.iter().find(|(signature, _)| head.has_at(0, signature))?;
    Some(ErrorCode::UnsupportedFormat.because(*advice))
}

/// The refusal that the name of a file with no signature calls for, if any.
pub(super) fn refusal_by_name(path: &Path) -> Option<Error> {
    let extension = paths::extension(path);
    let fits = |clue: &Clue| match *clue {
        Named(own) => own == extension,
        NamedBeside(own, other) => own == extension && paths::with_extension(path, &[other]).is_some(),
        Bytes(..) | InArchive(_) | InArchiveIfSigned(_) => false,
    };
    if let Some(foreign) = find(fits) {
        return Some(unsupported(foreign.name));
    }
    let (_, what) = NO_RECORDINGS.iter().find(|(extensions, _)| extensions.contains(&extension.as_str()))?;
    Some(ErrorCode::UnsupportedFormat.because(*what))
}

/// Whether every file with this extension is a foreign recording.
pub(super) fn owns_extension(extension: &str) -> bool {
    find(|clue| matches!(*clue, InArchive(own) if own == extension)).is_some()
}

/// Whether some files with this extension are foreign recordings.
pub(super) fn shares_extension(extension: &str) -> bool {
    find(|clue| matches!(*clue, InArchiveIfSigned(own) if own == extension)).is_some()
}
