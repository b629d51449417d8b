//! SIGTERM and SIGINT end the server, and SIGHUP has it read its tokens again.

use std::io;
use std::sync::Arc;

use super::shared::Shared;

#[cfg(unix)]
pub(super) struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    pub fn new(shared: Arc<Shared>) -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        if shared.options.token_file.is_some() {
            let mut hangups = signal(SignalKind::hangup())?;
            tokio::spawn(async move {
                while hangups.recv().await.is_some() {
                    match shared.tokens.load(&shared.options) {
                        Ok(()) => tracing::info!("read the tokens again"),
                        Err(error) => tracing::error!(%error, "keeping the earlier tokens"),
                    }
                }
            });
        }
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    pub async fn termination(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

#[cfg(windows)]
pub(super) struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    pub fn new(_: Arc<Shared>) -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    pub async fn termination(&mut self) {
        self.0.recv().await;
    }
}
