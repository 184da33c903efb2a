//! Solves many instances with the same options on this machine, each on one thread.
//!
//! ```
//! use std::{sync::Arc, time::Duration};
//! use tspfarm_core::{Options, batch::Batch, paper};
//!
//! let mut batch = Batch::new(&Options::default());
//! let mut problems = (1..=5).map(|seed| paper::random_graph(20, seed).map(Arc::new).map_err(|it| it.to_string()));
//! while batch.fill(&mut problems) {
//!     if let Some((_, answer)) = batch.pop(Duration::from_millis(50)) {
//!         println!("{}", answer?.length);
//!     }
//! }
//! # Ok::<(), String>(())
//! ```

use std::{
    collections::VecDeque,
    num::NonZeroU32,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

use super::{driver::Driver, solve::solution};
use crate::{Control, Instance, Options, Solution};

/// The most instances that a batch holds for each thread, so that one slow instance does not idle the other threads.
const HELD_INSTANCES: usize = 256;
/// About the most cities and matrix cells that a batch holds for each thread, which bounds its memory.
const HELD_DATA: usize = 1 << 20;
/// The longest that [`Batch::fill`] goes on taking problems, so that a slow input does not delay the answers.
const FILL_TIME: Duration = Duration::from_millis(10);

/// One input of a batch: an instance, or the message that says why it could not be read.
pub type Problem = Result<Arc<Instance>, String>;
/// One output of a batch: a problem's solution, or the message that says why it has none.
pub type Answer = Result<Solution, String>;

/// Solves one problem on this thread, to the tour that [`solve`](crate::solve) gives. Whatever goes wrong is in the
/// answer. Returns `None` if stopped.
pub fn answer(problem: &Problem, options: &Options, control: &dyn Control) -> Option<Answer> {
    let solve = || {
        let options = Options { threads: Some(NonZeroU32::MIN), ..options.clone() };
        let driver = Driver::new(problem.clone()?, &options, control).map_err(|error| error.to_string())?;
        driver.drive();
        // An answer has no place for lateness, so a late route is an error even if the instance allows one.
        let flaw = driver.look(|books, _| books.flaw());
        flaw.map_or_else(|| driver.look(solution).map_err(|error| error.to_string()), Err)
    };
    let answer = catch_unwind(AssertUnwindSafe(solve));
    (!control.should_stop())
        .then(|| answer.unwrap_or_else(|_| Err("the search panicked, which is a bug".into())))
}

/// A pool of threads that solves a stream of problems, and returns the answers in the input's order. Its memory does
/// not grow with the number of problems. Dropping it stops the threads.
pub struct Batch {
    threads: usize,
    shared: Arc<Shared>,
    queue: mpsc::Sender<(Problem, mpsc::SyncSender<Answer>)>,
    started: usize,
    held: VecDeque<(Problem, mpsc::Receiver<Answer>)>,
    data: usize,
}

/// What a batch's threads share: the options, the queue of problems, and the flag that stops them.
struct Shared {
    options: Options,
    queue: Mutex<mpsc::Receiver<(Problem, mpsc::SyncSender<Answer>)>>,
    is_stopped: AtomicBool,
}

impl Batch {
    /// Makes a batch that solves every problem with these options. A time limit applies to each problem separately.
    pub fn new(options: &Options) -> Self {
        let (queue, receiver) = mpsc::channel();
        let shared =
            Arc::new(Shared { options: options.clone(), queue: receiver.into(), is_stopped: false.into() });
        Self {
            threads: options.threads_or_all() as usize,
            shared,
            queue,
            started: 0,
            held: VecDeque::new(),
            data: 0,
        }
    }

    /// Takes as many problems as the batch has room for, and returns whether any answer is still to be popped.
    pub fn fill(&mut self, problems: &mut impl Iterator<Item = Problem>) -> bool {
        let began = Instant::now();
        while began.elapsed() < FILL_TIME || self.held.is_empty() {
            let (held, threads) = (self.held.len(), self.threads);
            let has_room =
                held <= threads || (held < HELD_INSTANCES * threads && self.data < HELD_DATA * threads);
            let Some(problem) = has_room.then(|| problems.next()).flatten() else { break };
            self.push(problem);
        }
        !self.held.is_empty()
    }

    fn push(&mut self, problem: Problem) {
        let (shared, (sender, receiver)) = (self.shared.clone(), mpsc::sync_channel(1));
        let started =
            (self.started < self.threads).then(|| thread::Builder::new().spawn(move || shared.serve()));
        self.started += usize::from(matches!(started, Some(Ok(_))));
        match started {
            Some(Err(error)) if self.started == 0 => {
                _ = sender.send(Err(format!("cannot start a thread: {error}")))
            }
            _ => _ = self.queue.send((problem.clone(), sender)),
        }
        self.data += data(&problem);
        self.held.push_back((problem, receiver));
    }

    /// How many problems the batch has taken whose answers have not been popped yet.
    pub fn held(&self) -> usize {
        self.held.len()
    }

    /// Returns the oldest problem with its answer, or `None` if that answer does not come within `wait`.
    pub fn pop(&mut self, wait: Duration) -> Option<(Problem, Answer)> {
        let answer = self.held.front()?.1.recv_timeout(wait).ok()?;
        let (problem, _) = self.held.pop_front()?;
        self.data -= data(&problem);
        Some((problem, answer))
    }
}

impl Drop for Batch {
    fn drop(&mut self) {
        self.shared.is_stopped.store(true, Relaxed);
    }
}

/// A problem's size in cities or matrix cells, which counts toward [`HELD_DATA`].
fn data(problem: &Problem) -> usize {
    problem.as_deref().map_or(0, Instance::data)
}

impl Shared {
    fn serve(&self) -> Option<()> {
        loop {
            let (problem, sender) = self.queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok()?;
            sender.send(answer(&problem, &self.options, self)?).ok()?;
        }
    }
}

impl Control for Shared {
    fn should_stop(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Choice, model::samples, solve};

    #[test]
    fn answers_come_in_order_with_the_tours_of_single_jobs_and_a_bad_problem_spoils_no_other() {
        let options = Options { method: Choice::Auto, threads: NonZeroU32::new(3), ..Options::default() };
        let problem =
            |seed: u64| if seed == 7 { Err("bad".into()) } else { Ok(samples::any(6 + seed as usize, seed)) };
        let (mut batch, mut problems, mut tours) = (Batch::new(&options), (0..40).map(problem), Vec::new());
        while batch.fill(&mut problems) {
            tours.extend(
                batch.pop(Duration::from_millis(1)).map(|(_, answer)| answer.map(|solution| solution.tour)),
            );
        }
        let alone =
            |problem: Problem| Ok(solve(&*problem?, &options).map_err(|error| error.to_string())?.tour);
        assert_eq!(tours, (0..40).map(problem).map(alone).collect::<Vec<_>>());
    }

    #[test]
    fn an_endless_input_is_taken_only_as_far_as_there_is_room() {
        let mut batch = Batch::new(&Options { threads: NonZeroU32::new(1), ..Options::default() });
        let mut problems = std::iter::repeat(Err(String::new()));
        (0..1000).for_each(|_| _ = batch.fill(&mut problems));
        assert_eq!(batch.held(), HELD_INSTANCES);
    }
}
