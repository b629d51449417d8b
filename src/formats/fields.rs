//! Header fields as real files write them.

use std::borrow::Cow;

/// Text in UTF-8 or, failing that, Windows-1252, which covers Latin-1.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(|_| encoding_rs::WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::from)
}

/// A fixed-width field without its padding. What follows a NUL is left over from a C buffer.
pub(super) fn padded_text(bytes: &[u8]) -> String {
    let text = bytes.split(|&byte| byte == 0).find(|part| !part.trim_ascii().is_empty());
    decode(text.unwrap_or_default()).trim().to_owned()
}

/// A finite number, with a decimal point or comma.
pub(super) fn number(text: &str) -> Option<f64> {
    text.trim().replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

/// A whole number of zero or more, which may be written as `12.0`.
pub(super) fn count(text: &str) -> Option<u64> {
    number(text).and_then(whole)
}

/// `value` as a count, if it is exactly one.
pub(super) fn whole(value: f64) -> Option<u64> {
    ((0.0..9e15).contains(&value) && value.fract() == 0.0).then_some(value as u64)
}

/// The number that `text` starts with, and what follows it.
pub(super) fn leading_number(text: &str) -> Option<(f64, &str)> {
    let text = text.trim_start();
    let end = text.find(|c: char| !(c.is_ascii_digit() || c == '.' || c == ',')).unwrap_or(text.len());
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
