//! A cohort's figures as tables, for the terminal and for the report.

use super::{Cohort, Comparison, Discriminant, Pairing, Rate, Separation, Side, Spread};
use crate::analysis::symbol;
use crate::output::scores::plane;
use crate::table::Grid;
use crate::text::{ABSENT, number};
use crate::text::{counted, for_terminal, rounded, trimmed};

/// A table and what it shows.
pub(crate) struct TitledTable {
    pub title: String,
    pub note: String,
    pub grid: Grid,
}

pub(crate) fn render(cohort: &Cohort) -> String {
    let heading = String::from_iter(overview(cohort).iter().map(|line| format!("{}\n", for_terminal(line))));
    let table = |table: TitledTable| format!("\n{}\n{}\n{}", table.title, for_terminal(&table.note), table.grid);
    heading + &String::from_iter(tables(cohort).into_iter().map(table))
}

/// Who was compared with whom, in a few sentences.
pub(crate) fn overview(cohort: &Cohort) -> Vec<String> {
    let [control, case] = Side::BOTH.map(|side| {
        let group = cohort.group(side);
        format!("{} ({}, {})", group.label, counted(group.subjects, "subject"), counted(group.recordings, "recording"))
    });
    let band = cohort.band.map_or(String::new(), |band| format!(", {band}"));
    let mut lines = vec![format!("{}{band}: {case} against {control}.", cohort.preset)];
    if cohort.pairing() == Pairing::Paired {
        lines.push("The samples are paired: every subject is in both groups.".to_owned());
    }
    lines
}

pub(crate) fn tables(cohort: &Cohort) -> Vec<TitledTable> {
    let test = if cohort.pairing() == Pairing::Paired { "paired t-test" } else { "Welch's t-test" };
    let note = format!("Mean ± SD over subjects; {test}, two-sided, not corrected for the number of tests");
    let named = cohort.measures.iter().map(|comparison| (symbol(&comparison.measure), comparison));
    let title = if cohort.preset.has_epochs() { "Indices" } else { "Median over channels" };
    let mut tables =
        vec![TitledTable { title: title.to_owned(), note: note.clone(), grid: comparisons(cohort, "Index", named) }];
    for of_one in cohort.windows.chunk_by(|one, other| one.measure == other.measure) {
        let sizes = Vec::from_iter(of_one.iter().map(|comparison| comparison.window.unwrap_or_default().to_string()));
        let grid = comparisons(cohort, ">Window", sizes.iter().map(String::as_str).zip(of_one));
        tables.push(TitledTable {
            title: format!("{} by window size", symbol(&of_one[0].measure)),
            note: note.clone(),
            grid,
        });
    }
    if let Some(first) = cohort.channels.first() {
        let of_first = cohort.channels.iter().filter(|comparison| comparison.measure == first.measure);
        let named = of_first.map(|comparison| (comparison.channel.as_deref().unwrap_or_default(), comparison));
        let title = format!("{} by channel", symbol(&first.measure));
        tables.push(TitledTable { title, note, grid: comparisons(cohort, "Channel", named) });
    }
    if !cohort.discriminants.is_empty() {
        tables.extend([held_out(cohort), fitted(cohort)]);
    }
    tables
}

fn comparisons<'a>(cohort: &Cohort, first: &str, named: impl Iterator<Item = (&'a str, &'a Comparison)>) -> Grid {
    let [control, case] = Side::BOTH.map(|side| format!(">{}", cohort.group(side).label));
    let mut grid = Grid::new([first, &control, &case, ">t", ">df", ">p", ">AUC", ""]);
    for (name, comparison) in named {
        let spreads = [(comparison.control, &cohort.control), (comparison.case, &cohort.case)];
        let [control, case] = spreads.map(|(spread, group)| match spread {
            Some(spread) if spread.count < group.subjects => format!("{} (n = {})", mean_and_sd(spread), spread.count),
            Some(spread) => mean_and_sd(spread),
            None => ABSENT.to_owned(),
        });
        let test = comparison.test(cohort.pairing());
        let t = two_decimals(test.map(|test| test.t));
        let p = number(test.map(|test| test.p));
        let df = test.map_or(ABSENT.to_owned(), |test| trimmed((10.0 * test.df).round() / 10.0));
        let reason = comparison.absent.get(if cohort.pairing() == Pairing::Paired { "paired" } else { "welch" });
        let reason = reason.map(|reason| reason.name().replace('_', " ")).unwrap_or_default();
        grid.push([name, &control, &case, &t, &df, &p, &two_decimals(comparison.auc), &reason]);
    }
    grid
}

fn held_out(cohort: &Cohort) -> TitledTable {
    let mut grid = Grid::new(["Rule", "Sensitivity", "Specificity", ">Balanced accuracy", ">AUC"]);
    cohort.discriminants.iter().for_each(|line| grid.push(validation(&format!("Line in {}", plane(line.pair)), line)));
    cohort.wedge.iter().for_each(|wedge| grid.push(validation(&format!("Wedge in {}", plane(wedge.pair)), wedge)));
    let note = format!(
        "Each subject placed by a fit to the others, with 95% intervals; sensitivity counts {}, specificity {}",
        cohort.case.label, cohort.control.label
    );
    TitledTable { title: "Leaving one subject out".to_owned(), note, grid }
}

fn validation<R>(name: &str, separation: &Separation<R>) -> Vec<String> {
    let rate = |Rate { correct, count, value, interval: [low, high] }| {
        format!("{correct}/{count} = {value:.2} ({low:.2} to {high:.2})")
    };
    let cells = match &separation.held_out {
        Some(result) => [
            rate(result.sensitivity),
            rate(result.specificity),
            two_decimals(Some(result.balanced_accuracy)),
            two_decimals(Some(result.auc)),
        ]
        .to_vec(),
        None => Vec::from_iter(separation.absent.get("held_out").map(|reason| reason.name().replace('_', " "))),
    };
    [vec![name.to_owned()], cells].concat()
}

fn fitted(cohort: &Cohort) -> TitledTable {
    let mut grid = Grid::new(["Rule", "Fit"]);
    for separation in &cohort.discriminants {
        let [x, y] = separation.pair.measures().map(symbol);
        let formula = separation.fit.map_or(ABSENT.to_owned(), |Discriminant { weights, offset }| {
            // The terms nearly cancel where M2 is close to 1, so three figures would not do.
            let [first, second, offset] =
                [weights[0], weights[1], offset].map(|value| format!("{value:.*}", decimals(value, 5)));
            format!("{first} {x} + {second} {y} + {offset}").replace("+ -", "- ")
        });
        grid.push([format!("Line in {}", plane(separation.pair)), formula]);
    }
    if let Some(separation) = &cohort.wedge {
        let edges = separation.fit.map(|wedge| wedge.slopes.map(rounded));
        let formula = edges.map_or(ABSENT.to_owned(), |[low, high]| format!("{low} ≤ ν/η ≤ {high}"));
        grid.push([format!("Wedge in {}", plane(separation.pair)), formula]);
    }
    let note = format!(
        "A line's score is positive on the side of {}; the wedge holds {}",
        cohort.case.label, cohort.control.label
    );
    TitledTable { title: "Fitted to every subject".to_owned(), note, grid }
}

/// Both to the second figure of the deviation.
fn mean_and_sd(Spread { mean, sd, .. }: Spread) -> String {
    format!("{mean:.0$} ± {sd:.0$}", decimals(sd, 2))
}

/// The decimals that show so many significant figures of a value. The cap is for 0, which would need infinitely many.
fn decimals(value: f64, figures: u8) -> usize {
    (f64::from(figures) - 1.0 - value.abs().log10().floor()).clamp(0.0, 10.0) as usize
}

fn two_decimals(value: Option<f64>) -> String {
    value.map_or(ABSENT.to_owned(), |value| format!("{value:.2}"))
}
