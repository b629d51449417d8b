//! The threads that analyse: one pool for interactive work, and one that yields the processor to it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{Semaphore, oneshot};

use crate::service::Priority;
use crate::{ErrorCode, Result};

/// A thread waits while its job is on a GPU, so it takes many of them for batches to form.
const THREADS_PER_CORE_WITH_GPU: usize = 8;
const MOST_THREADS_WITH_GPU: usize = 64;

pub(super) struct Workers {
    /// The cores to keep busy.
    pub cores: usize,
    /// In each lane.
    pub threads: usize,
    lanes: [Lane; 2],
}

pub(super) struct Lane {
    priority: Priority,
    pool: ThreadPool,
    /// Two for each thread, so that one that finishes finds its next job waiting.
    slots: Arc<Semaphore>,
    backlog: Arc<Backlog>,
}

#[derive(Default)]
struct Backlog {
    jobs: AtomicU64,
    nanoseconds: AtomicU64,
}

/// Work that has been admitted and has not begun.
pub(super) struct BacklogEntry {
    backlog: Arc<Backlog>,
    nanoseconds: u64,
}

impl Drop for BacklogEntry {
    fn drop(&mut self) {
        self.backlog.jobs.fetch_sub(1, Ordering::Relaxed);
        self.backlog.nanoseconds.fetch_sub(self.nanoseconds, Ordering::Relaxed);
    }
}

impl Workers {
    pub fn new(cores: usize, has_gpu: bool) -> Result<Self> {
        let threads =
            if has_gpu { (cores * THREADS_PER_CORE_WITH_GPU).min(MOST_THREADS_WITH_GPU).max(cores) } else { cores };
        let lane = |priority| -> Result<Lane> {
            let slots = Arc::new(Semaphore::new(2 * threads));
            Ok(Lane { priority, pool: pool(threads, priority)?, slots, backlog: Arc::default() })
        };
        Ok(Self { cores, threads, lanes: [lane(Priority::Interactive)?, lane(Priority::Bulk)?] })
    }

    pub fn lane(&self, priority: Priority) -> &Lane {
        &self.lanes[priority as usize]
    }

    /// About how long the work that waits at this priority will take.
    pub fn backlog(&self, priority: Priority) -> Duration {
        Duration::from_nanos(self.lane(priority).backlog.nanoseconds.load(Ordering::Relaxed) / self.cores as u64)
    }
}

impl Lane {
    pub fn waiting_jobs(&self) -> u64 {
        self.backlog.jobs.load(Ordering::Relaxed)
    }

    pub fn add_to_backlog(&self, time: Duration) -> BacklogEntry {
        let nanoseconds = time.as_nanos() as u64;
        self.backlog.jobs.fetch_add(1, Ordering::Relaxed);
        self.backlog.nanoseconds.fetch_add(nanoseconds, Ordering::Relaxed);
        BacklogEntry { backlog: Arc::clone(&self.backlog), nanoseconds }
    }

    /// Waits for a turn and starts `job`, on no more than `threads` if that is given.
    ///
    /// Dropping this future or the receiver drops a job that has not begun. A panic is that job's error alone.
    pub async fn start<T: Send + 'static>(
        &self,
        in_backlog: BacklogEntry,
        threads: Option<usize>,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> oneshot::Receiver<Result<T>> {
        let (slot, priority) = (Arc::clone(&self.slots).acquire_owned().await, self.priority);
        let (reply, answer) = oneshot::channel();
        self.pool.spawn(move || {
            drop(in_backlog);
            if reply.is_closed() {
                return;
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| match threads {
                // Waiting in `install` would let this thread take other jobs meanwhile, and finish this one after them.
                Some(threads) => std::thread::scope(|scope| {
                    let confined = scope.spawn(|| pool(threads, priority)?.install(job));
                    confined.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }),
                None => job(),
            }));
            drop(slot);
            drop(reply.send(
                outcome.unwrap_or_else(|_| Err(ErrorCode::Internal.because("the analysis failed unexpectedly"))),
            ));
        });
        answer
    }
}

fn pool(threads: usize, priority: Priority) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads).thread_name(move |_| priority.name().to_owned());
    let builder =
        if priority == Priority::Bulk { builder.start_handler(|_| yield_to_other_threads()) } else { builder };
    builder.build().map_err(|error| ErrorCode::Unavailable.because(format!("cannot start {threads} threads: {error}")))
}

/// Only on Linux is niceness a thread's own.
fn yield_to_other_threads() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 19) {
        tracing::warn!(%error, "bulk threads keep their priority");
    }
}
