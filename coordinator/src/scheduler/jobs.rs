//! All jobs, with an index by state, so that an event need not go through the jobs that it does not concern.
//!
//! A job is listed under every [`Key`] that is true of it. A mutable borrow marks its keys as stale, and the next
//! query works them out anew. So no transition has to keep the index right.

use std::{
    cell::{Ref, RefCell},
    collections::{BTreeMap, BTreeSet},
    ops::{self, Bound, RangeInclusive},
    time::Duration,
};

use tspfarm_core::internal::Stage;
use tspfarm_proto::pieces::Digest;

use super::{JobId, Time, job::Job, suspects::TRIAL};

/// Orders jobs for the next chunk, lowest first. Among equals the oldest goes first, so that a queue of small jobs is
/// done one by one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// The threads that work on the job now.
    pub(super) threads: u64,
    /// The thread time that the job has had, in whole seconds.
    pub(super) seconds_served: u64,
}

impl Rank {
    const FIRST: Self = Self { threads: 0, seconds_served: 0 };
    const LAST: Self = Self { threads: u64::MAX, seconds_served: u64::MAX };
}

/// A fact about a job, under which the index lists it. Jobs with the same key are listed oldest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    /// The job has numbered tasks to give to workers of this revision or a later one.
    Ready {
        revision: u32,
        rank: Rank,
    },
    /// The job's finish waits for a worker of this revision or a later one.
    Finish(u32),
    /// Workers have died or failed on some of the job's tasks, which wait to be tried again.
    Suspected,
    Leased,
    /// Several workers hold one of the job's chunks.
    Repeated,
    /// The job has handed out regions in this round.
    Cut,
    /// The job's record has changed since it was last saved.
    Changed,
    /// The job's round reaches its deadline, or stops waiting for last reports, at this time.
    Timer(Time),
    /// The job has not ended, and has had this much thread time.
    Running(Duration),
    Instance(Digest),
}

type Keys = [Option<Key>; 10];

fn keys_of(job: &Job) -> Keys {
    let is_on_trial = job.suspects.get(&0).is_some_and(|suspect| suspect.strikes >= TRIAL);
    let is_finish_due = job.is_in(Stage::Finish) && job.leases.is_empty() && !is_on_trial;
    [
        job.has_tasks_to_give().then(|| Key::Ready { revision: job.revision, rank: job.rank() }),
        is_finish_due.then_some(Key::Finish(job.revision)),
        (!job.suspects.is_empty()).then_some(Key::Suspected),
        (!job.leases.is_empty()).then_some(Key::Leased),
        (job.copies > 0).then_some(Key::Repeated),
        (!job.regions.is_empty()).then_some(Key::Cut),
        job.changed.then_some(Key::Changed),
        job.next_timer().map(Key::Timer),
        (!job.record.has_ended()).then_some(Key::Running(job.served)),
        Some(Key::Instance(job.record.digest)),
    ]
}

/// The size of all unfinished jobs together, which admission limits.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Totals {
    pub(crate) jobs: usize,
    /// The cities and matrix cells of the unfinished jobs' instances.
    pub(crate) data: usize,
}

#[derive(Default)]
pub(super) struct Jobs {
    all: BTreeMap<JobId, Job>,
    index: RefCell<Index>,
}

#[derive(Default)]
struct Index {
    entries: BTreeSet<(Key, JobId)>,
    /// Each job's keys and its share of the totals as last indexed, so that they can be taken out again.
    filed: BTreeMap<JobId, (Keys, Totals)>,
    totals: Totals,
    stale: Vec<JobId>,
}

impl Index {
    fn refile(&mut self, id: JobId, job: Option<&Job>) {
        let running = job.filter(|job| !job.record.has_ended());
        let share = running.map_or_else(Totals::default, |job| Totals { jobs: 1, data: job.record.data() });
        let keys = job.map(keys_of).unwrap_or_default();
        let filed = if job.is_some() { self.filed.insert(id, (keys, share)) } else { self.filed.remove(&id) };
        let (old_keys, old_share) = filed.unwrap_or_default();
        for (old, new) in old_keys.into_iter().zip(keys).filter(|(old, new)| old != new) {
            old.inspect(|&key| _ = self.entries.remove(&(key, id)));
            self.entries.extend(new.map(|key| (key, id)));
        }
        self.totals.jobs = self.totals.jobs + share.jobs - old_share.jobs;
        self.totals.data = self.totals.data + share.data - old_share.data;
    }
}

impl Jobs {
    pub(super) fn insert(&mut self, job: Job) {
        self.index.get_mut().stale.push(job.record.id);
        self.all.insert(job.record.id, job);
    }

    pub(super) fn remove(&mut self, id: JobId) {
        self.index.get_mut().stale.push(id);
        self.all.remove(&id);
    }

    pub(super) fn get(&self, id: &JobId) -> Option<&Job> {
        self.all.get(id)
    }

    pub(super) fn get_mut(&mut self, id: &JobId) -> Option<&mut Job> {
        let stale = &mut self.index.get_mut().stale;
        if stale.last() != Some(id) {
            stale.push(*id);
        }
        self.all.get_mut(id)
    }

    /// Every job from an id on, oldest first. This takes linear time, so it must not run for each worker's message.
    pub(super) fn starting_at(&self, first: JobId) -> impl DoubleEndedIterator<Item = &Job> {
        self.all.range(first..).map(|(_, job)| job)
    }

    /// Borrows the index for a query, after working out anew the keys of the jobs that may have changed.
    fn current(&self) -> Ref<'_, Index> {
        {
            let mut index = self.index.borrow_mut();
            while let Some(id) = index.stale.pop() {
                index.refile(id, self.all.get(&id));
            }
        }
        self.index.borrow()
    }

    /// The jobs with any of these keys, in the keys' order.
    pub(super) fn between(&self, keys: RangeInclusive<Key>) -> impl Iterator<Item = &Job> {
        let mut start = Bound::Included((*keys.start(), JobId(0)));
        std::iter::from_fn(move || {
            let index = self.current();
            let &(key, id) = index.entries.range((start, Bound::Unbounded)).next()?;
            start = Bound::Excluded((key, id));
            keys.contains(&key).then(|| &self.all[&id])
        })
    }

    pub(super) fn with(&self, key: Key) -> impl Iterator<Item = &Job> {
        self.between(key..=key)
    }

    pub(super) fn ids_with(&self, key: Key) -> Vec<JobId> {
        self.with(key).map(|job| job.record.id).collect()
    }

    /// The jobs that have numbered tasks to give and need exactly this revision, in the order of their ranks.
    pub(super) fn ready(&self, revision: u32) -> impl Iterator<Item = &Job> {
        self.between(Key::Ready { revision, rank: Rank::FIRST }..=Key::Ready { revision, rank: Rank::LAST })
    }

    pub(super) fn any_is_ready(&self) -> bool {
        let [first, last] = [0, u32::MAX].map(|revision| Key::Ready { revision, rank: Rank::FIRST });
        self.between(first..=last).next().is_some()
    }

    /// The jobs whose deadline, or wait for last reports, ends by `until`, the earliest first.
    pub(super) fn due(&self, until: Time) -> impl Iterator<Item = &Job> {
        self.between(Key::Timer(Time::ZERO)..=Key::Timer(until))
    }

    /// The least thread time that any running job has had. A new job starts with this, so it has no head start.
    pub(super) fn least_served(&self) -> Duration {
        let mut running = self.between(Key::Running(Duration::ZERO)..=Key::Running(Duration::MAX));
        running.next().map_or(Duration::ZERO, |job| job.served)
    }

    pub(super) fn totals(&self) -> Totals {
        self.current().totals
    }

    #[cfg(test)]
    pub(super) fn check_index(&self) {
        let mut fresh = Index::default();
        self.all.iter().for_each(|(&id, job)| fresh.refile(id, Some(job)));
        let index = self.current();
        assert_eq!((&index.entries, index.totals), (&fresh.entries, fresh.totals));
    }
}

impl ops::Index<&JobId> for Jobs {
    type Output = Job;

    fn index(&self, id: &JobId) -> &Job {
        &self.all[id]
    }
}
