use eegdfa::ErrorCode;
use eegdfa::formats::ReadOptions;
use eegdfa::recording::ChannelKind;

use crate::support::*;
use crate::write::npy::npy;
use crate::write::{multiplexed, signals};

#[test]
fn every_plain_type_is_read() {
    let values = [0.0, 1.0, 100.0, 127.0];
    for kind in ["|i1", "|u1", "<i2", ">u2", ">i4", "<u4", ">i8", "<u8", ">f4", ">f8"] {
        let opened = try_open(&npy(kind, &[1, 4, 1], false, &values), &at_250_hz()).unwrap();
        assert_eq!((opened.values(0), opened.names()), (values.to_vec(), vec!["1"]), "{kind}");
    }
}

#[test]
fn what_the_file_cannot_say_is_asked_for() {
    let rows = signals(6, 8);
    let files = npy("<f4", &[8, 6], false, &multiplexed(&rows));
    assert_refused(&files, &at_250_hz(), ErrorCode::AmbiguousInput, "`channel_axis`");
    let mut options = ReadOptions::default();
    options.channel_axis = Some(1);
    assert_refused(&files, &options, ErrorCode::AmbiguousInput, "`rate_hz`");
    options.rate_hz = Some(100.0);
    try_open(&files, &options).unwrap().assert_holds(&rows);
}

#[test]
fn a_short_file_is_read_unless_that_would_mix_up_its_channels() {
    let rows = signals(2, 50);
    let tall = try_open(&resized(npy("<f4", &[50, 2], false, &multiplexed(&rows)), 0, -1), &at_250_hz()).unwrap();
    assert_eq!(tall.assert_holds(&cut(&rows, 0..49)).warnings(), ["truncated"]);
    assert_damaged(&resized(npy("<f4", &[2, 50], false, &rows.concat()), 0, -1), "shape");
    assert_damaged(&npy("<f4", &[usize::MAX, usize::MAX], false, &[]), "shape");
}

#[test]
fn other_arrays_are_refused_with_advice() {
    assert_refused(
        &npy("<f4", &[2, 3, 40], false, &[]),
        &at_250_hz(),
        ErrorCode::UnsupportedFormat,
        "channels by samples",
    );
    assert_refused(&npy("<c8", &[40], false, &[]), &at_250_hz(), ErrorCode::UnsupportedFormat, "float32");
}

#[test]
fn a_column_that_counts_the_samples_is_no_eeg() {
    let mut rows = signals(3, 300);
    rows[0] = Vec::from_iter((0..300).map(f64::from));
    let opened = try_open(&npy("<f8", &[300, 3], false, &multiplexed(&rows)), &at_250_hz()).unwrap();
    let is_aside = Vec::from_iter(opened.header().channels.iter().map(|channel| channel.kind == ChannelKind::Other));
    assert_eq!((is_aside, opened.warnings()), (vec![true, false, false], vec!["counters"]));
}
