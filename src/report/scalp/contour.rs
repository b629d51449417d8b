//! Contours by marching squares.

use std::collections::BTreeMap;

/// Two neighbouring points of the grid, the lower number first.
type Edge = [usize; 2];

/// Values on a square grid around the origin.
pub(super) struct Field {
    side: usize,
    reach: f64,
    values: Vec<f64>,
}

impl Field {
    /// The border lies below every level, so that every contour closes.
    pub fn sample(side: usize, reach: f64, value_at: impl Fn([f64; 2]) -> f64) -> Self {
        let mut field = Self { side, reach, values: Vec::new() };
        let is_border = |point: usize| [point % side, point / side].iter().any(|&nth| nth == 0 || nth == side - 1);
        let value = |point| if is_border(point) { f64::MIN } else { value_at(field.place(point)) };
        field.values = (0..side * side).map(value).collect();
        field
    }

    fn place(&self, point: usize) -> [f64; 2] {
        [point % self.side, point / self.side].map(|nth| self.reach * (2.0 * nth as f64 / (self.side - 1) as f64 - 1.0))
    }

    /// The closed outlines of where the values reach `level`, those of holes among them.
    pub fn above(&self, level: f64) -> Vec<Vec<[f64; 2]>> {
        let side = self.side;
        let mut next: BTreeMap<Edge, Edge> = BTreeMap::new();
        for first in (0..side * (side - 1)).filter(|point| point % side != side - 1) {
            let corners = [first, first + 1, first + side + 1, first + side];
            let is_above = |nth: usize| self.values[corners[nth % 4]] >= level;
            let edge = |nth: usize| {
                let [from, to] = [corners[nth % 4], corners[(nth + 1) % 4]];
                [from.min(to), from.max(to)]
            };
            // Going round the cell, a contour leads from each way down to the next way up.
            for down in (0..4).filter(|&nth| is_above(nth) && !is_above(nth + 1)) {
                next.extend((down + 1..down + 4).find(|&nth| is_above(nth + 1)).map(|up| (edge(down), edge(up))));
            }
        }
        let mut outlines = Vec::new();
        while let Some((_, start)) = next.pop_first() {
            let edges = std::iter::successors(Some(start), |edge| next.remove(edge));
            outlines.push(edges.map(|edge| self.crossing(edge, level)).collect());
        }
        outlines
    }

    fn crossing(&self, [from, to]: Edge, level: f64) -> [f64; 2] {
        let share = (level - self.values[from]) / (self.values[to] - self.values[from]);
        let (from, to) = (self.place(from), self.place(to));
        [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ridge_has_an_outer_and_an_inner_circle() {
        let outlines = Field::sample(60, 1.0, |[x, y]| -((x - 0.1).hypot(y) - 0.5).abs()).above(-0.2);
        assert_eq!(outlines.len(), 2);
        for (outline, radius) in outlines.iter().zip([0.7, 0.3]) {
            assert!(outline.iter().all(|&[x, y]| ((x - 0.1).hypot(y) - radius).abs() < 2e-3), "{outline:?}");
        }
    }
}
