//! Who computes what: a state machine with no I/O and no clock of its own.
//!
//! Events come in through the methods here, each with the time, and [`Action`]s go out through
//! [`Scheduler::poll_action`]. So the simulation can drive it through thousands of workers and faults.
//!
//! It sees every job as a [`Machine`], and knows no kind of job or of task.
//!
//! - [`job`], [`chunk_id`] and [`worker`] are the state, and [`jobs`] indexes it.
//! - [`dispatch`] decides which worker gets which chunk, and how large.
//! - [`reports`] takes what workers say, and counts each task once.
//! - [`faults`] takes work back from lost, silent and slow workers, and [`checkpoints`] keep what they had done.
//! - [`suspects`] tells a task that kills its workers from workers that are being killed.
//! - [`rounds`] ends a job's rounds when they are due.
//!
//! [`Machine`]: tspfarm_core::internal::Machine

mod checkpoints;
mod chunk_id;
mod dispatch;
mod faults;
mod job;
mod jobs;
mod reports;
mod rounds;
#[cfg(test)]
pub(crate) mod simulation;
mod suspects;
#[cfg(test)]
mod tests;
mod worker;

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
    time::Duration,
};

use tspfarm_core::{Instance, StopReason, internal};
use tspfarm_proto::{
    internal::v1,
    pieces::Digest,
    v2::{self, work_request::Message as Request, work_response::Message as Response},
    work::Part,
};

pub(crate) use self::{chunk_id::ChunkId, jobs::Totals};
use self::{
    faults::Blame,
    job::Job,
    jobs::{Jobs, Key},
    worker::Worker,
};
use crate::record::{JobId, Record};

/// Time since the coordinator started.
pub(crate) type Time = Duration;

/// How often the scheduler patrols: it looks for silent workers and stragglers, and samples the jobs' progress.
const PATROL_INTERVAL: Duration = Duration::from_millis(250);
/// Each patrol updates all jobs that have workers, and this many more in rotation, so a long queue cannot slow it.
const PATROLLED_JOBS: usize = 32;

/// The id of a worker's connection. A worker that reconnects gets a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct WorkerId(pub(crate) u64);

/// What the scheduler asks its owner to do.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Action {
    /// Send a worker this message.
    Send(WorkerId, Response),
    /// Close the connection. The scheduler has forgotten the worker already.
    Drop(WorkerId, Dropped),
    /// The job has entered another state, which should reach the disk and its watchers soon.
    Changed(JobId),
}

/// Why a worker was dropped.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Dropped {
    /// The worker was silent for longer than its lease, and may come back.
    Silent,
    /// The worker sent a false or malformed message. The string says what was wrong.
    Faulty(String),
}

/// Totals since the coordinator started, for the metrics.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub(crate) chunks: u64,
    pub(crate) restarts: u64,
    pub(crate) tries: u64,
    pub(crate) lost_leases: u64,
    pub(crate) rejected_reports: u64,
}

/// The work that is waiting and the workers that are there to do it, for the metrics.
pub(crate) struct Load {
    pub(crate) jobs: usize,
    pub(crate) restarts: u64,
    pub(crate) seconds: f64,
    pub(crate) workers: usize,
    pub(crate) idle_workers: usize,
    pub(crate) threads: u64,
}

/// The state machine that leases the tasks of all jobs to the connected workers, and takes in their results.
pub(crate) struct Scheduler {
    /// The farm's id, which tells its jobs from another store's. A returning worker's chunks count only if it matches.
    farm: u64,
    /// How long a worker may be silent before it is dropped.
    lease: Duration,
    jobs: Jobs,
    workers: BTreeMap<WorkerId, Worker>,
    /// The workers with a thread to spare.
    idle: BTreeSet<WorkerId>,
    /// The threads of all workers.
    threads: u64,
    /// The threads of all workers, by class of worker. A class that has none is left out.
    threads_by_class: BTreeMap<worker::Class, u64>,
    last_worker: u64,
    next_patrol: Time,
    /// The next patrol visits the jobs from this one on.
    next_patrolled: JobId,
    actions: VecDeque<Action>,
    counters: Counters,
}

impl Scheduler {
    /// A scheduler with no jobs, for the farm with this id. A worker that is silent for `lease` is dropped.
    pub(crate) fn new(farm: u64, lease: Duration) -> Self {
        Self {
            farm,
            lease,
            jobs: Jobs::default(),
            workers: BTreeMap::new(),
            idle: BTreeSet::new(),
            threads: 0,
            threads_by_class: BTreeMap::new(),
            last_worker: 0,
            next_patrol: Time::ZERO,
            next_patrolled: JobId::default(),
            actions: VecDeque::new(),
            counters: Counters::default(),
        }
    }

    pub(crate) fn poll_action(&mut self) -> Option<Action> {
        self.actions.pop_front()
    }

    /// Takes on a job: a new one, an extended one, or one from the store.
    pub(crate) fn job_admitted(&mut self, now: Time, record: Record) {
        let id = record.id;
        self.jobs.insert(Job::new(now, record, self.jobs.least_served()));
        self.raise_revision(id);
        self.advance(now, id);
        self.recall_spare_copies();
        self.dispatch(now);
        self.share_out(now);
    }

    /// Handles a user's request to stop a job: cuts its current round short, and lets its finish run.
    pub(crate) fn job_stopped(&mut self, now: Time, id: JobId) {
        self.wind_down(now, id, StopReason::Stopped);
        self.dispatch(now);
    }

    pub(crate) fn job_cancelled(&mut self, now: Time, id: JobId) {
        self.wind_down(now, id, StopReason::Cancelled);
        self.dispatch(now);
    }

    /// Lets the caller change a job, as when a batch grows, and then acts on what follows from that.
    pub(crate) fn job_changed(&mut self, now: Time, id: JobId, change: impl FnOnce(&mut internal::Job)) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        change(&mut job.record.job);
        job.changed = true;
        let numbers = job.numbers.clone();
        self.raise_revision(id);
        self.advance(now, id);
        if self.jobs[&id].numbers != numbers {
            self.recall_spare_copies();
            self.dispatch(now);
        }
    }

    /// The job and the part that a worker names, if the job is of this `farm`, is running, and has reached that part.
    pub(crate) fn running(&self, farm: u64, chunk: Option<v2::ChunkId>) -> Option<(&Record, Part)> {
        let ChunkId { job, part } = ChunkId::try_from(chunk).ok().filter(|_| farm == self.farm)?;
        let job = self.jobs.get(&job).filter(|job| !job.record.has_ended())?;
        (part.numbers().end <= job.numbers.end).then_some((&job.record, part))
    }

    /// Forgets an ended job.
    pub(crate) fn job_retired(&mut self, id: JobId) {
        if self.jobs.get(&id).is_some_and(|job| job.record.has_ended()) {
            self.jobs.remove(id);
        }
    }

    /// The latest revision among the connected workers, or 0 if there are none.
    fn newest_revision(&self) -> u32 {
        self.threads_by_class.last_key_value().map_or(0, |(class, _)| class.revision)
    }

    pub(crate) fn worker_joined(&mut self, now: Time, hello: v2::Hello) -> WorkerId {
        self.last_worker += 1;
        let id = WorkerId(self.last_worker);
        let worker = Worker::new(now, &hello);
        let version = Some(v1::Version::speaking(worker.revision));
        let is_newest = worker.revision > self.newest_revision();
        self.threads += u64::from(worker.threads);
        *self.threads_by_class.entry(worker.class()).or_default() += u64::from(worker.threads);
        self.workers.insert(id, worker);
        self.idle.insert(id);
        if is_newest {
            let jobs: Vec<_> = self.jobs.starting_at(JobId::default()).map(|job| job.record.id).collect();
            jobs.into_iter().for_each(|job| self.raise_revision(job));
        }
        let lease_milliseconds = self.lease.as_millis().try_into().unwrap_or(u32::MAX);
        let welcome = v2::Welcome { version, farm: self.farm, lease_milliseconds };
        self.actions.push_back(Action::Send(id, Response::Welcome(welcome)));
        if hello.farm == self.farm {
            let claims = hello.held.into_iter().take(worker::MAX_CHUNKS);
            claims
                .filter_map(|chunk| ChunkId::try_from(Some(chunk)).ok())
                .for_each(|chunk| self.reclaim(now, id, chunk));
        }
        self.dispatch(now);
        self.feed(now, id);
        id
    }

    pub(crate) fn worker_said(&mut self, now: Time, id: WorkerId, message: Request) {
        let Some(worker) = self.workers.get_mut(&id) else { return };
        worker.heard = now;
        let (chunk, accepted) = match message {
            Request::Heartbeat(heartbeat) => return self.heartbeat(now, id, &heartbeat),
            Request::Goodbye(_) => {
                worker.leaving = true;
                self.idle.remove(&id);
                return;
            }
            Request::Progress(progress) => (progress.chunk, self.progress(now, id, progress)),
            Request::Report(report) => (report.chunk, self.report(now, id, report)),
            Request::Hello(_) => (None, Err(tspfarm_proto::Invalid::Field("a second hello"))),
        };
        if let Some(fault) = accepted.err().filter(|_| !self.excuse(id, chunk)) {
            self.counters.rejected_reports += 1;
            self.remove_worker(now, id, Blame::None);
            self.actions.push_back(Action::Drop(id, Dropped::Faulty(fault.to_string())));
        }
        self.dispatch(now);
        self.feed(now, id);
    }

    /// Notes a worker's sign of life, which counts as hearing from it although it carries no message.
    pub(crate) fn worker_stirred(&mut self, now: Time, id: WorkerId) {
        self.workers.entry(id).and_modify(|worker| worker.heard = now);
    }

    /// Removes a worker whose connection has ended. Unless it said goodbye, its chunks are suspected of crashing it.
    pub(crate) fn worker_lost(&mut self, now: Time, id: WorkerId) {
        let leaving = self.workers.get(&id).is_some_and(|worker| worker.leaving);
        self.remove_worker(now, id, if leaving { Blame::None } else { Blame::Death });
        self.dispatch(now);
    }

    /// When [`Self::timer_fired`] is next due.
    pub(crate) fn next_timer(&self) -> Time {
        self.jobs.due(self.next_patrol).next().and_then(Job::next_timer).unwrap_or(self.next_patrol)
    }

    pub(crate) fn timer_fired(&mut self, now: Time) {
        for id in self.jobs.due(now).map(|job| job.record.id).collect::<Vec<_>>() {
            self.advance(now, id);
        }
        if now < self.next_patrol {
            return self.dispatch(now);
        }
        self.next_patrol = now + PATROL_INTERVAL;
        let others = self.jobs.starting_at(self.next_patrolled).map(|job| job.record.id);
        let mut visited: BTreeSet<_> = others.take(PATROLLED_JOBS).collect();
        self.next_patrolled =
            visited.last().copied().filter(|_| visited.len() == PATROLLED_JOBS).unwrap_or_default();
        visited.extend(self.jobs.ids_with(Key::Leased));
        for id in visited {
            self.advance(now, id);
            self.jobs.get_mut(&id).into_iter().for_each(|job| job.sample(now));
        }
        self.drop_silent_workers(now);
        self.dispatch(now);
        self.share_out(now);
        self.repeat_stragglers(now);
    }

    /// Copies of the records that have changed since the last call, for saving.
    pub(crate) fn take_changed(&mut self, now: Time) -> Vec<Record> {
        let changed = self.jobs.ids_with(Key::Changed);
        changed.iter().filter_map(|id| Some(self.jobs.get_mut(id)?.take_snapshot(now))).collect()
    }

    /// Marks a job as changed after its save has failed, so that [`Self::take_changed`] gives it again.
    pub(crate) fn save_failed(&mut self, id: JobId) {
        self.jobs.get_mut(&id).into_iter().for_each(|job| job.changed = true);
    }

    pub(crate) fn record(&self, id: JobId) -> Option<&Record> {
        Some(&self.jobs.get(&id)?.record)
    }

    pub(crate) fn records(&self) -> impl DoubleEndedIterator<Item = &Record> {
        self.jobs.starting_at(JobId(0)).map(|job| &job.record)
    }

    pub(crate) fn totals(&self) -> Totals {
        self.jobs.totals()
    }

    pub(crate) fn instance(&self, digest: Digest) -> Option<Arc<Instance>> {
        self.jobs.with(Key::Instance(digest)).find_map(|job| Some(job.record.books()?.instance.clone()))
    }

    /// The instance of the region with this hash, for a worker to fetch, if it was handed out in a current round.
    pub(crate) fn region(&self, digest: Digest) -> Option<Arc<Instance>> {
        let mut regions = self.jobs.with(Key::Cut).flat_map(|job| job.regions.values());
        regions.find(|(known, _)| *known == digest).map(|(_, instance)| instance.clone())
    }

    /// Brings a job's best tour up to date with the tours that its regions have reported.
    pub(crate) fn refresh(&mut self, now: Time, id: JobId) {
        if let Some(job) = self.jobs.get_mut(&id) {
            let elapsed = job.elapsed(now);
            job.record.job.refresh(elapsed, true);
        }
    }

    pub(crate) fn status(&self, now: Time, id: JobId) -> Option<v1::Job> {
        let job = self.jobs.get(&id)?;
        let workers = self.workers.values().filter(|worker| worker.can_run(job)).count() as u32;
        Some(v1::Job { workers, ..job.status(now) })
    }

    pub(crate) fn workers(&self, now: Time) -> impl ExactSizeIterator<Item = v1::Worker> {
        self.workers.iter().map(move |(&id, worker)| worker.status(now, id))
    }

    pub(crate) fn load(&self, now: Time) -> Load {
        let unfinished = || self.jobs.starting_at(JobId(0)).filter(|job| !job.record.has_ended());
        Load {
            jobs: self.totals().jobs,
            restarts: unfinished().map(Job::tasks_left).sum(),
            seconds: unfinished().fold(0.0, |sum, job| sum + job.seconds_of_work(now, self.threads)),
            workers: self.workers.len(),
            idle_workers: self.idle.len(),
            threads: self.threads,
        }
    }

    pub(crate) fn counters(&self) -> Counters {
        self.counters
    }
}
