use eegdfa::recording::ChannelKind;

use crate::support::*;
use crate::write::eeglab::Eeglab;
use crate::write::signals;

#[test]
fn boundaries_and_trials_split_a_recording() {
    let rows = signals(3, 1000);
    let boundaries = &[[0.5, 100.0], [750.5, f64::NAN], [250.5, 500.0], [1000.5, 9.0]];
    let with_cuts = open(&Eeglab { boundaries, ..Eeglab::default() }.files(&LABELS, &rows));
    with_cuts.assert_holds(&rows).assert_runs(&[[0.0, 1.0], [3.0, 2.0], [5.0, 1.0]]);
    let with_trials = open(&Eeglab { trials: 2, ..Eeglab::default() }.files(&LABELS, &rows));
    with_trials.assert_holds(&rows).assert_runs(&[[0.0, 2.0], [2.0, 2.0]]);
}

#[test]
fn positions_are_turned_and_a_label_outweighs_a_default_type() {
    let opened = open(&Eeglab::default().files(&["X9", "VEOG"], &signals(2, 10)));
    let channels = &opened.header().channels;
    assert_eq!((channels[0].kind, channels[1].kind), (ChannelKind::Eeg, ChannelKind::Unknown));
    assert_eq!(channels[1].position, Some([-2.0, 1.0, 3.0]));
}

#[test]
fn a_short_or_renamed_data_file_is_read() {
    let rows = signals(3, 100);
    let mut files = Eeglab { with_fdt: true, ..Eeglab::default() }.files(&LABELS, &rows);
    (files[0].0, files[1].0) = ("b.set".to_owned(), "b.fdt".to_owned());
    assert_eq!(open(&resized(files, 1, -1)).assert_holds(&cut(&rows, 0..99)).warnings(), ["truncated"]);
}

#[test]
fn a_damaged_mat_file_is_refused() {
    let files = |compressed| Eeglab { compressed, ..Eeglab::default() }.files(&LABELS, &signals(3, 100));
    assert_damaged(&resized(files(false), 0, -20), "MAT element");
    let mut flipped = files(true);
    *flipped[0].1.last_mut().unwrap() ^= 1;
    assert_damaged(&flipped, "compressed MAT variable");
}
