//! The `New Segment` markers, which show where a recording was paused.

use super::ini::{Ini, split};
use crate::formats::fields;
use crate::formats::open_file::Break;

/// A marker's position is rounded to a sample, so its date may be one sample off without any pause.
const DATE_SLACK_SAMPLES: f64 = 1.5;

pub(super) fn breaks(markers: &Ini, rate_hz: f64) -> Vec<Break> {
    let segments = markers.values("marker infos").map(split).filter_map(|[kind, _, position, _, _, date]| {
        let position = fields::count(position).filter(|_| kind.eq_ignore_ascii_case("New Segment"))?;
        Some((position.saturating_sub(1), microseconds(date)))
    });
    let mut segments: Vec<_> = segments.collect();
    segments.sort();

    let mut breaks = Vec::new();
    let mut previous = (0, None);
    let mut start_s = 0.0;
    for (at, time) in segments {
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

/// A date written as `YYYYMMDDhhmmssuuuuuu`, in microseconds from some fixed day.
fn microseconds(date: &str) -> Option<i64> {
    let part = |start: usize, width: usize| date.get(start..start + width)?.parse::<i64>().ok();
    let days = fields::day_number(part(0, 4)?, part(4, 2)?, part(6, 2)?)?;
    Some((((days * 24 + part(8, 2)?) * 60 + part(10, 2)?) * 60 + part(12, 2)?) * 1_000_000 + part(14, 6)?)
}
