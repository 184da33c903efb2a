//! One task on a worker: what is left of it, what has come of it, and the one report at its end.

use std::{
    ops::Range,
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicBool, AtomicI64, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use tokio::sync::mpsc;
use tonic::{Code, Status};
use tspfarm_core::{
    Control, Ranked, Solver, Tour,
    rounds::{FINISH, Results},
};
use tspfarm_proto::{Backoff, Part, Task, describe, is_transient, v1};

use crate::{checkpoints::Checkpoints, lock};

/// The best tour of a long restart is sent this often at first, and more rarely as the task ages.
const SHOW_INTERVALS: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(5)];

/// A message for the coordinator, with the serial number of the chunk that it is from.
pub(crate) type Outbox = mpsc::UnboundedSender<(u64, v1::work_request::Message)>;

pub(crate) struct Chunk {
    pub(crate) serial: u64,
    pub(crate) task: Task,
    /// For a single restart or a finish.
    pub(crate) checkpoints: OnceLock<Checkpoints>,
    outbox: Outbox,
    began: Instant,
    deadline: Option<Instant>,
    cutoff: i64,
    target: i64,
    halted: AtomicBool,
    /// The cost of the best tour that the coordinator knows.
    known: AtomicI64,
    /// Microseconds from `began` until the next tour is due.
    show_at: AtomicU64,
    books: Mutex<Books>,
}

struct Books {
    unclaimed: Range<u64>,
    runners: usize,
    reported: bool,
    facts: Option<v1::Facts>,
    failure: Option<String>,
    results: Results,
}

impl Chunk {
    pub(crate) fn new(serial: u64, task: Task, assign: &v1::Assign, outbox: Outbox) -> Self {
        let began = Instant::now();
        let books = Books {
            unclaimed: Self::numbers(task),
            runners: 0,
            reported: false,
            facts: None,
            failure: None,
            results: Results::new(1),
        };
        Self {
            serial,
            task,
            checkpoints: OnceLock::new(),
            outbox,
            began,
            deadline: assign
                .microseconds_left
                .and_then(|left| began.checked_add(Duration::from_micros(left))),
            cutoff: assign.cutoff.unwrap_or(i64::MAX),
            target: assign.target.unwrap_or(i64::MIN),
            halted: AtomicBool::new(false),
            known: AtomicI64::new(assign.best_cost),
            show_at: AtomicU64::new(0),
            books: Mutex::new(books),
        }
    }

    fn numbers(task: Task) -> Range<u64> {
        if matches!(task.part, Part::Finish(_)) { FINISH..FINISH + 1 } else { task.part.numbers() }
    }

    /// Says how many of the best restarts to keep. Comes before any is run.
    pub(crate) fn keep(&self, finalists: usize) {
        lock(&self.books).results = Results::new(finalists);
    }

    /// Makes a call until it gives what the task needs. If it never will, or the task is no longer wanted, that ends it.
    pub(crate) async fn fetch<T, F: Future<Output = Result<T, Status>>>(
        &self,
        call: impl Fn() -> F,
    ) -> Option<T> {
        let mut backoff = Backoff::default();
        while !self.should_stop() {
            match call().await {
                Ok(fetched) => return Some(fetched),
                Err(status) if is_transient(&status) => tokio::time::sleep(backoff.next_wait()).await,
                Err(status) if status.code() == Code::NotFound => break,
                Err(status) => self.fail(format!("cannot fetch the instance: {}", describe(&status))),
            }
        }
        self.halt();
        None
    }

    /// Gives up the restarts from this number on that have not been claimed.
    pub(crate) fn shorten(&self, end: u64) {
        let unclaimed = &mut lock(&self.books).unclaimed;
        unclaimed.end = end.clamp(unclaimed.start, unclaimed.end);
    }

    /// Takes up to `most` restarts, which must then be given to [`Self::settle`].
    pub(crate) fn claim(&self, most: u64) -> Option<Range<u64>> {
        let mut books = lock(&self.books);
        if books.unclaimed.is_empty() || self.should_stop() {
            self.report_if_over(&mut books);
            return None;
        }
        let claimed = books.unclaimed.start..books.unclaimed.end.min(books.unclaimed.start + most);
        books.unclaimed.start = claimed.end;
        books.runners += 1;
        Some(claimed)
    }

    /// Takes in what came of a claim, or why nothing did.
    pub(crate) fn settle(&self, results: Result<Results, String>) {
        let mut books = lock(&self.books);
        books.runners -= 1;
        match results {
            Ok(results) => books.results.merge(results),
            Err(failure) => books.failure = Some(failure),
        }
        if books.failure.is_some() || books.results.tally.best().is_some_and(|(cost, _)| cost <= self.target)
        {
            self.halted.store(true, Relaxed);
        }
        self.report_if_over(&mut books);
    }

    /// Notes what set-up found. If set-up was slow, the coordinator hears of it at once.
    pub(crate) fn set_up(&self, solver: &Solver) {
        let facts = v1::Facts { start_cost: Some(solver.start().cost()), lower_bound: solver.lower_bound() };
        if lock(&self.books).facts.replace(facts) != Some(facts) && self.began.elapsed() > SHOW_INTERVALS[0] {
            self.send_progress(None);
        }
    }

    pub(crate) fn halt(&self) {
        self.halted.store(true, Relaxed);
        self.report_if_over(&mut lock(&self.books));
    }

    pub(crate) fn fail(&self, failure: String) {
        lock(&self.books).failure = Some(failure);
        self.halt();
    }

    fn send_progress(&self, tour: Option<v1::Tour>) {
        let progress = v1::Progress { task: Some(self.task.into()), tour, facts: lock(&self.books).facts };
        _ = self.outbox.send((self.serial, v1::work_request::Message::Progress(progress)));
    }

    fn report_if_over(&self, books: &mut Books) {
        if books.runners > 0 || books.reported || !(books.unclaimed.is_empty() || self.should_stop()) {
            return;
        }
        books.reported = true;
        let results = &books.results;
        let ending = match &books.failure {
            Some(_) => v1::Ending::Failed,
            None if results.done.gaps(&Self::numbers(self.task)).next().is_none() => v1::Ending::Complete,
            None if self.halted.load(Relaxed) => v1::Ending::Halted,
            None => v1::Ending::OutOfTime,
        };
        let best = results.best.entries().iter().filter(|entry| entry.tour.cost() <= self.cutoff);
        let report = v1::Report {
            task: Some(self.task.into()),
            ending: ending.into(),
            failure: books.failure.take().unwrap_or_default(),
            done: results
                .done
                .iter()
                .filter(|range| range.start != FINISH)
                .cloned()
                .map(Into::into)
                .collect(),
            tally: Some((&results.tally).into()),
            best: best.map(Into::into).collect(),
            other: results
                .other
                .entries()
                .iter()
                .map(Into::into)
                .chain(results.remains.iter().map(Into::into))
                .collect(),
            other_tries: results.other_tries,
            other_conversions: results.other_conversions,
            busy_microseconds: results.busy.as_micros() as u64,
            facts: books.facts,
        };
        _ = self.outbox.send((self.serial, v1::work_request::Message::Report(report)));
    }
}

impl Control for Chunk {
    fn should_stop(&self) -> bool {
        self.halted.load(Relaxed) || self.time_left() == Some(Duration::ZERO)
    }

    fn wants_tour(&self, cost: i64) -> bool {
        let is_due = || self.began.elapsed().as_micros() as u64 >= self.show_at.load(Relaxed);
        cost < self.known.load(Relaxed) && (cost <= self.target || is_due())
    }

    fn show(&self, tour: Tour) {
        let age = self.began.elapsed();
        // Copying and checking a tour takes a tenth of a microsecond a city.
        let least = SHOW_INTERVALS[0].max(Duration::from_micros(2 * tour.order().len() as u64));
        self.show_at.store((age + (age / 10).min(SHOW_INTERVALS[1]).max(least)).as_micros() as u64, Relaxed);
        if tour.cost() < self.known.fetch_min(tour.cost(), Relaxed) {
            self.send_progress(Some((&Ranked { restart: 0, tour }).into()));
        }
    }

    fn time_left(&self) -> Option<Duration> {
        Some(self.deadline?.saturating_duration_since(Instant::now()))
    }
}
