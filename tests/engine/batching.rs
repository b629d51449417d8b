use std::sync::Arc;
use std::time::{Duration, Instant};

use eegdfa::engine::{
    Backend, BackendChoice, BackendKind, Batch, Cpu, Detrending, Engine, Job, Plan, Reopen, default_windows,
};
use eegdfa::synthetic::noise;
use eegdfa::{ErrorCode, Result};

use crate::adapter::adapter;

fn job(seed: u64) -> Job {
    let mut job = Job::new(Arc::new(Plan::new(default_windows(3, 500), Detrending::LINEAR)));
    job.push(&noise(2500, 0.9, seed));
    job
}

fn on_cpu(seed: u64) -> Vec<f64> {
    Cpu::default().run(&[&job(seed)]).unwrap().sums.concat()
}

fn wait_until(condition: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting");
        std::thread::sleep(Duration::from_millis(5));
    }
}

struct Broken;

impl Backend for Broken {
    fn name(&self) -> String {
        "broken".to_owned()
    }

    fn run(&self, _: &[&Job]) -> Result<Batch> {
        Err(ErrorCode::Unavailable.because("a shader visited 0 samples"))
    }
}

#[test]
fn a_failed_batch_runs_on_the_cpu_and_the_device_is_tried_again() {
    let reopen: Reopen = Box::new(|| Ok(Arc::new(Cpu::default())));
    let engine = Engine::with_devices(vec![(Arc::new(Broken), reopen)]).unwrap();
    let sums = engine.run(job(1)).unwrap();
    assert_eq!((sums.backend, sums.values), (BackendKind::Cpu, on_cpu(1)));
    wait_until(|| engine.run(job(2)).unwrap().backend == BackendKind::Gpu);
}

#[test]
fn a_destroyed_device_loses_no_job_and_comes_back() {
    if adapter().is_none() {
        return;
    }
    let engine = Engine::new(BackendChoice::Gpu).unwrap();
    assert_eq!(engine.run(job(1)).unwrap().backend, BackendKind::Gpu);
    engine.destroy_devices();
    let sums = engine.run(job(2)).unwrap();
    assert_eq!((sums.backend, sums.values), (BackendKind::Cpu, on_cpu(2)));
    wait_until(|| engine.run(job(3)).unwrap().backend == BackendKind::Gpu);
}

#[test]
fn auto_never_takes_a_software_adapter() {
    let expected = if adapter().is_some_and(|best| !best.is_software()) { BackendKind::Gpu } else { BackendKind::Cpu };
    assert_eq!(Engine::new(BackendChoice::Auto).unwrap().backend(), expected);
}
