//! One signal has the same exponents, whatever it is saved as.

use crate::command::*;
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
