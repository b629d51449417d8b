//! A driver that skips any step of a launch is found out.

use std::sync::Arc;

use super::device::Device;
use super::launch::{Fetched, Launch};
use super::{Adapter, stored};
use crate::engine::stored::{Encoding, StoredJob};
use crate::engine::{DEFAULT_TIMEOUT, Phases, trial};

/// Its buffers still hold a like launch's right answer.
#[test]
fn no_answer_is_taken_from_a_launch_that_lacks_a_step() {
    let Some(adapter) = Adapter::all().into_iter().next() else {
        return assert!(std::env::var_os("EEGDFA_REQUIRE_GPU").is_none(), "there is no adapter");
    };
    let device = Device::open(&adapter, 6 * DEFAULT_TIMEOUT).unwrap();
    let job = StoredJob {
        recipe: Arc::new(trial::recipe()),
        epochs: 1,
        encoding: Encoding::I16,
        block: 0,
        excerpts: Vec::new(),
    };
    let run = |spoil: &dyn Fn(&mut Launch<'_>)| {
        let mut launch = Launch::new();
        stored::add_job(&mut launch, &job);
        spoil(&mut launch);
        let read = |(), mut fetched: Fetched<'_>| stored::read(&job, &mut fetched).map(drop);
        device.run_all(std::iter::once((launch, ())), read, &mut Phases::default()).map_err(|error| error.message)
    };
    let assert_found_out = |spoil: &dyn Fn(&mut Launch<'_>)| {
        // A failure drops its buffers, and the launch after this one uses this one's.
        assert_eq!(run(&|_| {}), Ok(()));
        assert_eq!(run(spoil), Err("the GPU failed: it skipped some of its work".to_owned()));
    };
    assert_found_out(&|launch| launch.stages.clear());
    for stage in 0..6 {
        assert_found_out(&|launch| launch.stages[stage].workgroups -= 1);
    }
}
