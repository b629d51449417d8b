//! `AnalyzeStream`.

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
pub(super) const TALLY_BYTES_PER_EPOCH: u64 = 512;

enum Method {
    /// Epochs are analysed as they arrive, and their samples dropped.
    Epochs { session: Box<EpochSession>, done: u64 },
    /// The samples of these channels are kept until the end.
    Whole { channels: Vec<usize> },
}

enum State {
    Between,
    Open(Box<Intake<Method>>),
    /// The recording has its error, and its remaining chunks are ignored.
    Failed,
}

pub(super) async fn handle(call: &mut Call) -> Outcome {
    let (mut state, draining) = (State::Between, call.shared.draining.clone());
    loop {
        let is_between = matches!(state, State::Between) && call.recordings > 0;
        let received = tokio::select! {
            biased;
            received = call.receive::<proto::AnalyzeStreamRequest>() => received?,
            () = draining.cancelled(), if is_between => return Err(Stop::shutting_down()),
        };
        let Some((request, held)) = received else { return close(call, state).await };
        let (id, intake) = match (request.part, state) {
            (Some(Part::Start(proto::Start { recording, settings })), earlier) => {
                close(call, earlier).await?;
                if draining.is_cancelled() && call.recordings > 0 {
                    return Err(Stop::shutting_down());
                }
                let recording = recording.unwrap_or_default();
                (checked_id(&recording.id)?, Intake::open(call, (recording, settings, held), Method::new).await)
            }
            (Some(Part::Chunk(chunk)), State::Open(intake)) => {
                (intake.order.id.clone(), intake.add(call, chunk, held).await)
            }
            (Some(Part::Chunk(_)), State::Failed) => {
                state = State::Failed;
                continue;
            }
            (Some(Part::End(_)), open @ (State::Open(_) | State::Failed)) => {
                drop(held);
                close(call, open).await?;
                state = State::Between;
                continue;
            }
            (Some(_), _) => return Err(Stop::malformed("a recording must begin with a start")),
            (None, _) => return Err(Stop::malformed("a message must be a start, a chunk or an end")),
        };
        state = match intake {
            Ok(intake) => State::Open(Box::new(intake)),
            Err(stop) => conclude(call, &id, Err(stop)).await.map(|()| State::Failed)?,
        };
    }
}

async fn close(call: &mut Call, state: State) -> Outcome {
    let State::Open(intake) = state else { return Ok(()) };
    let id = intake.order.id.clone();
    let outcome = finish(call, intake).await;
    conclude(call, &id, outcome).await
}

async fn finish(call: &Call, intake: Box<Intake<Method>>) -> Outcome {
    let (layout, shared) = (&intake.feed.layout, Arc::clone(&call.shared));
    layout.check_end()?;
    let is_read = |row: usize| match &intake.consumer {
        Method::Whole { channels } => channels.iter().any(|&channel| layout.row_of(channel) == Some(row)),
        Method::Epochs { .. } => true,
    };
    let read = layout.sent().enumerate().filter(|&(row, _)| is_read(row)).map(|(_, sent)| sent);
    let estimator = intake.order.estimator(Extent::of(read, &intake.order.settings), &shared);
    let demand = match intake.consumer {
        Method::Epochs { .. } => estimator.epochs(1),
        Method::Whole { .. } => estimator.all(shared.budget.work.largest()),
    };
    let job = call.compute(demand, move |turn, out| {
        // Bound as a whole, so that the job owns the leases too.
        let intake = intake;
        let (order, feed) = (&intake.order, &intake.feed);
        let analysis = match intake.consumer {
            Method::Epochs { session, .. } => session.finish(&order.id, feed)?,
            Method::Whole { .. } => turn.analyzer.analyze(&order.id, feed, &order.settings)?,
        };
        order.frame_result(analysis, intake.waited + turn.waited, out);
        Ok(())
    });
    job.await
}

impl Method {
    fn new(analyzer: &Analyzer, feed: &Feed, settings: &Settings, _: &mut Vec<u8>) -> Result<Self> {
        Ok(match settings.preset.has_epochs() {
            true => Self::Epochs { session: Box::new(analyzer.epoch_session(feed.header(), settings)?), done: 0 },
            false => Self::Whole { channels: analyzer.channels_read(feed.header(), settings)? },
        })
    }
}

impl Consumer for Method {
    fn stride_s(&self, settings: &Settings) -> Option<f64> {
        matches!(self, Self::Epochs { .. }).then(|| epoch_s(settings))
    }

    fn step(&mut self, Step { feed, order, .. }: Step<'_>, most: usize, out: &mut Vec<u8>) -> Result<usize> {
        match self {
            Self::Epochs { session, done } => {
                let epochs = session.advance(feed, most)?;
                let count = epochs.len();
                *done += count as u64;
                order.frame_epochs(epochs, out);
                feed.keep_from(Vec::from_iter(session.needed_from(feed.header())));
                Ok(count)
            }
            Self::Whole { channels } => {
                feed.keep_from(channels.iter().map(|&channel| (channel, 0)));
                if feed.held_bytes() > SPOOL_BYTES {
                    feed.spool()?;
                }
                Ok(0)
            }
        }
    }

    fn bytes(&self) -> u64 {
        match self {
            Self::Epochs { done, .. } => done * TALLY_BYTES_PER_EPOCH,
            Self::Whole { .. } => 0,
        }
    }
}
