//! Words in a label, and units, that say a signal is not EEG.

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
         SOUND MIC IBI BURSTS SUPPR AUX MISC ACC MAG MOT ANALOG DIGITAL DIG OTHER UNUSED USED EMPTY SPARE GND GROUND \
         TIME INDEX SAMPLE COUNT PACKET CLASS LABEL TARGET STAGE EPOCH CQ EQ RAWCQ HSI POW PM DELTA THETA ALPHA BETA \
         GAMMA ELEMENTS IMP IMPEDANCE VNS PRESSURE",
    ),
];

/// Units that no EEG is measured in.
const FOREIGN_UNITS: &str = "% mmhg cmh2o mbar degc °c bpm l l/s l/min ml g boolean ohm kohm lux";

/// The kind that one of a label's upper-case `words` names.
pub(super) fn kind(words: &[&str]) -> Option<ChannelKind> {
    let names = |parts: &str, wholes: &str, word: &str| {
        let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
        parts.split(' ').any(|part| word.contains(part)) || wholes.split(' ').any(|whole| whole == stem)
    };
    let found = VOCABULARY.iter().find(|(_, parts, wholes)| words.iter().any(|word| names(parts, wholes, word)));
    found.map(|&(kind, ..)| kind)
}

pub(super) fn is_foreign_unit(unit: &str) -> bool {
    FOREIGN_UNITS.split(' ').any(|foreign| foreign.eq_ignore_ascii_case(unit))
}
