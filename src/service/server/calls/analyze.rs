//! `Analyze`: several recordings in one message, answered in one message, with a result or an error for each.

use std::collections::VecDeque;
use std::sync::Arc;

use super::ending::{failure, settle};
use super::request::{RecordingRequest, checked_id, checked_settings};
use crate::limits::check_limit;
use crate::service::proto;
use crate::service::received::{CheckedRecording, InlineRecording};
use crate::service::server::call::{Call, JobContext};
use crate::service::server::demand::{Demand, Extent};
use crate::service::server::shared::Shared;
use crate::service::server::stop::{Outcome, Stop};
use crate::service::server::wire::prefix;
use crate::service::server::workers::SLOTS_PER_THREAD;
use crate::service::units::{MIB, Size};
use crate::settings::Settings;
use crate::{ErrorCode, Result};

/// What gRPC clients accept unless they are told otherwise.
const DEFAULT_RESPONSE_BYTES: u64 = 4 * MIB;
/// Kept free in the response for each recording, so that an error that stands in for its result has room. It is enough
/// for the error that says the result did not fit.
const ERROR_BYTES: u64 = 256;
/// A call's response may take a quarter of the `work` pool, and it runs as many recordings at once as fit in another
/// quarter. A round figure that leaves room for other calls.
const WORK_POOL_DIVISOR: u64 = 4;

struct RecordingJob {
    request: RecordingRequest,
    recording: InlineRecording,
    demand: Demand,
}

pub(super) async fn handle(call: &mut Call) -> Outcome {
    let (request, message_leases) =
        call.receive::<proto::AnalyzeRequest>().await?.ok_or_else(|| Stop::malformed("there is no request"))?;
    let shared = Arc::clone(&call.shared);
    let count = request.recordings.len();
    let work = &shared.budget.work;
    check_limit(count, shared.options.max_recordings, "recordings", "--max-recordings")?;
    if count == 0 {
        return Err(Stop::malformed("the request has no recordings"));
    }
    let ids = request.recordings.iter().map(|recording| checked_id(&recording.id)).collect::<Outcome<Vec<_>>>()?;
    let mut response = ResponseBuilder::new(request.max_response_bytes, &ids, &shared);
    let settings = checked_settings(request.settings, &shared);
    let plan = |recording| plan(recording, settings.clone()?, response.limit.0, &shared);
    let jobs: Vec<Result<RecordingJob>> = message_leases.unpack(|| request.recordings.into_iter().map(plan).collect());

    // One lease covers the response and as many recordings at a time as fit.
    let demands = || jobs.iter().flatten().map(|job| job.demand);
    let priority = call.priority_for(demands().map(|demand| demand.time).sum());
    call.check_backlog(priority)?;
    let response_bytes =
        response.limit.0.min(response.reserved + demands().map(|demand| demand.result_bytes).sum::<u64>());
    let largest = demands().map(|demand| demand.bytes).max().unwrap_or(0).max(1);
    let at_once = (work.largest() / WORK_POOL_DIVISOR / largest)
        .clamp(1, count.min(SLOTS_PER_THREAD * shared.workers.threads) as u64);
    let enqueued = |job: Result<RecordingJob>| job.map(|job| (call.enqueue(job.demand, priority), job));
    let mut waiting: VecDeque<_> = jobs.into_iter().map(enqueued).zip(&ids).collect();
    let leases =
        Arc::new((work.take(response_bytes + at_once * largest, priority, "the analysis").await?, message_leases));

    let mut running = VecDeque::new();
    loop {
        while running.len() < at_once as usize
            && let Some((job, id)) = waiting.pop_front()
        {
            let leases = Arc::clone(&leases);
            running.push_back(match job {
                Ok((queued, job)) => (Ok(call.start(queued, move |context| job.run(&context, leases)).await), id),
                Err(error) => (Err(error), id),
            });
        }
        let Some((job, id)) = running.pop_front() else { break };
        let outcome = async { Ok(response.check_fits(id, job?.finished().await?)?) }.await;
        response.push(id, settle(outcome, &shared.metrics, &mut call.recordings)?);
    }
    call.outbox.send(response.into_frame(), Arc::into_inner(leases).map(|(lease, _)| lease)).await
}

/// Checks one recording and estimates its cost, leaving `response_bytes` of the pool for the response.
fn plan(wire: proto::Recording, settings: Arc<Settings>, response_bytes: u64, shared: &Shared) -> Result<RecordingJob> {
    let id = wire.id.clone();
    let CheckedRecording { layout, block, fhir } = CheckedRecording::new(wire, &settings, &shared.analyzer)?;
    let recording = InlineRecording::new(layout, block)?;
    let request = RecordingRequest { id, settings, fhir };
    let extent = Extent::of(recording.layout.sent(), &request.settings);
    let work = &shared.budget.work;
    let demand = request.estimator(extent, shared).all(work.largest() - response_bytes);
    work.check(demand.bytes + response_bytes, "the analysis")?;
    Ok(RecordingJob { request, recording, demand })
}

impl RecordingJob {
    /// Returns the result as an entry of the response. It holds the leases, because it may outlive a cancelled call.
    fn run(self, context: &JobContext, _leases: impl Send) -> Result<Vec<u8>> {
        let Self { request, recording, .. } = self;
        Ok(entry(
            &request.result(context.analyzer.analyze(&request.id, &recording, &request.settings)?, context.waited),
        ))
    }
}

/// One result as it stands in an encoded `AnalyzeResponse`, which is just such entries one after another.
fn entry(result: &proto::RecordingResult) -> Vec<u8> {
    /// The number of `AnalyzeResponse.results`.
    const RESULTS_FIELD: u32 = 1;
    let mut encoded = Vec::with_capacity(prost::encoding::message::encoded_len(RESULTS_FIELD, result));
    prost::encoding::message::encode(RESULTS_FIELD, result, &mut encoded);
    encoded
}

/// An `AnalyzeResponse`, put together from encoded results so that they can be encoded in parallel.
struct ResponseBuilder {
    frame: Vec<u8>,
    /// The most bytes, and what sets that.
    limit: (u64, &'static str),
    /// Room for an error from each recording that is still to come.
    reserved: u64,
}

impl ResponseBuilder {
    fn new(asked: u64, ids: &[String], shared: &Shared) -> Self {
        let limit = (if asked == 0 { DEFAULT_RESPONSE_BYTES } else { asked }, "max_response_bytes")
            .min((shared.options.max_message_size.0.min(u32::MAX.into()), "--max-message-size"))
            .min((shared.budget.work.largest() / WORK_POOL_DIVISOR, "--max-memory"));
        Self { frame: prefix(0).to_vec(), limit, reserved: ids.iter().map(|id| room_for_error(id)).sum() }
    }

    fn check_fits(&self, id: &str, entry: Vec<u8>) -> Result<Vec<u8>> {
        let (limit, setting) = self.limit;
        if (self.frame.len() + entry.len()) as u64 + self.reserved - room_for_error(id) > limit {
            let (size, limit) = (Size(entry.len() as u64), Size(limit));
            let message =
                format!("its result of {size} does not fit in a response of {limit} ({setting}); use AnalyzeStream");
            return Err(ErrorCode::LimitExceeded.because(message));
        }
        Ok(entry)
    }

    fn push(&mut self, id: &str, outcome: Result<Vec<u8>>) {
        self.reserved -= room_for_error(id);
        self.frame.extend_from_slice(&outcome.unwrap_or_else(|error| entry(&failure(id, error))));
    }

    fn into_frame(mut self) -> Vec<u8> {
        let prefix = prefix(self.frame.len() - prefix(0).len());
        self.frame[..prefix.len()].copy_from_slice(&prefix);
        self.frame
    }
}

fn room_for_error(id: &str) -> u64 {
    ERROR_BYTES + id.len() as u64
}
