//! Turns the costs that any format has read into an instance: a `square`, a `triangle`, or a `graph` of listed edges.
//!
//! `border` tells whether the first row of a square of numbers is costs at all, or labels.

pub(crate) mod border;
mod graph;
mod square;
mod triangle;

pub(crate) use graph::Graph;
pub(crate) use square::Square;
pub(crate) use triangle::Triangle;
use tspfarm_core::{Costs, Instance, Labels, Matrix};

use crate::{Loaded, ReadError, loaded::Warning};

/// A matrix of costs that has been read, with the description and the warnings that say how the input was understood.
pub(crate) struct Understood {
    pub(crate) matrix: Matrix,
    /// Words for the description, such as "symmetric matrix, 2 forbidden edges".
    pub(crate) shape: String,
    pub(crate) warnings: Vec<Warning>,
}

impl Understood {
    fn new(matrix: Matrix, triangle: Option<Triangle>, warnings: Vec<Warning>) -> Self {
        let shape = match triangle {
            Some(triangle) => triangle.to_string(),
            None if matrix.is_directed() => "directed matrix from rows to columns".into(),
            None => "symmetric matrix".into(),
        };
        let shape = match matrix.values().iter().filter(|value| value.is_infinite()).count() {
            0 => shape,
            1 => format!("{shape}, 1 forbidden edge"),
            forbidden => format!("{shape}, {forbidden} forbidden edges"),
        };
        Self { matrix, shape, warnings }
    }

    /// Makes an instance of the matrix, with the warnings. `describe` is given the words for the matrix, such as
    /// "symmetric matrix", and returns the instance's whole description.
    pub(crate) fn load(
        self,
        name: &str,
        labels: Labels,
        describe: impl FnOnce(String) -> String,
    ) -> Result<Loaded, ReadError> {
        let instance = Instance::new(name, Costs::Matrix(self.matrix))?.with_labels(labels)?;
        Ok(Loaded::new(instance.with_description(describe(self.shape))).warn(self.warnings))
    }
}
