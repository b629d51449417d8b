use eegdfa::ErrorCode;
use eegdfa::recording::{ChannelKind, Stage};

use crate::support::*;
use crate::write::fif::{Fif, block, fif_file, int, tag, text};
use crate::write::{Files, file, packed, signals};

fn in_parts(parts: usize, rows: &[Vec<f64>]) -> Files {
    Fif { parts, buffer: 50, ..Fif::default() }.files(&LABELS, rows)
}

fn renamed(mut files: Files, names: &[&str]) -> Files {
    files.iter_mut().zip(names).for_each(|(file, name)| file.0 = (*name).to_owned());
    files
}

fn find(bytes: &[u8], wanted: &[u8]) -> usize {
    bytes.windows(wanted.len()).position(|window| window == wanted).unwrap()
}

#[test]
fn channels_are_as_the_file_states() {
    let labels = ["Fp1", "LH1", "A label longer than 15 letters", "X1", "X2", "X3", "X4", "MEG 0113"];
    let rows = signals(labels.len(), 100);
    let (kinds, calibration) = (&[2, 802, 202, 402, 302, 602, 3, 1], Some([0.25, 0.5]));
    let opened = open(&Fif { kinds, calibration, bad: "LH1:A label longer ", ..Fif::default() }.files(&labels, &rows));
    let channels = &opened.header().channels;
    use ChannelKind::{Ecg, Eeg, Emg, Eog, Other, Respiration, Trigger};
    let kinds = Vec::from_iter(channels[1..].iter().map(|channel| channel.kind));
    assert_eq!(kinds, [Eeg, Eog, Ecg, Emg, Respiration, Trigger, Other]);
    assert_eq!(Vec::from_iter(channels[..4].iter().map(|channel| channel.bad)), [false, true, true, false]);
    assert_eq!((channels[1].position, channels[7].position), (Some([2.0, 2.0, 3.0]), None));
    assert_eq!((opened.filters(0), opened.header().mains_hz), ([Some(0.5), Some(70.0), None], Some(60.0)));
    assert_eq!((opened.names(), &*channels[0].unit), (labels.to_vec(), "µV"));
    assert_close(&opened.values(0), &scaled(&rows[0], 125_000.0, 0.0));
}

#[test]
fn a_skip_is_a_gap_unless_it_comes_first() {
    let rows = signals(3, 520);
    for parts in [1, 2, 3] {
        let skips = &[(0, 7), (5, 10), (10, 5)];
        let files = Fif { buffer: 50, skips, parts, first_sample: 99, ..Fif::default() }.files(&LABELS, &rows);
        open(&files).assert_holds(&rows).assert_runs(&[[0.0, 1.0], [3.0, 1.0], [5.0, 0.08]]);
    }
}

#[test]
fn annotations_count_from_the_acquisitions_start_and_across_skips() {
    let rows = signals(3, 15_000);
    let notes = &[
        (0.0, 30.0, "Sleep stage W", ""),
        (2.0, 0.0, "note: Patient_Name", ""),
        (10.0, 2.0, "BAD_blink", ""),
        (30.0, 60.0, "Sleep stage 2", ""),
        (40.0, 0.0, "EDGE boundary", ""),
        (50.0, 1.0, "BAD_pop", "Cz"),
    ];
    let file = Fif { buffer: 250, first_sample: 123_457, skips: &[(20, 5)], notes, ..Fif::default() };
    let opened = open(&file.files(&LABELS, &rows));
    opened.assert_runs(&[[0.0, 10.0], [12.0, 8.0], [25.0, 15.0], [40.0, 25.0]]);
    let mut kept = Vec::from_iter(rows.iter().map(|row| [&row[..2500], &row[3000..]].concat()));
    kept[1][10_750..11_000].fill(f64::NAN);
    opened.assert_holds(&kept);
    let stages = Vec::from_iter(opened.header().stages.iter().map(|span| (span.start_s, span.duration_s, span.stage)));
    assert_eq!(stages, [(0.0, 30.0, Stage::Wake), (30.0, 35.0, Stage::N2)]);
    assert!(!format!("{:?}", opened.header()).contains("Patient_Name"));
}

#[test]
fn parts_are_found_by_their_numbers_or_by_the_names_that_they_give() {
    let rows = signals(3, 300);
    for names in [
        ["sub-1_split-01_eeg.fif", "sub-1_split-02_eeg.fif", "sub-1_split-03_eeg.fif"],
        ["run-1.fif", "run-1-1.fif", "run-1-2.fif"],
        ["b.fif", "Patient_Name-1.fif", "Patient_Name-2.fif"],
    ] {
        assert!(open(&renamed(in_parts(3, &rows), &names)).assert_holds(&rows).warnings().is_empty());
    }
    let all_packed: Files = in_parts(3, &rows).into_iter().flat_map(|part| packed(vec![part])).collect();
    open(&all_packed).assert_holds(&rows);
    open(&renamed(all_packed, &["a.fif.gz", "a.fif-1.gz", "a.fif-2.gz"])).assert_holds(&rows);
}

#[test]
fn a_renamed_recording_does_not_go_on_in_its_neighbour() {
    let all = signals(6, 300);
    let neighbour = renamed(in_parts(2, &all[3..]), &["Patient_Name.fif", "Patient_Name-1.fif"]);
    open(&[in_parts(2, &all[..3]), neighbour].concat()).assert_holds(&all[..3]);

    let other_channels = Fif { parts: 2, ..Fif::default() }.files(&["C3", "C4", "Pz"], &all[3..]).remove(1);
    assert_damaged(&vec![in_parts(2, &all[..3]).remove(0), other_channels], "part 2 of the split recording");
}

#[test]
fn missing_parts_and_a_missing_end_are_warned_of() {
    let rows = signals(3, 300);
    let files = in_parts(3, &rows);
    let first_two = open(&files[..2].to_vec());
    assert_eq!(first_two.assert_holds(&cut(&rows, 0..200)).warnings(), ["truncated"]);
    assert!(!format!("{:?}", first_two.header()).contains("Patient_Name"));
    assert_eq!(open(&files[1..].to_vec()).assert_holds(&cut(&rows, 100..300)).warnings(), ["split"]);
    // Three closing tags, and a frame and a half.
    assert_eq!(
        open(&resized(in_parts(1, &rows), 0, -56 - 18)).assert_holds(&cut(&rows, 0..298)).warnings(),
        ["truncated"]
    );
}

#[test]
fn tags_that_were_appended_are_followed_and_a_loop_is_not() {
    let mut files = Fif::default().files(&LABELS, &signals(3, 100));
    let bytes = &mut files[0].1;
    let (count, end) = (find(bytes, &int(200, 3)), bytes.len());
    bytes.extend(block(359, &[text(3507, "O2")]));
    let last = bytes.len() - 20;
    bytes[count + 12..count + 16].copy_from_slice(&(end as i32).to_be_bytes());
    bytes[last + 12..last + 16].copy_from_slice(&(count as i32 + 20).to_be_bytes());
    assert!(open(&files).header().channels[2].bad);
    files[0].1[last + 12..last + 16].copy_from_slice(&(count as i32).to_be_bytes());
    assert_damaged(&files, "loop");
}

#[test]
fn what_is_stated_and_not_used_is_warned_of() {
    let projector =
        |kind, active, names| block(313, &[block(314, &[int(3411, kind), int(3560, active), text(3417, names)])]);
    let cases: [(_, &[&str]); 5] = [
        (projector(1, 0, "Fp1:Cz"), &["projectors"]),
        (projector(1, 1, "Fp1:Cz"), &[]),
        (projector(10, 0, "Fp1:Cz"), &[]),
        (projector(1, 0, "MEG 0113"), &[]),
        (tag(220, 3, &[0, 0, 0, 2]), &["bad_channels"]),
    ];
    for (tags, warnings) in cases {
        let mut files = Fif::default().files(&LABELS, &signals(3, 100));
        let at = find(&files[0].1, &int(200, 3));
        files[0].1.splice(at..at, tags);
        assert_eq!(open(&files).warnings(), warnings);
    }
}

#[test]
fn other_fif_files_are_refused_by_what_they_hold() {
    for (kind, words) in [(373, "epochs"), (104, "no raw data")] {
        let files = file("a.fif", fif_file(&block(100, &[block(kind, &[int(200, 1)])])));
        assert_refused(&files, &at_250_hz(), ErrorCode::UnsupportedFormat, words);
    }
    let mut files = Fif::default().files(&LABELS, &signals(3, 100));
    let at = find(&files[0].1, &int(200, 3));
    files[0].1[at + 19] = 4;
    assert_damaged(&files, "number of channels");
}
