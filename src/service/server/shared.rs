//! The state of a server that every call can reach.

use std::sync::Arc;

use tokio::sync::watch;
use tokio_util::sync::CancellationToken;

use super::ServerOptions;
use super::access::Tokens;
use super::budget::Budget;
use super::metrics::Metrics;
use super::workers::Workers;
use crate::Analyzer;
use crate::service::units::{KIB, MIB};

/// What all calls share.
pub(super) struct Shared {
    pub analyzer: Analyzer,
    pub options: ServerOptions,
    pub tokens: Tokens,
    pub budget: Budget,
    pub workers: Workers,
    pub metrics: Arc<Metrics>,
    /// Each call in progress holds a receiver.
    pub open_calls: watch::Sender<()>,
    /// No new work is taken.
    pub draining: CancellationToken,
    /// Work in progress is given up.
    pub stopping: CancellationToken,
}

impl Shared {
    pub fn stream_window(&self) -> u32 {
        stream_window(&self.options)
    }
}

/// What a client may send on a call before the server has asked for it.
pub(super) fn stream_window(options: &ServerOptions) -> u32 {
    (options.max_memory.0 / 2048).clamp(64 * KIB, MIB) as u32
}
