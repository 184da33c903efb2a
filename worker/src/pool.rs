//! The compute threads. Each job has its own, up to the worker's number, and they take [`Turns`] with those of others.
//! They take restarts from the job's oldest chunk that has any left, so none waits at a chunk's end.

use std::{
    any::Any,
    collections::{HashMap, VecDeque},
    ops::Range,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use tspfarm_core::{
    Control, Instance, Kernel, Plan, SetupError, Tour,
    rounds::{Branch, Results},
};
use tspfarm_proto::Part;

use crate::{
    batch::Problems,
    cache::SharedSolver,
    chunk::Chunk,
    lock,
    turns::{Turn, Turns},
};

/// Quick restarts are claimed for about this long at a time, so that threads seldom meet at a lock.
const CLAIM_TIME: Duration = Duration::from_micros(500);

/// A chunk with all that it takes to run it.
pub(crate) struct Work {
    chunk: Arc<Chunk>,
    load: Load,
    /// How many restarts to claim at a time.
    claim: AtomicU64,
}

pub(crate) enum Load {
    Restarts(Restarts),
    Problems(Arc<Problems>),
}

/// Or the finish, or a task of a proof.
pub(crate) struct Restarts {
    pub(crate) instance: Arc<Instance>,
    pub(crate) plan: Plan,
    pub(crate) solver: Arc<SharedSolver>,
    pub(crate) finalists: Vec<Tour>,
    pub(crate) branch: Option<Branch>,
}

impl Work {
    pub(crate) fn new(chunk: Arc<Chunk>, load: Load) -> Self {
        Self { chunk, load, claim: AtomicU64::new(1) }
    }
}

pub(crate) struct Pool {
    threads: u32,
    kernel: Kernel,
    /// By the job, and the threads that each of its restarts takes.
    lanes: Mutex<HashMap<(u64, u32), Lane>>,
    turns: Turns,
}

#[derive(Default)]
struct Lane {
    works: VecDeque<Arc<Work>>,
    runners: u32,
}

impl Pool {
    pub(crate) fn new(threads: u32, kernel: Kernel) -> Arc<Self> {
        Arc::new(Self { threads, kernel, lanes: Mutex::default(), turns: Turns::new(threads) })
    }

    /// Queues a chunk, and starts the threads that it can use.
    pub(crate) fn push(self: &Arc<Self>, work: Work) {
        let (chunk, part) = (work.chunk.clone(), work.chunk.task.part);
        let team = match &work.load {
            Load::Restarts(Restarts { instance, plan, finalists, .. })
                if finalists.is_empty() || matches!(part, Part::Finish(_)) =>
            {
                plan.team(instance, self.threads)
            }
            _ => 1,
        };
        let (key, mut lanes) = ((chunk.task.job, team), lock(&self.lanes));
        let lane = lanes.entry(key).or_default();
        lane.works.push_back(Arc::new(work));
        for _ in (lane.runners..self.threads / team).take(part.numbers().count().max(1)) {
            let pool = self.clone();
            match thread::Builder::new().name("compute".into()).spawn(move || pool.serve(key)) {
                Ok(_) => lane.runners += 1,
                Err(error) if lane.runners == 0 => {
                    lanes.remove(&key);
                    return chunk.fail(format!("cannot start a thread: {error}"));
                }
                Err(_) => break,
            }
        }
    }

    fn serve(&self, key @ (job, team): (u64, u32)) {
        let turn = self.turns.join(job, team);
        while let Some((work, numbers)) = self.claim(key) {
            let control = Team { chunk: &work.chunk, turn: &turn, threads: team };
            let results = catch_unwind(AssertUnwindSafe(|| self.compute(&work, numbers, control)));
            work.chunk.settle(results.unwrap_or_else(|panic| Err(describe(&*panic))));
        }
    }

    /// With nothing left to claim, the caller is one of the lane's runners no more.
    fn claim(&self, key: (u64, u32)) -> Option<(Arc<Work>, Range<u64>)> {
        let mut lanes = lock(&self.lanes);
        let lane = lanes.get_mut(&key)?;
        while let Some(work) = lane.works.front() {
            if let Some(numbers) = work.chunk.claim(work.claim.load(Relaxed)) {
                return Some((work.clone(), numbers));
            }
            lane.works.pop_front();
        }
        lane.runners -= 1;
        if lane.runners == 0 {
            lanes.remove(&key);
        }
        None
    }

    fn compute(&self, work: &Work, numbers: Range<u64>, control: Team) -> Result<Results, String> {
        let (began, count) = (Instant::now(), numbers.end - numbers.start);
        control.turn.waited();
        let mut results = match &work.load {
            Load::Restarts(restarts) => self.run(restarts, numbers, control)?,
            Load::Problems(problems) => problems.solve(numbers, &work.chunk, &control),
        };
        results.busy = results.busy.saturating_sub(control.turn.waited());
        if began.elapsed() < CLAIM_TIME {
            work.claim.fetch_max(2 * count, Relaxed);
        }
        Ok(results)
    }

    fn run(&self, restarts: &Restarts, numbers: Range<u64>, control: Team) -> Result<Results, String> {
        // The other threads wait for the set-up, so it may use them all; unless they have tasks of their own.
        let is_alone = matches!(control.chunk.task.part, Part::Finish(_)) || restarts.finalists.is_empty();
        let all = Team { threads: if is_alone { self.threads } else { 1 }, ..control };
        let solver = match restarts.solver.get(&restarts.instance, &restarts.plan, self.kernel, &all) {
            Ok(solver) => solver,
            Err(SetupError::Stopped) => return Ok(Results::new(1)),
            Err(error) => return Err(error.to_string()),
        };
        control.chunk.set_up(&solver);
        control.turn.waited();
        let Some(branch) = &restarts.branch else {
            return Ok(solver.run(numbers, &restarts.finalists, &control));
        };
        solver
            .branch_out(numbers.start, branch, &restarts.finalists, &control)
            .ok_or("the branch is not of this instance".into())
    }
}

/// A chunk's control, with its turn and a number of threads.
#[derive(Clone, Copy)]
struct Team<'a> {
    chunk: &'a Chunk,
    turn: &'a Turn<'a>,
    threads: u32,
}

impl Control for Team<'_> {
    fn should_stop(&self) -> bool {
        self.turn.keep(|| self.chunk.should_stop());
        self.chunk.should_stop()
    }

    fn wants_tour(&self, cost: i64) -> bool {
        self.chunk.wants_tour(cost)
    }

    fn show(&self, tour: Tour) {
        self.chunk.show(tour);
    }

    fn threads(&self) -> usize {
        self.threads as usize
    }

    fn time_left(&self) -> Option<Duration> {
        self.chunk.time_left()
    }

    fn wants_checkpoint(&self) -> bool {
        self.chunk.checkpoints.get().is_some_and(|checkpoints| checkpoints.is_due())
    }

    fn save(&self, checkpoint: Vec<u8>) {
        if let Some(checkpoints) = self.chunk.checkpoints.get() {
            checkpoints.save(checkpoint);
        }
    }

    fn checkpoint(&self) -> &[u8] {
        self.chunk.checkpoints.get().map_or(&[], |checkpoints| &checkpoints.loaded)
    }
}

fn describe(panic: &(dyn Any + Send)) -> String {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("the search panicked: {}", message.unwrap_or("no reason given"))
}
