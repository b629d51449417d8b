//! Numbered contacts: the shafts of depth electrodes, the rows of a grid or an equidistant cap, and BioSemi's banks.
//!
//! Among them `A1` is no ear, `C3` is not over the motor cortex and `LAT1` is no leg.

use std::collections::{BTreeMap, BTreeSet};

use super::one::{Label, is_filler, words_of};
use super::words;
use crate::recording::{Channel, ChannelKind};

/// The shortest strips have this many contacts.
const SHORTEST_ROW: usize = 4;
const BANK_SIZE: u16 = 32;
/// What amplifiers call their numbered inputs that are not for the head.
const INPUTS: &str = "X EX EXG EXT DC AUX BIP BP DIF DIFF IN INPUT MISC ANALOG DIGITAL DIG DIN DI TTL STI STIM TRG MARK MK \
                      MKR OTHER UNUSED EMPTY SPARE PNS ADC AIN GSR ERG IMP CQ EQ HSI POW DELTA THETA ALPHA BETA GAMMA";

/// `LH3`, `G_A 3`, `3LB` or `LH3-LH4`.
struct Contact {
    row: String,
    number: u16,
    against: Option<String>,
}

impl Contact {
    fn parse(channel: &Channel) -> Option<Self> {
        let upper = channel.name.to_uppercase();
        let mut words = words_of(&upper);
        if upper.contains('$') || words::spelled_out(&words).is_some() || words::is_foreign_unit(&channel.unit) {
            return None;
        }
        words.retain(|word| !is_filler(word));
        let has_digit = |text: &str| text.contains(|c: char| c.is_ascii_digit());
        let (own, rest) = words.split_at(words.iter().position(|word| has_digit(word))? + 1);
        let (own, rest) = (own.concat(), rest.concat());
        let row = match own.trim_end_matches(|c: char| c.is_ascii_digit()) {
            row if row.len() < own.len() => row,
            _ => own.trim_start_matches(|c: char| c.is_ascii_digit()),
        };
        let number = own.strip_prefix(row).or(own.strip_suffix(row))?.parse().ok()?;
        let against = has_digit(&rest).then(|| if rest.parse::<u16>().is_ok() { format!("{row}{rest}") } else { rest });
        let is_input = matches!(row, "" | "EEG" | "CH" | "CHAN" | "CHANNEL") || INPUTS.split(' ').any(|own| own == row);
        (!is_input).then(|| Self { row: row.to_owned(), number, against })
    }
}

pub(super) fn settle(labels: &mut [Label], channels: &[Channel]) {
    let mut rows: BTreeMap<String, Vec<(usize, Contact)>> = BTreeMap::new();
    for (index, contact) in channels.iter().enumerate().filter_map(|(index, one)| Some((index, Contact::parse(one)?))) {
        rows.entry(contact.row.clone()).or_default().push((index, contact));
    }
    let midline = labels.iter().filter_map(|label| label.electrode.as_deref()?.strip_suffix('z'));
    let midline = BTreeSet::from_iter(midline.map(str::to_uppercase));
    let numbers = |row: &[(usize, Contact)]| BTreeSet::from_iter(row.iter().map(|(_, contact)| contact.number));
    let is_long = |row: &[(usize, Contact)]| {
        let numbers = Vec::from_iter(numbers(row));
        // Bad contacts may have been dropped.
        numbers.windows(SHORTEST_ROW).any(|some| usize::from(some[SHORTEST_ROW - 1] - some[0]) <= SHORTEST_ROW)
    };
    let is_nameless = |index: usize| {
        labels[index].electrode.is_none() && matches!(labels[index].kind, ChannelKind::Unknown | ChannelKind::Eeg)
    };
    let is_strange = |row: &[(usize, Contact)]| row.iter().any(|&(index, _)| is_nameless(index));
    let sure = Vec::from_iter(rows.values().filter(|row| is_long(row) && is_strange(row)));
    let is_row =
        |(name, row): &(&String, &Vec<(usize, Contact)>)| match row.iter().all(|&(index, _)| is_nameless(index)) {
            true => row.len() > 1,
            false => is_long(row) && (is_strange(row) || !midline.contains(*name)),
        };
    let members = BTreeSet::from_iter(rows.iter().filter(is_row).flat_map(|(_, row)| row).map(|&(index, _)| index));
    let outside =
        labels.iter().enumerate().filter(|(index, label)| label.is_named() && !members.contains(index)).count();
    let named = labels.iter().filter(|label| label.is_named()).count();
    let contacts: usize = sure.iter().map(|row| row.len()).sum();
    // One strange row beside a cap is more likely a box of spare inputs, and on its own it shows nothing.
    let is_the_rule = contacts > outside && (sure.len() > 1 || named > 0 && outside < 8) && contacts * 3 > named;
    if !is_the_rule {
        return settle_sparse_banks(labels);
    }
    let first_bank = rows.get("A").and_then(|row| numbers(row).last().copied());
    let is_biosemi = outside == 0
        && [Some(BANK_SIZE / 2), Some(BANK_SIZE)].contains(&first_bank)
        && sure.iter().flat_map(|row| row.iter()).all(|&(index, _)| matches!(labels[index].bank, Some(('A'..='I', _))));
    for (index, Contact { against, .. }) in rows.into_values().flatten().filter(|(index, _)| members.contains(index)) {
        let reference = against.clone();
        labels[index] = Label { against, reference, is_doubtful: !is_biosemi, ..Label::of_kind(ChannelKind::Eeg) };
    }
}

/// A few channels picked from BioSemi's `A1`..`H32`.
fn settle_sparse_banks(labels: &mut [Label]) {
    let in_bank = |label: &Label| matches!(label.bank, Some(('A'..='I', 1..=BANK_SIZE)));
    let only_in_banks =
        labels.iter().filter(|label| matches!(label.bank, Some(('A', 3..=BANK_SIZE) | ('B', 1..=BANK_SIZE))));
    let named_otherwise = labels.iter().filter(|label| label.is_named() && !in_bank(label)).count();
    if only_in_banks.count() > named_otherwise.max(1) {
        labels.iter_mut().filter(|label| in_bank(label)).for_each(|label| *label = Label::of_kind(ChannelKind::Eeg));
    }
}
