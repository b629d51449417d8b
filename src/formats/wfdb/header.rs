//! A `.hea` file. Its comments, which may describe the patient, are never read.

use std::path::Path;

use super::packing::Packing;
use crate::formats::errors::{damaged, unsupported};
use crate::formats::{calendar, fields, foreign, lines};
use crate::recording::Channel;
use crate::{Limits, Result};

/// The rate that WFDB assumes where a header gives none.
const DEFAULT_RATE_HZ: f64 = 250.0;
/// Stored values per millivolt that WFDB assumes for a signal without a calibration.
const DEFAULT_GAIN: f64 = 200.0;
/// A signal that is not stored has no file to check its size against, so its samples per frame need a limit.
const MOST_PER_FRAME: u64 = 1 << 15;

#[derive(Clone)]
pub(super) struct Record {
    pub frame_rate_hz: f64,
    pub frames: Option<u64>,
    pub start_s: Option<f64>,
    pub day: Option<i64>,
    pub signals: Vec<Signal>,
    /// The name and frames of each segment, in a multi-segment record.
    pub segments: Vec<(String, u64)>,
}

#[derive(Clone)]
pub(super) struct Signal {
    pub file: String,
    /// `None` for a signal that is not stored.
    pub packing: Option<Packing>,
    pub per_frame: u64,
    pub skew: u64,
    pub byte_offset: u64,
    pub first_value: i32,
    /// The sum of its samples, in 16 bits. Writers that do not compute it give 0, which counts as none.
    pub checksum: Option<u16>,
    /// Its name and calibration.
    pub channel: Channel,
}

/// The lines that are not blank or comments, with their numbers.
pub(super) fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

impl Record {
    pub fn read(path: &Path, limits: &Limits) -> Result<Self> {
        let text = lines::read_whole(path)?;
        let mut lines = content_lines(&text);
        let (number, first) = lines.next().ok_or_else(|| damaged("the header has no record line"))?;
        let bad = |field| damaged(format!("line {number}: the {field} is impossible"));
        let ([name, signals, rate, frames, time, date], _) = words(first);
        let signals = fields::count(signals).ok_or_else(|| bad("number of signals"))? as usize;
        limits.check_channels(signals)?;
        let frame_rate_hz = optional(rate.split(['/', '(']).next().unwrap_or(""), DEFAULT_RATE_HZ, fields::number);
        let mut record = Self {
            frame_rate_hz: frame_rate_hz.filter(fields::positive).ok_or_else(|| bad("sample rate"))?,
            frames: Some(optional(frames, 0, fields::count).ok_or_else(|| bad("number of samples"))?)
                .filter(|&frames| frames > 0),
            start_s: fields::time_of_day_s(time),
            day: calendar::days(date).first().copied(),
            signals: Vec::new(),
            segments: Vec::new(),
        };

        let segments =
            name.split_once('/').map(|(_, count)| fields::count(count).ok_or_else(|| bad("number of segments")));
        let segments = segments.transpose()?;
        let (expected, what) = segments.map_or((signals, "signals"), |segments| (segments as usize, "segments"));
        for index in 0..expected {
            let missing = || damaged(format!("line {number} promises {expected} {what}, and {index} follow"));
            let (number, line) = lines.next().ok_or_else(missing)?;
            let at_line = |error: crate::Error| error.within(format!("line {number}"));
            if segments.is_some() {
                let ([name, frames], _) = words(line);
                let frames =
                    fields::count(frames).ok_or_else(|| at_line(damaged("the segment's length is impossible")))?;
                record.segments.push((name.to_owned(), frames));
            } else {
                record.signals.push(Signal::parse(line, index, record.frame_rate_hz).map_err(at_line)?);
            }
        }
        Ok(record)
    }
}

impl Signal {
    fn parse(line: &str, index: usize, frame_rate_hz: f64) -> Result<Self> {
        let bad = |field: &str| damaged(format!("the {field} is impossible"));
        let ([file, layout, calibration, bits, zero, first_value, checksum, _], description) = words(line);
        // FORMAT[xSAMPLES][:SKEW][+OFFSET]
        let digits = |text: &str| text.split(['x', ':', '+']).next()?.parse::<u32>().ok().map(u64::from);
        let modifier = |sign, default, field| {
            layout.split_once(sign).map_or(Some(default), |(_, rest)| digits(rest)).ok_or_else(|| bad(field))
        };
        let packing = match digits(layout).ok_or_else(|| bad("format"))? {
            0 => None,
            // FLAC at 8, 16 and 24 bits.
            508 | 516 | 524 => return Err(unsupported(foreign::FLAC_WFDB)),
            code => Some(Packing::of(code).ok_or_else(|| damaged(format!("{code} is not a WFDB signal format")))?),
        };
        let per_frame = modifier('x', 1, "number of samples per frame")?.max(1);
        if per_frame > MOST_PER_FRAME {
            return Err(bad("number of samples per frame"));
        }

        // GAIN[(BASELINE)][/UNIT]
        let (scale, unit) = calibration.split_once('/').unwrap_or((calibration, "mV"));
        let (gain, baseline) = scale.trim_end_matches(')').split_once('(').unwrap_or((scale, ""));
        let number = |text, default, field| optional(text, default, fields::number).ok_or_else(|| bad(field));
        let gain = number(gain, 0.0, "gain")?;
        let zero = number(zero, 0.0, "converter's zero")?;
        let (gain, unit) = if gain == 0.0 { (DEFAULT_GAIN, "") } else { (gain, unit) };
        let name = if description.is_empty() { (index + 1).to_string() } else { description.to_owned() };
        let mut channel = Channel::new(&name, frame_rate_hz * per_frame as f64, 0).calibrated(
            1.0 / gain,
            -number(baseline, zero, "baseline")? / gain,
            unit,
        );
        let bits = number(bits, 0.0, "resolution")?;
        channel.digital_range = packing.and_then(|packing| packing.digital_range(bits, zero));
        Ok(Self {
            file: file.to_owned(),
            packing: packing.filter(|_| file != "~"),
            per_frame,
            skew: modifier(':', 0, "skew")?,
            byte_offset: modifier('+', 0, "byte offset")?,
            first_value: number(first_value, zero, "initial value")? as i32,
            checksum: checksum.parse::<i64>().ok().filter(|&sum| sum != 0).map(|sum| sum as u16),
            channel,
        })
    }
}

/// The first `N` words, which are empty where the line has fewer, and the rest of the line.
pub(super) fn words<const N: usize>(line: &str) -> ([&str; N], &str) {
    let mut rest = line;
    let words = std::array::from_fn(|_| {
        let (word, after) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
        rest = after.trim_start();
        word
    });
    (words, rest)
}

fn optional<T>(text: &str, default: T, parse: fn(&str) -> Option<T>) -> Option<T> {
    if text.is_empty() { Some(default) } else { parse(text) }
}
