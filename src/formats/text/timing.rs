//! The sample rate and the gaps, from a column of times that may be rounded, jittery or stamped a packet at a time.

use super::titles::Role;
use crate::Result;
use crate::formats::fields;
use crate::formats::opened::Break;
use crate::formats::store::Store;

const BLOCK: u64 = 1 << 16;
/// In a column whose times repeat, only a pause of this many seconds is a gap.
const PACKET_PAUSE_S: f64 = 1.5;

/// What a time column shows, in its own unit.
pub(super) struct Timing {
    /// The mean time from one row to the next, without the gaps.
    pub step: f64,
    /// The share by which rounding and jitter may have moved that mean.
    uncertainty: f64,
    /// The unit in seconds, if the title or the values tell it.
    unit_s: Option<f64>,
    /// The row after each gap, and its time from the first row.
    gaps: Vec<(u64, f64)>,
}

impl Timing {
    /// `None` unless the times rise.
    pub fn measure(store: &dyn Store, column: usize, rows: u64, role: Role) -> Result<Option<Self>> {
        let difference =
            |from: f64, to: f64| if role == Role::Clock { fields::across_midnight(to - from) } else { to - from };
        let times = store.values(column, 0..rows.min(BLOCK))?;
        let steps: Vec<_> =
            times.windows(2).map(|pair| difference(pair[0], pair[1])).filter(|step| step.is_finite()).collect();
        // Means over stretches see through packets, and their median sees past gaps.
        let stretches = steps.chunks_exact((steps.len() / 8).clamp(1, 1024));
        let typical = quantile(stretches.map(|stretch| stretch.iter().sum::<f64>() / stretch.len() as f64), 0.5);
        let Some(typical) = typical.filter(fields::positive) else { return Ok(None) };
        let unit_s = match role {
            Role::Time(None) => {
                implied_unit_s(times.iter().copied().find(|time| time.is_finite()).unwrap_or(0.0), typical)
            }
            Role::Time(unit_s) => unit_s,
            _ => Some(1.0),
        };
        let jitter = quantile(steps.iter().map(|step| (step - typical).abs()), 0.95).unwrap_or(0.0);
        let in_packets = steps.iter().filter(|&&step| step < typical / 10.0).count() * 20 > steps.len();
        let pause = if in_packets { unit_s.map_or(f64::INFINITY, |unit_s| PACKET_PAUSE_S / unit_s) } else { 0.0 };
        let tolerance =
            (typical / 2.0).max(if jitter > 0.3 * typical { 10.0 * jitter } else { 2.0 * jitter }).max(pause);

        let (mut gaps, mut previous, mut elapsed) = (Vec::new(), None, 0.0);
        let (mut span, mut spanned_rows, mut worst) = (0.0, 0, 0f64);
        for first in (0..rows).step_by(BLOCK as usize) {
            let times = store.values(column, first..rows.min(first + BLOCK))?;
            for (row, time) in (first..).zip(times).filter(|(_, time)| time.is_finite()) {
                let Some((previous_row, previous_time)) = previous.replace((row, time)) else { continue };
                let step = difference(previous_time, time);
                let deviation = (step - (row - previous_row) as f64 * typical).abs();
                elapsed += step;
                if deviation > tolerance {
                    gaps.push((row, elapsed));
                } else {
                    (span, spanned_rows, worst) =
                        (span + step, spanned_rows + row - previous_row, worst.max(deviation));
                }
            }
        }
        let uncertainty = (2.0 * worst * (gaps.len() + 1) as f64 / span).clamp(1e-9, 0.02);
        Ok(Some(Self { step: span / spanned_rows as f64, uncertainty, unit_s, gaps })
            .filter(|timing| fields::positive(&timing.step)))
    }

    pub fn rate_hz(&self) -> Option<f64> {
        let rate_hz = 1.0 / (self.step * self.unit_s?);
        let usual = [125.0, 128.0, 200.0, 250.0, 256.0, 500.0, 512.0, 1000.0, 1024.0, 2000.0, 2048.0];
        let close = |usual: &f64| (usual - rate_hz).abs() <= self.uncertainty * rate_hz;
        let nearest =
            usual.into_iter().filter(close).min_by(|a, b| (a - rate_hz).abs().total_cmp(&(b - rate_hz).abs()));
        Some(nearest.unwrap_or_else(|| fields::snapped(rate_hz, self.uncertainty)))
    }

    /// Whether the times are too coarse or uneven to give the rate to a thousandth.
    pub fn is_rough(&self) -> bool {
        self.uncertainty > 1e-3
    }

    pub fn breaks(&self, rate_hz: f64) -> impl Iterator<Item = Break> {
        self.gaps.iter().map(move |&(at, time)| Break { at, resumes_s: Some(time / self.step / rate_hz) })
    }
}

/// Unix time shows its unit by its size, and a step under 0.05 in anything but seconds would mean over 20 kHz.
fn implied_unit_s(first: f64, step: f64) -> Option<f64> {
    let unix = [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|unit_s| (5e8..5e9).contains(&(first * unit_s)));
    // A spreadsheet counts days from 1900.
    let in_days = (2e4..8e4).contains(&first) && step < 1e-6;
    if in_days { Some(86_400.0) } else { unix.filter(|unit_s| step * unit_s < 100.0).or((step < 0.05).then_some(1.0)) }
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get((values.len().checked_sub(1)? as f64 * share) as usize).copied()
}
