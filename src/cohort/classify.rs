//! Fits a rule to a cohort, and tests it by leaving one subject out at a time.

use super::result::{Sample, Separation, Side, Validation};
use super::rules::Rule;
use super::statistics::{auc, rate};
use crate::result::{Absent, Computed, Pair, Reason, noted};

/// In each group. With one subject held out, two are left, which is the fewest that have a spread.
pub(super) const FEWEST_SUBJECTS: usize = 3;

/// A sample, and its place in the plane if it has both indices.
type PlacedSample<'a> = (&'a Sample, Option<[f64; 2]>);

pub(super) fn separate<R: Rule>(pair: Pair, samples: &[Sample]) -> Separation<R> {
    let placed: Vec<PlacedSample<'_>> = samples.iter().map(|sample| (sample, sample.point(pair))).collect();
    let [controls, cases] = points(&placed, None);
    let fit = if controls.len().min(cases.len()) >= FEWEST_SUBJECTS {
        R::fit(&controls, &cases)
    } else {
        let lacking = |sample: &Sample| pair.measures().iter().find_map(|name| sample.absent.get(*name).copied());
        Err(samples.iter().find_map(lacking).unwrap_or(Reason::TooFewPoints))
    };
    let held_out = fit.as_ref().map_err(|&reason| reason).and_then(|_| hold_out::<R>(&placed));
    let mut absent = Absent::new();
    Separation { pair, fit: noted(&mut absent, "fit", fit), held_out: noted(&mut absent, "held_out", held_out), absent }
}

/// The points of each group. A subject who is left out is left out of both.
fn points(placed: &[PlacedSample<'_>], without: Option<&str>) -> [Vec<[f64; 2]>; 2] {
    Side::BOTH.map(|side| {
        let kept = placed.iter().filter(|(sample, _)| sample.group == side && Some(&*sample.subject) != without);
        kept.filter_map(|&(_, point)| point).collect()
    })
}

fn hold_out<R: Rule>(placed: &[PlacedSample<'_>]) -> Computed<Validation> {
    let score = |&(sample, point): &PlacedSample<'_>| {
        let [controls, cases] = points(placed, Some(&sample.subject));
        point.map(|point| Ok(R::fit(&controls, &cases)?.score(point))).transpose()
    };
    let scores: Vec<Option<f64>> = placed.iter().map(score).collect::<Computed<_>>()?;
    let [controls, cases] = Side::BOTH.map(|side| {
        let own = placed.iter().zip(&scores).filter(|((sample, _), _)| sample.group == side);
        Vec::from_iter(own.filter_map(|(_, &score)| score))
    });
    let sensitivity = rate(cases.iter().filter(|&&score| score > 0.0).count(), cases.len());
    let specificity = rate(controls.iter().filter(|&&score| score <= 0.0).count(), controls.len());
    let balanced_accuracy = (sensitivity.value + specificity.value) / 2.0;
    Ok(Validation { sensitivity, specificity, balanced_accuracy, auc: auc(&controls, &cases), scores })
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::cohort::{Discriminant, Wedge};
    use crate::synthetic::noise;

    fn sample(subject: usize, group: Side, point: [f64; 2]) -> Sample {
        let values = Pair::EtaNu.measures().map(str::to_owned).into_iter().zip(point.map(Some)).collect();
        Sample { subject: subject.to_string(), group, recordings: Vec::new(), values, absent: Absent::new() }
    }

    fn held_out<R: Rule>(samples: &[Sample]) -> Validation {
        separate::<R>(Pair::EtaNu, samples).held_out.unwrap()
    }

    #[test]
    fn accuracy_falls_to_chance_when_labels_are_shuffled() {
        let mut groups = [vec![Side::Control; 36], vec![Side::Case; 20]].concat();
        let scatter = noise(2 * groups.len(), 0.0, 1);
        let point = |(group, scatter): (&Side, &[f64])| {
            [10.0 + scatter[0], if *group == Side::Case { 12.0 } else { 5.0 } + scatter[1]]
        };
        let points: Vec<[f64; 2]> = groups.iter().zip(scatter.chunks(2)).map(point).collect();
        let accuracies = |groups: &[Side]| {
            let samples = Vec::from_iter((0..points.len()).map(|nth| sample(nth, groups[nth], points[nth])));
            [held_out::<Discriminant>(&samples), held_out::<Wedge>(&samples)].map(|result| result.balanced_accuracy)
        };
        assert!(accuracies(&groups).iter().all(|&accuracy| accuracy > 0.9), "{:?}", accuracies(&groups));

        const SHUFFLES: usize = 200;
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(2);
        let mut means = [0.0; 2];
        for _ in 0..SHUFFLES {
            groups.shuffle(&mut random);
            means.iter_mut().zip(accuracies(&groups)).for_each(|(mean, accuracy)| *mean += accuracy / SHUFFLES as f64);
        }
        assert!(means.iter().all(|mean| (mean - 0.5).abs() < 0.03), "{means:?}");
    }

    #[test]
    fn a_subject_in_both_groups_is_held_out_of_both() {
        let scatter = noise(24, 0.0, 3);
        let place = |nth: usize| sample(nth / 2, Side::BOTH[nth % 2], [10.0 + scatter[nth], 5.0 + scatter[12 + nth]]);
        let mut samples: Vec<Sample> = (0..12).map(place).collect();
        let before = held_out::<Discriminant>(&samples).scores;
        samples[1] = sample(0, Side::Case, [40.0, 40.0]);
        let after = held_out::<Discriminant>(&samples).scores;
        assert_eq!(before[0], after[0]);
        assert_ne!(before[2], after[2]);
    }

    #[test]
    fn the_wedge_is_fitted_again_in_each_fold() {
        let place = |nth: usize| sample(nth, Side::BOTH[nth / 5], [10.0, 1.0 + nth as f64]);
        let result = held_out::<Wedge>(&Vec::from_iter((0..10).map(place)));
        // The two controls that set its edges fall outside the wedge of the others.
        assert_eq!([result.specificity.correct, result.sensitivity.correct], [3, 5]);
    }
}
