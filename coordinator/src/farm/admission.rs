//! Admitting new jobs. Each is checked and prepared on its own, and then waits for the next write to the store, so that
//! submissions that come together share one write.

use std::{
    sync::Arc,
    time::{Instant, SystemTime},
};

use tokio::{sync::oneshot, task};
use tspfarm_core::{
    Instance, Options,
    internal::{Batch, Job, State},
};
use tspfarm_proto::{
    Invalid,
    internal::v1,
    pieces::{Digest, Packed},
};

use super::{Coordinator, JobError, lock};
use crate::{
    StoreError, compat,
    record::{JobId, Record},
    scheduler::Totals,
    store::{NewJob, Store},
};

const MAX_REQUEST_ID_BYTES: usize = 128;
/// The most cities and matrix cells that the instances of all unfinished jobs may have together. They are all in
/// memory.
const MAX_ACTIVE_DATA: usize = 200_000_000;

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

/// A submitted job that waits for the next write to the store, which gives it its id.
pub(super) struct Applicant {
    record: Record,
    /// The serialised instance. It is `None` if there is neither a store nor a remote worker to need it.
    packed: Option<Packed>,
    request_id: Option<String>,
    began: Instant,
    /// Tells the submitter the job's id, or why it was refused.
    answer: oneshot::Sender<Result<JobId, JobError>>,
}

impl Applicant {
    /// Borrows what `Store::write` needs to add this job. It is `None` if the instance was not serialised.
    pub(super) fn for_store(&mut self) -> Option<NewJob<'_>> {
        Some(NewJob {
            record: &mut self.record,
            packed: self.packed.as_ref()?,
            request_id: self.request_id.as_deref(),
        })
    }

    /// Answers the submitter without making a new job: with the id of the job that it repeats, or with a refusal.
    pub(super) fn answer(self, answer: Result<JobId, JobError>) {
        _ = self.answer.send(answer);
    }
}

impl Coordinator {
    /// Starts a job, and returns its status. If there is a state directory, the job is on disk by then.
    #[doc(hidden)]
    pub async fn submit_job(&self, submission: Submission) -> Result<v1::Job, JobError> {
        let Submission { instance, packed, options, request_id, began } = submission;
        self.start_job(request_id, began, move |coordinator| {
            coordinator.plan(instance, packed, options, began)
        })
        .await
    }

    /// Starts a batch that has no instances yet, and returns once it is on disk.
    pub(crate) async fn open_batch(&self, request: v1::OpenBatchRequest) -> Result<v1::Job, JobError> {
        self.0.config.state_dir.as_ref().ok_or(JobError::NoStore)?;
        let (name, options) = (request.name, request.options.unwrap_or_default());
        Options::try_from(&options)?;
        let packed = compat::batch_placeholder(&name)?;
        let record = Record::new(Job::Batch(Batch::new(name)), packed.digest(), options);
        self.start_job(request.request_id, Instant::now(), |_| Ok((record, Some(packed)))).await
    }

    /// Queues a new job, and waits until it is admitted. `prepare` makes its record and its serialised instance. That
    /// may take long, so it runs off the async threads.
    async fn start_job(
        &self,
        request_id: String,
        began: Instant,
        prepare: impl FnOnce(&Self) -> Result<(Record, Option<Packed>), JobError> + Send + 'static,
    ) -> Result<v1::Job, JobError> {
        if request_id.len() > MAX_REQUEST_ID_BYTES {
            return Err(Invalid::Field("a request id of more than 128 bytes").into());
        }
        let (coordinator, (answer, answered)) = (self.clone(), oneshot::channel());
        let prepared = task::spawn_blocking(move || prepare(&coordinator));
        let (mut record, packed) = prepared.await.map_err(|_| JobError::ShuttingDown)??;
        record.submitted_at = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
        let request_id = Some(request_id).filter(|id| self.0.config.state_dir.is_some() && !id.is_empty());
        let applicant = Applicant { record, packed, request_id, began, answer };
        lock(&self.0.applicants).push(applicant);
        self.0.wake_saver.notify_one();
        self.status(answered.await.map_err(|_| JobError::ShuttingDown)??.0).await
    }

    /// Starts a job as [`Self::submit_job`] does, unless a stored job differs only in its budget of restarts or its
    /// time limit, and has not gone beyond the new ones. Then that job is continued, which keeps its work. Only jobs
    /// whose request id begins with `prefix` are considered.
    #[doc(hidden)]
    pub async fn resume_job(
        &self,
        submission: Submission,
        prefix: &'static str,
    ) -> Result<v1::Job, JobError> {
        let asked = submission.clone();
        self.with_store(move |coordinator, store| {
            store.map_or(Ok(()), |store| coordinator.enlarge(store, asked, prefix))
        })
        .await?;
        self.submit_job(submission).await
    }

    /// Looks for a stored job that differs from the submission only in its budget or time limit, and has not gone
    /// beyond the new ones. That job gets the submission's limits and request id, so that `submit_job` continues it.
    fn enlarge(&self, store: &mut Store, submission: Submission, prefix: &str) -> Result<(), JobError> {
        let Submission { instance, packed, options, request_id, .. } = submission;
        if store.find_request(&request_id)?.is_some() {
            return Ok(());
        }
        let (digest, asked) =
            (packed.unwrap_or_else(|| Packed::of(&instance)).digest(), Options::try_from(&options)?);
        let (plan, budget) = asked.plan(&instance)?;
        // Compare the options without their amounts, but keep whether there is a time limit: a job that had one does
        // not give the tour of a fixed budget.
        let unlimited = |options: v1::JobOptions| v1::JobOptions {
            restarts: None,
            time_limit_seconds: options.time_limit_seconds.and(Some(0.0)),
            ..options
        };
        for (id, earlier) in store.find_requests(digest, prefix)?.into_iter().rev() {
            if unlimited(earlier) != unlimited(options)
                || self.look(|scheduler, _| scheduler.record(id).is_some())
            {
                continue;
            }
            let Ok(Some(mut record)) = store.load(id, |_| Some(instance.clone())) else { continue };
            let has_time = asked.time_limit.is_none_or(|limit| record.elapsed < limit);
            let is_alike = record.books().is_some_and(|books| books.plan.method == plan.method);
            if is_alike && budget > 0 && record.last_done() <= budget && has_time {
                record.enlarge(options, budget);
                return Ok(store.reassign(&record, &request_id)?);
            }
        }
        Ok(())
    }

    /// Plans a submitted search. Returns its record, and its serialised instance if a store or a remote worker needs
    /// that.
    fn plan(
        &self,
        instance: Arc<Instance>,
        packed: Option<Packed>,
        options: v1::JobOptions,
        began: Instant,
    ) -> Result<(Record, Option<Packed>), JobError> {
        let mut asked = Options::try_from(&options)?;
        asked.time_limit = asked.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
        let (plan, budget) = asked.plan(&instance)?;
        let is_stored = self.0.config.state_dir.is_some();
        let is_served = is_stored || self.0.config.remote_workers;
        // With no store, the instance is serialised anew for workers, so the hash must be that of our own encoding.
        let packed = packed.filter(|_| is_stored).or_else(|| is_served.then(|| Packed::of(&instance)));
        // If the instance is never serialised, nobody checks its hash, so a random one will do.
        let digest =
            packed.as_ref().map_or_else(|| Digest::of(&fastrand::u128(..).to_le_bytes()), Packed::digest);
        let (state, instance) =
            (State::fresh(&instance, &plan, budget), self.instance(digest).unwrap_or(instance));
        Ok((Record::search(instance, digest, options, plan, state), packed))
    }

    /// Takes the submitted jobs that wait for a write, and returns those that are to become new jobs. It answers the
    /// others at once: repeats of an earlier request, and those that exceed a limit.
    pub(super) fn screen(&self, mut store: Option<&mut Store>) -> Vec<Applicant> {
        let (mut passed, mut totals) =
            (Vec::<Applicant>::new(), self.look(|scheduler, _| scheduler.totals()));
        let waiting = std::mem::take(&mut *lock(&self.0.applicants));
        for applicant in waiting {
            let request_id = &applicant.request_id;
            if request_id.is_some() && passed.iter().any(|other| other.request_id == *request_id) {
                // An applicant with the same request id is in this write, so this one waits for the next.
                lock(&self.0.applicants).push(applicant);
                self.0.wake_saver.notify_one();
                continue;
            }
            let first = store.as_deref_mut().map_or(Ok(None), |store| self.readmit(store, &applicant));
            match first.transpose().or_else(|| self.make_room(&mut totals, &applicant.record).err().map(Err))
            {
                Some(answer) => applicant.answer(answer),
                None => passed.push(applicant),
            }
        }
        passed
    }

    /// Finds the job that an earlier submission with the same request id made, unless it is damaged. If that job is
    /// unfinished and not running, it is resumed.
    fn readmit(&self, store: &mut Store, applicant: &Applicant) -> Result<Option<JobId>, JobError> {
        let found = applicant.request_id.as_ref().map(|id| store.find_request(id)).transpose()?;
        let (Some((id, options)), asked) = (found.flatten(), &applicant.record) else { return Ok(None) };
        let status = store.status(id)?.ok_or(JobError::NotFound(id.0))?;
        if status.instance_sha256.is_empty() {
            return Ok(None);
        } else if status.instance_sha256 != asked.digest.0 {
            return Err(JobError::RequestIdTaken(id.0, "another instance"));
        } else if options != asked.options {
            return Err(JobError::RequestIdTaken(id.0, "other options"));
        }
        if self.look(|scheduler, _| scheduler.record(id).is_none()) {
            match store.load(id, |digest| self.instance(digest)) {
                Err(StoreError::DamagedJob { .. }) => return Ok(None),
                Err(error) => return Err(error.into()),
                Ok(record) => (record.into_iter().filter(|record| !record.has_ended()))
                    .for_each(|record| self.apply(|state, now| state.scheduler.job_admitted(now, record))),
            }
        }
        Ok(Some(id))
    }

    /// Adds a job to the totals of unfinished jobs, or fails if that would exceed the limit on jobs or on data.
    pub(super) fn make_room(&self, totals: &mut Totals, new: &Record) -> Result<(), JobError> {
        if totals.jobs >= self.0.config.max_jobs {
            return Err(JobError::TooManyJobs(self.0.config.max_jobs));
        } else if totals.data + new.data() > MAX_ACTIVE_DATA {
            return Err(JobError::TooMuchData(MAX_ACTIVE_DATA));
        }
        *totals = Totals { jobs: totals.jobs + 1, data: totals.data + new.data() };
        Ok(())
    }

    /// Starts a submitted job in the scheduler, and tells the submitter its id. If there is a store, the job must have
    /// been written to it already.
    pub(super) fn admit(&self, Applicant { mut record, began, answer, .. }: Applicant) {
        let id = self.apply(|state, now| {
            if self.0.config.state_dir.is_none() {
                record.id = JobId(state.scheduler.records().next_back().map_or(1, |last| last.id.0 + 1));
            }
            let (id, v1::Job { instance, cities, restart_budget: restarts, .. }) =
                (record.id, record.status());
            tracing::info!(job = id.0, ?instance, cities, restarts, "submitted");
            record.elapsed = began.elapsed();
            state.scheduler.job_admitted(now, record);
            id
        });
        _ = answer.send(Ok(id));
    }
}
