//! The report of the epoch presets: the whole recording in brief, and the papers' figures for one typical epoch.

mod epoch;
mod moments;
mod timeline;
mod traces;

use super::page::{Figure, Page};
use super::recording::{Subject, duration, note_exclusions};
use super::scalp::{self, Layout, Reading};
use crate::Result;
use crate::analysis::two_region::tables;
use crate::output::scores;
use crate::result::{Analysis, ChannelMeans, Epoch, Figures, TwoRegion};
use crate::settings::Settings;
use crate::text::{counted, trimmed};

/// A round figure: enough to keep every thread busy, and few enough that their channels' figures take little memory.
const EPOCHS_AT_ONCE: usize = 512;

/// The analysis, with no epoch's channels kept: a day of them would fill the memory.
pub(super) fn analyze(subject: &Subject<'_>) -> Result<Analysis> {
    let settings = Settings { curves: false, ..subject.settings.clone() };
    let mut session = subject.analyzer.epoch_session(subject.recording.header(), &settings)?;
    let mut epochs = Vec::new();
    loop {
        let next = session.advance(subject.recording, EPOCHS_AT_ONCE)?;
        if next.is_empty() {
            break;
        }
        epochs.extend(next.into_iter().map(|epoch| Epoch { channels: Vec::new(), excluded: Vec::new(), ..epoch }));
    }
    let mut analysis = session.finish(subject.id, subject.recording)?;
    if let Figures::TwoRegion(figures) | Figures::TwoRegion2005(figures) = &mut analysis.figures {
        figures.epochs.splice(..0, epochs);
    }
    Ok(analysis)
}

pub(super) fn draw(
    page: &mut Page,
    subject: &Subject<'_>,
    analysis: &Analysis,
    figures: &TwoRegion,
    layout: &Layout,
) -> Result<()> {
    let summary = &figures.summary;
    let epoch_s = analysis.settings.epoch_s.unwrap_or_default();
    page.heading("Indices");
    page.paragraph(&format!(
        "{} of {} s, {} flagged as artefact, {} in the summary.",
        counted(summary.epochs as usize, "epoch"),
        trimmed(epoch_s),
        summary.flagged_epochs,
        summary.used_epochs
    ));
    page.table(&tables::indices(analysis, summary));
    if let Some(model) = &analysis.model {
        page.table(&scores::grid(model));
        page.paragraph(scores::CAVEAT);
    }

    if let Some(start_s) = typical(figures).map(|epoch| epoch.start_s) {
        // The extra samples make up for rounding, and are too few for another epoch.
        let duration_s = Some(epoch_s + 2.0 / analysis.source.rate_hz);
        let start_s = Some(start_s);
        let epoch_s = Some(epoch_s);
        let settings = Settings { curves: true, start_s, duration_s, epoch_s, ..subject.settings.clone() };
        let again = subject.analyzer.analyze(subject.id, subject.recording, &settings)?;
        if let Some(epoch) = again.two_region().and_then(|figures| figures.epochs.first()) {
            one_epoch(page, subject, &again, epoch, layout, summary.epochs == 1)?;
        }
    }
    if summary.epochs > 1 {
        page.section("The whole recording");
        let course = timeline::figure(figures, epoch_s, subject.recording.header(), typical(figures));
        page.figures(course.into_iter().chain(mean_maps(&summary.channels, layout)));
        if !summary.stages.is_empty() {
            page.heading("Medians by sleep stage");
            page.table(&tables::stages(summary));
        }
    }
    Ok(())
}

/// The epoch of the summary whose indices lie nearest the medians, each measured in its own interquartile range.
fn typical(figures: &TwoRegion) -> Option<&Epoch> {
    let distance = |epoch: &Epoch| {
        let pairs = epoch.indices.values().into_iter().zip(figures.summary.indices.values());
        let apart = pairs.filter_map(|(value, quartiles)| {
            let quartiles = quartiles.ok().filter(|quartiles| quartiles.q3 > quartiles.q1)?;
            Some(value.map_or(f64::INFINITY, |value| (value - quartiles.median).abs() / (quartiles.q3 - quartiles.q1)))
        });
        apart.sum::<f64>()
    };
    let usable = figures.epochs.iter().filter(|epoch| epoch.indices.mean_alpha1.is_some());
    usable.min_by(|a, b| a.flags.len().cmp(&b.flags.len()).then(distance(a).total_cmp(&distance(b))))
}

fn one_epoch(
    page: &mut Page,
    subject: &Subject<'_>,
    analysis: &Analysis,
    epoch: &Epoch,
    layout: &Layout,
    is_only: bool,
) -> Result<()> {
    let epoch_s = analysis.settings.epoch_s.unwrap_or_default();
    page.section(&format!("The epoch at {}", duration(epoch.start_s)));
    let which = if is_only { "the only epoch" } else { "the epoch whose indices lie nearest the recording's medians" };
    let stage = epoch.stage.map(|stage| format!(" It is in stage {stage}.")).unwrap_or_default();
    let flag = if epoch.flags.is_empty() { "" } else { " It is flagged as an artefact, as every epoch is." };
    let (start, length) = (trimmed(epoch.start_s), trimmed(epoch_s));
    page.paragraph(&format!(
        "These figures show {which} (--start {start} --duration {length}).{stage}{flag} {}",
        layout.note
    ));
    note_exclusions(page, &epoch.excluded);
    let traces = traces::figure(subject, analysis, epoch)?;
    page.figures(traces.into_iter().chain(epoch::figures(analysis, epoch, layout)).chain(moments::figures(epoch)));
    Ok(())
}

fn mean_maps(channels: &[ChannelMeans], layout: &Layout) -> impl Iterator<Item = Figure> {
    [("mean-alpha1", "α1"), ("mean-alpha2", "α2")].into_iter().enumerate().filter_map(|(nth, (id, symbol))| {
        let readings = channels.iter().filter_map(|channel| {
            Some(Reading { index: channel.index, name: &channel.name, value: [channel.alpha1, channel.alpha2][nth]? })
        });
        scalp::map(id, &format!("Mean {symbol} over the summary's epochs"), symbol, layout, &Vec::from_iter(readings))
    })
}
