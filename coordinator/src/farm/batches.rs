//! Batches: jobs that solve many instances, called *problems*, and keep an answer for each. Problems go from a client
//! to the store and on to workers, and answers come back the same way. Both travel in *pages*: runs of consecutive
//! ones, small enough for one message.

use std::{ops::Range, time::Duration};

use tokio::{task, time};
use tspfarm_core::{
    Options,
    internal::{Batch, Job},
};
use tspfarm_proto::{Invalid, MAX_PROBLEM_BYTES, internal::v1, v2};

use super::{Coordinator, JobError};
use crate::{
    record::JobId,
    store::{Entry, Store},
};

/// The most problems, or answers, that are read from the store for one response to a worker or a client.
const PAGE_PROBLEMS: u64 = 10_000;
/// A read of problems or of answers for one response stops once it has this many bytes, to keep the message small. The
/// problem or answer that crosses the limit is still included.
const PAGE_BYTES: usize = 4 << 20;
/// How many times a client's call for answers checks the store, before it returns an empty page.
const LOOKS: u32 = 20;
/// The time between two checks of the store for a batch's answers.
const LOOK_INTERVAL: Duration = Duration::from_millis(50);

impl Coordinator {
    /// Runs `work` with the store and the current status of the batch `id`. It fails if the job is not a batch.
    async fn with_batch<T: Send + 'static>(
        &self,
        id: u64,
        work: impl FnOnce(&Self, &mut Store, v1::Job) -> Result<T, JobError> + Send + 'static,
    ) -> Result<T, JobError> {
        self.with_store(move |coordinator, mut store| {
            let id = coordinator.resolve(store.as_deref_mut(), id)?;
            let job = coordinator.status_of(store.as_deref_mut(), id)?;
            let store = store.filter(|_| job.is_batch()).ok_or(JobError::NoBatch(id.0))?;
            work(coordinator, store, job)
        })
        .await
    }

    /// Applies `change` to a batch in the scheduler. It does nothing if the scheduler has no such batch.
    fn change_batch(&self, id: JobId, change: impl FnOnce(&mut Batch)) {
        let change = |job: &mut Job| {
            if let Job::Batch(batch) = job {
                change(batch);
            }
        };
        self.apply(|state, now| state.scheduler.job_changed(now, id, change));
    }

    /// Looks up the chunk that a worker names, and returns its batch's id, its task numbers and the batch's options. It
    /// is `None` unless the chunk belongs to a running batch.
    fn batch_of(&self, farm: u64, chunk: Option<v2::ChunkId>) -> Option<(JobId, Range<u64>, v1::JobOptions)> {
        self.look(|scheduler, _| {
            let (record, part) = scheduler.running(farm, chunk)?;
            matches!(record.job, Job::Batch(_)).then(|| (record.id, part.numbers(), record.options))
        })
    }

    /// Stores the next problems that a client sends for a batch, and lets workers have them. Problems may be sent again
    /// if they are unchanged, so that a client can retry.
    pub(crate) async fn add_problems(&self, request: v1::AddProblemsRequest) -> Result<v1::Job, JobError> {
        let v1::AddProblemsRequest { id, first, problems, last } = request;
        let count = first.checked_add(problems.len() as u32).filter(|&count| count < u32::MAX);
        let fits =
            problems.iter().all(|problem| problem.instance.len() + problem.error.len() <= MAX_PROBLEM_BYTES);
        let count = count.filter(|_| fits).ok_or(Invalid::Field("a problem's size or position"))?;
        let options = Options::try_from(&self.status(id).await?.options.unwrap_or_default())?;
        let checked = task::spawn_blocking(move || (revision_for(&problems, &options), problems));
        let (revision, problems) = checked.await.map_err(|_| JobError::ShuttingDown)?;
        self.with_batch(id, move |coordinator, store, job| {
            let (id, known) = (JobId(job.id), job.restart_budget);
            let is_growing =
                |job: &Job| matches!(job, Job::Batch(batch) if batch.is_growing && !batch.has_ended);
            let is_open =
                coordinator.look(|scheduler, _| scheduler.record(id).is_some_and(|it| is_growing(&it.job)));
            let repeated = store.entries(id, numbers(first..count.min(known).max(first)), usize::MAX)?;
            let differs =
                repeated.iter().zip(&problems).any(|(known, problem)| known.as_ref() != Some(problem));
            if differs || (last && count < known) {
                return Err(JobError::RequestIdTaken(id.0, "other instances"));
            } else if first > known {
                return Err(Invalid::Field("a gap before the problems").into());
            } else if count > known && !is_open {
                return Err(JobError::Closed(id.0));
            }
            store.put(id, numbers(first..count).zip(&problems).skip(repeated.len()))?;
            coordinator.change_batch(id, |batch| batch.grow(count, revision, !last));
            coordinator.save_changes(Some(store))?;
            coordinator.status_of(Some(store), id)
        })
        .await
    }

    /// Gives a client as many of a batch's answers, from position `first` on, as fit in one response. If there is none
    /// yet, it waits about a second for one.
    pub(crate) async fn answers(&self, id: u64, first: u32) -> Result<v1::GetAnswersResponse, JobError> {
        let mut looks = 1..;
        loop {
            let page = self.with_batch(id, move |_, store, job| answers_from(store, job, first)).await?;
            let has_ended = page.job.as_ref().is_some_and(v1::Job::has_ended);
            if !page.answers.is_empty() || has_ended || looks.next() == Some(LOOKS) {
                return Ok(page);
            }
            time::sleep(LOOK_INTERVAL).await;
        }
    }

    /// Reads a worker's chunk of problems from the store, as many as fit in one response. Returns the batch's id, the
    /// task numbers of the problems that were read, and that response.
    async fn chunk(
        &self,
        farm: u64,
        chunk: Option<v2::ChunkId>,
    ) -> Result<(JobId, Range<u64>, v2::FetchProblemsResponse), JobError> {
        self.with_store(move |coordinator, store| {
            let batch = coordinator.batch_of(farm, chunk);
            let ((id, numbers, options), store) = batch.zip(store).ok_or(JobError::UnknownInstance)?;
            let problems = problems_from(store, id, numbers.clone())?;
            let numbers = numbers.start..numbers.start + problems.len() as u64;
            Ok((id, numbers, v2::FetchProblemsResponse { options: Some(options), problems }))
        })
        .await
    }

    /// Gives a worker the batch's options, and as many of its chunk's problems as fit in one response.
    pub(crate) async fn fetch_problems(
        &self,
        request: v2::FetchProblemsRequest,
    ) -> Result<v2::FetchProblemsResponse, JobError> {
        Ok(self.chunk(request.farm, request.chunk).await?.2)
    }

    /// Checks a worker's answers against their problems, and stores them.
    pub(crate) async fn save_answers(&self, request: v2::SaveAnswersRequest) -> Result<(), JobError> {
        let (id, numbers, page) = self.chunk(request.farm, request.chunk).await?;
        let check = move || {
            let problem =
                |number: &u32| page.problems.get(u64::from(*number).checked_sub(numbers.start)? as usize);
            let problems: Option<Vec<_>> = request.numbers.iter().map(problem).collect();
            let problems = problems
                .filter(|all| all.len() == request.answers.len())
                .ok_or(Invalid::Field("the numbers"))?;
            request
                .answers
                .iter()
                .zip(problems)
                .try_for_each(|(answer, problem)| answer.check(&problem.unpack()))?;
            Ok::<_, Invalid>(request)
        };
        let request = task::spawn_blocking(check).await.map_err(|_| JobError::ShuttingDown)??;
        self.with_store(move |coordinator, store| {
            let batch = coordinator.batch_of(request.farm, request.chunk);
            let (_, store) = batch.zip(store).ok_or(JobError::UnknownInstance)?;
            store.put(id, request.numbers.iter().map(|&number| number.into()).zip(&request.answers))?;
            let saved = request.numbers.iter().map(|&number| number.into()..u64::from(number) + 1);
            coordinator.change_batch(id, |batch| batch.saved.extend(saved));
            Ok(())
        })
        .await
    }
}

/// The earliest revision that a worker must have to answer all these problems rightly.
fn revision_for(problems: &[v1::Problem], options: &Options) -> u32 {
    let revision = |problem: &v1::Problem| {
        let instance = problem.unpack().ok()?;
        Some(options.plan(&instance).ok()?.0.oldest_revision(&instance))
    };
    problems.iter().filter_map(revision).max().unwrap_or(0)
}

/// The task numbers of some problems. A client counts their positions from 0, and tasks are numbered from 1.
fn numbers(positions: Range<u32>) -> Range<u64> {
    u64::from(positions.start) + 1..u64::from(positions.end) + 1
}

/// Reads the problems with these task numbers, up to `PAGE_PROBLEMS` and `PAGE_BYTES`. A problem that is missing from
/// the store comes back as one that holds only an error.
fn problems_from(store: &Store, id: JobId, numbers: Range<u64>) -> Result<Vec<v1::Problem>, JobError> {
    let problems =
        store.entries(id, numbers.start..numbers.end.min(numbers.start + PAGE_PROBLEMS), PAGE_BYTES)?;
    Ok(problems
        .into_iter()
        .map(|problem| problem.unwrap_or_else(|| Entry::failed("it is lost from the store")))
        .collect())
}

/// Reads the answers from position `first` on with their problems, up to `PAGE_PROBLEMS` and `PAGE_BYTES`. It stops at
/// the first missing answer, unless the job has ended: then an error takes that answer's place.
fn answers_from(store: &Store, job: v1::Job, first: u32) -> Result<v1::GetAnswersResponse, JobError> {
    let end = job.restart_budget.min(first.saturating_add(PAGE_PROBLEMS as u32)).max(first);
    let missing = job.has_ended().then(|| match job.stop_reason() {
        v1::StopReason::Completed => "it kept crashing its workers, which may lack the memory",
        _ => "the job was ended before it was solved",
    });
    let (id, numbers) = (JobId(job.id), numbers(first..end));
    let answers = store.entries(id, numbers.clone(), PAGE_BYTES)?.into_iter();
    let mut answers: Vec<v1::Answer> =
        answers.map_while(|answer| answer.or(missing.map(Entry::failed))).collect();
    let problems = problems_from(store, id, numbers.start..numbers.start + answers.len() as u64)?;
    answers.truncate(problems.len());
    Ok(v1::GetAnswersResponse { job: Some(job), answers, problems })
}
