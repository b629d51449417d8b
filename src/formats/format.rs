//! What a reader says about its format. No field has a default, so a description that leaves one out does not compile.

use std::path::{Path, PathBuf};

use super::content::Content;
use super::head::Head;
use super::open_file::OpenFile;
use super::options::ReadOptions;
use crate::Result;

/// One format that eegdfa reads.
pub(super) struct Format {
    /// What messages call it when they list the formats.
    pub names: &'static [&'static str],
    pub signature: Signature,
    /// The extensions, in lower case, of the path that stands for a recording.
    pub extensions: &'static [&'static str],
    /// What to make of a file that has one of `extensions`, and no format's signature.
    pub without_signature: fn(&Head) -> Verdict,
    /// The other files of a recording that a user may give in place of its header.
    pub parts: Option<Parts>,
    /// The other files that `open` reads, so that a screening notices when they change.
    pub companions: fn(&Path) -> Vec<PathBuf>,
    /// Whether a path with one of `extensions`, found in an archive, is a recording of its own. A damaged one is.
    pub stands_for_recording: fn(&Path) -> bool,
    /// What the refusal of any other upload calls it. `None` unless the server may take the format.
    pub upload: Option<&'static [&'static str]>,
    pub open: Open,
}

impl Format {
    pub fn is_folder(&self) -> bool {
        matches!(self.signature, Signature::Folder(_))
    }
}

/// How a format is told by content. The kinds are tried in this order, and those of one kind in the table's order.
#[derive(Clone, Copy)]
pub(super) enum Signature {
    /// The recording is a folder.
    Folder(fn(&Path) -> bool),
    /// Nothing matches by chance, so a match holds whatever the file is called and whatever lies beside it.
    Certain(fn(&Head) -> bool),
    /// Bare samples could match by chance, so a header beside the file comes first.
    Likely(fn(&Head) -> bool),
    /// Many files match, so it is tried only when neither a signature nor the file's name has decided.
    LastResort(fn(&Head) -> bool),
}

/// What a format makes of a file that has its extension and not its signature.
pub(super) enum Verdict {
    /// The reader can do without the signature, or can say best what is wrong.
    Open,
    /// The file is damaged, for this reason.
    Damaged(&'static str),
    /// The extension proves nothing, and detection goes on.
    Undecided,
}

impl Verdict {
    /// Text is saved under all sorts of extensions, so only a binary file counts as damaged.
    pub fn damaged_unless_text(head: &Head, reason: &'static str) -> Self {
        if head.has_lines() { Self::Undecided } else { Self::Damaged(reason) }
    }
}

/// Files that lead to the header with the same stem.
pub(super) struct Parts {
    pub header_extension: &'static str,
    /// When the headers of several formats lie beside one `.dat` file, the lowest rank gets it.
    pub rank: u8,
    /// Each part's extension, and what such a file is when no header lies beside it.
    pub extensions: &'static [(&'static str, Orphan)],
}

/// A part without its header.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Orphan {
    /// Unless the file is text, it is samples that nothing describes.
    BareSamples,
    /// It is refused with this message.
    Refused(&'static str),
    /// The extension has other uses, so the file is judged like any other.
    Unrelated,
}

/// What a reader needs.
#[derive(Clone, Copy)]
pub(super) enum Open {
    /// The path of a header or a folder, which leads to the other files.
    Files(fn(&Path, &ReadOptions) -> Result<OpenFile>),
    /// One file, which may thus come in gzip or as an upload.
    Content(fn(&Content, &ReadOptions) -> Result<OpenFile>),
}
