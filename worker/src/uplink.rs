//! The calls that a worker makes to its coordinator, as a trait, and their implementation over gRPC.

use std::{fmt, pin::Pin, sync::Arc};

use tokio::sync::mpsc;
use tokio_stream::{Stream, wrappers::UnboundedReceiverStream};
use tonic::{Code, Response, Status, Streaming, body::Body, codegen::http};
use tower::{ServiceExt, util::BoxCloneService};
use tspfarm_core::Instance;
use tspfarm_link::{Channel, Pulse, Remote};
use tspfarm_proto::{
    MAX_MESSAGE_BYTES,
    pieces::{Assembler, Digest, MAX_INSTANCE_BYTES},
    v2::{self, worker_service_client::WorkerServiceClient},
};

/// The stream of the coordinator's messages on one connection.
pub type Responses = Pin<Box<dyn Stream<Item = Result<v2::WorkResponse, Status>> + Send>>;

/// The calls of the worker service. Its `Display` names the coordinator in logs.
pub trait Uplink: fmt::Display + Send + Sync + 'static {
    /// Opens a connection that sends the messages of `outgoing`, and returns the stream of the coordinator's.
    fn open(
        &self,
        outgoing: mpsc::UnboundedReceiver<v2::WorkRequest>,
    ) -> impl Future<Output = Result<Responses, Status>> + Send;

    /// Fetches the instance with this hash.
    fn fetch(&self, digest: Digest) -> impl Future<Output = Result<Arc<Instance>, Status>> + Send;

    /// Fetches the checkpoint that a task is to go on from. If this fails, the task starts afresh and saves none.
    fn load_checkpoint(
        &self,
        _request: v2::LoadCheckpointRequest,
    ) -> impl Future<Output = Result<v2::LoadCheckpointResponse, Status>> + Send {
        async { Err(Status::unimplemented("this link takes no checkpoints")) }
    }

    /// Leaves a checkpoint with the coordinator.
    fn save_checkpoint(
        &self,
        _request: v2::SaveCheckpointRequest,
    ) -> impl Future<Output = Result<(), Status>> + Send {
        async { Ok(()) }
    }

    /// Fetches the problems of a batch's chunk.
    fn fetch_problems(
        &self,
        _request: v2::FetchProblemsRequest,
    ) -> impl Future<Output = Result<v2::FetchProblemsResponse, Status>> + Send {
        async { Err(Status::unimplemented("this link takes no batches")) }
    }

    /// Leaves the answers to a batch's problems with the coordinator.
    fn save_answers(
        &self,
        _request: v2::SaveAnswersRequest,
    ) -> impl Future<Output = Result<(), Status>> + Send {
        async { Err(Status::unimplemented("this link takes no batches")) }
    }
}

/// A connection that notices each arrival of response bytes through a [`Pulse`], so that a long message on a slow link
/// is not taken for silence.
type Felt = BoxCloneService<http::Request<Body>, http::Response<Body>, tonic::transport::Error>;

/// An [`Uplink`] to a coordinator on the network, over gRPC.
pub struct GrpcUplink(pub Remote);

impl GrpcUplink {
    /// A client on the shared connection, which carries every call but the stream of work.
    fn client(&self) -> WorkerServiceClient<Channel> {
        WorkerServiceClient::new(self.0.shared()).max_decoding_message_size(MAX_MESSAGE_BYTES)
    }

    /// Opens the two-way stream of messages with the coordinator, on a new connection. `open` makes the gRPC call, so
    /// that either protocol can use this. While a long message is arriving, the stream gives empty ones as signs of
    /// life.
    pub(crate) async fn open_with<Out, In: Default + 'static, F>(
        &self,
        outgoing: mpsc::UnboundedReceiver<Out>,
        open: impl FnOnce(Felt, UnboundedReceiverStream<Out>) -> F,
    ) -> Result<Pin<Box<dyn Stream<Item = Result<In, Status>> + Send>>, Status>
    where
        F: Future<Output = Result<Response<Streaming<In>>, Status>>,
    {
        let pulse = Pulse::default();
        let felt = pulse.clone();
        let feel = move |response: http::Response<_>| response.map(|body| felt.feel(body));
        let open = |channel: Channel| {
            let channel = ServiceExt::<http::Request<Body>>::map_response(channel, feel);
            open(BoxCloneService::new(channel), UnboundedReceiverStream::new(outgoing))
        };
        Ok(Box::pin(pulse.beat(self.0.greet(open).await?.into_inner())))
    }
}

impl fmt::Display for GrpcUplink {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Uplink for GrpcUplink {
    async fn open(&self, outgoing: mpsc::UnboundedReceiver<v2::WorkRequest>) -> Result<Responses, Status> {
        let open = async |channel, outgoing| {
            WorkerServiceClient::new(channel)
                .max_decoding_message_size(MAX_MESSAGE_BYTES)
                .work(outgoing)
                .await
        };
        self.open_with(outgoing, open).await.map_err(|status| match status.code() {
            Code::Unimplemented if status.message().is_empty() => Status::failed_precondition(
                "it does not know this worker's protocol: upgrade the coordinator",
            ),
            _ => status,
        })
    }

    /// Downloads and checks the instance. Like all calls but `open`, it uses a second connection, so that a large
    /// instance does not hold up chunks and reports.
    async fn fetch(&self, digest: Digest) -> Result<Arc<Instance>, Status> {
        let damaged = |error: &dyn fmt::Display| Status::data_loss(error.to_string());
        let mut client = self.client();
        let mut pieces =
            client.fetch_instance(v2::FetchInstanceRequest { sha256: digest.0.to_vec() }).await?.into_inner();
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
        request: v2::LoadCheckpointRequest,
    ) -> Result<v2::LoadCheckpointResponse, Status> {
        Ok(self.client().load_checkpoint(request).await?.into_inner())
    }

    async fn save_checkpoint(&self, request: v2::SaveCheckpointRequest) -> Result<(), Status> {
        self.client().save_checkpoint(request).await.map(drop)
    }

    async fn fetch_problems(
        &self,
        request: v2::FetchProblemsRequest,
    ) -> Result<v2::FetchProblemsResponse, Status> {
        Ok(self.client().fetch_problems(request).await?.into_inner())
    }

    async fn save_answers(&self, request: v2::SaveAnswersRequest) -> Result<(), Status> {
        self.client().save_answers(request).await.map(drop)
    }
}
