//! `cross-correlation`, from a recording to the sums of its pairs.

use std::time::Instant;

use super::coefficients;
use crate::analysis::classic::{self, FEWEST_WINDOWS};
use crate::analysis::context::Usage;
use crate::analysis::whole::{CurveFitter, WholeAnalysis};
use crate::engine::{JointRun, PairSums};
use crate::prepare::joint::JointChannels;
use crate::result::Figures;
use crate::{ErrorCode, Result};

pub(super) const MOST_CHANNELS: usize = 256;
/// In one result. That is 64 sizes for the most channels, and about 40 MB of JSON.
const MOST_COEFFICIENTS: usize = 1 << 21;
const SMALLEST_WINDOW: usize = 8;

/// The powers of two up to a quarter of `len`.
pub(super) fn default_sizes(len: usize) -> Vec<usize> {
    let doubled = |size: &usize| size.checked_mul(2);
    std::iter::successors(Some(SMALLEST_WINDOW), doubled).take_while(|&size| size <= len / FEWEST_WINDOWS).collect()
}

pub(super) fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Figures> {
    let sizes = sizes(whole)?;
    check_size(whole.context.selection.chosen.len(), sizes.len())?;
    // Cohorts can then tell that recordings of different lengths have different sizes.
    whole.context.settings.windows = sizes.iter().map(|&size| size as u32).collect();

    let started = Instant::now();
    let (engine, context) = (whole.engine, &whole.context);
    let channels =
        JointChannels::new(engine, whole.recording, &context.selection, &whole.stretches, context.settings.notch_hz)?;
    let mut sums = PairSums::new(sizes, classic::detrending(&context.settings), channels.rows());
    let mut usage = Usage::default();
    for (nth, len) in whole.lengths().enumerate().filter(|_| channels.rows() > 1) {
        let run = JointRun { len, missing: channels.missing(nth), read: &|samples| channels.read(nth, samples) };
        engine.add_pairs(&run, &mut sums, &mut |answer| usage.add(Usage::of(answer)))?;
    }
    let outcomes = channels.outcomes().collect();
    let (used, excluded) = whole.gathered(vec![(outcomes, Usage { elapsed: started.elapsed(), ..usage })]);
    let described = &whole.recording.header().channels;
    let named = Vec::from_iter(used.into_iter().map(|index| (described[index].name.as_str(), index as u32)));
    let figures = coefficients::figures(&sums, &named, excluded);
    let lacking = figures.pairs.iter().filter(|pair| !pair.absent.is_empty()).count();
    if lacking > 0 {
        let message = format!("{lacking} of {} pairs lack ρ at some window size", figures.pairs.len());
        whole.context.warn("no_coefficient", message);
    }
    Ok(Figures::CrossCorrelation(figures))
}

/// Rising, and each once.
fn sizes(whole: &WholeAnalysis<'_>) -> Result<Vec<usize>> {
    let longest = whole.lengths().max().unwrap_or(0);
    let mut sizes = Vec::from_iter(whole.context.settings.windows.iter().map(|&size| size as usize));
    if sizes.is_empty() {
        sizes.extend(default_sizes(whole.lengths().sum()).into_iter().filter(|&size| size <= longest));
    }
    sizes.sort_unstable();
    sizes.dedup();
    match sizes.last() {
        None => Err(whole.too_short((FEWEST_WINDOWS * SMALLEST_WINDOW) as f64 / whole.context.source.rate_hz)),
        Some(&size) if size > longest => Err(CurveFitter::window_too_long(size, longest)),
        Some(_) => Ok(sizes),
    }
}

fn check_size(channels: usize, sizes: usize) -> Result<()> {
    let pairs = channels * channels.saturating_sub(1) / 2;
    match channels {
        ..2 => Err(ErrorCode::NoChannels.because("cross-correlation needs two channels, and there is only one to analyse")),
        _ if channels > MOST_CHANNELS => Err(ErrorCode::InvalidSettings.because(format!(
            "cross-correlation takes {MOST_CHANNELS} channels at most, not {channels}; choose some with `channels` or `montage`"
        ))),
        _ if pairs * sizes > MOST_COEFFICIENTS => Err(ErrorCode::InvalidSettings.because(format!(
            "{pairs} pairs at {sizes} window sizes are over the limit of {MOST_COEFFICIENTS} coefficients; give fewer `windows` or `channels`"
        ))),
        _ => Ok(()),
    }
}
