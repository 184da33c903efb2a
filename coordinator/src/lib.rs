//! The coordinator of tspfarm: it splits jobs into chunks, leases them to workers, and keeps the results.
//!
//! It knows no method's insides. It schedules the tasks that each job's state machine offers, and checks the
//! tours that come back.
//!
//! - `record` is a job's durable state.
//! - `scheduler` advances records. It is a state machine with no I/O.
//! - `store` keeps records in SQLite.
//! - `farm` joins the two, as the [`Coordinator`]. `tspfarm solve` uses that directly.
//! - `server` puts it on the network, as the [`Server`].
//! - `compat` serves what earlier releases expect: their workers' protocol, and their way to show a batch.

mod compat;
mod farm;
mod record;
mod scheduler;
mod server;
mod store;

pub use compat::WorkerConnection;
pub use farm::{Config, Coordinator, JobError, Submission};
pub use server::{ServeError, Server, ServerTls, TlsError, Tokens};
pub use store::StoreError;
