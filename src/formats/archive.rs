//! Which files of an archive are recordings, and which belong to another.

use std::path::{Path, PathBuf};

use super::format::Format;
use super::head::Head;
use super::{bids, detect, foreign, gzip, known, paths, stages};

/// Whether `path` is the one path that stands for a recording, be it damaged or in a format that must be converted.
pub fn is_recording(path: &Path) -> bool {
    // macOS leaves a `._NAME` beside each file that it copies to a foreign disk.
    if paths::name(path).starts_with("._") || folder_format(paths::folder(path)).is_some() {
        return false;
    }
    let stands_for_recording = |format: &Format| (format.stands_for_recording)(path);
    if path.is_dir() {
        return folder_format(path).is_some_and(stands_for_recording);
    }
    let plain = gzip::plain_name(path);
    if stages::is_hypnogram_name(&plain) {
        return false;
    }
    let mut head = Head::read(path).unwrap_or_default();
    if gzip::matches(&head) {
        head = gzip::inner_head(path).unwrap_or_default();
    }
    let extension = paths::extension(&plain);
    let is_on_its_own = |_: &&Format| !bids::is_table(&plain) && detect::header_of(&plain).is_none();
    match detect::certain(&head).or_else(|| known::with_extension(&extension).filter(is_on_its_own)) {
        Some(format) => stands_for_recording(format),
        None => foreign::owns_extension(&extension),
    }
}

/// The format that a folder is a recording in, by its name.
fn folder_format(folder: &Path) -> Option<&'static Format> {
    known::with_extension(&paths::extension(folder)).filter(|format| format.is_folder())
}

/// The other files whose change would change the result for `path`: samples, markers, sidecars and sleep stages.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    let Ok((format, main)) = detect::identify(path) else { return Vec::new() };
    let mut files = (format.companions)(&main);
    let plain = gzip::plain_name(&main);
    files.extend(bids::Sidecars::of(&plain).into_files().chain(stages::beside(&plain)));
    files.push(main);
    files.retain(|file| file != path);
    files.sort();
    files.dedup();
    files
}

#[cfg(test)]
mod tests {
    use super::*;

    fn archive(files: &[(&str, &str)]) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(paths::folder(&path)).unwrap();
            std::fs::write(path, content).unwrap();
        }
        folder
    }

    fn rows(row: impl Fn(usize) -> String) -> String {
        (0..200).map(|index| row(index) + "\n").collect()
    }

    #[test]
    fn one_path_stands_for_each_recording() {
        let (series, scores) =
            (rows(|index| format!("{:.3}", (index as f64).sin())), rows(|index| (index % 5).to_string()));
        let subjects = format!("id,age,group\n{}", rows(|index| format!("s{index},{},control", 20 + index * 7 % 50)));
        let recordings = [
            ("broken.EDF", "?"),
            ("a.vhdr", ""),
            ("night.hea", "night/1 1\nnight01 9\n"),
            ("b.set", ""),
            ("series.txt", &series),
            ("short.csv", "Fp1,Cz\n1.5,2.5\n"),
            ("kohden.eeg", "EEG-1100A"),
        ];
        let others = [
            ("a.eeg", ""),
            ("a.vmrk", ""),
            ("b.fdt", ""),
            ("night01.hea", "night01 1\nnight01.dat 16\n"),
            ("night01.dat", ""),
            ("x-Hypnogram.edf", ""),
            ("._broken.EDF", ""),
            ("scores.txt", &scores),
            ("subjects.csv", &subjects),
            ("sub-1_events.tsv", &series),
            ("README.txt", "Recorded in 2020 from 12 adults,\nat rest.\n"),
            ("c.mff/log.txt", &series),
        ];
        let folder = archive(&[&recordings[..], &others].concat());
        for name in recordings.iter().map(|(name, _)| *name).chain(["c.mff"]) {
            assert!(is_recording(&folder.path().join(name)), "{name}");
        }
        for name in others.iter().map(|(name, _)| *name).chain([""]) {
            assert!(!is_recording(&folder.path().join(name)), "{name}");
        }
    }

    #[test]
    fn companions_are_the_files_that_shape_the_result() {
        let folder = archive(&[
            ("sub-1_eeg.vhdr", "[Common Infos]\nDataFile=old.eeg\n"),
            ("old.eeg", ""),
            ("sub-1_eeg.vmrk", ""),
            ("sub-1_channels.tsv", ""),
            ("sub-2_channels.tsv", ""),
            ("night.hea", "night/2 1\n~ 5\nnight01 9\n"),
            ("night01.hea", "night01 1\nnight01.dat 16\n"),
            ("night01.dat", ""),
            ("night.st", ""),
        ]);
        let names =
            |name: &str| companions(&folder.path().join(name)).iter().map(|path| paths::name(path)).collect::<Vec<_>>();
        assert_eq!(names("sub-1_eeg.vhdr"), ["old.eeg", "sub-1_channels.tsv", "sub-1_eeg.vmrk"]);
        assert_eq!(names("night.hea"), ["night.st", "night01.dat", "night01.hea"]);
    }
}
