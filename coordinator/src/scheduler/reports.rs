//! What workers say of their work. All of it is checked before any of it is believed.
//!
//! A report counts if none of its restarts is done already, whoever sends it and whenever. So late and repeated
//! reports are harmless, and no restart is counted twice.

use std::{ops::Range, time::Duration};

use rangemap::RangeSet;
use tspfarm_core::{
    Ranking, StopReason, Tally,
    rounds::{FINISH, Results, Stage, Work},
};
use tspfarm_proto::{
    Invalid, Part,
    v1::{self, Ending},
};

use super::{Scheduler, Task, Time, WorkerId, job::Job, suspects::Loss};

impl Scheduler {
    /// The running job of a task that a worker speaks of. After an upgrade, an older worker may still hold work that
    /// it does differently; that counts for nothing.
    pub(super) fn job_for(&mut self, id: WorkerId, task: Task) -> Option<&mut Job> {
        let worker = self.workers.get(&id)?;
        self.jobs.get_mut(&task.job).filter(|job| !job.record.has_ended() && worker.can_run(job))
    }

    /// The same, with what the task works on.
    fn work_for(&mut self, id: WorkerId, task: Task) -> Option<(&mut Job, Work)> {
        let job = self.job_for(id, task)?;
        job.work(task.part).map(|work| (job, work))
    }

    /// Under a time limit, a restarted coordinator may have cut other regions than those that a worker still has under
    /// the same numbers. What does not fit is then no fault of the worker's.
    pub(super) fn excuse(&mut self, id: WorkerId, task: Option<v1::Task>) -> bool {
        let Some(task) = Task::try_from(task).ok() else { return false };
        let is_leased = self.workers[&id].holds(task);
        let may_differ =
            |job: &&mut Job| job.record.rounds.is_in_regions() && job.record.rounds.time_limit().is_some();
        let is_excused = self.job_for(id, task).filter(may_differ).is_some_and(|job| {
            !is_leased || job.leases.get(&task.part).is_some_and(|lease| lease.is_reclaimed)
        });
        if is_excused && is_leased {
            self.recall(id, task);
        }
        is_excused
    }

    pub(super) fn progress(
        &mut self,
        now: Time,
        id: WorkerId,
        progress: v1::Progress,
    ) -> Result<(), Invalid> {
        let task = Task::try_from(progress.task)?;
        let Some((job, work)) = self.work_for(id, task) else { return Ok(()) };
        if let Some(tour) = progress.tour.filter(|tour| tour.cost < work.best_cost) {
            let (tour, elapsed) = (tour.check(&work.instance)?.tour, job.elapsed(now));
            job.record.rounds.offer(Job::numbers(task.part).start, &tour, elapsed);
        }
        job.learn(&work, progress.facts)?;
        self.advance(now, task.job);
        Ok(())
    }

    pub(super) fn report(&mut self, now: Time, id: WorkerId, mut report: v1::Report) -> Result<(), Invalid> {
        let task = Task::try_from(report.task)?;
        let Some((job, work)) = self.work_for(id, task) else { return Ok(()) };
        let (facts, failure) = (report.facts, std::mem::take(&mut report.failure));
        let (ending, results) = (report.ending(), check(&work, task.part, report)?);
        job.learn(&work, facts)?;
        // A good tour is welcome even where its report does not count.
        let (number, elapsed) = (Job::numbers(task.part).start, job.elapsed(now));
        results.tours().for_each(|tour| job.record.rounds.offer(number, tour, elapsed));
        let was_leased = self.workers[&id].holds(task);
        match task.part {
            Part::Restarts { .. } => self.restarts_reported(now, id, task, ending, results),
            Part::Finish(_) => self.finish_reported(now, task, ending, results),
        }
        if ending == Ending::Failed && was_leased {
            let cause = format!(
                "{:?} on worker {}",
                failure.chars().take(500).collect::<String>(),
                self.workers[&id].name()
            );
            self.strike(now, id, task, Loss::Failure, Some(&cause));
        } else {
            self.release(id, task);
        }
        self.advance(now, task.job);
        Ok(())
    }

    fn restarts_reported(
        &mut self,
        now: Time,
        id: WorkerId,
        task: Task,
        ending: Ending,
        mut results: Results,
    ) {
        // The worker's clock may run ahead of ours.
        if ending == Ending::OutOfTime && self.workers[&id].holds(task) {
            self.wind_down(now, task.job, StopReason::TimeLimit);
        }
        let (Some(job), Some(worker)) = (self.jobs.get_mut(&task.job), self.workers.get_mut(&id)) else {
            return;
        };
        if !worker.holds(task) {
            (results.other, results.other_tries, results.other_conversions) = (Ranking::new(1), 0, 0);
        }
        let (done, busy, elapsed) = (results.done.clone(), results.busy, job.elapsed(now));
        let (restarts, tries) = (results.tally.restarts(), results.tally.tries);
        let is_unsaved = |numbers| job.answered.gaps(numbers).next().is_some();
        if job.record.state().stage != Stage::Restarts
            || (job.record.rounds.is_batch() && done.iter().any(is_unsaved))
            || !job.record.rounds.take(results, elapsed)
            || restarts == 0
        {
            return;
        }
        for numbers in done {
            job.pending.remove(numbers.clone());
            job.checkpoints.extract_if(numbers.clone(), |_, _| true).for_each(drop);
            job.suspects.remove(numbers);
        }
        job.proven = true;

        let team = job.team(worker.threads);
        job.timing = (job.timing.0.saturating_add(busy), job.timing.1 + restarts);
        job.served = job.served.saturating_add(busy * team);
        worker.pace.insert(task.job, busy.div_f64(restarts as f64));
        worker.restarts += restarts;
        worker.tries_per_second = tries as f64 * f64::from(worker.threads / team) / busy.as_secs_f64();
        self.counters.chunks += 1;
        self.counters.restarts += restarts;
        self.counters.tries = self.counters.tries.saturating_add(tries);

        if ending == Ending::Complete {
            let copies = job.leases.get(&task.part).map_or_else(Vec::new, |lease| lease.holders.clone());
            copies.into_iter().filter(|&holder| holder != id).for_each(|holder| self.recall(holder, task));
        }
    }

    fn finish_reported(&mut self, now: Time, task: Task, ending: Ending, results: Results) {
        let Some(job) = self.jobs.get(&task.job) else { return };
        // A finish that was halted only because its worker is leaving must run again.
        let is_last = matches!(ending, Ending::Complete | Ending::OutOfTime) || job.draining.is_some();
        if is_last && job.record.state().stage == Stage::Finish && job.finish() == task.part {
            self.transition(now, task.job, |rounds, elapsed| {
                if ending == Ending::OutOfTime {
                    rounds.cut_short(StopReason::TimeLimit);
                }
                rounds.take(results, elapsed);
            });
        }
    }
}

fn check(work: &Work, part: Part, mut report: v1::Report) -> Result<Results, Invalid> {
    let remains = if work.branch.is_some() { report.take_remains()? } else { None };
    let (ending, numbers, most) = (report.ending(), part.numbers(), work.plan.finalists(&work.instance));
    let done = report.done.into_iter().map(Range::try_from).collect::<Result<RangeSet<u64>, _>>()?;
    let count: u64 = done.iter().map(|numbers| numbers.end - numbers.start).sum();
    let tally = Tally::try_from(report.tally.unwrap_or_default())?;
    let is_complete = match part {
        Part::Restarts { .. } => count == numbers.end - numbers.start,
        Part::Finish(_) => report.other.len() == 1,
    };
    let faults = [
        (
            ending == Ending::Unspecified || (ending == Ending::Complete && !is_complete),
            "the report's ending",
        ),
        (
            done.iter().any(|done| done.start < numbers.start || done.end > numbers.end),
            "a restart outside the task",
        ),
        (tally.restarts() != count, "the tally's count"),
        (report.best.len() > most || report.other.len() > most, "the number of tours"),
        (report.best.iter().any(|tour| !done.contains(&tour.restart.into())), "a tour's restart number"),
    ];
    if let Some((_, what)) = faults.into_iter().find(|&(found, _)| found) {
        return Err(Invalid::Field(what));
    }
    let check = |tours: Vec<v1::Tour>| {
        tours.into_iter().map(|tour| tour.check(&work.instance)).collect::<Result<Vec<_>, _>>()
    };
    let (best, other) = (check(report.best)?, check(report.other)?);
    if best.first().is_some_and(|first| Some(first.tour.cost()) != tally.best().map(|(cost, _)| cost)) {
        return Err(Invalid::Field("the tally's best cost"));
    }
    let mut results = Results::new(most);
    best.into_iter().for_each(|entry| _ = results.best.offer(entry));
    other.into_iter().for_each(|entry| _ = results.other.offer(entry));
    (results.done, results.tally, results.remains) = (done, tally, remains);
    results.done.extend(
        (matches!(part, Part::Finish(_)) && ending == Ending::Complete).then_some(FINISH..FINISH + 1),
    );
    (results.other_tries, results.other_conversions) = (report.other_tries, report.other_conversions);
    results.busy = Duration::from_micros(report.busy_microseconds.clamp(1, 1 << 50));
    Ok(results)
}

impl Job {
    fn learn(&mut self, work: &Work, facts: Option<v1::Facts>) -> Result<(), Invalid> {
        let facts = facts.unwrap_or_default();
        self.changed = true;
        // A bound cannot be verified cheaply, but one above a known tour is false.
        if facts.lower_bound.is_some_and(|bound| bound > work.best_cost) {
            return Err(Invalid::Field("a lower bound above a known tour"));
        }
        self.record.rounds.learn(work, facts.start_cost, facts.lower_bound);
        Ok(())
    }
}
