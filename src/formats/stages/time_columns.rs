//! Which columns of a table say when its stages are.

use super::columns::{
    DURATION_TITLES, END_TITLES, INDEX_TITLES, ONSET_TITLES, Row, SHORTEST_EPOCH_S, Titles, cell, clock_s, width,
};
use crate::formats::fields;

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
        let is_untitled = |column: &usize| titles.is_blank(*column);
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
