//! Gives an instance its [constraints](crate::model::constraints), and says which it has.

use super::{Instance, InstanceError};
use crate::{
    MAX_CONSTRAINED_CITIES, Timing,
    model::constraints::{Constraints, timer::Timer},
};

impl Instance {
    /// Sets the opening hours, and how long travel and visits take.
    pub fn with_timing(mut self, timing: Timing) -> Result<Self, InstanceError> {
        self.check_constrained_size()?;
        self.constraints.timer = Some(Box::new(Timer::new(&self, timing)?));
        Ok(self)
    }

    /// Sets the pairs of cities of which the first must be visited before the second, such as pickups and their
    /// deliveries. A closed route is at its depot both first and last, so it keeps any precedence that names that.
    pub fn with_precedences(mut self, precedences: Vec<(u32, u32)>) -> Result<Self, InstanceError> {
        let mut cities = precedences.iter().flat_map(|&(first, second)| [first, second]);
        if let Some(city) = cities.find(|&city| city as usize >= self.cities) {
            return Err(InstanceError::UnknownCity(city));
        } else if !precedences.is_empty() {
            self.check_constrained_size()?;
        }
        self.constraints.precedences = precedences;
        Ok(self)
    }

    /// Drops the timing and the precedences, which leaves the plain travelling salesman problem.
    pub fn without_constraints(self) -> Self {
        Self { constraints: Constraints::default(), ..self }
    }

    fn check_constrained_size(&self) -> Result<(), InstanceError> {
        if self.cities > MAX_CONSTRAINED_CITIES {
            Err(InstanceError::TooManyStops(self.cities))
        } else {
            Ok(())
        }
    }

    /// The timing set by [`Self::with_timing`].
    pub fn timing(&self) -> Option<&Timing> {
        self.timer().map(|timer| &timer.timing)
    }

    /// The pairs set by [`Self::with_precedences`].
    pub fn precedences(&self) -> &[(u32, u32)] {
        &self.constraints.precedences
    }

    /// Whether the instance has a timing or precedences.
    pub fn is_constrained(&self) -> bool {
        self.constraints.timer.is_some() || !self.constraints.precedences.is_empty()
    }

    /// Whether the least late route is wanted if none is on time.
    pub(crate) fn allows_lateness(&self) -> bool {
        self.timing().is_some_and(|timing| timing.allows_lateness)
    }

    /// Whether a lower bound on costs leaves nothing to search for: it proves that no route is allowed, and no late one
    /// is wanted.
    pub(crate) fn is_hopeless(&self, bound: i64) -> bool {
        self.is_constrained() && self.rules_out_all(bound) && !self.allows_lateness()
    }

    /// The kind of constraint that the instance has, if any, in words for a method that cannot take it.
    pub(crate) fn constraint_in_words(&self) -> Option<&'static str> {
        self.is_constrained().then_some(if self.timer().is_some() { "times" } else { "precedences" })
    }

    pub(crate) fn timer(&self) -> Option<&Timer> {
        self.constraints.timer.as_deref()
    }

    /// The timer, if costs are its ticks because a route's length is its duration.
    pub(crate) fn duration_timer(&self) -> Option<&Timer> {
        self.timer().filter(|timer| timer.is_by_duration())
    }

    /// The city at which every route begins, unless it is a path with a free start. A closed route's is its depot.
    pub(crate) fn first_city(&self) -> Option<u32> {
        self.rules.start.or((!self.rules.open).then_some(0))
    }

    /// The precedences that a route could break: all but those that name a closed route's depot.
    pub(crate) fn binding_precedences(&self) -> impl Iterator<Item = (u32, u32)> {
        let depot = self.first_city().filter(|_| !self.rules.open);
        self.precedences().iter().copied().filter(move |&(a, b)| depot != Some(a) && depot != Some(b))
    }

    /// Rotates a closed tour to begin at the rules' start city, or at a constrained instance's depot.
    pub(crate) fn route_of(&self, order: &[u32]) -> Vec<u32> {
        let first = if self.is_constrained() { self.first_city() } else { self.rules.start };
        let start = order.iter().position(|&city| Some(city) == first && !self.rules.open).unwrap_or(0);
        [&order[start..], &order[..start]].concat()
    }
}
