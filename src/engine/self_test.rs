//! A device must reproduce the float64 reference, with every shader and in every mode, before it is trusted.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::backend::Backend;
use super::blocks::fill_block;
use super::detrending::{Average, Detrending};
use super::job::Job;
use super::plan::Plan;
use super::reference;
use super::stored::{Encoding, Filter, Preparation, Recipe, StoredChannel, StoredFigures, Verdict};
use crate::{ErrorCode, Result};

/// The relative error allowed in F(k) on every back end.
pub const TOLERANCE: f64 = 1e-4;

pub(super) fn self_test(backend: &dyn Backend) -> Result<()> {
    for order in 1..=3 {
        let plain = Detrending { order, ..Detrending::LINEAR };
        test_fits(backend, plain)?;
        test_fits(backend, Detrending { integrate: true, overlap: 0.5, average: Average::Mean, ..plain })?;
    }
    [Encoding::I16, Encoding::I32, Encoding::F32].into_iter().try_for_each(|encoding| test_stored(backend, encoding))
}

/// Whole numbers that every encoding holds, and that never repeat.
fn signal(len: usize, phase: f64) -> Vec<f64> {
    let at = |time: f64| (1000.0 * ((time * time * 0.37 + phase).sin() + (time / 90.0 + phase).sin())).round();
    (0..len).map(|time| at(time as f64)).collect()
}

fn check(what: impl std::fmt::Display, found: f64, expected: f64) -> Result<()> {
    if (found / expected - 1.0).abs() <= TOLERANCE {
        return Ok(());
    }
    Err(ErrorCode::Unavailable.because(format!("the self-test gave {what} = {found}, not {expected}")))
}

/// The sizes reach every level of a leaf and a span, the merges above them, and a base that is loaded in parts.
fn test_fits(backend: &dyn Backend, detrending: Detrending) -> Result<()> {
    let series = signal(8195, 0.0);
    let sizes = Vec::from_iter((0..=10).map(|level| 5 << level).chain([7, 74]));
    let mut job = Job::new(Arc::new(Plan::new(sizes, detrending)));
    let unit = job.push(&series);
    let sizes = job.plan().sizes();
    let mut sums = backend.merge(&[&job])?.answers.concat();
    sums.resize(sizes.len(), 0.0);
    for ((&size, sum), expected) in sizes.iter().zip(sums).zip(reference::fluctuations(&series, sizes, detrending)) {
        let found = unit * detrending.fluctuation(size, sum, detrending.count(size, series.len()));
        check(format_args!("F({size}) at order {}", detrending.order), found, expected)?;
    }
    Ok(())
}

const SOURCE_LEN: usize = 600;
const LEN: usize = 400;
const SIZES: [usize; 5] = [3, 5, 12, 40, 96];
const WEIGHTS: [f64; 2] = [1.0, -0.25];
const CEILING: f64 = 5000.0;

/// One epoch of two sound rows, a flat one, a clipped one and one that cannot be judged. Three samples become two.
fn test_stored(backend: &dyn Backend, encoding: Encoding) -> Result<()> {
    let mut rows = [0.0, 1.0, 2.0, 3.0, 4.0].map(|phase| signal(SOURCE_LEN, phase));
    rows[2][301..321].fill(7.0);
    rows[3].iter_mut().step_by(100).for_each(|value| *value = CEILING);
    let (odd_value, odd_verdict) = match encoding {
        Encoding::I16 => (0.0, Verdict::Usable),
        Encoding::I32 => (i32::MAX.into(), Verdict::Undecided),
        Encoding::F32 => (f64::NAN, Verdict::Missing),
    };
    rows[4][77] = odd_value;
    let channel = |row: usize| StoredChannel {
        weight: WEIGHTS[row % 2] as f32,
        limits: Some([-CEILING, CEILING]),
        in_reference: row < 4,
    };
    let recipe = Recipe {
        rows: Preparation {
            channels: (0..rows.len()).map(channel).collect(),
            source_len: SOURCE_LEN,
            len: LEN,
            fewest_flat: 20,
            fewest_clipped: 6,
            filter: Filter { down: 3, firsts: vec![0, 1], taps: vec![1.0, 0.5, 0.0, 0.5] },
        },
        plan: Arc::new(Plan::new(SIZES.to_vec(), Detrending::LINEAR)),
        fits: [0..3, 2..5],
        wants_curves: true,
    };
    let job = fill_block(backend, 0, Arc::new(recipe), 1, |write| {
        rows.iter().enumerate().for_each(|(nth, row)| write(nth, encoding, &encoded(row, encoding)));
        Ok(())
    })??;

    let answers = backend.run_stored(&Vec::from_iter(&job))?.answers;
    let verdicts = Vec::from_iter(answers.iter().flat_map(|figures| &figures.rows).map(|row| row.verdict));
    if verdicts != [Verdict::Usable, Verdict::Usable, Verdict::Flat, Verdict::Clipped, odd_verdict] {
        return Err(ErrorCode::Unavailable.because(format!("the self-test judged its rows {verdicts:?}")));
    }
    // Less the mean of the two sound rows, the first is half their difference.
    let resampled = |row: &[f64], at: usize| (row[3 * at / 2] + row[(3 * at).div_ceil(2)]) / 2.0;
    let referenced = |at| (WEIGHTS[0] * resampled(&rows[0], at) - WEIGHTS[1] * resampled(&rows[1], at)) / 2.0;
    check_first_row(&answers[0], &Vec::from_iter((0..LEN).map(referenced)))
}

fn encoded(row: &[f64], encoding: Encoding) -> Vec<u8> {
    match encoding {
        Encoding::I16 => cast_slice(&Vec::from_iter(row.iter().map(|&value| value as i16))).to_vec(),
        Encoding::I32 => cast_slice(&Vec::from_iter(row.iter().map(|&value| value as i32))).to_vec(),
        Encoding::F32 => cast_slice(&Vec::from_iter(row.iter().map(|&value| value as f32))).to_vec(),
    }
}

fn check_first_row(figures: &StoredFigures, series: &[f64]) -> Result<()> {
    let row = figures.rows[0];
    let expected = reference::fluctuations(series, &SIZES, Detrending::LINEAR);
    for ((size, &square), &expected) in SIZES.iter().zip(&figures.squares).zip(&expected) {
        check(format_args!("F({size}) from stored samples"), row.unit * f64::from(square).sqrt(), expected)?;
    }
    let logs = Vec::from_iter(SIZES.iter().zip(expected).map(|(&size, value)| ((size as f64).ln(), value.ln())));
    for (line, points) in row.lines.iter().zip([&logs[..3], &logs[2..]]) {
        // As powers, so that the tolerance is a relative one.
        check("e to a slope", line.slope.exp(), slope(points).exp())?;
    }
    let trend = slope(&Vec::from_iter((0..).map(f64::from).zip(series.iter().copied())));
    let deviations = || series.iter().zip(0..).map(|(value, time)| value - trend * f64::from(time));
    check("a range", row.swing, deviations().fold(f64::MIN, f64::max) - deviations().fold(f64::MAX, f64::min))
}

fn slope(points: &[(f64, f64)]) -> f64 {
    let middle = points.iter().map(|(x, _)| x).sum::<f64>() / points.len() as f64;
    points.iter().map(|(x, y)| (x - middle) * y).sum::<f64>()
        / points.iter().map(|(x, _)| (x - middle).powi(2)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Batch, Cpu};

    /// Right but for one size in one mode.
    struct Faulty(fn(Detrending) -> bool);

    impl Backend for Faulty {
        fn name(&self) -> String {
            "faulty".to_owned()
        }

        fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
            let mut batch = Cpu::default().merge(jobs)?;
            batch.answers[0][3] *= if self.0(jobs[0].plan().detrending()) { 1.001 } else { 1.0 };
            Ok(batch)
        }
    }

    #[test]
    fn a_device_that_is_wrong_in_any_one_mode_fails() {
        let modes: [fn(Detrending) -> bool; 6] = [
            |mode| mode == Detrending::LINEAR,
            |mode| mode.order == 2,
            |mode| mode.order == 3 && mode.integrate,
            |mode| mode.is_half_overlapping(),
            |mode| mode.average == Average::Mean,
            |mode| mode.step(7) < 7,
        ];
        for mode in modes {
            assert!(self_test(&Faulty(mode)).unwrap_err().message.starts_with("the self-test gave F(20)"));
        }
        assert!(self_test(&Faulty(|_| false)).unwrap_err().message.contains("stored samples"));
    }
}
