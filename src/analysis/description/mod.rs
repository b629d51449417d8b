//! What the rest of eegdfa knows of a preset.
//!
//! Each preset has one [`Description`], beside its code, and its figures implement [`Presentation`]. The check of
//! settings, tables, FHIR, Parquet, cohorts, the server's estimates and Python's columns all follow from those two.

mod cost;
mod measure;
mod per_channel;
mod presentation;

pub(crate) use cost::{Cost, Signal};
pub(crate) use measure::{FitUnit, FittedSeries, Measure, Unit};
pub(crate) use per_channel::{ChannelFigures, ChannelValue, ChannelValues, PerChannel};
pub(crate) use presentation::{Presentation, Reading, Rows, exclusions, medians};

use super::context::Context;
use super::whole::WholeAnalysis;
use crate::Result;
use crate::prepare::selection::ChannelRules;
use crate::result::Figures;
use crate::settings::{PresetOption, Settings};
use crate::table::{Level, Row};

/// One preset. No field has a default, so a new preset does not compile until it says all of this.
pub(crate) struct Description {
    /// What it computes, and whose method that is.
    pub about: &'static str,
    pub work: Work,
    /// The settings that it takes besides those of every preset. Results are comparable only where these agree.
    pub options: &'static [PresetOption],
    /// Fills in the options that the caller left out, as far as they do not depend on the recording.
    pub set_defaults: fn(&mut Settings),
    /// Whether the reference `auto` is the average of the channels, or the recording's own.
    pub averages_channels: bool,
    /// What its `fit_range` counts.
    pub fit_unit: FitUnit,
    /// The figures that sum up a recording, in the order of their columns.
    pub measures: &'static [Measure],
    /// The figures that a recording has for each window size. Each is a list in the `by_window` of its JSON.
    pub by_window: &'static [Measure],
    /// The columns of a level, with nothing in them: [`Presentation::columns`] of its figures.
    pub columns: fn(&Settings, Level) -> Row<'static>,
    /// The lists that lead from its JSON to the object behind one channel row, outermost first. Python follows them.
    #[cfg_attr(not(test), allow(dead_code, reason = "the test that writes Python's copy reads it"))]
    pub row_path: &'static [&'static str],
    /// What one channel costs. The settings have their defaults filled in.
    pub cost: fn(&Settings, Signal) -> Cost,
}

/// How a preset goes through a recording.
#[derive(Clone, Copy)]
pub(crate) enum Work {
    /// Epoch by epoch, so that a stream's samples can be dropped as they are analysed.
    Epochs,
    /// All of it at once, by this function.
    Whole(fn(&mut WholeAnalysis<'_>) -> Result<Figures>),
    /// The same, for a preset that may give several results. Each has settings and warnings of its own.
    Parts(fn(&mut WholeAnalysis<'_>) -> Result<Vec<Part>>),
}

pub(crate) type Part = (Context, Figures);

impl Description {
    pub fn has_epochs(&self) -> bool {
        matches!(self.work, Work::Epochs)
    }

    /// The series whose F(k) each channel of a result has.
    pub fn series(&self) -> impl Iterator<Item = FittedSeries> {
        self.measures.iter().filter_map(|measure| measure.series)
    }

    pub fn channel_rules(&self, settings: &Settings) -> ChannelRules {
        let resamples_each = self.has_epochs() && !settings.native_rate;
        ChannelRules { averages_by_default: self.averages_channels, resamples_each }
    }
}
