//! Lines cut into cells.

use csv_core::ReadRecordResult;

use super::numbers::starts_with_spreadsheet_error;
use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::lines::{LONGEST_LINE, Lines};

/// In order of precedence: a comma may be a decimal mark, and a space may be padding.
pub(super) const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// About the memory of an empty cell. A long cell counts as several, so that a limit on cells bounds memory.
const BYTES_PER_CELL: usize = 32;

/// One row after another. Quotes work as in CSV, and a space as the separator stands for any run of white space.
pub(super) struct Cells {
    lines: Lines,
    separator: u8,
    parser: csv_core::Reader,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    count: usize,
    /// The line that the current row starts on.
    pub line: u64,
    /// Whether the row starts with `#` or `%`. Its cells come without that mark.
    pub is_comment: bool,
    /// Whether the row has a quote in it.
    pub is_quoted: bool,
}

impl Cells {
    pub fn new(lines: Lines, separator: u8) -> Self {
        let parser = csv_core::ReaderBuilder::new().delimiter(separator).build();
        Self {
            lines,
            separator,
            parser,
            bytes: Vec::new(),
            ends: Vec::new(),
            count: 0,
            line: 0,
            is_comment: false,
            is_quoted: false,
        }
    }

    /// Moves to the next row, if there is one. A blank line is a row of no cells.
    pub fn advance(&mut self) -> Result<bool> {
        if self.next_line()?.is_none() {
            return Ok(false);
        }
        self.split()?;
        Ok(true)
    }

    /// Moves to the line that the next row starts on, and gives its number and text. It has no cells until it is split.
    pub fn next_line(&mut self) -> Result<Option<(u64, &str)>> {
        Ok(self.lines.advance(LONGEST_LINE)?.then_some((self.lines.number, &self.lines.text)))
    }

    /// Cuts the current line into cells, with any further lines that a quote runs over.
    pub fn split(&mut self) -> Result<()> {
        let start = self.lines.text.trim_start();
        self.is_comment = start.starts_with(['#', '%']) && !starts_with_spreadsheet_error(start);
        self.is_quoted = start.contains('"');
        self.line = self.lines.number;
        self.count = 0;
        if self.is_comment {
            self.lines.text = start.trim_start_matches(['#', '%']).replace('"', "");
        }
        if self.lines.text.trim_matches(' ').is_empty() {
            return Ok(());
        }
        let mut written = 0;
        while !self.parse_line(&mut written) {
            if written > LONGEST_LINE || !self.lines.advance(LONGEST_LINE)? {
                return Err(damaged(format!("line {}: a quote is never closed", self.line)));
            }
        }
        Ok(())
    }

    /// Adds the current line to the row, and tells whether that completes it.
    fn parse_line(&mut self, written: &mut usize) -> bool {
        if self.separator == b' ' {
            self.lines.text = self.lines.text.replace('\t', " ");
        }
        self.lines.text.push('\n');
        let input = self.lines.text.as_bytes();
        self.bytes.resize(self.bytes.len().max(*written + input.len() + 1), 0);
        self.ends.resize(self.ends.len().max(self.count + input.len() + 1), 0);
        let (outcome, _, bytes, ends) =
            self.parser.read_record(input, &mut self.bytes[*written..], &mut self.ends[self.count..]);
        *written += bytes;
        self.count += ends;
        outcome == ReadRecordResult::Record
    }

    /// The current row's cells, trimmed.
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let ends = &self.ends[..self.count];
        let cells = [&0].into_iter().chain(ends).zip(ends).map(|(&start, &end)| &self.bytes[start..end]);
        // The parser leaves quotes in place when a space comes before them, so they are taken off below.
        let cells = cells.map(|cell| str::from_utf8(cell).unwrap_or("").trim());
        let cells = cells.map(|cell| cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell));
        cells.filter(|cell| self.separator != b' ' || !cell.is_empty())
    }

    pub fn is_blank(&self) -> bool {
        self.iter().all(str::is_empty)
    }

    pub fn to_row(&self) -> Row {
        Row {
            line: self.line,
            is_comment: self.is_comment,
            is_quoted: self.is_quoted,
            cells: self.iter().map(str::to_owned).collect(),
        }
    }

    /// The rows that are not blank, up to about `most_rows` of them and `most_cells` cells.
    pub fn take(mut self, most_rows: usize, most_cells: usize) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        let mut cells = 0;
        while rows.len() < most_rows && cells < most_cells && self.advance()? {
            if !self.is_blank() {
                rows.push(self.to_row());
                cells += self.count + self.ends[self.count - 1] / BYTES_PER_CELL;
            }
        }
        Ok(rows)
    }
}

/// A row that is kept.
#[derive(Clone)]
pub(super) struct Row {
    pub line: u64,
    pub is_comment: bool,
    pub is_quoted: bool,
    pub cells: Vec<String>,
}

/// The commonest of some numbers, the larger one in a tie, and how often it occurs.
pub(super) fn commonest(numbers: impl Iterator<Item = usize>) -> (usize, usize) {
    let mut numbers: Vec<_> = numbers.collect();
    numbers.sort_unstable();
    numbers.chunk_by(|a, b| a == b).map(|same| (same[0], same.len())).max_by_key(|&(_, count)| count).unwrap_or((0, 0))
}
