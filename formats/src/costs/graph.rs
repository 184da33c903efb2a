//! Turns a list of edges into a matrix, and decides whether each edge is one-way or serves both directions.

use tspfarm_core::{InstanceError, MAX_EDGES, MAX_GRAPH_CITIES, Matrix};

use super::{Understood, square::stand_in_warning};
use crate::{ReadError, ReadOptions, Setting, loaded::Warning};

/// Cities and the edges among them. A pair that is not listed is forbidden.
pub(crate) struct Graph {
    pub(crate) cities: usize,
    /// Each edge's origin, destination and cost.
    pub(crate) edges: Vec<(u32, u32, f64)>,
}

/// Counts of the pairs of cities in an edge list. They are the evidence for guessing whether the edges are one-way, and
/// for warning of edges that are listed with several costs.
#[derive(Default)]
struct Census {
    /// Pairs that are listed in either direction.
    pairs: usize,
    /// Pairs that are listed in both directions.
    both_ways: usize,
    /// Pairs whose two directions have different costs.
    unequal: usize,
    /// Edges that repeat another in the same direction, with a different cost.
    parallel: usize,
}

impl Graph {
    /// Refuses a graph with more cities or edges than the limits allow.
    pub(crate) fn check(cities: usize, edges: usize) -> Result<(), InstanceError> {
        let fits = cities <= MAX_GRAPH_CITIES && edges <= MAX_EDGES;
        if fits { Ok(()) } else { Err(InstanceError::GraphTooLarge { cities, edges }) }
    }

    /// Makes a matrix of the edges. `directed` says whether they are one-way, if the file itself says so.
    pub(crate) fn understand(
        mut self,
        directed: Option<bool>,
        options: &ReadOptions,
    ) -> Result<Understood, ReadError> {
        Self::check(self.cities, self.edges.len())?;
        self.edges.retain(|&(from, to, _)| from != to);
        let no_edge = options.no_edge_number();
        for (from, to, cost) in &mut self.edges {
            if Some(*cost) == no_edge {
                *cost = f64::INFINITY;
            }
            if options.transpose {
                std::mem::swap(from, to);
            }
        }
        let (census, mut warnings) = (self.census(), Vec::new());
        let one_way = match options.directed.or(directed) {
            Some(one_way) => one_way,
            None => self.guess_direction(&census, &mut warnings)?,
        };
        let repeated = census.parallel + if one_way { 0 } else { census.unequal };
        if repeated > 0 {
            warnings.push(Warning::new(format!("edges with several costs: {repeated}; the least counts")));
        }
        let count = census.pairs + if one_way { census.both_ways } else { 0 };
        let matrix = Matrix::of_edges(self.cities, self.edges, one_way)?;
        warnings.extend(stand_in_warning(&matrix));
        let shape = format!("{count} {} edges", if one_way { "directed" } else { "undirected" });
        Ok(Understood { matrix, shape, warnings })
    }

    /// Sorts the edges by their pairs of cities, and counts those pairs.
    fn census(&mut self) -> Census {
        let pair = |&(from, to, _): &(u32, u32, f64)| (from.min(to), from.max(to));
        self.edges.sort_unstable_by(|a, b| (pair(a), a.0).cmp(&(pair(b), b.0)).then(a.2.total_cmp(&b.2)));
        let mut census = Census::default();
        for edges in self.edges.chunk_by(|a, b| pair(a) == pair(b)) {
            let back = edges.iter().find(|edge| edge.0 != edges[0].0);
            census.pairs += 1;
            census.both_ways += usize::from(back.is_some());
            census.unequal += usize::from(back.is_some_and(|back| back.2 != edges[0].2));
            census.parallel +=
                edges.windows(2).filter(|two| two[0].0 == two[1].0 && two[0].2 != two[1].2).count();
        }
        census
    }

    /// Guesses whether the edges are one-way: yes if some pair of cities is listed in both directions, and otherwise
    /// no.
    ///
    /// It warns where the guess is doubtful. It fails as ambiguous if some pairs, but fewer than half, are listed in
    /// both directions, and each of those costs the same both ways.
    fn guess_direction(&self, census: &Census, warnings: &mut Vec<Warning>) -> Result<bool, ReadError> {
        let &Census { pairs, both_ways, unequal, .. } = census;
        if both_ways == 0 {
            let mut sides = vec![[false; 2]; self.cities];
            for &(from, to, _) in &self.edges {
                (sides[from as usize][0], sides[to as usize][1]) = (true, true);
            }
            if pairs < self.cities * self.cities.saturating_sub(1) / 2
                && sides.as_flattened().iter().all(|&has| has)
            {
                let text = "no edge is listed in both directions, so each is taken to serve both";
                warnings.push(Warning::new(text).or_give(Setting::Directed.any()));
            }
            return Ok(false);
        }
        if unequal == 0 && both_ways < pairs {
            let text = format!("{both_ways} of {pairs} edges are listed in both directions");
            if 2 * both_ways < pairs {
                let text = format!("{text}, so the others may be one-way or not");
                return Err(
                    ReadError::ambiguous(text, Setting::Directed, &[]).or_give(Setting::Undirected.any())
                );
            }
            warnings.push(
                Warning::new(format!("{text}, so the others are one-way")).or_give(Setting::Undirected.any()),
            );
        } else if 10 * both_ways < pairs {
            let text = format!(
                "{unequal} of {pairs} edges have another cost on the way back, so all are taken as one-way"
            );
            warnings.push(Warning::new(text).or_give(Setting::Undirected.any()));
        }
        Ok(true)
    }
}
