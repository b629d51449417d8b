//! Counts in bins, with the single values as a rug of marks beneath.

use super::axis::{round_step, span};
use super::{Axis, Ink, Plot};
use crate::report::markup::Tag;

/// The height of one group's rug, as a share of the highest bar: room for one row of marks.
const RUG: f64 = 0.11;

pub(in crate::report) struct Histogram {
    pub plot: Plot,
    pub bin_width: f64,
    highest: f64,
}

impl Histogram {
    /// The groups' bars stand side by side in each bin.
    pub fn new(title: &str, counted: &str, groups: &[(Ink, Vec<f64>)]) -> Self {
        let all = || groups.iter().flat_map(|(_, values)| values).copied();
        let [low, high] = span(all());
        // About 2√n bins for n values in a group: at least 6 to show a shape, and at most 40 so that bars stay visible.
        let wanted = (2.0 * (all().count() as f64 / groups.len() as f64).sqrt()).clamp(6.0, 40.0);
        let width = round_step((high - low) / wanted);
        let first = (low / width).floor();
        let bin = |value: f64| ((value / width).floor() - first) as usize;
        let count = |(_, values): &(Ink, Vec<f64>)| {
            let mut counts = vec![0.0; bin(high) + 1];
            values.iter().filter(|value| value.is_finite()).for_each(|&value| counts[bin(value)] += 1.0);
            counts
        };
        let counts: Vec<Vec<f64>> = groups.iter().map(count).collect();
        let highest = counts.iter().flatten().copied().fold(1.0, f64::max);

        let edge = |place: f64| (first + place) * width;
        let x = Axis::linear(title, [edge(0.0), edge(bin(high) as f64 + 1.0)]);
        // The rugs lie below zero, with 0.3 of a rug to spare, and there is 8% to spare above the bars.
        let y = Axis::counts(counted, [-RUG * highest * (groups.len() as f64 + 0.3), 1.08 * highest]);
        let mut plot = Plot::new(x, y);
        for (nth, ((ink, _), counts)) in groups.iter().zip(&counts).enumerate() {
            for (bin, &count) in counts.iter().enumerate().filter(|(_, count)| **count > 0.0) {
                // The bars share nine tenths of a bin, which leaves a gap between bins.
                let sides =
                    [nth, nth + 1].map(|side| edge(bin as f64 + 0.05 + 0.9 * side as f64 / groups.len() as f64));
                plot.bar(*ink, sides, [0.0, count]);
            }
        }
        Self { plot, bin_width: width, highest }
    }

    /// Marks one value of the `nth` group.
    pub fn rug(&mut self, nth: usize, ink: Ink, value: f64, tag: &Tag) {
        // The middle of its rug, moved down by half of the spare room.
        self.plot.tagged_mark(ink, [value, -RUG * self.highest * (nth as f64 + 0.65)], tag);
    }
}
