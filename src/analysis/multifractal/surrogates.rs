//! The spectra of a channel's shuffled copies.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::spectrum::{Spectrum, SpectrumFitter};
use crate::analysis::context::Usage;
use crate::prepare::series::Series;
use crate::result::{Computed, MultifractalSurrogates, Reason};
use crate::settings::Settings;
use crate::statistics::mean;
use crate::{Engine, Result};

/// Samples moved between two looks at whether the caller has gone.
const PIECE: usize = 1 << 16;

/// Each copy's h and spectrum.
pub(super) struct Surrogates(Vec<(Vec<f64>, Spectrum)>);

impl Surrogates {
    /// Each run is shuffled within itself. Every channel starts from the same seed, so none depends on the others.
    pub fn of(
        series: &Series,
        fitter: &SpectrumFitter,
        settings: &Settings,
        engine: &Engine,
        usage: &mut Usage,
    ) -> Result<Self> {
        let mut random = ChaCha8Rng::seed_from_u64(settings.seed.unwrap_or(0));
        let mut found = Vec::new();
        for _ in 0..settings.surrogates.unwrap_or(0) {
            let mut copy = series.copied(engine)?;
            copy.runs.iter().try_for_each(|run| shuffle(&mut copy.samples[run.range.clone()], &mut random, engine))?;
            let h = fitter.logs(&fitter.curve.sums(copy, engine, usage)?).h();
            found.extend(h.and_then(|h| Spectrum::of(&fitter.q, &h).map(|spectrum| (h, spectrum))));
        }
        Ok(Self(found))
    }

    pub fn against(&self, own_width: f64) -> Computed<MultifractalSurrogates> {
        let count = self.0.len();
        if count < 2 {
            return Err(Reason::TooFewPoints);
        }
        let widths = Vec::from_iter(self.0.iter().map(|(_, spectrum)| spectrum.width));
        let width_mean = mean(&widths);
        let means = |list: fn(&(Vec<f64>, Spectrum)) -> &Vec<f64>| {
            (0..self.0[0].0.len())
                .map(|place| mean(&Vec::from_iter(self.0.iter().map(|one| list(one)[place]))))
                .collect()
        };
        Ok(MultifractalSurrogates {
            count: count as u32,
            width_mean,
            width_sd: (widths.iter().map(|width| (width - width_mean).powi(2)).sum::<f64>() / (count - 1) as f64)
                .sqrt(),
            share_as_wide: widths.iter().filter(|&&width| width >= own_width).count() as f64 / count as f64,
            h: means(|(h, _)| h),
            singularity: means(|(_, spectrum)| &spectrum.singularity),
            dimension: means(|(_, spectrum)| &spectrum.dimension),
        })
    }
}

/// Fisher and Yates' shuffle. A library's could not be interrupted, and may change its order from version to version.
fn shuffle(values: &mut [f32], random: &mut ChaCha8Rng, engine: &Engine) -> Result<()> {
    for first in (0..values.len()).step_by(PIECE) {
        engine.check_cancelled()?;
        for last in first..values.len().min(first + PIECE) {
            values.swap(last, ((u128::from(random.next_u64()) * (last as u128 + 1)) >> u64::BITS) as usize);
        }
    }
    Ok(())
}
