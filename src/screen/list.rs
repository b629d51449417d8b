//! Text files that list paths.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::formats;

/// How much of a file is searched for a zero byte, which marks it as binary. A round figure: one page.
const SNIFFED_BYTES: u64 = 4096;

/// Whether a run's only input is a list of paths, and not itself something to screen.
pub(super) fn is_list(path: &Path) -> bool {
    let is_text = || {
        let mut head = Vec::new();
        let read = std::fs::File::open(path).and_then(|file| file.take(SNIFFED_BYTES).read_to_end(&mut head));
        read.is_ok() && (encoding_rs::Encoding::for_bom(&head).is_some() || !head.contains(&0))
    };
    // A pipe cannot be looked into and then read again, so it is taken to be a list.
    let is_pipe = !path.is_file() && !path.is_dir();
    is_pipe || (path.is_file() && !formats::is_recording(path) && is_text())
}

/// One path a line. Blank lines and `#` comments are skipped, and quotes around a path are dropped.
pub(super) fn parse(bytes: &[u8]) -> Vec<PathBuf> {
    let decoded = encoding_rs::Encoding::for_bom(bytes).map(|(encoding, _)| encoding.decode(bytes).0);
    let bytes = decoded.as_deref().map_or(bytes, str::as_bytes);
    let lines = bytes.split(|byte| matches!(byte, b'\n' | b'\r' | 0)).map(<[u8]>::trim_ascii);
    lines
        .filter(|line| !line.is_empty() && !line.starts_with(b"#"))
        .map(|line| line.strip_prefix(b"\"").and_then(|rest| rest.strip_suffix(b"\"")).unwrap_or(line))
        .map(path_of)
        .collect()
}

#[cfg(unix)]
fn path_of(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_of(bytes: &[u8]) -> PathBuf {
    String::from_utf8_lossy(bytes).into_owned().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_read_the_same_however_they_were_saved() {
        let windows = "\u{feff}# night one\r\n\"a b.edf\"\r\n\r\n  µ/c.edf \r\n";
        let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for list in ["a b.edf\nµ/c.edf".as_bytes(), "a b.edf\0µ/c.edf\0".as_bytes(), windows.as_bytes(), &utf16] {
            assert_eq!(parse(list), [Path::new("a b.edf"), Path::new("µ/c.edf")]);
        }
    }
}
