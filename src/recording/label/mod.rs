//! What channel labels say: the kind of signal, and the electrodes it was taken between.

mod electrode;
mod words;

use std::cell::RefCell;
use std::rc::Rc;

use super::{Channel, ChannelKind};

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
    /// The channel's number, in `E12`, `EEG 012`, `Ch12` or `12`.
    pub number: Option<u16>,
    /// The letter and number of a label such as `B17`, which may be a place in a bank of electrodes.
    bank: Option<(char, u16)>,
}

impl Label {
    /// One label on its own. [`Label::of_all`] knows better, since `A1`, `E1` and `C3` depend on their neighbours.
    pub fn parse(text: &str) -> Self {
        let upper = text.to_uppercase();
        let mut words: Vec<_> = upper.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let of_kind = |kind| Self { kind, ..Self::default() };
        // Nihon Kohden's `$A1` is a copy of the reference, and `-` or `--0` an empty input.
        if upper.contains('$') || upper.starts_with("--") || words.is_empty() && !upper.trim().is_empty() {
            return of_kind(ChannelKind::Other);
        }
        if let Some(kind) = words::kind(&words) {
            return of_kind(kind);
        }
        let says_eeg = words.iter().any(|word| word.starts_with("EEG")) || words.starts_with(&["EXG", "CHANNEL"]);
        words.retain(|word| !matches!(*word, "EEG" | "POL" | "RAW" | "EXG" | "CH" | "CHAN" | "CHANNEL"));
        let first = words.first().map_or("", |word| word.strip_prefix("EEG").unwrap_or(word));
        if matches!(first, "REF" | "VREF" | "VERTEX" | "REFERENCE" | "CMS" | "DRL" | "COM" | "GND" | "GROUND") {
            let vertex = first.starts_with('V').then(|| "Cz".to_owned());
            return Self { electrode: vertex, ..of_kind(ChannelKind::Reference) };
        }

        let second = words.get(1).and_then(|word| electrode::any(word));
        let (electrode, against) = match electrode::joined_pair(first) {
            Some((first, second)) => (Some(first), Some(second)),
            None => (electrode::any(first), second),
        };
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
        Self { kind, electrode, against, number, bank }
    }

    /// The labels of a recording's channels, each read in the light of the others. A channel's stated kind stands.
    pub fn of_all(channels: &[Channel]) -> Vec<Self> {
        let mut labels: Vec<_> = channels.iter().map(|channel| Self::parse(&channel.name)).collect();
        settle_banks(&mut labels);
        settle_numbers(&mut labels);
        let has = |name: &str| channels.iter().any(|channel| channel.name.eq_ignore_ascii_case(name));
        let (limb_leads, emotiv) = (has("II") || has("MLII"), has("AF3") && has("P8") && !has("P7"));
        for (label, channel) in labels.iter_mut().zip(channels) {
            if label.kind == ChannelKind::Unknown {
                if limb_leads && (matches!(&*channel.name, "I" | "V") || matches!(label.bank, Some(('V', 1..=6)))) {
                    label.kind = ChannelKind::Ecg;
                } else if emotiv && channel.name == "P" {
                    // Widely copied Emotiv exports have lost the 7.
                    *label = Self::parse("P7");
                } else if words::is_foreign_unit(&channel.unit) {
                    label.kind = ChannelKind::Other;
                }
            }
            if channel.kind != ChannelKind::Unknown {
                label.kind = channel.kind;
            }
        }
        labels
    }

    /// [`Label::of_all`], parsed once for a run of recordings with the same channels, as an archive or a ward sends.
    pub fn of_all_remembered(channels: &[Channel]) -> Rc<[Self]> {
        thread_local! {
            static LAST: RefCell<(Vec<Channel>, Rc<[Label]>)> = RefCell::default();
        }
        let read_alike = |(a, b): (&Channel, &Channel)| (&a.name, a.kind, &a.unit) == (&b.name, b.kind, &b.unit);
        LAST.with_borrow_mut(|(known, labels)| {
            if known.len() != channels.len() || !known.iter().zip(channels).all(read_alike) {
                (*known, *labels) = (channels.to_vec(), Self::of_all(channels).into());
            }
            Rc::clone(labels)
        })
    }

    /// The second electrode, if it is on the scalp and not at an ear.
    pub fn scalp_reference(&self) -> Option<&str> {
        self.against.as_deref().filter(|name| electrode::ear(name).is_none())
    }

    /// Whether this is a place on a geodesic net, such as `E12`.
    pub fn is_geodesic(&self) -> bool {
        self.electrode.is_some() && self.number.is_some()
    }
}

/// In BioSemi's `A1`..`H32`, `A1` is no ear and `C3` is not over the motor cortex.
fn settle_banks(labels: &mut [Label]) {
    let only_in_banks = |label: &&Label| matches!(label.bank, Some(('A', 3..=32) | ('B', 1..=32)));
    if labels.iter().filter(only_in_banks).count() < 2 {
        return;
    }
    for label in labels.iter_mut().filter(|label| matches!(label.bank, Some(('A'..='I', 1..=32)))) {
        *label = Label { kind: ChannelKind::Eeg, ..Label::default() };
    }
}

/// Numbers are electrodes where they are the rule, and spare inputs among named electrodes.
fn settle_numbers(labels: &mut [Label]) {
    let named = labels.iter().filter(|label| label.kind == ChannelKind::Eeg && label.electrode.is_some());
    let named = named.filter(|label| label.number.is_none()).count();
    let numbered = labels.iter().filter(|label| label.number.is_some()).count();
    let net = labels.iter().any(|label| label.is_geodesic() && label.number > Some(2));
    for label in labels.iter_mut().filter(|label| label.number.is_some()) {
        if label.is_geodesic() {
            // In a sleep study, E1 and E2 are the eye leads.
            if !net && (named > 0 || label.against.is_some()) {
                *label = Label { kind: ChannelKind::Eog, ..Label::default() };
            }
        } else if named > 0 && numbered > named {
            label.kind = ChannelKind::Eeg;
        } else if named >= 8 {
            label.kind = ChannelKind::Unknown;
        }
    }
}
