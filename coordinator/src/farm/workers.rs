//! Joins a worker's stream of messages to the scheduler, whether it comes over gRPC or from inside the process.

use tokio::{sync::mpsc, time::Instant};
use tokio_stream::{Stream, StreamExt, wrappers::ReceiverStream};
use tonic::Status;
use tspfarm_proto::{
    v1,
    v2::{self, work_request::Message},
};

use super::Coordinator;
use crate::scheduler::WorkerId;

/// The most messages that may wait unread in a worker's queue before the worker is dropped. It is large so that a
/// worker with thousands of threads can be sent chunks for all of them at once.
const OUTBOX: usize = 1 << 15;

/// The stream of the coordinator's messages to one worker.
pub(crate) type Responses = ReceiverStream<Result<v2::WorkResponse, Status>>;

impl Coordinator {
    /// Serves a worker, given the stream of its messages, until that ends or the worker is dropped.
    #[doc(hidden)]
    pub async fn take_on_worker(
        &self,
        mut incoming: impl Stream<Item = Result<v2::WorkRequest, Status>> + Send + Unpin + 'static,
    ) -> Result<Responses, Status> {
        let mut spoken =
            (&mut incoming).filter(|request| !request.as_ref().is_ok_and(|it| it.message.is_none()));
        let first = tokio::time::timeout(self.0.config.lease, spoken.next()).await.unwrap_or_default();
        let Some(Message::Hello(hello)) = first.transpose()?.and_then(|request| request.message) else {
            return Err(Status::invalid_argument("a worker must begin with a hello"));
        };
        let version = hello.version.clone().unwrap_or_default();
        version.check("worker").map_err(|mismatch| Status::failed_precondition(mismatch.to_string()))?;

        let (name, threads) = (hello.name.chars().take(100).collect::<String>(), hello.threads);
        let (sender, receiver) = mpsc::channel(OUTBOX);
        let outbox = sender.downgrade();
        let id = self.apply(|state, now| {
            let id = state.scheduler.worker_joined(now, hello);
            state.outboxes.insert(id, sender);
            id
        });
        tracing::info!(worker = id.0, ?name, threads, "joined");
        tokio::spawn(self.clone().listen(id, incoming, outbox));
        Ok(ReceiverStream::new(receiver))
    }

    /// Passes a worker's messages to the scheduler until the connection ends or the worker is dropped. An empty message
    /// is a sign of life, and is answered with an empty one, at most once in a tenth of `Config::lease`.
    async fn listen(
        self,
        id: WorkerId,
        mut incoming: impl Stream<Item = Result<v2::WorkRequest, Status>> + Unpin,
        outbox: mpsc::WeakSender<Result<v2::WorkResponse, Status>>,
    ) {
        let mut answered = Instant::now();
        while outbox.strong_count() > 0 {
            // The scheduler drops a silent worker. This timeout only makes the loop notice when it has.
            match tokio::time::timeout(self.0.config.lease, incoming.next()).await {
                Ok(Some(Ok(v2::WorkRequest { message: Some(message) }))) => {
                    self.apply(|state, now| state.scheduler.worker_said(now, id, message));
                }
                Ok(Some(Ok(_))) if answered.elapsed() >= self.0.config.lease / 10 => {
                    answered = Instant::now();
                    self.apply(|state, now| state.scheduler.worker_stirred(now, id));
                    outbox.upgrade().inspect(|outbox| _ = outbox.try_send(Ok(v2::WorkResponse::default())));
                }
                Ok(Some(Ok(_))) | Err(_) => {}
                Ok(Some(Err(_)) | None) => break,
            }
        }
        self.apply(|state, now| {
            state.outboxes.remove(&id);
            state.scheduler.worker_lost(now, id);
        });
        tracing::info!(worker = id.0, "left");
    }

    /// Gives a worker its task's last checkpoint, if any, and the time to leave between new ones.
    pub(crate) fn load_checkpoint(&self, request: v2::LoadCheckpointRequest) -> v2::LoadCheckpointResponse {
        let (checkpoint, interval) = self.apply(|state, _| state.scheduler.load_checkpoint(request));
        v2::LoadCheckpointResponse {
            checkpoint: checkpoint.to_vec(),
            interval_milliseconds: interval.as_millis() as u32,
        }
    }

    pub(crate) fn save_checkpoint(&self, request: v2::SaveCheckpointRequest) {
        self.apply(|state, _| state.scheduler.save_checkpoint(request));
    }

    /// The connected workers.
    pub fn workers(&self) -> Vec<v1::Worker> {
        self.look(|scheduler, now| scheduler.workers(now).collect())
    }
}
