//! Jobs: from [`options`] to a [`plan`], whose [`rounds`] a [`solver`] computes. [`ranking`] and [`tally`] sum restarts
//! up. [`solve`] is the one call, and its [`driver`] has the threads.

pub mod batch;
mod driver;
pub(crate) mod options;
pub(crate) mod plan;
pub(crate) mod ranking;
pub mod rounds;
pub(crate) mod solve;
pub(crate) mod solver;
pub(crate) mod tally;
