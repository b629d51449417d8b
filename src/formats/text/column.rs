//! One column of a text file, and what its cells are worth.

use super::numbers::{is_missing, is_number, value};
use super::titles::ColumnRole;
use crate::formats::fields;
use crate::formats::options::DecimalMark;

pub(super) struct Column {
    /// Empty for an unnamed column.
    pub name: String,
    pub unit: String,
    pub role: ColumnRole,
    /// Whether the first rows show numbers in it. Where they show nothing, text may yet come.
    pub is_numeric: bool,
}

/// Why a row's cell does not belong in its column.
pub(super) enum CellFault {
    /// The row ends before the column.
    Absent,
    /// A number, but only with the other decimal mark.
    OtherMark,
    NotANumber,
    NotATime,
}

impl Column {
    /// The sample or time in a cell, and NaN where there is none. `cell` is `None` past the end of the row.
    pub fn value(&self, cell: Option<&str>, mark: DecimalMark) -> Result<f64, CellFault> {
        let required = self.role == ColumnRole::Signal && self.is_numeric;
        let cell = cell.or((!required).then_some("")).ok_or(CellFault::Absent)?;
        let value = match self.role {
            ColumnRole::Signal => match value(cell, mark) {
                None if is_number(cell) => return Err(CellFault::OtherMark),
                None if required => return Err(CellFault::NotANumber),
                value => value,
            },
            // A spreadsheet's row of totals has a word where the time or index belongs.
            ColumnRole::Time(_) | ColumnRole::Clock | ColumnRole::Index
                if cell.chars().all(char::is_alphabetic) && !is_missing(cell) =>
            {
                return Err(CellFault::NotATime);
            }
            ColumnRole::Time(_) => value(cell, mark).or_else(|| fields::number(cell)),
            ColumnRole::Clock => fields::time_of_day_s(cell),
            ColumnRole::Events | ColumnRole::Index | ColumnRole::Ignored => None,
        };
        Ok(value.unwrap_or(f64::NAN))
    }
}
