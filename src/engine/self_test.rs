//! A back end must reproduce the float64 reference before it is trusted.

use std::sync::Arc;

use super::{Backend, Detrending, Job, Plan, default_windows, reference};
use crate::{ErrorCode, Result};

/// The relative error allowed in F(k) on every back end.
pub const TOLERANCE: f64 = 1e-4;

/// Runs both kernels on a series long enough to reach every stage.
pub(super) fn self_test(backend: &dyn Backend) -> Result<()> {
    let series: Vec<f64> =
        (0..4099).map(f64::from).map(|time| (time * time * 0.37).sin() + (time / 90.0).sin()).collect();
    let quadratic = Detrending { order: 2, integrate: true, overlap: 0.5, ..Detrending::LINEAR };
    for (sizes, detrending) in [(default_windows(3, 4096), Detrending::LINEAR), (vec![6, 100, 3001], quadratic)] {
        let mut job = Job::new(Arc::new(Plan::new(sizes.clone(), detrending)));
        let unit = job.push(&series);
        let sums = backend.run(&[&job])?.sums.concat();
        for ((&size, sum), expected) in sizes.iter().zip(sums).zip(reference::fluctuations(&series, &sizes, detrending))
        {
            let found = unit * detrending.fluctuation(size, sum, detrending.count(size, series.len()));
            if !(0.0..=TOLERANCE).contains(&(found / expected - 1.0).abs()) {
                let message = format!("the self-test gave F({size}) = {found}, not {expected}");
                return Err(ErrorCode::Unavailable.because(message));
            }
        }
    }
    Ok(())
}
