//! Signs of life from a message that is still arriving.
//!
//! On a slow link one message can take longer than a lease to arrive, and heartbeats wait behind it. So the stream's
//! reader is given empty messages while bytes come in, and does not take the peer for dead.

use std::{
    pin::Pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::{Context, Poll},
    time::{Duration, Instant},
};

use http_body_util::BodyExt;
use tokio_stream::Stream;
use tonic::{
    Request, Status, Streaming,
    body::Body,
    codegen::{self, Bytes, StdError, http},
};

/// The least time between two of the empty messages that show a slow peer to be alive. It is a fifth of the shortest
/// silence after which a peer may be taken for dead.
const INTERVAL: Duration = Duration::from_millis(20);

/// Watches the HTTP body under a stream of messages, so that the stream can give empty messages as signs of life while
/// a long one is arriving.
#[derive(Clone, Debug, Default)]
pub struct Pulse {
    /// Whether bytes of the body have arrived since the stream was last polled.
    has_bytes: Arc<AtomicBool>,
}

impl Pulse {
    /// For a client: wraps a response's body, so that this pulse notices when its bytes arrive.
    pub fn feel(
        &self,
        body: impl codegen::Body<Data = Bytes, Error: Into<StdError>> + Send + 'static,
    ) -> Body {
        let has_bytes = self.has_bytes.clone();
        Body::new(body.map_frame(move |frame| {
            has_bytes.store(true, Relaxed);
            frame
        }))
    }

    /// Adds empty messages to a stream while a long one is arriving. The stream's body must have gone through
    /// [`Self::feel`].
    pub fn beat<T>(self, messages: Streaming<T>) -> impl Stream<Item = Result<T, Status>> + Send + Unpin
    where
        T: Default + 'static,
    {
        Beating { pulse: self, messages, last: Instant::now() }
    }

    /// For a server: gives a request a pulse that notices when its body's bytes arrive, for [`Self::of`] to use.
    pub fn attach(mut request: http::Request<Body>) -> http::Request<Body> {
        let pulse = Self::default();
        request.extensions_mut().insert(pulse.clone());
        request.map(|body| pulse.feel(body))
    }

    /// The messages of a request that went through [`Self::attach`], with empty ones added while a long one is
    /// arriving.
    pub fn of<T>(request: Request<Streaming<T>>) -> impl Stream<Item = Result<T, Status>> + Send + Unpin
    where
        T: Default + 'static,
    {
        request.extensions().get::<Self>().cloned().unwrap_or_default().beat(request.into_inner())
    }
}

/// A stream of messages that also gives empty ones while a long one is arriving. [`Pulse::beat`] returns it.
struct Beating<T> {
    pulse: Pulse,
    messages: Streaming<T>,
    /// When the stream last gave a message, real or empty.
    last: Instant,
}

impl<T: Default> Stream for Beating<T> {
    type Item = Result<T, Status>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let polled = Pin::new(&mut self.messages).poll_next(cx);
        let has_bytes = self.pulse.has_bytes.swap(false, Relaxed);
        if polled.is_pending() && !(has_bytes && self.last.elapsed() >= INTERVAL) {
            return Poll::Pending;
        }
        self.last = Instant::now();
        if polled.is_ready() { polled } else { Poll::Ready(Some(Ok(T::default()))) }
    }
}
