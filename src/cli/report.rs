//! `eegdfa report`.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::console::{Failure, Outcome, tell_warnings};
use super::destination;
use super::options::{AnalysisOptions, ComputeOptions};
use super::spelling::of_file;
use crate::cohort::{self, Cohort, Stored};
use crate::formats::{self, ReadOptions};
use crate::report::{self, Subject};
use crate::settings::Settings;
use crate::{ErrorCode, Result, Warning, screen};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eegdfa report rest.edf --out rest.html
  eegdfa report net.raw --notch 60 --positions GSN128.sfp --out net.html
  eegdfa report night.edf --preset sleep --surrogate --out night.html
  eegdfa report screened/ --out screening.html
  eegdfa report cohort.json --out cohort.html")]
pub(super) struct Args {
    /// A recording, a folder from `eegdfa screen`, or the output of `eegdfa cohort --format json`
    #[arg(value_name = "FILE")]
    input: PathBuf,
    /// The page to write
    #[arg(long, value_name = "FILE.html")]
    out: PathBuf,
    /// Electrode positions: an .sfp file or a BIDS electrodes.tsv [default: the recording's, or from its labels]
    #[arg(long, value_name = "FILE")]
    positions: Option<PathBuf>,
    #[command(flatten)]
    analysis: AnalysisOptions,
    #[command(flatten)]
    compute: ComputeOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

pub(super) fn run(args: Args) -> Outcome {
    check_destination(&args.out)?;
    let settings = args.analysis.clone().settings(&args.reading.limits)?;
    let name = args.input.display().to_string();
    let is_screening = screen::is_output(&args.input);
    let is_json = is_json(&args.input);
    if (is_screening || is_json) && (settings != Settings::default() || args.positions.is_some()) {
        return Err(Failure::Usage(format!("{name} holds results already, so the analysis options do not apply")));
    }
    let (page, warnings) = if is_screening {
        report::screening(&name, &screen::Output::open(&args.input)?)?
    } else if is_json {
        let cohorts = read_cohorts(&args.input)?;
        (report::cohort(&cohorts), cohort::warnings(&cohorts))
    } else {
        of_recording(&args, &name, &settings)?
    };
    tell_warnings(&name, &warnings);
    Ok(destination::write(&args.out, &page)?)
}

pub(super) fn check_destination(path: &Path) -> Result<()> {
    destination::check(path, "a web page", |path| {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        extension == "html" || extension == "htm"
    })
}

fn of_recording(args: &Args, id: &str, settings: &Settings) -> Result<(String, Vec<Warning>)> {
    let positions = args.positions.as_deref().map(formats::read_positions).transpose()?;
    let recording = formats::open(&args.input, &args.reading).map_err(|error| of_file(error, &args.input))?;
    args.compute.start_threads()?;
    let analyzer = &args.compute.open(args.reading.limits)?;
    let subject = Subject { id, recording: &*recording, settings, analyzer, positions: positions.as_deref() };
    report::recording(&subject).map_err(|error| of_file(error, &args.input))
}

/// Whether the file starts as a JSON object does, which no format of recording does. Its first 16 bytes leave room for
/// a byte-order mark and some white space, in UTF-8 or UTF-16.
fn is_json(path: &Path) -> bool {
    let head = std::fs::File::open(path).into_iter().flat_map(|file| std::io::BufReader::new(file).bytes().take(16));
    let mut visible = head.map_while(std::io::Result::ok).filter(u8::is_ascii_graphic);
    visible.next() == Some(b'{') && visible.next().is_none_or(|byte| byte == b'"')
}

fn read_cohorts(path: &Path) -> Result<Vec<Cohort>> {
    if !Cohort::is_at(path) {
        let message = format!("this is not {}; for a recording's report, give the recording itself", Cohort::WHAT);
        return Err(ErrorCode::UnsupportedFormat.because(message).within(path.display()));
    }
    Cohort::read_all(path)
}
