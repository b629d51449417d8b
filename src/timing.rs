//! Timing work on a machine that has other things to do.

use std::time::{Duration, Instant};

use crate::{ErrorCode, Result};

/// The first run warms the caches.
const FEWEST_ROUNDS: usize = 2;

/// Runs `work` for about `budget`, and returns its fastest run's time and output. Other load only ever adds time.
pub fn fastest<T>(budget: Duration, mut work: impl FnMut() -> Result<T>) -> Result<(Duration, T)> {
    let began = Instant::now();
    let mut timed = || {
        let started = Instant::now();
        work().map(|output| (started.elapsed(), output))
    };
    let (mut best, mut rounds) = (timed()?, 1);
    while rounds < FEWEST_ROUNDS || began.elapsed() < budget {
        best = std::cmp::min_by_key(best, timed()?, |(time, _)| *time);
        rounds += 1;
    }
    Ok(best)
}

/// Threads of its own, for work that is timed on so many.
pub(crate) fn pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| ErrorCode::Unavailable.because(format!("cannot start {threads} threads: {error}")))
}
