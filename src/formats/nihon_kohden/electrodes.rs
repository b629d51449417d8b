//! An amplifier's inputs. The waveforms name them by number, and the `.21E` file says what was plugged in.

use std::collections::HashMap;

use crate::formats::sections::Sections;
use crate::recording::{Channel, ChannelKind};

const FIRST_INPUTS: [&str; 26] = [
    "FP1", "FP2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "F7", "F8", "T3", "T4", "T5", "T6", "FZ", "CZ", "PZ",
    "E", "PG1", "PG2", "A1", "A2", "T1", "T2",
];
/// The converter's 65,536 steps span ±3,200 µV at an electrode's input, and about ±12 V at a DC input.
const ELECTRODE_MICROVOLTS: f64 = 3200.0 / 32768.0;
const DC_MILLIVOLTS: f64 = 12002.9 / 32768.0;
/// The stored value of zero volts.
const ZERO: f64 = 32768.0;

pub(super) type Names = HashMap<u16, String>;

/// The name of an electrode comes before that of a reference with the same number.
pub(super) fn names(file: &Sections) -> Names {
    let pairs = file.pairs("REFERENCE").chain(file.pairs("ELECTRODE")).filter(|(_, name)| !name.is_empty());
    pairs.filter_map(|(code, name)| Some((code.parse().ok()?, name.to_owned()))).collect()
}

pub(super) fn channel(code: u16, names: &Names, rate_hz: f64, samples: u64) -> Channel {
    let (kind, gain, unit) = match code {
        42..=73 | 76 | 77 => (ChannelKind::Other, DC_MILLIVOLTS, "mV"),
        _ => (ChannelKind::Unknown, ELECTRODE_MICROVOLTS, Channel::MICROVOLT),
    };
    let channel = Channel::new(&names.get(&code).cloned().unwrap_or_else(|| input_name(code)), rate_hz, samples);
    Channel { kind, digital_range: Some([0.0, u16::MAX.into()]), ..channel }.calibrated(gain, -ZERO * gain, unit)
}

/// What is printed on the amplifier.
fn input_name(code: u16) -> String {
    match code {
        0..=25 => FIRST_INPUTS[usize::from(code)].to_owned(),
        26..=36 => format!("X{}", code - 25),
        42..=73 => format!("DC{:02}", code - 41),
        74 | 75 => format!("BN{}", code - 73),
        76 | 77 => format!("Mark{}", code - 75),
        100..=253 => format!("X{}", code - 88),
        _ => format!("Input {code}"),
    }
}
