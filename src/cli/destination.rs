//! Files that a command writes whole, such as a report or a model.

use std::io::Write;
use std::path::Path;

use crate::{Error, ErrorCode, Result};

/// Refuses, before any work is done, a place that cannot be written or that holds something other than `what`.
pub(super) fn check(path: &Path, what: &str, is_replaceable: impl Fn(&Path) -> bool) -> Result<()> {
    let problem = match path.metadata() {
        Ok(found) if found.is_dir() => "is a folder; name a file".to_owned(),
        Ok(found) if found.is_file() && found.len() > 0 && !is_replaceable(path) => {
            format!("exists and is not {what}, so it is not replaced")
        }
        Err(_) if !folder(path).is_dir() => "is in a folder that does not exist".to_owned(),
        _ => return Ok(()),
    };
    Err(ErrorCode::InvalidSettings.because(format!("{} {problem}", path.display())))
}

/// Leaves the old file or the new one, and never a part of either.
pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    let write = || match path.symlink_metadata() {
        // Renaming would replace the link or the device itself.
        Ok(found) if !found.is_file() => std::fs::write(path, text),
        _ => {
            let mut file = tempfile::Builder::new().make_in(folder(path), |draft| std::fs::File::create_new(draft))?;
            file.write_all(text.as_bytes())?;
            file.persist(path).map(drop).map_err(|failure| failure.error)
        }
    };
    write().map_err(|error| Error::from(error).within(path.display()))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
