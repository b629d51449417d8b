//! Jobs waiting for a device. There is no timer: a batch is whatever has gathered when a device comes free.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::{Caller, Job, Sums};

/// A batch stops growing here, so that urgent work never waits long behind it.
const BATCH_SAMPLES: usize = 4 << 20;

pub(super) struct Ticket {
    pub(super) job: Arc<Job>,
    pub(super) caller: Caller,
    pub(super) queued_at: Instant,
    /// Dropping this unanswered hands the job back to its caller.
    pub(super) reply: mpsc::SyncSender<Sums>,
}

#[derive(Default)]
struct State {
    urgent: VecDeque<Ticket>,
    bulk: VecDeque<Ticket>,
    working_devices: usize,
    closed: bool,
}

/// Each caller blocks on its one ticket, so the queue is never longer than the number of calling threads.
#[derive(Default)]
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

impl Queue {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues a ticket, or drops it if no device is working.
    pub(super) fn push(&self, ticket: Ticket) {
        let mut state = self.state();
        if state.working_devices > 0 {
            if ticket.caller.urgent { &mut state.urgent } else { &mut state.bulk }.push_back(ticket);
            self.changed.notify_all();
        }
    }

    /// Waits for work and takes a batch, urgent jobs first and cancelled ones never. `None` once closed.
    pub(super) fn take_batch(&self) -> Option<Vec<Ticket>> {
        let idle = |state: &mut State| !state.closed && state.urgent.is_empty() && state.bulk.is_empty();
        let mut state = self.changed.wait_while(self.state(), idle).unwrap_or_else(PoisonError::into_inner);
        let (mut batch, mut samples) = (Vec::new(), 0);
        // Urgent jobs travel alone, so that they do not wait for bulk batch-mates to be computed.
        let waiting = if state.urgent.is_empty() { &mut state.bulk } else { &mut state.urgent };
        while samples < BATCH_SAMPLES
            && let Some(ticket) = waiting.pop_front()
        {
            if !ticket.caller.is_cancelled() {
                samples += ticket.job.sample_count();
                batch.push(ticket);
            }
        }
        (!state.closed).then_some(batch)
    }

    pub(super) fn len(&self) -> usize {
        let state = self.state();
        state.urgent.len() + state.bulk.len()
    }

    pub(super) fn has_working_device(&self) -> bool {
        self.state().working_devices > 0
    }

    pub(super) fn device_came_up(&self) {
        self.state().working_devices += 1;
    }

    pub(super) fn device_went_down(&self) {
        let mut state = self.state();
        state.working_devices -= 1;
        if state.working_devices == 0 {
            state.urgent.clear();
            state.bulk.clear();
        }
    }

    /// Sleeps for `pause`, and returns whether the queue is still open.
    pub(super) fn stays_open_for(&self, pause: Duration) -> bool {
        let waited = self.changed.wait_timeout_while(self.state(), pause, |state| !state.closed);
        !waited.unwrap_or_else(PoisonError::into_inner).0.closed
    }

    pub(super) fn close(&self) {
        self.state().closed = true;
        self.changed.notify_all();
    }
}
