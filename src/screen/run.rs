//! The pipeline of a run: some threads fetch files, others analyse them, and the caller's thread stores the results.
//! The queues between them are short, so memory does not grow with the archive.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread::Scope;
use std::time::{Duration, Instant};

use super::inputs::{Input, Listing};
use super::stamp::{Files, Stamp};
use super::store::{EncodedOutcome, Schema, ShardWriter, unusable};
use super::{InputCounts, Plan};
use crate::formats::ReadOptions;
use crate::result::Analysis;
use crate::{Error, ErrorCode, Result};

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

/// What the threads of a run share.
struct Pipeline<'a> {
    listing: &'a Listing,
    reading: &'a ReadOptions,
    schema: Schema,
    analyze: &'a (dyn Fn(&Path) -> Result<Analysis> + Sync),
    /// The index of the next input to fetch.
    next: AtomicUsize,
    jobs: &'a (dyn Fn() -> NonZeroUsize + Sync),
    /// The analysing threads that have been started.
    workers: AtomicUsize,
    stop: &'a AtomicBool,
}

impl Plan {
    /// Screens the inputs that have no row, calling `report` with each one's name and failure.
    ///
    /// Setting `stop` ends the run early, and so does trouble that is no recording's own. Either is an error, and
    /// keeps the results so far.
    pub fn run(
        mut self,
        run_options: &RunOptions<'_>,
        stop: &AtomicBool,
        analyze: impl Fn(&Path) -> Result<Analysis> + Sync,
        mut report: impl FnMut(&str, Option<&Error>),
    ) -> Result<InputCounts> {
        let listing = &self.listing;
        let reading = &self.request.reading;
        let schema = Schema::new(&self.request.settings);
        let jobs = (run_options.jobs)().get().min(listing.own.len());
        let [next, workers] = [0, jobs].map(AtomicUsize::new);
        let pipeline =
            Pipeline { listing, reading, schema, analyze: &analyze, next, jobs: run_options.jobs, workers, stop };
        let mut fatal_error = None;
        let stored = std::thread::scope(|scope| {
            let (fetched, to_analyze) = sync_channel(jobs);
            let (analyzed, to_store) = sync_channel(jobs);
            let to_analyze = Arc::new(Mutex::new(to_analyze));
            for job in 0..jobs {
                let pipeline = &pipeline;
                pipeline.start_worker(scope, to_analyze.clone(), analyzed.clone())?;
                if job % JOBS_PER_FETCHER == 0 {
                    let fetched = fetched.clone();
                    std::thread::Builder::new().spawn_scoped(scope, move || pipeline.fetch(&fetched))?;
                }
            }
            drop((fetched, to_analyze, analyzed));
            store(&mut self.writer, &to_store, run_options.checkpoint, stop, |outcome| match outcome {
                Ok(encoded) => {
                    self.counts.screened += 1;
                    self.counts.failed += usize::from(encoded.entry.failed);
                    report(&encoded.entry.path, encoded.error.as_ref());
                }
                Err(error) => {
                    stop.store(true, Relaxed);
                    fatal_error.get_or_insert_with(|| error.clone());
                }
            })
        });
        let is_finished = stored.is_ok() && self.counts.screened == listing.own.len();
        let ended = self.writer.end(is_finished);
        let cause = match stored.and(ended) {
            Ok(()) if is_finished => return Ok(self.counts),
            Ok(()) => fatal_error.unwrap_or_else(|| ErrorCode::Cancelled.because("interrupted")),
            Err(error) => unusable(&self.request.out, &error),
        };
        Err(cause.code.because(format!("{}. The run is unfinished; the same command resumes it", cause.message)))
    }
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
    fn fetch(&self, fetched: &SyncSender<Fetched<'a>>) {
        while let Some(input) = self.listing.own.get(self.next.fetch_add(1, Relaxed)) {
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
        scope: &'s Scope<'s, '_>,
        fetched: Arc<Mutex<Receiver<Fetched<'a>>>>,
        analyzed: SyncSender<Result<EncodedOutcome>>,
    ) -> std::io::Result<()> {
        let work = move || {
            let next = || fetched.lock().ok()?.recv().ok().filter(|_| !self.stop.load(Relaxed));
            let one_more = |workers: usize| (workers < (self.jobs)().get()).then_some(workers + 1);
            while let Some(input) = next() {
                if self.workers.fetch_update(Relaxed, Relaxed, one_more).is_ok() {
                    // Without that thread, the others do its share.
                    drop(self.start_worker(scope, fetched.clone(), analyzed.clone()));
                }
                if analyzed.send(self.screen(input)).is_err() {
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
            Err((ErrorCode::Io | ErrorCode::LimitExceeded | ErrorCode::Internal | ErrorCode::Unknown, _)) => false,
            _ => true,
        };
        Ok(EncodedOutcome::new(name, is_lasting.then_some(stamp), outcome, &self.schema)?)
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
        let outcome = catch_unwind(AssertUnwindSafe(|| (self.analyze)(&input.path))).unwrap_or_else(fault);
        // The path is taken off the message: the row names the recording, and should read the same wherever the archive
        // is.
        let place = format!("{}: ", input.path.display());
        outcome.map_err(|error| error.code.because(error.message.trim_start_matches(&place)))
    }
}
