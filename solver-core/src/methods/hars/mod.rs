//! The paper's hybrid method: random (3,2)-opt (Hárs 1989, section 4).
//!
//! An iteration draws three tour edges, no two adjacent, and makes the best of the three 2-opt moves among them
//! if it shortens the tour. It counts as three tries.
//!
//! [`plain`] is the definition. [`tuned`] makes exactly the same moves, faster: [`draws`] produces the edges of many
//! iterations ahead, and a *sieve* rules out nearly all of them by a cheap bound: [`sketch`] for small instances in the
//! plane, [`boxes`] for large ones with coordinates, and [`table`] for the rest. Late in a search of a large instance,
//! [`forecast`] skips the iterations that cannot gain.

mod boxes;
mod draws;
mod forecast;
mod plain;
mod run;
mod simd;
mod sketch;
mod table;
mod tuned;

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

pub use simd::Kernel;

use self::{boxes::Boxes, forecast::Forecast, run::Run, sketch::Outline, table::Edges};
use super::{
    Algorithm, BoundBudget, Method, Request, Search, Setup, Traits,
    sampling::{self, MIN_CITIES, Sampler, Walk},
};
use crate::{Control, Instance, Outcome, Tour, search::control::Until};

/// An iteration counts as this many tries, one for each 2-opt move among its three edges.
const TRIES_PER_ITERATION: u64 = 3;
/// The most cities for the [`sketch`] sieve. Beyond that, so few squares overlap that the cheaper [`boxes`] is faster.
const SKETCH_CITIES: usize = 900;
/// The most cities for which the [`table`] sieve is faster than [`boxes`]. A matrix uses the table at any size.
const TABLE_CITIES: usize = 400;
/// Up to this many cities, moves that pass the [`sketch`] sieve are evaluated with a [`table`] of costs, because both
/// then stay in the cache.
const SKETCH_TABLE_CITIES: usize = 256;

/// The parameters of method `hars`.
pub(super) struct Hars {
    /// The tries in a restart.
    pub(super) samples: u64,
    /// The finish ends after this many tries in a row without a gain.
    pub(super) limit: u64,
}

/// Method `hars` with the paper's own settings for `n` cities, and its number of restarts. Its finish ends after 1.25
/// times as many failures as there are moves.
pub(super) fn defaults(request: &Request, n: u64) -> (Method, u32) {
    let (samples, limit) =
        (request.samples.unwrap_or(3 * n * n), request.limit.unwrap_or(5 * n * (n - 1) / 8));
    (Method::Hars { samples, limit }, 100)
}

impl Algorithm for Hars {
    fn name(&self) -> &'static str {
        "hars"
    }

    fn traits(&self, instance: &Instance) -> Traits {
        sampling::traits(instance)
    }

    fn bound_budget(&self, _: &Instance, restarts: u32, _: Option<Duration>) -> BoundBudget {
        sampling::bound_budget(self.samples, restarts)
    }

    fn set_up(&self, setup: Setup, control: &dyn Control) -> Option<Box<dyn Search>> {
        let sampler = Tuned::new(setup.instance.clone(), setup.kernel, control)?;
        Some(sampling::search(sampler, setup, self.samples, self.limit))
    }
}

/// Method `hars`, set up for one instance and one kernel.
struct Tuned {
    instance: Arc<Instance>,
    kernel: Kernel,
    engine: Engine,
}

/// The search loop that suits the instance and the kernel, with the data that all its restarts share.
enum Engine {
    /// The paper's program, with no sieve.
    Plain(plain::Distances),
    /// The sieve of overlapping squares, with the calendar for the forecast once a search has needed it.
    Boxes(boxes::Plane, OnceLock<forecast::Calendar>),
    /// The sieve of 16-bit estimates, with a table of costs if the cities are few.
    Sketch(sketch::Sketch, Option<table::Table>),
    /// The sieve of 16-bit lower bounds, which takes any costs.
    Table(table::Table),
}

impl Tuned {
    /// Chooses the fastest engine for the instance and the kernel, and sets it up. Returns `None` if stopped.
    fn new(instance: Arc<Instance>, kernel: Kernel, control: &dyn Control) -> Option<Self> {
        assert!(instance.cities() >= MIN_CITIES);
        let cities = instance.cities();
        let engine = if kernel == Kernel::Plain {
            Engine::Plain(plain::Distances::new(&instance, control)?)
        } else if kernel != Kernel::Portable
            && cities <= SKETCH_CITIES
            && let Some(sketch) = sketch::Sketch::new(&instance)
        {
            let table = if cities <= SKETCH_TABLE_CITIES {
                Some(table::Table::new(&instance, control)?)
            } else {
                None
            };
            Engine::Sketch(sketch, table)
        } else if cities > TABLE_CITIES
            && let Some(places) = instance.places()
        {
            Engine::Boxes(boxes::Plane::new(&places), OnceLock::new())
        } else {
            Engine::Table(table::Table::new(&instance, control)?)
        };
        Some(Self { instance, kernel, engine })
    }
}

impl Sampler for Tuned {
    fn search(&self, start: &Tour, walk: Walk, until: Until, control: &dyn Control) -> Outcome {
        let (instance, kernel, order) = (&*self.instance, self.kernel, start.order());
        let run = Run::new(start.cost(), walk, until, control);
        match &self.engine {
            Engine::Plain(distances) => plain::search(instance, distances, start, walk, until, control),
            Engine::Boxes(plane, calendar) if order.len() >= forecast::MIN_CITIES => {
                kernel.run(Forecast { boxes: Boxes::new(instance, plane, order), run, calendar })
            }
            Engine::Boxes(plane, _) => kernel.run((Boxes::new(instance, plane, order), run)),
            Engine::Sketch(sketch, table) => match (order.len(), table.as_ref()) {
                (..=64, table) => kernel.run((Outline::<2>::new(instance, sketch, table, order), run)),
                (..=128, table) => kernel.run((Outline::<4>::new(instance, sketch, table, order), run)),
                (_, table) => kernel.run((Outline::<0>::new(instance, sketch, table, order), run)),
            },
            Engine::Table(table) if order.len() > TABLE_CITIES => {
                kernel.run((Edges::<true>::new(instance, table, order), run))
            }
            Engine::Table(table) => kernel.run((Edges::<false>::new(instance, table, order), run)),
        }
    }
}
