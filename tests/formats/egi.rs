//! Simple binary and MFF.

use eegdfa::recording::ChannelKind;

use crate::support::*;
use crate::write::egi::egi;
use crate::write::mff::{mff, with_ecg};
use crate::write::{file, signals};

#[test]
fn integers_are_scaled_by_the_amplifier_range_and_event_tracks_are_no_eeg() {
    let rows = signals(2, 40);
    let opened = open(&egi(2, &rows, [16, 5000], &[]));
    assert_eq!(opened.assert_holds(&[scaled(&rows[0], 5000.0 / 65536.0, 0.0)]).names(), ["E1", "E2", "stm+"]);
    assert_eq!(opened.header().channels[2].kind, ChannelKind::Trigger);
}

#[test]
fn segments_are_runs() {
    let rows = signals(2, 100);
    open(&egi(5, &rows, [0, 0], &[3000, 5000])).assert_holds(&rows).assert_runs(&[[0.0, 0.2], [2.0, 0.2]]);
}

#[test]
fn a_short_or_long_file_gives_its_whole_samples() {
    let rows = signals(2, 100);
    let raw = |change| open(&resized(egi(4, &rows, [0, 0], &[]), 0, change));
    assert_eq!(raw(-1).assert_holds(&cut(&rows, 0..99)).warnings(), ["truncated"]);
    assert_eq!(raw(50).assert_holds(&rows).warnings(), ["extra_bytes"]);
    let short_folder = open(&resized(mff(&rows, 25, &[], 1.0), 0, -1));
    assert_eq!(short_folder.assert_holds(&cut(&rows, 0..75)).warnings(), ["truncated"]);
}

#[test]
fn mff_splits_at_pauses_in_either_time_unit() {
    let rows = signals(2, 200);
    for tick in [1000, 1_000_000] {
        let epochs = [[0, 200 * tick, 1], [200 * tick, 400 * tick, 2], [5000 * tick, 5400 * tick, 3]];
        open(&mff(&rows, 50, &epochs, 1.0)).assert_holds(&rows).assert_runs(&[[0.0, 0.4], [5.0, 0.4]]);
    }
}

#[test]
fn mff_gives_gains_filters_positions_and_physiology() {
    let rows = signals(3, 100);
    let opened = open(&with_ecg(mff(&rows[..2], 30, &[], 1.5), &rows[2]));
    opened.assert_holds(&[scaled(&rows[0], 1.5, 0.0), rows[1].clone(), scaled(&rows[2], 1e3, 0.0)]);
    assert_eq!((opened.names(), opened.filters(1)), (vec!["E1", "E2", "ECG"], [Some(0.1), None, None]));
    assert_eq!(opened.header().channels[1].position, Some([1.0, 2.0, 3.0]));
    assert_eq!(opened.block(&[2, 1], 0..1), [[rows[2][0] * 1e3], [rows[1][0]]]);
}

#[test]
fn damage_is_named_by_its_file_and_field() {
    assert_damaged(&file("a.raw", &egi(2, &signals(2, 40), [0, 0], &[])[0].1[..23]), "number of channels");
    let mut files = mff(&signals(2, 100), 50, &[], 1.0);
    assert_damaged(&edited(files.clone(), 1, "</filters>", ""), "info1.xml: line 1");
    assert_damaged(&files[1..].to_vec(), "no signal1.bin");
    files[0].1[24] = 16;
    assert_damaged(&files, "signal1.bin: a signal in the block header is not 32-bit");
}
