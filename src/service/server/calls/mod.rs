//! One handler for each call, and how they answer.

mod analyze;
mod file;
mod intake;
mod monitor;
mod stream;

use std::sync::Arc;
use std::time::Duration;

use super::Shared;
use super::call::Call;
use super::demand::{Estimator, Extent};
use super::metrics::Metrics;
use super::route::Method;
use super::stop::{Outcome, Stop, shortened};
use super::wire::frame;
use crate::fhir::{self, FhirOptions};
use crate::result::{Analysis, Epoch};
use crate::service::convert::Wire;
use crate::service::proto::{self, analyze_stream_response::Part, recording_result};
use crate::settings::{Preset, Settings};
use crate::spelling::with_flags;
use crate::{Error, ErrorCode, Result};

const LONGEST_ID: usize = 4096;

pub(super) async fn handle(call: &mut Call) -> Outcome {
    match call.method {
        Method::Analyze => analyze::handle(call).await,
        Method::AnalyzeStream => stream::handle(call).await,
        Method::AnalyzeFile => file::handle(call).await,
        Method::Monitor => monitor::handle(call).await,
        Method::GetInfo => {
            call.receive::<proto::GetInfoRequest>().await?;
            let mut frames = Vec::new();
            frame(&info(&call.shared), &mut frames);
            call.outbox.send(frames, None).await
        }
    }
}

fn info(shared: &Shared) -> proto::GetInfoResponse {
    let (options, limits, engine) = (&shared.options, &shared.analyzer.limits, &shared.analyzer.engine);
    let device = |(kind, name, working)| proto::Device { name, backend: crate::BackendKind::into_wire(kind), working };
    let narrow = |count: usize| u32::try_from(count).unwrap_or(u32::MAX);
    proto::GetInfoResponse {
        version: crate::VERSION.to_owned(),
        backend: engine.backend().into_wire(),
        devices: engine.devices().into_iter().map(device).collect(),
        presets: Preset::ALL.to_vec().into_wire(),
        limits: Some(proto::Limits {
            max_channels: narrow(limits.max_channels),
            max_rate_hz: limits.max_rate_hz,
            max_windows: narrow(limits.max_windows),
            max_recordings: narrow(options.max_recordings),
            max_message_bytes: options.max_message_size.0.min(shared.budget.messages.largest()),
            max_file_bytes: options.max_file_size.0.min(shared.budget.disk.largest()),
            max_memory_bytes: options.max_memory.0,
            max_disk_bytes: options.max_disk.0,
            idle_timeout_s: options.idle_timeout.0.as_secs_f64(),
        }),
        threads: narrow(shared.workers.cores),
    }
}

fn checked_settings(wire: Option<proto::Settings>, shared: &Shared) -> Result<Arc<Settings>> {
    let settings = Settings::from_wire(wire).map_err(|error| ErrorCode::InvalidSettings.because(error.message))?;
    settings.check(&shared.analyzer.limits)?;
    Ok(Arc::new(settings))
}

fn checked_id(id: &str) -> Outcome<String> {
    crate::limits::check_limit(id.len(), LONGEST_ID, "bytes of id", "id").map_err(Stop::Call)?;
    Ok(id.to_owned())
}

/// What is asked of one recording.
struct Order {
    id: String,
    settings: Arc<Settings>,
    fhir: Option<FhirOptions>,
}

impl Order {
    fn estimator(&self, extent: Extent, shared: &Shared) -> Estimator<'_> {
        Estimator { settings: &self.settings, extent, fhir: self.fhir.is_some(), threads: shared.workers.threads }
    }

    /// `waited` is the time that its jobs waited for the server, which the analysis does not know of.
    fn result(&self, mut analysis: Analysis, waited: Duration) -> proto::RecordingResult {
        analysis.timing.queue_ms += milliseconds(waited);
        let fhir = self.fhir.as_ref().map(|options| fhir::bundle(&analysis, options)).unwrap_or_default();
        let outcome = Some(recording_result::Outcome::Analysis(analysis.into_wire()));
        proto::RecordingResult { id: self.id.clone(), outcome, fhir }
    }

    fn frame_epochs(&self, epochs: Vec<Epoch>, out: &mut Vec<u8>) {
        frame_rows(proto::Rows { id: self.id.clone(), epochs: epochs.into_wire(), ..proto::Rows::default() }, out);
    }

    /// Frames a result for a stream: its rows, and then the rest.
    fn frame_result(&self, analysis: Analysis, waited: Duration, out: &mut Vec<u8>) {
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

fn failure(id: &str, error: Error) -> proto::RecordingResult {
    // The limits are the operator's, who set them by flags.
    let message = with_flags(&error.message, |field| field.starts_with("max_"));
    let error = error.code.because(shortened(message));
    let outcome = Some(recording_result::Outcome::Error(error.into_wire()));
    proto::RecordingResult { id: id.to_owned(), outcome, fhir: String::new() }
}

/// Separates a recording's own trouble, which becomes its result, from the call's, and counts the recording.
fn settled<T>(outcome: Outcome<T>, metrics: &Metrics, count: &mut usize) -> Outcome<Result<T>> {
    let outcome = match outcome {
        Ok(value) => Ok(value),
        Err(Stop::Recording(error)) => Err(error),
        Err(stop) => return Err(stop),
    };
    metrics.recording_ended(&outcome);
    *count += 1;
    Ok(outcome)
}

/// Ends a streamed recording. If it failed, its error is its result.
async fn conclude(call: &mut Call, id: &str, outcome: Outcome) -> Outcome {
    let Err(error) = settled(outcome, &call.shared.metrics, &mut call.recordings)? else { return Ok(()) };
    let mut frames = Vec::new();
    frame(&proto::AnalyzeStreamResponse { part: Some(Part::Result(failure(id, error))) }, &mut frames);
    call.outbox.send(frames, None).await
}

fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}
