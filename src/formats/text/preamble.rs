//! The rows above the samples: where they end, and which of them names the columns.

use super::cells::Row;
use super::content::ColumnContent;
use super::numbers::{is_missing, is_number};
use super::titles;
use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::recording::{ChannelKind, Label};

/// The index of the first row of samples.
pub(super) fn end(rows: &[Row], contents: &[ColumnContent]) -> Option<usize> {
    let rows: Vec<_> = rows.iter().enumerate().filter(|(_, row)| !row.is_comment).collect();
    let row = |position: usize| rows.get(position).map(|&(_, row)| row);
    let starts_samples = |&position: &usize| {
        let share = number_share(rows[position].1, contents);
        // A title such as `2024,,,` looks like a sample with missing cells, until the header follows it.
        share == Some(1.0)
            || share.is_some() && row(position + 1).is_none_or(|next| number_share(next, contents).is_some())
    };
    let mut first = (0..rows.len()).find(starts_samples)?;
    if is_numbered_header(rows[first].1, row(first + 1)) {
        first += 1;
    } else if first > 0 && is_damaged_sample(rows[first - 1].1, contents) {
        first -= 1;
    }
    rows.get(first).map(|&(index, _)| index)
}

/// The share of the numeric columns in which a row has a number, if the row can be a sample at all.
fn number_share(row: &Row, contents: &[ColumnContent]) -> Option<f64> {
    let numeric = || row.cells.iter().zip(contents).filter(|(_, content)| **content == ColumnContent::Numbers);
    let columns = contents.iter().filter(|content| **content == ColumnContent::Numbers).count();
    let numbers = numeric().filter(|(cell, _)| is_number(cell)).count();
    let missing = numeric().filter(|(cell, _)| is_missing(cell)).count();
    let has_time = contents[0] == ColumnContent::ClockTimes && fields::time_of_day_s(&row.cells[0]).is_some();
    // Dashes alone are a row of units.
    let all_missing = row.cells.iter().all(|cell| is_missing(cell) && cell != "-");
    // As in `Sample rate,250,,`.
    let is_setting = contents[0] != ColumnContent::Words && !has_time && is_word(&row.cells[0]) && numbers < 2;
    let is_sample = (numbers > 0 || has_time || all_missing) && (numbers + missing) * 2 > columns && !is_setting;
    is_sample.then(|| numbers as f64 / columns as f64)
}

fn is_word(cell: &str) -> bool {
    !is_missing(cell) && !is_number(cell)
}

/// Whether the row above the first good sample is a sample too: it is full, and has a time or a fraction in it.
/// Its bad cell is then reported, where a title would be skipped in silence.
fn is_damaged_sample(row: &Row, contents: &[ColumnContent]) -> bool {
    let belongs = |(cell, content): (&String, &ColumnContent)| match content {
        ColumnContent::Numbers => is_number(cell) && cell.contains(['.', ',']),
        ColumnContent::ClockTimes => fields::time_of_day_s(cell).is_some(),
        ColumnContent::Words | ColumnContent::Nothing => false,
    };
    row.cells.len() == contents.len()
        && row.cells.iter().zip(contents).any(belongs)
        && titles::stated_rate_hz(&row.cells.join(" ")).is_none()
}

/// Columns that are numbered from 0 or 1, as pandas writes them, perhaps after a title for the time.
fn is_numbered_header(row: &Row, next: Option<&Row>) -> bool {
    let numbers = &row.cells[usize::from(!is_number(&row.cells[0]))..];
    let counts_from = |first: usize| numbers.iter().zip(first..).all(|(cell, number)| *cell == number.to_string());
    let next_has_fractions = next.is_some_and(|next| next.cells.iter().all(|cell| cell.parse::<i64>().is_err()));
    let is_no_accident = numbers.len() > 2 || numbers.len() == 2 && (next_has_fractions || row.cells.len() == 3);
    (counts_from(0) || counts_from(1)) && is_no_accident
}

/// The titles of the columns: of the rows that fit, the one with the most familiar labels, or else the last.
pub(super) fn header(preamble: &[Row], contents: &[ColumnContent], separator: u8) -> Result<Option<Vec<String>>> {
    let titles_of = |row: &Row| if separator == b' ' { titles::rejoined(&row.cells) } else { row.cells.clone() };
    let rows: Vec<_> =
        preamble.iter().filter(|row| !titles::is_units(&row.cells)).map(|row| (row, titles_of(row))).collect();
    let fits = |(row, cells): &&(&Row, Vec<String>)| {
        let named = cells.iter().filter(|cell| !cell.is_empty()).count();
        // A title may name the patient, so a line that could be a title counts only if it has channel labels.
        let could_be_title = row.is_comment || separator == b' ' || named == 1 && cells.concat().contains(' ');
        let is_terse = cells.iter().all(|cell| cell.split_whitespace().count() <= 2);
        let shows_labels = is_terse && (electrodes(cells) > 0 || familiar(cells) * 2 > named);
        has_header_shape(cells, named, contents) && (shows_labels || !could_be_title)
    };
    if let Some((_, cells)) = rows.iter().filter(fits).max_by_key(|(_, cells)| familiar(cells)) {
        return Ok(Some(cells.clone()));
    }
    match rows.last().filter(|(row, cells)| !row.is_comment && cells.len() > 1 && electrodes(cells) * 2 > cells.len()) {
        Some((row, cells)) => Err(damaged(format!(
            "line {}: {} names, and the rows have {} cells",
            row.line,
            cells.len(),
            contents.len()
        ))),
        None => Ok(None),
    }
}

/// Whether most columns get a title. The index may have none, and the header may name one more column, of notes,
/// than the rows have cells.
fn has_header_shape(cells: &[String], named: usize, contents: &[ColumnContent]) -> bool {
    let used = contents.iter().rposition(|content| *content != ColumnContent::Nothing).map_or(0, |last| last + 1);
    let all_but_index = named + 1 == used && (cells[0].is_empty() || electrodes(cells) == named);
    all_but_index || cells.len() + 1 >= used && named <= contents.len() + 1 && named * 2 > used
}

fn familiar(cells: &[String]) -> usize {
    cells.iter().filter(|cell| Label::parse(cell).kind != ChannelKind::Unknown).count()
}

fn electrodes(cells: &[String]) -> usize {
    cells.iter().filter(|cell| Label::parse(cell).electrode.is_some()).count()
}
