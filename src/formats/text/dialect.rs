//! The separator and the decimal mark, told from the first rows.

use super::cells::{Cells, Row, SEPARATORS, commonest};
use super::numbers::{is_number, value};
use crate::formats::errors::ambiguous;
use crate::formats::lines::Lines;
use crate::formats::options::DecimalMark;
use crate::formats::store::Source;
use crate::{Error, ErrorCode, Result};

/// How much of a file is looked at to tell its layout: rows enough to get past a preamble, within a few MB.
const SAMPLE_ROWS: usize = 400;
const SAMPLE_CELLS: usize = 100_000;

pub(super) struct Dialect {
    pub separator: u8,
    /// The first rows that are not blank.
    pub rows: Vec<Row>,
}

impl Dialect {
    /// The separator is the one that yields the most numbers.
    pub fn detect(source: &Source, decimal: Option<DecimalMark>) -> Result<Self> {
        let split_by = |separator| {
            Ok(Self { separator, rows: Cells::new(Lines::new(source)?, separator).take(SAMPLE_ROWS, SAMPLE_CELLS)? })
        };
        let candidates: Vec<Result<Self>> = SEPARATORS.into_iter().map(split_by).collect();
        let most = candidates.iter().flatten().map(Self::numbers_per_row).fold(0.0, f64::max);
        let mut errors = Vec::new();
        let mut readable =
            candidates.into_iter().filter_map(|candidate| candidate.map_err(|error| errors.push(error)).ok());
        let Some(best) = readable.find(|candidate| most > 0.0 && candidate.numbers_per_row() == most) else {
            return Err(errors.pop().unwrap_or_else(no_columns));
        };
        if best.separator != b',' {
            Ok(best)
        } else if best.commas_are_decimal(decimal)? {
            split_by(b'\t')
        } else if decimal != Some(DecimalMark::Point) && best.has_split_fractions() {
            Err(ambiguous(
                "commas seem to be both separators and decimal marks; save the file with semicolons, or give `decimal` point",
            ))
        } else {
            Ok(best)
        }
    }

    /// The later half of the sample, which is past any preamble.
    pub fn body(&self) -> impl Iterator<Item = &Row> + Clone {
        let has_number = |row: &&Row| !row.is_comment && row.cells.iter().any(|cell| is_number(cell));
        self.rows.iter().filter(has_number).skip(self.rows.iter().filter(has_number).count() / 2)
    }

    fn numbers_per_row(&self) -> f64 {
        let later = &self.rows[self.rows.len() / 2..];
        let numbers = self.body().flat_map(|row| &row.cells).filter(|cell| is_number(cell)).count();
        numbers as f64 / later.len().max(1) as f64
    }

    /// The usual number of cells in a row.
    pub fn width(&self) -> usize {
        commonest(self.body().map(|row| row.cells.len())).0
    }

    /// Whether rows such as `12,5` hold one number and not two.
    fn commas_are_decimal(&self, decimal: Option<DecimalMark>) -> Result<bool> {
        let is_one_number = |row: &Row| !row.is_quoted && value(&row.cells.join(","), DecimalMark::Comma).is_some();
        if !self.body().all(|row| is_one_number(row) && !row.cells[0].contains('.')) {
            return Ok(false);
        }
        let titles = self.rows.iter().take_while(|row| !is_one_number(row)).filter(|row| !row.is_comment).last();
        let only_as_fraction = |row: &Row| match &row.cells[..] {
            [whole, fraction] => whole == "-0" || fraction.len() > 1 && fraction.starts_with('0'),
            _ => true,
        };
        match (decimal, titles) {
            (Some(mark), _) => Ok(mark == DecimalMark::Comma),
            _ if self.body().any(only_as_fraction) => Ok(true),
            (None, Some(titles)) if titles.cells.len() == 2 => Ok(false),
            (None, _) => Err(ambiguous(format!(
                "line {}: the comma may be a decimal mark or may separate two columns; give `decimal` comma or `decimal` point",
                self.body().next().map_or(1, |row| row.line)
            ))),
        }
    }

    /// Whether rows read like `12,05,-3,75`: whole numbers, of which only every second one may start with a zero.
    fn has_split_fractions(&self) -> bool {
        let is_padded = |cell: &str| cell.len() > 1 && cell.starts_with('0');
        let is_pair = |pair: &[String]| matches!(pair, [whole, fraction] if whole.parse::<i64>().is_ok() && !is_padded(whole) && fraction.parse::<u64>().is_ok());
        let pairs = || self.body().flat_map(|row| row.cells.chunks(2));
        pairs().all(is_pair) && pairs().any(|pair| is_padded(&pair[1]))
    }

    /// The mark under which more of the cells in `columns` of the rows from `line` on are numbers.
    pub fn decimal_mark(&self, columns: &[usize], line: u64) -> Result<DecimalMark> {
        let rows = self.rows.iter().filter(|row| row.line >= line && !row.is_comment);
        let column =
            |index: usize| rows.clone().filter_map(move |row| Some((row.line, row.cells.get(index)?.as_str())));
        let cells = || columns.iter().flat_map(|&index| column(index));
        let readable = |mark| cells().filter(|(_, cell)| value(cell, mark).is_some()).count();
        let (with_point, with_comma) = (readable(DecimalMark::Point), readable(DecimalMark::Comma));
        if with_point != with_comma {
            return Ok(if with_point > with_comma { DecimalMark::Point } else { DecimalMark::Comma });
        }
        // Every mark is followed by three digits. In a column that also has numbers without one, it may group them.
        let marked = |cell: &str| is_number(cell) && cell.contains(['.', ',']);
        let Some((line, example)) = cells().find(|(_, cell)| marked(cell)) else { return Ok(DecimalMark::Point) };
        let bare = |index| column(index).filter(|(_, cell)| is_number(cell) && !marked(cell)).count();
        let mixed = columns.iter().any(|&index| bare(index) > 0 && column(index).any(|(_, cell)| marked(cell)));
        match (example.contains(','), mixed) {
            (false, _) if !mixed || self.separator != b';' => Ok(DecimalMark::Point),
            (true, false) => Ok(DecimalMark::Comma),
            _ => Err(ambiguous(format!(
                "line {line}: {example} may have a fraction or be in the thousands; give `decimal` comma or `decimal` point"
            ))),
        }
    }
}

pub(super) fn no_columns() -> Error {
    ErrorCode::UnsupportedFormat.because("text with no columns of numbers")
}
