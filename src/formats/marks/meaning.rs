//! The texts that mark a break.

/// How the marks of a join start: BrainVision's two, and those of clinical systems.
const SEAMS: [&str; 7] = [
    "new segment",
    "dc correction",
    "discontinuity",
    "recording gap",
    "recording paused",
    "recording resumed",
    "recording interrupted",
];

pub(super) enum Meaning {
    /// The samples on its two sides were not recorded in one go.
    Seam,
    /// A seam whose duration is the time that was taken out. The samples after it are good.
    Removal,
    /// The samples that it covers are no signal. Without a duration it is a seam.
    Bad,
    Other,
}

impl Meaning {
    pub fn of(text: &str) -> Self {
        let text = without_type(text).to_lowercase();
        match text.as_str() {
            // EEGLAB writes the number where its events are numbers.
            "boundary" | "-99" => Self::Removal,
            "epoc" => Self::Seam,
            _ if text.starts_with("bad") || text.starts_with("edge") => Self::Bad,
            _ if SEAMS.iter().any(|start| text.starts_with(start)) => Self::Seam,
            _ => Self::Other,
        }
    }
}

/// A BrainVision marker reads `Type/Description`, and other programs' marks are exported with the type `Comment`.
pub(super) fn without_type(text: &str) -> &str {
    let text = text.trim();
    text.strip_prefix("Comment/").map_or(text, str::trim)
}
