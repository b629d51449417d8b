//! Runs whose writes fail.

use crate::support::{BINARY, Ended, Site};

/// With one job, the same write fails every time.
const RUN: &str = "archive --out out --checkpoint 0 --jobs 1";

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
fn no_room_for_temporary_files_is_not_a_recordings_failure() {
    let site = Site::with(0);
    let lines: Vec<_> = eegdfa::synthetic::noise(2500, 0.9, 0).iter().map(|value| format!("{value:.3}\n")).collect();
    site.put("archive/series.txt", lines.concat());
    let run = "archive --out out --rate 250";
    Ended::of(site.screening(run).env("TMPDIR", site.path("missing"))).assert_says(1, "the same command resumes it");
    assert!(site.paths("out").is_empty());
    assert_eq!(site.screen(run).status, 0);
}
