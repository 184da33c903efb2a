//! A problem to solve: cities, the costs between them, and what the user calls them.
//!
//! An [`Instance`] is checked when it is made. Searches see only its integer *costs*; users see *lengths*, in the
//! input's own unit. No allowed tour costs more than 2^57, so sums do not overflow.

mod adjacency;
mod constrained;
mod details;
mod error;
mod labels;
mod lengths;
mod matrix;
mod metric;
mod reach;
mod rules;
mod scale;

pub(crate) use adjacency::Adjacency;
pub use details::Detail;
pub use error::InstanceError;
pub use labels::{Ids, Label, Labels};
pub use matrix::Matrix;
pub use metric::{Metric, Point};
pub use reach::Impossible;
pub use rules::Rules;

use self::scale::Scale;
use crate::{
    TimeFormat, Travel,
    model::{constraints::Constraints, tour},
};

/// The most cities in an instance given by coordinates.
pub const MAX_CITIES: usize = 5_000_000;
/// The most cities in an instance given by a matrix.
pub const MAX_MATRIX_CITIES: usize = 10_000;
/// The most cities in an instance given by a list of edges.
pub const MAX_GRAPH_CITIES: usize = 1_000_000;
/// The most edges in an instance given by a list of edges.
pub const MAX_EDGES: usize = 25_000_000;

/// Where the costs of an instance come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Costs {
    /// Costs are computed from coordinates when needed.
    Points(Metric, Vec<Point>),
    /// Costs are looked up in a table.
    Matrix(Matrix),
}

/// A checked travelling salesman problem.
#[derive(Clone, Debug, PartialEq)]
pub struct Instance {
    name: String,
    description: String,
    cities: usize,
    costs: Costs,
    /// How distances become integer costs.
    scale: Scale,
    labels: Labels,
    /// Coordinates that are only for drawing.
    display: Option<Vec<Point>>,
    /// Whether `display` holds longitudes and latitudes.
    is_display_on_earth: bool,
    details: Vec<Detail>,
    /// The input's own order of visits, if that is not the order of the cities.
    input_order: Option<Vec<u32>>,
    rules: Rules,
    /// The paths that the rules' fixed edges form, each as its cities in order.
    chains: Vec<Vec<u32>>,
    constraints: Constraints,
}

impl Instance {
    /// Checks the costs against the limits. The cities are numbered from 1 until given labels.
    pub fn new(name: impl Into<String>, costs: Costs) -> Result<Self, InstanceError> {
        let cities = match &costs {
            Costs::Points(_, points) => points.len(),
            Costs::Matrix(matrix) => matrix.cities(),
        };
        match cities {
            0 => return Err(InstanceError::Empty),
            1..=MAX_CITIES => {}
            _ => return Err(InstanceError::TooManyCities(cities)),
        }
        Ok(Self {
            name: name.into(),
            description: String::new(),
            cities,
            scale: Scale::of(&costs, false)?,
            costs,
            labels: Labels::default(),
            display: None,
            is_display_on_earth: false,
            details: Vec::new(),
            input_order: None,
            rules: Rules::default(),
            chains: Vec::new(),
            constraints: Constraints::default(),
        })
    }

    /// Sets the description: a text for the user on where the instance came from, or how its file was understood.
    pub fn with_description(self, description: impl Into<String>) -> Self {
        Self { description: description.into(), ..self }
    }

    /// Sets what the cities are called.
    pub fn with_labels(self, labels: Labels) -> Result<Self, InstanceError> {
        labels.check(self.cities)?;
        Ok(Self { labels, ..self })
    }

    /// Sets coordinates that are only for drawing.
    pub fn with_display(self, points: Vec<Point>) -> Result<Self, InstanceError> {
        InstanceError::expect_count("display points", self.cities, points.len())?;
        check_finite(&points)?;
        Ok(Self { display: Some(points), is_display_on_earth: false, ..self })
    }

    /// Sets the input's own order of visits, where that is not the order of the cities.
    pub fn with_input_order(self, order: Vec<u32>) -> Result<Self, InstanceError> {
        tour::check_permutation(&self, &order)?;
        Ok(Self { input_order: Some(order), ..self })
    }

    /// Makes a tour the input's own order, for [`Initial::Input`](crate::Initial::Input). A closed tour is rotated to
    /// keep the same first city.
    pub fn with_starting_tour(self, mut order: Vec<u32>) -> Result<Self, InstanceError> {
        let first = self.input_order().map_or(0, |order| order[0]);
        let place = order.iter().position(|&city| city == first && !self.rules.open);
        order.rotate_left(place.unwrap_or(0));
        self.with_input_order(order)
    }

    /// Sets the tour's ends and fixed edges.
    pub fn with_rules(self, rules: Rules) -> Result<Self, InstanceError> {
        let chains = rules.chains(&self)?;
        // Only a matrix with sizes far apart gets another scale for a path than for a closed tour.
        let may_rescale = self.scale.real < f64::MAX || self.scale.revision > 2 || !self.scale.exact;
        let is_stale = rules.open != self.rules.open && may_rescale && matches!(self.costs, Costs::Matrix(_));
        let scale = if is_stale { Scale::of(&self.costs, rules.open)? } else { self.scale };
        Ok(Self { chains, rules, scale, ..self })
    }

    /// The name that the input gave itself.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text set by [`Self::with_description`].
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The number of cities: at least one.
    pub fn cities(&self) -> usize {
        self.cities
    }

    /// Where the costs come from.
    pub fn costs(&self) -> &Costs {
        &self.costs
    }

    /// About how many points, matrix cells and precedences the instance holds, as a measure of its memory.
    #[doc(hidden)]
    pub fn data(&self) -> usize {
        let costs = match &self.costs {
            Costs::Matrix(matrix) => matrix.values().len(),
            Costs::Points(_, points) => points.len(),
        };
        match self.timing().map(|timing| &timing.travel) {
            Some(Travel::Matrix(times)) => costs + self.precedences().len() + times.values().len(),
            _ => costs + self.precedences().len(),
        }
    }

    /// What the cities are called.
    pub fn labels(&self) -> &Labels {
        &self.labels
    }

    /// The coordinates set by [`Self::with_display`].
    pub fn display(&self) -> Option<&[Point]> {
        self.display.as_deref()
    }

    /// The order set by [`Self::with_input_order`].
    pub fn input_order(&self) -> Option<&[u32]> {
        self.input_order.as_deref()
    }

    /// The input's own order of visits, whether or not it obeys the rules.
    pub fn own_order(&self) -> Vec<u32> {
        self.input_order.clone().unwrap_or_else(|| (0..self.cities as u32).collect())
    }

    /// The tour's ends and fixed edges.
    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// Whether some cost depends on the direction.
    pub fn is_directed(&self) -> bool {
        matches!(&self.costs, Costs::Matrix(matrix) if matrix.is_directed())
    }

    /// Whether every length is a whole number.
    pub fn is_whole(&self) -> bool {
        self.scale.whole && self.duration_timer().is_none()
    }

    /// The unit of lengths, if it is known: "km" over the Earth, or "s" for the duration of a route with clock times.
    pub fn unit(&self) -> Option<&'static str> {
        match self.duration_timer() {
            Some(timer) => (timer.timing.format != TimeFormat::Number).then_some("s"),
            None => matches!(self.costs, Costs::Points(Metric::GreatCircle, _)).then_some("km"),
        }
    }

    /// Whether any edge is forbidden.
    pub(crate) fn has_forbidden(&self) -> bool {
        self.scale.forbidden.is_some()
    }

    /// Whether a tour may not go from one city straight to the other.
    pub fn is_forbidden(&self, from: u32, to: u32) -> bool {
        self.has_forbidden() && self.distance(from, to) == f64::INFINITY
    }

    /// The cost of going from one city to another: the distance itself if all are ordinary whole numbers, and otherwise
    /// scaled, and perhaps less what they all have in common. A forbidden edge costs more than a tour of allowed ones.
    #[inline(always)]
    pub fn cost(&self, from: u32, to: u32) -> i64 {
        let (from, to) = (from as usize, to as usize);
        match &self.costs {
            _ if from == to => 0,
            Costs::Points(metric, points) if metric.is_whole() => metric.cost(&points[from], &points[to]),
            Costs::Points(metric, _) => {
                let Scale { places, factor, .. } = &self.scale;
                (metric.measure(&places[from], &places[to], *factor) + 0.5) as i64
            }
            Costs::Matrix(matrix) => self.scale.cost(matrix.get(from, to)),
        }
    }

    /// Converts one of a matrix's distances to its cost.
    #[inline(always)]
    pub(crate) fn cost_of_distance(&self, distance: f64) -> i64 {
        self.scale.cost(distance)
    }

    /// The change in cost of a 2-opt move that replaces the edges `pq` and `rs` by `pr` and `qs`. The four cities must
    /// all differ.
    #[inline(always)]
    pub(crate) fn exchange_cost(&self, [p, q, r, s]: [u32; 4]) -> i64 {
        // For the usual metrics, matching once lets the processor compute the four costs side by side.
        #[inline(always)]
        fn between(metric: Metric, points: &[Point], cities: [u32; 4]) -> i64 {
            let [p, q, r, s] = cities.map(|city| &points[city as usize]);
            metric.cost(p, r) + metric.cost(q, s) - metric.cost(p, q) - metric.cost(r, s)
        }
        match &self.costs {
            Costs::Points(Metric::Hars, points) => between(Metric::Hars, points, [p, q, r, s]),
            Costs::Points(Metric::Euc2d, points) => between(Metric::Euc2d, points, [p, q, r, s]),
            _ => self.cost(p, r) + self.cost(q, s) - self.cost(p, q) - self.cost(r, s),
        }
    }

    /// The distance from one city to another, in the input's own unit. A forbidden edge is infinitely long.
    pub fn distance(&self, from: u32, to: u32) -> f64 {
        match &self.costs {
            _ if from == to => 0.0,
            Costs::Points(metric, _) if metric.is_whole() => self.cost(from, to) as f64,
            Costs::Points(metric, _) => {
                let Scale { places, factor, .. } = &self.scale;
                metric.measure(&places[from as usize], &places[to as usize], *factor) / factor
            }
            Costs::Matrix(matrix) => matrix.get(from as usize, to as usize),
        }
    }

    /// The steps of a tour: each city with the next, and the last with the first unless the tour is open.
    pub fn legs<'a>(&self, order: &'a [u32]) -> impl Iterator<Item = (u32, u32)> + use<'a> {
        tour::edges(order).take(order.len().saturating_sub(self.rules.open.into()))
    }

    /// An upper bound on the absolute cost of any allowed edge. An edge that costs more is forbidden.
    pub(crate) fn longest_cost(&self) -> i64 {
        self.scale.longest
    }

    /// An upper bound on the cost of any tour of allowed edges. A lower bound above it proves that none exists.
    pub(crate) fn most_cost(&self) -> i64 {
        self.scale.longest * self.cities as i64
    }

    /// An upper bound on the cost of any edge, forbidden ones included. It is at least 1.
    pub(crate) fn dearest_cost(&self) -> i64 {
        self.scale.forbidden.unwrap_or(self.scale.longest).max(1)
    }

    /// Whether a distance is *real*: neither forbidden nor a huge stand-in for "no road".
    pub(crate) fn is_real(&self, distance: f64) -> bool {
        distance <= self.scale.real
    }

    /// Whether costs are the distances times one factor, with no rounding.
    pub(crate) fn is_exact(&self) -> bool {
        self.scale.exact && self.scale.linear == f64::MAX
    }

    /// The matrix, if the instance has one that keeps only its allowed edges.
    pub(crate) fn sparse_matrix(&self) -> Option<&Matrix> {
        match &self.costs {
            Costs::Matrix(matrix) if matrix.is_sparse() => Some(matrix),
            _ => None,
        }
    }

    /// The first revision of the methods that converts this instance's distances to the same integer costs as this one
    /// does. See [`crate::Plan::revision`].
    pub fn revision(&self) -> u32 {
        let of_constraints = if self.is_constrained() { 3 } else { 1 };
        self.scale.revision.max(1 + u32::from(self.sparse_matrix().is_some())).max(of_constraints)
    }

    /// A lower bound on the cost between two cities whose [`Self::places`] are `distance` apart in a straight line.
    #[inline(always)]
    pub(crate) fn least_cost(&self, distance: f64) -> i64 {
        let (ratio, rounding) = self.straightness();
        (distance * ratio - rounding).max(0.0) as i64
    }

    /// An upper bound on the straight distance between the [`Self::places`] of two cities whose edge costs at most
    /// `cost`.
    pub(crate) fn reach(&self, cost: i64) -> f64 {
        let (ratio, rounding) = self.straightness();
        (cost as f64 + rounding).max(0.0) / ratio
    }

    /// The `(ratio, rounding)` that bounds a cost by a straight distance (see [`Metric::straightness`]), or zeros for a
    /// matrix.
    #[inline(always)]
    fn straightness(&self) -> (f64, f64) {
        match self.costs {
            Costs::Points(metric, _) => metric.straightness(),
            Costs::Matrix(_) => (0.0, 0.0),
        }
    }

    /// Each city's place in three-dimensional space, in units of cost, or `None` for a matrix. No cost is below the
    /// largest difference along an axis between the two places, less two.
    pub(crate) fn places(&self) -> Option<Vec<Point>> {
        let Costs::Points(metric, points) = &self.costs else { return None };
        if !metric.is_whole() {
            return Some(self.scale.places.clone());
        }
        // Moving to the origin first keeps the digits of close points that lie far out.
        let origin = if metric.is_geographic() { [0.0; 3] } else { points[0] };
        Some(
            points.iter().map(|point| metric.embed(&std::array::from_fn(|i| point[i] - origin[i]))).collect(),
        )
    }
}

/// The smallest and largest coordinate on each axis.
pub(crate) fn bounds<'a>(points: impl IntoIterator<Item = &'a Point>) -> (Point, Point) {
    let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
    for point in points {
        for axis in 0..3 {
            low[axis] = low[axis].min(point[axis]);
            high[axis] = high[axis].max(point[axis]);
        }
    }
    (low, high)
}

fn check_finite(points: &[Point]) -> Result<(), InstanceError> {
    match points.iter().position(|point| !point.iter().all(|value| value.is_finite())) {
        Some(city) => Err(InstanceError::BadCoordinate(city)),
        None => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(xs: &[f64]) -> Result<Instance, InstanceError> {
        Instance::new("line", Costs::Points(Metric::Euc2d, xs.iter().map(|&x| [x, 0.0, 0.0]).collect()))
    }

    #[test]
    fn single_edges_may_exceed_32_bits() {
        assert_eq!(line(&[0.0, 1e12]).unwrap().cost(0, 1), 1_000_000_000_000);
    }

    #[test]
    fn what_could_overflow_is_refused() {
        assert!(matches!(line(&[0.0, 1e16]), Err(InstanceError::TooLong(_))));
        assert!(matches!(line(&[-1e308, 1e308]), Err(InstanceError::TooLong(_))));
    }

    #[test]
    fn decimals_keep_their_digits_at_any_size() {
        for unit in [1e-290, 1e-9, 1.0, 1e18, 1e300] {
            let points = vec![[0.0; 3], [3.0 * unit, 0.0, 0.0], [3.0 * unit, 4.0 * unit, 0.0]];
            let matrix = Matrix::symmetric(3, vec![3.0 * unit, 5.0 * unit, 4.0 * unit]).unwrap();
            for costs in [Costs::Points(Metric::Euclidean, points), Costs::Matrix(matrix)] {
                let instance = Instance::new("triangle", costs).unwrap();
                let cost = instance.cost(0, 1) + instance.cost(1, 2) + instance.cost(2, 0);
                for length in [instance.length(cost), instance.length_of(&[0, 1, 2])] {
                    assert!((length / (12.0 * unit) - 1.0).abs() < 1e-11, "{length} at {unit}");
                }
            }
        }
    }

    #[test]
    fn malformed_parts_are_refused() {
        assert_eq!(line(&[]), Err(InstanceError::Empty));
        assert_eq!(line(&[0.0, f64::NAN]), Err(InstanceError::BadCoordinate(1)));
        let two = line(&[0.0, 1.0]).unwrap();
        let twins = Labels { ids: Ids::Numbers(vec![4, 4]), names: None };
        assert_eq!(two.clone().with_labels(twins), Err(InstanceError::RepeatedId("4".into())));
        assert!(two.with_input_order(vec![1, 1]).is_err());
        assert!(Matrix::symmetric(3, vec![1.0]).is_err());
    }
}
