//! The one reader of plain binary samples.
//!
//! The samples lie in equal records, each with a stretch of every channel. EDF is the general case, a multiplexed
//! file has one sample per channel in a record, and a vectorised file is a single record.

use std::cell::Cell;
use std::ops::Range;

use super::{Encoding, RowSink, Source, Store};
use crate::Result;

/// A system call costs about as much as copying this many bytes.
const CALL_COST_BYTES: u64 = 4096;
/// The most that is fetched in one call, when several channels share the fetch. It bounds a thread's memory.
const LARGEST_FETCH: u64 = 8 << 20;
/// A thread keeps buffers of up to this many bytes: a fetch, and its samples in a wider type. Larger reads are rare.
const LARGEST_KEPT: usize = 4 * LARGEST_FETCH as usize;
/// The size of a fetch that stays in the cache while it is dealt out to the channels.
const TILE_BYTES: u64 = 32 << 10;
/// With fewer samples of a channel in a tile, finding them costs more than copying them.
const FEWEST_PER_TILE: u64 = 64;

/// One channel's place in a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChannelSlot {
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
    pub slots: Vec<ChannelSlot>,
}

impl Records {
    /// Records that hold `samples` values of each channel in turn, and nothing else.
    pub fn uniform(source: Source, encoding: Encoding, start: u64, channels: usize, samples: u64) -> Self {
        let slot_bytes = samples * encoding.width();
        let slots = (0..channels as u64).map(|index| ChannelSlot { offset: index * slot_bytes, samples }).collect();
        Self { source, encoding, start, record_bytes: slot_bytes * channels as u64, slots }
    }

    /// One sample of every channel, then the next.
    pub fn multiplexed(source: Source, encoding: Encoding, start: u64, channels: usize) -> Self {
        Self::uniform(source, encoding, start, channels, 1)
    }

    /// Fetches only the bytes that are asked for, a channel at a time.
    fn read_slots(&self, channels: &[usize], range: Range<u64>, buffers: &mut Buffers, row: RowSink<'_>) -> Result<()> {
        let width = self.encoding.width();
        let decoded_width = self.encoding.decoded_width();
        let out = grown(&mut buffers.decoded, count(&range) * decoded_width);
        for (position, &channel) in channels.iter().enumerate() {
            let slot = self.slots[channel];
            let bytes = grown(&mut buffers.fetched, count(&range) * width as usize);
            for (offset, part) in self.stretches(slot, range.clone()) {
                self.source.fill(self.start + offset, &mut bytes[scaled(part, width as usize)])?;
            }
            self.encoding.decode(bytes, width as usize, out);
            row(position, self.encoding.samples(out));
        }
        Ok(())
    }

    /// Fetches all the records in one call, then gathers each channel into one small row.
    fn read_span(&self, channels: &[usize], range: Range<u64>, buffers: &mut Buffers, row: RowSink<'_>) -> Result<()> {
        let out = grown(&mut buffers.decoded, count(&range) * self.encoding.decoded_width());
        let (base, bytes) = self.fetch(channels, &range, &mut buffers.fetched)?;
        for (position, &channel) in channels.iter().enumerate() {
            self.gather(self.slots[channel], range.clone(), base, bytes, out);
            row(position, self.encoding.samples(out));
        }
        Ok(())
    }

    /// Fetches a few records at a time, and deals each fetch out to all the rows.
    fn read_tiles(&self, channels: &[usize], range: Range<u64>, buffers: &mut Buffers, row: RowSink<'_>) -> Result<()> {
        let decoded_width = self.encoding.decoded_width();
        let row_bytes = count(&range) * decoded_width;
        let rows = grown(&mut buffers.decoded, row_bytes * channels.len());
        let per_record = self.slots[channels[0]].samples;
        let step = (TILE_BYTES / self.record_bytes)
            .max(FEWEST_PER_TILE.div_ceil(per_record).min(LARGEST_FETCH / self.record_bytes))
            * per_record;
        for (_, part) in split(range.clone(), step) {
            let tile = range.start + part.start as u64..range.start + part.end as u64;
            let (base, bytes) = self.fetch(channels, &tile, &mut buffers.fetched)?;
            for (&channel, out) in channels.iter().zip(rows.chunks_exact_mut(row_bytes)) {
                let out = &mut out[scaled(part.clone(), decoded_width)];
                self.gather(self.slots[channel], tile.clone(), base, bytes, out);
            }
        }
        rows.chunks_exact(row_bytes).enumerate().for_each(|(position, out)| row(position, self.encoding.samples(out)));
        Ok(())
    }

    /// The bytes from the first sample that is asked for to the last, and their offset from the first record.
    fn fetch<'a>(&self, channels: &[usize], range: &Range<u64>, buffers: &'a mut Vec<u64>) -> Result<(u64, &'a [u8])> {
        let offsets = |sample| channels.iter().map(move |&channel| self.offset(self.slots[channel], sample));
        let first = offsets(range.start).min().unwrap_or(0);
        let end = offsets(range.end - 1).max().unwrap_or(0) + self.encoding.width();
        let bytes = grown(buffers, (end - first) as usize);
        self.source.fill(self.start + first, bytes)?;
        Ok((first, bytes))
    }

    fn gather(&self, slot: ChannelSlot, range: Range<u64>, base: u64, bytes: &[u8], out: &mut [u8]) {
        let from = |offset: u64| &bytes[(offset - base) as usize..];
        if slot.samples == 1 {
            return self.encoding.decode(from(self.offset(slot, range.start)), self.record_bytes as usize, out);
        }
        for (offset, part) in self.stretches(slot, range) {
            let out = &mut out[scaled(part, self.encoding.decoded_width())];
            self.encoding.decode(from(offset), self.encoding.width() as usize, out);
        }
    }

    /// Each record's share of `range`: its offset from the first record, and its place within `range`.
    fn stretches(&self, slot: ChannelSlot, range: Range<u64>) -> impl Iterator<Item = (u64, Range<usize>)> {
        split(range, slot.samples).map(move |(sample, part)| (self.offset(slot, sample), part))
    }

    fn offset(&self, slot: ChannelSlot, sample: u64) -> u64 {
        sample / slot.samples * self.record_bytes + slot.offset + sample % slot.samples * self.encoding.width()
    }
}

impl Store for Records {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let per_record = self.slots[channels[0]].samples;
        let slot_bytes = per_record.min(range.end - range.start) * self.encoding.width();
        let sparse = channels.len() as u64 * (slot_bytes + CALL_COST_BYTES) < self.record_bytes;
        let span_bytes = (range.end.div_ceil(per_record) - range.start / per_record) * self.record_bytes;
        // `row` may start another read on this thread, so the buffers are moved out while they are in use.
        let mut buffers = BUFFERS.take();
        let outcome = if sparse || self.record_bytes > LARGEST_FETCH {
            self.read_slots(channels, range, &mut buffers, row)
        } else if per_record > 1 && span_bytes <= LARGEST_FETCH {
            self.read_span(channels, range, &mut buffers, row)
        } else {
            self.read_tiles(channels, range, &mut buffers, row)
        };
        if size_of_val(buffers.fetched.as_slice()) + size_of_val(buffers.decoded.as_slice()) <= LARGEST_KEPT {
            BUFFERS.set(buffers);
        }
        outcome
    }
}

/// A thread's buffers, kept between reads. They hold words so that they are aligned for any sample type.
#[derive(Default)]
struct Buffers {
    fetched: Vec<u64>,
    decoded: Vec<u64>,
}

thread_local! {
    static BUFFERS: Cell<Buffers> = Cell::default();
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
