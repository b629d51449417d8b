//! `eegdfa bench`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::time::Duration;

use super::console::{Outcome, stdout, tell};
use super::load;
use super::options::thread_count;
use super::spelling::in_flags;
use crate::bench::kernels::{self, Shape};
use crate::bench::{methods, pipeline};
use crate::engine::{Adapter, Backend, Cpu, Gpu};
use crate::output::write_json_line;
use crate::service::ClientOptions;
use crate::table::Grid;
use crate::text::{counted, rounded, trimmed};
use crate::{BackendChoice, ErrorCode, Result};

named_enum! {
    /// How measurements are printed.
    enum Format {
        /// For people
        Table = "table",
        /// One object
        Json = "json",
    }
}

named_enum! {
    /// A part of the benchmark.
    enum Part {
        /// The back ends side by side, from prepared series to residual sums
        Kernels = "kernels",
        /// The whole analysis on the CPU, from samples in memory to indices
        Analysis = "analysis",
        /// Every method on one thread, from a file to its result
        Methods = "methods",
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  eegdfa bench\n  eegdfa bench --only kernels --jobs standard --batches 1,16,256 --format json\n  eegdfa bench --server http://127.0.0.1:50051 --concurrency 1,8,64"
)]
pub(super) struct Args {
    /// How to print the measurements
    #[arg(long, default_value_t = Format::Table)]
    format: Format,
    /// Run one part only
    #[arg(long, value_name = "PART")]
    only: Option<Part>,
    /// The shapes of work for the kernels
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_values_t = Shape::ALL.to_vec())]
    jobs: Vec<Shape>,
    /// Recordings per batch for the kernels
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_value = "1,4,16", value_parser = clap::value_parser!(u16).range(1..=1024))]
    batches: Vec<u16>,
    /// About how long each measurement repeats for [default: 0.5, or 3 with --server]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    seconds: Option<Duration>,
    /// `cpu` leaves the adapters out, and `gpu` fails without one
    #[arg(long, default_value_t, hide_possible_values = true, value_name = "auto|cpu|gpu")]
    backend: BackendChoice,
    /// Threads for the CPU [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Numbers of clients for --server, each with one call at a time
    #[arg(long, value_name = "A,B", value_delimiter = ',', default_value = "1,4,16,64", value_parser = clap::value_parser!(u16).range(1..=1024), requires = "servers", help_heading = "Server")]
    concurrency: Vec<u16>,
    #[command(flatten)]
    client: ClientOptions,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

#[derive(serde::Serialize)]
struct Report {
    version: &'static str,
    cpu: String,
    threads: usize,
    adapters: Vec<AdapterNote>,
    kernels: Vec<kernels::Measurement>,
    analysis: Vec<pipeline::Measurement>,
    methods: Vec<methods::Measurement>,
}

#[derive(serde::Serialize)]
struct AdapterNote {
    name: String,
    software: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    if cfg!(debug_assertions) {
        tell("warning", "this is not a release build, so its times mean little");
    }
    if !args.client.servers.is_empty() {
        return run_on_servers(&args);
    }
    let seconds = args.seconds.unwrap_or(Duration::from_millis(500));
    let wants = |part: Part| args.only.is_none_or(|only| only == part);
    let adapters = if wants(Part::Kernels) && args.backend != BackendChoice::Cpu { Adapter::all() } else { Vec::new() };
    if wants(Part::Kernels) && args.backend == BackendChoice::Gpu && adapters.is_empty() {
        return Err(ErrorCode::Unavailable.because("no graphics adapter was found").into());
    }
    let gpus: Vec<Gpu> = adapters.iter().map(Gpu::open).collect::<Result<_>>()?;
    let note = |adapter: &Adapter| AdapterNote { name: adapter.to_string(), software: adapter.is_software() };
    let mut report = Report {
        version: crate::VERSION,
        cpu: Cpu::default().name(),
        threads: thread_count(args.threads),
        adapters: adapters.iter().map(note).collect(),
        kernels: Vec::new(),
        analysis: Vec::new(),
        methods: Vec::new(),
    };
    let batches: Vec<usize> = args.batches.iter().copied().map(usize::from).collect();
    for &shape in args.jobs.iter().filter(|_| wants(Part::Kernels)) {
        tell("timing", shape.name());
        report.kernels.extend(kernels::measure(shape, &batches, &gpus, report.threads, seconds)?);
    }
    if wants(Part::Analysis) {
        tell("timing", "the whole analysis");
        report.analysis = pipeline::measure(report.threads, seconds)?;
    }
    if wants(Part::Methods) {
        tell("timing", "every method");
        report.methods = methods::measure(seconds)?;
    }

    let mut out = stdout();
    match args.format {
        Format::Json => write_json_line(&mut out, &report)?,
        Format::Table => write_tables(&mut out, &report)?,
    }
    Ok(out.flush()?)
}

fn run_on_servers(args: &Args) -> Outcome {
    let report =
        load::run(&args.client, &args.concurrency, args.seconds.unwrap_or(Duration::from_secs(3))).map_err(in_flags)?;
    let mut out = stdout();
    match args.format {
        Format::Json => write_json_line(&mut out, &report)?,
        Format::Table => report.write_table(&mut out)?,
    }
    Ok(out.flush()?)
}

fn write_tables(out: &mut impl Write, report: &Report) -> std::io::Result<()> {
    writeln!(out, "{}, {}", report.cpu, counted(report.threads, "thread"))?;
    for (adapter, number) in report.adapters.iter().zip(1..) {
        let caveat = if adapter.software { ": it runs on the CPU, so its times say nothing of a GPU" } else { "" };
        writeln!(out, "Adapter {number}: {}{caveat}", adapter.name)?;
    }
    if !report.kernels.is_empty() {
        writeln!(
            out,
            "\nKernels, in ms per recording. The error is the largest in F(k), relative to float64.\n{}",
            kernel_grid(report)
        )?;
    }
    if !report.analysis.is_empty() {
        write!(
            out,
            "\nWhole analysis on the CPU, from samples in memory to indices\n{}",
            analysis_grid(&report.analysis)
        )?;
    }
    if !report.methods.is_empty() {
        write!(
            out,
            "\nFile to result on one thread: an EDF of 19 channels and 20 minutes\n{}",
            method_grid(&report.methods)
        )?;
    }
    Ok(())
}

fn kernel_grid(report: &Report) -> Grid {
    let mut grid =
        Grid::new(["Job", ">Batch", "Back end", ">Time", ">Speed-up", ">Upload", ">Compute", ">Read-back", ">Error"]);
    for row in &report.kernels {
        let backend = match report.adapters.iter().zip(1..).find(|(adapter, _)| adapter.name == row.device) {
            Some((adapter, number)) => {
                format!("{} {number}{}", row.backend, if adapter.software { " (software)" } else { "" })
            }
            None => row.backend.to_owned(),
        };
        let head = [
            row.job.to_string(),
            row.batch.to_string(),
            backend,
            rounded(row.ms_per_recording),
            rounded(row.speedup) + "×",
        ];
        let phases =
            [row.upload_ms, row.compute_ms, row.read_back_ms].map(|phase| phase.map(rounded).unwrap_or_default());
        let error = if row.max_error > 0.0 { format!("{:.0e}", row.max_error) } else { String::new() };
        grid.push(head.into_iter().chain(phases).chain([error]));
    }
    grid
}

fn analysis_grid(rows: &[pipeline::Measurement]) -> Grid {
    let mut grid =
        Grid::new(["Case", ">Recordings", ">Channels", ">Hz", ">Seconds", ">Threads", ">ms", ">ns/sample", ">Error"]);
    for pipeline::Measurement { case, ms, ns_per_sample, max_error } in rows {
        let shape = [case.recordings as f64, case.channels as f64, case.rate_hz, case.seconds, case.threads as f64]
            .map(trimmed);
        grid.push([case.name.to_owned()].into_iter().chain(shape).chain([
            rounded(*ms),
            rounded(*ns_per_sample),
            format!("{max_error:.0e}"),
        ]));
    }
    grid
}

fn method_grid(rows: &[methods::Measurement]) -> Grid {
    let mut grid = Grid::new(["Options", ">ms", ">Times the default", ">Error"]);
    for row in rows {
        let options = if row.options.is_empty() { "none" } else { row.options };
        let error = row.max_error.map(|error| format!("{error:.0e}")).unwrap_or_default();
        grid.push([options, &rounded(row.ms), &rounded(row.times_default), &error]);
    }
    grid
}
