//! Whatever a device does, every job gets the right sums and the engine can be dropped.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use eegdfa::ErrorCode;
use eegdfa::engine::{BackendChoice, BackendKind, Candidate, Cpu, DEFAULT_TIMEOUT, Engine};

use crate::adapter::adapter;
use crate::fakes::*;

const SHORT_TIMEOUT: Duration = Duration::from_millis(200);

fn assert_runs_on(engine: &Engine, backend: BackendKind, seed: u64) {
    let answer = engine.run(job(seed)).unwrap();
    assert_eq!((answer.backend, answer.values), (backend, on_cpu(seed)));
}

fn hung() -> Candidate {
    fake(|_| {
        loop {
            std::thread::park();
        }
    })
}

#[test]
fn a_failed_batch_runs_on_the_cpu_and_the_device_is_tried_again() {
    let broken = fake(|_| Err(ErrorCode::Unavailable.because("it skipped some of its work")));
    let mended = Candidate { reopen: Arc::new(|| Ok(Arc::new(Cpu::default()))), ..broken };
    let engine = Engine::with_devices(vec![mended], None, DEFAULT_TIMEOUT).unwrap();
    assert_runs_on(&engine, BackendKind::Cpu, 1);
    wait_until(|| engine.run(job(2)).unwrap().backend == BackendKind::Gpu);
}

#[test]
fn a_silent_device_is_given_up_with_all_that_waits_for_it() {
    let engine = Engine::with_devices(vec![hung()], None, SHORT_TIMEOUT).unwrap();
    assert_eq!(engine.backend(), BackendKind::Gpu);
    std::thread::scope(|scope| {
        for seed in 0..6 {
            let engine = &engine;
            scope.spawn(move || assert_runs_on(engine, BackendKind::Cpu, seed));
        }
    });
    assert_eq!((engine.backend(), engine.devices()[0].2), (BackendKind::Cpu, false));
    // Its threads never end, so this would not return if it waited for them.
    drop(engine);
}

#[test]
fn a_hung_device_comes_back_as_a_new_one() {
    let mended = Candidate { reopen: Arc::new(|| Ok(Arc::new(Cpu::default()))), ..hung() };
    let engine = Engine::with_devices(vec![mended], None, SHORT_TIMEOUT).unwrap();
    assert_runs_on(&engine, BackendKind::Cpu, 1);
    wait_until(|| engine.run(job(2)).unwrap().backend == BackendKind::Gpu);
}

#[test]
fn a_device_that_answers_too_late_stays_out_of_use() {
    let (wake, woken) = (Arc::new(Barrier::new(2)), Arc::new(Barrier::new(2)));
    let barriers = [Arc::clone(&wake), Arc::clone(&woken)];
    let late = fake(move |_| {
        barriers.iter().for_each(|barrier| _ = barrier.wait());
        Ok(())
    });
    let engine = Engine::with_devices(vec![late], None, SHORT_TIMEOUT).unwrap();
    assert_runs_on(&engine, BackendKind::Cpu, 1);
    wake.wait();
    woken.wait();
    assert_runs_on(&engine, BackendKind::Cpu, 2);
}

#[test]
fn a_batch_that_makes_progress_may_outlast_the_timeout() {
    let busy = fake(|progress| {
        for _ in 0..300 {
            progress.fetch_add(1, Ordering::Relaxed);
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(())
    });
    assert_runs_on(&Engine::with_devices(vec![busy], None, Duration::from_secs(2)).unwrap(), BackendKind::Gpu, 1);
}

#[test]
fn a_destroyed_device_loses_no_job_and_comes_back() {
    if adapter().is_none() {
        return;
    }
    let engine = Engine::new(BackendChoice::Gpu).unwrap();
    assert_eq!(engine.run(job(1)).unwrap().backend, BackendKind::Gpu);
    engine.destroy_devices();
    assert_runs_on(&engine, BackendKind::Cpu, 2);
    wait_until(|| engine.run(job(3)).unwrap().backend == BackendKind::Gpu);
}
