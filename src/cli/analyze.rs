//! `eegdfa analyze`.

use std::collections::VecDeque;
use std::path::PathBuf;

use super::console::{Failure, Outcome, stdout, tell, tell_warnings};
use super::options::AnalysisOptions;
use super::runner::{Runner, RunnerOptions};
use super::spelling::in_flags;
use crate::fhir::FhirOptions;
use crate::formats::ReadOptions;
use crate::output::{Printer, ResultFormat};
use crate::table::Level;

/// While a GPU works on one file, the next ones are read. Each holds its result until its turn to be printed.
const FILES_AT_ONCE_ON_A_GPU: usize = 4;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eegdfa analyze rest.edf
  eegdfa analyze *.edf --preset two-region-2005 --notch 50 --format csv > epochs.csv
  eegdfa analyze series.txt --rate 100 --preset classic --order 2 --format json")]
pub(super) struct Args {
    /// The recordings
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, default_value_t)]
    format: ResultFormat,
    /// What a row of the table or CSV stands for [CSV default: epoch, or channel if the preset has no epochs]
    #[arg(long)]
    rows: Option<Level>,
    #[command(flatten)]
    analysis: AnalysisOptions,
    #[command(flatten)]
    runner: RunnerOptions,
    #[command(flatten)]
    fhir: FhirOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = args.analysis.settings(&args.reading.limits)?;
    if let Some(level) = args.rows.filter(|&level| settings.columns(level).0.is_empty()) {
        return Err(Failure::Usage(format!(
            "--rows {level} does not apply: the {} preset has no {level}s",
            settings.preset
        )));
    }
    args.fhir.check().map_err(in_flags)?;
    if args.format != ResultFormat::Fhir && args.fhir != FhirOptions::default() {
        return Err(Failure::Usage("--subject and --recorded-at apply only to --format fhir".to_owned()));
    }
    let runner = Runner::new(&args.runner, args.reading.limits)?;
    let mut printer = Printer::new(stdout(), args.format, args.rows, &settings, args.fhir);
    let mut ending = Ok(());
    let at_once = || if runner.has_gpu() { FILES_AT_ONCE_ON_A_GPU } else { 1 };
    let analyze = |path: &PathBuf| runner.analyze_file(path, &args.reading, &settings);
    in_order(&args.files, at_once, analyze, |path, outcome| {
        printer.print(&path.display().to_string(), &outcome)?;
        match outcome {
            Ok(analysis) => tell_warnings(&analysis.id, &analysis.all_warnings()),
            Err(error) => {
                tell("error", &error.message);
                ending = Err(Failure::Reported);
            }
        }
        Ok(())
    })?;
    ending
}

/// Works on as many items as `at_once` says at the time, and passes on their outcomes in order.
fn in_order<T: Sync, U: Send>(
    items: &[T],
    at_once: impl Fn() -> usize,
    work: impl Fn(&T) -> U + Sync,
    mut pass_on: impl FnMut(&T, U) -> Outcome,
) -> Outcome {
    std::thread::scope(|scope| {
        let work = &work;
        // The threads that work on the next items.
        let mut begun = VecDeque::new();
        for (place, item) in items.iter().enumerate() {
            let own = begun.pop_front();
            for later in items.iter().skip(place + 1).take(at_once() - 1).skip(begun.len()) {
                begun.push_back(std::thread::Builder::new().spawn_scoped(scope, move || work(later))?);
            }
            let outcome = match own {
                Some(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                None => work(item),
            };
            pass_on(item, outcome)?;
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn each_item_is_done_once_and_passed_on_in_order_however_the_width_changes() {
        let items = Vec::from_iter(0..40);
        let [asked, done] = [0; 2].map(AtomicUsize::new);
        let at_once = || [1, 4, 4, 2, 1, 1, 3][asked.fetch_add(1, Ordering::Relaxed) % 7];
        let work = |item: &i32| {
            done.fetch_add(1, Ordering::Relaxed);
            -item
        };
        let mut passed = Vec::new();
        let outcome = in_order(&items, at_once, work, |&item, outcome| {
            passed.push((item, outcome));
            Ok(())
        });
        assert!(outcome.is_ok());
        assert_eq!((passed, done.into_inner()), (Vec::from_iter((0..40).map(|item| (item, -item))), 40));
    }
}
