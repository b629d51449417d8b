//! Flat rows, for CSV and Parquet.
//!
//! A function that makes a row takes its subject as an `Option`. Given none, it yields the same columns with nothing in
//! them, so a table's schema and its rows cannot drift apart.

use std::borrow::Cow;

use crate::result::{Absent, Excluded, Fit};
use crate::text::{ABSENT, exponent, for_spreadsheet};

named_enum! {
    /// What one row stands for.
    pub(crate) enum Level {
        /// A recording's summary
        Recording = "recording",
        /// An epoch (the two-region presets only)
        Epoch = "epoch",
        /// A channel: in one epoch for the two-region presets, and at one stage and scale for sleep
        Channel = "channel",
        /// A channel at one q for multifractal, and a pair of channels at one window size for cross-correlation
        Point = "point",
    }
}

/// A typed value that may be absent.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Text(Option<Cow<'a, str>>),
    Integer(Option<i64>),
    Number(Option<f64>),
}

/// Named cells. Rows of one preset, level and `spectral` setting have the same names and types.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Row<'a>(pub Vec<(&'static str, Cell<'a>)>);

impl<'a> Row<'a> {
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().map(|(name, _)| *name)
    }

    /// The number in a column, if there is one.
    pub fn value(&self, wanted: &str) -> Option<f64> {
        self.0.iter().find_map(|cell| match *cell {
            (name, Cell::Number(value)) if name == wanted => value,
            _ => None,
        })
    }

    /// The cells as people read them.
    pub fn shown_cells(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(_, cell)| match cell {
            Cell::Text(text) => text.as_deref().unwrap_or_default().to_owned(),
            Cell::Integer(value) => value.map_or(ABSENT.to_owned(), |value| value.to_string()),
            Cell::Number(value) => exponent(*value),
        })
    }

    /// The cells as text that is safe in a spreadsheet; empty where a value is absent.
    pub fn csv_cells(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(_, cell)| match cell {
            Cell::Text(Some(text)) => for_spreadsheet(text).into_owned(),
            Cell::Integer(Some(value)) => value.to_string(),
            Cell::Number(Some(value)) => format!("{value:?}"),
            _ => String::new(),
        })
    }

    pub fn followed_by(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }

    pub fn text(mut self, name: &'static str, value: Option<impl Into<Cow<'a, str>>>) -> Self {
        self.0.push((name, Cell::Text(value.map(Into::into).filter(|text| !text.is_empty()))));
        self
    }

    pub fn integer(mut self, name: &'static str, value: Option<impl TryInto<i64>>) -> Self {
        self.0.push((name, Cell::Integer(value.and_then(|value| value.try_into().ok()))));
        self
    }

    pub fn number(mut self, name: &'static str, value: Option<f64>) -> Self {
        self.0.push((name, Cell::Number(value)));
        self
    }

    pub fn numbers<const N: usize>(self, names: [&'static str; N], values: Option<[Option<f64>; N]>) -> Self {
        names.into_iter().zip(values.unwrap_or([None; N])).fold(self, |row, (name, value)| row.number(name, value))
    }

    /// The standard error and R².
    pub fn fit(self, names: [&'static str; 2], fit: Option<Fit>) -> Self {
        self.numbers(names, fit.map(|fit| [Some(fit.standard_error), Some(fit.r_squared)]))
    }

    /// The reasons for empty cells, as `name: reason; …`.
    pub fn absent<'b>(self, absent: impl IntoIterator<Item = &'b Absent>) -> Self {
        let reasons = absent.into_iter().flatten().map(|(name, reason)| format!("{name}: {reason}"));
        self.text("absent", Some(joined(reasons)))
    }

    /// A channel's name and index, and the reason if it is an excluded one.
    pub fn channel(self, named: Option<(&'a str, u32)>, excluded: Option<&'a Excluded>) -> Self {
        let (name, index) = named.or(excluded.map(|excluded| (&*excluded.name, excluded.index))).unzip();
        self.text("channel", name)
            .integer("channel_index", index)
            .text("excluded", excluded.map(|excluded| excluded.reason.name()))
    }
}

/// Several values in one cell.
pub(crate) fn joined(parts: impl Iterator<Item = impl Into<String>>) -> String {
    parts.map(Into::into).collect::<Vec<_>>().join("; ")
}
