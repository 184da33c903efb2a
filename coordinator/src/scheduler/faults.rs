//! Workers that die, fall silent, lag or come back.
//!
//! A lease lasts as long as its worker's heartbeats do, however long the restart.

use std::{collections::BTreeSet, time::Duration};

use tspfarm_core::internal::Stage;
use tspfarm_proto::{
    v2::{self, work_response::Message as Response},
    work::Part,
};

use super::{
    Action, ChunkId, Dropped, Scheduler, Time, WorkerId,
    job::{Job, Suspect},
    jobs::Key,
    suspects::{Loss, YOUNG},
};

/// The most workers that may run one overdue chunk at the same time.
const COPIES: usize = 3;
/// The time that a finish or an untimed chunk is expected to take, for deciding when it is overdue.
const PATIENCE: Duration = Duration::from_secs(3);

/// Whether the chunks of a removed worker are suspected of having crashed it, and so get strikes (see `suspects`).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Blame {
    None,
    Death,
}

impl Scheduler {
    pub(super) fn remove_worker(&mut self, now: Time, id: WorkerId, blame: Blame) {
        let Some(worker) = self.workers.get(&id) else { return };
        let held = worker.held.clone();
        let only_job = held.iter().all(|other| other.chunk.job == held[0].chunk.job);
        let cause = format!("worker {} vanished", worker.name());
        self.counters.lost_leases += if worker.leaving { 0 } else { held.len() as u64 };
        self.acquit(now, id);
        for held in &held {
            match blame {
                Blame::None => self.release(id, held.chunk),
                Blame::Death => self.strike(now, id, held.chunk, Loss::Death, only_job.then_some(&cause)),
            }
        }
        if let Some(worker) = self.workers.remove(&id) {
            self.threads -= u64::from(worker.threads);
            *self.threads_by_class.entry(worker.class()).or_default() -= u64::from(worker.threads);
            self.threads_by_class.retain(|_, threads| *threads > 0);
        }
        self.idle.remove(&id);
        held.iter().for_each(|held| self.advance(now, held.chunk.job));
    }

    pub(super) fn drop_silent_workers(&mut self, now: Time) {
        let silent = self.workers.iter().filter(|(_, worker)| now.saturating_sub(worker.heard) > self.lease);
        for id in silent.map(|(&id, _)| id).collect::<Vec<_>>() {
            self.remove_worker(now, id, Blame::None);
            self.actions.push_back(Action::Drop(id, Dropped::Silent));
        }
    }

    /// Answers a heartbeat, and takes back any chunk that the worker should have received by now but does not list.
    pub(super) fn heartbeat(&mut self, now: Time, id: WorkerId, heartbeat: &v2::Heartbeat) {
        self.actions.push_back(Action::Send(id, Response::Heartbeat(v2::Heartbeat::default())));
        let claimed: BTreeSet<_> =
            heartbeat.held.iter().filter_map(|&chunk| ChunkId::try_from(Some(chunk)).ok()).collect();
        let Some(worker) = self.workers.get_mut(&id) else { return };
        let (mut forgotten, answered) = (Vec::new(), std::mem::replace(&mut worker.answered, now));
        for held in &worker.held {
            let age = now.saturating_sub(held.since);
            if age > self.lease && held.since < answered && !claimed.contains(&held.chunk) {
                forgotten.push(held.chunk);
            } else if age > YOUNG {
                self.jobs.get_mut(&held.chunk.job).into_iter().for_each(|job| job.is_survivable = true);
            }
        }
        for chunk in forgotten {
            self.counters.lost_leases += 1;
            self.release(id, chunk);
            self.advance(now, chunk.job);
        }
        self.dispatch(now);
    }

    /// Lets a returning worker keep a chunk that it has been running all along, if that is still wanted.
    pub(super) fn reclaim(&mut self, now: Time, id: WorkerId, chunk: ChunkId) {
        self.recall_fresh_copies(now, id, chunk);
        let is_wanted = |job: &Job| match chunk.part {
            Part::Finish(_) => job.is_in(Stage::Finish) && job.finish() == Some(chunk.part),
            Part::Numbered { .. } => {
                let is_pending = job.pending.gaps(&chunk.part.numbers()).next().is_none();
                job.is_in(Stage::Restarts)
                    && job.task(chunk.part).is_some()
                    && (is_pending || job.leases.contains_key(&chunk.part))
            }
        };
        if !self.job_for(id, chunk).is_some_and(|job| is_wanted(job)) {
            self.actions.push_back(Action::Send(id, Response::Halt(chunk.into())));
        } else if !self.workers[&id].holds(chunk) {
            self.lease(now, id, chunk, Suspect::CLEAR);
            let lease = self.jobs.get_mut(&chunk.job).and_then(|job| job.leases.get_mut(&chunk.part));
            lease.into_iter().for_each(|lease| lease.is_reclaimed = true);
        }
    }

    /// Takes a chunk back from the workers that a restarted coordinator has just given it to, because the worker that
    /// ran it all along has returned, and has a head start.
    fn recall_fresh_copies(&mut self, now: Time, id: WorkerId, chunk: ChunkId) {
        let window = self.lease;
        let Some(job) = self.job_for(id, chunk).filter(|job| now.saturating_sub(job.admitted) < window)
        else {
            return;
        };
        let numbers = chunk.part.numbers();
        let overlaps = |part: Part| match part {
            Part::Numbered { .. } => part.numbers().start < numbers.end && numbers.start < part.numbers().end,
            Part::Finish(_) => part == chunk.part,
        };
        if job.draining.is_some() || job.record.job.done().overlaps(&numbers) {
            return;
        }
        let fresh = job.leases.iter().filter(|&(&part, lease)| overlaps(part) && !lease.is_reclaimed);
        let copies = fresh.flat_map(|(&part, lease)| {
            lease.holders.iter().map(move |&holder| (holder, ChunkId { part, ..chunk }))
        });
        copies.collect::<Vec<_>>().into_iter().for_each(|(holder, copy)| self.recall(holder, copy));
    }

    /// Puts idle workers on chunks that are taking longer than they should. The first report wins.
    pub(super) fn repeat_stragglers(&mut self, now: Time) {
        if self.idle.is_empty() {
            return;
        }
        let mut overdue = Vec::new();
        for job in self.jobs.with(Key::Leased).filter(|job| job.draining.is_none() && job.pending.is_empty())
        {
            for (&part, lease) in job
                .leases
                .iter()
                .filter(|(_, lease)| lease.holders.len() < COPIES && lease.suspect.strikes == 0)
            {
                let threads = self.workers[&lease.holders[0]].threads;
                let side_by_side = threads / job.team(threads);
                let due = match (part, job.pace()) {
                    (Part::Numbered { count, .. }, Some(pace)) => {
                        pace.saturating_mul(count.div_ceil(side_by_side))
                    }
                    (_, pace) => PATIENCE.max(pace.unwrap_or_default()),
                };
                // A task with a checkpoint is long, and a copy would start behind it, so wait longer.
                let due = if job.checkpoints.contains_key(&part.numbers().start) {
                    due.max(PATIENCE) * 2
                } else {
                    due
                };
                if now.saturating_sub(lease.since)
                    > due.saturating_add(due / 2).saturating_add(super::PATROL_INTERVAL)
                {
                    overdue.push((lease.since, ChunkId { job: job.record.id, part }));
                }
            }
        }
        overdue.sort_unstable();
        for (_, chunk) in overdue {
            let is_free = |id: &&WorkerId| {
                !self.workers[*id].holds(chunk) && self.workers[*id].is_open_to(&self.jobs[&chunk.job])
            };
            // Among the first few idle workers, take the one that has been fastest at this job.
            let pace =
                |id: &&WorkerId| self.workers[*id].pace.get(&chunk.job).copied().unwrap_or(Duration::MAX);
            if let Some(&id) = self.idle.iter().filter(is_free).take(8).min_by_key(pace) {
                self.assign(now, id, chunk, Suspect::CLEAR);
            }
        }
    }

    /// Halts the extra copies of overdue chunks, to free their workers when new work has come.
    pub(super) fn recall_spare_copies(&mut self) {
        let mut spare = Vec::new();
        for Job { record, leases, .. } in self.jobs.with(Key::Repeated) {
            for (&part, lease) in leases {
                spare.extend(
                    lease.holders[1..].iter().map(|&holder| (holder, ChunkId { job: record.id, part })),
                );
            }
        }
        spare.into_iter().for_each(|(holder, chunk)| self.recall(holder, chunk));
    }
}
