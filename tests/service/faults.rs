//! A lost device, SIGTERM and a lost server cost no accepted request its answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use eegdfa::engine::{Backend, Batch, Candidate, Job};
use eegdfa::result::Analysis;
use eegdfa::service::{Client, ClientOptions, Seconds, Server, ServerOptions};
use eegdfa::settings::Settings;
use eegdfa::{Analyzer, BackendChoice, BackendKind, Engine, ErrorCode, Limits, synthetic};
use tonic::Code;

use crate::adapter::adapter;
#[cfg(unix)]
use crate::serve::Serve;
use crate::support::*;

/// Stops the load when a test ends, however it does.
struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Relaxed);
    }
}

#[track_caller]
fn assert_close(found: &Analysis, expected: &Analysis) {
    let exponents = |analysis: &Analysis| {
        let channels = analysis.two_region().unwrap().epochs.iter().flat_map(|epoch| &epoch.channels);
        Vec::from_iter(channels.flat_map(|channel| [channel.alpha1, channel.alpha2]))
    };
    let (found, expected) = (exponents(found), exponents(expected));
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-4));
}

#[test]
fn with_the_device_destroyed_under_load_every_request_is_answered_correctly() {
    if adapter().is_none() {
        return;
    }
    let engine = Engine::new(BackendChoice::Gpu).unwrap();
    let server = Server::start(Analyzer::new(engine.clone()), 2, options()).unwrap();
    let (url, stop, [on_gpu, on_cpu]) = (&server.url(), AtomicBool::new(false), [0; 2].map(AtomicUsize::new));
    let gpu_is_serving = || is_serving(channel(url), "eegdfa.gpu").unwrap();
    std::thread::scope(|scope| {
        let _stop = StopOnDrop(&stop);
        for seed in 0..6 {
            let (stop, on_gpu, on_cpu) = (&stop, &on_gpu, &on_cpu);
            scope.spawn(move || {
                let (recording, expected) = (eeg(30.0, seed), expected(30.0, seed));
                while !stop.load(Relaxed) {
                    let outcomes = match seed % 2 {
                        0 => analyze(url, request(vec![recording.clone()])),
                        _ => stream(url, vec![start(recording.clone(), Default::default())], 1),
                    };
                    let found = outcomes.unwrap().remove(0).unwrap();
                    assert_close(&found, &expected);
                    assert!(found.backend != BackendKind::Cpu || found == expected, "it says CPU, and was not");
                    if found.backend == BackendKind::Gpu { on_gpu } else { on_cpu }.fetch_add(1, Relaxed);
                    std::thread::sleep(Duration::from_millis(10));
                }
            });
        }
        wait_until(|| on_gpu.load(Relaxed) >= 12);
        assert!(gpu_is_serving() && on_cpu.load(Relaxed) == 0 && metric(&server, "fallbacks_total") == 0.0);

        // A device that comes back between two looks is destroyed again.
        wait_until(|| {
            engine.destroy_devices();
            !gpu_is_serving()
                && metric(&server, "working_gpus") == 0.0
                && !client(url).info().unwrap().devices[0].working
        });
        assert!(is_serving(channel(url), "").unwrap());
        wait_until(|| on_cpu.load(Relaxed) > 0);
        assert!(metric(&server, "fallbacks_total") > 0.0 && metric(&server, "device_failures_total") > 0.0);

        let before = on_gpu.load(Relaxed);
        wait_until(|| gpu_is_serving() && on_gpu.load(Relaxed) >= before + 12);
    });
    assert!(metric(&server, "batch_seconds_sum{backend=\"gpu\",phase=\"upload\"}") > 0.0);
}

struct Hung;

impl Backend for Hung {
    fn name(&self) -> String {
        "hung".to_owned()
    }

    fn merge(&self, _: &[&Job]) -> eegdfa::Result<Batch> {
        loop {
            std::thread::park();
        }
    }
}

#[test]
fn a_silent_device_costs_no_answer_and_health_says_that_it_is_gone() {
    let hung = Candidate::new(Arc::new(Hung), Arc::new(|| Err(ErrorCode::Unavailable.because("it is gone"))));
    let engine = Engine::with_devices(vec![hung], None, Duration::from_millis(200)).unwrap();
    let server = Server::start(Analyzer::new(engine), 1, options()).unwrap();
    let url = &server.url();
    assert!(is_serving(channel(url), "eegdfa.gpu").unwrap());
    assert_eq!(analyze(url, request(vec![eeg(30.0, 1)])).unwrap().remove(0), Ok(expected(30.0, 1)));
    wait_until(|| !is_serving(channel(url), "eegdfa.gpu").unwrap());
    assert!(is_serving(channel(url), "").unwrap());
    assert_eq!(["device_failures_total", "working_gpus"].map(|name| metric(&server, name)), [1.0, 0.0]);
}

#[cfg(unix)]
#[test]
fn with_sigterm_under_load_every_accepted_request_is_answered_and_the_exit_is_clean() {
    use eegdfa::service::{collect, proto};
    let mut server =
        Serve::start(&["--backend", "cpu", "--threads", "2", "--log-format", "json", "--drain-timeout", "200"]);
    let (url, answered) = (&server.url.clone(), AtomicUsize::new(0));
    // This stream is half sent when the signal comes, and holds the drain open.
    let (sender, requests) = tokio::sync::mpsc::unbounded_channel();
    let requests = tokio_stream::wrappers::UnboundedReceiverStream::new(requests);
    let mut half_sent = block_on(stub(url).analyze_stream(requests)).unwrap().into_inner();
    sender.send(start(proto::Recording { samples: None, ..eeg(30.0, 9) }, Default::default())).unwrap();
    let live = monitor_parts(
        proto::MonitorStart {
            recording: Some(proto::Recording { runs: Vec::new(), ..eeg(1.0, 1) }),
            ..Default::default()
        },
        [],
    );
    let monitor = RawCall::open(&channel(url), "Monitor", &[]).send(framed(&live[0]));
    assert!(is_serving(channel(url), "").unwrap());

    std::thread::scope(|scope| {
        for seed in 0..8 {
            let answered = &answered;
            scope.spawn(move || {
                let (recording, expected) = (eeg(200.0, seed), expected(200.0, seed));
                for _ in 0..10_000 {
                    match analyze(url, request(vec![recording.clone(); 2])) {
                        Ok(outcomes) => assert_eq!(outcomes, [Ok(expected.clone()), Ok(expected.clone())]),
                        Err(status) => return assert_status(&status, Code::Unavailable, "shutting down"),
                    }
                    answered.fetch_add(1, Relaxed);
                }
            });
        }
        wait_until(|| answered.load(Relaxed) >= 16);
        server.signal(rustix::process::Signal::TERM);
    });
    assert!(!is_serving(channel(url), "").unwrap() && !is_serving(channel(url), "eegdfa.v1.Analyzer").unwrap());
    assert_status(&monitor.status(), Code::Unavailable, "shutting down");
    sender.send(chunk(proto::Chunk { samples: eeg(30.0, 9).samples, ..Default::default() })).unwrap();
    sender.send(end()).unwrap();
    assert_eq!(outcome(block_on(collect(&mut half_sent)).unwrap()), Ok(expected(30.0, 9)));

    wait_until(|| server.process.try_wait().unwrap().is_some());
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
    // The refused calls are those that it had not begun on.
    let log = Vec::from_iter(server.log().lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()));
    let count = |code: &str| log.iter().filter(|line| line["method"] == "Analyze" && line["code"] == code).count();
    assert_eq!((count("Ok"), count("Unavailable")), (answered.into_inner(), 8));
    assert_eq!(log.last().unwrap()["unfinished_calls"], 0);
}

#[test]
fn a_drain_ends_at_its_deadline_and_says_so_to_the_calls_left() {
    let server = server_with(ServerOptions { drain_timeout: Seconds(Duration::from_millis(200)), ..options() });
    let endless = RawCall::open(&channel(&server.url()), "AnalyzeStream", &[])
        .send(framed(&start(eeg(5.0, 1), Default::default())));
    wait_until(|| metric(&server, "open_calls") == 1.0);
    assert!(http_get(server.metrics_address().unwrap(), "/ready").starts_with("HTTP/1.1 200"));
    server.drain();
    assert_status(&endless.status(), Code::Unavailable, "shutting down");
}

#[test]
fn our_client_spreads_recordings_over_servers_and_outlasts_all_but_the_last() {
    let [first, second] = [server(), server()];
    let mut options = ClientOptions::for_server(&first.url());
    options.servers.push(second.url());
    options.retry_for = Seconds(Duration::from_millis(300));
    let (client, recording) =
        (Client::new(&options, Limits::default()).unwrap(), synthetic::recording(8, 250.0, 200.0, 1));
    let (analyze, expected) =
        (|| client.analyze("a", &recording, &Settings::default()).map(timeless), Ok(expected(200.0, 1)));
    let stop = AtomicBool::new(false);
    std::thread::scope(|scope| {
        let _stop = StopOnDrop(&stop);
        for _ in 0..4 {
            scope.spawn(|| {
                while !stop.load(Relaxed) {
                    assert_eq!(analyze(), expected);
                }
            });
        }
        let answered = |server: &Server| metric(server, "recordings_total{outcome=\"ok\"}");
        wait_until(|| answered(&first) >= 8.0 && answered(&second) >= 8.0);
        let before = answered(&second);
        drop(first);
        wait_until(|| metric(&second, "recordings_total") >= before + 24.0);
    });
    drop(second);
    let error = analyze().unwrap_err();
    assert!(
        error.code == ErrorCode::Unavailable && error.message.contains("cannot use the server at http://127.0.0.1"),
        "{error}"
    );
}
