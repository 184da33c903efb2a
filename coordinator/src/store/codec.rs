//! A job's record as the columns of the store. Field numbers here are part of the store's format.

use std::{collections::BTreeMap, ops::Range, sync::Arc, time::Duration};

use prost::Message;
use tspfarm_core::{
    Instance, Plan, Ranked, Tour,
    internal::{Batch, Branch, Job, Stage, State, Sweep, Tree},
};
use tspfarm_proto::{Invalid, internal::v1, pieces::Digest, v2};

use crate::{
    compat,
    record::{JobId, Record},
};

/// The column `progress`: the state that a job's [`v1::Job`] leaves out, or gives only as lengths and not as costs.
#[derive(Message)]
struct Progress {
    /// The numbers of the completed tasks.
    #[prost(message, repeated, tag = "1")]
    done: Vec<v1::Range>,
    #[prost(message, optional, tag = "2")]
    tally: Option<v1::Tally>,
    #[prost(enumeration = "v1::StopReason", tag = "3")]
    reason: i32,
    /// The moves that were evaluated outside the completed restarts.
    #[prost(uint64, tag = "4")]
    other_tries: u64,
    #[prost(uint64, tag = "5")]
    other_conversions: u64,
    #[prost(message, optional, tag = "6")]
    facts: Option<v1::Facts>,
    /// The job's age at each improvement of its tour. `history_costs` has the cost at each.
    #[prost(uint64, repeated, tag = "7")]
    history_nanoseconds: Vec<u64>,
    #[prost(sint64, repeated, tag = "8")]
    history_costs: Vec<i64>,
    #[prost(message, optional, tag = "9")]
    sweep: Option<SweepCounts>,
    /// How many tours the job has of each role, so that a lost row is noticed. Format 1 has none.
    #[prost(uint32, repeated, tag = "10")]
    tour_counts: Vec<u32>,
    /// Whether a batch may still get more instances.
    #[prost(bool, tag = "11")]
    is_growing: bool,
    #[prost(message, optional, tag = "12")]
    tree: Option<TreeNumbers>,
    /// A search's plan. Formats 1 and 2 have it only in the status.
    #[prost(message, optional, tag = "13")]
    plan: Option<v2::Plan>,
    /// The earliest revision that a worker needs to run a batch. Format 2 has none.
    #[prost(uint32, tag = "14")]
    batch_revision: u32,
}

/// The stored form of a proof's [`Tree`], without the tours and branches, which have rows of their own.
#[derive(Message)]
struct TreeNumbers {
    /// The ids of the open branches. Loading checks the rows against them, because a lost branch would make the proof
    /// false.
    #[prost(uint64, repeated, tag = "1")]
    open: Vec<u64>,
    #[prost(uint64, repeated, tag = "2")]
    round: Vec<u64>,
    #[prost(uint64, tag = "3")]
    first: u64,
    #[prost(uint64, tag = "4")]
    earlier: u64,
}

/// The stored form of the [`Sweep`] of a job in regions, without the tours, which have rows of their own.
#[derive(Message)]
struct SweepCounts {
    #[prost(uint32, tag = "1")]
    step: u32,
    #[prost(uint32, tag = "2")]
    width: u32,
    #[prost(uint32, tag = "3")]
    layers: u32,
    #[prost(uint64, tag = "4")]
    first: u64,
    #[prost(uint64, tag = "5")]
    effort: u64,
    /// How many threads share one population. Format 2 has none, and its populations had one thread each.
    #[prost(uint32, tag = "6")]
    team: u32,
    #[prost(uint64, tag = "7")]
    restarts: u64,
    #[prost(uint64, tag = "8")]
    merges: u64,
    #[prost(uint64, optional, tag = "9")]
    room: Option<u64>,
}

/// The columns of the table `jobs` that hold a job's state: its encoded status and progress, and their checksum.
pub(super) struct Row {
    pub(super) status: Vec<u8>,
    pub(super) progress: Vec<u8>,
    pub(super) checksum: [u8; 32],
}

/// A job's tours, as one list for each value of the column `role` in the table `tours`: the best so far, the finish's
/// input, and so on. The module `schema` lists the roles.
pub(super) type Tours = [Vec<Ranked>; 6];
/// The index in [`Tours`] of the list that has a tour of each completed region. These tours cover only their region, so
/// they cannot be checked against the whole instance.
pub(super) const REGIONS: usize = 5;

/// The tours of a job that the store keeps, by role. A batch has none.
pub(super) fn tours(record: &Record) -> Tours {
    let Some(state) = record.books().map(|books| &books.state) else { return Tours::default() };
    let unranked = |tour: &Tour| Ranked { restart: 0, tour: tour.clone() };
    let of_tree = state.tree.iter().flat_map(|tree| [unranked(&tree.tour), tree.found.clone()]);
    [
        vec![unranked(&state.best)],
        state.ranking.entries().to_vec(),
        state.finalists.clone(),
        state.earlier.iter().map(unranked).collect(),
        state.sweep.iter().map(|sweep| unranked(&sweep.tour)).chain(of_tree).collect(),
        state.sweep.as_ref().map(|sweep| sweep.results.clone()).unwrap_or_default(),
    ]
}

impl Progress {
    fn of(record: &Record, tours: &Tours) -> Self {
        let reason = record.reason_code().into();
        let (plan, state) = match &record.job {
            Job::Search(search) => (&search.books().plan, &search.books().state),
            Job::Batch(Batch { done, is_growing, revision, .. }) => {
                let done = done.iter().cloned().map(Into::into).collect();
                return Self {
                    done,
                    reason,
                    is_growing: *is_growing,
                    batch_revision: *revision,
                    ..Self::default()
                };
            }
        };
        Self {
            done: state.done.iter().cloned().map(Into::into).collect(),
            tally: Some((&state.tally).into()),
            reason,
            other_tries: state.other_tries,
            other_conversions: state.other_conversions,
            facts: Some(v1::Facts { start_cost: state.start_cost, lower_bound: state.lower_bound }),
            history_nanoseconds: state.history.iter().map(|(at, _)| at.as_nanos() as u64).collect(),
            history_costs: state.history.iter().map(|&(_, cost)| cost).collect(),
            sweep: state.sweep.as_ref().map(
                |&Sweep { step, width, layers, first, effort, team, restarts, merges, room, .. }| {
                    SweepCounts { step, width, layers, first, effort, team, restarts, merges, room }
                },
            ),
            tree: state.tree.as_ref().map(|Tree { open, round, first, earlier, .. }| TreeNumbers {
                open: open.keys().copied().collect(),
                round: round.clone(),
                first: *first,
                earlier: *earlier,
            }),
            tour_counts: tours[..REGIONS].iter().map(|tours| tours.len() as u32).collect(),
            plan: Some(plan.into()),
            ..Self::default()
        }
    }
}

/// Fills in a record's id, times and error from its stored status.
fn with_status(record: Record, status: v1::Job) -> Record {
    let elapsed = Duration::try_from_secs_f64(status.seconds).unwrap_or_default();
    Record { id: JobId(status.id), submitted_at: status.submitted_at, elapsed, error: status.error, ..record }
}

impl Row {
    pub(super) fn of(record: &Record, tours: &Tours) -> Self {
        let progress = Progress::of(record, tours);
        let mut row = Self {
            status: record.status().encode_to_vec(),
            progress: progress.encode_to_vec(),
            checksum: [0; 32],
        };
        row.checksum = row.sum();
        row
    }

    fn sum(&self) -> [u8; 32] {
        Digest::of(&[&*self.status, &self.progress].concat()).0
    }

    /// Decodes the status, after verifying the checksum: SQLite checks its own structure, but not a value's bytes.
    pub(super) fn status(&self) -> Result<v1::Job, Invalid> {
        if self.checksum != self.sum() {
            return Err(Invalid::Field("a job's checksum"));
        }
        Ok(compat::completed_job(v1::Job::decode(&*self.status)?))
    }

    /// Decodes the row into a record. Its status must be that of a batch.
    pub(super) fn batch(&self) -> Result<Record, Invalid> {
        let (status, progress) = (self.status()?, Progress::decode(&*self.progress)?);
        let mut batch = Batch::new(status.instance.clone());
        batch.grow(status.restart_budget, progress.batch_revision, progress.is_growing);
        (batch.reason, batch.has_ended) = (progress.reason().try_into().ok(), status.has_ended());
        batch.done = progress.done.into_iter().map(Range::try_from).collect::<Result<_, _>>()?;
        let digest = status.instance_sha256.as_slice().try_into()?;
        Ok(with_status(Record::new(Job::Batch(batch), digest, status.options.unwrap_or_default()), status))
    }

    /// The record of a search, from its row and what the other tables hold of it.
    pub(super) fn search(
        &self,
        instance: Arc<Instance>,
        tours: Tours,
        regions: Vec<v1::Tour>,
        branches: BTreeMap<u64, Branch>,
    ) -> Result<Record, Invalid> {
        let (status, progress) = (self.status()?, Progress::decode(&*self.progress)?);
        let is_short =
            tours.iter().zip(&progress.tour_counts).any(|(tours, &count)| tours.len() != count as usize);
        let [best, ranked, finalists, earlier, swept, _] = tours;
        if is_short || (status.best_restart.is_some() && ranked.is_empty() && finalists.is_empty()) {
            return Err(Invalid::Missing("one of a job's tours"));
        }
        let plan = progress.plan.map_or_else(|| compat::plan_in(&status), Plan::try_from)?;
        let mut state = State::fresh(&instance, &plan, status.restart_budget);
        state.stage = match status.state() {
            v1::JobState::Restarting => Stage::Restarts,
            v1::JobState::Finishing if progress.tree.is_some() => Stage::Restarts,
            v1::JobState::Finishing => Stage::Finish,
            _ => Stage::Ended,
        };
        state.reason = progress.reason().try_into().ok();
        state.done = progress.done.into_iter().map(Range::try_from).collect::<Result<_, _>>()?;
        state.tally = progress.tally.unwrap_or_default().try_into()?;
        ranked.into_iter().for_each(|entry| _ = state.ranking.offer(entry));
        state.finalists = finalists;
        state.best = best.into_iter().next().ok_or(Invalid::Missing("a job's best tour"))?.tour;
        state.earlier = earlier.into_iter().next().map(|entry| entry.tour);
        (state.other_tries, state.other_conversions) = (progress.other_tries, progress.other_conversions);
        v1::Facts { start_cost: state.start_cost, lower_bound: state.lower_bound } =
            progress.facts.unwrap_or_default();
        let times = progress.history_nanoseconds.into_iter().map(Duration::from_nanos);
        state.history = times.zip(progress.history_costs).collect();
        if let Some(TreeNumbers { open, round, first, earlier }) = progress.tree {
            let ([tour, found], true) = (&swept[..], branches.keys().eq(&open)) else {
                return Err(Invalid::Missing("part of a job's proof"));
            };
            let tree = state.tree.insert(Tree::new(tour.tour.clone()));
            (tree.found, tree.open, tree.round, tree.first, tree.earlier) =
                (found.clone(), branches, round, first, earlier);
        }
        if let Some(SweepCounts { step, width, layers, first, effort, team, restarts, merges, room }) =
            progress.sweep
        {
            let tour = swept.into_iter().next().ok_or(Invalid::Missing("the tour of a job's round"))?.tour;
            let sweep = state.sweep.insert(Sweep::new(tour));
            (sweep.step, sweep.width, sweep.layers, sweep.first, sweep.effort) =
                (step, width, layers, first, effort);
            (sweep.team, sweep.restarts, sweep.merges, sweep.room) = (team.max(1), restarts, merges, room);
        }
        let digest = status.instance_sha256.as_slice().try_into()?;
        let mut record = Record::search(instance, digest, status.options.unwrap_or_default(), plan, state);
        if let Job::Search(search) = &mut record.job {
            // If this release cuts the regions differently, the saved ones do not fit, and are simply solved again.
            _ = regions.into_iter().try_for_each(|tour| search.recall(tour.restart, tour.cities));
        }
        Ok(with_status(record, status))
    }
}
