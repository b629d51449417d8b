//! The gRPC server: from listening to draining.
//!
//! A request passes through `connection`, `route` and its handler in `calls`. The handler receives, computes and sends
//! through `call`, which first leases the memory from `budget` and runs each analysis on a thread of `workers`.

mod access;
mod budget;
mod call;
mod calls;
mod connection;
mod demand;
mod metrics;
mod metrics_endpoint;
mod options;
mod route;
mod rpc;
mod shared;
mod signals;
mod standard;
mod stop;
mod weigh;
mod wire;
mod workers;

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_stream::wrappers::ReceiverStream;
use tokio_util::sync::CancellationToken;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

pub use options::ServerOptions;
use shared::{Shared, stream_window};

use super::proto::analyzer_server::SERVICE_NAME;
use super::tokens::with_causes;
use super::units::MIB;
use crate::{Analyzer, BackendKind, Error, ErrorCode, Result};

/// The name under which the health service says whether a GPU is in use.
const GPU_HEALTH: &str = "eegdfa.gpu";
/// How often the back end is looked at. It is cheap, so the health service can follow a failed GPU almost at once.
const HEALTH_INTERVAL: Duration = Duration::from_millis(100);
/// A round figure, a little over the 240 or so streams that the default memory admits, so one client can fill a server.
const CALLS_PER_CONNECTION: u32 = 256;
/// How often a quiet client is pinged, and how long it has to answer. A round figure: a shorter one frees a vanished
/// client's leases sooner, but may cut off a slow one.
const PING_INTERVAL: Duration = Duration::from_secs(20);
/// The wait for the last statuses to leave after a drain. It is short, since a client that does not read would use it
/// all.
const FLUSH_TIME: Duration = Duration::from_secs(1);
/// Connections that may wait to be accepted: as many as the default `--max-connections`, should all come at once.
const LISTEN_BACKLOG: u32 = 1024;

/// A running server. Dropping it cuts its calls off; [`Server::drain`] answers them first.
pub struct Server {
    /// Taken on drop.
    runtime: Option<Runtime>,
    shared: Arc<Shared>,
    address: SocketAddr,
    metrics_address: Option<SocketAddr>,
    health: HealthReporter,
    serving: JoinHandle<Result<(), tonic::transport::Error>>,
}

impl Server {
    /// Listens, and serves from threads of its own, which keep `cores` cores busy.
    pub fn start(analyzer: Analyzer, cores: usize, options: ServerOptions) -> Result<Self> {
        options.check()?;
        access::check_exposure(&options)?;
        // Memory that the allocator keeps is outside the budget, so a small server keeps less: 8 MiB at the default.
        super::reuse_freed_buffers((options.max_memory.0 / 256).min(8 * MIB));
        let transport = Self::transport(&options)?;
        analyzer.engine.open_devices()?;
        let metrics = Arc::new(metrics::Metrics::new());
        let observer = Arc::clone(&metrics);
        analyzer.engine.observe(move |event| observer.observe(event));
        let shared = Arc::new(Shared {
            tokens: access::Tokens::default(),
            budget: budget::Budget::new(&options),
            // The CPU is always one of the devices, so any other is a GPU.
            workers: workers::Workers::new(cores, analyzer.engine.devices().len() > 1)?,
            analyzer,
            options,
            metrics,
            open_calls: watch::Sender::new(()),
            draining: CancellationToken::new(),
            stopping: CancellationToken::new(),
        });
        shared.tokens.load(&shared.options)?;

        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(cores)
            .thread_name("network")
            .enable_all()
            .build()?;
        let entered = runtime.enter();
        let listener = listen(shared.options.listen)?;
        let metrics_listener = shared.options.metrics_listen.map(listen).transpose()?;
        let address = listener.local_addr()?;
        let metrics_address = metrics_listener.as_ref().map(TcpListener::local_addr).transpose()?;
        if let Some(listener) = metrics_listener {
            runtime.spawn(metrics_endpoint::serve(listener, Arc::clone(&shared)));
        }
        let (standard, health) = standard::StandardServices::new()?;
        let standard = Arc::new(standard);
        pollster::block_on(report_health(&health, &shared));
        runtime.spawn(watch_devices(health.clone(), Arc::clone(&shared)));

        let (accepted, connections) = mpsc::channel(1);
        runtime.spawn(connection::accept(listener, Arc::clone(&shared), accepted));
        let routed = Arc::clone(&shared);
        let stopped = shared.stopping.clone().cancelled_owned();
        let service = tower::service_fn(move |request| {
            let response = route::route(Arc::clone(&routed), Arc::clone(&standard), request);
            async { Ok::<_, Infallible>(response.await) }
        });
        let serving =
            runtime.spawn(transport.serve_with_incoming_shutdown(service, ReceiverStream::new(connections), stopped));
        drop(entered);
        Ok(Self { runtime: Some(runtime), shared, address, metrics_address, health, serving })
    }

    /// HTTP/2 and TLS, as the server sets them.
    pub fn transport(options: &ServerOptions) -> Result<tonic::transport::Server> {
        let window = stream_window(options);
        let builder = tonic::transport::Server::builder()
            .max_concurrent_streams(CALLS_PER_CONNECTION)
            .initial_stream_window_size(window)
            // Calls that wait for room must not use up the window of the others on their connection.
            .initial_connection_window_size(window * CALLS_PER_CONNECTION)
            // Large frames cost less for each byte. A quarter of the smallest window is 16 KiB, the least that HTTP/2
            // allows.
            .max_frame_size(window / 4)
            .http2_keepalive_interval(Some(PING_INTERVAL))
            .http2_keepalive_timeout(Some(PING_INTERVAL));
        let Some(tls) = access::tls(options)? else { return Ok(builder) };
        builder.tls_config(tls).map_err(|error| {
            ErrorCode::InvalidSettings.because(format!("--tls-cert, --tls-key or --client-ca: {}", with_causes(&error)))
        })
    }

    /// What to give a client.
    pub fn url(&self) -> String {
        format!("http{}://{}", if self.shared.options.tls_cert.is_some() { "s" } else { "" }, self.address)
    }

    /// Where the metrics are, if anywhere.
    pub fn metrics_address(&self) -> Option<SocketAddr> {
        self.metrics_address
    }

    /// Calls `ready` once signals are heeded, and serves until SIGTERM or SIGINT. A second one cuts the drain short.
    pub fn run_until_signalled(mut self, ready: impl FnOnce(&Self)) -> Result<()> {
        let Some(runtime) = self.runtime.as_ref().map(|runtime| runtime.handle().clone()) else { return Ok(()) };
        runtime.block_on(async {
            let mut signals = signals::Signals::new(Arc::clone(&self.shared))?;
            ready(&self);
            signals.termination().await;
            self.wind_down(signals.termination()).await;
            Ok(())
        })
    }

    /// Refuses new calls, waits up to the drain time-out for the accepted ones, and stops.
    pub fn drain(mut self) {
        if let Some(runtime) = self.runtime.as_ref().map(|runtime| runtime.handle().clone()) {
            runtime.block_on(self.wind_down(std::future::pending()));
        }
    }

    async fn wind_down(&mut self, cut_short: impl Future<Output = ()>) {
        let shared = &self.shared;
        shared.draining.cancel();
        report_health(&self.health, shared).await;
        tracing::info!(open_calls = shared.open_calls.receiver_count(), "draining");
        tokio::select! {
            _ = timeout(shared.options.drain_timeout.0, shared.open_calls.closed()) => {}
            () = cut_short => {}
        }
        let unfinished_calls = shared.open_calls.receiver_count();
        shared.stopping.cancel();
        drop(timeout(FLUSH_TIME, &mut self.serving).await);
        tracing::info!(unfinished_calls, "stopped");
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

fn listen(address: SocketAddr) -> Result<TcpListener> {
    let listener = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // A restart need not wait for old connections to time out. On Windows the option means something else.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        socket.listen(LISTEN_BACKLOG)
    };
    listener().map_err(|error| Error::from(error).within(format_args!("cannot listen on {address}")))
}

/// Sets what the health service says. When a GPU fails and the CPU stands in, only [`GPU_HEALTH`] stops serving.
async fn report_health(health: &HealthReporter, shared: &Shared) {
    let status = |is_serving| if is_serving { ServingStatus::Serving } else { ServingStatus::NotServing };
    for name in ["", SERVICE_NAME, GPU_HEALTH] {
        let works = name != GPU_HEALTH || shared.analyzer.engine.backend() == BackendKind::Gpu;
        health.set_service_status(name, status(works && !shared.draining.is_cancelled())).await;
    }
}

/// Reports the health again whenever the back end changes. Without a GPU it never does, so this returns at once.
async fn watch_devices(health: HealthReporter, shared: Arc<Shared>) {
    let mut reported = None;
    while shared.analyzer.engine.devices().len() > 1 {
        let backend = shared.analyzer.engine.backend();
        if reported.replace(backend) != Some(backend) {
            report_health(&health, &shared).await;
        }
        tokio::time::sleep(HEALTH_INTERVAL).await;
    }
}
