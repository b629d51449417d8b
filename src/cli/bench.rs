//! `eegdfa bench`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::time::Duration;

use super::console::{Outcome, stdout, tell};
use super::load;
use super::options::thread_count;
use super::spelling::in_flags;
use crate::bench::kernels::{self, Shape};
use crate::bench::report::{AdapterNote, Report, write_tables};
use crate::bench::{methods, offload, pipeline};
use crate::engine::{Adapter, Backend, Cpu, DEFAULT_TIMEOUT, Gpu};
use crate::output::write_json_line;
use crate::service::ClientOptions;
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
        /// Each adapter against the CPU from a file to its result, and what it costs the host
        Offload = "offload",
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

pub(super) fn run(args: Args) -> Outcome {
    if cfg!(debug_assertions) {
        tell("warning", "this is not a release build, so its times mean little");
    }
    if !args.client.servers.is_empty() {
        return run_on_servers(&args);
    }
    let seconds = args.seconds.unwrap_or(Duration::from_millis(500));
    let wants = |part: Part| args.only.is_none_or(|only| only == part);
    let wants_adapters = (wants(Part::Kernels) || wants(Part::Offload)) && args.backend != BackendChoice::Cpu;
    let adapters = if wants_adapters { Adapter::all() } else { Vec::new() };
    if wants_adapters && args.backend == BackendChoice::Gpu && adapters.is_empty() {
        return Err(ErrorCode::Unavailable.because("no graphics adapter was found").into());
    }
    let gpus: Vec<Gpu> = adapters.iter().map(|adapter| Gpu::open(adapter, DEFAULT_TIMEOUT)).collect::<Result<_>>()?;
    let note = |adapter: &Adapter| AdapterNote { name: adapter.to_string(), software: adapter.is_software() };
    let mut report = Report {
        version: crate::VERSION,
        cpu: Cpu::default().name(),
        threads: thread_count(args.threads),
        adapters: adapters.iter().map(note).collect(),
        kernels: Vec::new(),
        analysis: Vec::new(),
        methods: Vec::new(),
        offload: Vec::new(),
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
    for adapter in adapters.iter().filter(|_| wants(Part::Offload)) {
        tell("timing", &format!("files on {adapter}"));
        report.offload.extend(offload::measure(adapter, report.threads, seconds)?);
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
