//! Signs of life from a message that is still arriving.
//!
//! On a slow link one message can take longer than a lease, and all behind it wait. So its reader is given empty messages
//! while its bytes come in.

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

/// The least time between two empty messages: a fifth of the shortest lease.
const INTERVAL: Duration = Duration::from_millis(20);

/// Joins a stream of messages to the HTTP body that it is decoded from.
#[derive(Clone, Debug, Default)]
pub struct Pulse {
    has_bytes: Arc<AtomicBool>,
}

impl Pulse {
    /// For a client: notes the bytes of a response's body.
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

    /// The messages of that body, with empty ones while one is under way.
    pub fn beat<T>(self, messages: Streaming<T>) -> impl Stream<Item = Result<T, Status>> + Send + Unpin
    where
        T: Default + 'static,
    {
        Beating { pulse: self, messages, last: Instant::now() }
    }

    /// For a server: notes the bytes of a request's body.
    pub fn attach(mut request: http::Request<Body>) -> http::Request<Body> {
        let pulse = Self::default();
        request.extensions_mut().insert(pulse.clone());
        request.map(|body| pulse.feel(body))
    }

    /// The messages of such a request, as [`Self::beat`] gives them.
    pub fn of<T>(request: Request<Streaming<T>>) -> impl Stream<Item = Result<T, Status>> + Send + Unpin
    where
        T: Default + 'static,
    {
        request.extensions().get::<Self>().cloned().unwrap_or_default().beat(request.into_inner())
    }
}

struct Beating<T> {
    pulse: Pulse,
    messages: Streaming<T>,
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
