//! Where gap-free stretches and sleep stages lie among a channel's samples.

use std::ops::Range;

use crate::recording::{Header, Stage};
use crate::settings::Settings;

/// Consecutive samples without a gap.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stretch {
    /// Seconds from the recording's first sample, gaps included.
    pub start_s: f64,
    pub samples: Range<u64>,
}

impl Stretch {
    pub fn len(&self) -> u64 {
        self.samples.end - self.samples.start
    }

    /// The part that lies between two times on the recording's clock.
    pub fn between(&self, from_s: f64, to_s: f64, rate_hz: f64) -> Option<Self> {
        let [skipped, kept] =
            [from_s, to_s].map(|time| (((time - self.start_s) * rate_hz).round() as u64).min(self.len()));
        (skipped < kept).then(|| self.part(skipped..kept, rate_hz))
    }

    /// The part between two offsets from its start.
    pub fn part(&self, offsets: Range<u64>, rate_hz: f64) -> Self {
        let first = self.samples.start;
        Self {
            start_s: self.start_s + offsets.start as f64 / rate_hz,
            samples: first + offsets.start..first + offsets.end,
        }
    }
}

/// The runs of `channel`, cut to `--start` and `--duration`.
pub(crate) fn stretches(header: &Header, channel: usize, settings: &Settings) -> Vec<Stretch> {
    let channel = &header.channels[channel];
    let from_s = settings.start_s.unwrap_or(0.0);
    let to_s = from_s + settings.duration_s.unwrap_or(f64::INFINITY);
    let sample_at = |stored_s: f64| ((stored_s * channel.rate_hz).round() as u64).min(channel.samples);
    let mut stored_s = 0.0;
    let mut found = Vec::new();
    for run in &header.runs {
        let first = sample_at(stored_s);
        stored_s += run.duration_s;
        let whole = Stretch { start_s: run.start_s, samples: first..sample_at(stored_s).max(first) };
        found.extend(whole.between(from_s, to_s, channel.rate_hz));
    }
    found
}

/// The header's stages as `(stage, from_s, to_s)`, with touching spans of one stage joined.
pub(crate) fn stage_periods(header: &Header) -> Vec<(Stage, f64, f64)> {
    let mut periods: Vec<(Stage, f64, f64)> = Vec::new();
    for span in &header.stages {
        let end_s = span.start_s + span.duration_s;
        match periods.last_mut() {
            Some((stage, _, to_s)) if *stage == span.stage && span.start_s - *to_s < STAGE_SLACK_S => *to_s = end_s,
            _ => periods.push((span.stage, span.start_s, end_s)),
        }
    }
    periods
}

/// Scorers' times and sample times differ by rounding.
const STAGE_SLACK_S: f64 = 0.05;

/// The stage that covers all of a span of time.
pub(crate) fn stage_during(periods: &[(Stage, f64, f64)], from_s: f64, to_s: f64) -> Option<Stage> {
    let begun = periods.partition_point(|&(_, start_s, _)| start_s <= from_s + STAGE_SLACK_S);
    periods[..begun].last().filter(|&&(_, _, end_s)| to_s <= end_s + STAGE_SLACK_S).map(|&(stage, ..)| stage)
}
