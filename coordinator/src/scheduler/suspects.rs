//! Telling a task that kills its workers from workers that are being killed.
//!
//! Each lost worker puts *strikes* on the tasks that it held. Those are tried again first, in ever smaller chunks,
//! and a checkpoint clears them. With enough strikes a task is on *trial*: it runs apart from other jobs, and only on
//! a *witness*, a worker that has already lived much longer than any has lasted with that task. If workers die too
//! young to be witnesses while the task waits, something else is killing them, and the task is cleared. If witnesses
//! die of it, it is to blame, and its job fails.
//!
//! A witness that has done other work of the job is preferred, and then the oldest. So a worker with too little
//! memory, which is always newly started, cannot fail a job that another can run.

use std::time::Duration;

use tspfarm_proto::work::Part;

use super::{ChunkId, JobId, Scheduler, Time, WorkerId, job::Suspect, jobs::Key, worker::Worker};

/// The strikes that a task gets when its worker reports that it failed.
const FAILURE: u32 = 10;
/// The strikes that a task gets if its worker vanishes within `YOUNG` of getting it, or while it is on trial.
const DEATH: u32 = 6;
/// The strikes that a task gets if its worker vanishes after `YOUNG` or a checkpoint: it is less likely the cause.
const LATE_DEATH: u32 = 1;
/// A task gets more strikes if its worker dies within this time. A worker that lasts longer proves the job survivable.
pub(super) const YOUNG: Duration = Duration::from_secs(5);
/// A task with this many strikes is on trial: it runs apart from other jobs, to show whether it kills its worker.
pub(super) const TRIAL: u32 = 12;
/// The strikes at which a task is given up. It takes twice as many while another worker has not yet failed on its job.
const GIVE_UP: u32 = 30;

/// How a worker has lost a chunk.
#[derive(Clone, Copy)]
pub(super) enum Loss {
    Failure,
    Death,
}

impl Suspect {
    /// How long a worker must have been connected for its death on these tasks to be blamed on them (to be a witness).
    fn age(self) -> Duration {
        2 * self.survival + Duration::from_secs(1)
    }
}

impl Scheduler {
    /// Takes a lost chunk from its worker, and adds strikes to it. `cause` is given if no other job can be to blame,
    /// and then enough strikes make the scheduler give its task up.
    pub(super) fn strike(
        &mut self,
        now: Time,
        id: WorkerId,
        chunk: ChunkId,
        loss: Loss,
        cause: Option<&str>,
    ) {
        let (Some(worker), Some(job)) = (self.workers.get_mut(&id), self.jobs.get_mut(&chunk.job)) else {
            return;
        };
        let held = worker.held.iter().find(|held| held.chunk == chunk);
        let (Some(&held), Some(lease)) = (held, job.leases.get_mut(&chunk.part)) else { return };
        let (suspect, lasted, numbers) =
            (&mut lease.suspect, now.saturating_sub(held.since), chunk.part.numbers());
        let (strikes, survival) = match loss {
            Loss::Failure => (FAILURE, Duration::ZERO),
            Loss::Death if lease.has_progressed => (LATE_DEATH, Duration::ZERO),
            Loss::Death if lasted < YOUNG || held.isolated => (DEATH, lasted),
            Loss::Death => (LATE_DEATH, lasted),
        };
        // Strikes beyond `TRIAL` need evidence against a single task: a reported failure, or a witness that died
        // sooner after getting the task than it had lived before.
        let count = numbers.end - numbers.start;
        let is_failure = matches!(loss, Loss::Failure);
        let is_witness = held.isolated && !lease.has_progressed;
        let is_evidence =
            count == 1 && (is_failure || (is_witness && survival <= held.since - worker.joined));
        let most = if is_evidence { u32::MAX } else { suspect.strikes.max(TRIAL) };
        *suspect = Suspect {
            strikes: (suspect.strikes + strikes).min(most),
            piece: count.div_ceil(8),
            survival: survival.max(suspect.survival),
            lasting: suspect.lasting + if is_failure && count == 1 { FAILURE } else { 0 },
        };
        let strikes = suspect.strikes;
        if is_failure {
            worker.failed.insert(chunk.job);
            job.checkpoints.remove(&numbers.start);
        }
        self.release(id, chunk);
        let job = &self.jobs[&chunk.job];
        let is_untried = |(&other, worker): (&WorkerId, &Worker)| {
            other != id
                && worker.joined <= held.since
                && worker.can_run(job)
                && !worker.failed.contains(&chunk.job)
        };
        let enough = if self.workers.iter().any(is_untried) { 2 * GIVE_UP } else { GIVE_UP };
        if let Some(cause) = cause.filter(|_| strikes >= enough) {
            self.convict(now, chunk, cause);
        }
    }

    /// Gives up on a task. That fails its job, unless the job can do without it.
    fn convict(&mut self, now: Time, chunk: ChunkId, cause: &str) {
        let (numbers, mut name) = (chunk.part.numbers(), None);
        self.transition(now, chunk.job, |machine, elapsed| name = machine.give_up(numbers.start, elapsed));
        let Some(job) = self.jobs.get_mut(&chunk.job) else { return };
        if let Some(name) = name {
            job.record.error = format!(
                "{name} kept crashing its workers, which may lack the memory; the last time, {cause}"
            );
        }
        job.pending.remove(numbers.clone());
        job.suspects.remove(numbers);
        job.changed = true;
    }

    /// Called when worker `id` is removed. If it was too young to be a witness, the waiting tasks of jobs that it had
    /// no part in lose their strikes for deaths, because something else is killing workers.
    pub(super) fn acquit(&mut self, now: Time, id: WorkerId) {
        let worker = &self.workers[&id];
        for id in self.jobs.ids_with(Key::Suspected) {
            let Some(job) = self.jobs.get_mut(&id).filter(|_| worker.load_of(id) == 0) else { continue };
            let waiting = job.suspects.iter().filter(|(_, suspect)| now - worker.joined < suspect.age());
            let cleared: Vec<_> = waiting.map(|(numbers, &suspect)| (numbers.clone(), suspect)).collect();
            // One strike keeps the chunk small, and first in line.
            cleared.into_iter().for_each(|(numbers, suspect)| {
                job.suspects.insert(numbers, Suspect { strikes: suspect.lasting.max(1), ..suspect })
            });
        }
    }

    /// Tests whether a job's first task on trial kills workers, by giving it to a long-lived one, if there is one.
    pub(super) fn hold_trial(&mut self, now: Time, id: JobId) {
        let job = &self.jobs[&id];
        let is_under_way =
            job.draining.is_some() || job.leases.values().any(|lease| lease.suspect.strikes >= TRIAL);
        let first = job.suspects.iter().find(|(_, suspect)| suspect.strikes >= TRIAL && !is_under_way);
        let Some((numbers, &suspect)) = first else { return };
        let part = job
            .finish()
            .unwrap_or_else(|| Part::of(numbers.start..numbers.end.min(numbers.start + suspect.piece)));
        let rank =
            |worker: &Worker| (worker.failed.contains(&id), !worker.pace.contains_key(&id), worker.joined);
        let able =
            self.workers.iter().filter(|(_, worker)| worker.is_open_to(job) && worker.can_spare(now, id));
        let witness = able.min_by_key(|(_, worker)| rank(worker));
        let is_of_age = |worker: &Worker| suspect.survival.is_zero() || now - worker.joined >= suspect.age();
        if let Some((&worker, _)) =
            witness.filter(|(_, worker)| is_of_age(worker) && worker.load_of(id) < worker.threads)
        {
            self.assign(now, worker, ChunkId { job: id, part }, suspect);
        }
    }
}

impl Worker {
    /// Whether the chunks of other jobs can be taken from this worker for a trial without losing much work.
    fn can_spare(&self, now: Time, job: JobId) -> bool {
        !self.is_serial || self.held.iter().all(|held| held.chunk.job == job || now - held.since < YOUNG)
    }
}
