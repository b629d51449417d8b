//! Finding the files that belong together.

use std::path::{Path, PathBuf};

use super::store::Source;
use crate::{ErrorCode, Result, Warning};

/// The last part of a path.
pub(super) fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The name without its extension.
pub(super) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The extension in lower case, or nothing.
pub(super) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The folder that holds `path`.
pub(super) fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// What a folder holds, in order. An unreadable folder holds nothing.
pub(super) fn list(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

/// The file with the stem of `path` and one of `extensions`, in lower or upper case.
pub(super) fn with_extension(path: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let cases = extensions.iter().flat_map(|extension| [(*extension).to_owned(), extension.to_uppercase()]);
    cases.map(|extension| path.with_extension(extension)).find(|other| other.is_file())
}

/// The file that a header names, in any case. It must lie beside the header: a header cannot point elsewhere.
pub(super) fn named_beside(header: &Path, named: &str) -> Option<PathBuf> {
    let wanted = named.rsplit(['/', '\\', ':']).next().map(str::trim).filter(|wanted| !wanted.is_empty())?;
    let in_any_case = || {
        let mut files = list(folder(header)).into_iter();
        files.find(|path| name(path).eq_ignore_ascii_case(wanted) && path.is_file())
    };
    Some(header.with_file_name(wanted)).filter(|path| path.is_file()).or_else(in_any_case)
}

/// The file with the header's own stem or, failing that, the one that it names.
///
/// Files that were renamed together still have their old names inside, and those may since have gone to a neighbour.
pub(super) fn companion(header: &Path, named: &str, extensions: &[&str]) -> Option<PathBuf> {
    let own_extension = extension(Path::new(named));
    let is_other = |path: &PathBuf| path != header;
    let as_named = named_beside(header, named).filter(is_other);
    if as_named.as_ref().is_some_and(|path| stem(path) == stem(header)) {
        return as_named;
    }
    let renamed = |extensions| with_extension(header, extensions).filter(is_other);
    renamed(&[own_extension.as_str()]).or(as_named).or_else(|| renamed(extensions))
}

/// A warning if the data file that was `found` may be another recording's.
pub(super) fn doubt_about(header: &Path, named: &str, found: Option<&Path>) -> Option<Warning> {
    let as_named = named_beside(header, named).filter(|path| stem(path) != stem(header))?;
    let message = if found != Some(&as_named) {
        "the header names another data file in its folder; the one with the header's own name is read"
    } else {
        with_extension(&as_named, &[&extension(header)])?;
        "the data file that the header names has a header of its own, so the samples may be another recording's"
    };
    Some(Warning::new("data_file", message))
}

/// Opens the file of samples that was found for a header.
///
/// The name that the header gives stays out of the error: it is often a patient's, from before a renaming.
pub(super) fn open_data(found: Option<&Path>, field: &str) -> Result<Source> {
    let missing = || ErrorCode::Io.because(format!("the data file that {field} names is not in the same folder"));
    let path = found.ok_or_else(missing)?;
    Source::open(path).map_err(|error| error.within(name(path)))
}
