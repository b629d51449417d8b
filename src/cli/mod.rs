//! The command line: one file per command, and the options that they share.

mod analyze;
mod apart;
mod bench;
mod cohort;
mod console;
mod demo;
mod destination;
mod devices;
mod inspect;
mod load;
mod marks;
mod options;
mod overlap;
mod report;
mod runner;
mod screen;
mod serve;
mod spelling;
mod values;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use console::{Failure, Outcome, stdout, tell};

/// Detrended fluctuation analysis of EEG, on the GPU and with SIMD. A research tool: it gives no diagnosis.
#[derive(Parser)]
#[command(name = "eegdfa", version, max_term_width = 110)]
#[command(
    after_help = "Examples:\n  eegdfa demo\n  eegdfa analyze rest.edf\n\nFormats: EDF, BDF, EGI, WFDB, BrainVision, FIF, Nihon Kohden, Persyst, EEGLAB, MAT, NPY and text. One file may be in gzip.\n\nExit status: 0 done, 1 some input failed, 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Exit when standard input closes, as it does when the program that started this one ends
    #[arg(long, hide = true)]
    exit_with_stdin: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Start a server in this process, send it generated recordings over gRPC, and print the results
    Demo(demo::Args),
    /// Analyse recordings, in this process or on a server
    Analyze(analyze::Args),
    /// Show what was read: channels, kinds, rates, gaps, filters and warnings
    Inspect(inspect::Args),
    /// Run the gRPC server
    Serve(serve::Args),
    /// Compare two labelled groups of results
    Cohort(cohort::Args),
    /// Draw the figures of a recording, a cohort or a screening, as one HTML file
    Report(report::Args),
    /// Time the GPU against the CPU on this machine, or put a server under load
    Bench(bench::Args),
    /// Analyse a whole archive into CSV and Parquet; a run resumes where it was stopped
    Screen(screen::Args),
    /// List the graphics adapters and say which back end is chosen
    Devices(devices::Args),
    /// Apply the rule for marks to a recording that the caller holds
    #[command(hide = true)]
    Marks(marks::Args),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  eegdfa completions bash > ~/.local/share/bash-completion/completions/eegdfa")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse_from(overlap::with_overlap_settled(std::env::args_os()));
    if cli.exit_with_stdin {
        std::thread::spawn(|| {
            let _ = std::io::copy(&mut std::io::stdin(), &mut std::io::sink());
            std::process::exit(1)
        });
    }
    let outcome = match cli.command {
        Command::Demo(args) => demo::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Analyze(args) => analyze::run(args),
        Command::Inspect(args) => inspect::run(args),
        Command::Cohort(args) => cohort::run(args),
        Command::Report(args) => report::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Screen(args) => screen::run(args),
        Command::Devices(args) => devices::run(args),
        Command::Marks(args) => marks::run(&args),
        Command::Completions { shell } => completions(shell),
    };
    match outcome {
        Ok(()) | Err(Failure::OutputClosed) => ExitCode::SUCCESS,
        Err(Failure::Reported) => ExitCode::FAILURE,
        Err(Failure::Error(error)) => {
            tell("error", &error.message);
            ExitCode::FAILURE
        }
        Err(Failure::Usage(message)) => {
            tell("error", &message);
            ExitCode::from(2)
        }
    }
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "eegdfa", &mut script);
    Ok(stdout().write_all(&script)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_is_well_formed_and_shows_an_example() {
        Cli::command().debug_assert();
        for command in Cli::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(help.contains(&format!("eegdfa {}", command.get_name())), "{} has no example", command.get_name());
        }
    }
}
