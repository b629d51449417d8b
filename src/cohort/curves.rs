//! Group averages of F(k). Each subject counts once, however many recordings there are of them.

use super::log_curve::{LogCurve, MICROSECONDS_PER_SECOND, mean};
use super::pooling::Member;
use super::result::{GroupCurve, MeanCurve, Side};
use super::statistics::spread;

/// One for each series that every subject has.
pub(super) fn averages(members: &[Member<'_>]) -> Vec<GroupCurve> {
    let mut units = members.iter().flat_map(|member| &member.recordings).map(|recording| &recording.source.unit);
    let unit = units.next().filter(|&first| units.all(|unit| unit == first)).cloned().unwrap_or_default();
    let recordings = members.iter().flat_map(|member| &member.recordings);
    let fullest = recordings.map(|recording| &recording.curves).max_by_key(|curves| curves.len());
    fullest.into_iter().flatten().filter_map(|(series, _)| average(members, series, &unit)).collect()
}

fn average(members: &[Member<'_>], series: &str, unit: &str) -> Option<GroupCurve> {
    let own = |member: &Member<'_>| {
        let curves = member.recordings.iter().flat_map(|recording| &recording.curves);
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
    let windows_s: Vec<f64> = windows.iter().map(|&window| window as f64 / MICROSECONDS_PER_SECOND).collect();
    let curve =
        GroupCurve { series: series.to_owned(), unit: unit.to_owned(), windows_s, control: control?, case: case? };
    (!windows.is_empty()).then_some(curve)
}
