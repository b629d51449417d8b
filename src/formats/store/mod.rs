//! Where a file's samples are, and how to fetch a block of them.

mod allowance;
mod encoding;
mod end_to_end;
mod excerpts;
mod frames;
mod records;
mod side_by_side;
mod source;
mod spool;

use std::ops::Range;

pub(super) use allowance::{Allowance, Reserve};
pub(super) use encoding::{Encoding, Scalar};
pub(super) use end_to_end::EndToEnd;
pub(super) use excerpts::{Excerpt, Excerpts};
pub(super) use frames::{Blocks, Frames};
pub(super) use records::{ChannelSlot, Records};
pub(super) use side_by_side::SideBySide;
pub(super) use source::Source;
pub(super) use spool::Spool;

use crate::Result;
use crate::recording::Samples;

/// Takes one channel's values, with the channel's position in the request.
pub(super) type RowSink<'a> = &'a mut dyn FnMut(usize, Samples<'_>);

/// The samples of an open file.
pub(super) trait Store: Send + Sync {
    /// As [`crate::recording::Recording::read`], for a request that is known to be valid and not empty.
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()>;

    /// The stored values of one channel.
    fn values(&self, channel: usize, range: Range<u64>) -> Result<Vec<f64>> {
        let mut values = Vec::new();
        if !range.is_empty() {
            self.read(&[channel], range, &mut |_, row| row.widen_into(&mut values))?;
        }
        Ok(values)
    }
}
