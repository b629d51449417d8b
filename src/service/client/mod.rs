//! A blocking client that gives what [`Analyzer`] would, from one or more servers.

mod balancer;
mod options;
mod upload;

use std::error::Error as _;
use std::time::{Duration, Instant};

use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::MetadataMap;
use tonic::transport::Channel;
use tonic::{Code, Extensions, Request, Status};
use tonic_types::StatusExt;

pub use options::ClientOptions;
pub use upload::recording_message;

use super::convert::Wire;
use super::proto::analyzer_client::AnalyzerClient;
use super::proto::{self, analyze_stream_request, analyze_stream_response, recording_result};
use super::tokens::with_causes;
use crate::recording::Recording;
use crate::result::Analysis;
use crate::settings::Settings;
use crate::{Analyzer, BackendChoice, Engine, ErrorCode, Limits, Result};
use balancer::{Balancer, CallOutcome};
use upload::Upload;

/// A round figure, four times a server's default `--max-message-size`, so that the server's limit is the one that is
/// met.
const LARGEST_RESPONSE: usize = 256 << 20;
/// How long one recording waits for servers that say they are full. A round figure, and long, since a full server is
/// working and giving up stops a whole screening.
const LONGEST_WAIT_FOR_ROOM: Duration = Duration::from_secs(600);
/// A call is given up after it has been lost this often for each server, once `retry_for` has passed too. A round
/// figure, high enough that a restart or two does not reach it.
const LOSSES_PER_SERVER: usize = 8;

pub(super) type Stub = AnalyzerClient<Channel>;

/// Any number of threads may use one at once. It connects when it is first used.
///
/// An error is `Unavailable` or `Unauthenticated` exactly when the trouble is not the recording's own.
pub struct Client {
    servers: Vec<(String, Stub)>,
    balancer: Balancer,
    metadata: MetadataMap,
    retry_for: Duration,
    /// Says which channels to send. It analyses nothing.
    planner: Analyzer,
    runtime: Runtime,
}

impl Client {
    /// `limits` apply before anything is sent; each server has its own too.
    pub fn new(options: &ClientOptions, limits: Limits) -> Result<Self> {
        if options.servers.is_empty() {
            return Err(ErrorCode::InvalidSettings.because("no server is given"));
        }
        let runtime = tokio::runtime::Builder::new_multi_thread().thread_name("network").enable_all().build()?;
        let connect = |url: &String| {
            let _entered = runtime.enter();
            Ok((url.clone(), stub(options.endpoint(url)?.connect_lazy())))
        };
        let servers: Vec<_> = options.servers.iter().map(connect).collect::<Result<_>>()?;
        let balancer = Balancer::new(servers.len());
        let retry_for = options.retry_for.0;
        let planner = Analyzer::new(Engine::new(BackendChoice::Cpu)?).with_limits(limits);
        Ok(Self { servers, balancer, metadata: options.metadata()?, retry_for, planner, runtime })
    }

    /// Streams one recording of any length.
    pub fn analyze(&self, id: &str, recording: &dyn Recording, settings: &Settings) -> Result<Analysis> {
        let upload = Upload::new(recording, settings, &self.planner)?;
        let start = proto::Start { recording: Some(upload.description(id)), settings: settings.clone().into_wire() };
        self.with_retries(async |stub| self.stream(stub, start.clone(), &upload).await)??.into_analysis()
    }

    /// Sends recordings, made by [`recording_message`], in one call.
    #[doc(hidden)]
    pub fn analyze_batch(
        &self,
        recordings: Vec<proto::Recording>,
        settings: &Settings,
    ) -> Result<Vec<Result<Analysis>>> {
        let settings = settings.clone().into_wire();
        let request = proto::AnalyzeRequest { recordings, settings, max_response_bytes: LARGEST_RESPONSE as u64 };
        let response = self.with_retries(async |mut stub| stub.analyze(self.request(request.clone())).await)?;
        Ok(response.into_inner().results.into_iter().map(proto::RecordingResult::into_analysis).collect())
    }

    /// What one of the servers says of itself.
    #[doc(hidden)]
    pub fn info(&self) -> Result<proto::GetInfoResponse> {
        Ok(self
            .with_retries(async |mut stub| stub.get_info(self.request(proto::GetInfoRequest {})).await)?
            .into_inner())
    }

    fn request<T>(&self, message: T) -> Request<T> {
        Request::from_parts(self.metadata.clone(), Extensions::new(), message)
    }

    /// Makes a call on one server after another, until one answers it or a limit on retrying is reached.
    fn with_retries<T>(&self, call: impl AsyncFn(Stub) -> Result<T, Status>) -> Result<T> {
        let began = Instant::now();
        let mut losses = Vec::new();
        loop {
            let index = self.balancer.choose();
            let (url, stub) = &self.servers[index];
            let answer = self.runtime.block_on(call(stub.clone()));
            let call_outcome = answer.as_ref().err().map_or(CallOutcome::Answered, call_outcome);
            self.balancer.release(index, &call_outcome);
            let status = match answer {
                Ok(answer) => return Ok(answer),
                Err(status) => status,
            };
            let gives_up = match call_outcome {
                CallOutcome::Answered => true,
                CallOutcome::Busy(_) => began.elapsed() > LONGEST_WAIT_FOR_ROOM,
                CallOutcome::Lost => {
                    losses.push(Instant::now());
                    // Servers that answer other calls never count as lost, so a call that fails every time needs its
                    // own limit.
                    let is_lost_everywhere =
                        losses.len() > LOSSES_PER_SERVER * self.servers.len() && losses[0].elapsed() > self.retry_for;
                    is_lost_everywhere || self.balancer.is_hopeless(self.retry_for)
                }
            };
            if gives_up {
                return Err(error_of(&status, url));
            }
        }
    }

    /// The inner error is from reading the recording.
    async fn stream(
        &self,
        mut stub: Stub,
        start: proto::Start,
        upload: &Upload<'_>,
    ) -> Result<Result<proto::RecordingResult>, Status> {
        use analyze_stream_request::Part;
        // Two chunks wait, so that reading overlaps sending and little of the recording is in memory.
        let (sender, requests) = mpsc::channel(2);
        let send = async move {
            for part in
                std::iter::once(Ok(Part::Start(start))).chain(upload.chunks().map(|chunk| chunk.map(Part::Chunk)))
            {
                if sender.send(proto::AnalyzeStreamRequest { part: Some(part?) }).await.is_err() {
                    break;
                }
            }
            Ok(())
        };
        let receive = async {
            let mut responses = stub.analyze_stream(self.request(ReceiverStream::new(requests))).await?.into_inner();
            Ok::<_, Status>((collect(&mut responses).await?, responses))
        };
        let (result, mut responses) = tokio::select! {
            biased;
            Err(unreadable) = send => return Ok(Err(unreadable)),
            received = receive => received?,
        };
        // Leaving before the status would count as a cancellation in the server's log.
        drop(responses.message().await);
        Ok(Ok(result))
    }
}

pub(super) fn stub(channel: Channel) -> Stub {
    AnalyzerClient::new(channel).max_decoding_message_size(LARGEST_RESPONSE)
}

/// Reads one recording's rows and result from a stream, and puts them together.
pub async fn collect(
    responses: &mut tonic::Streaming<proto::AnalyzeStreamResponse>,
) -> Result<proto::RecordingResult, Status> {
    let mut rows = proto::Rows::default();
    loop {
        let response =
            responses.message().await?.ok_or_else(|| Status::unavailable("the call ended without a result"))?;
        match response.part {
            Some(analyze_stream_response::Part::Rows(more)) => rows.append(more),
            Some(analyze_stream_response::Part::Result(mut result)) => {
                if let Some(recording_result::Outcome::Analysis(analysis)) = &mut result.outcome {
                    rows.swap_with(analysis);
                }
                return Ok(result);
            }
            None => {}
        }
    }
}

/// How long a full server asks to be left alone.
pub(super) fn retry_hint(status: &Status) -> Option<Duration> {
    status.get_details_retry_info().filter(|_| status.code() == Code::ResourceExhausted)?.retry_delay
}

fn call_outcome(status: &Status) -> CallOutcome {
    match (retry_hint(status), final_error_code(status)) {
        (Some(hint), _) => CallOutcome::Busy(hint.min(LONGEST_WAIT_FOR_ROOM)),
        (None, Some(_)) => CallOutcome::Answered,
        (None, None) => CallOutcome::Lost,
    }
}

/// The code of a refusal that trying again would not change. A status that has a source was made here, from a failure
/// of the transport, so it is no server's answer.
fn final_error_code(status: &Status) -> Option<ErrorCode> {
    match status.code() {
        _ if status.source().is_some() || retry_hint(status).is_some() => None,
        Code::Unauthenticated | Code::PermissionDenied => Some(ErrorCode::Unauthenticated),
        Code::ResourceExhausted | Code::OutOfRange => Some(ErrorCode::LimitExceeded),
        Code::InvalidArgument => Some(ErrorCode::InvalidInput),
        _ => None,
    }
}

pub(super) fn error_of(status: &Status, url: &str) -> crate::Error {
    let cause = status.source().map_or_else(|| status.message().to_owned(), with_causes);
    match final_error_code(status) {
        Some(ErrorCode::Unauthenticated) => {
            ErrorCode::Unauthenticated.because(format!("{url}: {cause} (`token_file` or EEGDFA_TOKEN)"))
        }
        Some(code) => code.because(format!("{url}: {cause}")),
        None => ErrorCode::Unavailable.because(format!("cannot use the server at {url}: {cause}")),
    }
}
