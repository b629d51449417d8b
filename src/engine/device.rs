//! One device over time. A thread watches it, gives it up when it falls silent, and brings it back after a fault.
//!
//! That thread never calls the driver itself, so the engine can always wait for it to end.

use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::backend::Backend;
use super::caller::Observer;
use super::pace::Paces;
use super::patience::{Closing, FAREWELL, opened_within};
use super::session::Session;
use crate::text::trimmed;
use crate::{ErrorCode, Result};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(300);
const WATCH_INTERVAL: Duration = Duration::from_millis(250);

/// Opens a device again after a fault.
pub type Reopen = Arc<dyn Fn() -> Result<Arc<dyn Backend>> + Send + Sync>;

pub(super) struct Device {
    pub name: String,
    paces: Arc<Paces>,
    observer: Observer,
    session: Mutex<Option<Arc<Session>>>,
}

impl Device {
    /// The device, in service, and what [`Device::supervise`] needs to know of its feeders.
    pub fn new(backend: Arc<dyn Backend>, paces: Paces, observer: Observer) -> (Self, mpsc::Receiver<()>) {
        let device = Self { name: backend.name(), paces: Arc::new(paces), observer, session: Mutex::default() };
        let feeders = device.begin_session(backend);
        (device, feeders)
    }

    /// `None` while the device is down.
    pub fn session(&self) -> Option<Arc<Session>> {
        let session = self.session.lock().unwrap_or_else(PoisonError::into_inner).clone();
        session.filter(|session| !session.queue.is_closed())
    }

    fn begin_session(&self, backend: Arc<dyn Backend>) -> mpsc::Receiver<()> {
        let (session, feeders) = Session::start(backend, Arc::clone(&self.paces), self.observer.clone());
        *self.session.lock().unwrap_or_else(PoisonError::into_inner) = Some(session);
        feeders
    }

    /// Returns once the engine is closing.
    pub fn supervise(&self, mut feeders: mpsc::Receiver<()>, reopen: &Reopen, timeout: Duration, closing: &Closing) {
        let mut pause = FIRST_RETRY;
        loop {
            self.session().inspect(|session| watch(session, timeout, closing));
            let ended = self.session.lock().unwrap_or_else(PoisonError::into_inner).take();
            if let Some(session) = ended {
                session.queue.close();
                pause = if session.has_answered() { FIRST_RETRY } else { pause };
            }
            let _ = feeders.recv_timeout(FAREWELL);

            feeders = loop {
                if closing.begins_within(pause) {
                    return;
                }
                pause = (pause * 2).min(LONGEST_RETRY);
                let reopen = Arc::clone(reopen);
                if let Ok(backend) = opened_within(timeout, closing, move || reopen()) {
                    tracing::info!(device = self.name, "the device passed its self-test and is back in use");
                    break self.begin_session(backend);
                }
            };
        }
    }
}

/// Returns when the session has ended, or the engine is closing.
fn watch(session: &Session, timeout: Duration, closing: &Closing) {
    let (mut progress, mut progressed_at) = (session.backend.progress(), Instant::now());
    while !session.queue.is_closed() && !closing.begins_within(WATCH_INTERVAL) {
        if std::mem::replace(&mut progress, session.backend.progress()) != progress {
            progressed_at = Instant::now();
        }
        if session.queue.silence().min(progressed_at.elapsed()) > timeout {
            let message = format!("the GPU gave no answer for {} s", trimmed(timeout.as_secs_f64()));
            session.give_up(&ErrorCode::Unavailable.because(message));
        }
    }
}
