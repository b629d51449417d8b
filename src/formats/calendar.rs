//! Dates, which serve only to line one file up with another and never reach a result.

pub(super) const DAY_S: f64 = 86_400.0;

/// Days since 1 January 1970. A year of two digits lies between 1985 and 2084, as in EDF.
pub(super) fn day(year: i64, month: i64, day: i64) -> Option<i64> {
    let year = match year {
        0..85 => year + 2000,
        85..100 => year + 1900,
        _ => year,
    };
    if !((1..=9999).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day)) {
        return None;
    }
    // With years that start in March, the leap day comes last, and every five months have 153 days.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    Some(year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469)
}

/// The days that the date at the start of `text` can mean: `01/02/2020` has two, and `01.02.20` is 1 February.
pub(super) fn days(text: &str) -> Vec<i64> {
    let date = text.trim().split([' ', 'T']).next().unwrap_or("");
    let parts = Vec::from_iter(date.split(['-', '/', '.']).take(4).map(|part| part.parse::<i64>().ok()));
    let mut days = match parts[..] {
        [Some(year @ 100..), Some(month), Some(own)] => vec![day(year, month, own)],
        [Some(own), Some(month), Some(year)] if date.contains('.') => vec![day(year, month, own)],
        [Some(first), Some(second), Some(year)] => vec![day(year, second, first), day(year, first, second)],
        _ => Vec::new(),
    };
    days.dedup();
    days.into_iter().flatten().collect()
}
