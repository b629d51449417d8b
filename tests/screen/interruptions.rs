use std::fs;
use std::time::Instant;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustix::process::Signal;
use serde_json::json;

use crate::support::{BINARY, Ended, Site, edf};

const RUN: &str = "archive --out out --checkpoint 0";

#[test]
fn runs_killed_at_random_moments_end_with_the_uninterrupted_rows() {
    let site = Site::with(48);
    site.put("archive/broken.edf", "");
    let began = Instant::now();
    site.screen(RUN);
    let (whole_run, expected) = (began.elapsed(), site.contents("out"));
    let mut partial_states = 0;
    for seed in 0..6 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        fs::remove_dir_all(site.path("out")).unwrap();
        for _ in 0..8 {
            let run = site.start(RUN);
            std::thread::sleep(whole_run.mul_f64(random.random_range(0.0..0.25)));
            drop(run);
            // Whatever a reader finds now is right, and is there once.
            let rows = site.table("out", "epochs");
            assert!(rows.windows(2).all(|pair| pair[0] != pair[1]), "seed {seed}");
            assert!(rows.iter().all(|row| expected.epochs.binary_search(row).is_ok()), "seed {seed}");
            partial_states += usize::from((1..expected.epochs.len()).contains(&rows.len()));
        }
        assert_eq!(site.screen(RUN).count("failed"), 1);
        assert_eq!(site.contents("out"), expected, "seed {seed}");
    }
    assert!(partial_states > 0, "no kill fell within a run");
}

#[test]
fn kills_while_files_change_and_shards_vary_leave_no_stale_rows() {
    let site = Site::with(24);
    let began = Instant::now();
    site.screen(RUN);
    let (whole_run, mut random) = (began.elapsed(), ChaCha8Rng::seed_from_u64(7));
    let paths = site.paths("out");
    for round in 0..30 {
        let [changed, deleted] = [(); 2].map(|()| format!("archive/{}", paths[random.random_range(1..paths.len())]));
        site.put(changed, edf(10, 100 + round));
        let _ = fs::remove_file(site.path(deleted));
        let count = random.random_range(1..4);
        let runs: Vec<_> = (0..count).map(|index| site.start(&format!("{RUN} --shard {index}/{count}"))).collect();
        std::thread::sleep(whole_run.mul_f64(random.random_range(0.0..0.2)));
        drop(runs);
    }
    assert_eq!(site.screen(RUN).status, 0);
    assert_eq!(site.contents("out"), site.expected());
}

#[test]
fn a_full_disk_stops_the_run_and_fails_no_recording() {
    let site = Site::with(24);
    // A limit on the size of files makes writes fail as a full disk does.
    for blocks in [1, 4, 16, 40] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" screen {RUN}");
        Ended::of(site.command("sh").args(["-c", &script, BINARY])).assert_says(1, "cannot use out: File too large");
    }
    let resumed = site.screen(RUN);
    assert!(resumed.status == 0 && resumed.count("unchanged") > 0);
    assert_eq!(site.contents("out"), site.expected());
}

#[test]
fn a_second_run_is_refused_and_a_terminated_one_keeps_its_work() {
    let site = Site::with(1);
    (0..2000).for_each(|copy| {
        fs::hard_link(site.path("archive/ward0/r000.edf"), site.path(format!("archive/{copy}.edf"))).unwrap();
    });
    let mut run = site.start(RUN);
    site.await_results("out");
    site.screen(RUN).assert_says(1, "another run is writing to it");
    run.signal(Signal::TERM);
    assert_eq!(run.0.wait().unwrap().code(), Some(1));
    assert_eq!(site.manifest("out")["finished_shards"], json!([]));
    let kept = site.paths("out").len() as u64;
    assert!((1..2001).contains(&kept));
    let resumed = site.screen("archive --out out");
    assert_eq!([resumed.count("unchanged"), resumed.count("screened")], [kept, 2001 - kept]);
}

#[test]
fn no_room_for_temporary_files_is_not_a_recordings_failure() {
    let site = Site::with(0);
    let lines: Vec<_> = eegdfa::synthetic::noise(2500, 0.9, 0).iter().map(|value| format!("{value:.3}\n")).collect();
    site.put("archive/series.txt", lines.concat());
    let run = "archive --out out --rate 250";
    Ended::of(site.screening(run).env("TMPDIR", site.path("missing"))).assert_says(1, "the same command resumes it");
    assert!(site.paths("out").is_empty());
    assert_eq!(site.screen(run).status, 0);
}
