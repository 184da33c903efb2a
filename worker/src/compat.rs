//! The public way to run a worker, on a [`Link`] that speaks `tspfarm.v1`. This module translates to and from the
//! current protocol, which is all that the rest of the worker knows.

use std::{fmt, pin::Pin, sync::Arc};

use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt};
use tokio_util::sync::CancellationToken;
use tonic::Status;
use tspfarm_core::Instance;
use tspfarm_proto::{
    MAX_MESSAGE_BYTES, Remote,
    compat::{
        twin,
        work::{request_to_v1, response_from_v1},
    },
    pieces::Digest,
    v1::{self, worker_service_client::WorkerServiceClient},
    v2,
};

use crate::{
    Config, WorkerError,
    uplink::{GrpcUplink, Responses, Uplink},
};

/// Runs a worker until `leave` is cancelled or a timeout of the [`Config`] runs out. On leaving, it reports the work
/// that it has completed, and hands back the rest.
pub async fn run(link: impl Link, config: Config, leave: CancellationToken) -> Result<(), WorkerError> {
    crate::session::work(Translating(link), config, leave).await
}

/// The stream of the coordinator's messages on one connection.
pub type Incoming = Pin<Box<dyn Stream<Item = Result<v1::WorkResponse, Status>> + Send>>;

/// A worker's way to call its coordinator. Its `Display` names the coordinator in logs.
pub trait Link: fmt::Display + Send + Sync + 'static {
    /// Opens a connection that sends the messages of `outgoing`, and returns the stream of the coordinator's.
    fn open(
        &self,
        outgoing: mpsc::UnboundedReceiver<v1::WorkRequest>,
    ) -> impl Future<Output = Result<Incoming, Status>> + Send;

    /// Fetches the instance with this hash.
    fn fetch(&self, digest: Digest) -> impl Future<Output = Result<Arc<Instance>, Status>> + Send;

    /// Fetches the checkpoint that a task is to go on from. If this fails, the task starts afresh and saves none.
    fn load_checkpoint(
        &self,
        _request: v1::LoadCheckpointRequest,
    ) -> impl Future<Output = Result<v1::LoadCheckpointResponse, Status>> + Send {
        async { Err(Status::unimplemented("this link takes no checkpoints")) }
    }

    /// Leaves a checkpoint with the coordinator.
    fn save_checkpoint(
        &self,
        _request: v1::SaveCheckpointRequest,
    ) -> impl Future<Output = Result<(), Status>> + Send {
        async { Ok(()) }
    }

    /// Fetches the problems of a batch's chunk.
    fn fetch_problems(
        &self,
        _request: v1::FetchProblemsRequest,
    ) -> impl Future<Output = Result<v1::FetchProblemsResponse, Status>> + Send {
        async { Err(Status::unimplemented("this link takes no batches")) }
    }

    /// Leaves the answers to a batch's problems with the coordinator.
    fn save_answers(
        &self,
        _request: v1::SaveAnswersRequest,
    ) -> impl Future<Output = Result<(), Status>> + Send {
        async { Err(Status::unimplemented("this link takes no batches")) }
    }
}

/// A [`Link`] to a coordinator on the network, over gRPC.
pub struct GrpcLink(pub Remote);

impl GrpcLink {
    /// A link to this link's coordinator that speaks `tspfarm.v2`, for the calls that are passed on in that protocol.
    fn current(&self) -> GrpcUplink {
        GrpcUplink(self.0.0.clone())
    }
}

impl fmt::Display for GrpcLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Only the stream of work differs between the protocols, so the other calls are the current ones.
impl Link for GrpcLink {
    async fn open(&self, outgoing: mpsc::UnboundedReceiver<v1::WorkRequest>) -> Result<Incoming, Status> {
        let open = async |channel, outgoing| {
            WorkerServiceClient::new(channel)
                .max_decoding_message_size(MAX_MESSAGE_BYTES)
                .work(outgoing)
                .await
        };
        self.current().open_with(outgoing, open).await
    }

    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        self.current().fetch(digest).await
    }

    async fn load_checkpoint(
        &self,
        request: v1::LoadCheckpointRequest,
    ) -> Result<v1::LoadCheckpointResponse, Status> {
        Ok(twin(&self.current().load_checkpoint(twin(&request)).await?))
    }

    async fn save_checkpoint(&self, request: v1::SaveCheckpointRequest) -> Result<(), Status> {
        self.current().save_checkpoint(twin(&request)).await
    }

    async fn fetch_problems(
        &self,
        request: v1::FetchProblemsRequest,
    ) -> Result<v1::FetchProblemsResponse, Status> {
        Ok(twin(&self.current().fetch_problems(twin(&request)).await?))
    }

    async fn save_answers(&self, request: v1::SaveAnswersRequest) -> Result<(), Status> {
        self.current().save_answers(twin(&request)).await
    }
}

/// Adapts a [`Link`] of `tspfarm.v1` to the worker's current protocol.
struct Translating<L>(L);

impl<L: Link> fmt::Display for Translating<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl<L: Link> Uplink for Translating<L> {
    async fn open(
        &self,
        mut outgoing: mpsc::UnboundedReceiver<v2::WorkRequest>,
    ) -> Result<Responses, Status> {
        let (sender, translated) = mpsc::unbounded_channel();
        tokio::spawn(async move {
            while outgoing.recv().await.is_some_and(|request| sender.send(request_to_v1(request)).is_ok()) {}
        });
        Ok(Box::pin(self.0.open(translated).await?.map(|response| response.map(response_from_v1))))
    }

    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        self.0.fetch(digest).await
    }

    async fn load_checkpoint(
        &self,
        request: v2::LoadCheckpointRequest,
    ) -> Result<v2::LoadCheckpointResponse, Status> {
        Ok(twin(&self.0.load_checkpoint(twin(&request)).await?))
    }

    async fn save_checkpoint(&self, request: v2::SaveCheckpointRequest) -> Result<(), Status> {
        self.0.save_checkpoint(twin(&request)).await
    }

    async fn fetch_problems(
        &self,
        request: v2::FetchProblemsRequest,
    ) -> Result<v2::FetchProblemsResponse, Status> {
        Ok(twin(&self.0.fetch_problems(twin(&request)).await?))
    }

    async fn save_answers(&self, request: v2::SaveAnswersRequest) -> Result<(), Status> {
        self.0.save_answers(twin(&request)).await
    }
}
