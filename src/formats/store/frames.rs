//! Multiplexed samples that are interrupted by headers, and may go on in other files.

use std::ops::Range;

use super::{Encoding, RowSink, Source, Store};
use crate::Result;

/// The size of a fetch that stays in the cache while it is dealt out to the channels.
const FETCH_BYTES: u64 = 128 << 10;

/// Blocks of equal length at equal distances in a file. A frame is one sample of every channel.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blocks {
    pub start: u64,
    /// Bytes from the start of one block to that of the next.
    pub stride: u64,
    pub count: u64,
    pub frames_each: u64,
}

impl Blocks {
    pub fn single(start: u64, frames: u64) -> Self {
        Self { start, stride: 0, count: 1, frames_each: frames }
    }

    pub fn frames(&self) -> u64 {
        self.count * self.frames_each
    }
}

/// Blocks that follow one another in time.
pub(crate) struct Frames {
    encoding: Encoding,
    frame_bytes: u64,
    /// Each with the number of frames before it.
    stretches: Vec<(u64, Source, Blocks)>,
}

impl Frames {
    pub fn new(encoding: Encoding, values_per_frame: usize) -> Self {
        Self { encoding, frame_bytes: values_per_frame as u64 * encoding.width(), stretches: Vec::new() }
    }

    pub fn push(&mut self, source: &Source, blocks: Blocks) {
        if blocks.frames() > 0 {
            self.stretches.push((self.frames(), source.clone(), blocks));
        }
    }

    pub fn frames(&self) -> u64 {
        self.stretches.last().map_or(0, |(before, _, blocks)| before + blocks.frames())
    }

    /// Where a frame lies, and how many lie there without a header between them.
    fn locate(&self, frame: u64) -> (&Source, u64, u64) {
        let (before, source, blocks) =
            &self.stretches[self.stretches.partition_point(|(first, ..)| *first <= frame) - 1];
        let (block, within) = ((frame - before) / blocks.frames_each, (frame - before) % blocks.frames_each);
        (source, blocks.start + block * blocks.stride + within * self.frame_bytes, blocks.frames_each - within)
    }
}

impl Store for Frames {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let (width, decoded_width) = (self.encoding.width() as usize, self.encoding.decoded_width());
        let row_bytes = (range.end - range.start) as usize * decoded_width;
        // Words are aligned for any sample type.
        let mut words = vec![0u64; (row_bytes * channels.len()).div_ceil(8)];
        let rows = &mut bytemuck::cast_slice_mut(&mut words)[..row_bytes * channels.len()];
        let mut fetched = Vec::new();
        let mut frame = range.start;
        while frame < range.end {
            let (source, offset, adjacent) = self.locate(frame);
            let count = adjacent.min(range.end - frame).min(FETCH_BYTES.div_ceil(self.frame_bytes));
            fetched.resize((count * self.frame_bytes) as usize, 0);
            source.fill(offset, &mut fetched)?;
            let done = (frame - range.start) as usize * decoded_width;
            for (&channel, out) in channels.iter().zip(rows.chunks_exact_mut(row_bytes)) {
                let out = &mut out[done..done + count as usize * decoded_width];
                self.encoding.decode(&fetched[channel * width..], self.frame_bytes as usize, out);
            }
            frame += count;
        }
        rows.chunks_exact(row_bytes).enumerate().for_each(|(position, out)| row(position, self.encoding.samples(out)));
        Ok(())
    }
}
