//! The calls with which clients read, watch, list, stop, extend and delete jobs, and the look-up of instances for
//! download. An id of 0 means the latest job.

use std::{sync::Arc, time::Duration};

use tokio::{
    sync::mpsc,
    time::{self, Instant},
};
use tokio_stream::{Stream, wrappers::ReceiverStream};
use tspfarm_core::{Instance, Method, Options, StopReason, internal::Books};
use tspfarm_proto::{
    internal::v1,
    pieces::{Digest, Packed},
};

use super::{Coordinator, JobError, lock};
use crate::{
    record::{JobId, Record},
    scheduler::{Scheduler, Time},
    store::Store,
};

/// The time between two status updates to a watcher of a running job.
const WATCH_INTERVAL: Duration = Duration::from_millis(200);
/// An instance of up to this many cities is serialised anew for a download, which is quicker than waiting for the
/// store.
const SMALL_CITIES: usize = 300;

impl Coordinator {
    /// A job's current status. If the job has just ended, it is saved first, so that a crash cannot undo an end that a
    /// client has seen. The status is returned even if that save fails.
    #[doc(hidden)]
    pub async fn status(&self, id: u64) -> Result<v1::Job, JobError> {
        if let Some(job) =
            self.look(|scheduler, now| scheduler.status(now, JobId(id))).filter(|job| !job.has_ended())
        {
            return Ok(job);
        }
        self.with_store(move |coordinator, mut store| {
            let id = coordinator.resolve(store.as_deref_mut(), id)?;
            coordinator.status_of(store, id)
        })
        .await
    }

    /// A job's status, from the scheduler or else the store. If the job has just ended, it is saved first.
    pub(super) fn status_of(&self, mut store: Option<&mut Store>, id: JobId) -> Result<v1::Job, JobError> {
        let live = self.look(|scheduler, now| scheduler.status(now, id));
        if live.as_ref().is_some_and(v1::Job::has_ended) {
            // A failure to save is logged, and the caller should get the result anyway.
            _ = self.save_changes(store.as_deref_mut());
        }
        match (live, store) {
            (Some(job), _) => Ok(job),
            (None, Some(store)) => store.status(id)?.ok_or(JobError::NotFound(id.0)),
            (None, None) => Err(JobError::NotFound(id.0)),
        }
    }

    /// Turns a client's id into a job's, where 0 means the latest job.
    pub(super) fn resolve(&self, store: Option<&mut Store>, id: u64) -> Result<JobId, JobError> {
        match store {
            _ if id > 0 => Ok(JobId(id)),
            Some(store) => store.list(u64::MAX, 1)?.first().map(|job| JobId(job.id)).ok_or(JobError::NoJobs),
            None => self
                .look(|scheduler, _| scheduler.records().next_back().map(|job| job.id))
                .ok_or(JobError::NoJobs),
        }
    }

    /// A copy of a job's record, from the scheduler or else the store.
    fn record_of(&self, store: Option<&mut Store>, id: JobId) -> Result<Record, JobError> {
        match (self.look(|scheduler, _| scheduler.record(id).cloned()), store) {
            (Some(record), _) => Some(record),
            (None, Some(store)) => store.load(id, |digest| self.instance(digest))?,
            (None, None) => None,
        }
        .ok_or(JobError::NotFound(id.0))
    }

    /// A stream of a job's status: at once, then a few times a second, and a last time when it has ended.
    #[doc(hidden)]
    pub fn watch_job(
        &self,
        mut id: u64,
    ) -> impl Stream<Item = Result<v1::Job, JobError>> + Send + Unpin + use<> {
        let (sender, receiver) = mpsc::channel(1);
        let (coordinator, mut changes) = (self.clone(), self.0.changes.subscribe());
        tokio::spawn(async move {
            // Wait for room before reading the status, so that a slow reader gets fresh ones and costs nothing.
            while let Ok(room) = sender.reserve().await {
                let (next, job) = (Instant::now() + WATCH_INTERVAL, coordinator.status(id).await);
                let running = job.as_ref().ok().filter(|job| !job.has_ended()).map(|job| job.id);
                room.send(job);
                let Some(running) = running else { return };
                id = running;
                let is_running = |scheduler: &Scheduler, _| {
                    scheduler.record(JobId(id)).is_some_and(|record| !record.has_ended())
                };
                while coordinator.look(is_running) && time::timeout_at(next, changes.changed()).await.is_ok()
                {
                }
            }
        });
        ReceiverStream::new(receiver)
    }

    /// A job's status, its instance, and the cities of its best tour in order. The list is empty if that tour is no
    /// answer, as when it uses a forbidden edge.
    #[doc(hidden)]
    pub async fn best_tour(&self, id: u64) -> Result<(v1::Job, Arc<Instance>, Vec<u32>), JobError> {
        self.with_store(move |coordinator, mut store| {
            let id = coordinator.resolve(store.as_deref_mut(), id)?;
            coordinator.apply(|state, now| state.scheduler.refresh(now, id));
            let live = coordinator.status_of(store.as_deref_mut(), id)?;
            // Take the figures and the tour from one copy of the record, so that they agree.
            let record = coordinator.record_of(store, id)?;
            let Books { instance, state, .. } = record.books().ok_or(JobError::Batch(id.0))?;
            let v1::Job { seconds, seconds_left, restarts_per_second, workers, .. } = live;
            let is_allowed = state.shortest().is_answer(instance);
            let route = if is_allowed { state.shortest().route(instance) } else { Vec::new() };
            let length = is_allowed.then(|| instance.length_of(&route));
            let job =
                v1::Job { seconds, seconds_left, restarts_per_second, workers, length, ..record.status() };
            Ok((job, instance.clone(), route))
        })
        .await
    }

    /// Lists up to `count` jobs with ids below `before`, newest first. A `before` of 0 starts at the newest job. To
    /// keep the list small, each status lacks its history and its statistics of lengths.
    pub(crate) async fn jobs(&self, before: u64, count: u32) -> Result<Vec<v1::Job>, JobError> {
        let last = before.wrapping_sub(1);
        self.with_store(move |coordinator, store| {
            let stored = store.map(|store| store.list(last, count)).transpose()?;
            let brief = |job| v1::Job {
                history: Vec::new(),
                distribution: Vec::new(),
                expected_best: Vec::new(),
                ..job
            };
            let live = |id| coordinator.look(|scheduler, now| scheduler.status(now, id));
            let in_memory = |scheduler: &Scheduler, _| {
                scheduler.records().rev().map(|job| job.id).filter(|id| id.0 <= last).collect()
            };
            Ok(match stored {
                Some(jobs) => jobs.into_iter().map(|job| brief(live(JobId(job.id)).unwrap_or(job))).collect(),
                None => Vec::into_iter(coordinator.look(in_memory))
                    .take(count as usize)
                    .filter_map(live)
                    .map(brief)
                    .collect(),
            })
        })
        .await
    }

    /// Ends a job's restarts, and lets its finish run.
    pub(crate) async fn stop(&self, id: u64) -> Result<v1::Job, JobError> {
        self.command(id, Scheduler::job_stopped).await
    }

    /// Ends a job, and returns once it has ended.
    pub(crate) async fn cancel(&self, id: u64) -> Result<v1::Job, JobError> {
        let mut changes = self.0.changes.subscribe();
        let mut job = self.command(id, Scheduler::job_cancelled).await?;
        while !job.has_ended() {
            _ = time::timeout(WATCH_INTERVAL, changes.changed()).await;
            job = self.status(job.id).await?;
        }
        Ok(job)
    }

    /// Gives the scheduler an event for a job, saves the outcome, and returns the job's status.
    async fn command(&self, id: u64, event: fn(&mut Scheduler, Time, JobId)) -> Result<v1::Job, JobError> {
        self.with_store(move |coordinator, mut store| {
            let id = coordinator.resolve(store.as_deref_mut(), id)?;
            coordinator.apply(|state, now| event(&mut state.scheduler, now, id));
            // The command holds in memory even if the disk is full.
            _ = coordinator.save_changes(store.as_deref_mut());
            coordinator.status_of(store, id)
        })
        .await
    }

    /// Gives a job a budget of `asked` restarts and a time limit of `seconds`, both counted from the job's beginning.
    /// With no budget, only the time limits it. A job that has ended is reopened.
    pub(crate) async fn extend(
        &self,
        id: u64,
        asked: Option<u32>,
        seconds: Option<f64>,
    ) -> Result<v1::Job, JobError> {
        let time_limit =
            Options::try_from(&v1::JobOptions { time_limit_seconds: seconds, ..Default::default() })?
                .time_limit;
        self.with_store(move |coordinator, mut store| {
            let (id, restarts) = (coordinator.resolve(store.as_deref_mut(), id)?, asked.unwrap_or(u32::MAX));
            let mut record = coordinator.record_of(store.as_deref_mut(), id)?;
            let Books { plan, state, .. } = record.books().ok_or(JobError::Batch(id.0))?;
            let is_unchanged =
                state.budget == restarts && (time_limit.is_none() || record.job.time_limit() == time_limit);
            let is_repeat = is_unchanged
                && (!record.has_ended()
                    || time_limit.is_some()
                    || state.reason == Some(StopReason::Completed));
            match record.last_done() {
                _ if plan.method == Method::Exact => return Err(JobError::Exact(id.0)),
                _ if is_repeat => return coordinator.status_of(store, id),
                _ if time_limit.is_some_and(|limit| limit <= record.elapsed) => {
                    return Err(JobError::TimeSpent { id: id.0, seconds: record.elapsed.as_secs_f64() });
                }
                _ if time_limit.is_some() && !record.has_ended() && record.job.time_limit().is_none() => {
                    return Err(JobError::NoTimeLimit(id.0));
                }
                // A running job may be at work beyond its last completed restart.
                last if last > restarts || (last == restarts && !record.has_ended()) => {
                    return Err(JobError::BudgetTooLow { id: id.0, last, asked: restarts });
                }
                _ => {}
            }
            if !record.has_ended() {
                // More restarts may have been completed since the check.
                let budget = |record: &Record| asked.map(|it| it.max(record.last_done().saturating_add(1)));
                let extend = |record: &mut Record| record.extend(budget(record), time_limit);
                if coordinator.apply(|state, now| state.scheduler.job_extended(now, id, extend)) {
                    // As with a command, the new limits hold in memory even if the disk is full.
                    _ = coordinator.save_changes(store.as_deref_mut());
                    return coordinator.status_of(store, id);
                }
                // It has ended just now.
                record = coordinator.record_of(store.as_deref_mut(), id)?;
            }
            coordinator.make_room(&mut coordinator.look(|scheduler, _| scheduler.totals()), &record)?;
            record.extend(asked, time_limit);
            store
                .as_deref_mut()
                .map(|store| coordinator.write(store, &mut [], std::slice::from_ref(&record)))
                .transpose()?;
            coordinator.apply(|state, now| state.scheduler.job_admitted(now, record));
            coordinator.status_of(store, id)
        })
        .await
    }

    /// Removes an ended job, and returns its id.
    pub(crate) async fn delete(&self, id: u64) -> Result<u64, JobError> {
        self.with_store(move |coordinator, mut store| {
            let id = coordinator.resolve(store.as_deref_mut(), id)?;
            if !coordinator.status_of(store.as_deref_mut(), id)?.has_ended() {
                return Err(JobError::Running(id.0));
            }
            store.map(|store| store.delete(&[id])).transpose()?;
            lock(&coordinator.0.state).scheduler.job_retired(id);
            Ok(id.0)
        })
        .await
    }

    /// The instance with this hash, if it is the instance or a region of a job in the scheduler.
    pub fn instance(&self, digest: Digest) -> Option<Arc<Instance>> {
        self.look(|scheduler, _| scheduler.instance(digest).or_else(|| scheduler.region(digest)))
    }

    /// The serialised instance with this hash.
    pub(crate) async fn packed(&self, digest: Digest) -> Result<Packed, JobError> {
        if let Some(region) = self.look(|scheduler, _| scheduler.region(digest)) {
            return Ok(Packed::of(&region));
        }
        // Our own encoding serves only if its hash matches: a client in another language may encode differently.
        let pack = move |instance: Arc<Instance>| {
            Some(Packed::of(&instance)).filter(|packed| packed.digest() == digest)
        };
        if let Some(packed) =
            self.instance(digest).filter(|instance| instance.cities() <= SMALL_CITIES).and_then(pack)
        {
            return Ok(packed);
        }
        self.with_store(move |coordinator, store| {
            // Many workers ask at once, so they share one copy for as long as any is still reading it.
            let mut shared = lock(&coordinator.0.packed);
            if let Some(packed) = shared.iter().find(|packed| packed.digest() == digest) {
                return Ok(packed.clone());
            }
            // If the store cannot give a running job's instance, serialise the one in memory.
            let packed = match store.map(|store| store.instance(digest)).transpose().map(Option::flatten) {
                Ok(Some(packed)) => packed,
                missing => match coordinator.instance(digest).and_then(pack) {
                    Some(packed) => packed,
                    None => missing?.ok_or(JobError::UnknownInstance)?,
                },
            };
            shared.push(packed.clone());
            Ok(packed)
        })
        .await
    }
}
