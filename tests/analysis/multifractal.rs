use eegdfa::engine::{Detrending, reference};
use eegdfa::result::{Multifractal, Reason};
use eegdfa::synthetic::noise;
use eegdfa::{BackendKind, ErrorCode};

use crate::signals::fractional_noise;
use crate::*;

fn of(analysis: &Analysis) -> &Multifractal {
    match &analysis.figures {
        Figures::Multifractal(figures) => figures,
        other => panic!("not multifractal: {other:?}"),
    }
}

fn with(rows: &[Vec<f64>], change: impl FnOnce(&mut Settings)) -> Analysis {
    analyze(&plain(rows, 250.0), &settings(Preset::Multifractal, change)).unwrap()
}

fn cascade(share: f64, doublings: u32) -> Vec<f64> {
    let weight = |index: u32| {
        share.powi(index.count_ones() as i32) * (1.0 - share).powi((doublings - index.count_ones()) as i32)
    };
    (0..1 << doublings).map(weight).collect()
}

#[test]
fn the_binomial_cascade_has_its_exact_exponents() {
    let share: f64 = 0.7;
    // Windows that tile the cascade are copies of each other, so only small ones' detrending departs from the formula.
    let analysis =
        with(&[cascade(share, 16)], |settings| settings.windows = (7..=14).map(|power| 1 << power).collect());
    let figures = of(&analysis);
    for (&q, &h) in figures.q.iter().zip(&figures.channels[0].h) {
        let exact = match q {
            0.0 => -(share * (1.0 - share)).log2() / 2.0,
            _ => (1.0 - (share.powf(q) + (1.0 - share).powf(q)).log2()) / q,
        };
        // A cascade of fewer doublings has a slightly different residual, which shifts every h alike.
        assert_near(
            h - figures.channels[0].alpha.unwrap(),
            exact - (1.0 - (share.powi(2) + (1.0 - share).powi(2)).log2()) / 2.0,
            1e-3,
        );
        assert_near(h, exact, 0.02);
    }
    assert_near(figures.channels[0].width, (share / (1.0 - share)).log2(), 0.05);
    assert_near(figures.channels[0].dimension[10], 1.0, 1e-9);
}

#[test]
fn fractional_noise_has_a_flat_h_whose_value_at_2_is_classics_alpha() {
    for hurst in [0.3, 0.5, 0.8] {
        let rows = [fractional_noise(1 << 16, hurst, 3)];
        let range = |settings: &mut Settings| settings.fit_range = Some([64.0, 2048.0]);
        let analysis = with(&rows, range);
        let channel = &of(&analysis).channels[0];
        channel.h.iter().for_each(|&h| assert_near(h, hurst, 0.05));
        let classic = classic_of(analyze(&plain(&rows, 250.0), &settings(Preset::Classic, range)).unwrap());
        assert_near(channel.h[14], classic.channels[0].alpha.unwrap(), 1e-5);
        assert_eq!((channel.alpha, channel.flat_windows), (Some(channel.h[14]), 0));
    }
}

#[test]
fn every_option_follows_the_reference_on_both_back_ends_and_across_missing_samples() {
    let mut row = Vec::from_iter(noise(24_000, 0.8, 1).iter().map(|value| 1e-7 * (value + 300.0)));
    row[9000..9010].fill(f64::NAN);
    let q = [-4.0, -0.3, 0.0, 1.0, 7.5];
    for (order, overlap, both_ends, integrate) in [(1, 0.0, true, true), (2, 0.5, false, true), (3, 0.7, false, false)]
    {
        let settings = settings(Preset::Multifractal, |settings| {
            (settings.order, settings.overlap, settings.both_ends) = (Some(order), Some(overlap), both_ends);
            (settings.no_integrate, settings.curves) = (!integrate, true);
            settings.q = q.iter().rev().copied().collect();
            settings.windows = vec![16, 18, 30, 100, 1001, 4096, 6144];
        });
        let detrending = Detrending { order: order as usize, overlap, integrate, ..Detrending::LINEAR };
        let expected = Vec::from_iter(sizes(&settings.windows).into_iter().map(|size| {
            let runs = [&row[..9000], &row[9010..]];
            let from_the_end = runs.iter().filter(|_| both_ends).map(|run| &run[run.len() % size..]);
            reference::power_means(&Vec::from_iter(runs.into_iter().chain(from_the_end)), size, detrending, &q)
        }));
        for analyzer in ANALYZERS.iter() {
            let analysis = analyzer.analyze("test", &plain(&[row.clone()], 250.0), &settings).unwrap();
            let figures = of(&analysis);
            assert_eq!(figures.q, q);
            for (place, curve) in figures.channels[0].fluctuation_by_q.iter().enumerate() {
                let expected = Vec::from_iter(expected.iter().map(|at_size| at_size[place]));
                assert_same_curve(&curve.y, &expected);
                assert_near(
                    figures.channels[0].h[place],
                    log_line(&sizes(&figures.windows), &expected, 0..=9000).0,
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn flat_windows_are_left_out_and_counted_at_any_level() {
    let clean = noise(1 << 15, 0.0, 2);
    let powers_of_two = |settings: &mut Settings| settings.windows = (4..=12).map(|power| 1 << power).collect();
    let width = of(&with(std::slice::from_ref(&clean), powers_of_two)).channels[0].width.unwrap();
    for (level, order) in [(0.0, 1), (3.7, 1), (-3.9, 2), (1.3, 3)] {
        let mut row = clean.clone();
        row[4096..4096 + 512].fill(level);
        let settings = settings(Preset::Multifractal, |settings| {
            powers_of_two(settings);
            settings.order = Some(order);
        });
        for analyzer in ANALYZERS.iter() {
            let analysis = analyzer.analyze("test", &plain(std::slice::from_ref(&row), 250.0), &settings).unwrap();
            let channel = &of(&analysis).channels[0];
            assert_eq!(channel.flat_windows, 32 + 16 + 8 + 4 + 2 + 1, "{level} on {:?}", analysis.backend);
            assert!(warnings(&analysis).contains(&"flat_windows"));
            // Away from the signal's mean, the stretch is also a real step, which large powers see.
            assert!(level != 0.0 || (channel.width.unwrap() - width).abs() < 0.1);
        }
    }
}

#[test]
fn a_series_with_only_flat_windows_at_some_size_has_no_spectrum() {
    let steps = Vec::from_iter((0..4096).map(|time| f64::from(time / 64 % 3)));
    let analysis = with(&[steps], |settings| settings.surrogates = Some(2));
    let channel = &of(&analysis).channels[0];
    assert!(channel.h.is_empty() && channel.width.is_none() && channel.surrogate.is_none());
    assert!(["h", "width", "alpha", "surrogate"].iter().all(|name| channel.absent[*name] == Reason::NoFluctuation));
}

#[test]
fn surrogates_are_seeded_and_tell_a_cascade_from_noise() {
    let rows = [cascade(0.6, 13), noise(1 << 13, 0.0, 5)];
    let seeded = |seed| with(&rows, |settings| (settings.surrogate, settings.seed) = (true, Some(seed)));
    let analysis = seeded(1);
    let [of_cascade, of_noise] = [0, 1].map(|row| of(&analysis).channels[row].surrogate.clone().unwrap());
    assert_eq!((of_cascade.count, of_cascade.share_as_wide, analysis.settings.surrogates), (20, 0.0, Some(20)));
    assert!((0.05..=0.95).contains(&of_noise.share_as_wide) && of_noise.width_sd > 0.0, "{of_noise:?}");
    assert_near(of_cascade.h[14], 0.5, 0.05);
    assert_eq!(of(&seeded(1)), of(&analysis));
    assert_ne!(of(&seeded(2)), of(&analysis));
    assert_eq!(of(&with(&rows, |_| {})).channels[0].h, of(&analysis).channels[0].h);
}

#[test]
fn a_rising_h_and_a_narrow_fit_are_warned_of_and_plain_noise_is_not() {
    let plain_noise = noise(1 << 15, 0.0, 7);
    assert_eq!(warnings(&with(std::slice::from_ref(&plain_noise), |_| {})), [""; 0]);
    assert_eq!(
        warnings(&with(std::slice::from_ref(&plain_noise), |settings| settings.fit_range = Some([16.0, 144.0]))),
        ["narrow_fit"]
    );
    // Its loud half is a random walk and its quiet half is white, so large powers see the larger exponent.
    let mixed =
        [noise(1 << 14, 1.0, 1), Vec::from_iter(plain_noise[..1 << 14].iter().map(|value| value / 10.0))].concat();
    assert!(warnings(&with(&[mixed], |settings| settings.fit_range = Some([16.0, 1024.0]))).contains(&"h_rises"));
}

#[test]
fn one_q_has_an_h_and_no_spectrum() {
    let analysis = with(&[noise(5000, 0.0, 1)], |settings| settings.q = vec![1e-15]);
    let channel = &of(&analysis).channels[0];
    assert_near(channel.h[0], 0.5, 0.1);
    assert_eq!(
        (channel.absent["width"], channel.alpha.is_some(), analysis.backend),
        (Reason::TooFewPoints, true, BackendKind::Cpu)
    );
}

#[test]
fn bad_settings_are_refused_by_name() {
    type Change = fn(&mut Settings);
    let cases: [(Change, &str); 6] = [
        (|settings| settings.q = vec![1.0, f64::NAN], "`q` must be -100 to 100"),
        (|settings| settings.q = vec![1.0, 2.0, 1.0], "`q` must be at least 0.01 apart"),
        (|settings| settings.q = (0..202).map(|nth| f64::from(nth) / 4.0).collect(), "`q` takes 201"),
        (|settings| settings.surrogates = Some(1), "`surrogates` must be 2 to 1000"),
        (|settings| settings.average = Some(eegdfa::settings::Average::Mean), "`average` does not apply"),
        (|settings| (settings.preset, settings.q) = (Preset::Classic, vec![2.0]), "only to multifractal"),
    ];
    for (change, cause) in cases {
        let error =
            analyze(&plain(&[noise(5000, 0.0, 1)], 250.0), &settings(Preset::Multifractal, change)).unwrap_err();
        assert!(error.code == ErrorCode::InvalidSettings && error.message.contains(cause), "{error}");
    }
}
