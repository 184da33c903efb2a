//! Short tours for the travelling salesman problem, in one call. No I/O, async or globals.
//!
//! ```
//! use tspfarm_core::{Choice, Costs, Instance, Metric, Options, solve};
//!
//! let corners = vec![[0.0, 0.0, 0.0], [3.0, 4.0, 0.0], [3.0, 0.0, 0.0], [0.0, 4.0, 0.0]];
//! let instance = Instance::new("field", Costs::Points(Metric::Euclidean, corners))?;
//! let mut options = Options::default();
//! options.method = Choice::Auto;
//! assert_eq!(solve(&instance, &options)?.length, 14.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Options`] has the time limit, the target and the threads. [`solve_watched`] adds progress and cancellation, and
//! [`batch`] takes many instances. To spread a job over machines yourself, see [`rounds`].
//!
//! | Folder | Holds |
//! |---|---|
//! | `model` | Instances, metrics, rules, constraints and tours, and the [`paper`]'s graphs |
//! | `search` | What methods share: candidates, the k-d tree, starting tours, and the local searches |
//! | `bound` | The [`lower_bound`], and proofs by branch and cut |
//! | `methods` | One folder for each, behind one trait; and `auto`, which chooses |
//! | `job` | [`Options`], the [`Plan`], tasks, state machines and [`solve`]. Only this and `compat` read a clock |
//! | `compat` | Adapters for released interfaces, such as [`rounds`] |
//!
//! Each builds on those above it.

mod bound;
mod compat;
mod job;
mod methods;
mod model;
mod search;

pub use bound::lower_bound;
pub use compat::rounds;
pub use job::{
    batch,
    options::Options,
    plan::Plan,
    ranking::{Ranked, Ranking},
    solve::{Progress, Solution, SolveError, solve, solve_watched},
    solver::{SetupError, Solver},
    state::StopReason,
    tally::Tally,
};
pub use methods::{Choice, Kernel, MAX_PROOF_CITIES, Method, PlanError};
pub use model::{
    constraints::{
        MAX_CONSTRAINED_CITIES,
        schedule::{Schedule, Visit},
        time_format::TimeFormat,
        timing::{Objective, Timing, Travel, Window},
    },
    instance::{
        Costs, Detail, Ids, Impossible, Instance, InstanceError, Label, Labels, MAX_CITIES, MAX_EDGES,
        MAX_GRAPH_CITIES, MAX_MATRIX_CITIES, Matrix, Metric, Point, Rules,
    },
    paper,
    tour::{Tour, TourError},
};
pub use search::{
    control::{Control, Outcome, Unattended},
    initial::Initial,
};

/// Jobs and their tasks, for tspfarm's own coordinator and worker. This is no public interface, and any release may
/// change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        bound::proof::{Branch, Remains},
        job::{
            books::Books,
            kinds::{Batch, Tree},
            machine::{Capacity, FINISH, Handout, Job, Machine, Round, Standing},
            search::Search,
            state::{Stage, State},
            tasks::{
                Facts, Finish, Found, Improve, Merge, Needs, Output, Prepared, Restarted, Restarts,
                SearchTask, SharedSetup, Subject, Subtree, Task,
            },
        },
        methods::regions::Sweep,
    };
}
