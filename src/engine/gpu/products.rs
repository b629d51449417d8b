//! Jobs of products: the merging kernel records their details, and `products.wgsl` multiplies them.

use super::device::Device;
use super::faults::finite;
use super::launch::{Fetched, Launch};
use super::merged::{Record, Rows, Share, Tracks};
use super::shaders::{self, SIDE, Shader, Span, Square};
use super::sums::top;
use crate::Result;
use crate::engine::products::{Products, push_top, triangle};
use crate::engine::{Job, Phases};

/// The details that one workgroup goes through. Float32 sums so many well.
const LONGEST_RUN: usize = 1 << 11;

/// What a launch's results belong to.
pub(super) struct Receipt<'a> {
    job: &'a Job,
    products: &'a Products,
    share: Share,
    /// The interval of each square, and its corner.
    squares: Vec<(usize, [usize; 2])>,
}

/// A launch for each job.
pub(super) fn run(device: &Device, jobs: &[&Job], phases: &mut Phases) -> Result<Vec<Vec<f64>>> {
    let launches = jobs.iter().filter_map(|job| Some(launch(job, job.products.as_ref()?)));
    let mut answers = Vec::new();
    device.run_all(
        launches,
        |receipt, mut fetched| receipt.read(&mut fetched).map(|answer| answers.push(answer)),
        phases,
    )?;
    Ok(answers)
}

pub(super) fn launch<'a>(job: &'a Job, products: &'a Products) -> (Launch<'a>, Receipt<'a>) {
    let (chain, rows) = (&job.plan().chains[products.chain], job.series().len());
    let len = job.sample_count() / rows;
    let share = Share { chain: products.chain, offset: 0, owned: products.owned, reach: chain.windows_in(len) };
    let (mut launch, samples) = Launch::of_samples(job.series().collect());
    let mut tracks = Tracks::new(job.plan(), Some(Record::Details));
    let placed = tracks.add(Rows { first_sample: 0, len, count: rows }, &[share]).remove(0);
    let [spans, records] = tracks.run(&mut launch, &samples);

    let firsts = |end: usize| (0..end).step_by(SIDE);
    let corners = Vec::from_iter(firsts(rows).flat_map(|down| firsts(down + 1).map(move |across| [down, across])));
    let (mut squares, mut owners) = (Vec::new(), Vec::new());
    for (nth, interval) in products.intervals.iter().enumerate() {
        let Some((_, first_row)) = placed.records.iter().find(|(stream, _)| *stream == interval.stream) else {
            continue;
        };
        let [start, end] =
            [interval.windows.start, interval.windows.end].map(|edge| edge * chain.details(interval.stream.level));
        for (first, &corner) in
            (start..end).step_by(LONGEST_RUN).flat_map(|first| corners.iter().map(move |corner| (first, corner)))
        {
            squares.push(Square {
                serial: launch.serial,
                first_record: (first_row.start + first) as u32,
                pitch: first_row.len() as u32,
                count: LONGEST_RUN.min(end - first) as u32,
                corner: corner.map(|row| row as u32),
                rows: rows as u32,
                padding: [0],
            });
            owners.push((nth, corner));
        }
    }
    let table = launch.table(&squares);
    let sums = launch.scratch::<shaders::Products>(squares.len());
    launch.run(Shader::Products, &[&table, &records, &sums], squares.len());
    launch.fetch(spans.bytes);
    launch.fetch(sums.bytes);
    (launch, Receipt { job, products, share, squares: owners })
}

impl Receipt<'_> {
    pub fn read(&self, fetched: &mut Fetched<'_>) -> Result<Vec<f64>> {
        let rows = self.job.series().len();
        let spans = fetched.take_stamped(rows * self.share.spans(), |span: &Span| span.stamp)?;
        let squares = fetched.take_stamped(self.squares.len(), |square: &shaders::Products| square.stamp)?;
        let mut answer = vec![0.0; self.products.intervals.len() * triangle(rows)];
        for (square, &(interval, [down, across])) in squares.iter().zip(&self.squares) {
            for (row, found) in (down..rows).zip(&square.sums) {
                let sums = &mut answer[interval * triangle(rows) + triangle(row)..][across..=row];
                sums.iter_mut().zip(found).for_each(|(sum, &more)| *sum += f64::from(more));
            }
        }
        for span in 0..self.products.tops(&self.job.plan().chains[self.share.chain]) {
            spans.iter().skip(span).step_by(self.share.spans()).for_each(|span| push_top(&mut answer, &top(span)));
        }
        finite(answer)
    }
}
