//! The surrogate: a stage's samples in a seeded random order.

use std::convert::Infallible;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng, TryRng};
use rand_chacha::ChaCha8Rng;

use crate::prepare::series::{Series, SeriesRun};
use crate::{Engine, Result};

/// In the series' unit, with the runs' own levels restored.
pub(super) fn shuffled(series: &Series, runs: &[SeriesRun], seed: u64, engine: &Engine) -> Result<Vec<f32>> {
    let mut values = Vec::with_capacity(runs.iter().map(|run| run.range.len()).sum());
    for run in runs {
        let level = if series.unit > 0.0 { ((run.offset - runs[0].offset) / series.unit) as f32 } else { 0.0 };
        for piece in series.samples[run.range.clone()].chunks(1 << 20) {
            engine.check_cancelled()?;
            values.extend(piece.iter().map(|value| value + level));
        }
    }
    let mut random = Interruptible { random: ChaCha8Rng::seed_from_u64(seed), engine };
    let outcome = catch_unwind(AssertUnwindSafe(|| values.shuffle(&mut random)));
    engine.check_cancelled()?;
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
    Ok(values)
}

/// Shuffling a day's samples takes a second, in one call that must stay whole for a seed to keep its order. The only way
/// out of it is for the generator to unwind, which it does without a message once the caller has gone.
struct Interruptible<'a> {
    random: ChaCha8Rng,
    engine: &'a Engine,
}

impl Interruptible<'_> {
    fn random(&mut self) -> &mut ChaCha8Rng {
        self.engine.check_cancelled().unwrap_or_else(|error| resume_unwind(Box::new(error)));
        &mut self.random
    }
}

impl TryRng for Interruptible<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        Ok(self.random().next_u32())
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.random().next_u64())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.random().try_fill_bytes(bytes)
    }
}
