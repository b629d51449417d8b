//! A `signalN.bin` file: blocks of float32 samples, each with a header of its own or that of the block before.

use crate::formats::errors::damaged;
use crate::formats::store::{ChannelSlot, EndToEnd, Records, Scalar, Source};
use crate::{Limits, Result};

/// The flag, the header's size, the samples' size and the number of signals.
const FIXED_HEADER: u64 = 16;
/// A block starts with a flag: 1 if a header follows, and 0 if the last one still holds.
const FLAG_BYTES: u64 = 4;

pub(super) struct SignalFile {
    pub store: EndToEnd<Records>,
    pub rates_hz: Vec<u64>,
    /// The greatest common divisor of the rates.
    pub frame_rate_hz: u64,
    /// The first frame of each block.
    pub block_starts: Vec<u64>,
    pub cut_short: bool,
}

impl SignalFile {
    pub fn open(source: &Source, limits: &Limits) -> Result<Self> {
        let mut block = BlockHeader::read(source, 0, limits)?;
        let rates_hz = block.rates_hz.clone();
        let frame_rate_hz = block.frame_rate_hz;
        let mut store = EndToEnd::new(rates_hz.iter().map(|rate_hz| rate_hz / frame_rate_hz).collect());
        let mut offset = 0;
        let mut frames = 0;
        let mut block_starts = Vec::new();
        // Evenly spaced blocks of one layout become one part, so that memory does not grow with their number.
        let mut part: Option<(Records, u64)> = None;
        while offset + FIXED_HEADER <= source.len() {
            let within_block = |error: crate::Error| error.within(format!("block {}", block_starts.len() + 1));
            let start = match words(source, offset, 2)?[..] {
                [0, _] => offset + FLAG_BYTES,
                [1, header_bytes] if offset + header_bytes > source.len() => break,
                _ => {
                    block = BlockHeader::read(source, offset, limits).map_err(within_block)?;
                    offset + block.header_bytes
                }
            };
            if block.rates_hz != rates_hz {
                return Err(within_block(damaged("the number of signals or their rates change")));
            }
            if start + block.data_bytes > source.len() {
                break;
            }
            let spacing = start + block.data_bytes - offset;
            match &mut part {
                Some((records, blocks))
                    if records.slots == block.slots
                        && records.record_bytes == spacing
                        && records.start + *blocks * spacing == start =>
                {
                    *blocks += 1;
                }
                _ => {
                    let source = source.clone();
                    let slots = block.slots.clone();
                    let records =
                        Records { source, encoding: Scalar::F32.little(), start, record_bytes: spacing, slots };
                    if let Some((finished, _)) = part.replace((records, 1)) {
                        store.push(frames - store.frames(), finished);
                    }
                }
            }
            block_starts.push(frames);
            offset += spacing;
            frames += block.frames;
        }
        if let Some((last, _)) = part {
            store.push(frames - store.frames(), last);
        }
        Ok(Self { store, rates_hz, frame_rate_hz, block_starts, cut_short: offset < source.len() })
    }

    pub fn samples(&self, signal: usize) -> u64 {
        self.store.frames() * (self.rates_hz[signal] / self.frame_rate_hz)
    }
}

/// What a block's header says.
struct BlockHeader {
    header_bytes: u64,
    data_bytes: u64,
    slots: Vec<ChannelSlot>,
    rates_hz: Vec<u64>,
    frame_rate_hz: u64,
    frames: u64,
}

impl BlockHeader {
    fn read(source: &Source, offset: u64, limits: &Limits) -> Result<Self> {
        let [1, header_bytes, data_bytes, count @ (1..)] = words(source, offset, 4)?[..] else {
            return Err(damaged("the block header's flag or number of signals is impossible"));
        };
        limits.check_channels(count as usize)?;
        let table = words(source, offset + FIXED_HEADER, 2 * count)?;
        // Each signal has an offset, and a word with its bits per sample in the low byte and its rate above that.
        let (offsets, formats) = table.split_at(count as usize);
        if formats.iter().any(|format| format & 0xff != 32 || format >> 8 == 0) {
            return Err(damaged("a signal in the block header is not 32-bit, or has no rate"));
        }
        let rates_hz: Vec<_> = formats.iter().map(|format| format >> 8).collect();
        let frame_rate_hz = rates_hz.iter().copied().fold(0, gcd);
        let ends = offsets[1..].iter().chain([&data_bytes]);
        let slot = |(&offset, end): (&u64, &u64)| ChannelSlot { offset, samples: end.saturating_sub(offset) / 4 };
        let slots: Vec<_> = offsets.iter().zip(ends).map(slot).collect();
        let frames = slots[0].samples / (rates_hz[0] / frame_rate_hz);
        let equally_long =
            slots.iter().zip(&rates_hz).all(|(slot, rate_hz)| slot.samples == frames * (rate_hz / frame_rate_hz));
        if header_bytes < FIXED_HEADER + 8 * count || !equally_long {
            return Err(damaged("the block header's sizes and offsets do not fit together"));
        }
        Ok(Self { header_bytes, data_bytes, slots, rates_hz, frame_rate_hz, frames })
    }
}

fn words(source: &Source, offset: u64, count: u64) -> Result<Vec<u64>> {
    let bytes = source.bytes(offset, 4 * count, "a block header")?;
    Ok(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word).into()).collect())
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
