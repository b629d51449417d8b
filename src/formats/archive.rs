//! Which files of an archive are recordings, and which belong to another.

use std::path::{Path, PathBuf};

use super::detect::{self, Format};
use super::store::Source;
use super::{bids, brainvision, edf, eeglab, paths, stages, text, wfdb};

/// Whether `path` is the one path that stands for a recording, be it damaged or in a format that must be converted.
pub(crate) fn is_recording(path: &Path) -> bool {
    let extension = paths::extension(path);
    // macOS leaves a `._NAME` beside each file that it copies to a foreign disk.
    if paths::name(path).starts_with("._") || paths::extension(paths::folder(path)) == "mff" {
        return false;
    }
    if path.is_dir() {
        return extension == "mff";
    }
    let source = Source::open(path).ok();
    let head = source.as_ref().and_then(|source| source.head(detect::HEAD_BYTES).ok()).unwrap_or_default();
    match extension.as_str() {
        _ if stages::is_hypnogram_name(path) => false,
        _ if edf::matches(&head) => !source.is_some_and(|source| edf::holds_no_signals(&source)),
        "edf" | "bdf" | "raw" | "vhdr" | "set" | "npy" | "mff" | "fif" | "lay" | "e" | "gdf" | "xdf" | "cnt" => true,
        "hea" => !wfdb::is_segment(path),
        // Nihon Kohden shares this extension with BrainVision's samples.
        "eeg" => detect::header_of(path).is_none() && Format::of_content(&head).is_err(),
        "csv" | "tsv" | "txt" | "asc" => {
            !bids::is_table(path) && source.is_some_and(|source| text::looks_like_recording(&source))
        }
        _ => false,
    }
}

/// The other files whose change would change the result for `path`: samples, markers, sidecars and sleep stages.
pub(crate) fn companions(path: &Path) -> Vec<PathBuf> {
    let Ok((format, main)) = detect::identify(path) else { return Vec::new() };
    let mut files = match format {
        Format::Mff => paths::list(&main).into_iter().filter(|file| file.is_file()).collect(),
        Format::Wfdb => wfdb::companions(&main),
        Format::BrainVision => brainvision::companions(&main),
        Format::Eeglab => eeglab::companions(&main),
        Format::Edf | Format::Egi | Format::Npy | Format::Text => Vec::new(),
    };
    files.extend(bids::Sidecars::of(&main).into_files().chain(stages::beside(&main)));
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
