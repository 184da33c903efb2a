//! Drives a [`Search`] on this machine's threads.

use std::{
    ops::Range,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use super::{
    books::Books,
    machine::{Capacity, Handout, Machine},
    search::Search,
    state::{Stage, State},
    tasks::{Needs, Prepared, SearchTask, SharedSetup, Subject, Task},
};
use crate::{Control, Instance, Kernel, Options, PlanError, StopReason, Tour, search::team::Team};

/// A thread claims enough quick tasks at once to last about this long, so that threads seldom meet at the lock.
const CLAIM_TIME: Duration = Duration::from_micros(500);
/// A long task shows its best tour at most this often.
const SHOW_INTERVAL: Duration = Duration::from_millis(50);
/// The least pause, for each city, between a task's reports of its best tour. It keeps them under 5% of its time.
const SHOW_PAUSE_PER_CITY: Duration = Duration::from_micros(2);

/// Runs one job on this machine: its threads claim tasks from the job's state machine, and give it their outputs.
pub(super) struct Driver<'a> {
    /// The caller's control, which can cancel the job.
    outer: &'a dyn Control,
    desk: Mutex<Desk>,
    threads: u32,
    began: Instant,
    /// Whether the round's tasks must stop. Searches ask for this and the deadline too often to take the lock.
    halted: AtomicBool,
    /// When the round's time is up, in microseconds from `began`.
    deadline: AtomicU64,
}

/// The job and its unclaimed tasks, which the driver's threads share under a lock.
struct Desk {
    job: Search,
    /// The numbers of the round's tasks that no thread has taken yet.
    unclaimed: Range<u64>,
    /// The time that the completed tasks took.
    busy: Duration,
    /// The latest set-up for the whole instance. A region has a set-up of its own.
    set_up: Option<(Needs, Arc<SharedSetup>)>,
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        instance: Arc<Instance>,
        options: &Options,
        outer: &'a dyn Control,
    ) -> Result<Self, PlanError> {
        let (began, threads) = (Instant::now(), options.threads_or_all());
        let (plan, budget) = options.plan(&instance)?;
        let state = State::fresh(&instance, &plan, budget);
        let mut job = Search::new(instance, plan, options, state);
        job.set_capacity(Capacity::of_machine(threads));
        let desk = Mutex::new(Desk { job, unclaimed: 0..0, busy: Duration::ZERO, set_up: None });
        Ok(Self { outer, desk, threads, began, halted: false.into(), deadline: u64::MAX.into() })
    }

    fn desk(&self) -> MutexGuard<'_, Desk> {
        self.desk.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls `look` under the lock, with the job's books and the time since it began.
    pub(super) fn look<T>(&self, look: impl FnOnce(&Books, Duration) -> T) -> T {
        look(self.desk().job.books(), self.began.elapsed())
    }

    /// Applies `change` under the lock, after noting any cancellation or timeout, and updates `halted` and `deadline`.
    fn update<T>(&self, change: impl FnOnce(&mut Desk, Duration) -> T) -> T {
        let (is_cancelled, mut desk, elapsed) = (self.outer.should_stop(), self.desk(), self.began.elapsed());
        if is_cancelled {
            desk.job.cut_short(StopReason::Cancelled);
        } else if self.time_left() == Some(Duration::ZERO) {
            desk.job.cut_short(StopReason::TimeLimit);
        }
        let result = change(&mut desk, elapsed);
        let Desk { job, busy, .. } = &*desk;
        let deadline = job.deadline(busy.checked_div(job.standing().completed as u32));
        self.deadline
            .store(deadline.and_then(|it| it.as_micros().try_into().ok()).unwrap_or(u64::MAX), Relaxed);
        self.halted.store(job.is_round_over() || job.goal().is_some(), Relaxed);
        result
    }

    pub(super) fn cancel_on_drop(&self) -> impl Drop {
        struct Cancel<'a>(&'a Driver<'a>);
        impl Drop for Cancel<'_> {
            fn drop(&mut self) {
                self.0.update(|desk, _| desk.job.cut_short(StopReason::Cancelled));
            }
        }
        Cancel(self)
    }

    /// Runs round after round, until the job has ended.
    pub(super) fn drive(&self) {
        while let Some((team, tasks)) = self.update(|desk, _| desk.open_round(self.threads)) {
            let mut runners = vec![(); tasks.min((self.threads / team).into()) as usize];
            let count = runners.len();
            Team::new(count, self.outer).for_each(&mut runners, 0..count, |(), _| self.run_tasks(team));
            // A finish that is complete has ended its round already.
            self.update(|Desk { job, .. }, elapsed| {
                if job.is_round_over() || job.goal().is_some() || job.standing().stage == Stage::Finish {
                    job.advance(elapsed);
                }
            });
        }
    }

    /// Takes tasks until there are none left, and runs each on a `team` of threads.
    fn run_tasks(&self, team: u32) {
        let (mut most, mut show_at) = (1, 0);
        while let Some((numbers, task)) = { self.desk().claim(most) } {
            let Some(task) = task.search() else { return };
            let (subject, number) = (task.subject(), numbers.start);
            let (known, due) = (subject.best_cost.into(), show_at.into());
            let control = TaskControl { driver: self, number, subject, threads: team, known, show_at: due };
            // Set-up may be halted with its round. The next round then tries again.
            let Some(prepared) = self.set_up(task, &control).filter(|_| !control.should_stop()) else {
                return;
            };
            let output = task.run(numbers, &prepared, &control).expect("the job has made the input itself");
            most *= if output.busy < CLAIM_TIME && most < 1 << 32 { 2 } else { 1 };
            show_at = control.show_at.into_inner();
            self.update(|desk, elapsed| {
                desk.busy += output.busy;
                output.tours().take(1).for_each(|tour| desk.job.offer(number, tour, elapsed));
                desk.job.take(output, elapsed)
            });
        }
    }

    /// The set-up for a task: its own for a region, and a shared one for the whole instance. `None` if stopped.
    fn set_up(&self, task: &dyn SearchTask, control: &TaskControl) -> Option<Arc<Prepared>> {
        let (subject, needs) = (task.subject(), task.needs());
        let shared =
            if subject.region.is_some() { Arc::default() } else { self.desk().shared_set_up(&needs) };
        let set_up = || {
            // The other threads wait for a set-up of the whole instance, so it may use them all.
            let threads = if subject.region.is_some() { control.threads } else { self.threads };
            let control =
                TaskControl { threads, known: subject.best_cost.into(), show_at: 0.into(), ..*control };
            let prepared = Prepared::new(subject.instance.clone(), &needs, Kernel::fastest(), &control)?;
            self.update(|desk, _| desk.job.learn(subject, prepared.facts()));
            Ok(prepared)
        };
        shared.get(control, set_up).ok()
    }

    fn time_left(&self) -> Option<Duration> {
        let deadline = Some(self.deadline.load(Relaxed)).filter(|&deadline| deadline < u64::MAX)?;
        Some(Duration::from_micros(deadline).saturating_sub(self.began.elapsed()))
    }
}

impl Desk {
    /// Makes the round's tasks claimable. Returns (threads for each task, number of tasks), or `None` if the job ended.
    fn open_round(&mut self, threads: u32) -> Option<(u32, u64)> {
        let team = match self.job.standing().stage {
            Stage::Restarts => self.job.threads_per_task(threads),
            Stage::Finish => threads,
            Stage::Ended => return None,
        };
        self.unclaimed = self.job.round().numbers;
        Some((team, self.unclaimed.end - self.unclaimed.start))
    }

    /// Claims up to `most` task numbers for one thread, and returns them with the task to run for them.
    fn claim(&mut self, most: u64) -> Option<(Range<u64>, Task)> {
        let count = if self.job.round().handout == Handout::InRanges { most } else { 1 };
        let end = self.unclaimed.end.min(self.unclaimed.start + count);
        let numbers = std::mem::replace(&mut self.unclaimed.start, end)..end;
        Some((numbers.clone(), self.job.task(numbers.into_iter().next()?)?))
    }

    fn shared_set_up(&mut self, needs: &Needs) -> Arc<SharedSetup> {
        self.set_up.take_if(|(known, _)| known != needs);
        self.set_up.get_or_insert_with(|| (needs.clone(), Arc::default())).1.clone()
    }
}

/// The [`Control`] of one running task: it tells the task when to stop, and passes its best tours on to the job.
struct TaskControl<'a> {
    driver: &'a Driver<'a>,
    number: u64,
    subject: &'a Subject,
    threads: u32,
    /// The cost of the best tour that the job knows of.
    known: AtomicI64,
    /// When the next tour may be shown, in microseconds from the job's beginning.
    show_at: AtomicU64,
}

impl Control for TaskControl<'_> {
    fn should_stop(&self) -> bool {
        self.driver.halted.load(Relaxed)
            || self.driver.outer.should_stop()
            || self.time_left() == Some(Duration::ZERO)
    }

    fn wants_tour(&self, cost: i64) -> bool {
        let is_due = || self.driver.began.elapsed().as_micros() as u64 >= self.show_at.load(Relaxed);
        cost < self.known.load(Relaxed)
            && (self.subject.target.is_some_and(|target| cost <= target) || is_due())
    }

    fn show(&self, tour: Tour) {
        let pause = SHOW_INTERVAL.max(SHOW_PAUSE_PER_CITY * tour.order().len() as u32);
        self.show_at.store((self.driver.began.elapsed() + pause).as_micros() as u64, Relaxed);
        self.known.fetch_min(tour.cost(), Relaxed);
        self.driver.update(|desk, elapsed| {
            desk.job.offer(self.number, &tour, elapsed);
            desk.job.refresh(elapsed, false);
        });
    }

    fn threads(&self) -> usize {
        self.threads as usize
    }

    fn time_left(&self) -> Option<Duration> {
        self.driver.time_left()
    }
}
