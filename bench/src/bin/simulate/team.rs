//! A team of any number of threads, simulated on one.

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use tspfarm_core::Control;

use crate::stopwatch::Stopwatch;

/// The time to wake a team's threads for some work, and to wait for the last of them.
const WAKING: Duration = Duration::from_micros(50);

/// Times each piece of the work that threads would share, such as one pair of a generation, and gives it to the thread
/// that would be free first. It leaves out that real threads share caches and memory.
pub(crate) struct SimulatedTeam {
    threads: usize,
    /// The time that shared work has really taken, and the time that the team would have taken for it.
    shared: Mutex<[Duration; 2]>,
}

impl SimulatedTeam {
    /// Runs `work`, and returns its result and the time that it would have taken on so many threads.
    pub(crate) fn time<T>(threads: u32, work: impl FnOnce(&dyn Control) -> T) -> (T, Duration) {
        let (team, began) =
            (Self { threads: threads as usize, shared: Mutex::default() }, Stopwatch::start());
        let result = work(&team);
        let [real, simulated] = team.shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        (result, began.elapsed() - real + simulated)
    }
}

impl Control for SimulatedTeam {
    fn threads(&self) -> usize {
        self.threads
    }

    fn stand_in_for_team(&self, threads: usize, do_piece: &mut dyn FnMut() -> bool) -> bool {
        let (mut busy, mut since) = (vec![Duration::ZERO; threads], Stopwatch::start());
        while do_piece() {
            let took = since.lap();
            busy.iter_mut().min().into_iter().for_each(|least| *least += took);
        }
        let [real, simulated] = &mut *self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        *real += busy.iter().sum::<Duration>();
        *simulated += WAKING + busy.into_iter().max().unwrap_or_default();
        true
    }
}
