//! `auto` sends each job where it is expected to be done first. The paces are made up, so nothing here is timed.

use std::time::Duration;

use eegdfa::engine::{BackendChoice, BackendKind, Candidate, DEFAULT_TIMEOUT, Engine, Pace};

use crate::fakes::*;

/// So slow that what the jobs really take does not reverse a choice within a test.
const CPU_PACE: f64 = 1e-3;

fn pace(over_the_cpus: f64, latency_s: u64) -> Pace {
    Pace { latency: Duration::from_secs(latency_s), seconds_per_visit: CPU_PACE * over_the_cpus }
}

fn auto(device: Candidate, paces: [Pace; 4]) -> Engine {
    Engine::with_devices(vec![Candidate { paces, ..device }], Some([pace(1.0, 0); 4]), DEFAULT_TIMEOUT).unwrap()
}

fn route(engine: &Engine, len: usize, order: usize) -> BackendKind {
    engine.run(job_of(len, order, 1)).unwrap().backend
}

#[test]
fn a_device_that_is_slower_than_a_core_at_everything_is_closed() {
    let engine = auto(fake(|_| panic!("it was given work")), [pace(1.5, 0); 4]);
    assert_eq!(
        (route(&engine, 50_000, 1), engine.backend(), engine.devices().len()),
        (BackendKind::Cpu, BackendKind::Cpu, 1)
    );
}

#[test]
fn a_device_gets_only_the_kinds_of_work_that_it_is_fast_at() {
    let engine = auto(fake(|_| Ok(())), [pace(3.0, 0), pace(3.0, 0), pace(3.0, 0), pace(0.1, 0)]);
    assert_eq!(
        [1, 2, 3].map(|order| route(&engine, 2500, order)),
        [BackendKind::Cpu, BackendKind::Cpu, BackendKind::Gpu]
    );
}

#[test]
fn a_small_job_does_not_wait_for_a_devices_latency() {
    let engine = auto(fake(|_| Ok(())), [pace(0.01, 60); 4]);
    assert_eq!([2500, 50_000].map(|len| route(&engine, len, 1)), [BackendKind::Cpu, BackendKind::Gpu]);
}

#[test]
fn auto_opens_no_device_for_a_short_run() {
    let engine = Engine::new(BackendChoice::Auto).unwrap();
    assert_eq!((route(&engine, 50_000, 1), engine.devices().len()), (BackendKind::Cpu, 1));
}
