//! The pipeline of a run: some threads fetch files, others analyse them, and the caller's thread stores the results.
//! The queues between them are short, so memory does not grow with the archive.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::Scope;
use std::time::{Duration, Instant};

use super::inputs::{Input, Listing};
use super::stamp::{Files, Stamp};
use super::store::{EncodedOutcome, Schema, ShardWriter};
use super::suspects::{MOST_DEATHS, Suspects, cannot_note};
use crate::formats::ReadOptions;
use crate::result::Analysis;
use crate::{ErrorCode, Result};

/// How often a file is read before it is given up as one that keeps changing. A few, since the next run tries it again.
const MOST_READINGS: usize = 3;
/// The first commit comes early, so that a run which is soon killed still keeps something.
const FIRST_CHECKPOINT: Duration = Duration::from_secs(1);
/// How often an idle storing thread looks for a request to stop or a commit that is due. Short enough to seem
/// immediate.
const STOP_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Fetching only looks at files and asks for read-ahead, so one thread serves several that analyse. A round figure.
const JOBS_PER_FETCHER: usize = 4;

/// How a run uses the machine.
pub(crate) struct RunOptions<'a> {
    /// The recordings to analyse at once. It may rise during a run, when a GPU joins in.
    pub jobs: &'a (dyn Fn() -> NonZeroUsize + Sync),
    /// The longest time between commits. They start a second apart, and the time doubles up to this.
    pub checkpoint: Duration,
}

/// An input whose files are on their way into memory.
struct Fetched<'a> {
    input: &'a Input,
    files: Files,
    stamp: Stamp,
}

pub(super) type Analyze<'a> = &'a (dyn Fn(&Input) -> Result<Analysis> + Sync);

/// What the threads of a run share.
pub(super) struct Pipeline<'a> {
    pub listing: &'a Listing,
    pub inputs: &'a [&'a Input],
    pub suspects: &'a Suspects,
    pub reading: &'a ReadOptions,
    pub schema: &'a Schema,
    pub analyze: Analyze<'a>,
    /// The index of the next input to fetch.
    pub next: AtomicUsize,
    pub options: &'a RunOptions<'a>,
    /// The analysing threads that have been started.
    pub workers: AtomicUsize,
    pub stop: &'a AtomicBool,
}

/// Writes outcomes as they come, and commits them from time to time, until every analysing thread has ended.
fn store(
    writer: &mut ShardWriter,
    outcomes: &Receiver<Result<EncodedOutcome>>,
    checkpoint: Duration,
    stop: &AtomicBool,
    mut count: impl FnMut(&Result<EncodedOutcome>),
) -> std::io::Result<()> {
    let mut committed = Instant::now();
    let mut interval = FIRST_CHECKPOINT.min(checkpoint);
    loop {
        match outcomes.recv_timeout(STOP_POLL_INTERVAL) {
            Ok(outcome) => {
                count(&outcome);
                outcome.map_or(Ok(()), |encoded| writer.push(encoded))?;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        // A scheduler that asks a job to stop kills it soon after, so what is finished is committed without waiting for
        // the rest.
        if committed.elapsed() >= interval || stop.load(Relaxed) {
            writer.commit()?;
            (committed, interval) = (Instant::now(), interval.saturating_mul(2).min(checkpoint));
        }
    }
}

impl<'a> Pipeline<'a> {
    pub fn run(&self, writer: &mut ShardWriter, count: impl FnMut(&Result<EncodedOutcome>)) -> std::io::Result<()> {
        let jobs = (self.options.jobs)().get().min(self.inputs.len());
        self.workers.store(jobs, Relaxed);
        std::thread::scope(|scope| {
            let (fetched, to_analyze) = sync_channel(jobs);
            let (analyzed, to_store) = sync_channel(jobs);
            let to_analyze = Arc::new(Mutex::new(to_analyze));
            for job in 0..jobs {
                self.start_worker(job, scope, to_analyze.clone(), analyzed.clone())?;
                if job % JOBS_PER_FETCHER == 0 {
                    let fetched = fetched.clone();
                    std::thread::Builder::new().spawn_scoped(scope, move || self.fetch(&fetched))?;
                }
            }
            drop((fetched, to_analyze, analyzed));
            store(writer, &to_store, self.options.checkpoint, self.stop, count)
        })
    }

    fn fetch(&self, fetched: &SyncSender<Fetched<'a>>) {
        while let Some(input) = self.inputs.get(self.next.fetch_add(1, Relaxed)) {
            let next = self.look_at(input);
            next.files.read_ahead();
            if fetched.send(next).is_err() {
                return;
            }
        }
    }

    fn look_at(&self, input: &'a Input) -> Fetched<'a> {
        let files = Files::of(&input.path, self.reading);
        Fetched { input, stamp: files.stamp(), files }
    }

    fn start_worker<'s>(
        &'s self,
        number: usize,
        scope: &'s Scope<'s, '_>,
        fetched: Arc<Mutex<Receiver<Fetched<'a>>>>,
        analyzed: SyncSender<Result<EncodedOutcome>>,
    ) -> std::io::Result<()> {
        let in_hand = self.suspects.in_hand(number)?;
        let work = move || {
            let next = || fetched.lock().ok()?.recv().ok().filter(|_| !self.stop.load(Relaxed));
            let one_more = |workers: usize| (workers < (self.options.jobs)().get()).then_some(workers + 1);
            while let Some(next) = next() {
                if let Ok(number) = self.workers.fetch_update(Relaxed, Relaxed, one_more) {
                    // Without that thread, the others do its share.
                    drop(self.start_worker(number, scope, fetched.clone(), analyzed.clone()));
                }
                let noted = in_hand.take(&next.input.name).map_err(cannot_note);
                if analyzed.send(noted.and_then(|()| self.screen(next))).is_err() {
                    return;
                }
            }
        };
        std::thread::Builder::new().spawn_scoped(scope, work).map(drop)
    }

    /// Analyses one input. Its own failure becomes its row; an `Err` is other trouble, such as a lost server, and stops
    /// the run.
    fn screen(&self, fetched: Fetched<'a>) -> Result<EncodedOutcome> {
        let name = &fetched.input.name;
        let (stamp, outcome) = self.analyze_unchanging(fetched);
        // A failure that may not recur gets no stamp, so that the next run tries the recording again.
        let is_lasting = match outcome.as_ref().map_err(|error| (error.code, error)) {
            Err((ErrorCode::Unavailable | ErrorCode::Unauthenticated | ErrorCode::Cancelled, error)) => {
                return Err(error.clone().within(format_args!("stopped at {name}")));
            }
            _ if self.suspects.deaths(name) >= Some(MOST_DEATHS) => true,
            Err((ErrorCode::Io | ErrorCode::LimitExceeded | ErrorCode::Internal | ErrorCode::Unknown, _)) => false,
            _ => true,
        };
        Ok(EncodedOutcome::new(name, is_lasting.then_some(stamp), outcome, self.schema)?)
    }

    /// A result counts only if the files were the same before and after it.
    fn analyze_unchanging(&self, mut fetched: Fetched<'a>) -> (Stamp, Result<Analysis>) {
        for _ in 0..MOST_READINGS {
            let outcome = self.analyze(fetched.input);
            if fetched.files.stamp() == fetched.stamp {
                return (fetched.stamp, outcome);
            }
            fetched = self.look_at(fetched.input);
        }
        (fetched.stamp, Err(ErrorCode::Io.because("the file kept changing while it was read")))
    }

    fn analyze(&self, input: &Input) -> Result<Analysis> {
        if let Some(error) = self.listing.trouble_with(&input.name) {
            return Err(error.clone());
        }
        let fault = |_| Err(ErrorCode::Internal.because("eegdfa met a fault of its own in this recording"));
        let outcome = catch_unwind(AssertUnwindSafe(|| (self.analyze)(input))).unwrap_or_else(fault);
        // The path is taken off the message: the row names the recording, and should read the same wherever the archive
        // is.
        let place = format!("{}: ", input.path.display());
        outcome.map_err(|error| error.code.because(error.message.trim_start_matches(&place)))
    }
}
