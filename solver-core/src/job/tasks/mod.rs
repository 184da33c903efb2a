//! The kinds of work that threads and workers run. A task's result depends on nothing but its input and its number.
//!
//! | [`Task`] | Input | Threads | It has [`Found`] |
//! |---|---|---|---|
//! | [`Restarts`] | A plan | The plan's team for each | The best restarts, and a tally of all |
//! | [`Finish`] | The best restarts | The plan's team | A tour |
//! | [`Improve`] | Perhaps a tour | Its share of the job's | A tour |
//! | [`Merge`] | Several tours | Its share of the job's | A tour |
//! | [`Subtree`] | Some of the tours, and the best known | One | The best tour, and the subtrees that are still open |
//! | `Problems` | Instances of a batch | One for each | Nothing: their answers go to the driver apart |

mod improve;
mod output;
mod prepared;
mod restarts;
mod subtree;

use std::{ops::Range, sync::Arc};

pub use self::{
    improve::{Improve, Merge},
    output::{Found, Output},
    prepared::{Facts, Needs, Prepared, SharedSetup},
    restarts::{Finish, Restarted, Restarts},
    subtree::Subtree,
};
use crate::{Control, Instance};

/// A kind of work with its input. The task numbers to run it for are given separately.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the module's table explains them")]
pub enum Task {
    Restarts(Restarts),
    Finish(Finish),
    Improve(Improve),
    Merge(Merge),
    Subtree(Subtree),
    /// Instances of a batch. The driver keeps them, and solves each with [`answer`](crate::batch::answer).
    Problems,
}

impl Task {
    /// The interface for setting up and running this task, or `None` for [`Self::Problems`], which has many instances.
    pub fn search(&self) -> Option<&dyn SearchTask> {
        Some(match self {
            Self::Restarts(task) => task,
            Self::Finish(task) => task,
            Self::Improve(task) => task,
            Self::Merge(task) => task,
            Self::Subtree(task) => task,
            Self::Problems => return None,
        })
    }
}

/// The instance that a task searches. The task's tours and costs are those of this instance.
#[derive(Clone, Debug)]
pub struct Subject {
    /// The job's instance, or a region of it.
    pub instance: Arc<Instance>,
    /// The region's index in this round, or `None` for the job's own instance. Only the job's driver needs it.
    pub region: Option<usize>,
    /// The cost of the best tour that the job knows. Only a cheaper one is worth showing.
    pub best_cost: i64,
    /// The job's target as a cost: a tour that costs no more ends the job.
    pub target: Option<i64>,
}

/// A task that searches one instance.
pub trait SearchTask: Sync {
    /// The instance that the task searches, with the costs to beat.
    fn subject(&self) -> &Subject;

    /// What must be set up first. Tasks with the same instance and the same needs can share that.
    fn needs(&self) -> Needs;

    /// How many of the `available` threads the task uses for each number that it runs.
    fn threads(&self, _available: u32) -> u32 {
        1
    }

    /// Whether the round's other tasks all wait for the same set-up, so that it may take every thread.
    fn shares_set_up(&self) -> bool {
        false
    }

    /// Whether a run of a single number saves checkpoints, and can go on from one.
    fn has_checkpoints(&self) -> bool {
        true
    }

    /// Runs the task for each of `numbers`, until stopped. Returns `None` if its input does not fit the instance.
    fn run(&self, numbers: Range<u64>, prepared: &Prepared, control: &dyn Control) -> Option<Output>;
}
