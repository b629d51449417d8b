//! The rule for marks, for a caller that holds the samples itself. The Python client asks this way about an MNE `Raw`.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::format::Open;
use super::marks::{Clock, FEWEST_PADDING_SAMPLES, Marks, Track, gaps_warning};
use super::options::ReadOptions;
use super::{brainvision, detect};
use crate::recording::{Run, StageSpan};
use crate::{ErrorCode, Result, Warning};

/// A sample of an event track, the value before it and its own.
type Change = (u64, f64, f64);

/// A recording with its samples back to back, and what it has of marks.
#[derive(Deserialize)]
pub(crate) struct MarksRequest {
    rate_hz: f64,
    samples: u64,
    /// The one file that the samples are from, and the seconds of it that lie before them.
    source: Option<(PathBuf, f64)>,
    annotations: Vec<Annotation>,
    /// Each event track's name and changes.
    tracks: Vec<(String, Vec<Change>)>,
    /// For how many of the last samples no signal changes.
    constant_samples: u64,
}

#[derive(Deserialize)]
struct Annotation {
    start_s: f64,
    duration_s: f64,
    text: String,
    /// None if it is about all.
    channels: Vec<String>,
}

#[derive(Serialize)]
pub(crate) struct MarksAnswer {
    runs: Vec<Run>,
    /// Each run's first sample, and the one after its last.
    spans: Vec<[u64; 2]>,
    /// The samples that count as missing in one channel.
    holes: Vec<(String, [u64; 2])>,
    stages: Vec<StageSpan>,
    warnings: Vec<Warning>,
}

impl MarksRequest {
    /// MNE keeps neither the dates of BrainVision's pauses nor the length of its segments, so the file is asked.
    fn runs_of_source(&self, duration_s: f64) -> Option<Vec<Run>> {
        let (path, skipped_s) = self.source.as_ref()?;
        let (format, main) =
            detect::identify(path).ok().filter(|(format, _)| format.names == brainvision::FORMAT.names)?;
        let Open::Files(open) = format.open else { return None };
        let header = open(&main, &ReadOptions::default()).ok()?.header;
        let half_sample_s = 0.5 / self.rate_hz;
        if skipped_s + duration_s > header.duration_s() + half_sample_s {
            return None;
        }
        let origin_s = Clock::of(&header.runs).time_s(*skipped_s);
        let mut next_s = -skipped_s;
        let part = |run: &Run| {
            let stored_s = next_s;
            next_s = stored_s + run.duration_s;
            let kept_s = next_s.min(duration_s) - stored_s.max(0.0);
            (kept_s > half_sample_s).then(|| Run { start_s: (run.start_s - origin_s).max(0.0), duration_s: kept_s })
        };
        Some(Vec::from_iter(header.runs.iter().filter_map(part))).filter(|runs| !runs.is_empty())
    }

    pub(crate) fn answer(&self) -> Result<MarksAnswer> {
        let seconds = |samples: u64| samples as f64 / self.rate_hz;
        if !(seconds(self.samples).is_finite() && seconds(self.samples) > 0.0) {
            return Err(ErrorCode::InvalidInput.because("a recording needs samples, and a rate above 0"));
        }
        let mut marks = Marks::default();
        let own_runs = self.runs_of_source(seconds(self.samples));
        // The file knows which of these markers stand for a pause.
        let is_settled = |one: &&Annotation| own_runs.is_some() && one.text.starts_with("New Segment/");
        let annotations = Vec::from_iter(self.annotations.iter().filter(|one| !is_settled(one)));
        let whole = own_runs.unwrap_or_else(|| vec![Run { start_s: 0.0, duration_s: seconds(self.samples) }]);
        let clock = Clock::of(&whole);
        for Annotation { start_s, duration_s, text, channels } in annotations {
            let (start_s, duration_s) = clock.span_s(*start_s, *duration_s);
            if channels.is_empty() {
                marks.note(start_s, duration_s, text);
            }
            channels.iter().for_each(|channel| marks.note_for_channel(start_s, duration_s, text, channel));
        }
        for (name, changes) in &self.tracks {
            let breaks = |&&(_, before, now): &&_| Track::named(name).is_some_and(|track| track.breaks(before, now));
            changes.iter().filter(breaks).for_each(|&(sample, ..)| marks.split_at(clock.time_s(seconds(sample))));
        }
        if self.constant_samples >= FEWEST_PADDING_SAMPLES {
            marks.note_constant_end(seconds(self.constant_samples));
        }

        let marked = marks.apply(&whole, self.rate_hz)?;
        let span = |from_s: f64, to_s: f64| [from_s, to_s].map(|time_s| (time_s * self.rate_hz).round() as u64);
        let runs = Vec::from_iter(marked.kept.iter().map(|piece| piece.run));
        let holes = marked.holes.into_iter().map(|hole| (hole.channel, span(hole.stored_s.start, hole.stored_s.end)));
        Ok(MarksAnswer {
            spans: marked
                .kept
                .iter()
                .map(|piece| span(piece.stored_s, piece.stored_s + piece.run.duration_s))
                .collect(),
            holes: holes.collect(),
            stages: marked.stages,
            warnings: marked.warnings.into_iter().chain(gaps_warning(&runs)).collect(),
            runs,
        })
    }
}
