//! `eegdfa analyze`.

use std::path::PathBuf;

use super::console::{Failure, Outcome, stdout, tell, tell_warnings};
use super::options::AnalysisOptions;
use super::runner::{Runner, RunnerOptions};
use super::spelling::in_flags;
use crate::fhir::FhirOptions;
use crate::formats::ReadOptions;
use crate::output::{Printer, ResultFormat};
use crate::table::Level;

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
    if args.rows == Some(Level::Epoch) && !settings.preset.has_epochs() {
        return Err(Failure::Usage(format!(
            "--rows epoch does not apply: the {} preset has no epochs",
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
    for path in &args.files {
        let outcome = runner.analyze_file(path, &args.reading, &settings);
        printer.print(&path.display().to_string(), &outcome)?;
        match outcome {
            Ok(analysis) => tell_warnings(&analysis.id, &analysis.warnings),
            Err(error) => {
                tell("error", &error.message);
                ending = Err(Failure::Reported);
            }
        }
    }
    ending
}
