//! Nihon Kohden: an `.EEG` file of waveform blocks, with names in a `.21E` and notes in a `.LOG` file beside it.

mod blocks;
mod electrodes;
mod log;

use std::path::{Path, PathBuf};

use blocks::Layout;

use super::calendar::DAY_S;
use super::content::Content;
use super::errors::unsupported;
use super::format::{Format, Open, Signature, Verdict};
use super::head::Head;
use super::open_file::{Break, OpenFile, runs};
use super::options::ReadOptions;
use super::sections::Sections;
use super::store::{Blocks, Frames, Scalar, Source};
use super::{gzip, paths};
use crate::recording::Header;
use crate::{Result, Warning};

pub(super) const FORMAT: Format = Format {
    names: &["Nihon Kohden"],
    signature: Signature::Certain(matches),
    // BrainVision's samples have the same extension.
    extensions: &[],
    without_signature: |_| Verdict::Undecided,
    parts: None,
    companions: |path| ["21e", "log"].iter().filter_map(|extension| beside(path, extension)).collect(),
    // A recording's other files start as it does.
    stands_for_recording: |path| {
        paths::extension(&gzip::plain_name(path)) == "eeg"
            || gzip::start(path).is_ok_and(|start| blocks::are_in(&start))
    },
    upload: Some(&["Nihon Kohden"]),
    open: Open::Content(open),
};

fn matches(head: &Head) -> bool {
    ["EEG-1100", "EEG-1200", "EEG-2100", "DAE-2100", "QI-403A"].iter().any(|device| head.has_at(0, device.as_bytes()))
}

fn beside(path: &Path, extension: &str) -> Option<PathBuf> {
    paths::with_extension(&gzip::plain_name(path), &[extension])
}

fn open(content: &Content, options: &ReadOptions) -> Result<OpenFile> {
    let Layout { blocks, mut warnings } = Layout::read(&content.source, &options.limits)?;
    let first = &blocks[0];
    if blocks.iter().any(|block| block.codes != first.codes || block.rate_hz != first.rate_hz) {
        return Err(unsupported("Nihon Kohden files whose electrodes or sample rate change during the recording"));
    }
    // A word of event bits ends each frame.
    let mut store = Frames::new(Scalar::U16.little(), first.codes.len() + 1);
    let mut breaks = Vec::new();
    for block in &blocks {
        let resumes_s = block.began_s.zip(first.began_s).map(|(now, origin)| now.saturating_sub(origin) as f64);
        breaks.push(Break { at: store.frames(), resumes_s });
        store.push(&content.source, Blocks::single(block.start, block.frames));
    }

    let sidecar = |extension| content.path.and_then(|path| beside(path, extension));
    let names = sidecar("21e").and_then(|path| Sections::read(&path).ok()).map(|file| electrodes::names(&file));
    let names = names.unwrap_or_default();
    if names.is_empty() {
        let message = "no .21E file names the electrodes, so each channel has the name of its input on the amplifier";
        warnings.push(Warning::new("default_labels", message));
    }
    let channel = |&code: &u16| electrodes::channel(code, &names, first.rate_hz, store.frames());
    let mut header = Header::continuous("Nihon Kohden", first.codes.iter().map(channel).collect());
    header.runs = runs(breaks, store.frames(), 1.0 / first.rate_hz);
    header.warnings = warnings;

    let mut opened = OpenFile::new(header, store);
    opened.time_base.start_s = first.began_s.map(|began_s| began_s as f64 % DAY_S);
    opened.time_base.day = first.began_s.map(|began_s| (began_s as f64 / DAY_S) as i64);
    match sidecar("log").map(|path| log::read(&Source::open(&path)?)) {
        Some(Ok(notes)) => log::mark(&notes, &opened.header.runs, &mut opened.marks),
        Some(Err(_)) => {
            opened
                .header
                .warnings
                .push(Warning::new("no_markers", "the .LOG file cannot be read, so its marks go unseen"));
        }
        None => {}
    }
    Ok(opened)
}
