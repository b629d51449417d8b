//! Which server takes the next recording.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// Before a lost server is tried again. A round figure, short so that a dropped connection costs little.
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// A round figure, which bounds how long a server that is back stays unused.
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// What a call showed of its server.
pub(super) enum CallOutcome {
    /// With a result, or with an error that trying again would not change.
    Answered,
    /// It is full, and asks to be left alone for this long.
    Busy(Duration),
    /// It could not be reached, or the call broke off.
    Lost,
}

/// Spreads calls over the servers, and keeps them from those that are full or lost. Servers are known by their index.
pub(super) struct Balancer(Mutex<Vec<ServerState>>);

#[derive(Clone)]
struct ServerState {
    open_calls: usize,
    last_chosen: Instant,
    /// It gets no call until then.
    not_before: Instant,
    /// Set while it is lost.
    lost_at: Option<Instant>,
    has_answered: bool,
}

impl Balancer {
    pub fn new(servers: usize) -> Self {
        let now = Instant::now();
        let server =
            ServerState { open_calls: 0, last_chosen: now, not_before: now, lost_at: None, has_answered: false };
        Self(Mutex::new(vec![server; servers]))
    }

    fn states(&self) -> MutexGuard<'_, Vec<ServerState>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the server that is free soonest, and of those the least occupied.
    pub fn choose(&self) -> usize {
        loop {
            let mut states = self.states();
            let now = Instant::now();
            let rank = |server: &ServerState| (server.not_before.max(now), server.open_calls, server.last_chosen);
            let index = (0..states.len()).min_by_key(|&index| rank(&states[index])).unwrap_or(0);
            let chosen = &mut states[index];
            if chosen.not_before <= now {
                (chosen.open_calls, chosen.last_chosen) = (chosen.open_calls + 1, now);
                // One call at a time finds out whether a lost server is back.
                chosen.not_before = chosen.lost_at.map_or(now, |lost_at| now + pause(lost_at));
                return index;
            }
            let wait = chosen.not_before - now;
            drop(states);
            // The sleep is short, since another call may find a server free meanwhile. Up to half as much again is
            // added at random, so that refused clients do not come back all at once.
            std::thread::sleep(wait.min(FIRST_PAUSE).mul_f64(rand::random_range(1.0..1.5)));
        }
    }

    /// Ends a call that `choose` began.
    pub fn release(&self, index: usize, call_outcome: &CallOutcome) {
        let server = &mut self.states()[index];
        let now = Instant::now();
        server.open_calls -= 1;
        if let CallOutcome::Lost = call_outcome {
            server.not_before = now + pause(*server.lost_at.get_or_insert(now));
            return;
        }
        if server.lost_at.take().is_some() {
            server.not_before = now;
        }
        server.has_answered = true;
        if let CallOutcome::Busy(hint) = call_outcome {
            server.not_before = now + *hint;
        }
    }

    /// Whether every server is lost, and either none ever answered or all have been lost for `retry_for`.
    pub fn is_hopeless(&self, retry_for: Duration) -> bool {
        let states = self.states();
        let retry_for = if states.iter().any(|server| server.has_answered) { retry_for } else { Duration::ZERO };
        states.iter().all(|server| server.lost_at.is_some_and(|lost_at| lost_at.elapsed() >= retry_for))
    }
}

/// The longer a server has been lost, the more seldom it is tried.
fn pause(lost_at: Instant) -> Duration {
    (lost_at.elapsed() / 2).clamp(FIRST_PAUSE, LONGEST_PAUSE)
}
