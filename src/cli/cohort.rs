//! `eegdfa cohort`.

use std::io::Write;
use std::path::PathBuf;

use super::console::{Outcome, stdout, tell};
use super::destination;
use crate::cohort::{self, LabelOptions, Labels, Model, Results, Stored};
use crate::output::write_json_line;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// For people
    Table,
    /// One object for each band, which `eegdfa report` takes
    Json,
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eegdfa analyze *.edf --format json > results.json
  eegdfa cohort results.json --labels groups.csv --save-model model.json
  eegdfa cohort screened/ --labels participants.tsv --control C --case A --report cohort.html")]
pub(super) struct Args {
    /// Files from `eegdfa analyze --format json`, and folders from `eegdfa screen`
    #[arg(required = true, value_name = "RESULTS")]
    results: Vec<PathBuf>,
    /// How to print the comparison
    #[arg(long, default_value = "table")]
    format: Format,
    /// Save the discriminants and the wedge, for the --model of analyze, screen and serve
    #[arg(long, value_name = "FILE")]
    save_model: Option<PathBuf>,
    /// Write the figures too, as one web page
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    labels: LabelOptions,
}

pub(super) fn run(args: Args) -> Outcome {
    // Destinations are checked first, so that a mistake in one shows before the work is done.
    if let Some(path) = &args.save_model {
        destination::check(path, "a model", Model::is_at)?;
    }
    args.report.as_deref().map(super::report::check_destination).transpose()?;
    let labels = Labels::read(&args.labels)?;
    let cohorts = cohort::compare(Results::read(&args.results)?, &labels)?;
    cohort::warnings(&cohorts)
        .iter()
        .for_each(|warning| tell("warning", &format!("{} [{}]", warning.message, warning.code)));

    // The files come first, so that they are written even if standard output is closed early, as by `head`.
    if let Some(path) = &args.save_model {
        let json = serde_json::to_string_pretty(&Model::of(&cohorts[0])?.tagged()).map_err(std::io::Error::from)?;
        destination::write(path, &(json + "\n"))?;
    }
    if let Some(path) = &args.report {
        destination::write(path, &crate::report::cohort(&cohorts))?;
    }
    let mut out = stdout();
    match args.format {
        Format::Table => {
            out.write_all(Vec::from_iter(cohorts.iter().map(cohort::tables::render)).join("\n").as_bytes())?
        }
        Format::Json => cohorts.iter().try_for_each(|cohort| write_json_line(&mut out, &cohort.tagged()))?,
    }
    Ok(out.flush()?)
}
