//! Devices that compute as the CPU does, and misbehave as a test tells them to.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use eegdfa::engine::{Backend, Batch, Candidate, Cpu, Detrending, Job, Plan, default_windows};
use eegdfa::synthetic::noise;
use eegdfa::{ErrorCode, Result};

/// A device that calls its closure before each batch, with its count of progress.
pub struct Fake<F>(F, AtomicU64);

impl<F: Fn(&AtomicU64) -> Result<()> + Send + Sync> Backend for Fake<F> {
    fn name(&self) -> String {
        "fake".to_owned()
    }

    fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
        self.0(&self.1)?;
        Cpu::default().merge(jobs)
    }

    fn progress(&self) -> u64 {
        self.1.load(Ordering::Relaxed)
    }
}

/// One that cannot be opened again.
pub fn fake(before_batch: impl Fn(&AtomicU64) -> Result<()> + Send + Sync + 'static) -> Candidate {
    let gone = Arc::new(|| Err(ErrorCode::Unavailable.because("it is gone")));
    Candidate::new(Arc::new(Fake(before_batch, AtomicU64::new(0))), gone)
}

pub fn job_of(len: usize, order: usize, seed: u64) -> Job {
    let mut job = Job::new(Arc::new(Plan::new(default_windows(3, 500), Detrending { order, ..Detrending::LINEAR })));
    job.push(&noise(len, 0.9, seed));
    job
}

pub fn job(seed: u64) -> Job {
    job_of(2500, 1, seed)
}

pub fn on_cpu(seed: u64) -> Vec<f64> {
    Cpu::default().merge(&[&job(seed)]).unwrap().answers.concat()
}

pub fn wait_until(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting");
        std::thread::sleep(Duration::from_millis(5));
    }
}
