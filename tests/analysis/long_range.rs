use eegdfa::engine::{Detrending, default_windows, reference};
use eegdfa::result::{LongRangeChannel, Reason};
use eegdfa::synthetic::{channel, noise};

use crate::signals::{add_sine, fractional_noise, power_law_noise};
use crate::*;

fn first_channel(analysis: Analysis) -> LongRangeChannel {
    let Figures::LongRange(mut figures) = analysis.figures else { panic!("not long-range") };
    figures.channels.remove(0)
}

fn long_range(signal: Vec<f64>, change: impl FnOnce(&mut Settings)) -> LongRangeChannel {
    first_channel(analyze(&plain(&[signal], 250.0), &settings(Preset::LongRange, change)).unwrap())
}

fn summed(steps: Vec<f64>) -> Vec<f64> {
    let add = |total: &mut f64, step| {
        *total += step;
        Some(*total)
    };
    steps.into_iter().scan(0.0, add).collect()
}

#[test]
fn the_four_exponents_match_the_reference_on_both_back_ends() {
    let signal = [channel(32_500, 250.0, 1)];
    let windows = default_windows(100, 32_500 / 8);
    let slope = |series: Vec<f64>| {
        log_line(
            &windows,
            &reference::fluctuations(&series, &windows, Detrending { integrate: true, ..Detrending::LINEAR }),
            100..=4062,
        )
        .0
    };
    let steps = || signal[0].windows(2).map(|pair| pair[1] - pair[0]);
    for analyzer in ANALYZERS.iter() {
        let found =
            first_channel(analyzer.analyze("test", &plain(&signal, 250.0), &Settings::new(Preset::LongRange)).unwrap());
        assert_near(found.theta, slope(signal[0].clone()) - 1.0, 1e-4);
        assert_near(found.theta_increment, slope(steps().collect()), 1e-4);
        assert_near(found.theta_magnitude, slope(steps().map(f64::abs).collect()), 1e-4);
        assert_near(found.theta_sign, slope(steps().map(f64::signum).collect()), 1e-4);
    }
}

#[test]
fn fractional_brownian_motion_gives_its_exponent_both_ways() {
    let found =
        long_range(summed(fractional_noise(1 << 18, 0.3, 2)), |settings| settings.fit_range = Some([100.0, 3000.0]));
    assert_near(found.theta, 0.3, 0.03);
    assert_near(found.theta_increment, 0.3, 0.03);
    assert_near(found.theta_magnitude, 0.5, 0.03);
}

#[test]
fn gamma_is_the_decay_of_the_magnitudes_correlation() {
    // Noise with Hurst exponent H has a correlation that decays as lag^(2H − 2).
    let len = 1 << 20;
    let steps = fractional_noise(len, 0.75, 3)
        .into_iter()
        .zip(noise(len, 0.0, 4))
        .map(|(size, coin)| (size + 8.0) * coin.signum());
    let found = long_range(summed(steps.collect()), |_| {});
    assert_near(found.gamma, 0.5, 0.08);
    assert_near(found.theta_magnitude, 0.75, 0.04);
}

#[test]
fn the_alpha_peak_is_found_and_flattened() {
    let background = power_law_noise(1 << 16, -1.5, 5);
    let mut signal = background.clone();
    add_sine(&mut signal, 12.0, 10.25, 250.0);
    let (clean, peaked) = (long_range(background, |_| {}), long_range(signal.clone(), |_| {}));
    assert_eq!((clean.alpha_peak_hz, clean.absent["alpha_peak_hz"]), (None, Reason::NoPeak));
    assert_near(peaked.alpha_peak_hz, 10.25, 1e-9);
    assert_near(peaked.spectrum_slope, -1.5, 0.05);

    // A window of 24 samples holds one period of the rhythm.
    let place = default_windows(4, 24).len() - 1;
    let flattened = long_range(signal, |settings| settings.remove_alpha = true);
    assert!(peaked.fluctuation[place] > 2.0 * clean.fluctuation[place]);
    assert_near(flattened.fluctuation[place] / clean.fluctuation[place], 1.0, 0.08);
}

#[test]
fn a_fit_past_the_high_pass_period_is_warned_of() {
    let with_corner = |corner_hz| {
        recording(&[channel(15_000, 250.0, 6)], 250.0, |header| header.channels[0].high_pass_hz = Some(corner_hz))
    };
    assert_eq!(warnings(&analyze(&with_corner(0.5), &Settings::new(Preset::LongRange)).unwrap()), ["high_pass"]);
    assert!(analyze(&with_corner(0.1), &Settings::new(Preset::LongRange)).unwrap().warnings.is_empty());
}

#[test]
fn the_range_in_force_is_the_one_that_was_fitted() {
    let too_wide = settings(Preset::LongRange, |settings| settings.fit_range = Some([100.0, 5000.0]));
    let analysis = analyze(&plain(&[channel(15_000, 250.0, 7)], 250.0), &too_wide).unwrap();
    assert_eq!((analysis.settings.fit_range, warnings(&analysis)), (Some([104.0, 1792.0]), vec!["short_fit_range"]));
}

#[test]
fn noise_without_a_rhythm_has_no_peak_and_no_decay() {
    for seed in 0..8 {
        let found = long_range(noise(30_000, 0.8, seed), |_| {});
        assert_eq!((found.alpha_peak_hz, found.gamma), (None, None), "seed {seed}");
    }
}
