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
