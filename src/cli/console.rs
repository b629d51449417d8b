//! How a command writes, and how it ends.

use std::io::Write;

use crate::text::for_terminal;
use crate::{Error, ErrorCode, Warning};

/// What a Linux pipe holds by default, so that a large result takes few writes.
const STDOUT_BUFFER_BYTES: usize = 1 << 16;

/// How a command ends, if not well.
pub(super) enum Failure {
    /// Some input failed, and has been reported.
    Reported,
    Usage(String),
    Error(Error),
    /// Whoever read the output has stopped, as `head` does.
    OutputClosed,
}

pub(super) type Outcome = Result<(), Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error.code {
            ErrorCode::InvalidSettings => Self::Usage(error.message),
            _ => Self::Error(error),
        }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::BrokenPipe { Self::OutputClosed } else { Self::Error(error.into()) }
    }
}

/// Standard output, buffered. Unlike `println!`, writing to it does not panic when the reader has gone.
pub(super) fn stdout() -> impl Write {
    std::io::BufWriter::with_capacity(STDOUT_BUFFER_BYTES, std::io::stdout())
}

/// Writes one line to standard error.
pub(super) fn tell(label: &str, message: &str) {
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(std::io::stderr(), "{label}: {}", for_terminal(message));
}

pub(super) fn tell_warnings(id: &str, warnings: &[Warning]) {
    warnings.iter().for_each(|warning| tell("warning", &format!("{id}: {} [{}]", warning.message, warning.code)));
}
