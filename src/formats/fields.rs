//! Header fields as real files write them.

use std::borrow::Cow;

use super::calendar::DAY_S;
use crate::recording::{Channel, ChannelKind, Label};

/// Just under 2⁵³, up to which a float holds every whole number.
const EXACT_BELOW: f64 = 9e15;

/// Text in UTF-8 or, failing that, Windows-1252, which covers Latin-1.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf8 = encoding_rs::UTF_8.decode_without_bom_handling_and_without_replacement(bytes);
    utf8.unwrap_or_else(|| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0)
}

/// A fixed-width field without its padding. What follows a NUL is left over from a C buffer.
pub(super) fn padded_text(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).find(|part| !part.trim_ascii().is_empty());
    decode(text.unwrap_or_default()).trim().to_owned()
}

/// A finite number, with a decimal point or comma.
pub(super) fn number(text: &str) -> Option<f64> {
    let text = text.trim();
    let parsed = if text.contains(',') { text.replace(',', ".").parse() } else { text.parse() };
    parsed.ok().filter(|value: &f64| value.is_finite())
}

/// A whole number of zero or more, which may be written as `12.0`.
pub(super) fn count(text: &str) -> Option<u64> {
    number(text).and_then(whole)
}

/// `value` as a count, if it is exactly one.
pub(super) fn whole(value: f64) -> Option<u64> {
    ((0.0..EXACT_BELOW).contains(&value) && value.fract() == 0.0).then_some(value as u64)
}

/// The number that `text` starts with, and what follows it.
pub(super) fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let end = text.find(|c: char| !(c.is_ascii_digit() || c == '.' || c == ',')).unwrap_or(text.len());
    let exponent = text[end..].strip_prefix(['e', 'E']).map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
    let after = exponent.filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let end = after.map_or(end, |rest| text.len() - rest.trim_start_matches(|c: char| c.is_ascii_digit()).len());
    let digits = text[..end].trim_end_matches([',', '.']);
    Some((number(digits)?, text[digits.len()..].trim_start()))
}

/// The corner frequency of a first-order filter with this time constant.
pub(super) fn corner_hz(time_constant_s: f64) -> f64 {
    1.0 / (std::f64::consts::TAU * time_constant_s)
}

/// Whether `value` can be a rate, a duration or a filter's corner.
pub(super) fn positive(value: &f64) -> bool {
    value.is_finite() && *value > 0.0
}

/// Seconds since midnight in `23:51:30`, `51:30.5` or `2017-11-02T11:51:30,090 PM`. The date and zone are ignored.
pub(super) fn time_of_day_s(text: &str) -> Option<f64> {
    let before_colon = &text[..text.find(':')?];
    let clock = &text[before_colon.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
    let end = clock.find(|c: char| !(c.is_ascii_digit() || ":.,".contains(c))).unwrap_or(clock.len());
    let mut parts = clock[..end].rsplitn(3, ':').map(number);
    let seconds = parts.next()??;
    let minutes = parts.next()??;
    let hours = parts.next().unwrap_or(Some(0.0))?;
    let hours = match clock[end..].trim().to_lowercase().as_str() {
        "am" => hours % 12.0,
        "pm" => hours % 12.0 + 12.0,
        _ => hours,
    };
    // A minute with a leap second has 61.
    (minutes < 60.0 && seconds < 61.0).then_some((hours * 60.0 + minutes) * 60.0 + seconds)
}

/// The shortest way from one time of day to another, which may be through midnight.
pub(super) fn across_midnight(difference_s: f64) -> f64 {
    difference_s - (difference_s / DAY_S).round() * DAY_S
}

/// `rate_hz`, or the whole number that it is within a share `tolerance` of.
pub(super) fn snapped(rate_hz: f64, tolerance: f64) -> f64 {
    if (rate_hz - rate_hz.round()).abs() <= tolerance * rate_hz { rate_hz.round() } else { rate_hz }
}

/// Adds a high-pass, a low-pass and a notch to the filters of a channel. The narrower passband is what counts.
pub(super) fn add_filters(channel: &mut Channel, [high_pass_hz, low_pass_hz, notch_hz]: [Option<f64>; 3]) {
    let both = |own: Option<f64>, other: Option<f64>| own.into_iter().chain(other.filter(positive));
    channel.high_pass_hz = both(channel.high_pass_hz, high_pass_hz).reduce(f64::max);
    channel.low_pass_hz = both(channel.low_pass_hz, low_pass_hz).reduce(f64::min);
    channel.notch_hz = both(channel.notch_hz, notch_hz).next();
}

/// Takes over the type that EEGLAB or BIDS gives a channel.
pub(super) fn state_kind(channel: &mut Channel, stated: &str) {
    use ChannelKind::{Ecg, Eeg, Emg, Eog, Other, Respiration, Trigger, Unknown};
    let is_spelled_out = || Label::spells_out_kind(&channel.name);
    channel.kind = match stated.trim().to_uppercase().as_str() {
        // Converters call every channel EEG unless they are told otherwise, so a label such as `VEOG` outweighs it.
        "EEG" => match Label::parse(&channel.name).kind {
            Ecg | Eog => return,
            Emg | Respiration | Trigger | Other if is_spelled_out() => return,
            _ => Eeg,
        },
        // A shaft may be called anything, such as `LOC` or `RESP`, but its contacts have numbers.
        "SEEG" | "ECOG" | "DBS" => match Label::parse(&channel.name).kind {
            Ecg | Eog if is_spelled_out() || !channel.name.contains(|c: char| c.is_ascii_digit()) => return,
            _ => Eeg,
        },
        "AUDIO" | "EYEGAZE" | "PUPIL" | "SYSCLOCK" | "ADC" | "DAC" | "PD" | "FID" | "MEG" => Other,
        other => match Label::parse(other).kind {
            Unknown | Eeg => return,
            kind => kind,
        },
    };
}
