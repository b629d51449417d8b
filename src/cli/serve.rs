//! `eegdfa serve`.

use std::io::Write;

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::console::{Outcome, stdout};
use super::options::ComputeOptions;
use crate::Limits;
use crate::service::{Server, ServerOptions};

named_enum! {
    /// How log lines are written.
    enum LogFormat {
        /// For people
        Text = "text",
        /// One object a line
        Json = "json",
    }
}

#[derive(clap::Args)]
#[command(after_help = "Examples:
  eegdfa serve
  eegdfa serve --listen 0.0.0.0:50051 --tls-cert server.pem --tls-key server.key --token-file tokens

It prints `listening on URL` once it is ready. The log goes to standard error.")]
pub(super) struct Args {
    /// The least severity that is logged
    #[arg(long, env = "EEGDFA_LOG_LEVEL", value_name = "off|error|warn|info", default_value = "info")]
    log_level: LevelFilter,
    /// How the log is written
    #[arg(long, env = "EEGDFA_LOG_FORMAT", default_value_t = LogFormat::Text)]
    log_format: LogFormat,
    #[command(flatten)]
    server: ServerOptions,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    compute: ComputeOptions,
}

pub(super) fn run(args: Args) -> Outcome {
    start_log(args.log_level, args.log_format);
    allow_many_connections();
    let analyzer = args.compute.open(args.limits)?;
    let server = Server::start(analyzer.clone(), args.compute.threads(), args.server)?;
    let devices = Vec::from_iter(analyzer.engine.devices().into_iter().map(|(_, name, _)| name)).join("; ");
    Ok(server.run_until_signalled(|server| {
        let metrics = server.metrics_address().map(|address| format!("http://{address}/metrics"));
        tracing::info!(url = server.url(), metrics, version = crate::VERSION, devices, "listening");
        // A server whose standard output is closed serves all the same.
        let mut out = stdout();
        let _ = writeln!(out, "listening on {}", server.url()).and_then(|()| out.flush());
    })?)
}

fn start_log(level: LevelFilter, format: LogFormat) {
    let lines =
        tracing_subscriber::fmt::layer().with_writer(std::io::stderr).with_target(false).log_internal_errors(false);
    let lines = match format {
        LogFormat::Text => lines.boxed(),
        LogFormat::Json => lines.json().flatten_event(true).boxed(),
    };
    // Other crates' events stay out, because those of HTTP/2 can quote a request's headers.
    tracing_subscriber::registry().with(lines).with(Targets::new().with_target("eegdfa", level)).init();
}

/// The usual soft limit of 1,024 open files is below `--max-connections` with its temporary files.
fn allow_many_connections() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let limit = getrlimit(Resource::Nofile);
        // Where this is refused, the server runs within the limit that it has.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    }
}
