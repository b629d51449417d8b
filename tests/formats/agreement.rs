//! One signal, whatever it is saved as.

use crate::support::*;
use crate::write::edf::Edf;
use crate::write::samples::in_every_format;
use crate::write::{Files, csv, file, multiplexed, npy, signals};

fn exponents(files: &Files) -> Vec<f64> {
    let result = json("analyze", files, &["--rate", "250"]);
    let epochs = result["epochs"].as_array().unwrap();
    let of_epoch = |epoch: &serde_json::Value| -> Vec<_> {
        ["alpha1", "alpha2"]
            .iter()
            .flat_map(|name| column(&epoch["channels"], name))
            .map(|alpha| alpha.as_f64().unwrap())
            .collect()
    };
    epochs.iter().flat_map(of_epoch).collect()
}

fn assert_agree(name: &str, got: &[f64], want: &[f64]) {
    assert!(
        got.len() == want.len() && got.iter().zip(want).all(|(a, b)| (a - b).abs() < 1e-6),
        "{name}: {got:?}, not {want:?}"
    );
}

#[test]
fn every_format_gives_the_same_values_in_any_block() {
    let rows = signals(3, 14_000);
    for (name, files) in in_every_format(&LABELS, &rows) {
        let opened = try_open(&files, &at_250_hz()).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!((opened.rates()[0], opened.warnings(), opened.header().runs.len()), (250.0, vec![], 1), "{name}");
        for range in [0..14_000, 1..2, 49..51, 37..1234, 6999..7001, 13_999..14_000, 5..5] {
            for channels in [&[0, 1, 2][..], &[2, 0], &[1]] {
                let want: Vec<_> = channels.iter().map(|&channel| rows[channel][range.clone()].to_vec()).collect();
                assert!(
                    opened.block(channels, range.start as u64..range.end as u64) == want,
                    "{name}: {channels:?} {range:?}"
                );
            }
        }
        assert!(opened.recording.read(&[0], 13_999..14_001, &mut |_, _| {}).is_err(), "{name}");
    }
}

#[test]
fn every_format_gives_the_same_exponents() {
    let all = in_every_format(&LABELS, &signals(3, 5000));
    let want = exponents(&all[0].1);
    assert_eq!(want.len(), 2 * 3 * 2);
    for (name, files) in &all[1..] {
        assert_agree(name, &exponents(files), &want);
    }
}

#[test]
fn a_huge_offset_does_not_move_the_exponents() {
    let rows = signals(3, 2500);
    let want = exponents(&file("a.csv", csv(&LABELS, &rows)));
    let raised = |gain, offset| rows.iter().map(|row| scaled(row, gain, offset)).collect::<Vec<_>>();
    let mut bdf = Edf { is_bdf: true, ..Edf::new(&LABELS, &raised(1.0, 8e6), 250) };
    bdf.signals.iter_mut().for_each(|signal| signal.range = ["-262144", "262143", "-8388608", "8388607"]);
    assert_agree("BDF", &exponents(&bdf.files()), &want);
    assert_agree("text", &exponents(&file("a.csv", csv(&LABELS, &raised(0.01, 61_379.0)))), &want);
    assert_agree("NPY", &exponents(&npy::npy("<f8", &[2500, 3], false, &multiplexed(&raised(1e-6, 100.0)))), &want);
}

#[test]
fn threads_read_few_or_many_channels_of_wide_records_at_once() {
    let rows = signals(40, 3000);
    let opened = open(&Edf::new(&["EEG"; 40], &rows, 500).files());
    std::thread::scope(|scope| {
        for (count, first) in [(1, 0), (2, 499), (20, 1000), (40, 1234)] {
            let (opened, rows) = (&opened, &rows);
            scope.spawn(move || {
                let channels: Vec<_> = (40 - count..40).collect();
                for _ in 0..20 {
                    assert!(opened.block(&channels, first as u64..2900) == cut(&rows[40 - count..], first..2900));
                }
            });
        }
    });
}
