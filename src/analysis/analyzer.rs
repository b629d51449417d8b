//! The way into every preset.

use std::sync::Arc;

use super::context::{Context, Scorer};
use super::description::Work;
use super::two_region::{EpochSession, SlidingWindow};
use super::whole::WholeAnalysis;
use crate::prepare::selection::Referencing;
use crate::recording::{Header, Recording};
use crate::result::Analysis;
use crate::settings::Settings;
use crate::{Engine, ErrorCode, Limits, Result};

/// Analyses recordings. Clones share one engine, and any number of threads may use one at once.
#[derive(Clone)]
pub struct Analyzer {
    pub(crate) engine: Engine,
    pub(crate) limits: Limits,
    scorer: Option<Scorer>,
}

impl Analyzer {
    /// An analyser with the default limits.
    pub fn new(engine: Engine) -> Self {
        Self { engine, limits: Limits::default(), scorer: None }
    }

    /// The same with other limits.
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// The same, passing each result through `scorer`.
    pub(crate) fn with_scorer(self, scorer: impl Fn(&mut Analysis) + Send + Sync + 'static) -> Self {
        Self { scorer: Some(Arc::new(scorer)), ..self }
    }

    /// Analyses one recording on the threads of the current rayon pool. The result carries `id`.
    pub fn analyze(&self, id: &str, recording: &dyn Recording, settings: &Settings) -> Result<Analysis> {
        let header = recording.header();
        let whole =
            || self.context(header, settings).map(|context| WholeAnalysis::new(&self.engine, recording, context));
        match settings.preset.description().work {
            Work::Epochs => self.epoch_session(header, settings)?.finish(id, recording),
            Work::Whole(analyze) => {
                let mut whole = whole()?;
                let figures = analyze(&mut whole)?;
                Ok(whole.context.into_analysis(id, header, figures))
            }
            Work::Parts(analyze) => {
                let mut parts = analyze(&mut whole()?)?
                    .into_iter()
                    .map(|(context, figures)| context.into_analysis(id, header, figures));
                let first = parts.next().ok_or_else(|| ErrorCode::Internal.because("the preset gave no result"))?;
                Ok(Analysis { others: parts.collect(), ..first })
            }
        }
    }

    /// Starts an epoch preset on a recording that may still be growing.
    pub(crate) fn epoch_session(&self, header: &Header, settings: &Settings) -> Result<EpochSession> {
        EpochSession::new(&self.engine, header, self.context(header, settings)?)
    }

    /// Starts to follow a live recording, with an epoch every `step_s` seconds.
    pub(crate) fn sliding_window(&self, header: &Header, settings: &Settings, step_s: f64) -> Result<SlidingWindow> {
        let rules = [
            (settings.preset.has_epochs(), "a sliding window needs one of the two-region presets"),
            (
                settings.start_s.or(settings.duration_s).is_none(),
                "`start_s` and `duration_s` do not apply to live samples",
            ),
            ((0.1..=600.0).contains(&step_s), "`step_s` must be 0.1 to 600 seconds"),
        ];
        if let Some((_, rule)) = rules.iter().find(|(holds, _)| !holds) {
            return Err(ErrorCode::InvalidSettings.because(*rule));
        }
        Ok(SlidingWindow::new(self.epoch_session(header, settings)?, step_s))
    }

    /// The channels whose samples an analysis would read, in order. It fails as the analysis would on this header.
    pub(crate) fn channels_read(&self, header: &Header, settings: &Settings) -> Result<Vec<usize>> {
        let selection = self.context(header, settings)?.selection;
        let mut channels = selection.chosen;
        if let Referencing::Channel(reference) = selection.reference {
            channels.insert(channels.partition_point(|&channel| channel < reference), reference);
        }
        Ok(channels)
    }

    fn context(&self, header: &Header, settings: &Settings) -> Result<Context> {
        settings.check(&self.limits)?;
        let rules = settings.preset.description().channel_rules(settings);
        Context::new(header, settings.with_defaults(), rules, &self.limits, self.scorer.clone())
    }
}
