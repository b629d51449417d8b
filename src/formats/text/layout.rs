//! Where the samples start in a text file, and what each column is.

use super::cells::Row;
use super::dialect::Dialect;
use super::numbers::{is_missing, is_number};
use super::titles::{self, Role};
use crate::formats::{damaged, fields};
use crate::recording::{ChannelKind, Label};
use crate::{ErrorCode, Limits, Result};

pub(super) struct Layout {
    /// The line of the first sample.
    pub first_line: u64,
    pub columns: Vec<Column>,
    /// The cells of the header, if there is one.
    pub header: Option<Vec<String>>,
    /// The rate that the preamble or a title states.
    pub rate_hz: Option<f64>,
}

pub(super) struct Column {
    /// Empty for an unnamed column.
    pub name: String,
    pub unit: String,
    pub role: Role,
    /// Whether the first rows show numbers in it. Where they show nothing, text may yet come.
    pub is_numeric: bool,
}

/// What most of a column's first cells are.
#[derive(Clone, Copy, PartialEq)]
enum Content {
    Numbers,
    ClockTimes,
    Words,
    Nothing,
}

impl Layout {
    pub fn detect(dialect: &Dialect, limits: &Limits) -> Result<Self> {
        let width = dialect.width();
        // A time, an index and a label may come on top of the channels.
        limits.check_channels(width.saturating_sub(3)).map_err(|error| error.within("each channel needs a column"))?;
        let contents: Vec<_> = (0..width).map(|index| content(dialect, index)).collect();
        let first = first_sample(&dialect.rows, &contents)
            .ok_or_else(|| ErrorCode::UnsupportedFormat.because("text with no columns of numbers"))?;
        let (preamble, samples) = dialect.rows.split_at(first);
        // Prose has a number here and there.
        if samples.iter().filter(|row| row.cells.len().abs_diff(width) > 1 && !row.is_comment).count() * 3
            > samples.len()
        {
            return Err(ErrorCode::UnsupportedFormat.because("text whose rows do not line up in columns"));
        }
        let preamble_text: Vec<_> =
            preamble.iter().map(|row| row.cells.join(&char::from(dialect.separator).to_string())).collect();

        let header = find_header(preamble, &contents, dialect.separator)?;
        let mut names = header.clone().or_else(|| titles::old_openbci(&preamble_text, width)).unwrap_or_default();
        // R leaves out the title of its row names.
        if header.is_some() && names.len() + 1 == width && contents[width - 1] != Content::Nothing {
            names.insert(0, "index".to_owned());
        }
        let units = preamble.iter().rfind(|row| titles::is_units(&row.cells));
        let column = |index: usize| {
            let title = names.get(index).map_or("", String::as_str);
            let (name, unit) = titles::name_and_unit(title, units.and_then(|row| row.cells.get(index)));
            let content = contents.get(index).copied().unwrap_or(Content::Nothing);
            let role = match (titles::role(&name, &unit), content) {
                (_, Content::ClockTimes) => Role::Clock,
                (Role::Signal, Content::Words) if Label::parse(&name).electrode.is_some() => Role::Signal,
                (Role::Events, _) => Role::Events,
                (_, Content::Words) | (Role::Time(_), Content::Nothing) => Role::Ignored,
                (Role::Signal, Content::Numbers)
                    if index < 2 && width > 1 && Label::parse(&name).electrode.is_none() =>
                {
                    ramp_role(samples, index).unwrap_or(Role::Signal)
                }
                (role, _) => role,
            };
            Column { name, unit, role, is_numeric: content != Content::Nothing }
        };
        let columns = (0..width.max(names.len())).map(column).collect();
        let rate_hz = preamble_text.iter().find_map(|line| titles::stated_rate_hz(line));
        Ok(Self { first_line: samples[0].line, columns, header, rate_hz })
    }

    pub fn signals(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].role == Role::Signal).collect()
    }

    /// The column that tells the time best.
    pub fn time(&self) -> Option<usize> {
        let rank = |column: &Column| match column.role {
            Role::Time(Some(_)) => Some(0),
            Role::Clock => Some(1),
            Role::Time(None) => Some(2),
            _ => None,
        };
        self.columns
            .iter()
            .enumerate()
            .filter_map(|(index, column)| Some((rank(column)?, index)))
            .min()
            .map(|(_, index)| index)
    }
}

fn content(dialect: &Dialect, index: usize) -> Content {
    let cells = dialect.body().filter_map(|row| row.cells.get(index)).filter(|cell| !is_missing(cell));
    let cells: Vec<_> = cells.collect();
    let mostly = |test: fn(&str) -> bool| cells.iter().filter(|cell| test(cell)).count() * 2 >= cells.len();
    if cells.is_empty() {
        Content::Nothing
    } else if mostly(is_number) {
        Content::Numbers
    } else if mostly(|cell| fields::time_of_day_s(cell).is_some()) {
        Content::ClockTimes
    } else {
        Content::Words
    }
}

/// The first row that is mostly numbers where numbers belong, and is not a title with a number in it.
fn first_sample(rows: &[Row], contents: &[Content]) -> Option<usize> {
    let numeric: Vec<_> = (0..contents.len()).filter(|&index| contents[index] == Content::Numbers).collect();
    let count = |row: &Row, test: fn(&str) -> bool| {
        numeric.iter().filter(|&&index| row.cells.get(index).is_some_and(|cell| test(cell))).count()
    };
    let is_sample = |row: &Row| {
        let (numbers, missing) = (count(row, is_number), count(row, is_missing));
        let only_missing = row.cells.iter().all(|cell| is_missing(cell));
        !row.is_comment
            && (numbers > 0 || only_missing)
            && (numbers + missing) * 2 > numeric.len()
            && !is_setting(row, contents)
    };
    let candidates: Vec<_> = (0..rows.len()).filter(|&index| !rows[index].is_comment).collect();
    let names_follow = |position: usize| {
        let later = candidates.get(position + 1).map(|&next| &rows[next]);
        later.is_some_and(|next| !is_sample(next)) && count(&rows[candidates[position]], is_number) < numeric.len()
    };
    let position =
        (0..candidates.len()).find(|&position| is_sample(&rows[candidates[position]]) && !names_follow(position))?;
    let is_header =
        is_numbered_header(&rows[candidates[position]], candidates.get(position + 1).map(|&next| &rows[next]));
    candidates.get(position + usize::from(is_header)).copied()
}

/// A row such as `Sample rate,250,,`: a word where a time or a number belongs, and then little else.
fn is_setting(row: &Row, contents: &[Content]) -> bool {
    let starts_with_word = row
        .cells
        .first()
        .is_some_and(|cell| !is_missing(cell) && !is_number(cell) && fields::time_of_day_s(cell).is_none());
    starts_with_word && contents[0] != Content::Words && row.cells.iter().filter(|cell| is_number(cell)).count() < 2
}

/// Columns that are numbered from 0 or 1, as pandas writes them, perhaps after a title for the time.
fn is_numbered_header(row: &Row, next: Option<&Row>) -> bool {
    let numbers = &row.cells[usize::from(!is_number(&row.cells[0]))..];
    let counts_from = |first: usize| numbers.iter().zip(first..).all(|(cell, number)| *cell == number.to_string());
    let next_has_fractions = next.is_some_and(|next| next.cells.iter().all(|cell| cell.parse::<i64>().is_err()));
    (counts_from(0) || counts_from(1))
        && (numbers.len() > 2 || numbers.len() == 2 && (next_has_fractions || numbers.len() < row.cells.len()))
}

/// The row of the preamble that names the columns: the one with the most familiar labels, or else the last that fits.
fn find_header(preamble: &[Row], contents: &[Content], separator: u8) -> Result<Option<Vec<String>>> {
    let width = contents.iter().rposition(|content| *content != Content::Nothing).map_or(0, |last| last + 1);
    let familiar =
        |cells: &[String]| cells.iter().filter(|cell| Label::parse(cell).kind != ChannelKind::Unknown).count();
    let electrodes = |cells: &[String]| cells.iter().filter(|cell| Label::parse(cell).electrode.is_some()).count();
    let rows = preamble.iter().filter(|row| !titles::is_units(&row.cells));
    let rows: Vec<_> = rows
        .map(|row| (row, if separator == b' ' { titles::rejoined(&row.cells) } else { row.cells.clone() }))
        .collect();
    let fits = |(row, cells): &&(&Row, Vec<String>)| {
        let named = cells.iter().filter(|cell| !cell.is_empty()).count();
        let sized = cells.len() + 1 >= contents.len() && named <= contents.len() + 1 && named * 2 > width
            || named + 1 == width && cells[0].is_empty();
        // A title may name the patient, so a line that could be one must show that it is none.
        let could_be_title =
            row.is_comment || separator == b' ' || named == 1 && cells.iter().any(|cell| cell.contains(' '));
        let is_short = |cell: &String| cell.split_whitespace().count() <= 2;
        sized
            && (!could_be_title
                || electrodes(cells) > 0 && cells.iter().all(is_short)
                || familiar(cells) * 2 > named && cells.iter().all(is_short))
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

/// A column that rises evenly is an index or a time, whatever its title.
fn ramp_role(samples: &[Row], index: usize) -> Option<Role> {
    let cells = samples.iter().filter(|row| !row.is_comment).filter_map(|row| fields::number(row.cells.get(index)?));
    let values: Vec<_> = cells.collect();
    let mut steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    // The extremes are let off, for a counter that wraps and a time with gaps.
    let spared = steps.len() / 50;
    let (low, high) = (*steps.get(spared)?, steps[steps.len() - 1 - spared]);
    let is_ramp = steps.len() >= 8 && low > 0.0 && high <= 2.01 * low;
    is_ramp.then_some(if (low, high) == (1.0, 1.0) { Role::Ignored } else { Role::Time(None) })
}
