//! Which columns of a table hold the stages and their times. What they hold decides, and titles settle the rest.

use std::collections::BTreeSet;

use crate::Result;
use crate::formats::errors::ambiguous;
use crate::formats::{fields, stage_marks};

const STAGE_TITLES: [&str; 8] = ["stage", "hypno", "scor", "trial_type", "description", "annotation", "label", "code"];
const ONSET_TITLES: [&str; 5] = ["onset", "start", "begin", "from", "elapsed"];
const END_TITLES: [&str; 5] = ["end", "stop", "until", "offset", "finish"];
const DURATION_TITLES: [&str; 3] = ["dur", "length", "dauer"];
const INDEX_TITLES: [&str; 7] = ["epoch", "index", "no", "nr", "row", "page", "unnamed"];
/// No coding has more codes, or larger ones.
const MOST_CODES: usize = 12;
const LARGEST_CODE: f64 = 100.0;
/// No scoring epoch is shorter, so a column of such numbers alone holds durations, not codes.
const SHORTEST_EPOCH_S: f64 = 10.0;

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

/// The columns that say when the stages are.
#[derive(Default)]
pub(super) struct TimeColumns {
    pub onset: Option<usize>,
    pub end: Option<usize>,
    pub duration: Option<usize>,
    /// The epochs' numbers.
    pub epoch: Option<usize>,
    /// Whether it is a guess which of its ends a stage's only time is.
    pub is_guess: bool,
}

impl TimeColumns {
    /// `rows` are those that hold a stage.
    pub fn find(rows: &[&Row], titles: &Titles, stages: usize) -> Self {
        let width = rows.iter().map(|row| width(std::slice::from_ref(row))).max().unwrap_or(0);
        let (mut found, mut rising, mut lengths) = (Self::default(), Vec::new(), Vec::new());
        let values = |column: usize, parse: fn(&str) -> Option<f64>| {
            Vec::from_iter(rows.iter().filter_map(|row| parse(cell(row, column))))
        };
        for column in (0..width).filter(|&column| column != stages) {
            let (clocks, numbers) = (values(column, clock_s), values(column, fields::number));
            let is_clock = clocks.len() * 2 > rows.len();
            let times = if is_clock { clocks } else { numbers };
            // A dotted date looks like a time, and stays the same.
            let is_date = is_clock && (titles.says(column, &["date"]) && !cell(rows[0], column).contains(':'));
            if times.len() * 2 <= rows.len() || is_date {
                continue;
            }
            let steps = || {
                times
                    .windows(2)
                    .map(|pair| if is_clock { fields::across_midnight(pair[1] - pair[0]) } else { pair[1] - pair[0] })
            };
            let rises = steps().all(|step| step >= 0.0) && (times.len() == 1 || steps().any(|step| step > 0.0));
            let counts = !is_clock
                && rises
                && times[0].fract() == 0.0
                && steps().filter(|&step| step == 1.0).count() * 2 >= times.len().max(2) - 1;
            let says = |words: &[&str]| titles.says(column, words);
            let is_index = !is_clock && says(&INDEX_TITLES) && !says(&["time", "sec"]) && !says(&DURATION_TITLES);
            match () {
                _ if says(&["sample"]) => {}
                _ if says(&ONSET_TITLES) && !(is_index && counts) => _ = found.onset.get_or_insert(column),
                _ if says(&END_TITLES) => _ = found.end.get_or_insert(column),
                _ if says(&DURATION_TITLES) => _ = found.duration.get_or_insert(column),
                _ if is_index && says(&["epoch", "page"]) && rises => _ = found.epoch.get_or_insert(column),
                _ if is_index || counts && !says(&["time", "sec"]) => {}
                _ if rises => rising.push((column, times)),
                _ if !is_clock
                    && times.iter().all(|&time| time > 0.0)
                    && times.iter().any(|&time| time >= SHORTEST_EPOCH_S) =>
                {
                    lengths.push(column)
                }
                _ => {}
            }
        }

        // Visbrain calls the time at which each stage ends its duration.
        if let (None, None, [], Some(column)) = (found.onset, found.end, &rising[..], found.duration) {
            let times = values(column, fields::number);
            if times.len() > 2 && times.is_sorted_by(|a, b| a < b) {
                (found.end, found.duration, found.is_guess) = (Some(column), None, true);
            }
        }
        let is_untitled = |column: &usize| titles.0.get(*column).is_none_or(String::is_empty);
        found.duration = found.duration.or(lengths.into_iter().find(is_untitled));
        match &rising[..] {
            _ if found.onset.is_some() => {}
            [(onset, starts), (other, later), ..] if is_untitled(other) => {
                let meets = |end: &dyn Fn(usize) -> f64| {
                    (1..starts.len().min(later.len())).filter(|&row| end(row - 1) == starts[row]).count()
                };
                found.onset = Some(*onset);
                match (meets(&|row| later[row]), meets(&|row| starts[row] + later[row])) {
                    (ends, lengths) if ends >= lengths.max(1) && starts.iter().zip(later).all(|(a, b)| a < b) => {
                        found.end = Some(*other)
                    }
                    (0, 0) if starts.len() > 1 => {}
                    _ => found.duration = found.duration.or(Some(*other)),
                }
            }
            [(column, times), ..] => {
                let is_bare = is_untitled(column)
                    && found.duration.or(found.end).is_none()
                    && clock_s(cell(rows[0], *column)).is_none();
                found.is_guess = is_bare && times[0] > 0.0;
                *(if found.is_guess && *column > stages { &mut found.end } else { &mut found.onset }) = Some(*column);
            }
            [] => {}
        }
        found
    }

    pub fn has_times(&self) -> bool {
        self.onset.or(self.end).is_some()
    }
}
