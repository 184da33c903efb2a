//! What the paper's methods share: both try random moves, for `samples` tries in a restart, and in the finish until
//! `limit` tries in a row have failed.

use std::panic::{RefUnwindSafe, UnwindSafe};

use super::{BoundBudget, Search, Setup, Traits};
use crate::{
    Control, Instance, Outcome, Tour,
    search::{
        checkpoint::{self, Kind},
        control::Until,
        random::PaperRng,
    },
};

/// The fewest cities that the paper's methods take. With fewer, three edges with no two adjacent cannot always be
/// drawn.
pub(super) const MIN_CITIES: usize = 7;
/// The seconds that one try takes on a slow core, for estimating a job's time, of which the lower bound gets a share.
const TRY_SECONDS: f64 = 2e-9;
/// A cap on the estimated seconds of a job, of which the lower bound gets a share. Many workers may share the restarts,
/// so that the job is far shorter than estimated, and each would wait for the bound.
const LONGEST_JOB_SECONDS: f64 = 5.0;

/// The search loop of `hars` or `km`, set up for one instance.
pub(super) trait Sampler: Send + Sync + UnwindSafe + RefUnwindSafe + 'static {
    /// Tries random moves from the tour `start` and the state `walk`, until the rule `until` ends it.
    fn search(&self, start: &Tour, walk: Walk, until: Until, control: &dyn Control) -> Outcome;
}

/// The generator and the counters of a search by `hars` or `km`. With its tour, that is all of its state.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub(super) rng: PaperRng,
    pub(super) tries: u64,
    /// The value of `tries` when the tour last became shorter.
    pub(super) last_gain: u64,
    /// How many moves have been made.
    pub(super) conversions: u64,
}

impl Walk {
    pub(super) fn new(rng: PaperRng) -> Self {
        Self { rng, tries: 0, last_gain: 0, conversions: 0 }
    }

    /// Gives the control a checkpoint of this state and the tour, if it wants one. Only then is `order` called.
    #[inline(never)]
    pub(super) fn save(self, order: &dyn Fn() -> Vec<u32>, control: &dyn Control) {
        checkpoint::save(control, Kind::Sampling, |writer| {
            writer.numbers([self.rng.0.into(), self.tries, self.last_gain, self.conversions]);
            writer.order(&order());
        });
    }
}

/// The feature of an instance that the paper's methods cannot take, if it has one. They reverse stretches of a closed
/// tour, at any edge.
pub(crate) fn obstacle(instance: &Instance) -> Option<&'static str> {
    let features = [
        (instance.is_directed(), "directed costs"),
        (instance.rules().open, "an open path"),
        (!instance.rules().fixed_edges.is_empty(), "fixed edges"),
        (instance.has_forbidden(), "forbidden edges"),
    ];
    let present = features.into_iter().find_map(|(present, feature)| present.then_some(feature));
    instance.constraint_in_words().or(present)
}

/// The limits that planning needs for `hars` and `km` on this instance: the sizes that they take, any feature of it
/// that they cannot take, and which revisions may run them. Their finish starts from the best restart alone.
pub(super) fn traits(instance: &Instance) -> Traits {
    Traits {
        cities: MIN_CITIES..=usize::MAX,
        exact_up_to: MIN_CITIES - 1,
        obstacle: obstacle(instance),
        oldest_revision: instance.revision(),
        tours_revision: 1,
        finalists: 1,
    }
}

/// Estimates the time of a job of `restarts` restarts with `samples` tries each, from which the lower bound gets its
/// share.
pub(super) fn bound_budget(samples: u64, restarts: u32) -> BoundBudget {
    let seconds = f64::from(restarts) * samples as f64 * TRY_SECONDS;
    BoundBudget { job_seconds: seconds.min(LONGEST_JOB_SECONDS), most_steps: 100 }
}

/// Makes a [`Search`] of a sampler. A restart has `samples` tries, and the finish ends after `limit` failures in a row.
pub(super) fn search(sampler: impl Sampler, setup: Setup, samples: u64, limit: u64) -> Box<dyn Search> {
    Box::new(Sampling { sampler, setup, samples, limit })
}

/// The restarts and the finish of `hars` or `km`, with their checkpoints, around the method's [`Sampler`].
struct Sampling<S> {
    sampler: S,
    setup: Setup,
    /// The tries in a restart.
    samples: u64,
    /// The finish ends after this many tries in a row without a gain.
    limit: u64,
}

impl<S: Sampler> Sampling<S> {
    /// Runs restart `number`, or the finish if that is 0. It resumes from the control's checkpoint if there is one, and
    /// otherwise begins at `start`.
    fn run(&self, start: &Tour, number: u32, until: Until, control: &dyn Control) -> Outcome {
        let saved = checkpoint::load(control, Kind::Sampling, |reader| {
            let [rng, tries, last_gain, conversions] = reader.counts()?;
            let walk = Walk { rng: PaperRng(rng as u32), tries, last_gain, conversions };
            (last_gain <= tries && !until.is_reached(tries, last_gain))
                .then_some((reader.tour(&self.setup.instance)?, walk))
        });
        let (start, walk) = saved
            .unwrap_or_else(|| (start.clone(), Walk::new(PaperRng::of_restart(self.setup.seed, number))));
        self.sampler.search(&start, walk, until, control)
    }
}

impl<S: Sampler> Search for Sampling<S> {
    fn restart(&self, number: u32, control: &dyn Control) -> Outcome {
        self.run(&self.setup.start, number, Until::Tries(self.samples), control)
    }

    fn finish(&self, finalists: &[Tour], control: &dyn Control) -> Outcome {
        self.run(&finalists[0], 0, Until::Failures(self.limit), control)
    }
}
