//! Runs that are killed or terminated at chosen steps.

use std::fs::{self, File};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::stepping::Stepped;
use crate::support::{Contents, Site, edf};

const RUN: &str = "archive --out out --checkpoint 0";
/// Small parts are merged when there are eight, so with the broken file a run has commits before and after a merge.
const RECORDINGS: u64 = 8;

fn site_with_a_broken_file() -> Site {
    let site = Site::with(RECORDINGS);
    site.put("archive/broken.edf", "");
    site
}

/// Whatever a reader finds is right, and is there once. Returns whether that is some of the rows, and not all.
#[track_caller]
fn assert_readable(site: &Site, expected: &Contents) -> bool {
    let rows = site.table("out", "epochs");
    assert!(rows.windows(2).all(|pair| pair[0] != pair[1]), "a row is there twice");
    assert!(rows.iter().all(|row| expected.epochs.binary_search(row).is_ok()), "a row is wrong");
    (1..expected.epochs.len()).contains(&rows.len())
}

#[test]
fn a_run_killed_at_any_step_ends_with_the_uninterrupted_rows() {
    let site = site_with_a_broken_file();
    let expected = site.expected();
    let mut run = Stepped::start(&site, RUN);
    let mut partial_states = 0;
    for step in (0..).take_while(|_| run.step()) {
        partial_states += usize::from(assert_readable(&site, &expected));
        // A kill would leave the folder as it is now, so one run serves for every step.
        assert!(site.command("cp").args(["-R", "out", "killed"]).status().unwrap().success());
        assert_eq!(Stepped::start(&site, "archive --out killed").finish(), Some(1), "step {step}");
        assert_eq!(site.manifest("killed")["finished_shards"], json!([0]), "step {step}");
        assert_eq!(site.contents("killed"), expected, "step {step}");
        fs::remove_dir_all(site.path("killed")).unwrap();
    }
    assert!(partial_states > 0, "no step fell within the run");
}

#[test]
fn runs_killed_again_and_again_end_with_the_uninterrupted_rows() {
    let site = site_with_a_broken_file();
    let expected = site.expected();
    for seed in 0..6 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut partial_states = 0;
        for _ in 0..8 {
            Stepped::start(&site, RUN).steps(random.random_range(1..50));
            partial_states += usize::from(assert_readable(&site, &expected));
        }
        assert!(partial_states > 0, "seed {seed}: no kill fell within a run");
        assert_eq!(site.screen(RUN).count("failed"), 1);
        assert_eq!(site.contents("out"), expected, "seed {seed}");
        fs::remove_dir_all(site.path("out")).unwrap();
    }
}

#[test]
fn kills_while_files_change_and_shards_vary_leave_no_stale_rows() {
    let site = Site::with(24);
    site.screen(RUN);
    let paths = site.paths("out");
    let mut random = ChaCha8Rng::seed_from_u64(7);
    let mut kills = 0;
    for round in 0..30 {
        let [changed, deleted] = [(); 2].map(|()| format!("archive/{}", paths[random.random_range(1..paths.len())]));
        site.put(changed, edf(10, 100 + round));
        let _ = fs::remove_file(site.path(deleted));
        let count = random.random_range(1..4);
        let steps = Vec::from_iter((0..count).map(|_| random.random_range(1..50)));
        // A shard that stands still may hold the folder's lock, so each is led to its end by a thread of its own.
        std::thread::scope(|scope| {
            let site = &site;
            let kill = |(index, steps)| {
                scope.spawn(move || Stepped::start(site, &format!("{RUN} --shard {index}/{count}")).steps(steps))
            };
            let shards = Vec::from_iter(steps.into_iter().enumerate().map(kill));
            kills += shards.into_iter().map(|shard| usize::from(shard.join().unwrap())).sum::<usize>();
        });
    }
    assert!(kills > 0, "no kill fell within a run");
    assert_eq!(site.screen(RUN).status, 0);
    assert_eq!(site.contents("out"), site.expected());
}

#[test]
fn a_second_run_is_refused_and_a_terminated_one_keeps_its_work() {
    let site = Site::with(RECORDINGS);
    let mut run = Stepped::start(&site, RUN);
    // The second run would wait for the folder's lock, which the first holds during a commit.
    let is_between_commits = || File::open(site.path("out/state/lock")).unwrap().try_lock().is_ok();
    while site.table("out", "epochs").is_empty() || !is_between_commits() {
        assert!(run.step(), "the run ended");
    }
    site.screen(RUN).assert_says(1, "another run is writing to it");
    run.terminate();
    assert_eq!(run.finish(), Some(1));
    assert_eq!(site.manifest("out")["finished_shards"], json!([]));
    let kept = site.paths("out").len() as u64;
    assert!((2..RECORDINGS).contains(&kept), "one was stored, one was being stored, and {kept} are kept");
    let resumed = site.screen("archive --out out");
    assert_eq!([resumed.count("unchanged"), resumed.count("screened")], [kept, RECORDINGS - kept]);
}
