//! Where a command's recordings are analysed.

use std::path::Path;

use super::options::ComputeOptions;
use super::spelling::{in_flags, of_file};
use crate::formats::{self, ReadOptions};
use crate::recording::Recording;
use crate::result::Analysis;
use crate::service::{Client, ClientOptions};
use crate::settings::Settings;
use crate::{Analyzer, BackendKind, ErrorCode, Limits, Result};

#[derive(Clone, clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct RunnerOptions {
    #[command(flatten)]
    pub compute: ComputeOptions,
    #[command(flatten)]
    pub client: ClientOptions,
}

/// Analyses recordings for any number of threads at once.
///
/// An error is `Unavailable` or `Unauthenticated` only when the trouble is not the recording's own.
pub(super) enum Runner {
    Here(Analyzer),
    Remote(Box<Client>),
}

impl Runner {
    pub fn new(options: &RunnerOptions, limits: Limits) -> Result<Self> {
        options.compute.start_threads()?;
        if options.client.servers.is_empty() {
            return options.compute.open(limits).map(Self::Here);
        }
        if options.compute.model.is_some() {
            return Err(ErrorCode::InvalidSettings.because("--model belongs on the server: eegdfa serve --model FILE"));
        }
        Ok(Self::Remote(Box::new(Client::new(&options.client, limits).map_err(in_flags)?)))
    }

    pub fn has_gpu(&self) -> bool {
        matches!(self, Self::Here(analyzer) if analyzer.engine.backend() == BackendKind::Gpu)
    }

    /// Whether a thread mostly waits, for a GPU or a server, so that more threads than cores pay.
    pub fn waits(&self) -> bool {
        self.has_gpu() || matches!(self, Self::Remote(_))
    }

    pub fn analyze(&self, id: &str, recording: &dyn Recording, settings: &Settings) -> Result<Analysis> {
        match self {
            Self::Here(analyzer) => analyzer.analyze(id, recording, settings),
            Self::Remote(client) => client.analyze(id, recording, settings),
        }
    }

    /// Every error names the file.
    pub fn analyze_file(&self, path: &Path, reading: &ReadOptions, settings: &Settings) -> Result<Analysis> {
        let id = path.display().to_string();
        let outcome = formats::open(path, reading).and_then(|recording| self.analyze(&id, &*recording, settings));
        outcome.map_err(|error| of_file(error, path))
    }
}
