//! Where the waveform blocks lie. Each start of the recording begins a new one, with a header of its own.
//!
//! Older systems list their blocks in two levels of tables. The EEG-1200 keeps such tables for a dummy block only. It
//! points to its first real block from elsewhere, and the others are found by their headers.

use std::rc::Rc;

use memchr::memmem::Finder;

use crate::formats::calendar;
use crate::formats::errors::damaged;
use crate::formats::open_file::whole_units;
use crate::formats::store::Source;
use crate::{Error, ErrorCode, Limits, Result, Warning};

/// A table is a type, a name of 16 bytes, a count, and entries that start with an address.
const FIRST_TABLE: u64 = 0x80;
const TABLE_COUNT: u64 = 17;
const TABLE_ENTRY_BYTES: u64 = 20;
const FIRST_BLOCK: u64 = 0x17fe;
const EXTENSION_POINTER: u64 = 0x3ee;
const BLOCK_START: &[u8] = b"\x01TIME";
/// The bytes of a block's header before its list of inputs, in the two layouts.
const CLASSIC_HEADER: u64 = 0x27;
const EXTENDED_HEADER: u64 = 0x48;
const INPUT_BYTES: u64 = 10;
/// Where both layouts have the date and time.
const DATE_AT: usize = 0x14;
/// As many as the tables can list.
const MOST_BLOCKS: usize = 255 * 255;
const SEARCH_BYTES: u64 = 1 << 20;

pub(super) struct Block {
    /// Of its first frame.
    pub start: u64,
    pub frames: u64,
    pub rate_hz: f64,
    /// The number of each channel's input.
    pub codes: Rc<[u16]>,
    /// Seconds since 1970.
    pub began_s: Option<u64>,
}

impl Block {
    fn frame_bytes(&self) -> u64 {
        2 * (self.codes.len() as u64 + 1)
    }
}

/// At least one block, and what was odd about them.
pub(super) struct Layout {
    pub blocks: Vec<Block>,
    pub warnings: Vec<Warning>,
}

/// Whether this is the file with the waveforms.
pub(super) fn are_in(source: &Source) -> bool {
    source.bytes(FIRST_BLOCK, BLOCK_START.len() as u64, "a block").is_ok_and(|start| start == BLOCK_START)
}

impl Layout {
    pub fn read(source: &Source, limits: &Limits) -> Result<Self> {
        if !source.bytes(FIRST_BLOCK, 1, "a block").is_ok_and(|kind| kind == BLOCK_START[..1]) {
            return Err(damaged("it has no waveform block: it is cut short, or it is not the recording's .EEG file"));
        }
        let is_extended = source.head(8)? == b"EEG-1200" && address(source, EXTENSION_POINTER)? != 0;
        let mut layout = Self { blocks: Vec::new(), warnings: Vec::new() };
        if is_extended { layout.read_extended(source, limits) } else { layout.read_classic(source, limits) }?;
        layout.blocks.retain(|block| block.frames > 0);
        if layout.blocks.is_empty() {
            return Err(ErrorCode::TooShort.because("the file holds no samples"));
        }
        Ok(layout)
    }

    fn read_classic(&mut self, source: &Source, limits: &Limits) -> Result<()> {
        let mut addresses = Vec::new();
        for table in entries(source, FIRST_TABLE)? {
            addresses.extend(entries(source, table)?);
        }
        if !addresses.is_sorted_by(|a, b| a < b) {
            return Err(damaged("the table of waveform blocks is out of order"));
        }
        for (index, &at) in addresses.iter().enumerate() {
            let (mut block, declared) = match classic_block(source, at, limits) {
                Err(_) if index > 0 && at + CLASSIC_HEADER + 255 * INPUT_BYTES > source.len() => {
                    let message = format!("the file is cut short: it holds {index} of {} blocks", addresses.len());
                    self.warn(Some(Warning::new("truncated", message)));
                    break;
                }
                outcome => outcome?,
            };
            let end = addresses.get(index + 1).map_or(source.len(), |&next| next.min(source.len()));
            // A recorder that is switched off leaves the length at zero.
            let declared = Some(declared).filter(|&frames| frames > 0);
            let warning;
            (block.frames, warning) =
                whole_units(end.saturating_sub(block.start), block.frame_bytes(), declared, "samples");
            self.warn(warning);
            self.add(block);
        }
        Ok(())
    }

    fn read_extended(&mut self, source: &Source, limits: &Limits) -> Result<()> {
        let rate_hz = rate_hz(&source.bytes(FIRST_BLOCK, CLASSIC_HEADER, "a block's header")?)?;
        let table = address(source, address(source, EXTENSION_POINTER)? + 18)?;
        let mut next = Some(address(source, table + 20)?);
        while let Some(at) = next {
            let header = source.bytes(at, EXTENDED_HEADER, "a block's header")?;
            if !header.starts_with(BLOCK_START) || self.blocks.len() == MOST_BLOCKS {
                return Err(no_block());
            }
            let count = u16::from_le_bytes([header[0x44], header[0x45]]).into();
            let codes = inputs(source, at + EXTENDED_HEADER, count, limits, u16::from_le_bytes)?;
            let start = at + EXTENDED_HEADER + count * INPUT_BYTES;
            let mut block = Block { start, frames: 0, rate_hz, codes, began_s: written_time_s(&header) };
            next = next_header(source, start)?;
            let warning;
            (block.frames, warning) =
                whole_units(next.unwrap_or(source.len()) - start, block.frame_bytes(), None, "samples");
            self.warn(warning);
            self.add(block);
        }
        Ok(())
    }

    fn add(&mut self, mut block: Block) {
        if let Some(last) = self.blocks.last().filter(|last| last.codes == block.codes) {
            block.codes = Rc::clone(&last.codes);
        }
        self.blocks.push(block);
    }

    /// One warning of a kind is enough.
    fn warn(&mut self, warning: Option<Warning>) {
        let is_new = |new: &Warning| self.warnings.iter().all(|old| old.code != new.code);
        self.warnings.extend(warning.filter(is_new));
    }
}

/// A block without its length, and the number of frames that it declares.
fn classic_block(source: &Source, at: u64, limits: &Limits) -> Result<(Block, u64)> {
    let header = source.bytes(at, CLASSIC_HEADER, "a block's header")?;
    if header[0] != BLOCK_START[0] {
        return Err(no_block());
    }
    let (rate_hz, count) = (rate_hz(&header)?, header[0x26].into());
    let tenths = u32::from_le_bytes([header[0x1c], header[0x1d], header[0x1e], header[0x1f]]);
    let codes = inputs(source, at + CLASSIC_HEADER, count, limits, |[code, _]| code.into())?;
    // Two decimal digits share each byte, and the century is left out.
    let began_s =
        seconds(std::array::from_fn(|part| header[DATE_AT + part]).map(|pair| (pair / 16 * 10 + pair % 16).into()));
    let block = Block { start: at + CLASSIC_HEADER + count * INPUT_BYTES, frames: 0, rate_hz, codes, began_s };
    Ok((block, u64::from(tenths) * rate_hz as u64 / 10))
}

fn no_block() -> Error {
    damaged("the address of a waveform block leads to none")
}

fn address(source: &Source, at: u64) -> Result<u64> {
    let bytes = source.bytes(at, 4, "a table of blocks")?;
    Ok(u32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]).into())
}

fn entries(source: &Source, table: u64) -> Result<Vec<u64>> {
    let count = source.bytes(table + TABLE_COUNT, 1, "a table of blocks")?[0].into();
    (0..count).map(|index: u64| address(source, table + TABLE_COUNT + 1 + index * TABLE_ENTRY_BYTES)).collect()
}

/// The two highest bits are flags.
fn rate_hz(classic_header: &[u8]) -> Result<f64> {
    match u16::from_le_bytes([classic_header[0x1a], classic_header[0x1b]]) & 0x3fff {
        0 => Err(damaged("a block's sample rate is 0")),
        rate_hz => Ok(rate_hz.into()),
    }
}

fn inputs(source: &Source, at: u64, count: u64, limits: &Limits, code: fn([u8; 2]) -> u16) -> Result<Rc<[u16]>> {
    limits.check_channels(count as usize)?;
    let list = source.bytes(at, count * INPUT_BYTES, "a block's list of inputs")?;
    Ok(list.chunks_exact(INPUT_BYTES as usize).map(|input| code([input[0], input[1]])).collect())
}

/// The first extended header from `offset` on. Samples cannot pass for one: it has five set bytes and a date.
fn next_header(source: &Source, mut offset: u64) -> Result<Option<u64>> {
    let finder = Finder::new(BLOCK_START);
    // Short blocks must not each cost a long read.
    let mut step = 4096;
    while offset < source.len() {
        let bytes = source.bytes(offset, (step + EXTENDED_HEADER).min(source.len() - offset), "the samples")?;
        let has_date =
            |at: &usize| date_digits(&bytes[*at..]).is_some() && bytes.len() - at >= EXTENDED_HEADER as usize;
        if let Some(at) = finder.find_iter(&bytes).find(has_date) {
            return Ok(Some(offset + at as u64));
        }
        (offset, step) = (offset + step, (2 * step).min(SEARCH_BYTES));
    }
    Ok(None)
}

/// `YYYYMMDDhhmmss`.
fn date_digits(extended_header: &[u8]) -> Option<&str> {
    let digits = extended_header.get(DATE_AT..DATE_AT + 14)?;
    str::from_utf8(digits).ok().filter(|_| digits.iter().all(u8::is_ascii_digit))
}

fn written_time_s(extended_header: &[u8]) -> Option<u64> {
    let digits = date_digits(extended_header)?;
    seconds([0..4, 4..6, 6..8, 8..10, 10..12, 12..14].map(|part| digits[part].parse().unwrap_or(0)))
}

fn seconds([year, month, day, hour, minute, second]: [u64; 6]) -> Option<u64> {
    let days = u64::try_from(calendar::day(year as i64, month as i64, day as i64)?).ok()?;
    Some(((days * 24 + hour) * 60 + minute) * 60 + second)
}
