//! What a column holds, whatever its title says.

use super::dialect::Dialect;
use super::numbers::{is_missing, is_number};
use crate::formats::fields;

/// What most of a column's first cells are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnContent {
    Numbers,
    ClockTimes,
    Words,
    Nothing,
}

impl ColumnContent {
    pub fn of_column(dialect: &Dialect, index: usize) -> Self {
        let cells = dialect.body().filter_map(|row| row.cells.get(index)).filter(|cell| !is_missing(cell));
        let cells: Vec<_> = cells.collect();
        let mostly = |test: fn(&str) -> bool| cells.iter().filter(|cell| test(cell)).count() * 2 >= cells.len();
        if cells.is_empty() {
            Self::Nothing
        } else if mostly(is_number) {
            Self::Numbers
        } else if mostly(|cell| fields::time_of_day_s(cell).is_some()) {
            Self::ClockTimes
        } else {
            Self::Words
        }
    }
}
