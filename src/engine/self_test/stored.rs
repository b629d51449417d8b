//! The self-test's jobs on stored samples.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::case::{check, signal};
use crate::engine::blocks::fill_block;
use crate::engine::stored::{Encoding, Filter, Goal, Preparation, Recipe, StoredChannel, StoredFigures, Verdict};
use crate::engine::{Backend, Detrending, Plan, reference};
use crate::{ErrorCode, Result};

const SOURCE_LEN: usize = 600;
const LEN: usize = 400;
const SIZES: [usize; 5] = [3, 5, 12, 40, 96];
const WEIGHTS: [f64; 2] = [1.0, -0.25];
const CEILING: f64 = 5000.0;

/// One epoch of two sound rows, a flat one, a clipped one and one that cannot be judged. Three samples become two.
pub(super) fn test_epoch(backend: &dyn Backend, encoding: Encoding) -> Result<()> {
    let mut rows = [0.0, 1.0, 2.0, 3.0, 4.0].map(|phase| signal(SOURCE_LEN, phase));
    rows[2][301..321].fill(7.0);
    rows[3].iter_mut().step_by(100).for_each(|value| *value = CEILING);
    let (odd_value, odd_verdict) = odd_one(encoding);
    rows[4][77] = odd_value;
    let channel = |row: usize| StoredChannel {
        weight: WEIGHTS[row % 2] as f32,
        limits: Some([-CEILING, CEILING]),
        in_reference: row < 4,
    };
    let recipe = Recipe {
        rows: Preparation {
            encoding,
            channels: (0..rows.len()).map(channel).collect(),
            source_len: SOURCE_LEN,
            len: LEN,
            fewest_flat: 20,
            fewest_clipped: 6,
            filter: Filter { down: 3, firsts: vec![0, 1], taps: vec![1.0, 0.5, 0.0, 0.5] },
        },
        plan: Arc::new(Plan::new(SIZES.to_vec(), Detrending::LINEAR)),
        goal: Goal::Slopes { fits: [0..3, 2..5], wants_curves: true },
    };
    let figures = judged(
        backend,
        recipe,
        &rows,
        &[Verdict::Usable, Verdict::Usable, Verdict::Flat, Verdict::Clipped, odd_verdict],
    )?;
    // Less the mean of the two sound rows, the first is half their difference.
    let resampled = |row: &[f64], at: usize| (row[3 * at / 2] + row[(3 * at).div_ceil(2)]) / 2.0;
    let referenced = |at| (WEIGHTS[0] * resampled(&rows[0], at) - WEIGHTS[1] * resampled(&rows[1], at)) / 2.0;
    check_first_row(&figures, &Vec::from_iter((0..LEN).map(referenced)))
}

/// A sound channel of two parts, from both ends; one with a flat run where they meet; and one that cannot be judged.
pub(super) fn test_channels(backend: &dyn Backend, encoding: Encoding) -> Result<()> {
    const LEN: usize = 8301;
    let detrending = Detrending { integrate: true, ..Detrending::LINEAR };
    let mut rows = [0.0, 1.0, 2.0].map(|phase| signal(LEN, phase));
    rows[1][8180..8200].fill(7.0);
    let (odd_value, odd_verdict) = odd_one(encoding);
    rows[2][8250] = odd_value;
    let plan = Arc::new(Plan::new(vec![40], detrending));
    let recipe =
        Recipe { rows: Preparation::plain(encoding, LEN, 20), plan, goal: Goal::Sums { from_both_ends: true } };
    let figures = judged(backend, recipe, &rows, &[Verdict::Usable, Verdict::Flat, odd_verdict])?;
    for (&sum, series) in figures.sums[0].iter().zip([&rows[0][..], &rows[0][LEN % 40..]]) {
        let found = figures.rows[0].unit * detrending.fluctuation(40, sum, LEN / 40);
        check("F(40) of a stored channel", found, reference::fluctuations(series, &[40], detrending)[0])?;
    }
    Ok(())
}

/// A value that keeps a device from judging its row, if the encoding has one.
fn odd_one(encoding: Encoding) -> (f64, Verdict) {
    match encoding {
        Encoding::I16 => (0.0, Verdict::Usable),
        Encoding::I32 => (i32::MAX.into(), Verdict::Undecided),
        Encoding::F32 => (f64::NAN, Verdict::Missing),
    }
}

/// The rows' figures, if their verdicts are the expected ones.
fn judged(backend: &dyn Backend, recipe: Recipe, rows: &[Vec<f64>], expected: &[Verdict]) -> Result<StoredFigures> {
    let (encoding, epochs) = (recipe.rows.encoding, rows.len() / recipe.rows.channels.len());
    let job = fill_block(backend, 0, Arc::new(recipe), epochs, |write| {
        rows.iter().enumerate().for_each(|(nth, row)| write(nth, 0, encoding, &encoded(row, encoding)));
        Ok(())
    })??;
    let figures = backend.run_stored(&Vec::from_iter(&job))?.answers.pop().unwrap_or_default();
    let verdicts = Vec::from_iter(figures.rows.iter().map(|row| row.verdict));
    if verdicts != expected {
        return Err(ErrorCode::Unavailable.because(format!("the self-test judged its rows {verdicts:?}")));
    }
    Ok(figures)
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
