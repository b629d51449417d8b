//! Whom a job is run for, what they get back, and what an observer is told.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::backend::{BackendKind, Phases};
use crate::{ErrorCode, Result};

/// A job's answer.
pub struct Answer<T = Vec<f64>> {
    /// For fits, one sum per series and window size, series by series.
    pub values: T,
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

type Listener = Box<dyn Fn(Event) + Send + Sync>;

/// Passes events on to the one listener, once there is one. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Observer(Arc<OnceLock<Listener>>);

impl Observer {
    pub fn set(&self, listener: Listener) {
        drop(self.0.set(listener));
    }

    pub fn notify(&self, event: Event) {
        self.0.get().into_iter().for_each(|listener| listener(event));
    }
}

/// On whose behalf jobs are run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Caller {
    /// Goes ahead of bulk work.
    pub(crate) urgent: bool,
    /// Has no memory to spare for what would only make the work faster.
    pub(crate) is_short_of_memory: bool,
    /// Absent if it never leaves.
    pub(crate) cancelled: Option<Arc<AtomicBool>>,
}

impl Caller {
    pub(super) fn is_cancelled(&self) -> bool {
        self.cancelled.as_ref().is_some_and(|cancelled| cancelled.load(Ordering::Relaxed))
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(ErrorCode::Cancelled.because("the call was cancelled")) } else { Ok(()) }
    }
}
