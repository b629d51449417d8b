//! gzip around a file. It cannot be read at random, so it is unpacked to disk first.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::GzDecoder;

use super::errors::damaged;
use super::head::Head;
use super::paths;
use super::store::{Allowance, Source, Spool};
use crate::{Error, Result};

/// Two bytes of signature, and the only method that there is.
const SIGNATURE: &[u8] = b"\x1f\x8b\x08";
/// Holds a header, or some hundreds of rows of text, and is unpacked in a few milliseconds.
const START_BYTES: u64 = 1 << 20;

pub(super) fn matches(head: &Head) -> bool {
    head.has_at(0, SIGNATURE)
}

/// The name that the file has once it is unpacked, which its sidecars go by.
pub(super) fn plain_name(path: &Path) -> PathBuf {
    if paths::extension(path) == "gz" { path.with_extension("") } else { path.to_owned() }
}

/// The file's content: unpacked if it is in gzip, and otherwise as it is.
pub(super) fn unpacked(source: Source, allowance: &Allowance) -> Result<Source> {
    if !is_packed(&source)? {
        return Ok(source);
    }
    let mut spool = Spool::new()?;
    allowance.unpack(Members::of(&source), &mut spool, corrupt)?;
    spool.finish()
}

/// Enough of the content to tell what a file is, and all of one that is not packed.
pub(super) fn start(path: &Path) -> Result<Source> {
    let source = Source::open(path)?;
    if is_packed(&source)? { Spool::holding(&first_bytes(&source, START_BYTES)?) } else { Ok(source) }
}

/// The head of what a packed file holds.
pub(super) fn inner_head(path: &Path) -> Result<Head> {
    Ok(Head::from_bytes(first_bytes(&Source::open(path)?, Head::BYTES)?))
}

fn is_packed(source: &Source) -> Result<bool> {
    Ok(source.head(SIGNATURE.len() as u64)? == SIGNATURE)
}

fn first_bytes(source: &Source, count: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    Members::of(source).take(count).read_to_end(&mut bytes).map_err(|_| corrupt())?;
    Ok(bytes)
}

fn corrupt() -> Error {
    damaged("the gzip stream is corrupt or cut short")
}

/// A file may be several streams in a row, and tapes pad it with zeros.
struct Members<R>(Option<GzDecoder<R>>);

impl Members<BufReader<Box<dyn Read>>> {
    fn of(source: &Source) -> Self {
        Self(Some(GzDecoder::new(BufReader::with_capacity(64 << 10, Box::new(source.stream(0))))))
    }
}

impl<R: BufRead> Read for Members<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(bytes)?;
            if count > 0 || bytes.is_empty() {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

/// Whether anything follows them.
fn skip_zeros(rest: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let buffer = rest.fill_buf()?;
        match buffer.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!buffer.is_empty()),
            zeros => rest.consume(zeros),
        }
    }
}
