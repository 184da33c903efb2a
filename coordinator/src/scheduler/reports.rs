//! Taking in workers' progress and reports.
//!
//! A report counts if none of its tasks is done already, whoever sends it and whenever. So late and repeated reports
//! are harmless, and no task is counted twice.

use tspfarm_core::{
    StopReason,
    internal::{Output, Stage, Subject, Task},
};
use tspfarm_proto::{
    Invalid,
    v1::{self, Ending},
    v2,
    work::Part,
};

use super::{ChunkId, Scheduler, Time, WorkerId, job::Job, suspects::Loss};

/// A worker's failure message is cut to this many characters in the job's error.
const FAILURE_CHARS: usize = 500;

impl Scheduler {
    /// The job of a chunk that a worker names, if it is running and the worker can run it. After an upgrade, an older
    /// worker may still hold chunks that it computes differently, and those are ignored.
    pub(super) fn job_for(&mut self, id: WorkerId, chunk: ChunkId) -> Option<&mut Job> {
        let worker = self.workers.get(&id)?;
        self.jobs.get_mut(&chunk.job).filter(|job| !job.record.has_ended() && worker.can_run(job))
    }

    /// The job that `job_for` finds for a worker's chunk, together with the input of its tasks.
    fn task_for(&mut self, id: WorkerId, chunk: ChunkId) -> Option<(&mut Job, Task)> {
        let job = self.job_for(id, chunk)?;
        job.task(chunk.part).map(|input| (job, input))
    }

    /// Whether a report that failed its checks is not the worker's fault. If so, the chunk is taken back.
    ///
    /// Under a time limit or after an upgrade, a restarted coordinator may have laid out an elastic job's tasks anew,
    /// while a worker still runs the old ones under the same numbers. Its report then does not fit the new task.
    pub(super) fn excuse(&mut self, id: WorkerId, chunk: Option<v2::ChunkId>) -> bool {
        let Some(chunk) = ChunkId::try_from(chunk).ok() else { return false };
        let is_leased = self.workers[&id].holds(chunk);
        let may_differ = |job: &&mut Job| job.record.job.is_elastic();
        let is_excused = self.job_for(id, chunk).filter(may_differ).is_some_and(|job| {
            !is_leased || job.leases.get(&chunk.part).is_some_and(|lease| lease.is_reclaimed)
        });
        if is_excused && is_leased {
            self.recall(id, chunk);
        }
        is_excused
    }

    pub(super) fn progress(
        &mut self,
        now: Time,
        id: WorkerId,
        progress: v2::Progress,
    ) -> Result<(), Invalid> {
        let chunk = ChunkId::try_from(progress.chunk)?;
        let Some((job, input)) = self.task_for(id, chunk) else { return Ok(()) };
        let Some(subject) = input.search().map(|search| search.subject()) else { return Ok(()) };
        if let Some(tour) = progress.tour.filter(|tour| tour.cost < subject.best_cost) {
            let (tour, elapsed) = (tour.check(&subject.instance)?.tour, job.elapsed(now));
            job.record.job.offer(chunk.part.numbers().start, &tour, elapsed);
        }
        job.learn(subject, progress.facts)?;
        job.changed = true;
        self.advance(now, chunk.job);
        Ok(())
    }

    pub(super) fn report(&mut self, now: Time, id: WorkerId, mut report: v2::Report) -> Result<(), Invalid> {
        let chunk = ChunkId::try_from(report.chunk)?;
        let Some((job, input)) = self.task_for(id, chunk) else { return Ok(()) };
        let (facts, failure) = (report.facts, std::mem::take(&mut report.failure));
        let (ending, output) = (report.ending(), report.check(&input, chunk.part)?);
        input.search().map_or(Ok(()), |search| job.learn(search.subject(), facts))?;
        job.changed = true;
        // A good tour is welcome even where its report does not count.
        let (number, elapsed) = (chunk.part.numbers().start, job.elapsed(now));
        output.tours().for_each(|tour| job.record.job.offer(number, tour, elapsed));
        // A chunk keeps the deadline that it was given, although its job may have been extended since.
        let ending =
            if ending == Ending::OutOfTime && !job.is_nearly_due(now) { Ending::Halted } else { ending };
        let was_leased = self.workers[&id].holds(chunk);
        match chunk.part {
            Part::Numbered { .. } => self.chunk_reported(now, id, chunk, ending, output),
            Part::Finish(_) => self.finish_reported(now, chunk, ending, output),
        }
        if ending == Ending::Failed && was_leased {
            let cause = format!(
                "{:?} on worker {}",
                failure.chars().take(FAILURE_CHARS).collect::<String>(),
                self.workers[&id].name()
            );
            self.strike(now, id, chunk, Loss::Failure, Some(&cause));
        } else {
            self.release(id, chunk);
        }
        self.advance(now, chunk.job);
        Ok(())
    }

    fn chunk_reported(
        &mut self,
        now: Time,
        id: WorkerId,
        chunk: ChunkId,
        ending: Ending,
        mut output: Output,
    ) {
        // The worker's clock may run ahead of ours, so take its word that the time is up.
        if ending == Ending::OutOfTime && self.workers[&id].holds(chunk) {
            self.wind_down(now, chunk.job, StopReason::TimeLimit);
        }
        let (Some(job), Some(worker)) = (self.jobs.get_mut(&chunk.job), self.workers.get_mut(&id)) else {
            return;
        };
        if !worker.holds(chunk) {
            output.forget_halted();
        }
        let (done, busy, elapsed) = (output.done.clone(), output.busy, job.elapsed(now));
        let (restarts, tries) = (output.count(), output.completed_tries());
        if job.record.job.standing().stage != Stage::Restarts
            || !job.record.job.take(output, elapsed)
            || restarts == 0
        {
            return;
        }
        for numbers in done {
            job.pending.remove(numbers.clone());
            job.checkpoints.extract_if(numbers.clone(), |_, _| true).for_each(drop);
            job.suspects.remove(numbers);
        }
        job.is_survivable = true;

        let team = job.team(worker.threads);
        (job.time_taken, job.tasks_timed) = (job.time_taken.saturating_add(busy), job.tasks_timed + restarts);
        job.served = job.served.saturating_add(busy * team);
        worker.pace.insert(chunk.job, busy.div_f64(restarts as f64));
        worker.restarts += restarts;
        worker.tries_per_second = tries as f64 * f64::from(worker.threads / team) / busy.as_secs_f64();
        self.counters.chunks += 1;
        self.counters.restarts += restarts;
        self.counters.tries = self.counters.tries.saturating_add(tries);

        if ending == Ending::Complete {
            let copies = job.leases.get(&chunk.part).map_or_else(Vec::new, |lease| lease.holders.clone());
            copies.into_iter().filter(|&holder| holder != id).for_each(|holder| self.recall(holder, chunk));
        }
    }

    fn finish_reported(&mut self, now: Time, chunk: ChunkId, ending: Ending, output: Output) {
        let Some(job) = self.jobs.get(&chunk.job) else { return };
        // A finish that was halted only because its worker is leaving must run again.
        let is_last = matches!(ending, Ending::Complete | Ending::OutOfTime) || job.draining.is_some();
        if is_last && job.finish() == Some(chunk.part) {
            self.transition(now, chunk.job, |job, elapsed| {
                if ending == Ending::OutOfTime {
                    job.cut_short(StopReason::TimeLimit);
                }
                job.take(output, elapsed);
            });
        }
    }
}

impl Job {
    /// Records the starting tour's cost and the lower bound that a worker reports. It fails if the bound is too high.
    fn learn(&mut self, subject: &Subject, facts: Option<v1::Facts>) -> Result<(), Invalid> {
        let facts = facts.unwrap_or_default();
        // A bound cannot be verified cheaply, but one above a known tour is false.
        if facts.lower_bound.is_some_and(|bound| bound > subject.best_cost) {
            return Err(Invalid::Field("a lower bound above a known tour"));
        }
        self.record.job.learn(subject, facts.into());
        Ok(())
    }
}
