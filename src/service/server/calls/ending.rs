//! How a recording ends. Its own error becomes its result and the call goes on; any other error ends the call.

use crate::service::convert::Wire;
use crate::service::proto::{self, analyze_stream_response::Part, recording_result};
use crate::service::server::call::Call;
use crate::service::server::metrics::Metrics;
use crate::service::server::stop::{Outcome, Stop, for_client};
use crate::service::server::wire::frame;
use crate::{Error, Result};

/// The result of a recording that failed.
pub(super) fn failure(id: &str, error: Error) -> proto::RecordingResult {
    let error = error.code.because(for_client(&error.message));
    let outcome = Some(recording_result::Outcome::Error(error.into_wire()));
    proto::RecordingResult { id: id.to_owned(), outcome, fhir: String::new() }
}

/// Separates a recording's own trouble, which becomes its result, from the call's, and counts the recording.
pub(super) fn settle<T>(outcome: Outcome<T>, metrics: &Metrics, count: &mut usize) -> Outcome<Result<T>> {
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
pub(super) async fn conclude(call: &mut Call, id: &str, outcome: Outcome) -> Outcome {
    let Err(error) = settle(outcome, &call.shared.metrics, &mut call.recordings)? else { return Ok(()) };
    let mut frames = Vec::new();
    frame(&proto::AnalyzeStreamResponse { part: Some(Part::Result(failure(id, error))) }, &mut frames);
    call.outbox.send(frames, None).await
}
