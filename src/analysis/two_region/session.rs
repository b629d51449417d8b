//! One recording's way through its epochs.

use super::dealing::Dealer;
use super::epoch::{AnalyzedEpochs, EpochAnalyzer, Epochs};
use super::exponents::{DEFAULT_EPOCH_S, fit_ranges, fitted_ranges};
use super::summary::RunningSummary;
use crate::analysis::context::Context;
use crate::engine::default_windows;
use crate::prepare::PAPERS_RATE_HZ;
use crate::prepare::timeline::{self, Stretch};
use crate::recording::{Header, Recording};
use crate::result::{Analysis, Epoch, Figures, TwoRegion};
use crate::settings::{Preset, Settings};
use crate::{Engine, Error, ErrorCode, Result};

/// A shorter epoch has under four windows at the sizes that α2 needs.
const SHORTEST_EPOCH_S: f64 = 4.0;
/// A low-pass corner under this cuts into the activity that α1 measures.
const LOWEST_UNFILTERED_HZ: f64 = 70.0;

/// The analysis of one recording, which may still be growing.
///
/// Every call takes the same recording. Between calls it may gain samples and runs, and may forget the samples before
/// [`EpochSession::needed_from`]. The result does not depend on how the samples arrived.
pub(crate) struct EpochSession {
    engine: Engine,
    pub(super) context: Context,
    pub(super) analyzer: EpochAnalyzer,
    /// In samples of the main channel.
    pub(super) epoch_len: u64,
    /// Where the last analysed epoch ended.
    done_until: u64,
    tally: RunningSummary,
}

impl EpochSession {
    pub(in crate::analysis) fn new(engine: &Engine, header: &Header, mut context: Context) -> Result<Self> {
        context.resample_to(PAPERS_RATE_HZ)?;
        warn_of_the_chain(&mut context, header);
        let epoch_s = context.settings.epoch_s.unwrap_or(DEFAULT_EPOCH_S);
        let epoch_len = (epoch_s * context.source.rate_hz).round() as u64;
        let analyzer = EpochAnalyzer::new(header, &context, epoch_len)?;
        let tally = RunningSummary::new(header, &context.selection.chosen);
        Ok(Self { engine: engine.clone(), context, analyzer, epoch_len, done_until: 0, tally })
    }

    /// Analyses up to `most` of the whole epochs that have not been analysed yet.
    pub fn advance(&mut self, recording: &dyn Recording, most: usize) -> Result<Vec<Epoch>> {
        let waiting: Vec<Stretch> = self.waiting(recording.header()).take(most).collect();
        self.analyze(recording, &waiting)
    }

    /// Analyses the remaining epochs and sums up. The result holds no epoch that [`EpochSession::advance`] has returned.
    pub fn finish(mut self, id: &str, recording: &dyn Recording) -> Result<Analysis> {
        let header = recording.header();
        let stretches = self.stretches(header);
        let mut epochs = self.advance(recording, usize::MAX)?;
        if self.tally.epochs() == 0 {
            epochs = self.analyze_short_recording(recording, &stretches)?;
        }
        let Self { mut context, tally, .. } = self;
        context.source.duration_s = stretches.iter().map(Stretch::len).sum::<u64>() as f64 / context.source.rate_hz;
        warn_of_a_short_fit(&mut context);
        let figures = Box::new(TwoRegion {
            epochs,
            summary: tally.into_summary(context.settings.notch_hz, &mut context.warnings),
        });
        let figures = match context.settings.preset {
            Preset::TwoRegion2005 => Figures::TwoRegion2005(figures),
            _ => Figures::TwoRegion(figures),
        };
        Ok(context.into_analysis(id, header, figures))
    }

    /// The channels that are read, each with the first of its samples that a later call may need.
    pub fn needed_from(&self, header: &Header) -> impl Iterator<Item = (usize, u64)> {
        let received = header.channels[self.context.main_channel].samples;
        let unfinished = received.saturating_sub(self.epoch_len).max(self.done_until);
        let next = self.uncut(header).next().map_or(unfinished, |epoch| epoch.samples.start);
        // A recording that ends before its first epoch does is analysed from its start.
        let first = match &self.stretches(header)[..] {
            [only] if self.tally.epochs() == 0 => only.samples.start,
            _ => next,
        };
        self.first_samples(header, first)
    }

    /// The channels that are read, each with its sample at the time of the main channel's `sample`.
    pub(super) fn first_samples(&self, header: &Header, sample: u64) -> impl Iterator<Item = (usize, u64)> {
        let loader = &self.analyzer.loader;
        loader.channels().iter().map(move |&channel| (channel, loader.first_sample(&header.channels[channel], sample)))
    }

    /// The whole epochs that have not been analysed yet.
    fn waiting(&self, header: &Header) -> impl Iterator<Item = Stretch> {
        self.uncut(header).take_while(|epoch| self.analyzer.loader.is_complete(header, epoch))
    }

    fn stretches(&self, header: &Header) -> Vec<Stretch> {
        timeline::stretches(header, self.context.main_channel, &self.context.settings)
    }

    /// The epochs of the main channel from [`EpochSession::done_until`] on.
    fn uncut(&self, header: &Header) -> impl Iterator<Item = Stretch> {
        let (len, rate_hz) = (self.epoch_len, self.context.source.rate_hz);
        self.stretches(header).into_iter().flat_map(move |stretch| {
            let done = self.done_until.saturating_sub(stretch.samples.start) / len;
            (done..stretch.len() / len).map(move |nth| stretch.part(nth * len..(nth + 1) * len, rate_hz))
        })
    }

    /// Analyses epochs without counting them in the summary.
    pub(super) fn deal(&self, recording: &dyn Recording, epochs: Epochs<'_>) -> Result<Vec<AnalyzedEpochs>> {
        Dealer { analyzer: &self.analyzer, engine: &self.engine, recording }.analyze(epochs)
    }

    fn analyze(&mut self, recording: &dyn Recording, epochs: &[Stretch]) -> Result<Vec<Epoch>> {
        let jobs = self.deal(recording, Epochs { stretches: epochs, first_number: Some(self.tally.epochs()) })?;
        let mut analyzed = Vec::with_capacity(epochs.len());
        for job in jobs {
            self.context.usage.add(job.usage);
            self.tally.add(&job.epochs, &job.line_noise);
            analyzed.extend(job.epochs);
        }
        self.done_until = epochs.last().map_or(self.done_until, |epoch| epoch.samples.end);
        Ok(analyzed)
    }

    fn analyze_short_recording(&mut self, recording: &dyn Recording, stretches: &[Stretch]) -> Result<Vec<Epoch>> {
        let (header, rate_hz) = (recording.header(), self.context.source.rate_hz);
        let longest = stretches.iter().map(Stretch::len).max().unwrap_or(0);
        let (seconds, epoch_s) = (longest as f64 / rate_hz, self.epoch_len as f64 / rate_hz);
        if stretches.len() != 1 || seconds < SHORTEST_EPOCH_S {
            return Err(too_short(&self.context.settings, stretches.len(), seconds, epoch_s));
        }
        self.analyzer = EpochAnalyzer::new(header, &self.context, longest)?;
        if longest >= self.epoch_len || !self.analyzer.loader.is_complete(header, &stretches[0]) {
            return Err(ErrorCode::InvalidInput.because("the channels do not all cover the same time"));
        }
        self.context.settings.epoch_s = Some(seconds);
        self.context.warn(
            "short_epoch",
            format!("the recording is analysed as one epoch of {seconds:.3} s, not {epoch_s:.0} s"),
        );
        self.analyze(recording, stretches)
    }
}

fn too_short(settings: &Settings, stretches: usize, longest_s: f64, epoch_s: f64) -> Error {
    let cut = if settings.start_s.is_some() || settings.duration_s.is_some() {
        " within `start_s` and `duration_s`"
    } else {
        ""
    };
    let preset = settings.preset;
    ErrorCode::TooShort.because(if stretches > 1 {
        format!("the longest stretch between gaps{cut} is {longest_s:.2} s; {preset} needs {epoch_s:.0} s (`epoch_s`)")
    } else {
        format!("the recording has {longest_s:.2} s of signal{cut}; {preset} needs at least {SHORTEST_EPOCH_S} s")
    })
}

fn warn_of_a_short_fit(context: &mut Context) {
    let (settings, rate_hz) = (&context.settings, context.source.analysis_rate_hz);
    let (fitted, wanted) = (fitted_ranges(settings, rate_hz)[1][1], fit_ranges(settings.preset, rate_hz)[1][1]);
    if !default_windows(fitted + 1, wanted).is_empty() {
        context.warn("short_fit_range", format!("α2 is fitted up to windows of {fitted} samples only, not {wanted}"));
    }
}

/// α1 measures activity from about 20 Hz up, which the recording chain shapes.
fn warn_of_the_chain(context: &mut Context, header: &Header) {
    let lowest_hz =
        context.selection.chosen.iter().map(|&channel| header.channels[channel].rate_hz).fold(f64::MAX, f64::min);
    if lowest_hz < PAPERS_RATE_HZ {
        let message =
            format!("the source rate of {lowest_hz:.1} Hz is under 250 Hz, so α1 is not comparable with the papers'");
        context.warn("rate_below_250", message);
    }
    if let Some(corner_hz) = context.source.low_pass_hz.filter(|&corner_hz| corner_hz < LOWEST_UNFILTERED_HZ) {
        context.warn("low_pass", format!("the recording was low-pass filtered at {corner_hz} Hz, which raises α1"));
    }
}
