//! An epoch that slides along a live recording.

use super::epoch::Epochs;
use super::session::EpochSession;
use crate::prepare::timeline::Stretch;
use crate::recording::{Header, Recording};
use crate::result::{Epoch, LeftOut, Source, Timing};
use crate::settings::Settings;
use crate::{BackendKind, Result, Warning};

/// Analyses a window of the recording's last run at every step. Each equals the epoch that `--start` would cut there.
pub(crate) struct SlidingWindow {
    session: EpochSession,
    step_s: f64,
    /// The run being followed, in samples of the main channel.
    run: Stretch,
    /// The next window starts this many steps into the run. While it is negative, the window is still filling.
    next: i64,
}

/// One step's outcome.
pub(crate) struct Update {
    pub end_s: f64,
    /// The window's figures, or the seconds of signal that it still lacks.
    pub epoch: Result<Epoch, f64>,
    pub backend: Option<BackendKind>,
    pub timing: Timing,
}

/// What holds for every update.
pub(crate) struct Preamble {
    pub settings: Settings,
    pub source: Source,
    pub left_out: Vec<LeftOut>,
    pub warnings: Vec<Warning>,
}

impl SlidingWindow {
    pub(in crate::analysis) fn new(session: EpochSession, step_s: f64) -> Self {
        Self { session, step_s, run: Stretch { start_s: f64::NAN, samples: 0..0 }, next: 0 }
    }

    pub fn preamble(&self, header: &Header) -> Preamble {
        let context = &self.session.context;
        let left_out = |(index, reason): &(usize, String)| LeftOut {
            name: header.channels[*index].name.clone(),
            index: *index as u32,
            reason: reason.clone(),
        };
        Preamble {
            settings: context.settings.clone(),
            source: context.source.clone(),
            left_out: context.selection.left_out.iter().map(left_out).collect(),
            warnings: header.warnings.iter().chain(&context.warnings).cloned().collect(),
        }
    }

    /// Takes up to `most` of the steps that the samples allow. Take them all before the recording gains a run.
    pub fn advance(&mut self, recording: &dyn Recording, most: usize) -> Result<Vec<Update>> {
        let header = recording.header();
        self.follow(header);
        let (rate_hz, len) = (self.session.context.source.rate_hz, self.session.epoch_len as i64);
        let mut updates = Vec::new();
        while updates.len() < most && self.offset() + len <= self.run.len() as i64 {
            let (offset, end) = (self.offset(), (self.offset() + len) as u64);
            let end_s = self.run.start_s + end as f64 / rate_hz;
            let (backend, timing) = (None, Timing::default());
            let mut update = Update { end_s, epoch: Err(-offset as f64 / rate_hz), backend, timing };
            if offset >= 0 {
                let window = self.run.part(offset as u64..end, rate_hz);
                if !self.session.analyzer.loader.is_complete(header, &window) {
                    break;
                }
                let window = Epochs { stretches: &[window], first_number: None };
                let mut analyzed = self.session.deal(recording, window)?.pop().unwrap_or_default();
                update.epoch = analyzed.epochs.pop().ok_or(0.0);
                (update.backend, update.timing) = (analyzed.usage.backend, analyzed.usage.timing());
            }
            updates.push(update);
            self.next += 1;
        }
        Ok(updates)
    }

    /// The channels that are read, each with the first of its samples that a later step may need.
    pub fn needed_from(&self, header: &Header) -> impl Iterator<Item = (usize, u64)> {
        // A gap may come before the next window does, and the run after it starts where the samples end now.
        let offset = (self.offset().max(0) as u64).min(self.run.len());
        self.session.first_samples(header, self.run.samples.start + offset)
    }

    fn follow(&mut self, header: &Header) {
        let Some((last, earlier)) = header.runs.split_last() else { return };
        let main = &header.channels[self.session.context.main_channel];
        let first = (earlier.iter().map(|run| run.duration_s).sum::<f64>() * main.rate_hz).round() as u64;
        if last.start_s != self.run.start_s {
            let window_s = self.session.epoch_len as f64 / main.rate_hz;
            self.next = 1 - (window_s / self.step_s - 0.01).ceil().max(1.0) as i64;
        }
        self.run = Stretch { start_s: last.start_s, samples: first..main.samples.max(first) };
    }

    /// Where the next window starts in the run.
    fn offset(&self) -> i64 {
        (self.next as f64 * self.step_s * self.session.context.source.rate_hz).round() as i64
    }
}
