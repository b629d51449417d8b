//! The start of a file, from which its format is told.

use std::path::Path;

use super::lines;
use super::store::Source;
use crate::Result;

/// The first bytes of a file.
#[derive(Default)]
pub(super) struct Head {
    pub bytes: Vec<u8>,
    /// The same as text, unless the file is binary.
    pub text: Option<String>,
}

impl Head {
    /// One disk block: enough for every signature, and for a first line of some hundreds of columns.
    pub const BYTES: u64 = 4096;

    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self { text: lines::preview(&bytes), bytes }
    }

    pub fn of(source: &Source) -> Result<Self> {
        source.head(Self::BYTES).map(Self::from_bytes)
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::of(&Source::open(path)?)
    }

    pub fn has_at(&self, offset: usize, signature: &[u8]) -> bool {
        self.bytes.get(offset..).is_some_and(|rest| rest.starts_with(signature))
    }

    /// Whether the file is text whose first line ends within the head.
    pub fn has_lines(&self) -> bool {
        let is_whole_file = self.bytes.len() < Self::BYTES as usize;
        self.text.as_ref().is_some_and(|text| text.contains(['\n', '\r']) || is_whole_file)
    }
}
