//! `eegdfa marks`, by which the Python client applies the readers' rule to annotations that never leave its machine.

use std::io::Write;
use std::path::PathBuf;

use super::console::{Outcome, stdout};
use crate::ErrorCode;
use crate::formats::MarksRequest;
use crate::output::write_json_line;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  eegdfa marks request.json")]
pub(super) struct Args {
    /// A recording's length and marks, as JSON
    request: PathBuf,
}

pub(super) fn run(args: &Args) -> Outcome {
    let request = serde_json::from_slice::<MarksRequest>(&std::fs::read(&args.request)?);
    let answer =
        request.map_err(|error| ErrorCode::InvalidInput.because(error.to_string())).and_then(|one| one.answer());
    let mut stdout = stdout();
    write_json_line(&mut stdout, &answer)?;
    Ok(stdout.flush()?)
}
