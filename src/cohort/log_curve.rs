//! F(k) in logarithms, in which a loud channel or subject counts no more towards a mean than another.

use std::collections::BTreeMap;

pub(super) const MICROSECONDS_PER_SECOND: f64 = 1e6;

/// ln F by the window's length in microseconds, which recordings at different rates can share.
pub(super) type LogCurve = BTreeMap<u64, f64>;

/// The mean of some curves, each given as window sizes and F, at the windows that all of them reach.
pub(super) fn mean_of<'a>(curves: impl Iterator<Item = (&'a Vec<u32>, &'a Vec<f64>)>, rate_hz: f64) -> LogCurve {
    let in_logs = |(windows, fluctuation): (&Vec<u32>, &Vec<f64>)| {
        let points = windows.iter().zip(fluctuation).filter(|(_, value)| **value > 0.0);
        points
            .map(|(&size, value)| ((MICROSECONDS_PER_SECOND * f64::from(size) / rate_hz).round() as u64, value.ln()))
            .collect()
    };
    mean(curves.map(in_logs))
}

/// Keeps the windows that every curve has. Empty curves are passed over.
pub(super) fn mean(curves: impl Iterator<Item = LogCurve>) -> LogCurve {
    let (mut sums, mut count) = (BTreeMap::<u64, (usize, f64)>::new(), 0);
    for curve in curves.filter(|curve| !curve.is_empty()) {
        count += 1;
        for (window, value) in curve {
            let sum = sums.entry(window).or_default();
            *sum = (sum.0 + 1, sum.1 + value);
        }
    }
    sums.into_iter().filter(|(_, sum)| sum.0 == count).map(|(window, sum)| (window, sum.1 / count as f64)).collect()
}
