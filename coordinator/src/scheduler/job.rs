//! A running job: its record, and who is working on which part.

use std::{
    collections::{BTreeMap, VecDeque},
    ops::Range,
    sync::Arc,
    time::Duration,
};

use rangemap::{RangeMap, RangeSet};
use tspfarm_core::{
    Instance,
    internal::{Handout, Stage, Subject, Task},
};
use tspfarm_proto::{
    internal::v1,
    pieces::{Digest, Packed},
    work::Part,
};

use super::{Time, WorkerId};
use crate::record::Record;

/// A job's rate of restarts is measured over this many patrols.
const SAMPLES: usize = 40;

/// A job's record, and who holds which of its tasks. Its size grows with the workers, never with the tasks.
pub(super) struct Job {
    pub(super) record: Record,
    /// The earliest revision that a worker must have to run this job. `Scheduler::raise_revision` keeps it current.
    pub(super) revision: u32,
    /// Whether the record differs from the one last taken for the store.
    pub(super) changed: bool,
    /// When this coordinator took the job on.
    pub(super) admitted: Time,
    /// The time at which `record.elapsed` was last brought up to date.
    since: Time,
    /// The numbers of the current round's tasks, as last read from the record.
    pub(super) numbers: Range<u64>,
    /// How the round's tasks may be handed out: in ranges, one by one, or as a finish.
    pub(super) handout: Handout,
    /// The task numbers that are neither done nor leased. The finish is never among them.
    pub(super) pending: RangeSet<u64>,
    /// The parts of the job that workers hold, each with its lease.
    pub(super) leases: BTreeMap<Part, Lease>,
    /// How many spare copies of the job's chunks are running: the holders of each lease beyond its first.
    pub(super) copies: usize,
    /// The tasks that workers died on, and that wait to be tried again. The finish is number 0.
    pub(super) suspects: RangeMap<u64, Suspect>,
    /// The last checkpoint of each long task, by task number.
    pub(super) checkpoints: BTreeMap<u64, Arc<Vec<u8>>>,
    /// The hash and the instance of each region of this round that has been handed out, for workers to fetch.
    pub(super) regions: BTreeMap<usize, (Digest, Arc<Instance>)>,
    /// Whether some worker has survived this job's tasks for a while, which shows that they do not always crash.
    pub(super) is_survivable: bool,
    /// When a round that was cut short stops waiting for its workers' last reports. It is `None` in a normal round.
    pub(super) draining: Option<Time>,
    /// How many worker threads the job's leases can keep busy.
    pub(super) threads: u64,
    /// The thread time that the job has had, for fair shares. A new job starts level with the least served one.
    pub(super) served: Duration,
    /// The total time that the job's reported tasks took, from which `pace` works out the mean.
    pub(super) time_taken: Duration,
    /// How many tasks `time_taken` covers.
    pub(super) tasks_timed: u64,
    /// The time and the count of completed restarts at each of the latest patrols, for the job's rate.
    samples: VecDeque<(Time, u64)>,
}

/// The evidence that some tasks kill the workers that run them. The module `suspects` explains its use.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Suspect {
    /// Points against these tasks, added whenever a worker dies or fails on them. Enough of them fail the job.
    pub(super) strikes: u32,
    /// The most of these tasks that a worker is given at a time.
    pub(super) piece: u64,
    /// The longest that a worker had held these tasks when it died.
    pub(super) survival: Duration,
    /// How many of the strikes are for reported failures, which no progress excuses.
    pub(super) lasting: u32,
}

impl Suspect {
    pub(super) const CLEAR: Self = Self { strikes: 0, piece: u64::MAX, survival: Duration::ZERO, lasting: 0 };
}

/// The hold of one or more workers on a chunk, from when it is given out until it is reported or taken back.
pub(super) struct Lease {
    /// The workers that hold the chunk: more than one if it is overdue and being repeated.
    pub(super) holders: Vec<WorkerId>,
    /// When the latest holder got the chunk.
    pub(super) since: Time,
    pub(super) suspect: Suspect,
    /// Whether the chunk has saved a new checkpoint since it was given out.
    pub(super) has_progressed: bool,
    /// Whether a reconnecting worker brought the chunk with it, and so has run it for longer than we know.
    pub(super) is_reclaimed: bool,
}

impl Job {
    pub(super) fn new(now: Time, record: Record, served: Duration) -> Self {
        let mut job = Self {
            revision: record.job.revision(),
            changed: false,
            admitted: now,
            since: now,
            numbers: 0..0,
            handout: Handout::InRanges,
            pending: RangeSet::new(),
            checkpoints: BTreeMap::new(),
            regions: BTreeMap::new(),
            leases: BTreeMap::new(),
            copies: 0,
            suspects: RangeMap::new(),
            is_survivable: record.job.standing().completed > 0,
            draining: None,
            threads: 0,
            served,
            time_taken: Duration::ZERO,
            tasks_timed: 0,
            samples: [(now, record.job.standing().completed)].into(),
            record,
        };
        job.open_round();
        job
    }

    /// Resets the per-round state for the record's current round, in which no task is leased yet.
    pub(super) fn open_round(&mut self) {
        let (job, round) = (&self.record.job, self.record.job.round());
        self.pending =
            job.done().gaps(&round.numbers).filter(|_| job.standing().stage == Stage::Restarts).collect();
        (self.numbers, self.handout) = (round.numbers, round.handout);
        (self.suspects, self.checkpoints, self.regions) = Default::default();
        // Each such task has its own input, so the last round's times say little about this one's.
        if self.handout == Handout::OneByOne {
            (self.time_taken, self.tasks_timed) = Default::default();
        }
    }

    /// The hash by which workers ask for a task's instance.
    pub(super) fn digest(&mut self, subject: &Subject) -> Digest {
        let hashed = || (Packed::of(&subject.instance).digest(), subject.instance.clone());
        subject
            .region
            .map_or(self.record.digest, |region| self.regions.entry(region).or_insert_with(hashed).0)
    }

    /// The input that a worker needs to run this part of the job. It is `None` if the part is malformed or outdated.
    pub(super) fn task(&self, part: Part) -> Option<Task> {
        let is_malformed = self.handout == Handout::OneByOne && part.numbers().count() != 1;
        self.record.job.task(part.numbers().start).filter(|_| !is_malformed)
    }

    pub(super) fn elapsed(&self, now: Time) -> Duration {
        self.record.elapsed
            + if self.record.has_ended() { Duration::ZERO } else { now.saturating_sub(self.since) }
    }

    /// Brings `record.elapsed` up to date.
    pub(super) fn note_time(&mut self, now: Time) {
        (self.record.elapsed, self.since) = (self.elapsed(now), now);
    }

    pub(super) fn take_snapshot(&mut self, now: Time) -> Record {
        self.changed = false;
        self.note_time(now);
        self.record.clone()
    }

    /// How many threads work together on one of this job's tasks, on a worker that has `threads` in all.
    pub(super) fn team(&self, threads: u32) -> u32 {
        self.record.job.threads_per_task(threads)
    }

    /// The mean time of the job's reported tasks, for sizing chunks and spotting overdue ones. `None` before any.
    pub(super) fn pace(&self) -> Option<Duration> {
        (self.tasks_timed > 0).then(|| self.time_taken.div_f64(self.tasks_timed as f64))
    }

    /// How many of this round's numbered tasks are not done.
    pub(super) fn tasks_left(&self) -> u64 {
        let left = self.record.job.done().gaps(&self.numbers).map(|open| open.end - open.start).sum();
        if self.record.job.standing().stage == Stage::Restarts { left } else { 0 }
    }

    /// Estimates the thread seconds that the job can still use, at least 1, for autoscaling. Until a restart has been
    /// timed, each counts as a second, or as long as the job has been running if that is longer.
    ///
    /// Under a time limit it is at most what the job's threads can do in the time left.
    pub(super) fn seconds_of_work(&self, now: Time, farm_threads: u64) -> f64 {
        let running = if self.leases.is_empty() { Duration::ZERO } else { self.record.elapsed };
        let pace = self.pace().unwrap_or(running.max(Duration::from_secs(1)));
        let (work, job) = (pace.as_secs_f64() * self.tasks_left() as f64, &self.record.job);
        let Some(limit) = job.time_limit() else { return work.max(1.0) };
        let most = limit.saturating_sub(self.elapsed(now)).as_secs_f64()
            * self.threads.min(farm_threads).max(1) as f64;
        // With no budget, an elastic job makes work for all the time that it has.
        let is_open_ended = job.is_elastic() && self.record.options.restarts.is_none();
        if is_open_ended { most } else { most.min(work) }.max(1.0)
    }

    /// The `Part` under which the job's finish is leased and reported. It is `None` unless this round is the finish.
    pub(super) fn finish(&self) -> Option<Part> {
        if let Handout::Finish(input) = self.handout { Some(Part::Finish(input)) } else { None }
    }

    /// Whether the job is in this stage, and its round has not been cut short.
    pub(super) fn is_in(&self, stage: Stage) -> bool {
        self.record.job.standing().stage == stage && self.draining.is_none()
    }

    /// When the current round's time is up.
    pub(super) fn deadline(&self) -> Option<Time> {
        Some((self.since + self.record.job.deadline(self.pace())?).saturating_sub(self.record.elapsed))
    }

    pub(super) fn next_timer(&self) -> Option<Time> {
        self.draining.or_else(|| self.deadline()).filter(|_| !self.record.has_ended())
    }

    /// Updates the job's elapsed time, and records its count of restarts for the rate. Patrols call this.
    pub(super) fn sample(&mut self, now: Time) {
        if self.record.has_ended() {
            return;
        }
        self.note_time(now);
        self.record.job.refresh(self.record.elapsed, false);
        // The time used must survive a crash even if nothing else has happened.
        self.changed |= self.record.job.time_limit().is_some();
        if self.leases.is_empty() {
            self.samples.clear();
        } else if self.samples.len() == SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back((now, self.record.job.standing().completed));
    }

    pub(super) fn status(&self, now: Time) -> v1::Job {
        let status = v1::Job { seconds: self.elapsed(now).as_secs_f64(), ..self.record.status() };
        if self.record.has_ended() {
            return status;
        }
        let (then, before) = self.samples.front().copied().unwrap_or_default();
        let mut rate =
            (u64::from(status.restarts) - before) as f64 / now.saturating_sub(then).as_secs_f64().max(1e-3);
        if let Some(pace) = self.pace().filter(|&pace| pace > Duration::from_secs(1)) {
            // Long restarts end too seldom to be counted, so estimate from the leases, which are all running.
            rate = self.leases.len() as f64 / pace.as_secs_f64();
        }
        if self.handout == Handout::OneByOne {
            // Such rounds have no steady rate.
            rate = 0.0;
        }
        let by_restarts = f64::from(status.restart_budget - status.restarts) / rate;
        let by_limit =
            self.record.job.time_limit().map(|limit| limit.saturating_sub(self.elapsed(now)).as_secs_f64());
        let by_restarts = (by_restarts.is_finite() && self.record.job.standing().stage == Stage::Restarts)
            .then_some(by_restarts);
        v1::Job {
            restarts_per_second: rate,
            seconds_left: by_restarts.into_iter().chain(by_limit).reduce(f64::min),
            ..status
        }
    }
}
