//! What goes wrong with one recording: errors end its analysis, warnings travel with its result.

use serde::{Deserialize, Serialize};

/// The result of anything that can fail for one recording.
pub type Result<T, E = Error> = std::result::Result<T, E>;

named_enum! {
    /// The kind of a failure, for programs. The message is for people.
    pub enum ErrorCode {
        /// A file could not be read or written.
        Io = "io",
        /// The file is not in a format that eegdfa reads.
        UnsupportedFormat = "unsupported_format",
        /// The file breaks its format's rules beyond repair.
        DamagedFile = "damaged_file",
        /// The input can be read in more than one way; the message names the option that settles it.
        AmbiguousInput = "ambiguous_input",
        /// Samples or their description make no sense.
        InvalidInput = "invalid_input",
        /// The settings make no sense, alone or for this recording.
        InvalidSettings = "invalid_settings",
        /// There is no channel to analyse.
        NoChannels = "no_channels",
        /// The recording is shorter than the preset needs.
        TooShort = "too_short",
        /// A configured limit was passed.
        LimitExceeded = "limit_exceeded",
        /// The back end or the server cannot be used.
        Unavailable = "unavailable",
        /// The server did not accept the caller's credentials.
        Unauthenticated = "unauthenticated",
        /// The caller went away, or its deadline passed.
        Cancelled = "cancelled",
        /// A fault in eegdfa itself.
        Internal = "internal",
    }
    or Unknown
}

impl ErrorCode {
    /// An error of this kind.
    pub fn because(self, message: impl Into<String>) -> Error {
        Error { code: self, message: message.into() }
    }
}

/// Why a recording has no result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// The kind of failure.
    pub code: ErrorCode,
    /// The cause and, where there is one, the remedy.
    pub message: String,
}

impl Error {
    /// The same error, with the file or step it concerns in front.
    pub(crate) fn within(self, place: impl std::fmt::Display) -> Self {
        self.code.because(format!("{place}: {}", self.message))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        ErrorCode::Io.because(error.to_string())
    }
}

/// Something a reader of the result should know.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable snake_case name, such as `low_pass`.
    pub code: String,
    /// The same in plain words.
    pub message: String,
}

impl Warning {
    /// Each once, in order.
    pub(crate) fn distinct<'a>(all: impl Iterator<Item = &'a Self>) -> Vec<Self> {
        let mut seen = std::collections::BTreeSet::new();
        all.filter(|warning| seen.insert((&warning.code, &warning.message))).cloned().collect()
    }

    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}
