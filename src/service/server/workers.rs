//! The threads that analyse: one pool for interactive work, and one that yields the processor to it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{Semaphore, oneshot};

use crate::service::Priority;
use crate::{ErrorCode, Result};

/// A thread waits while its job is on a GPU, so it takes many of them for batches to form. A round figure: more would
/// make larger batches, but each holds a job in memory.
const THREADS_PER_CORE_WITH_GPU: usize = 8;
/// A round cap on that, for machines with many cores.
const MOST_THREADS_WITH_GPU: usize = 64;
/// One job that runs and one that is ready, so that a thread which finishes need not wait for its next.
pub(super) const SLOTS_PER_THREAD: usize = 2;

pub(super) struct Workers {
    /// The cores to keep busy.
    pub cores: usize,
    /// In each lane.
    pub threads: usize,
    lanes: [Lane; 2],
}

/// The threads and the queue of one priority.
pub(super) struct Lane {
    priority: Priority,
    pool: ThreadPool,
    /// Limits the jobs that have been handed to the pool. The rest wait here, in order of arrival.
    slots: Arc<Semaphore>,
    backlog: Arc<Backlog>,
}

#[derive(Default)]
struct Backlog {
    jobs: AtomicU64,
    nanoseconds: AtomicU64,
}

/// Counts a job in the backlog until it is dropped, which is when the job begins or is given up.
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
            let slots = Arc::new(Semaphore::new(SLOTS_PER_THREAD * threads));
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

    /// Waits for a slot and starts `job`, on no more than `threads` if that is given.
    ///
    /// Dropping this future or the receiver drops a job that has not begun. A panic is that job's error alone.
    pub async fn start<T: Send + 'static>(
        &self,
        in_backlog: BacklogEntry,
        threads: Option<usize>,
        job: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> oneshot::Receiver<Result<T>> {
        let slot = Arc::clone(&self.slots).acquire_owned().await;
        let priority = self.priority;
        let (reply, answer) = oneshot::channel();
        self.pool.spawn(move || {
            drop(in_backlog);
            if reply.is_closed() {
                return;
            }
            let outcome = catch_unwind(AssertUnwindSafe(|| match threads {
                // The job gets a smaller pool, entered from a thread of its own. If this thread waited in `install`,
                // rayon would have it take other jobs meanwhile, and this one could not return until those had.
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

/// Gives this thread the lowest priority there is, niceness 19. Outside Linux that would apply to the whole process.
fn yield_to_other_threads() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::setpriority_process(Some(rustix::thread::gettid()), 19) {
        tracing::warn!(%error, "bulk threads keep their priority");
    }
}
