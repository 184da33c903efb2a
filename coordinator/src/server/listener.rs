//! Accepting connections, with TLS, and limits on those that have not shown a token yet.
//!
//! A *stranger* is a connection that has not shown a valid token. It is closed after a few seconds, and the oldest is
//! closed when there are too many. So strangers can neither fill the coordinator's memory nor keep workers out by
//! holding connections open.

use std::{
    collections::VecDeque,
    io,
    pin::Pin,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::TcpListener,
    sync::mpsc,
    time::{self, Instant},
};
use tokio_rustls::TlsAcceptor;
use tokio_util::sync::{CancellationToken, WaitForCancellationFutureOwned};
use tonic::transport::server::Connected;

/// The most open connections that have not shown a token. Beyond this, the oldest is closed.
const MAX_STRANGERS: usize = 1024;
/// How long a connection may stay open without showing a token.
const STRANGER_TIME: Duration = Duration::from_secs(10);

/// A connection's other end: whether it has shown a valid token, and the means to close the connection.
pub(super) struct Peer {
    trusted: AtomicBool,
    close: CancellationToken,
}

impl Peer {
    /// Notes that the peer has shown a valid token, so that it is no longer closed as a stranger.
    pub(super) fn trust(&self) {
        self.trusted.store(true, Relaxed);
    }
}

/// A stream of bytes, with or without TLS.
trait Transport: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Transport for T {}

/// A connection that fails once it is told to close, whatever streams are open on it.
pub(super) struct Connection {
    io: Box<dyn Transport>,
    pub(super) peer: Arc<Peer>,
    closed: Pin<Box<WaitForCancellationFutureOwned>>,
}

/// Accepts connections until `shutdown`, which also closes all of them.
pub(super) fn accept(
    listener: TcpListener,
    tls: Option<TlsAcceptor>,
    shutdown: CancellationToken,
) -> mpsc::Receiver<Connection> {
    let (sender, receiver) = mpsc::channel(64);
    tokio::spawn(shutdown.clone().run_until_cancelled_owned(async move {
        let mut strangers = Strangers::default();
        loop {
            let accepted = time::timeout(Duration::from_secs(1), listener.accept()).await;
            strangers.close_overdue();
            match accepted {
                Ok(Ok((stream, _))) => {
                    let peer =
                        Arc::new(Peer { trusted: AtomicBool::new(false), close: shutdown.child_token() });
                    strangers.admit(&peer);
                    _ = stream.set_nodelay(true);
                    let opening = open(Box::new(stream), tls.clone(), peer.clone(), sender.clone());
                    tokio::spawn(peer.close.clone().run_until_cancelled_owned(opening));
                }
                Ok(Err(error)) => {
                    tracing::warn!(%error, "cannot accept a connection");
                    time::sleep(Duration::from_millis(200)).await;
                }
                Err(_) => {}
            }
        }
    }));
    receiver
}

/// Makes the TLS handshake, if there is TLS, and passes the connection on to the server.
async fn open(
    mut io: Box<dyn Transport>,
    tls: Option<TlsAcceptor>,
    peer: Arc<Peer>,
    sender: mpsc::Sender<Connection>,
) {
    if let Some(tls) = tls {
        match tls.accept(io).into_fallible().await {
            Ok(encrypted) => io = Box::new(encrypted),
            Err((error, mut io)) => {
                tracing::debug!(%error, "TLS handshake failed");
                // Closing with bytes unread would reset the connection, and lose the alert that says why.
                _ = time::timeout(Duration::from_secs(1), tokio::io::copy(&mut io, &mut tokio::io::sink()))
                    .await;
                return;
            }
        }
    }
    _ = sender.send(Connection { io, closed: Box::pin(peer.close.clone().cancelled_owned()), peer }).await;
}

/// The connections that may have to be closed for showing no token, and when each was accepted, oldest first.
#[derive(Default)]
struct Strangers(VecDeque<(Instant, Weak<Peer>)>);

impl Strangers {
    /// Lists a new connection, and closes the oldest stranger if there are too many.
    fn admit(&mut self, peer: &Arc<Peer>) {
        if self.0.len() >= MAX_STRANGERS {
            self.0.retain(|(_, peer)| peer.upgrade().is_some_and(|peer| !peer.trusted.load(Relaxed)));
        }
        if self.0.len() >= MAX_STRANGERS {
            self.close_oldest();
        }
        self.0.push_back((Instant::now(), Arc::downgrade(peer)));
    }

    fn close_overdue(&mut self) {
        while self.0.front().is_some_and(|(since, _)| since.elapsed() >= STRANGER_TIME) {
            self.close_oldest();
        }
    }

    fn close_oldest(&mut self) {
        let oldest = self.0.pop_front().and_then(|(_, peer)| peer.upgrade());
        oldest.filter(|peer| !peer.trusted.load(Relaxed)).inspect(|peer| peer.close.cancel());
    }
}

impl Connection {
    /// Polls the stream with `poll`, or fails if the connection has been told to close.
    fn poll_io<T>(
        &mut self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(Pin<&mut Box<dyn Transport>>, &mut Context<'_>) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        match self.closed.as_mut().poll(cx) {
            Poll::Ready(()) => Poll::Ready(Err(io::ErrorKind::ConnectionAborted.into())),
            Poll::Pending => poll(Pin::new(&mut self.io), cx),
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.poll_io(cx, |io, cx| io.poll_read(cx, buffer))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(mut self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_io(cx, |io, cx| io.poll_write(cx, bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_io(cx, |io, cx| io.poll_flush(cx))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.poll_io(cx, |io, cx| io.poll_shutdown(cx))
    }
}

impl Connected for Connection {
    type ConnectInfo = Arc<Peer>;

    fn connect_info(&self) -> Arc<Peer> {
        self.peer.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peers(strangers: &mut Strangers, count: usize) -> Vec<Arc<Peer>> {
        let new = |_| Arc::new(Peer { trusted: AtomicBool::new(false), close: CancellationToken::new() });
        (0..count).map(new).inspect(|peer| strangers.admit(peer)).collect()
    }

    fn closed(peers: &[Arc<Peer>]) -> Vec<usize> {
        (0..peers.len()).filter(|&i| peers[i].close.is_cancelled()).collect()
    }

    #[test]
    fn beyond_the_limit_the_oldest_strangers_go() {
        let mut strangers = Strangers::default();
        let early = peers(&mut strangers, MAX_STRANGERS);
        early[0].trust();
        let late = peers(&mut strangers, 3);
        assert_eq!((closed(&early), closed(&late)), (vec![1, 2], vec![]));
    }

    #[test]
    fn a_stranger_is_closed_in_time_and_a_trusted_peer_is_not() {
        let mut strangers = Strangers::default();
        let peers = peers(&mut strangers, 3);
        peers[0].trust();
        strangers.0.iter_mut().take(2).for_each(|(since, _)| *since -= STRANGER_TIME);
        strangers.close_overdue();
        assert_eq!(closed(&peers), [1]);
    }
}
