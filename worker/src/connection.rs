//! One connection to the coordinator, and what keeps a slow link from clogging.
//!
//! One heartbeat is under way at a time, and its answer shows that all before it has been read. A large tour that only
//! shows progress waits for that, and a better one takes its place meanwhile.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio_stream::StreamExt;
use tonic::Status;
use tspfarm_proto::v2::{self, work_request::Message as Request, work_response::Message as Response};

use crate::uplink::Responses;

/// A progress tour of up to this many cities is sent at once. A larger one waits for the next heartbeat.
const SMALL_TOUR: usize = 1000;

pub(crate) struct Connection {
    outgoing: mpsc::UnboundedSender<v2::WorkRequest>,
    incoming: Responses,
    pub(crate) lease: Duration,
    /// Whether the coordinator has ever answered a heartbeat.
    pub(crate) has_worked: bool,
    /// Whether a heartbeat is under way.
    is_awaiting: bool,
    /// The large tours that wait to be sent: the oldest first, and at most one for a task.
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

    pub(crate) fn send(&mut self, mut message: Request) {
        match &mut message {
            Request::Progress(progress)
                if progress.tour.as_ref().is_some_and(|tour| tour.cities.len() > SMALL_TOUR) =>
            {
                let shown = v2::Progress { task: progress.task, tour: progress.tour.take(), facts: None };
                match self.waiting.iter_mut().find(|other| other.task == shown.task) {
                    Some(earlier) => *earlier = shown,
                    None => self.waiting.push(shown),
                }
            }
            // With no tour in its report, the one that waits may be the task's best.
            Request::Report(report) if report.cities() > 0 => {
                self.waiting.retain(|progress| progress.task != report.task);
            }
            _ => {}
        }
        self.put(Some(message));
    }

    /// Whether a tour waits, and only for the next heartbeat.
    pub(crate) fn is_tour_due(&self) -> bool {
        !self.is_awaiting && !self.waiting.is_empty()
    }

    /// Sends a heartbeat, after a tour that waits. While one is under way, sends a bare sign of life.
    pub(crate) fn beat(&mut self, held: Vec<v2::TaskId>) {
        if std::mem::replace(&mut self.is_awaiting, true) {
            return self.put(None);
        } else if !self.waiting.is_empty() {
            let progress = self.waiting.remove(0);
            self.put(Some(Request::Progress(progress)));
        }
        self.put(Some(Request::Heartbeat(v2::Heartbeat { held })));
    }

    /// A message that cannot be sent shows up as the end of `incoming`.
    fn put(&self, message: Option<Request>) {
        _ = self.outgoing.send(v2::WorkRequest { message });
    }

    /// `None` is a bare sign of life.
    pub(crate) async fn receive(&mut self) -> Result<Option<Response>, Status> {
        let response =
            self.incoming.next().await.ok_or_else(|| Status::unavailable("the connection was closed"))??;
        if matches!(response.message, Some(Response::Heartbeat(_))) {
            (self.has_worked, self.is_awaiting) = (true, false);
        }
        Ok(response.message)
    }

    /// The coordinator closes its side once it has read all of ours.
    pub(crate) async fn close(self) {
        let Self { outgoing, mut incoming, .. } = self;
        drop(outgoing);
        while let Some(Ok(_)) = incoming.next().await {}
    }
}
