//! The files that a release wrote, and the lists of its names.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

pub fn path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release").join(name)
}

/// The path of something that is never rewritten. If it is missing, `write` makes it and the test fails.
pub fn frozen(name: &str, write: impl FnOnce(&Path)) -> PathBuf {
    let path = path(name);
    if !path.exists() {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        write(&path);
        panic!("{name} was missing, and has been written: keep it only if this build is a release");
    }
    path
}

/// The lines of a frozen list, each of which must still be among the `current` ones.
#[track_caller]
pub fn assert_none_has_gone(name: &str, current: &BTreeSet<String>) -> BTreeSet<String> {
    let write =
        |path: &Path| fs::write(path, String::from_iter(current.iter().map(|line| format!("{line}\n")))).unwrap();
    let released: BTreeSet<_> = fs::read_to_string(frozen(name, write)).unwrap().lines().map(str::to_owned).collect();
    let gone = Vec::from_iter(released.difference(current));
    assert!(gone.is_empty(), "these lines of {name} have gone or changed: {gone:#?}");
    released
}
