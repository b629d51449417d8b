//! The values of flags that are more than a number or a word.

use crate::settings::{Band, number_range, split_range};

/// Settings allow fewer. This only keeps a mistyped step from filling the memory.
const LONGEST_SERIES: f64 = 1e4;

pub(super) fn range(text: &str) -> Result<[f64; 2], &'static str> {
    number_range(text).ok_or("expected two numbers, such as 8,13")
}

pub(super) fn sizes(text: &str) -> Result<[u32; 2], &'static str> {
    let (low, high) = split_range(text).unwrap_or((text, text));
    let parsed = low.trim().parse().ok().zip(high.trim().parse().ok()).filter(|(low, high)| low <= high);
    parsed.map(<[u32; 2]>::from).ok_or("expected a whole number, or a rising range such as 3..500")
}

#[derive(Clone, Copy, Debug)]
pub(super) struct GivenBand {
    pub band: Band,
    /// Whether it was more than two bare numbers.
    pub is_named: bool,
}

pub(super) fn band(text: &str) -> Result<GivenBand, &'static str> {
    let band = text.parse().map_err(|_| "expected delta, theta, alpha, beta, gamma, or two numbers such as 8,13")?;
    Ok(GivenBand { band, is_named: number_range(text).is_none() })
}

#[derive(Clone, Debug)]
pub(super) struct Powers(pub Vec<f64>);

/// A number, or FIRST:STEP:LAST.
pub(super) fn powers(text: &str) -> Result<Powers, &'static str> {
    let numbers: Option<Vec<f64>> =
        text.split(':').map(|number| number.trim().replace('−', "-").parse().ok()).collect();
    match numbers.as_deref() {
        Some(&[only]) => Ok(Powers(vec![only])),
        Some(&[first, step, last]) if (0.0..LONGEST_SERIES).contains(&((last - first) / step)) => {
            // Decimal steps are not exact, so both their count and their sums are rounded.
            let tidy = |value: f64| (value * 1e9).round() / 1e9 + 0.0;
            Ok(Powers(
                (0..=tidy((last - first) / step) as u32).map(|nth| tidy(first + f64::from(nth) * step)).collect(),
            ))
        }
        _ => Err("expected a number, or a series such as -5:0.5:5"),
    }
}
