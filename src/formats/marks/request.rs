//! The rule for marks, for a caller that holds the samples itself. The Python client asks this way about an MNE `Raw`.

use serde::{Deserialize, Serialize};

use super::{FEWEST_PADDING_SAMPLES, Marks, Track, gaps_warning};
use crate::recording::{Run, StageSpan};
use crate::{ErrorCode, Result, Warning};

/// A sample of an event track, the value before it and its own.
type Change = (u64, f64, f64);

/// A recording without gaps, and what it has of marks.
#[derive(Deserialize)]
pub(crate) struct MarksRequest {
    rate_hz: f64,
    samples: u64,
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
    pub(crate) fn answer(&self) -> Result<MarksAnswer> {
        let seconds = |samples: u64| samples as f64 / self.rate_hz;
        if !(seconds(self.samples).is_finite() && seconds(self.samples) > 0.0) {
            return Err(ErrorCode::InvalidInput.because("a recording needs samples, and a rate above 0"));
        }
        let mut marks = Marks::default();
        for Annotation { start_s, duration_s, text, channels } in &self.annotations {
            if channels.is_empty() {
                marks.note(*start_s, *duration_s, text);
            }
            channels.iter().for_each(|channel| marks.note_for_channel(*start_s, *duration_s, text, channel));
        }
        for (name, changes) in &self.tracks {
            let breaks = |&&(_, before, now): &&_| Track::named(name).is_some_and(|track| track.breaks(before, now));
            changes.iter().filter(breaks).for_each(|&(sample, ..)| marks.split_at(seconds(sample)));
        }
        if self.constant_samples >= FEWEST_PADDING_SAMPLES {
            marks.note_constant_end(seconds(self.constant_samples));
        }

        let marked = marks.apply(&[Run { start_s: 0.0, duration_s: seconds(self.samples) }], self.rate_hz)?;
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
