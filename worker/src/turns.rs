//! Sharing a worker's threads among jobs, without losing any work.
//!
//! A worker may hold more tasks than it has threads, so that a new job need not wait for a long restart. Each task then
//! runs only while it has a [`Turn`]. A search asks its control many times a second whether to stop, and waits in that
//! call when another job is due.

use std::{
    sync::{
        Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crate::lock;

/// How long a turn lasts while others wait. Shorter turns would spoil the processor's cache more often.
const SLICE: Duration = Duration::from_millis(100);
/// How often a search that waits for its turn checks whether it has been halted.
const GLANCE: Duration = Duration::from_millis(10);

/// Decides which searches run, so that together they use no more than the worker's threads.
pub(crate) struct Turns {
    threads: u32,
    seats: Mutex<Seats>,
    /// Wakes the waiting searches when `seats` has changed.
    changed: Condvar,
    /// Whether any search is waiting. Running ones read this without taking the lock.
    is_contended: AtomicBool,
}

/// The searches that run and those that wait, the longest waiting first.
#[derive(Default)]
struct Seats {
    running: Vec<Seat>,
    waiting: Vec<Seat>,
    /// The serial number of the latest seat.
    serial: u64,
}

/// One search's entry among those that run or wait: its job, and how many threads it needs.
#[derive(Clone, Copy, PartialEq)]
struct Seat {
    serial: u64,
    job: u64,
    threads: u32,
}

impl Seats {
    /// How many threads a job's running searches take.
    fn threads_of(&self, job: u64) -> u32 {
        self.running.iter().filter(|seat| seat.job == job).map(|seat| seat.threads).sum()
    }

    /// The waiting search that runs next: of those whose job has the fewest threads running, the longest waiting.
    fn next(&self) -> Option<Seat> {
        self.waiting.iter().copied().min_by_key(|seat| self.threads_of(seat.job))
    }
}

impl Turns {
    pub(crate) fn new(threads: u32) -> Self {
        Self { threads, seats: Mutex::default(), changed: Condvar::new(), is_contended: false.into() }
    }

    /// Registers a search of a job that needs `threads` threads. It runs once it has [taken](Turn::keep) its turn.
    pub(crate) fn join(&self, job: u64, threads: u32) -> Turn<'_> {
        let mut seats = lock(&self.seats);
        seats.serial += 1;
        let seat = Seat { serial: seats.serial, job, threads: threads.min(self.threads) };
        Turn {
            turns: self,
            seat,
            is_running: false.into(),
            times: Mutex::new(Times { began: Instant::now(), waited: Duration::ZERO }),
        }
    }

    /// Wakes the waiting searches after a change to `seats`, and lets the running ones know whether any is waiting.
    fn publish(&self, seats: &Seats) {
        self.is_contended.store(!seats.waiting.is_empty(), Relaxed);
        self.changed.notify_all();
    }
}

/// A search's handle for taking turns with others. Dropping it frees the search's threads.
pub(crate) struct Turn<'a> {
    turns: &'a Turns,
    seat: Seat,
    is_running: AtomicBool,
    /// The search's times. The thread that waits for a turn holds this lock, which pauses the search's other threads.
    times: Mutex<Times>,
}

/// When a search's turn began, to tell when it must give way, and how long it has waited, to leave out of its busy
/// time.
struct Times {
    /// When the search's present slice began.
    began: Instant,
    /// How long it has waited since [`Turn::waited`] was last called.
    waited: Duration,
}

impl Turn<'_> {
    /// Blocks while it is another search's turn. It returns early if `is_halted`.
    #[inline]
    pub(crate) fn keep(&self, is_halted: impl Fn() -> bool) {
        if self.turns.is_contended.load(Relaxed) || !self.is_running.load(Relaxed) {
            self.take(&is_halted);
        }
    }

    /// Waits for a turn if this search has none. If it has run for `SLICE` and another search is due, it first gives up
    /// its threads.
    fn take(&self, is_halted: &dyn Fn() -> bool) {
        let (mut times, now) = (lock(&self.times), Instant::now());
        if self.is_running.load(Relaxed) && now < times.began + SLICE {
            return;
        }
        let mut seats = lock(&self.turns.seats);
        // Give way to a job with fewer threads; to the same job's searches, since one may wait for another; and to a
        // search on several threads, which needs several others to make room.
        let is_due = |next: Seat| {
            next.job == self.seat.job
                || next.threads > 1
                || seats.threads_of(next.job) < seats.threads_of(self.seat.job)
        };
        if !self.is_running.load(Relaxed) || seats.next().is_some_and(is_due) {
            seats.running.retain(|seat| *seat != self.seat);
            seats.waiting.push(self.seat);
            self.is_running.store(false, Relaxed);
            self.turns.publish(&seats);
            self.wait(seats, is_halted);
        }
        *times = Times { began: Instant::now(), waited: times.waited + now.elapsed() };
    }

    /// Blocks until this search is next and enough threads are free, or until it is halted.
    fn wait(&self, mut seats: MutexGuard<Seats>, is_halted: &dyn Fn() -> bool) {
        let has_room = |seats: &Seats| {
            seats.running.iter().map(|seat| seat.threads).sum::<u32>() + self.seat.threads
                <= self.turns.threads
        };
        while !is_halted() {
            if seats.next() == Some(self.seat) && has_room(&seats) {
                seats.running.push(self.seat);
                self.is_running.store(true, Relaxed);
                break;
            }
            seats = self.turns.changed.wait_timeout(seats, GLANCE).unwrap_or_else(PoisonError::into_inner).0;
        }
        seats.waiting.retain(|seat| *seat != self.seat);
        self.turns.publish(&seats);
    }

    /// The time that this search has waited for turns since the last call.
    pub(crate) fn waited(&self) -> Duration {
        std::mem::take(&mut lock(&self.times).waited)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let mut seats = lock(&self.turns.seats);
        seats.running.retain(|seat| *seat != self.seat);
        self.turns.publish(&seats);
    }
}

#[cfg(test)]
mod tests {
    use std::{sync::atomic::AtomicU32, thread};

    use super::*;

    #[test]
    fn every_search_gets_turns_and_no_more_run_at_once_than_there_are_threads() {
        let (turns, running, served) = (&Turns::new(2), &AtomicU32::new(0), &AtomicU32::new(0));
        let searches = [(1, 1), (1, 1), (2, 2), (3, 1)];
        thread::scope(|scope| {
            for (job, threads) in searches {
                scope.spawn(move || {
                    let (turn, mut is_new) = (turns.join(job, threads), true);
                    // None leaves before all have run.
                    while served.load(Relaxed) < searches.len() as u32 {
                        turn.keep(|| false);
                        assert!(running.fetch_add(threads, Relaxed) + threads <= 2);
                        served.fetch_add(std::mem::take(&mut is_new).into(), Relaxed);
                        thread::sleep(Duration::from_millis(1));
                        running.fetch_sub(threads, Relaxed);
                    }
                });
            }
        });
    }

    #[test]
    fn a_halted_search_does_not_wait_for_its_turn() {
        let turns = Turns::new(1);
        let (first, second) = (turns.join(1, 1), turns.join(2, 1));
        first.keep(|| false);
        second.keep(|| true);
        assert!(first.is_running.load(Relaxed) && !second.is_running.load(Relaxed));
    }
}
