//! Accepted sockets, which the server can hang up on.

use std::io::{self, IoSlice};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};
use tonic::transport::server::{Connected, TlsConnectInfo};

use super::shared::Shared;

/// After a failure to accept. A round figure that keeps a lasting failure from spinning a core and flooding the log.
const ACCEPT_RETRY_PAUSE: Duration = Duration::from_millis(100);

/// What outlives a socket being handed to tonic: who is calling, whether the connection is idle, and a way to close it.
pub(super) struct ConnectionHandle {
    pub peer: SocketAddr,
    hang_up: CancellationToken,
    calls: AtomicUsize,
    last_used: Mutex<Instant>,
}

/// Keeps a connection from counting as idle.
pub(super) struct InUse(pub Arc<ConnectionHandle>);

impl ConnectionHandle {
    pub fn of<B>(request: &http::Request<B>) -> Option<Arc<Self>> {
        let extensions = request.extensions();
        extensions.get().or_else(|| extensions.get::<TlsConnectInfo<Arc<Self>>>().map(TlsConnectInfo::get_ref)).cloned()
    }

    pub fn in_use(self: Arc<Self>) -> InUse {
        self.calls.fetch_add(1, Ordering::Relaxed);
        InUse(self)
    }

    pub fn hang_up(&self) {
        self.hang_up.cancel();
    }

    fn idle_since(&self) -> Option<Instant> {
        (self.calls.load(Ordering::Relaxed) == 0)
            .then(|| *self.last_used.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

impl Drop for InUse {
    fn drop(&mut self) {
        *self.0.last_used.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
        self.0.calls.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A socket whose reads and writes fail, instead of waiting, once its handle has hung up.
pub(super) struct Connection {
    socket: TcpStream,
    handle: Arc<ConnectionHandle>,
    hung_up: Pin<Box<WaitForCancellationFutureOwned>>,
}

/// Accepts connections until nobody takes them. At the limit, a new one replaces the one that has been idle longest.
pub(super) async fn accept(
    listener: TcpListener,
    shared: Arc<Shared>,
    accepted_connections: mpsc::Sender<io::Result<Connection>>,
) {
    let mut handles: Vec<Weak<ConnectionHandle>> = Vec::new();
    loop {
        let (socket, peer) = tokio::select! {
            accepted = next(&listener) => accepted,
            () = accepted_connections.closed() => return,
        };
        handles.retain(|handle| handle.upgrade().is_some_and(|handle| !handle.hang_up.is_cancelled()));
        if handles.len() >= shared.options.max_connections {
            shared.metrics.refused("connections");
            let idle =
                handles.iter().filter_map(Weak::upgrade).filter_map(|handle| Some((handle.idle_since()?, handle)));
            let Some((_, longest_idle)) = idle.min_by_key(|(since, _)| *since) else {
                tracing::warn!(%peer, "refused a connection: all are in use (--max-connections)");
                continue;
            };
            longest_idle.hang_up();
        }
        // Otherwise TCP holds a small response back until the one before is acknowledged (Nagle's algorithm).
        drop(socket.set_nodelay(true));
        let hang_up = CancellationToken::new();
        let last_used = Mutex::new(Instant::now());
        let hung_up = Box::pin(hang_up.clone().cancelled_owned());
        let handle = Arc::new(ConnectionHandle { peer, hang_up, calls: AtomicUsize::new(0), last_used });
        handles.push(Arc::downgrade(&handle));
        drop(accepted_connections.send(Ok(Connection { socket, handle, hung_up })).await);
    }
}

/// The next connection. A failure, such as having no file descriptor left, is usually temporary, so it is retried.
pub(super) async fn next(listener: &TcpListener) -> (TcpStream, SocketAddr) {
    loop {
        match listener.accept().await {
            Ok(accepted) => return accepted,
            Err(error) => tracing::warn!(%error, "cannot accept a connection"),
        }
        tokio::time::sleep(ACCEPT_RETRY_PAUSE).await;
    }
}

impl Connection {
    /// Tries an operation on the socket. Rather than wait for it, a connection that was hung up on fails.
    fn poll<T>(
        &mut self,
        context: &mut Context<'_>,
        operation: impl FnOnce(Pin<&mut TcpStream>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        match operation(Pin::new(&mut self.socket), context) {
            Poll::Pending => self.hung_up.as_mut().poll(context).map(|()| Err(io::ErrorKind::ConnectionAborted.into())),
            ready => ready,
        }
    }
}

impl Connected for Connection {
    type ConnectInfo = Arc<ConnectionHandle>;

    fn connect_info(&self) -> Arc<ConnectionHandle> {
        Arc::clone(&self.handle)
    }
}

impl AsyncRead for Connection {
    fn poll_read(self: Pin<&mut Self>, context: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
        self.get_mut().poll(context, |socket, context| socket.poll_read(context, buffer))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(self: Pin<&mut Self>, context: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.get_mut().poll(context, |socket, context| socket.poll_write(context, bytes))
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.get_mut().poll(context, |socket, context| socket.poll_write_vectored(context, parts))
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().poll(context, AsyncWrite::poll_flush)
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.get_mut().poll(context, AsyncWrite::poll_shutdown)
    }
}
