//! Sleep stages in a WFDB annotation file, such as the `.st` files of the MIT-BIH Polysomnographic Database.

use crate::Result;
use crate::formats::errors::damaged;
use crate::formats::fields;
use crate::formats::stage_marks::{self, EPOCH_S, StageMark};

/// Each 16-bit word holds a 6-bit code and 10 bits of time. These codes are no annotations, but say more about one.
const SKIP: u16 = 59;
const ATTRIBUTES: std::ops::RangeInclusive<u16> = 60..=62;
const TEXT: u16 = 63;

/// `rate_hz` is the record's. It counts the time unless the file has a resolution of its own.
pub(super) fn marks(mut bytes: &[u8], mut rate_hz: f64) -> Result<Vec<StageMark>> {
    let mut take = |count: usize| bytes.split_off(..count);
    let cut_short = || damaged("the file ends inside a WFDB annotation");
    let mut sample = 0i64;
    let mut marks = Vec::new();
    while let Some(&[low, high]) = take(2) {
        let word = u16::from_le_bytes([low, high]);
        match (word >> 10, word & 0x3ff) {
            (0, 0) => break,
            (SKIP, _) => {
                let Some(&[a, b, c, d]) = take(4) else { return Err(cut_short()) };
                sample += i64::from(i32::from_le_bytes([c, d, a, b]));
            }
            (TEXT, length) => {
                let padded = take(usize::from(length).next_multiple_of(2)).ok_or_else(cut_short)?;
                let text = fields::padded_text(&padded[..length.into()]);
                if let Some(resolution) = text.strip_prefix("## time resolution:") {
                    rate_hz = fields::number(resolution).filter(fields::positive).unwrap_or(rate_hz);
                } else if let Some(stage) = text.split_whitespace().next().and_then(stage_marks::named) {
                    // The first epoch is marked at sample 1, and codes for apnoeas follow the stage.
                    let start_s = if sample == 1 { 0.0 } else { sample as f64 / rate_hz };
                    marks.push(StageMark { start_s, duration_s: Some(EPOCH_S), stage });
                }
            }
            (code, _) if ATTRIBUTES.contains(&code) => {}
            (_, elapsed) => sample += i64::from(elapsed),
        }
    }
    Ok(marks)
}
