//! Where a command's recordings are analysed.

use std::path::Path;

use super::options::ComputeOptions;
use crate::formats::{self, ReadOptions};
use crate::recording::Recording;
use crate::result::Analysis;
use crate::settings::Settings;
use crate::{Analyzer, Limits, Result};

#[derive(Clone, Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct RunnerOptions {
    #[command(flatten)]
    pub compute: ComputeOptions,
}

/// Analyses recordings for any number of threads at once.
pub(super) struct Runner {
    analyzer: Analyzer,
}

impl Runner {
    pub fn new(options: &RunnerOptions, limits: Limits) -> Result<Self> {
        Ok(Self { analyzer: options.compute.analyzer(limits)? })
    }

    pub fn analyze(&self, id: &str, recording: &dyn Recording, settings: &Settings) -> Result<Analysis> {
        self.analyzer.analyze(id, recording, settings)
    }

    /// Every error names the file.
    pub fn analyze_file(&self, path: &Path, reading: &ReadOptions, settings: &Settings) -> Result<Analysis> {
        let id = path.display().to_string();
        let outcome = formats::open(path, reading).and_then(|recording| self.analyze(&id, &*recording, settings));
        outcome.map_err(|error| if error.message.starts_with(&id) { error } else { error.within(&id) })
    }
}
