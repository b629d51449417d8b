//! Rows from before a correction to the readers, and recordings that end the process.

use std::fs;
use std::io::{Seek, SeekFrom, Write};

use crate::support::{BINARY, Ended, Site, edf};

#[test]
fn rows_from_an_older_version_are_told_and_redone_on_request() {
    let site = Site::with(3);
    assert!(site.screen("archive --out out").stderr.is_empty());
    for index in site.files("out", "state/index") {
        fs::write(&index, fs::read_to_string(&index).unwrap().replace("\"reader_revision\"", "\"unknown\"")).unwrap();
    }
    site.put("archive/new.edf", edf(10, 9));
    let resumed = site.screen("archive --out out");
    resumed.assert_says(0, "--redo-older");
    assert_eq!(["screened", "unchanged", "older"].map(|name| resumed.count(name)), [1, 3, 3]);
    Ended::of(site.command(BINARY).args(["report", "out", "--out", "page.html"])).assert_says(0, "older version");
    let redone = site.screen("archive --out out --redo-older");
    assert_eq!((redone.count("screened"), redone.stderr.as_str()), (3, ""));
    assert_eq!(site.contents("out"), site.expected());
}

#[cfg(target_os = "linux")]
#[test]
fn a_recording_that_exhausts_the_memory_stops_one_run_and_no_resume() {
    const RECORDS: u64 = 4_000_000;
    let site = Site::with(3);
    // All but its first and last record is a hole in the file, and one channel takes 4 GB of memory.
    let mut start = edf(1, 0);
    start[236..244].copy_from_slice(format!("{RECORDS:<8}").as_bytes());
    site.put("archive/huge.edf", &start);
    let mut huge = fs::File::options().write(true).open(site.path("archive/huge.edf")).unwrap();
    huge.seek(SeekFrom::Current(2304 + 4000 * (RECORDS as i64 - 1))).unwrap();
    huge.write_all(&start[2304..]).unwrap();
    let limited = || {
        let mut command = site.command("sh");
        command.args(["-c", "ulimit -c 0; ulimit -v 2000000; exec \"$@\"", "sh", BINARY]);
        command.args("screen archive --out out --format json --preset classic --threads 1".split(' '));
        command
    };
    assert_eq!(limited().output().unwrap().status.code(), None, "the first run should die");
    for screened in [4, 1] {
        let resumed = Ended::of(&mut limited());
        resumed.assert_says(1, "huge.edf: the process that analysed it died");
        assert_eq!(["screened", "failed"].map(|name| resumed.count(name)), [screened, 1]);
    }
    site.put("archive/huge.edf", edf(10, 0));
    assert_eq!(Ended::of(&mut limited()).count("failed"), 0);
    assert!(site.files("out", "state/in-hand").is_empty());
}

#[test]
fn a_recording_that_keeps_taking_the_whole_run_down_is_given_up() {
    let site = Site::with(2);
    site.screen("archive --out out");
    site.put("archive/fatal.edf", edf(10, 5));
    site.put("out/state/in-hand/note", "{\"path\": \"fatal.edf\", \"deaths\": 3}\n");
    site.screen("archive --out out").assert_says(1, "fatal.edf: 3 runs died");
    assert_eq!(site.screen("archive --out out").count("screened"), 0);
}
