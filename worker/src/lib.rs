//! The worker of tspfarm: it takes tasks from a coordinator and computes them on its own threads.
//!
//! [`run`] is the whole worker. `session` is its life on the async runtime: connecting, heartbeats, reconnecting
//! and leaving, one `connection` at a time. It reaches the coordinator through a [`Link`], which is [`GrpcLink`] or, inside `tspfarm solve`, a
//! pair of channels. `engine` holds the tasks, which outlive any connection; `pool` runs them off the runtime, where
//! jobs take `turns`. `chunk` keeps one task's books, `checkpoints` lets another worker go on with it, and `cache` keeps
//! instances and solvers from one task to the next. `batch` runs a chunk whose restarts are instances.

mod batch;
mod cache;
mod checkpoints;
mod chunk;
mod connection;
mod engine;
mod link;
mod pool;
mod session;
#[cfg(test)]
mod tests;
mod turns;

use std::{num::NonZeroU32, time::Duration};

pub use link::{GrpcLink, Incoming, Link};
pub use session::{WorkerError, run};
use tspfarm_core::Kernel;

/// How a worker behaves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// Shown in the list of workers.
    pub name: String,
    /// Compute threads.
    pub threads: NonZeroU32,
    /// How to run the paper's method.
    pub kernel: Kernel,
    /// Leave after this long connected with no work.
    pub idle_timeout: Option<Duration>,
    /// Give up after this long with no coordinator.
    pub reconnect_timeout: Option<Duration>,
}

impl Default for Config {
    /// As many threads as the process's affinity and cgroup allow, the fastest kernel, and no timeouts.
    fn default() -> Self {
        let allowed = std::thread::available_parallelism().ok().and_then(|threads| threads.try_into().ok());
        Self {
            name: "worker".into(),
            threads: allowed.unwrap_or(NonZeroU32::MIN),
            kernel: Kernel::fastest(),
            idle_timeout: None,
            reconnect_timeout: None,
        }
    }
}

/// Locks a mutex whose holder may have panicked. Such a panic fails its own task, and must spare the others.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
