//! One label, read without regard to the others.

use super::{electrode, words};
use crate::recording::ChannelKind;

/// EGI's label for the vertex while it is the reference, and so all zeros.
pub(crate) const VERTEX_REFERENCE: &str = "VREF";

/// A label, understood.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Label {
    pub kind: ChannelKind,
    /// The canonical name: `Fp1` for `EEG FP1-REF`, `T7` for `T3`, `E12` on a geodesic net.
    pub electrode: Option<String>,
    /// The second electrode, where the label names one: `F7` in `FP1-F7`, `A1` in `C4-A1`.
    pub against: Option<String>,
    /// What it was measured against, be that an electrode or not: `LE` in `Fp1-LE`.
    pub reference: Option<String>,
    /// The channel's number, in `E12`, `EEG 012`, `Ch12` or `12`.
    pub number: Option<u16>,
    /// Whether it counts as EEG though the label alone does not show that.
    pub is_doubtful: bool,
    /// The letter and number of a label such as `B17`, which may be a place in a bank of electrodes.
    pub(super) bank: Option<(char, u16)>,
}

/// The words of an upper-case label.
pub(super) fn words_of(upper: &str) -> Vec<&str> {
    upper.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect()
}

/// Whether a word says only that the label is a channel's.
pub(super) fn is_filler(word: &str) -> bool {
    matches!(word, "EEG" | "POL" | "RAW" | "EXG" | "CH" | "CHAN" | "CHANNEL")
}

impl Label {
    /// One label on its own. [`Label::of_all`] knows better, since `A1`, `E1` and `C3` depend on their neighbours.
    pub fn parse(text: &str) -> Self {
        let upper = text.to_uppercase();
        let mut words = words_of(&upper);
        // Nihon Kohden's `$A1` is a copy of the reference, and `-` or `--0` an empty input.
        if upper.contains('$') || upper.starts_with("--") || words.is_empty() && !upper.trim().is_empty() {
            return Self::of_kind(ChannelKind::Other);
        }
        if let Some(kind) = words::kind(&words) {
            return Self::of_kind(kind);
        }
        let says_eeg = words.iter().any(|word| word.starts_with("EEG")) || words.starts_with(&["EXG", "CHANNEL"]);
        words.retain(|word| !is_filler(word));
        let first = words.first().map_or("", |word| word.strip_prefix("EEG").unwrap_or(word));
        if matches!(first, "REF" | "VREF" | "VERTEX" | "REFERENCE" | "CMS" | "DRL" | "COM" | "GND" | "GROUND") {
            let vertex = first.starts_with('V').then(|| "Cz".to_owned());
            return Self { electrode: vertex, ..Self::of_kind(ChannelKind::Reference) };
        }

        // In `G_A1`, the first word is no electrode, so the second is not what it was measured against.
        let second =
            words.get(1).filter(|_| first.contains(|c: char| c.is_ascii_digit()) || electrode::any(first).is_some());
        let (electrode, against) = match electrode::joined_pair(first) {
            Some((first, second)) => (Some(first), Some(second)),
            None => (electrode::any(first), second.and_then(|word| electrode::any(word))),
        };
        let other = second.filter(|word| upper.contains(['-', ':']) && word.starts_with(char::is_alphabetic));
        let reference = against.clone().or_else(|| other.map(|word| (*word).to_owned()));
        let (letters, digits) = first.split_at(first.find(|c: char| c.is_ascii_digit()).unwrap_or(first.len()));
        let digits = digits.parse::<u16>().ok();
        let number = digits.filter(|_| matches!(letters, "" | "E" | "CH" | "CHAN" | "CHANNEL"));
        let bank = letters.parse::<char>().ok().zip(digits);
        let electrode = electrode.or_else(|| number.filter(|_| letters == "E").map(|number| format!("E{number}")));
        let kind = match &electrode {
            Some(name) if electrode::ear(name).is_some() => ChannelKind::Reference,
            Some(_) => ChannelKind::Eeg,
            None if says_eeg => ChannelKind::Eeg,
            None => ChannelKind::Unknown,
        };
        Self { kind, electrode, against, reference, number, is_doubtful: false, bank }
    }

    pub(super) fn of_kind(kind: ChannelKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// Whether a label names a kind in full, as `ECG2` does, and not by letters that may be an electrode's, as `LAT2`.
    pub fn spells_out_kind(text: &str) -> bool {
        words::spelled_out(&words_of(&text.to_uppercase())).is_some()
    }

    /// The second electrode, if it is on the scalp and not at an ear.
    pub fn scalp_reference(&self) -> Option<&str> {
        self.against.as_deref().filter(|name| electrode::ear(name).is_none())
    }

    /// Whether this is a place on a geodesic net, such as `E12`.
    pub fn is_geodesic(&self) -> bool {
        self.electrode.is_some() && self.number.is_some()
    }

    /// Whether this is a scalp electrode that has a name, such as `Fp1`.
    pub(super) fn is_named(&self) -> bool {
        self.kind == ChannelKind::Eeg && self.electrode.is_some() && self.number.is_none()
    }
}
