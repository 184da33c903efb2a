//! A connected worker: what it holds, and how fast it has been.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use tspfarm_proto::{PROTOCOL, v1, v2, work::Part};

use super::{ChunkId, JobId, Time, WorkerId, job::Job};

/// A worker that claims more threads is taken to have this many.
const MAX_THREADS: u32 = 4096;
/// The most chunks that a returning worker may claim to hold.
pub(super) const MAX_CHUNKS: usize = 4 * MAX_THREADS as usize;

pub(super) struct Worker {
    name: String,
    kernel: String,
    release: String,
    /// The latest revision of the methods that the worker computes.
    pub(super) revision: u32,
    /// Whether the worker runs its chunks strictly one after another, so that a second job would only wait there.
    pub(super) is_serial: bool,
    /// Whether the worker runs each Improve and Merge task on one thread.
    has_no_teams: bool,
    pub(super) threads: u32,
    pub(super) joined: Time,
    pub(super) heard: Time,
    /// When its last heartbeat was answered. By its next heartbeat, it has read everything that was sent before then.
    pub(super) answered: Time,
    /// Whether the worker has said goodbye, and so gets no new work.
    pub(super) leaving: bool,
    pub(super) held: Vec<Held>,
    /// For each job, how long one task took in this worker's last report.
    pub(super) pace: BTreeMap<JobId, Duration>,
    /// The jobs on which this worker has reported a failure.
    pub(super) failed: BTreeSet<JobId>,
    pub(super) restarts: u64,
    pub(super) tries_per_second: f64,
}

/// A worker's revision and threads for one task. Threads are totalled by class, to tell jobs how many to plan for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Class {
    pub(super) revision: u32,
    /// How many of the worker's threads can share one task.
    pub(super) team: u32,
}

/// A chunk that a worker holds, with the threads that it takes there and when the worker got it.
#[derive(Clone, Copy)]
pub(super) struct Held {
    pub(super) chunk: ChunkId,
    /// How many of the worker's threads this chunk can keep busy.
    pub(super) threads: u32,
    pub(super) since: Time,
    /// Whether the chunk is on trial. It may crash the worker, which is therefore kept from other jobs.
    pub(super) isolated: bool,
}

impl Worker {
    pub(super) fn new(now: Time, hello: &v2::Hello) -> Self {
        let short = |text: &str| text.chars().filter(|c| !c.is_control()).take(100).collect();
        Self {
            name: short(&hello.name),
            kernel: short(&hello.kernel),
            release: short(hello.version.as_ref().map_or("", |version| &version.release)),
            is_serial: hello.is_serial,
            has_no_teams: hello.has_no_teams,
            revision: hello.version.as_ref().map_or(PROTOCOL, |version| version.protocol),
            threads: hello.threads.clamp(1, MAX_THREADS),
            joined: now,
            heard: now,
            answered: now,
            leaving: false,
            held: Vec::new(),
            pace: BTreeMap::new(),
            failed: BTreeSet::new(),
            restarts: 0,
            tries_per_second: 0.0,
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn class(&self) -> Class {
        Class { revision: self.revision, team: if self.has_no_teams { 1 } else { self.threads } }
    }

    pub(super) fn forget(&mut self, job: JobId) {
        self.pace.remove(&job);
        self.failed.remove(&job);
    }

    /// The threads that all the worker's chunks can keep busy. That may be more than it has.
    pub(super) fn load(&self) -> u32 {
        self.held.iter().map(|held| held.threads).sum()
    }

    pub(super) fn load_of(&self, job: JobId) -> u32 {
        self.held.iter().filter(|held| held.chunk.job == job).map(|held| held.threads).sum()
    }

    pub(super) fn is_idle(&self) -> bool {
        !self.leaving && self.load() < self.threads
    }

    pub(super) fn holds(&self, chunk: ChunkId) -> bool {
        self.held.iter().any(|held| held.chunk == chunk)
    }

    /// The threads that the worker's finishes can keep busy.
    pub(super) fn load_of_finishes(&self) -> u32 {
        self.held
            .iter()
            .filter(|held| matches!(held.chunk.part, Part::Finish(_)))
            .map(|held| held.threads)
            .sum()
    }

    /// The job whose chunk is on trial on this worker, if any. The worker gets no other job's work meanwhile.
    pub(super) fn only_job(&self) -> Option<JobId> {
        self.held.iter().find(|held| held.isolated).map(|held| held.chunk.job)
    }

    /// Whether the worker may be given work of this job: it can run it, is not leaving, and holds no other job's trial.
    pub(super) fn is_open_to(&self, job: &Job) -> bool {
        let is_free = self.only_job().is_none_or(|only| only == job.record.id);
        !self.leaving && is_free && self.can_run(job)
    }

    /// Whether the worker's revision is recent enough to compute this job's tasks as the job's other workers do.
    pub(super) fn can_run(&self, job: &Job) -> bool {
        self.revision >= job.revision
    }

    pub(super) fn status(&self, now: Time, id: WorkerId) -> v1::Worker {
        let mut jobs: Vec<u64> = self.held.iter().map(|held| held.chunk.job.0).collect();
        jobs.sort_unstable();
        jobs.dedup();
        v1::Worker {
            id: id.0,
            name: self.name.clone(),
            threads: self.threads,
            kernel: self.kernel.clone(),
            release: self.release.clone(),
            jobs,
            restarts: self.restarts,
            tries_per_second: self.tries_per_second,
            connected_seconds: now.saturating_sub(self.joined).as_secs_f64(),
        }
    }
}
