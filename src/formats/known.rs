//! The table of the formats that eegdfa reads.

use super::format::Format;
use super::{brainvision, edf, egi, fif, matlab, mff, nihon_kohden, npy, persyst, text, wfdb};

/// In the order in which messages list them.
pub(super) static FORMATS: &[Format] = &[
    edf::FORMAT,
    egi::FORMAT,
    mff::FORMAT,
    wfdb::FORMAT,
    brainvision::FORMAT,
    fif::FORMAT,
    nihon_kohden::FORMAT,
    persyst::FORMAT,
    matlab::FORMAT,
    npy::FORMAT,
    text::FORMAT,
];

/// The format whose recordings go by this extension, which is in lower case.
pub(super) fn with_extension(extension: &str) -> Option<&'static Format> {
    FORMATS.iter().find(|format| format.extensions.contains(&extension))
}

/// `A, B or C`: the names that `names_of` gives the formats.
pub(super) fn listed(names_of: impl Fn(&Format) -> &'static [&'static str]) -> String {
    alternatives(&Vec::from_iter(FORMATS.iter().flat_map(names_of).map(|name| (*name).to_owned())))
}

/// `A, B or C`.
pub(super) fn alternatives(names: &[String]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => names.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::foreign;

    #[test]
    fn an_extension_has_one_owner() {
        for format in FORMATS {
            for extension in format.extensions {
                assert_eq!(with_extension(extension).map(|owner| owner.names), Some(format.names), "{extension}");
                assert!(!foreign::owns_extension(extension), "{extension}");
            }
        }
    }
}
