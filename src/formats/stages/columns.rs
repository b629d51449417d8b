//! Which column of a table holds the stages. What they hold decides, and titles settle the rest.

use std::collections::BTreeSet;

use crate::Result;
use crate::formats::errors::ambiguous;
use crate::formats::{fields, stage_marks};

const STAGE_TITLES: [&str; 8] = ["stage", "hypno", "scor", "trial_type", "description", "annotation", "label", "code"];
pub(super) const ONSET_TITLES: [&str; 5] = ["onset", "start", "begin", "from", "elapsed"];
pub(super) const END_TITLES: [&str; 5] = ["end", "stop", "until", "offset", "finish"];
pub(super) const DURATION_TITLES: [&str; 3] = ["dur", "length", "dauer"];
pub(super) const INDEX_TITLES: [&str; 7] = ["epoch", "index", "no", "nr", "row", "page", "unnamed"];
/// No coding has more codes, or larger ones.
const MOST_CODES: usize = 12;
const LARGEST_CODE: f64 = 100.0;
/// No scoring epoch is shorter, so a column of such numbers alone holds durations, not codes.
pub(super) const SHORTEST_EPOCH_S: f64 = 10.0;

pub(super) type Row = (u64, Vec<String>);

pub(super) fn cell(row: &Row, column: usize) -> &str {
    row.1.get(column).map_or("", String::as_str)
}

/// Seconds in `22:03:11`, `10:03:11 PM` or `22.03.11`, which may follow a date.
pub(super) fn clock_s(cell: &str) -> Option<f64> {
    let is_dotted = matches!(cell.as_bytes(), [_, _, b'.', _, _, b'.', _, _]);
    if is_dotted { fields::time_of_day_s(&cell.replace('.', ":")) } else { fields::time_of_day_s(cell) }
}

pub(super) fn is_stage_name(cell: &str) -> bool {
    fields::number(cell).is_none() && stage_marks::named(cell).is_some()
}

/// A table's titles, in lower case.
pub(super) struct Titles(Vec<String>);

impl Titles {
    pub fn new(cells: &[String]) -> Self {
        Self(cells.iter().map(|cell| cell.to_lowercase()).collect())
    }

    /// Whether a word of the column's title starts with one of `words`.
    pub fn says(&self, column: usize, words: &[&str]) -> bool {
        let title = self.0.get(column).map_or("", String::as_str);
        let starts_word = |at: usize| !title[..at].ends_with(char::is_alphabetic);
        words.iter().any(|word| title.match_indices(word).any(|(at, _)| word.len() > 4 || starts_word(at)))
    }

    pub fn is_blank(&self, column: usize) -> bool {
        self.0.get(column).is_none_or(String::is_empty)
    }

    /// Seconds in the column's unit.
    pub fn unit_s(&self, column: usize) -> f64 {
        let words = self.0.get(column).map_or("", String::as_str).split(|c: char| !c.is_alphabetic());
        let unit_s = |word| match word {
            "ms" | "msec" | "milliseconds" => Some(1e-3),
            "min" | "mins" | "minutes" => Some(60.0),
            "h" | "hr" | "hours" => Some(3600.0),
            _ => None,
        };
        words.filter_map(unit_s).next().unwrap_or(1.0)
    }
}

/// The column of stages. `rows` are surely past the titles.
pub(super) fn stage_column(rows: &[Row], titles: &Titles) -> Result<usize> {
    let width = width(rows);
    let cells = |column: usize| rows.iter().map(move |row| cell(row, column));
    let is_titled = |column: usize| titles.says(column, &STAGE_TITLES);
    let variety = |column: usize| {
        BTreeSet::from_iter(
            cells(column).filter(|cell| is_stage_name(cell)).filter_map(|cell| stage_marks::named(cell)?),
        )
        .len()
    };
    let holds_codes = |&column: &usize| {
        let numbers = Vec::from_iter(cells(column).filter_map(fields::number));
        let is_time = [&ONSET_TITLES[..], &END_TITLES, &DURATION_TITLES, &INDEX_TITLES]
            .iter()
            .any(|words| titles.says(column, words));
        let could_be_codes = numbers.iter().all(|number| number.fract() == 0.0 && number.abs() < LARGEST_CODE)
            && numbers.iter().any(|&number| number < SHORTEST_EPOCH_S)
            && BTreeSet::from_iter(numbers.iter().map(|&number| number as i64)).len() <= MOST_CODES;
        let rises = numbers.len() > 1 && numbers.is_sorted_by(|a, b| a < b);
        could_be_codes && (is_titled(column) || !(is_time || rises))
    };
    let coded = Vec::from_iter((0..width).filter(holds_codes));
    let titled_codes = coded.iter().copied().find(|&column| is_titled(column));
    // A body position may be `R`, so the column with the most different stages is taken.
    let named = (0..width)
        .rev()
        .map(|column| (variety(column), is_titled(column), column))
        .max_by_key(|&(count, titled, _)| (count, titled));
    match (named, titled_codes) {
        (Some((count, titled, column)), _) if count > 1 || count == 1 && (titled || titled_codes.is_none()) => {
            Ok(column)
        }
        (_, Some(column)) => Ok(column),
        _ => {
            let varies = |&column: &usize| cells(column).any(|own| own != cell(&rows[0], column));
            match Vec::from_iter(coded.iter().copied().filter(varies))[..] {
                [] => Ok(coded.last().copied().unwrap_or(width.saturating_sub(1))),
                [column] => Ok(column),
                [first, second, ..] => Err(ambiguous(format!(
                    "columns {} and {} could both be the stages; give one of them the title \"stage\"",
                    first + 1,
                    second + 1
                ))),
            }
        }
    }
}

pub(super) fn width(rows: &[Row]) -> usize {
    // No hypnogram has more, and each column costs a pass over the rows.
    const MOST_COLUMNS: usize = 64;
    rows.iter().map(|(_, cells)| cells.len()).max().unwrap_or(0).min(MOST_COLUMNS)
}
