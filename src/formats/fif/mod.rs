//! FIF raw data, as MNE and Neuromag systems save them: in one file, or split into several.

mod annotations;
mod info;
mod part;
mod split;
mod tags;

use std::path::{Path, PathBuf};

use part::Part;

use super::content::Content;
use super::errors::{damaged, unsupported};
use super::format::{Format, Open, Signature, Verdict};
use super::gzip;
use super::open_file::{Break, OpenFile, runs};
use super::options::ReadOptions;
use super::store::{Frames, Source};
use crate::recording::Header;
use crate::{ErrorCode, Limits, Result, Warning};

pub(super) const FORMAT: Format = Format {
    names: &["FIF"],
    // The first tag is the file's identifier.
    signature: Signature::Certain(|head| head.has_at(0, b"\0\0\0\x64\0\0\0\x1f\0\0\0\x14")),
    extensions: &["fif"],
    without_signature: |head| Verdict::damaged_unless_text(head, "the file does not start with a FIF identifier"),
    parts: None,
    companions,
    stands_for_recording,
    upload: Some(&["FIF"]),
    open: Open::Content(open),
};

/// Files have up to 2 GB each, and each stays open.
const MOST_PARTS: usize = 500;

fn open(content: &Content, options: &ReadOptions) -> Result<OpenFile> {
    let first = Part::read(&content.source, &options.limits)?;
    let Some(scalar) = first.scalar else { return Err(without_samples(&first)) };
    let (count, rate_hz) = first.info.layout()?;
    let mut timeline = Timeline { store: Frames::new(scalar.big(), count), breaks: Vec::new(), origin: None, end: 0.0 };
    timeline.append(&first, &content.source);
    let mut warnings = Vec::from_iter(first.info.warnings());
    if first.previous.is_some() {
        let message = "the file is a later part of a split recording, and the parts before it are not read";
        warnings.push(Warning::new("split", message));
    }
    warnings.extend(append_later_parts(&first, content, &options.limits, &mut timeline)?);

    let Timeline { store, breaks, origin, .. } = timeline;
    let mut header = Header::continuous("FIF", first.info.channels(rate_hz, store.frames()));
    let in_seconds = |(at, sample): (u64, f64)| Break { at, resumes_s: Some(sample / rate_hz) };
    header.runs = runs(breaks.into_iter().map(in_seconds), store.frames(), 1.0 / rate_hz);
    (header.mains_hz, header.warnings) = (first.info.mains_hz, warnings);
    let mut opened = OpenFile::new(header, store);
    opened.marks = first.annotations.marks(first.info.date_s, origin.unwrap_or(0.0) / rate_hz, rate_hz)?;
    Ok(opened)
}

fn without_samples(part: &Part) -> crate::Error {
    if part.has_epochs {
        unsupported("FIF files of epochs")
    } else if part.is_cut {
        damaged("the file ends before its first sample")
    } else {
        ErrorCode::UnsupportedFormat.because("a FIF file with no raw data, such as one of averages or of positions")
    }
}

/// The samples of the parts so far, and where they were interrupted.
struct Timeline {
    store: Frames,
    /// The stored samples before each, and the samples since the first one, skipped or not.
    breaks: Vec<(u64, f64)>,
    /// The numbers of the first sample and of the one that is due next, from the start of the acquisition.
    origin: Option<f64>,
    end: f64,
}

impl Timeline {
    fn append(&mut self, part: &Part, source: &Source) {
        let mut sample = part.first_sample.unwrap_or(self.end);
        for stretch in &part.stretches {
            sample += stretch.skipped as f64;
            let origin = *self.origin.get_or_insert(sample);
            if sample != self.end {
                self.breaks.push((self.store.frames(), sample - origin));
            }
            self.store.push(source, stretch.blocks);
            sample += stretch.blocks.frames() as f64;
            self.end = sample;
        }
    }
}

/// Gives a warning if the recording goes on beyond what could be read.
fn append_later_parts(
    first: &Part,
    content: &Content,
    limits: &Limits,
    timeline: &mut Timeline,
) -> Result<Option<Warning>> {
    let mut paths = Vec::from_iter(content.path.map(Path::to_owned));
    let mut later = None;
    loop {
        let last: &Part = later.as_ref().unwrap_or(first);
        if last.next.is_none() {
            let message = "the file is cut short: the samples up to its end are read";
            return Ok(last.is_cut.then(|| Warning::new("truncated", message)));
        }
        let number = paths.len().max(1) + 1;
        // The name that the file gives stays out of messages: it is often a patient's, from before a renaming.
        let next = paths.last().and_then(|path| split::next(path, last.previous.is_some(), last.next.as_ref()));
        let Some(path) = next else {
            let message =
                format!("the recording is split, and its part {number} is not at hand: it is read up to there");
            return Ok(Some(Warning::new("truncated", message)));
        };
        if paths.contains(&path) || paths.len() == MOST_PARTS {
            return Err(damaged("the parts of the split recording lead round in a loop"));
        }
        let read = || {
            let source = gzip::unpacked(Source::open(&path)?, content.allowance)?;
            let part = Part::read(&source, limits)?;
            if part.scalar.is_none() {
                return Err(without_samples(&part));
            }
            if part.scalar != first.scalar || !part.info.agrees_with(&first.info) || part.previous.is_none() {
                return Err(damaged(
                    "it does not go on from the part before: its channels differ, or it is a first part",
                ));
            }
            Ok((part, source))
        };
        let (part, source) = read().map_err(|error| error.within(format!("part {number} of the split recording")))?;
        timeline.append(&part, &source);
        paths.push(path);
        later = Some(part);
    }
}

/// The file's tags or, to spare unpacking it, its first ones.
fn outline(path: &Path) -> Result<Part> {
    let limits = Limits { max_channels: 1 << 16, ..Limits::default() };
    Part::read(&gzip::start(path)?, &limits)
}

/// The later parts of a split recording.
fn companions(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    while let Some(last) = files.last().filter(|_| files.len() < MOST_PARTS)
        && let Ok(part) = outline(last)
        && (part.next.is_some() || part.is_cut)
        && let Some(next) = split::next(last, part.previous.is_some(), part.next.as_ref())
        && !files.contains(&next)
    {
        files.push(next);
    }
    files.split_off(1)
}

/// A later part belongs to the one before it, if that is there. Averages, positions and the like are no recordings.
fn stands_for_recording(path: &Path) -> bool {
    let Ok(part) = outline(path) else { return true };
    let is_continuation = part.previous.as_ref().is_some_and(|link| split::previous(path, link).is_some());
    !is_continuation && (part.has_raw_data || part.has_epochs || part.is_cut || !part.has_blocks)
}
