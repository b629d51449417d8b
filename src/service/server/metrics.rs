//! Prometheus metrics, and the small HTTP server that offers them.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use bytes::Bytes;
use http::{Response, StatusCode};
use http_body_util::Full;
use hyper_util::rt::TokioIo;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};
use tokio::net::TcpListener;

use super::{Shared, connection};
use crate::engine::Event;
use crate::service::Priority;
use crate::{BackendKind, Result};

/// Every label's value is the server's own, so no client can add a series.
type Labels<const N: usize> = [(&'static str, &'static str); N];
type Histograms<const N: usize> = Family<Labels<N>, Histogram, fn() -> Histogram>;
type Level = Gauge<f64, AtomicU64>;

pub(super) struct Metrics {
    registry: Registry,
    calls: Family<[(&'static str, String); 2], Counter>,
    call_seconds: Histograms<2>,
    recordings: Family<Labels<1>, Counter>,
    refusals: Family<Labels<1>, Counter>,
    received_bytes: Counter,
    queue_seconds: Histograms<1>,
    batch_size: Histograms<1>,
    batch_seconds: Histograms<2>,
    fallbacks: Counter,
    device_failures: Counter,
}

fn seconds<const N: usize>() -> Histograms<N> {
    Family::new_with_constructor(|| Histogram::new(exponential_buckets(1e-4, 2.5, 16)))
}

fn register<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("eegdfa");
        let into = &mut registry;
        let sizes: Histograms<1> = Family::new_with_constructor(|| Histogram::new(exponential_buckets(1.0, 2.0, 8)));
        Self {
            calls: register(into, "calls", "Finished calls", Family::default()),
            call_seconds: register(into, "call_seconds", "From a call's headers to its status", seconds()),
            recordings: register(into, "recordings", "Recordings, by ok or their error's code", Family::default()),
            refusals: register(into, "refusals", "Refused calls and connections", Family::default()),
            received_bytes: register(into, "received_bytes", "Admitted messages", Counter::default()),
            queue_seconds: register(into, "queue_seconds", "A job's wait for memory and a thread", seconds()),
            batch_size: register(into, "batch_size", "Jobs in a batch", sizes),
            batch_seconds: register(into, "batch_seconds", "A batch's upload, compute and read-back", seconds()),
            fallbacks: register(into, "fallbacks", "Jobs for a GPU that ran on the CPU", Counter::default()),
            device_failures: register(into, "device_failures", "Times that a GPU went out of use", Counter::default()),
            registry,
        }
    }

    pub fn call_ended(&self, method: &'static str, priority: Priority, code: tonic::Code, elapsed: Duration) {
        self.calls.get_or_create(&[("method", method.to_owned()), ("code", format!("{code:?}"))]).inc();
        let labels = [("method", method), ("priority", priority.name())];
        self.call_seconds.get_or_create(&labels).observe(elapsed.as_secs_f64());
    }

    pub fn recording_ended<T>(&self, outcome: &Result<T>) {
        self.recordings
            .get_or_create(&[("outcome", outcome.as_ref().map_or_else(|error| error.code.name(), |_| "ok"))])
            .inc();
    }

    pub fn refused(&self, reason: &'static str) {
        self.refusals.get_or_create(&[("reason", reason)]).inc();
    }

    pub fn received(&self, bytes: usize) {
        self.received_bytes.inc_by(bytes as u64);
    }

    pub fn job_began(&self, priority: Priority, waited: Duration) {
        self.queue_seconds.get_or_create(&[("priority", priority.name())]).observe(waited.as_secs_f64());
    }

    pub fn observe(&self, event: Event) {
        match event {
            Event::Batch { backend, jobs, phases } => {
                let label = ("backend", backend.name());
                self.batch_size.get_or_create(&[label]).observe(jobs as f64);
                let phases = [("compute", phases.compute), ("upload", phases.upload), ("read_back", phases.read_back)];
                for &(phase, time) in &phases[..if backend == BackendKind::Cpu { 1 } else { 3 }] {
                    self.batch_seconds.get_or_create(&[label, ("phase", phase)]).observe(time.as_secs_f64());
                }
            }
            Event::DeviceFailed => drop(self.device_failures.inc()),
            Event::Fallback => drop(self.fallbacks.inc()),
        }
    }
}

/// The gauges, read at the moment of asking.
fn levels(shared: &Shared) -> Registry {
    let mut registry = Registry::with_prefix("eegdfa");
    let mut level = |name, help, values: Vec<(Vec<(&'static str, &'static str)>, f64)>| {
        let family = register(&mut registry, name, help, Family::<_, Level>::default());
        for (labels, value) in values {
            family.get_or_create(&labels).set(value);
        }
    };
    let one = |value: usize| vec![(Vec::new(), value as f64)];
    let by_priority = |value: &dyn Fn(Priority) -> f64| {
        Priority::ALL.iter().map(|&priority| (vec![("priority", priority.name())], value(priority))).collect()
    };
    let pools = shared.budget.pools();
    let (engine, workers) = (&shared.analyzer.engine, &shared.workers);
    level("ready", "1 until the server drains", one(usize::from(!shared.draining.is_cancelled())));
    level("open_calls", "Calls in progress", one(shared.open_calls.receiver_count()));
    level("queued_jobs", "Jobs that wait for a thread", by_priority(&|lane| workers.lane(lane).waiting_jobs() as f64));
    level(
        "backlog_seconds",
        "Their estimated time, per core",
        by_priority(&|lane| workers.backlog(lane).as_secs_f64()),
    );
    level("device_queued_jobs", "Jobs that wait for a GPU", one(engine.queued_jobs()));
    let gpus = engine.devices().into_iter().filter(|&(kind, _, working)| kind == BackendKind::Gpu && working);
    level("working_gpus", "Adapters in use", one(gpus.count()));
    level("pool_bytes", "Each pool's size", pools.map(|pool| (vec![("pool", pool.name)], pool.bytes() as f64)).into());
    level(
        "leased_bytes",
        "What calls hold of it",
        pools.map(|pool| (vec![("pool", pool.name)], pool.leased_bytes() as f64)).into(),
    );
    registry
}

fn respond(shared: &Shared, path: &str) -> Response<Full<Bytes>> {
    use prometheus_client::encoding::text::{encode, encode_registry};
    let (status, content_type, body) = match path {
        "/metrics" => {
            let mut text = String::new();
            let written =
                encode_registry(&mut text, &levels(shared)).and_then(|()| encode(&mut text, &shared.metrics.registry));
            written.expect("writing to a string succeeds");
            (StatusCode::OK, "application/openmetrics-text; version=1.0.0; charset=utf-8", text)
        }
        "/ready" if shared.draining.is_cancelled() => {
            (StatusCode::SERVICE_UNAVAILABLE, "text/plain", "draining\n".to_owned())
        }
        "/ready" => (StatusCode::OK, "text/plain", "ready\n".to_owned()),
        _ => (StatusCode::NOT_FOUND, "text/plain", "there are /metrics and /ready\n".to_owned()),
    };
    let mut response = Response::new(Full::from(body));
    *response.status_mut() = status;
    response.headers_mut().insert(http::header::CONTENT_TYPE, http::HeaderValue::from_static(content_type));
    response
}

pub(super) async fn serve(listener: TcpListener, shared: Arc<Shared>) {
    const MOST_CONNECTIONS: usize = 64;
    let mut open = std::collections::VecDeque::<tokio::task::JoinHandle<_>>::new();
    loop {
        let (socket, _) = connection::next(&listener).await;
        // Silent connections make way, so that they cannot fail a probe.
        open.retain(|task| !task.is_finished());
        open.drain(..open.len().saturating_sub(MOST_CONNECTIONS)).for_each(|oldest| oldest.abort());
        let (patience, shared) = (shared.options.stall_timeout.0, Arc::clone(&shared));
        let service = hyper::service::service_fn(move |request| {
            std::future::ready(Ok::<_, Infallible>(respond(&shared, request.uri().path())))
        });
        let mut http = hyper::server::conn::http1::Builder::new();
        let exchange = http.keep_alive(false).max_buf_size(16 << 10).serve_connection(TokioIo::new(socket), service);
        open.push_back(tokio::spawn(tokio::time::timeout(patience, exchange)));
    }
}
