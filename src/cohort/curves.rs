//! Group averages of F(k). They are taken in logarithms, so that a loud channel or subject counts no more than another.

use std::collections::BTreeMap;

use super::pooling::Member;
use super::result::{GroupCurve, MeanCurve, Side};
use super::statistics::spread;

/// ln F by the window's length in microseconds, which recordings at different rates can share.
pub(super) type LogCurve = BTreeMap<u64, f64>;

/// The mean of some curves, each given as window sizes and F, at the windows that all of them reach.
pub(super) fn mean_of<'a>(curves: impl Iterator<Item = (&'a Vec<u32>, &'a Vec<f64>)>, rate_hz: f64) -> LogCurve {
    let in_logs = |(windows, fluctuation): (&Vec<u32>, &Vec<f64>)| {
        let points = windows.iter().zip(fluctuation).filter(|(_, value)| **value > 0.0);
        points.map(|(&size, value)| ((1e6 * f64::from(size) / rate_hz).round() as u64, value.ln())).collect()
    };
    mean(curves.map(in_logs))
}

fn mean(curves: impl Iterator<Item = LogCurve>) -> LogCurve {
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

/// One for each series that every subject has.
pub(super) fn averages(members: &[Member<'_>]) -> Vec<GroupCurve> {
    let mut units = members.iter().flat_map(|member| &member.records).map(|record| &record.source.unit);
    let unit = units.next().filter(|&first| units.all(|unit| unit == first)).cloned().unwrap_or_default();
    let records = members.iter().flat_map(|member| &member.records);
    let fullest = records.map(|record| &record.curves).max_by_key(|curves| curves.len());
    fullest.into_iter().flatten().filter_map(|(series, _)| average(members, series, &unit)).collect()
}

fn average(members: &[Member<'_>], series: &str, unit: &str) -> Option<GroupCurve> {
    let own = |member: &Member<'_>| {
        let curves = member.records.iter().flat_map(|record| &record.curves);
        mean(curves.filter(|(name, _)| *name == series).map(|(_, curve)| curve.clone()))
    };
    let curves: Vec<(Side, LogCurve)> = members.iter().map(|member| (member.side, own(member))).collect();
    let is_shared = |window: &&u64| curves.iter().all(|(_, curve)| curve.contains_key(window));
    let windows: Vec<u64> = curves.first()?.1.keys().filter(is_shared).copied().collect();
    let [control, case] = Side::BOTH.map(|side| {
        let at = |window: &u64| {
            let logs = curves.iter().filter(|(group, _)| *group == side).map(|(_, curve)| curve[window]);
            spread(&Vec::from_iter(logs)).ok().map(|logs| (logs.mean.exp(), logs.sd))
        };
        let (fluctuation, ln_sd) = windows.iter().map(at).collect::<Option<_>>()?;
        Some(MeanCurve { fluctuation, ln_sd })
    });
    let windows_s: Vec<f64> = windows.iter().map(|&window| window as f64 / 1e6).collect();
    let curve =
        GroupCurve { series: series.to_owned(), unit: unit.to_owned(), windows_s, control: control?, case: case? };
    (!windows.is_empty()).then_some(curve)
}
