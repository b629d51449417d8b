//! The figures as rows and as single values.

use super::measures::{CHANNEL_EXPONENTS, INDICES, SPECTRAL};
use super::tables;
use crate::analysis::description::{Measure, Presentation, Reading, Rows};
use crate::result::{
    Analysis, Computed, Epoch, EpochChannel, Excluded, Indices, ModelScores, Quartiles, Reason, Spectral, Summary,
    TwoRegion,
};
use crate::settings::Settings;
use crate::table::{Level, Row, joined};

impl Presentation for TwoRegion {
    fn columns(settings: &Settings, level: Level) -> Row<'static> {
        match level {
            Level::Recording => summary(settings, None).followed_by(model(None)),
            Level::Epoch => epoch(settings, None),
            Level::Channel => epoch_channel(None, None, None),
            Level::Point => Row::default(),
        }
    }

    fn rows<'a>(&'a self, analysis: &'a Analysis, level: Level) -> Rows<'a> {
        let settings = &analysis.settings;
        match level {
            Level::Recording => {
                let row = summary(settings, Some(&self.summary)).followed_by(model(analysis.model.as_ref()));
                Box::new(std::iter::once(row))
            }
            Level::Point => Box::new(std::iter::empty()),
            Level::Epoch => Box::new(self.epochs.iter().map(|one| epoch(settings, Some(one)))),
            Level::Channel => Box::new(self.epochs.iter().flat_map(|epoch| {
                let analyzed = epoch.channels.iter().map(|channel| epoch_channel(Some(epoch), Some(channel), None));
                analyzed.chain(epoch.excluded.iter().map(|excluded| epoch_channel(Some(epoch), None, Some(excluded))))
            })),
        }
    }

    fn readings(&self, _: &Settings) -> Vec<Reading<'_>> {
        let summary = &self.summary;
        let mut readings = Vec::from_iter(medians(INDICES, summary.indices.values()));
        readings.extend(summary.spectral.iter().flat_map(|spectral| medians(SPECTRAL, spectral.values())));
        for stage in &summary.stages {
            let in_stage = |reading| Reading { stage: Some(stage.stage.name()), ..reading };
            readings.extend(medians(INDICES, stage.indices.values()).map(in_stage));
        }
        for channel in &summary.channels {
            for (measure, value) in CHANNEL_EXPONENTS.iter().zip([channel.alpha1, channel.alpha2]) {
                readings.push(Reading::of_channel(measure, &channel.name, value, &channel.absent));
            }
        }
        readings
    }

    fn text(&self, analysis: &Analysis, level: Option<Level>) -> String {
        tables::render(analysis, self, level)
    }
}

/// The figures across channels of one epoch. Without an epoch the indices are all absent.
pub(crate) fn epoch_readings(epoch: Option<&Epoch>) -> impl Iterator<Item = Reading<'static>> {
    let indices = epoch.map_or([Err(Reason::TooFewPoints); _], |epoch| epoch.indices.values());
    let spectral = epoch.and_then(|epoch| epoch.spectral.as_ref()).map(|spectral| spectral.values());
    let values = INDICES.iter().zip(indices).chain(SPECTRAL.iter().zip(spectral.into_iter().flatten()));
    values.map(|(measure, value)| Reading::new(measure, value))
}

fn medians<'a>(
    measures: &'static [Measure],
    values: impl IntoIterator<Item = Computed<Quartiles>>,
) -> impl Iterator<Item = Reading<'a>> {
    measures.iter().zip(values).map(|(measure, quartiles)| Reading {
        quartiles: quartiles.ok(),
        ..Reading::new(measure, quartiles.map(|quartiles| quartiles.median))
    })
}

fn summary(settings: &Settings, summary: Option<&Summary>) -> Row<'static> {
    let spectral = summary.and_then(|summary| summary.spectral.as_ref());
    let mut row = Row::default()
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
fn model(scores: Option<&ModelScores>) -> Row<'static> {
    let values = scores.map(|scores| [scores.means, scores.second_moments, scores.high_moments, scores.eta_nu]);
    Row::default()
        .numbers(["model_means", "model_second_moments", "model_high_moments", "model_eta_nu"], values)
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
        .channel(channel.map(|channel| (&*channel.name, channel.index)), excluded)
        .numbers(["alpha1", "alpha2", "beta", "ln_kappa", "crossover_hz"], values)
        .fit(["alpha1_standard_error", "alpha1_r_squared"], channel.map(|channel| channel.alpha1_fit))
        .fit(["alpha2_standard_error", "alpha2_r_squared"], channel.map(|channel| channel.alpha2_fit))
        .absent(channel.map(|channel| &channel.absent))
}
