//! One opening of a device, from its self-test until it fails or the engine closes, and the threads that feed it.
//!
//! Only those threads wait for the driver. If it hangs they are left behind, and the callers go on without them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use super::backend::{Backend, BackendKind, Batch};
use super::blocks::Blocks;
use super::caller::{Answer, Event, Observer};
use super::pace::Paces;
use super::queue::{Queue, Reply, Ticket, Work, expected};
use crate::{Error, Result};

/// With two threads, one stages and uploads the next batch while the other's computes.
const FEEDERS: usize = 2;

pub(super) struct Session {
    pub backend: Arc<dyn Backend>,
    pub queue: Queue,
    pub blocks: Arc<Blocks>,
    pub paces: Arc<Paces>,
    observer: Observer,
    has_answered: AtomicBool,
}

impl Session {
    /// The receiver is disconnected once the feeders have ended.
    pub fn start(backend: Arc<dyn Backend>, paces: Arc<Paces>, observer: Observer) -> (Arc<Self>, mpsc::Receiver<()>) {
        let has_answered = AtomicBool::new(false);
        let session =
            Arc::new(Self { backend, queue: Queue::new(), blocks: Blocks::new(), paces, observer, has_answered });
        let (alive, feeders) = mpsc::channel();
        for _ in 0..FEEDERS {
            let (fed, alive) = (Arc::clone(&session), alive.clone());
            let feeder = std::thread::Builder::new().name("device".to_owned()).spawn(move || {
                fed.feed();
                drop(fed);
                drop(alive);
            });
            feeder.err().into_iter().for_each(|error| session.give_up(&error.into()));
        }
        (session, feeders)
    }

    /// Sends all of its work to the CPU. Nothing that the device answers afterwards is used.
    pub fn give_up(&self, cause: &Error) {
        if self.queue.close() {
            tracing::warn!(device = self.backend.name(), error = %cause, "falling back to the CPU");
            self.observer.notify(Event::DeviceFailed);
        }
    }

    pub fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    fn feed(&self) {
        while let Some(tickets) = self.queue.take_batch() {
            let started = Instant::now();
            let should_take = expected(&tickets);
            let shares = Vec::from_iter(tickets.iter().map(|ticket| (ticket.load, ticket.expected)));
            // The blocks are kept until a failure has closed the queue, so that nobody writes to one that is still in use.
            let (mut fits, mut stored, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
            for Ticket { work, queued_at, .. } in tickets {
                match work {
                    Work::Fits(job, reply) => fits.push((job, reply, queued_at)),
                    Work::Stored(job, block, reply) => {
                        stored.push((Arc::new(job), reply, queued_at));
                        blocks.push(block);
                    }
                }
            }
            let outcome = self
                .answer(stored, started, |jobs| self.backend.run_stored(jobs))
                .and_then(|()| self.answer(fits, started, |jobs| self.backend.merge(jobs)));
            let took = self.queue.end_batch(should_take);
            match outcome {
                Err(error) => self.give_up(&error),
                Ok(()) if should_take.is_zero() => {}
                Ok(()) => {
                    let factor = took.div_duration_f64(should_take);
                    shares.into_iter().for_each(|(load, expected)| self.paces.note(load, expected.mul_f64(factor)));
                }
            }
        }
    }

    /// Runs jobs of one kind, each with its reply and the time that it was queued.
    fn answer<J, T>(
        &self,
        jobs: Vec<(Arc<J>, Reply<T>, Instant)>,
        started: Instant,
        run: impl FnOnce(&[&J]) -> Result<Batch<T>>,
    ) -> Result<()> {
        if jobs.is_empty() {
            return Ok(());
        }
        let batch = run(&Vec::from_iter(jobs.iter().map(|(job, ..)| &**job)))?;
        if self.queue.is_closed() {
            return Ok(());
        }
        let (batch_size, computed) = (jobs.len(), started.elapsed());
        self.has_answered.store(true, Ordering::Relaxed);
        self.observer.notify(Event::Batch { backend: BackendKind::Gpu, jobs: batch_size, phases: batch.phases });
        for ((job, reply, queued_at), values) in jobs.into_iter().zip(batch.answers) {
            // The caller must be the one to free the job, so that its thread gets the buffer back.
            drop(job);
            drop(reply.send(Answer {
                values,
                backend: BackendKind::Gpu,
                queued: started - queued_at,
                computed,
                batch_size,
            }));
        }
        Ok(())
    }
}
