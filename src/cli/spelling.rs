//! The command's users write flags, so its errors name flags.

use std::ffi::OsString;
use std::path::Path;

use crate::Error;
use crate::spelling::with_flags;

pub(super) fn in_flags(error: Error) -> Error {
    error.code.because(with_flags(&error.message, |_| true))
}

/// An error of one file: in flags, and with the file's path in front, which is left as it is.
pub(super) fn of_file(error: Error, path: &Path) -> Error {
    let path = path.display().to_string();
    let cause = error.message.strip_prefix(&format!("{path}: ")).unwrap_or(&error.message);
    // The message may go on to name a companion, whose name is much like the path.
    let respelt = with_flags(cause, |field| !path.contains(&format!("`{field}`")));
    error.code.because(respelt).within(path)
}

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
