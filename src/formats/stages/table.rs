//! Sleep stages as text: a row for each epoch, or a table with times.

use std::path::Path;

use super::codes;
use super::columns::{self, Row, Titles, cell, clock_s, is_stage_name};
use super::hypnogram::Hypnogram;
use super::row_times::RowTimes;
use super::time_columns::TimeColumns;
use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::options::ReadOptions;
use crate::formats::stage_marks::{self, EPOCH_S, StageMark};
use crate::formats::{fields, text};
use crate::recording::Stage;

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
    // Where each row starts at the end of the one before, none can be passed over.
    if times.onset.or(times.end.and(times.duration)).is_some() {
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
    let spans = RowTimes { entries: &entries, titles: &titles, times: &times };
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
    let fits = |form: &Vec<bool>| form.contains(&true) && always.iter().all(|&column| form.get(column) == Some(&true));
    let first = forms.iter().position(fits)?;
    // A row with a stage and a faulty time is to be reported, not taken for the titles.
    let is_damaged = |row: &Row| {
        let scores = |cell: &String| is_stage_name(cell) && stage_marks::named(cell).flatten().is_some();
        row.1.len() == rows[first].1.len()
            && row.1.iter().zip(&rows[first].1).any(|(own, next)| scores(own) && scores(next))
    };
    Some(first - rows[..first].iter().rev().take_while(|row| is_damaged(row)).count())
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
