//! The threads that feed one device, and bring it back after a fault.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use super::caller::Observer;
use super::queue::{Queue, Ticket};
use super::{Backend, BackendKind, Event, Job, Sums};
use crate::Result;

/// With two threads, one stages and uploads the next batch while the other's computes.
pub(super) const THREADS_PER_DEVICE: usize = 2;
const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(300);
const IDLE_CHECK: Duration = Duration::from_millis(100);

/// Opens a device again after a fault.
pub type Reopen = Box<dyn Fn() -> Result<Arc<dyn Backend>> + Send + Sync>;

pub(super) struct Worker {
    pub(super) name: String,
    /// Empty while the device is down.
    backend: Mutex<Option<Arc<dyn Backend>>>,
    reopen: Reopen,
}

impl Worker {
    pub(super) fn new(backend: Arc<dyn Backend>, reopen: Reopen) -> Self {
        Self { name: backend.name(), backend: Mutex::new(Some(backend)), reopen }
    }

    fn slot(&self) -> MutexGuard<'_, Option<Arc<dyn Backend>>> {
        self.backend.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn backend(&self) -> Option<Arc<dyn Backend>> {
        self.slot().clone()
    }

    /// Runs batches until the queue closes. A batch that fails is dropped, which sends its jobs to the CPU.
    pub(super) fn serve(&self, queue: &Queue, observer: &OnceLock<Observer>) {
        let notify = |event| observer.get().into_iter().for_each(|observer| observer(event));
        let mut pause = FIRST_RETRY;
        loop {
            while self.backend().is_none() {
                if !queue.stays_open_for(IDLE_CHECK) {
                    return;
                }
            }
            let Some(batch) = queue.take_batch() else { return };
            let Some(backend) = self.backend().filter(|_| !batch.is_empty()) else { continue };
            let Err(error) = run_batch(&*backend, batch, &notify) else {
                pause = FIRST_RETRY;
                continue;
            };
            // Both threads may see one fault; the first to take the device out of service brings it back.
            if self.slot().take_if(|current| Arc::ptr_eq(current, &backend)).is_some() {
                drop(backend);
                queue.device_went_down();
                tracing::warn!(device = self.name, %error, "falling back to the CPU");
                notify(Event::DeviceFailed);
                self.recover(queue, &mut pause);
            }
        }
    }

    fn recover(&self, queue: &Queue, pause: &mut Duration) {
        while queue.stays_open_for(*pause) {
            *pause = (*pause * 2).min(LONGEST_RETRY);
            if let Ok(backend) = (self.reopen)() {
                queue.device_came_up();
                *self.slot() = Some(backend);
                tracing::info!(device = self.name, "the device passed its self-test and is back in use");
                return;
            }
        }
    }
}

fn run_batch(backend: &dyn Backend, tickets: Vec<Ticket>, notify: &dyn Fn(Event)) -> Result<()> {
    let started = Instant::now();
    let jobs: Vec<&Job> = tickets.iter().map(|ticket| &*ticket.job).collect();
    let batch = backend.run(&jobs)?;
    let (batch_size, computed) = (tickets.len(), started.elapsed());
    notify(Event::Batch { backend: BackendKind::Gpu, jobs: batch_size, phases: batch.phases });
    for (Ticket { job, queued_at, reply, .. }, values) in tickets.into_iter().zip(batch.sums) {
        // The caller must be the one to free the job, so that its thread gets the buffer back.
        drop(job);
        let queued = started - queued_at;
        drop(reply.send(Sums { values, backend: BackendKind::Gpu, queued, computed, batch_size }));
    }
    Ok(())
}
