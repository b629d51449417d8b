//! The two ways in which the papers divide a plane of indices between groups: a line and a wedge.

use serde::{Deserialize, Serialize};

use crate::result::{Computed, Reason};

pub(super) trait Rule: Sized {
    /// Neither group is empty.
    fn fit(controls: &[[f64; 2]], cases: &[[f64; 2]]) -> Computed<Self>;

    /// Positive on the side of the cases.
    fn score(&self, point: [f64; 2]) -> f64;
}

/// Fisher's linear discriminant with equal priors. Its zero is the separatrix.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Discriminant {
    pub weights: [f64; 2],
    pub offset: f64,
}

/// Two indices are taken to lie on one line when 1 − r² within the groups is below this. A round figure, safely above
/// the rounding error of the determinant.
const COLLINEAR: f64 = 1e-10;

impl Rule for Discriminant {
    fn fit(controls: &[[f64; 2]], cases: &[[f64; 2]]) -> Computed<Self> {
        let centre = |points: &[[f64; 2]]| {
            [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / points.len() as f64)
        };
        let (control, case) = (centre(controls), centre(cases));
        let (mut xx, mut xy, mut yy) = (0.0, 0.0, 0.0);
        for (points, centre) in [(controls, control), (cases, case)] {
            for [x, y] in points.iter().map(|point| [point[0] - centre[0], point[1] - centre[1]]) {
                (xx, xy, yy) = (xx + x * x, xy + x * y, yy + y * y);
            }
        }
        let determinant = xx * yy - xy * xy;
        if !determinant.is_normal() || determinant <= COLLINEAR * xx * yy {
            return Err(Reason::DivisionByZero);
        }
        // The maximum-likelihood covariance, as in scikit-learn. The divisor scales scores and moves no separatrix.
        let scale = (controls.len() + cases.len()) as f64 / determinant;
        let [dx, dy] = [case[0] - control[0], case[1] - control[1]];
        let weights = [scale * (yy * dx - xy * dy), scale * (xx * dy - xy * dx)];
        let offset = -(weights[0] * (control[0] + case[0]) + weights[1] * (control[1] + case[1])) / 2.0;
        Ok(Self { weights, offset })
    }

    fn score(&self, [x, y]: [f64; 2]) -> f64 {
        self.weights[0] * x + self.weights[1] * y + self.offset
    }
}

/// The narrowest wedge from the origin of (η, ν) that holds every control, its edges included.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Wedge {
    /// The lowest and highest ν/η.
    pub slopes: [f64; 2],
}

impl Rule for Wedge {
    fn fit(controls: &[[f64; 2]], _: &[[f64; 2]]) -> Computed<Self> {
        if controls.iter().any(|&[eta, _]| eta <= 0.0) {
            return Err(Reason::NotPositive);
        }
        let slopes = || controls.iter().map(|[eta, nu]| nu / eta);
        Ok(Self { slopes: [slopes().fold(f64::MAX, f64::min), slopes().fold(f64::MIN, f64::max)] })
    }

    /// The angle by which a point lies beyond the nearer edge.
    fn score(&self, [eta, nu]: [f64; 2]) -> f64 {
        // The angle comes from the same quotient as the slopes, so the control that set an edge scores exactly 0.
        let angle = if eta > 0.0 { (nu / eta).atan() } else { nu.atan2(eta) };
        (self.slopes[0].atan() - angle).max(angle - self.slopes[1].atan())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_separatrix_runs_midway_whatever_the_groups_sizes() {
        let cross = |x: f64| [[x - 1.0, 0.0], [x + 1.0, 0.0], [x, -1.0], [x, 1.0]];
        let line = Discriminant::fit(&cross(0.0).repeat(5), &cross(4.0)).unwrap();
        assert!(line.score([2.0, 7.0]).abs() < 1e-12 && line.score([2.1, 0.0]) > 0.0, "{line:?}");
    }

    #[test]
    fn points_on_one_line_have_no_discriminant() {
        let along = |steps: [f64; 3]| steps.map(|step| [step, 0.3 * step]);
        assert_eq!(Discriminant::fit(&along([1.0, 2.0, 3.0]), &along([4.0, 6.0, 7.0])), Err(Reason::DivisionByZero));
    }

    #[test]
    fn the_wedge_holds_its_controls_and_nothing_beyond_them() {
        let controls = [[3.0, 0.7], [7.0, 0.9], [11.0, 1.9]];
        let wedge = Wedge::fit(&controls, &[]).unwrap();
        assert!(controls.iter().chain(&[[100.0, 20.0]]).all(|&point| wedge.score(point) <= 0.0));
        assert!([[3.0, 0.71], [7.0, 0.89], [-5.0, -1.0], [0.0, 1.0]].iter().all(|&point| wedge.score(point) > 0.0));
    }
}
