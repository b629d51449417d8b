//! EDF+ annotations: the time stamps that show gaps, and the marks.

use super::header::FileHeader;
use crate::formats::fields;
use crate::formats::marks::Marks;
use crate::formats::open_file::Break;
use crate::formats::store::Source;
use crate::{Result, Warning};

/// Time stamps are often rounded to the millisecond. The extra microsecond covers floating-point error.
const STAMP_ROUNDING_S: f64 = 1.001e-3;
/// Beyond this, a float no longer resolves a millisecond well, and the stamp is damage.
const LARGEST_STAMP_S: f64 = 1e12;
// The bytes that EDF+ separates the parts of an annotation with.
const END_OF_LIST: u8 = 0;
const END_OF_TEXT: u8 = 20;
const DURATION_FOLLOWS: u8 = 21;

/// What the annotations say, on a clock that starts at the first sample.
#[derive(Default)]
pub(super) struct Annotations {
    /// The first sample's time after the header's start time.
    pub origin_s: f64,
    pub breaks: Vec<Break>,
    pub marks: Marks,
    pub warnings: Vec<Warning>,
}

impl Annotations {
    pub fn read(source: &Source, file: &FileHeader, records: u64) -> Result<Self> {
        let tracks = file.signals.iter().filter(|signal| signal.is_annotations() && signal.slot.samples > 0);
        let slots: Vec<_> = tracks.map(|signal| signal.slot).collect();
        let mut stamps = StampChecker::new(file);
        let mut bytes = Vec::new();
        let mut marks = Marks::default();
        for record in 0..if slots.is_empty() { 0 } else { records } {
            for (track, slot) in slots.iter().enumerate() {
                bytes.resize((slot.samples * file.encoding.width()) as usize, 0);
                source.fill(file.data_start + record * file.record_bytes + slot.offset, &mut bytes)?;
                let mut lists = bytes.split(|&byte| byte == END_OF_LIST).map(AnnotationList::parse).peekable();
                if track == 0 {
                    stamps.next_record(record, lists.peek().and_then(|first| first.as_ref()?.time_stamp()));
                }
                lists.flatten().for_each(|list| list.note_in(&mut marks));
            }
        }
        let origin_s = stamps.origin_s.unwrap_or(0.0);
        marks.delay(-origin_s);
        let (breaks, warning) = stamps.verdict(file.continuity == Some('D'), records);
        Ok(Self { origin_s, breaks, marks, warnings: warning.into_iter().collect() })
    }
}

/// One time-stamped annotation list.
struct AnnotationList<'a> {
    onset_s: f64,
    duration_s: Option<f64>,
    texts: &'a [u8],
}

impl<'a> AnnotationList<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let end = bytes.iter().position(|&byte| byte == END_OF_TEXT)?;
        let times = bytes[..end].split(|&byte| byte == DURATION_FOLLOWS);
        let mut times = times.map(|time| fields::number(str::from_utf8(time).ok()?));
        Some(Self { onset_s: times.next()??, duration_s: times.next().flatten(), texts: &bytes[end + 1..] })
    }

    /// A record's first list tells its start, and shows that by an empty first annotation.
    fn time_stamp(&self) -> Option<f64> {
        matches!(self.texts, [] | [END_OF_TEXT, ..]).then_some(self.onset_s)
    }

    fn note_in(self, marks: &mut Marks) {
        for text in self.texts.split(|&byte| byte == END_OF_TEXT).filter(|text| !text.is_empty()) {
            marks.note(self.onset_s, self.duration_s.unwrap_or(0.0), &fields::decode(text));
        }
    }
}

/// Compares each record's time stamp with the end of the record before.
#[derive(Default)]
struct StampChecker {
    record_s: f64,
    tolerance_s: f64,
    origin_s: Option<f64>,
    expected_s: f64,
    stamped: u64,
    ran_backwards: bool,
    breaks: Vec<Break>,
}

impl StampChecker {
    fn new(file: &FileHeader) -> Self {
        let record_s = file.record_s.unwrap_or(0.0);
        let fastest = file.signals.iter().filter(|signal| signal.has_samples()).map(|signal| signal.slot.samples).max();
        let half_sample_s = 0.5 * record_s / fastest.unwrap_or(1) as f64;
        Self { record_s, tolerance_s: half_sample_s.max(STAMP_ROUNDING_S), ..Self::default() }
    }

    fn next_record(&mut self, record: u64, stamp_s: Option<f64>) {
        if let Some(stamp_s) = stamp_s.filter(|stamp_s| stamp_s.abs() < LARGEST_STAMP_S) {
            let start_s = stamp_s - *self.origin_s.get_or_insert(stamp_s - self.expected_s);
            if (start_s - self.expected_s).abs() > self.tolerance_s {
                self.breaks.push(Break { at: record, resumes_s: Some(start_s) });
                self.ran_backwards |= start_s < self.expected_s;
            }
            self.expected_s = start_s;
            self.stamped += 1;
        }
        self.expected_s += self.record_s;
    }

    /// The breaks to believe. A file that calls itself continuous is split only by stamps that are otherwise sound.
    fn verdict(self, discontinuous: bool, records: u64) -> (Vec<Break>, Option<Warning>) {
        let warning = |message| Some(Warning::new("time_stamps", message));
        if discontinuous && self.stamped < records {
            (self.breaks, warning("some records have no readable time stamp; each is taken to follow the one before"))
        } else if discontinuous && self.ran_backwards {
            (self.breaks, warning("the records' time stamps run backwards; the recording is split there"))
        } else if discontinuous || self.breaks.is_empty() {
            (self.breaks, None)
        } else if self.ran_backwards || self.breaks.len() as u64 * 2 >= records {
            (Vec::new(), warning("the records' time stamps make no sense; the recording is taken to be continuous"))
        } else {
            (self.breaks, warning("the header says continuous, but the time stamps show gaps; it is split there"))
        }
    }
}
