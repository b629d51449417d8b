//! A shortcut for the rows that make up nearly all of a file: numbers are parsed where they lie in the line.
//!
//! It takes a row only if the general path in `body.rs` would find the same samples in it, to the bit. It leaves every
//! other row to that path, and so never has to report anything.

use super::column::Column;
use super::decimal;
use super::layout::Layout;
use super::titles::ColumnRole;
use crate::formats::options::DecimalMark;

/// Parses lines that are whole rows of samples.
pub(super) struct PlainRows<'a> {
    layout: &'a Layout,
    separator: u8,
    mark: DecimalMark,
    /// For each column, the end of the run of columns from it on in which a number needs no further thought.
    run_ends: Vec<usize>,
    /// The header, if it is like `0,1,2` and would pass for samples when it comes again.
    numeric_header: Option<&'a [String]>,
}

impl<'a> PlainRows<'a> {
    pub fn new(layout: &'a Layout, separator: u8, mark: DecimalMark) -> Self {
        let columns = &layout.columns;
        let ends_run = |column: &Column| matches!(column.role, ColumnRole::Clock | ColumnRole::Events);
        let run_end = |start| columns[start..].iter().position(ends_run).map_or(columns.len(), |length| start + length);
        let passes = |(column, title): (&Column, &String)| column.value(Some(title), mark).is_ok();
        let numeric_header = layout.header.as_deref().filter(|header| columns.iter().zip(*header).all(passes));
        Self { layout, separator, mark, run_ends: (0..columns.len()).map(run_end).collect(), numeric_header }
    }

    /// Whether `line` is a plain row. If so, `values` holds its signals and times, each at its column's index.
    pub fn parse(&self, line: &str, values: &mut [f64]) -> bool {
        let may_be_comment = line.trim_start().starts_with(['#', '%']);
        !may_be_comment && !self.may_be_header(line) && self.fill(line, values).is_ok()
    }

    fn may_be_header(&self, line: &str) -> bool {
        let mut cells = Cursor { line, at: 0, separator: self.separator };
        let fits = |title: &String| cells.text().is_ok_and(|cell| cell == Some(title));
        self.numeric_header.is_some_and(|header| header.iter().all(fits))
    }

    fn fill(&self, line: &str, values: &mut [f64]) -> Result<(), NotPlain> {
        let mut cells = Cursor { line, at: 0, separator: self.separator };
        let mark = if self.mark == DecimalMark::Comma { b',' } else { b'.' };
        let mut is_blank = true;
        let mut index = 0;
        while let Some(&run_end) = self.run_ends.get(index) {
            let count = cells.numbers(mark, &mut values[index..run_end]);
            is_blank &= count == 0;
            index += count;
            let Some(column) = self.layout.columns.get(index) else { break };
            let cell = cells.text()?;
            if cell.is_some_and(|cell| !cell.is_empty()) {
                if column.role == ColumnRole::Events {
                    return Err(NotPlain);
                }
                is_blank = false;
            }
            values[index] = column.value(cell, self.mark).map_err(|_| NotPlain)?;
            index += 1;
        }
        while let Some(surplus) = cells.text()? {
            if !surplus.is_empty() {
                return Err(NotPlain);
            }
        }
        if is_blank { Err(NotPlain) } else { Ok(()) }
    }
}

/// The row needs the general path.
struct NotPlain;

/// The cells of one line, cut as `Cells` cuts them.
struct Cursor<'a> {
    line: &'a str,
    /// Where the next cell starts. After the last cell it is past the end of the line.
    at: usize,
    separator: u8,
}

impl<'a> Cursor<'a> {
    /// Takes cells into `values` for as long as each is an ordinary number and nothing else, and counts them.
    ///
    /// Nearly all the time goes here. Kept out of its caller, the loop has the registers to itself.
    #[inline(never)]
    fn numbers(&mut self, mark: u8, values: &mut [f64]) -> usize {
        let Some(mut text) = self.line.as_bytes().get(self.at..) else { return 0 };
        let separator = self.separator;
        let unquoted_mark = self.unquoted(mark);
        let mut count = 0;
        for value in values {
            (*value, text) = match decimal::parse(text, unquoted_mark) {
                Some((number, [next, rest @ ..])) if *next == separator => (number, rest),
                bare => match bare.filter(|(_, rest)| rest.is_empty()).or_else(|| self.wrapped_number(text, mark)) {
                    Some((number, [_, rest @ ..])) => (number, rest),
                    Some((number, [])) => {
                        *value = number;
                        self.at = self.line.len() + 1;
                        return count + 1;
                    }
                    None => break,
                },
            };
            count += 1;
        }
        self.at = self.line.len() - text.len();
        count
    }

    /// The number in a cell with quotes or padding, and the rest of the line from the cell's end.
    #[inline(never)]
    fn wrapped_number(&self, text: &'a [u8], mark: u8) -> Option<(f64, &'a [u8])> {
        let (number, rest) = match text.strip_prefix(b"\"") {
            Some(quoted) => {
                let (number, rest) = decimal::parse(quoted, Some(mark))?;
                (number, rest.strip_prefix(b"\"")?)
            }
            None => decimal::parse(self.without_padding(text), self.unquoted(mark))?,
        };
        let rest = if self.ends_cell(rest) { rest } else { self.without_padding(rest) };
        self.ends_cell(rest).then_some((number, rest))
    }

    /// Where the decimal mark is the separator too, only a quoted number can have one.
    fn unquoted(&self, mark: u8) -> Option<u8> {
        Some(mark).filter(|&mark| mark != self.separator)
    }

    /// Takes the next cell, trimmed, if the line has one. Quotes are plain only around a whole cell.
    fn text(&mut self) -> Result<Option<&'a str>, NotPlain> {
        while let Some(rest) = self.line.get(self.at..) {
            let (cell, length) = match rest.strip_prefix('"') {
                Some(quoted) => {
                    let (cell, _) = quoted.split_once('"').ok_or(NotPlain)?;
                    (cell, cell.len() + 2)
                }
                None => {
                    let length =
                        rest.bytes().position(|byte| self.separates(byte) || byte == b'"').unwrap_or(rest.len());
                    (&rest[..length], length)
                }
            };
            // Where white space separates, `Cells` turns a quoted tab into a space.
            if !self.ends_cell(&rest.as_bytes()[length..]) || self.separator == b' ' && cell.contains('\t') {
                return Err(NotPlain);
            }
            self.at += length + 1;
            let cell = cell.trim();
            if self.separator != b' ' || !cell.is_empty() {
                return Ok(Some(cell));
            }
        }
        Ok(None)
    }

    fn separates(&self, byte: u8) -> bool {
        byte == self.separator || byte == b'\t' && self.separator == b' '
    }

    fn ends_cell(&self, rest: &[u8]) -> bool {
        rest.first().is_none_or(|&byte| self.separates(byte))
    }

    fn without_padding(&self, mut text: &'a [u8]) -> &'a [u8] {
        while let [first @ (b' ' | b'\t'), rest @ ..] = text
            && (*first == b' ' || self.separator != b'\t')
        {
            text = rest;
        }
        text
    }
}
