//! An epoch's samples as they were analysed: resampled, referenced, and without their mean.

use crate::Result;
use crate::prepare::epochs::EpochLoader;
use crate::prepare::selection::select;
use crate::prepare::timeline::stretches;
use crate::report::markup::{Tag, shortened};
use crate::report::page::Figure;
use crate::report::plot::{Axis, Ink, Plot, Stroke, WIDTH, round_step};
use crate::report::recording::{Subject, unit};
use crate::result::{Analysis, Epoch};
use crate::statistics::{mean, median};
use crate::text::trimmed;

const MOST_TRACES: usize = 21;
const ROW_HEIGHT: f64 = 22.0;
/// The rows lie this many of a typical channel's standard deviations apart.
const SPACING_IN_SD: f64 = 6.0;
/// A rhythm can be made out at these lengths, on a desk and on a phone.
const LONGEST_S: [f64; 2] = [10.0, 3.0];

struct Trace<'a> {
    index: usize,
    name: &'a str,
    values: Vec<f64>,
}

/// `analysis` is that of this epoch alone.
pub(super) fn figure(subject: &Subject<'_>, analysis: &Analysis, epoch: &Epoch) -> Result<Option<Figure>> {
    let all = load(subject, analysis)?;
    let shown = all.len().min(MOST_TRACES);
    let traces = Vec::from_iter((0..shown).map(|nth| &all[nth * all.len() / shown]));
    let deviation = |trace: &&Trace<'_>| mean(&Vec::from_iter(trace.values.iter().map(|value| value * value))).sqrt();
    let Some(deviation) = median(traces.iter().map(deviation)) else { return Ok(None) };
    let (spacing, rate_hz) = (round_step(SPACING_IN_SD * deviation), analysis.source.analysis_rate_hz);
    let spacing_text = format!("{} {}", spacing as f32, unit(&analysis.source.unit));

    let draw = |width: f64| {
        let seconds = LONGEST_S[usize::from(width <= WIDTH)].min(traces[0].values.len() as f64 / rate_hz);
        let x = Axis::between("Time (s)", [epoch.start_s, epoch.start_s + seconds]);
        let y = Axis::rows("", traces.iter().map(|trace| shortened(trace.name, 12)), 1.0);
        let mut plot = Plot::sized([width, 44.0 + (ROW_HEIGHT * (shown + 1) as f64).max(150.0)], x, y);
        for (row, trace) in traces.iter().enumerate() {
            let point =
                |(nth, value): (usize, &f64)| [epoch.start_s + nth as f64 / rate_hz, value / spacing - row as f64];
            let points = trace.values.iter().enumerate().take((seconds * rate_hz) as usize + 1).map(point);
            plot.tagged(&Tag::new(trace.index, trace.name), "", |plot| {
                plot.dense_line(Stroke::Thin, Ink::DARK, points)
            });
        }
        let (right, bottom) = (epoch.start_s + seconds * (1.0 - 8.0 / width), 0.15 - shown as f64);
        plot.line(Stroke::Solid, Ink::category(1), [[right, bottom], [right, bottom + 1.0]]);
        plot.label(Ink::category(1), [right, bottom + 0.25], &spacing_text);
        plot.finish()
    };
    let which =
        if shown < all.len() { format!("{shown} of {} channels", all.len()) } else { "The channels".to_owned() };
    let caption = format!(
        "{which} as analysed: at {} Hz, in the reference above, and without their mean. Rows are {spacing_text} apart, \
         with positive up.",
        trimmed(rate_hz)
    );
    Ok(Some(Figure::spanning("Traces", draw).caption(caption)))
}

fn load<'a>(subject: &Subject<'a>, analysis: &Analysis) -> Result<Vec<Trace<'a>>> {
    let (header, settings, source) = (subject.recording.header(), &analysis.settings, &analysis.source);
    let rules = settings.preset.description().channel_rules(settings);
    let mut selection = select(header, subject.settings, rules)?;
    selection.chosen.retain(|&index| analysis.left_out.iter().all(|signal| signal.index as usize != index));
    let len = (settings.epoch_s.unwrap_or_default() * source.rate_hz).round() as u64;
    let main = selection.chosen.iter().find(|&&index| header.channels[index].rate_hz == source.rate_hz);
    let stretch =
        main.and_then(|&main| stretches(header, main, settings).into_iter().find(|stretch| stretch.len() >= len));
    let Some(stretch) = stretch else { return Ok(Vec::new()) };

    let rates_hz = [source.rate_hz, source.analysis_rate_hz];
    let loader = EpochLoader::new(header, &selection, len as usize, rates_hz, settings.notch_hz)?;
    let prepared = loader.load(subject.recording, &[stretch.part(0..len, source.rate_hz)])?;
    let rows = selection.chosen.iter().zip(prepared.epochs.iter().flat_map(|epoch| &epoch.rows));
    let traces = rows.filter_map(|(&index, row)| {
        let (range, scaling) = row.clone().ok()?;
        let mut values = Vec::from_iter(prepared.samples[range].iter().map(|&value| scaling.unit * f64::from(value)));
        let centre = mean(&values);
        values.iter_mut().for_each(|value| *value -= centre);
        Some(Trace { index, name: &header.channels[index].name, values })
    });
    Ok(traces.collect())
}
