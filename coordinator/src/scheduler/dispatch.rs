//! Handing out work.
//!
//! A worker with a thread to spare gets a chunk of the job that has the fewest threads, and among equals has had
//! the least time. If that job's restarts are quick, a busy worker also gets its next chunk ahead. A chunk is about
//! a second of that worker's time, and less toward the end.
//!
//! No job waits for another's long chunk. If that other job has more threads, the worker gets the chunk as well, and
//! lets the two take turns.

use std::{
    ops::{Bound, Range},
    time::Duration,
};

use tspfarm_core::internal::{Handout, Stage};
use tspfarm_proto::{
    PROTOCOL,
    v2::{self, work_response::Message as Response},
    work::Part,
};

use super::{
    Action, ChunkId, Scheduler, Time, WorkerId,
    job::{Job, Lease, Suspect},
    jobs::{Key, Rank},
    suspects::TRIAL,
    worker::{Held, Worker},
};

/// A chunk is sized to keep its worker busy for this long.
const CHUNK_TIME: Duration = Duration::from_secs(1);
/// Chunks shrink toward a round's end, but not below this time.
const SHORTEST_CHUNK: Duration = Duration::from_millis(5);
/// A chunk that has run for this long may have to share its thread with those of other jobs.
const LONG_CHUNK: Duration = Duration::from_secs(1);
/// The most chunks that may take turns on one thread. Finishes have a separate limit of the same size.
const MOST_TURNS: u32 = 8;

impl Scheduler {
    /// Gives out all work that there is room for.
    pub(super) fn dispatch(&mut self, now: Time) {
        self.jobs.ids_with(Key::Suspected).into_iter().for_each(|id| self.hold_trial(now, id));
        for revision in 1..=PROTOCOL {
            while self.place_finish(now, revision) {}
        }
        // Everyone gets a first chunk before anyone gets a second.
        let (mut fed, mut after) = (Vec::new(), Bound::Unbounded);
        while self.jobs.any_is_ready()
            && let Some(&id) = self.idle.range((after, Bound::Unbounded)).next()
        {
            while self.idle.contains(&id) && self.give_chunk(now, id) {}
            fed.push(id);
            after = Bound::Excluded(id);
        }
        fed.into_iter().for_each(|id| self.feed(now, id));
    }

    /// Gives one worker as many chunks as it has room for.
    pub(super) fn feed(&mut self, now: Time, id: WorkerId) {
        while self.give_chunk(now, id) {}
    }

    /// Gives busy workers the chunks of jobs that long chunks would keep waiting.
    pub(super) fn share_out(&mut self, now: Time) {
        if self.jobs.totals().jobs > 1 && self.jobs.any_is_ready() {
            let mut workers: Vec<_> = self.workers.keys().copied().collect();
            // One chunk at a time, so that a job's few are spread over many workers.
            while !workers.is_empty() {
                workers.retain(|&id| self.give_chunk(now, id));
            }
        }
    }

    /// Gives a worker one more chunk if it should have one, and returns whether it did.
    fn give_chunk(&mut self, now: Time, id: WorkerId) -> bool {
        let Some(worker) = self.workers.get(&id) else { return false };
        let Some(job) = self.next_job(worker) else { return false };
        let own_pace = worker.pace.get(&job.record.id).copied();
        let (available, suspect) = job.next_numbers();
        // A suspect is never sent ahead: waiting in line, it would be blamed for a death that came before its turn.
        let is_quick =
            own_pace.is_some_and(|pace| pace <= CHUNK_TIME / 2) && job.handout == Handout::InRanges;
        let comes_next = is_quick && suspect.strikes == 0 && worker.load() < 2 * worker.threads;
        if !worker.is_idle() && !comes_next && !self.is_kept_waiting(now, worker, job) {
            return false;
        }
        let count = self.chunk_size(worker, job, own_pace).clamp(1, suspect.piece);
        let part = Part::of(available.start..available.end.min(available.start + count));
        self.assign(now, id, ChunkId { job: job.record.id, part }, suspect);
        true
    }

    /// The job that a worker's next chunk should come from: of those that it may take, the one with the lowest `Rank`.
    fn next_job(&self, worker: &Worker) -> Option<&Job> {
        let may_take = |job: &&Job| worker.is_idle() || worker.load_of(job.record.id) < 2 * worker.threads;
        if worker.leaving || worker.load() - worker.load_of_finishes() >= MOST_TURNS * worker.threads {
            return None;
        } else if let Some(only) = worker.only_job() {
            return self.jobs.get(&only).filter(|job| job.has_tasks_to_give()).filter(may_take);
        }
        let firsts = (1..=worker.revision).filter_map(|revision| self.jobs.ready(revision).find(may_take));
        firsts.min_by_key(|job| (job.rank(), job.record.id))
    }

    /// Whether `job` would have to wait on this worker for a long chunk of another job that has more threads.
    fn is_kept_waiting(&self, now: Time, worker: &Worker, job: &Job) -> bool {
        let is_in_the_way =
            |held: &Held| now - held.since >= LONG_CHUNK && self.jobs[&held.chunk.job].threads > job.threads;
        !worker.is_serial
            && worker.load_of(job.record.id) < worker.threads
            && worker.held.iter().any(is_in_the_way)
    }

    /// How many tasks go in a worker's next chunk: enough for a sixth of the round's time left, up to `CHUNK_TIME`.
    fn chunk_size(&self, worker: &Worker, job: &Job, own_pace: Option<Duration>) -> u64 {
        let Some(job_pace) = job.pace().filter(|_| job.handout == Handout::InRanges) else { return 1 };
        let team = job.team(worker.threads);
        let left = job.tasks_left();
        let time_left = job_pace.as_secs_f64() * left as f64 * f64::from(team) / self.threads as f64;
        let time = (time_left / 6.0).clamp(SHORTEST_CHUNK.as_secs_f64(), CHUNK_TIME.as_secs_f64());
        // A worker that has not shown its speed may be slow, so assume eight times the job's mean time.
        let pace = own_pace.unwrap_or(8 * job_pace).as_secs_f64().max(1e-9);
        if pace > CHUNK_TIME.as_secs_f64() / 2.0 {
            return 1;
        }
        ((time / pace * f64::from(worker.threads / team)) as u64)
            .min(left.div_ceil(self.workers.len() as u64))
    }

    /// Gives the oldest waiting finish that needs this revision to a lightly loaded, fast worker, and returns whether
    /// it did. A finish does not wait for a free thread: it takes turns with other chunks.
    fn place_finish(&mut self, now: Time, revision: u32) -> bool {
        let due = self.jobs.with(Key::Finish(revision)).next();
        let Some((job, part)) = due.and_then(|job| Some((job, job.finish()?))) else { return false };
        let (id, suspect) = (job.record.id, job.suspects.get(&0).copied().unwrap_or(Suspect::CLEAR));
        let fit = |worker: &Worker| {
            let pace = worker.pace.get(&id).copied().unwrap_or(Duration::MAX);
            (worker.load() * 2 / worker.threads, pace, u32::MAX - worker.threads)
        };
        let has_room = |worker: &Worker| worker.load_of_finishes() < MOST_TURNS * worker.threads;
        let willing = self.workers.iter().filter(|(_, worker)| worker.is_open_to(job) && has_room(worker));
        let Some((&worker, _)) = willing.min_by_key(|(_, worker)| fit(worker)) else { return false };
        self.assign(now, worker, ChunkId { job: id, part }, suspect);
        true
    }

    /// Leases a chunk to a worker, and sends it the input. A chunk on trial first displaces the worker's other jobs.
    pub(super) fn assign(&mut self, now: Time, id: WorkerId, chunk: ChunkId, suspect: Suspect) {
        if suspect.strikes >= TRIAL {
            let others =
                self.workers[&id].held.iter().map(|held| held.chunk).filter(|held| held.job != chunk.job);
            others.collect::<Vec<_>>().into_iter().for_each(|other| self.recall(id, other));
        }
        self.lease(now, id, chunk, suspect);
        let Some(job) = self.jobs.get_mut(&chunk.job) else { return };
        let Some(input) = job.task(chunk.part) else { return };
        let assign = v2::Assign {
            microseconds_left: job.deadline().map(|deadline| deadline.saturating_sub(now).as_micros() as u64),
            ..v2::Assign::new(chunk.into(), &input, |subject| job.digest(subject))
        };
        self.actions.push_back(Action::Send(id, Response::Assign(assign)));
    }

    /// Records that a worker holds a chunk, whose numbers are then no longer pending. It sends no message.
    pub(super) fn lease(&mut self, now: Time, id: WorkerId, chunk: ChunkId, suspect: Suspect) {
        let (Some(worker), Some(job)) = (self.workers.get_mut(&id), self.jobs.get_mut(&chunk.job)) else {
            return;
        };
        let team = job.team(worker.threads);
        let threads = match chunk.part {
            Part::Numbered { count, .. } if count < worker.threads / team => count * team,
            Part::Finish(_) if team == 1 => 1,
            _ => worker.threads,
        };
        // Threads that are too few for another team count as busy.
        let spare = worker.threads.saturating_sub(worker.load() + threads);
        let threads = if spare < team { threads + spare } else { threads };
        if let Part::Numbered { .. } = chunk.part {
            job.pending.remove(chunk.part.numbers());
        }
        job.suspects.remove(chunk.part.numbers());
        job.threads += u64::from(threads);
        let lease = job.leases.entry(chunk.part).or_insert(Lease {
            holders: Vec::new(),
            since: now,
            suspect,
            has_progressed: false,
            is_reclaimed: false,
        });
        job.copies += usize::from(!lease.holders.is_empty());
        lease.holders.push(id);
        lease.since = now;
        worker.held.push(Held { chunk, threads, since: now, isolated: suspect.strikes >= TRIAL });
        if !worker.is_idle() {
            self.idle.remove(&id);
        }
    }

    /// Ends a worker's lease on a chunk. If no other worker holds the chunk, its unfinished numbers are pending again.
    pub(super) fn release(&mut self, id: WorkerId, chunk: ChunkId) {
        let (Some(worker), Some(job)) = (self.workers.get_mut(&id), self.jobs.get_mut(&chunk.job)) else {
            return;
        };
        let Some(place) = worker.held.iter().position(|held| held.chunk == chunk) else { return };
        job.threads -= u64::from(worker.held.remove(place).threads);
        if worker.is_idle() {
            self.idle.insert(id);
        }
        let Some(lease) = job.leases.get_mut(&chunk.part) else { return };
        lease.holders.retain(|&holder| holder != id);
        job.copies -= usize::from(!lease.holders.is_empty());
        let suspect = lease.suspect;
        if lease.holders.is_empty() {
            job.leases.remove(&chunk.part);
            for numbers in job.record.job.done().gaps(&chunk.part.numbers()) {
                if suspect.strikes > 0 {
                    job.suspects.insert(numbers.clone(), suspect);
                }
                if numbers.start > 0 {
                    job.pending.insert(numbers);
                }
            }
        }
    }

    /// Takes a chunk from a worker, and tells it to stop.
    pub(super) fn recall(&mut self, id: WorkerId, chunk: ChunkId) {
        self.release(id, chunk);
        self.actions.push_back(Action::Send(id, Response::Halt(chunk.into())));
    }
}

impl Job {
    /// The job's place in the line for the next chunk.
    pub(super) fn rank(&self) -> Rank {
        Rank { threads: self.threads, seconds_served: self.served.as_secs() }
    }

    /// Whether the job has numbered tasks to hand out now. If its tasks have strikes and no worker has yet survived
    /// one, it runs one chunk at a time. Such a job gives out none while a task is on trial (see `suspects`).
    pub(super) fn has_tasks_to_give(&self) -> bool {
        let is_doubted =
            || !self.suspects.is_empty() || self.leases.values().any(|lease| lease.suspect.strikes > 0);
        let is_on_trial = || self.suspects.iter().any(|(_, suspect)| suspect.strikes >= TRIAL);
        self.is_in(Stage::Restarts)
            && !self.next_numbers().0.is_empty()
            && (self.is_survivable || !is_doubted() || (self.leases.is_empty() && !is_on_trial()))
    }

    /// The task numbers to give out next, and their strikes. Tasks with strikes go first, except those on trial.
    fn next_numbers(&self) -> (Range<u64>, Suspect) {
        let mut suspects =
            self.suspects.iter().filter(|(numbers, suspect)| numbers.start > 0 && suspect.strikes < TRIAL);
        let clear =
            || self.pending.iter().find_map(|numbers| self.suspects.gaps(numbers).next()).unwrap_or_default();
        suspects
            .next()
            .map_or_else(|| (clear(), Suspect::CLEAR), |(numbers, &suspect)| (numbers.clone(), suspect))
    }
}
