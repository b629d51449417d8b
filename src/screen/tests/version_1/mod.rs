//! Every later eegdfa must read this folder. Never regenerate its files: add a folder for a new version.

use std::fs::{self, File};
use std::time::{Duration, UNIX_EPOCH};

use crate::ErrorCode;
use crate::formats::ReadOptions;
use crate::screen::stamp::Files;
use crate::screen::store::Folder;
use crate::screen::{Output, is_output};
use crate::settings::Settings;

fn folder() -> tempfile::TempDir {
    let out = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("manifest.json", include_str!("manifest.json")),
        ("state/index/part-000001.jsonl", include_str!("index.jsonl")),
        ("results/part-000001.jsonl", include_str!("results.jsonl")),
    ] {
        fs::create_dir_all(out.path().join(name).parent().unwrap()).unwrap();
        fs::write(out.path().join(name), text).unwrap();
    }
    out
}

#[test]
fn its_results_are_read() {
    let out = folder();
    assert!(is_output(out.path()) && !is_output(&out.path().join("results")));
    let output = Output::open(out.path()).unwrap();
    assert!(output.is_complete() && *output.settings() == Settings::default());
    let recordings: Vec<_> = output.recordings().unwrap().map(Result::unwrap).collect();
    let [failed, ok] = &recordings[..] else { panic!("{} recordings", recordings.len()) };
    assert_eq!([&failed.path, &ok.path], ["a.edf", "b.edf"]);
    assert_eq!(failed.outcome, Err(ErrorCode::DamagedFile.because("the file is empty")));
    let summary = &ok.outcome.as_ref().unwrap().two_region().unwrap().summary;
    assert_eq!(summary.indices.mean_alpha1.unwrap().median, 0.302_681_804_792_437_1);
}

#[test]
fn its_unchanged_files_are_known() {
    let out = folder();
    let empty = out.path().join("a.edf");
    File::create(&empty).unwrap().set_modified(UNIX_EPOCH + Duration::from_secs(1_000_000_000)).unwrap();
    let entry = Folder(out.path().to_owned()).entries(1).unwrap().next().unwrap().unwrap();
    assert_eq!(entry.stamp, Some(Files::of(&empty, &ReadOptions::default()).stamp()));
}

#[test]
fn results_that_were_cut_short_are_an_error() {
    let out = folder();
    File::options().write(true).open(out.path().join("results/part-000001.jsonl")).unwrap().set_len(200).unwrap();
    let last = Output::open(out.path()).unwrap().recordings().unwrap().last().unwrap();
    assert!(last.is_err_and(|error| error.message.contains("part-000001.jsonl is damaged")));
}
