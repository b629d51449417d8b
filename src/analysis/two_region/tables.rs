//! Tables of the epoch presets.

use super::exponents::fitted_ranges;
use super::measures::{INDICES, SPECTRAL};
use crate::result::{Analysis, ChannelMeans, Computed, Epoch, Quartiles, Summary, TwoRegion};
use crate::table::{Grid, Level};
use crate::text::{ABSENT, counted, exponent, number, trimmed};

const CHANNELS_PER_LINE: usize = 3;

pub(super) fn render(analysis: &Analysis, figures: &TwoRegion, level: Option<Level>) -> String {
    let summary = &figures.summary;
    let epoch_s = analysis.settings.epoch_s.map(trimmed).unwrap_or_default();
    let mut parts = vec![format!(
        "{} of {epoch_s} s, {} flagged as artefact, {} in the summary\n",
        counted(summary.epochs as usize, "epoch"),
        summary.flagged_epochs,
        summary.used_epochs
    )];
    parts.push(indices(analysis, summary).to_string());
    if !summary.stages.is_empty() {
        parts.push(stages(summary).to_string());
    }
    match level {
        None => parts.push(channel_means(&summary.channels).to_string()),
        Some(Level::Recording | Level::Point) => {}
        Some(Level::Epoch) => parts.push(epochs(&figures.epochs).to_string()),
        Some(Level::Channel) => parts.push(epoch_channels(&figures.epochs).to_string()),
    }
    parts.join("\n")
}

pub(crate) fn indices(analysis: &Analysis, summary: &Summary) -> Grid {
    let rate_hz = analysis.source.analysis_rate_hz;
    // The first two indices are the mean exponents, which mean little without their windows.
    let mut windows = fitted_ranges(&analysis.settings, rate_hz).into_iter().map(|range| {
        let [low, high] = range.map(|size| 1e3 * size as f64 / rate_hz);
        format!(", windows of {low:.0}–{high:.0} ms")
    });
    let spectral = summary.spectral.iter().flat_map(|spectral| SPECTRAL.iter().zip(spectral.values()));
    let mut grid = Grid::new(["Index", ">Median", "Quartiles", "Meaning"]);
    for (measure, value) in INDICES.iter().zip(summary.indices.values()).chain(spectral) {
        let meaning = format!("{}{}", measure.meaning, windows.next().unwrap_or_default());
        match value {
            Ok(Quartiles { median, q1, q3, count }) => {
                let [median, q1, q3] = [median, q1, q3].map(|value| measure.written(value));
                let quartiles = if count > 1 { format!("{q1} to {q3}") } else { String::new() };
                grid.push([measure.short_symbol, &median, &quartiles, &meaning]);
            }
            Err(reason) => grid.push([measure.short_symbol, ABSENT, &reason.name().replace('_', " "), &meaning]),
        }
    }
    grid
}

fn with_index_columns(first: &[&str]) -> Grid {
    let symbols = Vec::from_iter(INDICES.iter().map(|measure| format!(">{}", measure.symbol)));
    Grid::new(first.iter().copied().chain(symbols.iter().map(String::as_str)))
}

fn index_cells(values: impl IntoIterator<Item = Computed>) -> impl Iterator<Item = String> {
    INDICES.iter().zip(values).map(|(measure, value)| value.map_or(ABSENT.to_owned(), |value| measure.written(value)))
}

pub(crate) fn stages(summary: &Summary) -> Grid {
    let mut grid = with_index_columns(&["Stage", ">Epochs"]);
    for stage in &summary.stages {
        let medians = index_cells(stage.indices.values().map(|value| Ok(value?.median)));
        grid.push([stage.stage.to_string(), stage.used_epochs.to_string()].into_iter().chain(medians));
    }
    grid
}

fn channel_means(channels: &[ChannelMeans]) -> Grid {
    let mut grid = Grid::new(["Channel", ">α1", ">α2", " "].repeat(CHANNELS_PER_LINE.min(channels.len())));
    let lines = channels.len().div_ceil(CHANNELS_PER_LINE);
    for line in 0..lines {
        let cells = |channel: &ChannelMeans| {
            [channel.name.clone(), exponent(channel.alpha1), exponent(channel.alpha2), String::new()]
        };
        grid.push(channels[line..].iter().step_by(lines).flat_map(cells));
    }
    grid
}

fn epochs(epochs: &[Epoch]) -> Grid {
    let mut grid = with_index_columns(&[">Start (s)", "Notes", ">Channels"]);
    for epoch in epochs {
        let notes: Vec<&str> = epoch
            .stage
            .map(|stage| stage.name())
            .into_iter()
            .chain(epoch.flags.iter().map(|flag| flag.name()))
            .collect();
        let head = [trimmed(epoch.start_s), notes.join(", "), epoch.channels.len().to_string()];
        grid.push(head.into_iter().chain(index_cells(epoch.indices.values())));
    }
    grid
}

fn epoch_channels(epochs: &[Epoch]) -> Grid {
    let mut grid = Grid::new([">Start (s)", "Channel", ">α1", ">α2", ">β", ">Crossover (Hz)", "Excluded"]);
    for epoch in epochs {
        let start = trimmed(epoch.start_s);
        for channel in &epoch.channels {
            let [alpha1, alpha2, beta] = [Some(channel.alpha1), Some(channel.alpha2), channel.beta].map(exponent);
            grid.push([&start, &channel.name, &alpha1, &alpha2, &beta, &number(channel.crossover_hz)]);
        }
        for excluded in &epoch.excluded {
            grid.push([&start, &excluded.name, ABSENT, ABSENT, ABSENT, ABSENT, excluded.reason.name()]);
        }
    }
    grid
}
