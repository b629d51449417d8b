//! Where the samples start in a text file, and what each column is.

use super::cells::Row;
use super::content::Content;
use super::dialect::{Dialect, no_columns};
use super::preamble;
use super::titles::{self, Role};
use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::recording::Label;
use crate::{Limits, Result};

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

impl Layout {
    pub fn detect(dialect: &Dialect, limits: &Limits) -> Result<Self> {
        let width = dialect.width();
        // A time, an index and a label may come on top of the channels.
        limits.check_channels(width.saturating_sub(3)).map_err(|error| error.within("each channel needs a column"))?;
        let contents: Vec<_> = (0..width).map(|index| Content::of_column(dialect, index)).collect();
        let first = preamble::end(&dialect.rows, &contents).ok_or_else(no_columns)?;
        let (above, samples) = dialect.rows.split_at(first);
        // Prose has a number here and there, in rows of any length.
        if samples.iter().filter(|row| row.cells.len().abs_diff(width) > 1 && !row.is_comment).count() * 3
            > samples.len()
        {
            return Err(no_columns());
        }
        let lines: Vec<_> =
            above.iter().map(|row| row.cells.join(&char::from(dialect.separator).to_string())).collect();
        let header = preamble::header(above, &contents, dialect.separator)?;
        let mut names = header.clone().or_else(|| titles::old_openbci(&lines, width)).unwrap_or_default();
        if header.is_some() && names.len() + 1 == width && contents[width - 1] != Content::Nothing {
            // R leaves out the title of its row names. With any other column untitled, the names could be shifted.
            if contents[0] == Content::Numbers && ramp_role(samples, 0).is_none() {
                let line = samples[0].line;
                return Err(damaged(format!("line {line}: {width} cells, and the header has {} names", names.len())));
            }
            names.insert(0, String::new());
        }

        let units = above.iter().rfind(|row| titles::is_units(&row.cells));
        let column = |index: usize| {
            let title = names.get(index).map_or("", String::as_str);
            let (name, unit) = titles::name_and_unit(title, units.and_then(|row| row.cells.get(index)));
            let content = contents.get(index).copied().unwrap_or(Content::Nothing);
            let ramp = (index < 2 && width > 1).then(|| ramp_role(samples, index)).flatten();
            Column { role: role(&name, &unit, content, ramp), name, unit, is_numeric: content != Content::Nothing }
        };
        let mut columns: Vec<_> = (0..width.max(names.len())).map(column).collect();
        // Under a title such as `Time series` or `sample`, the only column that wanders is still the signal.
        if !columns.iter().any(|column| column.role == Role::Signal)
            && contents[width - 1] == Content::Numbers
            && ramp_role(samples, width - 1).is_none()
        {
            (columns[width - 1].name, columns[width - 1].role) = (String::new(), Role::Signal);
        }
        let rate_hz = lines.iter().find_map(|line| titles::stated_rate_hz(line));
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

/// `ramp` is what the column would be if its title said nothing.
fn role(name: &str, unit: &str, content: Content, ramp: Option<Role>) -> Role {
    match (titles::role(name, unit), content) {
        (_, Content::ClockTimes) => Role::Clock,
        (Role::Signal, _) if Label::parse(name).electrode.is_some() => Role::Signal,
        (Role::Events, _) => Role::Events,
        (_, Content::Words) | (Role::Time(_), Content::Nothing) => Role::Ignored,
        (Role::Signal, _) => ramp.unwrap_or(Role::Signal),
        (Role::Ignored, _) if ramp == Some(Role::Index) => Role::Index,
        (role, _) => role,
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
    is_ramp.then_some(if (low, high) == (1.0, 1.0) { Role::Index } else { Role::Time(None) })
}
