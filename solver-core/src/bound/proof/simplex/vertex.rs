//! The part of the simplex method's state that a pivot changes, apart from the factor: the basis, its values and the
//! reduced costs.

use super::{DUAL_TOLERANCE, PRIMAL_TOLERANCE, Place, Variable};

/// The point that the simplex method is at: a basis, with its values and reduced costs.
#[derive(Clone, Default)]
pub(super) struct Vertex {
    /// All variables: the columns first, and then the rows' sums.
    pub(super) variables: Vec<Variable>,
    /// Each variable's reduced cost.
    pub(super) reduced: Vec<f64>,
    /// The direction in which each variable can move off its bound: 1, -1, or 0 if it is basic or fixed.
    pub(super) ways: Vec<f64>,
    /// Each basic variable's place in `basis`.
    pub(super) places: Vec<u32>,
    /// The basic variables, each at the place of the row that it was pivoted in.
    pub(super) basis: Vec<Basic>,
    pub(super) objective: f64,
}

/// A variable in the basis, with its value, bounds and weight side by side for the scan that picks the one to leave.
#[derive(Clone, Copy, Default)]
pub(super) struct Basic {
    /// The variable's index in [`Vertex::variables`].
    pub(super) variable: u32,
    pub(super) value: f64,
    pub(super) bounds: [f64; 2],
    /// The steepest-edge weight: about the squared length of the variable's row of the basis's inverse.
    pub(super) weight: f64,
}

impl Vertex {
    /// The current value of a variable.
    pub(super) fn value(&self, number: usize) -> f64 {
        let Variable { bounds, status, .. } = &self.variables[number];
        match status.place {
            Place::Basic => self.basis[self.places[number] as usize].value,
            place => bounds[usize::from(place == Place::High)],
        }
    }

    /// Sets each reduced cost to the variable's cost less what the duals have `taken`, and puts each variable that is
    /// not basic at the bound that makes it dual feasible. Calls `add` with each such variable whose value is not zero,
    /// and that value.
    pub(super) fn price(&mut self, taken: &[f64], mut add: impl FnMut(usize, f64)) {
        self.reduced.resize(taken.len(), 0.0);
        self.ways.resize(taken.len(), 0.0);
        self.objective = 0.0;
        for (number, taken) in taken.iter().enumerate() {
            let Variable { cost, bounds, status } = self.variables[number];
            let place = match cost - taken {
                _ if status.place == Place::Basic => Place::Basic,
                reduced if reduced > 10.0 * DUAL_TOLERANCE => Place::Low,
                reduced if reduced < -10.0 * DUAL_TOLERANCE && bounds[1].is_finite() => Place::High,
                _ => status.place,
            };
            let value = if place == Place::Basic { 0.0 } else { bounds[usize::from(place == Place::High)] };
            self.reduced[number] = cost - taken;
            if value != 0.0 {
                self.objective += cost * value;
                add(number, value);
            }
            self.put(number, place);
        }
    }

    /// Marks a variable as basic or as being at a bound, and sets the direction in which it can move.
    pub(super) fn put(&mut self, number: usize, place: Place) {
        let Variable { bounds: [low, high], status, .. } = &mut self.variables[number];
        status.place = place;
        self.ways[number] = if low == high { 0.0 } else { [0.0, 1.0, -1.0][place as usize] };
    }

    /// Moves a variable to its other bound, and returns by how much.
    pub(super) fn flip(&mut self, number: usize) -> f64 {
        let ([low, high], way) = (self.variables[number].bounds, self.ways[number]);
        self.put(number, if way > 0.0 { Place::High } else { Place::Low });
        self.objective += way * (high - low) * self.reduced[number];
        way * (high - low)
    }

    /// Moves the duals by `step` along the leaving row, which changes every reduced cost.
    pub(super) fn move_duals(&mut self, step: f64, tableau_row: &[f64]) {
        self.reduced.iter_mut().zip(tableau_row).for_each(|(reduced, entry)| *reduced -= step * entry);
    }

    /// Copies the basic variables' steepest-edge weights into their statuses, which outlast the basis's order.
    pub(super) fn store_weights(&mut self) {
        for basic in &self.basis {
            self.variables[basic.variable as usize].status.weight = basic.weight.min(1e9) as f32;
        }
    }

    /// Chooses the variable to leave the basis: the one furthest beyond its bounds for its weight. Returns its place,
    /// and how far it is above its upper bound or, if negative, below its lower. `None` means that the basis is
    /// optimal.
    pub(super) fn leaving(&self) -> Option<(usize, f64)> {
        let (mut worst, mut score) = (None, 0.0);
        for (place, &Basic { value, bounds: [low, high], weight, .. }) in self.basis.iter().enumerate() {
            let beyond = if low - value > value - high { low - value } else { value - high };
            let beyond = if beyond > PRIMAL_TOLERANCE { beyond } else { 0.0 };
            if beyond * beyond > score * weight {
                (worst, score) = (Some((place, beyond.copysign(value - low))), beyond * beyond / weight);
            }
        }
        worst
    }
}
