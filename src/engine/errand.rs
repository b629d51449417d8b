//! A caller's side of work on a device: handing it over, and waiting for its answer.

use std::ops::Range;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use super::blocks::{Block, RowWriter, fill_block};
use super::caller::{Answer, Caller};
use super::fleet::Fleet;
use super::pace::{Load, Task};
use super::queue::{Reply, Ticket, Work};
use super::session::Session;
use super::stored::{Recipe, StoredFigures, StoredJob};
use crate::Result;

/// How often a caller that waits for a device looks whether it has been cancelled, or the device given up for its silence.
/// Each look costs a wake-up, and only a cancellation is urgent.
fn check_interval(caller: &Caller) -> Duration {
    Duration::from_millis(if caller.cancelled.is_some() { 20 } else { 500 })
}

/// Work that a device has been given.
pub(crate) struct Errand<T> {
    session: Arc<Session>,
    /// Told if the device fails, unless the jobs that redo the work will tell it.
    fleet: Option<Arc<Fleet>>,
    caller: Caller,
    answer: mpsc::Receiver<Answer<T>>,
}

impl<T> Errand<T> {
    pub(super) fn new(
        session: Arc<Session>,
        fleet: &Arc<Fleet>,
        caller: &Caller,
        load: Load,
        work: impl FnOnce(Reply<T>) -> Work,
    ) -> Self {
        let (reply, answer) = mpsc::sync_channel(1);
        let expected = session.paces.time(load);
        session.queue.push(Ticket {
            work: work(reply),
            load,
            expected,
            caller: caller.clone(),
            queued_at: Instant::now(),
        });
        let is_redone_in_jobs = load.task == Task::Epochs && fleet.insists();
        Self { session, fleet: (!is_redone_in_jobs).then(|| Arc::clone(fleet)), caller: caller.clone(), answer }
    }

    /// `None` if the device failed, so that the work is the caller's again. The only error is its own cancellation.
    pub fn wait(self) -> Result<Option<Answer<T>>> {
        loop {
            let received = self.answer.recv_timeout(check_interval(&self.caller));
            // The sums of a cancelled job are unfinished.
            self.caller.check()?;
            match received {
                Ok(answer) => return Ok(Some(answer)),
                Err(mpsc::RecvTimeoutError::Timeout) if !self.session.queue.is_closed() => {}
                Err(_) => break,
            }
        }
        self.fleet.inspect(|fleet| fleet.note_fallback());
        Ok(None)
    }
}

/// A block on a device, held for some epochs.
pub(crate) struct Reservation<'a> {
    session: Arc<Session>,
    block: Block,
    fleet: &'a Arc<Fleet>,
    caller: &'a Caller,
    recipe: Arc<Recipe>,
    epochs: usize,
}

impl<'a> Reservation<'a> {
    /// `None` if the epochs are better left to the CPU. See [`Fleet::route`] for `other_jobs`.
    pub(super) fn new(
        fleet: &'a Arc<Fleet>,
        caller: &'a Caller,
        recipe: &Arc<Recipe>,
        epochs: usize,
        other_jobs: f64,
    ) -> Result<Option<Self>> {
        while let Some(session) = fleet.route(Load::of_epochs(recipe, epochs), other_jobs, caller) {
            caller.check()?;
            let longest_wait = if fleet.insists() { check_interval(caller) } else { Duration::ZERO };
            if let Some(block) = session.blocks.take(caller.urgent, longest_wait) {
                let is_open = !session.queue.is_closed();
                return Ok(is_open.then(|| Self { session, block, fleet, caller, recipe: Arc::clone(recipe), epochs }));
            }
            if !fleet.insists() {
                break;
            }
        }
        Ok(None)
    }

    /// Lets `read` write the rows, and hands them over. `None` unless it wrote them all, in the recipe's encoding.
    pub fn send(
        self,
        read: impl FnMut(RowWriter<'_>) -> Result<()>,
        excerpts: Vec<(usize, Range<usize>)>,
    ) -> Result<Option<Errand<StoredFigures>>> {
        let Self { session, block, fleet, caller, recipe, epochs } = self;
        let load = Load::of_epochs(&recipe, epochs);
        let job = match fill_block(&*session.backend, block.index, recipe, epochs, read) {
            Ok(job) => job?,
            Err(fault) => {
                session.give_up(&fault);
                None
            }
        };
        let work = |job| move |reply| Work::Stored(StoredJob { excerpts, ..job }, block, reply);
        Ok(job.map(|job| Errand::new(session, fleet, caller, load, work(job))))
    }
}
