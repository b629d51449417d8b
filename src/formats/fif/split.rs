//! Finding the other files of a recording that was split.
//!
//! Each file names its neighbours. After a renaming those names may be another recording's, so the name that follows
//! from the file's own comes first.

use std::path::{Path, PathBuf};

use super::part::Link;
use crate::formats::paths;

/// The file that goes on from `path`, which is itself a later part or not.
pub(super) fn next(path: &Path, is_later_part: bool, link: Option<&Link>) -> Option<PathBuf> {
    let name = paths::name(path);
    let numbered = renumbered(&name, 1).filter(|_| is_later_part || name.contains("split-"));
    // The number goes before the last extension, or before `.fif` if the files were packed afterwards.
    let dots = [name.rfind('.'), name.to_ascii_lowercase().rfind(".fif")].into_iter().flatten();
    let second = dots.filter(|_| !is_later_part).map(|dot| format!("{}-1{}", &name[..dot], &name[dot..]));
    existing(path, numbered.into_iter().chain(second), link)
}

/// The file that `path` goes on from.
pub(super) fn previous(path: &Path, link: &Link) -> Option<PathBuf> {
    let name = paths::name(path);
    let first = name.rsplit_once("-1.").map(|(stem, extension)| format!("{stem}.{extension}"));
    existing(path, first.into_iter().chain(renumbered(&name, -1)), Some(link))
}

/// The name with another number: BIDS's `split-01`, or else the one before the extension.
fn renumbered(name: &str, step: i64) -> Option<String> {
    let bids = name.rfind("split-").map(|at| at + "split".len());
    let start = bids.or_else(|| name.rfind('-'))? + 1;
    let digits = name[start..].bytes().take_while(u8::is_ascii_digit).count();
    if bids.is_none() && !name[start + digits..].starts_with('.') {
        return None;
    }
    let number = i64::from(name[start..start + digits].parse::<u32>().ok()?) + step;
    Some(format!("{}{number:0digits$}{}", &name[..start], &name[start + digits..]))
}

fn existing(path: &Path, by_number: impl Iterator<Item = String>, link: Option<&Link>) -> Option<PathBuf> {
    let named = || {
        let name = &link?.name;
        paths::named_beside(path, name).or_else(|| paths::named_beside(path, &format!("{name}.gz")))
    };
    let found = by_number.map(|name| path.with_file_name(name)).find(|other| other.is_file());
    found.or_else(named).filter(|other| other != path)
}
