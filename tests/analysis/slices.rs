use eegdfa::engine::{Detrending, default_windows, reference};
use eegdfa::settings::{Preset, Settings};
use eegdfa::synthetic::noise;
use eegdfa::{DfaOptions, ErrorCode, dfa, fluctuation};

use crate::{analyze, assert_near, assert_same_curve, classic_of, plain, sizes};

fn options(change: impl FnOnce(&mut DfaOptions)) -> DfaOptions {
    let mut options = DfaOptions::default();
    change(&mut options);
    options
}

#[test]
fn white_noise_and_a_random_walk_have_their_known_exponents_in_any_number_type() {
    let white = noise(40_000, 0.0, 1);
    let counts = Vec::from_iter(white.iter().map(|value| (value * 1000.0) as i16));
    let walk = Vec::from_iter(noise(40_000, 1.0, 2).iter().map(|&value| value as f32));
    assert_near(dfa(&white, &DfaOptions::default()).unwrap(), 0.5, 0.03);
    assert_near(dfa(&counts, &DfaOptions::default()).unwrap(), 0.5, 0.03);
    assert_near(dfa(&walk, &DfaOptions::default()).unwrap(), 1.5, 0.05);
    assert_near(dfa(&walk, &options(|options| options.integrate = false)).unwrap(), 0.5, 0.05);
}

#[test]
fn every_option_gives_the_references_curve() {
    let series = noise(5000, 0.9, 3);
    let by_default = fluctuation(&series, &DfaOptions::default()).unwrap();
    assert_eq!(sizes(&by_default.windows), default_windows(4, 1250));

    let chosen = options(|options| {
        options.windows = vec![700, 9, 50, 9];
        options.order = 2;
        options.overlap = 0.3;
    });
    let curve = fluctuation(&series, &chosen).unwrap();
    let detrending = Detrending { order: 2, overlap: 0.3, integrate: true, ..Detrending::LINEAR };
    assert_eq!(curve.windows, [9, 50, 700]);
    assert_same_curve(&curve.values, &reference::fluctuations(&series, &[9, 50, 700], detrending));
}

#[test]
fn a_missing_value_is_a_gap_as_it_is_in_classic() {
    let mut series = noise(6000, 0.9, 4);
    series[2500] = f64::NAN;
    series[2600] = f64::INFINITY;
    let classic = classic_of(analyze(&plain(&[series.clone()], 100.0), &Settings::new(Preset::Classic)).unwrap());
    assert_near(classic.channels[0].alpha, dfa(&series, &DfaOptions::default()).unwrap(), 1e-6);
}

#[test]
fn a_series_without_an_exponent_says_why() {
    let refusal = |series: &[f64], options: DfaOptions| {
        let error = dfa(series, &options).unwrap_err();
        (error.code, error.message)
    };
    let series = noise(100, 0.0, 5);
    for (found, code, words) in [
        (refusal(&[], DfaOptions::default()), ErrorCode::TooShort, "0 samples"),
        (refusal(&[f64::NAN; 100], DfaOptions::default()), ErrorCode::TooShort, "0 samples"),
        (refusal(&series[..20], DfaOptions::default()), ErrorCode::TooShort, "room for 2"),
        (refusal(&[7.0; 100], DfaOptions::default()), ErrorCode::InvalidInput, "rounding error"),
        (refusal(&series, options(|options| options.order = 9)), ErrorCode::InvalidSettings, "`order` must be"),
        (refusal(&series, options(|options| options.windows = vec![8, 8, 9])), ErrorCode::InvalidSettings, "`windows`"),
        (refusal(&series, options(|options| options.windows = vec![101])), ErrorCode::TooShort, "does not fit"),
    ] {
        assert!(found.0 == code && found.1.contains(words), "{found:?}");
    }
}
