//! Text with a row for each channel. It is rewritten with a row for each sample, and then read like any other.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use super::cells::SEPARATORS;
use super::numbers::is_number;
use crate::Result;
use crate::formats::errors::{ambiguous, damaged};
use crate::formats::options::ReadOptions;
use crate::formats::store::{Source, Spool};
use crate::formats::{fields, lines};
use crate::recording::Label;

/// Shorter rows hold too few samples for any analysis, so they are no channels.
const FEWEST_SAMPLES: u64 = 64;
/// An axis that is this many times longer than the other is time.
const CLEAR_RATIO: u64 = 4;
/// Room for titles and comments, on top of the channels.
const MOST_OTHER_LINES: usize = 64;
/// As much of each line is kept, to tell the separator and the labels.
const START_BYTES: usize = 1024;
/// No number or label is longer.
const LONGEST_CELL: usize = 256;

struct Line {
    number: u64,
    /// In the decoded text.
    bytes: Range<u64>,
    start: String,
}

/// The rows of a file that has its channels in them.
pub(super) struct ChannelRows {
    source: Source,
    separator: u8,
    /// The short lines above them.
    notes: Vec<Line>,
    rows: Vec<Line>,
    /// About how many each row holds.
    pub samples: u64,
    /// Whether labels or `--channel-axis` show the layout, and not only the shape.
    pub is_certain: bool,
}

impl ChannelRows {
    /// `None` if the file has a row for each sample.
    pub fn find(source: &Source, options: &ReadOptions) -> Result<Option<Self>> {
        let most_lines = options.limits.max_channels.saturating_add(MOST_OTHER_LINES);
        let is_asked = options.channel_axis == Some(0);
        let lines = if options.channel_axis == Some(1) { None } else { few_lines(source, most_lines, is_asked)? };
        let Some(mut lines) = lines else { return Ok(None) };
        let length = |line: &Line| line.bytes.end - line.bytes.start;
        let Some(longest) = lines.iter().max_by_key(|line| length(line)) else { return Ok(None) };
        let numbers =
            |separator: &u8| longest.start.split(char::from(*separator)).filter(|cell| is_number(cell.trim())).count();
        let separator = SEPARATORS.into_iter().rev().max_by_key(numbers).unwrap_or(b' ');
        let numbers = numbers(&separator) as u64;
        let cells = numbers * length(longest) / longest.start.len().max(1) as u64;
        // A row of zeros is far shorter than one of fractions, but no sample takes less than a byte.
        let rows = lines.split_off(
            lines.iter().position(|line| length(line) >= cells && !line.start.starts_with(['#', '%'])).unwrap_or(0),
        );
        let is_label = |cell: &str| Label::parse(cell).electrode.is_some();
        let first_cells = rows.iter().filter_map(|row| row.start.trim_start().split(char::from(separator)).next());
        // A column of task labels may hold `T1` and `T2`, again and again.
        let has_labels = BTreeSet::from_iter(first_cells.filter(|cell| is_label(cell))).len() * 2 > rows.len();
        let words = |line: &Line| {
            line.start
                .split(char::from(separator))
                .filter(|cell| cell.contains(char::is_alphabetic) && !is_number(cell.trim()))
                .count()
        };
        let has_header = rows.iter().take(2).chain(lines.last()).any(|line| words(line) as u64 * 2 > numbers);
        let count = rows.len() as u64;
        if !is_asked
            && (cells < FEWEST_SAMPLES
                || cells <= count && !has_labels
                || has_header && cells <= options.limits.max_channels as u64 && !has_labels)
        {
            return Ok(None);
        }
        if !(is_asked || has_labels || cells / CLEAR_RATIO >= count || cells > options.limits.max_channels as u64) {
            return Err(ambiguous(format!(
                "the {count} rows may be channels or samples; give `channel_axis` 0 for channels, or `channel_axis` 1"
            )));
        }
        Ok(Some(Self {
            source: source.clone(),
            samples: cells,
            separator,
            notes: lines,
            rows,
            is_certain: is_asked || has_labels,
        }))
    }

    /// The same text with its rows as columns, and its notes as comments.
    pub fn turned(&self) -> Result<Source> {
        let mut text = Spool::new()?;
        each_block(&self.source, |block| text.write(block).map(|()| true))?;
        let text = text.finish()?;
        let mut out = Spool::new()?;
        for note in &self.notes {
            out.write(format!("# {}\n", note.start.replace(char::from(self.separator), "\t")).as_bytes())?;
        }
        let mut readers = Vec::from_iter(self.rows.iter().map(|row| self.cells(&text, row)));
        let mut lengths = Vec::new();
        let mut cell = Vec::new();
        for mut reader in self.rows.iter().map(|row| self.cells(&text, row)) {
            let (mut count, mut filled) = (0u64, 0);
            while reader.next(&mut cell)? {
                count += 1;
                filled = if cell.is_empty() { filled } else { count };
            }
            lengths.push((count, filled));
        }
        let longest = lengths.iter().map(|&(_, filled)| filled).max().unwrap_or(0);
        // The row of times may have no label, not even an empty one.
        let starts_with_number =
            |row: &Line| row.start.trim_start().split(char::from(self.separator)).next().is_some_and(is_number);
        let lacks_label = self.rows.len() > 1
            && lengths[0].1 + 1 == longest
            && starts_with_number(&self.rows[0])
            && !starts_with_number(&self.rows[1]);
        let short =
            self.rows.iter().zip(&lengths).skip(usize::from(lacks_label)).find(|(_, (count, _))| *count < longest);
        if let Some((row, (count, _))) = short {
            return Err(damaged(format!(
                "line {}: {count} cells, and other channels' rows have {longest}",
                row.number
            )));
        }
        for position in 0..longest {
            for (index, reader) in readers.iter_mut().enumerate() {
                cell.clear();
                if !(lacks_label && (position, index) == (0, 0)) {
                    reader.next(&mut cell)?;
                }
                // A lone empty cell would be a blank line.
                out.write(if cell.is_empty() && self.rows.len() == 1 { b"\"\"" } else { &cell })?;
                out.write(if index + 1 < self.rows.len() { b"\t" } else { b"\n" })?;
            }
        }
        out.finish()
    }

    fn cells(&self, text: &Source, line: &Line) -> RowCells<impl BufRead + use<>> {
        let bytes = text.stream(line.bytes.start).take(line.bytes.end - line.bytes.start);
        RowCells { bytes: BufReader::new(bytes), separator: self.separator, line: line.number, has_ended: false }
    }
}

/// Passes the decoded text to `visit` until that returns false. Returns whether it came to the end.
fn each_block(source: &Source, mut visit: impl FnMut(&[u8]) -> Result<bool>) -> Result<bool> {
    let mut text = BufReader::new(lines::decoded(source)?);
    loop {
        let block = text.fill_buf()?;
        let length = block.len();
        if length == 0 || !visit(block)? {
            return Ok(length == 0);
        }
        text.consume(length);
    }
}

/// The lines that are not blank, unless there are too many to be channels.
fn few_lines(source: &Source, most: usize, is_asked: bool) -> Result<Option<Vec<Line>>> {
    let (mut lines, mut start) = (Vec::new(), Vec::new());
    let (mut first, mut offset, mut number, mut longest) = (0, 0, 1, 0);
    let mut take = |block: &[u8]| {
        for part in block.split_inclusive(|byte| b"\r\n".contains(byte)) {
            let content = part.strip_suffix(b"\n").or(part.strip_suffix(b"\r"));
            start.extend(content.unwrap_or(part).iter().take(START_BYTES - start.len()));
            offset += part.len() as u64;
            if content.is_some() {
                let text = fields::decode(&start).replace('"', "");
                if text.contains(char::is_alphanumeric) {
                    longest = longest.max(offset - first);
                    lines.push(Line { number, bytes: first..offset - 1, start: text });
                }
                number += u64::from(part.ends_with(b"\n"));
                first = offset;
                start.clear();
            }
        }
        lines.len() <= most && (is_asked || lines.len() <= MOST_OTHER_LINES || longest >= 2 * FEWEST_SAMPLES)
    };
    let is_few = each_block(source, |block| Ok(take(block)))? && take(b"\n");
    if !is_few && is_asked {
        return Err(ambiguous("`channel_axis` 0 makes each row a channel, and the file has too many rows for that"));
    }
    Ok(is_few.then_some(lines))
}

/// One row's cells, in turn.
struct RowCells<R> {
    bytes: R,
    separator: u8,
    line: u64,
    has_ended: bool,
}

impl<R: BufRead> RowCells<R> {
    fn next(&mut self, cell: &mut Vec<u8>) -> Result<bool> {
        cell.clear();
        if self.has_ended {
            return Ok(false);
        }
        let mut is_quoted = false;
        for byte in self.bytes.by_ref().bytes() {
            let byte = byte?;
            let is_padding = byte == b' ' || byte == b'\t' && self.separator != b'\t';
            is_quoted ^= byte == b'"';
            match () {
                _ if is_padding && cell.is_empty() => {}
                _ if !is_quoted && (byte == self.separator || is_padding && self.separator == b' ') => return Ok(true),
                _ if cell.len() < LONGEST_CELL => cell.push(byte),
                _ => return Err(damaged(format!("line {}: a cell is too long to be a number", self.line))),
            }
        }
        self.has_ended = true;
        Ok(!cell.is_empty() || self.separator != b' ')
    }
}
