//! The way to a coordinator.

use std::{fmt, pin::Pin, sync::Arc};

use tokio::sync::mpsc;
use tokio_stream::{Stream, wrappers::UnboundedReceiverStream};
use tonic::{Status, body::Body, codegen::http};
use tower::ServiceExt;
use tspfarm_core::Instance;
use tspfarm_proto::{
    Channel, MAX_MESSAGE_BYTES, Pulse, Remote,
    pieces::{Assembler, Digest, MAX_INSTANCE_BYTES},
    v1::{self, worker_service_client::WorkerServiceClient},
};

/// What the coordinator says on one connection.
pub type Incoming = Pin<Box<dyn Stream<Item = Result<v1::WorkResponse, Status>> + Send>>;

/// The calls of the worker service. Its `Display` names the coordinator in logs.
pub trait Link: fmt::Display + Send + Sync + 'static {
    /// Opens a connection that sends `outgoing`.
    fn open(
        &self,
        outgoing: mpsc::UnboundedReceiver<v1::WorkRequest>,
    ) -> impl Future<Output = Result<Incoming, Status>> + Send;

    /// Fetches the instance with this hash.
    fn fetch(&self, digest: Digest) -> impl Future<Output = Result<Arc<Instance>, Status>> + Send;

    /// Asks where a task is to go on from. If this fails, the task starts afresh and saves nothing.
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

    /// Leaves their answers with the coordinator.
    fn save_answers(
        &self,
        _request: v1::SaveAnswersRequest,
    ) -> impl Future<Output = Result<(), Status>> + Send {
        async { Err(Status::unimplemented("this link takes no batches")) }
    }
}

/// A coordinator on the network.
pub struct GrpcLink(pub Remote);

impl GrpcLink {
    fn client(&self) -> WorkerServiceClient<Channel> {
        WorkerServiceClient::new(self.0.shared()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }
}

impl fmt::Display for GrpcLink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Link for GrpcLink {
    async fn open(&self, outgoing: mpsc::UnboundedReceiver<v1::WorkRequest>) -> Result<Incoming, Status> {
        let (pulse, outgoing) = (Pulse::default(), UnboundedReceiverStream::new(outgoing));
        let felt = pulse.clone();
        let work = async |channel: Channel| {
            let channel = ServiceExt::<http::Request<Body>>::map_response(channel, move |response| {
                response.map(|body| felt.feel(body))
            });
            WorkerServiceClient::new(channel)
                .max_decoding_message_size(MAX_MESSAGE_BYTES)
                .work(outgoing)
                .await
        };
        Ok(Box::pin(pulse.beat(self.0.greet(work).await?.into_inner())))
    }

    /// Like checkpoints, on a second connection, so that a large instance does not hold up tasks and reports.
    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        let damaged = |error: &dyn fmt::Display| Status::data_loss(error.to_string());
        let mut client = self.client();
        let mut pieces =
            client.fetch_instance(v1::FetchInstanceRequest { sha256: digest.0.to_vec() }).await?.into_inner();
        let mut assembler = Assembler::new(MAX_INSTANCE_BYTES);
        while let Some(message) = pieces.message().await? {
            assembler.push(message.piece.unwrap_or_default()).map_err(|error| damaged(&error))?;
        }
        let unpack = move || {
            let packed = assembler.finish().map_err(|error| Status::unavailable(error.to_string()))?;
            if packed.digest() != digest {
                return Err(damaged(&"another instance came than was asked for"));
            }
            packed.unpack().map(Arc::new).map_err(|error| damaged(&error))
        };
        tokio::task::spawn_blocking(unpack).await.map_err(|error| damaged(&error))?
    }

    async fn load_checkpoint(
        &self,
        request: v1::LoadCheckpointRequest,
    ) -> Result<v1::LoadCheckpointResponse, Status> {
        Ok(self.client().load_checkpoint(request).await?.into_inner())
    }

    async fn save_checkpoint(&self, request: v1::SaveCheckpointRequest) -> Result<(), Status> {
        self.client().save_checkpoint(request).await.map(drop)
    }

    async fn fetch_problems(
        &self,
        request: v1::FetchProblemsRequest,
    ) -> Result<v1::FetchProblemsResponse, Status> {
        Ok(self.client().fetch_problems(request).await?.into_inner())
    }

    async fn save_answers(&self, request: v1::SaveAnswersRequest) -> Result<(), Status> {
        self.client().save_answers(request).await.map(drop)
    }
}
