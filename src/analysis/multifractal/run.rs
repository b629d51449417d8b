//! `multifractal`, from a recording to its figures and warnings.

use super::spectrum::{Spectrum, SpectrumFitter};
use super::surrogates::Surrogates;
use crate::Result;
use crate::analysis::classic;
use crate::analysis::fit::split;
use crate::analysis::whole::{ChannelTask, WholeAnalysis, WindowRequest, WindowSums};
use crate::result::{Absent, Figures, Multifractal, MultifractalChannel, noted};
use crate::text::listed;

/// Smaller windows are often nearly straight by chance, and those would rule the negative powers.
const SMALLEST_WINDOW: usize = 16;
/// A smaller rise of h is passed over, since the sampling noise of a monofractal's flat h would raise the warning.
const NOTABLE_RISE: f64 = 0.02;
const DECADE: f64 = 10.0;

pub(super) fn analyze(whole: &mut WholeAnalysis<'_>) -> Result<Figures> {
    let settings = &whole.context.settings.clone();
    let request = WindowRequest { default_sizes: [SMALLEST_WINDOW, usize::MAX], ..classic::windows(settings) };
    let fitter = &SpectrumFitter::new(whole.curve_fitter(request, &Vec::from_iter(whole.lengths()))?, &settings.q);
    let figures = |name: &str, index, sums: WindowSums| channel(name, index, &sums, fitter, settings.curves);
    let (channels, excluded) = if settings.surrogate {
        whole.each_channel(|ChannelTask { name, index, series, engine, usage }| {
            let surrogates = Surrogates::of(&series, fitter, settings, engine, usage)?;
            let mut own = figures(name, index, fitter.curve.sums(series, engine, usage)?);
            let compared = own.width.ok_or_else(|| own.absent["width"]).and_then(|width| surrogates.against(width));
            own.surrogate = noted(&mut own.absent, "surrogate", compared);
            Ok(own)
        })?
    } else {
        whole.each_channels_sums(&fitter.curve, figures)?
    };
    warn(whole, fitter, &channels);
    Ok(Figures::Multifractal(Multifractal { windows: fitter.curve.windows(), q: fitter.q.clone(), channels, excluded }))
}

fn channel(
    name: &str,
    index: u32,
    sums: &WindowSums,
    fitter: &SpectrumFitter,
    wants_curves: bool,
) -> MultifractalChannel {
    let logs = fitter.logs(sums);
    let mut absent = Absent::new();
    let (fluctuation, slope) = logs.classic();
    let (alpha, alpha_fit) = split(noted(&mut absent, "alpha", slope));
    let h = logs.h();
    let spectrum = h.clone().and_then(|h| Spectrum::of(&fitter.q, &h));
    if let Err(reason) = spectrum {
        absent.extend(["singularity", "dimension", "width"].map(|name| (name.to_owned(), reason)));
    }
    let width = spectrum.as_ref().ok().map(|spectrum| spectrum.width);
    let (singularity, dimension) =
        spectrum.map(|spectrum| (spectrum.singularity, spectrum.dimension)).unwrap_or_default();
    MultifractalChannel {
        name: name.to_owned(),
        index,
        h: noted(&mut absent, "h", h).unwrap_or_default(),
        singularity,
        dimension,
        width,
        alpha,
        alpha_fit,
        fluctuation,
        fluctuation_by_q: fitter.q.iter().filter(|_| wants_curves).map(|&q| logs.curve(q)).collect(),
        flat_windows: logs.flat_windows as u64,
        surrogate: None,
        absent,
    }
}

fn warn(whole: &mut WholeAnalysis<'_>, fitter: &SpectrumFitter, channels: &[MultifractalChannel]) {
    whole.warn_of_fits(&fitter.curve, channels.iter().map(|one| (&one.name, one.alpha, one.fluctuation.len())));
    let [smallest, largest] = fitter.curve.fitted_sizes();
    if largest < DECADE * smallest {
        let message = format!("the fit spans windows of {smallest} to {largest} samples, which is under a decade");
        whole.context.warn("narrow_fit", message);
    }
    let with_flat =
        channels.iter().filter(|one| one.flat_windows > 0).map(|one| format!("{} ({})", one.name, one.flat_windows));
    let rising = channels.iter().filter(|one| largest_rise(&one.h) > NOTABLE_RISE).map(|one| one.name.clone());
    for (code, names, message) in [
        (
            "flat_windows",
            Vec::from_iter(with_flat),
            "flat windows are left out, and those beside them can still widen the spectrum",
        ),
        (
            "h_rises",
            Vec::from_iter(rising),
            "the exponent h rises with q, which no scaling series does, so the spectrum folds",
        ),
    ] {
        if !names.is_empty() {
            whole.context.warn(code, format!("{message}: {}", listed(&names)));
        }
    }
}

/// From any value to a later one.
fn largest_rise(values: &[f64]) -> f64 {
    let rises = values.iter().scan(f64::INFINITY, |lowest, &value| {
        *lowest = value.min(*lowest);
        Some(value - *lowest)
    });
    rises.fold(0.0, f64::max)
}
