use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use crate::support::{Ended, Site, edf};

#[test]
fn a_list_names_files_and_folders_and_a_missing_one_fails() {
    let site = Site::with(4);
    site.put(
        "paths.txt",
        "# two\r\n./archive/ward1/r001.edf\r\narchive/ward0\r\narchive/ward0/r000.edf\r\ngone.edf\r\n",
    );
    let paths = ["archive/ward0/r000.edf", "archive/ward0/r003.edf", "archive/ward1/r001.edf", "gone.edf"];
    site.screen("paths.txt --out listed").assert_says(1, "gone.edf: No such file");
    Ended::of(site.screening("- --out piped").stdin(File::open(site.path("paths.txt")).unwrap()));
    site.screen("archive/ward0 gone.edf archive/ward1/r001.edf --out named");
    for out in ["listed", "piped", "named"] {
        assert_eq!(site.paths(out), paths);
    }
    assert_eq!(site.screen("archive/ward1/r001.edf --out one").count("inputs"), 1);
}

#[test]
fn a_table_of_eeg_that_starts_with_zeros_gets_its_row() {
    let site = Site::with(0);
    site.put("archive/late.csv", format!("Fp1,Fp2\n{}", "0,0\n".repeat(500)).as_str());
    site.screen("archive --out out --rate 250");
    assert_eq!(site.paths("out"), ["late.csv"]);
}

#[test]
fn only_the_raw_eeg_of_a_bids_data_set_is_screened() {
    let site = Site::with(0);
    site.put("archive/ds1/dataset_description.json", "{}");
    site.put("archive/ds1/participants.tsv", "participant_id\tage\nsub-1\t30\n");
    let skipped = ["derivatives/clean/sub-1_eeg.edf", "sourcedata/1.edf", "sub-1/emg/sub-1_emg.edf", ".git/a.edf"];
    for name in skipped.iter().chain(&["sub-1/eeg/sub-1_task-rest_eeg.edf", "../derivatives/kept.edf"]) {
        site.put(format!("archive/ds1/{name}"), edf(10, 0));
    }
    assert_eq!(site.screen("archive --out out").count("other_files"), 2);
    assert_eq!(site.paths("out"), ["derivatives/kept.edf", "ds1/sub-1/eeg/sub-1_task-rest_eeg.edf"]);
    site.screen("archive/ds1/derivatives --out derived");
    assert_eq!(site.paths("derived"), ["clean/sub-1_eeg.edf"]);
}

#[test]
fn links_are_followed_once_and_loops_end() {
    let site = Site::with(1);
    site.put("elsewhere/deep/far.edf", edf(10, 1));
    let links = [
        ("archive", "archive/ward0/loop"),
        (".", "archive/up"),
        ("archive/ward0", "archive/again"),
        ("elsewhere/deep", "archive/far1"),
        ("elsewhere", "archive/far2"),
        ("elsewhere", "elsewhere/deep/loop"),
        ("elsewhere/deep/far.edf", "archive/annexed.edf"),
        ("nowhere", "archive/dangling.edf"),
        ("archive/self", "archive/self"),
    ];
    links.iter().for_each(|(target, link)| symlink(site.path(target), site.path(link)).unwrap());
    site.screen("archive --out out").assert_says(1, "dangling.edf: No such file");
    assert_eq!(site.paths("out"), ["annexed.edf", "dangling.edf", "far1/far.edf", "ward0/r000.edf"]);
}

#[test]
fn output_folders_inside_the_archive_are_not_screened() {
    let site = Site::with(30);
    for out in ["archive/out", "archive/out", "archive/second"] {
        let run = site.screen(&format!("archive --out {out}"));
        assert_eq!((run.status, run.count("inputs"), run.count("other_files")), (0, 30, 0));
    }
}

#[test]
#[cfg_attr(target_os = "macos", ignore = "its file systems take no names that are not UTF-8")]
fn odd_names_stay_text_and_stay_apart() {
    let site = Site::with(0);
    let names: [&[u8]; 5] =
        [b"=cmd|'x'!A1.edf", b"a,\"b\"\n\x1b[2J.edf", b"caf\xe8.edf", b"caf\xe9.edf", "脑电.EDF".as_bytes()];
    names.iter().for_each(|name| site.put(site.path("archive").join(OsStr::from_bytes(name)), edf(10, 0)));
    let mut paths = ["=cmd|'x'!A1.edf", "a,\"b\"\n\x1b[2J.edf", r"caf\xe8.edf", r"caf\xe9.edf", "脑电.EDF"];
    assert_eq!(site.screen("archive --out out").status, 0);
    assert_eq!(site.table("out", "epochs").iter().map(|row| &row["path"]).collect::<Vec<_>>(), paths);
    paths[0] = "'=cmd|'x'!A1.edf";
    assert_eq!(site.paths("out"), paths);

    fs::write(site.path("archive").join(OsStr::from_bytes(names[1])), "").unwrap();
    let again = site.screen("archive --out out");
    assert_eq!(again.count("unchanged"), 4);
    assert!(again.stderr.contains(r"\n\u{1b}[2J.edf") && again.stderr.lines().count() == 1, "{}", again.stderr);
}

#[test]
fn a_folder_without_recordings_creates_nothing() {
    let site = Site::with(0);
    site.put("archive/README.txt", "Nothing yet.\n");
    site.screen("archive --out out").assert_says(2, "found no recordings in archive");
    assert!(!site.path("out").exists());
}
