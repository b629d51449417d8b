//! `--overlap`, whose value is optional, and so could swallow the file that follows it.

use std::ffi::OsString;
use std::path::Path;

/// The share that a bare `--overlap` stands for.
pub(super) const BARE_OVERLAP: &str = "0.5";

/// Gives a bare `--overlap` its value, where the parser would otherwise take the file after it for one.
pub(super) fn with_overlap_settled(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut arguments: Vec<OsString> = arguments.collect();
    let options = arguments.iter().position(|argument| argument == "--").unwrap_or(arguments.len());
    for index in 1..options {
        if arguments[index - 1] == "--overlap" && !is_meant_as_a_share(&arguments[index]) {
            arguments[index - 1] = format!("--overlap={BARE_OVERLAP}").into();
        }
    }
    arguments
}

/// A mistyped share, such as `50%` or `0,5`, counts too unless a file has that name, so that its error names the flag.
fn is_meant_as_a_share(argument: &OsString) -> bool {
    let text = argument.to_string_lossy();
    let number = text.trim_end_matches('%').replace(',', ".").parse::<f64>();
    text.parse().is_ok_and(|share: f64| (0.0..1.0).contains(&share)) || number.is_ok() && !Path::new(argument).exists()
}
