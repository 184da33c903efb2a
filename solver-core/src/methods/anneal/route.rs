//! A route that annealing changes: its order, cost and times, and what a change would do to them.
//!
//! A route always keeps the given precedences, but it may be late. While it is being searched for one on time, a late
//! vehicle is put back to the closing time, so that one delay is not counted again at every later stop (Nagata, Bräysy
//! and Dullaert 2010).

use std::ops::Range;

use super::{network::Network, problem::Problem};
use crate::model::tour::inverse;

/// Some consecutive places of a route, to be visited in their order or backward.
#[derive(Clone)]
pub(super) struct Stretch {
    pub(super) places: Range<usize>,
    pub(super) is_reversed: bool,
}

/// How good a route is, with the weightiest figure first. Less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// See [`Problem::faults`].
    pub(super) faults: i64,
    pub(super) lateness: i64,
    /// When the route ends, if its length is its duration, and otherwise 0.
    pub(super) end: i64,
    /// The sum of its arcs' [charges](Problem::charge).
    pub(super) charge: i64,
}

/// The units of cost that annealing charges for one tick.
#[derive(Clone, Copy)]
pub(super) struct Prices {
    /// The price of a tick of lateness.
    pub(super) lateness: f64,
    /// The price of ending a tick later. It is 0 unless a route's length is its duration.
    pub(super) end: f64,
}

/// An order of all nodes, with its times.
pub(super) struct Route<'a> {
    pub(super) network: &'a Network,
    pub(super) problem: &'a Problem,
    pub(super) order: Vec<u32>,
    /// Each node's place in `order`.
    pub(super) places: Vec<u32>,
    /// When the service begins at each place.
    served: Vec<i64>,
    /// How late the vehicle is at each place.
    late: Vec<i64>,
    /// Whether a late vehicle is put back to the closing time.
    forgives: bool,
    pub(super) rank: Rank,
    /// The stops whose times have been worked out so far, which counts toward a search's work.
    pub(super) steps: u64,
}

impl<'a> Route<'a> {
    /// Takes an order that keeps the given precedences. Unless it `forgives`, a late vehicle stays late.
    pub(super) fn new(network: &'a Network, order: Vec<u32>, forgives: bool) -> Self {
        let problem = &network.problem;
        let charge = order.windows(2).map(|arc| problem.charge(arc[0], arc[1])).sum();
        let mut route = Self {
            network,
            problem,
            places: inverse(&order),
            served: vec![problem.hours[0].opens; order.len()],
            late: vec![0; order.len()],
            forgives,
            rank: Rank { faults: problem.faults(&order), lateness: 0, end: 0, charge },
            steps: 0,
            order,
        };
        route.settle(1..problem.nodes);
        route
    }

    /// When the service at `to` begins, and how late that is, after the service at `from` began at `time`.
    #[inline(always)]
    fn step(&self, from: u32, to: u32, time: i64) -> (i64, i64) {
        let served = self.problem.served(to, time + self.problem.time(from, to));
        let late = (served - self.problem.hours[to as usize].closes).max(0);
        (if self.forgives { served - late } else { served }, late)
    }

    /// The most that any change could gain by the route's times, at these prices.
    #[inline(always)]
    pub(super) fn most_gain(&self, prices: Prices, earliest_end: i64) -> f64 {
        prices.lateness * self.rank.lateness as f64
            + prices.end * (self.rank.end - earliest_end).max(0) as f64
    }

    /// Whether the route's times would cost at most `allowance` more, with `nodes` at the places from `first` on.
    /// `most_gain` is from [`Self::most_gain`].
    pub(super) fn affords(
        &mut self,
        first: usize,
        nodes: &[u32],
        prices: Prices,
        allowance: f64,
        most_gain: f64,
    ) -> bool {
        let (mut from, mut time) = (self.order[first - 1], self.served[first - 1]);
        let (mut added, mut change, mut place) = (0, 0, first);
        let most_added = ((allowance + most_gain) / prices.lateness) as i64;
        let may_gain = most_gain > 0.0;
        while place < self.order.len() && added <= most_added {
            let to = nodes.get(place - first).copied().unwrap_or(self.order[place]);
            let (served, late) = self.step(from, to, time);
            (added, change) = (added + late, change + late - self.late[place]);
            // From here on the route is as before, and no later than before.
            if place >= first + nodes.len()
                && (served == self.served[place] || (served < self.served[place] && !may_gain))
            {
                time = self.rank.end;
                break;
            }
            (from, time, place) = (to, served, place + 1);
        }
        self.steps += (place - first) as u64;
        added <= most_added
            && prices.lateness * change as f64 + prices.end * (time - self.rank.end) as f64 <= allowance
    }

    /// Puts `nodes` at the places from `first` on, which adds `charge` to the route's.
    pub(super) fn rewrite(&mut self, first: usize, nodes: &[u32], charge: i64) {
        let arcs = first - 1..first + nodes.len() + 1;
        self.rank.faults -= self.problem.faults(&self.order[arcs.clone()]);
        self.order[first..][..nodes.len()].copy_from_slice(nodes);
        self.rank.faults += self.problem.faults(&self.order[arcs]);
        nodes.iter().zip(first as u32..).for_each(|(&node, place)| self.places[node as usize] = place);
        self.rank.charge += charge;
        self.steps += nodes.len() as u64 / 4;
        self.settle(first..first + nodes.len());
    }

    /// Swaps the two stretches between three cuts, and leaves the rank and the times as they are. So the caller must swap
    /// them back.
    pub(super) fn swap_stretches(&mut self, [first, middle, last]: [usize; 3]) {
        self.order[first..last].rotate_left(middle - first);
        (first..last).for_each(|place| self.places[self.order[place] as usize] = place as u32);
    }

    /// Works out the times anew, after the nodes at these places have changed.
    fn settle(&mut self, changed: Range<usize>) {
        for place in (changed.start..self.order.len()).filter(|_| self.problem.is_timed) {
            let (served, late) = self.step(self.order[place - 1], self.order[place], self.served[place - 1]);
            self.rank.lateness += late - std::mem::replace(&mut self.late[place], late);
            self.steps += 1;
            if std::mem::replace(&mut self.served[place], served) == served && place >= changed.end {
                break;
            }
        }
        if self.problem.is_by_duration {
            self.rank.end = self.served[self.order.len() - 1];
        }
    }

    /// The first and the last node of a stretch, in the order of their visits.
    #[inline(always)]
    pub(super) fn ends(&self, Stretch { places, is_reversed }: &Stretch) -> [u32; 2] {
        let (first, last) = (self.order[places.start], self.order[places.end - 1]);
        if *is_reversed { [last, first] } else { [first, last] }
    }

    /// Appends a stretch's nodes to `nodes`, in the order of their visits.
    pub(super) fn copy(&self, Stretch { places, is_reversed }: &Stretch, nodes: &mut Vec<u32>) {
        let own = &self.order[places.clone()];
        if *is_reversed { nodes.extend(own.iter().rev()) } else { nodes.extend(own) }
    }

    /// What turning a stretch round adds to the charges of its own arcs.
    #[inline(always)]
    pub(super) fn turning_charge(&self, stretch: &Stretch) -> i64 {
        let turned = |arc: &[u32]| self.problem.charge(arc[1], arc[0]) - self.problem.charge(arc[0], arc[1]);
        match stretch.is_reversed && self.problem.is_directed {
            true => self.order[stretch.places.clone()].windows(2).map(turned).sum(),
            false => 0,
        }
    }

    /// Whether a node at one of the `earlier` places must come before a node at one of the `later` ones.
    pub(super) fn is_tied(&self, earlier: &Range<usize>, later: &Range<usize>) -> bool {
        let given = &self.network.given;
        let reaches = |tied: &[u32], places: &Range<usize>| {
            tied.iter().any(|&other| places.contains(&(self.places[other as usize] as usize)))
        };
        match earlier.len() <= later.len() {
            _ if self.problem.instance.precedences().is_empty() => false,
            true => {
                self.order[earlier.clone()].iter().any(|&node| reaches(&given.after[node as usize], later))
            }
            false => self.order[later.clone()]
                .iter()
                .rev()
                .any(|&node| reaches(&given.before[node as usize], earlier)),
        }
    }
}
