//! Waiting for a driver, which may never answer.

use std::sync::{Condvar, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::{ErrorCode, Result};

/// How long a device may be silent before it is given up, unless the user says otherwise. A launch takes milliseconds.
pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// How long a device gets to close. A healthy one needs far less, and drivers can crash if the process exits under them.
pub(super) const FAREWELL: Duration = Duration::from_secs(1);

/// Tells the engine's threads that it is closing.
#[derive(Default)]
pub(super) struct Closing {
    has_begun: Mutex<bool>,
    changed: Condvar,
}

impl Closing {
    pub fn begin(&self) {
        *self.has_begun.lock().unwrap_or_else(PoisonError::into_inner) = true;
        self.changed.notify_all();
    }

    /// Sleeps for `pause`, unless the closing begins first.
    pub fn begins_within(&self, pause: Duration) -> bool {
        let has_begun = self.has_begun.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.changed.wait_timeout_while(has_begun, pause, |has_begun| !*has_begun);
        *waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

/// Runs `work` on a thread of its own, which can be left behind.
pub(super) fn apart<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> mpsc::Receiver<T> {
    let (reply, answer) = mpsc::sync_channel(1);
    // If no thread can be had, the channel is closed.
    drop(std::thread::Builder::new().name("driver".to_owned()).spawn(move || drop(reply.send(work()))));
    answer
}

/// Opening and testing a device compiles its shaders, so it gets several times a launch's `timeout`. Once the engine is
/// closing, none is begun, and one under way gets only that `timeout`.
pub(super) fn opened_within<T: Send + 'static>(
    timeout: Duration,
    closing: &Closing,
    open: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    const LEEWAY: u32 = 6;
    let is_closing = || closing.begins_within(Duration::ZERO);
    if is_closing() {
        return Err(ErrorCode::Cancelled.because("the engine is closing"));
    }
    let (answer, began) = (apart(open), Instant::now());
    loop {
        let limit = if is_closing() { timeout } else { timeout.max(DEFAULT_TIMEOUT) * LEEWAY };
        match answer.recv_timeout(FAREWELL) {
            Ok(outcome) => return outcome,
            Err(mpsc::RecvTimeoutError::Timeout) if began.elapsed() < limit => {}
            Err(_) => return Err(ErrorCode::Unavailable.because("the driver gave no answer")),
        }
    }
}
