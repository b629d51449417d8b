//! Straight lines through points, usually on log-log axes.

use crate::engine::stored::LogLine;
use crate::result::{Computed, Fit, Reason};
use crate::statistics::mean;

/// The fewest points that give a slope a standard error.
pub(crate) const FEWEST_POINTS: usize = 3;

/// A slope and the rest of its line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Slope {
    pub value: f64,
    pub fit: Fit,
}

/// A slope as the two fields that a result has for it.
pub(super) fn split(slope: Option<Slope>) -> (Option<f64>, Option<Fit>) {
    slope.map(|slope| (slope.value, slope.fit)).unzip()
}

/// Least squares against one set of x values, which many channels share.
pub(super) struct Regression {
    centred: Vec<f64>,
    mean: f64,
    spread: f64,
}

impl Regression {
    pub fn new(x: impl IntoIterator<Item = f64>) -> Computed<Self> {
        let mut centred: Vec<f64> = x.into_iter().collect();
        if centred.len() < FEWEST_POINTS {
            return Err(Reason::TooFewPoints);
        }
        let mean = mean(&centred);
        centred.iter_mut().for_each(|x| *x -= mean);
        Ok(Self { spread: centred.iter().map(|x| x * x).sum(), centred, mean })
    }

    pub fn slope(&self, y: &[f64]) -> Slope {
        // Measuring from the first point keeps the one-pass sums from cancelling.
        let (mut sum, mut squares, mut products) = (0.0, 0.0, 0.0);
        for (x, rise) in self.centred.iter().zip(y.iter().map(|value| value - y[0])) {
            sum += rise;
            squares += rise * rise;
            products += x * rise;
        }
        let count = y.len() as f64;
        let (value, total) = (products / self.spread, squares - sum * sum / count);
        self.of_line(LogLine {
            slope: value,
            mean: y[0] + sum / count,
            total,
            unexplained: (total - value * products).max(0.0),
        })
    }

    pub fn of_line(&self, LogLine { slope, mean, total, unexplained }: LogLine) -> Slope {
        let fit = Fit {
            intercept: mean - slope * self.mean,
            standard_error: (unexplained / (self.centred.len() as f64 - 2.0) / self.spread).sqrt(),
            r_squared: if total > 0.0 { 1.0 - unexplained / total } else { 1.0 },
        };
        Slope { value: slope, fit }
    }
}

/// The slope of ln y against ln x.
pub(super) fn power_law(points: impl IntoIterator<Item = (f64, f64)>) -> Computed<Slope> {
    let (x, y): (Vec<f64>, Vec<f64>) = points.into_iter().map(|(x, y)| (x.ln(), y.ln())).unzip();
    let regression = Regression::new(x)?;
    if y.iter().any(|y| !y.is_finite()) {
        return Err(Reason::NotPositive);
    }
    Ok(regression.slope(&y))
}

/// A quotient, unless it is not finite.
pub(super) fn ratio(above: f64, below: f64) -> Computed {
    Some(above / below).filter(|quotient| quotient.is_finite()).ok_or(Reason::DivisionByZero)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anscombes_first_set_has_its_published_line() {
        let x = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0];
        let y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68];
        let Slope { value, fit } = Regression::new(x).unwrap().slope(&y);
        for (found, published) in
            [(value, 0.5), (fit.intercept, 3.0), (fit.standard_error, 0.118), (fit.r_squared, 0.667)]
        {
            assert!((found - published).abs() < 5e-4, "{found} is not {published}");
        }
    }
}
