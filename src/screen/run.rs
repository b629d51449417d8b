//! A run of a plan: its inputs through the pipeline, and then, one by one, those that may have ended an earlier run.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use super::inputs::Input;
use super::pipeline::{Analyze, Pipeline, RunOptions};
use super::store::{EncodedOutcome, Schema, unusable};
use super::suspects::{MOST_DEATHS, Suspects, cannot_note};
use super::{InputCounts, Plan};
use crate::result::Analysis;
use crate::{Error, ErrorCode, Result};

impl Plan {
    /// Screens the inputs that have no row, calling `report` with each one's name and failure.
    ///
    /// Those that were in hand when an earlier run died come last, and go one at a time to `analyze_apart`.
    ///
    /// Setting `stop` ends the run early, and so does trouble that is no recording's own. Either is an error, and
    /// keeps the results so far.
    pub fn run(
        mut self,
        run_options: &RunOptions<'_>,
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
            let pipeline = |inputs, analyze, options| {
                let (suspects, reading, [next, workers]) = (&suspects, &request.reading, [0, 0].map(AtomicUsize::new));
                Pipeline { listing, inputs, suspects, reading, schema, analyze, options, workers, next, stop }
            };
            let in_process = |input: &Input| analyze(&input.path);
            pipeline(&together, &in_process as Analyze<'_>, run_options).run(writer, &mut count)?;
            if apart.is_empty() || stop.load(Relaxed) {
                return Ok(());
            }
            // A limit on a whole job's memory ends this process with the other, so the rest is made readable first.
            writer.end(false)?;
            apart.sort_by_key(|input| suspects.deaths(&input.name));
            let watched = |input: &Input| analyze_suspect(input, &suspects, &analyze_apart);
            let one_by_one = RunOptions { jobs: &|| NonZeroUsize::MIN, checkpoint: Duration::ZERO };
            pipeline(&apart, &watched, &one_by_one).run(writer, &mut count)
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
