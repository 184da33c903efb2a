//! Adapters for released interfaces that the crate itself no longer uses.
//!
//! They show every kind of job as numbered restarts, with optional fields to tell the kinds apart.

mod batch;
mod results;
pub mod rounds;
mod solver;
#[cfg(test)]
mod tests;

pub(crate) use self::batch::BatchMethod;
