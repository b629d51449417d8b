//! EGI (Net Station) simple binary, continuous or segmented.

use super::errors::damaged;
use super::format::{Format, Open, Signature, Verdict};
use super::head::Head;
use super::open_file::{Break, OpenFile, runs, whole_units};
use super::store::{EndToEnd, Records, Scalar, Source, Store};
use super::{calendar, fields};
use crate::recording::{Channel, ChannelKind, Header, Label, VERTEX_REFERENCE};
use crate::{Limits, Result};

pub(super) const FORMAT: Format = Format {
    names: &["EGI"],
    signature: Signature::Likely(matches),
    extensions: &["raw"],
    without_signature: |head| {
        Verdict::damaged_unless_text(head, "the header's version is not that of EGI simple binary")
    },
    parts: None,
    companions: |_| Vec::new(),
    stands_for_recording: |_| true,
    upload: Some(&["EGI simple binary"]),
    open: Open::Content(|content, options| open(content.source.clone(), &options.limits)),
};

/// A segment starts with its category (2 bytes) and its time in milliseconds (4 bytes).
const SEGMENT_HEADER: u64 = 6;
/// The sensors of EGI's nets, with the vertex.
const NET_SIZES: [usize; 4] = [33, 65, 129, 257];
/// A few seconds: no live electrode reads exactly zero for so long.
const VERTEX_PROBE_SAMPLES: u64 = 1000;

/// The format has no signature but its version, 2 to 7.
fn matches(head: &Head) -> bool {
    matches!(head.bytes[..], [0, 0, 0, 2..=7, ..])
}

fn open(source: Source, limits: &Limits) -> Result<OpenFile> {
    let file = FileHeader::read(&source)?;
    let count = file.electrodes + file.event_codes.len();
    limits.check_channels(count)?;
    let frames_at = |start| Records::multiplexed(source.clone(), file.scalar.big(), start, count);
    let frame_bytes = count as u64 * file.scalar.big().width();
    let data_bytes = source.len() - file.data_start;

    let mut store = EndToEnd::new(vec![1; count]);
    let mut breaks = Vec::new();
    let warning = if let Some(declared) = file.segments {
        let segment_bytes = SEGMENT_HEADER + file.samples * frame_bytes;
        let (segments, warning) = whole_units(data_bytes, segment_bytes, Some(declared), "segments");
        let mut origin_s = None;
        for start in (0..segments).map(|segment| file.data_start + segment * segment_bytes) {
            let time_s = Cursor { source: &source, offset: start + 2 }.number(4, "segment time")? as f64 / 1e3;
            breaks.push(Break { at: store.frames(), resumes_s: Some(time_s - *origin_s.get_or_insert(time_s)) });
            store.push(file.samples, frames_at(start + SEGMENT_HEADER));
        }
        warning
    } else {
        let declared = Some(file.samples).filter(|&samples| samples > 0);
        let (samples, warning) = whole_units(data_bytes, frame_bytes, declared, "samples");
        store.push(samples, frames_at(file.data_start));
        warning
    };

    let mut channels = file.channels(store.frames());
    mark_vertex_reference(&mut channels[..file.electrodes], &store)?;
    let mut header = Header::continuous("EGI simple binary", channels);
    header.runs = runs(breaks, store.frames(), 1.0 / file.rate_hz);
    header.warnings.extend(warning);
    let mut opened = OpenFile::new(header, store);
    (opened.time_base.day, opened.time_base.start_s) = (file.day, Some(file.start_s));
    Ok(opened)
}

/// A geodesic net records against its last sensor, the vertex. If that channel is all zeros, marks it as the reference.
pub(super) fn mark_vertex_reference(sensors: &mut [Channel], store: &dyn Store) -> Result<()> {
    let count = sensors.len();
    let Some(last) = sensors.last_mut().filter(|_| NET_SIZES.contains(&count)) else {
        return Ok(());
    };
    let label = Label::parse(&last.name);
    if label.number != Some(count as u16) && label.electrode.as_deref() != Some("Cz") {
        return Ok(());
    }
    let length = last.samples.min(VERTEX_PROBE_SAMPLES);
    for first in [0, (last.samples - length) / 2, last.samples - length] {
        if store.values(count - 1, first..first + length)?.iter().any(|&value| value != 0.0) {
            return Ok(());
        }
    }
    (last.name, last.kind) = (VERTEX_REFERENCE.to_owned(), ChannelKind::Reference);
    Ok(())
}

struct FileHeader {
    scalar: Scalar,
    day: Option<i64>,
    /// The time of day.
    start_s: f64,
    rate_hz: f64,
    electrodes: usize,
    microvolts_per_value: f64,
    /// The number of segments, in a segmented file.
    segments: Option<u64>,
    /// The samples in the file, or in each segment.
    samples: u64,
    event_codes: Vec<String>,
    data_start: u64,
}

impl FileHeader {
    fn read(source: &Source) -> Result<Self> {
        let mut cursor = Cursor { source, offset: 0 };
        let version = cursor.number(4, "version")?;
        let mut date = [0; 6];
        date.iter_mut().try_for_each(|part| cursor.number(2, "date").map(|value| *part = value as i64))?;
        let [year, month, day, hours, minutes, seconds] = date;
        let start_s = ((hours * 60 + minutes) * 60 + seconds) as f64 + cursor.number(4, "date")? as f64 / 1e3;
        let rate_hz = cursor.number(2, "sample rate")? as f64;
        let electrodes = cursor.number(2, "number of channels")? as usize;
        cursor.number(2, "board gain")?;
        let bits = cursor.number(2, "number of bits")?;
        let range = cursor.number(2, "amplifier range")?;
        let checks =
            [(rate_hz > 0.0, "sample rate"), (electrodes > 0, "number of channels"), (bits <= 64, "bit depth")];
        if let Some((_, field)) = checks.iter().find(|(possible, _)| !possible) {
            return Err(damaged(format!("the header's {field} is impossible")));
        }
        // Odd versions are the segmented ones.
        let segments = (version % 2 == 1).then(|| cursor.segment_count()).transpose()?;
        let samples = cursor.number(4, "number of samples")?;
        let events = cursor.number(2, "number of event codes")?;
        let event_codes = cursor.take(4 * events, "event codes")?.chunks(4).map(fields::padded_text).collect();
        Ok(Self {
            scalar: match version {
                2 | 3 => Scalar::I16,
                4 | 5 => Scalar::F32,
                _ => Scalar::F64,
            },
            day: calendar::day(year, month, day),
            start_s,
            rate_hz,
            electrodes,
            // With no bits and no range, the values are microvolts already.
            microvolts_per_value: if bits == 0 || range == 0 { 1.0 } else { range as f64 / 2f64.powi(bits as i32) },
            segments,
            samples,
            event_codes,
            data_start: cursor.offset,
        })
    }

    fn channels(&self, samples: u64) -> Vec<Channel> {
        let channel = |name: &str, kind| Channel { kind, ..Channel::new(name, self.rate_hz, samples) };
        let electrodes = (1..=self.electrodes).map(|number| {
            let digital_range = self.scalar.big().digital_range();
            let electrode = Channel { digital_range, ..channel(&format!("E{number}"), ChannelKind::Eeg) };
            electrode.calibrated(self.microvolts_per_value, 0.0, Channel::MICROVOLT)
        });
        electrodes.chain(self.event_codes.iter().map(|code| channel(code, ChannelKind::Trigger))).collect()
    }
}

struct Cursor<'a> {
    source: &'a Source,
    offset: u64,
}

impl Cursor<'_> {
    fn take(&mut self, count: u64, field: &str) -> Result<Vec<u8>> {
        let bytes = self.source.bytes(self.offset, count, &format!("the header's {field}"))?;
        self.offset += count;
        Ok(bytes)
    }

    /// The next big-endian number of `width` bytes.
    fn number(&mut self, width: u64, field: &str) -> Result<u64> {
        Ok(self.take(width, field)?.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    /// The number of segments, which follows the names of their categories.
    fn segment_count(&mut self) -> Result<u64> {
        for _ in 0..self.number(2, "number of categories")? {
            let length = self.number(1, "category names")?;
            self.offset += length;
        }
        self.number(2, "number of segments")
    }
}
