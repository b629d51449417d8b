//! How a preset's figures become rows, single values and text.

use super::measure::Measure;
use crate::result::{Absent, Analysis, Computed, Excluded, Quartiles, Reason};
use crate::settings::Settings;
use crate::statistics::median;
use crate::table::{Level, Row};
use crate::text::for_terminal;

pub(crate) type Rows<'a> = Box<dyn Iterator<Item = Row<'a>> + 'a>;

/// Implemented by each preset's figures. Those that hold one set of values per channel get it through `PerChannel`.
///
/// A column's name is the path to its value in the JSON, joined by `_`, with `_fit` left out. Python relies on that.
pub(crate) trait Presentation {
    /// The columns of a level with nothing in them, or no columns if the preset lacks that level.
    fn columns(settings: &Settings, level: Level) -> Row<'static>
    where
        Self: Sized;

    /// The rows of a level. The recording's one row holds only the cells that are the preset's own.
    fn rows<'a>(&'a self, analysis: &'a Analysis, level: Level) -> Rows<'a>;

    /// The values that can stand alone, as FHIR Observations must.
    fn readings(&self, settings: &Settings) -> Vec<Reading<'_>>;

    /// For a terminal. `level` is what a row should stand for, if the user chose.
    fn text(&self, analysis: &Analysis, level: Option<Level>) -> String;
}

/// One value, and what it is a value of.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub measure: &'static Measure,
    pub value: Computed,
    pub channel: Option<&'a str>,
    pub stage: Option<&'a str>,
    pub scale: Option<u32>,
    /// For a median over epochs.
    pub quartiles: Option<Quartiles>,
}

impl<'a> Reading<'a> {
    pub fn new(measure: &'static Measure, value: Computed) -> Self {
        Self { measure, value, channel: None, stage: None, scale: None, quartiles: None }
    }

    /// `absent` has the reason, under the measure's name, if there is no value.
    pub fn of_channel(measure: &'static Measure, channel: &'a str, value: Option<f64>, absent: &Absent) -> Self {
        Self { channel: Some(channel), ..Self::noted(measure, value, absent) }
    }

    /// The reason may also stand under the name of the object that the measure is a field of.
    pub fn noted(measure: &'static Measure, value: Option<f64>, absent: &Absent) -> Self {
        let holder = measure.name.split('_').next().unwrap_or_default();
        let reason = absent.get(measure.name).or(absent.get(holder)).copied().unwrap_or(Reason::TooFewPoints);
        Self::new(measure, value.ok_or(reason))
    }

    /// Each of `measures` as absent, for each channel.
    pub fn of_excluded(measures: &'static [Measure], channels: &'a [Excluded]) -> impl Iterator<Item = Self> {
        channels.iter().flat_map(move |channel| {
            let absent = |measure| Self { channel: Some(&channel.name), ..Self::new(measure, Err(channel.reason)) };
            measures.iter().map(absent)
        })
    }
}

/// The median of each measure over some rows, which is how a whole-recording preset is summed up.
pub(crate) fn medians<'a>(measures: &[Measure], rows: impl Iterator<Item = Row<'a>>) -> Row<'static> {
    let rows: Vec<_> = rows.collect();
    measures.iter().fold(Row::default(), |summary, measure| {
        summary.number(measure.name, median(rows.iter().filter_map(|row| row.value(measure.name))))
    })
}

/// A line of text for each excluded channel.
pub(crate) fn exclusions(excluded: &[Excluded]) -> String {
    excluded.iter().map(|channel| format!("Excluded: {} ({})\n", for_terminal(&channel.name), channel.reason)).collect()
}
