//! Waiting for a driver, which may never answer.

use std::sync::mpsc;
use std::time::Duration;

use crate::{ErrorCode, Result};

/// How long a device may be silent before it is given up, unless the user says otherwise. A launch takes milliseconds.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a device gets to close. A healthy one needs far less, and drivers can crash if the process exits under them.
pub(super) const FAREWELL: Duration = Duration::from_secs(1);

/// Runs `work` on a thread of its own, and leaves it behind if it takes longer than `limit`.
pub(super) fn within<T: Send + 'static>(limit: Duration, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
    let (reply, answer) = mpsc::sync_channel(1);
    std::thread::Builder::new().name("driver".to_owned()).spawn(move || drop(reply.send(work()))).ok()?;
    answer.recv_timeout(limit).ok()
}

/// The same for opening and testing a device. That compiles its shaders, so it gets several times a launch's `timeout`.
pub(super) fn opened_within<T: Send + 'static>(
    timeout: Duration,
    open: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    const LEEWAY: u32 = 6;
    let outcome = within(timeout.max(DEFAULT_TIMEOUT) * LEEWAY, open);
    outcome.unwrap_or_else(|| Err(ErrorCode::Unavailable.because("the driver gave no answer")))
}
