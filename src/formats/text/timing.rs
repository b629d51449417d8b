//! The sample rate and the gaps, from a column of times that may be rounded, jittery or stamped a packet at a time.

use std::cell::LazyCell;
use std::ops::Range;

use super::jumps::{Offsets, quantile};
use super::titles::ColumnRole;
use crate::Result;
use crate::formats::fields;
use crate::formats::open_file::Break;
use crate::formats::store::Store;

/// The times that are in memory at once. The first block sets the typical step.
const BLOCK_ROWS: u64 = 1 << 16;
/// The times on each side of a block that its jumps are judged by.
const CONTEXT_ROWS: u64 = 1 << 14;
/// In a column whose times repeat, only a pause of this many seconds is a gap.
const PACKET_PAUSE_S: f64 = 1.5;
/// Times that go back by this many steps have started again.
const RESTART_STEPS: f64 = 16.0;
/// The typical step is a median over at least this many stretches, so that a few gaps do not move it.
const FEWEST_STRETCHES: usize = 8;
/// A stretch of this many rows spans many packets.
const LONGEST_STRETCH: usize = 1024;
/// A rate is never taken to be surer than floating-point error allows, nor rounded by more than 2%.
const UNCERTAINTY_BOUNDS: [f64; 2] = [1e-9, 0.02];
/// The rates that amplifiers offer. A measured rate that could be one of them is taken to be.
const USUAL_RATES_HZ: [f64; 11] = [125.0, 128.0, 200.0, 250.0, 256.0, 500.0, 512.0, 1000.0, 1024.0, 2000.0, 2048.0];
/// From 1985 to 2128.
const UNIX_TIMES_S: Range<f64> = 5e8..5e9;
/// From 1954 to 2119, in a spreadsheet's days since 1900.
const SPREADSHEET_DAYS: Range<f64> = 2e4..8e4;
/// A step of this many days is 0.09 s, which is slower than any EEG.
const LONGEST_STEP_DAYS: f64 = 1e-6;
/// With longer steps, a column is no Unix time of samples, however large its values.
const LONGEST_UNIX_STEP_S: f64 = 100.0;
/// A smaller step must be in seconds: in milliseconds it would mean over 20 kHz.
const LONGEST_BARE_STEP_S: f64 = 0.05;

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
    pub fn measure(store: &dyn Store, column: usize, rows: u64, role: ColumnRole) -> Result<Option<Self>> {
        let difference =
            |from: f64, to: f64| if role == ColumnRole::Clock { fields::across_midnight(to - from) } else { to - from };
        let times = store.values(column, 0..rows.min(BLOCK_ROWS))?;
        let mut steps: Vec<_> =
            times.windows(2).map(|pair| difference(pair[0], pair[1])).filter(|step| step.is_finite()).collect();
        // Times that start again with each trial would have a mean step of nothing.
        let large = quantile(steps.iter().map(|step| step.abs()), 0.75).filter(fields::positive);
        steps.retain(|&step| large.is_none_or(|large| step > -RESTART_STEPS * large));
        // The mean step of a stretch is right even if rows come in packets, and the median stretch has no gap.
        let stretches = steps.chunks_exact((steps.len() / FEWEST_STRETCHES).clamp(1, LONGEST_STRETCH));
        let typical = quantile(stretches.map(|stretch| stretch.iter().sum::<f64>() / stretch.len() as f64), 0.5);
        let Some(typical) = typical.filter(fields::positive) else { return Ok(None) };
        let unit_s = match role {
            ColumnRole::Time(None) => {
                implied_unit_s(times.iter().copied().find(|time| time.is_finite()).unwrap_or(0.0), typical)
            }
            ColumnRole::Time(unit_s) => unit_s,
            _ => Some(1.0),
        };
        let jitter = quantile(steps.iter().map(|step| (step - typical).abs()), 0.95).unwrap_or(0.0);
        // Rows come in packets if more than one step in twenty is next to nothing.
        let in_packets = steps.iter().filter(|&&step| step < typical / 10.0).count() * 20 > steps.len();
        let pause = if in_packets { unit_s.map_or(f64::INFINITY, |unit_s| PACKET_PAUSE_S / unit_s) } else { 0.0 };
        // A gap is a step that is off by over half a row and well over the jitter. Jitter of a third of a row is no
        // rounding but a computer's arrival times, whose outliers are far larger.
        let tolerance =
            (typical / 2.0).max(if jitter > 0.3 * typical { 10.0 * jitter } else { 2.0 * jitter }).max(pause);

        let mut gaps = Vec::new();
        let mut previous = None;
        let mut elapsed = 0.0;
        let mut span = 0.0;
        let mut spanned_rows = 0;
        let mut worst = 0f64;
        for first in (0..rows).step_by(BLOCK_ROWS as usize) {
            let base = first.saturating_sub(CONTEXT_ROWS);
            let times = store.values(column, base..rows.min(first + BLOCK_ROWS + CONTEXT_ROWS))?;
            let offsets = LazyCell::new(|| Offsets::new(&times, typical, difference));
            let block = (base..).zip(times.iter().copied()).skip((first - base) as usize).take(BLOCK_ROWS as usize);
            for (row, time) in block.filter(|(_, time)| time.is_finite()) {
                let Some((previous_row, previous_time)) = previous.replace((row, time)) else { continue };
                let step = difference(previous_time, time);
                let jump = step - (row - previous_row) as f64 * typical;
                let since = gaps.last().map_or(0, |&(at, _): &(u64, f64)| at.saturating_sub(base));
                elapsed += step;
                if jump.abs() > tolerance && offsets.stay_displaced((row - base) as usize, jump, since as usize) {
                    gaps.push((row, elapsed));
                } else {
                    span += step;
                    spanned_rows += row - previous_row;
                    worst = worst.max(jump.abs());
                }
            }
        }
        // Each end of each run may be off by the worst deviation.
        let [least, most] = UNCERTAINTY_BOUNDS;
        let uncertainty = (2.0 * worst * (gaps.len() + 1) as f64 / span).clamp(least, most);
        Ok(Some(Self { step: span / spanned_rows as f64, uncertainty, unit_s, gaps })
            .filter(|timing| fields::positive(&timing.step)))
    }

    pub fn rate_hz(&self) -> Option<f64> {
        let rate_hz = 1.0 / (self.step * self.unit_s?);
        let close = |usual: &f64| (usual - rate_hz).abs() <= self.uncertainty * rate_hz;
        let nearest =
            USUAL_RATES_HZ.into_iter().filter(close).min_by(|a, b| (a - rate_hz).abs().total_cmp(&(b - rate_hz).abs()));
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

/// The unit in which `time` is a Unix time of this age, if there is one.
pub(super) fn unix_unit_s(time: f64) -> Option<f64> {
    [1.0, 1e-3, 1e-6, 1e-9].into_iter().find(|unit_s| UNIX_TIMES_S.contains(&(time * unit_s)))
}

/// The unit of times with no title that gives one, from the size of the first and of the step.
fn implied_unit_s(first: f64, step: f64) -> Option<f64> {
    let unix = unix_unit_s(first);
    let in_days = SPREADSHEET_DAYS.contains(&first) && step < LONGEST_STEP_DAYS;
    if in_days {
        Some(86_400.0)
    } else {
        unix.filter(|unit_s| step * unit_s < LONGEST_UNIX_STEP_S).or((step < LONGEST_BARE_STEP_S).then_some(1.0))
    }
}
