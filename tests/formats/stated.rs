//! What a file states about its samples and channels, and what gives grounds for suspicion.

use eegdfa::recording::ChannelKind;

use crate::support::*;
use crate::write::brainvision::brainvision;
use crate::write::edf::Edf;
use crate::write::eeglab::Eeglab;
use crate::write::mff::{mff, with_ecg};
use crate::write::{Files, encoded, file, multiplexed, npy, signals, wfdb};

#[test]
fn a_v_amp_frame_holds_one_value_more() {
    let rows = signals(4, 300);
    let mut files =
        edited(brainvision("INT_16", false, &LABELS, &rows[..3]), 0, "Data Exchange Header", "V-Amp Data Header");
    assert!(open(&files).assert_holds(&rows[..3]).warnings().is_empty());
    files[1].1 = encoded(&multiplexed(&rows), "<i2");
    assert!(open(&files).assert_holds(&rows[..3]).warnings().is_empty());
    let mut files = edited(files, 0, "DataPoints=300\n", "");
    (files[0].0, files[2].0) = ("a.ahdr".to_owned(), "a.amrk".to_owned());
    assert!(open(&files).assert_holds(&rows[..3]).warnings().is_empty());
}

#[test]
fn a_renamed_header_reads_its_own_samples_and_not_its_neighbours() {
    let rows = signals(6, 100);
    type Writer = fn(&[Vec<f64>]) -> Files;
    let writers: [Writer; 3] = [
        |rows| Eeglab { with_fdt: true, ..Eeglab::default() }.files(&LABELS, rows),
        |rows| brainvision("INT_16", false, &LABELS, rows),
        |rows| wfdb::record("a", 16, "1/uV", &LABELS, rows),
    ];
    for (index, write) in writers.into_iter().enumerate() {
        let renamed =
            Vec::from_iter(write(&rows[..3]).into_iter().map(|(name, bytes)| (name.replacen('a', "b", 1), bytes)));
        let both = [renamed.clone(), write(&rows[3..])].concat();
        assert_eq!(open(&both).assert_holds(&rows[..3]).warnings(), ["data_file"]);
        // WFDB's records may share a file.
        if index < 2 {
            assert_eq!(open(&[&renamed[..1], &write(&rows[3..])].concat()).warnings(), ["data_file"]);
        }
    }
}

#[test]
fn only_a_vertex_that_is_zero_throughout_is_the_reference() {
    let last_name = |name: &str, zeros: usize| {
        let mut labels = Vec::from_iter((1..33).map(|number| format!("E{number}")));
        labels.push(name.to_owned());
        let mut rows = signals(33, 1500);
        rows[32][..zeros].fill(0.0);
        let files = Eeglab::default().files(&Vec::from_iter(labels.iter().map(String::as_str)), &rows);
        open(&files).names()[32].to_owned()
    };
    assert_eq!([last_name("Trigger", 1500), last_name("E33", 1200), last_name("Cz", 1500)], ["Trigger", "E33", "VREF"]);
}

#[test]
fn mff_gives_names_and_bad_channels() {
    let sensor =
        |(number, name)| format!("<sensor><name>{name}</name><number>{number}</number><type>0</type></sensor>");
    let layout = format!("<sensorLayout>{}</sensorLayout>", [(1, "Fp1"), (2, ""), (3, "ECG")].map(sensor).concat());
    let files = [mff(&signals(3, 100), 50, &[], 1.0), file("a.mff/sensorLayout.xml", layout)].concat();
    let opened = open(&edited(files, 1, "<filters>", "<channels exclusion='badChannels'>2 9</channels><filters>"));
    let channels = &opened.header().channels;
    assert_eq!(opened.names(), ["Fp1", "E2", "ECG"]);
    assert_eq!(Vec::from_iter(channels.iter().map(|channel| channel.bad)), [false, true, false]);
    assert_ne!(channels[2].kind, ChannelKind::Eeg);
}

#[test]
fn faulty_mff_physiology_costs_no_eeg() {
    let rows = signals(3, 100);
    let mut files = with_ecg(mff(&rows[..2], 50, &[], 1.0), &rows[2][..99]);
    assert_eq!(open(&files).assert_holds(&rows[..2]).header().channels[2].samples, 99);
    files[4].1 = crate::write::mff::signal_file(&rows[..2], 100);
    files[4].1[8] -= 8;
    assert_eq!(open(&files).assert_holds(&rows[..2]).warnings(), ["physiology"]);
}

#[test]
fn wfdb_checksums_are_verified() {
    let rows = signals(1, 100);
    let sum = rows[0].iter().sum::<f64>() as i64;
    for format in [8, 16, 212] {
        let with_sum =
            |sum: i64| edited(wfdb::record("a", format, "1/uV", &["C3"], &rows), 0, " 0 0 C3", &format!(" {sum} 0 C3"));
        assert!(open(&with_sum(sum)).warnings().is_empty() && open(&with_sum(sum + 65536)).warnings().is_empty());
        assert_eq!(open(&with_sum(sum + 1)).warnings(), ["checksum"]);
        assert_eq!(open(&[file("m.hea", "m/1 1 250\na 100\n"), with_sum(sum + 1)].concat()).warnings(), ["checksum"]);
    }
}

#[test]
fn an_npy_shape_from_python_2_is_read() {
    let rows = signals(2, 30);
    let mut files = npy::npy("<f8", &[2, 30], false, &rows.concat());
    let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (2L, 30L), }";
    let length = usize::from(files[0].1[8]);
    files[0].1.splice(10..10 + length, format!("{header:<0$}\n", length - 1).into_bytes());
    try_open(&files, &at_250_hz()).unwrap().assert_holds(&rows);
}

#[test]
fn units_in_other_code_pages_and_filters_with_exponents_are_understood() {
    let mut edf = Edf::new(&LABELS, &signals(3, 250), 250);
    for (signal, unit) in edf.signals.iter_mut().zip(["\u{83}\u{ca}V", "\u{a6}\u{cc}V", "\u{e6}V"]) {
        (signal.unit, signal.prefilter) = (unit, "HP:1.0E-01Hz LP:7.0E+01Hz N:5e1");
    }
    let opened = open(&edf.files());
    assert!(opened.header().channels.iter().all(|channel| channel.is_voltage()));
    assert_eq!(opened.filters(0), [Some(0.1), Some(70.0), Some(50.0)]);
}

#[test]
fn a_bids_table_gives_listed_notches_references_and_missing_units() {
    let mut edf = Edf::new(&LABELS[..1], &signals(1, 250), 250);
    edf.signals[0].unit = "";
    let table = "name\tunits\tnotch\treference\nFp1\tmV\t[60, 120, 180]\tF7\n";
    let opened = open(&[file("sub-1_eeg.edf", edf.bytes()), file("sub-1_channels.tsv", table)].concat());
    let channel = &opened.header().channels[0];
    assert_eq!((channel.notch_hz, channel.gain, channel.reference.as_str()), (Some(60.0), 1e3, "F7"));
}
