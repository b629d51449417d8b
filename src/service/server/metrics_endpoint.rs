//! The small HTTP server that offers `/metrics` to Prometheus and `/ready` to probes.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use bytes::Bytes;
use http::{Response, StatusCode};
use http_body_util::Full;
use hyper_util::rt::TokioIo;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use tokio::net::TcpListener;

use super::connection;
use super::metrics::register;
use super::shared::Shared;
use crate::BackendKind;
use crate::service::Priority;

/// A round figure, far more than scrapers and probes need. It bounds the memory that this open port can take.
const MOST_CONNECTIONS: usize = 64;
/// A request is a path and a few headers. This is twice the smallest buffer that hyper allows.
const LARGEST_REQUEST_BYTES: usize = 16 << 10;

/// The gauges, read at the moment of asking.
fn gauges(shared: &Shared) -> Registry {
    let mut registry = Registry::with_prefix("eegdfa");
    let mut gauge = |name, help, values: Vec<(Vec<(&'static str, &'static str)>, f64)>| {
        let family = register(&mut registry, name, help, Family::<_, Gauge<f64, AtomicU64>>::default());
        for (labels, value) in values {
            family.get_or_create(&labels).set(value);
        }
    };
    let one = |value: usize| vec![(Vec::new(), value as f64)];
    let by_priority = |value: &dyn Fn(Priority) -> f64| {
        Priority::ALL.iter().map(|&priority| (vec![("priority", priority.name())], value(priority))).collect()
    };
    let pools = shared.budget.pools();
    let engine = &shared.analyzer.engine;
    let workers = &shared.workers;
    gauge("ready", "1 until the server drains", one(usize::from(!shared.draining.is_cancelled())));
    gauge("open_calls", "Calls in progress", one(shared.open_calls.receiver_count()));
    gauge("queued_jobs", "Jobs that wait for a thread", by_priority(&|lane| workers.lane(lane).waiting_jobs() as f64));
    gauge(
        "backlog_seconds",
        "Their estimated time, per core",
        by_priority(&|lane| workers.backlog(lane).as_secs_f64()),
    );
    gauge("device_queued_jobs", "Jobs that wait for a GPU", one(engine.queued_jobs()));
    let gpus = engine.devices().into_iter().filter(|&(kind, _, working)| kind == BackendKind::Gpu && working);
    gauge("working_gpus", "Adapters in use", one(gpus.count()));
    gauge("pool_bytes", "Each pool's size", pools.map(|pool| (vec![("pool", pool.name)], pool.bytes() as f64)).into());
    gauge(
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
                encode_registry(&mut text, &gauges(shared)).and_then(|()| encode(&mut text, &shared.metrics.registry));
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
    let mut open = std::collections::VecDeque::<tokio::task::JoinHandle<_>>::new();
    loop {
        let (socket, _) = connection::next(&listener).await;
        // The oldest connections are closed to make room, so that clients which send nothing cannot lock a probe out.
        open.retain(|task| !task.is_finished());
        open.drain(..open.len().saturating_sub(MOST_CONNECTIONS)).for_each(|oldest| oldest.abort());
        let time_limit = shared.options.stall_timeout.0;
        let shared = Arc::clone(&shared);
        let service = hyper::service::service_fn(move |request| {
            std::future::ready(Ok::<_, Infallible>(respond(&shared, request.uri().path())))
        });
        let mut http = hyper::server::conn::http1::Builder::new();
        let exchange =
            http.keep_alive(false).max_buf_size(LARGEST_REQUEST_BYTES).serve_connection(TokioIo::new(socket), service);
        open.push_back(tokio::spawn(tokio::time::timeout(time_limit, exchange)));
    }
}
