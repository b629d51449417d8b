//! What Observations say that a recording does not.

use crate::{ErrorCode, Result};

/// It is repeated in every Observation. A round figure, with room for a URL around FHIR's longest id of 64 characters.
const LONGEST_SUBJECT: usize = 256;

/// The caller supplies these: nothing about a patient is ever taken from a file.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "FHIR", about = None, long_about = None)]
pub(crate) struct FhirOptions {
    /// Whom the Observations are about, such as Patient/123
    #[arg(long, value_name = "REFERENCE")]
    pub subject: Option<String>,
    /// When the recording began, such as 2026-03-01T09:30:00Z
    #[arg(long, value_name = "DATETIME")]
    pub recorded_at: Option<String>,
}

impl FhirOptions {
    /// Its errors do not quote the values, which are patient details.
    pub fn check(&self) -> Result<()> {
        let is_reference = |text: &str| {
            (1..=LONGEST_SUBJECT).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic())
        };
        let problem = if !self.subject.as_deref().is_none_or(is_reference) {
            "`subject` must be a FHIR reference without spaces, such as Patient/123"
        } else if self.recorded_at.as_deref().is_some_and(|text| date_time(text).is_none()) {
            "`recorded_at` must be a date, or a time with its zone, such as 2026-03-01T09:30:00Z"
        } else {
            return Ok(());
        };
        Err(ErrorCode::InvalidSettings.because(problem))
    }
}

/// Accepts `YYYY-MM-DD`, alone or with `Thh:mm:ss`, any fraction, and `Z` or `±hh:mm`.
fn date_time(text: &str) -> Option<()> {
    let (date, time) = text.split_once('T').map_or((text, None), |(date, time)| (date, Some(time)));
    let [year, month, day] = numbers(date, '-', [(4, 9999), (2, 12), (2, 31)])?;
    let is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let days = [0, 31, 28 + u32::from(is_leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month as usize];
    (year > 0 && (1..=days).contains(&day)).then_some(())?;
    let Some(time) = time else { return Some(()) };
    let clock = match time.strip_suffix('Z') {
        Some(clock) => clock,
        None => {
            let (clock, zone) = time.split_once(['+', '-'])?;
            // FHIR allows zones up to 14 hours from UTC.
            numbers(zone, ':', [(2, 14), (2, 59)]).filter(|&zone| zone <= [14, 0])?;
            clock
        }
    };
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    numbers(clock, ':', [(2, 23), (2, 59), (2, 59)])?;
    // FHIR allows nine decimals at most.
    ((1..=9).contains(&fraction.len()) && fraction.bytes().all(|byte| byte.is_ascii_digit())).then_some(())
}

/// Each field has a fixed number of digits and a largest value.
fn numbers<const N: usize>(text: &str, separator: char, fields: [(usize, u32); N]) -> Option<[u32; N]> {
    let parts: [&str; N] = Vec::from_iter(text.split(separator)).try_into().ok()?;
    let number = |(part, (digits, largest)): (&str, (usize, u32))| {
        let is_digits = part.len() == digits && part.bytes().all(|byte| byte.is_ascii_digit());
        part.parse().ok().filter(|&number| is_digits && number <= largest)
    };
    parts.into_iter().zip(fields).map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_real_dates_and_zoned_times_pass() {
        for good in ["2024-02-29", "2026-03-01T09:30:00Z", "2026-03-01T23:59:59.250-08:00"] {
            assert!(super::date_time(good).is_some(), "{good}");
        }
        for bad in
            ["", "2026-02-29", "2026-00-10", "2026-03-01T09:30:00", "2026-03-01T09:30Z", "2026-03-01T09:30:00+14:30"]
        {
            assert!(super::date_time(bad).is_none(), "{bad}");
        }
    }
}
