//! The dual simplex method, with steepest-edge pricing (Forrest and Goldfarb 1992) and long steps.
//!
//! Every column has two bounds, so any basis can be made dual feasible by putting each at the right one. That is why
//! there is no first phase and no primal method, and rows and columns can come and go between solves. It uses nothing
//! but the four operations, so it takes the same path on every processor. Nothing here is trusted: see `check`.

mod elimination;
mod factor;
#[cfg(test)]
mod tests;
mod vertex;

use self::{
    factor::Factor,
    vertex::{Basic, Vertex},
};
use super::lists::Lists;

/// How far a value may be outside its bounds and still count as feasible.
const PRIMAL_TOLERANCE: f64 = 1e-7;
/// How far a reduced cost may be on the wrong side of zero and still count as feasible. Costs are about 1.
const DUAL_TOLERANCE: f64 = 1e-11;
/// The smallest entry of the tableau that may be a pivot. Smaller ones would magnify rounding.
const LEAST_PIVOT: f64 = 1e-7;
/// A number below this size counts as zero, since it is only what rounding has left.
const TINY: f64 = 1e-11;
/// The basis is factored anew once solves have spent this many times the size of its triangles on applying updates.
const UPDATE_WORK: usize = 35;
/// The basis is factored anew once it has more than this many updates, whatever they cost.
const MOST_UPDATES: usize = 100;

/// Where a variable stands: in the basis, or at one of its bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Basic,
    /// Not basic, and at its lower bound.
    Low,
    /// Not basic, and at its upper bound.
    High,
}

/// Whether a variable is basic or at a bound, with its steepest-edge weight. It is saved so that a later solve can
/// start from the same basis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Status {
    pub(super) place: Place,
    /// For a basic variable, its steepest-edge weight: about the squared length of its row of the basis's inverse.
    pub(super) weight: f32,
}

impl Status {
    /// The status of a row that has just been added: its sum is basic.
    pub(super) const NEW_ROW: Self = Self { place: Place::Basic, weight: 1.0 };
    /// The status of a column that has just been added: it is at its lower bound.
    pub(super) const NEW_COLUMN: Self = Self { place: Place::Low, weight: 1.0 };
}

/// A variable of the linear program. It is a column; or the sum of a row, which has no cost, and whose upper bound may
/// be infinite.
#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub(super) cost: f64,
    /// The lower bound and the upper.
    pub(super) bounds: [f64; 2],
    pub(super) status: Status,
}

/// Why a solve has returned.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum End {
    /// Every variable is within its bounds, so the basis is optimal.
    Optimal,
    /// The objective has passed the cutoff, perhaps because nothing is feasible.
    CutOff,
    /// The pivots that were allowed are used up, or rounding has left no safe one.
    OutOfPivots,
}

/// A linear program, and the state of the dual simplex method on it.
#[derive(Default)]
pub(super) struct Simplex {
    /// The matrix by rows, as (variable, coefficient). Each row has its own sum with -1, so that it adds up to zero.
    by_row: Lists<(u32, f64)>,
    /// The same matrix by variables, as (row, coefficient).
    by_variable: Lists<(u32, f64)>,
    /// The current basis, with its values and reduced costs.
    at: Vertex,
    factor: Factor,
    /// The operations that solves have spent on updates since the basis was factored.
    update_work: usize,
    /// The operations since the proof last collected them. They stand in for time.
    pub(super) work: u64,
    /// During a pivot, the leaving variable's row of the basis's inverse.
    inverse_row: Vec<f64>,
    /// During a pivot, the leaving variable's row of the tableau, with an entry for each variable.
    tableau_row: Vec<f64>,
    /// During a pivot, the entering column and `inverse_row` side by side, both multiplied by the basis's inverse.
    solved: Vec<[f64; 2]>,
    /// During a pivot, the variables that could enter: each with its slope (its entry of the tableau row) and its
    /// reduced cost, both signed by the way that it can move.
    candidates: Vec<(u32, f64, f64)>,
    /// Scratch for [`gather`].
    gathered: Vec<(u32, f64)>,
}

impl Simplex {
    /// Replaces the linear program, and starts from the basis that the variables' statuses give. Each row is the
    /// variable for its sum, and its (column, coefficient) entries.
    pub(super) fn load<'a>(
        &mut self,
        columns: impl Iterator<Item = Variable>,
        rows: impl Iterator<Item = (Variable, &'a [(u32, f64)])>,
    ) {
        self.at.variables.clear();
        self.at.variables.extend(columns);
        self.at.basis.clear();
        self.by_row.reset(0, 0);
        self.by_variable.reset(self.at.variables.len(), 4);
        let count = self.at.variables.len();
        self.at.variables.reserve(count / 2);
        self.by_row.reserve(count / 2, 4 * count);
        self.factor.reserve(count);
        rows.for_each(|(sum, entries)| self.append(sum, entries));
        self.refresh();
    }

    /// Stores a new constraint: its (column, coefficient) `entries`, and the slack variable `sum` that equals the row's
    /// total and carries its bounds. It is the step that [`Self::load`] and [`Self::add_row`] share, and leaves
    /// updating the basis to them.
    fn append(&mut self, sum: Variable, entries: &[(u32, f64)]) {
        let row = self.rows() as u32;
        entries.iter().for_each(|&(column, value)| self.by_variable.push(column as usize, (row, value)));
        self.by_variable.append([(row, -1.0)]);
        self.by_row.append(entries.iter().copied().chain([(self.at.variables.len() as u32, -1.0)]));
        self.at.variables.push(sum);
        self.work += 4 * entries.len() as u64;
    }

    /// Adds a row to a loaded problem. Its sum joins the basis, so the next solve goes on from the last.
    pub(super) fn add_row(&mut self, sum: Variable, entries: &[(u32, f64)]) {
        let (at, place) = (&mut self.at, self.by_row.len() as u32);
        let value = entries.iter().map(|&(column, times)| times * at.value(column as usize)).sum();
        let basic =
            entries.iter().filter(|entry| at.variables[entry.0 as usize].status.place == Place::Basic);
        self.factor.extend(place, basic.map(|&(column, times)| (at.places[column as usize], times)));
        at.basis.push(Basic { variable: at.variables.len() as u32, value, bounds: sum.bounds, weight: 1.0 });
        at.places.push(place);
        at.reduced.push(0.0);
        at.ways.push(0.0);
        self.inverse_row.push(0.0);
        self.append(sum, entries);
    }

    fn rows(&self) -> usize {
        self.by_row.len()
    }

    /// Factors the basis anew, and works out the values and reduced costs from it. A singular basis is replaced by that
    /// of the rows' sums.
    fn refresh(&mut self) {
        let (rows, at) = (self.rows(), &mut self.at);
        at.store_weights();
        let is_basic = |&number: &usize| at.variables[number].status.place == Place::Basic;
        let basic: Vec<usize> = (0..at.variables.len()).filter(is_basic).collect();
        let columns = basic.iter().map(|&variable| &self.by_variable[variable]);
        let Some(places) = (basic.len() == rows).then(|| self.factor.reset(columns)).flatten() else {
            for (later, variable) in at.variables.iter_mut().rev().enumerate() {
                variable.status = if later < rows { Status::NEW_ROW } else { Status::NEW_COLUMN };
            }
            at.basis.clear();
            return self.refresh();
        };
        at.basis.resize(rows, Basic::default());
        at.places.resize(at.variables.len(), 0);
        self.inverse_row.resize(rows, 0.0);
        for (variable, place) in basic.into_iter().zip(places) {
            let Variable { cost, bounds, status } = at.variables[variable];
            at.basis[place as usize] =
                Basic { variable: variable as u32, value: 0.0, bounds, weight: status.weight.into() };
            (self.inverse_row[place as usize], at.places[variable]) = (cost, place);
        }
        self.factor.solve_transposed(&mut self.inverse_row);
        self.spread_row();
        let mut values = vec![[0.0]; rows];
        self.at.price(&self.tableau_row, |variable, value| {
            self.by_variable[variable]
                .iter()
                .for_each(|&(row, times)| values[row as usize][0] -= times * value);
        });
        self.factor.solve(&mut values);
        for (basic, [value]) in self.at.basis.iter_mut().zip(values) {
            basic.value = value;
            self.at.objective += value * self.at.variables[basic.variable as usize].cost;
        }
        self.update_work = 0;
        self.work += 40 * self.factor.size().0 as u64;
    }

    /// Computes `tableau_row`, from which the ratio test picks the entering variable, as the product of `inverse_row`
    /// and the matrix.
    fn spread_row(&mut self) {
        self.tableau_row.clear();
        self.tableau_row.resize(self.at.variables.len(), 0.0);
        for &(row, times) in
            gather(&mut self.gathered, self.inverse_row.iter().copied(), |times| times.abs() > TINY)
        {
            let entries = &self.by_row[row as usize];
            entries
                .iter()
                .for_each(|&(variable, value)| self.tableau_row[variable as usize] += times * value);
            self.work += entries.len() as u64;
        }
    }

    /// Makes up to `pivots` pivots, until the basis is optimal or the objective, which only rises, is beyond the
    /// `cutoff`.
    pub(super) fn solve(&mut self, cutoff: f64, pivots: u32) -> End {
        self.run(cutoff, pivots, true)
    }

    /// For strong branching: returns the objective after up to `pivots` pivots with a basic variable held to other
    /// `bounds`, and then restores the basis.
    pub(super) fn probe(&mut self, variable: usize, bounds: [f64; 2], cutoff: f64, pivots: u32) -> f64 {
        let (before, updates, update_work) = (self.at.clone(), self.factor.updates(), self.update_work);
        self.at.variables[variable].bounds = bounds;
        self.at.basis[before.places[variable] as usize].bounds = bounds;
        self.run(cutoff, pivots, false);
        self.factor.take_back(updates);
        self.update_work = update_work;
        std::mem::replace(&mut self.at, before).objective
    }

    /// The loop of pivots behind [`Self::solve`] and [`Self::probe`]. A probe must not refresh the factor, or its
    /// pivots could not be undone.
    fn run(&mut self, cutoff: f64, pivots: u32, may_refresh: bool) -> End {
        for _ in 0..pivots {
            let (triangles, updates) = self.factor.size();
            self.update_work += updates;
            self.work += (2 * (triangles + updates) + 4 * self.rows() + self.at.reduced.len()) as u64;
            if may_refresh
                && (self.update_work > UPDATE_WORK * triangles || self.factor.updates() > MOST_UPDATES)
            {
                self.refresh();
            }
            if self.at.objective > cutoff {
                return End::CutOff;
            }
            let Some((place, excess)) = self.at.leaving() else { return End::Optimal };
            self.inverse_row.fill(0.0);
            self.inverse_row[place] = 1.0;
            self.factor.solve_transposed(&mut self.inverse_row);
            self.spread_row();
            match self.entering(excess) {
                Ok((entering, passed)) if self.pivot(place, excess, entering, passed) => {}
                _ if may_refresh && self.factor.updates() > 0 => self.refresh(),
                Ok(_) => break,
                Err(slope) => {
                    // The dual is unbounded in this direction. It is followed far enough to pass the cutoff, so that
                    // the checker can see that.
                    let last = self
                        .candidates
                        .iter()
                        .fold(0.0, |last, &(_, slope, room)| f64::max(last, room / slope));
                    let gain = 2.0 * (cutoff - self.at.objective) + 1.0;
                    self.at.move_duals((last + gain / slope).copysign(excess), &self.tableau_row);
                    self.at.objective += gain;
                    return End::CutOff;
                }
            }
        }
        End::OutOfPivots
    }

    /// The ratio test (Harris 1973) for a leaving variable that is beyond a bound by `excess`. Returns the variable
    /// that enters, and the index in `candidates` from which on they are passed over and flip to their other bounds. If
    /// none can enter, the error is the excess that is left.
    fn entering(&mut self, excess: f64) -> Result<(usize, usize), f64> {
        let (at, sign, mut left) = (&self.at, excess.signum(), excess.abs());
        self.candidates.clear();
        let slopes = self.tableau_row.iter().zip(&at.ways).map(|(entry, way)| entry * way * sign);
        let slopes = gather(&mut self.gathered, slopes, |slope| slope > LEAST_PIVOT).iter();
        let room = |variable: u32| at.reduced[variable as usize] * at.ways[variable as usize];
        self.candidates.extend(slopes.map(|&(variable, slope)| (variable, slope, room(variable))));
        for open in (1..=self.candidates.len()).rev() {
            let candidates = &mut self.candidates[..open];
            let ratios = candidates.iter().map(|&(_, slope, room)| (room.max(0.0) + DUAL_TOLERANCE) / slope);
            let longest =
                ratios.fold(f64::INFINITY, |least, ratio| if ratio < least { ratio } else { least });
            let mut steepest = (0, 0.0);
            for (index, &(_, slope, room)) in candidates.iter().enumerate() {
                if room <= longest * slope * (1.0 + 1e-15) && slope > steepest.1 {
                    steepest = (index, slope);
                }
            }
            let (variable, slope, _) = candidates[steepest.0];
            let [low, high] = at.variables[variable as usize].bounds;
            left -= slope * (high - low);
            if left <= PRIMAL_TOLERANCE {
                return Ok((variable as usize, open));
            }
            candidates.swap(steepest.0, open - 1);
        }
        Err(left)
    }

    /// Exchanges the basic variable at `place` for `entering`, and flips the candidates from index `passed` on. Returns
    /// false, and changes nothing, if rounding has made the row and the column disagree on the pivot.
    fn pivot(&mut self, place: usize, excess: f64, entering: usize, passed: usize) -> bool {
        let Self { at, solved, by_variable, factor, .. } = self;
        solved.clear();
        solved.extend(self.inverse_row.iter().map(|&entry| [0.0, entry]));
        by_variable[entering].iter().for_each(|&(row, value)| solved[row as usize][0] = value);
        factor.solve(solved);
        let [pivot, weight_of_row] = solved[place];
        if pivot.is_nan() || (pivot - self.tableau_row[entering]).abs() > 1e-6 * pivot.abs() {
            return false;
        }
        if passed < self.candidates.len() {
            let mut changes = vec![[0.0]; solved.len()];
            for &(variable, ..) in &self.candidates[passed..] {
                let change = at.flip(variable as usize);
                let entries = &by_variable[variable as usize];
                entries.iter().for_each(|&(row, value)| changes[row as usize][0] += value * change);
            }
            factor.solve(&mut changes);
            at.basis.iter_mut().zip(changes).for_each(|(basic, [change])| basic.value -= change);
        }
        if at.reduced[entering] * at.ways[entering] < 0.0 {
            at.variables[entering].cost -= std::mem::take(&mut at.reduced[entering]);
        }
        let (leaving, is_high) = (at.basis[place], excess > 0.0);
        let step = (leaving.value - leaving.bounds[usize::from(is_high)]) / pivot;
        at.objective += step * at.reduced[entering];
        at.move_duals(at.reduced[entering] / pivot, &self.tableau_row);
        solved[place][0] = 0.0;
        let moved =
            gather(&mut self.gathered, solved.iter().map(|solved| solved[0]), |entry| entry.abs() > TINY);
        for &(other, entry) in moved {
            let (basic, ratio) = (&mut at.basis[other as usize], entry * (1.0 / pivot));
            let weight = basic.weight + ratio * (ratio * weight_of_row - 2.0 * solved[other as usize][1]);
            (basic.value, basic.weight) =
                (basic.value - step * entry, if weight > 1e-3 { weight } else { 1e-3 });
        }
        factor.replace(place as u32, pivot, moved);
        let Variable { bounds, status, .. } = at.variables[entering];
        let value = bounds[usize::from(status.place == Place::High)] + step;
        at.basis[place] =
            Basic { variable: entering as u32, value, bounds, weight: weight_of_row / (pivot * pivot) };
        at.places[entering] = place as u32;
        at.put(entering, Place::Basic);
        at.put(leaving.variable as usize, if is_high { Place::High } else { Place::Low });
        true
    }

    pub(super) fn objective(&self) -> f64 {
        self.at.objective
    }

    /// The columns that are above zero, with their values.
    pub(super) fn used(&mut self) -> &[(u32, f64)] {
        let (columns, values) = (self.at.variables.len() - self.rows(), &mut self.tableau_row);
        values.clear();
        values.extend(
            self.at.variables.iter().map(|it| it.bounds[usize::from(it.status.place == Place::High)]),
        );
        self.at.basis.iter().for_each(|basic| values[basic.variable as usize] = basic.value);
        gather(&mut self.gathered, values[..columns].iter().copied(), |value| value > 1e-6)
    }

    /// The status in the basis of each column, and then of each row.
    pub(super) fn statuses(&mut self) -> impl DoubleEndedIterator<Item = Status> {
        self.at.store_weights();
        self.at.variables.iter().map(|variable| variable.status)
    }

    /// The reduced cost of each column, and then of each row.
    pub(super) fn reduced(&self) -> &[f64] {
        &self.at.reduced
    }

    /// The dual value of each row.
    pub(super) fn duals(&self) -> impl Iterator<Item = f64> {
        let first = self.at.variables.len() - self.rows();
        self.at.reduced[first..]
            .iter()
            .zip(&self.at.variables[first..])
            .map(|(reduced, row)| reduced - row.cost)
    }
}

/// Returns the `values` that pass `is_wanted`, each with its index, using `room` as the buffer. The loop has no branch,
/// because the processor could not predict one.
#[inline(always)]
fn gather(
    room: &mut Vec<(u32, f64)>,
    values: impl ExactSizeIterator<Item = f64>,
    is_wanted: impl Fn(f64) -> bool,
) -> &[(u32, f64)] {
    room.resize(room.len().max(values.len()), (0, 0.0));
    let mut count = 0;
    for (number, value) in values.enumerate() {
        room[count] = (number as u32, value);
        count += usize::from(is_wanted(value));
    }
    &room[..count]
}
