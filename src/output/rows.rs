//! Results as flat rows, for CSV and Parquet.
//!
//! Each function here takes its subject as an `Option`. Given none, it yields the same columns with nothing in them,
//! so a table's schema and its rows cannot drift apart.

use std::borrow::Cow;

use super::text::for_spreadsheet;
use crate::analysis::fit::median;
use crate::result::{
    Absent, Analysis, ClassicChannel, Epoch, EpochChannel, Excluded, Figures, Fit, Increments, Indices,
    LongRangeChannel, ModelScores, Scale, SleepStage, Spectral, Summary,
};
use crate::settings::{Preset, Settings};

named_enum! {
    /// What one row stands for.
    pub(crate) enum Level {
        /// A recording's summary
        Recording = "recording",
        /// An epoch (the two-region presets only)
        Epoch = "epoch",
        /// A channel: in one epoch for the two-region presets, and at one stage and scale for sleep
        Channel = "channel",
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

    /// The cells as text that is safe in a spreadsheet; empty where a value is absent.
    pub fn csv_cells(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(_, cell)| match cell {
            Cell::Text(Some(text)) => for_spreadsheet(text).into_owned(),
            Cell::Integer(Some(value)) => value.to_string(),
            Cell::Number(Some(value)) => format!("{value:?}"),
            _ => String::new(),
        })
    }

    fn text(mut self, name: &'static str, value: Option<impl Into<Cow<'a, str>>>) -> Self {
        self.0.push((name, Cell::Text(value.map(Into::into).filter(|text| !text.is_empty()))));
        self
    }

    fn integer(mut self, name: &'static str, value: Option<impl TryInto<i64>>) -> Self {
        self.0.push((name, Cell::Integer(value.and_then(|value| value.try_into().ok()))));
        self
    }

    fn number(mut self, name: &'static str, value: Option<f64>) -> Self {
        self.0.push((name, Cell::Number(value)));
        self
    }

    fn numbers<const N: usize>(self, names: [&'static str; N], values: Option<[Option<f64>; N]>) -> Self {
        names.into_iter().zip(values.unwrap_or([None; N])).fold(self, |row, (name, value)| row.number(name, value))
    }

    fn fit(self, names: [&'static str; 2], fit: Option<Fit>) -> Self {
        self.numbers(names, fit.map(|fit| [Some(fit.standard_error), Some(fit.r_squared)]))
    }

    /// The reasons for empty cells, as `name: reason; …`.
    fn absent<'b>(self, absent: impl IntoIterator<Item = &'b Absent>) -> Self {
        let reasons = absent.into_iter().flatten().map(|(name, reason)| format!("{name}: {reason}"));
        self.text("absent", Some(joined(reasons)))
    }

    fn channel(self, named: Option<(&'a String, u32)>, excluded: Option<&'a Excluded>) -> Self {
        let (name, index) = named.or(excluded.map(|excluded| (&excluded.name, excluded.index))).unzip();
        self.text("channel", name)
            .integer("channel_index", index)
            .text("excluded", excluded.map(|excluded| excluded.reason.name()))
    }
}

fn joined(parts: impl Iterator<Item = impl Into<String>>) -> String {
    parts.map(Into::into).collect::<Vec<_>>().join("; ")
}

/// The columns of a level, with nothing in them. A whole-recording preset has no epoch columns.
pub(crate) fn blank(settings: &Settings, level: Level) -> Row<'static> {
    match (level, settings.preset) {
        (Level::Recording, _) => recording(settings, None),
        (Level::Epoch, Preset::TwoRegion | Preset::TwoRegion2005) => epoch(settings, None),
        (Level::Epoch, _) => Row::default(),
        (Level::Channel, Preset::TwoRegion | Preset::TwoRegion2005) => epoch_channel(None, None, None),
        (Level::Channel, Preset::Classic | Preset::Envelope) => classic(None, None),
        (Level::Channel, Preset::LongRange) => long_range(None, None),
        (Level::Channel, Preset::Sleep) => sleep(None, None),
    }
}

/// A result's rows at one level. An excluded channel has a row, with its reason.
pub(crate) fn rows(analysis: &Analysis, level: Level) -> Box<dyn Iterator<Item = Row<'_>> + '_> {
    let epochs = analysis.two_region().into_iter().flat_map(|figures| &figures.epochs);
    match (level, &analysis.figures) {
        (Level::Recording, _) => Box::new(std::iter::once(recording(&analysis.settings, Some(analysis)))),
        (Level::Epoch, _) => Box::new(epochs.map(|one| epoch(&analysis.settings, Some(one)))),
        (Level::Channel, Figures::TwoRegion(_) | Figures::TwoRegion2005(_)) => Box::new(epochs.flat_map(|epoch| {
            with_excluded(&epoch.channels, &epoch.excluded, move |channel, excluded| {
                epoch_channel(Some(epoch), channel, excluded)
            })
        })),
        (Level::Channel, Figures::Classic(all) | Figures::Envelope(all)) => {
            Box::new(with_excluded(&all.channels, &all.excluded, classic))
        }
        (Level::Channel, Figures::LongRange(all)) => Box::new(with_excluded(&all.channels, &all.excluded, long_range)),
        (Level::Channel, Figures::Sleep(all)) => {
            let stages =
                all.channels.iter().flat_map(|channel| channel.stages.iter().map(move |stage| (channel, stage)));
            let points = stages.flat_map(|(channel, stage)| {
                let series = [("signal", Some(&stage.increments)), ("surrogate", stage.surrogate.as_ref())];
                series.into_iter().filter_map(|(series, increments)| Some((series, increments?))).flat_map(
                    move |(series, increments)| {
                        let channel = (&channel.name, channel.index);
                        increments.scales.iter().map(move |scale| SleepPoint {
                            channel,
                            stage,
                            series,
                            increments,
                            scale,
                        })
                    },
                )
            });
            Box::new(
                points
                    .map(|point| sleep(Some(point), None))
                    .chain(all.excluded.iter().map(|excluded| sleep(None, Some(excluded)))),
            )
        }
    }
}

fn with_excluded<'a, T>(
    channels: &'a [T],
    excluded: &'a [Excluded],
    row: impl Fn(Option<&'a T>, Option<&'a Excluded>) -> Row<'a> + Copy,
) -> impl Iterator<Item = Row<'a>> {
    channels
        .iter()
        .map(move |channel| row(Some(channel), None))
        .chain(excluded.iter().map(move |excluded| row(None, Some(excluded))))
}

/// The columns of a recording's row that hold its figures.
pub(crate) fn measures(settings: &Settings) -> Vec<&'static str> {
    match settings.preset {
        Preset::TwoRegion | Preset::TwoRegion2005 => {
            Indices::NAMES.into_iter().chain(Spectral::NAMES.into_iter().filter(|_| settings.spectral)).collect()
        }
        Preset::Classic | Preset::Envelope => vec!["alpha"],
        Preset::LongRange => LONG_RANGE.to_vec(),
        Preset::Sleep => vec!["q_gaussian_q", "q_exponential_q", "p0_slope", "collapse_distance"],
    }
}

fn recording<'a>(settings: &Settings, analysis: Option<&'a Analysis>) -> Row<'a> {
    let source = analysis.map(|analysis| &analysis.source);
    let row = Row::default()
        .text("warnings", analysis.map(|analysis| joined(analysis.warnings.iter().map(|warning| &warning.code))))
        .integer("channels", source.map(|source| source.channels))
        .number("rate_hz", source.map(|source| source.rate_hz))
        .number("duration_s", source.map(|source| source.duration_s))
        .number("high_pass_hz", source.and_then(|source| source.high_pass_hz))
        .number("low_pass_hz", source.and_then(|source| source.low_pass_hz))
        .text("reference", analysis.map(|analysis| String::from(analysis.settings.reference.clone())));
    if settings.preset.has_epochs() {
        let figures = analysis.and_then(Analysis::two_region).map(|figures| &figures.summary);
        return model(summary(row, settings, figures), analysis.and_then(|analysis| analysis.model.as_ref()));
    }
    // A whole-recording preset is summed up by the median of its channel rows.
    let is_surrogate = ("series", Cell::Text(Some("surrogate".into())));
    let channels = analysis.into_iter().flat_map(|analysis| rows(analysis, Level::Channel));
    let channels: Vec<_> = channels.filter(|row| !row.0.contains(&is_surrogate)).collect();
    measures(settings).into_iter().fold(row, |row, wanted| {
        row.number(wanted, median(channels.iter().filter_map(|channel| channel.value(wanted))))
    })
}

fn summary<'a>(row: Row<'a>, settings: &Settings, summary: Option<&Summary>) -> Row<'a> {
    let spectral = summary.and_then(|summary| summary.spectral.as_ref());
    let mut row = row
        .integer("epochs", summary.map(|summary| summary.epochs))
        .integer("flagged_epochs", summary.map(|summary| summary.flagged_epochs))
        .integer("used_epochs", summary.map(|summary| summary.used_epochs))
        .numbers(Indices::NAMES, summary.map(|summary| summary.indices.values().map(|value| Some(value.ok()?.median))));
    if settings.spectral {
        row = row
            .numbers(Spectral::NAMES, spectral.map(|spectral| spectral.values().map(|value| Some(value.ok()?.median))));
    }
    row.absent(
        summary.map(|summary| &summary.indices.absent).into_iter().chain(spectral.map(|spectral| &spectral.absent)),
    )
}

/// These columns are always there, since a client cannot know beforehand whether its server has a model.
fn model<'a>(row: Row<'a>, scores: Option<&ModelScores>) -> Row<'a> {
    let values = scores.map(|scores| [scores.means, scores.second_moments, scores.high_moments, scores.eta_nu]);
    row.numbers(["model_means", "model_second_moments", "model_high_moments", "model_eta_nu"], values)
        .integer("model_inside_wedge", scores.and_then(|scores| scores.inside_wedge))
}

fn epoch_head(epoch: Option<&Epoch>) -> Row<'_> {
    Row::default()
        .number("start_s", epoch.map(|epoch| epoch.start_s))
        .text("stage", epoch.and_then(|epoch| Some(epoch.stage?.name())))
        .text("flags", epoch.map(|epoch| joined(epoch.flags.iter().map(|flag| flag.name()))))
}

fn epoch<'a>(settings: &Settings, epoch: Option<&'a Epoch>) -> Row<'a> {
    let spectral = epoch.and_then(|epoch| epoch.spectral.as_deref());
    let mut row = epoch_head(epoch)
        .integer("channels", epoch.map(|epoch| epoch.channels.len()))
        .integer("excluded_channels", epoch.map(|epoch| epoch.excluded.len()))
        .numbers(Indices::NAMES, epoch.map(|epoch| epoch.indices.values().map(Result::ok)));
    if settings.spectral {
        row = row.numbers(Spectral::NAMES, spectral.map(|spectral| spectral.values().map(Result::ok)));
    }
    row.absent(epoch.map(|epoch| &epoch.indices.absent).into_iter().chain(spectral.map(|spectral| &spectral.absent)))
}

fn epoch_channel<'a>(
    epoch: Option<&'a Epoch>,
    channel: Option<&'a EpochChannel>,
    excluded: Option<&'a Excluded>,
) -> Row<'a> {
    let values = channel.map(|one| [Some(one.alpha1), Some(one.alpha2), one.beta, one.ln_kappa, one.crossover_hz]);
    epoch_head(epoch)
        .channel(channel.map(|channel| (&channel.name, channel.index)), excluded)
        .numbers(["alpha1", "alpha2", "beta", "ln_kappa", "crossover_hz"], values)
        .fit(["alpha1_standard_error", "alpha1_r_squared"], channel.map(|channel| channel.alpha1_fit))
        .fit(["alpha2_standard_error", "alpha2_r_squared"], channel.map(|channel| channel.alpha2_fit))
        .absent(channel.map(|channel| &channel.absent))
}

fn classic<'a>(channel: Option<&'a ClassicChannel>, excluded: Option<&'a Excluded>) -> Row<'a> {
    Row::default()
        .channel(channel.map(|channel| (&channel.name, channel.index)), excluded)
        .number("alpha", channel.and_then(|channel| channel.alpha))
        .fit(["alpha_standard_error", "alpha_r_squared"], channel.and_then(|channel| channel.alpha_fit))
        .absent(channel.map(|channel| &channel.absent))
}

const LONG_RANGE: [&str; 7] =
    ["theta", "theta_increment", "theta_magnitude", "theta_sign", "gamma", "spectrum_slope", "alpha_peak_hz"];

fn long_range<'a>(channel: Option<&'a LongRangeChannel>, excluded: Option<&'a Excluded>) -> Row<'a> {
    let values = channel.map(|one| {
        [
            one.theta,
            one.theta_increment,
            one.theta_magnitude,
            one.theta_sign,
            one.gamma,
            one.spectrum_slope,
            one.alpha_peak_hz,
        ]
    });
    Row::default()
        .channel(channel.map(|channel| (&channel.name, channel.index)), excluded)
        .numbers(LONG_RANGE, values)
        .fit(["theta_standard_error", "theta_r_squared"], channel.and_then(|channel| channel.theta_fit))
        .absent(channel.map(|channel| &channel.absent))
}

#[derive(Clone, Copy)]
struct SleepPoint<'a> {
    channel: (&'a String, u32),
    stage: &'a SleepStage,
    series: &'static str,
    increments: &'a Increments,
    scale: &'a Scale,
}

fn sleep<'a>(point: Option<SleepPoint<'a>>, excluded: Option<&'a Excluded>) -> Row<'a> {
    let (scale, increments) = point.map(|point| (point.scale, point.increments)).unzip();
    let (gaussian, exponential) =
        (scale.and_then(|scale| scale.q_gaussian), scale.and_then(|scale| scale.q_exponential));
    Row::default()
        .channel(point.map(|point| point.channel), excluded)
        .text("stage", point.map(|point| &point.stage.stage))
        .text("series", point.map(|point| point.series))
        .integer("scale", scale.map(|scale| scale.scale))
        .integer("count", scale.map(|scale| scale.count))
        .numbers(["sigma", "p0"], scale.map(|scale| [scale.sigma, scale.p0]))
        .numbers(["q_gaussian_q", "q_gaussian_beta"], gaussian.map(|fit| [Some(fit.q), Some(fit.beta)]))
        .numbers(["q_exponential_q", "q_exponential_tau"], exponential.map(|fit| [Some(fit.q), Some(fit.tau)]))
        .text("better_fit", scale.and_then(|scale| Some(scale.better_fit?.name())))
        .numbers(["p0_slope", "collapse_distance"], increments.map(|all| [all.p0_slope, all.collapse_distance]))
        .absent(scale.map(|scale| &scale.absent).into_iter().chain(increments.map(|all| &all.absent)))
}
