//! The Prometheus counters and histograms, which calls and the engine add to as things happen.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

use crate::engine::Event;
use crate::service::Priority;
use crate::{BackendKind, Result};

/// Every label's value is the server's own, so no client can add a series.
type Labels<const N: usize> = [(&'static str, &'static str); N];
type Histograms<const N: usize> = Family<Labels<N>, Histogram, fn() -> Histogram>;

pub(super) struct Metrics {
    pub registry: Registry,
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

/// Buckets from 0.1 ms to about 90 s, which spans one small batch and a long streamed call.
fn seconds<const N: usize>() -> Histograms<N> {
    Family::new_with_constructor(|| Histogram::new(exponential_buckets(1e-4, 2.5, 16)))
}

pub(super) fn register<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Metrics {
    pub fn new() -> Self {
        let mut registry = Registry::with_prefix("eegdfa");
        let into = &mut registry;
        // Buckets of 1 to 128 jobs. Each job of a batch has a thread waiting, and each priority usually has 64 at most.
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
                // The CPU has nothing to upload or read back.
                for &(phase, time) in &phases[..if backend == BackendKind::Cpu { 1 } else { 3 }] {
                    self.batch_seconds.get_or_create(&[label, ("phase", phase)]).observe(time.as_secs_f64());
                }
            }
            Event::DeviceFailed => drop(self.device_failures.inc()),
            Event::Fallback => drop(self.fallbacks.inc()),
        }
    }
}
