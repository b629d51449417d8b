//! DFA of a plain slice of numbers, with the defaults of `classic` and nothing of EEG: no labels, no unit and no rate.

use std::sync::LazyLock;

use crate::analysis::{CurveFitter, FittedCurve, Usage, classic};
use crate::engine::default_windows;
use crate::prepare::series::{Extent, SeriesBuilder};
use crate::result::Reason;
use crate::settings::{Preset, Settings};
use crate::{BackendChoice, Engine, ErrorCode, Limits, Result};

/// Values widened to float64 at a time, which stay in the first-level cache.
const BLOCK: usize = 2048;

/// How [`dfa`] and [`fluctuation`] cut and detrend a series. Start from the default, and set the fields that differ.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DfaOptions {
    /// The window sizes, in samples. If there are none: eight to the octave, from 4 to a quarter of the series.
    pub windows: Vec<u32>,
    /// The degree of the polynomial that is removed from each window, 1 to 3. The default is 1.
    pub order: u32,
    /// The share of a window that the next one covers too, from 0 to 0.95. The default is 0.
    pub overlap: f64,
    /// Whether to fit the cumulative sum of the series, as Peng does, or the series itself. The default is true.
    pub integrate: bool,
}

impl Default for DfaOptions {
    fn default() -> Self {
        Self { windows: Vec::new(), order: 1, overlap: 0.0, integrate: true }
    }
}

/// F(k): the root of the mean squared residual in windows of k samples.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fluctuation {
    /// The sizes k, rising.
    pub windows: Vec<u32>,
    /// F at each of them.
    pub values: Vec<f64>,
}

/// The scaling exponent of a series: the slope of ln F against ln k.
///
/// ```
/// let noise = eegdfa::synthetic::noise(10_000, 0.0, 1);
/// let exponent = eegdfa::dfa(&noise, &Default::default())?;
/// assert!((exponent - 0.5).abs() < 0.05);
/// # Ok::<(), eegdfa::Error>(())
/// ```
///
/// # Errors
///
/// As [`fluctuation`], and if there are fewer than three sizes or detrending leaves nothing but rounding error.
pub fn dfa<T: Copy + Into<f64>>(series: &[T], options: &DfaOptions) -> Result<f64> {
    let (windows, curve) = fitted(series, options)?;
    curve.slope.map(|slope| slope.value).map_err(|reason| match reason {
        Reason::TooFewPoints if options.windows.is_empty() => ErrorCode::TooShort
            .because(format!("an exponent needs 3 window sizes, and the series has room for {}", windows.len())),
        Reason::TooFewPoints => ErrorCode::InvalidSettings.because("an exponent needs 3 different `windows`"),
        _ => ErrorCode::InvalidInput.because("nothing but rounding error is left after detrending"),
    })
}

/// F(k) of a series, on the CPU. A value that is not finite is a gap, which no window crosses.
///
/// # Errors
///
/// If an option makes no sense, or a window does not fit the series.
pub fn fluctuation<T: Copy + Into<f64>>(series: &[T], options: &DfaOptions) -> Result<Fluctuation> {
    fitted(series, options).map(|(windows, curve)| Fluctuation { windows, values: curve.fluctuation })
}

fn fitted<T: Copy + Into<f64>>(series: &[T], options: &DfaOptions) -> Result<(Vec<u32>, FittedCurve)> {
    static ENGINE: LazyLock<Result<Engine>> = LazyLock::new(|| Engine::new(BackendChoice::Cpu));
    let settings = Settings {
        windows: options.windows.clone(),
        order: Some(options.order),
        overlap: Some(options.overlap),
        no_integrate: !options.integrate,
        ..Settings::new(Preset::Classic)
    };
    settings.check(&Limits { max_windows: usize::MAX, ..Limits::default() })?;

    let engine = ENGINE.as_ref().map_err(Clone::clone)?;
    let mut builder = SeriesBuilder::with_room(series.len());
    let mut values = Vec::with_capacity(BLOCK.min(series.len()));
    for block in series.chunks(BLOCK) {
        values.clear();
        values.extend(block.iter().map(|&value| value.into()));
        let extent = Extent::of_usable(&mut values);
        // A slice has no clock.
        builder.push(&values, extent, 0.0, f64::INFINITY);
    }
    let series = builder.finish(engine)?;
    let total = series.samples.len();
    let longest = series.runs().map(<[f32]>::len).max().unwrap_or(0);
    let sizes = match &options.windows[..] {
        [] => default_windows(classic::smallest_window(&settings), longest.min(total / classic::FEWEST_WINDOWS)),
        given => given.iter().map(|&size| size as usize).collect(),
    };
    match sizes.iter().max() {
        None => return Err(ErrorCode::TooShort.because(format!("{longest} samples without a gap are too few"))),
        Some(&size) if size > longest => return Err(CurveFitter::window_too_long(size, longest)),
        Some(_) => {}
    }
    let fitter = CurveFitter::new(sizes, classic::detrending(&settings), [0.0, f64::INFINITY], false);
    let curve = fitter.fit(series, engine, &mut Usage::default())?;
    Ok((fitter.windows(), curve))
}
