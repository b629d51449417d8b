//! A recording that is already in memory.

use std::ops::Range;

use super::{Header, Recording, SampleBuffer, Samples};
use crate::{ErrorCode, Result};

/// A header and one buffer of samples per channel.
#[derive(Clone, Debug)]
pub struct MemoryRecording {
    header: Header,
    rows: Vec<SampleBuffer>,
}

impl MemoryRecording {
    /// Fails unless `rows` holds exactly the samples that `header` describes.
    pub fn new(header: Header, rows: Vec<SampleBuffer>) -> Result<Self> {
        let invalid = |message| Err(ErrorCode::InvalidInput.because(message));
        if rows.len() != header.channels.len() {
            return invalid(format!("{} rows of samples for {} channels", rows.len(), header.channels.len()));
        }
        for (channel, row) in header.channels.iter().zip(&rows) {
            let held = row.as_samples().len();
            if held as u64 != channel.samples {
                return invalid(format!("channel {:?} has {held} samples, not {}", channel.name, channel.samples));
            }
        }
        Ok(Self { header, rows })
    }
}

impl Recording for MemoryRecording {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&self, channels: &[usize], range: Range<u64>, row: &mut dyn FnMut(usize, Samples<'_>)) -> Result<()> {
        for (position, &channel) in channels.iter().enumerate() {
            let wanted = range.start as usize..range.end as usize;
            let samples = self.rows.get(channel).and_then(|stored| stored.as_samples().slice(wanted));
            let outside = || ErrorCode::InvalidInput.because(format!("channel {channel} has no samples {range:?}"));
            row(position, samples.ok_or_else(outside)?);
        }
        Ok(())
    }
}
