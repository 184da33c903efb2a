//! The gRPC services: each call is one call of the [`Coordinator`].

use std::{
    io::Read,
    pin::Pin,
    sync::Arc,
    time::{Duration, Instant},
};

use prost::Message;
use tokio::{
    sync::{Semaphore, mpsc},
    time,
};
use tokio_stream::{Stream, StreamExt, wrappers::ReceiverStream};
use tonic::{Request, Response, Status, Streaming};
use tspfarm_link::Pulse;
use tspfarm_proto::{
    Invalid,
    internal::v1::{
        self, batch_service_server::BatchService, job_service_server::JobService,
        store_service_server::StoreService,
    },
    pieces::{Assembler, Digest, PIECE_BYTES, Packed, PieceError},
    v2::{self, worker_service_server::WorkerService},
};

use crate::{
    Coordinator, JobError,
    farm::{Responses, Submission},
};

/// How many uploads of the largest size may run at a time. Further ones wait, which bounds their memory.
const UPLOADS: usize = 4;
/// An upload fails as stalled if no byte of it comes for this long.
const PIECE_TIME: Duration = Duration::from_secs(30);
/// The most jobs in one response to a client that lists jobs. It must call again for older ones.
const PAGE: u32 = 1000;

pub(crate) type Reply<T> = Result<Response<T>, Status>;
pub(crate) type Replies<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

/// The implementation of all the coordinator's gRPC services.
#[derive(Clone)]
pub(crate) struct Services {
    pub(crate) coordinator: Coordinator,
    max_upload: u64,
    /// Limits the uploads in memory: each takes a permit for every piece of its instance.
    uploads: Arc<Semaphore>,
}

impl Services {
    pub(super) fn new(coordinator: Coordinator, max_upload: u64) -> Self {
        Self {
            coordinator,
            max_upload,
            uploads: Arc::new(Semaphore::new(UPLOADS * pieces_in(max_upload) as usize)),
        }
    }

    /// Unpacks an uploaded instance, and starts its job. `first` is the upload's first message, with the options.
    async fn submit(
        &self,
        pieces: Assembler,
        first: v1::UploadJobRequest,
        arrived: Instant,
    ) -> Result<v1::Job, Status> {
        let unpack = move || {
            let packed = pieces.finish().map_err(refusal)?;
            Ok::<_, Status>((Arc::new(packed.unpack().map_err(JobError::from)?), Some(packed)))
        };
        let (instance, packed) =
            tokio::task::spawn_blocking(unpack).await.map_err(|_| JobError::ShuttingDown)??;
        let spent = Duration::try_from_secs_f64(first.seconds_spent)
            .ok()
            .and_then(|spent| arrived.checked_sub(spent));
        let began = spent.ok_or(JobError::Invalid(Invalid::Field("seconds_spent")))?;
        let (options, request_id) = (first.options.unwrap_or_default(), first.request_id);
        Ok(self.coordinator.submit_job(Submission { instance, packed, options, request_id, began }).await?)
    }

    /// Streams the instance with this hash, each piece in the response that `wrap` makes of it.
    pub(crate) async fn pieces<T: 'static>(
        &self,
        sha256: &[u8],
        wrap: fn(Option<v1::InstancePiece>) -> T,
    ) -> Reply<Replies<T>> {
        let packed = self.coordinator.packed(Digest::try_from(sha256).map_err(JobError::from)?).await?;
        Ok(Response::new(Box::pin(
            tokio_stream::iter(packed.into_pieces()).map(move |piece| Ok(wrap(Some(piece)))),
        )))
    }
}

/// How many pieces it takes to stream this many bytes: at least one.
fn pieces_in(bytes: u64) -> u32 {
    bytes.div_ceil(PIECE_BYTES as u64).clamp(1, 1 << 20) as u32
}

/// The gRPC status for an upload whose pieces are refused.
fn refusal(error: PieceError) -> Status {
    match error {
        PieceError::TooLarge { .. } => Status::resource_exhausted(error.to_string()),
        _ => Status::invalid_argument(error.to_string()),
    }
}

#[tonic::async_trait]
impl JobService for Services {
    async fn handshake(&self, request: Request<v1::HandshakeRequest>) -> Reply<v1::HandshakeResponse> {
        let version = request.into_inner().version.unwrap_or_default();
        version.check("client").map_err(|mismatch| Status::failed_precondition(mismatch.to_string()))?;
        Ok(Response::new(v1::HandshakeResponse { version: Some(v1::Version::speaking(version.protocol)) }))
    }

    async fn submit_job(&self, request: Request<v1::SubmitJobRequest>) -> Reply<v1::SubmitJobResponse> {
        let (v1::SubmitJobRequest { instance, options, request_id }, arrived) =
            (request.into_inner(), Instant::now());
        let mut pieces = Assembler::new(self.max_upload);
        Packed::of_bytes(instance.unwrap_or_default().encode_to_vec())
            .into_pieces()
            .try_for_each(|piece| pieces.push(piece))
            .map_err(refusal)?;
        let job = self
            .submit(pieces, v1::UploadJobRequest { options, request_id, ..Default::default() }, arrived)
            .await?;
        Ok(Response::new(v1::SubmitJobResponse { job: Some(job) }))
    }

    async fn upload_job(
        &self,
        request: Request<Streaming<v1::UploadJobRequest>>,
    ) -> Reply<v1::UploadJobResponse> {
        let (mut messages, arrived) = (Pulse::of(request), Instant::now());
        let (mut pieces, mut first) = (Assembler::new(self.max_upload), None);
        let stalled = |_| Status::deadline_exceeded("the upload has stalled");
        while let Some(mut message) =
            time::timeout(PIECE_TIME, messages.next()).await.map_err(stalled)?.transpose()?
        {
            if message == v1::UploadJobRequest::default() {
                continue;
            }
            let piece = message.piece.take().unwrap_or_default();
            let announced = pieces_in(piece.size);
            pieces.push(piece).map_err(refusal)?;
            if first.is_none() {
                first = Some((message, self.uploads.acquire_many(announced).await.ok()));
            }
        }
        let (first, _turn) = first.unwrap_or_default();
        let job = self.submit(pieces, first, arrived).await?;
        Ok(Response::new(v1::UploadJobResponse { job: Some(job) }))
    }

    async fn get_job(&self, request: Request<v1::GetJobRequest>) -> Reply<v1::GetJobResponse> {
        Ok(Response::new(v1::GetJobResponse {
            job: Some(self.coordinator.status(request.get_ref().id).await?),
        }))
    }

    type WatchJobStream = Replies<v1::WatchJobResponse>;

    async fn watch_job(&self, request: Request<v1::WatchJobRequest>) -> Reply<Self::WatchJobStream> {
        let states = self.coordinator.watch_job(request.get_ref().id);
        Ok(Response::new(Box::pin(states.map(|job| Ok(v1::WatchJobResponse { job: Some(job?) })))))
    }

    async fn get_tour(&self, request: Request<v1::GetTourRequest>) -> Reply<v1::GetTourResponse> {
        let (job, _, tour) = self.coordinator.best_tour(request.get_ref().id).await?;
        Ok(Response::new(v1::GetTourResponse { job: Some(job), tour }))
    }

    type DownloadInstanceStream = Replies<v1::DownloadInstanceResponse>;

    async fn download_instance(
        &self,
        request: Request<v1::DownloadInstanceRequest>,
    ) -> Reply<Self::DownloadInstanceStream> {
        let job = self.coordinator.status(request.get_ref().id).await?;
        let pieces = self.pieces(&job.instance_sha256, |piece| v1::DownloadInstanceResponse { piece }).await;
        if pieces.is_err() {
            // If the job is damaged, loading it sets it aside and gives an error that says so.
            self.coordinator.best_tour(job.id).await?;
        }
        pieces
    }

    async fn list_jobs(&self, request: Request<v1::ListJobsRequest>) -> Reply<v1::ListJobsResponse> {
        Ok(Response::new(v1::ListJobsResponse {
            jobs: self.coordinator.jobs(request.get_ref().before, PAGE).await?,
        }))
    }

    async fn stop_job(&self, request: Request<v1::StopJobRequest>) -> Reply<v1::StopJobResponse> {
        Ok(Response::new(v1::StopJobResponse {
            job: Some(self.coordinator.stop(request.get_ref().id).await?),
        }))
    }

    async fn cancel_job(&self, request: Request<v1::CancelJobRequest>) -> Reply<v1::CancelJobResponse> {
        Ok(Response::new(v1::CancelJobResponse {
            job: Some(self.coordinator.cancel(request.get_ref().id).await?),
        }))
    }

    async fn extend_job(&self, request: Request<v1::ExtendJobRequest>) -> Reply<v1::ExtendJobResponse> {
        let v1::ExtendJobRequest { id, restarts } = request.into_inner();
        Ok(Response::new(v1::ExtendJobResponse {
            job: Some(self.coordinator.extend(id, Some(restarts), None).await?),
        }))
    }

    async fn prolong_job(&self, request: Request<v1::ProlongJobRequest>) -> Reply<v1::ProlongJobResponse> {
        let v1::ProlongJobRequest { id, time_limit_seconds, restarts } = request.into_inner();
        let job = self.coordinator.extend(id, restarts, Some(time_limit_seconds)).await?;
        Ok(Response::new(v1::ProlongJobResponse { job: Some(job) }))
    }

    async fn delete_job(&self, request: Request<v1::DeleteJobRequest>) -> Reply<v1::DeleteJobResponse> {
        Ok(Response::new(v1::DeleteJobResponse { id: self.coordinator.delete(request.get_ref().id).await? }))
    }

    async fn list_workers(&self, _: Request<v1::ListWorkersRequest>) -> Reply<v1::ListWorkersResponse> {
        Ok(Response::new(v1::ListWorkersResponse { workers: self.coordinator.workers() }))
    }
}

#[tonic::async_trait]
impl WorkerService for Services {
    type WorkStream = Responses;

    async fn work(&self, request: Request<Streaming<v2::WorkRequest>>) -> Reply<Responses> {
        Ok(Response::new(self.coordinator.take_on_worker(Pulse::of(request)).await?))
    }

    type FetchInstanceStream = Replies<v2::FetchInstanceResponse>;

    async fn fetch_instance(
        &self,
        request: Request<v2::FetchInstanceRequest>,
    ) -> Reply<Self::FetchInstanceStream> {
        self.pieces(&request.get_ref().sha256, |piece| v2::FetchInstanceResponse { piece }).await
    }

    async fn load_checkpoint(
        &self,
        request: Request<v2::LoadCheckpointRequest>,
    ) -> Reply<v2::LoadCheckpointResponse> {
        Ok(Response::new(self.coordinator.load_checkpoint(request.into_inner())))
    }

    async fn save_checkpoint(
        &self,
        request: Request<v2::SaveCheckpointRequest>,
    ) -> Reply<v2::SaveCheckpointResponse> {
        self.coordinator.save_checkpoint(request.into_inner());
        Ok(Response::new(v2::SaveCheckpointResponse {}))
    }

    async fn fetch_problems(
        &self,
        request: Request<v2::FetchProblemsRequest>,
    ) -> Reply<v2::FetchProblemsResponse> {
        Ok(Response::new(self.coordinator.fetch_problems(request.into_inner()).await?))
    }

    async fn save_answers(&self, request: Request<v2::SaveAnswersRequest>) -> Reply<v2::SaveAnswersResponse> {
        self.coordinator.save_answers(request.into_inner()).await?;
        Ok(Response::new(v2::SaveAnswersResponse {}))
    }
}

#[tonic::async_trait]
impl BatchService for Services {
    async fn open_batch(&self, request: Request<v1::OpenBatchRequest>) -> Reply<v1::OpenBatchResponse> {
        Ok(Response::new(v1::OpenBatchResponse {
            job: Some(self.coordinator.open_batch(request.into_inner()).await?),
        }))
    }

    async fn add_problems(&self, request: Request<v1::AddProblemsRequest>) -> Reply<v1::AddProblemsResponse> {
        let size =
            request.get_ref().problems.iter().map(|problem| problem.instance.len() as u64).max().unwrap_or(0);
        if size > self.max_upload {
            return Err(refusal(PieceError::TooLarge { size, limit: self.max_upload }));
        }
        Ok(Response::new(v1::AddProblemsResponse {
            job: Some(self.coordinator.add_problems(request.into_inner()).await?),
        }))
    }

    async fn get_answers(&self, request: Request<v1::GetAnswersRequest>) -> Reply<v1::GetAnswersResponse> {
        let v1::GetAnswersRequest { id, first } = request.into_inner();
        Ok(Response::new(self.coordinator.answers(id, first).await?))
    }
}

#[tonic::async_trait]
impl StoreService for Services {
    type BackUpStream = ReceiverStream<Result<v1::BackUpResponse, Status>>;

    async fn back_up(&self, _: Request<v1::BackUpRequest>) -> Reply<Self::BackUpStream> {
        let (file, (sender, receiver)) = (self.coordinator.back_up().await?, mpsc::channel(1));
        let unreadable = |error| Status::data_loss(format!("cannot read the copy: {error}"));
        let size = file.metadata().map_err(unreadable)?.len();
        tokio::task::spawn_blocking(move || {
            (0..pieces_in(size)).try_for_each(|_| {
                let mut data = Vec::new();
                let read = (&file).take(PIECE_BYTES as u64).read_to_end(&mut data).map_err(unreadable);
                sender.blocking_send(read.map(|_| v1::BackUpResponse { size, data })).ok()
            })
        });
        Ok(Response::new(ReceiverStream::new(receiver)))
    }
}
