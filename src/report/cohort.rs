//! The report of a cohort (Hwa and Ferree 2002, figure 10; Ferree and Hwa 2005, figures 1 and 5; Pan et al. 2004).

use std::collections::BTreeMap;

use super::markup::Tag;
use super::page::{Figure, Page};
use super::plot::{Axis, Histogram, Ink, Plot, Stroke, Swatch};
use super::recording::{subtitle, unit};
use crate::analysis::description::FittedSeries;
use crate::analysis::{measure_named, symbol};
use crate::cohort::{Cohort, Discriminant, GroupCurve, Sample, Side, roc, tables, warnings};
use crate::output::scores::plane;
use crate::result::Pair;

/// Controls are open and cases filled, as in the papers.
const INKS: [Ink; 2] = [Ink::category(0).open(), Ink::category(1)];
const STROKES: [Stroke; 3] = [Stroke::Solid, Stroke::Dashed, Stroke::Dotted];
/// A ROC curve has a mark at no more than this many of its corners, evenly spread, so that marks do not hide the line.
const MOST_MARKED: usize = 40;

struct Drawing<'a> {
    cohort: &'a Cohort,
    /// A key for each subject.
    keys: &'a BTreeMap<&'a str, usize>,
}

/// There is a cohort for each band, and at least one.
pub(crate) fn page(cohorts: &[Cohort]) -> String {
    let first = &cohorts[0];
    let subjects = cohorts.iter().flat_map(|cohort| &cohort.samples).map(|sample| &*sample.subject);
    let keys: BTreeMap<&str, usize> = subjects.zip(0..).collect();
    let mut page = Page::new(&format!("{} against {}", first.case.label, first.control.label), &subtitle(first.preset));
    page.warnings(&warnings(cohorts));
    let is_shared = |fact: &(String, String)| cohorts.iter().all(|cohort| facts(cohort).contains(fact));
    page.settings(facts(first).iter().filter(|fact| is_shared(fact)).map(|(name, fact)| (name.as_str(), fact.clone())));
    page.picker("subject", keys.iter().map(|(&subject, key)| (key, subject)));
    for (nth, cohort) in cohorts.iter().enumerate() {
        draw(&mut page, &Drawing { cohort, keys: &keys }, nth == 0);
    }
    page.finish()
}

fn draw(page: &mut Page, drawing: &Drawing<'_>, is_first: bool) {
    let cohort = drawing.cohort;
    let titled = |title: &str| cohort.band.map_or(title.to_owned(), |band| format!("{band}: {title}"));
    let mut tables = tables::tables(cohort).into_iter();
    if let Some(first) = tables.next() {
        if is_first {
            page.heading(&titled(&first.title))
        } else {
            page.section(&titled(&first.title))
        }
        tables::overview(cohort).iter().chain([&first.note]).for_each(|line| page.paragraph(line));
        page.table(&first.grid);
    }

    for table in tables {
        page.section(&titled(&table.title));
        page.paragraph(&table.note);
        page.table(&table.grid);
    }

    let measures = match cohort.preset.has_epochs() {
        true => vec!["r", "s", "t"],
        false => cohort.measures.iter().map(|comparison| &*comparison.measure).collect(),
    };
    if !cohort.discriminants.is_empty() {
        page.section("The groups in each plane");
        page.paragraph("The lines and the wedge are fitted to the subjects shown, so they look better here than on subjects who were held out.");
        let planes = cohort.discriminants.iter().rev().filter_map(|line| drawing.plane(line.pair, line.fit));
        page.figures(planes.chain(drawing.held_out_roc()).chain(drawing.measures_roc(&measures)));
    }
    page.section(&titled("Distributions"));
    let last = (!cohort.preset.has_epochs()).then(|| drawing.measures_roc(&measures)).flatten();
    page.figures(measures.iter().filter_map(|measure| drawing.histogram(measure)).chain(last));
    let description = cohort.preset.description();
    if !description.has_epochs() && description.series().next().is_none() {
        return;
    }
    page.section(&titled("Group-average F(k)"));
    page.paragraph(match cohort.curves.is_empty() {
        true => "There is none, since not every subject's result holds F(k). Results from eegdfa analyze --curves do.",
        false => {
            "Geometric means over channels, recordings and subjects, with one standard deviation over subjects shaded."
        }
    });
    page.figures(cohort.curves.iter().map(|curve| drawing.fluctuation(curve)));
}

/// The conditions that say anything, for both groups where they differ.
fn facts(cohort: &Cohort) -> Vec<(String, String)> {
    let fact = |(name, mut title): (&str, String)| {
        let [control, case] = Side::BOTH.map(|side| cohort.group(side).conditions.in_words(name));
        if let Some(first) = title.get_mut(..1) {
            first.make_ascii_uppercase();
        }
        match control == case {
            true if matches!(&*control, "none" | "off" | "the default") && name != "reference" => None,
            true => Some((title, control)),
            false => Some((title, format!("{}: {control}; {}: {case}", cohort.control.label, cohort.case.label))),
        }
    };
    cohort.control.conditions.titles().filter_map(fact).collect()
}

impl Drawing<'_> {
    fn tag(&self, sample: &Sample, measures: &[&str]) -> Tag {
        let figures = measures
            .iter()
            .filter_map(|name| Some(format!("{} {}", symbol(name), measure_named(name)?.written(sample.value(name)?))));
        let group = &self.cohort.group(sample.group).label;
        let figures = Vec::from_iter(figures).join(", ");
        Tag::new(self.keys[&*sample.subject], format!("{} ({group}): {figures}", sample.subject))
    }

    fn with_groups(&self, figure: Figure, swatch: Swatch) -> Figure {
        Side::BOTH
            .into_iter()
            .fold(figure, |figure, side| figure.key(swatch, INKS[side as usize], &self.cohort.group(side).label))
    }

    /// Each group's values, if both have any.
    fn split(&self, values: impl Iterator<Item = Option<f64>>) -> Option<[Vec<f64>; 2]> {
        let mut groups = [Vec::new(), Vec::new()];
        self.cohort.samples.iter().zip(values).for_each(|(sample, value)| groups[sample.group as usize].extend(value));
        groups.iter().all(|values| !values.is_empty()).then_some(groups)
    }

    fn values(&self, measure: &str) -> Option<[Vec<f64>; 2]> {
        self.split(self.cohort.samples.iter().map(|sample| sample.value(measure)))
    }

    fn plane(&self, pair: Pair, line: Option<Discriminant>) -> Option<Figure> {
        let placed =
            Vec::from_iter(self.cohort.samples.iter().filter_map(|sample| Some((sample, sample.point(pair)?))));
        let wedge = self.cohort.wedge.as_ref().filter(|wedge| wedge.pair == pair).and_then(|wedge| wedge.fit);
        let symbols = pair.measures().map(symbol);
        let [x, y] = [0, 1].map(|axis| {
            Axis::linear(symbols[axis], placed.iter().map(|(_, point)| point[axis]).chain(wedge.map(|_| 0.0)))
        });
        let mut plot = Plot::new(x, y);
        if let Some(wedge) = wedge {
            let [low, high] = wedge.slopes.map(|slope| [plot.x.ends[1], slope * plot.x.ends[1]]);
            plot.shade(INKS[0], [low, [0.0; 2], high]);
            plot.line(Stroke::Thin, INKS[0], [low, [0.0; 2], high]);
        }
        if let Some(line) = line {
            plot.line(Stroke::Dashed, Ink::DARK, separatrix(line, [plot.x.ends, plot.y.ends]));
        }
        for both in placed.chunk_by(|a, b| a.0.subject == b.0.subject).filter(|samples| samples.len() > 1) {
            plot.line(Stroke::Thin, Ink::PALE, both.iter().map(|&(_, point)| point));
        }
        for &(sample, point) in &placed {
            plot.tagged_mark(INKS[sample.group as usize], point, &self.tag(sample, &pair.measures()));
        }
        let mut figure = self
            .with_groups(Figure::new(format!("{} against {}", symbols[1], symbols[0]), plot.finish()), Swatch::Mark);
        for (is_drawn, swatch, ink, meaning) in [
            (line.is_some(), Swatch::Line(Stroke::Dashed), Ink::DARK, "separatrix"),
            (wedge.is_some(), Swatch::Shade, INKS[0], "wedge"),
            (self.cohort.paired_subjects > 0, Swatch::Line(Stroke::Thin), Ink::PALE, "one subject"),
        ] {
            figure = if is_drawn { figure.key(swatch, ink, meaning) } else { figure };
        }
        (!placed.is_empty()).then_some(figure)
    }

    fn histogram(&self, measure: &str) -> Option<Figure> {
        let groups = Vec::from_iter(INKS.into_iter().zip(self.values(measure)?));
        let mut histogram = Histogram::new(symbol(measure), "Subjects", &groups);
        for (sample, value) in self.cohort.samples.iter().filter_map(|sample| Some((sample, sample.value(measure)?))) {
            histogram.rug(sample.group as usize, INKS[sample.group as usize], value, &self.tag(sample, &[measure]));
        }
        let caption = format!("In each bin of {}, the groups' bars stand side by side.", histogram.bin_width as f32);
        let figure = Figure::new(format!("Histogram of {}", symbol(measure)), histogram.plot.finish());
        Some(self.with_groups(figure, Swatch::Bar).caption(caption))
    }

    fn held_out_roc(&self) -> Option<Figure> {
        let lines = self.cohort.discriminants.iter().map(|line| (plane(line.pair), &line.held_out));
        let all = lines.chain(self.cohort.wedge.iter().map(|wedge| ("wedge".to_owned(), &wedge.held_out)));
        let curves = all.filter_map(|(name, held_out)| {
            let held_out = held_out.as_ref()?;
            Some((name, held_out.auc, self.split(held_out.scores.iter().copied())?))
        });
        Some(
            self.roc("ROC of held-out subjects", curves.collect())?
                .caption("Each subject is scored by a fit to the others."),
        )
    }

    fn measures_roc(&self, measures: &[&str]) -> Option<Figure> {
        let compared = self.cohort.measures.iter().filter(|comparison| measures.contains(&&*comparison.measure));
        let curves =
            compared.filter_map(|one| Some((symbol(&one.measure).to_owned(), one.auc?, self.values(&one.measure)?)));
        let caption = format!(
            "A high value counts as {0}, so a curve below the diagonal says that {0} lies lower.",
            self.cohort.case.label
        );
        Some(self.roc("ROC of single indices", curves.collect())?.caption(caption))
    }

    fn roc(&self, title: &str, curves: Vec<(String, f64, [Vec<f64>; 2])>) -> Option<Figure> {
        let x = Axis::linear(format!("1 − specificity ({})", self.cohort.control.label), [0.0, 1.0]);
        let mut plot = Plot::new(x, Axis::linear(format!("Sensitivity ({})", self.cohort.case.label), [0.0, 1.0]));
        plot.line(Stroke::Thin, Ink::PALE, [[0.0; 2], [1.0; 2]]);
        let style = |nth: usize| (STROKES[nth % STROKES.len()], Ink::category(nth).open());
        for (nth, (_, _, [controls, cases])) in curves.iter().enumerate() {
            let (stroke, ink) = style(nth);
            let points = roc(controls, cases);
            plot.line(stroke, ink, points.iter().copied());
            points.iter().step_by(points.len().div_ceil(MOST_MARKED)).for_each(|&point| plot.mark(ink, point));
        }
        let keyed = |figure: Figure, (nth, (name, auc, _)): (usize, &(String, f64, _))| {
            figure.key(Swatch::MarkedLine(style(nth).0), style(nth).1, &format!("{name}: AUC {auc:.2}"))
        };
        (!curves.is_empty()).then(|| curves.iter().enumerate().fold(Figure::new(title, plot.finish()), keyed))
    }

    fn fluctuation(&self, curve: &GroupCurve) -> Figure {
        let [control, case] = [&curve.control, &curve.case].map(|mean| {
            let points = || curve.windows_s.iter().zip(&mean.fluctuation).zip(&mean.ln_sd);
            [-1.0, 0.0, 1.0].map(|sds: f64| Vec::from_iter(points().map(|((&x, y), sd)| [x, y * (sds * sd).exp()])))
        });
        let description = self.cohort.preset.description();
        let is_integrated =
            !description.has_epochs() && self.cohort.control.conditions.in_words("no_integrate") != "on";
        let series = description.series().find(|series| series.name == curve.series).unwrap_or(FittedSeries::SIGNAL);
        let of = series.full_title;
        let unit = series.fluctuation_unit(unit(&curve.unit), is_integrated);
        let heights = control.iter().chain(&case).flatten().map(|point| point[1]);
        let mut plot = Plot::new(
            Axis::log("Window (s)", curve.windows_s.iter().copied()),
            Axis::log(format!("F(k) ({unit})"), heights),
        );
        let mut keys = Vec::new();
        for (side, [low, mean, high]) in Side::BOTH.into_iter().zip([control, case]) {
            let stroke = STROKES[side as usize];
            let ink = INKS[side as usize];
            plot.shade(ink, low.into_iter().chain(high.into_iter().rev()));
            plot.line(stroke, ink, mean);
            keys.push((Swatch::Line(stroke), ink, &self.cohort.group(side).label));
        }
        let figure = Figure::new(format!("Mean F(k) of {of}"), plot.finish());
        keys.into_iter().fold(figure, |figure, (swatch, ink, label)| figure.key(swatch, ink, label))
    }
}

/// Two points of zero score, at the ends of the axis along which the line runs more nearly.
fn separatrix(Discriminant { weights, offset }: Discriminant, ends: [[f64; 2]; 2]) -> [[f64; 2]; 2] {
    let change = |axis: usize| (weights[axis] * (ends[axis][1] - ends[axis][0])).abs();
    match change(0) < change(1) {
        true => ends[0].map(|x| [x, -(offset + weights[0] * x) / weights[1]]),
        false => ends[1].map(|y| [-(offset + weights[1] * y) / weights[0], y]),
    }
}
