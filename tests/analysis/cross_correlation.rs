use eegdfa::ErrorCode;
use eegdfa::engine::Detrending;
use eegdfa::engine::reference::{dot, residuals};
use eegdfa::recording::Run;
use eegdfa::result::{CrossCorrelation, Reason};
use eegdfa::settings::Reference;
use eegdfa::synthetic::noise;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::signals::add_sine;
use crate::two_region::average_referenced;
use crate::*;

fn of(analysis: &Analysis) -> &CrossCorrelation {
    match &analysis.figures {
        Figures::CrossCorrelation(figures) => figures,
        other => panic!("not cross-correlation: {other:?}"),
    }
}

fn with(rows: &[Vec<f64>], change: impl FnOnce(&mut Settings)) -> Result<Analysis> {
    analyze(&plain(rows, 250.0), &settings(Preset::CrossCorrelation, change))
}

/// Channels that share a part.
fn related(count: usize, len: usize) -> Vec<Vec<f64>> {
    let common = noise(len, 0.7, 99);
    let row = |seed: u64| {
        Vec::from_iter(
            noise(len, 0.5, seed).iter().zip(&common).map(|(own, common)| own + common * (seed as f64).cos()),
        )
    };
    (0..count as u64).map(row).collect()
}

/// ρ over the windows of each run in which both series are whole.
fn rho(runs: &[[&[f64]; 2]], size: usize, detrending: Detrending) -> Option<f64> {
    let [mut x, mut y] = [Vec::new(), Vec::new()];
    let one_window = Detrending { overlap: 0.0, ..detrending };
    for [first, second] in runs {
        for (first, second) in first.windows(size).zip(second.windows(size)).step_by(detrending.step(size)) {
            if first.iter().chain(second).all(|value| value.is_finite()) {
                x.extend(residuals(first, size, one_window));
                y.extend(residuals(second, size, one_window));
            }
        }
    }
    (!x.is_empty()).then(|| dot(&x, &y) / (dot(&x, &x) * dot(&y, &y)).sqrt())
}

/// Checks the first and the last pairs. `rows` are as they are fitted, and a gap lies before each of `breaks`.
#[track_caller]
fn assert_follows_the_method(analysis: &Analysis, rows: &[Vec<f64>], breaks: &[usize]) {
    let (figures, settings) = (of(analysis), &analysis.settings);
    let detrending = Detrending {
        order: settings.order.unwrap() as usize,
        overlap: settings.overlap.unwrap(),
        integrate: true,
        ..Detrending::LINEAR
    };
    let edges = [&[0], breaks, &[rows[0].len()]].concat();
    assert_eq!(figures.pairs.len(), figures.channels.len() * (figures.channels.len() - 1) / 2);
    for pair in figures.pairs.iter().take(2).chain(figures.pairs.iter().skip(2).last()) {
        let runs = Vec::from_iter(
            edges.windows(2).map(|run| [pair.first, pair.second].map(|row| &rows[row as usize][run[0]..run[1]])),
        );
        for (&size, &found) in figures.windows.iter().zip(&pair.rho) {
            let expected = rho(&runs, size as usize, detrending);
            let is_right =
                found.zip(expected).map_or(found == expected, |(found, expected)| (found - expected).abs() <= 1e-4);
            assert!(
                is_right,
                "{:?}: ρ of {} and {} at {size} is {found:?}, not {expected:?}",
                analysis.backend, pair.first, pair.second
            );
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(2008), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_windows_order_overlap_gap_and_missing_samples(
        channels in prop_oneof![4 => 2..5usize, 1 => Just(35)],
        len in prop_oneof![600..3000usize, 9000..20_000usize],
        windows in prop::collection::vec((prop_oneof![Just(8u32), 5..40u32, 5..700u32], 0..11u32), 1..5),
        order in 1..=3u32,
        overlap in prop::sample::select(vec![0.0, 0.0, 0.5, 0.5, 0.3]),
        holes in prop::collection::vec((0..3usize, 0.0..1.0f64, 1..40usize), 0..4),
        gap in prop::option::of(0.0..0.4f64),
    ) {
        let mut rows = related(channels, len);
        for (row, scale) in rows.iter_mut().zip([1e-6, 1.0, -3e5].into_iter().cycle()) {
            row.iter_mut().for_each(|value| *value = (*value + 1e3) * scale);
        }
        for (row, place, count) in holes {
            rows[row % channels].iter_mut().skip((place * len as f64) as usize).take(count).for_each(|value| *value = f64::NAN);
        }
        let breaks = Vec::from_iter(gap.map(|place| 1 + (place * len as f64) as usize));
        let recording = recording(&rows, 250.0, |header| {
            let run = |start_s: f64, samples: usize| Run { start_s, duration_s: samples as f64 / 250.0 };
            breaks.iter().for_each(|&first| header.runs = vec![run(0.0, first), run(1000.0, len - first)]);
        });
        let settings = settings(Preset::CrossCorrelation, |settings| {
            let fitting = windows.iter().map(|(base, doublings)| base << doublings).filter(|&size| size as usize <= len / 2);
            settings.windows = fitting.chain([8]).collect();
            (settings.order, settings.overlap, settings.reference) = (Some(order), Some(overlap), Reference::None);
        });
        for analyzer in ANALYZERS.iter() {
            assert_follows_the_method(&analyzer.analyze("test", &recording, &settings).unwrap(), &rows, &breaks);
        }
    }
}

/// Several pieces, with levels above a span, and more intervals than one job takes.
#[test]
fn a_long_recording_with_many_channels_and_scattered_missing_samples() {
    let mut rows = related(66, 35_001);
    (0..70).for_each(|nth| rows[1][8200 + nth * 111] = f64::NAN);
    for (overlap, analyzer) in
        [0.5, 0.0].into_iter().flat_map(|overlap| ANALYZERS.iter().map(move |analyzer| (overlap, analyzer)))
    {
        let settings = settings(Preset::CrossCorrelation, |settings| {
            (settings.overlap, settings.reference) = (Some(overlap), Reference::None)
        });
        let analysis = analyzer.analyze("test", &plain(&rows, 250.0), &settings).unwrap();
        assert_eq!((of(&analysis).windows.last(), analysis.backend), (Some(&8192), analyzer_backend(analyzer)));
        assert_follows_the_method(&analysis, &rows, &[]);
    }
}

fn analyzer_backend(analyzer: &Analyzer) -> eegdfa::BackendKind {
    if std::ptr::eq(analyzer, &ANALYZERS[0]) { eegdfa::BackendKind::Cpu } else { eegdfa::BackendKind::Gpu }
}

#[test]
fn mixtures_of_independent_noises_have_their_set_correlation() {
    let [first, other] = [1, 2].map(|seed| noise(1 << 16, 0.0, seed));
    for set in [-0.9, 0.0, 0.4, 1.0f64] {
        let mixed = Vec::from_iter(
            first.iter().zip(&other).map(|(first, other)| set * first + (1.0 - set * set).sqrt() * other),
        );
        let analysis = with(&[first.clone(), mixed], |_| {}).unwrap();
        let figures = of(&analysis);
        assert_eq!(figures.windows, Vec::from_iter((3..=14).map(|power| 1 << power)));
        figures.pairs[0].rho[..5].iter().for_each(|&rho| assert_near(rho, set, 0.06));
        assert_eq!(figures.by_window.rho, figures.pairs[0].rho);
    }
}

#[test]
fn auto_averages_and_the_means_are_those_of_the_pairs() {
    let mut rows = related(10, 4000);
    rows[3].fill(2.0);
    let analysis = with(&rows, |_| {}).unwrap();
    let figures = of(&analysis);
    assert_eq!((&analysis.settings.reference, figures.excluded[0].reason), (&Reference::Average, Reason::Flat));
    let flat = rows.remove(3);
    let mut referenced = average_referenced(&rows);
    referenced.insert(3, flat);
    assert_follows_the_method(&analysis, &referenced, &[]);

    let ends = Vec::from_iter(figures.pairs.iter().map(|pair| (pair.first, pair.second)));
    assert!(ends.is_sorted() && ends[..3] == [(0, 1), (0, 2), (0, 4)]);
    let mean_of = |has: &dyn Fn(u32, u32) -> bool| {
        let values = Vec::from_iter(
            figures.pairs.iter().filter(|pair| has(pair.first, pair.second)).map(|pair| pair.rho[2].unwrap().abs()),
        );
        values.iter().sum::<f64>() / values.len() as f64
    };
    assert_near(figures.by_window.abs_rho[2], mean_of(&|_, _| true), 1e-12);
    assert_near(figures.channels[3].abs_rho[2], mean_of(&|first, second| first == 4 || second == 4), 1e-12);
}

#[test]
fn a_named_reference_is_subtracted_and_its_missing_samples_are_everyones() {
    let mut rows = related(4, 5000);
    rows[2][700] = f64::NAN;
    let name = plain(&rows, 250.0).header().channels[2].name.clone();
    let analysis = with(&rows, |settings| settings.reference = Reference::Channel(name)).unwrap();
    let less = |row: &Vec<f64>| Vec::from_iter(row.iter().zip(&rows[2]).map(|(value, reference)| value - reference));
    assert_follows_the_method(&analysis, &Vec::from_iter(rows.iter().map(less)), &[]);
    assert_eq!((of(&analysis).channels.len(), warnings(&analysis)), (3, vec!["missing_samples"]));
}

#[test]
fn the_notch_takes_out_the_mains_that_channels_share() {
    let mut rows = [1, 2].map(|seed| noise(400_000, 0.0, seed));
    rows.iter_mut().for_each(|row| add_sine(row, 5.0, 50.0, 250.0));
    let at_8 = |notch_hz| of(&with(&rows, |settings| settings.notch_hz = notch_hz).unwrap()).by_window.rho[0];
    assert!(at_8(None).unwrap() > 0.8);
    assert_near(at_8(Some(50.0)), 0.0, 0.02);
}

#[test]
fn a_coefficient_that_cannot_be_computed_is_absent_with_its_reason() {
    let mut rows = related(4, 2048);
    rows[1].iter_mut().step_by(100).for_each(|value| *value = f64::NAN);
    rows[2] = (0..2048).map(|time| f64::from(time / 16 % 2)).collect();
    let analysis = with(&rows, |_| {}).unwrap();
    let pairs = &of(&analysis).pairs;
    let has_values = |pair: usize| Vec::from_iter(pairs[pair].rho.iter().map(Option::is_some));
    assert_eq!(
        (has_values(0), pairs[0].absent["rho"]),
        (vec![true, true, true, true, false, false, false], Reason::MissingSamples)
    );
    assert_eq!(
        (has_values(1), pairs[1].absent["rho"]),
        (vec![false, false, true, true, true, true, true], Reason::NoFluctuation)
    );
    assert!(pairs[2].absent.is_empty() && warnings(&analysis).contains(&"no_coefficient"));

    let analysis = with(&[rows[0].clone(), vec![0.0; 2048]], |_| {}).unwrap();
    assert_eq!(
        (of(&analysis).pairs.len(), of(&analysis).channels[0].absent["mean_abs_rho"]),
        (0, Reason::TooFewChannels)
    );
}

#[test]
fn too_few_or_too_many_channels_or_coefficients_are_refused() {
    let refusal = |channels: usize, len: usize, windows: Vec<u32>| {
        let error = with(&vec![vec![0.0; len]; channels], |settings| settings.windows = windows).unwrap_err();
        (error.code, error.message)
    };
    for ((code, message), expected, cause) in [
        (refusal(1, 100, Vec::new()), ErrorCode::NoChannels, "needs two channels"),
        (refusal(257, 100, Vec::new()), ErrorCode::InvalidSettings, "256 channels at most, not 257"),
        (refusal(256, 100, (10..80).collect()), ErrorCode::InvalidSettings, "32640 pairs at 70 window sizes"),
        (refusal(2, 31, Vec::new()), ErrorCode::TooShort, "(32 samples)"),
        (refusal(2, 100, vec![101]), ErrorCode::TooShort, "a window of 101 samples"),
    ] {
        assert!(code == expected && message.contains(cause), "{message}");
    }
}
