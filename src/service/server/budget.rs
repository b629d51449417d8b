//! The memory and disk that calls may hold.
//!
//! Memory is split into pools. A call waits on them in the order of [`Budget`]'s fields only, and never on one in which
//! it already has a lease, so calls cannot deadlock. Whatever is needed out of that order is tried, not waited for.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::ServerOptions;
use super::stop::{Outcome, Stop};
use crate::service::Priority;
use crate::service::units::{KIB, Size};
use crate::{ErrorCode, Result};

/// An eighth of each pool is kept from bulk calls. A round figure: more would admit more interactive calls under load,
/// but shrink the largest lease.
const INTERACTIVE_RESERVE_DIVISOR: u32 = 8;

pub(super) struct Budget {
    /// What every open call costs, including the bytes that HTTP/2 lets a stream's client send unasked.
    pub calls: Pool,
    /// What a stream keeps between its messages.
    pub streams: Pool,
    /// Messages as they arrive.
    pub messages: Pool,
    /// What decoding adds to them.
    pub decoded: Pool,
    /// What an analysis needs while it runs, and its result until the client has it.
    pub work: Pool,
    /// What a stream comes to need beyond its start. Nobody waits on it, so no queue stands in an open stream's way.
    pub growth: Pool,
    pub disk: Pool,
}

impl Budget {
    pub fn new(options: &ServerOptions) -> Self {
        // The shares are round figures in 32nds, and add up to 32. `work` has half, as it bounds the longest recording.
        let memory = |name, shares| Pool::new(name, "--max-memory", options.max_memory.0 / 32 * shares);
        Self {
            calls: memory("calls", 4),
            streams: memory("streams", 3),
            messages: memory("messages", 6),
            decoded: memory("decoded", 2),
            work: memory("work", 16),
            growth: memory("growth", 1),
            disk: Pool::new("disk", "--max-disk", options.max_disk.0),
        }
    }

    pub fn pools(&self) -> [&Pool; 7] {
        [&self.calls, &self.streams, &self.messages, &self.decoded, &self.work, &self.growth, &self.disk]
    }
}

/// Counts in KiB. Bulk calls together cannot take its last eighth, and they queue apart from interactive ones.
pub(super) struct Pool {
    pub name: &'static str,
    flag: &'static str,
    kib: u32,
    /// A permit for each KiB. Every lease takes from it.
    all: Arc<Semaphore>,
    /// The smaller allowance that a bulk lease must take from first.
    bulk: Arc<Semaphore>,
}

/// Part of a pool, which goes back to it on drop.
pub(super) struct Lease {
    all: OwnedSemaphorePermit,
    bulk: Option<OwnedSemaphorePermit>,
}

impl Pool {
    fn new(name: &'static str, flag: &'static str, bytes: u64) -> Self {
        let kib = u32::try_from(bytes / KIB).unwrap_or(u32::MAX);
        let [all, bulk] =
            [kib, kib - kib / INTERACTIVE_RESERVE_DIVISOR].map(|permits| Arc::new(Semaphore::new(permits as usize)));
        Self { name, flag, kib, all, bulk }
    }

    pub fn bytes(&self) -> u64 {
        u64::from(self.kib) * KIB
    }

    pub fn leased_bytes(&self) -> u64 {
        self.bytes() - self.all.available_permits() as u64 * KIB
    }

    /// The most that one lease can hold.
    pub fn largest(&self) -> u64 {
        u64::from(self.kib - self.kib / INTERACTIVE_RESERVE_DIVISOR) * KIB
    }

    /// Refuses what would never fit. `what` is the subject of the message.
    pub fn check(&self, bytes: u64, what: &str) -> Result<()> {
        if bytes > self.largest() {
            let (needed, largest, flag) = (Size(bytes), Size(self.largest()), self.flag);
            let message = format!("{what} needs {needed}, over the limit of {largest} for that ({flag})");
            return Err(ErrorCode::LimitExceeded.because(message));
        }
        Ok(())
    }

    /// Waits for room, in order of arrival.
    pub async fn take(&self, bytes: u64, priority: Priority, what: &str) -> Outcome<Lease> {
        self.check(bytes, what)?;
        let take = async |from: &Arc<Semaphore>| {
            Arc::clone(from).acquire_many_owned(bytes.div_ceil(KIB) as u32).await.map_err(|_| Stop::shutting_down())
        };
        let bulk = if priority == Priority::Bulk { Some(take(&self.bulk).await?) } else { None };
        Ok(Lease { all: take(&self.all).await?, bulk })
    }

    /// Takes room if there is some now.
    pub fn try_take(&self, bytes: u64, priority: Priority, what: &str) -> Outcome<Lease> {
        self.check(bytes, what)?;
        let take = |from: &Arc<Semaphore>| {
            Arc::clone(from).try_acquire_many_owned(bytes.div_ceil(KIB) as u32).map_err(|_| Stop::Busy(self.flag))
        };
        let bulk = (priority == Priority::Bulk).then(|| take(&self.bulk)).transpose()?;
        Ok(Lease { all: take(&self.all)?, bulk })
    }

    /// Makes one of this pool's leases hold at least `bytes`, if there is room now.
    pub fn try_grow(&self, lease: &mut Lease, bytes: u64, what: &str) -> Outcome {
        if bytes > lease.bytes() {
            self.check(bytes, what)?;
            let priority = if lease.bulk.is_some() { Priority::Bulk } else { Priority::Interactive };
            let more = self.try_take(bytes - lease.bytes(), priority, what)?;
            lease.all.merge(more.all);
            lease.bulk.iter_mut().zip(more.bulk).for_each(|(held, more)| held.merge(more));
        }
        Ok(())
    }
}

impl Lease {
    pub fn bytes(&self) -> u64 {
        self.all.num_permits() as u64 * KIB
    }

    pub fn shrink_to(&mut self, bytes: u64) {
        let spare = (self.bytes().saturating_sub(bytes) / KIB) as usize;
        std::iter::once(&mut self.all).chain(&mut self.bulk).for_each(|permit| drop(permit.split(spare)));
    }
}
