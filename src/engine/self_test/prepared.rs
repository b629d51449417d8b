//! The self-test's jobs on series that the host has prepared.

use std::sync::Arc;

use super::case::{check, signal};
use crate::Result;
use crate::engine::products::{Interval, Products, triangle};
use crate::engine::reference::{self, dot};
use crate::engine::tree::Stream;
use crate::engine::{Backend, Detrending, Job, Plan};

/// They reach every level of a leaf and a span, the merges above them, and a leaf that outgrows its tile.
fn plan(detrending: Detrending) -> Plan {
    Plan::new(Vec::from_iter((0..=10).map(|level| 5 << level).chain([7, 2 * 301])), detrending)
}

/// The answer, at the length that it should have.
fn answer(backend: &dyn Backend, job: &Job, len: usize) -> Result<Vec<f64>> {
    let mut values = backend.merge(&[job])?.answers.concat();
    values.resize(len, 0.0);
    Ok(values)
}

pub(super) fn test_fits(backend: &dyn Backend, detrending: Detrending) -> Result<()> {
    let series = signal(8195, 0.0);
    let mut job = Job::new(Arc::new(plan(detrending)));
    let unit = job.push(&series);
    let sizes = job.plan().sizes();
    let sums = answer(backend, &job, sizes.len())?;
    for ((&size, sum), expected) in sizes.iter().zip(sums).zip(reference::fluctuations(&series, sizes, detrending)) {
        let found = unit * detrending.fluctuation(size, sum, detrending.count(size, series.len()));
        check(format_args!("F({size}) at order {}", detrending.order), found, expected)?;
    }
    Ok(())
}

pub(super) fn test_powers(backend: &dyn Backend, detrending: Detrending) -> Result<()> {
    const Q: [f64; 5] = [-1.0, 0.0, 1.0, 2.0, 5.0];
    let series = signal(4099, 0.0);
    let mut job = Job::new(Arc::new(Plan::new(vec![15, 20, 40, 80, 2560], detrending).with_powers(&Q)));
    let unit = job.push(&series);
    let (sizes, Some(powers)) = (job.plan().sizes(), job.plan().powers()) else { return Ok(()) };
    for (&size, sums) in sizes.iter().zip(answer(backend, &job, sizes.len() * powers.width())?.chunks(powers.width())) {
        for (found, expected) in
            powers.log_fluctuations(size, sums).zip(reference::power_means(&[&series], size, detrending, &Q))
        {
            check(format_args!("an F_q({size}) at order {}", detrending.order), unit * found.exp(), expected)?;
        }
    }
    Ok(())
}

/// Enough series for more than one square of the matrix. The adjacent windows of the largest size are checked, and the
/// half-overlapping ones of the smallest.
pub(super) fn test_products(backend: &dyn Backend, detrending: Detrending) -> Result<()> {
    const ROWS: usize = 34;
    const BASE: usize = 5;
    const WINDOWS: usize = 32;
    let rows = Vec::from_iter((0..ROWS).map(|row| signal(BASE * WINDOWS, row as f64)));
    let interval = |level, is_between, windows| Interval { stream: Stream { level, is_between }, windows };
    let adjacent = (0..=4).map(|level| interval(level, false, 0..WINDOWS >> level));
    let between = [interval(0, false, 1..WINDOWS - 1), interval(1, true, 0..WINDOWS / 2 - 1)];
    let products = Products { chain: 0, owned: WINDOWS, intervals: adjacent.chain(between).collect() };
    let mut job = Job::new(Arc::new(Plan::for_products(vec![2 * BASE, 16 * BASE], detrending))).of_products(products);
    let units = Vec::from_iter(rows.iter().map(|row| job.push(row)));
    let found = answer(backend, &job, 7 * triangle(ROWS))?;

    for (intervals, skipped, size) in [(0..5, 0, 16 * BASE), (5..7, BASE, 2 * BASE)] {
        let left =
            |row: &Vec<f64>| reference::residuals(&row[skipped..], size, Detrending { overlap: 0.0, ..detrending });
        let residuals = Vec::from_iter(rows.iter().map(left));
        for (one, other) in (0..ROWS).flat_map(|one| (0..=one).map(move |other| (one, other))) {
            let sum: f64 = intervals.clone().map(|nth| found[nth * triangle(ROWS) + triangle(one) + other]).sum();
            let [x, y] = [&residuals[one], &residuals[other]];
            // A product can be zero, so it is judged beside the largest that it could be.
            let bound = 2.0 * (dot(x, x) * dot(y, y)).sqrt();
            check(
                format_args!("a product at order {}", detrending.order),
                bound + sum * units[one] * units[other],
                bound + dot(x, y),
            )?;
        }
    }
    Ok(())
}
