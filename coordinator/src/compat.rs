//! Adapters for what earlier releases expect of a coordinator: it serves workers that speak `tspfarm.v1`, takes and
//! gives the public Rust messages, and shows a batch to clients as a job with a placeholder instance.

use std::{sync::Arc, time::Instant};

use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt, wrappers::ReceiverStream};
use tonic::{Request, Response, Status, Streaming};
use tspfarm_core::{Costs, Instance, Method, Metric, Plan};
use tspfarm_link::Pulse;
pub(crate) use tspfarm_proto::compat::completed_job;
pub(crate) use tspfarm_proto::v1::worker_service_server::SERVICE_NAME as WORKER_SERVICE;
use tspfarm_proto::{
    Invalid, MAX_MESSAGE_BYTES,
    compat::{
        twin,
        work::{request_from_v1, response_to_v1},
    },
    internal::v1 as whole,
    pieces::Packed,
    v1::{
        self,
        worker_service_server::{WorkerService, WorkerServiceServer},
    },
};

use crate::{
    Coordinator, JobError, farm,
    scheduler::ChunkId,
    server::services::{Replies, Reply, Services},
};

/// The capacity of the queue of translated messages for a worker of `tspfarm.v1`. While it is full, further messages
/// wait untranslated in the worker's outbox.
const TRANSLATED: usize = 16;

/// The stream of the coordinator's messages to one worker of `tspfarm.v1`.
pub type WorkerConnection = ReceiverStream<Result<v1::WorkResponse, Status>>;

/// A request for a new job.
#[derive(Clone, Debug)]
pub struct Submission {
    /// The instance to solve.
    pub instance: Arc<Instance>,
    /// The instance in serialised form, if the caller has that already.
    pub packed: Option<Packed>,
    /// The method, the budget and the limits.
    pub options: v1::JobOptions,
    /// Submissions with the same id make one job, provided that there is a state directory. Empty means no id.
    pub request_id: String,
    /// When the time limit began to run.
    pub began: Instant,
}

impl Submission {
    /// Converts this public submission to the internal one, whose options also have the fields added since release 0.2.
    fn whole(self) -> farm::Submission {
        let Self { instance, packed, options, request_id, began } = self;
        farm::Submission { instance, packed, options: twin(&options), request_id, began }
    }
}

impl Coordinator {
    /// Starts a job, and returns its status. If there is a state directory, the job is on disk by then.
    pub async fn submit(&self, submission: Submission) -> Result<v1::Job, JobError> {
        Ok(twin(&self.submit_job(submission.whole()).await?))
    }

    /// Starts a job as [`Self::submit`] does, unless a stored job differs only in its budget of restarts or its time
    /// limit, and has not gone beyond the new ones. Then that job is continued, which keeps its work. Only jobs whose
    /// request id begins with `prefix` are considered.
    pub async fn resume(&self, submission: Submission, prefix: &'static str) -> Result<v1::Job, JobError> {
        Ok(twin(&self.resume_job(submission.whole(), prefix).await?))
    }

    /// A job's current status. The id 0 means the latest job.
    pub async fn job(&self, id: u64) -> Result<v1::Job, JobError> {
        Ok(twin(&self.status(id).await?))
    }

    /// A stream of a job's status: at once, then a few times a second, and a last time when it has ended.
    pub fn watch(&self, id: u64) -> impl Stream<Item = Result<v1::Job, JobError>> + Send + Unpin + use<> {
        self.watch_job(id).map(|job| Ok(twin(&job?)))
    }

    /// A job's status, its instance, and the cities of its best tour in order. The list is empty if that tour uses a
    /// forbidden edge.
    pub async fn tour(&self, id: u64) -> Result<(v1::Job, Arc<Instance>, Vec<u32>), JobError> {
        let (job, instance, tour) = self.best_tour(id).await?;
        Ok((twin(&job), instance, tour))
    }

    /// Serves a worker of `tspfarm.v1`, given the stream of its messages, until that ends or the worker is dropped.
    pub async fn connect_worker(
        &self,
        incoming: impl Stream<Item = Result<v1::WorkRequest, Status>> + Send + Unpin + 'static,
    ) -> Result<WorkerConnection, Status> {
        let coordinator = self.clone();
        let task_of = move |id| {
            let ChunkId { job, part } = ChunkId::try_from(id).ok()?;
            coordinator.look(|scheduler, _| scheduler.record(job)?.job.task(part.numbers().start))
        };
        let incoming = incoming.map(move |request| request.map(|request| request_from_v1(request, &task_of)));
        let (mut responses, (sender, receiver)) =
            (self.take_on_worker(incoming).await?, mpsc::channel(TRANSLATED));
        tokio::spawn(async move {
            while let Some(response) = responses.next().await
                && sender.send(response.map(response_to_v1)).await.is_ok()
            {}
        });
        Ok(ReceiverStream::new(receiver))
    }
}

/// The gRPC service for workers of `tspfarm.v1`.
pub(crate) fn worker_service(services: Services) -> WorkerServiceServer<Services> {
    WorkerServiceServer::new(services).max_decoding_message_size(MAX_MESSAGE_BYTES)
}

#[tonic::async_trait]
impl WorkerService for Services {
    type WorkStream = WorkerConnection;

    async fn work(&self, request: Request<Streaming<v1::WorkRequest>>) -> Reply<WorkerConnection> {
        Ok(Response::new(self.coordinator.connect_worker(Pulse::of(request)).await?))
    }

    type FetchInstanceStream = Replies<v1::FetchInstanceResponse>;

    async fn fetch_instance(
        &self,
        request: Request<v1::FetchInstanceRequest>,
    ) -> Reply<Self::FetchInstanceStream> {
        self.pieces(&request.get_ref().sha256, |piece| v1::FetchInstanceResponse { piece }).await
    }

    async fn load_checkpoint(
        &self,
        request: Request<v1::LoadCheckpointRequest>,
    ) -> Reply<v1::LoadCheckpointResponse> {
        Ok(Response::new(twin(&self.coordinator.load_checkpoint(twin(request.get_ref())))))
    }

    async fn save_checkpoint(
        &self,
        request: Request<v1::SaveCheckpointRequest>,
    ) -> Reply<v1::SaveCheckpointResponse> {
        self.coordinator.save_checkpoint(twin(request.get_ref()));
        Ok(Response::new(v1::SaveCheckpointResponse {}))
    }

    async fn fetch_problems(
        &self,
        request: Request<v1::FetchProblemsRequest>,
    ) -> Reply<v1::FetchProblemsResponse> {
        Ok(Response::new(twin(&self.coordinator.fetch_problems(twin(request.get_ref())).await?)))
    }

    async fn save_answers(&self, request: Request<v1::SaveAnswersRequest>) -> Reply<v1::SaveAnswersResponse> {
        self.coordinator.save_answers(twin(request.get_ref())).await?;
        Ok(Response::new(v1::SaveAnswersResponse {}))
    }
}

/// The instance that clients are shown for a batch: one city, with the batch's name. Its hash tells batches apart.
pub(crate) fn batch_placeholder(name: &str) -> Result<Packed, Invalid> {
    let instance = Instance::new(name, Costs::Points(Metric::Euclidean, vec![[0.0; 3]]))?;
    Ok(Packed::of(&instance.with_description("a batch")))
}

/// The plan in a batch's status, from which clients tell that the job is a batch.
pub(crate) fn batch_plan(options: &whole::JobOptions) -> whole::Plan {
    (&Plan::new(Method::Batch, options.seed)).into()
}

/// Reads the plan of a job that was stored in format 1 or 2. Those formats have it only in the job's status.
pub(crate) fn plan_in(status: &whole::Job) -> Result<Plan, Invalid> {
    status.plan.unwrap_or_default().try_into()
}
