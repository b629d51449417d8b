//! What a client asks for one recording: checked on the way in, and answered with messages on the way out.

use std::sync::Arc;
use std::time::Duration;

use crate::fhir::{self, FhirOptions};
use crate::result::{Analysis, Epoch};
use crate::service::convert::Wire;
use crate::service::proto::{self, analyze_stream_response::Part, recording_result};
use crate::service::server::demand::{Estimator, Extent};
use crate::service::server::shared::Shared;
use crate::service::server::stop::{Outcome, Stop};
use crate::service::server::wire::frame;
use crate::settings::Settings;
use crate::{ErrorCode, Result};

/// An id is often a path, and this is Linux's longest. It is repeated in every message of the result, so it needs a
/// limit.
const LONGEST_ID: usize = 4096;

pub(super) fn checked_settings(wire: Option<proto::Settings>, shared: &Shared) -> Result<Arc<Settings>> {
    let settings = Settings::from_wire(wire).map_err(|error| ErrorCode::InvalidSettings.because(error.message))?;
    settings.check(&shared.analyzer.limits)?;
    Ok(Arc::new(settings))
}

pub(super) fn checked_id(id: &str) -> Outcome<String> {
    crate::limits::check_limit(id.len(), LONGEST_ID, "bytes of id", "id").map_err(Stop::Call)?;
    Ok(id.to_owned())
}

/// What is asked of one recording.
pub(super) struct RecordingRequest {
    pub id: String,
    pub settings: Arc<Settings>,
    pub fhir: Option<FhirOptions>,
}

impl RecordingRequest {
    pub fn estimator(&self, extent: Extent, shared: &Shared) -> Estimator<'_> {
        Estimator { settings: &self.settings, extent, fhir: self.fhir.is_some(), threads: shared.workers.threads }
    }

    /// `waited` is the time that its jobs waited for the server, which the analysis does not know of.
    pub fn result(&self, mut analysis: Analysis, waited: Duration) -> proto::RecordingResult {
        analysis.timing.queue_ms += milliseconds(waited);
        let fhir = self.fhir.as_ref().map(|options| fhir::bundle(&analysis, options)).unwrap_or_default();
        let outcome = Some(recording_result::Outcome::Analysis(analysis.into_wire()));
        proto::RecordingResult { id: self.id.clone(), outcome, fhir }
    }

    pub fn frame_epochs(&self, epochs: Vec<Epoch>, out: &mut Vec<u8>) {
        frame_rows(proto::Rows { id: self.id.clone(), epochs: epochs.into_wire(), ..proto::Rows::default() }, out);
    }

    /// Frames a result for a stream: its rows, and then the rest.
    pub fn frame_result(&self, analysis: Analysis, waited: Duration, out: &mut Vec<u8>) {
        let mut result = self.result(analysis, waited);
        if let Some(recording_result::Outcome::Analysis(analysis)) = &mut result.outcome {
            let mut rows = proto::Rows { id: self.id.clone(), ..proto::Rows::default() };
            rows.swap_with(analysis);
            frame_rows(rows, out);
        }
        frame(&proto::AnalyzeStreamResponse { part: Some(Part::Result(result)) }, out);
    }
}

fn frame_rows(rows: proto::Rows, out: &mut Vec<u8>) {
    for rows in rows.into_parts() {
        frame(&proto::AnalyzeStreamResponse { part: Some(Part::Rows(rows)) }, out);
    }
}

pub(super) fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}
