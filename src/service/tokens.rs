//! Bearer tokens, as the server and the client read them.

use std::path::Path;

use crate::{Error, ErrorCode, Result};

/// The tokens in `file`, one to a line, and then the one in the environment variable. No error quotes any of them.
pub(super) fn read_tokens(file: Option<&Path>, variable: Option<&str>) -> Result<Vec<String>> {
    let mut tokens = Vec::new();
    if let Some(path) = file {
        let text = String::from_utf8_lossy(&read_file(path)?).into_owned();
        let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
        tokens.extend(lines.filter(|line| !line.is_empty() && !line.starts_with('#')).map(str::to_owned));
        if tokens.is_empty() {
            return Err(ErrorCode::InvalidSettings.because(format!("{} holds no token", path.display())));
        }
    }
    tokens.extend(variable.map(|token| token.trim().to_owned()));
    if !tokens.iter().all(|token| !token.is_empty() && token.bytes().all(|byte| byte.is_ascii_graphic())) {
        return Err(ErrorCode::InvalidSettings.because("a token must be printable ASCII without spaces"));
    }
    Ok(tokens)
}

/// Reads a token file, key or certificate.
pub(super) fn read_file(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| Error::from(error).within(path.display()))
}

/// An error and its causes, which is where TLS and transport errors say what went wrong.
pub(super) fn with_causes(error: &(dyn std::error::Error + 'static)) -> String {
    let mut causes: Vec<String> =
        std::iter::successors(Some(error), |error| error.source()).map(ToString::to_string).collect();
    causes.dedup();
    causes.retain(|cause| cause != "transport error");
    causes.join(": ")
}
