//! Turns a full square of costs into a matrix. The square may be a triangle with padding in its other half, or have a
//! number that stands for "no edge".

use tspfarm_core::{InstanceError, MAX_MATRIX_CITIES, Matrix};

use super::{Triangle, Understood};
use crate::{Place, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

/// The most zero costs that are checked for whether they join cities at the same place.
const SAMPLED_ZEROS: usize = 200;

/// A large number that fills one side of the diagonal is taken for padding, and not for costs, if it is at least this.
const HUGE_PADDING: f64 = 999.0;

/// A square of costs, row by row. NaN is a missing cost: a cell that is empty, or says `NA`.
pub(crate) struct Square {
    cities: usize,
    values: Vec<f64>,
}

impl Square {
    /// Refuses a matrix with more cities than the limit allows, before anything is allocated for it.
    pub(crate) fn check(cities: usize) -> Result<(), InstanceError> {
        if cities > MAX_MATRIX_CITIES { Err(InstanceError::MatrixTooLarge(cities)) } else { Ok(()) }
    }

    /// Makes a square of `cities` times `cities` values, given row by row, and sets its diagonal to zero.
    pub(crate) fn new(cities: usize, mut values: Vec<f64>) -> Self {
        values.iter_mut().step_by(cities + 1).for_each(|diagonal| *diagonal = 0.0);
        Self { cities, values }
    }

    fn get(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.cities + column]
    }

    /// The row and the column of each cell below the diagonal.
    fn lower(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.cities).flat_map(|row| (0..row).map(move |column| (row, column)))
    }

    /// Makes a matrix of the costs: transposes them if asked, mirrors a padded triangle, and forbids the edges that the
    /// option `no_edge` names. It fails if a cost is still missing; `place` says where in the file its row is.
    pub(crate) fn understand(
        mut self,
        options: &ReadOptions,
        place: impl Fn(usize) -> Place,
    ) -> Result<Understood, ReadError> {
        let n = self.cities;
        if options.transpose {
            self.transpose();
        }
        let (triangle, padding) = self.mirror(options).unzip();
        forbid(&mut self.values, options);
        if let Some(gap) = self.values.iter().position(|value| value.is_nan()) {
            let row = if options.transpose { gap % n } else { gap / n };
            let fault = Fault::Missing("a distance, or inf for a forbidden edge,");
            return Err(fault.at(place(row)).or_give(Setting::NoEdge.to("blank")));
        }
        let matrix = Matrix::full(n, self.values)?;
        if matrix.is_directed() && options.directed == Some(false) {
            return Err(Fault::Inapplicable("being undirected", "a matrix that is not symmetric").into());
        }
        let warnings = padding.flatten().into_iter().chain(stand_in_warning(&matrix)).collect();
        Ok(Understood::new(matrix, triangle, warnings))
    }

    pub(crate) fn transpose(&mut self) {
        let n = self.cities;
        self.lower().for_each(|(row, column)| self.values.swap(row * n + column, column * n + row));
    }

    /// If one side of the diagonal is only padding, fills it from the other. It then returns which triangle held the
    /// costs, and a warning if the padding could have been meant as costs.
    pub(crate) fn mirror(&mut self, options: &ReadOptions) -> Option<(Triangle, Option<Warning>)> {
        let n = self.cities;
        let least_huge = if n > 3 { HUGE_PADDING } else { f64::INFINITY };
        let padding = |upper: bool| {
            let mut cells = self.lower().map(|(a, b)| if upper { self.get(b, a) } else { self.get(a, b) });
            let first = cells
                .next()
                .filter(|&first| [0.0, -1.0].contains(&first) || first.is_nan() || first >= least_huge)?;
            cells.all(|cell| cell == first || (cell.is_nan() && first.is_nan())).then_some(first)
        };
        let (upper, padding) = match (padding(false), padding(true)) {
            _ if options.directed == Some(true) => return None,
            (Some(below), None) => (true, below),
            (None, Some(above)) => (false, above),
            (Some(below), Some(above)) if below.is_nan() != above.is_nan() => (below.is_nan(), f64::NAN),
            _ => return None,
        };
        for (row, column) in self.lower() {
            let (below, above) = (row * n + column, column * n + row);
            let (from, to) = if upper { (above, below) } else { (below, above) };
            self.values[to] = self.values[from];
        }
        let warning = (!padding.is_nan() && options.directed.is_none()).then(|| {
            let side = if upper { "below" } else { "above" };
            Warning::new(format!(
                "every cell {side} the diagonal is {padding}, so the other half is mirrored"
            ))
            .or_give(Setting::Directed.any())
        });
        Some((Triangle { upper, diagonal: true }, warning))
    }

    pub(crate) fn into_values(self) -> Vec<f64> {
        self.values
    }
}

/// Makes infinite the costs that the option `no_edge` names.
pub(super) fn forbid(values: &mut [f64], options: &ReadOptions) {
    if options.no_edge.is_some() {
        let (number, missing) = (options.no_edge_number(), options.forbids_missing());
        let forbidden =
            values.iter_mut().filter(|value| Some(**value) == number || (missing && value.is_nan()));
        forbidden.for_each(|value| *value = f64::INFINITY);
    }
}

/// Warns if 0 or -1 seems to stand for "no edge".
///
/// Zero is a real cost between cities at one place, which are equally far from all others. Any other zero is suspect,
/// and so is -1 where it is the only negative cost.
pub(super) fn stand_in_warning(matrix: &Matrix) -> Option<Warning> {
    let (cities, values, is_directed) = (matrix.cities(), matrix.values(), matrix.is_directed());
    let cost = |a: usize, b: usize| {
        values[if is_directed { a * cities + b } else { a.max(b) * (a.max(b) - 1) / 2 + a.min(b) }]
    };
    let warning = |value: &'static str| {
        let text = format!("some costs are {value}, which is taken as a cost but looks like \"no edge\"");
        Warning::new(text).or_give(Setting::NoEdge.to(value))
    };
    let mut negative = values.iter().filter(|&&value| value < 0.0).peekable();
    if negative.peek().is_some() {
        return negative.all(|&value| value == -1.0).then(|| warning("-1"));
    } else if matrix.is_sparse()
        || values.iter().filter(|&&value| value == 0.0).count() <= usize::from(is_directed) * cities
    {
        return None;
    }
    let mut positive: Vec<f64> = values
        .iter()
        .copied()
        .filter(|value| (f64::MIN_POSITIVE..f64::MAX).contains(value))
        .take(10_000)
        .collect();
    positive.sort_by(f64::total_cmp);
    let noticeable = positive.get(positive.len() / 2)? / 4.0;
    let pairs = (0..cities).flat_map(|a| (0..cities).map(move |b| (a, b)));
    let mut zeros = pairs.filter(|&(a, b)| a != b && cost(a, b) == 0.0).take(SAMPLED_ZEROS);
    let are_apart = |(a, b): (usize, usize)| {
        (0..cities).filter(|&other| other != a && other != b).any(|other| {
            let (from_a, from_b) = (cost(a, other), cost(b, other));
            from_a.max(from_b).is_finite() && (from_a - from_b).abs() > noticeable
        })
    };
    zeros.any(are_apart).then(|| warning("0"))
}
