//! `Monitor`.

use eegdfa::recording::{Channel, Header, MemoryRecording, Run, SampleBuffer};
use eegdfa::service::proto::{self, analysis::Figures, monitor_response::Part, recording_result::Outcome};
use eegdfa::service::{ServerOptions, Size, recording_message};
use eegdfa::synthetic;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio_stream::StreamExt;
use tonic::{Code, Status};

use crate::support::*;

fn monitor(
    url: &str,
    parts: Vec<proto::MonitorRequest>,
) -> Result<(proto::MonitorStarted, Vec<proto::MonitorUpdate>), Status> {
    let responses: Vec<_> = block_on(async {
        stub(url).monitor(tokio_stream::iter(parts)).await?.into_inner().collect::<Result<_, _>>().await
    })?;
    let mut parts = responses.into_iter().map(|response| response.part.unwrap());
    let Some(Part::Started(started)) = parts.next() else { panic!("the first response is not `started`") };
    Ok((started, parts.map(|part| if let Part::Update(update) = part { update } else { panic!("{part:?}") }).collect()))
}

fn offline(url: &str, recording: &proto::Recording, settings: proto::Settings) -> proto::Epoch {
    let request = proto::AnalyzeRequest { settings: Some(settings), ..request(vec![recording.clone()]) };
    match block_on(stub(url).analyze(request)).unwrap().into_inner().results.remove(0).outcome {
        Some(Outcome::Analysis(proto::Analysis { figures: Some(Figures::TwoRegion(mut all)), .. })) => {
            all.epochs.remove(0)
        }
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_window_equals_the_offline_result_and_none_crosses_a_gap() {
    let server = server();
    let runs = [(0.0, 13.5), (20.0, 6.0), (26.25, 14.0)].map(|(start_s, duration_s)| Run { start_s, duration_s });
    for (rates_hz, epoch_s, step_s) in [
        ([250.0; 9], None, None),
        ([256.0, 512.0, 256.0, 256.0, 128.0, 256.0, 256.0, 256.0, 256.0], Some(5.0), Some(0.7)),
    ] {
        let mut rows = Vec::from_iter(
            (0..9).map(|row| synthetic::channel((33.5 * rates_hz[row]) as usize, rates_hz[row], row as u64)),
        );
        rows[2][600] = f64::NAN;
        let channel = |row: usize| Channel::new(&format!("E{}", row + 1), rates_hz[row], rows[row].len() as u64);
        let mut header = Header::continuous("", (0..9).map(channel).collect());
        header.runs = runs.to_vec();
        let whole = recording_message(
            "a",
            &MemoryRecording::new(header, rows.iter().cloned().map(SampleBuffer::F64).collect()).unwrap(),
        )
        .unwrap();

        let (mut random, mut chunks, mut from_s) = (ChaCha8Rng::seed_from_u64(1), Vec::new(), 0.0);
        for (end_s, mut gap_s) in [(13.5, 0.0), (19.5, 6.5), (33.5, 0.25)] {
            while from_s < end_s {
                let to_s = f64::min(end_s, from_s + 10f64.powf(random.random_range(-2.0..0.7)));
                let piece = (0..9)
                    .map(|row| rows[row][(from_s * rates_hz[row]) as usize..(to_s * rates_hz[row]) as usize].to_vec());
                chunks.push(proto::Chunk {
                    samples: plain(&Vec::from_iter(piece)),
                    gap_s: std::mem::take(&mut gap_s),
                    sequence: None,
                });
                from_s = to_s;
            }
        }
        let settings = proto::Settings { epoch_s, curves: true, spectral: true, ..Default::default() };
        let recording = Some(proto::Recording { samples: None, runs: Vec::new(), ..whole.clone() });
        let start = proto::MonitorStart { recording, settings: Some(settings.clone()), step_s };
        let (started, updates) = monitor(&server.url(), monitor_parts(start, chunks)).unwrap();
        let (window_s, step_s) = (epoch_s.unwrap_or(10.0), step_s.unwrap_or(1.0));
        assert_eq!((started.settings.unwrap().epoch_s, started.source.unwrap().channels), (Some(window_s), 9));

        let first_step = 1 - (window_s / step_s).ceil() as i32;
        let ends = |run: &Run| {
            let Run { start_s, duration_s } = *run;
            let ends = (first_step..).map(move |step| window_s + f64::from(step) * step_s);
            ends.take_while(move |&end| end <= duration_s).map(move |end| (start_s + end, (window_s - end).max(0.0)))
        };
        let due = Vec::from_iter(runs.iter().flat_map(ends));
        assert_eq!(updates.len(), due.len());
        for (update, (end_s, missing_s)) in updates.into_iter().zip(due) {
            assert!((update.end_s - end_s).abs() < 0.003 && (update.missing_s - missing_s).abs() < 0.003, "{end_s}");
            let window =
                proto::Settings { start_s: Some(end_s - window_s), duration_s: Some(window_s), ..settings.clone() };
            assert_eq!(
                update.epoch,
                (missing_s == 0.0).then(|| offline(&server.url(), &whole, window)),
                "at {end_s} s"
            );
        }
    }
}

#[test]
fn an_update_comes_as_soon_as_its_second_is_complete() {
    let (server, (sender, requests)) = (server(), tokio::sync::mpsc::unbounded_channel());
    let second = |seed| proto::Chunk { samples: eeg(1.0, seed).samples, ..Default::default() };
    let recording = Some(proto::Recording { samples: None, runs: Vec::new(), ..eeg(1.0, 0) });
    let parts = monitor_parts(proto::MonitorStart { recording, ..Default::default() }, (0..12).map(second));
    let requests = tokio_stream::wrappers::UnboundedReceiverStream::new(requests);
    let mut responses = block_on(stub(&server.url()).monitor(requests)).unwrap().into_inner();
    for (part, seconds) in parts.into_iter().zip(0..) {
        sender.send(part).unwrap();
        match block_on(responses.message()).unwrap().unwrap().part.unwrap() {
            Part::Started(_) => assert_eq!(seconds, 0),
            Part::Update(update) => {
                assert_eq!((update.end_s, update.epoch.is_some()), (f64::from(seconds), seconds >= 10))
            }
        }
    }
}

#[test]
fn an_endless_stream_holds_no_more_than_its_window() {
    // Streams have under 4 MiB here, and two hours of these samples take 58 MB.
    let server = server_with(ServerOptions { max_memory: Size(32 << 20), ..options() });
    let recording = Some(proto::Recording { samples: None, runs: Vec::new(), ..eeg(1.0, 0) });
    let samples = eeg(12.0, 1).samples;
    let chunks = (0..600).map(|nth| proto::Chunk {
        samples: samples.clone(),
        gap_s: f64::from(nth % 5 == 4),
        sequence: Some(nth as u64),
    });
    let start = proto::MonitorStart { recording, step_s: Some(6.0), ..Default::default() };
    let (_, updates) = monitor(&server.url(), monitor_parts(start, chunks)).unwrap();
    assert_eq!((updates.len(), updates.last().unwrap().end_s), (1200, 7200.0 + 120.0 - 2.0));
}

#[test]
fn settings_that_make_no_sense_live_are_refused() {
    let (server, live) = (server(), || Some(proto::Recording { runs: Vec::new(), ..eeg(1.0, 0) }));
    let with = |settings| proto::MonitorStart { recording: live(), settings: Some(settings), step_s: None };
    for (start, words) in [
        (with(proto::Settings { preset: proto::Preset::Sleep.into(), ..Default::default() }), "two-region"),
        (with(proto::Settings { start_s: Some(1.0), ..Default::default() }), "`start_s`"),
        (proto::MonitorStart { step_s: Some(0.0), ..with(Default::default()) }, "step_s"),
        (proto::MonitorStart { recording: Some(eeg(1.0, 0)), ..Default::default() }, "gap_s"),
    ] {
        assert_status(&monitor(&server.url(), monitor_parts(start, [])).unwrap_err(), Code::InvalidArgument, words);
    }
}
