use eegdfa::recording::{Stage, StageSpan};
use eegdfa::result::{Reason, SleepStage};
use eegdfa::synthetic::noise;

use crate::*;

/// The q of Gaussian noise from scale 8 on. A detrended increment's variance depends on its place in the segment, by a
/// factor of 2.4, and that mixture has a kurtosis of 3.26.
const GAUSSIAN_Q: f64 = 1.08;

fn stages(recording: &MemoryRecording, change: impl FnOnce(&mut Settings)) -> Vec<SleepStage> {
    let Figures::Sleep(mut figures) = analyze(recording, &settings(Preset::Sleep, change)).unwrap().figures else {
        panic!("not sleep")
    };
    figures.channels.remove(0).stages
}

#[test]
fn white_noise_is_nearly_gaussian_at_every_scale_and_collapses() {
    let stage = stages(&plain(&[noise(1 << 19, 0.0, 1)], 250.0), |_| {}).remove(0);
    assert_eq!((stage.stage.as_str(), stage.increments.scales.len()), ("all", 10));
    // Of four samples, the quadratic leaves (−1, 3, −3, 1)·c/20, where c is the profile's third difference.
    assert_near(stage.increments.scales[0].sigma, 6f64.sqrt() / 10.0, 0.002);
    assert_near(stage.increments.scales[0].q_gaussian.map(|fit| fit.q), 1.0, 0.03);
    for scale in &stage.increments.scales[2..6] {
        assert_near(scale.q_gaussian.map(|fit| fit.q), GAUSSIAN_Q, 0.03);
        assert_near(scale.p0.unwrap() * scale.sigma.unwrap(), 0.41, 0.015);
        assert_near(0.2 * scale.density.iter().sum::<f64>(), 1.0, 1e-9);
    }
    // Its deviation grows as the root of the scale, but for the first step.
    assert_near(stage.increments.p0_slope, -0.56, 0.03);
    assert!(stage.increments.collapse_distance.unwrap() < 0.03);
}

#[test]
fn a_shuffle_takes_a_bursty_signal_to_the_q_of_gaussian_noise() {
    let len = 1 << 19;
    let bursty: Vec<f64> = noise(len, 0.0, 2)
        .iter()
        .zip(noise(len, 0.9998, 3))
        .map(|(value, level)| value * (level / 80.0).exp())
        .collect();
    let shuffle = |seed| {
        stages(&plain(std::slice::from_ref(&bursty), 250.0), |settings| {
            (settings.surrogate, settings.seed) = (true, seed)
        })
        .remove(0)
    };
    let stage = shuffle(None);
    let (signal, surrogate) = (&stage.increments.scales, &stage.surrogate.as_ref().unwrap().scales);
    for place in [6, 7, 8] {
        assert!(signal[place].q_gaussian.unwrap().q > 1.4);
        assert_near(surrogate[place].q_gaussian.map(|fit| fit.q), GAUSSIAN_Q, 0.1);
    }
    assert!(surrogate[0].q_gaussian.unwrap().q > 1.2, "a short sum keeps the samples' heavy tails");
    assert_eq!(shuffle(Some(0)), stage);
    assert_ne!(shuffle(Some(1)).surrogate, stage.surrogate);
}

#[test]
fn stages_are_pooled_and_no_segment_crosses_a_change() {
    let mut signal = noise(15_000, 0.0, 4);
    signal[3000..6000].iter_mut().for_each(|value| *value = 1000.0 + 10.0 * *value);
    let span = |start_s, stage| StageSpan { start_s, duration_s: 30.0, stage };
    let scored = vec![span(0.0, Stage::Wake), span(30.0, Stage::Rem), span(60.0, Stage::Wake), span(90.0, Stage::Wake)];
    let night = recording(&[signal], 100.0, |header| header.stages = scored);
    let [wake, rem] = &stages(&night, |_| {})[..] else { panic!("two stages") };
    assert_eq!([(wake.stage.as_str(), wake.samples), (rem.stage.as_str(), rem.samples)], [("W", 9000), ("R", 3000)]);
    assert_eq!(wake.increments.scales[9].count, (1 + 2) * 1024);
    assert_near(rem.increments.scales[1].sigma.unwrap() / wake.increments.scales[1].sigma.unwrap(), 10.0, 1.0);
    assert_eq!(warnings(&analyze(&night, &Settings::new(Preset::Sleep)).unwrap()), ["few_samples"]);

    let brief = &stages(&night, |settings| settings.duration_s = Some(10.0))[0].increments.scales[9];
    assert_eq!((brief.q_gaussian, brief.absent["q_gaussian"]), (None, Reason::TooFewPoints));
}
