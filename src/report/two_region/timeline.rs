//! The indices over time, beneath the sleep stages and the artefacts.

use crate::analysis::symbol;
use crate::prepare::timeline::stage_periods;
use crate::recording::{Header, Stage};
use crate::report::page::Figure;
use crate::report::plot::{Axis, Ink, Plot, Stroke, Swatch};
use crate::report::recording::duration;
use crate::result::{Epoch, Indices, TwoRegion};
use crate::statistics::quantile;

/// The indices that get a panel.
const SHOWN: [&str; 7] = ["mean_alpha1", "mean_alpha2", "eta", "nu", "r", "s", "t"];
/// From the top down, as in a hypnogram.
const STAGES: [Stage; 6] = [Stage::Wake, Stage::Rem, Stage::N1, Stage::N2, Stage::N3, Stage::N4];
/// More epochs than this are pooled into as many steps, so that a step is still about a pixel wide on a phone.
const MOST_STEPS: usize = 240;
/// With more epochs, their marks would overlap on a phone.
const MOST_MARKED: usize = 60;
/// Low, so that all the panels fit on about one screen.
const PANEL_HEIGHT: f64 = 112.0;
const CLEAN: Ink = Ink::category(0);
const FLAGGED: Ink = Ink::category(1).crossed();
/// A point that breaks a line.
const GAP: [f64; 2] = [f64::NAN; 2];

struct Timeline<'a> {
    epochs: &'a [Epoch],
    /// Runs without a gap, each in steps of one or more epochs.
    runs: Vec<Vec<&'a [Epoch]>>,
    per_step: usize,
    epoch_s: f64,
    /// Seconds in the axis's unit.
    unit_s: f64,
    axis: Axis,
    /// Flagged epochs stay out of the line unless there are no others, as in the summary.
    uses_flagged: bool,
}

pub(super) fn figure(figures: &TwoRegion, epoch_s: f64, header: &Header, typical: Option<&Epoch>) -> Option<Figure> {
    let timeline = Timeline::new(&figures.epochs, epoch_s)?;
    let present = Indices::NAMES.iter().zip(figures.summary.indices.values()).enumerate();
    let shown = present.filter(|(_, (name, value))| SHOWN.contains(name) && value.is_ok()).map(|(place, _)| place);
    let shown: Vec<usize> = shown.collect();
    let last = *shown.last()?;
    let has_flags = figures.summary.flagged_epochs > 0;
    let is_pooled = timeline.per_step > 1;

    let draw = |width: f64| {
        let above =
            timeline.stages(header, width).into_iter().chain((has_flags && is_pooled).then(|| timeline.flags(width)));
        let mut svg = String::from_iter(above.map(|plot| plot.without_x_labels().finish()));
        for &place in &shown {
            let mut plot = timeline.index(place, width);
            if let Some(time) = typical.map(|epoch| timeline.middle(std::slice::from_ref(epoch))) {
                plot.line(Stroke::Dotted, Ink::DARK, plot.y.ends.map(|y| [time, y]));
            }
            svg += &if place == last { plot } else { plot.without_x_labels() }.finish();
        }
        svg
    };
    let mut figure = Figure::spanning("The indices over time", draw);
    figure = match (is_pooled, timeline.uses_flagged) {
        (true, _) => figure
            .key(
                Swatch::Line(Stroke::Solid),
                CLEAN,
                &format!("median of {}", duration(timeline.per_step as f64 * epoch_s)),
            )
            .key(Swatch::Shade, CLEAN, "its quartiles"),
        (false, true) => figure,
        (false, false) => figure.key(Swatch::MarkedLine(Stroke::Solid), CLEAN, "an epoch"),
    };
    if has_flags && !is_pooled {
        figure = figure.key(Swatch::Mark, FLAGGED, "flagged as artefact");
    }
    if has_flags && is_pooled && !timeline.uses_flagged {
        figure = figure.caption("Flagged epochs are counted at the top, and left out of the medians.");
    }
    Some(figure.key(Swatch::Line(Stroke::Dotted), Ink::DARK, "the epoch shown above"))
}

impl<'a> Timeline<'a> {
    fn new(epochs: &'a [Epoch], epoch_s: f64) -> Option<Self> {
        let ends = [epochs.first()?.start_s, epochs.last()?.start_s + epoch_s];
        // Seconds up to ten minutes, and minutes up to four hours, so that ticks have three digits at most.
        let (unit, unit_s) = match ends[1] - ends[0] {
            ..600.0 => ("s", 1.0),
            ..14_400.0 => ("min", 60.0),
            _ => ("h", 3600.0),
        };
        let per_step = epochs.len().div_ceil(MOST_STEPS);
        // A gap that is shorter than a step does not show. The hundredth of an epoch allows for rounding.
        let runs = epochs.chunk_by(|a, b| b.start_s - a.start_s < (per_step as f64 + 0.01) * epoch_s);
        Some(Self {
            epochs,
            runs: runs.map(|run| run.chunks(per_step).collect()).collect(),
            per_step,
            epoch_s,
            unit_s,
            axis: Axis::between(format!("Time from the start of the recording ({unit})"), ends.map(|end| end / unit_s)),
            uses_flagged: epochs.iter().all(|epoch| !epoch.flags.is_empty() || epoch.indices.mean_alpha1.is_none()),
        })
    }

    fn sides(&self, step: &[Epoch]) -> [f64; 2] {
        [step[0].start_s, step[step.len() - 1].start_s + self.epoch_s].map(|time| time / self.unit_s)
    }

    fn middle(&self, step: &[Epoch]) -> f64 {
        self.sides(step).iter().sum::<f64>() / 2.0
    }

    fn panel(&self, width: f64, y: Axis) -> Plot {
        Plot::sized([width, PANEL_HEIGHT], self.axis.clone(), y)
    }

    fn stages(&self, header: &Header, width: f64) -> Option<Plot> {
        let [from, to] = self.axis.ends.map(|end| end * self.unit_s);
        let mut periods = stage_periods(header);
        periods.retain(|&(_, start_s, end_s)| start_s < to && end_s > from);
        let has_n4 = periods.iter().any(|&(stage, ..)| stage == Stage::N4);
        let rows = STAGES.iter().filter(|&&stage| has_n4 || stage != Stage::N4).map(Stage::to_string);
        // A little taller than the other panels, to fit the names of six stages.
        let mut plot = Plot::sized([width, PANEL_HEIGHT + 14.0], self.axis.clone(), Axis::rows("Stage", rows, 0.6));
        let mut points = Vec::new();
        let mut scored_until = f64::MIN;
        for &(stage, start_s, end_s) in &periods {
            let row = STAGES.iter().position(|&known| known == stage).map_or(f64::NAN, |row| -(row as f64));
            // The line breaks where more than a second is unscored.
            points.extend((start_s > scored_until + 1.0).then_some(GAP));
            points.extend([start_s, end_s].map(|time| [time.clamp(from, to) / self.unit_s, row]));
            scored_until = end_s;
        }
        plot.line(Stroke::Solid, Ink::DARK, points);
        (!periods.is_empty()).then_some(plot)
    }

    fn flags(&self, width: f64) -> Plot {
        let mut plot = self.panel(width, Axis::between("Flagged, %", [0.0, 105.0]));
        for step in self.runs.iter().flatten() {
            let flagged = step.iter().filter(|epoch| !epoch.flags.is_empty()).count();
            if flagged > 0 {
                plot.bar(FLAGGED, self.sides(step), [0.0, 100.0 * flagged as f64 / step.len() as f64]);
            }
        }
        plot
    }

    fn index(&self, place: usize, width: f64) -> Plot {
        let value = |epoch: &Epoch| epoch.indices.values()[place].ok();
        let quartiles = |step: &&[Epoch]| {
            let used = step.iter().filter(|epoch| self.uses_flagged || epoch.flags.is_empty());
            let mut values = Vec::from_iter(used.filter_map(value));
            values.sort_unstable_by(f64::total_cmp);
            (!values.is_empty()).then(|| [0.25, 0.5, 0.75].map(|share| [self.middle(step), quantile(&values, share)]))
        };
        let steps: Vec<_> = self.runs.iter().flat_map(|run| run.iter().map(quartiles).chain([None])).collect();
        let singly_flagged = self.epochs.chunks(1).filter(|step| self.per_step == 1 && !step[0].flags.is_empty());
        let flagged =
            Vec::from_iter(singly_flagged.clone().filter_map(|step| Some([self.middle(step), value(&step[0])?])));

        let heights = steps.iter().flatten().flatten().chain(&flagged).map(|point| point[1]);
        let mut y = Axis::linear(symbol(Indices::NAMES[place]), heights);
        // The axis is padded a second time: a panel is low, so a mark needs a larger share of it.
        y.ends = Axis::linear("", y.ends).ends;
        let mut plot = self.panel(width, y);
        plot.shade_columns(FLAGGED, singly_flagged.map(|step| self.sides(step)));
        for piece in steps.split(Option::is_none).map(|piece| Vec::from_iter(piece.iter().flatten())) {
            let medians = Vec::from_iter(piece.iter().map(|quartiles| quartiles[1]));
            if self.per_step > 1 {
                plot.shade(CLEAN, piece.iter().map(|step| step[0]).chain(piece.iter().rev().map(|step| step[2])));
            }
            match medians.len() {
                _ if self.uses_flagged && self.per_step == 1 => plot.line(Stroke::Thin, FLAGGED, medians),
                _ if self.epochs.len() <= MOST_MARKED => plot.marked_line(Stroke::Solid, CLEAN, &medians),
                1 => plot.beads(CLEAN, medians),
                _ => plot.line(Stroke::Solid, CLEAN, medians),
            }
        }
        flagged.into_iter().for_each(|point| plot.mark(FLAGGED, point));
        plot
    }
}
