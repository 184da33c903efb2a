//! Drives a job's [`Rounds`] on this machine's threads.

use std::{
    ops::Range,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use super::rounds::{Rounds, Stage, State, Work};
use crate::{
    Control, Instance, Kernel, Options, Plan, PlanError, Solver, StopReason, Tour, search::team::Team,
};

/// Quick tasks are claimed in batches of about this long, so that threads seldom meet at the lock.
const BATCH_TIME: Duration = Duration::from_micros(500);
/// A long task shows its best tour this often, or less often if that would take a twentieth of its time.
const SHOW_INTERVAL: Duration = Duration::from_millis(50);
const SHOW_MICROSECONDS_PER_CITY: u64 = 2;

pub(super) struct Driver<'a> {
    /// It can cancel the job.
    outer: &'a dyn Control,
    books: Mutex<Books>,
    threads: u32,
    began: Instant,
    /// The last that was set up for the whole instance.
    solver: Mutex<Option<(Plan, Arc<Solver>)>>,
    // What searches ask for too often to take the lock. Times are microseconds from `began`.
    halted: AtomicBool,
    deadline: AtomicU64,
}

struct Books {
    rounds: Rounds,
    unclaimed: Range<u64>,
    /// The time that the completed restarts took.
    busy: Duration,
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        instance: Arc<Instance>,
        options: &Options,
        outer: &'a dyn Control,
    ) -> Result<Self, PlanError> {
        let began = Instant::now();
        let (plan, budget) = options.plan(&instance)?;
        let state = State::new(&instance, &plan, budget);
        let mut rounds = Rounds::new(instance, plan, options, state);
        let threads = options.threads_or_all();
        rounds.set_threads(threads);
        Ok(Self {
            outer,
            threads,
            began,
            solver: Mutex::default(),
            halted: false.into(),
            deadline: u64::MAX.into(),
            books: Mutex::new(Books { rounds, unclaimed: 0..0, busy: Duration::ZERO }),
        })
    }

    fn books(&self) -> MutexGuard<'_, Books> {
        self.books.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn look<T>(&self, look: impl FnOnce(&Rounds, Duration) -> T) -> T {
        look(&self.books().rounds, self.began.elapsed())
    }

    /// Changes the books, and tells the searches what follows from that.
    fn update<T>(&self, change: impl FnOnce(&mut Books, Duration) -> T) -> T {
        let (is_cancelled, mut books, elapsed) =
            (self.outer.should_stop(), self.books(), self.began.elapsed());
        if is_cancelled {
            books.rounds.cut_short(StopReason::Cancelled);
        } else if self.time_left() == Some(Duration::ZERO) {
            books.rounds.cut_short(StopReason::TimeLimit);
        }
        let result = change(&mut books, elapsed);
        let Books { rounds, busy, .. } = &*books;
        let state = rounds.state();
        let pace = busy.checked_div(state.tally.restarts() as u32);
        let deadline = rounds
            .deadline(pace)
            .map_or(u64::MAX, |deadline| deadline.as_micros().try_into().unwrap_or(u64::MAX));
        self.deadline.store(deadline, Relaxed);
        self.halted.store(rounds.is_round_over() || rounds.goal().is_some(), Relaxed);
        result
    }

    pub(super) fn cancel_on_drop(&self) -> impl Drop {
        struct Cancel<'a>(&'a Driver<'a>);
        impl Drop for Cancel<'_> {
            fn drop(&mut self) {
                self.0.update(|books, _| books.rounds.cut_short(StopReason::Cancelled));
            }
        }
        Cancel(self)
    }

    /// Runs round after round, until the job has ended.
    pub(super) fn drive(&self) {
        while let Some((team, tasks)) = self.update(|books, _| books.open_round(self.threads)) {
            let mut runners = vec![(); tasks.min((self.threads / team).into()) as usize];
            let count = runners.len();
            Team::new(count).for_each(&mut runners, 0..count, |(), _| self.run_tasks(team));
            // A finish that is complete has ended its round already.
            self.update(|books, elapsed| {
                if books.rounds.is_round_over()
                    || books.rounds.goal().is_some()
                    || books.rounds.state().stage == Stage::Finish
                {
                    books.rounds.advance(elapsed);
                }
            });
        }
    }

    /// Takes tasks until there are none left.
    fn run_tasks(&self, team: u32) {
        let (mut batch, mut show_at) = (1, 0);
        while let Some((tasks, work)) = { self.books().claim(batch) } {
            let (known, due) = (work.best_cost.into(), show_at.into());
            let control =
                Task { driver: self, number: tasks.start, work: &work, threads: team, known, show_at: due };
            // Set-up may be halted with its round. The next round then tries again.
            let Some(solver) = self.set_up(&control).filter(|_| !control.should_stop()) else { return };
            let input: Vec<Tour> = work.input.iter().map(|entry| entry.tour.clone()).collect();
            let results = match &work.branch {
                Some(branch) => {
                    solver.branch_out(tasks.start, branch, &input, &control).expect("the branch is our own")
                }
                None => solver.run(tasks, &input, &control),
            };
            batch *= if results.busy < BATCH_TIME && batch < 1 << 32 { 2 } else { 1 };
            show_at = control.show_at.into_inner();
            self.update(|books, elapsed| {
                books.busy += results.busy;
                books.rounds.take(results, elapsed)
            });
        }
    }

    fn set_up(&self, task: &Task) -> Option<Arc<Solver>> {
        let Work { instance, plan, region, .. } = task.work;
        let set_up = |threads| {
            let control = Task { threads, known: task.work.best_cost.into(), show_at: 0.into(), ..*task };
            let solver = Solver::new(instance.clone(), plan, Kernel::fastest(), &control).ok()?;
            self.update(|books, _| {
                books.rounds.learn(task.work, Some(solver.start().cost()), solver.lower_bound())
            });
            Some(Arc::new(solver))
        };
        if region.is_some() {
            return set_up(1);
        }
        // The other threads wait for it, so it may use them all.
        let mut shared = self.solver.lock().unwrap_or_else(PoisonError::into_inner);
        if shared.as_ref().is_none_or(|(known, _)| known != plan) {
            *shared = None;
            *shared = Some((plan.clone(), set_up(self.threads)?));
        }
        shared.as_ref().map(|(_, solver)| solver.clone())
    }

    fn time_left(&self) -> Option<Duration> {
        let deadline = Some(self.deadline.load(Relaxed)).filter(|&deadline| deadline < u64::MAX)?;
        Some(Duration::from_micros(deadline).saturating_sub(self.began.elapsed()))
    }
}

impl Books {
    /// The threads that each of the round's tasks takes, and their number.
    fn open_round(&mut self, threads: u32) -> Option<(u32, u64)> {
        let team = match self.rounds.state().stage {
            Stage::Restarts => self.rounds.team(threads),
            Stage::Finish => threads,
            Stage::Ended => return None,
        };
        self.unclaimed = self.rounds.tasks();
        Some((team, self.unclaimed.end - self.unclaimed.start))
    }

    fn claim(&mut self, most: u64) -> Option<(Range<u64>, Work)> {
        let end =
            self.unclaimed.end.min(self.unclaimed.start + if self.rounds.has_own_tasks() { 1 } else { most });
        let tasks = std::mem::replace(&mut self.unclaimed.start, end)..end;
        let work = self.rounds.work(tasks.clone().next()?)?;
        Some((tasks, work))
    }
}

/// The control of some tasks.
struct Task<'a> {
    driver: &'a Driver<'a>,
    number: u64,
    work: &'a Work,
    threads: u32,
    /// The cost of the best tour that the rounds know of, and when the next is due.
    known: AtomicI64,
    show_at: AtomicU64,
}

impl Control for Task<'_> {
    fn should_stop(&self) -> bool {
        self.driver.halted.load(Relaxed)
            || self.driver.outer.should_stop()
            || self.time_left() == Some(Duration::ZERO)
    }

    fn wants_tour(&self, cost: i64) -> bool {
        let is_due = || self.driver.began.elapsed().as_micros() as u64 >= self.show_at.load(Relaxed);
        cost < self.known.load(Relaxed) && (self.work.target.is_some_and(|target| cost <= target) || is_due())
    }

    fn show(&self, tour: Tour) {
        let pause =
            SHOW_INTERVAL.max(Duration::from_micros(SHOW_MICROSECONDS_PER_CITY * tour.order().len() as u64));
        self.show_at.store((self.driver.began.elapsed() + pause).as_micros() as u64, Relaxed);
        self.known.fetch_min(tour.cost(), Relaxed);
        self.driver.update(|books, elapsed| {
            books.rounds.offer(self.number, &tour, elapsed);
            books.rounds.refresh_if_due(elapsed);
        });
    }

    fn threads(&self) -> usize {
        self.threads as usize
    }

    fn time_left(&self) -> Option<Duration> {
        self.driver.time_left()
    }
}
