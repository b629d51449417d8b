//! Keeps users' text as text, and numbers readable.

use std::borrow::Cow;

/// What a table shows for an absent value.
pub(crate) const ABSENT: &str = "–";

/// Escapes the characters that could move a terminal's cursor, forge a line or reverse the text.
pub(crate) fn for_terminal(text: &str) -> Cow<'_, str> {
    let is_active = |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_active) {
        return text.into();
    }
    text.chars().map(|c| if is_active(c) { c.escape_default().to_string() } else { c.to_string() }).collect()
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub(crate) fn for_spreadsheet(text: &str) -> Cow<'_, str> {
    if text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']) {
        return format!("'{text}").into();
    }
    text.into()
}

/// Three significant figures, or more where the whole part needs them.
pub(crate) fn rounded(value: f64) -> String {
    match value.abs() {
        0.0 => "0".to_owned(),
        size if (1e-4..1e7).contains(&size) => format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize),
        _ => format!("{value:.2e}"),
    }
}

/// Exponents are read by their decimals, so they all get three.
pub(crate) fn exponent(value: impl Into<Option<f64>>) -> String {
    value.into().map_or(ABSENT.to_owned(), |value| format!("{value:.3}"))
}

/// [`rounded`], for a value that may be absent.
pub(crate) fn number(value: Option<f64>) -> String {
    value.map_or(ABSENT.to_owned(), rounded)
}

/// Up to three decimals, without trailing zeros.
pub(crate) fn trimmed(value: f64) -> String {
    format!("{value:.3}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// `1 epoch`, `2 epochs`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Names for a message: the first few, and how many more there are.
pub(crate) fn listed(names: &[impl ToString]) -> String {
    const SHOWN: usize = 8;
    let joined = |names: &[_]| Vec::from_iter(names.iter().map(ToString::to_string)).join(", ");
    match names.split_at_checked(SHOWN) {
        Some((shown, rest)) if !rest.is_empty() => format!("{} and {} more", joined(shown), rest.len()),
        _ => joined(names),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn active_text_is_made_inert() {
        assert_eq!(for_terminal("Fp1\u{1b}[2J\nµV"), "Fp1\\u{1b}[2J\\nµV");
        assert_eq!(["=1+1", " @x", "-", "Fp1-F7"].map(for_spreadsheet), ["'=1+1", "' @x", "'-", "Fp1-F7"]);
    }

    #[test]
    fn numbers_keep_three_figures() {
        assert_eq!(
            [0.012345, -1.6, 70.24, 12345.6, 3e-9].map(rounded),
            ["0.0123", "-1.60", "70.2", "12346", "3.00e-9"]
        );
        assert_eq!([250.0, 0.5, 127.99994].map(trimmed), ["250", "0.5", "128"]);
    }
}
