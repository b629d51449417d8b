use std::fs;

use serde_json::json;

use crate::support::{Site, edf};

#[test]
fn new_changed_and_deleted_files_are_picked_up_and_the_rest_left_alone() {
    let site = Site::with(9);
    site.put("archive/mended.edf", "");
    site.screen("archive --out out");
    site.put("archive/new.edf", edf(10, 100));
    site.put("archive/mended.edf", edf(10, 101));
    site.put("archive/ward0/r000.edf", edf(10, 102));
    site.put("archive/ward1/r001.edf", "broken");
    fs::remove_file(site.path("archive/ward2/r002.edf")).unwrap();
    let run = site.screen("archive --out out");
    assert_eq!(["screened", "unchanged", "removed", "failed"].map(|name| run.count(name)), [4, 6, 1, 1]);
    assert_eq!(site.contents("out"), site.expected());
}

#[test]
fn a_new_or_changed_sidecar_counts_as_a_change() {
    let site = Site::with(1);
    site.put("archive/sub-1/eeg/sub-1_task-rest_eeg.edf", edf(10, 1));
    site.screen("archive --out out");
    for bad in ["C3", "O2"] {
        site.put("archive/sub-1/eeg/sub-1_task-rest_channels.tsv", format!("name\ttype\tstatus\n{bad}\tEEG\tbad\n"));
        assert_eq!(site.screen("archive --out out").count("screened"), 1);
        let excluded = site.table("out", "channels").into_iter().filter(|row| row["excluded"] == "marked_bad");
        assert_eq!(excluded.map(|row| row["channel"].clone()).collect::<Vec<_>>(), [bad]);
    }
}

#[test]
fn a_failure_that_may_pass_is_tried_again() {
    let site = Site::with(3);
    site.screen("archive --out out --max-channels 4").assert_says(1, "--max-channels");
    assert_eq!(site.screen("archive --out out").status, 0);
    assert_eq!(site.contents("out"), site.expected());
}

#[test]
fn other_settings_are_refused_by_name() {
    let site = Site::with(2);
    site.screen("archive --out out --notch 50");
    let before = site.contents("out");
    site.screen("archive --out out --notch 60").assert_says(2, "notch_hz was 50.0 and is now 60.0");
    site.screen("archive --out out --notch 50 --rate 100").assert_says(2, "rate_hz was not set and is now 100.0");
    site.screen("archive --out out --preset classic").assert_says(2, r#"preset was "two-region" and is now "classic""#);
    assert_eq!(site.screen("./archive/ --out out --notch 50 --threads 1").count("unchanged"), 2);
    assert_eq!(site.contents("out"), before);
}

#[test]
fn results_survive_an_archive_that_is_unmounted_or_mistaken() {
    let site = Site::with(3);
    site.screen("archive --out out");
    let before = site.contents("out");
    fs::rename(site.path("archive"), site.path("moved")).unwrap();
    site.screen("archive --out out").assert_says(2, "archive: No such file");
    fs::create_dir(site.path("archive")).unwrap();
    site.screen("archive --out out").assert_says(2, "found no recordings");
    site.put("archive/other.edf", edf(10, 9));
    site.screen("archive --out out").assert_says(2, "none of those recordings");
    site.screen("moved --out out").assert_says(2, "--replace-input");
    assert_eq!(site.screen("moved --out out --replace-input").count("unchanged"), 3);
    assert_eq!(site.screen("moved --out out").count("unchanged"), 3);
    assert_eq!(site.contents("out"), before);
}

#[test]
fn a_folder_of_something_else_or_of_a_newer_version_is_left_alone() {
    let site = Site::with(1);
    site.put("mine/recordings.csv", "my notes");
    site.screen("archive --out mine").assert_says(2, "is no screening output");
    assert_eq!(site.files("mine", "").len(), 1);
    site.screen("archive --out archive").assert_says(2, "must not be the input folder");

    site.put("newer/manifest.json", json!({"format": "eegdfa-screening", "version": 2}).to_string());
    site.screen("archive --out newer").assert_says(1, "version 2, and this eegdfa knows versions up to 1");
    assert_eq!(site.files("newer", "").len(), 1);
}

#[test]
fn a_folder_that_has_lost_a_file_does_not_pass_for_done() {
    let site = Site::with(2);
    site.screen("archive --out out");
    fs::remove_file(site.path("out/channels/part-000001.parquet")).unwrap();
    site.screen("archive --out out").assert_says(1, "part-000001.parquet is damaged or missing");
    fs::remove_dir_all(site.path("out/state")).unwrap();
    site.screen("archive --out out").assert_says(1, "state is damaged or missing");
}
