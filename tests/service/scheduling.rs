//! Batches, priorities, refusals and dropped work, with a device that the test holds still.

use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use eegdfa::engine::{Backend, Batch, Candidate, Cpu, Job};
use eegdfa::service::{Seconds, Server, ServerOptions, Size, proto};
use eegdfa::settings::Settings;
use eegdfa::{Analyzer, BackendKind, Engine, ErrorCode, Result, synthetic};
use tokio::task::JoinHandle;
use tonic::{Code, Request, Response, Status};
use tonic_types::StatusExt;

use crate::support::*;

/// The engine feeds a device from two threads, so two batches can be inside it.
const BATCHES_IN_FLIGHT: usize = 2;

/// Computes as the CPU does, but only as many batches as it has been allowed.
#[derive(Default)]
struct Gate {
    /// How many batches may pass, and each batch's series per job, in order of arrival.
    state: Mutex<(usize, Vec<Vec<usize>>)>,
    changed: Condvar,
}

impl Backend for Gate {
    fn name(&self) -> String {
        "gate".to_owned()
    }

    fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
        let mut state = self.state.lock().unwrap();
        let place = state.1.len();
        state.1.push(jobs.iter().map(|job| job.series().len()).collect());
        drop(self.changed.wait_while(state, |state| state.0 <= place));
        Cpu::default().merge(jobs)
    }
}

struct Held {
    gate: Arc<Gate>,
    engine: Engine,
    server: Server,
}

type Pending = JoinHandle<Result<Response<proto::AnalyzeResponse>, Status>>;

impl Held {
    /// A server with eight threads at each priority, whose device is occupied.
    fn new(options: ServerOptions) -> Self {
        let gate = Arc::new(Gate::default());
        let reopen = Arc::new(|| Err(ErrorCode::Unavailable.because("it never fails")));
        let engine =
            Engine::with_devices(vec![Candidate::new(gate.clone(), reopen)], None, Duration::from_secs(600)).unwrap();
        let held = Self { server: Server::start(Analyzer::new(engine.clone()), 1, options).unwrap(), gate, engine };
        for count in 1..=BATCHES_IN_FLIGHT {
            drop(held.post(eeg(10.0, 0), "bulk"));
            wait_until(|| held.batches().len() == count);
        }
        held
    }

    fn post(&self, recording: proto::Recording, priority: &str) -> Pending {
        let (mut stub, mut request) = (stub(&self.server.url()), Request::new(request(vec![recording])));
        request.metadata_mut().insert("eegdfa-priority", priority.parse().unwrap());
        RUNTIME.spawn(async move { stub.analyze(request).await })
    }

    /// Takes the six bulk threads that are left.
    fn fill_bulk_threads(&self) -> Vec<Pending> {
        let calls = (0..6).map(|seed| self.post(eeg(10.0, seed), "bulk")).collect();
        wait_until(|| self.engine.queued_jobs() == 6);
        calls
    }

    fn batches(&self) -> Vec<Vec<usize>> {
        self.gate.state.lock().unwrap().1.clone()
    }

    fn allow(&self, batches: usize) {
        self.gate.state.lock().unwrap().0 = batches;
        self.gate.changed.notify_all();
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.allow(usize::MAX);
    }
}

fn answer(call: Pending) -> Result<eegdfa::result::Analysis> {
    block_on(call).unwrap().unwrap().into_inner().results.remove(0).into_analysis()
}

fn as_on_cpu(analysis: eegdfa::result::Analysis) -> eegdfa::result::Analysis {
    let mut analysis = timeless(analysis);
    analysis.backend = BackendKind::Cpu;
    analysis
}

#[test]
fn concurrent_clients_share_one_batch_and_each_gets_the_result_it_gets_alone() {
    let held = Held::new(options());
    let recordings = [(8, 250.0), (19, 500.0), (3, 256.0), (64, 250.0), (1, 250.0)]
        .map(|(channels, rate_hz)| synthetic::recording(channels, rate_hz, 10.0, channels as u64));
    let calls = recordings
        .each_ref()
        .map(|recording| held.post(eegdfa::service::recording_message("a", recording).unwrap(), "bulk"));
    assert_eq!(answer(held.post(eeg(2.0, 1), "bulk")).unwrap_err().code, ErrorCode::TooShort);
    wait_until(|| held.engine.queued_jobs() == recordings.len());
    held.allow(usize::MAX);
    for (call, recording) in calls.into_iter().zip(&recordings) {
        let analysis = answer(call).unwrap();
        assert_eq!((analysis.timing.batch_size, analysis.backend), (5, BackendKind::Gpu));
        assert_eq!(Ok(as_on_cpu(analysis)), local(recording, &Settings::default()));
    }
    let mut shared = held.batches().remove(BATCHES_IN_FLIGHT);
    shared.sort_unstable();
    assert_eq!(shared, [1, 3, 8, 19, 64]);
    // An idle device waits for no batch-mates.
    assert_eq!(answer(held.post(eeg(10.0, 1), "bulk")).unwrap().timing.batch_size, 1);
}

#[test]
fn interactive_calls_and_monitor_go_ahead_of_waiting_bulk_work() {
    let held = Held::new(options());
    let mut bulk = held.fill_bulk_threads();
    bulk.extend((6..30).map(|seed| held.post(eeg(10.0, seed), "bulk")));
    wait_until(|| metric(&held.server, "queued_jobs{priority=\"bulk\"}") == 24.0);
    let one_channel = || proto::Recording {
        rate_hz: 250.0,
        samples: plain(&synthetic::rows(1, 250.0, 10.0, 1)),
        ..Default::default()
    };
    let interactive = held.post(one_channel(), "interactive");
    let live = monitor_parts(proto::MonitorStart { recording: Some(one_channel()), ..Default::default() }, []);
    let monitor = RawCall::open(&channel(&held.server.url()), "Monitor", &[]).send(framed(&live[0])).close();
    wait_until(|| held.engine.queued_jobs() == 8);
    held.allow(1);
    wait_until(|| held.batches().len() > BATCHES_IN_FLIGHT);
    assert_eq!(held.batches()[BATCHES_IN_FLIGHT], [1, 1]);
    held.allow(usize::MAX);
    assert!(answer(interactive).is_ok() && monitor.status().code() == Code::Ok);
    for (call, seed) in bulk.into_iter().zip(0..) {
        assert_eq!(answer(call).map(as_on_cpu), Ok(expected(10.0, seed)));
    }
}

#[test]
fn cancellation_and_deadlines_drop_queued_work() {
    let held = Held::new(options());
    let mut calls = held.fill_bulk_threads();
    calls.extend((6..30).map(|seed| held.post(eeg(10.0, seed), "bulk")));
    wait_until(|| metric(&held.server, "queued_jobs") == 24.0);
    calls.iter().for_each(JoinHandle::abort);
    let headers = [("grpc-timeout", "300m"), ("eegdfa-priority", "bulk")];
    let late = RawCall::open(&channel(&held.server.url()), "AnalyzeStream", &headers);
    assert_status(
        &late.send(framed(&start(eeg(10.0, 1), Default::default()))).close().status(),
        Code::DeadlineExceeded,
        "deadline",
    );
    wait_until(|| metric(&held.server, "open_calls") == BATCHES_IN_FLIGHT as f64);
    held.allow(usize::MAX);
    assert_comes_to_rest(&held.server);
    assert_eq!(held.batches().len(), BATCHES_IN_FLIGHT, "a dropped job reached the device");
    assert_eq!(metric(&held.server, "batch_size_count{backend=\"cpu\"}"), 0.0);
}

#[test]
fn a_full_backlog_refuses_bulk_calls_with_a_hint_that_our_client_honours() {
    let held = Held::new(ServerOptions { max_backlog: Seconds(Duration::ZERO), ..options() });
    // Six calls take the free threads, one after another, and the seventh waits for one.
    let (mut calls, admitted) = (Vec::new(), || metric(&held.server, "leased_bytes{pool=\"work\"}"));
    for seed in 0..7 {
        let before = admitted();
        calls.push(held.post(eeg(10.0, seed), "bulk"));
        wait_until(|| admitted() > before && held.engine.queued_jobs() == calls.len().min(6));
    }
    let status = block_on(held.post(eeg(10.0, 1), "bulk")).unwrap().unwrap_err();
    assert_status(&status, Code::ResourceExhausted, "--max-backlog");
    assert_eq!(status.get_details_retry_info().unwrap().retry_delay, Some(Duration::from_millis(100)));
    assert_eq!(status.metadata().get("grpc-retry-pushback-ms").unwrap(), "100");
    let interactive = held.post(eeg(10.0, 9), "interactive");
    wait_until(|| held.engine.queued_jobs() == 7);

    let mut options = eegdfa::service::ClientOptions::for_server(&held.server.url());
    options.priority = Some(eegdfa::service::Priority::Bulk);
    let began = std::time::Instant::now();
    let patient = std::thread::spawn(move || {
        eegdfa::service::Client::new(&options, Default::default())?
            .analyze_batch(vec![eeg(10.0, 8)], &Settings::default())?
            .remove(0)
    });
    wait_until(|| metric(&held.server, "refusals_total{reason=\"backlog\"}") >= 5.0);
    assert!(began.elapsed() >= Duration::from_millis(300), "four tries came without the three pauses between them");
    held.allow(usize::MAX);
    assert_eq!(patient.join().unwrap().map(as_on_cpu), Ok(expected(10.0, 8)));
    assert!(calls.into_iter().chain([interactive]).all(|call| answer(call).is_ok()));
}

#[test]
fn without_memory_unary_calls_are_refused_and_streams_wait() {
    let held = Held::new(ServerOptions { max_memory: Size(64 << 20), ..options() });
    // Each holds 3.2 MB of the 10.5 MiB that bulk messages may have.
    let calls = [0, 1, 2].map(|seed| held.post(eeg(400.0, seed), "bulk"));
    wait_until(|| metric(&held.server, "received_bytes_total") > 9.6e6);
    let status = block_on(held.post(eeg(400.0, 3), "bulk")).unwrap().unwrap_err();
    assert_status(&status, Code::ResourceExhausted, "--max-memory");
    assert!(status.get_details_retry_info().is_some());

    let url = held.server.url();
    let waiting = std::thread::spawn(move || stream(&url, vec![start(eeg(400.0, 4), Default::default())], 1));
    wait_until(|| metric(&held.server, "leased_bytes{pool=\"calls\"}") > 6.0 * 32_768.0);
    assert!(metric(&held.server, "received_bytes_total") < 10e6, "the stream's message was buffered");
    held.allow(usize::MAX);
    assert_eq!(waiting.join().unwrap().unwrap().remove(0).map(as_on_cpu), Ok(expected(400.0, 4)));
    assert!(calls.into_iter().all(|call| answer(call).is_ok()));
    assert_comes_to_rest(&held.server);
}
