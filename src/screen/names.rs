//! The names by which inputs are known in the results.

use std::path::{Component, Path};

/// A path as text, with `/` between its parts on every system. Different paths have different names.
pub(super) fn name_of(path: &Path) -> String {
    path.components().fold(String::new(), |name, part| match part {
        Component::CurDir => name,
        Component::RootDir => name + "/",
        _ => joined(&name, &escaped(part.as_os_str().as_encoded_bytes())),
    })
}

pub(super) fn joined(folder: &str, child: &str) -> String {
    let separator = if folder.is_empty() || folder.ends_with('/') { "" } else { "/" };
    [folder, separator, child].concat()
}

/// Writes each byte that is not UTF-8 as `\xNN`, and likewise a backslash that would look like the start of one.
pub(super) fn escaped(bytes: &[u8]) -> String {
    let chunk = |chunk: std::str::Utf8Chunk<'_>| {
        chunk.valid().replace(r"\x", r"\x5cx") + &chunk.invalid().escape_ascii().to_string()
    };
    bytes.utf8_chunks().map(chunk).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_bytes_have_different_names() {
        assert_eq!([&b"caf\xe9"[..], br"caf\xe9", "café".as_bytes()].map(escaped), [r"caf\xe9", r"caf\x5cxe9", "café"]);
        assert_eq!(["./a//b.edf", "/a/./b/", "../a"].map(|path| name_of(Path::new(path))), ["a/b.edf", "/a/b", "../a"]);
    }
}
