//! Driving a job's [`Machine`]: when a round ends, and what that means for the workers.
//!
//! A round that is cut short first *drains*: its workers are halted, and their last reports get a moment to arrive.

use std::time::Duration;

use tspfarm_core::{
    StopReason,
    internal::{Capacity, Machine, Round},
};
use tspfarm_proto::v2::work_response::Message as Response;

use super::{Action, ChunkId, JobId, Scheduler, Time, WorkerId, job::Job};
use crate::record::Record;

/// How long a job that a user stops waits for its workers' last reports. Longer saves more work, but delays the user.
const STOP_GRACE: Duration = Duration::from_secs(2);
/// How long a cancelled job waits for its halted workers' last reports before it ends.
const CANCEL_GRACE: Duration = Duration::from_millis(500);
/// How long a job at its time limit waits for its workers' last reports. A hundredth of that limit is added.
const LIMIT_GRACE: Duration = Duration::from_millis(60);

impl Scheduler {
    /// Brings a job up to date: queues new tasks, ends its round if that is over, and cuts it short at its deadline.
    pub(super) fn advance(&mut self, now: Time, id: JobId) {
        let capacity = self.capacity_for(id);
        let Some(job) = self.jobs.get_mut(&id).filter(|job| !job.record.has_ended()) else { return };
        job.record.job.set_capacity(capacity);
        let machine = &job.record.job;
        // More threads, or more instances, may have added tasks.
        let known = std::mem::replace(&mut job.numbers.end, machine.round().numbers.end);
        job.pending.extend(Some(known..job.numbers.end).filter(|added| !added.is_empty()));
        let is_over =
            job.draining.map_or(machine.is_round_over(), |until| now >= until || job.leases.is_empty());
        if is_over || machine.goal().is_some() {
            self.transition(now, id, |machine, elapsed| machine.advance(elapsed));
            self.advance(now, id);
        } else if job.draining.is_none() && job.deadline().is_some_and(|deadline| now >= deadline) {
            self.wind_down(now, id, StopReason::TimeLimit);
        }
    }

    /// How many threads a job that makes its tasks to suit its threads (an *elastic* job) may plan for: an even share.
    pub(super) fn capacity_for(&self, id: JobId) -> Capacity {
        let Some(job) = self.jobs.get(&id).filter(|job| job.record.job.is_elastic()) else {
            return Capacity::of_machine(1);
        };
        let able = || self.threads_by_class.iter().filter(|(class, _)| class.revision >= job.revision);
        let threads =
            able().map(|(_, threads)| threads).sum::<u64>().div_ceil(self.jobs.totals().jobs.max(1) as u64);
        let team = able().map(|(class, _)| class.team).min().unwrap_or(1);
        Capacity { threads: threads.try_into().unwrap_or(u32::MAX), team }
    }

    /// Cuts the current round short: halts its workers, and starts to wait for their last reports.
    pub(super) fn wind_down(&mut self, now: Time, id: JobId, reason: StopReason) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        let machine = &mut job.record.job;
        if !machine.cut_short(reason) {
            return;
        }
        let grace = match reason {
            StopReason::Stopped => STOP_GRACE,
            StopReason::Cancelled => CANCEL_GRACE,
            _ => LIMIT_GRACE + machine.time_limit().unwrap_or_default() / 100,
        };
        let until = now + grace + machine.handover_time();
        job.changed = true;
        if job.draining.replace(job.draining.map_or(until, |earlier| earlier.min(until))).is_none() {
            let halts =
                job.holdings().map(|(holder, chunk)| Action::Send(holder, Response::Halt(chunk.into())));
            self.actions.extend(halts);
        }
        self.advance(now, id);
    }

    /// Applies `change` to a job. If that ends its round, it recalls the round's chunks and opens the next round.
    pub(super) fn transition(
        &mut self,
        now: Time,
        id: JobId,
        change: impl FnOnce(&mut dyn Machine, Duration),
    ) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        job.note_time(now);
        let stage = job.record.job.standing().stage;
        change(&mut *job.record.job, job.record.elapsed);
        let is_same_stage = job.record.job.standing().stage == stage;
        if is_same_stage && job.record.job.round().numbers == job.numbers {
            return;
        }
        self.recall_all(id);
        let Some(job) = self.jobs.get_mut(&id) else { return };
        (job.draining, job.changed) = (None, true);
        job.open_round();
        let record = &mut job.record;
        if let Some(StopReason::NoTourFound | StopReason::Impossible) = record.job.standing().reason {
            record.error = record.books().and_then(|books| books.flaw()).unwrap_or_default();
        }
        if record.has_ended() {
            self.workers.values_mut().for_each(|worker| worker.forget(id));
        }
        self.actions.extend((!is_same_stage).then_some(Action::Changed(id)));
    }

    /// Lets the caller give a running job other limits, and returns whether it was running. If only the budget has
    /// grown, its chunks run on. Otherwise they go out anew with the new limits, and go on from their checkpoints.
    pub(crate) fn job_extended(&mut self, now: Time, id: JobId, extend: impl FnOnce(&mut Record)) -> bool {
        let Some(job) = self.jobs.get_mut(&id).filter(|job| !job.record.has_ended()) else { return false };
        job.note_time(now);
        let limits = |record: &Record| (record.job.time_limit(), record.options.target);
        let before = limits(&job.record);
        extend(&mut job.record);
        let Round { numbers, handout } = job.record.job.round();
        let is_same_round = job.draining.take().is_none()
            && (handout, numbers.start) == (job.handout, job.numbers.start)
            && numbers.end >= job.numbers.end;
        job.changed = true;
        if !is_same_round || limits(&job.record) != before {
            self.recall_all(id);
        }
        if let Some(job) = self.jobs.get_mut(&id).filter(|_| !is_same_round) {
            job.open_round();
        }
        self.raise_revision(id);
        self.advance(now, id);
        self.actions.push_back(Action::Changed(id));
        self.dispatch(now);
        true
    }

    /// Raises the revision that a job asks of workers, and recalls its chunks from those below it. Workers that would
    /// give a valid but different tour may serve the job only until a newer worker has connected.
    pub(super) fn raise_revision(&mut self, id: JobId) {
        let newest = self.newest_revision();
        let Some(job) = self.jobs.get_mut(&id) else { return };
        let wanted = job.record.job.revision().max(job.record.revision_of_tour().min(newest));
        if wanted > job.revision {
            job.revision = wanted;
            let barred = job.holdings().filter(|(holder, _)| self.workers[holder].revision < wanted);
            barred.collect::<Vec<_>>().into_iter().for_each(|(holder, chunk)| self.recall(holder, chunk));
        }
    }

    fn recall_all(&mut self, id: JobId) {
        let holdings: Vec<_> = self.jobs.get(&id).into_iter().flat_map(Job::holdings).collect();
        holdings.into_iter().for_each(|(holder, chunk)| self.recall(holder, chunk));
    }
}

impl Job {
    /// Whether the round's deadline is past or close. Only then is a worker's report that time ran out believed.
    pub(super) fn is_nearly_due(&self, now: Time) -> bool {
        let slack = STOP_GRACE + self.record.job.time_limit().unwrap_or_default() / 100;
        self.deadline().is_some_and(|deadline| now + slack >= deadline)
    }

    fn holdings(&self) -> impl Iterator<Item = (WorkerId, ChunkId)> {
        let job = self.record.id;
        self.leases.iter().flat_map(move |(&part, lease)| {
            lease.holders.iter().map(move |&holder| (holder, ChunkId { job, part }))
        })
    }
}
