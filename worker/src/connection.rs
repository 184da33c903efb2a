//! One connection to the coordinator, which holds back large progress tours so that they cannot clog a slow link.
//!
//! Only one heartbeat is under way at a time, and its answer shows that everything before it has been read. A large
//! tour that only shows progress waits for that answer, and is replaced if a better one comes meanwhile.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tonic::Status;
use tspfarm_proto::v2::{self, work_request::Message as Request, work_response::Message as Response};

use crate::uplink::Responses;

/// A progress tour of up to this many cities is sent at once. A larger one waits for the next heartbeat.
const SMALL_TOUR: usize = 1000;

/// One open stream of messages to and from the coordinator, with the state of its heartbeats.
pub(crate) struct Connection {
    outgoing: mpsc::UnboundedSender<v2::WorkRequest>,
    incoming: Responses,
    /// How long the coordinator lets this worker be silent.
    pub(crate) lease: Duration,
    /// Whether the coordinator has answered a heartbeat on this connection.
    pub(crate) has_worked: bool,
    /// Whether a heartbeat has been sent and not yet answered.
    is_awaiting: bool,
    /// The large tours that wait to be sent: the oldest first, and at most one for a chunk.
    waiting: Vec<v2::Progress>,
}

impl Connection {
    pub(crate) fn new(outgoing: mpsc::UnboundedSender<v2::WorkRequest>, incoming: Responses) -> Self {
        Self {
            outgoing,
            incoming,
            lease: Duration::ZERO,
            has_worked: false,
            is_awaiting: false,
            waiting: Vec::new(),
        }
    }

    /// Sends a message, but holds back a large progress tour until the next heartbeat.
    pub(crate) fn send(&mut self, mut message: Request) {
        match &mut message {
            Request::Progress(progress)
                if progress.tour.as_ref().is_some_and(|tour| tour.cities.len() > SMALL_TOUR) =>
            {
                let shown = v2::Progress { chunk: progress.chunk, tour: progress.tour.take(), facts: None };
                match self.waiting.iter_mut().find(|other| other.chunk == shown.chunk) {
                    Some(earlier) => *earlier = shown,
                    None => self.waiting.push(shown),
                }
            }
            // A report with a tour makes the waiting one needless. Without one, the waiting tour may be the best.
            Request::Report(report) if report.cities() > 0 => {
                self.waiting.retain(|progress| progress.chunk != report.chunk);
            }
            _ => {}
        }
        self.put(Some(message));
    }

    /// Whether a large tour is waiting and no heartbeat is under way, so that `beat` would send it.
    pub(crate) fn is_tour_due(&self) -> bool {
        !self.is_awaiting && !self.waiting.is_empty()
    }

    /// Sends the oldest waiting tour, if any, and a heartbeat. If the last heartbeat is still unanswered, it sends
    /// only an empty message as a sign of life.
    pub(crate) fn beat(&mut self, held: Vec<v2::ChunkId>) {
        if std::mem::replace(&mut self.is_awaiting, true) {
            return self.put(None);
        } else if !self.waiting.is_empty() {
            let progress = self.waiting.remove(0);
            self.put(Some(Request::Progress(progress)));
        }
        self.put(Some(Request::Heartbeat(v2::Heartbeat { held })));
    }

    /// Queues a message. A failure is ignored, because it also shows as the end of `incoming`.
    fn put(&self, message: Option<Request>) {
        _ = self.outgoing.send(v2::WorkRequest { message });
    }

    /// Waits for the coordinator's next message. `None` is an empty one, which is only a sign of life.
    pub(crate) async fn receive(&mut self) -> Result<Option<Response>, Status> {
        let response =
            self.incoming.next().await.ok_or_else(|| Status::unavailable("the connection was closed"))??;
        if matches!(response.message, Some(Response::Heartbeat(_))) {
            (self.has_worked, self.is_awaiting) = (true, false);
        }
        Ok(response.message)
    }

    /// Closes our side, and waits for the coordinator to close its own, which shows that it has read everything.
    pub(crate) async fn close(self) {
        let Self { outgoing, mut incoming, .. } = self;
        drop(outgoing);
        while let Some(Ok(_)) = incoming.next().await {}
    }
}
