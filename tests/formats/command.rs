//! Running the command, which only the `cli` feature builds.

use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

use crate::write::Files;
use crate::write::samples::save;

/// Runs `eegdfa COMMAND FILE OPTIONS…`.
pub fn run(command: &str, files: &Files, options: &[&str]) -> Output {
    let folder = TempDir::new().unwrap();
    let path = save(folder.path(), files);
    Command::new(env!("CARGO_BIN_EXE_eegdfa"))
        .arg(command)
        .arg(path)
        .args(options)
        .env("EEGDFA_BACKEND", "cpu")
        .output()
        .unwrap()
}

#[track_caller]
pub fn json(command: &str, files: &Files, options: &[&str]) -> Value {
    let output = run(command, files, &[options, &["--format", "json"]].concat());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// One field of every object in a list.
pub fn column<'a>(list: &'a Value, field: &str) -> Vec<&'a Value> {
    list.as_array().unwrap().iter().map(|row| &row[field]).collect()
}
