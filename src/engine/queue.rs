//! The jobs that wait for one device. There is no timer: a batch is whatever has gathered when the device comes free.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::blocks::Block;
use super::caller::{Answer, Caller};
use super::job::Job;
use super::pace::Load;
use super::stored::{StoredFigures, StoredJob};

/// A batch stops growing here, so that urgent work never waits long behind it.
const BATCH_SAMPLES: usize = 4 << 20;

/// Dropping this unanswered hands the job back to its caller.
pub(super) type Reply<T> = mpsc::SyncSender<Answer<T>>;

pub(super) enum Work {
    Fits(Arc<Job>, Reply<Vec<f64>>),
    Stored(StoredJob, Block, Reply<StoredFigures>),
}

impl Work {
    fn samples(&self) -> usize {
        match self {
            Self::Fits(job, _) => job.sample_count(),
            Self::Stored(job, ..) => job.rows() * job.recipe.rows.len,
        }
    }
}

pub(super) struct Ticket {
    pub work: Work,
    pub load: Load,
    /// How long the device should take for it.
    pub expected: Duration,
    pub caller: Caller,
    pub queued_at: Instant,
}

struct State {
    urgent: VecDeque<Ticket>,
    bulk: VecDeque<Ticket>,
    /// The batches on the device, and how long they should take.
    running: usize,
    running_time: Duration,
    /// When the device last finished a batch, or got one while it had none.
    heard_at: Instant,
    closed: bool,
}

/// A caller waits for its fits, and stored samples need a block, so the queue cannot grow without bound.
pub(super) struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

impl Queue {
    pub fn new() -> Self {
        let (urgent, bulk) = Default::default();
        let state =
            State { urgent, bulk, running: 0, running_time: Duration::ZERO, heard_at: Instant::now(), closed: false };
        Self { state: Mutex::new(state), changed: Condvar::new() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Queues a ticket, or drops it if the queue has closed.
    pub fn push(&self, ticket: Ticket) {
        let mut state = self.state();
        if !state.closed {
            if ticket.caller.urgent { &mut state.urgent } else { &mut state.bulk }.push_back(ticket);
            self.changed.notify_one();
        }
    }

    /// Waits for work and takes a batch, urgent jobs first and cancelled ones never. `None` once closed.
    pub fn take_batch(&self) -> Option<Vec<Ticket>> {
        let idle = |state: &mut State| !state.closed && state.urgent.is_empty() && state.bulk.is_empty();
        let mut state = self.changed.wait_while(self.state(), idle).unwrap_or_else(PoisonError::into_inner);
        let (mut batch, mut samples) = (Vec::new(), 0);
        // Urgent jobs travel alone, so that they do not wait for bulk batch-mates to be computed.
        let waiting = if state.urgent.is_empty() { &mut state.bulk } else { &mut state.urgent };
        while samples < BATCH_SAMPLES
            && let Some(ticket) = waiting.pop_front()
        {
            if !ticket.caller.is_cancelled() {
                samples += ticket.work.samples();
                batch.push(ticket);
            }
        }
        if state.running == 0 {
            state.heard_at = Instant::now();
        }
        state.running += 1;
        state.running_time += expected(&batch);
        (!state.closed).then_some(batch)
    }

    /// Ends a batch that should have taken `expected`. Returns the time since the device was last heard from.
    pub fn end_batch(&self, expected: Duration) -> Duration {
        let mut state = self.state();
        state.running -= 1;
        state.running_time -= expected;
        std::mem::replace(&mut state.heard_at, Instant::now()).elapsed()
    }

    /// For how long the device has had a batch without finishing one.
    pub fn silence(&self) -> Duration {
        let state = self.state();
        if state.running == 0 { Duration::ZERO } else { state.heard_at.elapsed() }
    }

    /// How long a new job of this caller would wait.
    pub fn backlog(&self, caller: &Caller) -> Duration {
        let state = self.state();
        let bulk = if caller.urgent { Duration::ZERO } else { expected(&state.bulk) };
        state.running_time + expected(&state.urgent) + bulk
    }

    pub fn len(&self) -> usize {
        let state = self.state();
        state.urgent.len() + state.bulk.len()
    }

    pub fn is_closed(&self) -> bool {
        self.state().closed
    }

    /// Hands every waiting job back. Returns whether the queue was open.
    pub fn close(&self) -> bool {
        let mut state = self.state();
        state.urgent.clear();
        state.bulk.clear();
        self.changed.notify_all();
        !std::mem::replace(&mut state.closed, true)
    }
}

pub(super) fn expected<'a>(tickets: impl IntoIterator<Item = &'a Ticket>) -> Duration {
    tickets.into_iter().map(|ticket| ticket.expected).sum()
}
