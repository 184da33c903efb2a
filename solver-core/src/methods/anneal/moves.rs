//! The small moves of annealing: turn a stretch round (2-opt), or swap two neighbouring stretches, of which one may be
//! turned (or-opt and 3-opt). Each is drawn so that it joins a node to one of its candidates, or to a node near it in
//! the route.

use super::{
    network::CANDIDATES,
    route::{Route, Stretch},
};

/// With directed costs, the most nodes in a stretch that is turned round, since each of its arcs must be priced.
const TURNED_NODES: usize = 12;

/// Random bits, from which one move takes several small numbers.
pub(super) struct Dice(pub(super) u64);

impl Dice {
    /// Draws a number below `bound`. `bits` is how many of the random bits it uses up.
    #[inline(always)]
    pub(super) fn below(&mut self, bound: usize, bits: u32) -> usize {
        let drawn = self.0 & ((1 << bits) - 1);
        self.0 >>= bits;
        (drawn as usize * bound) >> bits
    }

    /// A number below `bound`, of which small ones are far likelier.
    #[inline(always)]
    fn small(&mut self, bound: usize) -> usize {
        let drawn = self.below(128, 7);
        (drawn * drawn * bound) >> 14
    }
}

/// Sorts the cuts of a swap that joins the node before `own` to the one after `other`, and the node before that to the
/// one after `third`. Returns `None` unless they are in this order round the route, since only then is the result one path.
#[inline(always)]
pub(super) fn in_order(own: usize, other: usize, third: usize) -> Option<[usize; 3]> {
    match (own < other, other < third, third < own) {
        (true, true, _) => Some([own, other, third]),
        (_, true, true) => Some([other, third, own]),
        (true, _, true) => Some([third, own, other]),
        _ => None,
    }
}

/// A change to a route: `moved` goes in front of the stretch just before it, which is `passed`. With none, `moved`
/// stays where it is, and is only turned round.
pub(super) struct Move {
    pub(super) moved: Stretch,
    pub(super) passed: Option<Stretch>,
}

impl Move {
    /// Draws a move at random. Returns `None` if the draw makes none.
    #[inline(always)]
    pub(super) fn draw(route: &Route, dice: &mut Dice) -> Option<Self> {
        let (network, free) = (route.network, route.problem.free);
        let place_of = |node: u32| route.places[node as usize] as usize;
        // A cut is the number of the place after it. The move is to join the nodes at the places `from` and `to`.
        let (from, kind) = (dice.below(free + 1, 18), dice.below(16, 4));
        let to = match dice.below(8, 3) {
            0 => (from + 2 + dice.small(16)).min(free + 1),
            1 => from.saturating_sub(1 + dice.small(16)).max(1),
            _ => place_of(network.successors[route.order[from] as usize][dice.small(CANDIDATES)]),
        };
        let (own, other) = (from + 1, to);
        let third = match kind {
            0 => return Self::turn(route, own, other + 1),
            1 => return Self::turn(route, own - 1, other),
            2..=3 => {
                return Self::turned_swap(
                    route,
                    [(other + 1).saturating_sub(2 + dice.small(6)), other + 1],
                    own,
                );
            }
            4..=5 => return Self::turned_swap(route, [from, from + 2 + dice.small(6)], other),
            6..=8 => other + 1 + dice.small(6),
            9..=11 => own.saturating_sub(1 + dice.small(6)),
            12..=13 => place_of(network.successors[route.order[other - 1] as usize][dice.small(CANDIDATES)]),
            _ => place_of(network.predecessors[route.order[own] as usize][dice.small(CANDIDATES)]) + 1,
        };
        let [first, middle, last] = in_order(own, other, third)?;
        let stretch = |places| Stretch { places, is_reversed: false };
        (first > 0 && last <= free + 1)
            .then(|| Self { moved: stretch(middle..last), passed: Some(stretch(first..middle)) })
    }

    /// The stretch between two cuts, turned round, unless it may not be.
    #[inline(always)]
    fn turned(route: &Route, first: usize, last: usize) -> Option<Stretch> {
        let is_short = !route.problem.is_directed || last <= first + TURNED_NODES;
        (first > 0 && first + 2 <= last && last <= route.problem.free + 1 && is_short)
            .then_some(Stretch { places: first..last, is_reversed: true })
    }

    /// Turns the stretch between two cuts round where it is.
    #[inline(always)]
    fn turn(route: &Route, one: usize, other: usize) -> Option<Self> {
        Some(Self { moved: Self::turned(route, one.min(other), one.max(other))?, passed: None })
    }

    /// Turns the stretch between two cuts round, and takes it to the cut `to`.
    #[inline(always)]
    fn turned_swap(route: &Route, [first, last]: [usize; 2], to: usize) -> Option<Self> {
        let (turned, between) =
            (Self::turned(route, first, last)?, |places| Stretch { places, is_reversed: false });
        if to < first {
            Some(Self { moved: turned, passed: Some(between(to..first)) })
        } else {
            (last < to && to <= route.problem.free + 1)
                .then(|| Self { moved: between(last..to), passed: Some(turned) })
        }
    }

    /// The first place that the move changes.
    #[inline(always)]
    pub(super) fn first(&self) -> usize {
        self.passed.as_ref().unwrap_or(&self.moved).places.start
    }

    /// What the move adds to the route's charge.
    #[inline(always)]
    pub(super) fn charge(&self, route: &Route) -> i64 {
        let (order, problem, moved) = (&route.order, route.problem, &self.moved);
        let cut = |place: usize| problem.charge(order[place - 1], order[place]);
        let (before, after, [head, tail]) =
            (order[self.first() - 1], order[moved.places.end], route.ends(moved));
        let own = problem.charge(before, head) + route.turning_charge(moved)
            - cut(moved.places.start)
            - cut(moved.places.end);
        let Some(passed) = &self.passed else { return own + problem.charge(tail, after) };
        let [next, last] = route.ends(passed);
        own + problem.charge(tail, next) + problem.charge(last, after) + route.turning_charge(passed)
            - cut(passed.places.start)
    }

    /// Whether the move keeps the given precedences.
    pub(super) fn keeps_order(&self, route: &Route) -> bool {
        let may_turn =
            |stretch: &Stretch| !stretch.is_reversed || !route.is_tied(&stretch.places, &stretch.places);
        let may_pass =
            |passed: &Stretch| !route.is_tied(&passed.places, &self.moved.places) && may_turn(passed);
        self.passed.as_ref().is_none_or(may_pass) && may_turn(&self.moved)
    }

    /// Replaces `nodes` by those of the changed places, in their new order.
    pub(super) fn spell(&self, route: &Route, nodes: &mut Vec<u32>) {
        nodes.clear();
        route.copy(&self.moved, nodes);
        self.passed.iter().for_each(|passed| route.copy(passed, nodes));
    }
}
