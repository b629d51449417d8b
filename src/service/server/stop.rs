//! Why a recording or a call ends early, and the one place where that becomes a gRPC status.

use std::time::Duration;

use tonic::metadata::MetadataMap;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::spelling::with_flags;
use crate::{Error, ErrorCode};

pub(super) enum Stop {
    /// The recording's own trouble. A call that can carry it in a result goes on.
    Recording(Error),
    /// The call cannot go on.
    Call(Error),
    /// The server is full for now, as far as this flag allows.
    Busy(&'static str),
    /// The client's deadline or one of the server's time-outs has passed.
    Late(String),
}

pub(super) type Outcome<T = ()> = Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error.code {
            ErrorCode::Unavailable | ErrorCode::Cancelled | ErrorCode::Unauthenticated => Self::Call(error),
            _ => Self::Recording(error),
        }
    }
}

impl Stop {
    /// For messages that break the protocol.
    pub fn malformed(message: impl Into<String>) -> Self {
        Self::Call(ErrorCode::InvalidInput.because(message))
    }

    pub fn shutting_down() -> Self {
        Self::Call(ErrorCode::Unavailable.because("the server is shutting down"))
    }

    pub fn cancelled() -> Self {
        Self::Call(ErrorCode::Cancelled.because("the client has gone"))
    }

    /// The label under which this counts as a refusal, if it is one.
    pub fn refusal(&self) -> Option<&'static str> {
        match self {
            Self::Busy(flag) => Some(flag.trim_start_matches("--max-")),
            Self::Recording(error) | Self::Call(error) => {
                matches!(error.code, ErrorCode::LimitExceeded | ErrorCode::Unauthenticated).then(|| error.code.name())
            }
            Self::Late(_) => None,
        }
    }

    pub fn into_status(self, retry_after: Duration) -> Status {
        match self {
            Self::Recording(error) | Self::Call(error) => Status::new(code_of(error.code), for_client(&error.message)),
            Self::Late(message) => Status::deadline_exceeded(message),
            Self::Busy(flag) => {
                let milliseconds = retry_after.as_millis() as u64;
                let message = format!("the server is full ({flag}); try again in {milliseconds} ms");
                let mut metadata = MetadataMap::new();
                metadata.insert("grpc-retry-pushback-ms", milliseconds.into());
                let details = ErrorDetails::with_retry_info(Some(retry_after));
                Status::with_error_details_and_metadata(Code::ResourceExhausted, message, details, metadata)
            }
        }
    }
}

fn code_of(code: ErrorCode) -> Code {
    match code {
        ErrorCode::LimitExceeded => Code::ResourceExhausted,
        ErrorCode::Unavailable | ErrorCode::Io => Code::Unavailable,
        ErrorCode::Unauthenticated => Code::Unauthenticated,
        ErrorCode::Cancelled => Code::Cancelled,
        ErrorCode::Internal => Code::Internal,
        _ => Code::InvalidArgument,
    }
}

/// An error's message as a client gets it. The limits are the server's flags, and the other settings the client's fields.
pub(super) fn for_client(message: &str) -> String {
    shortened(with_flags(message, |field| field.starts_with("max_")))
}

/// Errors quote channel names, whose length is the client's choice, and trailers have little room.
fn shortened(message: String) -> String {
    /// Percent-encoding can triple this, which still fits the 8 KiB of metadata that gRPC clients accept by default.
    const MOST_BYTES: usize = 1500;
    match message.char_indices().find(|&(at, _)| at > MOST_BYTES) {
        Some((at, _)) => format!("{}…", &message[..at]),
        None => message,
    }
}
