//! How much a compressed recording may unpack to. A small file can hold a thousand times its size.

use std::cell::Cell;
use std::io::Read;

use super::Spool;
use crate::{Error, ErrorCode, Limits, Result};

/// How much is unpacked at a time, which bounds the memory.
const BLOCK_BYTES: u64 = 256 << 10;

/// Is told how many bytes have been unpacked so far, before the last of them are written. It may refuse them.
pub(crate) type Reserve<'a> = &'a dyn Fn(u64) -> Result<()>;

/// Counts all that is unpacked for one recording.
pub(crate) struct Allowance<'a> {
    most_mib: u64,
    used: Cell<u64>,
    reserve: Reserve<'a>,
}

impl<'a> Allowance<'a> {
    pub fn new(limits: &Limits) -> Self {
        Self::reserving(limits, &|_| Ok(()))
    }

    pub fn reserving(limits: &Limits, reserve: Reserve<'a>) -> Self {
        Self { most_mib: limits.max_unpacked_mib, used: Cell::new(0), reserve }
    }

    pub fn take(&self, bytes: u64) -> Result<()> {
        self.used.set(self.used.get().saturating_add(bytes));
        if self.used.get().div_ceil(1 << 20) > self.most_mib {
            let message = format!("it unpacks to more than the limit of {} MiB (`max_unpacked_mib`)", self.most_mib);
            return Err(ErrorCode::LimitExceeded.because(message));
        }
        (self.reserve)(self.used.get())
    }

    /// Adds all of a decompressor's output to `spool`. `corrupt` is the error for a stream that fails.
    pub fn unpack(&self, mut stream: impl Read, spool: &mut Spool, corrupt: fn() -> Error) -> Result<()> {
        let mut block = Vec::new();
        loop {
            block.clear();
            if stream.by_ref().take(BLOCK_BYTES).read_to_end(&mut block).map_err(|_| corrupt())? == 0 {
                return Ok(());
            }
            self.take(block.len() as u64)?;
            spool.write(&block)?;
        }
    }
}
