//! Analysing one of a screening's recordings in a process of its own, whose death costs nothing else.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

use super::console::{Outcome, stdout};
use crate::output::write_json_line;
use crate::result::Analysis;
use crate::{ErrorCode, Result};

/// The process gets the run's own arguments, so that no option can be forgotten, and the recording in this variable.
const RECORDING: &str = "EEGDFA_SCREEN_APART";

/// The recording that this process was started for, if it is such a process.
pub(super) fn wanted() -> Option<PathBuf> {
    std::env::var_os(RECORDING).map(PathBuf::from)
}

pub(super) fn answer(outcome: &Result<Analysis>) -> Outcome {
    let mut stdout = stdout();
    write_json_line(&mut stdout, outcome)?;
    Ok(stdout.flush()?)
}

pub(super) fn analyze(path: &Path) -> Result<Analysis> {
    let cannot_start = |error| ErrorCode::Unavailable.because(format!("cannot start a second eegdfa: {error}"));
    let mut command = Command::new(std::env::current_exe().map_err(cannot_start)?);
    command.arg("--exit-with-stdin").args(std::env::args_os().skip(1).skip_while(|word| word == "--exit-with-stdin"));
    command.env(RECORDING, path).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().map_err(cannot_start)?;
    let _lifeline = child.stdin.take();
    let output = child.wait_with_output().map_err(cannot_start)?;
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| match was_interrupted(output.status) {
        true => Err(ErrorCode::Cancelled.because("interrupted")),
        false => Err(ErrorCode::Internal.because(format!(
            "the process that analysed it died ({}), as it does when memory runs out",
            output.status
        ))),
    })
}

/// Ctrl-C and a scheduler's request to stop reach the whole group of processes.
#[cfg(unix)]
fn was_interrupted(status: ExitStatus) -> bool {
    use rustix::process::Signal;
    let signal = std::os::unix::process::ExitStatusExt::signal(&status);
    [Signal::INT, Signal::TERM].iter().any(|own| Some(own.as_raw()) == signal)
}

#[cfg(not(unix))]
fn was_interrupted(_: ExitStatus) -> bool {
    false
}
