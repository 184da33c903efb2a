//! The scheduler, one behaviour at a time. The invariants are checked after every event.

mod batches;
mod sharing;
mod suspects;

use std::collections::BTreeMap;

use rangemap::RangeSet;
use tspfarm_core::{
    Ranked, Tour,
    internal::{Stage, State},
};
use tspfarm_proto::{v1::JobState, work::Part};

use super::{simulation::problem::Problem, *};

const LEASE: Duration = Duration::from_secs(15);
const MILLISECOND: u64 = 1000;
const HOUR: u64 = 3_600_000_000;

pub(super) fn check_invariants(scheduler: &Scheduler) {
    for (id, worker) in &scheduler.workers {
        assert_eq!(scheduler.idle.contains(id), worker.is_idle());
        for held in &worker.held {
            assert!(scheduler.jobs[&held.chunk.job].leases[&held.chunk.part].holders.contains(id));
        }
    }
    scheduler.jobs.check_index();
    for job in scheduler.jobs.starting_at(JobId(0)) {
        let id = job.record.id;
        assert_eq!(job.copies, job.leases.values().map(|lease| lease.holders.len() - 1).sum::<usize>());
        let held =
            scheduler.workers.values().flat_map(|worker| &worker.held).filter(|held| held.chunk.job == id);
        assert_eq!(job.threads, held.clone().map(|held| u64::from(held.threads)).sum::<u64>());
        assert_eq!(job.leases.values().map(|lease| lease.holders.len()).sum::<usize>(), held.count());
        let done = job.record.job.done();
        if let Some(State { tally, done, .. }) = job.record.books().map(|books| &books.state) {
            assert_eq!(tally.restarts(), done.iter().map(|range| range.end - range.start).sum::<u64>());
        }
        assert_eq!(job.pending.intersection(done).next(), None);
        assert_eq!(job.record.job.round().numbers, job.numbers);
        if job.record.job.standing().stage == Stage::Restarts {
            let leased = job.leases.keys().map(|part| part.numbers());
            let all: RangeSet<u64> = job.pending.union(done).chain(leased).collect();
            assert_eq!(all.gaps(&job.numbers).next(), None, "restarts are lost");
        }
    }
}

/// The result in a report on restarts. A report on anything else gets an empty one in place of its own.
fn restarts_of(report: &mut v2::Report) -> &mut v2::RestartsResult {
    if !matches!(report.result, Some(v2::report::Result::Restarts(_))) {
        report.result = Some(v2::report::Result::Restarts(Default::default()));
    }
    let Some(v2::report::Result::Restarts(result)) = &mut report.result else { unreachable!() };
    result
}

/// A scheduler whose workers do what the test says.
struct Rig {
    problem: Problem,
    scheduler: Scheduler,
    now: Time,
    chunks: BTreeMap<WorkerId, VecDeque<v2::Assign>>,
    halts: Vec<(WorkerId, v2::ChunkId)>,
    dropped: Vec<(WorkerId, Dropped)>,
}

impl Rig {
    fn new(budgets: &[u32]) -> Self {
        let (chunks, halts, dropped) = Default::default();
        let mut rig = Self {
            problem: Problem::new(),
            scheduler: Scheduler::new(1, LEASE),
            now: Time::ZERO,
            chunks,
            halts,
            dropped,
        };
        (1..).zip(budgets).for_each(|(id, &budget)| rig.admit(rig.problem.record(id, budget)));
        rig
    }

    fn settle(&mut self) {
        while let Some(action) = self.scheduler.poll_action() {
            match action {
                Action::Send(id, Response::Assign(assign)) => {
                    self.chunks.entry(id).or_default().push_back(assign)
                }
                Action::Send(id, Response::Halt(chunk)) => self.halts.push((id, chunk)),
                Action::Drop(id, why) => self.dropped.push((id, why)),
                Action::Send(..) | Action::Changed(_) => {}
            }
        }
        check_invariants(&self.scheduler);
    }

    fn admit(&mut self, record: Record) {
        self.scheduler.job_admitted(self.now, record);
        self.settle();
    }

    fn join(&mut self, threads: u32) -> WorkerId {
        let id = self
            .scheduler
            .worker_joined(self.now, v2::Hello { threads, name: "w".into(), ..Default::default() });
        self.chunks.entry(id).or_default();
        self.settle();
        id
    }

    fn say(&mut self, id: WorkerId, message: Request) {
        self.scheduler.worker_said(self.now, id, message);
        self.settle();
    }

    fn lose(&mut self, id: WorkerId) {
        self.scheduler.worker_lost(self.now, id);
        self.settle();
    }

    /// The report on a worker's oldest chunk, not sent yet.
    fn report(&mut self, id: WorkerId, share: f64, microseconds: u64) -> v2::Report {
        self.problem.report(&self.chunks.get_mut(&id).unwrap().pop_front().unwrap(), share, microseconds)
    }

    fn complete(&mut self, id: WorkerId, microseconds: u64) {
        let report = self.report(id, 1.0, microseconds);
        self.say(id, Request::Report(report));
    }

    fn parts(&self, id: WorkerId) -> Vec<Part> {
        self.chunks[&id].iter().map(|assign| ChunkId::try_from(assign.chunk).unwrap().part).collect()
    }

    /// Lets time pass, with heartbeats from the `alive`.
    fn wait(&mut self, seconds: u64, alive: &[WorkerId]) {
        for _ in 0..seconds {
            self.now += Duration::from_secs(1);
            for &id in alive {
                let held = self.chunks[&id].iter().filter_map(|assign| assign.chunk).collect();
                self.say(id, Request::Heartbeat(v2::Heartbeat { held }));
            }
            self.scheduler.timer_fired(self.now);
            self.settle();
        }
    }

    fn record(&self, id: u64) -> &Record {
        self.scheduler.record(JobId(id)).unwrap()
    }
}

#[test]
fn chunks_grow_to_a_second_of_work_and_the_next_is_held_ahead() {
    let mut rig = Rig::new(&[1_000_000]);
    let worker = rig.join(2);
    assert_eq!(rig.parts(worker), [Part::of(1..2), Part::of(2..3)]);
    rig.complete(worker, MILLISECOND);
    rig.complete(worker, MILLISECOND);
    assert_eq!(rig.parts(worker), [Part::of(3..2003), Part::of(2003..4003)]);
}

#[test]
fn the_largest_budget_runs_to_its_end_in_constant_memory() {
    let mut rig = Rig::new(&[u32::MAX]);
    let workers = [rig.join(64), rig.join(64)];
    while let Some(&worker) =
        workers.iter().max_by_key(|worker| rig.chunks[worker].len()).filter(|_| !rig.record(1).has_ended())
    {
        rig.complete(worker, 1);
        assert!(rig.record(1).state().done.len() <= 130 && rig.scheduler.jobs[&JobId(1)].pending.len() <= 1);
    }
    assert_eq!(rig.record(1).state().tally.restarts(), u64::from(u32::MAX));
}

#[test]
fn jobs_share_threads_evenly() {
    let mut rig = Rig::new(&[1000, 1000, 1000]);
    let worker = rig.join(6);
    let jobs: Vec<_> = rig.chunks[&worker].iter().map(|assign| assign.chunk.unwrap().job).collect();
    assert_eq!(jobs, [1, 2, 3, 1, 2, 3]);
}

#[test]
fn one_thread_is_shared_by_time_between_long_and_quick_restarts() {
    let mut rig = Rig::new(&[1000, u32::MAX]);
    let worker = rig.join(1);
    for _ in 0..500 {
        let is_long = rig.chunks[&worker][0].chunk.unwrap().job == 1;
        rig.complete(worker, if is_long { 10_000 * MILLISECOND } else { MILLISECOND });
    }
    let ratio = rig.scheduler.jobs[&JobId(1)].served.as_secs_f64()
        / rig.scheduler.jobs[&JobId(2)].served.as_secs_f64();
    assert!((0.9..1.1).contains(&ratio), "{ratio}");
}

#[test]
fn a_silent_worker_loses_its_chunk_and_one_with_heartbeats_keeps_it_for_an_hour() {
    let mut rig = Rig::new(&[10]);
    let (alive, frozen) = (rig.join(1), rig.join(1));
    rig.wait(3600, &[alive]);
    assert_eq!(rig.dropped, [(frozen, Dropped::Silent)]);
    assert_eq!((rig.parts(alive), rig.halts.len()), (vec![Part::of(1..2)], 0));
    rig.complete(alive, HOUR);
    assert_eq!(rig.parts(alive), [Part::of(2..3)]);
}

#[test]
fn a_straggler_is_repeated_in_both_phases_and_halted_when_beaten() {
    let mut rig = Rig::new(&[2]);
    let (slow, quick) = (rig.join(1), rig.join(1));
    rig.complete(quick, MILLISECOND);
    rig.wait(1, &[slow, quick]);
    assert_eq!(rig.parts(quick), rig.parts(slow));
    rig.complete(quick, MILLISECOND);
    assert_eq!(rig.halts, [(slow, rig.chunks.get_mut(&slow).unwrap().pop_front().unwrap().chunk.unwrap())]);

    assert!(matches!(rig.parts(quick)[..], [Part::Finish(_)]));
    rig.wait(6, &[slow, quick]);
    rig.complete(slow, MILLISECOND);
    assert_eq!(rig.record(1).state().best, rig.problem.fault_free(2).2);
}

#[test]
fn a_false_report_is_rejected_and_its_sender_dropped() {
    let tamperings: [fn(&mut v2::Report); 8] = [
        |report| restarts_of(report).best[0].cost -= 1,
        |report| restarts_of(report).best[0].cities.copy_within(1..2, 0),
        |report| restarts_of(report).best[0].cities[0] = u32::MAX,
        |report| _ = restarts_of(report).best[0].cities.pop(),
        |report| restarts_of(report).best[0].restart = 7,
        |report| report.done[0].count = 2,
        |report| restarts_of(report).tally.as_mut().unwrap().shift = 99,
        |report| report.chunk = None,
    ];
    for tamper in tamperings {
        let mut rig = Rig::new(&[1]);
        let (liar, honest) = (rig.join(1), rig.join(1));
        let mut report = rig.report(liar, 1.0, MILLISECOND);
        tamper(&mut report);
        rig.say(liar, Request::Report(report));
        assert!(matches!(rig.dropped[..], [(id, Dropped::Faulty(_))] if id == liar));
        assert_eq!(rig.record(1).state().best, Tour::of_input(&rig.problem.instance));
        assert_eq!(rig.parts(honest), [Part::of(1..2)]);
    }
}

#[test]
fn no_message_from_a_worker_panics() {
    fn tally_of(report: &mut v2::Report) -> &mut v1::Tally {
        restarts_of(report).tally.get_or_insert_default()
    }
    let mut rng = fastrand::Rng::with_seed(1);
    let mut rig = Rig::new(&[u32::MAX, 50]);
    let extremes =
        [0, 1, 2, 53, 64, 255, u32::MAX.into(), 1 << 53, 1 << 60, i64::MAX as u64, 1 << 63, u64::MAX];
    let mut worker = rig.join(u32::MAX >> 29);
    for _ in 0..20_000 {
        if !rig.dropped.split_off(0).is_empty() || rig.chunks[&worker].is_empty() {
            rig.lose(worker);
            rig.admit(rig.problem.record(rng.u64(1..3), rng.u32(1..) >> rng.u32(..28) | 1));
            worker = rig.join(rng.u32(..4));
        }
        let (mut report, value) = (rig.report(worker, rng.f64() * 2.0, 1), rng.choice(extremes).unwrap());
        match rng.u8(..12) {
            0 => report.busy_microseconds = value,
            1 => report.tries = value,
            2 => tally_of(&mut report).tries = value,
            3 => tally_of(&mut report).shift = value as u32,
            4 => tally_of(&mut report).best_cost = value as i64,
            5 => tally_of(&mut report).best_hits = value,
            6 => tally_of(&mut report).counts.push(value as u32),
            7 => report
                .done
                .push(v1::Range { first: value as u32, count: rng.choice(extremes).unwrap() as u32 }),
            8 => {
                report.facts =
                    Some(v1::Facts { start_cost: Some(value as i64), lower_bound: Some(value as i64) })
            }
            9 => report.ending = value as i32,
            10 => {
                restarts_of(&mut report).best.clear();
                let tally = tally_of(&mut report);
                (tally.shift, tally.best_cost) = (54, (1 << 60) - 1);
            }
            _ => {}
        }
        rig.say(worker, Request::Report(report));
        rig.scheduler.records().for_each(|record| _ = rig.scheduler.status(rig.now, record.id));
    }
}

#[test]
fn a_returning_worker_keeps_its_chunk_unless_that_is_of_another_farm() {
    for (farm, expected) in [(1, vec![]), (2, vec![Part::of(1..2)])] {
        let mut rig = Rig::new(&[10]);
        let held = vec![ChunkId { job: JobId(1), part: Part::of(7..8) }.into()];
        let id =
            rig.scheduler.worker_joined(rig.now, v2::Hello { threads: 1, farm, held, ..Default::default() });
        rig.chunks.entry(id).or_default();
        rig.settle();
        assert_eq!((rig.parts(id), rig.halts.len()), (expected, 0));
    }
}

#[test]
fn after_a_restart_a_chunk_stays_with_the_worker_that_was_running_it() {
    let mut rig = Rig::new(&[1]);
    let (quick, chunk) = (rig.join(1), ChunkId { job: JobId(1), part: Part::of(1..2) });
    assert_eq!(rig.parts(quick), [chunk.part]);
    let hello = v2::Hello { threads: 1, farm: 1, held: vec![chunk.into()], ..Default::default() };
    let holder = rig.scheduler.worker_joined(rig.now, hello);
    rig.admit(rig.problem.record(2, 1));
    assert_eq!(rig.halts, [(quick, chunk.into())]);
    assert_eq!(rig.scheduler.jobs[&JobId(1)].leases[&chunk.part].holders, [holder]);
}

#[test]
fn stopping_finishes_the_best_tour_even_of_a_restart_cut_short() {
    let mut rig = Rig::new(&[10]);
    let worker = rig.join(1);
    rig.scheduler.job_stopped(rig.now, JobId(1));
    rig.settle();
    assert_eq!(rig.halts.len(), 1);
    let partial = v1::Tour::from(&Ranked { restart: 1, tour: rig.problem.fault_free(1).2 });
    let mut report = rig.report(worker, 0.0, 1);
    restarts_of(&mut report).halted.push(partial.clone());
    rig.say(worker, Request::Report(report));
    let input = &rig.chunks[&worker][0].input;
    assert!(matches!(input, Some(v2::assign::Input::Finish(task)) if task.finalists == [partial]));
    rig.complete(worker, 1);
    assert_eq!(
        (rig.record(1).status().state(), rig.record(1).state().reason),
        (JobState::Done, Some(StopReason::Stopped))
    );
}

#[test]
fn a_cancelled_finish_is_not_taken_up_again_after_a_crash() {
    let mut rig = Rig::new(&[]);
    let mut record = rig.problem.record(1, 0);
    record.tamper(|state| (state.stage, state.reason) = (Stage::Finish, Some(StopReason::Cancelled)));
    rig.admit(record);
    assert_eq!(rig.record(1).status().state(), JobState::Cancelled);
}

#[test]
fn a_time_limit_ends_a_job_that_has_no_worker() {
    let mut rig = Rig::new(&[]);
    let mut record = rig.problem.record(1, u32::MAX);
    record.options.time_limit_seconds = Some(10.0);
    record.tamper(|_| {});
    rig.admit(record);
    while !rig.record(1).has_ended() {
        rig.now = rig.scheduler.next_timer();
        rig.scheduler.timer_fired(rig.now);
    }
    assert_eq!(rig.record(1).state().reason, Some(StopReason::TimeLimit));
    assert!((9.9..=10.0).contains(&rig.now.as_secs_f64()));
}

#[test]
fn a_worker_of_an_older_protocol_gets_only_jobs_that_it_computes_alike() {
    use tspfarm_core::{Costs, Instance, Matrix, Options};
    let ring = (0..500).map(|city| (city, (city + 1) % 500, 1.0)).collect();
    let sparse = Instance::new("ring", Costs::Matrix(Matrix::of_edges(500, ring, false).unwrap())).unwrap();
    let mut rig = Rig::new(&[]);
    let (plan, budget) = Options::default().plan(&sparse).unwrap();
    let (digest, state) = (Digest::default(), State::fresh(&sparse, &plan, budget));
    rig.admit(Record {
        id: JobId(1),
        ..Record::search(sparse.into(), digest, Default::default(), plan, state)
    });
    let version = Some(v1::Version::speaking(1));
    let hello = v2::Hello { threads: 1, version, is_serial: true, ..Default::default() };
    let old = rig.scheduler.worker_joined(rig.now, hello);
    rig.admit(rig.problem.record(2, 10));
    let new = rig.join(1);
    let first_job = |id| rig.chunks[&id][0].chunk.unwrap().job;
    assert_eq!((first_job(old), first_job(new)), (2, 1));
}
