//! The command's users write flags, so its errors name flags.

use std::path::Path;

use crate::Error;
use crate::spelling::with_flags;

/// Respells the settings that an error names, such as `notch_hz`, as their flags.
pub(super) fn in_flags(error: Error) -> Error {
    error.code.because(with_flags(&error.message, |_| true))
}

/// An error of one file: in flags, and with the file's path in front, which is left as it is.
pub(super) fn of_file(error: Error, path: &Path) -> Error {
    let path = path.display().to_string();
    let cause = error.message.strip_prefix(&format!("{path}: ")).unwrap_or(&error.message);
    // Backticks that are part of the path are left alone: the message may name a companion file, whose name shares
    // them.
    let respelt = with_flags(cause, |field| !path.contains(&format!("`{field}`")));
    error.code.because(respelt).within(path)
}
