//! Sleep stages from a file of their own.

mod codes;
mod columns;
mod hypnogram;
mod nsrr;
mod row_times;
mod table;
mod time_columns;
mod wfdb;

use std::path::{Path, PathBuf};

use hypnogram::{Hypnogram, Origin};

use super::errors::{damaged, for_warning};
use super::head::Head;
use super::open_file::OpenFile;
use super::options::ReadOptions;
use super::stage_marks::{self, spans};
use super::store::Source;
use super::{edf, lines, paths};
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
    let mut hypnogram = read(path, options, opened)?;
    if hypnogram.marks.iter().all(|mark| mark.stage.is_none()) {
        return Err(damaged("it holds no sleep stages"));
    }
    let end_s = opened.header.end_s();
    hypnogram.line_up(opened.time_base, end_s);
    let stages = spans(hypnogram.marks, end_s);
    if stages.is_empty() {
        return Err(damaged("none of its stages falls within the recording"));
    }
    opened.header.stages = stages;
    opened.header.warnings.extend(hypnogram.warnings);
    Ok(())
}

fn read(path: &Path, options: &ReadOptions, recording: &OpenFile) -> Result<Hypnogram> {
    let source = Source::open(path)?;
    let head = Head::of(&source)?;
    if edf::matches(&head) {
        let (marks, own) = edf::stage_marks(&source)?;
        let origin = own.start_s.map(|time_of_day_s| Origin {
            time_of_day_s,
            days: Vec::from_iter(own.day),
            may_be_elapsed: false,
        });
        let is_signal = marks.is_empty() && !edf::is_only_annotations(&source);
        return Ok(Hypnogram {
            origin,
            ..if is_signal { from_signal(source, options)? } else { Hypnogram::of(marks) }
        });
    }
    match head.text.filter(|_| paths::extension(path) != "st") {
        Some(start) if start.trim_start().starts_with('<') => nsrr::marks(&lines::read_whole(path)?).map(Hypnogram::of),
        Some(_) => table::read(path, options),
        None => {
            let fastest_hz = recording.header.channels.iter().map(|channel| channel.rate_hz).fold(0.0, f64::max);
            let rate_hz = recording.time_base.frame_rate_hz.unwrap_or(fastest_hz);
            wfdb::marks(&source.head(lines::LARGEST_WHOLE)?, rate_hz).map(Hypnogram::of)
        }
    }
}

/// Before EDF+, a hypnogram was a signal with a sample for each epoch.
fn from_signal(source: Source, options: &ReadOptions) -> Result<Hypnogram> {
    // About a year of epochs. It bounds the memory if the signal is no hypnogram after all.
    const MOST_EPOCHS: u64 = 1 << 20;
    let file = edf::open(source, &Limits::default())?;
    let mut channels = file.header.channels.iter().enumerate();
    let mut hypnogram = Hypnogram::default();
    let Some((index, channel)) = channels.find(|(_, channel)| channel.name.to_lowercase().contains("hypno")) else {
        return Ok(hypnogram);
    };
    let mut numbers = file.store.values(index, 0..channel.samples.min(MOST_EPOCHS))?;
    numbers.iter_mut().for_each(|value| *value = (*value * channel.gain + channel.offset).round());
    let codes = codes::settle(options.stage_codes, &numbers, true, &mut hypnogram.warnings)?;
    hypnogram.marks = stage_marks::one_per_epoch(numbers.iter().map(|&code| codes.stage(code)), 1.0 / channel.rate_hz);
    Ok(hypnogram)
}

/// The stages of a hypnogram that comes as a number for each epoch.
#[cfg(feature = "grpc")]
pub(crate) fn from_numbers(numbers: &[f64], header: &mut crate::recording::Header) -> Result<()> {
    let reading = header.reading.clone().unwrap_or_default();
    let stage_codes = reading.stage_codes.map(|text| text.parse()).transpose();
    let stage_codes = stage_codes.map_err(|error: crate::Error| error.within("`stage_codes`"))?;
    ReadOptions { stage_epoch_s: reading.stage_epoch_s, ..ReadOptions::default() }.check()?;
    let codes = codes::settle(stage_codes, numbers, false, &mut header.warnings)?;
    let epoch_s = reading.stage_epoch_s.unwrap_or(stage_marks::EPOCH_S);
    let marks = stage_marks::one_per_epoch(numbers.iter().map(|&code| codes.stage(code)), epoch_s);
    header.stages = spans(marks, f64::INFINITY);
    Ok(())
}
