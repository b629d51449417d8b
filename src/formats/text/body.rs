//! The rows of samples, decoded to disk.

use super::cells::Cells;
use super::layout::Layout;
use super::numbers::{is_missing, is_number, value};
use super::titles::ColumnRole;
use crate::formats::errors::{damaged, for_warning};
use crate::formats::fields;
use crate::formats::options::DecimalMark;
use crate::formats::store::{Records, Spool};
use crate::{Error, Result, Warning};

pub(super) struct DecodedRows {
    /// A channel for each of the columns that were asked for.
    pub store: Records,
    pub rows: u64,
    /// For each of those columns, whether it held a number.
    pub has_numbers: Vec<bool>,
    pub warnings: Vec<Warning>,
}

/// How the rows are read.
pub(super) struct RowReader<'a> {
    pub layout: &'a Layout,
    /// The columns to keep.
    pub columns: &'a [usize],
    pub mark: DecimalMark,
    pub blank_is_missing: bool,
}

impl RowReader<'_> {
    pub fn read(&self, mut cells: Cells) -> Result<DecodedRows> {
        let (mut spool, mut rows) = (Spool::new()?, 0);
        let mut has_numbers = vec![false; self.columns.len()];
        let mut values = vec![f64::NAN; self.layout.columns.len()];
        // Blank rows, footers and a last line that was cut short matter only if more samples follow.
        let (mut blanks, mut problem): (u64, Option<Error>) = (0, None);
        let (mut skipped_blanks, mut repeated_headers) = (0, 0);
        while cells.advance()? {
            if cells.line < self.layout.first_line || cells.is_comment || self.is_event(&cells) {
                continue;
            }
            // A lone `""` is how a writer says that a one-column row is empty, and not blank.
            if cells.is_blank() && !(cells.is_quoted && values.len() == 1) {
                blanks += 1;
            } else if self.layout.header.as_ref().is_some_and(|header| cells.iter().eq(header)) {
                repeated_headers += 1;
            } else if let Err(error) = self.parse(&cells, &mut values) {
                // One row of numbers may be cut short; a second shows that something else is wrong.
                match problem {
                    Some(first) if self.looks_like_samples(&cells) => {
                        return Err(first);
                    }
                    _ => problem = problem.or(Some(error)),
                }
            } else if let Some(error) = problem {
                return Err(error);
            } else {
                let missing_rows = if self.blank_is_missing { blanks } else { 0 };
                (0..missing_rows * self.columns.len() as u64).try_for_each(|_| spool.push(f64::NAN))?;
                for (&column, seen) in self.columns.iter().zip(&mut has_numbers) {
                    *seen |= !values[column].is_nan();
                    spool.push(values[column])?;
                }
                (rows, skipped_blanks, blanks) = (rows + missing_rows + 1, skipped_blanks + blanks - missing_rows, 0);
            }
        }

        let mut warnings = Vec::new();
        // A blank line after every row is only double spacing.
        if skipped_blanks > 0 && skipped_blanks + 1 != rows {
            let message =
                format!("{skipped_blanks} blank rows are skipped; --blank-is-missing reads them as missing samples");
            warnings.push(Warning::new("blank_rows", message));
        }
        if repeated_headers > 0 {
            let message = format!("the header comes {repeated_headers} more times; the rows are read as one recording");
            warnings.push(Warning::new("repeated_header", message));
        }
        match problem {
            Some(error) if rows == 0 => return Err(error),
            Some(error) => {
                warnings.push(Warning::new("truncated", format!("the samples end before {}", for_warning(&error))))
            }
            None => {}
        }
        let store = Records::multiplexed(spool.finish()?, Spool::ENCODING, 0, self.columns.len());
        Ok(DecodedRows { store, rows, has_numbers, warnings })
    }

    fn looks_like_samples(&self, cells: &Cells) -> bool {
        cells.iter().next().is_some_and(|first| !first.starts_with(char::is_alphabetic)) && cells.iter().any(is_number)
    }

    fn is_event(&self, cells: &Cells) -> bool {
        let events = self.layout.columns.iter().position(|column| column.role == ColumnRole::Events);
        events.is_some_and(|events| {
            cells.iter().nth(events).is_some_and(|cell| !cell.is_empty()) && !cells.iter().skip(1).any(is_number)
        })
    }

    /// Fills `values` with a value for each column of the layout.
    fn parse(&self, cells: &Cells, values: &mut [f64]) -> Result<()> {
        let at_line = |problem: String| Err(damaged(format!("line {}: {problem}", cells.line)));
        let (mut row, width) = (cells.iter(), values.len());
        for (index, (column, out)) in self.layout.columns.iter().zip(values).enumerate() {
            let required = column.role == ColumnRole::Signal && column.is_numeric;
            let Some(cell) = row.next().or((!required).then_some("")) else {
                return at_line(format!("{} cells, not {width}", cells.iter().count()));
            };
            *out = match column.role {
                ColumnRole::Signal => match value(cell, self.mark) {
                    None if is_number(cell) => {
                        return at_line(format!(
                            "{cell} in column {} has no decimal {}; see `decimal`",
                            index + 1,
                            self.mark
                        ));
                    }
                    None if required => return at_line(format!("column {} is not a number", index + 1)),
                    value => value,
                },
                // A spreadsheet's row of totals has a word where the time or index belongs.
                ColumnRole::Time(_) | ColumnRole::Clock | ColumnRole::Index
                    if cell.chars().all(char::is_alphabetic) && !is_missing(cell) =>
                {
                    return at_line(format!("column {} is not a time or an index", index + 1));
                }
                ColumnRole::Time(_) => value(cell, self.mark).or_else(|| fields::number(cell)),
                ColumnRole::Clock => fields::time_of_day_s(cell),
                ColumnRole::Events | ColumnRole::Index | ColumnRole::Ignored => None,
            }
            .unwrap_or(f64::NAN);
        }
        if row.any(|cell| !cell.is_empty()) {
            at_line(format!("{} cells, not {width}", cells.iter().count()))
        } else {
            Ok(())
        }
    }
}
