//! `eegdfa screen`.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};

use super::apart;
use super::console::{Failure, Outcome, stdout, tell};
use super::options::AnalysisOptions;
use super::runner::{Runner, RunnerOptions};
use super::spelling::in_flags;
use crate::Error;
use crate::formats::ReadOptions;
use crate::output::write_json_line;
use crate::screen::{InputCounts, Inputs, Plan, Request, RunOptions, Shard, older_rows};
use crate::text::{counted, for_terminal, rounded};

/// Without a terminal, progress is a line this often. A round figure that shows life without flooding a log.
const LOG_INTERVAL: Duration = Duration::from_secs(30);
/// A job that waits for a GPU or a server leaves its core to the others, and shares batches with them. A round figure,
/// which the help of `--jobs` states: each job holds a recording in memory.
const JOBS_PER_WAITING_THREAD: usize = 4;
/// Keeps the estimate on the bar moving while a long recording is analysed.
const REDRAW_INTERVAL: Duration = Duration::from_millis(500);

/// Set by the first signal.
static STOP: AtomicBool = AtomicBool::new(false);

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eegdfa screen archive --out results
  eegdfa screen paths.txt --out results --preset long-range
  eegdfa screen archive --out results --shard $SLURM_ARRAY_TASK_ID/64

The same command resumes a run, and picks up new, changed and deleted files.")]
pub(super) struct Args {
    /// A folder or BIDS data set, a text file that lists paths (- for standard input), or several paths
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Take share I of N, counted from 0 or from 1; shards may run at once
    #[arg(long, value_name = "I/N", default_value = "0/1", hide_default_value = true)]
    shard: Shard,
    /// Accept an archive that has moved or been replaced, and remove the rows of recordings that are not in it
    #[arg(long)]
    replace_input: bool,
    /// Analyse again the recordings whose rows are from before a correction to the readers
    #[arg(long)]
    redo_older: bool,
    /// Recordings analysed at once [default: one per thread, or four with a GPU or server]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The longest time for which finished results wait to be stored
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    checkpoint: Duration,
    /// How to print the closing counts
    #[arg(long, default_value = "table")]
    format: CountsFormat,
    #[command(flatten)]
    analysis: AnalysisOptions,
    #[command(flatten)]
    runner: RunnerOptions,
    #[command(flatten)]
    reading: ReadOptions,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum CountsFormat {
    Table,
    Json,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected 0 or more seconds")
}

pub(super) fn run(args: Args) -> Outcome {
    let Args { out, shard, replace_input, redo_older, reading, checkpoint, .. } = args;
    let settings = args.analysis.settings(&reading.limits)?;
    reading.check().map_err(in_flags)?;
    if settings.curves && settings.preset.has_epochs() {
        return Err(Failure::Usage("screen stores no curves of epochs: use --curves with `eegdfa analyze`".into()));
    }
    if let Some(path) = apart::wanted() {
        let runner = Runner::new(&args.runner, reading.limits);
        return apart::answer(&runner.and_then(|runner| runner.analyze_file(&path, &reading, &settings)));
    }
    let inputs = Inputs::new(args.inputs)?;
    let runner = Runner::new(&args.runner, reading.limits)?;
    let jobs = args.runner.compute.threads() * if runner.waits() { JOBS_PER_WAITING_THREAD } else { 1 };
    let run_options =
        RunOptions { jobs: args.jobs.or(NonZeroUsize::new(jobs)).unwrap_or(NonZeroUsize::MIN), checkpoint };

    let request = Request {
        inputs,
        out: out.clone(),
        shard,
        settings: settings.clone(),
        reading: reading.clone(),
        model: args.runner.compute.model.as_ref().map(std::fs::read).transpose()?,
        replace_input,
        redo_older,
    };
    let plan = Plan::new(request)?;
    stop_on_signal()?;
    let mut progress = Progress::new(plan.counts());
    let analyze = |path: &_| runner.analyze_file(path, &reading, &settings);
    let counts = plan.run(&run_options, &STOP, analyze, apart::analyze, |name, error| progress.advance(name, error));
    progress.bar.finish_and_clear();

    let counts = counts?;
    if counts.older > 0 {
        tell("warning", &older_rows(counts.older).message);
    }
    let mut stdout = stdout();
    match args.format {
        CountsFormat::Json => write_json_line(&mut stdout, &counts)?,
        CountsFormat::Table => {
            let InputCounts { inputs, unchanged, screened, failed, removed, other_files, .. } = counts;
            let ok = inputs - failed;
            let inputs = counted(inputs, "input");
            let others = counted(other_files, "other file");
            let share = if shard.count > 1 { format!(" in shard {shard}") } else { String::new() };
            writeln!(stdout, "{inputs}{share}: {ok} ok, {failed} failed")?;
            writeln!(
                stdout,
                "{screened} screened now, {unchanged} unchanged, {removed} removed; {others} passed over"
            )?;
            writeln!(stdout, "Results: {}", for_terminal(&out.join("recordings.csv").display().to_string()))?;
        }
    }
    stdout.flush()?;
    if counts.failed > 0 { Err(Failure::Reported) } else { Ok(()) }
}

/// The first Ctrl-C or SIGTERM stores what is finished and lets the recordings in hand end. The second exits at once.
fn stop_on_signal() -> std::io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    let _context = runtime.enter();
    #[cfg(unix)]
    let signals = {
        use tokio::signal::unix::{SignalKind, signal};
        [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?]
    };
    #[cfg(windows)]
    let signals = [tokio::signal::windows::ctrl_c()?];
    for mut signal in signals {
        runtime.spawn(async move {
            while signal.recv().await.is_some() && !STOP.swap(true, Ordering::Relaxed) {}
            std::process::exit(1);
        });
    }
    std::thread::Builder::new().spawn(move || runtime.block_on(std::future::pending::<()>())).map(drop)
}

/// A bar on a terminal, and a line now and then in a log.
struct Progress {
    bar: ProgressBar,
    logged: Instant,
}

impl Progress {
    fn new(counts: InputCounts) -> Self {
        let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let _ = out.write_str(&rounded(state.per_sec()));
        };
        let style = ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len}  {rate} a second, {eta} left");
        let style = style.expect("the template is well formed").with_key("rate", rate);
        let bar = ProgressBar::new((counts.inputs - counts.unchanged) as u64).with_style(style);
        if !bar.is_hidden() {
            bar.enable_steady_tick(REDRAW_INTERVAL);
        }
        Self { bar, logged: Instant::now() }
    }

    fn advance(&mut self, name: &str, error: Option<&Error>) {
        self.bar.inc(1);
        if let Some(error) = error {
            self.bar.suspend(|| tell("error", &format!("{name}: {}", error.message)));
        }
        if self.logged.elapsed() >= LOG_INTERVAL && self.bar.is_hidden() {
            let (done, all) = (self.bar.position(), self.bar.length().unwrap_or(0));
            let rate = rounded(self.bar.per_sec());
            let left = HumanDuration(self.bar.eta());
            tell("progress", &format!("{done}/{all}, {rate} a second, {left} left"));
            self.logged = Instant::now();
        }
    }
}
