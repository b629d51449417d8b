//! Samples that cannot be addressed at random are decoded once, to disk, so that memory does not grow with length.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use super::{Encoding, Scalar, Source};
use crate::{Error, ErrorCode, Result};

/// Large enough that system calls cost little, and small enough to stay in the cache.
const BUFFER_BYTES: usize = 256 << 10;

/// An unnamed temporary file, which the system removes when the recording is dropped.
pub(crate) struct Spool(BufWriter<File>);

impl Spool {
    /// How [`Self::push`] writes values.
    pub const ENCODING: Encoding = Encoding { scalar: Scalar::F64, big_endian: false };

    pub fn new() -> Result<Self> {
        Ok(Self(BufWriter::with_capacity(BUFFER_BYTES, tempfile::tempfile().map_err(failed)?)))
    }

    /// A file with these bytes in it.
    pub fn holding(bytes: &[u8]) -> Result<Source> {
        let mut file = tempfile::tempfile().map_err(failed)?;
        file.write_all(bytes).map_err(failed)?;
        Source::new(file)
    }

    pub fn push(&mut self, value: f64) -> Result<()> {
        self.write(&value.to_le_bytes())
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.write_all(bytes).map_err(failed)
    }

    pub fn write_at(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.0.seek(SeekFrom::Start(offset)).map_err(failed)?;
        self.write(bytes)
    }

    pub fn finish(self) -> Result<Source> {
        Source::new(self.0.into_inner().map_err(|error| failed(error.into_error()))?)
    }
}

/// A full disk is no fault of the recording.
fn failed(error: io::Error) -> Error {
    ErrorCode::Unavailable.because(format!("cannot write a temporary file (TMPDIR sets the folder): {error}"))
}
