//! Jobs: from what a user asks for to the tasks that threads and workers run, and back to a result.
//!
//! | Module | Holds |
//! |---|---|
//! | [`options`], [`plan`] | What the user asked for, and the method with all its parameters |
//! | [`solver`] | A plan, set up for an instance |
//! | [`tasks`] | The kinds of work, each with its input, its threads and its result |
//! | [`machine`] | The interface through which any driver runs any job |
//! | [`kinds`] | One state machine for each kind of job |
//! | [`search`], [`books`], [`state`] | What the kinds that look for one tour have in common, and what they save |
//! | [`ranking`], [`tally`] | The best restarts, and the statistics of all |
//! | [`solve`], [`driver`], [`batch`] | Running jobs on this machine's threads |

pub mod batch;
pub(crate) mod books;
mod driver;
pub(crate) mod kinds;
pub(crate) mod machine;
pub(crate) mod options;
pub(crate) mod plan;
pub(crate) mod ranking;
pub(crate) mod search;
pub(crate) mod solve;
pub(crate) mod solver;
pub(crate) mod state;
pub(crate) mod tally;
pub(crate) mod tasks;
