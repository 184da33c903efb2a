//! Instances to and from messages.

use tspfarm_core::{Costs, Detail, Ids, Instance, Labels, MAX_MATRIX_CITIES, Matrix, Metric, Point, Rules};

use crate::{Invalid, constraints, internal::v1};

/// A received instance's name and description are cut to this many characters.
const MAX_TEXT_CHARS: usize = 300;

/// Each metric with its code on the wire.
const METRICS: [(Metric, v1::Metric); 15] = [
    (Metric::Euclidean, v1::Metric::Euclidean),
    (Metric::Manhattan, v1::Metric::Manhattan),
    (Metric::Chebyshev, v1::Metric::Chebyshev),
    (Metric::GreatCircle, v1::Metric::GreatCircle),
    (Metric::Hars, v1::Metric::Hars),
    (Metric::Euc2d, v1::Metric::Euc2d),
    (Metric::Euc3d, v1::Metric::Euc3d),
    (Metric::Ceil2d, v1::Metric::Ceil2d),
    (Metric::Man2d, v1::Metric::Man2d),
    (Metric::Man3d, v1::Metric::Man3d),
    (Metric::Max2d, v1::Metric::Max2d),
    (Metric::Max3d, v1::Metric::Max3d),
    (Metric::Att, v1::Metric::Att),
    (Metric::Geo, v1::Metric::Geo),
    (Metric::Geom, v1::Metric::Geom),
];

/// A sparse matrix is written out in full, and left out if it has too many cities for that.
/// [`Packed::of`](crate::pieces::Packed::of) takes every instance as it is.
impl From<&Instance> for v1::Instance {
    fn from(instance: &Instance) -> Self {
        use v1::{constrained::Costs as Inner, instance::Costs as Outer};
        let costs = match instance.costs() {
            costs if instance.is_constrained() => {
                let costs = Some(match costs {
                    Costs::Points(metric, points) => Inner::Points(points_message(Some(*metric), points)),
                    Costs::Matrix(matrix) if matrix.is_sparse() => Inner::Graph(graph_message(matrix)),
                    Costs::Matrix(matrix) => Inner::Matrix(matrix_message(matrix)),
                });
                Some(Outer::Constrained(v1::Constrained { costs, constraints: constraints::of(instance) }))
            }
            Costs::Points(metric, points) => Some(Outer::Points(points_message(Some(*metric), points))),
            Costs::Matrix(matrix) => {
                (matrix.cities() <= MAX_MATRIX_CITIES).then(|| Outer::Matrix(matrix_message(matrix)))
            }
        };
        Self { costs, ..Self::without_costs(instance) }
    }
}

/// The message for a matrix. A sparse one is written out in full.
pub(crate) fn matrix_message(matrix: &Matrix) -> v1::Matrix {
    let (n, cities) = (matrix.cities(), matrix.cities() as u32);
    if !matrix.is_sparse() {
        return v1::Matrix { cities, values: matrix.values().to_vec() };
    }
    let mut values = vec![f64::INFINITY; n * n];
    values.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal = 0.0);
    for (from, to, value) in matrix.edges().map(|(from, to, value)| (from as usize, to as usize, value)) {
        values[from * n + to] = value;
        if !matrix.is_directed() {
            values[to * n + from] = value;
        }
    }
    v1::Matrix { cities, values }
}

fn graph_message(matrix: &Matrix) -> v1::Graph {
    let (sources, targets, distances) = matrix.edges().collect();
    v1::Graph { cities: matrix.cities() as u32, sources, targets, distances, directed: matrix.is_directed() }
}

impl v1::GraphInstance {
    /// The message for an instance with a sparse matrix and no constraints, or `None` for any other instance.
    pub(crate) fn of(instance: &Instance) -> Option<Self> {
        let Costs::Matrix(matrix) = instance.costs() else { return None };
        (matrix.is_sparse() && !instance.is_constrained()).then(|| {
            let v1::Graph { cities, sources, targets, distances, directed } = graph_message(matrix);
            let instance = Some(v1::Instance::without_costs(instance));
            Self { instance, cities, sources, targets, distances, directed }
        })
    }
}

impl TryFrom<v1::GraphInstance> for Instance {
    type Error = Invalid;

    fn try_from(message: v1::GraphInstance) -> Result<Self, Invalid> {
        let v1::GraphInstance { instance, cities, sources, targets, distances, directed } = message;
        let instance = instance.unwrap_or_default();
        if matches!(instance.costs, Some(v1::instance::Costs::Constrained(_))) {
            return Err(Invalid::Field("giving constraints inside a GraphInstance"));
        }
        instance.with_costs(graph_costs(v1::Graph { cities, sources, targets, distances, directed })?)
    }
}

impl v1::Instance {
    /// The message for all of an instance but its distances: its name, labels and rules.
    fn without_costs(instance: &Instance) -> Self {
        let (labels, rules) = (instance.labels(), instance.rules());
        let (ids, text_ids) = match labels.ids.clone() {
            Ids::Counted => Default::default(),
            Ids::Numbers(numbers) => (numbers, Vec::new()),
            Ids::Texts(texts) => (Vec::new(), texts),
        };
        Self {
            name: instance.name().into(),
            description: instance.description().into(),
            costs: None,
            ids,
            text_ids,
            names: labels.names.clone().unwrap_or_default(),
            display: instance.display().map(|points| points_message(None, points)),
            is_display_on_earth: instance.is_on_earth() && matches!(instance.costs(), Costs::Matrix(_)),
            details: instance.details().iter().cloned().map(detail_message).collect(),
            input_order: instance.input_order().unwrap_or_default().to_vec(),
            open: rules.open,
            start: rules.start,
            end: rules.end,
            fixed_edges: rules
                .fixed_edges
                .iter()
                .map(|&(source, target)| v1::Edge { source, target })
                .collect(),
        }
    }
}

fn detail_message(Detail { heading, cells, is_rule, .. }: Detail) -> v1::Detail {
    v1::Detail { heading, cells, is_rule }
}

fn detail_of(message: v1::Detail) -> Detail {
    let mut detail = Detail::new(message.heading, message.cells);
    detail.is_rule = message.is_rule;
    detail
}

fn points_message(metric: Option<Metric>, points: &[Point]) -> v1::Points {
    let along = |axis: usize| points.iter().map(|point| point[axis]).collect();
    let metric = METRICS.iter().find(|(known, _)| Some(*known) == metric).map_or(0, |&(_, code)| code.into());
    let flat = points.iter().all(|point| point[2] == 0.0);
    v1::Points { metric, x: along(0), y: along(1), z: if flat { Vec::new() } else { along(2) } }
}

impl TryFrom<v1::Instance> for Instance {
    type Error = Invalid;

    fn try_from(mut message: v1::Instance) -> Result<Self, Invalid> {
        use v1::{constrained::Costs as Inner, instance::Costs as Outer};
        let missing = Invalid::Missing("the instance's points or matrix");
        let (costs, constraints) = match message.costs.take() {
            Some(Outer::Points(points)) => (Some(Inner::Points(points)), Vec::new()),
            Some(Outer::Matrix(matrix)) => (Some(Inner::Matrix(matrix)), Vec::new()),
            Some(Outer::Constrained(v1::Constrained { costs, constraints })) => (costs, constraints),
            None => return Err(missing),
        };
        let costs = match costs.ok_or(missing)? {
            Inner::Points(points) => points_costs(&points)?,
            Inner::Matrix(matrix) => Costs::Matrix(matrix_of(matrix)?),
            Inner::Graph(graph) => graph_costs(graph)?,
        };
        constraints.into_iter().try_fold(message.with_costs(costs)?, constraints::add)
    }
}

fn points_costs(points: &v1::Points) -> Result<Costs, Invalid> {
    let code = if points.metric == 0 { v1::Metric::Euclidean.into() } else { points.metric };
    let known = METRICS.iter().find(|&&(_, known)| i32::from(known) == code);
    Ok(Costs::Points(known.ok_or(Invalid::Unknown("metric"))?.0, checked_points(points)?))
}

/// Checks a matrix, which has either all its cells or those below the diagonal.
pub(crate) fn matrix_of(v1::Matrix { cities, values }: v1::Matrix) -> Result<Matrix, Invalid> {
    let is_full = values.len() as u64 == u64::from(cities) * u64::from(cities);
    let make = if is_full { Matrix::full } else { Matrix::symmetric };
    Ok(make(cities as usize, values)?)
}

fn graph_costs(graph: v1::Graph) -> Result<Costs, Invalid> {
    let v1::Graph { cities, sources, targets, distances, directed } = graph;
    if targets.len() != sources.len() || distances.len() != sources.len() {
        return Err(Invalid::Field("giving sources, targets and distances of different lengths"));
    }
    let edges = sources.into_iter().zip(targets).zip(distances).map(|((from, to), value)| (from, to, value));
    Ok(Costs::Matrix(Matrix::of_edges(cities as usize, edges.collect(), directed)?))
}

impl v1::Instance {
    /// Builds and checks the instance that has these distances, and this message's name, labels and rules.
    fn with_costs(self, costs: Costs) -> Result<Instance, Invalid> {
        let ids = match (self.ids.is_empty(), self.text_ids.is_empty()) {
            (true, true) => Ids::Counted,
            (false, true) => Ids::Numbers(self.ids),
            (true, false) => Ids::Texts(self.text_ids),
            (false, false) => return Err(Invalid::Field("giving both ids and text_ids")),
        };
        let labels = Labels { ids, names: Some(self.names).filter(|names| !names.is_empty()) };
        let short = |text: &str| text.chars().take(MAX_TEXT_CHARS).collect::<String>();
        let mut instance = Instance::new(short(&self.name), costs)?
            .with_description(short(&self.description))
            .with_labels(labels)?
            .with_details(self.details.into_iter().map(detail_of).collect())?;
        if let Some(points) = &self.display {
            let with =
                if self.is_display_on_earth { Instance::with_locations } else { Instance::with_display };
            instance = with(instance, checked_points(points)?)?;
        }
        if !self.input_order.is_empty() {
            instance = instance.with_input_order(self.input_order)?;
        }
        let fixed_edges = self.fixed_edges.iter().map(|edge| (edge.source, edge.target)).collect();
        Ok(instance.with_rules(Rules { open: self.open, start: self.start, end: self.end, fixed_edges })?)
    }
}

fn checked_points(points: &v1::Points) -> Result<Vec<Point>, Invalid> {
    let v1::Points { x, y, z, .. } = points;
    if y.len() != x.len() || !(z.is_empty() || z.len() == x.len()) {
        return Err(Invalid::Field("giving x, y and z of different lengths"));
    }
    if x.len() > tspfarm_core::MAX_CITIES {
        return Err(tspfarm_core::InstanceError::TooManyCities(x.len()).into());
    }
    let heights = z.iter().chain(std::iter::repeat(&0.0));
    Ok(x.iter().zip(y).zip(heights).map(|((&x, &y), &z)| [x, y, z]).collect())
}

#[cfg(test)]
mod tests {
    use prost::{Message, encoding};

    use super::*;
    use crate::pieces::decode;

    /// A ring of four cities, whose distances are in a `Constrained`.
    fn ring(constraints: Vec<v1::Constraint>) -> v1::Instance {
        let (sources, targets, distances) = (vec![0, 1, 2, 3], vec![1, 2, 3, 0], vec![1.0, 2.0, 3.0, 4.0]);
        let graph = v1::Graph { cities: 4, sources, targets, distances, directed: false };
        let constrained = v1::Constrained { costs: Some(v1::constrained::Costs::Graph(graph)), constraints };
        v1::Instance { costs: Some(v1::instance::Costs::Constrained(constrained)), ..Default::default() }
    }

    #[test]
    fn constrained_distances_are_read_and_the_released_message_finds_none() {
        let bytes = ring(Vec::new()).encode_to_vec();
        assert_eq!(decode(&bytes).unwrap().length_of(&[0, 1, 2, 3]), 10.0);
        let released = crate::v1::Instance::decode(&*bytes).unwrap();
        assert!(matches!(Instance::try_from(released), Err(Invalid::Missing(_))));
    }

    #[test]
    fn a_constraint_of_a_later_release_is_refused_even_after_decoding_and_encoding() {
        // Instance.constrained, Constrained.constraints, and a kind that no release has.
        let wrap = |inner: Vec<u8>, number: u32| {
            let mut outer = Vec::new();
            encoding::bytes::encode(number, &inner, &mut outer);
            outer
        };
        let later = [99, 4, 14].into_iter().fold(vec![8, 1], wrap);
        let bytes = [ring(Vec::new()).encode_to_vec(), later].concat();
        let relayed = v1::Instance::decode(&*bytes).unwrap().encode_to_vec();
        for bytes in [bytes, relayed] {
            assert_eq!(decode(&bytes).err(), Some(Invalid::Unknown("a constraint")));
        }
    }

    #[test]
    fn details_and_locations_come_back_and_a_short_column_is_refused() {
        let mut hours = Detail::new("hours", vec!["8-12".into(); 4]);
        hours.is_rule = true;
        let instance = decode(&ring(Vec::new()).encode_to_vec()).unwrap().with_details(vec![hours]).unwrap();
        let instance = instance.with_locations(vec![[7.4, 46.9, 0.0]; 4]).unwrap();
        assert_eq!(crate::pieces::Packed::of(&instance).unpack().as_ref(), Ok(&instance));
        let details = vec![v1::Detail { cells: vec![String::new(); 3], ..Default::default() }];
        assert!(Instance::try_from(v1::Instance { details, ..ring(Vec::new()) }).is_err());
    }

    #[test]
    fn a_graph_instance_does_not_drop_constraints() {
        let (sources, targets, distances) = (vec![0, 1, 2], vec![1, 2, 0], vec![1.0; 3]);
        let graph = v1::GraphInstance { cities: 3, sources, targets, distances, ..Default::default() };
        assert!(decode(&graph.encode_to_vec()).is_ok());
        let graph = v1::GraphInstance { instance: Some(ring(vec![v1::Constraint::default()])), ..graph };
        assert!(matches!(decode(&graph.encode_to_vec()), Err(Invalid::Field(_))));
    }
}
