//! A recording's labels, each read in the light of the others.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::one::{Label, is_filler, words_of};
use super::{contacts, electrode, words};
use crate::recording::{Channel, ChannelKind};

/// This many named electrodes are a whole cap, so that what else the file has are extras.
const SCALP_SET: usize = 8;

impl Label {
    /// The labels of a recording's channels. A channel's stated kind stands.
    pub fn of_all(channels: &[Channel]) -> Vec<Self> {
        let names = Vec::from_iter(channels.iter().map(|channel| channel.name.to_uppercase()));
        let mut labels = Vec::from_iter(names.iter().map(|name| Self::parse(name)));
        settle_prefixes(&mut labels, &names);
        settle_zeros(&mut labels, &names);
        settle_other_signals(&mut labels, channels);
        contacts::settle(&mut labels, channels);
        settle_ears(&mut labels);
        settle_derived(&mut labels, &names);
        settle_numbers(&mut labels);
        let has_cap = named(&labels) > 0;
        for (label, channel) in labels.iter_mut().zip(channels).filter(|(_, one)| one.kind != ChannelKind::Unknown) {
            let says_otherwise =
                !matches!(label.kind, ChannelKind::Eeg | ChannelKind::Unknown | ChannelKind::Reference);
            label.is_doubtful = channel.kind == ChannelKind::Eeg && has_cap && says_otherwise;
            label.kind = channel.kind;
        }
        settle_stated_references(&mut labels, channels);
        labels
    }

    /// [`Label::of_all`], parsed once for a run of recordings with the same channels, as an archive or a ward sends.
    pub fn of_all_remembered(channels: &[Channel]) -> Rc<[Self]> {
        thread_local! {
            static LAST: RefCell<(Vec<Channel>, Rc<[Label]>)> = RefCell::default();
        }
        let read_alike = |(a, b): (&Channel, &Channel)| {
            (&a.name, a.kind, &a.unit, &a.reference) == (&b.name, b.kind, &b.unit, &b.reference)
        };
        LAST.with_borrow_mut(|(known, labels)| {
            if known.len() != channels.len() || !known.iter().zip(channels).all(read_alike) {
                (*known, *labels) = (channels.to_vec(), Self::of_all(channels).into());
            }
            Rc::clone(labels)
        })
    }
}

fn named(labels: &[Label]) -> usize {
    labels.iter().filter(|label| label.is_named()).count()
}

/// In `PSG_F3`, `Sub1 Cz` or `3-Fz`, the electrode follows a word that labels share, or the number of its input.
fn settle_prefixes(labels: &mut [Label], names: &[String]) {
    let plain = BTreeSet::from_iter(labels.iter().filter_map(|label| label.electrode.clone()));
    let shared = shared_start(names).filter(|_| plain.is_empty());
    let mut groups: BTreeMap<&str, Vec<(usize, Label)>> = BTreeMap::new();
    for (index, (label, name)) in labels.iter().zip(names).enumerate() {
        let is_open = label.electrode.is_none() && matches!(label.kind, ChannelKind::Unknown | ChannelKind::Eeg);
        if !is_open {
            continue;
        }
        let first = words_of(name).into_iter().find(|word| !is_filler(word));
        let after_word = first.and_then(|first| Some((first, name.split_once(first)?.1)));
        let parts =
            after_word.filter(|(_, rest)| !rest.is_empty()).or_else(|| Some((shared?, name.strip_prefix(shared?)?)));
        if let Some((prefix, rest)) = parts {
            let prefix = if label.number.is_some() { "" } else { prefix };
            groups.entry(prefix).or_default().push((index, Label::parse(rest)));
        }
    }
    let has_several = groups.values().filter(|group| group.iter().any(|(_, label)| label.is_named())).count() > 1;
    for group in groups.into_values() {
        let sites =
            group.iter().filter(|(_, label)| label.is_named()).filter_map(|(_, label)| label.electrode.as_ref());
        let sites = BTreeSet::from_iter(sites);
        // Beside `Fp1`, `Z_Fp1` is something else that was measured there.
        if sites.len() > 1 && sites.iter().all(|site| !plain.contains(*site)) {
            for (index, label) in group.into_iter().filter(|(_, label)| label.electrode.is_some()) {
                labels[index] = Label { is_doubtful: has_several, ..label };
            }
        }
    }
}

/// What all labels start with.
fn shared_start(names: &[String]) -> Option<&str> {
    let first = names.first()?;
    let shared = |name: &String| first.bytes().zip(name.bytes()).take_while(|(a, b)| a == b).count();
    first.get(..names.iter().map(shared).min()?).filter(|start| !start.is_empty())
}

/// Among named electrodes, `01` and `P0z` have a zero typed for the letter.
fn settle_zeros(labels: &mut [Label], names: &[String]) {
    if named(labels) < 2 || labels.iter().any(|label| label.number == Some(3)) {
        return;
    }
    let respelled = |word: &str| {
        let with_letter = word.replacen('0', "O", 1);
        let is_typo = (word.starts_with('0') || word.starts_with("P0")) && electrode::scalp(&with_letter).is_some();
        if is_typo { with_letter } else { word.to_owned() }
    };
    for (index, name) in names.iter().enumerate().filter(|(_, name)| name.contains('0')) {
        let mended = Label::parse(&Vec::from_iter(words_of(name).into_iter().map(respelled)).join("-"));
        let pair = |label: &Label| (label.electrode.clone(), label.against.clone());
        if mended.is_named() && !labels.iter().any(|label| pair(label) == pair(&mended)) && !name.contains('$') {
            labels[index] = Label { is_doubtful: true, ..mended };
        }
    }
}

fn settle_other_signals(labels: &mut [Label], channels: &[Channel]) {
    let has = |name: &str| channels.iter().any(|channel| channel.name.eq_ignore_ascii_case(name));
    let (limb_leads, emotiv) = (has("II") || has("MLII"), has("AF3") && has("P8") && !has("P7"));
    for (label, channel) in labels.iter_mut().zip(channels).filter(|(label, _)| label.kind == ChannelKind::Unknown) {
        if limb_leads && (matches!(&*channel.name, "I" | "V") || matches!(label.bank, Some(('V', 1..=6)))) {
            *label = Label::of_kind(ChannelKind::Ecg);
        } else if emotiv && channel.name == "P" {
            // Widely copied Emotiv exports have lost the 7.
            *label = Label::parse("P7");
        } else if words::is_foreign_unit(&channel.unit) {
            *label = Label::of_kind(ChannelKind::Other);
        }
    }
}

/// `A1-T3` is `T3-A1` upside down. Only among `Fp1-Cz` and `O1-Cz` is `A1-Cz` the ear's own signal.
fn settle_ears(labels: &mut [Label]) {
    let seconds = Vec::from_iter(labels.iter().filter(|label| label.is_named()).map(|label| label.against.clone()));
    for label in labels.iter_mut().filter(|label| label.kind == ChannelKind::Reference && label.electrode.is_some()) {
        let sharing = seconds.iter().filter(|second| **second == label.against).count();
        if label.scalp_reference().is_some() && (sharing < 2 || sharing * 2 <= seconds.len()) {
            std::mem::swap(&mut label.electrode, &mut label.against);
            (label.kind, label.reference) = (ChannelKind::Eeg, label.against.clone());
        }
    }
}

/// Beside `C3` and `C4`, `C3_q` and `C4_q` say something about those channels, and are not two more.
fn settle_derived(labels: &mut [Label], names: &[String]) {
    let all = BTreeSet::from_iter(names.iter().map(String::as_str));
    let mut by_suffix: BTreeMap<&str, Vec<usize>> = BTreeMap::new();
    for (index, name) in names.iter().enumerate().filter(|&(index, _)| labels[index].kind == ChannelKind::Eeg) {
        if let Some((own, suffix)) = name.rsplit_once(['_', ' ', '.'])
            && all.contains(own)
            && suffix.starts_with(char::is_alphabetic)
            && labels[index].against.is_none()
            && !is_filler(own)
        {
            by_suffix.entry(suffix).or_default().push(index);
        }
    }
    for index in by_suffix.into_values().filter(|indices| indices.len() > 1).flatten() {
        labels[index] = Label::default();
    }
}

/// Numbers are electrodes where they are the rule. Beside a whole cap, they and other nameless inputs are spare.
fn settle_numbers(labels: &mut [Label]) {
    let names = named(labels);
    let numbered = labels.iter().filter(|label| label.number.is_some()).count();
    let net = labels.iter().any(|label| label.is_geodesic() && label.number > Some(2));
    // Where only some of a numbered cap's electrodes have names, those are scattered among the numbers.
    let has_cap = labels.split(|label| label.number.is_some()).any(|block| named(block) >= SCALP_SET)
        || names >= SCALP_SET.max(numbered);
    for label in labels.iter_mut() {
        // Contacts have been settled, and are marked as doubtful.
        let is_nameless = label.electrode.is_none() && !label.is_doubtful;
        if label.is_geodesic() {
            // In a sleep study, E1 and E2 are the eye leads.
            if !net && (names > 0 || label.against.is_some()) {
                *label = Label::of_kind(ChannelKind::Eog);
            }
        } else if is_nameless && has_cap && (label.kind == ChannelKind::Eeg || label.number.is_some()) {
            *label = Label::default();
        } else if is_nameless
            && names > 0
            && (label.kind == ChannelKind::Eeg || label.number.is_some() && numbered > names)
        {
            (label.kind, label.is_doubtful) = (ChannelKind::Eeg, true);
        }
    }
}

/// A reference that all channels share changes nothing. Any other is as good as one in the label.
fn settle_stated_references(labels: &mut [Label], channels: &[Channel]) {
    let mut eeg =
        Vec::from_iter(labels.iter_mut().zip(channels).filter(|(label, _)| {
            matches!(label.kind, ChannelKind::Eeg | ChannelKind::Unknown) && label.against.is_none()
        }));
    let stated = BTreeSet::from_iter(eeg.iter().map(|(_, channel)| channel.reference.to_uppercase()));
    for (label, channel) in &mut eeg {
        let reference = channel.reference.to_uppercase();
        if reference == "BIPOLAR" {
            label.against = Some(format!("the partner of {}", channel.name));
        } else if stated.len() > 1 && !reference.is_empty() {
            let contact = reference.contains(|c: char| c.is_ascii_digit()).then(|| reference.clone());
            label.against = Label::parse(&reference).electrode.or(contact);
            label.reference = label.against.clone().or(Some(reference));
        }
    }
}
