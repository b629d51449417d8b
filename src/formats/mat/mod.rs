//! MATLAB's files, as containers of named arrays.

mod array;
mod chunks;
mod v5;
mod v73;

pub(super) use array::{Array, Class, MOST_MEMBERS, StoredNumbers, too_many_members};

use super::head::Head;
use super::store::{Allowance, Source};
use crate::Result;

/// The header is text, then the version and the letters `MI`, both in the file's byte order.
const VERSION_AT: usize = 124;

pub(super) fn matches(head: &Head) -> bool {
    is_v73(head) || [b"\0\x01IM", b"\x01\0MI"].iter().any(|end| head.has_at(VERSION_AT, *end))
}

fn is_v73(head: &Head) -> bool {
    head.has_at(0, b"MATLAB 7.3") || [b"\0\x02IM", b"\x02\0MI"].iter().any(|end| head.has_at(VERSION_AT, *end))
}

/// A file's variables, in its order. One that is compressed shows only its shape and class until it is unpacked.
pub(super) struct Variables(pub Vec<(String, Array)>);

impl Variables {
    pub fn read(source: &Source) -> Result<Self> {
        if is_v73(&Head::of(source)?) { v73::variables(source) } else { v5::variables(source) }.map(Self)
    }

    pub fn get(&self, name: &str) -> Option<&Array> {
        self.0.iter().rev().find(|(own, _)| own == name).map(|(_, array)| array)
    }

    /// The variables with these names, unpacked, in that order.
    pub fn named<const N: usize>(&self, names: [&str; N], allowance: &Allowance) -> Result<[Option<Array>; N]> {
        let mut found = [const { None }; N];
        for (slot, name) in found.iter_mut().zip(names) {
            *slot = self.get(name).map(|array| array.unpacked(allowance)).transpose()?;
        }
        Ok(found)
    }
}
