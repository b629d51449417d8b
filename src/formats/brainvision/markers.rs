//! The marker file. Its `New Segment` markers have dates, which show whether and for how long a recording was paused.

use super::ini::{Ini, split};
use crate::formats::calendar::{self, DAY_S};
use crate::formats::fields;
use crate::formats::marks::Clock;
use crate::formats::open_file::{Break, OpenFile, runs};

/// A marker's position is rounded to a sample, so its date may be one sample off without any pause.
const DATE_SLACK_SAMPLES: f64 = 1.5;

struct Marker<'a> {
    kind: &'a str,
    description: &'a str,
    /// The samples before it.
    at: u64,
    samples: u64,
    /// From 0. `None` stands for all.
    channel: Option<usize>,
    microseconds: Option<i64>,
}

impl<'a> Marker<'a> {
    fn parse(value: &'a str) -> Option<Self> {
        let [kind, description, position, size, channel, date] = split(value);
        Some(Self {
            kind,
            description,
            at: fields::count(position)?.saturating_sub(1),
            samples: fields::count(size).unwrap_or(0),
            channel: fields::count(channel).and_then(|number| (number as usize).checked_sub(1)),
            microseconds: microseconds(date),
        })
    }
}

pub(super) fn apply(markers: &Ini, rate_hz: f64, samples: u64, opened: &mut OpenFile) {
    let mut all = Vec::from_iter(markers.values("marker infos").filter_map(Marker::parse));
    all.sort_by_key(|marker| (marker.at, marker.microseconds, marker.kind, marker.description));
    let (segments, others): (Vec<_>, Vec<_>) =
        all.into_iter().partition(|marker| marker.kind.eq_ignore_ascii_case("New Segment"));
    opened.header.runs = runs(breaks(&segments, rate_hz), samples, 1.0 / rate_hz);
    if let Some(Marker { at: 0, microseconds: Some(microseconds), .. }) = segments.first() {
        let seconds = *microseconds as f64 / 1e6;
        opened.time_base.start_s = Some(seconds.rem_euclid(DAY_S));
        opened.time_base.day = Some(seconds.div_euclid(DAY_S) as i64);
    }

    let clock = Clock::of(&opened.header.runs);
    for marker in others {
        let (start_s, duration_s) = clock.span_s(marker.at as f64 / rate_hz, marker.samples as f64 / rate_hz);
        let text = format!("{}/{}", marker.kind, marker.description);
        match marker.channel.and_then(|index| opened.header.channels.get(index)) {
            Some(channel) => opened.marks.note_for_channel(start_s, duration_s, &text, &channel.name),
            None => opened.marks.note(start_s, duration_s, &text),
        }
    }
}

fn breaks(segments: &[Marker<'_>], rate_hz: f64) -> Vec<Break> {
    let mut breaks = Vec::new();
    let mut previous = (0, None);
    let mut start_s = 0.0;
    for &Marker { at, microseconds: time, .. } in segments {
        let recorded_s = (at - previous.0) as f64 / rate_hz;
        let elapsed_s = time.zip(previous.1).map(|(now, before): (i64, i64)| (now - before) as f64 / 1e6);
        start_s += elapsed_s.map_or(recorded_s, |elapsed_s| elapsed_s.max(recorded_s));
        // If the samples since the last marker account for the time between the two dates, nothing was paused.
        if elapsed_s.is_none_or(|elapsed_s| (elapsed_s - recorded_s).abs() * rate_hz > DATE_SLACK_SAMPLES) {
            breaks.push(Break { at, resumes_s: Some(start_s) });
        }
        previous = (at, time);
    }
    breaks
}

/// A date written as `YYYYMMDDhhmmssuuuuuu`, in microseconds since 1970.
fn microseconds(date: &str) -> Option<i64> {
    let part = |start: usize, width: usize| date.get(start..start + width)?.parse::<i64>().ok();
    let days = calendar::day(part(0, 4)?, part(4, 2)?, part(6, 2)?)?;
    Some((((days * 24 + part(8, 2)?) * 60 + part(10, 2)?) * 60 + part(12, 2)?) * 1_000_000 + part(14, 6)?)
}
