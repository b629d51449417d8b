//! Servers, messages and calls for the tests.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use bytes::Bytes;
use eegdfa::recording::Recording;
use eegdfa::result::{Analysis, Timing};
use eegdfa::service::proto::analyzer_client::AnalyzerClient;
use eegdfa::service::proto::{self, analyze_file_request, analyze_stream_request::Part, monitor_request};
use eegdfa::service::{Client, ClientOptions, Server, ServerOptions, collect, recording_message};
use eegdfa::settings::Settings;
use eegdfa::{Analyzer, BackendChoice, Engine, Limits, Result, synthetic};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use prost::Message;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tower::ServiceExt;

pub static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    RUNTIME.block_on(async { tokio::time::timeout(Duration::from_secs(300), future).await.expect("gave up waiting") })
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "gave up waiting");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn cpu() -> Analyzer {
    Analyzer::new(Engine::new(BackendChoice::Cpu).unwrap())
}

/// On free ports, with metrics.
pub fn options() -> ServerOptions {
    ServerOptions { metrics_listen: Some(ServerOptions::private().listen), ..ServerOptions::private() }
}

pub fn server_with(options: ServerOptions) -> Server {
    Server::start(cpu(), 2, options).unwrap()
}

pub fn server() -> Server {
    server_with(options())
}

pub fn client(url: &str) -> Client {
    Client::new(&ClientOptions::for_server(url), Limits::default()).unwrap()
}

/// A connection of its own.
pub fn channel(url: &str) -> Channel {
    let _entered = RUNTIME.enter();
    Channel::from_shared(url.to_owned()).unwrap().connect_lazy()
}

/// With gRPC's default limit of 4 MiB on responses.
pub fn stub(url: &str) -> AnalyzerClient<Channel> {
    AnalyzerClient::new(channel(url))
}

pub fn timeless(analysis: Analysis) -> Analysis {
    let mut analysis = analysis;
    analysis.timing = Timing::default();
    analysis.others = analysis.others.into_iter().map(timeless).collect();
    analysis
}

pub fn local(recording: &dyn Recording, settings: &Settings) -> Result<Analysis> {
    cpu().analyze("a", recording, settings).map(timeless)
}

pub fn settings(json: serde_json::Value) -> Settings {
    serde_json::from_value(json).unwrap()
}

/// Eight channels at 250 Hz, named `a`.
pub fn eeg(seconds: f64, seed: u64) -> proto::Recording {
    recording_message("a", &synthetic::recording(8, 250.0, seconds, seed)).unwrap()
}

/// What [`eeg`] gives with the default settings.
pub fn expected(seconds: f64, seed: u64) -> Analysis {
    local(&synthetic::recording(8, 250.0, seconds, seed), &Settings::default()).unwrap()
}

pub fn plain(rows: &[Vec<f64>]) -> Option<proto::Samples> {
    let rows = rows.iter().map(|values| proto::Row { values: values.clone() }).collect();
    Some(proto::Samples { rows, ..Default::default() })
}

pub fn request(recordings: Vec<proto::Recording>) -> proto::AnalyzeRequest {
    proto::AnalyzeRequest { recordings, ..Default::default() }
}

pub fn outcome(result: proto::RecordingResult) -> Result<Analysis> {
    result.into_analysis().map(timeless)
}

pub fn analyze(url: &str, request: proto::AnalyzeRequest) -> Result<Vec<Result<Analysis>>, Status> {
    Ok(block_on(stub(url).analyze(request))?.into_inner().results.into_iter().map(outcome).collect())
}

/// The server still gives a right answer.
#[track_caller]
pub fn assert_healthy(url: &str) {
    assert_eq!(analyze(url, request(vec![eeg(10.0, 1)])).unwrap(), [Ok(expected(10.0, 1))]);
}

pub fn start(recording: proto::Recording, settings: proto::Settings) -> proto::AnalyzeStreamRequest {
    let start = proto::Start { recording: Some(recording), settings: Some(settings) };
    proto::AnalyzeStreamRequest { part: Some(Part::Start(start)) }
}

pub fn chunk(chunk: proto::Chunk) -> proto::AnalyzeStreamRequest {
    proto::AnalyzeStreamRequest { part: Some(Part::Chunk(chunk)) }
}

pub fn end() -> proto::AnalyzeStreamRequest {
    proto::AnalyzeStreamRequest { part: Some(Part::End(proto::End {})) }
}

/// The outcome of each of a stream's first `count` recordings.
pub fn stream(
    url: &str,
    parts: Vec<proto::AnalyzeStreamRequest>,
    count: usize,
) -> Result<Vec<Result<Analysis>>, Status> {
    block_on(async {
        let (mut responses, mut outcomes) =
            (stub(url).analyze_stream(tokio_stream::iter(parts)).await?.into_inner(), Vec::new());
        for _ in 0..count {
            outcomes.push(outcome(collect(&mut responses).await?));
        }
        assert_eq!(responses.message().await?, None);
        Ok(outcomes)
    })
}

pub fn file_parts(start: proto::FileStart, bytes: &[u8], chunk_bytes: usize) -> Vec<proto::AnalyzeFileRequest> {
    use analyze_file_request::Part;
    let chunk = |(nth, data): (usize, &[u8])| {
        Part::Chunk(proto::FileChunk { data: data.to_vec().into(), offset: Some((nth * chunk_bytes) as u64) })
    };
    let parts = std::iter::once(Part::Start(start)).chain(bytes.chunks(chunk_bytes).enumerate().map(chunk));
    parts.map(|part| proto::AnalyzeFileRequest { part: Some(part) }).collect()
}

pub fn upload(url: &str, parts: Vec<proto::AnalyzeFileRequest>) -> Result<Result<Analysis>, Status> {
    block_on(async { collect(stub(url).analyze_file(tokio_stream::iter(parts)).await?.get_mut()).await }).map(outcome)
}

pub fn monitor_parts(
    start: proto::MonitorStart,
    chunks: impl IntoIterator<Item = proto::Chunk>,
) -> Vec<proto::MonitorRequest> {
    use monitor_request::Part;
    let parts = std::iter::once(Part::Start(start)).chain(chunks.into_iter().map(Part::Chunk));
    parts.map(|part| proto::MonitorRequest { part: Some(part) }).collect()
}

/// A message with gRPC's prefix.
pub fn framed(message: &impl Message) -> Vec<u8> {
    [&prefix(message.encoded_len())[..], &message.encode_to_vec()].concat()
}

pub fn prefix(len: usize) -> Vec<u8> {
    [&[0][..], &(len as u32).to_be_bytes()].concat()
}

/// A call whose request is whatever bytes the test sends, and whose response is read only when it asks.
pub struct RawCall {
    sender: Option<mpsc::UnboundedSender<Result<Frame<Bytes>, Status>>>,
    response: tokio::task::JoinHandle<Result<http::Response<tonic::body::Body>, tonic::transport::Error>>,
}

impl RawCall {
    pub fn open(channel: &Channel, method: &str, headers: &[(&str, &str)]) -> Self {
        let (sender, frames) = mpsc::unbounded_channel();
        let request =
            http::Request::post(format!("/eegdfa.v1.Analyzer/{method}")).header("content-type", "application/grpc");
        let request = headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
        let request = request.body(tonic::body::Body::new(StreamBody::new(UnboundedReceiverStream::new(frames))));
        Self { sender: Some(sender), response: RUNTIME.spawn(channel.clone().oneshot(request.unwrap())) }
    }

    pub fn send(self, bytes: Vec<u8>) -> Self {
        self.sender.iter().for_each(|sender| drop(sender.send(Ok(Frame::data(bytes.clone().into())))));
        self
    }

    pub fn close(mut self) -> Self {
        self.sender = None;
        self
    }

    /// Reads the response to its end.
    pub fn status(self) -> Status {
        let Self { sender: _open, response } = self;
        block_on(async {
            let (head, body) = response.await.unwrap().map_err(|error| Status::from_error(error.into()))?.into_parts();
            if let Some(status) = Status::from_header_map(&head.headers) {
                return Ok(status);
            }
            Ok(body.collect().await?.trailers().and_then(Status::from_header_map).expect("every call has a status"))
        })
        .unwrap_or_else(|status: Status| status)
    }
}

#[track_caller]
pub fn assert_status(status: &Status, code: Code, words: &str) {
    assert!(status.code() == code && status.message().contains(words), "expected {code:?} with {words:?}: {status}");
}

pub fn http_get(address: SocketAddr, path: &str) -> String {
    let (mut socket, mut response) = (TcpStream::connect(address).unwrap(), String::new());
    write!(socket, "GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").unwrap();
    socket.read_to_string(&mut response).unwrap();
    response
}

/// The sum of the series that start with `eegdfa_` and `series`.
pub fn metric(server: &Server, series: &str) -> f64 {
    let text = http_get(server.metrics_address().unwrap(), "/metrics");
    let lines = text.lines().filter(|line| line.starts_with(&format!("eegdfa_{series}")));
    lines.map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).sum()
}

/// Waits until no call is open and every lease is back.
#[track_caller]
pub fn assert_comes_to_rest(server: &Server) {
    wait_until(|| ["open_calls", "leased_bytes", "queued_jobs"].iter().all(|series| metric(server, series) == 0.0));
}

pub fn is_serving(channel: Channel, service: &str) -> Result<bool, Status> {
    use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus, health_client::HealthClient};
    let response = block_on(HealthClient::new(channel).check(HealthCheckRequest { service: service.to_owned() }))?;
    Ok(response.get_ref().status() == ServingStatus::Serving)
}
