//! Sleep stages as text: a row for each epoch, or a table with times.

use std::path::Path;

use super::codes;
use super::columns::{self, Row, TimeColumns, Titles, cell, clock_s, is_stage_name};
use super::hypnogram::{Hypnogram, Origin};
use crate::Result;
use crate::formats::calendar::{self, DAY_S};
use crate::formats::errors::damaged;
use crate::formats::options::ReadOptions;
use crate::formats::stage_marks::{self, EPOCH_S, StageMark};
use crate::formats::{fields, text};
use crate::recording::Stage;

/// A clock that goes back by less than this lists its rows out of order. By more, it has passed midnight.
const DISORDER_S: f64 = 3600.0;
/// From 1985 on. No recording is as long.
const EARLIEST_UNIX_TIME_S: f64 = 5e8;

pub(super) fn read(path: &Path, options: &ReadOptions) -> Result<Hypnogram> {
    let mut rows = text::read_rows(path)?;
    rows.iter_mut().for_each(|(_, cells)| rejoin(cells));
    let Some(first) = first_entry(&rows) else { return Ok(Hypnogram::default()) };
    let titles = Titles::new(first.checked_sub(1).map_or(&[], |last| &rows[last].1));
    let rows = &rows[first..];
    let column = columns::stage_column(rows, &titles)?;
    // RemLogic gives every event the stage that it falls in, and has the epochs among the events.
    let events = (0..columns::width(rows)).filter(|&own| titles.says(own, &["event"]));
    let events = events.into_iter().find(|&own| rows.iter().filter(|row| is_stage_name(cell(row, own))).count() > 1);
    let is_entry = |row: &&Row| is_stage(cell(row, column)) && events.is_none_or(|own| is_stage(cell(row, own)));
    let mut entries = Vec::from_iter(rows.iter().filter(is_entry));
    let times = TimeColumns::find(&entries, &titles, column);

    let names = |entries: &[&Row]| {
        Vec::from_iter(entries.iter().map(|row| cell(row, column).to_owned()).filter(|cell| is_stage_name(cell)))
    };
    let names = names(&entries);
    let has = |stage| names.iter().any(|name| stage_marks::named(name) == Some(Some(stage)));
    if times.has_times() {
        // Where stages have names, numbers are other events, and among other events a lone `R` or `W` is one too.
        entries.retain(|row| !has(Stage::N2) || is_stage_name(cell(row, column)));
        if entries.len() < rows.len() && entries.iter().all(|row| matches!(cell(row, column), "R" | "W" | "r" | "w")) {
            return Ok(Hypnogram::default());
        }
    } else if let Some((line, _)) =
        rows.iter().find(|row| !is_stage(cell(row, column)) && !cell(row, column).is_empty())
    {
        if times.epoch.is_none() {
            return Err(damaged(format!("line {line}: not a sleep stage")));
        }
    } else {
        entries = rows.iter().collect();
    }

    let mut hypnogram = Hypnogram::default();
    let numbers = Vec::from_iter(entries.iter().filter_map(|row| fields::number(cell(row, column))));
    let codes = codes::settle(options.stage_codes, &numbers, has(Stage::Rem), &mut hypnogram.warnings)?;
    let stage = |row: &&Row| match fields::number(cell(row, column)) {
        Some(code) => codes.stage(code),
        None => stage_marks::named(cell(row, column)).flatten(),
    };
    let spans = Spans { entries: &entries, titles: &titles, times: &times };
    let spans = spans.read(options.stage_epoch_s, &mut hypnogram)?;
    let mark = |((start_s, duration_s), stage)| StageMark { start_s, duration_s, stage };
    hypnogram.marks = spans.into_iter().zip(entries.iter().map(stage)).map(mark).collect();
    if times.has_times() {
        drop_events(&mut hypnogram.marks);
    }
    Ok(hypnogram)
}

fn is_stage(cell: &str) -> bool {
    fields::number(cell).is_some() || is_stage_name(cell)
}

/// Where spaces separate the cells, they also cut up `Sleep stage 2` and `10:00:00 PM`.
fn rejoin(cells: &mut Vec<String>) {
    let mut joined: Vec<String> = Vec::new();
    for cell in cells.drain(..) {
        let is_one = |last: &String| match last.to_lowercase().as_str() {
            "sleep" | "sleep stage" | "stage" | "movement" => {
                cell.eq_ignore_ascii_case("stage") || stage_marks::named(&format!("{last} {cell}")).is_some()
            }
            _ => matches!(cell.to_lowercase().as_str(), "am" | "pm") && clock_s(last).is_some(),
        };
        match joined.last_mut().filter(|last| !cell.is_empty() && is_one(last)) {
            Some(last) => last.extend([" ", &cell]),
            None => joined.push(cell),
        }
    }
    *cells = joined;
}

/// The first row that has the form of the later ones. Above it may be notes, and lists of the stages' names.
fn first_entry(rows: &[Row]) -> Option<usize> {
    let form = |row: &Row| {
        let is_value = |cell: &String| is_stage(cell) || clock_s(cell).is_some();
        Vec::from_iter(row.1.iter().take(columns::width(std::slice::from_ref(row))).map(is_value))
    };
    let forms = Vec::from_iter(rows.iter().map(form));
    let entries = Vec::from_iter(forms.iter().filter(|form| form.contains(&true)));
    let later = &entries[entries.len() / 2..];
    // Other events may take the place of a stage, but every row has the times.
    let is_always = |column: &usize| later.iter().all(|form| form.get(*column) == Some(&true));
    let always = Vec::from_iter((0..later.first()?.len()).filter(is_always));
    forms.iter().position(|form| form.contains(&true) && always.iter().all(|&column| form.get(column) == Some(&true)))
}

/// An artefact or a single eye movement may have a stage's name, and lies within a stage.
fn drop_events(marks: &mut Vec<StageMark>) {
    let length_s = |mark: &StageMark| mark.duration_s.unwrap_or(0.0);
    let rank = |mark: &StageMark| (mark.start_s, mark.stage.is_none(), -length_s(mark));
    marks.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
    let mut scored: Option<StageMark> = None;
    marks.retain(|mark| {
        let is_event = scored.is_some_and(|scored| {
            let elapsed_s = mark.start_s - scored.start_s;
            match scored.duration_s {
                Some(duration_s) if mark.stage.is_none() => elapsed_s < duration_s - 1.0,
                Some(duration_s) => elapsed_s + length_s(mark) < duration_s && length_s(mark) < EPOCH_S / 2.0,
                // Every scoring epoch is a multiple of five seconds.
                None => mark.stage.is_none() && (elapsed_s == 0.0 || (elapsed_s + 0.05) % 5.0 > 0.1),
            }
        });
        if !is_event {
            scored = Some(*mark);
        }
        !is_event
    });
}

struct Spans<'a> {
    entries: &'a [&'a Row],
    titles: &'a Titles,
    times: &'a TimeColumns,
}

impl Spans<'_> {
    /// Each entry's start and duration.
    fn read(&self, epoch_s: Option<f64>, hypnogram: &mut Hypnogram) -> Result<Vec<(f64, Option<f64>)>> {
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
                let before_s = index
                    .checked_sub(1)
                    .map_or(0f64.min(time_s - EPOCH_S * f64::from(u8::from(hypnogram.origin.is_some()))), |last| {
                        times_s[last]
                    });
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
