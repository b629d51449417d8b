//! From rows on the device to the sums of their windows: the merging kernel, the powers if the plan has any, and the
//! adding up of what comes back.

use std::collections::BTreeMap;
use std::ops::Range;

use super::faults::finite;
use super::launch::{Fetched, Launch, Region};
use super::merged::{Record, Rows, Share, Tracks};
use super::shaders::{Run, SPAN_WINDOWS, Shader, Span, TALLY_WORKGROUP};
use crate::Result;
use crate::engine::totals::Totals;
use crate::engine::tree::{KERNEL_LEVELS, Node};
use crate::engine::{Plan, Powers};

/// The windows whose powers one workgroup sums.
const LONGEST_RUN: usize = 1 << 13;

/// What a row costs in leaves and workgroups however short it is, counted in samples.
pub(super) fn row_overhead(plan: &Plan) -> usize {
    plan.powers().map_or(0, |_| 2 * plan.sizes().len() * TALLY_WORKGROUP) + TALLY_WORKGROUP
}

/// Rows on their way into a launch.
pub(super) struct Summing<'a> {
    plan: &'a Plan,
    tracks: Tracks<'a>,
    runs: Vec<Run>,
    receipt: Receipt,
}

/// What a launch's results belong to. Rows go by the numbers that their caller gave them.
#[derive(Default)]
pub(super) struct Receipt {
    tracks: Vec<(Range<usize>, Share)>,
    /// The row and the size's place of each run of powers.
    runs: Vec<(usize, usize)>,
}

impl<'a> Summing<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let tracks = Tracks::new(plan, plan.powers().map(|_| Record::Residuals));
        Self { plan, tracks, runs: Vec::new(), receipt: Receipt::default() }
    }

    pub fn add(&mut self, rows: Rows, first_number: usize, shares: &[Share]) {
        for (placed, share) in self.tracks.add(rows, shares).into_iter().zip(shares) {
            self.receipt.tracks.push((first_number..first_number + rows.count, *share));
            for (stream, records) in placed.records {
                let Some(place) = self.plan.chains[share.chain].outputs[stream.level] else { continue };
                for (row, first) in
                    (0..rows.count).flat_map(|row| records.clone().step_by(LONGEST_RUN).map(move |first| (row, first)))
                {
                    let (first_record, count) = (first + row * records.len(), LONGEST_RUN.min(records.end - first));
                    self.runs.push(Run { serial: 0, first_record: first_record as u32, count: count as u32 });
                    self.receipt.runs.push((first_number + row, place));
                }
            }
        }
    }

    pub fn run(mut self, launch: &mut Launch<'_>, samples: &Region) -> Receipt {
        let [spans, records] = self.tracks.run(launch, samples);
        launch.fetch(spans.bytes);
        if let Some(powers) = self.plan.powers().filter(|_| !self.runs.is_empty()) {
            self.runs.iter_mut().for_each(|run| run.serial = launch.serial);
            let mut exponents = Vec::from_iter(powers.exponents().iter().map(|&exponent| exponent as f32));
            exponents.resize(words_of_a_run(powers) - 4, 0.0);
            let [runs, exponents] = [launch.table(&self.runs), launch.table(&exponents)];
            let sums = launch.scratch::<u32>(self.runs.len() * words_of_a_run(powers));
            launch.run(Shader::Powers, &[&runs, &exponents, &records, &sums], self.runs.len());
            launch.fetch(sums.bytes);
        }
        self.receipt
    }
}

/// A stamp and then its sums, in fours.
fn words_of_a_run(powers: &Powers) -> usize {
    (1 + powers.width()).next_multiple_of(4)
}

/// Which answer a row's sums go to, and as which of its series.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Target {
    pub answer: usize,
    pub series: usize,
}

/// What the launches of one plan have come to so far.
pub(super) struct Gathered<'a> {
    plan: &'a Plan,
    answers: Vec<Totals<'a>>,
    /// The fits of whole spans, for each series and each chain that goes on above them.
    tops: BTreeMap<(Target, usize), Vec<Node>>,
}

impl<'a> Gathered<'a> {
    /// For answers of so many series each.
    pub fn new(plan: &'a Plan, series: impl Iterator<Item = usize>) -> Self {
        Self { plan, answers: series.map(|series| Totals::new(plan, series)).collect(), tops: BTreeMap::new() }
    }

    /// A series' launches come in order.
    pub fn add(
        &mut self,
        receipt: &Receipt,
        fetched: &mut Fetched<'_>,
        target_of: impl Fn(usize) -> Target,
    ) -> Result<()> {
        for (rows, share) in &receipt.tracks {
            for target in rows.clone().map(&target_of) {
                self.add_spans(target, share, fetched.take_stamped(share.spans(), |span: &Span| span.stamp)?);
            }
        }
        let Some(powers) = self.plan.powers() else { return Ok(()) };
        for &(row, place) in &receipt.runs {
            let words = fetched.take::<u32>(words_of_a_run(powers))?;
            fetched.check(words[0])?;
            let sums = words[1..=powers.width()].iter().map(|&bits| f64::from(f32::from_bits(bits)));
            self.answers[target_of(row).answer].add_powers(place, &finite(sums.collect())?);
        }
        Ok(())
    }

    fn add_spans(&mut self, target: Target, share: &Share, spans: &[Span]) {
        let chain = &self.plan.chains[share.chain];
        for (level, place) in chain.outputs.iter().take(KERNEL_LEVELS + 1).enumerate() {
            let Some(place) = place.filter(|_| self.plan.powers().is_none()) else { continue };
            let totals = &mut self.answers[target.answer];
            spans.iter().for_each(|span| totals.add_total(target.series, place, span.sums[level].into()));
        }
        if chain.top_level() > KERNEL_LEVELS {
            self.tops
                .entry((target, share.chain))
                .or_default()
                .extend(spans[..share.owned / SPAN_WINDOWS].iter().map(top));
        }
    }

    pub fn into_answers(mut self) -> Result<Vec<Vec<f64>>> {
        for ((target, chain), nodes) in self.tops {
            let totals = &mut self.answers[target.answer];
            self.plan.chains[chain]
                .finish(KERNEL_LEVELS, nodes, |place, window| totals.add_window(target.series, place, window));
        }
        self.answers.into_iter().map(|totals| finite(totals.into_values())).collect()
    }
}

pub(super) fn top(span: &Span) -> Node {
    Node { coefficients: span.terms.map(f64::from), rss: span.rss.into(), rise: span.rise.into() }
}
