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
    /// Counts the calls in progress, each of which holds a receiver. A drain waits for the last to be dropped.
    pub open_calls: watch::Sender<()>,
    /// Cancelled when the server stops taking new work.
    pub draining: CancellationToken,
    /// Cancelled when it gives up the work in progress too.
    pub stopping: CancellationToken,
}

impl Shared {
    pub fn stream_window(&self) -> u32 {
        stream_window(&self.options)
    }
}

/// HTTP/2's flow-control window: the bytes that a client may send on a call before the server has asked for them.
///
/// Each stream leases this much from the `calls` pool, an eighth of the memory. So a 2048th of the memory admits a
/// little under 256 streams. HTTP/2 starts from 64 KiB anyway, and 1 MiB holds one of the client's chunks.
pub(super) fn stream_window(options: &ServerOptions) -> u32 {
    (options.max_memory.0 / 2048).clamp(64 * KIB, MIB) as u32
}
