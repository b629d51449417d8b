//! Numbers as people and spreadsheets write them.

use crate::formats::options::DecimalMark;

const MISSING: [&str; 10] = ["", "na", "n/a", "<na>", "null", "none", "missing", "-", "?", "."];
/// What may stand between groups of three digits, besides the mark that is not the decimal one.
const GROUPERS: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '\u{2019}'];

/// A cell's value, which is NaN for a missing sample. `None` if the cell is neither a number nor missing.
pub(crate) fn value(cell: &str, mark: DecimalMark) -> Option<f64> {
    let plain = (mark == DecimalMark::Point || !cell.contains('.')).then(|| cell.parse::<f64>().ok()).flatten();
    match plain.or_else(|| respelled(cell, mark)?.parse().ok()) {
        Some(value) => Some(if value.is_finite() { value } else { f64::NAN }),
        None if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell)) => Some(f64::NAN),
        None => starts_with_spreadsheet_error(cell).then_some(f64::NAN),
    }
}

/// Such as `#N/A`, `#DIV/0!` or `#NAME?`, in any language.
pub(super) fn starts_with_spreadsheet_error(text: &str) -> bool {
    let word = text.strip_prefix('#').and_then(|rest| rest.split([',', ';', '|', '\t', ' ']).next()).unwrap_or("");
    matches!(word, "N/A" | "N/D" | "NV") || word.ends_with(['!', '?']) && !word.contains(char::is_lowercase)
}

/// Whether a cell holds a number, with either mark.
pub(super) fn is_number(cell: &str) -> bool {
    DecimalMark::ALL.iter().any(|&mark| value(cell, mark).is_some_and(f64::is_finite))
}

pub(super) fn is_missing(cell: &str) -> bool {
    value(cell, DecimalMark::Point).is_some_and(f64::is_nan)
}

/// The number with a plain sign, a decimal point and no grouping, if its groups are of three digits.
fn respelled(cell: &str, mark: DecimalMark) -> Option<String> {
    let (decimal, other) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let (sign, digits) = match cell.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => ("-", rest),
        None => ("", cell.strip_prefix('+').unwrap_or(cell)),
    };
    let (whole, fraction) =
        digits.split_once(decimal).map_or((digits, None), |(whole, fraction)| (whole, Some(fraction)));
    let mut groups = whole.split(|c| c == other || GROUPERS.contains(&c));
    let first = groups.next()?;
    let mut number = [sign, first].concat();
    for group in groups {
        let is_group = group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        if !is_group || !(1..=3).contains(&first.len()) || first.starts_with('0') {
            return None;
        }
        number.push_str(group);
    }
    match fraction {
        Some("") => return None,
        Some(fraction) => number.extend([".", fraction]),
        None => {}
    }
    Some(number)
}
