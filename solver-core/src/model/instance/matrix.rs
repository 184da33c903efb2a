//! Distances that are listed and not computed: a dense matrix of every pair of cities, or a sparse one of the few
//! allowed edges.

use super::{Adjacency, InstanceError, MAX_EDGES, MAX_GRAPH_CITIES, MAX_MATRIX_CITIES};

/// A list of edges is stored as a sparse matrix if a dense one would have more than this many cells for each edge.
const CELLS_PER_EDGE: usize = 32;

/// A table of distances between cities. Infinity forbids an edge. The diagonal plays no part.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    cities: usize,
    directed: bool,
    /// The distances, laid out as [`Self::values`] says.
    values: Vec<f64>,
    /// For a sparse matrix, the columns that each row has values for, in rising order. A symmetric edge is in both its
    /// rows.
    columns: Option<Adjacency>,
}

impl Matrix {
    /// Takes the cells below the diagonal, row by row: (1,0), (2,0), (2,1), (3,0) and so on.
    pub fn symmetric(cities: usize, lower_triangle: Vec<f64>) -> Result<Self, InstanceError> {
        check_count(cities, &lower_triangle, |n| n * n.saturating_sub(1) / 2)?;
        Ok(Self { cities, directed: false, values: lower_triangle, columns: None })
    }

    /// Takes every cell, row by row, a row being the distances *from* one city. The matrix is directed unless it
    /// equals its transpose.
    pub fn full(cities: usize, mut values: Vec<f64>) -> Result<Self, InstanceError> {
        check_count(cities, &values, |n| n * n)?;
        let directed = !is_symmetric(cities, &values);
        if directed {
            values.iter_mut().step_by(cities + 1).for_each(|diagonal| *diagonal = 0.0);
        } else {
            let mut kept = 0;
            for a in 0..cities {
                values.copy_within(a * cities..a * cities + a, kept);
                kept += a;
            }
            values.truncate(kept);
            values.shrink_to_fit();
        }
        Ok(Self { cities, directed, values, columns: None })
    }

    /// Takes the allowed edges as (from, to, distance), and forbids all others. Unless `one_way`, each edge serves
    /// both directions. Of parallel edges the shortest counts. Memory follows the edges, not the pairs of cities.
    pub fn of_edges(
        cities: usize,
        mut edges: Vec<(u32, u32, f64)>,
        one_way: bool,
    ) -> Result<Self, InstanceError> {
        if cities > MAX_GRAPH_CITIES || edges.len() > MAX_EDGES {
            return Err(InstanceError::GraphTooLarge { cities, edges: edges.len() });
        }
        for &(from, to, distance) in &edges {
            if from.max(to) as usize >= cities {
                return Err(InstanceError::UnknownCity(from.max(to)));
            } else if distance.is_nan() {
                return Err(InstanceError::BadCost(distance));
            }
        }
        edges.retain(|&(from, to, distance)| from != to && distance != f64::INFINITY);
        if !one_way {
            edges.extend_from_within(..);
            let half = edges.len() / 2;
            edges[half..].iter_mut().for_each(|(from, to, _)| std::mem::swap(from, to));
        }
        edges.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
        edges.dedup_by_key(|&mut (from, to, _)| (from, to));
        if cities <= MAX_MATRIX_CITIES && cities * cities <= CELLS_PER_EDGE * edges.len().max(cities) {
            let mut values = vec![f64::INFINITY; cities * cities];
            edges.iter().for_each(|&(from, to, value)| values[from as usize * cities + to as usize] = value);
            return Self::full(cities, values);
        }
        let columns = Adjacency::new(cities, edges.iter().map(|&(from, to, _)| (from, to)));
        let values = edges.iter().map(|&(.., value)| value).collect();
        let mut matrix = Self { cities, directed: false, values, columns: Some(columns) };
        matrix.directed =
            one_way && edges.iter().any(|&(from, to, value)| matrix.get(to as usize, from as usize) != value);
        Ok(matrix)
    }

    /// The number of cities, which is the number of rows and of columns.
    pub fn cities(&self) -> usize {
        self.cities
    }

    /// Whether some distance depends on the direction.
    pub fn is_directed(&self) -> bool {
        self.directed
    }

    /// Whether only the allowed edges are kept, which [`Self::of_edges`] does where they are few.
    pub fn is_sparse(&self) -> bool {
        self.columns.is_some()
    }

    /// The stored distances: in the layout of [`Self::full`] if directed, and of [`Self::symmetric`] if not. A sparse
    /// matrix has only those of its allowed edges; [`Self::edges`] says where they are.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The allowed edges as (from, to, distance). Unless directed, each comes once, from its higher city.
    pub fn edges(&self) -> impl Iterator<Item = (u32, u32, f64)> + Clone {
        (0..self.cities).flat_map(move |row| {
            let cells = match &self.columns {
                Some(columns) => columns.span(row),
                None if self.directed => row * self.cities..(row + 1) * self.cities,
                None => row * row.saturating_sub(1) / 2..row * (row + 1) / 2,
            };
            let (from, columns) = (row as u32, self.columns.as_ref().map(|columns| columns.of(row as u32)));
            let edge = move |(place, &value): (usize, &f64)| {
                (from, columns.map_or(place as u32, |columns| columns[place]), value)
            };
            self.values[cells].iter().enumerate().map(edge).filter(move |&(_, to, value)| {
                value != f64::INFINITY && (to < from || (self.directed && to > from))
            })
        })
    }

    /// The cities that a sparse matrix's edges lead to from a city. Empty for a dense matrix.
    pub(crate) fn row(&self, from: u32) -> &[u32] {
        self.columns.as_ref().map_or(&[], |columns| columns.of(from))
    }

    /// The distance between two different cities.
    #[inline(always)]
    pub(crate) fn get(&self, from: usize, to: usize) -> f64 {
        if let Some(columns) = &self.columns {
            return self.listed(columns, from, to);
        }
        let (row, column) = (from.max(to), from.min(to));
        self.values[if self.directed { from * self.cities + to } else { row * (row - 1) / 2 + column }]
    }

    /// Looks up a distance in a sparse matrix. It is infinite if the edge is not listed.
    #[inline(never)]
    fn listed(&self, columns: &Adjacency, from: usize, to: usize) -> f64 {
        let place = columns.of(from as u32).binary_search(&(to as u32));
        place.map_or(f64::INFINITY, |place| self.values[columns.span(from).start + place])
    }
}

/// Whether a full matrix equals its transpose. It compares a few rows at a time with their columns, so that each cache
/// line of those is read once.
fn is_symmetric(cities: usize, values: &[f64]) -> bool {
    /// How many rows are compared with their columns at a time.
    const ROWS: usize = 32;
    (0..cities).step_by(ROWS).all(|first| {
        let end = cities.min(first + ROWS);
        (0..end).all(|b| (first.max(b + 1)..end).all(|a| values[a * cities + b] == values[b * cities + a]))
    })
}

/// Checks that a dense matrix is within the limit of cities, and has the `cells(cities)` values that it should.
fn check_count(cities: usize, values: &[f64], cells: impl Fn(usize) -> usize) -> Result<(), InstanceError> {
    if cities > MAX_MATRIX_CITIES {
        return Err(InstanceError::MatrixTooLarge(cities));
    }
    InstanceError::expect_count("matrix values", cells(cities), values.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn listed_edges_are_the_same_whether_kept_as_a_list_or_not() {
        for (cities, one_way) in [(5, false), (5, true), (500, false), (500, true)] {
            let given = vec![(0, 1, 7.0), (3, 2, 1.5), (0, 1, 4.0), (4, 4, 9.0), (1, 4, f64::INFINITY)];
            let matrix = Matrix::of_edges(cities, given, one_way).unwrap();
            assert_eq!((matrix.is_sparse(), matrix.is_directed()), (cities > 5, one_way));
            let first = if one_way { (0, 1, 4.0) } else { (1, 0, 4.0) };
            assert_eq!(matrix.edges().collect::<Vec<_>>(), [first, (3, 2, 1.5)]);
            assert_eq!(matrix.get(2, 3), if one_way { f64::INFINITY } else { 1.5 });
        }
        assert!(!Matrix::of_edges(500, vec![(0, 1, 2.0), (1, 0, 2.0)], true).unwrap().is_directed());
        assert_eq!(Matrix::of_edges(2, vec![(0, 2, 1.0)], true), Err(InstanceError::UnknownCity(2)));
    }
}
