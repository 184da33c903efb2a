//! Batches. Their problems and answers are in the store, so only the numbers of those pass through here.

use std::{ops::Range, time::Duration};

use tspfarm_core::rounds::Results;
use tspfarm_proto::v1;

use super::{JobId, Scheduler, Task, Time};

impl Scheduler {
    /// So many problems are in the store by now.
    pub(crate) fn batch_grew(&mut self, now: Time, id: JobId, count: u32, is_growing: bool) {
        let Some(job) = self.jobs.get_mut(&id) else { return };
        job.record.rounds.grow(count, is_growing);
        job.changed = true;
        self.advance(now, id);
        self.recall_spare_copies();
        self.dispatch(now);
    }

    /// The job, the numbers and the options of a task, if that is of a batch that is running.
    pub(crate) fn batch_of(
        &self,
        farm: u64,
        task: Option<v1::Task>,
    ) -> Option<(JobId, Range<u64>, v1::JobOptions)> {
        let Task { job, part } = Task::try_from(task).ok().filter(|_| farm == self.farm)?;
        let record = self.record(job).filter(|record| record.rounds.is_batch() && !record.has_ended())?;
        (part.numbers().end <= record.rounds.tasks().end).then_some((job, part.numbers(), record.options))
    }

    /// The answers with these numbers are in the store.
    pub(crate) fn answers_saved(&mut self, id: JobId, numbers: &[u32]) {
        let saved = numbers.iter().map(|&number| number.into()..u64::from(number) + 1);
        self.jobs.get_mut(&id).into_iter().for_each(|job| job.answered.extend(saved.clone()));
    }

    /// Leaves a problem that kills its workers without an answer, so that the others get theirs.
    pub(super) fn give_up_problem(&mut self, now: Time, id: JobId, number: u64) {
        let (Some(job), mut results) = (self.jobs.get_mut(&id), Results::new(1)) else { return };
        results.record_answer(number, Duration::ZERO);
        job.record.rounds.take(results, job.elapsed(now));
        job.pending.remove(number..number + 1);
        job.suspects.remove(number..number + 1);
        job.changed = true;
    }
}
