//! A load generator: many clients send the standard job, and every answer is checked.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::task::JoinSet;
use tonic::metadata::MetadataMap;
use tonic::{Extensions, Request, Status};

use super::client::{Stub, error_of, retry_hint, stub};
use super::convert::Wire;
use super::proto::{self, analysis::Figures, analyze_stream_request::Part, recording_result::Outcome};
use super::units::MIB;
use super::{ClientOptions, collect, recording_message};
use crate::engine::TOLERANCE;
use crate::settings::Settings;
use crate::{Analyzer, BackendChoice, Engine, ErrorCode, Result, synthetic};

/// A request, and the exponents that it must give.
#[derive(Clone)]
pub struct Workload {
    request: proto::AnalyzeRequest,
    /// α1 and α2 of each channel, as this process computes them.
    expected: Vec<[f64; 2]>,
    is_streamed: bool,
}

/// One simulated client, on a connection of its own.
#[derive(Clone)]
pub struct LoadClient {
    url: Arc<str>,
    stub: Stub,
    metadata: MetadataMap,
}

/// What a call got.
pub enum Answer {
    /// The right result, after this long.
    Result(Duration),
    /// A refusal, and its retry hint.
    Refusal(Duration),
}

/// Throughput and latency at one concurrency.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Measurement {
    /// Clients, each with one call at a time.
    pub concurrency: usize,
    /// Calls that got the right result.
    pub answered: usize,
    /// Calls that were told to try later, and did.
    pub refused: usize,
    /// Of the answered calls.
    pub recordings_per_second: f64,
    /// Their median latency.
    pub p50_ms: Option<f64>,
    /// Their 99th percentile.
    pub p99_ms: Option<f64>,
}

impl Workload {
    /// 128 channels of 2,500 float32 samples, for `Analyze`. `settings` has a two-region preset.
    pub fn standard(settings: &Settings) -> Result<Self> {
        let recording = synthetic::recording(128, 250.0, 10.0, 1);
        let analysis = Analyzer::new(Engine::new(BackendChoice::Cpu)?).analyze("", &recording, settings)?;
        let channels = analysis
            .two_region()
            .into_iter()
            .flat_map(|all| &all.epochs)
            .flat_map(|epoch| &epoch.channels)
            .collect::<Vec<_>>();
        let recordings = vec![recording_message("standard", &recording)?];
        let settings = settings.clone().into_wire();
        Ok(Self {
            request: proto::AnalyzeRequest { recordings, settings, max_response_bytes: 0 },
            expected: channels.iter().map(|channel| [channel.alpha1, channel.alpha2]).collect(),
            is_streamed: false,
        })
    }

    /// The same through `AnalyzeStream`.
    pub fn streamed(self) -> Self {
        Self { is_streamed: true, ..self }
    }

    /// The same messages, for a handler that discards them and answers with nothing.
    pub fn discarded(self) -> Self {
        Self { expected: Vec::new(), ..self }
    }

    fn check(&self, result: Option<proto::RecordingResult>) -> Result<()> {
        let epochs = match result.and_then(|result| result.outcome) {
            Some(Outcome::Error(error)) => return Err(Wire::from_wire(error)?),
            Some(Outcome::Analysis(proto::Analysis {
                figures: Some(Figures::TwoRegion(all) | Figures::TwoRegion2005(all)),
                ..
            })) => all.epochs,
            _ => Vec::new(),
        };
        let found =
            || epochs.iter().flat_map(|epoch| &epoch.channels).flat_map(|channel| [channel.alpha1, channel.alpha2]);
        let expected = self.expected.as_flattened();
        if found().count() != expected.len() || !found().zip(expected).all(|(a, b)| (a - b).abs() <= TOLERANCE) {
            return Err(ErrorCode::Internal.because("the server gave a wrong answer"));
        }
        Ok(())
    }
}

impl LoadClient {
    /// Connects `count` clients to the servers in turn.
    pub async fn connect(options: &ClientOptions, count: usize) -> Result<Vec<Self>> {
        // As a default server does. It is ample for the standard job, whose message is 1.3 MB.
        super::reuse_freed_buffers(8 * MIB);
        let mut clients = Vec::new();
        let metadata = options.metadata()?;
        for url in options.servers.iter().cycle().take(count) {
            let channel = options.endpoint(url)?.connect().await;
            let channel = channel.map_err(|error| error_of(&Status::from_error(error.into()), url))?;
            clients.push(Self { url: url.as_str().into(), stub: stub(channel), metadata: metadata.clone() });
        }
        Ok(clients)
    }

    /// Makes one call. Anything but the right result or a refusal with a retry hint is an error.
    pub async fn call(&mut self, workload: &Workload) -> Result<Answer> {
        let request = workload.request.clone();
        let metadata = self.metadata.clone();
        let began = Instant::now();
        let outcome = async {
            if !workload.is_streamed {
                let response = self.stub.analyze(Request::from_parts(metadata, Extensions::new(), request)).await?;
                return Ok(response.into_inner().results.pop());
            }
            let mut recording = request.recordings.into_iter().next().unwrap_or_default();
            let chunk = Part::Chunk(proto::Chunk { samples: recording.samples.take(), ..proto::Chunk::default() });
            let start = Part::Start(proto::Start { recording: Some(recording), settings: request.settings });
            let parts = tokio_stream::iter([start, chunk].map(|part| proto::AnalyzeStreamRequest { part: Some(part) }));
            let response = self.stub.analyze_stream(Request::from_parts(metadata, Extensions::new(), parts)).await?;
            let mut responses = response.into_inner();
            let result = collect(&mut responses).await?;
            responses.message().await.map(|_| Some(result))
        };
        let outcome: Result<_, Status> = outcome.await;
        let latency = began.elapsed();
        match outcome {
            Ok(result) => workload.check(result).map(|()| Answer::Result(latency)),
            Err(status) => retry_hint(&status).map(Answer::Refusal).ok_or_else(|| error_of(&status, &self.url)),
        }
    }
}

/// Has each client make one call after another for about `time`, pausing when it is asked to.
pub async fn measure(clients: &[LoadClient], workload: &Workload, time: Duration) -> Result<Measurement> {
    let workload = Arc::new(workload.clone());
    let began = Instant::now();
    let mut tasks = JoinSet::new();
    for mut client in clients.iter().cloned() {
        let workload = Arc::clone(&workload);
        tasks.spawn(async move {
            let mut answers = Vec::new();
            while answers.is_empty() || began.elapsed() < time {
                let answer = client.call(&workload).await?;
                if let Answer::Refusal(hint) = answer {
                    tokio::time::sleep(hint.min(time.saturating_sub(began.elapsed()))).await;
                }
                answers.push(answer);
            }
            Ok(answers)
        });
    }
    let answers = tasks.join_all().await.into_iter().collect::<Result<Vec<_>>>()?;
    Ok(Measurement::of(answers.into_iter().flatten(), clients.len(), began.elapsed()))
}

impl Measurement {
    /// Sums up the answers that came in `elapsed`.
    pub fn of(answers: impl IntoIterator<Item = Answer>, concurrency: usize, elapsed: Duration) -> Self {
        let mut latencies = Vec::new();
        let mut refused = 0;
        for answer in answers {
            match answer {
                Answer::Result(latency) => latencies.push(latency.as_secs_f64() * 1e3),
                Answer::Refusal(_) => refused += 1,
            }
        }
        latencies.sort_unstable_by(f64::total_cmp);
        let percentile =
            |percent: usize| latencies.get((latencies.len() * percent).div_ceil(100).saturating_sub(1)).copied();
        Self {
            concurrency,
            answered: latencies.len(),
            refused,
            recordings_per_second: latencies.len() as f64 / elapsed.as_secs_f64(),
            p50_ms: percentile(50),
            p99_ms: percentile(99),
        }
    }
}
