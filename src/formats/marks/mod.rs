//! The one rule for annotations, markers and events: which end a run, which spoil samples, and which are sleep stages.
//!
//! A reader passes every mark to [`Marks::note`], and keeps no rule of its own. The marks' text goes no further.

mod meaning;
mod pieces;
mod scoring;
mod tracks;

use std::ops::Range;

use meaning::Meaning;
pub(super) use pieces::{Clock, Hole, Kept};
use scoring::Candidate;
pub(super) use tracks::Track;

use super::stage_marks::{self, StageMark};
use crate::recording::{Run, StageSpan};
use crate::{ErrorCode, Result, Warning};

/// Bounds the memory. A day with a mark every second has a tenth as many.
const MOST_MARKS: usize = 1 << 20;
/// Fewer equal samples at the end of every signal may be chance.
pub(super) const FEWEST_PADDING_SAMPLES: u64 = 10;

/// A recording's marks. Times are seconds on the clock of its runs; see [`Clock`] for marks that count samples.
#[derive(Default)]
pub(super) struct Marks {
    /// Each place where two pieces were joined, and the seconds that were taken out there.
    seams: Vec<(f64, f64)>,
    bad: Vec<Range<f64>>,
    /// Bad spans of one channel, by its name.
    holes: Vec<(String, Range<f64>)>,
    candidates: Vec<Candidate>,
    has_other_events: bool,
    /// For how long every signal holds its last value.
    constant_end_s: f64,
}

/// What the marks make of a recording.
pub(super) struct Marked {
    pub kept: Vec<Kept>,
    pub holes: Vec<Hole>,
    pub stages: Vec<StageSpan>,
    pub warnings: Vec<Warning>,
}

impl Marks {
    /// Takes a mark that is about all channels. `duration_s` is 0 for one that has no length.
    pub fn note(&mut self, start_s: f64, duration_s: f64, text: &str) {
        // This is how MNE writes a mark's channel where a format has no place for it.
        match text.split_once("@@") {
            Some((text, channel)) => self.note_for_channel(start_s, duration_s, text, channel),
            None => self.add(start_s, duration_s, text, None),
        }
    }

    /// Takes a mark that is about the channel with this name.
    pub fn note_for_channel(&mut self, start_s: f64, duration_s: f64, text: &str, channel: &str) {
        self.add(start_s, duration_s, text, Some(channel));
    }

    /// Ends a run, for a reason that is no mark with a text.
    pub fn split_at(&mut self, time_s: f64) {
        if !self.is_overfull() {
            self.seams.push((time_s, 0.0));
        }
    }

    /// Ends a run after every `step_s` seconds of samples.
    pub fn split_every(&mut self, step_s: f64, runs: &[Run]) {
        let (clock, total_s) = (Clock::of(runs), runs.iter().map(|run| run.duration_s).sum::<f64>());
        (1..(total_s / step_s).ceil() as u64)
            .take(MOST_MARKS + 1)
            .for_each(|piece| self.split_at(clock.time_s(piece as f64 * step_s)));
    }

    /// Says that no signal changes in the last `seconds`, as when a writer fills up its last record.
    pub fn note_constant_end(&mut self, seconds: f64) {
        self.constant_end_s = seconds;
    }

    /// Leaves out stored samples that are no signal.
    pub fn leave_out(&mut self, span_s: Range<f64>) {
        self.bad.push(span_s);
    }

    fn is_overfull(&self) -> bool {
        self.seams.len() + self.bad.len() + self.holes.len() + self.candidates.len() > MOST_MARKS
    }

    fn add(&mut self, start_s: f64, duration_s: f64, text: &str, channel: Option<&str>) {
        if !start_s.is_finite() || self.is_overfull() {
            return;
        }
        let duration_s = if (start_s + duration_s).is_finite() { duration_s.max(0.0) } else { 0.0 };
        let span_s = start_s..start_s + duration_s;
        match (Meaning::of(text), channel) {
            (Meaning::Seam, _) => self.split_at(start_s),
            (Meaning::Removal, _) => self.seams.push((start_s, duration_s)),
            (Meaning::Bad, None) => self.leave_out(span_s),
            (Meaning::Bad, Some(channel)) => self.holes.push((channel.trim().to_owned(), span_s)),
            (Meaning::Other, _) => match Candidate::new(start_s, duration_s, text) {
                Some(candidate) => self.candidates.push(candidate),
                None => self.has_other_events = true,
            },
        }
    }

    /// Moves every mark by `seconds`.
    pub fn delay(&mut self, seconds: f64) {
        let spans = self.bad.iter_mut().chain(self.holes.iter_mut().map(|(_, span)| span));
        let times = spans.flat_map(|span| [&mut span.start, &mut span.end]);
        let times = times.chain(self.seams.iter_mut().map(|(time_s, _)| time_s));
        times.chain(self.candidates.iter_mut().map(|one| &mut one.mark.start_s)).for_each(|time_s| *time_s += seconds);
    }

    pub fn has_breaks(&self) -> bool {
        !(self.seams.is_empty() && self.bad.is_empty())
    }

    /// The marks that score sleep.
    pub fn stage_marks(&self) -> Vec<StageMark> {
        scoring::scored(&self.candidates, self.has_other_events)
    }

    /// Cuts `runs` at whole samples of `rate_hz`.
    pub fn apply(&self, runs: &[Run], rate_hz: f64) -> Result<Marked> {
        if self.is_overfull() {
            return Err(
                ErrorCode::LimitExceeded.because(format!("more than {MOST_MARKS} breaks and stages are marked"))
            );
        }
        let clock = Clock::of(runs);
        let removals = pieces::Removals::new(&self.seams, &clock, rate_hz);
        let total_s = |runs: &mut dyn Iterator<Item = &Run>| runs.map(|run| run.duration_s).sum::<f64>();
        let stored_s = total_s(&mut runs.iter());
        let end_s = runs.last().map_or(0.0, |run| run.start_s + run.duration_s);
        // A mark knows best where padding starts, and a recording that is mostly constant is flat, not padded.
        let is_end_marked = self.bad.iter().any(|span| span.start < end_s && (end_s - span.end) * rate_hz < 1.0);
        let padding_s = if is_end_marked || self.constant_end_s * 2.0 >= stored_s { 0.0 } else { self.constant_end_s };
        let padding = (padding_s > 0.0).then(|| clock.time_s(stored_s - padding_s)..end_s);
        let bad = Vec::from_iter(self.bad.iter().cloned().chain(padding));
        let kept = pieces::kept(runs, &bad, &removals, &clock, rate_hz);
        if kept.is_empty() {
            return Err(ErrorCode::TooShort.because("annotations mark all of the recording as bad"));
        }

        let mut warnings = Vec::new();
        let marked_s = stored_s - padding_s - total_s(&mut kept.iter().map(|piece| &piece.run));
        if marked_s * rate_hz > 0.5 {
            let message = format!("{marked_s:.2} s that are marked as bad or as not recorded are left out");
            warnings.push(Warning::new("bad_spans", message));
        }
        if padding_s > 0.0 {
            let message = format!("no signal changes in the last {padding_s:.2} s, which are left out as padding");
            warnings.push(Warning::new("padding", message));
        }
        let hole = |(channel, span_s): &(String, Range<f64>)| Hole {
            channel: channel.clone(),
            stored_s: clock.stored_s(span_s.start)..clock.stored_s(span_s.end),
        };
        let stages = stage_marks::spans(self.stage_marks(), end_s).into_iter().map(|span| removals.moved(span, &clock));
        Ok(Marked { stages: stages.collect(), holes: self.holes.iter().map(hole).collect(), warnings, kept })
    }
}

pub(super) fn gaps_warning(runs: &[Run]) -> Option<Warning> {
    let message = || format!("the recording is in {} runs; no window crosses a gap", runs.len());
    (runs.len() > 1).then(|| Warning::new("gaps", message()))
}
