//! When each row of a table of stages starts, and how long it lasts.

use super::columns::{Row, Titles, cell, clock_s};
use super::hypnogram::{Hypnogram, Origin};
use super::time_columns::TimeColumns;
use crate::Result;
use crate::formats::calendar::{self, DAY_S};
use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::formats::stage_marks::EPOCH_S;

/// A clock that goes back by less than this lists its rows out of order. By more, it has passed midnight.
const DISORDER_S: f64 = 3600.0;
/// From 1985 on. No recording is as long.
const EARLIEST_UNIX_TIME_S: f64 = 5e8;

pub(super) struct RowTimes<'a> {
    pub entries: &'a [&'a Row],
    pub titles: &'a Titles,
    pub times: &'a TimeColumns,
}

impl RowTimes<'_> {
    /// Each entry's start and duration.
    pub fn read(&self, epoch_s: Option<f64>, hypnogram: &mut Hypnogram) -> Result<Vec<(f64, Option<f64>)>> {
        let TimeColumns { onset, end, duration, epoch, is_guess } = *self.times;
        let durations =
            Vec::from_iter(self.entries.iter().map(|row| self.seconds(row, duration?).filter(fields::positive)));
        if is_guess {
            let which = if onset.is_some() { "starts" } else { "ends" };
            hypnogram
                .warn(format!("each time is read as when its stage {which}; a title \"onset\" or \"end\" settles it"));
        }
        let Some(column) = onset.or(end) else {
            let has_durations = duration.is_some();
            hypnogram.has_assumed_epoch = epoch_s.is_none() && !has_durations;
            return Ok(self.back_to_back(&durations, epoch.filter(|_| !has_durations), epoch_s.unwrap_or(EPOCH_S)));
        };
        let times_s;
        (times_s, hypnogram.origin) = self.times_s(column)?;
        let span = |(index, row): (usize, &&Row)| {
            let time_s = times_s[index];
            if onset.is_none() {
                // Times of day count from the first end, and do not say when that stage began.
                let first_s = if hypnogram.origin.is_some() { -epoch_s.unwrap_or(EPOCH_S) } else { 0.0 };
                let before_s = index.checked_sub(1).map_or(first_s, |last| times_s[last]);
                let duration_s = durations[index].unwrap_or(time_s - before_s);
                return (time_s - duration_s, Some(duration_s.max(0.0)));
            }
            let to_end_s = end.and_then(|end| Some(self.seconds(row, end)? - self.seconds(row, column)?));
            let to_end_s = to_end_s.map(|seconds| if seconds < 0.0 { seconds + DAY_S } else { seconds });
            let last_s = epoch_s.filter(|_| index + 1 == times_s.len());
            (time_s, to_end_s.filter(fields::positive).or(durations[index]).or(last_s))
        };
        Ok(self.entries.iter().enumerate().map(span).collect())
    }

    fn seconds(&self, row: &Row, column: usize) -> Option<f64> {
        let cell = cell(row, column);
        clock_s(cell).or_else(|| Some(fields::number(cell)? * self.titles.unit_s(column)))
    }

    fn back_to_back(&self, durations: &[Option<f64>], numbers: Option<usize>, epoch_s: f64) -> Vec<(f64, Option<f64>)> {
        let number = |row: &Row| fields::number(cell(row, numbers?));
        let base = self.entries.first().and_then(|row| number(row)).map_or(0.0, |first| first.min(1.0));
        let mut next_s = 0.0;
        let span = |(row, duration_s): (&&Row, &Option<f64>)| {
            let start_s = number(row).map_or(next_s, |number| (number - base) * epoch_s);
            next_s = start_s + duration_s.unwrap_or(epoch_s);
            (start_s, Some(next_s - start_s))
        };
        self.entries.iter().zip(durations).map(span).collect()
    }

    /// A column's times in seconds, and the moment that they count from if they are times of day.
    fn times_s(&self, column: usize) -> Result<(Vec<f64>, Option<Origin>)> {
        let read = |row: &&Row| {
            self.seconds(row, column).ok_or_else(|| damaged(format!("line {}: the time is not readable", row.0)))
        };
        let mut times_s = self.entries.iter().map(read).collect::<Result<Vec<_>>>()?;
        let Some((&first_s, first)) = times_s.first().zip(self.entries.first()) else { return Ok((times_s, None)) };
        if first_s > EARLIEST_UNIX_TIME_S {
            times_s.iter_mut().for_each(|time_s| *time_s -= first_s);
            let days = vec![(first_s / DAY_S).min(f64::from(i32::MAX)) as i64];
            return Ok((times_s, Some(Origin { time_of_day_s: first_s % DAY_S, days, may_be_elapsed: false })));
        }
        let days = |row: &Row| {
            let dates = row.1.iter().enumerate().filter(|&(own, cell)| own != column || cell.contains(':'));
            dates.map(|(_, cell)| calendar::days(cell)).find(|days| !days.is_empty()).unwrap_or_default()
        };
        // MNE dates the onsets of a recording without a date in 1970.
        if clock_s(cell(first, column)).is_none() || self.titles.says(column, &["elapsed"]) || days(first) == [0] {
            return Ok((times_s, None));
        }
        let (mut previous, mut elapsed_s) = ((first_s, days(first)), 0.0);
        for (time_s, row) in times_s.iter_mut().zip(self.entries) {
            let now = (*time_s, days(row));
            elapsed_s += match (&previous.1[..], &now.1[..]) {
                // Some programs repeat the first day's date after midnight.
                ([before], [day]) if day > before => (day - before) as f64 * DAY_S + now.0 - previous.0,
                _ => (now.0 - previous.0 + DISORDER_S).rem_euclid(DAY_S) - DISORDER_S,
            };
            (*time_s, previous) = (elapsed_s, now);
        }
        Ok((
            times_s,
            Some(Origin { time_of_day_s: first_s, may_be_elapsed: days(first).is_empty(), days: days(first) }),
        ))
    }
}
