//! What is left of a recording's runs once seams divide them and bad spans are taken out.

use std::ops::Range;

use crate::recording::{Run, StageSpan};

/// EEGLAB puts a seam halfway between two samples. With this much, rounding errors cannot move it to the earlier one.
const ROUNDS_DOWN_BELOW: f64 = 0.4;

/// A run that is kept, and where its samples start among the stored ones.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Kept {
    pub run: Run,
    pub stored_s: f64,
}

/// Samples of one channel that count as missing.
pub(in crate::formats) struct Hole {
    pub channel: String,
    pub stored_s: Range<f64>,
}

/// Converts between the recording's time, which counts the gaps, and stored time, which has the runs back to back.
pub(in crate::formats) struct Clock(Vec<Kept>);

impl Clock {
    pub fn of(runs: &[Run]) -> Self {
        let place = |next_s: &mut f64, &run: &Run| {
            Some(Kept { run, stored_s: std::mem::replace(next_s, *next_s + run.duration_s) })
        };
        Self(runs.iter().scan(0.0, place).collect())
    }

    /// The recording's time of a stored time.
    pub fn time_s(&self, stored_s: f64) -> f64 {
        let begun = self.0.partition_point(|piece| piece.stored_s <= stored_s + 1e-9);
        self.0[..begun].last().map_or(stored_s, |piece| piece.run.start_s + stored_s - piece.stored_s)
    }

    /// The start and duration, in the recording's time, of a span of stored time.
    pub fn span_s(&self, stored_s: f64, duration_s: f64) -> (f64, f64) {
        // A span that ends at a gap does not reach over it.
        const INSIDE_S: f64 = 1e-7;
        let start_s = self.time_s(stored_s);
        let end_s = self.time_s(stored_s + duration_s - INSIDE_S) + INSIDE_S;
        (start_s, if end_s - start_s > duration_s + INSIDE_S { end_s - start_s } else { duration_s })
    }

    /// A time within a gap gives the stored time of that gap.
    pub(super) fn stored_s(&self, time_s: f64) -> f64 {
        let begun = self.0.partition_point(|piece| piece.run.start_s <= time_s);
        self.0[..begun]
            .last()
            .map_or(0.0, |piece| piece.stored_s + (time_s - piece.run.start_s).min(piece.run.duration_s))
    }

    /// The number of stored samples before a time.
    fn sample(&self, time_s: f64, rate_hz: f64) -> u64 {
        (self.stored_s(time_s) * rate_hz - ROUNDS_DOWN_BELOW).ceil() as u64
    }
}

/// The seams in order: the samples before each, and the seconds that were taken out up to and at it.
pub(super) struct Removals {
    seams: Vec<(u64, f64)>,
    rate_hz: f64,
}

impl Removals {
    pub fn new(seams: &[(f64, f64)], clock: &Clock, rate_hz: f64) -> Self {
        let mut seams = Vec::from_iter(seams.iter().map(|&(time_s, lost_s)| (clock.sample(time_s, rate_hz), lost_s)));
        // Time counts from the first sample, whatever was taken out before it.
        seams.retain(|&(at, _)| at > 0);
        // A sidecar may repeat the file's own marks.
        seams.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        seams.dedup_by_key(|&mut (at, _)| at);
        let mut total_s = 0.0;
        for (_, lost_s) in &mut seams {
            total_s += *lost_s;
            *lost_s = total_s;
        }
        Self { seams, rate_hz }
    }

    /// The seconds that were taken out before a sample.
    fn before(&self, sample: u64) -> f64 {
        self.seams[..self.seams.partition_point(|&(at, _)| at <= sample)].last().map_or(0.0, |&(_, total_s)| total_s)
    }

    /// The span on a clock that counts the time that was taken out.
    pub fn moved(&self, span: StageSpan, clock: &Clock) -> StageSpan {
        let [first, end] = [span.start_s, span.start_s + span.duration_s].map(|time| clock.sample(time, self.rate_hz));
        let (early_s, late_s) = (self.before(first), self.before(end.saturating_sub(1).max(first)));
        StageSpan { start_s: span.start_s + early_s, duration_s: span.duration_s + (late_s - early_s), ..span }
    }
}

pub(super) fn kept(runs: &[Run], bad: &[Range<f64>], removals: &Removals, clock: &Clock, rate_hz: f64) -> Vec<Kept> {
    let spans = bad.iter().map(|span| clock.sample(span.start, rate_hz)..clock.sample(span.end, rate_hz));
    let mut cuts = Vec::from_iter(spans.chain(removals.seams.iter().map(|&(at, _)| at..at)));
    cuts.sort_by_key(|cut| cut.start);
    let mut cuts = cuts.into_iter().peekable();
    let mut kept = Vec::with_capacity(runs.len());
    let mut free_from = 0;
    for &Kept { run, stored_s } in &clock.0 {
        let [first, end] = [stored_s, stored_s + run.duration_s].map(|time_s| (time_s * rate_hz).round() as u64);
        let mut keep = |samples: Range<u64>| {
            let skipped_s = (samples.start - first) as f64 / rate_hz;
            let is_whole = samples == (first..end);
            let duration_s = if is_whole { run.duration_s } else { (samples.end - samples.start) as f64 / rate_hz };
            let start_s = run.start_s + skipped_s + removals.before(samples.start);
            kept.push(Kept { run: Run { start_s, duration_s }, stored_s: stored_s + skipped_s });
        };
        free_from = free_from.max(first);
        while let Some(cut) = cuts.next_if(|cut| cut.start < end) {
            if free_from < cut.start {
                keep(free_from..cut.start);
            }
            free_from = free_from.max(cut.end);
        }
        if free_from < end {
            keep(free_from..end);
        }
    }
    kept
}
