//! `eegdfa demo`.

use std::io::Write;
use std::time::Instant;

use super::console::{Outcome, stdout, tell};
use super::options::ComputeOptions;
use crate::fhir::FhirOptions;
use crate::output::{Printer, ResultFormat};
use crate::result::{Analysis, Quartiles};
use crate::service::{Client, ClientOptions, Server, ServerOptions, recording_message};
use crate::settings::Settings;
use crate::table::Grid;
use crate::text::{counted, rounded};
use crate::text::{exponent, number};
use crate::{Limits, Result, synthetic};

/// Channels, hertz and seconds of the EEG-like recordings.
const SHAPES: [(usize, f64, f64); 4] = [(128, 250.0, 10.0), (64, 500.0, 30.0), (19, 256.0, 60.0), (19, 250.0, 300.0)];
/// Two signals whose exponents are known, each with the share of one sample that carries over to the next.
const CONTROLS: [(&str, f64); 2] = [("white-noise", 0.0), ("random-walk", 1.0)];

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  eegdfa demo\n  eegdfa demo --backend gpu --format json")]
pub(super) struct Args {
    /// How to print the results
    #[arg(long, default_value_t)]
    format: ResultFormat,
    #[command(flatten)]
    compute: ComputeOptions,
}

pub(super) fn run(args: Args) -> Outcome {
    let limits = Limits::default();
    let settings = Settings::default();
    let server = Server::start(args.compute.open(limits)?, args.compute.threads(), ServerOptions::private())?;
    let client = Client::new(&ClientOptions::for_server(&server.url()), limits)?;
    let device = client.info()?.devices.into_iter().next().unwrap_or_default().name;
    tell("server", &format!("{}, on {device}", server.url()));

    let eeg_like = SHAPES.into_iter().zip(1..).map(|((channels, rate_hz, seconds), seed)| {
        recording_message(&format!("eeg-like-{seed}"), &synthetic::recording(channels, rate_hz, seconds, seed))
    });
    let controls = CONTROLS.into_iter().map(|(id, memory)| {
        // The 19 channels of the 10-20 system, for a minute at 250 Hz.
        let rows = Vec::from_iter((0..19).map(|seed| synthetic::noise(15_000, memory, seed)));
        recording_message(id, &synthetic::recording_of(&rows, 250.0))
    });
    let recordings: Vec<_> = eeg_like.chain(controls).collect::<Result<_>>()?;
    let began = Instant::now();
    let analyses: Vec<Analysis> = client.analyze_batch(recordings, &settings)?.into_iter().collect::<Result<_>>()?;
    let milliseconds = rounded(began.elapsed().as_secs_f64() * 1e3);

    let mut out = stdout();
    if args.format != ResultFormat::Table {
        let mut printer = Printer::new(out, args.format, None, &settings, FhirOptions::default());
        return Ok(analyses.into_iter().try_for_each(|analysis| printer.print(&analysis.id.clone(), &Ok(analysis)))?);
    }
    writeln!(
        out,
        "{} in one gRPC call, answered in {milliseconds} ms\n",
        counted(analyses.len(), "generated recording")
    )?;
    writeln!(out, "{}", table(&analyses))?;
    writeln!(
        out,
        "Each figure is the median over 10 s epochs. α2 is about 0 for white noise and 0.5 for a random walk."
    )?;
    writeln!(out, "For your own recordings: eegdfa analyze FILE")?;
    Ok(out.flush()?)
}

fn table(analyses: &[Analysis]) -> Grid {
    let mut grid =
        Grid::new(["Recording", ">Channels", ">Hz", ">Epochs", ">⟨α1⟩", ">⟨α2⟩", ">μ1", ">μ2", ">η", ">ν", "Back end"]);
    for (analysis, figures) in analyses.iter().filter_map(|analysis| Some((analysis, analysis.two_region()?))) {
        let source = &analysis.source;
        let indices = &figures.summary.indices;
        let median = |quartiles: Option<Quartiles>| quartiles.map(|quartiles| quartiles.median);
        let shape = [source.channels.to_string(), source.rate_hz.to_string(), figures.summary.epochs.to_string()];
        let means = [indices.mean_alpha1, indices.mean_alpha2].map(median).map(exponent);
        let moments = [indices.mu1, indices.mu2, indices.eta, indices.nu].map(median).map(number);
        let cells = [analysis.id.clone()].into_iter().chain(shape).chain(means).chain(moments);
        grid.push(cells.chain([analysis.backend.to_string()]));
    }
    grid
}
