use std::f64::consts::TAU;

use eegdfa::engine::{Detrending, default_windows, reference};
use eegdfa::recording::Run;
use eegdfa::result::Reason;
use eegdfa::settings::{Average, Reference};
use eegdfa::synthetic::{channel, noise, rows};

use crate::signals::{add_sine, fractional_noise};
use crate::*;

const INTEGRATED: Detrending = Detrending { integrate: true, ..Detrending::LINEAR };

fn curve(recording: &MemoryRecording, change: impl FnOnce(&mut Settings)) -> Vec<f64> {
    classic_of(analyze(recording, &settings(Preset::Classic, change)).unwrap()).channels.remove(0).fluctuation
}

#[test]
fn fractional_gaussian_noise_gives_its_hurst_exponent() {
    let exponents = [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
    let signals: Vec<_> =
        exponents.iter().zip(1..).map(|(&hurst, seed)| fractional_noise(1 << 18, hurst, seed)).collect();
    for analyzer in ANALYZERS.iter() {
        for order in [1, 2] {
            let settings = settings(Preset::Classic, |settings| {
                (settings.fit_range, settings.order) = (Some([32.0, 2048.0]), Some(order))
            });
            let figures = classic_of(analyzer.analyze("fGn", &plain(&signals, 1.0), &settings).unwrap());
            exponents
                .iter()
                .zip(&figures.channels)
                .for_each(|(&hurst, channel)| assert_near(channel.alpha, hurst, 0.02));
        }
    }
}

#[test]
fn every_option_matches_the_reference_on_both_back_ends() {
    let signal = [noise(5003, 0.8, 1)];
    for (order, overlap, average, integrate) in
        [(1, 0.0, Average::Rms, false), (2, 0.5, Average::Mean, true), (3, 0.25, Average::Rms, true)]
    {
        let settings = settings(Preset::Classic, |settings| {
            (settings.order, settings.overlap, settings.average) = (Some(order), Some(overlap), Some(average));
            settings.no_integrate = !integrate;
        });
        let windows = default_windows(4.max(order as usize + 2), 1250);
        let expected = reference::fluctuations(
            &signal[0],
            &windows,
            Detrending { order: order as usize, integrate, overlap, average },
        );
        for analyzer in ANALYZERS.iter() {
            let figures = classic_of(analyzer.analyze("test", &plain(&signal, 100.0), &settings).unwrap());
            assert_eq!(sizes(&figures.windows), windows);
            assert_same_curve(&figures.channels[0].fluctuation, &expected);
            assert_near(figures.channels[0].alpha, log_line(&windows, &expected, 0..=1250).0, 1e-4);
        }
    }
}

#[test]
fn both_ends_pools_the_windows_cut_from_the_end() {
    let signal = noise(1003, 0.5, 2);
    let expected = [7, 50, 300].map(|size| {
        let ends =
            [&signal[..], &signal[1003 % size..]].map(|part| reference::fluctuations(part, &[size], INTEGRATED)[0]);
        ((ends[0].powi(2) + ends[1].powi(2)) / 2.0).sqrt()
    });
    assert_same_curve(
        &curve(&plain(&[signal], 1.0), |settings| (settings.windows, settings.both_ends) = (vec![7, 50, 300], true)),
        &expected,
    );
}

#[test]
fn a_gap_changes_nothing_but_the_windows_that_it_cuts() {
    let (signal, windows) = (noise(6000, 0.7, 3), vec![4, 25, 60, 300, 700]);
    let with_windows = |settings: &mut Settings| settings.windows = windows.clone();
    let mut shifted = signal.clone();
    shifted[2400..].iter_mut().for_each(|value| *value += 5000.0);
    let runs = vec![Run { start_s: 0.0, duration_s: 24.0 }, Run { start_s: 90.0, duration_s: 36.0 }];
    let gapped = curve(&recording(&[shifted], 100.0, |header| header.runs = runs), with_windows);

    // The first four sizes have a window boundary at the gap. Of 700, three windows fit before it and five after.
    assert_same_curve(&gapped[..4], &curve(&plain(std::slice::from_ref(&signal), 100.0), with_windows)[..4]);
    let [before, after] =
        [&signal[..2400], &signal[2400..]].map(|run| reference::fluctuations(run, &[700], INTEGRATED)[0]);
    assert_same_curve(&gapped[4..], &[((3.0 * before.powi(2) + 5.0 * after.powi(2)) / 8.0).sqrt()]);

    let with_hole = plain(&[[&signal[..2400], &[f64::NAN; 17], &signal[2400..]].concat()], 100.0);
    assert_same_curve(&curve(&with_hole, with_windows), &gapped);
    assert_eq!(warnings(&analyze(&with_hole, &Settings::new(Preset::Classic)).unwrap()), ["missing_samples"]);

    let mut riddled = signal.clone();
    riddled.iter_mut().step_by(300).for_each(|value| *value = f64::NAN);
    let averaged = settings(Preset::Classic, |settings| settings.reference = Reference::Average);
    let analysis = analyze(&plain(&[riddled, signal, noise(6000, 0.7, 4)], 100.0), &averaged).unwrap();
    assert!(analysis.warnings[1].code == "short_fit_range" && analysis.warnings[1].message.ends_with(": Fp1"));
    let figures = classic_of(analysis);
    assert_eq!(figures.channels[1].fluctuation.len(), figures.windows.len());
}

#[test]
fn a_constant_run_does_not_set_the_scale_of_the_others() {
    let alpha_in = |unit: f64| {
        let signal = Vec::from_iter(noise(3000, 0.7, 8).iter().map(|value| value * unit));
        let padded = [&signal[..], &[f64::NAN], &[0.0; 10]].concat();
        classic_of(analyze(&plain(&[padded], 100.0), &Settings::new(Preset::Classic)).unwrap()).channels[0].alpha
    };
    assert_near(alpha_in(1e-9), alpha_in(1.0).unwrap(), 1e-6);
}

#[test]
fn a_step_of_thousands_of_deviations_costs_no_accuracy() {
    let mut signal = noise(15_000, 0.9, 9);
    signal[7001..].iter_mut().for_each(|value| *value += 1e4);
    for order in [1, 3] {
        let expected = reference::fluctuations(
            &signal,
            &default_windows(4.max(order + 2), 3750),
            Detrending { order, ..INTEGRATED },
        );
        for analyzer in ANALYZERS.iter() {
            let settings = settings(Preset::Classic, |settings| settings.order = Some(order as u32));
            let analysis = analyzer.analyze("step", &plain(std::slice::from_ref(&signal), 250.0), &settings).unwrap();
            assert_same_curve(&classic_of(analysis).channels[0].fluctuation, &expected);
        }
    }
}

#[test]
fn an_eight_hour_channel_keeps_its_accuracy_at_every_window() {
    let len = 8 * 3600 * 250;
    let drift = noise(len, 1.0, 5);
    let signal =
        [Vec::from_iter(channel(len, 250.0, 4).iter().zip(drift).map(|(value, drift)| value + 0.05 * drift + 1e5))];
    let windows = default_windows(4, len / 4);
    let solve = |windows: &[usize]| reference::fluctuations(&signal[0], windows, INTEGRATED);
    let (small, large) = rayon::join(|| solve(&windows[..windows.len() / 2]), || solve(&windows[windows.len() / 2..]));
    for analyzer in ANALYZERS.iter() {
        let figures =
            classic_of(analyzer.analyze("night", &plain(&signal, 250.0), &Settings::new(Preset::Classic)).unwrap());
        assert_same_curve(&figures.channels[0].fluctuation, &[&small[..], &large].concat());
    }
}

#[test]
fn a_reference_is_subtracted_only_when_asked() {
    let signal = rows(9, 250.0, 8.0, 6);
    let windows = default_windows(4, 500);
    let less = |reference: &dyn Fn(usize) -> f64| {
        reference::fluctuations(
            &Vec::from_iter((0..2000).map(|time| signal[0][time] - reference(time))),
            &windows,
            INTEGRATED,
        )
    };
    let against = |reference| curve(&plain(&signal, 250.0), |settings| settings.reference = reference);
    let to_f3 = settings(Preset::Classic, |settings| settings.reference = Reference::Channel("F3".to_owned()));
    let unusable =
        classic_of(analyze(&recording(&signal, 250.0, |header| header.channels[3].bad = true), &to_f3).unwrap());
    assert_eq!((unusable.channels.len(), unusable.excluded[0].reason), (0, Reason::ReferenceUnusable));
    assert_same_curve(&against(Reference::Auto), &less(&|_| 0.0));
    assert_same_curve(&against(Reference::Channel("F3".to_owned())), &less(&|time| signal[3][time]));
    assert_same_curve(
        &against(Reference::Average),
        &less(&|time| signal.iter().map(|row| row[time]).sum::<f64>() / 9.0),
    );
}

#[test]
fn the_envelope_has_the_exponent_of_the_rhythms_amplitude() {
    // The amplitude changes ten times a second at most, smoothly enough for the band to pass what the fit sees.
    let slow = fractional_noise(1 << 14, 0.8, 7);
    let amplitude: Vec<f64> = (0..163_000).map(|index| 10.0 + slow[index / 10]).collect();
    let mut signal: Vec<f64> = amplitude
        .iter()
        .zip(0..)
        .map(|(amplitude, index)| amplitude * (TAU * 0.105 * f64::from(index)).sin())
        .collect();
    add_sine(&mut signal, 30.0, 2.0, 100.0);
    let windows = default_windows(200, 3000);
    let expected = reference::fluctuations(
        &amplitude,
        &windows,
        Detrending { overlap: 0.5, average: Average::Mean, ..INTEGRATED },
    );
    for analyzer in ANALYZERS.iter() {
        let analysis = analyzer
            .analyze("test", &plain(std::slice::from_ref(&signal), 100.0), &Settings::new(Preset::Envelope))
            .unwrap();
        assert_eq!((analysis.settings.fit_range, analysis.settings.band_hz), (Some([2.08, 28.16]), Some([8.0, 13.0])));
        let alpha = classic_of(analysis).channels[0].alpha;
        assert_near(alpha, log_line(&windows, &expected, 200..=3000).0, 0.01);
        assert_near(alpha, 0.8, 0.05);
    }
    let minute = analyze(&plain(&[signal[..6000].to_vec()], 100.0), &Settings::new(Preset::Envelope)).unwrap();
    assert_eq!(warnings(&minute), ["short_fit_range"]);
}
