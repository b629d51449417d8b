//! Textbook statistics of two groups.

use std::collections::BTreeMap;

use statrs::distribution::{Beta, ContinuousCDF, StudentsT};

use super::result::{Comparison, Rate, Sample, Side, Spread, TTest};
use crate::result::{Absent, Computed, Reason, noted};
use crate::statistics::mean;

/// What a 95% interval leaves on each side.
const TAIL: f64 = 0.025;

/// Compares the samples that have `measure`.
pub(super) fn compare(measure: &str, channel: Option<&str>, samples: &[Sample]) -> Comparison {
    let by_subject = Side::BOTH.map(|side| {
        let samples = samples.iter().filter(|sample| sample.group == side);
        BTreeMap::from_iter(samples.filter_map(|sample| Some((&sample.subject, sample.value(measure)?))))
    });
    let differences = by_subject[1].iter().filter_map(|(subject, case)| Some(case - by_subject[0].get(subject)?));
    let differences: Vec<f64> = differences.collect();
    let [controls, cases] = by_subject.map(|values| Vec::from_iter(values.into_values()));
    let lacking = samples.iter().find_map(|sample| sample.absent.get(measure).copied());
    let [control, case] = [&controls, &cases].map(|values| spread(values).map_err(|reason| lacking.unwrap_or(reason)));
    let both = control.and_then(|control| Ok((control, case?)));

    let mut absent = Absent::new();
    Comparison {
        measure: measure.to_owned(),
        channel: channel.map(str::to_owned),
        window: None,
        control: noted(&mut absent, "control", control),
        case: noted(&mut absent, "case", case),
        student: noted(&mut absent, "student", both.and_then(|(control, case)| student(control, case))),
        welch: noted(&mut absent, "welch", both.and_then(|(control, case)| welch(control, case))),
        paired: noted(&mut absent, "paired", both.and(spread(&differences)).and_then(against_zero)),
        auc: noted(&mut absent, "auc", both.map(|_| auc(&controls, &cases))),
        absent,
    }
}

pub(super) fn spread(values: &[f64]) -> Computed<Spread> {
    if values.len() < 2 {
        return Err(Reason::TooFewPoints);
    }
    let mean = mean(values);
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    Ok(Spread { count: values.len(), mean, sd: (squares / (values.len() - 1) as f64).sqrt() })
}

impl Spread {
    fn df(self) -> f64 {
        (self.count - 1) as f64
    }

    fn variance_of_mean(self) -> f64 {
        self.sd.powi(2) / self.count as f64
    }
}

fn student(control: Spread, case: Spread) -> Computed<TTest> {
    let df = control.df() + case.df();
    let pooled = (control.df() * control.sd.powi(2) + case.df() * case.sd.powi(2)) / df;
    t_test(case.mean - control.mean, pooled / control.count as f64 + pooled / case.count as f64, df)
}

fn welch(control: Spread, case: Spread) -> Computed<TTest> {
    let (first, second) = (control.variance_of_mean(), case.variance_of_mean());
    let df = (first + second).powi(2) / (first.powi(2) / control.df() + second.powi(2) / case.df());
    t_test(case.mean - control.mean, first + second, df)
}

fn against_zero(differences: Spread) -> Computed<TTest> {
    t_test(differences.mean, differences.variance_of_mean(), differences.df())
}

fn t_test(difference: f64, variance: f64, df: f64) -> Computed<TTest> {
    let t = difference / variance.sqrt();
    let distribution = StudentsT::new(0.0, 1.0, df).ok().filter(|_| t.is_finite()).ok_or(Reason::DivisionByZero)?;
    Ok(TTest { t, df, p: 2.0 * distribution.sf(t.abs()) })
}

/// The shares of controls and of cases at or above each threshold, from (0, 0) to (1, 1). Neither group is empty.
pub(crate) fn roc(controls: &[f64], cases: &[f64]) -> Vec<[f64; 2]> {
    let mut all: Vec<(f64, usize)> =
        [controls, cases].iter().zip(0..).flat_map(|(values, side)| values.iter().map(move |&v| (v, side))).collect();
    all.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut passed = [0.0; 2];
    let steps = all.chunk_by(|a, b| a.0 == b.0).map(|tied| {
        tied.iter().for_each(|&(_, side)| passed[side] += 1.0);
        [passed[0] / controls.len() as f64, passed[1] / cases.len() as f64]
    });
    std::iter::once([0.0; 2]).chain(steps).collect()
}

/// The area under the ROC curve, by trapezoids.
pub(super) fn auc(controls: &[f64], cases: &[f64]) -> f64 {
    roc(controls, cases).windows(2).map(|step| (step[1][0] - step[0][0]) * (step[0][1] + step[1][1]) / 2.0).sum()
}

/// A share of correct answers, with Clopper and Pearson's interval.
pub(super) fn rate(correct: usize, count: usize) -> Rate {
    let (hits, misses) = (correct as f64, (count - correct) as f64);
    // With no hit or no miss there is no such distribution, and the interval runs to its end.
    let low = Beta::new(hits, misses + 1.0).map_or(0.0, |beta| beta.inverse_cdf(TAIL));
    let high = Beta::new(hits + 1.0, misses).map_or(1.0, |beta| beta.inverse_cdf(1.0 - TAIL));
    Rate { correct, count, value: hits / count as f64, interval: [low, high] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn students_sleep_data_gives_its_published_tests() {
        let first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0];
        let second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4];
        let differences: Vec<f64> = second.iter().zip(first).map(|(second, first)| second - first).collect();
        let [control, case, differences] = [&first[..], &second, &differences].map(|values| spread(values).unwrap());
        for (test, [t, df, p]) in [
            (student(control, case), [1.8608, 18.0, 0.07919]),
            (welch(control, case), [1.8608, 17.776, 0.07939]),
            (against_zero(differences), [4.0621, 9.0, 0.002833]),
        ] {
            let test = test.unwrap();
            assert!((test.t - t).abs() < 1e-4 && (test.df - df).abs() < 1e-3 && (test.p - p).abs() < 1e-5, "{test:?}");
        }
    }

    #[test]
    fn values_that_never_vary_have_no_test() {
        let same = spread(&[1.0; 4]).unwrap();
        assert_eq!([student(same, same).err(), welch(same, same).err()], [Some(Reason::DivisionByZero); 2]);
    }

    #[test]
    fn a_tie_counts_half() {
        assert_eq!(auc(&[1.0, 2.0], &[2.0, 3.0]), 0.875);
    }

    #[test]
    fn a_perfect_score_keeps_its_uncertainty() {
        let [low, high] = rate(6, 6).interval;
        assert!((low - TAIL.powf(1.0 / 6.0)).abs() < 1e-9 && high == 1.0, "{low} to {high}");
    }
}
