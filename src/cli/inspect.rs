//! `eegdfa inspect`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::console::{Failure, Outcome, stdout, tell, tell_warnings};
use super::options::ChannelOptions;
use super::spelling::{in_flags, of_file};
use crate::Result;
use crate::formats::{self, ReadOptions};
use crate::output::inspect::Inspection;
use crate::output::{Format, write_json_line};
use crate::prepare::selection;
use crate::recording::statistics;
use crate::settings::Settings;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eegdfa inspect rest.edf
  eegdfa inspect net.raw --montage 10-20 --reference Cz
  eegdfa inspect export.csv --rate 128 --stats --format json")]
pub(super) struct Args {
    /// The recordings
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Read every sample, and show each signal's mean, standard deviation, range and missing samples
    #[arg(long)]
    stats: bool,
    /// How to print what was read
    #[arg(long, default_value_t)]
    format: Format,
    #[command(flatten)]
    choice: ChannelOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

pub(super) fn run(args: Args) -> Outcome {
    let Args { files, stats, format, choice, reading } = args;
    let settings = Settings::from(choice);
    settings.check(&reading.limits).and(reading.check()).map_err(in_flags)?;
    let mut out = stdout();
    let mut is_first = true;
    let mut ending = Ok(());
    for path in &files {
        match inspect(path, &reading, &settings, stats).map_err(|error| of_file(error, path)) {
            Ok(inspection) => {
                match format {
                    Format::Json => write_json_line(&mut out, &inspection)?,
                    Format::Csv => inspection.write_csv(&mut out, is_first)?,
                    _ => write!(out, "{}{inspection}", if is_first { "" } else { "\n" })?,
                }
                is_first = false;
                out.flush()?;
                tell_warnings(&inspection.id, &inspection.warnings);
            }
            Err(error) => {
                if format == Format::Json {
                    write_json_line(&mut out, &serde_json::json!({"id": path.display().to_string(), "error": error}))?;
                    out.flush()?;
                }
                tell("error", &error.message);
                ending = Err(Failure::Reported);
            }
        }
    }
    ending
}

fn inspect(path: &Path, reading: &ReadOptions, settings: &Settings, stats: bool) -> Result<Inspection> {
    let recording = formats::open(path, reading)?;
    let rules = settings.preset.description().channel_rules(settings);
    let selection = selection::preview(recording.header(), settings, rules)?;
    let statistics = stats.then(|| statistics::of_every_channel(&*recording)).transpose()?;
    Ok(Inspection::new(path.display().to_string(), recording.header(), selection, statistics))
}
