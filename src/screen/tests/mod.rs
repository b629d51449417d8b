//! What the command's own tests cannot arrange: faults in the analysis, and a run that dies within a commit.

mod version_1;

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use tempfile::TempDir;

use super::{InputCounts, Inputs, Output, Plan, Request, RunOptions, Shard};
use crate::formats::ReadOptions;
use crate::result::Analysis;
use crate::settings::Settings;
use crate::{Analyzer, BackendChoice, Engine, ErrorCode, Result, synthetic};

fn archive() -> TempDir {
    let site = tempfile::tempdir().unwrap();
    ["a.edf", "b.edf", "c.edf"].iter().for_each(|name| fs::write(site.path().join(name), "x").unwrap());
    site
}

/// Takes a file to hold ten seconds for each of its bytes.
fn analyze(path: &Path) -> Result<Analysis> {
    let recording = synthetic::recording(2, 250.0, 10.0 * path.metadata()?.len() as f64, 0);
    Analyzer::new(Engine::new(BackendChoice::Cpu)?).analyze("", &recording, &Settings::default())
}

fn screen(site: &TempDir, analyze: impl Fn(&Path) -> Result<Analysis> + Sync) -> Result<InputCounts> {
    let request = Request {
        inputs: Inputs::Folder(site.path().to_owned()),
        out: site.path().join("out"),
        shard: Shard { index: 0, count: 1 },
        settings: Settings::default(),
        reading: ReadOptions::default(),
        model: None,
        replace_input: false,
        redo_older: false,
    };
    let run_options = RunOptions { jobs: NonZeroUsize::MIN, checkpoint: Duration::ZERO };
    Plan::new(request)?.run(&run_options, &AtomicBool::new(false), &analyze, &analyze, |_, _| {})
}

/// Each path with its number of epochs or its kind of failure.
fn stored(site: &TempDir) -> Result<Vec<String>> {
    let recordings = Output::open(&site.path().join("out"))?.recordings()?;
    let describe = |screened: super::Screened| match screened.outcome {
        Ok(analysis) => format!("{} {}", analysis.id, analysis.two_region().unwrap().summary.epochs),
        Err(error) => format!("{} {}", screened.path, error.code),
    };
    recordings.map(|screened| screened.map(describe)).collect()
}

#[test]
fn a_panic_costs_one_recording_and_only_until_the_next_run() {
    let site = archive();
    screen(&site, |path| if path.ends_with("b.edf") { panic!("a fault") } else { analyze(path) }).unwrap();
    assert_eq!(stored(&site).unwrap(), ["a.edf 1", "b.edf internal", "c.edf 1"]);
    assert_eq!(screen(&site, analyze).unwrap().screened, 1);
    assert_eq!(stored(&site).unwrap(), ["a.edf 1", "b.edf 1", "c.edf 1"]);
}

#[test]
fn trouble_that_is_not_the_recordings_own_ends_the_run_and_is_not_stored() {
    for code in [ErrorCode::Unavailable, ErrorCode::Unauthenticated, ErrorCode::Cancelled] {
        let site = archive();
        let lost = |path: &Path| if path.ends_with("a.edf") { analyze(path) } else { Err(code.because("lost")) };
        let error = screen(&site, lost).unwrap_err();
        assert!(error.code == code && error.message.starts_with("stopped at b.edf: lost"), "{error}");
        assert_eq!(stored(&site).unwrap(), ["a.edf 1"]);
        assert!(!Output::open(&site.path().join("out")).unwrap().is_complete());
        assert_eq!(screen(&site, analyze).unwrap().screened, 2);
    }
}

#[test]
fn a_file_that_changes_while_it_is_read_is_read_again() {
    let (site, readings) = (archive(), AtomicUsize::new(0));
    let growing = |path: &Path| {
        let outcome = analyze(path);
        if path.ends_with("c.edf") || path.ends_with("b.edf") && readings.fetch_add(1, Ordering::Relaxed) == 0 {
            fs::write(path, fs::read_to_string(path)? + "x")?;
        }
        outcome
    };
    screen(&site, growing).unwrap();
    assert_eq!(stored(&site).unwrap(), ["a.edf 1", "b.edf 2", "c.edf io"]);
    assert_eq!(screen(&site, analyze).unwrap().screened, 1);
}

#[test]
fn the_next_run_completes_a_commit_that_was_cut_off_at_any_step() {
    let files = [
        ("epochs/part-000003.parquet", "epochs"),
        ("channels/part-000003.parquet", "channels"),
        ("results/part-000003.jsonl", "results"),
        ("state/index/part-000003.jsonl", "state-index"),
    ];
    for moved in 0..=files.len() {
        let site = archive();
        let out = site.path().join("out");
        screen(&site, analyze).unwrap();
        fs::create_dir(out.join("state/commit")).unwrap();
        fs::write(out.join("state/commit/change.json"), r#"{"remove":[],"write":3}"#).unwrap();
        for (stored, staged) in &files[moved..] {
            fs::rename(out.join(stored), out.join("state/commit").join(staged)).unwrap();
        }
        assert!(stored(&site).unwrap_err().message.contains("repeat its command"));
        assert_eq!(screen(&site, analyze).unwrap().unchanged, 3);
        assert!(files.iter().all(|(stored, _)| out.join(stored).is_file()));
    }
}
