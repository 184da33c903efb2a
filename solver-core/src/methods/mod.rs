//! The methods. Each is a folder with its parameters, defaults, checks and limits, behind the trait [`Algorithm`].
//!
//! This file is the only one that lists them. [`auto`] chooses among them. [`sampling`] is what the paper's two have
//! in common, and [`local`] what `lk` and `eax` have.

mod algorithm;
mod anneal;
mod auto;
pub(crate) mod eax;
mod exact;
mod hars;
mod km;
mod lk;
mod local;
mod proof;
pub(crate) mod regions;
mod sampling;

pub use algorithm::PlanError;
pub(crate) use algorithm::{Algorithm, BoundBudget, Request, Search, Setup, Traits};
pub(crate) use exact::Known;
pub use hars::Kernel;
pub use proof::MAX_PROOF_CITIES;
pub(crate) use sampling::obstacle as beyond_the_paper;

use crate::{Instance, search::subsets};

/// A method that the user can ask for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Choice {
    /// The paper's method where that can take the instance, and otherwise [`Self::Auto`].
    #[default]
    Default,
    /// [`Method::Hars`].
    Hars,
    /// [`Method::Km`].
    Km,
    /// [`Method::Lk`].
    Lk,
    /// [`Method::Eax`].
    Eax,
    /// Whatever gives the best tour for the instance and the time.
    Auto,
    /// [`Method::Regions`].
    Regions,
    /// [`Method::Proof`], or [`Method::Anneal`] with a long try at a proof if the instance has constraints.
    Proof,
    /// [`Method::Anneal`].
    Anneal,
}

/// A method with its parameters. `samples` is how long a restart searches, and `limit` how many failures in a row
/// end the finish.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant explains its fields")]
pub enum Method {
    /// No restarts, and a finish that finds the optimum of a tiny instance.
    Exact,
    /// The paper's hybrid: random (3,2)-opt. `samples` and `limit` count tries.
    Hars { samples: u64, limit: u64 },
    /// The paper's (k,m)-opt: the best way to change `m` of `k` random edges. `samples` and `limit` count tries.
    Km { k: u32, m: u32, samples: u64, limit: u64 },
    /// Chained Lin-Kernighan. `samples` and `limit` count kicks. The finish first merges the best restarts.
    Lk { samples: u64, limit: u64 },
    /// A population of `samples` tours under edge assembly crossover. `limit` counts generations, and also ends
    /// each stage of a restart. If `paced`, a restart under a time limit fits its population and speed to that.
    Eax { samples: u64, limit: u64, paced: bool },
    /// Improves one tour region by region, with populations that grow from round to round up to `samples` members.
    /// `limit` is as for [`Self::Eax`]. A round counts as a restart, and there is no finish.
    Regions { samples: u64, limit: u64 },
    /// [`Self::Eax`], and then branch and cut until the tour is proven to be the shortest.
    Proof { samples: u64, limit: u64 },
    /// No method: it marks [`Rounds`](crate::rounds::Rounds) as those of a batch, whose instances each have a method of
    /// their own.
    Batch,
    /// Simulated annealing and beam search, for routes with opening hours and precedences. `samples` counts a restart's
    /// tries, and `limit` the finish's merges.
    Anneal { samples: u64, limit: u64 },
}

impl Choice {
    /// The choices that a user can give by name: all but [`Self::Default`].
    pub const NAMED: &[Self] =
        &[Self::Hars, Self::Km, Self::Lk, Self::Eax, Self::Regions, Self::Proof, Self::Anneal, Self::Auto];

    /// The name that the command line uses.
    pub fn name(self) -> &'static str {
        self.words().0
    }

    /// A one-line description of the method, for help texts.
    pub fn about(self) -> &'static str {
        self.words().1
    }

    /// The choice's name and its one-line description.
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Default => ("default", "hars, or auto where hars cannot take the problem"),
            Self::Hars => ("hars", "The paper's random (3,2)-opt"),
            Self::Km => ("km", "The paper's (k,m)-opt family"),
            Self::Lk => ("lk", "Chained Lin-Kernighan, with the best restarts merged"),
            Self::Eax => ("eax", "Populations under edge assembly crossover"),
            Self::Regions => ("regions", "Populations on the regions of one tour, round after round"),
            Self::Proof => ("proof", "Branch and cut, until the tour is proven to be the shortest"),
            Self::Anneal => ("anneal", "Annealing and beam search, for opening hours and precedences"),
            Self::Auto => ("auto", "The best tour for the instance and the time limit"),
        }
    }

    /// Turns the user's choice into a method with all its parameters, and returns that with its default number of
    /// restarts.
    pub(crate) fn resolve(self, request: &Request, instance: &Instance) -> (Method, u32) {
        let n = instance.cities() as u64;
        match self {
            Self::Default if instance.is_constrained() => anneal::defaults(request, instance),
            // The numbers were meant for another method.
            Self::Default if beyond_the_paper(instance).is_some() => {
                auto::defaults(&Request { samples: None, limit: None, ..*request }, instance)
            }
            Self::Default | Self::Hars => hars::defaults(request, n),
            Self::Km => km::defaults(request, n),
            Self::Lk => lk::defaults(request, n),
            Self::Eax => eax::defaults(request, n),
            Self::Regions => regions::defaults(request, instance),
            Self::Proof if !instance.is_constrained() => proof::defaults(request, n),
            Self::Anneal | Self::Proof => anneal::defaults(request, instance),
            Self::Auto => auto::defaults(request, instance),
        }
    }

    /// The [`Plan::proof_effort`](crate::Plan::proof_effort) for this choice: the binary logarithm of the work for a
    /// proof during set-up, or 0 for none.
    pub(crate) fn proof_effort(self, request: &Request, instance: &Instance) -> u8 {
        if self == Self::Anneal || instance.is_constrained() {
            return anneal::proof_effort(request.time_limit, self == Self::Proof);
        }
        let is_auto = self == Self::Auto || (self == Self::Default && beyond_the_paper(instance).is_some());
        let is_open = request.restarts.is_none() && request.samples.is_none()
            || self == Self::Proof && instance.cities() <= subsets::MAX_CITIES;
        // Under a time limit, the rounds of `auto` choose their own.
        let is_first = self == Self::Proof || (is_auto && request.time_limit.is_none());
        if is_open && is_first { auto::proof_effort(instance.cities(), request.time_limit) } else { 0 }
    }
}

impl Method {
    /// The name that the command line and JSON use.
    pub fn name(&self) -> &'static str {
        self.algorithm().name()
    }

    /// The implementation of this method, with its parameters.
    pub(crate) fn algorithm(self) -> Box<dyn Algorithm> {
        match self {
            Self::Proof { samples, limit } => Box::new(proof::Proof { samples, limit }),
            Self::Batch => Box::new(crate::compat::BatchMethod),
            Self::Anneal { samples, limit } => Box::new(anneal::Anneal { samples, limit }),
            Self::Exact => Box::new(exact::Exact),
            Self::Hars { samples, limit } => Box::new(hars::Hars { samples, limit }),
            Self::Km { k, m, samples, limit } => Box::new(km::Km { k, m, samples, limit }),
            Self::Lk { samples, limit } => Box::new(lk::Lk { samples, limit }),
            Self::Eax { samples, limit, paced } => Box::new(eax::Eax { samples, limit, paced }),
            Self::Regions { samples, limit } => Box::new(regions::Regions { samples, limit }),
        }
    }
}
