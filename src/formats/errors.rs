//! The errors that every reader gives.

use crate::spelling::with_flags;
use crate::{Error, ErrorCode};

pub(super) fn damaged(message: impl Into<String>) -> Error {
    ErrorCode::DamagedFile.because(message)
}

pub(super) fn ambiguous(message: impl Into<String>) -> Error {
    ErrorCode::AmbiguousInput.because(message)
}

/// For what eegdfa recognises and does not read.
pub(super) fn unsupported(what: impl std::fmt::Display) -> Error {
    let remedy = "export it as EDF, or open it with MNE and send it with the Python client";
    ErrorCode::UnsupportedFormat.because(format!("eegdfa does not read {what}: {remedy}"))
}

/// An error's message, to go into a warning. Warnings are stored as they are written, and name settings as flags.
pub(super) fn for_warning(error: &Error) -> String {
    with_flags(&error.message, |_| true)
}
