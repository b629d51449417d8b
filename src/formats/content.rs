//! What the reader of a one-file format is given.

use std::path::Path;

use super::gzip;
use super::store::{Allowance, Source};
use crate::Result;

/// A file's bytes, without any gzip around them.
pub(super) struct Content<'a> {
    pub source: Source,
    /// Where to look for files that go with it. An upload has none, so it cannot make the server open another file.
    pub path: Option<&'a Path>,
    /// For whatever else the reader unpacks.
    pub allowance: &'a Allowance<'a>,
}

impl<'a> Content<'a> {
    pub fn new(file: Source, path: Option<&'a Path>, allowance: &'a Allowance<'a>) -> Result<Self> {
        Ok(Self { source: gzip::unpacked(file, allowance)?, path, allowance })
    }
}
