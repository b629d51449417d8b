//! Whom a job is run for, what they get back, and what an observer is told.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::backend::{BackendKind, Phases};

/// A job's answer.
pub struct Sums {
    /// One sum per series and window size, series by series.
    pub values: Vec<f64>,
    /// Where it ran.
    pub backend: BackendKind,
    /// How long it waited for a device.
    pub queued: Duration,
    /// How long its batch ran.
    pub computed: Duration,
    /// The number of jobs in that batch.
    pub batch_size: usize,
}

/// What the engine tells its observer.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    Batch {
        backend: BackendKind,
        jobs: usize,
        phases: Phases,
    },
    DeviceFailed,
    /// A job that was meant for a GPU ran on the CPU.
    Fallback,
}

pub(super) type Observer = Box<dyn Fn(Event) + Send + Sync>;

/// On whose behalf jobs are run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Caller {
    /// Goes ahead of bulk work.
    pub(crate) urgent: bool,
    /// Has no memory to spare for what would only make the work faster.
    pub(crate) is_short_of_memory: bool,
    pub(crate) cancelled: Arc<AtomicBool>,
}

impl Caller {
    pub(super) fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}
