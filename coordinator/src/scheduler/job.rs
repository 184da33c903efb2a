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
    rounds::{Stage, Work},
};
use tspfarm_proto::{
    Part,
    pieces::{Digest, Packed},
    v1,
};

use super::{Time, WorkerId};
use crate::record::Record;

/// The rate of restarts is taken over this many sweeps.
const SAMPLES: usize = 40;

/// Memory here follows the number of workers, never the number of restarts.
pub(super) struct Job {
    pub(super) record: Record,
    /// The oldest protocol whose workers compute what ours do for it.
    pub(super) revision: u32,
    /// Whether the record differs from the one last taken for the store.
    pub(super) changed: bool,
    /// When this coordinator took it on.
    pub(super) admitted: Time,
    /// When `record.elapsed` was true.
    since: Time,
    /// The tasks of the round, as last seen.
    pub(super) tasks: Range<u64>,
    /// Those that are neither done nor leased, the finish apart.
    pub(super) pending: RangeSet<u64>,
    pub(super) leases: BTreeMap<Part, Lease>,
    /// Their holders beyond the first of each.
    pub(super) copies: usize,
    /// Pending restarts that workers died on. The finish is number 0.
    pub(super) suspects: RangeMap<u64, Suspect>,
    /// How far workers have come with single tasks, by their numbers.
    pub(super) checkpoints: BTreeMap<u64, Arc<Vec<u8>>>,
    /// The round's regions that have been handed out.
    pub(super) regions: BTreeMap<usize, (Digest, Arc<Instance>)>,
    /// Of a batch: the problems whose answers this coordinator has saved.
    pub(super) answered: RangeSet<u64>,
    /// Whether some worker has survived the job for a while.
    pub(super) proven: bool,
    /// Set while the halted workers' last reports are awaited: until when.
    pub(super) draining: Option<Time>,
    /// Threads that hold or await its work.
    pub(super) width: u64,
    /// Thread time that it has had, on a scale shared with the other jobs.
    pub(super) served: Duration,
    /// The time that reported restarts took, and their number.
    pub(super) timing: (Duration, u64),
    samples: VecDeque<(Time, u64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Suspect {
    pub(super) strikes: u32,
    /// The most restarts to try at a time.
    pub(super) piece: u64,
    /// The longest that a worker had held them when it died.
    pub(super) survival: Duration,
    /// Those of the strikes that are for reported failures, which no progress excuses.
    pub(super) lasting: u32,
}

impl Suspect {
    pub(super) const CLEAR: Self = Self { strikes: 0, piece: u64::MAX, survival: Duration::ZERO, lasting: 0 };
}

pub(super) struct Lease {
    /// More than one if a straggler is being repeated.
    pub(super) holders: Vec<WorkerId>,
    /// When the last of them got it.
    pub(super) since: Time,
    pub(super) suspect: Suspect,
    /// Whether it has got further since it was given out.
    pub(super) has_progressed: bool,
    /// Whether a holder came back with it, and so has been at it for longer than we know.
    pub(super) is_reclaimed: bool,
}

impl Job {
    pub(super) fn new(now: Time, record: Record, served: Duration) -> Self {
        let mut job = Self {
            revision: record.plan().revision(record.instance()),
            changed: false,
            admitted: now,
            since: now,
            tasks: 0..0,
            pending: RangeSet::new(),
            checkpoints: BTreeMap::new(),
            regions: BTreeMap::new(),
            leases: BTreeMap::new(),
            copies: 0,
            answered: RangeSet::new(),
            suspects: RangeMap::new(),
            proven: !record.state().done.is_empty(),
            draining: None,
            width: 0,
            served,
            timing: Default::default(),
            samples: [(now, record.state().tally.restarts())].into(),
            record,
        };
        job.open_round();
        job
    }

    /// Takes up the record's round, with no task leased.
    pub(super) fn open_round(&mut self) {
        let rounds = &self.record.rounds;
        self.tasks = rounds.tasks();
        self.pending =
            rounds.done().gaps(&self.tasks).filter(|_| rounds.state().stage == Stage::Restarts).collect();
        (self.suspects, self.checkpoints, self.regions) = Default::default();
        if rounds.has_own_tasks() {
            self.timing = Default::default();
        }
    }

    /// The hash by which workers ask for the instance of some work.
    pub(super) fn digest(&mut self, work: &Work) -> Digest {
        let hashed = || (Packed::of(&work.instance).digest(), work.instance.clone());
        work.region.map_or(self.record.digest, |region| self.regions.entry(region).or_insert_with(hashed).0)
    }

    /// What a part works on, unless it is of a round that is over.
    pub(super) fn work(&self, part: Part) -> Option<Work> {
        let is_malformed = self.record.rounds.has_own_tasks() && part.numbers().count() != 1;
        self.record.rounds.work(Self::numbers(part).start).filter(|_| !is_malformed)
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

    /// The threads that each restart takes on a worker with these.
    pub(super) fn team(&self, threads: u32) -> u32 {
        self.record.rounds.team(threads)
    }

    /// How long a restart takes, on average over the workers.
    pub(super) fn pace(&self) -> Option<Duration> {
        let (time, restarts) = self.timing;
        (restarts > 0).then(|| time.div_f64(restarts as f64))
    }

    /// Of this round.
    pub(super) fn restarts_left(&self) -> u64 {
        let left = self.record.rounds.done().gaps(&self.tasks).map(|gap| gap.end - gap.start).sum();
        if self.record.state().stage == Stage::Restarts { left } else { 0 }
    }

    /// The thread time that the job can still use, and at least a second. Until one has been timed, a restart
    /// counts as a second, or as long as the job has been running if that is longer.
    ///
    /// Under a time limit it is at most what its threads can do in the time left, so that a short job calls for few
    /// workers, and a long one for ever more.
    pub(super) fn seconds_of_work(&self, now: Time, farm_threads: u64) -> f64 {
        let running = if self.leases.is_empty() { Duration::ZERO } else { self.record.elapsed };
        let pace = self.pace().unwrap_or(running.max(Duration::from_secs(1)));
        let (work, rounds) = (pace.as_secs_f64() * self.restarts_left() as f64, &self.record.rounds);
        let Some(limit) = rounds.time_limit() else { return work.max(1.0) };
        let most = limit.saturating_sub(self.elapsed(now)).as_secs_f64()
            * self.width.min(farm_threads).max(1) as f64;
        // Its rounds grow with the time that there is.
        let is_open_ended = rounds.is_in_regions() && self.record.options.restarts.is_none();
        if is_open_ended { most } else { most.min(work) }.max(1.0)
    }

    /// The finish, named by its input, so that a report of an earlier one is not taken for it.
    pub(super) fn finish(&self) -> Part {
        let words = self
            .record
            .state()
            .finalists
            .iter()
            .flat_map(|entry| [entry.restart.into(), entry.tour.cost() as u64]);
        Part::Finish(
            words
                .fold(0, |hash: u64, word| (hash ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29)),
        )
    }

    /// Whether work may be handed out.
    pub(super) fn is_in(&self, stage: Stage) -> bool {
        self.record.state().stage == stage && self.draining.is_none()
    }

    /// The numbers under which a part's strikes are kept.
    pub(super) fn numbers(part: Part) -> Range<u64> {
        if matches!(part, Part::Finish(_)) { 0..1 } else { part.numbers() }
    }

    /// When the current round's time is up.
    pub(super) fn deadline(&self) -> Option<Time> {
        Some((self.since + self.record.rounds.deadline(self.pace())?).saturating_sub(self.record.elapsed))
    }

    pub(super) fn next_timer(&self) -> Option<Time> {
        self.draining.or_else(|| self.deadline()).filter(|_| !self.record.has_ended())
    }

    pub(super) fn sample(&mut self, now: Time) {
        if self.record.has_ended() {
            return;
        }
        self.note_time(now);
        self.record.rounds.refresh_if_due(self.record.elapsed);
        // The time used must survive a crash even if nothing else has happened.
        self.changed |= self.record.rounds.time_limit().is_some();
        if self.leases.is_empty() {
            self.samples.clear();
        } else if self.samples.len() == SAMPLES {
            self.samples.pop_front();
        }
        self.samples.push_back((now, self.record.state().tally.restarts()));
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
            // Long restarts end too seldom to count, and have no second chunk waiting.
            rate = self.leases.len() as f64 / pace.as_secs_f64();
        }
        if self.record.rounds.has_own_tasks() {
            // Such rounds have no steady rate.
            rate = 0.0;
        }
        let by_restarts = f64::from(status.restart_budget - status.restarts) / rate;
        let by_limit = self
            .record
            .rounds
            .time_limit()
            .map(|limit| limit.saturating_sub(self.elapsed(now)).as_secs_f64());
        let by_restarts =
            (by_restarts.is_finite() && self.record.state().stage == Stage::Restarts).then_some(by_restarts);
        v1::Job {
            restarts_per_second: rate,
            seconds_left: by_restarts.into_iter().chain(by_limit).reduce(f64::min),
            ..status
        }
    }
}
