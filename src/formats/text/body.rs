//! The rows of samples, decoded to disk.

use super::cells::Cells;
use super::column::CellFault;
use super::layout::Layout;
use super::numbers::is_number;
use super::titles::ColumnRole;
use crate::formats::errors::{damaged, for_warning};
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
    /// Each line is first offered to `shortcut`, which either fills in the row's values or returns false.
    pub fn read(&self, mut cells: Cells, mut shortcut: impl FnMut(&str, &mut [f64]) -> bool) -> Result<DecodedRows> {
        let mut spool = Spool::new()?;
        let mut counts = RowCounts::default();
        let mut without_numbers = self.columns.to_vec();
        let mut kept = vec![[0; size_of::<f64>()]; self.columns.len()];
        let mut values = vec![f64::NAN; self.layout.columns.len()];
        // Blank rows, footers and a last line that was cut short matter only if more samples follow.
        let mut blanks = 0;
        let mut problem = None;
        while let Some((number, line)) = cells.next_line()? {
            let kind = if number >= self.layout.first_line && shortcut(line, &mut values) {
                RowKind::Samples
            } else {
                cells.split()?;
                self.judge(&cells, &mut values)
            };
            match kind {
                RowKind::Skipped => {}
                RowKind::Blank => blanks += 1,
                RowKind::Header => counts.repeated_headers += 1,
                // One row of numbers may be cut short; a second shows that something else is wrong.
                RowKind::Faulty(error) => match problem {
                    Some(first) if self.looks_like_samples(&cells) => return Err(first),
                    Some(_) => {}
                    None => problem = Some(error),
                },
                RowKind::Samples => {
                    if let Some(error) = problem {
                        return Err(error);
                    }
                    if self.blank_is_missing {
                        (0..blanks * self.columns.len() as u64).try_for_each(|_| spool.push(f64::NAN))?;
                        counts.samples += blanks;
                    } else {
                        counts.skipped_blanks += blanks;
                    }
                    blanks = 0;
                    without_numbers.retain(|&column| values[column].is_nan());
                    kept.iter_mut().zip(self.columns).for_each(|(out, &column)| *out = values[column].to_le_bytes());
                    spool.write(kept.as_flattened())?;
                    counts.samples += 1;
                }
            }
        }

        let mut warnings = counts.warnings();
        match problem {
            Some(error) if counts.samples == 0 => return Err(error),
            Some(error) => {
                warnings.push(Warning::new("truncated", format!("the samples end before {}", for_warning(&error))))
            }
            None => {}
        }
        let has_numbers = self.columns.iter().map(|column| !without_numbers.contains(column)).collect();
        let store = Records::multiplexed(spool.finish()?, Spool::ENCODING, 0, self.columns.len());
        Ok(DecodedRows { store, rows: counts.samples, has_numbers, warnings })
    }

    /// The general path. For a row of samples, it fills `values`.
    fn judge(&self, cells: &Cells, values: &mut [f64]) -> RowKind {
        // A lone `""` is how a writer says that a one-column row is empty, and not blank.
        let is_missing_sample = cells.is_quoted && values.len() == 1;
        if cells.line < self.layout.first_line || cells.is_comment || self.is_event(cells) {
            RowKind::Skipped
        } else if cells.is_blank() && !is_missing_sample {
            RowKind::Blank
        } else if self.layout.header.as_ref().is_some_and(|header| cells.iter().eq(header)) {
            RowKind::Header
        } else {
            match self.parse(cells, values) {
                Ok(()) => RowKind::Samples,
                Err(problem) => RowKind::Faulty(damaged(format!("line {}: {problem}", cells.line))),
            }
        }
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

    /// Fills `values` with a value for each column of the layout, or says what is wrong with the row.
    fn parse(&self, cells: &Cells, values: &mut [f64]) -> Result<(), String> {
        let wrong_width = || format!("{} cells, not {}", cells.iter().count(), self.layout.columns.len());
        let mut row = cells.iter();
        for (number, (column, value)) in (1..).zip(self.layout.columns.iter().zip(values)) {
            let cell = row.next();
            *value = column.value(cell, self.mark).map_err(|fault| match fault {
                CellFault::Absent => wrong_width(),
                CellFault::OtherMark => {
                    format!("{} in column {number} has no decimal {}; see `decimal`", cell.unwrap_or(""), self.mark)
                }
                CellFault::NotANumber => format!("column {number} is not a number"),
                CellFault::NotATime => format!("column {number} is not a time or an index"),
            })?;
        }
        if row.any(|cell| !cell.is_empty()) { Err(wrong_width()) } else { Ok(()) }
    }
}

enum RowKind {
    Samples,
    /// The preamble, a comment or an event.
    Skipped,
    Blank,
    /// The header again, where files were joined.
    Header,
    Faulty(Error),
}

#[derive(Default)]
struct RowCounts {
    samples: u64,
    skipped_blanks: u64,
    repeated_headers: u64,
}

impl RowCounts {
    fn warnings(&self) -> Vec<Warning> {
        let Self { samples, skipped_blanks, repeated_headers } = *self;
        let mut warnings = Vec::new();
        // A blank line after every row is only double spacing.
        if skipped_blanks > 0 && skipped_blanks + 1 != samples {
            let message =
                format!("{skipped_blanks} blank rows are skipped; --blank-is-missing reads them as missing samples");
            warnings.push(Warning::new("blank_rows", message));
        }
        if repeated_headers > 0 {
            let message = format!("the header comes {repeated_headers} more times; the rows are read as one recording");
            warnings.push(Warning::new("repeated_header", message));
        }
        warnings
    }
}
