//! The presets: from a recording, through the engine, to exponents and indices. Nothing here touches a file or socket.

mod classic;
mod context;
pub(crate) mod fit;
mod long_range;
mod sleep;
pub(crate) mod two_region;
mod whole;

use std::sync::Arc;

use crate::prepare::selection::Referencing;
use crate::recording::{Header, Recording};
use crate::result::Analysis;
use crate::settings::{Preset, Settings};
use crate::{Engine, Limits, Result};
pub(crate) use whole::SAMPLES_AT_ONCE;
use whole::Whole;

/// Adds to a finished result, as a cohort model does with its scores.
type Scorer = Arc<dyn Fn(&mut Analysis) + Send + Sync>;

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

    /// The channels whose samples an analysis would read, in order. It fails as the analysis would on this header.
    pub(crate) fn channels_read(&self, header: &Header, settings: &Settings) -> Result<Vec<usize>> {
        let selection = context::Context::new(header, settings, self)?.selection;
        let mut channels = selection.chosen;
        if let Referencing::Channel(reference) = selection.reference {
            channels.insert(channels.partition_point(|&channel| channel < reference), reference);
        }
        Ok(channels)
    }

    /// Analyses one recording on the threads of the current rayon pool. The result carries `id`.
    pub fn analyze(&self, id: &str, recording: &dyn Recording, settings: &Settings) -> Result<Analysis> {
        match settings.preset {
            Preset::TwoRegion | Preset::TwoRegion2005 => {
                two_region::Session::new(self, recording.header(), settings)?.finish(id, recording)
            }
            Preset::Classic | Preset::Envelope => classic::analyze(id, Whole::new(self, recording, settings)?),
            Preset::LongRange => long_range::analyze(id, Whole::new(self, recording, settings)?),
            Preset::Sleep => sleep::analyze(id, Whole::new(self, recording, settings)?, recording.header()),
        }
    }
}
