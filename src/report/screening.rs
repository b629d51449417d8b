//! The report of a screening: what was found, what failed, and which recordings stand out.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::markup::{Tag, shortened};
use super::page::{Figure, Page};
use super::plot::{Axis, Histogram, Ink, Plot, Stroke, Swatch};
use super::recording::{duration, options, subtitle};
use crate::analysis::description::Measure;
use crate::screen::{Output, Screened};
use crate::statistics::quantile;
use crate::table::Grid;
use crate::table::Level;
use crate::text::counted;
use crate::{Result, Warning};

/// Tukey's fences lie this many interquartile ranges beyond the quartiles.
const FENCE: f64 = 1.5;
/// The axis ends this many interquartile ranges beyond the quartiles. A round figure: going on to a value farther out
/// would squeeze the rest into one bar.
const AXIS_REACH: f64 = 5.0;
/// With fewer values, the quartiles are interpolated from the extremes themselves.
const FEWEST_FOR_FENCES: usize = 5;
/// In a larger archive only the outliers that are named have a mark each, which keeps the page small. A round figure.
const MOST_MARKED: usize = 300;
/// The outliers that are named in a figure. More labels would cover its bars.
const MOST_LABELLED: usize = 4;
/// Of the outliers of one index, or the failures of one cause: about a screenful.
const MOST_LISTED: usize = 25;
const USUAL: Ink = Ink::category(0);
const OUTLYING: Ink = Ink::category(1);

/// What the page needs of an archive, gathered one recording at a time.
#[derive(Default)]
struct Archive {
    /// Of the recordings that have a result.
    paths: Vec<String>,
    seconds: f64,
    indices: Vec<MeasureValues>,
    failures: BTreeMap<String, Occurrences>,
    warnings: BTreeMap<String, Occurrences>,
}

/// One measure's values over the archive.
struct MeasureValues {
    measure: &'static Measure,
    /// Each value with its recording's place in [`Archive::paths`], in rising order.
    values: Vec<(f64, usize)>,
}

#[derive(Default)]
struct Occurrences {
    count: usize,
    /// The first few paths and messages.
    examples: Vec<[String; 2]>,
}

impl Occurrences {
    fn add(&mut self, path: &str, message: &str) {
        self.count += 1;
        self.examples.extend((self.count <= MOST_LISTED).then(|| [path, message].map(str::to_owned)));
    }
}

/// The page, and the warnings on it.
pub(crate) fn page(name: &str, output: &Output) -> Result<(String, Vec<Warning>)> {
    let archive = Archive::read(output)?;
    let unfinished = Warning::new("unfinished_screening", "the screening is unfinished, so recordings may be missing");
    let warnings =
        Vec::from_iter((!output.is_complete()).then_some(unfinished).into_iter().chain(output.age_warning()?));
    let mut page = Page::new(&format!("Screening results: {name}"), &subtitle(output.settings().preset));
    let in_brief = archive.warnings.iter().map(|(code, found)| {
        let [path, message] = &found.examples[0];
        Warning::new(code, format!("{}, such as {path}: {message}", counted(found.count, "recording")))
    });
    page.warnings(&Vec::from_iter(warnings.iter().cloned().chain(in_brief)));
    page.settings([("Options", options(output.settings()))]);
    archive.counts(&mut page);
    archive.distributions(&mut page);
    archive.list_failures(&mut page);
    Ok((page.finish(), warnings))
}

impl Archive {
    fn read(output: &Output) -> Result<Self> {
        let indices = output.settings().measures().map(|measure| MeasureValues { measure, values: Vec::new() });
        let mut archive = Self { indices: indices.collect(), ..Self::default() };
        for screened in output.recordings()? {
            let Screened { path, outcome } = screened?;
            let analysis = match outcome {
                Ok(analysis) => analysis,
                Err(error) => {
                    archive.failures.entry(error.code.name().replace('_', " ")).or_default().add(&path, &error.message);
                    continue;
                }
            };
            for (code, message) in BTreeMap::from_iter(analysis.warnings.iter().map(|one| (&one.code, &one.message))) {
                archive.warnings.entry(code.clone()).or_default().add(&path, message);
            }
            for row in analysis.rows(Level::Recording) {
                for index in &mut archive.indices {
                    index.values.extend(row.value(index.measure.name).map(|value| (value, archive.paths.len())));
                }
            }
            archive.seconds += analysis.source.duration_s;
            archive.paths.push(path);
        }
        archive.indices.retain(|index| !index.values.is_empty());
        archive.indices.iter_mut().for_each(|index| index.values.sort_by(|a, b| a.0.total_cmp(&b.0)));
        Ok(archive)
    }

    fn counts(&self, page: &mut Page) {
        let analysed = self.paths.len();
        let failed = self.failures.values().map(|found| found.count).sum::<usize>();
        page.heading("Counts");
        let inputs = counted(analysed + failed, "input");
        let signal = duration(self.seconds);
        page.paragraph(&format!("{inputs}: {analysed} analysed, with {signal} of signal, and {failed} failed."));
        let mut grid = Grid::new(["Index", ">Recordings", ">Median", ">Quartiles", ">Outliers"]);
        for index in &self.indices {
            let [q1, median, q3] = index.quartiles().map(|value| index.measure.written(value));
            let outliers = index.outliers().len().to_string();
            grid.push([
                index.measure.symbol,
                &index.values.len().to_string(),
                &median,
                &format!("{q1} to {q3}"),
                &outliers,
            ]);
        }
        page.table(&grid);
        page.figures(
            [("Failures by cause", &self.failures), ("Warnings by kind", &self.warnings)]
                .into_iter()
                .filter_map(|(title, all)| bars(title, all)),
        );
    }

    fn distributions(&self, page: &mut Page) {
        if self.indices.is_empty() {
            return;
        }
        let mut outlying: BTreeMap<usize, Vec<String>> = BTreeMap::new();
        for index in &self.indices {
            for (value, recording) in index.outliers().into_iter().take(MOST_LISTED) {
                outlying.entry(recording).or_default().push(format!(
                    "{} {}",
                    index.measure.symbol,
                    index.measure.written(value)
                ));
            }
        }
        let is_marked = |recording: usize| self.paths.len() <= MOST_MARKED || outlying.contains_key(&recording);
        let marked = self.paths.iter().map(String::as_str).enumerate().filter(|&(recording, _)| is_marked(recording));
        page.picker("recording", marked);
        page.section("Distributions");
        page.paragraph(
            "An outlier lies more than 1.5 interquartile ranges beyond the quartiles of this archive. That is a reason \
             to look at the recording, and no finding about the person.",
        );
        page.figures(self.indices.iter().map(|index| self.distribution(index, is_marked)));

        page.section("Outliers");
        let mut grid = Grid::new(["Recording", "Outlying in"]);
        outlying.iter().for_each(|(&recording, figures)| grid.push([&self.paths[recording], &figures.join(", ")]));
        if self.indices.iter().any(|index| index.outliers().len() > MOST_LISTED) {
            page.paragraph(&format!(
                "The {MOST_LISTED} farthest of each index are named; recordings.csv has every value."
            ));
        }
        match outlying.is_empty() {
            true => page.paragraph("None."),
            false => {
                page.tagged_table(&grid, &Vec::from_iter(outlying.keys().map(|&key| Tag::new(key, &self.paths[key]))))
            }
        }
    }

    fn distribution(&self, index: &MeasureValues, is_marked: impl Fn(usize) -> bool) -> Figure {
        let symbol = index.measure.symbol;
        let outliers = index.outliers();
        let [usual, in_view] = [FENCE, AXIS_REACH].map(|reach| index.within(reach));
        let (shown, beyond): (Vec<f64>, Vec<f64>) =
            index.values.iter().map(|&(value, _)| value).partition(|value| in_view.contains(value));
        let mut histogram = Histogram::new(symbol, "Recordings", &[(USUAL, shown)]);
        let [left, right] = histogram.plot.x.ends;
        // A value beyond the axis is drawn 2% inside its end.
        let placed = |value: f64| value.clamp(left + 0.02 * (right - left), right - 0.02 * (right - left));
        for &(value, recording) in index.values.iter().filter(|&&(_, recording)| is_marked(recording)) {
            let ink = match (usual.contains(&value), placed(value) == value) {
                (true, _) => USUAL,
                (false, true) => OUTLYING,
                (false, false) => OUTLYING.open(),
            };
            let tip = format!("{}: {symbol} {}", self.paths[recording], index.measure.written(value));
            histogram.rug(0, ink, placed(value), &Tag::new(recording, tip));
        }
        let mut plot = histogram.plot;
        // The labels go down from just under the top, a tenth of the height apart.
        let heights = (0..MOST_LABELLED).map(|nth| plot.y.ends[1] * (0.94 - 0.1 * nth as f64));
        let label = |(&(value, recording), y): (&(f64, usize), f64)| {
            let name = shortened(&self.paths[recording], 20);
            (
                [placed(value), y],
                if placed(value) == value { name } else { format!("{name}, at {}", index.measure.written(value)) },
            )
        };
        let labels = Vec::from_iter(outliers.iter().zip(heights).map(label));
        labels.iter().for_each(|&(point, _)| plot.line(Stroke::Dotted, OUTLYING, [[point[0], 0.0], point]));
        labels.iter().for_each(|(point, text)| plot.label(Ink::DARK, *point, text));

        let mut figure =
            Figure::new(format!("Distribution of {symbol}"), plot.finish()).key(Swatch::Mark, USUAL, "a recording");
        if !outliers.is_empty() {
            figure = figure.key(Swatch::Mark, OUTLYING, "an outlier");
        }
        if !beyond.is_empty() {
            figure = figure.key(Swatch::Mark, OUTLYING.open(), &format!("{} beyond the axis", beyond.len()));
        }
        figure
    }

    fn list_failures(&self, page: &mut Page) {
        for (cause, found) in &self.failures {
            page.section(&format!("Failed: {cause}"));
            if found.count > found.examples.len() {
                page.paragraph(&format!(
                    "The first {} of {}; recordings.csv has them all.",
                    found.examples.len(),
                    found.count
                ));
            }
            let mut grid = Grid::new(["Input", "Message"]);
            found.examples.iter().for_each(|example| grid.push(example));
            page.table(&grid);
        }
    }
}

impl MeasureValues {
    fn quartiles(&self) -> [f64; 3] {
        let values = Vec::from_iter(self.values.iter().map(|&(value, _)| value));
        [0.25, 0.5, 0.75].map(|share| quantile(&values, share))
    }

    /// The values up to so many interquartile ranges beyond the quartiles; all, if those say too little.
    fn within(&self, reach: f64) -> RangeInclusive<f64> {
        let [q1, _, q3] = self.quartiles();
        let reach = if self.values.len() < FEWEST_FOR_FENCES || q1 == q3 { f64::INFINITY } else { reach * (q3 - q1) };
        q1 - reach..=q3 + reach
    }

    /// The farthest first.
    fn outliers(&self) -> Vec<(f64, usize)> {
        let (low, high) = self.within(FENCE).into_inner();
        let excess = |&(value, _): &(f64, usize)| (low - value).max(value - high);
        let mut outliers = Vec::from_iter(self.values.iter().copied().filter(|one| excess(one) > 0.0));
        outliers.sort_by(|a, b| excess(b).total_cmp(&excess(a)));
        outliers
    }
}

fn bars(title: &str, all: &BTreeMap<String, Occurrences>) -> Option<Figure> {
    let mut counts = Vec::from_iter(all.iter().map(|(name, found)| (name, found.count)));
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let x = Axis::counts("Recordings", [0.0, 1.05 * counts.first()?.1 as f64]);
    let y = Axis::rows("", counts.iter().map(|(name, count)| format!("{} ({count})", name.replace('_', " "))), 0.7);
    // 22 units for each bar, and 54 for the margins. A bar fills two thirds of its row.
    let mut plot = Plot::sized([super::plot::WIDTH, 54.0 + 22.0 * counts.len() as f64], x, y);
    for (&(_, count), row) in counts.iter().zip(0..) {
        plot.bar(USUAL, [0.0, count as f64], [-0.33, 0.33].map(|side| side - f64::from(row)));
    }
    Some(Figure::new(title, plot.finish()))
}
