//! A FIF file is a chain of tags, some of which start and end nested blocks. All numbers are big-endian.

use std::collections::HashSet;
use std::ops::Range;

use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::formats::store::{Scalar, Source};
use crate::{ErrorCode, Result};

/// A tag's kind, type and size, and where the next one is.
pub(super) const HEADER_BYTES: u64 = 16;
pub(super) const BLOCK_START: i32 = 104;
pub(super) const BLOCK_END: i32 = 105;
/// The most that is held of a tag other than samples: two million annotations' times.
const LARGEST_TAG: u64 = 8 << 20;
/// Real files nest five deep, and are amended a few times.
const DEEPEST: usize = 64;
const MOST_JUMPS_BACK: usize = 4096;

#[derive(Clone)]
pub(super) struct Tag {
    source: Source,
    pub kind: i32,
    pub data_type: i32,
    /// As much of its data as the file holds.
    pub data: Range<u64>,
    pub is_cut: bool,
    /// The kind of the innermost block that it lies in, starts or ends.
    pub block: i32,
}

impl Tag {
    pub fn bytes(&self) -> Result<Vec<u8>> {
        if self.data.end - self.data.start > LARGEST_TAG {
            let message = format!("a FIF tag other than samples may have {} MiB at most", LARGEST_TAG >> 20);
            return Err(ErrorCode::LimitExceeded.because(message));
        }
        self.source.bytes(self.data.start, self.data.end - self.data.start, "a tag")
    }

    pub fn scalar(&self) -> Option<Scalar> {
        match self.data_type {
            2 | 16 => Some(Scalar::I16),
            3 => Some(Scalar::I32),
            4 => Some(Scalar::F32),
            5 => Some(Scalar::F64),
            _ => None,
        }
    }

    pub fn numbers(&self) -> Result<Vec<f64>> {
        let encoding = self.scalar().ok_or_else(|| self.misfit())?.big();
        Ok(self.bytes()?.chunks(encoding.width() as usize).filter_map(|bytes| encoding.first_value(bytes)).collect())
    }

    pub fn number(&self) -> Result<f64> {
        self.numbers()?.first().copied().ok_or_else(|| self.misfit())
    }

    /// A date, as seconds with or without microseconds after them.
    pub fn date_s(&self) -> Result<f64> {
        Ok(self.numbers()?.iter().zip([1.0, 1e-6]).map(|(part, unit_s)| part * unit_s).sum())
    }

    pub fn text(&self) -> Result<String> {
        Ok(fields::decode(&self.bytes()?).trim_end_matches('\0').to_owned())
    }

    pub fn misfit(&self) -> crate::Error {
        damaged(format!("the tag of kind {} at byte {} has the wrong type or size", self.kind, self.data.start))
    }
}

/// The names in a list, which colons divide.
pub(super) fn names(list: &str) -> impl Iterator<Item = String> {
    list.split(':').map(|name| name.replace("{COLON}", ":"))
}

/// Walks the chain.
pub(super) struct Tags {
    source: Source,
    next: Option<u64>,
    open_blocks: Vec<i32>,
    /// A program that amends a file appends its tags and jumps back, so only a repeated jump is a loop.
    jumps_back: HashSet<u64>,
}

impl Tags {
    pub fn of(source: &Source) -> Self {
        Self { source: source.clone(), next: Some(0), open_blocks: Vec::new(), jumps_back: HashSet::new() }
    }

    /// Whether the tags so far leave a block unfinished.
    pub fn is_within_block(&self) -> bool {
        !self.open_blocks.is_empty()
    }

    /// `None` at the end of the chain or of the file. Only a tag of the kind `may_be_cut` is returned in part.
    pub fn next(&mut self, may_be_cut: i32) -> Result<Option<Tag>> {
        let Some(at) = self.next.filter(|at| at + HEADER_BYTES <= self.source.len()) else { return Ok(None) };
        let mut header = [[0; 4]; 4];
        self.source.fill(at, header.as_flattened_mut())?;
        let [kind, data_type, size, next] = header.map(i32::from_be_bytes);
        let size = u64::try_from(size).map_err(|_| damaged(format!("the tag at byte {at} has a negative size")))?;
        let (start, end) = (at + HEADER_BYTES, at + HEADER_BYTES + size);
        let is_cut = end > self.source.len();
        // Zeros after a crash would read as an endless row of empty tags.
        if is_cut && kind != may_be_cut || header == [[0; 4]; 4] {
            return Ok(None);
        }
        self.next = if next == 0 { Some(end) } else { u64::try_from(next).ok().filter(|_| !is_cut) };
        if let Some(target) = self.next.filter(|&target| target < end)
            && (!self.jumps_back.insert(target) || self.jumps_back.len() > MOST_JUMPS_BACK)
        {
            return Err(damaged(format!("the tag at byte {at} leads round in a loop")));
        }
        let block = self.open_blocks.last().copied().unwrap_or(0);
        let data = start..end.min(self.source.len());
        let mut tag = Tag { source: self.source.clone(), kind, data_type, data, is_cut, block };
        match kind {
            BLOCK_START if self.open_blocks.len() == DEEPEST => return Err(damaged("the blocks nest too deeply")),
            BLOCK_START => {
                tag.block = tag.number()? as i32;
                self.open_blocks.push(tag.block);
            }
            BLOCK_END => _ = self.open_blocks.pop(),
            _ => {}
        }
        Ok(Some(tag))
    }
}
