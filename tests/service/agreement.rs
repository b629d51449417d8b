//! However samples travel, the result is the one that the library gives.

use eegdfa::recording::{Channel, Header, MemoryRecording, Run, SampleBuffer, Stage, StageSpan};
use eegdfa::service::proto::{self, SampleType};
use eegdfa::service::{ServerOptions, Size, recording_message};
use eegdfa::settings::{Preset, Settings};
use eegdfa::{ErrorCode, synthetic};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::*;

const NAMES: [&str; 11] = ["Fp1", "Fp2", "C3", "C4", "ECG", "Cz", "O1", "O2", "P3", "P4", "Fz"];

/// Three rates, all four sample types, gaps, stages, calibrations, a bad channel, a missing sample and an ECG.
fn awkward() -> MemoryRecording {
    let runs = [(0.0, 47.3), (60.25, 3.0), (70.0, 95.7)].map(|(start_s, duration_s)| Run { start_s, duration_s });
    let (mut channels, mut rows) = (Vec::new(), Vec::new());
    for (index, name) in NAMES.into_iter().enumerate() {
        let rate_hz = [500.0, 100.0].get(index.wrapping_sub(8)).copied().unwrap_or(256.0);
        let mut values = synthetic::channel((146.0 * rate_hz) as usize, rate_hz, index as u64);
        let mut channel = Channel::new(name, rate_hz, values.len() as u64).calibrated(-1e-4, 0.3, "mV");
        (channel.low_pass_hz, channel.high_pass_hz, channel.bad) = (Some(60.0 + index as f64), Some(0.3), index == 1);
        channel.digital_range = (index == 0).then_some([-150.0, 150.0]);
        values[5000] = if index == 2 { f64::NAN } else { values[5000] };
        let tenths = values.iter().map(|value| 10.0 * value);
        rows.push(match index % 4 {
            0 => SampleBuffer::I16(
                tenths.map(|value| if index == 0 { value.clamp(-150.0, 150.0) } else { value } as i16).collect(),
            ),
            1 => SampleBuffer::I32(tenths.map(|value| value as i32 + 20_000_000).collect()),
            2 => SampleBuffer::F32(tenths.map(|value| value as f32).collect()),
            _ => SampleBuffer::F64(tenths.collect()),
        });
        channels.push(channel);
    }
    let mut header = Header::continuous("EDF+D", channels);
    header.reading = serde_json::from_value(json!({"decimal": "comma", "stage_codes": "rk"})).unwrap();
    header.channels[3].reference = "A2".to_owned();
    header.runs = runs.to_vec();
    header.stages = [(0.0, Stage::Wake), (30.0, Stage::N2), (90.0, Stage::N2), (120.0, Stage::Rem)]
        .map(|(start_s, stage)| StageSpan { start_s, duration_s: 30.0, stage })
        .to_vec();
    header.warnings.push(serde_json::from_value(json!({"code": "truncated", "message": "cut short"})).unwrap());
    MemoryRecording::new(header, rows).unwrap()
}

#[test]
fn every_preset_and_option_gives_the_local_result_or_error() {
    let (server, recording) = (server(), awkward());
    let client = client(&server.url());
    let succeeding = [
        json!({}),
        json!({"preset": "two-region-2005", "curves": true, "spectral": true, "notch_hz": 50}),
        json!({"native_rate": true, "epoch_s": 7.3, "reference": "Cz", "exclude": ["O1", "nothing"]}),
        json!({"start_s": 13.37, "duration_s": 101.1, "montage": "10-20", "reference": "none"}),
        json!({"start_s": 80, "duration_s": 5, "windows": [3, 4, 8, 12, 40, 80, 160]}),
        json!({"start_s": 50, "channels": ["ECG", "P3", "P4"], "reference": "average"}),
        json!({"preset": "classic", "curves": true, "order": 2, "overlap": 0.25, "both_ends": true, "average": "mean"}),
        json!({"preset": "classic", "start_s": 75.5, "duration_s": 20, "no_integrate": true, "reference": "average"}),
        json!({"preset": "envelope", "band_hz": [7, 12], "fit_range": [1, 8], "reference": "Cz"}),
        json!({"preset": "long-range", "remove_alpha": true, "curves": true, "notch_hz": 60}),
        json!({"preset": "sleep", "surrogate": true, "seed": 7, "channels": ["C3", "Fp2"]}),
    ];
    let failing = [
        json!({"start_s": 500}),
        json!({"start_s": 40, "duration_s": 35}),
        json!({"channels": ["T9"]}),
        json!({"preset": "sleep", "start_s": 155}),
        json!({"preset": "classic", "epoch_s": 10}),
    ];
    for case in succeeding.iter().chain(&failing) {
        let settings = settings(case.clone());
        let expected = local(&recording, &settings);
        assert_eq!(expected.is_ok(), succeeding.contains(case), "{case}: {:?}", expected.err());
        assert_eq!(client.analyze("a", &recording, &settings).map(timeless), expected, "streamed with {case}");
        let mut batch = client.analyze_batch(vec![recording_message("a", &recording).unwrap()], &settings).unwrap();
        assert_eq!(batch.remove(0).map(timeless), expected, "in one message with {case}");
    }
    assert_comes_to_rest(&server);
}

#[test]
fn only_the_samples_that_are_read_are_sent() {
    let (server, recording) = (server(), synthetic::recording(19, 250.0, 600.0, 1));
    let settings = settings(json!({"channels": ["O1", "O2"], "start_s": 300, "duration_s": 20}));
    assert_eq!(client(&server.url()).analyze("a", &recording, &settings).map(timeless), local(&recording, &settings));
    let needed_bytes = 2.0 * 20.0 * 250.0 * 4.0;
    assert!((needed_bytes..1.1 * needed_bytes).contains(&metric(&server, "received_bytes_total")));
}

/// Whole numbers, which every sample type holds exactly, in one of the nine ways to send them.
fn packed(rows: &[Vec<f64>], way: usize) -> Option<proto::Samples> {
    let Some(&kind) = [SampleType::Int16, SampleType::Int32, SampleType::Float32, SampleType::Float64].get(way / 2)
    else {
        return plain(rows);
    };
    let interleaved = way % 2 == 1 && rows.iter().all(|row| row.len() == rows[0].len());
    let values = if interleaved { crate::write::multiplexed(rows) } else { rows.concat() };
    let data = crate::write::encoded(&values, ["<i2", "<i4", "<f4", "<f8"][way / 2]).into();
    let counts = rows.iter().filter(|_| !interleaved).map(|row| row.len() as u64).collect();
    Some(proto::Samples { data, r#type: kind.into(), interleaved, counts, rows: Vec::new() })
}

fn numbered(rates_hz: &[f64]) -> proto::Recording {
    let channel = |(&rate_hz, number)| proto::Channel { name: format!("{number}"), rate_hz, ..Default::default() };
    proto::Recording {
        id: "a".to_owned(),
        channels: rates_hz.iter().zip(1..).map(channel).collect(),
        ..Default::default()
    }
}

fn in_memory(rows: &[Vec<f64>], rates_hz: &[f64], runs: Option<Vec<Run>>) -> MemoryRecording {
    let channel = |index: usize| Channel::new(&(index + 1).to_string(), rates_hz[index], rows[index].len() as u64);
    let mut header = Header::continuous("", (0..rows.len()).map(channel).collect());
    header.runs = runs.unwrap_or(header.runs);
    MemoryRecording::new(header, rows.iter().cloned().map(SampleBuffer::F64).collect()).unwrap()
}

#[test]
fn every_packing_at_every_alignment_gives_one_result() {
    let (server, rows) = (server(), crate::write::signals(9, 3000));
    let expected = local(&in_memory(&rows, &[250.0; 9], None), &Settings::default()).unwrap();
    for way in 0..9 {
        // The id's length moves the samples within the message.
        let recording =
            |shift| proto::Recording { id: "a".repeat(shift), samples: packed(&rows, way), ..numbered(&[250.0; 9]) };
        for shift in 1..=8 {
            let mut found = analyze(&server.url(), request(vec![recording(shift)])).unwrap().remove(0).unwrap();
            found.id.truncate(1);
            assert_eq!(found, expected, "way {way}, shift {shift}");
        }
    }
    let unnamed = proto::Recording { id: "a".to_owned(), rate_hz: 250.0, samples: plain(&rows), ..Default::default() };
    assert_eq!(analyze(&server.url(), request(vec![unnamed])).unwrap(), [Ok(expected)]);
}

#[test]
fn the_result_does_not_depend_on_how_a_stream_is_cut() {
    let server = server();
    let mut outcomes = [0, 0];
    for seed in 0..120 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let rates_hz = [[250.0; 3], [256.0; 3], [200.0, 200.0, 500.0], [128.0, 512.0, 512.0]][seed as usize % 4];
        let preset = if seed % 5 == 0 { Preset::Classic } else { Preset::TwoRegion };
        let start_s = random.random_bool(0.3).then(|| random.random_range(0.0..20.0));
        let duration_s = random.random_bool(0.3).then(|| random.random_range(3.0..40.0));
        let epoch_s = (preset.has_epochs() && random.random_bool(0.5)).then(|| random.random_range(4.0..9.0));

        // Runs and gaps are whole quarters of a second, where every rate here has a sample.
        let (mut runs, mut parts, mut rows) = (Vec::<Run>::new(), Vec::new(), vec![Vec::new(); 3]);
        let source = crate::write::signals(3, 512 * 110);
        for run in 0..random.random_range(1..=3) {
            let mut gap_s = if run == 0 { 0.0 } else { f64::from(random.random_range(1..40)) / 4.0 };
            let duration_s = f64::from(random.random_range(1..70)) / 2.0;
            runs.push(Run {
                start_s: runs.last().map_or(0.0, |last| last.start_s + last.duration_s) + gap_s,
                duration_s,
            });
            let ends = rates_hz.map(|rate_hz| (runs.iter().map(|run| run.duration_s).sum::<f64>() * rate_hz) as usize);
            while (0..3).any(|row| rows[row].len() < ends[row]) {
                let (seconds, is_ragged) = (10f64.powf(random.random_range(-1.5..1.5)), random.random_bool(0.3));
                let next = |row: usize| {
                    let share = if is_ragged { random.random_range(0.0..2.0) } else { 1.0 };
                    let end = ends[row].min(rows[row].len() + (share * seconds * rates_hz[row]) as usize);
                    source[row][rows[row].len()..end].to_vec()
                };
                let piece: Vec<_> = (0..3).map(next).collect();
                rows.iter_mut().zip(&piece).for_each(|(row, more)| row.extend(more));
                let samples = packed(&piece, random.random_range(0..9));
                parts.push(chunk(proto::Chunk {
                    samples,
                    gap_s: std::mem::take(&mut gap_s),
                    sequence: Some(parts.len() as u64),
                }));
            }
        }
        let wire_preset = if preset.has_epochs() { proto::Preset::TwoRegion } else { proto::Preset::Classic };
        let wire = proto::Settings { preset: wire_preset.into(), start_s, duration_s, epoch_s, ..Default::default() };
        parts.insert(0, start(numbered(&rates_hz), wire));
        let settings =
            settings(json!({"preset": preset, "start_s": start_s, "duration_s": duration_s, "epoch_s": epoch_s}));
        let expected = local(&in_memory(&rows, &rates_hz, Some(runs)), &settings);
        outcomes[usize::from(expected.is_ok())] += 1;
        assert_eq!(stream(&server.url(), parts, 1).unwrap(), [expected], "seed {seed}");
    }
    assert!(outcomes[0] >= 3 && outcomes[1] >= 80, "{outcomes:?} failed and succeeded");
}

#[test]
fn recordings_follow_each_other_in_a_stream_and_a_bad_one_fails_alone() {
    let (server, default) = (server(), proto::Settings::default);
    let more = || chunk(proto::Chunk { samples: eeg(10.0, 2).samples, ..Default::default() });
    let no_rate = proto::Recording { samples: plain(&[vec![1.0]]), ..Default::default() };
    let parts = vec![
        start(eeg(20.0, 1), default()),
        end(),
        start(no_rate, default()),
        more(),
        start(eeg(10.0, 3), default()),
        start(eeg(5.0, 4), default()),
    ];
    let outcomes =
        stream(&server.url(), parts, 4).unwrap().into_iter().map(|outcome| outcome.map_err(|error| error.code));
    let expected = [Ok(expected(20.0, 1)), Err(ErrorCode::InvalidInput), Ok(expected(10.0, 3)), Ok(expected(5.0, 4))];
    assert_eq!(Vec::from_iter(outcomes), expected);
}

#[test]
fn a_recording_larger_than_the_memory_budget_streams_through() {
    let server = server_with(ServerOptions { max_memory: Size(32 << 20), ..options() });
    let rows = vec![synthetic::rows(1, 250.0, 900.0, 1).remove(0); 40];
    let rows: Vec<Vec<f64>> =
        rows.iter().zip(1..).map(|(row, nth)| [&row[nth * 999..], &row[..nth * 999]].concat()).collect();
    let recording = synthetic::recording_of(&rows, 250.0);
    // The epochs' curves are dropped as they are sent, and the whole-recording preset goes by way of the disk.
    for case in [json!({"curves": true}), json!({"preset": "classic", "duration_s": 500})] {
        let settings = settings(case);
        assert_eq!(
            client(&server.url()).analyze("a", &recording, &settings).map(timeless),
            local(&recording, &settings)
        );
    }
    assert!(metric(&server, "received_bytes_total") > 1.5 * f64::from(32 << 20));
    assert_comes_to_rest(&server);
}

#[test]
fn a_result_over_four_megabytes_reaches_a_default_client_by_stream_and_is_a_named_error_otherwise() {
    let (server, recording) = (server(), synthetic::recording(64, 250.0, 680.0, 1));
    let wire = proto::Settings { curves: true, epoch_s: Some(4.0), ..Default::default() };
    let (large, expected_large) = (
        recording_message("a", &recording).unwrap(),
        local(&recording, &settings(json!({"curves": true, "epoch_s": 4}))),
    );
    assert_eq!(stream(&server.url(), vec![start(large.clone(), wire.clone())], 1).unwrap(), [expected_large]);

    let both = proto::AnalyzeRequest { settings: Some(wire), ..request(vec![large, eeg(10.0, 1)]) };
    let [large, small] = analyze(&server.url(), both).unwrap().try_into().unwrap();
    let error = large.unwrap_err();
    assert!(error.code == ErrorCode::LimitExceeded && error.message.contains("max_response_bytes"), "{error}");
    assert_eq!(small.unwrap().two_region().unwrap().epochs.len(), 2);
}

#[test]
fn a_hypnogram_of_numbers_is_mapped_by_the_server_and_its_options_are_echoed() {
    let server = server();
    let scored = |codes: &str| {
        let reading =
            proto::Reading { stage_codes: Some(codes.to_owned()), stage_epoch_s: Some(10.0), ..Default::default() };
        let recording =
            proto::Recording { reading: Some(Box::new(reading)), stage_numbers: vec![5, -1, 1], ..eeg(30.0, 1) };
        analyze(&server.url(), request(vec![recording])).unwrap().remove(0)
    };
    let analysis = scored("5=W,1=N3,-1=?").unwrap();
    let stages = Vec::from_iter(analysis.two_region().unwrap().epochs.iter().map(|epoch| epoch.stage));
    assert_eq!(stages, [Some(Stage::Wake), None, Some(Stage::N3)]);
    assert_eq!(analysis.reading.unwrap().stage_codes.as_deref(), Some("5=W,1=N3,-1=?"));
    assert_eq!(scored("5=awake?").unwrap_err().code, ErrorCode::InvalidSettings);
}
