//! One file of samples: frame after frame, each with one or more samples of every signal in the file.

use std::io::{BufReader, Read};
use std::ops::Range;

use super::header::Signal;
use super::packing::Packing;
use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::store::{RowSink, Source, Spool, Store};
use crate::recording::Samples;

/// About how many samples are unpacked at a time, so that they stay in the cache while the channels take theirs.
const TILE_SAMPLES: u64 = 32 << 10;

pub(super) struct SignalFile {
    source: Source,
    packing: Packing,
    start: u64,
    slots: Vec<FrameSlot>,
    frame_samples: u64,
    /// The whole frames in the file.
    pub frames: u64,
}

/// One signal's place in a frame.
#[derive(Clone, Copy)]
struct FrameSlot {
    first: u64,
    count: u64,
    /// How many frames late the signal was written.
    skew: u64,
}

impl SignalFile {
    pub fn open(source: Source, packing: Packing, signals: &[Signal]) -> Result<Self> {
        if signals.iter().any(|signal| signal.packing != Some(packing)) {
            return Err(damaged("signals that share a file have different formats"));
        }
        let mut slots = Vec::new();
        let mut frame_samples = 0;
        for signal in signals {
            slots.push(FrameSlot { first: frame_samples, count: signal.per_frame, skew: signal.skew });
            frame_samples += signal.per_frame;
        }
        let start = signals[0].byte_offset;
        let frames = packing.samples_in(source.len().saturating_sub(start)) / frame_samples;
        let file = Self { source, packing, start, slots, frame_samples, frames };
        if packing == Packing::DIFFERENCES { file.summed(signals) } else { Ok(file) }
    }

    /// The same file with its differences added up, since a sample depends on all before it.
    fn summed(self, signals: &[Signal]) -> Result<Self> {
        let mut steps = BufReader::new(self.source.stream(self.start));
        let mut values: Vec<_> = signals.iter().map(|signal| signal.first_value).collect();
        let mut spool = Spool::new()?;
        let mut step = [0];
        for _ in 0..self.frames {
            for (value, slot) in values.iter_mut().zip(&self.slots) {
                for _ in 0..slot.count {
                    steps.read_exact(&mut step)?;
                    *value = value.wrapping_add(i8::from_le_bytes(step).into());
                    spool.write(&value.to_le_bytes())?;
                }
            }
        }
        Ok(Self { source: spool.finish()?, packing: Packing::INT_32, start: 0, ..self })
    }

    /// Each signal's sum over the first `frames`, in 16 bits.
    pub fn checksums(&self, frames: u64) -> Result<Vec<u16>> {
        let step = (TILE_SAMPLES / self.frame_samples).max(1);
        let (mut bytes, mut values) = (Vec::new(), Vec::new());
        let mut sums = vec![0u16; self.frame_samples as usize];
        for first in (0..frames).step_by(step as usize) {
            for frame in self.unpack(first..frames.min(first + step), &mut bytes, &mut values)?.chunks_exact(sums.len())
            {
                sums.iter_mut().zip(frame).for_each(|(sum, &value)| *sum = sum.wrapping_add(value as u16));
            }
        }
        let own = |slot: &FrameSlot| &sums[slot.first as usize..][..slot.count as usize];
        Ok(self.slots.iter().map(|slot| own(slot).iter().copied().fold(0, u16::wrapping_add)).collect())
    }

    /// The samples of `frames`, in file order.
    fn unpack<'a>(&self, frames: Range<u64>, bytes: &mut Vec<u8>, values: &'a mut Vec<i32>) -> Result<&'a [i32]> {
        let Packing { group_bytes, group_samples, .. } = self.packing;
        let (first, end) = (frames.start * self.frame_samples, frames.end * self.frame_samples);
        let offset = self.start + first / group_samples * group_bytes;
        let length = (end.div_ceil(group_samples) - first / group_samples) * group_bytes;
        bytes.resize(length as usize, 0);
        self.source.fill(offset, &mut bytes[..length.min(self.source.len() - offset) as usize])?;
        values.clear();
        self.packing.unpack(bytes, values);
        Ok(&values[(first % group_samples) as usize..][..(end - first) as usize])
    }
}

impl Store for SignalFile {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let per_frame = self.slots[channels[0]].count;
        let missing = self.packing.missing();
        let frames = range.start / per_frame..range.end.div_ceil(per_frame);
        let skipped = (range.start % per_frame) as usize;
        let wanted = (range.end - range.start) as usize;
        let step = (TILE_SAMPLES / self.frame_samples).max(1);
        let mut bytes = Vec::new();
        let mut values = Vec::new();
        let mut done = 0;
        for group in channels.chunk_by(|&a, &b| self.slots[a].skew == self.slots[b].skew) {
            let skew = self.slots[group[0]].skew;
            let mut rows: Vec<_> = group.iter().map(|_| Vec::with_capacity(skipped + wanted)).collect();
            let end = (frames.end + skew).min(self.frames);
            for first in (frames.start + skew..end).step_by(step as usize) {
                let tile = self.unpack(first..end.min(first + step), &mut bytes, &mut values)?;
                for (out, slot) in rows.iter_mut().zip(group.iter().map(|&channel| self.slots[channel])) {
                    let frames = tile.chunks_exact(self.frame_samples as usize);
                    let own = frames.flat_map(|frame| &frame[slot.first as usize..][..slot.count as usize]);
                    out.extend(own.map(|&value| if value == missing { f64::NAN } else { f64::from(value) }));
                }
            }
            for mut out in rows {
                // A skewed signal's last samples lie past the end of the file.
                out.resize(skipped + wanted, f64::NAN);
                row(done, Samples::F64(&out[skipped..]));
                done += 1;
            }
        }
        Ok(())
    }
}

/// Signals that the header lists and no file stores.
pub(super) struct UnstoredSignals;

impl Store for UnstoredSignals {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let missing = vec![f64::NAN; (range.end - range.start) as usize];
        (0..channels.len()).for_each(|position| row(position, Samples::F64(&missing)));
        Ok(())
    }
}
