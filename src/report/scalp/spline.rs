//! The thin-plate spline: the surface through given values that bends least.

use super::solve::solve;

/// Added to the diagonal, so that two channels at one place can have different values. It moves the surface too little
/// to see.
const SLACK: f64 = 1e-5;

pub(super) struct Spline {
    places: Vec<[f64; 2]>,
    /// One for each place, then the three of a plane.
    weights: Vec<f64>,
}

impl Spline {
    /// `None` if the places lie on one line.
    pub fn through(knots: &[([f64; 2], f64)]) -> Option<Self> {
        let places: Vec<[f64; 2]> = knots.iter().map(|&(place, _)| place).collect();
        // One equation for each knot: the surface passes through its value.
        let passes = knots.iter().enumerate().map(|(nth, &(place, value))| {
            let mut row = Vec::from_iter(basis(&places, place).chain([value]));
            row[nth] += SLACK;
            row
        });
        // Three more: the weights add up to zero, and so do their moments in x and y, which leaves any tilt to the
        // plane.
        let balances = (0..3).map(|term| places.iter().map(|&[x, y]| [1.0, x, y][term]).chain([0.0; 4]).collect());
        Some(Self { weights: solve(passes.chain(balances).collect())?, places })
    }

    pub fn at(&self, place: [f64; 2]) -> f64 {
        basis(&self.places, place).zip(&self.weights).map(|(term, weight)| term * weight).sum()
    }
}

fn basis(places: &[[f64; 2]], [x, y]: [f64; 2]) -> impl Iterator<Item = f64> {
    let squares = places.iter().map(move |place| (place[0] - x).powi(2) + (place[1] - y).powi(2));
    squares.map(|square| if square > 0.0 { square * square.ln() } else { 0.0 }).chain([1.0, x, y])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_surface_passes_through_its_knots_and_keeps_a_plane_flat() {
        let places = [[0.0, 0.0], [0.8, 0.1], [-0.7, 0.2], [0.1, 0.9], [0.2, -0.8], [0.4, 0.4]];
        let bumpy = Vec::from_iter(places.into_iter().zip([1.0, 0.2, 0.7, -0.4, 0.0, 1.5]));
        let surface = Spline::through(&bumpy).unwrap();
        assert!(bumpy.iter().all(|&(place, value)| (surface.at(place) - value).abs() < 1e-3));
        let plane = Spline::through(&places.map(|[x, y]| ([x, y], 2.0 * x - y))).unwrap();
        assert!((plane.at([-0.3, -0.5]) + 0.1).abs() < 1e-9);
        assert!(Spline::through(&places.map(|[x, y]| ([x, 0.0], y))).is_none());
    }
}
