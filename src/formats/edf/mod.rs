//! EDF, EDF+, BDF and BDF+.

mod annotations;
mod header;
mod signature;

use annotations::Annotations;
use header::{FIXED_BYTES, FileHeader};
pub(super) use signature::matches;

use super::errors::damaged;
use super::format::{Format, Open, Signature, Verdict};
use super::head::Head;
use super::open_file::{OpenFile, TimeBase, runs, whole_units};
use super::stage_marks::StageMark;
use super::store::{Records, Source};
use crate::recording::Header;
use crate::{ErrorCode, Limits, Result, Warning};

pub(super) const FORMAT: Format = Format {
    names: &["EDF", "BDF"],
    signature: Signature::Certain(matches),
    extensions: &["edf", "bdf"],
    without_signature,
    parts: None,
    companions: |_| Vec::new(),
    stands_for_recording: |path| !super::gzip::start(path).is_ok_and(|source| is_only_annotations(&source)),
    upload: Some(&["EDF", "BDF"]),
    open: Open::Content(|content, options| open(content.source.clone(), &options.limits)),
};

fn without_signature(head: &Head) -> Verdict {
    if head.bytes.len() < FIXED_BYTES {
        return Verdict::Damaged("the file ends inside the header");
    }
    Verdict::damaged_unless_text(head, "the header's version or number of signals is not that of EDF or BDF")
}

pub(super) fn open(source: Source, limits: &Limits) -> Result<OpenFile> {
    let file = FileHeader::read(&source, limits)?;
    let signals: Vec<_> = file.signals.iter().filter(|signal| signal.has_samples()).collect();
    if signals.is_empty() {
        let message = "the file holds no signals, only annotations; if they are sleep stages, give it to `stages`";
        return Err(ErrorCode::NoChannels.because(message));
    }
    let record_s = file.record_s.ok_or_else(|| damaged("the header's record duration is not a number above 0"))?;
    let data_bytes = source.len() - file.data_start;
    let (records, length_warning) = whole_units(data_bytes, file.record_bytes, file.records, "data records");
    if records == 0 {
        let message = format!("no whole data record of {} bytes follows the header", file.record_bytes);
        return Err(damaged(message));
    }

    let channels = signals.iter().map(|signal| signal.channel(record_s, records)).collect();
    let mut header = Header::continuous(&file.format_name(), channels);
    header.warnings.extend(file.warnings.iter().cloned().chain(length_warning));
    if file.records.is_none() {
        let message = format!("the header gives no record count; the {records} whole records in the file are read");
        header.warnings.push(Warning::new("record_count", message));
    }
    let annotations = Annotations::read(&source, &file, records)?;
    header.runs = runs(annotations.breaks, records, record_s);
    header.warnings.extend(annotations.warnings);

    let time_base = time_base(&file, annotations.origin_s);
    let slots = signals.iter().map(|signal| signal.slot).collect();
    let FileHeader { encoding, data_start: start, record_bytes, .. } = file;
    let mut opened = OpenFile::new(header, Records { source, encoding, start, record_bytes, slots });
    opened.marks = annotations.marks;
    opened.time_base = time_base;
    Ok(opened)
}

/// Whether the file has annotations and nothing else, as a hypnogram does.
pub(super) fn is_only_annotations(source: &Source) -> bool {
    let file = FileHeader::read(source, &Limits::default());
    file.is_ok_and(|file| file.signals.iter().all(|signal| signal.is_annotations()))
        && Head::of(source).is_ok_and(|head| matches(&head))
}

/// The sleep stages among a file's annotations, and the time that they count from.
pub(super) fn stage_marks(source: &Source) -> Result<(Vec<StageMark>, TimeBase)> {
    let file = FileHeader::read(source, &Limits::default())?;
    let (records, _) = whole_units(source.len() - file.data_start, file.record_bytes.max(1), file.records, "records");
    let annotations = Annotations::read(source, &file, records)?;
    Ok((annotations.marks.stage_marks(), time_base(&file, annotations.origin_s)))
}

fn time_base(file: &FileHeader, origin_s: f64) -> TimeBase {
    TimeBase { start_s: file.start_s.map(|start_s| start_s + origin_s), day: file.day, frame_rate_hz: None }
}
