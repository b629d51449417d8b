//! gRPC's framing: a 5-byte prefix with the length, then the message.
//!
//! It is done here, and not by tonic's codec, so that a message is admitted between its prefix and its first byte, no
//! buffer outlives its message, and a response keeps its lease until it has left.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::{BufMut, Bytes, BytesMut};
use http::HeaderMap;
use http_body::Frame;
use http_body_util::BodyExt;
use prost::Message;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, timeout, timeout_at};
use tonic::Status;
use tonic::body::Body;

use super::budget::Lease;
use super::stop::{Outcome, Stop};
use crate::service::units::Seconds;

/// A flag for compression, then the length as a big-endian u32.
const PREFIX_BYTES: usize = 5;
/// What has to move within each time-out for a transfer to count as alive, so that a client cannot keep a lease by
/// trickling bytes. A round figure: 26 kB a second at the default `--stall-timeout`.
const PROGRESS_BYTES: usize = 256 << 10;

/// How long to wait for a client, and the flag that sets it, for the error to name.
#[derive(Clone, Copy)]
pub(super) struct TimeLimit(pub Seconds, pub &'static str);

impl TimeLimit {
    fn time(self) -> Duration {
        self.0.0
    }

    fn ran_out(self, what: &str) -> Stop {
        Stop::Late(format!("the client {what} for {} s ({})", self.0, self.1))
    }
}

/// The client's side of a call.
pub(super) struct Inbox {
    body: Body,
    unread: Bytes,
}

impl Inbox {
    pub fn new(body: Body) -> Self {
        Self { body, unread: Bytes::new() }
    }

    /// The next message's length, or `None` once the client has closed its side.
    pub async fn next_len(&mut self, time_limit: TimeLimit) -> Outcome<Option<usize>> {
        if !timeout(time_limit.time(), self.has_more()).await.map_err(|_| time_limit.ran_out("sent nothing"))?? {
            return Ok(None);
        }
        match *self.read(PREFIX_BYTES, time_limit).await? {
            [0, a, b, c, d] => Ok(Some(u32::from_be_bytes([a, b, c, d]) as usize)),
            _ => Err(Stop::malformed("the server takes no compressed messages")),
        }
    }

    pub async fn read(&mut self, len: usize, time_limit: TimeLimit) -> Outcome<Bytes> {
        let mut message = BytesMut::with_capacity(len);
        let mut deadline = Instant::now() + time_limit.time();
        let mut progress = 0;
        while message.len() < len {
            if !timeout_at(deadline, self.has_more())
                .await
                .map_err(|_| time_limit.ran_out("stalled in a message"))??
            {
                return Err(Stop::malformed("the request ends in the middle of a message"));
            }
            message.put(self.unread.split_to(self.unread.len().min(len - message.len())));
            if message.len() >= progress + PROGRESS_BYTES {
                (deadline, progress) = (Instant::now() + time_limit.time(), message.len());
            }
        }
        Ok(message.freeze())
    }

    async fn has_more(&mut self) -> Outcome<bool> {
        while self.unread.is_empty() {
            // Even when it is empty, a slice keeps its whole buffer alive.
            self.unread = Bytes::new();
            match self.body.frame().await {
                Some(frame) => self.unread = frame.map_err(|_| Stop::cancelled())?.into_data().unwrap_or_default(),
                None => return Ok(false),
            }
        }
        Ok(true)
    }
}

/// Appends a message with its prefix.
pub(super) fn frame(message: &impl Message, out: &mut Vec<u8>) {
    let len = message.encoded_len();
    out.reserve(PREFIX_BYTES + len);
    out.extend(prefix(len));
    message.encode_raw(out);
}

pub(super) fn prefix(len: usize) -> [u8; PREFIX_BYTES] {
    let [a, b, c, d] = (len as u32).to_be_bytes();
    [0, a, b, c, d]
}

/// The server's side of a call.
pub(super) struct Outbox {
    data: mpsc::Sender<Bytes>,
    /// Nothing is sent on it. Each [`OutgoingFrames`] holds a clone, so the channel closes when the last has been
    /// written.
    in_transit: mpsc::Sender<()>,
    time_limit: TimeLimit,
}

/// Ends a call.
pub(super) struct Closer {
    status: oneshot::Sender<Status>,
    in_transit: mpsc::Receiver<()>,
    time_limit: TimeLimit,
}

/// Bytes on their way to the client. HTTP/2 drops this once it has written them, which gives their lease back.
struct OutgoingFrames {
    frames: Vec<u8>,
    _lease: Option<Lease>,
    _in_transit: mpsc::Sender<()>,
}

impl AsRef<[u8]> for OutgoingFrames {
    fn as_ref(&self) -> &[u8] {
        &self.frames
    }
}

/// The three ends of a response: the handler sends messages, the router ends it, and HTTP/2 reads it as a body.
pub(super) fn reply(time_limit: TimeLimit) -> (Outbox, Closer, Reply) {
    let (data_sender, data_receiver) = mpsc::channel(1);
    let (in_transit, delivered) = mpsc::channel(1);
    let (status_sender, status_receiver) = oneshot::channel();
    (
        Outbox { data: data_sender, in_transit, time_limit },
        Closer { status: status_sender, in_transit: delivered, time_limit },
        Reply { first: None, data: data_receiver, status: Some(status_receiver) },
    )
}

impl Outbox {
    /// Sends framed messages, and gives back all of `lease` that they do not need.
    pub async fn send(&self, mut frames: Vec<u8>, mut lease: Option<Lease>) -> Outcome {
        frames.shrink_to_fit();
        lease.iter_mut().for_each(|lease| lease.shrink_to(frames.len() as u64));
        let mut rest =
            Bytes::from_owner(OutgoingFrames { frames, _lease: lease, _in_transit: self.in_transit.clone() });
        while !rest.is_empty() {
            let sent =
                timeout(self.time_limit.time(), self.data.send(rest.split_to(rest.len().min(PROGRESS_BYTES)))).await;
            sent.map_err(|_| self.time_limit.ran_out("read nothing"))?.map_err(|_| Stop::cancelled())?;
        }
        Ok(())
    }

    /// Completes when the client has gone.
    pub fn closed(&self) -> impl Future<Output = ()> + use<> {
        let data = self.data.clone();
        async move { data.closed().await }
    }
}

impl Closer {
    /// Sends the status, once the outbox is gone. Returns whether the client took all that it was sent.
    pub async fn close(mut self, status: Status) -> bool {
        drop(self.status.send(status));
        timeout(self.time_limit.time(), self.in_transit.recv()).await.is_ok()
    }
}

/// A response's body.
pub(super) struct Reply {
    first: Option<Bytes>,
    data: mpsc::Receiver<Bytes>,
    status: Option<oneshot::Receiver<Status>>,
}

impl Reply {
    /// Waits for the first bytes. A call that ends without any returns its status instead, to be sent in place of the
    /// headers: gRPC clients retry a call only if no headers have come.
    pub async fn begun(mut self) -> Result<Self, Status> {
        self.first = self.data.recv().await;
        match self.status.take_if(|_| self.first.is_none()) {
            Some(status) => Err(status.await.unwrap_or_else(abandoned)),
            None => Ok(self),
        }
    }
}

fn abandoned(_: oneshot::error::RecvError) -> Status {
    Status::internal("the call failed unexpectedly")
}

impl http_body::Body for Reply {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let data = if self.first.is_some() { self.first.take() } else { ready!(self.data.poll_recv(context)) };
        if let Some(data) = data {
            return Poll::Ready(Some(Ok(Frame::data(data))));
        }
        let Some(status) = &mut self.status else { return Poll::Ready(None) };
        let status = ready!(Pin::new(status).poll(context)).unwrap_or_else(abandoned);
        self.status = None;
        let mut trailers = HeaderMap::new();
        Poll::Ready(Some(status.add_header(&mut trailers).map(|()| Frame::trailers(trailers))))
    }
}
