//! A request's way in: authentication, admission, its handler, and the record of how it ended.

use std::sync::Arc;
use std::time::{Duration, Instant};

use http::{HeaderMap, HeaderValue, Request, Response};
use tonic::Status;
use tonic::body::Body;

use super::call::Call;
use super::calls;
use super::connection::ConnectionHandle;
use super::rpc::Rpc;
use super::shared::Shared;
use super::standard::StandardServices;
use super::stop::{Outcome, Stop};
use super::wire::{self, Inbox, Reply, TimeLimit};

use crate::service::units::KIB;
use crate::service::{PRIORITY_KEY, Priority};

const REQUEST_ID_KEY: &str = "x-request-id";
/// A round allowance for a call's task, channels and headers.
const CALL_BYTES: u64 = 32 * KIB;
/// A refused client is told to wait as long as the backlog will take, but at least this, since the backlog may be empty
/// when it is memory that is full.
const SHORTEST_RETRY_HINT: Duration = Duration::from_millis(100);
/// The backlog is only an estimate, so a client is never told to stay away for longer than this round figure.
const LONGEST_RETRY_HINT: Duration = Duration::from_secs(5);
/// Room for a UUID or a trace id. The id goes into the log, so it must be short.
const LONGEST_REQUEST_ID: usize = 64;

/// Answers any request.
pub(super) async fn route(
    shared: Arc<Shared>,
    standard: Arc<StandardServices>,
    request: Request<Body>,
) -> Response<Body> {
    let Some((rpc, connection)) = Rpc::of(request.uri().path()).zip(ConnectionHandle::of(&request)) else {
        let is_health = request.uri().path().starts_with("/grpc.health.v1.Health/");
        if !is_health && let Err(error) = shared.tokens.check(request.headers()) {
            return Stop::from(error).into_status(Duration::ZERO).into_http();
        }
        return standard.answer(request).await;
    };
    let id = request_id(request.headers());
    let priority = rpc.default_priority();
    let began = Instant::now();
    let log = CallLog { shared, id: id.clone(), connection, rpc, priority, began };
    let reply = match admit(log, request) {
        Ok(reply) if rpc.is_unary() => reply.begun().await,
        outcome => outcome,
    };
    let mut response = reply.map_or_else(Status::into_http, |reply| Response::new(Body::new(reply)));
    let headers = response.headers_mut();
    headers.insert(http::header::CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
    headers.insert("grpc-accept-encoding", HeaderValue::from_static("identity"));
    headers.extend(HeaderValue::try_from(id).map(|id| (http::HeaderName::from_static(REQUEST_ID_KEY), id)));
    response
}

/// Starts the call's handler, or refuses the call.
fn admit(mut log: CallLog, request: Request<Body>) -> Result<Reply, Status> {
    let shared = Arc::clone(&log.shared);
    let rpc = log.rpc;
    // The call is counted before `draining` is checked. So either a drain waits for this call, or this call sees the
    // drain.
    let open_call = shared.open_calls.subscribe();
    let (head, body) = request.into_parts();
    let mut check = || {
        shared.tokens.check(&head.headers)?;
        log.priority = priority(&head.headers)?.unwrap_or(log.priority);
        if shared.draining.is_cancelled() {
            return Err(Stop::shutting_down());
        }
        let unasked_bytes = if rpc.is_unary() { 0 } else { u64::from(shared.stream_window()) };
        shared.budget.calls.try_take(CALL_BYTES + unasked_bytes, log.priority, "a call")
    };
    let lease = check().map_err(|stop| log.end(Err(stop), 0))?;

    let time_limit = match rpc.is_unary() {
        true => TimeLimit(shared.options.stall_timeout, "--stall-timeout"),
        false => TimeLimit(shared.options.idle_timeout, "--idle-timeout"),
    };
    let (outbox, closer, reply) = wire::reply(time_limit);
    let deadline = grpc_timeout(&head.headers);
    let in_use = Arc::clone(&log.connection).in_use();
    let client_gone = outbox.closed();
    let mut call = Call::new(Arc::clone(&shared), rpc, log.priority, Inbox::new(body), time_limit, outbox);
    tokio::spawn(async move {
        let outcome = tokio::select! {
            biased;
            outcome = calls::handle(&mut call) => outcome,
            () = client_gone => Err(Stop::cancelled()),
            () = tokio::time::sleep(deadline.unwrap_or(Duration::MAX)) => Err(Stop::Late("the call's deadline passed".to_owned())),
            () = shared.stopping.cancelled() => Err(Stop::shutting_down()),
        };
        let status = log.end(outcome, call.recordings);
        drop(call);
        if !closer.close(status).await {
            // HTTP/2 would hold the unread response for as long as the connection lasts.
            tracing::warn!(request_id = log.id, "hanging up on a client that does not read its response");
            in_use.0.hang_up();
        }
        drop((lease, in_use, open_call));
    });
    Ok(reply)
}

/// What the log and the metrics say of a call. Nothing in it comes from a message, so it holds no patient's details.
struct CallLog {
    shared: Arc<Shared>,
    id: String,
    connection: Arc<ConnectionHandle>,
    rpc: Rpc,
    priority: Priority,
    began: Instant,
}

impl CallLog {
    /// Logs and counts the call, and returns the status to end it with.
    fn end(&self, outcome: Outcome, recordings: usize) -> Status {
        let metrics = &self.shared.metrics;
        let elapsed = self.began.elapsed();
        let refusal = outcome.as_ref().err().and_then(Stop::refusal);
        refusal.into_iter().for_each(|reason| metrics.refused(reason));
        let retry_after = self.shared.workers.backlog(self.priority).clamp(SHORTEST_RETRY_HINT, LONGEST_RETRY_HINT);
        let status = outcome.map_or_else(|stop| stop.into_status(retry_after), |()| Status::ok(""));
        metrics.call_ended(self.rpc.name(), self.priority, status.code(), elapsed);
        tracing::info!(
            request_id = self.id,
            peer = %self.connection.peer,
            method = self.rpc.name(),
            priority = self.priority.name(),
            code = ?status.code(),
            refusal,
            recordings,
            ms = elapsed.as_micros() as f64 / 1e3,
            "call ended"
        );
        status
    }
}

/// The client's own id for the request if that is safe to log, and otherwise a random one.
fn request_id(headers: &HeaderMap) -> String {
    let is_plain = |id: &&str| {
        (1..=LONGEST_REQUEST_ID).contains(&id.len())
            && id.bytes().all(|c| c.is_ascii_alphanumeric() || b"-_.".contains(&c))
    };
    let given = headers.get(REQUEST_ID_KEY).and_then(|id| id.to_str().ok()).filter(is_plain);
    given.map_or_else(|| format!("{:016x}", rand::random::<u64>()), str::to_owned)
}

fn priority(headers: &HeaderMap) -> Outcome<Option<Priority>> {
    let parse = |value: &HeaderValue| {
        let priority = value.to_str().ok().and_then(Priority::from_name);
        priority.ok_or_else(|| Stop::malformed(format!("{PRIORITY_KEY} must be interactive or bulk")))
    };
    headers.get(PRIORITY_KEY).map(parse).transpose()
}

/// The client's deadline, which gRPC writes as a number and a letter for its unit.
fn grpc_timeout(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get("grpc-timeout")?.to_str().ok()?;
    let (count, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let units = [("H", 3600.0), ("M", 60.0), ("S", 1.0), ("m", 1e-3), ("u", 1e-6), ("n", 1e-9)];
    let (_, seconds) = units.into_iter().find(|&(name, _)| name == unit)?;
    Some(Duration::from_secs_f64(f64::from(count.parse::<u32>().ok()?) * seconds))
}
