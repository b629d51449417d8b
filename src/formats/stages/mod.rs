//! Sleep stages from a file of their own.

mod column;
mod nsrr;
mod wfdb;

use std::path::{Path, PathBuf};

use super::errors::{damaged, for_warning};
use super::head::Head;
use super::open_file::OpenFile;
use super::options::{ReadOptions, StageCodes};
use super::stage_marks::{self, StageMark, spans};
use super::store::Source;
use super::{edf, fields, lines, paths};
use crate::{Limits, Result, Warning};

/// What follows a recording's stem or whole name in the name of its hypnogram.
const ENDINGS: [&str; 7] = [".st", ".ST", ".hyp", "-nsrr.xml", "-profusion.xml", ".xml", ".XML"];
/// Words that, after a `-` or `_`, end the stem of a hypnogram.
const WORDS: [&str; 5] = ["hypnogram", "Hypnogram", "hypno", "stages", "sleepscoring"];

pub(super) fn is_hypnogram_name(path: &Path) -> bool {
    let stem = paths::stem(path).to_lowercase();
    paths::extension(path) == "hyp"
        || stem.rsplit(['-', '_', '.', ' ']).next().is_some_and(|last| WORDS.contains(&last))
}

/// The hypnogram that lies beside a recording.
pub(super) fn beside(recording: &Path) -> Option<PathBuf> {
    // Probing names is far cheaper than listing a folder of thousands for each of its recordings.
    let (stem, name) = (paths::stem(recording), paths::name(recording));
    let plain = [&stem, &name].into_iter().flat_map(|start| ENDINGS.map(|ending| format!("{start}{ending}")));
    let worded = WORDS.iter().flat_map(|word| ['_', '-'].map(|joint| format!("{stem}{joint}{word}")));
    let worded = worded.flat_map(|start| ["edf", "txt", "csv", "tsv"].map(|extension| format!("{start}.{extension}")));
    let found = plain
        .chain(worded)
        .map(|name| recording.with_file_name(name))
        .find(|path| path.is_file() && !is_other_xml(path));
    found.or_else(|| sleep_edf_hypnogram(recording, &stem))
}

fn is_other_xml(path: &Path) -> bool {
    let head = || Head::read(path).ok()?.text;
    let is_scoring = |head: String| head.contains("<PSGAnnotation") || head.contains("<CMPStudyConfig");
    paths::extension(path) == "xml" && !head().is_some_and(is_scoring)
}

/// Sleep-EDF pairs `SC4001E0-PSG.edf` with `SC4001EC-Hypnogram.edf`: the last letter is the scorer's.
fn sleep_edf_hypnogram(recording: &Path, stem: &str) -> Option<PathBuf> {
    let night = stem.strip_suffix("-PSG")?;
    let any_scorer = night.strip_suffix('0').filter(|_| night.len() == 8 && night.starts_with('S'));
    paths::list(paths::folder(recording)).into_iter().find(|path| {
        paths::name(path).strip_suffix("-Hypnogram.edf").is_some_and(|scored| {
            scored == night || scored.len() == night.len() && any_scorer.is_some_and(|start| scored.starts_with(start))
        })
    })
}

/// Gives a recording the stages of `--stages` or, if it has none of its own, those beside it.
pub(super) fn attach(recording: &Path, options: &ReadOptions, opened: &mut OpenFile) -> Result<()> {
    if let Some(path) = &options.stages {
        return attach_file(path, options, opened).map_err(|error| error.within(path.display()));
    }
    // The user did not name this file, so a fault in it is only a warning.
    if let Some(path) = opened.header.stages.is_empty().then(|| beside(recording)).flatten()
        && let Err(error) = attach_file(&path, options, opened)
    {
        let message = format!("{} is not used: {}", paths::name(&path), for_warning(&error));
        opened.header.warnings.push(Warning::new("stages", message));
    }
    Ok(())
}

fn attach_file(path: &Path, options: &ReadOptions, opened: &mut OpenFile) -> Result<()> {
    let (mut marks, start_s) = read(path, options, opened)?;
    if marks.iter().all(|mark| mark.stage.is_none()) {
        return Err(damaged("it holds no sleep stages"));
    }
    let mut warn = |message: String| opened.header.warnings.push(Warning::new("stages", message));
    // Anonymisers set start times to midnight, so a time of zero says nothing.
    let starts = start_s.zip(opened.time_base.start_s).filter(|&(own, recording)| own != 0.0 && recording != 0.0);
    let delay_s = starts.map_or(0.0, |(own, recording)| fields::across_midnight(own - recording));
    // Headers give start times in whole seconds, so a smaller difference is not worth a warning.
    if delay_s.abs() >= 1.0 {
        warn(format!("the hypnogram's start time differs from the recording's by {delay_s} s, and is moved to match"));
    }
    marks.iter_mut().for_each(|mark| mark.start_s += delay_s);
    let scored_s = marks.iter().map(|mark| mark.start_s).fold(0.0, f64::max);
    let end_s = opened.header.end_s();
    // Scoring may outlast a recording a little. Twice as long suggests the wrong file or the wrong epoch length.
    if scored_s > 2.0 * end_s + stage_marks::EPOCH_S {
        let message = format!("the hypnogram runs past {scored_s:.0} s, and the recording ends at {end_s:.0} s");
        opened.header.warnings.push(Warning::new("stages", message));
    }
    opened.header.stages = spans(marks, end_s);
    if opened.header.stages.is_empty() { Err(damaged("none of its stages falls within the recording")) } else { Ok(()) }
}

/// A hypnogram's marks, and the time of day that they count from.
fn read(path: &Path, options: &ReadOptions, recording: &OpenFile) -> Result<(Vec<StageMark>, Option<f64>)> {
    let source = Source::open(path)?;
    let head = Head::of(&source)?;
    if edf::matches(&head) {
        let (marks, start_s) = edf::stage_marks(&source)?;
        return Ok((
            if marks.is_empty() && !edf::is_only_annotations(&source) { signal_marks(source)? } else { marks },
            start_s,
        ));
    }
    let marks = match head.text.filter(|_| paths::extension(path) != "st") {
        Some(start) if start.trim_start().starts_with('<') => nsrr::marks(&lines::read_whole(path)?)?,
        Some(_) => column::marks(path, options)?,
        None => {
            let fastest_hz = recording.header.channels.iter().map(|channel| channel.rate_hz).fold(0.0, f64::max);
            wfdb::marks(&source.head(lines::LARGEST_WHOLE)?, recording.time_base.frame_rate_hz.unwrap_or(fastest_hz))?
        }
    };
    Ok((marks, None))
}

/// Before EDF+, a hypnogram was a signal with a sample for each epoch.
fn signal_marks(source: Source) -> Result<Vec<StageMark>> {
    // About a year of epochs. It bounds the memory if the signal is no hypnogram after all.
    const MOST_EPOCHS: u64 = 1 << 20;
    let file = edf::open(source, &Limits::default())?;
    let mut channels = file.header.channels.iter().enumerate();
    let Some((index, channel)) = channels.find(|(_, channel)| channel.name.to_lowercase().contains("hypno")) else {
        return Ok(Vec::new());
    };
    let values = file.store.values(index, 0..channel.samples.min(MOST_EPOCHS))?;
    let stage = |value: f64| stage_marks::coded((value * channel.gain + channel.offset).round(), StageCodes::Rk);
    Ok(stage_marks::one_per_epoch(values.into_iter().map(stage), 1.0 / channel.rate_hz))
}
