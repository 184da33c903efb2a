//! What a tour must obey beside visiting every city: its ends, and edges that it must contain.

use super::{Instance, InstanceError};

/// Stands for "no city" in the tables of each city's neighbours, such as those by fixed edges.
const NONE: u32 = u32::MAX;

/// The shape of the tour, and edges that it must contain. The default is a closed tour that may use any edge.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rules {
    /// Whether the tour is a path, which does not return to its first city.
    pub open: bool,
    /// The first city. For a closed tour this only says where it is written to begin.
    pub start: Option<u32>,
    /// The last city of a path.
    pub end: Option<u32>,
    /// Edges that the tour must contain; from the first city to the second, if costs are directed.
    pub fixed_edges: Vec<(u32, u32)>,
}

impl Rules {
    /// Returns these rules with the user's choice of `open`, `start` and `end` overriding their own. Giving an `end`
    /// makes the tour a path, unless that city is also the start.
    pub fn with_ends(&self, open: bool, start: Option<u32>, end: Option<u32>) -> Self {
        let (open, start, end) = (open || self.open && end.is_none(), start.or(self.start), end.or(self.end));
        let end = end.filter(|_| end != start || open);
        Self { open: open || end.is_some(), start, end, fixed_edges: self.fixed_edges.clone() }
    }

    /// Whether the rules allow any order of the cities: the tour is closed, and has no fixed edges.
    pub(crate) fn is_free(&self) -> bool {
        !self.open && self.fixed_edges.is_empty()
    }

    /// The cities that a rule names, some perhaps more than once.
    pub(crate) fn cities(&self) -> impl Iterator<Item = u32> {
        self.fixed_edges.iter().flat_map(|&(a, b)| [a, b]).chain(self.start).chain(self.end)
    }

    /// Checks that some order obeys the rules, forbidden edges apart. Returns the paths that fixed edges form.
    pub(super) fn chains(&self, instance: &Instance) -> Result<Vec<Vec<u32>>, InstanceError> {
        let n = instance.cities();
        let name = |city: u32| instance.labels().get(city).to_string();
        if let Some(city) = self.cities().find(|&city| city as usize >= n) {
            return Err(InstanceError::UnknownCity(city));
        }
        if self.end.is_some() && (!self.open || (self.start == self.end && n > 1)) {
            return Err(InstanceError::BadEnd);
        }
        if self.fixed_edges.is_empty() {
            return Ok(Vec::new());
        }
        let links = self.links(instance)?;
        let directed = instance.is_directed();
        let mut seen = vec![false; n];
        let mut walk = |first: u32| {
            let mut chain = Vec::new();
            let mut next = Some(first);
            while let Some(city) = next {
                seen[city as usize] = true;
                chain.push(city);
                let onward = &links[city as usize][..if directed { 1 } else { 2 }];
                next = onward.iter().copied().find(|&other| other != NONE && !seen[other as usize]);
            }
            chain
        };
        let mut chains: Vec<Vec<u32>> = Vec::new();
        let mut last_of_chain = vec![false; n];
        for city in 0..n as u32 {
            let [first, second] = links[city as usize];
            if first != NONE && second == NONE && !last_of_chain[city as usize] {
                let chain = walk(city);
                last_of_chain[chain[chain.len() - 1] as usize] = true;
                chains.push(chain);
            }
        }
        let linked = links.iter().filter(|link| **link != [NONE; 2]).count();
        if chains.iter().map(Vec::len).sum::<usize>() < linked {
            let mut on_chain = vec![false; n];
            chains.iter().flatten().for_each(|&city| on_chain[city as usize] = true);
            let on_cycle =
                (0..n).find(|&city| links[city] != [NONE; 2] && !on_chain[city]).unwrap_or(0) as u32;
            let cycle = walk(on_cycle);
            if cycle.len() < n || self.open {
                return Err(InstanceError::FixedCycle(name(on_cycle)));
            }
            chains.push(cycle);
        }
        if self.open {
            self.orient_ends(&mut chains, instance)?;
        }
        Ok(chains)
    }

    /// Each city's neighbours by fixed edges, padded with [`NONE`]. If directed, they are the one after and then the
    /// one before.
    fn links(&self, instance: &Instance) -> Result<Vec<[u32; 2]>, InstanceError> {
        let name = |city: u32| instance.labels().get(city).to_string();
        let mut links = vec![[NONE; 2]; instance.cities()];
        for &(a, b) in &self.fixed_edges {
            if a == b || instance.is_forbidden(a, b) {
                return Err(InstanceError::BadFixedEdge(name(a), name(b)));
            }
            for (side, city, other) in [(0, a, b), (1, b, a)] {
                let link = &mut links[city as usize];
                let slots = if instance.is_directed() { &mut link[side..=side] } else { &mut link[..] };
                let slot = slots.iter_mut().find(|slot| **slot == other || **slot == NONE);
                *slot.ok_or_else(|| InstanceError::TooManyFixedEdges(name(city)))? = other;
            }
        }
        Ok(links)
    }

    /// Reverses the chains that hold a path's start or end where needed, so that the start comes first and the end
    /// last. Fails if that is impossible.
    fn orient_ends(&self, chains: &mut [Vec<u32>], instance: &Instance) -> Result<(), InstanceError> {
        for chain in chains {
            let (start, end) =
                (self.start.filter(|c| chain.contains(c)), self.end.filter(|c| chain.contains(c)));
            let fits = |chain: &[u32]| {
                start.is_none_or(|city| chain[0] == city)
                    && end.is_none_or(|city| chain[chain.len() - 1] == city)
                    && (start.is_none() || end.is_none() || chain.len() == instance.cities())
            };
            if !fits(chain) && !instance.is_directed() {
                chain.reverse();
            }
            if let Some(city) = start.or(end).filter(|_| !fits(chain)) {
                return Err(InstanceError::FixedEnd(instance.labels().get(city).to_string()));
            }
        }
        Ok(())
    }
}

impl Instance {
    /// Rearranges an order of all cities as little as it takes to obey the rules: a chain of fixed edges goes where
    /// its first city in the order was, and a path's ends move outward.
    pub(crate) fn arrange(&self, order: Vec<u32>) -> Vec<u32> {
        let rules = self.rules();
        if rules.is_free() || self.broken_rule(&order).is_none() {
            return order;
        }
        let mut chain_of = vec![None; order.len()];
        for chain in &self.chains {
            chain.iter().for_each(|&city| chain_of[city as usize] = Some(chain.as_slice()));
        }
        let (start, end) = (rules.start.filter(|_| rules.open), rules.end);
        let mut placed = vec![false; order.len()];
        let mut take = |city: u32| {
            let piece = chain_of[city as usize].unwrap_or(std::slice::from_ref(&city));
            let fresh = !std::mem::replace(&mut placed[piece[0] as usize], true);
            if fresh { piece.to_vec() } else { Vec::new() }
        };
        let (mut arranged, last) = (start.map(&mut take).unwrap_or_default(), end.map(&mut take));
        arranged.extend(order.into_iter().flat_map(take).chain(last.unwrap_or_default()));
        arranged
    }

    /// The first rule that an order of all cities breaks, in words.
    pub(crate) fn broken_rule(&self, order: &[u32]) -> Option<String> {
        let (rules, name) = (self.rules(), |city: u32| self.labels().get(city));
        if rules.is_free() {
            return None;
        }
        if let Some(start) = rules.start.filter(|start| rules.open && order.first() != Some(start)) {
            return Some(format!("it does not start at {}", name(start)));
        }
        if let Some(end) = rules.end.filter(|end| order.last() != Some(end)) {
            return Some(format!("it does not end at {}", name(end)));
        }
        let mut next = vec![NONE; order.len()];
        self.legs(order).for_each(|(a, b)| next[a as usize] = b);
        let present =
            |a: u32, b: u32| next[a as usize] == b || (!self.is_directed() && next[b as usize] == a);
        let &(a, b) = rules.fixed_edges.iter().find(|&&(a, b)| !present(a, b))?;
        Some(format!("it lacks the fixed edge from {} to {}", name(a), name(b)))
    }
}
