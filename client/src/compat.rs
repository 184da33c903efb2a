//! The public `Client`, as an adapter over the internal one. It gives the public messages, which lack the fields that
//! came after release 0.2. This module also converts the types of `tspfarm-link`, which this crate uses, to those of
//! `tspfarm-proto`, which its public interface names.

use std::{
    fs::File,
    time::{Duration, Instant},
};

use tonic::Status;
use tspfarm_core::{Instance, Options, batch::Problem};
use tspfarm_proto::{
    compat::{twin, whole_job},
    v1,
};

use crate::{Access, ClientError, Dialer, internal};

type Result<T, E = ClientError> = std::result::Result<T, E>;

/// A coordinator's client. It needs a Tokio runtime.
pub struct Client(internal::Client);

impl Client {
    /// Makes a client. It does not connect until its first call.
    pub fn new(access: &Access) -> Result<Self> {
        internal::Client::new(access).map(Self)
    }

    /// Sets a function that is called with the cause whenever the coordinator is lost, before the client tries again.
    pub fn on_loss(self, tell: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self(self.0.on_loss(tell))
    }

    /// Starts a job.
    pub async fn submit(&mut self, instance: &Instance, options: &Options) -> Result<v1::Job> {
        Ok(twin(&self.0.submit(instance, options).await?))
    }

    /// Starts a job whose time limit counts from `began`. Submissions with the same `request_id` make one job.
    pub async fn submit_as(
        &mut self,
        instance: &Instance,
        options: &Options,
        request_id: Option<String>,
        began: Instant,
    ) -> Result<v1::Job> {
        Ok(twin(&self.0.submit_as(instance, options, request_id, began).await?))
    }

    /// Fetches a job's current status. The id 0 means the latest job.
    pub async fn job(&mut self, id: u64) -> Result<v1::Job> {
        Ok(twin(&self.0.job(id).await?))
    }

    /// All jobs, oldest first.
    pub async fn jobs(&mut self) -> Result<Vec<v1::Job>> {
        Ok(self.0.jobs().await?.iter().map(twin).collect())
    }

    /// The connected workers.
    pub async fn workers(&mut self) -> Result<Vec<v1::Worker>> {
        self.0.workers().await
    }

    /// Calls `look` with each new status of a job until the job has ended, and returns the last status.
    pub async fn watch(&mut self, job: &v1::Job, mut look: impl FnMut(&v1::Job)) -> Result<v1::Job> {
        Ok(twin(&self.0.watch(&whole_job(job), |job| look(&twin(job))).await?))
    }

    /// Watches a job to its end, and gives it with its [tour](Self::tour).
    pub async fn result(
        &mut self,
        job: &v1::Job,
        mut look: impl FnMut(&v1::Job),
    ) -> Result<(v1::Job, Vec<u32>)> {
        let (job, tour) = self.0.result(&whole_job(job), |job| look(&twin(job))).await?;
        Ok((twin(&job), tour))
    }

    /// Fetches a job and its best tour so far, as indices from 0. The tour is empty while it uses a forbidden edge.
    pub async fn tour(&mut self, id: u64) -> Result<(v1::Job, Vec<u32>)> {
        let (job, tour) = self.0.tour(id).await?;
        Ok((twin(&job), tour))
    }

    /// A job's instance.
    pub async fn instance(&mut self, id: u64) -> Result<Instance> {
        self.0.instance(id).await
    }

    /// Asks a job to end early. It runs no more restarts, but still runs its finish, the last search on its best tours.
    pub async fn stop(&mut self, id: u64) -> Result<v1::Job> {
        Ok(twin(&self.0.stop(id).await?))
    }

    /// Ends a job at once. It keeps its best tour.
    pub async fn cancel(&mut self, id: u64) -> Result<v1::Job> {
        Ok(twin(&self.0.cancel(id).await?))
    }

    /// Gives a job a budget of `restarts` in all, whether it is running or has ended.
    pub async fn extend(&mut self, id: u64, restarts: u32) -> Result<v1::Job> {
        Ok(twin(&self.0.extend(id, restarts).await?))
    }

    /// Gives a job `more` time, and up to `restarts` in all. The time is added to the limit of a running job, which
    /// must have one. An ended job goes on from its best tour for that long.
    pub async fn prolong(&mut self, id: u64, more: Duration, restarts: Option<u32>) -> Result<v1::Job> {
        Ok(twin(&self.0.prolong(id, more, restarts).await?))
    }

    /// Removes an ended job, and returns its id.
    pub async fn delete(&mut self, id: u64) -> Result<u64> {
        self.0.delete(id).await
    }

    /// Fills a file with a copy of the coordinator's store, and returns its size in bytes.
    pub async fn back_up(&mut self, file: &File) -> Result<u64> {
        self.0.back_up(file).await
    }

    /// Starts a batch. A repeated `request_id` gives the same job again, which must then be sent the same problems.
    pub async fn open_batch(
        &mut self,
        name: &str,
        options: &Options,
        request_id: Option<String>,
    ) -> Result<Upload> {
        let inner = self.0.open_batch(name, options, request_id).await?;
        Ok(Upload { job: twin(inner.job()), inner })
    }

    /// Sends the problems that were pushed. Set `last` on the final call: the job cannot end before that.
    pub async fn send(&mut self, upload: &mut Upload, last: bool) -> Result<()> {
        self.0.send(&mut upload.inner, last).await?;
        upload.job = twin(upload.inner.job());
        Ok(())
    }

    /// Fetches a batch's state and a page of its answers from position `first` on, each with its problem. The call
    /// waits a moment for answers. An empty page of a job that has ended means that there are no more.
    pub async fn answers(
        &mut self,
        job: &v1::Job,
        first: u32,
    ) -> Result<(v1::Job, Vec<(Problem, v1::Answer)>)> {
        let (job, page) = self.0.answers(&whole_job(job), first).await?;
        Ok((twin(&job), page.into_iter().map(|(problem, answer)| (problem, twin(&answer))).collect()))
    }
}

/// A batch whose problems are being sent.
#[derive(Debug)]
pub struct Upload {
    inner: internal::Upload,
    /// The public form of `inner`'s job.
    job: v1::Job,
}

impl Upload {
    /// The batch's status, as the coordinator last gave it.
    pub fn job(&self) -> &v1::Job {
        &self.job
    }

    /// Adds the next problem, and says whether it is time to [send](Client::send) them.
    pub fn push(&mut self, problem: &Problem) -> bool {
        self.inner.push(problem)
    }
}

impl Dialer {
    /// The coordinator's current address, with the credentials. An address file is read anew.
    pub fn remote(&self) -> Result<tspfarm_proto::Remote, Status> {
        self.look_up().map(tspfarm_proto::Remote)
    }
}

/// The error for an address or for credentials that cannot be used.
pub(crate) fn unusable(error: tspfarm_link::RemoteError) -> ClientError {
    ClientError::Remote(error.into())
}
