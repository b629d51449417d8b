//! A driver that skips any step of a launch is found out.

use std::sync::Arc;

use super::device::Device;
use super::launch::{Fetched, Launch};
use super::{Adapter, products, stored};
use crate::Result;
use crate::engine::products::{Interval, Products};
use crate::engine::stored::{Encoding, Goal, Preparation, Recipe, StoredJob};
use crate::engine::tree::Stream;
use crate::engine::{DEFAULT_TIMEOUT, Detrending, Job, Phases, Plan, trial};
use crate::synthetic::noise;

/// Its buffers still hold a like launch's right answer.
fn assert_each_step_is_missed<'a, R>(
    device: &Device,
    lay_out: impl Fn() -> (Launch<'a>, R),
    read: impl Fn(R, Fetched<'_>) -> Result<()>,
) {
    let run = |spoil: &dyn Fn(&mut Launch<'_>)| {
        let (mut launch, receipt) = lay_out();
        spoil(&mut launch);
        device.run_all(std::iter::once((launch, receipt)), &read, &mut Phases::default()).map_err(|error| error.message)
    };
    let assert_found_out = |spoil: &dyn Fn(&mut Launch<'_>)| {
        // A failure drops its buffers, and the launch after this one uses this one's.
        assert_eq!(run(&|_| {}), Ok(()));
        assert_eq!(run(spoil), Err("the GPU failed: it skipped some of its work".to_owned()));
    };
    assert_found_out(&|launch| launch.stages.clear());
    for stage in 0..lay_out().0.stages.len() {
        assert_found_out(&|launch| launch.stages[stage].workgroups -= 1);
    }
}

#[test]
fn no_answer_is_taken_from_a_launch_that_lacks_a_step() {
    let Some(adapter) = Adapter::all().into_iter().next() else {
        return assert!(std::env::var_os("EEGDFA_REQUIRE_GPU").is_none(), "there is no adapter");
    };
    let device = Device::open(&adapter, 6 * DEFAULT_TIMEOUT).unwrap();
    let plan = || Plan::new(vec![8, 16], Detrending::LINEAR);
    let of_channels = Recipe {
        rows: Preparation::plain(Encoding::I16, 9000, 125),
        plan: Arc::new(plan().with_powers(&[-1.0, 2.0])),
        goal: Goal::Sums { from_both_ends: false },
    };
    for recipe in [trial::recipe(), of_channels] {
        let job = StoredJob { recipe: Arc::new(recipe), epochs: 1, block: 0, excerpts: Vec::new() };
        let lay_out = || {
            let mut launch = Launch::new();
            let launched = stored::add_job(&mut launch, &job);
            (launch, launched)
        };
        assert_each_step_is_missed(&device, lay_out, |launched, mut fetched| launched.read(&mut fetched).map(drop));
    }

    let mut job = Job::new(Arc::new(plan()));
    job.push(&noise(64, 0.5, 1));
    let intervals = vec![Interval { stream: Stream { level: 1, is_between: false }, windows: 0..8 }];
    let wanted = Products { chain: 0, owned: 16, intervals };
    assert_each_step_is_missed(
        &device,
        || products::launch(&job, &wanted),
        |receipt, mut fetched| receipt.read(&mut fetched).map(drop),
    );
}
