//! Bad recordings and malformed requests get their named reason or error, and the server carries on.

use eegdfa::result::Reason;
use eegdfa::service::proto::{self, SampleType};
use eegdfa::{ErrorCode, synthetic};
use prost::Message;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tonic::Code;

use crate::serve::Serve;
use crate::support::*;

fn changed(change: impl FnOnce(&mut proto::Recording, &mut proto::Samples)) -> proto::Recording {
    let mut recording = eeg(10.0, 1);
    let mut samples = recording.samples.take().unwrap();
    change(&mut recording, &mut samples);
    proto::Recording { samples: Some(samples), ..recording }
}

#[test]
fn nan_and_flat_channels_are_excluded_with_their_reason() {
    let (server, mut rows) = (server(), synthetic::rows(4, 250.0, 10.0, 1));
    (rows[0][77], rows[1][0]) = (f64::NAN, f64::INFINITY);
    rows[2].fill(3.0);
    let recording = proto::Recording { rate_hz: 250.0, samples: plain(&rows), ..Default::default() };
    let analysis = analyze(&server.url(), request(vec![recording])).unwrap().remove(0).unwrap();
    let epoch = &analysis.two_region().unwrap().epochs[0];
    let reasons = Vec::from_iter(epoch.excluded.iter().map(|channel| channel.reason));
    assert_eq!(reasons, [Reason::MissingSamples, Reason::MissingSamples, Reason::Flat]);
    assert_eq!(
        (epoch.channels.len(), epoch.indices.mu1, epoch.indices.absent["mu1"]),
        (1, None, Reason::TooFewChannels)
    );
}

#[test]
fn each_bad_recording_gets_its_own_error_and_costs_no_other_its_result() {
    use ErrorCode::{InvalidInput, InvalidSettings, NoChannels, TooShort};
    let ragged = plain(&[vec![1.0; 2500], vec![1.0; 2499]]);
    let run = |start_s, duration_s| proto::Run { start_s, duration_s };
    let cases = [
        (proto::Recording::default(), NoChannels, "no channels"),
        (changed(|_, samples| *samples = Default::default()), TooShort, "0.00 s"),
        (eeg(3.0, 1), TooShort, "at least 4 s"),
        (changed(|_, samples| samples.data.truncate(79_996)), InvalidInput, "there are 79996 bytes"),
        (
            changed(|_, samples| (samples.counts, samples.data) = (vec![], vec![0; 50].into())),
            InvalidInput,
            "not whole",
        ),
        (changed(|_, samples| samples.counts.truncate(7)), InvalidInput, "7 sample counts for 8 channels"),
        (changed(|_, samples| samples.counts[..4].fill((1 << 62) + 2500)), InvalidInput, "counts add up"),
        (changed(|_, samples| *samples = ragged.clone().unwrap()), InvalidInput, "2 rows of samples for 8"),
        (proto::Recording { rate_hz: 250.0, samples: ragged, ..Default::default() }, InvalidInput, "has 2499 samples"),
        (changed(|_, samples| samples.r#type = 0), InvalidInput, "no known SampleType"),
        (changed(|recording, _| recording.channels[0].kind = 99), InvalidInput, "99 is no known ChannelKind"),
        (changed(|recording, _| recording.channels[0].rate_hz = f64::NAN), InvalidInput, "sample rate"),
        (changed(|recording, _| recording.channels[0].gain = Some(f64::INFINITY)), InvalidInput, "gain"),
        (changed(|recording, _| recording.channels[0].position = vec![1.0]), InvalidInput, "position"),
        (changed(|recording, _| recording.channels[3].omitted = true), InvalidInput, "is omitted"),
        (changed(|recording, _| recording.channels[3].skipped_samples = 1 << 40), InvalidInput, "skipped samples"),
        (changed(|recording, _| recording.runs = vec![run(5.0, 5.0), run(0.0, 5.0)]), InvalidInput, "in order"),
        (changed(|recording, _| recording.runs = vec![run(0.0, 5.0)]), InvalidInput, "the runs hold 1250"),
        (
            changed(|recording, _| recording.fhir = Some(proto::Fhir { subject: "a b".into(), ..Default::default() })),
            InvalidSettings,
            "`subject`",
        ),
    ];
    let server = server();
    let recordings: Vec<_> = cases.iter().flat_map(|(bad, ..)| [bad.clone(), eeg(10.0, 2)]).collect();
    let starts = recordings.iter().map(|recording| start(recording.clone(), Default::default())).collect();
    let streamed = stream(&server.url(), starts, recordings.len()).unwrap();
    for outcomes in [analyze(&server.url(), request(recordings)).unwrap(), streamed] {
        assert_eq!(outcomes.len(), 2 * cases.len());
        for ((_, code, words), pair) in cases.iter().zip(outcomes.chunks(2)) {
            let error = pair[0].as_ref().expect_err(words);
            assert!(error.code == *code && error.message.contains(words), "expected {code} with {words:?}: {error:?}");
            assert_eq!(pair[1], Ok(expected(10.0, 2)));
        }
    }
    assert_comes_to_rest(&server);
}

#[test]
fn broken_protocol_is_named() {
    let (server, more) =
        (server(), |sequence, gap_s| chunk(proto::Chunk { samples: eeg(1.0, 1).samples, gap_s, sequence }));
    let (url, open) =
        (server.url(), || start(proto::Recording { runs: Vec::new(), ..eeg(10.0, 1) }, Default::default()));
    for (parts, words) in
        [(vec![open(), more(Some(1), 0.0)], "chunk 1 came where chunk 0"), (vec![open(), more(None, -1.0)], "gap_s")]
    {
        assert!(stream(&url, parts, 1).unwrap().remove(0).unwrap_err().message.contains(words));
    }
    let unknown = proto::Settings { preset: 42, ..Default::default() };
    let error = stream(&url, vec![start(eeg(10.0, 1), unknown)], 1).unwrap().remove(0).unwrap_err();
    assert_eq!((error.code, error.message.as_str()), (ErrorCode::InvalidSettings, "preset: 42 is no known Preset"));

    let whole = framed(&request(vec![eeg(10.0, 1)]));
    for (method, bytes, words) in [
        ("AnalyzeStream", framed(&more(None, 0.0)), "begin with a start"),
        ("AnalyzeStream", framed(&end()), "begin with a start"),
        ("AnalyzeStream", prefix(0), "a start, a chunk or an end"),
        ("Monitor", framed(&more(None, 0.0)), "must be a start"),
        ("AnalyzeFile", Vec::new(), "begin with a start"),
        ("Analyze", Vec::new(), "no request"),
        ("Analyze", prefix(0), "no recordings"),
        ("Analyze", whole[..whole.len() - 1].to_vec(), "middle of a message"),
        ("Analyze", [&[1], &whole[1..]].concat(), "compressed"),
        ("Analyze", [prefix(3), vec![0xff; 3]].concat(), "decode"),
    ] {
        assert_status(
            &RawCall::open(&channel(&url), method, &[]).send(bytes).close().status(),
            Code::InvalidArgument,
            words,
        );
    }
    let status = RawCall::open(&channel(&url), "Analyze", &[("eegdfa-priority", "vip")]).send(whole).close().status();
    assert_status(&status, Code::InvalidArgument, "interactive or bulk");
    assert_eq!(RawCall::open(&channel(&url), "Diagnose", &[]).close().status().code(), Code::Unimplemented);
    assert_healthy(&url);
}

/// Mostly sane messages, each field of which is now and then absurd.
struct Mischief(ChaCha8Rng);

impl Mischief {
    fn rarely(&mut self) -> bool {
        self.0.random_bool(0.04)
    }

    fn number(&mut self, sane: f64) -> f64 {
        let absurd =
            [0.0, -1.0, 1e-300, 1e-3, 0.9, 4.0, 25.0, 600.0, 99_999.7, 1e18, f64::MAX, f64::INFINITY, f64::NAN];
        if self.rarely() { *absurd.choose(&mut self.0).unwrap() } else { sane }
    }

    fn count(&mut self, sane: u64) -> u64 {
        let absurd = [0, 1, 3, 99, u32::MAX.into(), 1 << 49, 1 << 63, u64::MAX];
        if self.rarely() { *absurd.choose(&mut self.0).unwrap() } else { sane }
    }

    fn option(&mut self) -> Option<f64> {
        Some(self.number(7.0)).filter(|&number| number != 7.0)
    }

    fn settings(&mut self) -> proto::Settings {
        let preset = *[1, 1, 1, 2, 3, 4, 5, 6].choose(&mut self.0).unwrap();
        proto::Settings {
            preset: self.count(preset) as i32,
            start_s: self.option(),
            duration_s: self.option(),
            epoch_s: self.option(),
            overlap: self.option(),
            curves: self.0.random(),
            native_rate: self.rarely(),
            montage: self.rarely().then(|| self.0.random_range(-1..3)),
            windows: if self.rarely() {
                (0..6).map(|nth| self.count(4 << nth) as u32 | self.count(0) as u32).collect()
            } else {
                Vec::new()
            },
            fit_range: Vec::from_iter(self.option().into_iter().flat_map(|high| [high / 2.0, high])),
            band_hz: Vec::from_iter(self.option().into_iter().flat_map(|high| [high / 2.0, high])),
            ..Default::default()
        }
    }

    fn samples(&mut self) -> Option<proto::Samples> {
        let len = self.0.random_range(0..3000);
        let data = Vec::from_iter((0..2 * len * 4).map(|_| self.0.random::<u8>())).into();
        let kind = *[SampleType::Int32, SampleType::Float32].choose(&mut self.0).unwrap();
        let (r#type, counts) = (self.count(kind as u64) as i32, vec![self.count(len), self.count(len)]);
        Some(proto::Samples { data, r#type, counts, interleaved: self.0.random(), rows: Vec::new() })
    }

    fn recording(&mut self) -> proto::Recording {
        let mut channel = |name: &str| proto::Channel {
            name: name.to_owned(),
            kind: self.count(0) as i32,
            rate_hz: self.number(0.0),
            gain: self.option(),
            offset: self.number(0.0),
            low_pass_hz: self.option(),
            high_pass_hz: self.option(),
            skipped_samples: self.count(0),
            ..Default::default()
        };
        proto::Recording {
            channels: vec![channel("C3"), channel("C4")],
            rate_hz: self.number(250.0),
            runs: Vec::from_iter(self.option().map(|duration_s| proto::Run { start_s: self.number(0.0), duration_s })),
            stages: Vec::from_iter(self.option().map(|duration_s| proto::StageSpan {
                start_s: 0.0,
                duration_s,
                stage: 3,
            })),
            samples: self.samples(),
            ..Default::default()
        }
    }

    fn call(&mut self) -> (&'static str, Vec<u8>) {
        let (recording, settings) = (self.recording(), self.settings());
        let chunks = (0..3).map(|nth| proto::Chunk {
            samples: self.samples(),
            gap_s: self.number(0.0),
            sequence: Some(self.count(nth)),
        });
        let chunks = Vec::from_iter(chunks);
        fn frames(parts: impl IntoIterator<Item = impl Message>) -> Vec<Vec<u8>> {
            parts.into_iter().map(|part| framed(&part)).collect()
        }
        let (method, mut frames) = match self.0.random_range(0..4) {
            0 => (
                "Analyze",
                frames([proto::AnalyzeRequest {
                    recordings: vec![recording],
                    settings: Some(settings),
                    max_response_bytes: self.count(0),
                }]),
            ),
            1 => (
                "AnalyzeStream",
                frames(std::iter::once(start(recording, settings)).chain(chunks.into_iter().map(chunk))),
            ),
            2 => {
                let start =
                    proto::MonitorStart { recording: Some(recording), settings: Some(settings), step_s: self.option() };
                ("Monitor", frames(monitor_parts(start, chunks)))
            }
            _ => {
                let mut bytes =
                    crate::write::edf::Edf::new(&["C3", "C4"], &crate::write::signals(2, 3000), 250).bytes();
                bytes[self.0.random_range(168..768)] = *b"019-e. ".choose(&mut self.0).unwrap();
                let size_bytes = Some(self.count(bytes.len() as u64));
                (
                    "AnalyzeFile",
                    frames(file_parts(
                        proto::FileStart { settings: Some(settings), size_bytes, ..Default::default() },
                        &bytes,
                        5000,
                    )),
                )
            }
        };
        if self.0.random_bool(0.1) {
            frames.shuffle(&mut self.0);
        }
        let mut bytes = frames.concat();
        if self.0.random_bool(0.15) {
            let place = self.0.random_range(0..bytes.len().min(120));
            bytes[place] = self.0.random();
        }
        (method, bytes)
    }
}

#[test]
fn seeded_malformed_requests_never_bring_the_server_down() {
    let server = Serve::start(&["--backend", "cpu", "--threads", "2", "--max-memory", "128MiB"]);
    let (channel, mut codes) = (channel(&server.url), Vec::new());
    let rounds = std::env::var("EEGDFA_MALFORMED_REQUESTS").map_or(1500, |rounds| rounds.parse().unwrap());
    for seed in 0..rounds {
        let (method, bytes) = Mischief(ChaCha8Rng::seed_from_u64(seed)).call();
        let status = RawCall::open(&channel, method, &[]).send(bytes).close().status();
        let is_answer = matches!(status.code(), Code::Ok | Code::InvalidArgument | Code::ResourceExhausted);
        assert!(is_answer, "seed {seed}, {method}: {status}\n{}", server.log().lines().last().unwrap_or_default());
        codes.push(status.code());
    }
    assert!([Code::Ok, Code::InvalidArgument, Code::ResourceExhausted].iter().all(|code| codes.contains(code)));
    let log = server.log();
    let panics = log.match_indices("panicked").map(|(at, _)| log[at..].lines().take(2).collect::<String>());
    assert_eq!(Vec::from_iter(panics), [""; 0]);
    assert!(server.memory_mib("VmHWM") <= 160, "{} MiB", server.memory_mib("VmHWM"));
    assert_healthy(&server.url);
}
