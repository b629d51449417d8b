//! The header of an EDF or BDF file. Its patient and recording fields are never read.

use std::ops::Range;

use crate::formats::calendar;
use crate::formats::errors::damaged;
use crate::formats::fields::{self, padded_text, positive};
use crate::formats::store::{ChannelSlot, Encoding, Scalar, Source};
use crate::recording::Channel;
use crate::{Limits, Result, Warning};

/// The size of the fixed header, and of each signal's share of the rest.
pub(super) const FIXED_BYTES: usize = 256;
const BLOCK: u64 = FIXED_BYTES as u64;

// The fields of the fixed header.
pub(super) const VERSION: Range<usize> = 0..8;
/// The patient's and the recording's.
pub(super) const IDENTIFICATION: Range<usize> = 8..168;
pub(super) const START_DATE: Range<usize> = 168..176;
pub(super) const START_TIME: Range<usize> = 176..184;
const HEADER_SIZE: Range<usize> = 184..192;
const RESERVED: Range<usize> = 192..236;
const RECORD_COUNT: Range<usize> = 236..244;
const RECORD_DURATION: Range<usize> = 244..252;
pub(super) const SIGNAL_COUNT: Range<usize> = 252..256;

/// The most that the fields can hold in plain digits. A number such as `1e99` fits too, and is refused.
const MOST_SIGNALS: u64 = 9_999;
const MOST_SAMPLES_PER_RECORD: u64 = 99_999_999;
/// A rate this close to a whole number is one: in floating point, 7 ÷ 0.07 is 99.99999999999999.
const DIVISION_ERROR: f64 = 1e-12;
/// The widths of a signal's fields. The header lists one field of all signals, then the next.
const FIELD_WIDTHS: [usize; 9] = [16, 80, 8, 8, 8, 8, 8, 80, 8];

pub(super) struct FileHeader {
    pub encoding: Encoding,
    /// `C` or `D` in an EDF+ or BDF+ file.
    pub continuity: Option<char>,
    /// The start time, in seconds of the day.
    pub start_s: Option<f64>,
    pub day: Option<i64>,
    pub data_start: u64,
    pub records: Option<u64>,
    pub record_s: Option<f64>,
    pub record_bytes: u64,
    pub signals: Vec<Signal>,
    pub warnings: Vec<Warning>,
}

pub(super) struct Signal {
    pub slot: ChannelSlot,
    label: String,
    unit: String,
    prefilter: String,
    /// The physical minimum and maximum, then the digital ones.
    extremes: [Option<f64>; 4],
}

impl FileHeader {
    pub fn read(source: &Source, limits: &Limits) -> Result<Self> {
        let fixed = source.bytes(0, BLOCK, "the header")?;
        let field = |bytes: Range<usize>| padded_text(&fixed[bytes]);
        // BDF's version field starts with the byte 255.
        let encoding = if fixed[0] == 0xff { Scalar::I24 } else { Scalar::I16 }.little();
        let count = fields::count(&field(SIGNAL_COUNT)).filter(|count| (1..=MOST_SIGNALS).contains(count));
        let count = count.ok_or_else(|| damaged("the header's number of signals is not a whole number above 0"))?;
        let table = source.bytes(BLOCK, BLOCK * count, &format!("the headers of its {count} signals"))?;

        let mut signals = Vec::new();
        let mut record_bytes = 0;
        for index in 0..count as usize {
            let signal = Signal::parse(&table, index, record_bytes)?;
            record_bytes += signal.slot.samples * encoding.width();
            signals.push(signal);
        }
        limits.check_channels(signals.iter().filter(|signal| signal.has_samples()).count())?;

        let reserved = field(RESERVED).to_uppercase();
        let mut header = Self {
            encoding,
            continuity: ["EDF+", "BDF+"].iter().find_map(|plus| reserved.strip_prefix(plus)?.chars().next()),
            start_s: fields::time_of_day_s(&field(START_TIME).replace('.', ":")),
            day: calendar::days(&field(START_DATE)).first().copied(),
            data_start: BLOCK * (count + 1),
            records: fields::count(&field(RECORD_COUNT)).filter(|&records| records > 0),
            record_s: fields::number(&field(RECORD_DURATION)).filter(positive),
            record_bytes,
            signals,
            warnings: Vec::new(),
        };
        header.settle_size(fields::count(&field(HEADER_SIZE)), source.len());
        Ok(header)
    }

    /// A declared header size that disagrees with the number of signals is used only if the file's length confirms it.
    fn settle_size(&mut self, declared: Option<u64>, file_bytes: u64) {
        if declared == Some(self.data_start) {
            return;
        }
        let data_bytes = self.records.and_then(|records| records.checked_mul(self.record_bytes));
        let implied = data_bytes.and_then(|data_bytes| file_bytes.checked_sub(data_bytes));
        self.data_start =
            declared.filter(|&size| size > self.data_start && Some(size) == implied).unwrap_or(self.data_start);
        let message =
            format!("the header's size field disagrees with its signals; data are read from byte {}", self.data_start);
        self.warnings.push(Warning::new("header_size", message));
    }

    pub fn format_name(&self) -> String {
        let family = if self.encoding.scalar == Scalar::I24 { "BDF" } else { "EDF" };
        match self.continuity {
            Some(continuity @ ('C' | 'D')) => format!("{family}+{continuity}"),
            _ => family.to_owned(),
        }
    }
}

impl Signal {
    fn parse(table: &[u8], index: usize, offset: u64) -> Result<Self> {
        let count = table.len() / BLOCK as usize;
        let mut start = 0;
        let [label, _, unit, physical_min, physical_max, digital_min, digital_max, prefilter, samples] = FIELD_WIDTHS
            .map(|width| {
                let text = padded_text(&table[start + index * width..][..width]);
                start += count * width;
                text
            });
        let samples = fields::count(&samples)
            .filter(|&samples| samples <= MOST_SAMPLES_PER_RECORD)
            .ok_or_else(|| damaged(format!("the samples per record of signal {} are not a whole number", index + 1)))?;
        let extremes = [physical_min, physical_max, digital_min, digital_max].map(|text| fields::number(&text));
        Ok(Self { slot: ChannelSlot { offset, samples }, label, unit, prefilter, extremes })
    }

    pub fn is_annotations(&self) -> bool {
        ["EDF Annotations", "BDF Annotations"].iter().any(|name| self.label.eq_ignore_ascii_case(name))
    }

    pub fn has_samples(&self) -> bool {
        !self.is_annotations() && self.slot.samples > 0
    }

    pub fn channel(&self, record_s: f64, records: u64) -> Channel {
        let (gain, offset, digital_range) = match self.extremes {
            [Some(physical_min), Some(physical_max), Some(low), Some(high)] if low != high => {
                let gain = (physical_max - physical_min) / (high - low);
                (gain, physical_min - gain * low, Some([low.min(high), low.max(high)]))
            }
            _ => (0.0, 0.0, None),
        };
        let rate_hz = fields::snapped(self.slot.samples as f64 / record_s, DIVISION_ERROR);
        let prefilter = self.prefilter.to_lowercase();
        Channel {
            digital_range,
            high_pass_hz: filter_hz(&prefilter, &["hp", "hpf", "highpass", "lff"]),
            low_pass_hz: filter_hz(&prefilter, &["lp", "lpf", "lowpass", "hff"]),
            notch_hz: filter_hz(&prefilter, &["n", "nf", "notch", "rf"]),
            ..Channel::new(&self.label, rate_hz, self.slot.samples * records)
        }
        .calibrated(gain, offset, &self.unit)
    }
}

/// The frequency after one of `names` in a lower-case prefiltering field, such as `hp:0.1hz lp:75hz n:50hz`.
fn filter_hz(prefilter: &str, names: &[&str]) -> Option<f64> {
    let places = names.iter().flat_map(|name| prefilter.match_indices(name));
    let mut settings = places.filter_map(|(at, name)| {
        let before = &prefilter[..at];
        let starts_word = before.ends_with("hz") || !before.ends_with(char::is_alphabetic);
        let after = prefilter[at + name.len()..].trim_start_matches([':', '=', ' ']);
        fields::leading_number(after).filter(|_| starts_word)
    });
    let (value, unit) = settings.next()?;
    let hz = match unit.split(|c: char| !c.is_alphabetic()).next() {
        Some("khz") => value * 1e3,
        Some("s" | "sec") => fields::corner_hz(value),
        _ => value,
    };
    Some(hz).filter(positive)
}
