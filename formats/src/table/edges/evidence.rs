//! Decides whether a table's rows are edges or points, where no header says so.
//!
//! In a list of edges nearly every city comes up twice or more, no pair comes twice, and no city has a cost to itself.
//! Coordinates do all that only by accident. To rule out accidents, the rows must also show signs of design, such as
//! cities that are numbered from 1 or edges that all go from a lower number to a higher one.

use tspfarm_core::Ids;

use super::ends::Ends;
use crate::table::cell::labels::whole;

/// The answer to whether a table's rows are edges, and not points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::table) enum Verdict {
    Yes,
    /// The rows could as well be points, so the user must say.
    Unclear,
    /// The rows might be edges, but are read as points, with a warning.
    Perhaps,
    No,
}

/// With at least this many cities, rows that form a graph with no repeated edge and no dead end are taken as a sign of
/// edges. Random points hardly ever do that.
const MANY_CITIES: usize = 12;

/// Statistics of the graph that a table's rows would form if they were edges.
struct Census {
    cities: usize,
    /// Rows whose two ends differ.
    rows: usize,
    /// Pairs of cities that have an edge in either direction.
    pairs: usize,
    /// Pairs that have an edge in both directions.
    both_ways: usize,
    /// Rows that repeat an earlier row's ends.
    repeats: usize,
    /// Cities with fewer than two neighbours.
    lonely: usize,
    /// Rows whose two ends are the same.
    loops: usize,
    /// Whether every edge goes to a higher number, or every edge to a lower one.
    is_oriented: bool,
}

impl Census {
    fn of(ends: &Ends) -> Self {
        let mut arcs: Vec<_> =
            ends.pairs.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.min(b), a.max(b), a < b)).collect();
        let (rows, is_oriented) = (arcs.len(), arcs.iter().all(|arc| arc.2 == arcs[0].2));
        arcs.sort_unstable();
        arcs.dedup();
        let (repeats, distinct) = (rows - arcs.len(), arcs.len());
        arcs.dedup_by_key(|&mut (a, b, _)| (a, b));
        let mut degrees = vec![0; ends.cities];
        arcs.iter().flat_map(|&(a, b, _)| [a, b]).for_each(|city| degrees[city as usize] += 1);
        Self {
            cities: ends.cities,
            rows,
            pairs: arcs.len(),
            both_ways: distinct - arcs.len(),
            repeats,
            lonely: degrees.iter().filter(|&&degree| degree < 2).count(),
            loops: ends.pairs.len() - rows,
            is_oriented,
        }
    }
}

/// Judges how likely it is that a table's rows are edges and not points. `ends` and `costs` are what the rows would
/// hold as edges.
pub(super) fn weigh(ends: &Ends, costs: Option<&[f64]>) -> Verdict {
    let Ids::Numbers(ids) = &ends.labels.ids else { return weigh_names(ends) };
    if ends.pairs.len() + 1 < ends.cities || ends.pairs.len() < 3 {
        return Verdict::No;
    }
    let Census { cities, rows, pairs, both_ways, repeats, lonely, loops, is_oriented } = Census::of(ends);
    if pairs + 1 < cities || lonely > (cities / 4).max(2) || cities < 3 {
        return Verdict::No;
    }
    let highest = ids[cities - 1];
    let is_numbered = highest - ids[0] + 1 == cities as i64 && ids[0] <= 1;
    let is_spotless = cities >= MANY_CITIES && lonely == 0 && repeats == 0 && pairs > cities;
    let is_reciprocal = 2 * both_ways >= pairs;
    let Some(costs) = costs else {
        let is_designed =
            is_oriented && rows >= 6 && lonely == 0 && repeats == 0 || is_spotless && !is_reciprocal;
        return if is_designed && is_numbered && loops == 0 { Verdict::Unclear } else { Verdict::No };
    };
    // A matrix that was listed cell by cell has loops. They all have one cost, which few other rows have.
    let of_loops = || ends.pairs.iter().zip(costs).filter(|((a, b), _)| a == b).map(|(_, &cost)| cost);
    let diagonal = of_loops().next().unwrap_or(0.0);
    let is_priced = of_loops().any(|cost| cost != diagonal) || diagonal != 0.0 && loops < cities;
    if 2 * (costs.iter().filter(|&&cost| cost == diagonal).count()
        - loops.min(of_loops().filter(|&cost| cost == diagonal).count()))
        > rows
    {
        return Verdict::No;
    }
    // A third coordinate would be a number of the same kind as the first two.
    let is_unlike = costs.iter().any(|&cost| cost.fract() != 0.0 || cost > 2.0 * highest as f64 + 2.0);
    let mut firsts: Vec<i64> = ends.pairs.iter().map(|&(from, _)| ids[from as usize]).collect();
    firsts.sort_unstable();
    if firsts[0] <= 1 && firsts.windows(2).all(|two| two[0] + 1 == two[1]) {
        // The first column counts the rows, so these are ids with x and y, unless they form a ring.
        return match (lonely, loops + both_ways) {
            (0, 0) if is_unlike && cities > 4 => Verdict::Yes,
            (0, 0) if cities > 3 || is_unlike => Verdict::Unclear,
            (..=2, 0) if is_unlike && rows > 3 => Verdict::Perhaps,
            _ => Verdict::No,
        };
    }
    if is_priced || repeats > 0 {
        let is_tidy = 2 * loops < cities && 4 * repeats < rows && lonely == 0;
        return match is_tidy {
            true if (is_oriented || is_reciprocal && both_ways == pairs) && is_numbered && rows >= 8 => {
                Verdict::Yes
            }
            true if is_unlike => Verdict::Unclear,
            true => Verdict::Perhaps,
            false if is_unlike && is_numbered && loops == 0 && lonely == 0 => Verdict::Unclear,
            false => Verdict::No,
        };
    }
    let is_complete = 2 * pairs == cities * (cities - 1);
    let signs = [is_oriented, is_reciprocal, is_numbered, is_unlike, is_spotless]
        .into_iter()
        .filter(|&sign| sign)
        .count();
    match signs {
        _ if is_complete && cities > 3 => Verdict::Yes,
        2.. if pairs >= cities && (rows >= 5 || signs > 2) => Verdict::Yes,
        _ if pairs >= cities && (lonely == 0 || signs > 0) => Verdict::Unclear,
        2.. if rows > 3 => Verdict::Unclear,
        _ => Verdict::No,
    }
}

/// Weighs whether rows are edges if their ends are names, and not all numbers. In a list of edges, the second column
/// repeats names from the first. In a table of points it holds a coordinate.
fn weigh_names(ends: &Ends) -> Verdict {
    let names = ends.labels.names.as_deref().unwrap_or_default();
    let is_name = |city: u32| {
        names
            .get(city as usize)
            .is_some_and(|name| whole(name).is_none() || name.len() > 1 && name.starts_with('0'))
    };
    let mut is_origin = vec![false; ends.cities];
    ends.pairs.iter().for_each(|&(from, _)| is_origin[from as usize] = true);
    let is_linked = ends.pairs.iter().any(|&(from, to)| from != to && is_origin[to as usize]);
    let Census { cities, pairs, lonely, .. } = Census::of(ends);
    let all_named = (0..cities as u32).all(is_name);
    if is_linked && pairs + 1 >= cities && (all_named || pairs >= cities && lonely == 0) {
        Verdict::Yes
    } else {
        Verdict::No
    }
}
