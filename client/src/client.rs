//! The calls of a client.

use std::{
    fs::File,
    io::{Seek, Write},
    time::{Duration, Instant},
};

use tonic::{Code, Status};
use tspfarm_core::{Instance, Options};
use tspfarm_link::Channel;
use tspfarm_proto::{
    internal::v1::{self, store_service_client::StoreServiceClient},
    pieces::{Assembler, Digest, MAX_INSTANCE_BYTES, Packed, PieceError},
};

use crate::{
    Access, ClientError, Role,
    connection::{Connection, Failures, Jobs, jobs},
};

type Result<T, E = ClientError> = std::result::Result<T, E>;

/// A coordinator's client. It needs a Tokio runtime.
pub struct Client(pub(crate) Connection);

/// Makes a call with one request and one response, trying again as needed, and gives the response's message.
macro_rules! unary {
    ($client:ident . $method:ident($request:expr)) => {
        $client
            .0
            .call(move |channel| async move { jobs(channel).$method($request).await })
            .await
            .map(tonic::Response::into_inner)
    };
}

impl Client {
    /// Makes a client. It does not connect until its first call.
    pub fn new(access: &Access) -> Result<Self> {
        Ok(Self(Connection::new(access.dialer(Role::Client)?, access.reconnect_timeout)))
    }

    /// Sets a function that is called with the cause whenever the coordinator is lost, before the client tries again.
    pub fn on_loss(mut self, tell: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.0.on_loss = Box::new(tell);
        self
    }

    /// Starts a job.
    pub async fn submit(&mut self, instance: &Instance, options: &Options) -> Result<v1::Job> {
        self.submit_as(instance, options, None, Instant::now()).await
    }

    /// Starts a job whose time limit counts from `began`. Submissions with the same `request_id` make one job.
    pub async fn submit_as(
        &mut self,
        instance: &Instance,
        options: &Options,
        request_id: Option<String>,
        began: Instant,
    ) -> Result<v1::Job> {
        let (packed, options) = (Packed::of(instance), Some(options.into()));
        let request_id = request_id.map_or_else(random_id, Ok)?;
        let attempt = move |channel| {
            let (request_id, seconds_spent) = (request_id.clone(), began.elapsed().as_secs_f64());
            upload(
                jobs(channel),
                v1::UploadJobRequest { piece: None, options, request_id, seconds_spent },
                packed.clone(),
            )
        };
        self.0.call(attempt).await
    }

    /// Fetches a job's current status. The id 0 means the latest job.
    pub async fn job(&mut self, id: u64) -> Result<v1::Job> {
        Ok(unary!(self.get_job(v1::GetJobRequest { id }))?.job.unwrap_or_default())
    }

    /// All jobs, oldest first.
    pub async fn jobs(&mut self) -> Result<Vec<v1::Job>> {
        let mut all: Vec<v1::Job> = Vec::new();
        loop {
            let before = all.last().map_or(0, |job| job.id);
            match unary!(self.list_jobs(v1::ListJobsRequest { before }))?.jobs {
                page if page.is_empty() => return Ok(all.into_iter().rev().collect()),
                page => all.extend(page),
            }
        }
    }

    /// The connected workers.
    pub async fn workers(&mut self) -> Result<Vec<v1::Worker>> {
        Ok(unary!(self.list_workers(v1::ListWorkersRequest {}))?.workers)
    }

    /// Calls `look` with each new status of a job until the job has ended, and returns the last status.
    pub async fn watch(&mut self, job: &v1::Job, mut look: impl FnMut(&v1::Job)) -> Result<v1::Job> {
        let (mut channel, mut failures) = (self.0.current().await?, Failures::default());
        loop {
            let mut look = |job: &v1::Job| {
                failures = Failures::default();
                look(job);
            };
            match follow(jobs(channel), job, &mut look).await {
                Ok(ended) => return Ok(ended),
                Err(status) => channel = self.0.after(status, &mut failures).await?,
            }
        }
    }

    /// Watches a job to its end, and gives it with its [tour](Self::tour).
    pub async fn result(
        &mut self,
        job: &v1::Job,
        mut look: impl FnMut(&v1::Job),
    ) -> Result<(v1::Job, Vec<u32>)> {
        loop {
            self.watch(job, &mut look).await?;
            // Someone may have extended the job in between.
            if let (job, tour) = self.tour(job.id).await?
                && job.has_ended()
            {
                return Ok((job, tour));
            }
        }
    }

    /// Fetches a job and its best tour so far, as indices from 0. The tour is empty while it uses a forbidden edge.
    pub async fn tour(&mut self, id: u64) -> Result<(v1::Job, Vec<u32>)> {
        let response = unary!(self.get_tour(v1::GetTourRequest { id }))?;
        Ok((response.job.unwrap_or_default(), response.tour))
    }

    /// A job's instance.
    pub async fn instance(&mut self, id: u64) -> Result<Instance> {
        let download = move |channel| async move {
            let cut_short = |error: PieceError| Status::unavailable(error.to_string());
            let mut pieces =
                jobs(channel).download_instance(v1::DownloadInstanceRequest { id }).await?.into_inner();
            let mut assembler = Assembler::new(MAX_INSTANCE_BYTES);
            while let Some(message) = pieces.message().await? {
                assembler.push(message.piece.unwrap_or_default()).map_err(cut_short)?;
            }
            assembler.finish().map_err(cut_short)
        };
        self.0.call(download).await?.unpack().map_err(ClientError::Instance)
    }

    /// Asks a job to end early. It runs no more restarts, but still runs its finish, the last search on its best tours.
    pub async fn stop(&mut self, id: u64) -> Result<v1::Job> {
        let id = self.resolve(id).await?;
        Ok(unary!(self.stop_job(v1::StopJobRequest { id }))?.job.unwrap_or_default())
    }

    /// Ends a job at once. It keeps its best tour.
    pub async fn cancel(&mut self, id: u64) -> Result<v1::Job> {
        let id = self.resolve(id).await?;
        Ok(unary!(self.cancel_job(v1::CancelJobRequest { id }))?.job.unwrap_or_default())
    }

    /// Gives a job a budget of `restarts` in all, whether it is running or has ended.
    pub async fn extend(&mut self, id: u64, restarts: u32) -> Result<v1::Job> {
        let id = self.resolve(id).await?;
        Ok(unary!(self.extend_job(v1::ExtendJobRequest { id, restarts }))?.job.unwrap_or_default())
    }

    /// Gives a job `more` time, and up to `restarts` in all. The time is added to the limit of a running job, which
    /// must have one. An ended job goes on from its best tour for that long.
    pub async fn prolong(&mut self, id: u64, more: Duration, restarts: Option<u32>) -> Result<v1::Job> {
        let job = self.job(id).await?;
        let limit = job.options.and_then(|options| options.time_limit_seconds).filter(|_| !job.has_ended());
        let time_limit_seconds = job.seconds.max(limit.unwrap_or(0.0)) + more.as_secs_f64();
        let request = v1::ProlongJobRequest { id: job.id, time_limit_seconds, restarts };
        Ok(unary!(self.prolong_job(request))?.job.unwrap_or_default())
    }

    /// Removes an ended job, and returns its id.
    pub async fn delete(&mut self, id: u64) -> Result<u64> {
        let id = self.resolve(id).await?;
        match unary!(self.delete_job(v1::DeleteJobRequest { id })) {
            // The job was just there, so an attempt whose answer was lost has deleted it.
            Err(ClientError::Refused(status)) if status.code() == Code::NotFound => Ok(id),
            deleted => deleted.map(|_| id),
        }
    }

    /// Fills a file with a copy of the coordinator's store, and returns its size in bytes.
    pub async fn back_up(&mut self, file: &File) -> Result<u64> {
        self.0.call(|channel| download_store(channel, file)).await
    }

    /// Turns the id 0, for the latest job, into that job's own id, so that a repeated call cannot hit a newer job.
    async fn resolve(&mut self, id: u64) -> Result<u64> {
        Ok(self.job(id).await?.id)
    }
}

/// Uploads an instance in pieces. `first` holds the job's other fields, which go with the first piece only.
async fn upload(mut jobs: Jobs, mut first: v1::UploadJobRequest, packed: Packed) -> Result<v1::Job, Status> {
    let message = move |piece| v1::UploadJobRequest { piece: Some(piece), ..std::mem::take(&mut first) };
    let response = jobs.upload_job(tokio_stream::iter(packed.into_pieces().map(message))).await?;
    Ok(response.into_inner().job.unwrap_or_default())
}

/// One attempt to copy the coordinator's store into `file`, replacing what an earlier attempt left there.
async fn download_store(channel: Channel, mut file: &File) -> Result<u64, Status> {
    let unwritable = |error| Status::data_loss(format!("cannot write the backup: {error}"));
    let answer = StoreServiceClient::new(channel).back_up(v1::BackUpRequest {}).await;
    let (mut pieces, mut written, mut size) = (answer?.into_inner(), 0, None);
    file.set_len(0).and_then(|()| file.rewind()).map_err(unwritable)?;
    while let Some(piece) = pieces.message().await? {
        file.write_all(&piece.data).map_err(unwritable)?;
        (written, size) = (written + piece.data.len() as u64, Some(piece.size));
    }
    size.filter(|&size| size == written).ok_or_else(|| Status::unavailable("the backup was cut short"))
}

/// Shows a job's states to `look` until the job ends or this connection breaks.
async fn follow(mut jobs: Jobs, known: &v1::Job, look: &mut impl FnMut(&v1::Job)) -> Result<v1::Job, Status> {
    let mut states = jobs.watch_job(v1::WatchJobRequest { id: known.id }).await?.into_inner();
    while let Some(job) = states.message().await?.and_then(|state| state.job) {
        check_identity(known, &job)?;
        look(&job);
        if job.has_ended() {
            return Ok(job);
        }
    }
    Err(Status::unavailable("the connection was closed"))
}

/// Fails if `job` is not the `known` one, as happens when a coordinator comes back with another store.
pub(crate) fn check_identity(known: &v1::Job, job: &v1::Job) -> Result<(), Status> {
    match (job.submitted_at, job.cities) == (known.submitted_at, known.cities) {
        true => Ok(()),
        false => Err(Status::data_loss(format!(
            "job {} is now another job: the coordinator has another state directory",
            job.id
        ))),
    }
}

/// A new request id, which keeps a repeated attempt from making a second job.
pub(crate) fn random_id() -> Result<String> {
    let mut bits = Digest::default();
    getrandom::fill(&mut bits.0).map_err(|error| ClientError::Random(error.to_string()))?;
    Ok(bits.to_string())
}
