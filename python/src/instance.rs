//! The Python classes for an instance and for the answer that solving it gives.

use std::{path::PathBuf, sync::Arc};

use pyo3::{
    IntoPyObjectExt,
    prelude::*,
    types::{PyByteArray, PyBytes, PyDict},
};
use tspfarm_core::{Ids, InstanceError, Label, Labels, batch::Problem};
use tspfarm_formats::{
    Loaded, OutputFormat,
    internal::{Pending, schedule_json, settle},
};
use tspfarm_proto::{internal::v1, pieces::Packed};

use crate::{
    bad_value, detached,
    options::reading,
    read::{Read, explained, with_warnings},
};

/// An immutable instance that Python holds. Its `with_` methods return changed copies. One that has just been read
/// keeps the hours that its reader found beside it, until [`Self::with_route`] settles them.
#[pyclass(frozen, module = "tspfarm._native")]
pub(crate) struct Instance(pub(crate) Arc<tspfarm_core::Instance>, pub(crate) Pending);

impl From<tspfarm_core::Instance> for Instance {
    fn from(instance: tspfarm_core::Instance) -> Self {
        Self(Arc::new(instance), Pending::default())
    }
}

impl Instance {
    /// A copy with a `change`.
    fn changed(
        &self,
        change: impl FnOnce(tspfarm_core::Instance) -> Result<tspfarm_core::Instance, InstanceError>,
    ) -> PyResult<Self> {
        Ok(Self(Arc::new(change((*self.0).clone()).map_err(bad_value)?), self.1.clone()))
    }
}

#[pymethods]
impl Instance {
    /// Rebuilds an instance from the bytes that [`Self::__getnewargs__`] gives. This is how pickle restores one.
    #[new]
    fn new(packed: &[u8]) -> PyResult<Self> {
        Packed::of_bytes(packed.into()).unpack().map(Into::into).map_err(bad_value)
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyBytes>,) {
        (PyBytes::new(py, Packed::of(&self.0).bytes()),)
    }

    fn __len__(&self) -> usize {
        self.0.cities()
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn description(&self) -> &str {
        self.0.description()
    }

    fn is_whole(&self) -> bool {
        self.0.is_whole()
    }

    fn has_points(&self) -> bool {
        matches!(self.0.costs(), tspfarm_core::Costs::Points(..))
    }

    /// Whether the input has said what its cities are called.
    fn has_labels(&self) -> bool {
        *self.0.labels() != Labels::default()
    }

    /// What each city is called, as a Python integer or string, in the order of the input.
    fn labels(&self, py: Python) -> PyResult<Vec<Py<PyAny>>> {
        let label = |city| match self.0.labels().get(city) {
            Label::Number(number) => number.into_py_any(py),
            Label::Text(text) => text.into_py_any(py),
        };
        (0..self.0.cities() as u32).map(label).collect()
    }

    /// The cities' names, which [`Self::labels`] does not give if there are ids too.
    fn names(&self) -> Option<Vec<String>> {
        self.0.labels().names.clone()
    }

    /// The position of a city by its name or id, as the command line finds it.
    fn find(&self, city: &str) -> PyResult<u32> {
        tspfarm_formats::find_city(&self.0, city).map_err(bad_value)
    }

    fn with_names(&self, names: Vec<String>) -> PyResult<Self> {
        let labels = Labels { ids: Ids::Counted, names: Some(names) };
        self.changed(|instance| instance.with_labels(labels))
    }

    fn with_rules(
        &self,
        open: bool,
        start: Option<u32>,
        end: Option<u32>,
        fixed: Vec<(u32, u32)>,
    ) -> PyResult<Self> {
        let mut rules = self.0.rules().with_ends(open, start, end);
        rules.fixed_edges.extend(fixed);
        self.changed(|instance| instance.with_rules(rules))
    }

    fn with_starting_tour(&self, order: Vec<u32>) -> PyResult<Self> {
        self.changed(|instance| instance.with_starting_tour(order))
    }

    /// Adds to the pairs of cities of which the first must come before the second.
    fn with_precedences(&self, more: Vec<(u32, u32)>) -> PyResult<Self> {
        self.changed(|instance| instance.with_precedences([self.0.precedences(), &more].concat()))
    }

    /// Whether the reader has found times that [`Self::with_route`] must settle.
    fn has_pending_times(&self) -> bool {
        self.1.has_times()
    }

    /// Gives the instance its timing, from what its reader found and from the keywords.
    fn with_route(&self, py: Python, options: &Bound<PyDict>) -> PyResult<Read> {
        let (mut loaded, options) = (Loaded::new((*self.0).clone()), reading(options)?);
        loaded.pending = self.1.clone();
        let settled = detached(py, || settle(loaded, &options.route))?;
        settled.map(with_warnings).map_err(|error| bad_value(explained(error)))
    }

    /// A tour's schedule as JSON, if the instance has times.
    fn schedule(&self, order: Vec<u32>) -> PyResult<Option<String>> {
        tspfarm_core::Tour::new(&self.0, order.clone()).map_err(bad_value)?;
        Ok(self.0.schedule(&order).map(|schedule| schedule_json(&self.0, &schedule).to_string()))
    }

    /// Returns the content of a tour's file, in the format that the extension of `path` names. `summary` is a JSON
    /// object with the further fields of a `.json` file.
    fn render(&self, py: Python, path: PathBuf, order: Vec<u32>, summary: &str) -> PyResult<Vec<u8>> {
        let (format, mut bytes) = (OutputFormat::of_path(&path).map_err(bad_value)?, Vec::new());
        format.check(&self.0).map_err(bad_value)?;
        tspfarm_core::Tour::new(&self.0, order.clone())
            .map_err(|error| bad_value(format!("not a tour: {error}")))?;
        let summary = serde_json::from_str(summary).map_err(bad_value)?;
        detached(py, || format.write(&self.0, &order, &summary, &mut bytes))??;
        Ok(bytes)
    }
}

/// Turns an item of a batch into a problem. The item is an [`Instance`], or a text that says why there is none.
pub(crate) fn problem_of(item: &Bound<PyAny>) -> Problem {
    item.cast::<Instance>().map(|instance| instance.get().0.clone()).map_err(|_| item.to_string())
}

/// The result of solving one instance, in the form that the Python code takes.
#[pyclass(frozen, get_all, module = "tspfarm._native")]
pub(crate) struct Answer {
    /// Why there is no tour. It is empty if there is one.
    error: String,
    /// The tour as the cities' positions in the input, packed as 64-bit integers in the machine's byte order.
    tour: Py<PyByteArray>,
    length: f64,
    lower_bound: Option<f64>,
    stop_reason: String,
    method: String,
    restarts: u32,
    seconds: f64,
    /// The two ends of an edge of the tour that is so long that it seems to stand for no road.
    outlier: Option<(u32, u32)>,
    /// A warning, if the length is rounded.
    rounding: Option<&'static str>,
    /// Where the route is late, in words that follow "it". Only a caller who has allowed that gets such a route.
    lateness: Option<String>,
}

/// Converts the answer to a problem for Python, and adds what to warn of in its tour.
pub(crate) fn answer_of(py: Python, problem: &Problem, answer: v1::Answer) -> Answer {
    let tour: Vec<u8> = answer.tour.iter().flat_map(|&city| i64::from(city).to_ne_bytes()).collect();
    let instance = problem.as_ref().ok();
    Answer {
        tour: PyByteArray::new(py, &tour).unbind(),
        outlier: instance.and_then(|instance| instance.outlier_in(&answer.tour)),
        rounding: instance.and_then(|instance| instance.rounding_in(&answer.tour)),
        lateness: instance.and_then(|instance| allowed_lateness(instance, &answer.tour)),
        stop_reason: answer.stop_reason().name(),
        error: answer.error,
        length: answer.length,
        lower_bound: answer.lower_bound,
        method: answer.method,
        restarts: answer.restarts,
        seconds: answer.seconds,
    }
}

/// Where a route is late, if it is and the instance allows that.
pub(crate) fn allowed_lateness(instance: &tspfarm_core::Instance, tour: &[u32]) -> Option<String> {
    let is_allowed = instance.timing().is_some_and(|timing| timing.allows_lateness);
    let tour = tspfarm_core::Tour::new(instance, is_allowed.then(|| tour.to_vec())?).ok()?;
    instance.flaw_in(tour.order()).filter(|_| tour.is_answer(instance))
}
