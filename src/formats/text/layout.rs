//! Where the samples start in a text file, and what each column is.

use super::cells::Row;
use super::column::Column;
use super::content::ColumnContent;
use super::dialect::{Dialect, no_columns};
use super::numbers::value;
use super::preamble;
use super::timing::unix_unit_s;
use super::titles::{self, ColumnRole};
use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::formats::options::DecimalMark;
use crate::recording::Label;
use crate::{Limits, Result};

/// A time, an index and a label may come on top of the channels.
const SPARE_COLUMNS: usize = 3;
/// A signal can rise evenly for a few samples by chance.
const FEWEST_RAMP_STEPS: usize = 8;
const FEWEST_LATER_RAMP_ROWS: usize = 64;
/// Rounded times step by one or two of their last digit. The rest is for floating-point error.
const WIDEST_STEP_RATIO: f64 = 2.01;

pub(super) struct Layout {
    /// The line of the first sample.
    pub first_line: u64,
    pub columns: Vec<Column>,
    /// The cells of the header, if there is one.
    pub header: Option<Vec<String>>,
    /// The rate that the preamble or a title states.
    pub rate_hz: Option<f64>,
    /// The microvolts per value that the preamble states.
    pub microvolts: Option<f64>,
}

impl Layout {
    pub fn detect(dialect: &Dialect, limits: &Limits) -> Result<Self> {
        let width = dialect.width();
        limits
            .check_channels(width.saturating_sub(SPARE_COLUMNS))
            .map_err(|error| error.within("each channel needs a column"))?;
        let contents: Vec<_> = (0..width).map(|index| ColumnContent::of_column(dialect, index)).collect();
        let first = preamble::end(&dialect.rows, &contents).ok_or_else(no_columns)?;
        let (above, samples) = dialect.rows.split_at(first);
        // Prose has numbers too, but in rows of any length. A third of the rows may be ragged, and no more.
        if samples.iter().filter(|row| row.cells.len().abs_diff(width) > 1 && !row.is_comment).count() * 3
            > samples.len()
        {
            return Err(no_columns());
        }
        let lines: Vec<_> =
            above.iter().map(|row| row.cells.join(&char::from(dialect.separator).to_string())).collect();
        let header = preamble::header(above, &contents, dialect.separator)?;
        let mut names = header.clone().or_else(|| titles::old_openbci(&lines, width)).unwrap_or_default();
        if header.is_some() && names.len() + 1 == width && contents[width - 1] != ColumnContent::Nothing {
            // R leaves out the title of its row names. With any other column untitled, the names could be shifted.
            if contents[0] == ColumnContent::Numbers && ramp_role(samples, 0).is_none() {
                let line = samples[0].line;
                return Err(damaged(format!("line {line}: {width} cells, and the header has {} names", names.len())));
            }
            names.insert(0, String::new());
        }

        let units = above.iter().rfind(|row| titles::is_units(&row.cells));
        let column = |index: usize| {
            let title = names.get(index).map_or("", String::as_str);
            let (name, unit) = titles::name_and_unit(title, units.and_then(|row| row.cells.get(index)));
            let content = contents.get(index).copied().unwrap_or(ColumnContent::Nothing);
            // An index or a time usually comes first. Further on, a slow wave must not pass for one.
            let is_long_enough = index < 2 || samples.len() > FEWEST_LATER_RAMP_ROWS;
            let by_values =
                || stamp_role(samples, index).or_else(|| ramp_role(samples, index).filter(|_| is_long_enough));
            let ramp = (width > 1 && content == ColumnContent::Numbers).then(by_values).flatten();
            Column {
                role: role(&name, &unit, content, ramp),
                name,
                unit,
                is_numeric: content != ColumnContent::Nothing,
            }
        };
        let mut columns: Vec<_> = (0..width.max(names.len())).map(column).collect();
        // Under a title such as `Time series` or `sample`, a last column that does not rise evenly is still the signal.
        if !columns.iter().any(|column| column.role == ColumnRole::Signal)
            && contents[width - 1] == ColumnContent::Numbers
            && ramp_role(samples, width - 1).is_none()
        {
            (columns[width - 1].name, columns[width - 1].role) = (String::new(), ColumnRole::Signal);
        }
        let rate_hz = lines.iter().find_map(|line| titles::stated_rate_hz(line));
        let microvolts = lines.iter().find_map(|line| titles::stated_microvolts(line));
        Ok(Self { first_line: samples[0].line, columns, header, rate_hz, microvolts })
    }

    pub fn signals(&self) -> Vec<usize> {
        (0..self.columns.len()).filter(|&index| self.columns[index].role == ColumnRole::Signal).collect()
    }

    /// The column that tells the time best.
    pub fn time(&self) -> Option<usize> {
        let rank = |column: &Column| match column.role {
            ColumnRole::Time(Some(_)) => Some(0),
            ColumnRole::Clock => Some(1),
            ColumnRole::Time(None) => Some(2),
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

/// `ramp` is what the column would be if its title said nothing.
fn role(name: &str, unit: &str, content: ColumnContent, ramp: Option<ColumnRole>) -> ColumnRole {
    match (titles::role(name, unit), content) {
        (_, ColumnContent::ClockTimes) => ColumnRole::Clock,
        (ColumnRole::Signal, _) if Label::parse(name).electrode.is_some() => ColumnRole::Signal,
        (ColumnRole::Events, _) => ColumnRole::Events,
        (_, ColumnContent::Words) | (ColumnRole::Time(_), ColumnContent::Nothing) => ColumnRole::Ignored,
        (ColumnRole::Signal, _) => ramp.unwrap_or(ColumnRole::Signal),
        (ColumnRole::Ignored, _) if ramp == Some(ColumnRole::Index) => ColumnRole::Index,
        (role, _) => role,
    }
}

fn numbers(samples: &[Row], index: usize) -> Vec<f64> {
    let grouped =
        |cell: &str| DecimalMark::ALL.iter().find_map(|&mark| value(cell, mark)).filter(|one| one.is_finite());
    let cells = samples.iter().filter(|row| !row.is_comment).filter_map(|row| row.cells.get(index));
    cells.filter_map(|cell| fields::number(cell).or_else(|| grouped(cell))).collect()
}

/// A computer's time stamps come in packets and need not rise evenly. They are Unix times, or rise in many stairs.
fn stamp_role(samples: &[Row], index: usize) -> Option<ColumnRole> {
    let values = numbers(samples, index);
    let count = |test: fn(f64, f64) -> bool| values.windows(2).filter(|pair| test(pair[0], pair[1])).count();
    let (rises, falls) = (count(|a, b| a < b), count(|a, b| a > b));
    let unit_s = unix_unit_s(*values.first()?).filter(|_| values.iter().all(|&value| unix_unit_s(value).is_some()));
    let is_stairs = falls == 0
        && rises >= FEWEST_RAMP_STEPS
        && rises * 2 < values.len()
        && values.iter().any(|value| value.fract() != 0.0);
    match unit_s {
        Some(_) if values.len() > FEWEST_RAMP_STEPS && falls * 8 <= rises => Some(ColumnRole::Time(unit_s)),
        _ => (is_stairs && values.len() > FEWEST_LATER_RAMP_ROWS).then_some(ColumnRole::Time(None)),
    }
}

/// A column that rises evenly is an index or a time, whatever its title.
fn ramp_role(samples: &[Row], index: usize) -> Option<ColumnRole> {
    let values = numbers(samples, index);
    let mut steps: Vec<_> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    // The smallest and largest 2% of the steps are ignored, since a counter may wrap and a time may have gaps.
    let spared = steps.len() / 50;
    let (low, high) = (*steps.get(spared)?, steps[steps.len() - 1 - spared]);
    let is_ramp = steps.len() >= FEWEST_RAMP_STEPS && low > 0.0 && high <= WIDEST_STEP_RATIO * low;
    is_ramp.then_some(if (low, high) == (1.0, 1.0) { ColumnRole::Index } else { ColumnRole::Time(None) })
}
