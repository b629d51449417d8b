//! `AnalyzeStream`: any number of recordings one after another, each as a start and then chunks.

use std::sync::Arc;

use super::ending::conclude;
use super::intake::{Consumer, Intake, SPOOL_BYTES, Step};
use super::request::checked_id;
use crate::analysis::two_region::EpochSession;
use crate::recording::Recording;
use crate::service::proto::{self, analyze_stream_request::Part};
use crate::service::received::Feed;
use crate::service::server::call::Call;
use crate::service::server::demand::{Extent, epoch_s};
use crate::service::server::stop::{Outcome, Stop};
use crate::settings::Settings;
use crate::{Analyzer, Result};

/// What a session keeps of each epoch for its summary, in a vector that has doubled.
pub(super) const SUMMARY_BYTES_PER_EPOCH: u64 = 512;

/// What is done with the samples as they arrive, which depends on the preset.
enum StreamAnalysis {
    /// Epochs are analysed as they arrive, and their samples dropped.
    Epochs { session: Box<EpochSession>, epochs_done: u64 },
    /// The samples of these channels are kept until the end.
    WholeRecording { channels: Vec<usize> },
}

enum StreamState {
    /// Before the first recording, or after the end of one.
    Between,
    Open(Box<Intake<StreamAnalysis>>),
    /// The recording has its error, and its remaining chunks are ignored.
    Failed,
}

pub(super) async fn handle(call: &mut Call) -> Outcome {
    let mut state = StreamState::Between;
    let draining = call.shared.draining.clone();
    loop {
        // A drain ends the call only between recordings, and never before the first, which it was accepted for.
        let is_between = matches!(state, StreamState::Between) && call.recordings > 0;
        let received = tokio::select! {
            biased;
            received = call.receive::<proto::AnalyzeStreamRequest>() => received?,
            () = draining.cancelled(), if is_between => return Err(Stop::shutting_down()),
        };
        let Some((request, message_leases)) = received else { return close(call, state).await };
        let (id, intake) = match (request.part, state) {
            (Some(Part::Start(proto::Start { recording, settings })), earlier) => {
                close(call, earlier).await?;
                if draining.is_cancelled() && call.recordings > 0 {
                    return Err(Stop::shutting_down());
                }
                let recording = recording.unwrap_or_default();
                (
                    checked_id(&recording.id)?,
                    Intake::open(call, (recording, settings, message_leases), StreamAnalysis::new).await,
                )
            }
            (Some(Part::Chunk(chunk)), StreamState::Open(intake)) => {
                (intake.request.id.clone(), intake.add(call, chunk, message_leases).await)
            }
            (Some(Part::Chunk(_)), StreamState::Failed) => {
                state = StreamState::Failed;
                continue;
            }
            (Some(Part::End(_)), open @ (StreamState::Open(_) | StreamState::Failed)) => {
                drop(message_leases);
                close(call, open).await?;
                state = StreamState::Between;
                continue;
            }
            (Some(_), _) => return Err(Stop::malformed("a recording must begin with a start")),
            (None, _) => return Err(Stop::malformed("a message must be a start, a chunk or an end")),
        };
        state = match intake {
            Ok(intake) => StreamState::Open(Box::new(intake)),
            Err(stop) => conclude(call, &id, Err(stop)).await.map(|()| StreamState::Failed)?,
        };
    }
}

/// Finishes the open recording, if there is one, and sends its result or its error.
async fn close(call: &mut Call, state: StreamState) -> Outcome {
    let StreamState::Open(intake) = state else { return Ok(()) };
    let id = intake.request.id.clone();
    let outcome = finish(call, intake).await;
    conclude(call, &id, outcome).await
}

async fn finish(call: &Call, intake: Box<Intake<StreamAnalysis>>) -> Outcome {
    let layout = &intake.feed.layout;
    let shared = Arc::clone(&call.shared);
    layout.check_end()?;
    let is_read = |row: usize| match &intake.consumer {
        StreamAnalysis::WholeRecording { channels } => {
            channels.iter().any(|&channel| layout.row_of(channel) == Some(row))
        }
        StreamAnalysis::Epochs { .. } => true,
    };
    let read = layout.sent().enumerate().filter(|&(row, _)| is_read(row)).map(|(_, sent)| sent);
    let estimator = intake.request.estimator(Extent::of(read, &intake.request.settings), &shared);
    let demand = match intake.consumer {
        StreamAnalysis::Epochs { .. } => estimator.epochs(1),
        StreamAnalysis::WholeRecording { .. } => estimator.all(shared.budget.work.largest()),
    };
    let job = call.compute(demand, move |context, out| {
        // A closure captures only the fields that it uses. This moves in all of them, so that the job owns the leases
        // too.
        let intake = intake;
        let request = &intake.request;
        let feed = &intake.feed;
        let analysis = match intake.consumer {
            StreamAnalysis::Epochs { session, .. } => session.finish(&request.id, feed)?,
            StreamAnalysis::WholeRecording { .. } => context.analyzer.analyze(&request.id, feed, &request.settings)?,
        };
        request.frame_result(analysis, intake.waited + context.waited, out);
        Ok(())
    });
    job.await
}

impl StreamAnalysis {
    fn new(analyzer: &Analyzer, feed: &Feed, settings: &Settings, _: &mut Vec<u8>) -> Result<Self> {
        Ok(match settings.preset.has_epochs() {
            true => {
                Self::Epochs { session: Box::new(analyzer.epoch_session(feed.header(), settings)?), epochs_done: 0 }
            }
            false => Self::WholeRecording { channels: analyzer.channels_read(feed.header(), settings)? },
        })
    }
}

impl Consumer for StreamAnalysis {
    fn stride_s(&self, settings: &Settings) -> Option<f64> {
        matches!(self, Self::Epochs { .. }).then(|| epoch_s(settings))
    }

    fn step(&mut self, Step { feed, request, .. }: Step<'_>, most_epochs: usize, out: &mut Vec<u8>) -> Result<usize> {
        match self {
            Self::Epochs { session, epochs_done } => {
                let epochs = session.advance(feed, most_epochs)?;
                let count = epochs.len();
                *epochs_done += count as u64;
                request.frame_epochs(epochs, out);
                feed.keep_from(Vec::from_iter(session.needed_from(feed.header())));
                Ok(count)
            }
            Self::WholeRecording { channels } => {
                feed.keep_from(channels.iter().map(|&channel| (channel, 0)));
                if feed.buffered_bytes() > SPOOL_BYTES {
                    feed.spool()?;
                }
                Ok(0)
            }
        }
    }

    fn bytes(&self) -> u64 {
        match self {
            Self::Epochs { epochs_done, .. } => epochs_done * SUMMARY_BYTES_PER_EPOCH,
            Self::WholeRecording { .. } => 0,
        }
    }
}
