//! A chunk on a worker: the tasks that were assigned together. It tracks which of them are left and what they have
//! found, and sends their progress and the one report at the chunk's end.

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
    Control, Tour,
    internal::{Facts, Output},
};
use tspfarm_link::{Backoff, describe, is_transient};
use tspfarm_proto::{v1, v2, work::ChunkId};

use crate::{checkpoints::Checkpoints, lock};

/// The least time between two tours that a running chunk sends as progress.
const LEAST_SHOW_INTERVAL: Duration = Duration::from_millis(100);
/// The cap on the wait between two progress tours, which otherwise grows to a tenth of the chunk's age.
const MOST_SHOW_INTERVAL: Duration = Duration::from_secs(5);

/// The queue of messages for the coordinator, each with the serial number of the chunk that it is from.
pub(crate) type Outbox = mpsc::UnboundedSender<(u64, v2::work_request::Message)>;

/// The work of one assignment: a range of task numbers, or a finish. Several threads may each claim some numbers.
pub(crate) struct Chunk {
    /// A number that tells this chunk from an earlier assignment of the same tasks.
    pub(crate) serial: u64,
    pub(crate) id: ChunkId,
    /// Where the chunk loads and saves its checkpoints. Only a chunk of a single task has any.
    pub(crate) checkpoints: OnceLock<Checkpoints>,
    outbox: Outbox,
    began: Instant,
    deadline: Option<Instant>,
    /// The tours of restarts that cost more than this are not reported.
    cutoff: Option<i64>,
    /// A tour that costs no more than this ends the chunk.
    target: i64,
    halted: AtomicBool,
    /// The cost of the best tour that the coordinator knows.
    known: AtomicI64,
    /// When the next tour may be sent as progress, in microseconds from `began`.
    show_at: AtomicU64,
    ledger: Mutex<Ledger>,
}

/// A chunk's progress and results so far, which its threads share under a lock.
struct Ledger {
    /// The task numbers that no thread has taken yet.
    unclaimed: Range<u64>,
    /// How many threads are at work on a claim.
    runners: usize,
    reported: bool,
    /// What set-up found: the starting tour's cost, and a lower bound.
    facts: Option<v1::Facts>,
    failure: Option<String>,
    output: Output,
}

impl Chunk {
    pub(crate) fn new(serial: u64, id: ChunkId, assign: &v2::Assign, outbox: Outbox) -> Self {
        let began = Instant::now();
        let ledger = Ledger {
            unclaimed: id.part.numbers(),
            runners: 0,
            reported: false,
            facts: None,
            failure: None,
            output: Output::default(),
        };
        Self {
            serial,
            id,
            checkpoints: OnceLock::new(),
            outbox,
            began,
            deadline: assign
                .microseconds_left
                .and_then(|left| began.checked_add(Duration::from_micros(left))),
            cutoff: if let Some(v2::assign::Input::Restarts(task)) = assign.input {
                task.cutoff
            } else {
                None
            },
            target: assign.subject.as_ref().and_then(|subject| subject.target).unwrap_or(i64::MIN),
            halted: AtomicBool::new(false),
            known: AtomicI64::new(assign.subject.as_ref().map_or(i64::MIN, |subject| subject.best_cost)),
            show_at: AtomicU64::new(0),
            ledger: Mutex::new(ledger),
        }
    }

    /// Repeats a call to the coordinator for the chunk's input until it succeeds. If it never can, or the chunk is no
    /// longer wanted, this ends the chunk and returns `None`.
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
                Err(status) => self.fail(format!("cannot fetch the task's input: {}", describe(&status))),
            }
        }
        self.halt();
        None
    }

    /// Drops the tasks numbered `end` or higher that no thread has claimed. The coordinator gives them out again once
    /// the chunk has reported.
    pub(crate) fn shorten(&self, end: u64) {
        let unclaimed = &mut lock(&self.ledger).unclaimed;
        unclaimed.end = end.clamp(unclaimed.start, unclaimed.end);
    }

    /// Takes up to `most` task numbers for the calling thread, which must then give their output to [`Self::settle`].
    pub(crate) fn claim(&self, most: u64) -> Option<Range<u64>> {
        let mut ledger = lock(&self.ledger);
        if ledger.unclaimed.is_empty() || self.should_stop() {
            self.report_if_over(&mut ledger);
            return None;
        }
        let claimed = ledger.unclaimed.start..ledger.unclaimed.end.min(ledger.unclaimed.start + most);
        ledger.unclaimed.start = claimed.end;
        ledger.runners += 1;
        Some(claimed)
    }

    /// Records the output, or the failure, of the tasks that a thread took with [`Self::claim`]. If no other thread is
    /// at work and no task is left to run, it sends the chunk's report.
    pub(crate) fn settle(&self, output: Result<Output, String>) {
        let mut ledger = lock(&self.ledger);
        ledger.runners -= 1;
        match output {
            Ok(output) => ledger.output.merge(output),
            Err(failure) => ledger.failure = Some(failure),
        }
        if ledger.failure.is_some() || ledger.output.tours().any(|tour| tour.cost() <= self.target) {
            self.halted.store(true, Relaxed);
        }
        self.report_if_over(&mut ledger);
    }

    /// Records the starting tour's cost and the lower bound that were found in preparing the instance, for the chunk's
    /// progress messages and report. If they are new and the chunk is older than `LEAST_SHOW_INTERVAL`, it sends them
    /// at once.
    pub(crate) fn set_up(&self, facts: Facts) {
        let facts = v1::Facts::from(facts);
        if lock(&self.ledger).facts.replace(facts) != Some(facts)
            && self.began.elapsed() > LEAST_SHOW_INTERVAL
        {
            self.send_progress(None);
        }
    }

    /// Stops the chunk. Its report goes out once no thread is at work on it.
    pub(crate) fn halt(&self) {
        self.halted.store(true, Relaxed);
        self.report_if_over(&mut lock(&self.ledger));
    }

    pub(crate) fn is_halted(&self) -> bool {
        self.halted.load(Relaxed)
    }

    /// Stops the chunk, and makes its report a failure with this reason.
    pub(crate) fn fail(&self, failure: String) {
        lock(&self.ledger).failure = Some(failure);
        self.halt();
    }

    fn send_progress(&self, tour: Option<v1::Tour>) {
        let progress = v2::Progress { chunk: Some(self.id.into()), tour, facts: lock(&self.ledger).facts };
        _ = self.outbox.send((self.serial, v2::work_request::Message::Progress(progress)));
    }

    /// Sends the chunk's one report, once no thread is at work on it and nothing is left to claim.
    fn report_if_over(&self, ledger: &mut Ledger) {
        if ledger.runners > 0 || ledger.reported || !(ledger.unclaimed.is_empty() || self.should_stop()) {
            return;
        }
        ledger.reported = true;
        let ending = match &ledger.failure {
            Some(_) => v1::Ending::Failed,
            None if ledger.output.done.gaps(&self.id.part.numbers()).next().is_none() => v1::Ending::Complete,
            None if self.halted.load(Relaxed) => v1::Ending::Halted,
            None => v1::Ending::OutOfTime,
        };
        let report = v2::Report {
            failure: ledger.failure.take().unwrap_or_default(),
            facts: ledger.facts,
            ..v2::Report::new(self.id.into(), ending, &ledger.output, self.cutoff)
        };
        _ = self.outbox.send((self.serial, v2::work_request::Message::Report(report)));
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
        // Copying and checking a tour takes 0.1 µs a city, so 2 µs a city keeps that to a twentieth of the time.
        let least = LEAST_SHOW_INTERVAL.max(Duration::from_micros(2 * tour.order().len() as u64));
        self.show_at.store((age + (age / 10).min(MOST_SHOW_INTERVAL).max(least)).as_micros() as u64, Relaxed);
        if tour.cost() < self.known.fetch_min(tour.cost(), Relaxed) {
            self.send_progress(Some((&tour).into()));
        }
    }

    fn time_left(&self) -> Option<Duration> {
        Some(self.deadline?.saturating_duration_since(Instant::now()))
    }
}
