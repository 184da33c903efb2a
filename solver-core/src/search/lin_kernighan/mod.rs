//! Chained Lin-Kernighan (Applegate, Cook and Rohe 2003): descend to a local optimum, kick, descend again, and keep
//! the result unless it is longer.
//!
//! [`descent`] is the search and [`kick`] the kick. They work on a [`ring`], which is a [`two_level`] list with cheap
//! undoing. A kick costs only what it touches, whatever the size of the instance. In a sparse graph, [`mend`] rids the
//! tour of the forbidden edges that a descent leaves.

mod descent;
mod kick;
mod mend;
mod ring;
mod two_level;

use self::descent::Descent;
pub(crate) use self::mend::visits as mending_visits;
use crate::{
    Control,
    search::{
        checkpoint::{self, Kind},
        control::{NodeTour, Until},
        random::Rng,
        space::SearchSpace,
    },
};

/// The most 3-opt steps in one Lin-Kernighan chain of moves.
const DEPTH: u32 = 25;
/// The most tries that the descent after a kick may take. Most take a few hundred.
const KICK_TRIES: u64 = 6000;
/// Keeps a kick local: its four edges are found by random walks of at most this many steps from neighbour to neighbour.
/// After many failed kicks, the walks may be a few times as long.
const REACH: u32 = 50;
/// The next kick is centred up to this many node numbers after the last. Nodes are numbered by place, so its data is
/// likely in the cache.
const STRIDE: u32 = 64;
/// The most times that kicks get harder (wider, and with more double bridges), which they do after each run of as many
/// failures as there are nodes. Harder kicks take longer.
const MOST_HARDENING: u64 = 3;
/// How many kicks pass between two checks for a stop.
const KICKS_BETWEEN_CHECKS: u64 = 4;
/// The fewest nodes that one slice of the first descent starts from. A search runs in *slices* of a few tenths of a
/// second, each of which lays its tour out afresh. So a checkpoint between two needs only the tour and some counts.
const SLICE_NODES: u32 = 20_000;
/// The kicks in one slice of a search, between two chances for a checkpoint. A very large instance gets more.
const SLICE_KICKS: u32 = 2000;

/// Descends from a tour to a local optimum, with chains of up to `depth` steps and no kicks.
pub(crate) fn descend(
    space: &SearchSpace,
    order: Vec<u32>,
    depth: u32,
    rng: &mut Rng,
    control: &dyn Control,
) -> NodeTour {
    let (mut descent, n) = (Descent::new(space, order, depth), space.graph.nodes as u32);
    descent.descend_from(rng.below(n), 0..n, control);
    on_roads(descent, depth, rng, control).outcome(!control.should_stop())
}

/// In a graph with roads, mends a tour that leaves them, and descends again. Any other tour, and one that cannot be
/// mended, is returned as it is.
fn on_roads<'a>(descent: Descent<'a>, depth: u32, rng: &mut Rng, control: &dyn Control) -> Descent<'a> {
    let (space, n) = (descent.space, descent.space.graph.nodes as u32);
    let is_wanted = space.graph.roads.is_some() && !control.should_stop();
    let mended = is_wanted
        .then(|| mend::mend(&space.graph, &descent.ring.order(), space.mending_visits, rng, control));
    let Some(order) = mended.flatten() else { return descent };
    let mut descent = Descent::new(space, order, depth);
    descent.descend_from(rng.below(n), 0..n, control);
    descent
}

/// How far a run of chained Lin-Kernighan has come. With its tour, that is what a checkpoint holds.
struct Chain {
    rng: Rng,
    /// The node at which the first descent began, and later the centre of the last kick.
    centre: u32,
    /// How many nodes the first descent has started from. Kicks begin once that is all of them.
    settled: u32,
    kicks: u64,
    /// How many kicks in a row have not shortened the tour.
    failures: u64,
}

/// Runs chained Lin-Kernighan: descends from `order`, and then kicks until the rule `until` ends it. It resumes from
/// the control's checkpoint if there is one.
pub(crate) fn search(
    space: &SearchSpace,
    order: Vec<u32>,
    until: Until,
    mut rng: Rng,
    control: &dyn Control,
) -> NodeTour {
    let n = space.graph.nodes as u32;
    let saved = checkpoint::load(control, Kind::Chain, |reader| {
        let (rng, [centre, settled, kicks, failures, tries, conversions]) =
            (Rng(reader.bits()?), reader.counts()?);
        let chain = Chain {
            rng,
            centre: centre as u32 % n,
            settled: n.min(settled as u32),
            kicks,
            failures: failures.min(kicks),
        };
        Some((chain, reader.nodes(&space.graph)?, tries, conversions))
    });
    let fresh = (Chain { centre: rng.below(n), rng, settled: 0, kicks: 0, failures: 0 }, order, 0, 0);
    let (mut chain, mut order, mut tries, mut conversions) = saved.unwrap_or(fresh);
    loop {
        let slice = chain.run_slice(Descent::new(space, order, DEPTH), until, control);
        (tries, conversions) = (tries + slice.tries, conversions + slice.conversions);
        if !slice.complete || (chain.settled == n && chain.is_over(until)) {
            return NodeTour { tries, conversions, ..slice };
        }
        order = slice.order;
        checkpoint::save(control, Kind::Chain, |writer| {
            let Chain { centre, settled, kicks, failures, .. } = chain;
            writer.numbers([chain.rng.0, centre.into(), settled.into(), kicks, failures, tries, conversions]);
            writer.order(&order);
        });
    }
}

impl Chain {
    /// Whether the kicks so far have met the rule `until` that ends the search.
    fn is_over(&self, until: Until) -> bool {
        until.is_reached(self.kicks, self.kicks - self.failures)
    }

    /// Runs one slice of the search: a part of the first descent, and once that is over, a batch of kicks.
    fn run_slice(&mut self, mut descent: Descent, until: Until, control: &dyn Control) -> NodeTour {
        let n = descent.space.graph.nodes as u32;
        if self.settled < n {
            let steps = self.settled..n.min(self.settled + SLICE_NODES.max(n / 16));
            self.settled = steps.end;
            if !descent.descend_from(self.centre, steps, control) || self.settled < n {
                return descent.outcome(!control.should_stop());
            }
            descent = on_roads(descent, DEPTH, &mut self.rng, control);
        }
        for _ in 0..SLICE_KICKS.max(n / 100) {
            if self.is_over(until) {
                break;
            } else if self.kicks.is_multiple_of(KICKS_BETWEEN_CHECKS) {
                if control.should_stop() {
                    break;
                }
                descent.show(control);
            }
            self.kick(&mut descent);
        }
        descent.outcome(!control.should_stop())
    }

    /// Kicks the tour and descends, and takes both back if the tour has become longer.
    fn kick(&mut self, descent: &mut Descent) {
        let (n, before, rng) = (descent.space.graph.nodes as u32, descent.cost, &mut self.rng);
        self.centre = (self.centre + 1 + rng.below(STRIDE)) % n;
        let strength = 1 + (self.failures / u64::from(n)).min(MOST_HARDENING) as u32;
        for _ in 0..=rng.below(strength) {
            descent.kick(self.centre, 1 + rng.below(REACH * strength), rng);
        }
        let most = descent.tries + KICK_TRIES;
        while !descent.descend(1) && descent.tries < most {}
        descent.give_up();
        if descent.cost > before || !descent.ring.has_changed() {
            descent.ring.take_back(0);
            descent.cost = before;
        }
        descent.ring.commit();
        (self.kicks, self.failures) =
            (self.kicks + 1, if descent.cost < before { 0 } else { self.failures + 1 });
    }
}
