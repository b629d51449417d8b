//! Series and window sizes in, sums of squared residuals out. The engine knows nothing of EEG.
//!
//! Jobs for a GPU gather in a queue and share batches. Jobs for the CPU run on the thread that prepared them, while
//! their samples are still in its cache.

mod backend;
mod caller;
mod cpu;
mod detrending;
#[cfg_attr(not(feature = "gpu"), path = "no_gpu.rs")]
mod gpu;
mod job;
mod plan;
mod polynomial;
mod queue;
pub mod reference;
mod self_test;
mod tree;
mod worker;

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

pub use backend::{Backend, BackendKind, Batch, Phases};
pub use caller::Sums;
pub(crate) use caller::{Caller, Event};
pub use cpu::Cpu;
pub use detrending::{Average, Detrending};
pub use gpu::{Adapter, Gpu};
pub use job::Job;
pub(crate) use job::unit_for;
pub use plan::{Plan, default_windows};
pub(crate) use polynomial::Basis;
pub use self_test::TOLERANCE;
pub use worker::Reopen;

use crate::{ErrorCode, Result};
use caller::Observer;
use queue::{Queue, Ticket};
use worker::{THREADS_PER_DEVICE, Worker};

/// How often a caller that waits for a device looks whether it has been cancelled.
const CANCELLATION_CHECK: Duration = Duration::from_millis(20);
const NO_ADAPTER: &str =
    if cfg!(feature = "gpu") { "no graphics adapter was found" } else { "this build lacks the feature \"gpu\"" };

named_enum! {
    /// Where the fits should run.
    #[derive(Default)]
    pub enum BackendChoice {
        /// Every hardware GPU that passes a self-test, or else the CPU
        #[default]
        Auto = "auto",
        /// The CPU
        Cpu = "cpu",
        /// A graphics adapter, even a software one; an error if there is none
        Gpu = "gpu",
    }
}

/// The back ends in use. Clones share them, and any number of threads may use one at once.
#[derive(Clone)]
pub struct Engine {
    shared: Arc<Shared>,
    caller: Caller,
}

struct Shared {
    cpu: Cpu,
    queue: Arc<Queue>,
    observer: Arc<OnceLock<Observer>>,
    workers: Vec<Arc<Worker>>,
    threads: Vec<JoinHandle<()>>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        self.queue.close();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Engine {
    /// Opens the chosen back ends.
    pub fn new(choice: BackendChoice) -> Result<Self> {
        let adapters = if choice == BackendChoice::Cpu { Vec::new() } else { Adapter::all() };
        let (software, hardware): (Vec<_>, Vec<_>) = adapters.into_iter().partition(Adapter::is_software);
        let (mut devices, mut failures) = (Vec::new(), Vec::new());
        for adapter in hardware.into_iter().chain(software) {
            if adapter.is_software() && (choice == BackendChoice::Auto || !devices.is_empty()) {
                break;
            }
            match open_tested(&adapter) {
                Ok(backend) => devices.push((backend, reopener(adapter))),
                Err(error) => {
                    tracing::warn!(%adapter, %error, "not using this adapter");
                    failures.push(format!("{adapter}: {error}"));
                }
            }
        }
        if choice == BackendChoice::Gpu && devices.is_empty() {
            let cause = if failures.is_empty() { NO_ADAPTER.to_owned() } else { failures.join("; ") };
            return Err(ErrorCode::Unavailable.because(format!("{cause}; install a driver, or use `backend` cpu")));
        }
        Self::with_devices(devices)
    }

    /// An engine that batches for these devices, and falls back to the CPU.
    #[doc(hidden)]
    pub fn with_devices(devices: Vec<(Arc<dyn Backend>, Reopen)>) -> Result<Self> {
        let workers = devices.into_iter().map(|(backend, reopen)| Arc::new(Worker::new(backend, reopen))).collect();
        let mut shared = Shared {
            cpu: Cpu::default(),
            queue: Arc::default(),
            observer: Arc::default(),
            workers,
            threads: Vec::new(),
        };
        for worker in &shared.workers {
            shared.queue.device_came_up();
            for _ in 0..THREADS_PER_DEVICE {
                let (worker, queue, observer) =
                    (Arc::clone(worker), Arc::clone(&shared.queue), Arc::clone(&shared.observer));
                let thread = std::thread::Builder::new().name("device".to_owned());
                shared.threads.push(thread.spawn(move || worker.serve(&queue, &observer))?);
            }
        }
        Ok(Self { shared: Arc::new(shared), caller: Caller::default() })
    }

    /// Runs a job and waits for its sums. The only error is the caller's own cancellation.
    #[doc(hidden)]
    pub fn run(&self, job: Job) -> Result<Sums> {
        self.check_cancelled()?;
        let job = Arc::new(job.cancelled_by(Arc::clone(&self.caller.cancelled)));
        let queued_at = Instant::now();
        if !self.shared.workers.is_empty() {
            let (reply, answer) = mpsc::sync_channel(1);
            self.shared.queue.push(Ticket { job: Arc::clone(&job), caller: self.caller.clone(), queued_at, reply });
            loop {
                let received = answer.recv_timeout(CANCELLATION_CHECK);
                // The sums of a cancelled job are unfinished.
                self.check_cancelled()?;
                match received {
                    Ok(sums) => return Ok(sums),
                    Err(mpsc::RecvTimeoutError::Timeout) => {}
                    Err(mpsc::RecvTimeoutError::Disconnected) => break,
                }
            }
            self.notify(Event::Fallback);
        }
        let started = Instant::now();
        let values = self.shared.cpu.sums(&job);
        self.check_cancelled()?;
        let (backend, computed) = (BackendKind::Cpu, started.elapsed());
        self.notify(Event::Batch { backend, jobs: 1, phases: Phases { compute: computed, ..Phases::default() } });
        Ok(Sums { values, backend, queued: started - queued_at, computed, batch_size: 1 })
    }

    /// Where a job would run now.
    pub fn backend(&self) -> BackendKind {
        if self.shared.queue.has_working_device() { BackendKind::Gpu } else { BackendKind::Cpu }
    }

    /// Each back end's kind and name, and whether it works now. The CPU comes last.
    #[doc(hidden)]
    pub fn devices(&self) -> Vec<(BackendKind, String, bool)> {
        let gpus = self.shared.workers.iter().map(|gpu| (BackendKind::Gpu, gpu.name.clone(), gpu.backend().is_some()));
        gpus.chain([(BackendKind::Cpu, self.shared.cpu.name(), true)]).collect()
    }

    /// Destroys every GPU device, as a driver reset would. It exists to test the fallback.
    #[doc(hidden)]
    pub fn destroy_devices(&self) {
        self.shared.workers.iter().filter_map(|worker| worker.backend()).for_each(|backend| backend.destroy());
    }

    /// The number of jobs waiting for a device.
    #[doc(hidden)]
    pub fn queued_jobs(&self) -> usize {
        self.shared.queue.len()
    }

    /// The same engine, working for `caller`.
    pub(crate) fn for_caller(&self, caller: Caller) -> Self {
        Self { shared: Arc::clone(&self.shared), caller }
    }

    /// The same engine, whose work stops with the error `Cancelled` soon after `cancelled` is set.
    #[doc(hidden)]
    pub fn cancelled_by(&self, cancelled: Arc<AtomicBool>) -> Self {
        self.for_caller(Caller { cancelled, ..self.caller.clone() })
    }

    /// Sets the one observer. Later calls change nothing.
    pub(crate) fn observe(&self, observer: impl Fn(Event) + Send + Sync + 'static) {
        drop(self.shared.observer.set(Box::new(observer)));
    }

    pub(crate) fn is_short_of_memory(&self) -> bool {
        self.caller.is_short_of_memory
    }

    /// Long work between jobs calls this, to stop soon after its caller has gone.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.caller.is_cancelled() {
            return Err(ErrorCode::Cancelled.because("the call was cancelled"));
        }
        Ok(())
    }

    fn notify(&self, event: Event) {
        self.shared.observer.get().into_iter().for_each(|observer| observer(event));
    }
}

/// Opens an adapter, if it passes the self-test.
pub(crate) fn open_tested(adapter: &Adapter) -> Result<Arc<dyn Backend>> {
    let gpu = Gpu::open(adapter)?;
    self_test::self_test(&gpu)?;
    Ok(Arc::new(gpu))
}

fn reopener(adapter: Adapter) -> Reopen {
    Box::new(move || open_tested(&adapter.found_again().ok_or(ErrorCode::Unavailable.because("the adapter is gone"))?))
}
