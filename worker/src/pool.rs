//! The compute threads. Each job has its own, up to the worker's number of threads, and they take [`Turns`] with those
//! of other jobs. A thread claims task numbers from its job's oldest chunk that has any left, so none waits at a
//! chunk's end.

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
    Control, Kernel, SetupError, Tour,
    internal::{Output, Prepared, SharedSetup, Task},
};

use crate::{
    batch::Problems,
    chunk::Chunk,
    lock,
    turns::{Turn, Turns},
};

/// A thread claims enough quick restarts at once to last about this long, so that threads seldom meet at a lock.
const CLAIM_TIME: Duration = Duration::from_micros(500);

/// A queued chunk, with its input.
struct Work {
    chunk: Arc<Chunk>,
    input: TaskInput,
    /// How many task numbers a thread claims at a time. It doubles while claims take less than `CLAIM_TIME`.
    claim: AtomicU64,
}

/// A task's input, once the worker has fetched all of it.
pub(crate) enum TaskInput {
    /// A search on one instance, with the set-up that it shares with other tasks.
    Search(Box<Task>, Arc<SharedSetup>),
    /// Instances of a batch.
    Problems(Arc<Problems>),
}

/// The worker's compute threads. They are started as chunks need them, and end when their job has none left.
pub(crate) struct Pool {
    threads: u32,
    kernel: Kernel,
    /// A lane for each pair of a job's id and the number of threads that one of its tasks takes.
    lanes: Mutex<HashMap<(u64, u32), Lane>>,
    turns: Turns,
}

/// The queue of one job's chunks that wait or run, and how many threads serve it.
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
    pub(crate) fn push(self: &Arc<Self>, chunk: Arc<Chunk>, input: TaskInput) {
        let team = match &input {
            TaskInput::Search(task, _) => task.search().map_or(1, |task| task.threads(self.threads)),
            TaskInput::Problems(_) => 1,
        };
        let work = Work { chunk: chunk.clone(), input, claim: AtomicU64::new(1) };
        let (key, mut lanes) = ((chunk.id.job, team), lock(&self.lanes));
        let lane = lanes.entry(key).or_default();
        lane.works.push_back(Arc::new(work));
        for _ in (lane.runners..self.threads / team).take(chunk.id.part.numbers().count()) {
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

    /// The main loop of a compute thread: it claims and runs tasks from the `Lane` with this key until none is left.
    fn serve(&self, key @ (job, team): (u64, u32)) {
        let turn = self.turns.join(job, team);
        while let Some((work, numbers)) = self.claim(key) {
            let control = PoolControl { chunk: &work.chunk, turn: &turn, threads: team };
            let output = catch_unwind(AssertUnwindSafe(|| self.compute(&work, numbers, control)));
            work.chunk.settle(output.unwrap_or_else(|panic| Err(describe(&*panic))));
        }
    }

    /// Claims task numbers from the oldest chunk that has any in the `Lane` with this key. If none has, it takes the
    /// calling thread off the lane's count of threads, and that thread must end.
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

    /// Runs the claimed task numbers. The output's busy time leaves out the waits for a turn.
    fn compute(&self, work: &Work, numbers: Range<u64>, control: PoolControl) -> Result<Output, String> {
        let (began, count) = (Instant::now(), numbers.end - numbers.start);
        // Reset the waiting time, so that only the waits within this claim are taken off its busy time.
        control.turn.waited();
        let mut output = match &work.input {
            TaskInput::Search(task, set_up) => self.search(task, set_up, numbers, control)?,
            TaskInput::Problems(problems) => problems.solve(numbers, &work.chunk, &control),
        };
        output.busy = output.busy.saturating_sub(control.turn.waited());
        if began.elapsed() < CLAIM_TIME {
            work.claim.fetch_max(2 * count, Relaxed);
        }
        Ok(output)
    }

    /// Runs the search tasks with these numbers. First it prepares the instance for searching (the set-up), unless
    /// another thread has done so or is doing so, in which case it waits for that.
    fn search(
        &self,
        task: &Task,
        set_up: &SharedSetup,
        numbers: Range<u64>,
        control: PoolControl,
    ) -> Result<Output, String> {
        let task = task.search().ok_or("the task is no search")?;
        let all = PoolControl {
            threads: if task.shares_set_up() { self.threads } else { control.threads },
            ..control
        };
        let prepare = || Prepared::new(task.subject().instance.clone(), &task.needs(), self.kernel, &all);
        let prepared = match set_up.get(&all, prepare) {
            Ok(prepared) => prepared,
            Err(SetupError::Stopped) => return Ok(Output::default()),
            Err(error) => return Err(error.to_string()),
        };
        control.chunk.set_up(prepared.facts());
        control.turn.waited();
        task.run(numbers, &prepared, &control).ok_or("the task's input is not of its instance".into())
    }
}

/// The [`Control`] that a search runs under: its chunk's, with checkpoints, and with pauses for other jobs' turns.
#[derive(Clone, Copy)]
struct PoolControl<'a> {
    chunk: &'a Chunk,
    turn: &'a Turn<'a>,
    threads: u32,
}

impl Control for PoolControl<'_> {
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

/// The failure to report for a search that has panicked.
fn describe(panic: &(dyn Any + Send)) -> String {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("the search panicked: {}", message.unwrap_or("no reason given"))
}
