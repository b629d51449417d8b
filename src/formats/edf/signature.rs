//! Telling EDF from text. Its only signature is a padded zero, which a column of numbers can start with too.

use std::ops::Range;

use super::header::{FIXED_BYTES, IDENTIFICATION, SIGNAL_COUNT, START_DATE, START_TIME, VERSION};
use crate::formats::fields;
use crate::formats::head::Head;

/// A patient and a recording may be identified by a few numbers. More than this many are samples.
const MOST_IDENTIFYING_NUMBERS: usize = 6;

/// Whether a file is EDF or BDF.
pub(crate) fn matches(head: &Head) -> bool {
    head.has_at(0, b"\xffBIOSEMI") || is_edf(&head.bytes)
}

fn is_edf(head: &[u8]) -> bool {
    let has_version = head.get(VERSION).is_some_and(|version| fields::padded_text(version) == "0");
    let has_line_break = head.iter().take(FIXED_BYTES).skip(IDENTIFICATION.end).any(|&byte| byte == b'\n');
    let is_dotted = |field: Range<usize>| matches!(head.get(field), Some([_, _, b'.', _, _, b'.', _, _]));
    let is_dated = is_dotted(START_DATE) && is_dotted(START_TIME);
    let signal_count = head.get(SIGNAL_COUNT).and_then(|field| fields::count(&fields::padded_text(field)));
    has_version && !has_line_break && (is_dated || signal_count.is_some() && !looks_like_samples(&head[IDENTIFICATION]))
}

fn looks_like_samples(text: &[u8]) -> bool {
    text.iter().all(|byte| b"0123456789+-.,eE \t\r\n".contains(byte))
        && text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count() > MOST_IDENTIFYING_NUMBERS
}
