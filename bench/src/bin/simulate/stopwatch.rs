//! Measures work by the processor time of this thread, so that other programs on the machine do not count.

use std::time::Duration;

use rustix::time::{ClockId, clock_gettime};

/// The thread's processor time at the moment when a measurement began.
pub(crate) struct Stopwatch(Duration);

impl Stopwatch {
    pub(crate) fn start() -> Self {
        Self(clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default())
    }

    pub(crate) fn elapsed(&self) -> Duration {
        Self::start().0 - self.0
    }

    /// Returns the elapsed time, and begins anew.
    pub(crate) fn lap(&mut self) -> Duration {
        let began = std::mem::replace(self, Self::start());
        self.0 - began.0
    }
}
