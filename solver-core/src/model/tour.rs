//! A visiting order that is known to be valid, with its cost.

use std::sync::Arc;

use crate::{Instance, model::constraints::schedule::FLAWED_COST, search::random::mix};

/// Why an order is not a tour of an instance.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum TourError {
    #[error("it has {found} cities, and the instance has {expected}")]
    WrongSize { expected: usize, found: usize },
    #[error("there is no city with index {0}")]
    UnknownCity(u32),
    #[error("it visits city {0} twice")]
    Repeated(String),
    #[error("{0}")]
    BreaksRule(String),
}

/// Every city once, in an order that obeys the instance's [`Rules`](crate::Rules). Cheap to clone.
///
/// It may use forbidden edges, be late or break precedences, at a cost that ranks it after the tours that do not.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tour {
    order: Arc<[u32]>,
    cost: i64,
}

impl Tour {
    /// Checks that `order` holds each city's index once and obeys the rules, and adds up its cost.
    pub fn new(instance: &Instance, order: Vec<u32>) -> Result<Self, TourError> {
        check_permutation(instance, &order)?;
        match instance.broken_rule(&order) {
            Some(rule) => Err(TourError::BreaksRule(rule)),
            None => Ok(Self::measured(instance, order)),
        }
    }

    /// Like [`Self::new`], but moves cities where the rules demand it.
    pub fn arranged(instance: &Instance, order: Vec<u32>) -> Result<Self, TourError> {
        check_permutation(instance, &order)?;
        Ok(Self::measured(instance, instance.arrange(order)))
    }

    /// The cities in the input's own order, as far as the rules allow.
    pub fn of_input(instance: &Instance) -> Self {
        Self::measured(instance, instance.arrange(instance.own_order()))
    }

    /// Makes a tour of an order that is known to be valid, and adds up its cost.
    pub(crate) fn measured(instance: &Instance, order: Vec<u32>) -> Self {
        let cost = instance.cost_of(&order);
        Self::with_cost(order, cost)
    }

    /// Makes a tour of an order and a cost that a search has kept track of. Neither is checked.
    pub(crate) fn with_cost(order: Vec<u32>, cost: i64) -> Self {
        Self { order: order.into(), cost }
    }

    /// The cities' indices. The first is not repeated at the end.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// The sum of [`Instance::cost`] over the edges. For a route that is measured by its duration, or that breaks a
    /// constraint, it is another number by which tours rank.
    pub fn cost(&self) -> i64 {
        self.cost
    }

    /// The order to show a user: a closed tour begins at the rules' start city.
    pub fn route(&self, instance: &Instance) -> Vec<u32> {
        instance.route_of(&self.order)
    }

    /// Whether the tour uses no forbidden edge, and keeps all of the instance's constraints.
    pub fn is_allowed(&self, instance: &Instance) -> bool {
        if instance.is_constrained() {
            self.cost < FLAWED_COST
        } else {
            self.forbidden_edge(instance).is_none()
        }
    }

    /// Whether the tour may be a job's result: it is allowed, or it is only late and the instance allows lateness.
    pub fn is_answer(&self, instance: &Instance) -> bool {
        self.is_allowed(instance) || (instance.allows_lateness() && instance.is_only_late(self.cost))
    }

    /// The first forbidden edge that the tour uses.
    pub fn forbidden_edge(&self, instance: &Instance) -> Option<(u32, u32)> {
        instance
            .legs(&self.order)
            .take_while(|_| instance.has_forbidden())
            .find(|&(a, b)| instance.is_forbidden(a, b))
    }

    /// A hash that is equal for tours with the same edges, wherever they start and whichever way they run.
    pub(crate) fn fingerprint(&self) -> u64 {
        let edge = |(a, b): (u32, u32)| mix(u64::from(a.min(b)) << 32 | u64::from(a.max(b)));
        edges(&self.order).map(edge).fold(0, u64::wrapping_add)
    }
}

/// The edges of a closed tour: each city or node with the next, and the last with the first.
pub(crate) fn edges(order: &[u32]) -> impl Iterator<Item = (u32, u32)> + '_ {
    order.windows(2).map(|pair| (pair[0], pair[1])).chain(order.last().copied().zip(order.first().copied()))
}

/// The order in which `edges` visit the nodes, or `None` unless they form one cycle through all `nodes`.
pub(crate) fn order_of_edges(
    edges: impl ExactSizeIterator<Item = (u32, u32)>,
    nodes: usize,
) -> Option<Vec<u32>> {
    const NONE: u32 = u32::MAX;
    let mut links = (edges.len() == nodes).then(|| vec![[NONE; 2]; nodes])?;
    for (own, other) in edges.flat_map(|(a, b)| [(a, b), (b, a)]) {
        *links[own as usize].iter_mut().find(|link| **link == NONE)? = other;
    }
    let onward = |&(node, before): &(u32, u32)| {
        links[node as usize]
            .into_iter()
            .find(|&next| next != before)
            .filter(|&next| next != 0)
            .map(|next| (next, node))
    };
    let order: Vec<u32> = std::iter::successors(Some((0, NONE)), onward).map(|(node, _)| node).collect();
    (order.len() == nodes).then_some(order)
}

/// Inverts a permutation: entry `i` of the result is the position of `i` in `order`.
pub(crate) fn inverse(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    order.iter().zip(0..).for_each(|(&item, place)| places[item as usize] = place);
    places
}

/// Checks that `order` holds each city's index exactly once.
pub(crate) fn check_permutation(instance: &Instance, order: &[u32]) -> Result<(), TourError> {
    if order.len() != instance.cities() {
        return Err(TourError::WrongSize { expected: instance.cities(), found: order.len() });
    }
    let mut seen = vec![false; order.len()];
    for &city in order {
        let seen = seen.get_mut(city as usize).ok_or(TourError::UnknownCity(city))?;
        if std::mem::replace(seen, true) {
            return Err(TourError::Repeated(instance.labels().get(city).to_string()));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::paper::random_graph;

    #[test]
    fn only_permutations_are_tours() {
        let instance = random_graph(3, 1).unwrap();
        let refusal = |order: &[u32]| Tour::new(&instance, order.to_vec()).unwrap_err();
        assert_eq!(refusal(&[0, 1]), TourError::WrongSize { expected: 3, found: 2 });
        assert_eq!(refusal(&[0, 1, 3]), TourError::UnknownCity(3));
        assert_eq!(refusal(&[0, 1, 1]), TourError::Repeated("2".into()));
    }

    #[test]
    fn fingerprint_ignores_start_and_direction() {
        let instance = random_graph(5, 1).unwrap();
        let print = |order: [u32; 5]| Tour::new(&instance, order.to_vec()).unwrap().fingerprint();
        assert_eq!(print([0, 1, 2, 3, 4]), print([2, 1, 0, 4, 3]));
        assert_ne!(print([0, 1, 2, 3, 4]), print([0, 2, 1, 3, 4]));
    }
}
