//! Which server takes the next recording.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);

/// How a call left its server.
pub(super) enum Verdict {
    Answered,
    Busy(Duration),
    Lost,
}

pub(super) struct Roster(Mutex<Vec<Standing>>);

#[derive(Clone)]
struct Standing {
    calls: usize,
    last_chosen: Instant,
    not_before: Instant,
    /// Set while it is lost.
    lost_at: Option<Instant>,
    has_answered: bool,
}

impl Roster {
    pub fn new(servers: usize) -> Self {
        let now = Instant::now();
        let standing = Standing { calls: 0, last_chosen: now, not_before: now, lost_at: None, has_answered: false };
        Self(Mutex::new(vec![standing; servers]))
    }

    fn standings(&self) -> MutexGuard<'_, Vec<Standing>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for the server that is free soonest, and of those the least occupied.
    pub fn choose(&self) -> usize {
        loop {
            let (mut standings, now) = (self.standings(), Instant::now());
            let rank = |standing: &Standing| (standing.not_before.max(now), standing.calls, standing.last_chosen);
            let index = (0..standings.len()).min_by_key(|&index| rank(&standings[index])).unwrap_or(0);
            let chosen = &mut standings[index];
            if chosen.not_before <= now {
                (chosen.calls, chosen.last_chosen) = (chosen.calls + 1, now);
                // One call at a time finds out whether a lost server is back.
                chosen.not_before = chosen.lost_at.map_or(now, |lost_at| now + pause(lost_at));
                return index;
            }
            let wait = chosen.not_before - now;
            drop(standings);
            // The jitter keeps refused clients from coming back all at once.
            std::thread::sleep(wait.min(FIRST_PAUSE).mul_f64(rand::random_range(1.0..1.5)));
        }
    }

    pub fn release(&self, index: usize, verdict: &Verdict) {
        let (standing, now) = (&mut self.standings()[index], Instant::now());
        standing.calls -= 1;
        if let Verdict::Lost = verdict {
            standing.not_before = now + pause(*standing.lost_at.get_or_insert(now));
            return;
        }
        if standing.lost_at.take().is_some() {
            standing.not_before = now;
        }
        standing.has_answered = true;
        if let Verdict::Busy(hint) = verdict {
            standing.not_before = now + *hint;
        }
    }

    /// Whether every server is lost, and either none ever answered or all have been lost for `patience`.
    pub fn is_hopeless(&self, patience: Duration) -> bool {
        let standings = self.standings();
        let patience = if standings.iter().any(|standing| standing.has_answered) { patience } else { Duration::ZERO };
        standings.iter().all(|standing| standing.lost_at.is_some_and(|lost_at| lost_at.elapsed() >= patience))
    }
}

/// The longer a server has been lost, the more seldom it is tried.
fn pause(lost_at: Instant) -> Duration {
    (lost_at.elapsed() / 2).clamp(FIRST_PAUSE, LONGEST_PAUSE)
}
