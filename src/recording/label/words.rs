//! Words in a label, and units, that say a signal is not EEG.

use std::sync::LazyLock;

use crate::recording::ChannelKind::{self, Ecg, Emg, Eog, Other, Respiration, Trigger};

/// For each kind: what may appear anywhere in a word, and whole words without their trailing digits.
const VOCABULARY: [(ChannelKind, &str, &str); 6] = [
    (Ecg, "ECG EKG", "II III AVR AVL AVF MLI MLII MLIII MCL HEART"),
    (Eog, "EOG", "LOC ROC LUC RLC EYE EYES HEO VEO HEOL HEOR VEOU VEOL LO IO SO PG OCULAR"),
    (Emg, "EMG CHIN SUBMENT TIBIA", "LEG LEGS LLEG RLEG LAT RAT ARM MENTON MASSETER"),
    (
        Respiration,
        "RESP FLOW THORA ABDO NASAL SNOR CANNULA THERMI BREATH",
        "THOR THO CHEST ABD EFFORT CPAP AIR PTAF RIP RIBCAGE ORAL",
    ),
    (Trigger, "TRIG STATUS MARKER EVENT ANNOT", "STI STIM TTL MARK MK MKR SYNC DIN TRG STIMULUS"),
    (
        Other,
        "SPO2 SAO2 CO2 PHOTIC PLETH PULSE COUNTER ACCEL GYRO BATTERY TIMESTAMP INTERPOLATED QUALITY HEADBAND",
        "DC OSAT SAT OX OXY HR PR BP ABP ART PAP CVP ICP PPG GSR EDA TEMP TEMPERATURE ERGO POS POSITION BODY LIGHT \
         SOUND MIC IBI BURSTS SUPPR AUX MISC ACC MAG MOT ANALOG DIGITAL DIG OTHER UNUSED USED EMPTY SPARE \
         TIME INDEX SAMPLE COUNT PACKET CLASS LABEL TARGET STAGE EPOCH CQ EQ RAWCQ HSI POW PM DELTA THETA ALPHA BETA \
         GAMMA ELEMENTS IMP IMPEDANCE VNS PRESSURE OFF OFFSET",
    ),
];

/// Units that no EEG is measured in.
const FOREIGN_UNITS: &str = "% mmhg cmh2o mbar degc °c bpm l l/s l/min ml g boolean ohm kohm lux";

/// The kind that one of a label's upper-case `words` names.
pub(super) fn kind(words: &[&str]) -> Option<ChannelKind> {
    // Every recording's labels come through here, so the vocabulary is indexed once, by its place in the table.
    static WHOLES: LazyLock<Vec<(&str, usize)>> = LazyLock::new(|| indexed(|&(_, _, wholes)| wholes));
    let found = candidates(words).filter_map(|word| WHOLES.binary_search_by_key(&stem(word), |&(whole, _)| whole).ok());
    // Parts are the surer sign: `VEOG_II` is no limb lead.
    spelled_out(words).or_else(|| found.map(|found| WHOLES[found].1).min().map(|place| VOCABULARY[place].0))
}

/// The kind that a part of one of the words names.
pub(super) fn spelled_out(words: &[&str]) -> Option<ChannelKind> {
    static PARTS: LazyLock<Vec<(&str, usize)>> = LazyLock::new(|| indexed(|&(_, parts, _)| parts));
    let holds = |word: &str, part: &str| word.as_bytes().windows(part.len()).any(|some| some == part.as_bytes());
    let found = candidates(words).flat_map(|word| PARTS.iter().filter(move |(part, _)| holds(word, part)));
    found.map(|&(_, place)| place).min().map(|place| VOCABULARY[place].0)
}

fn stem(word: &str) -> &str {
    word.trim_end_matches(|c: char| c.is_ascii_digit())
}

/// No entry is a lone letter, which is all that many electrodes' names have.
fn candidates<'a>(words: &'a [&'a str]) -> impl Iterator<Item = &'a str> {
    words.iter().copied().filter(|word| stem(word).len() > 1)
}

fn indexed(column: fn(&(ChannelKind, &'static str, &'static str)) -> &'static str) -> Vec<(&'static str, usize)> {
    let entries =
        VOCABULARY.iter().enumerate().flat_map(|(place, row)| column(row).split(' ').map(move |word| (word, place)));
    let mut entries: Vec<_> = entries.collect();
    entries.sort_unstable();
    entries
}

pub(super) fn is_foreign_unit(unit: &str) -> bool {
    FOREIGN_UNITS.split(' ').any(|foreign| foreign.eq_ignore_ascii_case(unit))
}
