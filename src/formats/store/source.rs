//! A file that many threads read at once.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::{ErrorCode, Result};

/// An open file and its length. Reads name their own position, so clones never disturb each other.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    file: Arc<File>,
    len: u64,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        // Opening a named pipe would wait for a writer for ever.
        if !path.metadata()?.is_file() {
            return Err(ErrorCode::UnsupportedFormat.because("not a regular file"));
        }
        Self::new(File::open(path)?)
    }

    pub fn new(file: File) -> Result<Self> {
        Ok(Self { len: file.metadata()?.len(), file: Arc::new(file) })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// Fills `bytes` from `offset` on.
    pub fn fill(&self, mut offset: u64, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            match read_at(&self.file, bytes, offset) {
                Ok(0) => return Err(ErrorCode::DamagedFile.because(format!("the file ends early, at byte {offset}"))),
                Ok(count) => (offset, bytes) = (offset + count as u64, &mut bytes[count..]),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(())
    }

    /// The `count` bytes of `what` at `offset`. Nothing is allocated unless the file holds them.
    pub fn bytes(&self, offset: u64, count: u64, what: &str) -> Result<Vec<u8>> {
        if offset.saturating_add(count) > self.len {
            return Err(ErrorCode::DamagedFile.because(format!("the file ends inside {what}")));
        }
        let mut bytes = vec![0; count as usize];
        self.fill(offset, &mut bytes)?;
        Ok(bytes)
    }

    /// The first `count` bytes, or all of a shorter file.
    pub fn head(&self, count: u64) -> Result<Vec<u8>> {
        self.bytes(0, count.min(self.len), "its start")
    }

    /// The bytes from `offset` on, as a stream.
    pub fn stream(&self, offset: u64) -> Stream {
        Stream { source: self.clone(), offset }
    }
}

/// A [`Source`] with a position of its own.
pub(crate) struct Stream {
    source: Source,
    offset: u64,
}

impl io::Read for Stream {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = read_at(&self.source.file, bytes, self.offset)?;
        self.offset += count as u64;
        Ok(count)
    }
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, bytes, offset)
}

#[cfg(windows)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
    std::os::windows::fs::FileExt::seek_read(file, bytes, offset)
}
