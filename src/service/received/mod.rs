//! Recordings as they arrive over gRPC: checked, and readable as any other.

mod block;
mod feed;
mod layout;

use std::ops::Range;

pub(super) use block::{Block, append, as_bytes, sample_type};
pub(super) use feed::{Feed, Slice, no_disk};
pub(super) use layout::{CheckedRecording, Layout};

use crate::Result;
use crate::recording::{Header, Recording, Samples};

/// A recording that came in one message, and is read straight from it.
pub(super) struct InlineRecording {
    pub layout: Layout,
    block: Block,
}

impl InlineRecording {
    pub fn new(mut layout: Layout, block: Block) -> Result<Self> {
        layout.grow(|row| block.len(row));
        layout.check_end()?;
        Ok(Self { layout, block })
    }
}

impl Recording for InlineRecording {
    fn header(&self) -> &Header {
        self.layout.header()
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        let mut scratch = Vec::new();
        for (position, &channel) in channels.iter().enumerate() {
            let (sent_row, sent) = self.layout.locate(channel, &range)?;
            row(position, self.block.samples(sent_row, sent.start as usize..sent.end as usize, &mut scratch));
        }
        Ok(())
    }
}
