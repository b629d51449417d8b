//! EDF, EDF+, BDF and BDF+.

mod annotations;
mod header;

use annotations::Timeline;
use header::FileHeader;

use super::errors::damaged;
use super::fields;
use super::opened::{Opened, runs, whole_units};
use super::stage_marks::{self, Mark};
use super::store::{Records, Source};
use crate::recording::Header;
use crate::{ErrorCode, Limits, Result, Warning};

/// Whether a file that starts with `head` is EDF or BDF.
pub(super) fn matches(head: &[u8]) -> bool {
    // A text file can start with a padded zero too, but it has a line break soon after.
    let version = head.get(..8).is_some_and(|version| fields::padded_text(version) == "0");
    let signal_count = head.get(252..256).and_then(|field| fields::count(&fields::padded_text(field)));
    let one_line = !head.iter().take(256).skip(168).any(|&byte| byte == b'\n');
    let dated = head.get(168..184).is_some_and(|stamp| [2, 5, 10, 13].iter().all(|&at| stamp[at] == b'.'));
    head.starts_with(b"\xffBIOSEMI") || version && one_line && (dated || signal_count.is_some() && !is_numeric(head))
}

fn is_numeric(head: &[u8]) -> bool {
    let patient_and_recording = &head[8..168];
    patient_and_recording.iter().all(|byte| b"0123456789+-.,eE \t\r\n".contains(byte))
        && patient_and_recording.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count() > 6
}

pub(super) fn open(source: Source, limits: &Limits) -> Result<Opened> {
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
    let timeline = Timeline::read(&source, &file, records)?;
    header.runs = runs(timeline.breaks, records, record_s);
    header.stages = stage_marks::spans(timeline.marks, header.end_s());
    header.warnings.extend(timeline.warnings);

    let lanes = signals.iter().map(|signal| signal.lane).collect();
    let FileHeader { encoding, data_start: start, record_bytes, .. } = file;
    let mut opened = Opened::new(header, Records { source, encoding, start, record_bytes, lanes });
    opened.clock.start_s = file.start_s.map(|start_s| start_s + timeline.origin_s);
    Ok(opened)
}

/// Whether the file has annotations and nothing else, as a hypnogram does.
pub(super) fn holds_no_signals(source: &Source) -> bool {
    let file = FileHeader::read(source, &Limits::default());
    file.is_ok_and(|file| file.signals.iter().all(|signal| signal.is_annotations()))
}

/// The sleep stages among a file's annotations, and the time of day that they count from.
pub(super) fn stage_marks(source: &Source) -> Result<(Vec<Mark>, Option<f64>)> {
    let file = FileHeader::read(source, &Limits::default())?;
    let (records, _) = whole_units(source.len() - file.data_start, file.record_bytes.max(1), file.records, "records");
    let timeline = Timeline::read(source, &file, records)?;
    Ok((timeline.marks, file.start_s.map(|start_s| start_s + timeline.origin_s)))
}
