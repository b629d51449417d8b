//! The one reader of plain binary samples.
//!
//! The samples lie in equal records, each with a stretch of every channel. EDF is the general case, a multiplexed
//! file has one sample per channel in a record, and a vectorised file is a single record.

use std::cell::Cell;
use std::ops::Range;

use super::{Encoding, RowSink, Source, Store};
use crate::Result;

/// A system call costs about as much as copying this many bytes.
const CALL_COST: u64 = 4096;
/// The most that is fetched in one call, when several channels share the fetch.
const LARGEST_FETCH: u64 = 8 << 20;
/// The size of a fetch that stays in the cache while it is dealt out to the channels.
const TILE: u64 = 32 << 10;
/// With fewer samples of a channel in a tile, finding them costs more than copying them.
const FEWEST_PER_TILE: u64 = 64;

/// One channel's place in a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lane {
    /// Bytes from the start of the record.
    pub offset: u64,
    /// Samples per record.
    pub samples: u64,
}

/// Equal records, back to back.
#[derive(Debug)]
pub(crate) struct Records {
    pub source: Source,
    pub encoding: Encoding,
    /// Where the first record starts.
    pub start: u64,
    pub record_bytes: u64,
    pub lanes: Vec<Lane>,
}

impl Records {
    /// Records that hold `samples` values of each channel in turn, and nothing else.
    pub fn uniform(source: Source, encoding: Encoding, start: u64, channels: usize, samples: u64) -> Self {
        let lane_bytes = samples * encoding.width();
        let lanes = (0..channels as u64).map(|index| Lane { offset: index * lane_bytes, samples }).collect();
        Self { source, encoding, start, record_bytes: lane_bytes * channels as u64, lanes }
    }

    /// One sample of every channel, then the next.
    pub fn multiplexed(source: Source, encoding: Encoding, start: u64, channels: usize) -> Self {
        Self::uniform(source, encoding, start, channels, 1)
    }

    /// Fetches only the bytes that are asked for, a channel at a time.
    fn read_lanes(&self, channels: &[usize], range: Range<u64>, space: &mut Space, row: RowSink<'_>) -> Result<()> {
        let (width, decoded_width) = (self.encoding.width(), self.encoding.decoded_width());
        let out = grown(&mut space.decoded, count(&range) * decoded_width);
        for (position, &channel) in channels.iter().enumerate() {
            let lane = self.lanes[channel];
            let bytes = grown(&mut space.fetched, count(&range) * width as usize);
            for (offset, part) in self.stretches(lane, range.clone()) {
                self.source.fill(self.start + offset, &mut bytes[scaled(part, width as usize)])?;
            }
            self.encoding.decode(bytes, width as usize, out);
            row(position, self.encoding.samples(out));
        }
        Ok(())
    }

    /// Fetches all the records in one call, then gathers each channel into one small row.
    fn read_span(&self, channels: &[usize], range: Range<u64>, space: &mut Space, row: RowSink<'_>) -> Result<()> {
        let out = grown(&mut space.decoded, count(&range) * self.encoding.decoded_width());
        let (base, bytes) = self.fetch(channels, &range, &mut space.fetched)?;
        for (position, &channel) in channels.iter().enumerate() {
            self.gather(self.lanes[channel], range.clone(), base, bytes, out);
            row(position, self.encoding.samples(out));
        }
        Ok(())
    }

    /// Fetches a few records at a time, and deals each fetch out to all the rows.
    fn read_tiles(&self, channels: &[usize], range: Range<u64>, space: &mut Space, row: RowSink<'_>) -> Result<()> {
        let decoded_width = self.encoding.decoded_width();
        let row_bytes = count(&range) * decoded_width;
        let rows = grown(&mut space.decoded, row_bytes * channels.len());
        let per_record = self.lanes[channels[0]].samples;
        let step = (TILE / self.record_bytes)
            .max(FEWEST_PER_TILE.div_ceil(per_record).min(LARGEST_FETCH / self.record_bytes))
            * per_record;
        for (_, part) in split(range.clone(), step) {
            let tile = range.start + part.start as u64..range.start + part.end as u64;
            let (base, bytes) = self.fetch(channels, &tile, &mut space.fetched)?;
            for (&channel, out) in channels.iter().zip(rows.chunks_exact_mut(row_bytes)) {
                let out = &mut out[scaled(part.clone(), decoded_width)];
                self.gather(self.lanes[channel], tile.clone(), base, bytes, out);
            }
        }
        rows.chunks_exact(row_bytes).enumerate().for_each(|(position, out)| row(position, self.encoding.samples(out)));
        Ok(())
    }

    /// The bytes from the first sample that is asked for to the last, and their offset from the first record.
    fn fetch<'a>(&self, channels: &[usize], range: &Range<u64>, space: &'a mut Vec<u64>) -> Result<(u64, &'a [u8])> {
        let offsets = |sample| channels.iter().map(move |&channel| self.offset(self.lanes[channel], sample));
        let first = offsets(range.start).min().unwrap_or(0);
        let end = offsets(range.end - 1).max().unwrap_or(0) + self.encoding.width();
        let bytes = grown(space, (end - first) as usize);
        self.source.fill(self.start + first, bytes)?;
        Ok((first, bytes))
    }

    fn gather(&self, lane: Lane, range: Range<u64>, base: u64, bytes: &[u8], out: &mut [u8]) {
        let from = |offset: u64| &bytes[(offset - base) as usize..];
        if lane.samples == 1 {
            return self.encoding.decode(from(self.offset(lane, range.start)), self.record_bytes as usize, out);
        }
        for (offset, part) in self.stretches(lane, range) {
            let out = &mut out[scaled(part, self.encoding.decoded_width())];
            self.encoding.decode(from(offset), self.encoding.width() as usize, out);
        }
    }

    /// Each record's share of `range`: its offset from the first record, and its place within `range`.
    fn stretches(&self, lane: Lane, range: Range<u64>) -> impl Iterator<Item = (u64, Range<usize>)> {
        split(range, lane.samples).map(move |(sample, part)| (self.offset(lane, sample), part))
    }

    fn offset(&self, lane: Lane, sample: u64) -> u64 {
        sample / lane.samples * self.record_bytes + lane.offset + sample % lane.samples * self.encoding.width()
    }
}

impl Store for Records {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let per_record = self.lanes[channels[0]].samples;
        let lane_bytes = per_record.min(range.end - range.start) * self.encoding.width();
        let sparse = channels.len() as u64 * (lane_bytes + CALL_COST) < self.record_bytes;
        let span_bytes = (range.end.div_ceil(per_record) - range.start / per_record) * self.record_bytes;
        // Taken, not borrowed: `row` may start another read on this thread.
        let mut space = SPACE.take();
        let outcome = if sparse || self.record_bytes > LARGEST_FETCH {
            self.read_lanes(channels, range, &mut space, row)
        } else if per_record > 1 && span_bytes <= LARGEST_FETCH {
            self.read_span(channels, range, &mut space, row)
        } else {
            self.read_tiles(channels, range, &mut space, row)
        };
        if size_of_val(space.fetched.as_slice()) + size_of_val(space.decoded.as_slice()) <= 4 * LARGEST_FETCH as usize {
            SPACE.set(space);
        }
        outcome
    }
}

/// A thread's buffers, kept between reads. They hold words so that they are aligned for any sample type.
#[derive(Default)]
struct Space {
    fetched: Vec<u64>,
    decoded: Vec<u64>,
}

thread_local! {
    static SPACE: Cell<Space> = Cell::default();
}

fn grown(words: &mut Vec<u64>, bytes: usize) -> &mut [u8] {
    if words.len() * 8 < bytes {
        *words = vec![0; bytes.div_ceil(8)];
    }
    &mut bytemuck::cast_slice_mut(words)[..bytes]
}

/// Cuts `range` at the multiples of `step`, giving each part's first sample and its place within `range`.
fn split(range: Range<u64>, step: u64) -> impl Iterator<Item = (u64, Range<usize>)> {
    (range.start / step..range.end.div_ceil(step)).map(move |index| {
        let (first, end) = ((index * step).max(range.start), ((index + 1) * step).min(range.end));
        (first, (first - range.start) as usize..(end - range.start) as usize)
    })
}

fn count(range: &Range<u64>) -> usize {
    (range.end - range.start) as usize
}

fn scaled(range: Range<usize>, width: usize) -> Range<usize> {
    range.start * width..range.end * width
}
