use eegdfa::engine::{Detrending, default_windows, reference};
use eegdfa::recording::{Run, Stage, StageSpan};
use eegdfa::result::{Epoch, EpochFlag, Reason};
use eegdfa::settings::Reference;
use eegdfa::synthetic::{noise, rows};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::signals::add_sine;
use crate::*;

pub fn average_referenced(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let average = |time: usize| rows.iter().map(|row| row[time]).sum::<f64>() / rows.len() as f64;
    let average: Vec<f64> = (0..rows[0].len()).map(average).collect();
    rows.iter().map(|row| row.iter().zip(&average).map(|(value, average)| value - average).collect()).collect()
}

/// Holds an epoch to the method, worked out from its referenced samples in float64.
pub fn assert_follows_the_method(epoch: &Epoch, referenced: &[Vec<f64>], preset: Preset) {
    let (share, short, long) = if preset == Preset::TwoRegion { (4, 3..=12, 34..=314) } else { (8, 5..=12, 33..=312) };
    let windows = default_windows(3, 500.min(referenced[0].len() / share));
    assert_eq!((sizes(&epoch.windows), epoch.channels.len()), (windows.clone(), referenced.len()));
    let (mut first, mut second) = (Vec::new(), Vec::new());
    for (channel, row) in epoch.channels.iter().zip(referenced) {
        let curve = reference::fluctuations(row, &windows, Detrending::LINEAR);
        assert_same_curve(&channel.fluctuation, &curve);
        let ((alpha1, height1), (alpha2, height2)) =
            (log_line(&windows, &curve, short.clone()), log_line(&windows, &curve, long.clone()));
        assert_near(channel.alpha1, alpha1, 1e-4);
        assert_near(channel.alpha2, alpha2, 1e-4);
        assert_near(channel.ln_kappa, (height2 - height1) / (alpha1 - alpha2), 1e-3);
        assert_near(channel.crossover_hz.unwrap() * channel.ln_kappa.unwrap().exp(), 250.0, 1e-9);
        first.push(alpha1);
        second.push(alpha2);
    }
    if referenced.len() < 8 {
        return assert_eq!((epoch.indices.mu1, epoch.indices.absent["mu1"]), (None, Reason::TooFewChannels));
    }
    let mean = |values: &[f64], q: i32| values.iter().map(|value| value.powi(q)).sum::<f64>() / values.len() as f64;
    let moment = |values: &[f64], q: i32| mean(values, q) / mean(values, 1).powi(q);
    let growth = |values: &[f64]| line((5..=10).map(|q| (f64::from(q), moment(values, q).ln()))).0;
    let betas: Vec<f64> = second.iter().zip(&first).map(|(second, first)| second / first).collect();
    let indices = &epoch.indices;
    assert_near(indices.eta.unwrap() / (growth(&second) / growth(&first)), 1.0, 1e-3);
    assert_near(indices.nu, growth(&betas), 1e-4);
    assert_near(indices.r, 4.3 * mean(&first, 1) + 42.0 * mean(&second, 1), 1e-4);
    assert_near(indices.s, 17.0 * moment(&first, 2) + 6.0 * moment(&second, 2) - 23.0, 1e-4);
    assert_near(indices.t, 7.6 * growth(&first) + 3.5 * growth(&second), 1e-4);
    assert_near(epoch.moments.alpha2[9] / moment(&second, 10), 1.0, 1e-3);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(2005), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn both_back_ends_follow_the_method(
        channels in prop_oneof![1..8usize, 8..40usize, Just(300)],
        len in prop_oneof![1000..2500usize, Just(2501)],
        exponent in prop_oneof![-6.0..6.0f64, Just(-200.0), Just(200.0)],
        offset in prop::sample::select(vec![0.0, 1e5]),
        preset in prop::sample::select(vec![Preset::TwoRegion, Preset::TwoRegion2005]),
    ) {
        let unit = 10f64.powf(exponent);
        let signal = rows(channels, 250.0, len as f64 / 250.0, 7);
        let stored: Vec<Vec<f64>> = signal.iter().zip(1..).map(|(row, nth)| row.iter().map(|value| (value + offset * f64::from(nth % 3)) * unit).collect()).collect();
        let cut: Vec<Vec<f64>> = signal.iter().map(|row| row[..len.min(2500)].to_vec()).collect();
        let referenced = if channels < 8 { cut } else { average_referenced(&cut) };
        for analyzer in ANALYZERS.iter() {
            let analysis = analyzer.analyze("test", &plain(&stored, 250.0), &settings(preset, |settings| settings.curves = true)).unwrap();
            prop_assert_eq!(warnings(&analysis).contains(&"short_epoch"), len < 2500);
            let mut epoch = analysis.two_region().unwrap().epochs[0].clone();
            epoch.channels.iter_mut().flat_map(|channel| &mut channel.fluctuation).for_each(|value| *value /= unit);
            assert_follows_the_method(&epoch, &referenced, preset);
        }
    }
}

#[test]
fn an_epoch_depends_on_its_own_samples_alone() {
    for rate_hz in [250.0, 256.0] {
        let whole = plain(&rows(19, rate_hz, 135.0, 1), rate_hz);
        let all = epochs_of(&whole, |_| {}).epochs;
        let one =
            epochs_of(&whole, |settings| (settings.start_s, settings.duration_s) = (Some(70.0), Some(10.0))).epochs;
        assert_eq!((all.len(), &all[7..8]), (13, &one[..]));
    }
}

#[test]
fn epochs_start_afresh_after_a_gap_and_carry_their_stage() {
    let signal = rows(8, 250.0, 60.0, 2);
    let gapped = recording(&signal, 250.0, |header| {
        header.runs = vec![Run { start_s: 0.0, duration_s: 25.0 }, Run { start_s: 100.0, duration_s: 35.0 }];
        let span = |start_s, duration_s, stage| StageSpan { start_s, duration_s, stage };
        header.stages = vec![span(0.0, 15.0, Stage::Wake), span(15.0, 90.0, Stage::N2), span(105.0, 15.0, Stage::N2)];
    });
    let figures = epochs_of(&gapped, |_| {});
    let found: Vec<_> = figures.epochs.iter().map(|epoch| (epoch.start_s, epoch.stage)).collect();
    assert_eq!(
        found,
        [(0.0, Some(Stage::Wake)), (10.0, None), (100.0, Some(Stage::N2)), (110.0, Some(Stage::N2)), (120.0, None)]
    );
    assert_eq!(
        figures.epochs[2].channels,
        epochs_of(&plain(&signal, 250.0), |settings| settings.start_s = Some(25.0)).epochs[0].channels
    );

    let sleep = &figures.summary.stages[1];
    assert_eq!((sleep.stage, sleep.used_epochs), (Stage::N2, 2));
    assert_near(
        sleep.indices.r.unwrap().median,
        (figures.epochs[2].indices.r.unwrap() + figures.epochs[3].indices.r.unwrap()) / 2.0,
        1e-12,
    );
}

#[test]
fn a_named_reference_is_subtracted_and_not_analysed() {
    let signal = rows(19, 250.0, 10.0, 3);
    let to_cz =
        |settings: &mut Settings| (settings.reference, settings.curves) = (Reference::Channel("Cz".to_owned()), true);
    let less_cz = |row: &Vec<f64>| row.iter().zip(&signal[9]).map(|(value, cz)| value - cz).collect();
    let expected: Vec<_> = signal[..9].iter().chain(&signal[10..]).map(less_cz).collect();
    assert_follows_the_method(&epochs_of(&plain(&signal, 250.0), to_cz).epochs[0], &expected, Preset::TwoRegion);

    let with_cz = |value: f64| {
        let mut signal = signal.clone();
        signal[9].fill(value);
        epochs_of(&plain(&signal, 250.0), to_cz).epochs.remove(0)
    };
    for stuck in [f64::NAN, 12.5].map(with_cz) {
        assert_eq!(
            (stuck.channels.len(), stuck.excluded.len(), stuck.excluded[0].reason),
            (0, 18, Reason::ReferenceUnusable)
        );
    }
    assert_follows_the_method(&with_cz(0.0), &[&signal[..9], &signal[10..]].concat(), Preset::TwoRegion);
}

#[test]
fn an_epoch_with_few_channels_does_not_displace_flagged_ones() {
    let mut signal = rows(19, 250.0, 20.0, 10);
    signal[..5].iter_mut().for_each(|row| row[100] += 900.0);
    signal[2..].iter_mut().for_each(|row| row[3000..3500].fill(0.0));
    let analysis = analyze(&plain(&signal, 250.0), &Settings::default()).unwrap();
    let figures = analysis.two_region().unwrap();
    assert_eq!(figures.summary.indices.eta.map(|eta| eta.median), figures.epochs[0].indices.eta);
    assert_eq!(warnings(&analysis), ["channels_excluded", "all_epochs_flagged"]);
}

#[test]
fn channels_at_different_rates_are_each_resampled() {
    let (slow, fast) = (rows(2, 250.0, 20.0, 4), rows(1, 500.0, 20.0, 5));
    let mixed = recording(&[slow.clone(), fast.clone()].concat(), 250.0, |header| {
        header.channels[2].rate_hz = 500.0;
        header.runs[0].duration_s = 20.0;
    });
    let alphas = |recording| {
        Vec::from_iter(epochs_of(&recording, |_| {}).epochs[1].channels.iter().map(|channel| channel.alpha1))
    };
    assert_eq!(alphas(mixed), [alphas(plain(&slow, 250.0)), alphas(plain(&fast, 500.0))].concat());
}

#[test]
fn the_native_rate_scales_the_fit_ranges_in_time() {
    let signal = rows(1, 500.0, 10.0, 6);
    let epoch =
        &epochs_of(&plain(&signal, 500.0), |settings| (settings.native_rate, settings.curves) = (true, true)).epochs[0];
    let windows = default_windows(3, 1000);
    let curve = reference::fluctuations(&signal[0], &windows, Detrending::LINEAR);
    assert_near(epoch.channels[0].alpha1, log_line(&windows, &curve, 6..=24).0, 1e-4);
    assert_near(epoch.channels[0].alpha2, log_line(&windows, &curve, 68..=628).0, 1e-4);
}

#[test]
fn artefacts_are_flagged_after_detrending_and_stay_out_of_the_summary() {
    let mut signal = rows(19, 250.0, 40.0, 7);
    signal[0][300] += 900.0; // One channel of 19 is under 10%.
    signal[..3].iter_mut().for_each(|row| row[3000] += 900.0);
    signal[..9]
        .iter_mut()
        .for_each(|row| row[5000..7500].iter_mut().zip(0..).for_each(|(value, index)| *value += f64::from(index)));
    let figures = epochs_of(&plain(&signal, 250.0), |_| {});
    let flags: Vec<_> = figures.epochs.iter().map(|epoch| epoch.flags.contains(&EpochFlag::Artefact)).collect();
    assert_eq!((flags, figures.summary.used_epochs), (vec![false, true, false, false], 3));
    let mut clean = [0, 2, 3].map(|epoch| figures.epochs[epoch].indices.mean_alpha2.unwrap());
    clean.sort_by(f64::total_cmp);
    let quartiles = figures.summary.indices.mean_alpha2.unwrap();
    assert_eq!(quartiles.median, clean[1]);
    assert_near(quartiles.q1, (clean[0] + clean[1]) / 2.0, 1e-12);

    let unitless =
        recording(&signal, 250.0, |header| header.channels.iter_mut().for_each(|channel| channel.unit.clear()));
    assert_eq!(epochs_of(&unitless, |_| {}).summary.flagged_epochs, 0);
    let only_that_epoch =
        settings(Preset::TwoRegion, |settings| (settings.start_s, settings.duration_s) = (Some(10.0), Some(10.0)));
    let analysis = analyze(&plain(&signal, 250.0), &only_that_epoch).unwrap();
    assert_eq!(
        (warnings(&analysis), analysis.two_region().unwrap().summary.used_epochs),
        (vec!["all_epochs_flagged"], 1)
    );
}

#[test]
fn the_recording_chain_is_warned_of() {
    let filtered = recording(&rows(8, 200.0, 10.0, 8), 200.0, |header| header.channels[3].low_pass_hz = Some(35.0));
    assert_eq!(warnings(&analyze(&filtered, &Settings::default()).unwrap()), ["rate_below_250", "low_pass"]);
    assert!(analyze(&plain(&rows(8, 250.0, 10.0, 8), 250.0), &Settings::default()).unwrap().warnings.is_empty());
}

#[test]
fn mains_noise_is_warned_of_and_the_notch_removes_it() {
    for (mains_hz, rate_hz) in [(50.0, 500.0), (60.0, 250.0), (60.0, 128.0), (50.0, 160.0)] {
        let mut clean = rows(19, rate_hz, 20.0, 9);
        let mut noisy = clean.clone();
        noisy
            .iter_mut()
            .zip(-9..)
            .for_each(|(row, nth)| add_sine(row, 10.0 * f64::from(nth), mains_hz - 0.08, rate_hz));
        // A dead first epoch must not hide the line.
        clean.iter_mut().chain(&mut noisy).for_each(|row| row[..400].fill(0.0));
        let run = |rows: &[Vec<f64>], notch_hz| {
            analyze(&plain(rows, rate_hz), &settings(Preset::TwoRegion, |settings| settings.notch_hz = notch_hz))
                .unwrap()
        };
        let alpha1 = |analysis: &Analysis| analysis.two_region().unwrap().epochs[1].indices.mean_alpha1.unwrap();
        let (before, after, expected) = (run(&noisy, None), run(&noisy, Some(mains_hz)), alpha1(&run(&clean, None)));
        assert!(before.warnings.iter().any(|warning| warning.message.starts_with(&format!("{mains_hz} Hz holds"))));
        assert!((alpha1(&before) - expected).abs() > 0.05 && !warnings(&after).contains(&"line_noise"));
        // The notch also takes the signal's own share of its band, which counts for more the lower the rate.
        assert_near(alpha1(&after), alpha1(&run(&clean, Some(mains_hz))), 0.005);
        if rate_hz >= 250.0 {
            assert_near(alpha1(&after), expected, 0.02);
        }
    }
    let too_slow = settings(Preset::Classic, |settings| settings.notch_hz = Some(50.0));
    let analysis = analyze(&plain(&rows(1, 100.0, 10.0, 1), 100.0), &too_slow).unwrap();
    assert_eq!((analysis.settings.notch_hz, warnings(&analysis)), (None, vec!["notch_not_applied"]));
}

#[test]
fn white_noise_has_no_crossover_when_its_exponents_agree() {
    let gentle = |settings: &mut Settings| settings.windows = vec![10, 11, 12, 40, 80, 160];
    let channel = &epochs_of(&plain(&[noise(150_000, 0.0, 1)], 250.0), |settings| {
        gentle(settings);
        settings.epoch_s = Some(600.0);
    })
    .epochs[0]
        .channels[0];
    // F² of white noise is 1 − 2/k, whose slope at 11 is 1/9.
    assert_near(channel.alpha1, 1.0 / 9.0, 0.015);
    assert_eq!((channel.ln_kappa, channel.absent["ln_kappa"]), (None, Reason::NoCrossover));
}

#[test]
fn spectral_measures_have_their_known_values() {
    let mut row = vec![0.0; 2500];
    for (amplitude, hertz) in [(20.0, 2.5), (10.0, 6.0), (8.0, 10.0), (4.0, 20.0)] {
        add_sine(&mut row, amplitude, hertz, 250.0);
    }
    // Fp1 and Fp2 mirror each other, and the right has twice the amplitude at every frequency.
    let doubled = row.iter().map(|value| 2.0 * value).collect();
    let figures = epochs_of(&plain(&[row, doubled], 250.0), |settings| settings.spectral = true);
    let spectral = figures.epochs[0].spectral.as_ref().unwrap();
    assert_near(spectral.delta_power, 2.5 * 200.0, 0.01);
    assert_near(spectral.power_ratio_index, 500.0 / 80.0, 1e-4);
    assert_near(spectral.delta_alpha_ratio, 400.0 / 64.0, 1e-4);
    assert_near(spectral.brain_symmetry_index, 3.0 / 5.0, 1e-4);

    let one_side = epochs_of(&plain(&rows(1, 250.0, 10.0, 1), 250.0), |settings| settings.spectral = true);
    assert_eq!(one_side.summary.spectral.unwrap().absent["brain_symmetry_index"], Reason::NoMirrorPairs);
}
