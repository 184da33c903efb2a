//! Quick proofs that forbidden edges leave no tour. Deciding that in general is as hard as the problem itself.

use super::{Adjacency, Instance};
use crate::model::constraints::conflicts::conflict_in_words;

/// Why an instance's forbidden edges or constraints leave no possible tour.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum Impossible {
    #[error("city {0} cannot be reached: every edge into it is forbidden")]
    NoWayIn(String),
    #[error("city {0} cannot be left: every edge out of it is forbidden")]
    NoWayOut(String),
    #[error("city {0} is a dead end: its only allowed edges are to and from city {1}")]
    DeadEnd(String, String),
    #[error("city {to} cannot be reached from city {from} by allowed edges")]
    Unreachable { from: String, to: String },
    #[error("the precedences form a cycle: stop {}", .0.join(" before stop "))]
    PrecedenceCycle(Vec<String>),
    #[error("stop {0} must come before stop {1}, at which the route starts")]
    BeforeStart(String, String),
    #[error("stop {0} must come after stop {1}, at which the route ends")]
    AfterEnd(String, String),
    #[error("stop {stop} closes at {closes}, and cannot be reached before {earliest}")]
    ClosesTooSoon { stop: String, closes: String, earliest: String },
    #[error("{}", conflict_in_words(.stops, .end.as_deref()))]
    Conflict { stops: Vec<String>, end: Option<String> },
}

impl Instance {
    /// Looks for a simple reason why there is no tour.
    pub(crate) fn check_possible(&self) -> Result<(), Impossible> {
        self.check_edges()?;
        if self.is_constrained() { self.check_constraints() } else { Ok(()) }
    }

    /// Looks for a simple reason why forbidden edges rule out every tour.
    fn check_edges(&self) -> Result<(), Impossible> {
        if !self.has_forbidden() {
            return Ok(());
        }
        let (ways, rules) = (Ways::new(self), self.rules());
        self.check_degrees(&ways)?;
        let unreachable =
            |from: u32, to: u32| Impossible::Unreachable { from: self.called(from), to: self.called(to) };
        if let Some(from) = if rules.open { rules.start } else { Some(0) }
            && let Some(to) = ways.first_unreached(from, &[OUT])
        {
            return Err(unreachable(from, to));
        }
        if let Some(to) = if rules.open { rules.end } else { Some(0) }
            && let Some(from) = ways.first_unreached(to, &[IN])
        {
            return Err(unreachable(from, to));
        }
        ways.first_unreached(0, &[OUT, IN]).map_or(Ok(()), |to| Err(unreachable(0, to)))
    }

    /// A city's label, for an error message.
    pub(crate) fn called(&self, city: u32) -> String {
        self.labels().get(city).to_string()
    }

    /// Checks that every city has a way in and a different way out, except for the ends of a path.
    fn check_degrees(&self, ways: &Ways) -> Result<(), Impossible> {
        let (rules, n) = (self.rules(), self.cities() as u32);
        let (mut free_start, mut free_end) =
            (rules.open && rules.start.is_none(), rules.open && rules.end.is_none());
        let mut dead_ends = Vec::new();
        for city in 0..n {
            let [into, out] = [IN, OUT].map(|side| ways.of(city, side).take(2).collect::<Vec<_>>());
            let (is_start, is_end) = (rules.open && rules.start == Some(city), rules.end == Some(city));
            if into.is_empty() && !is_start && !std::mem::take(&mut free_start) {
                return Err(Impossible::NoWayIn(self.called(city)));
            }
            if out.is_empty() && !is_end && !std::mem::take(&mut free_end) {
                return Err(Impossible::NoWayOut(self.called(city)));
            }
            if n > 2 && into.len() == 1 && into == out && !is_start && !is_end {
                dead_ends.push((city, into[0]));
            }
        }
        match dead_ends.get(usize::from(free_start) + usize::from(free_end)) {
            Some(&(city, neighbour)) => Err(Impossible::DeadEnd(self.called(city), self.called(neighbour))),
            None => Ok(()),
        }
    }
}

/// The index in [`Ways`] of the edges that lead out of a city.
const OUT: usize = 0;
/// The index in [`Ways`] of the edges that lead into a city.
const IN: usize = 1;

/// The allowed edges out of and into each city, for checking that every city can be reached and left.
struct Ways<'a> {
    instance: &'a Instance,
    /// For a sparse matrix, the lists of edges on each side. A dense one is scanned instead.
    lists: Option<[Adjacency; 2]>,
}

impl<'a> Ways<'a> {
    fn new(instance: &'a Instance) -> Self {
        let lists = instance.sparse_matrix().map(|matrix| {
            let back = matrix.edges().filter(|_| !matrix.is_directed()).map(|(a, b, _)| (b, a));
            let arcs = matrix.edges().map(|(a, b, _)| (a, b)).chain(back);
            let n = matrix.cities();
            [Adjacency::new(n, arcs.clone()), Adjacency::new(n, arcs.map(|(a, b)| (b, a)))]
        });
        Self { instance, lists }
    }

    /// The cities that allowed edges join to `city`, on the side [`OUT`] or [`IN`].
    fn of(&self, city: u32, side: usize) -> impl Iterator<Item = u32> {
        let (listed, tried) = match &self.lists {
            Some(lists) => (lists[side].of(city), 0..0),
            None => (&[][..], 0..self.instance.cities() as u32),
        };
        let is_allowed = move |&other: &u32| {
            let ends = [city, other];
            other != city && !self.instance.is_forbidden(ends[side], ends[1 - side])
        };
        listed.iter().copied().chain(tried.filter(is_allowed))
    }

    /// The first city that cannot be reached from `from` by following edges on these `sides`, if there is one.
    fn first_unreached(&self, from: u32, sides: &[usize]) -> Option<u32> {
        let mut is_reached = vec![false; self.instance.cities()];
        is_reached[from as usize] = true;
        let (mut frontier, mut left) = (vec![from], is_reached.len() - 1);
        while let Some(city) = frontier.pop().filter(|_| left > 0) {
            for other in sides.iter().flat_map(|&side| self.of(city, side)) {
                if !std::mem::replace(&mut is_reached[other as usize], true) {
                    frontier.push(other);
                    left -= 1;
                }
            }
        }
        is_reached.iter().position(|&is_reached| !is_reached).map(|city| city as u32)
    }
}
