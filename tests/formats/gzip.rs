use eegdfa::{ErrorCode, Limits, formats};

use crate::support::*;
use crate::write::edf::Edf;
use crate::write::eeglab::Eeglab;
use crate::write::fif::Fif;
use crate::write::samples::in_every_format;
use crate::write::{Files, file, gzip, packed, signals};

fn edf(rows: &[Vec<f64>]) -> Files {
    Edf::new(&LABELS, rows, 250).files()
}

#[test]
fn every_one_file_format_reads_the_same_in_gzip() {
    let all = in_every_format(&LABELS, &signals(3, 100));
    for (name, files) in all.into_iter().filter(|(name, files)| files.len() == 1 && !name.starts_with("gzip")) {
        let [plain, unpacked] = [files.clone(), packed(files)].map(|files| try_open(&files, &at_250_hz()).unwrap());
        assert_eq!((plain.header(), plain.values(2)), (unpacked.header(), unpacked.values(2)), "{name}");
    }
}

#[test]
fn streams_in_a_row_and_padding_are_one_file() {
    let rows = signals(3, 1000);
    let bytes = edf(&rows).remove(0).1;
    open(&file("a.edf.gz", [gzip(&bytes[..100]), gzip(&bytes[100..]), vec![0; 700]].concat())).assert_holds(&rows);
}

#[test]
fn sidecars_go_by_the_name_without_gz() {
    let mut files = packed(Edf { record_s: "30", ..Edf::new(&LABELS, &signals(3, 100), 50) }.files());
    files[0].0 = "sub-1_eeg.edf.gz".to_owned();
    files.extend(file("sub-1_channels.tsv", "name\ttype\tstatus\nFp1\tEEG\tbad\nCz\tEEG\tgood\nO2\tEEG\tgood\n"));
    files.extend(file("sub-1_eeg_stages.txt", "W\nN2\n"));
    let opened = open(&files);
    assert_eq!((opened.header().channels[0].bad, opened.header().stages.len()), (true, 2));

    let rows = signals(3, 100);
    open(&packed(Eeglab { with_fdt: true, ..Eeglab::default() }.files(&LABELS, &rows))).assert_holds(&rows);
}

#[test]
fn a_damaged_stream_is_refused() {
    let sound = packed(edf(&signals(3, 5000)));
    let mut flipped = sound.clone();
    let checksum = flipped[0].1.len() - 6;
    flipped[0].1[checksum] ^= 1;
    for files in [flipped, resized(sound.clone(), 0, -30), resized(sound, 0, 30)] {
        assert_damaged(&files, "gzip stream");
    }
}

#[test]
fn what_is_no_whole_recording_is_refused_with_the_cause() {
    let header = file("a.vhdr", "Brain Vision Data Exchange Header File Version 1.0\n");
    let tar = [vec![1; 257], b"ustar".to_vec(), vec![0; 250]].concat();
    for (files, words) in [
        (packed(header.clone()), "unpack them all"),
        ([packed(file("a.eeg", [1; 100])), header].concat(), "unpack them all"),
        (packed(packed(edf(&signals(3, 250)))), "compressed twice"),
        (packed(file("a.tar", tar)), "tar archive"),
    ] {
        assert_refused(&files, &at_250_hz(), ErrorCode::UnsupportedFormat, words);
    }
}

#[test]
fn all_that_a_recording_unpacks_to_counts_against_the_limit() {
    let rows = vec![vec![1.0; 100_000]; 3];
    let in_parts = Fif { parts: 2, buffer: 1000, ..Fif::default() }.files(&LABELS, &rows);
    let set = |hdf5| Eeglab { compressed: true, hdf5, ..Eeglab::default() }.files(&LABELS, &rows);
    for files in [in_parts.into_iter().flat_map(|part| packed(vec![part])).collect(), set(false), set(true)] {
        let limited = |mib| options(|options| options.limits.max_unpacked_mib = mib);
        assert_refused(&files, &limited(1), ErrorCode::LimitExceeded, "1 MiB (`max_unpacked_mib`)");
        assert_eq!(try_open(&files, &limited(2)).unwrap().header().channels[0].samples, 100_000);
    }
}

#[test]
fn an_upload_is_unpacked_within_the_limit() {
    let upload = |mib| {
        let (mut file, mut limits) = (tempfile::tempfile().unwrap(), Limits::default());
        std::io::Write::write_all(&mut file, &packed(edf(&signals(3, 500)))[0].1).unwrap();
        limits.max_unpacked_mib = mib;
        formats::open_upload(file, &limits).map(|recording| recording.header().duration_s()).map_err(|error| error.code)
    };
    assert_eq!([upload(1), upload(0)], [Ok(2.0), Err(ErrorCode::LimitExceeded)]);
}
