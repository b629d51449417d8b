//! How much of an epoch's fast activity is the mains.

use std::cell::RefCell;
use std::ops::Range;

use realfft::RealFftPlanner;

pub(crate) const MAINS_HZ: [f64; 2] = [50.0, 60.0];
/// Above this share of the power over 20 Hz, the mains shapes α1.
pub(crate) const NOISY_SHARE: f64 = 0.2;
const FAST_FROM_HZ: f64 = 20.0;
const LINE_HALF_WIDTH_HZ: f64 = 1.0;
/// Transforming every channel costs more than the whole analysis, so a spread of them decides whether to.
const SCOUTS: usize = 7;
/// A scout is the longest power of two within this time: 2 s at 250 Hz.
const SCOUT_S: f64 = 4.0;

/// The median channel's share at each of [`MAINS_HZ`].
pub(crate) type LineNoise = [f64; 2];

pub(crate) enum Scouted {
    /// The scouts' own figures stand.
    Quiet(Option<LineNoise>),
    Suspicious,
}

pub(super) fn measure(rows: &[&[f32]], rate_hz: f64) -> Option<LineNoise> {
    let len = rows.first()?.len();
    match of_scouts(scouts(rows, len, rate_hz).into_iter().map(|(row, samples)| &row[samples]), rate_hz) {
        Scouted::Quiet(noise) => noise,
        Scouted::Suspicious => median(shares_in(rows.iter().copied(), len, rate_hz)),
    }
}

/// Some of an epoch's usable rows, each with the samples to look at.
pub(crate) fn scouts<T: Copy>(rows: &[T], len: usize, rate_hz: f64) -> Vec<(T, Range<usize>)> {
    let samples = len / 2..len / 2 + scout_len(len, rate_hz);
    rows.iter().step_by(rows.len().div_ceil(SCOUTS).max(1)).map(|&row| (row, samples.clone())).collect()
}

pub(crate) fn scout_len(len: usize, rate_hz: f64) -> usize {
    1 << (len - len / 2).min((SCOUT_S * rate_hz) as usize).ilog2()
}

pub(crate) fn of_scouts<'a>(scouts: impl Iterator<Item = &'a [f32]>, rate_hz: f64) -> Scouted {
    let mut scouts = scouts.peekable();
    let shares = scouts.peek().map(|scout| scout.len()).map_or_else(Vec::new, |len| shares_in(scouts, len, rate_hz));
    let is_suspicious = shares.iter().flatten().any(|&share| share > NOISY_SHARE / 2.0);
    if is_suspicious { Scouted::Suspicious } else { Scouted::Quiet(median(shares)) }
}

fn median(mut shares: Vec<LineNoise>) -> Option<LineNoise> {
    let middle = shares.len().checked_sub(1)? / 2;
    Some([0, 1].map(|mains| shares.select_nth_unstable_by(middle, |a, b| a[mains].total_cmp(&b[mains])).1[mains]))
}

/// The shares in each row's first samples: the largest power of two up to `most`.
fn shares_in<'a>(rows: impl Iterator<Item = &'a [f32]>, most: usize, rate_hz: f64) -> Vec<LineNoise> {
    thread_local! {
        static PLANNER: RefCell<RealFftPlanner<f32>> = RefCell::new(RealFftPlanner::new());
    }
    let len = 1 << most.ilog2();
    let transform = PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(len));
    let (mut input, mut bins) = (transform.make_input_vec(), transform.make_output_vec());
    let mut scratch = transform.make_scratch_vec();
    let bin_at = |hertz: f64| ((hertz * len as f64 / rate_hz).round() as usize).clamp(1, len / 2);

    let shares_of = |row: &[f32]| {
        input.copy_from_slice(&row[..len]);
        transform.process_with_scratch(&mut input, &mut bins, &mut scratch).ok()?;
        // Mixing each bin with its neighbours is a Hann window.
        let power = |from: usize, to: usize| {
            let windowed =
                bins[from - 1..=to].windows(3).map(|near| (near[1] + near[1] - near[0] - near[2]).norm_sqr());
            f64::from(windowed.sum::<f32>())
        };
        let fast = power(bin_at(FAST_FROM_HZ), len / 2);
        let line = |hertz: f64| power(bin_at(hertz - LINE_HALF_WIDTH_HZ), bin_at(hertz + LINE_HALF_WIDTH_HZ)) / fast;
        (fast > 0.0).then(|| MAINS_HZ.map(line))
    };
    rows.filter_map(shares_of).collect()
}
