//! Multi-segment records. Segments may differ in their signals and calibration, and `~` is a gap.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::header::Record;
use super::single::{channels, open_files, verify};
use crate::formats::errors::damaged;
use crate::formats::open_file::{Break, OpenFile, runs};
use crate::formats::paths;
use crate::formats::store::{EndToEnd, RowSink, SideBySide, Store};
use crate::recording::{Channel, Header, Samples};
use crate::{ErrorCode, Limits, Result};

/// Later segments open their files for each read, since a long record has more than a process may keep open.
const KEPT_OPEN: usize = 16;

pub(super) fn header_file(master: &Path, name: &str) -> Option<PathBuf> {
    paths::named_beside(master, &format!("{name}.hea"))
}

pub(super) fn open(path: &Path, master: &Record, limits: &Limits) -> Result<OpenFile> {
    let read_segment = |index: usize| {
        let file = header_file(path, &master.segments[index].0);
        let file = file.ok_or_else(|| ErrorCode::Io.because("its header is not in the same folder"))?;
        let record = Record::read(&file, limits)?;
        if !record.segments.is_empty() || record.frame_rate_hz != master.frame_rate_hz {
            return Err(damaged("it has segments of its own, or another sample rate"));
        }
        Ok((file, record))
    };
    let in_segment = |index: usize| move |error: crate::Error| error.within(format!("segment {}", index + 1));
    // The first segment names the signals, be it a real one or a layout of length 0.
    let is_gap = |index: usize| match &master.segments[index] {
        (name, _) if name == "~" => true,
        (_, frames) => *frames > 0 && read_segment(index).is_ok_and(|(_, record)| is_null(&record)),
    };
    let first = (0..master.segments.len()).find(|&index| !is_gap(index));
    let first = first.ok_or_else(|| damaged("every segment is a gap"))?;
    let (_, layout) = read_segment(first).map_err(in_segment(first))?;
    let by_name = master.segments[first].1 == 0;

    let mut store = EndToEnd::new(layout.signals.iter().map(|signal| signal.per_frame).collect());
    let mut breaks = Vec::new();
    let mut warnings = Vec::new();
    let mut elapsed = 0.0;
    let mut recalibrated = vec![false; layout.signals.len()];
    for (index, (name, declared)) in master.segments.iter().enumerate().skip(first) {
        let mut frames = 0;
        let segment = (name != "~" && *declared > 0).then(|| read_segment(index)).transpose();
        if let Some((path, record)) = segment.map_err(in_segment(index))?.filter(|(_, record)| !is_null(record)) {
            let record = Record { frames: Some(*declared), ..record };
            let (files, held, warning) = open_files(&path, &record).map_err(in_segment(index))?;
            let mappings = map_signals(&layout, &record, by_name).map_err(in_segment(index))?;
            for (changed, mapping) in recalibrated.iter_mut().zip(&mappings) {
                *changed |= mapping.is_some_and(|mapping| (mapping.scale, mapping.shift) != (1.0, 0.0));
            }
            if warnings.is_empty() {
                warnings.extend(warning.into_iter().chain(verify(&path, &record).map_err(in_segment(index))?));
            }
            frames = held;
            store.push(frames, Segment { path, record, files: (index < KEPT_OPEN).then_some(files), mappings });
        }
        elapsed += *declared as f64;
        if frames < *declared {
            breaks.push(Break { at: store.frames(), resumes_s: Some(elapsed / master.frame_rate_hz) });
        }
    }

    let mut channels = channels(&layout, store.frames())?;
    for (channel, recalibrated) in channels.iter_mut().zip(recalibrated) {
        channel.digital_range = channel.digital_range.filter(|_| !recalibrated && !by_name);
    }
    let runs = runs(breaks, store.frames(), 1.0 / master.frame_rate_hz);
    Ok(OpenFile::new(Header { runs, warnings, ..Header::continuous("WFDB", channels) }, store))
}

/// Whether a segment stores nothing, which makes it a gap.
fn is_null(segment: &Record) -> bool {
    segment.signals.iter().all(|signal| signal.packing.is_none())
}

/// Where a segment keeps one of the record's signals, and how its values become those of the record's calibration.
#[derive(Clone, Copy)]
struct SignalMapping {
    signal: usize,
    scale: f64,
    shift: f64,
}

fn map_signals(layout: &Record, segment: &Record, by_name: bool) -> Result<Vec<Option<SignalMapping>>> {
    let mut taken = vec![false; segment.signals.len()];
    let mut mappings = Vec::new();
    for (index, wanted) in layout.signals.iter().enumerate() {
        let to: &Channel = &wanted.channel;
        let is_it = |own: usize| {
            if by_name { !taken[own] && segment.signals[own].channel.name == to.name } else { own == index }
        };
        let Some(signal) = (0..segment.signals.len()).find(|&own| is_it(own)) else {
            mappings.push(None);
            continue;
        };
        if segment.signals[signal].per_frame != wanted.per_frame {
            return Err(damaged(format!("signal {} changes its samples per frame", index + 1)));
        }
        let from = &segment.signals[signal].channel;
        taken[signal] = true;
        mappings.push(Some(SignalMapping {
            signal,
            scale: from.gain / to.gain,
            shift: (from.offset - to.offset) / to.gain,
        }));
    }
    Ok(mappings)
}

struct Segment {
    path: PathBuf,
    record: Record,
    files: Option<SideBySide>,
    mappings: Vec<Option<SignalMapping>>,
}

impl Store for Segment {
    fn read(&self, channels: &[usize], range: Range<u64>, row: RowSink<'_>) -> Result<()> {
        let files = match &self.files {
            Some(files) => files,
            None => &open_files(&self.path, &self.record)?.0,
        };
        let mappings =
            channels.iter().enumerate().filter_map(|(position, &channel)| Some((position, self.mappings[channel]?)));
        let (positions, mappings): (Vec<_>, Vec<_>) = mappings.unzip();
        let signals: Vec<_> = mappings.iter().map(|mapping| mapping.signal).collect();
        let mut rows = vec![Vec::new(); channels.len()];
        files.read(&signals, range.clone(), &mut |index, values| {
            let out = &mut rows[positions[index]];
            let mapping = mappings[index];
            values.widen_into(out);
            out.iter_mut().for_each(|value| *value = *value * mapping.scale + mapping.shift);
        })?;
        for (position, mut values) in rows.into_iter().enumerate() {
            values.resize((range.end - range.start) as usize, f64::NAN);
            row(position, Samples::F64(&values));
        }
        Ok(())
    }
}
