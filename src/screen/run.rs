//! The pipeline of a run: some threads fetch files, others analyse them, and the caller's thread stores the results.
//! The queues between them are short, so memory does not grow with the archive.

use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::inputs::{Input, Listing};
use super::stamp::{Files, Stamp};
use super::store::{EncodedOutcome, Schema, ShardWriter, unusable};
use super::suspects::{InHand, Suspects};
use super::{InputCounts, Plan};
use crate::formats::ReadOptions;
use crate::result::Analysis;
use crate::{Error, ErrorCode, Result};

/// How often a file is read before it is given up as one that keeps changing. A few, since the next run tries it again.
const MOST_READINGS: usize = 3;
/// How often a recording may take the whole run down before it is given up. One such death may be an outside kill.
const MOST_DEATHS: u32 = 3;
/// The first commit comes early, so that a run which is soon killed still keeps something.
const FIRST_CHECKPOINT: Duration = Duration::from_secs(1);
/// How often an idle storing thread looks for a request to stop or a commit that is due. Short enough to seem
/// immediate.
const STOP_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Fetching only looks at files and asks for read-ahead, so one thread serves several that analyse. A round figure.
const JOBS_PER_FETCHER: usize = 4;

/// How a run uses the machine.
pub(crate) struct RunOptions {
    /// The recordings that are analysed at once.
    pub jobs: NonZeroUsize,
    /// The longest time between commits. They start a second apart, and the time doubles up to this.
    pub checkpoint: Duration,
}

/// An input whose files are on their way into memory.
struct Fetched<'a> {
    input: &'a Input,
    files: Files,
    stamp: Stamp,
}

type Analyze<'a> = &'a (dyn Fn(&Input) -> Result<Analysis> + Sync);

/// What the threads of a run share.
struct Pipeline<'a> {
    listing: &'a Listing,
    inputs: &'a [&'a Input],
    suspects: &'a Suspects,
    reading: &'a ReadOptions,
    schema: &'a Schema,
    analyze: Analyze<'a>,
    /// The index of the next input to fetch.
    next: AtomicUsize,
    stop: &'a AtomicBool,
}

impl Plan {
    /// Screens the inputs that have no row, calling `report` with each one's name and failure.
    ///
    /// Those that were in hand when an earlier run died come last, and go one at a time to `analyze_apart`.
    ///
    /// Setting `stop` ends the run early, and so does trouble that is no recording's own. Either is an error, and
    /// keeps the results so far.
    pub fn run(
        mut self,
        run_options: &RunOptions,
        stop: &AtomicBool,
        analyze: impl Fn(&Path) -> Result<Analysis> + Sync,
        analyze_apart: impl Fn(&Path) -> Result<Analysis> + Sync,
        mut report: impl FnMut(&str, Option<&Error>),
    ) -> Result<InputCounts> {
        let Self { request, writer, listing, counts } = &mut self;
        let mut fatal_error = None;
        let mut count = |outcome: &Result<EncodedOutcome>| match outcome {
            Ok(encoded) => {
                counts.screened += 1;
                counts.failed += usize::from(encoded.entry.failed);
                report(&encoded.entry.path, encoded.error.as_ref());
            }
            Err(error) => {
                stop.store(true, Relaxed);
                fatal_error.get_or_insert_with(|| error.clone());
            }
        };
        let stored = Suspects::gather(&request.out, request.shard, &listing.own).and_then(|suspects| {
            let (mut apart, together): (Vec<_>, Vec<_>) =
                listing.own.iter().partition(|input| suspects.deaths(&input.name).is_some());
            let schema = &Schema::new(&request.settings);
            let pipeline = |inputs, analyze| {
                let (reading, next) = (&request.reading, AtomicUsize::new(0));
                Pipeline { listing, inputs, suspects: &suspects, reading, schema, analyze, next, stop }
            };
            let in_process = |input: &Input| analyze(&input.path);
            pipeline(&together, &in_process as Analyze<'_>).run(writer, run_options, &mut count)?;
            if apart.is_empty() || stop.load(Relaxed) {
                return Ok(());
            }
            // A limit on a whole job's memory ends this process with the other, so the rest is made readable first.
            writer.end(false)?;
            apart.sort_by_key(|input| suspects.deaths(&input.name));
            let watched = |input: &Input| analyze_suspect(input, &suspects, &analyze_apart);
            let one_by_one = RunOptions { jobs: NonZeroUsize::MIN, checkpoint: Duration::ZERO };
            pipeline(&apart, &watched).run(writer, &one_by_one, &mut count)
        });
        let is_finished = stored.is_ok() && self.counts.screened == self.listing.own.len();
        let ended = self.writer.end(is_finished);
        let cause = match stored.and(ended) {
            Ok(()) if is_finished => return Ok(self.counts),
            Ok(()) => fatal_error.unwrap_or_else(|| ErrorCode::Cancelled.because("interrupted")),
            Err(error) => unusable(&self.request.out, &error),
        };
        Err(cause.code.because(format!("{}. The run is unfinished; the same command resumes it", cause.message)))
    }
}

/// An input stays a suspect for as long as it ends the process that analyses it.
fn analyze_suspect(
    input: &Input,
    suspects: &Suspects,
    analyze: impl Fn(&Path) -> Result<Analysis>,
) -> Result<Analysis> {
    let deaths = suspects.deaths(&input.name).unwrap_or(0);
    let outcome = if deaths < MOST_DEATHS {
        suspects.note(&input.name, deaths + 1).map_err(cannot_note)?;
        analyze(&input.path)
    } else {
        Err(ErrorCode::Internal.because(format!(
            "{deaths} runs died while they analysed nothing else, as they do when memory runs out; \
             it is tried again once its modification time changes"
        )))
    };
    match outcome.as_ref().map_err(|error| error.code) {
        Err(ErrorCode::Cancelled | ErrorCode::Unavailable) => suspects.note(&input.name, deaths),
        Err(ErrorCode::Internal) if deaths < MOST_DEATHS => suspects.note(&input.name, deaths),
        _ => suspects.clear(&input.name),
    }
    .map_err(cannot_note)?;
    outcome
}

/// The trouble is the output folder's, and no recording's own.
fn cannot_note(error: std::io::Error) -> Error {
    ErrorCode::Unavailable.because(format!("cannot write to the output folder: {error}"))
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
    fn run(
        &self,
        writer: &mut ShardWriter,
        options: &RunOptions,
        count: impl FnMut(&Result<EncodedOutcome>),
    ) -> std::io::Result<()> {
        let jobs = options.jobs.get().min(self.inputs.len());
        std::thread::scope(|scope| {
            let (fetched, to_analyze) = sync_channel(jobs);
            let (analyzed, to_store) = sync_channel(jobs);
            let to_analyze = Arc::new(Mutex::new(to_analyze));
            for job in 0..jobs {
                let (in_hand, to_analyze, analyzed) =
                    (self.suspects.in_hand(job)?, to_analyze.clone(), analyzed.clone());
                std::thread::Builder::new().spawn_scoped(scope, move || self.work(&in_hand, &to_analyze, &analyzed))?;
                if job % JOBS_PER_FETCHER == 0 {
                    let fetched = fetched.clone();
                    std::thread::Builder::new().spawn_scoped(scope, move || self.fetch(&fetched))?;
                }
            }
            drop((fetched, to_analyze, analyzed));
            store(writer, &to_store, options.checkpoint, self.stop, count)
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

    fn work(
        &self,
        in_hand: &InHand,
        fetched: &Mutex<Receiver<Fetched<'a>>>,
        analyzed: &SyncSender<Result<EncodedOutcome>>,
    ) {
        let next = || fetched.lock().ok()?.recv().ok().filter(|_| !self.stop.load(Relaxed));
        while let Some(fetched) = next() {
            let noted = in_hand.take(&fetched.input.name).map_err(cannot_note);
            if analyzed.send(noted.and_then(|()| self.screen(fetched))).is_err() {
                return;
            }
        }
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
