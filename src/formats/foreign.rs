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
}

use Clue::{Bytes, InArchive, Named, NamedBeside};

const FOREIGN: &[Foreign] = &[
    // A RIFF file's form follows its length, which RF64 gives in eight bytes.
    Foreign { name: "ANT Neuro (eego, EEProbe) files", clues: &[Bytes(8, b"CNT "), Bytes(12, b"CNT ")] },
    Foreign {
        name: "Curry files",
        clues: &[
            Named("cdt"),
            Named("dap"),
            Named("dpa"),
            Named("dpo"),
            Named("rs3"),
            NamedBeside("dat", "dap"),
            InArchive("cdt"),
            InArchive("dap"),
        ],
    },
    Foreign { name: "Nicolet files", clues: &[Named("e"), Named("head"), NamedBeside("data", "head"), InArchive("e")] },
    Foreign { name: "DICOM files", clues: &[Bytes(128, b"DICM")] },
    Foreign { name: FLAC_WFDB, clues: &[Bytes(0, b"fLaC")] },
    Foreign { name: "HDF5 files", clues: &[Bytes(0, b"\x89HDF\r\n")] },
    Foreign { name: "GDF files", clues: &[Bytes(0, b"GDF "), InArchive("gdf")] },
    Foreign { name: "XDF files", clues: &[Bytes(0, b"XDF:"), InArchive("xdf")] },
    Foreign { name: "Neuroscan files", clues: &[Bytes(0, b"Version 3.0\0"), InArchive("cnt")] },
];

/// Offsets and signatures of files that are no recording as they stand, and what to do.
const WRAPPED: &[(usize, &[u8], &str)] = &[
    (0, b"\x1f\x8b", "the file is compressed twice, or its gzip header is damaged: unpack it first"),
    (257, b"ustar", "the file is a tar archive: unpack it first"),
    (0, b"PK\x03\x04", "the file is a zip archive, NPZ file or workbook: unpack it, or save it as CSV"),
    (0, b"\xd0\xcf\x11\xe0", "the file is an Office document: save it as CSV"),
    (0, b"version https://git-lfs", "the file is a Git LFS pointer: fetch its content first"),
];

/// Extensions of files that lie among recordings and are none, and what they are.
const NO_RECORDINGS: &[(&[&str], &str)] = &[
    (&["sfp"], "electrode positions, not a recording"),
    (&["21e"], "the names of a Nihon Kohden recording's electrodes: give its .EEG file"),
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
    let (.., advice) = WRAPPED.iter().find(|(offset, signature, _)| head.has_at(*offset, signature))?;
    Some(ErrorCode::UnsupportedFormat.because(*advice))
}

/// The refusal that the name of a file with no signature calls for, if any.
pub(super) fn refusal_by_name(path: &Path) -> Option<Error> {
    let extension = paths::extension(path);
    let fits = |clue: &Clue| match *clue {
        Named(own) => own == extension,
        NamedBeside(own, other) => own == extension && paths::with_extension(path, &[other]).is_some(),
        Bytes(..) | InArchive(_) => false,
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
