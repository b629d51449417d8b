//! Where a file's samples are, and how to fetch a block of them.

mod chain;
mod encoding;
mod records;
mod source;

use std::ops::Range;

pub(super) use chain::Chain;
pub(super) use encoding::{Encoding, Scalar};
pub(super) use records::{Lane, Records};
pub(super) use source::Source;

use crate::Result;
use crate::recording::Samples;

/// Takes one channel's values, with the channel's position in the request.
pub(super) type RowSink<'a> = &'a mut dyn FnMut(usize, Samples<'_>);

/// The samples of an open file.
pub(super) trait Store: Send + Sync {
    /// As [`crate::recording::Recording::read`], for a request that is known to be valid and not empty.
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()>;
}
