//! The worker of tspfarm: it takes tasks from a coordinator and computes them on its own threads.
//!
//! [`run`] is the whole worker.
//!
//! | Module | Holds |
//! |---|---|
//! | `session` | Its life on the async runtime: connecting, heartbeats, reconnecting and leaving |
//! | `connection`, `uplink` | One connection; and the way to the coordinator, over gRPC or inside one process |
//! | `engine` | The chunks that it holds, which outlive any connection |
//! | `pool`, `turns` | The compute threads, and how several jobs share them |
//! | `chunk` | One chunk's progress, and its report |
//! | `checkpoints`, `cache` | What lets another worker go on with a task; and what is kept from one chunk to the next |
//! | `batch` | Chunks whose tasks are instances of a batch |
//! | `compat` | The public [`Link`], which speaks `tspfarm.v1` |

mod batch;
mod cache;
mod checkpoints;
mod chunk;
mod compat;
mod connection;
mod engine;
mod pool;
mod session;
#[cfg(test)]
mod tests;
mod turns;
mod uplink;

use std::{num::NonZeroU32, time::Duration};

pub use compat::{GrpcLink, Incoming, Link, run};
pub use session::WorkerError;
use tspfarm_core::Kernel;

/// The worker on the current protocol, for tspfarm's own command. This is no public interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        session::work,
        uplink::{GrpcUplink, Responses, Uplink},
    };
}

/// A worker's settings: its name, its threads, and when it leaves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Config {
    /// The worker's name in the coordinator's list of workers.
    pub name: String,
    /// The number of compute threads.
    pub threads: NonZeroU32,
    /// The kernel that runs the paper's method.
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

/// Locks a mutex whose holder may have panicked. Such a panic fails its own chunk, and must spare the others.
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
