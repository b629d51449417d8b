//! What a handler can do: receive, compute and send, each within the server's limits.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use prost::Message;
use tokio::sync::oneshot;

use super::budget::Lease;
use super::demand::Demand;
use super::rpc::Rpc;
use super::shared::Shared;
use super::stop::{Outcome, Stop};
use super::weigh::weigh;
use super::wire::{Inbox, Outbox, TimeLimit};
use super::workers::BacklogEntry;
use crate::engine::Caller;
use crate::limits::check_limit;
use crate::service::Priority;
use crate::service::units::{MIB, Size};
use crate::{Analyzer, Result};

/// Longer jobs run as bulk work whatever their call's priority, so that short ones never wait behind them. A round
/// figure: about the delay that a person starts to notice.
const LONGEST_INTERACTIVE_JOB: Duration = Duration::from_millis(250);
/// Work on a message larger than this could hold up other calls, so its thread first hands them to another. A round
/// figure: for small messages the handover would cost more than the work.
const MOST_BYTES_ON_A_NETWORK_THREAD: u64 = MIB;

/// One gRPC call in progress, as its handler sees it.
pub(super) struct Call {
    pub shared: Arc<Shared>,
    pub rpc: Rpc,
    pub priority: Priority,
    pub outbox: Outbox,
    /// How many recordings have been answered, with a result or an error.
    pub recordings: usize,
    /// The mutex is never locked, since only `&mut self` reaches it. It makes `Call` `Sync`, so that a handler may hold
    /// `&Call` across an await.
    inbox: tokio::sync::Mutex<Inbox>,
    /// How long to wait for the next message to begin.
    time_limit: TimeLimit,
    cancelled: Arc<AtomicBool>,
}

/// The memory of one received message, as bytes and decoded. Keep it for as long as anything from the message lives.
pub(super) struct MessageLeases {
    message: Lease,
    decoded: Lease,
}

impl MessageLeases {
    pub fn bytes(&self) -> u64 {
        self.message.bytes() + self.decoded.bytes()
    }

    pub fn decoded_bytes(&self) -> u64 {
        self.decoded.bytes()
    }

    /// Runs work that is proportional to the decoded message, without holding up other calls if that is large.
    pub fn unpack<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.decoded_bytes() > MOST_BYTES_ON_A_NETWORK_THREAD { tokio::task::block_in_place(work) } else { work() }
    }
}

/// A job's place in the backlog, from when it is admitted until a thread begins it.
pub(super) struct QueuedJob {
    pub priority: Priority,
    threads: Option<usize>,
    in_backlog: BacklogEntry,
    queued_at: Instant,
}

/// What a job is given when it begins.
pub(super) struct JobContext {
    /// The server's, with this call's priority and cancellation.
    pub analyzer: Analyzer,
    /// For memory and a thread.
    pub waited: Duration,
}

impl Drop for Call {
    /// Running jobs stop at their next step.
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }
}

impl Call {
    pub fn new(
        shared: Arc<Shared>,
        rpc: Rpc,
        priority: Priority,
        inbox: Inbox,
        time_limit: TimeLimit,
        outbox: Outbox,
    ) -> Self {
        Self {
            shared,
            rpc,
            priority,
            outbox,
            recordings: 0,
            inbox: inbox.into(),
            time_limit,
            cancelled: Arc::default(),
        }
    }

    /// The next message, or `None` at the end. While there is no room for it, a stream waits and a unary call is refused.
    pub async fn receive<M: Message + Default>(&mut self) -> Outcome<Option<(M, MessageLeases)>> {
        let Some(len) = self.inbox.get_mut().next_len(self.time_limit).await? else { return Ok(None) };
        let received = self.admit_message(len).await.map_err(|stop| match stop {
            Stop::Recording(error) => Stop::Call(error),
            stop => stop,
        });
        received.map(Some)
    }

    async fn admit_message<M: Message + Default>(&mut self, len: usize) -> Outcome<(M, MessageLeases)> {
        let shared = Arc::clone(&self.shared);
        let priority = self.priority;
        let options = &shared.options;
        let budget = &shared.budget;
        check_limit(Size(len as u64), options.max_message_size, "in one message", "--max-message-size")?;
        let mut in_backlog = None;
        let message = if self.rpc.is_unary() {
            budget.messages.check(len as u64, "the message")?;
            if self.rpc == Rpc::Analyze {
                self.check_backlog(priority)?;
                // Until it is decoded, it counts as the cheapest analysis: a nanosecond for each float32 sample of 4
                // bytes.
                in_backlog = Some(shared.workers.lane(priority).add_to_backlog(Duration::from_nanos(len as u64 / 4)));
            }
            budget.messages.try_take(len as u64, priority, "the message")?
        } else {
            budget.messages.take(len as u64, priority, "the message").await?
        };
        let inbox = self.inbox.get_mut();
        let encoded = inbox.read(len, TimeLimit(options.stall_timeout, "--stall-timeout")).await?;
        shared.metrics.received(len);
        if self.rpc.is_unary() {
            // Whatever else the client sends is discarded, and not buffered.
            *inbox = Inbox::new(tonic::body::Body::empty());
        }

        let undecodable = |error: prost::DecodeError| Stop::malformed(error.to_string());
        let name = format!(".eegdfa.v1.{}Request", self.rpc);
        // Weighing is itself work, so it starts with a low cap, and only a message that passes the cap is weighed in
        // full.
        let weight = match weigh(&name, &encoded, MOST_BYTES_ON_A_NETWORK_THREAD).map_err(undecodable)? {
            light @ ..=MOST_BYTES_ON_A_NETWORK_THREAD => light,
            _ => {
                tokio::task::block_in_place(|| weigh(&name, &encoded, budget.decoded.largest())).map_err(undecodable)?
            }
        };
        let leases =
            MessageLeases { message, decoded: budget.decoded.take(weight, priority, "decoding the message").await? };
        let decoded = leases.unpack(|| M::decode(encoded)).map_err(undecodable)?;
        drop(in_backlog);
        Ok((decoded, leases))
    }

    /// Refuses as busy if more than `--max-backlog` of work waits at this priority.
    pub fn check_backlog(&self, priority: Priority) -> Outcome {
        let is_full = self.shared.workers.backlog(priority) > self.shared.options.max_backlog.0;
        if is_full { Err(Stop::Busy("--max-backlog")) } else { Ok(()) }
    }

    /// The priority that work of this length runs at.
    pub fn priority_for(&self, time: Duration) -> Priority {
        if time > LONGEST_INTERACTIVE_JOB { Priority::Bulk } else { self.priority }
    }

    /// Adds a job to the backlog.
    pub fn enqueue(&self, demand: Demand, priority: Priority) -> QueuedJob {
        let in_backlog = self.shared.workers.lane(priority).add_to_backlog(demand.time);
        QueuedJob { priority, threads: demand.threads, in_backlog, queued_at: Instant::now() }
    }

    /// Starts a job when its turn comes. The job must own the leases of all that it uses, since it may outlive the call.
    pub async fn start<T: Send + 'static>(
        &self,
        QueuedJob { priority, threads, in_backlog, queued_at }: QueuedJob,
        job: impl FnOnce(JobContext) -> Result<T> + Send + 'static,
    ) -> RunningJob<T> {
        let caller = Caller {
            urgent: priority == Priority::Interactive,
            is_short_of_memory: threads.is_some(),
            cancelled: Some(Arc::clone(&self.cancelled)),
        };
        let mut analyzer = self.shared.analyzer.clone();
        let metrics = Arc::clone(&self.shared.metrics);
        analyzer.engine = analyzer.engine.for_caller(caller);
        let job = move || {
            let waited = queued_at.elapsed();
            metrics.job_began(priority, waited);
            job(JobContext { analyzer, waited })
        };
        RunningJob(self.shared.workers.lane(priority).start(in_backlog, threads, job).await)
    }

    /// Waits for memory and a thread, runs a job, and sends the messages that it framed.
    pub async fn compute<T: Send + 'static>(
        &self,
        demand: Demand,
        job: impl FnOnce(JobContext, &mut Vec<u8>) -> Result<T> + Send + 'static,
    ) -> Outcome<T> {
        let queued = self.enqueue(demand, self.priority_for(demand.time));
        let lease = self.shared.budget.work.take(demand.bytes, queued.priority, "the analysis").await?;
        let job = move |context| {
            let mut frames = Vec::new();
            Ok((job(context, &mut frames)?, frames, lease))
        };
        let (value, frames, lease) = self.start(queued, job).await.finished().await?;
        self.outbox.send(frames, Some(lease)).await?;
        Ok(value)
    }
}

/// A job that has been handed to a thread pool. If it has not begun, dropping this drops the job.
pub(super) struct RunningJob<T>(oneshot::Receiver<Result<T>>);

impl<T> RunningJob<T> {
    pub async fn finished(self) -> Outcome<T> {
        Ok(self.0.await.map_err(|_| Stop::shutting_down())??)
    }
}
