//! Results as JSON: the fields' names, their order, and how numbers are written.
//!
//! The command line and the dashboard's downloads share this. Fields may be added to the JSON but never removed,
//! because scripts read it. The Rust items are for tspfarm's own crates, and may change.

use serde_json::{Map, Value, json};
use tspfarm_core::{Instance, Method, Plan};

/// A job's result apart from its tour: the figures that its JSON output holds.
#[derive(Clone, Debug)]
pub struct JobResult<'a> {
    /// The job's id.
    pub job: u64,
    /// The instance's name.
    pub instance: &'a str,
    /// The number of cities.
    pub cities: u32,
    /// The method's name.
    pub method: &'a str,
    /// The method with the parameters that it ran with, or `None` if this release does not know the method.
    pub plan: Option<Plan>,
    /// Whether every length is a whole number.
    pub whole_lengths: bool,
    /// The length of the best tour, unless that uses a forbidden edge.
    pub length: Option<f64>,
    /// The unit of all lengths, if that is known.
    pub unit: Option<&'a str>,
    /// A length that no tour can be shorter than, if one has been proven.
    pub lower_bound: Option<f64>,
    /// The length of the tour that the search started from.
    pub start_length: Option<f64>,
    /// The number of the restart with the shortest tour.
    pub best_restart: Option<u32>,
    /// The length of the best restart's tour, before the finish.
    pub best_restart_length: Option<f64>,
    /// The number of restarts that were completed.
    pub restarts: u32,
    /// The number of moves that were evaluated.
    pub tries: u64,
    /// The number of moves that were made.
    pub conversions: u64,
    /// How long the job has run.
    pub seconds: f64,
    /// Why the job ended, such as "time_limit".
    pub stop_reason: String,
}

impl JobResult<'_> {
    /// The result as a JSON object, with its fields in the order in which they are printed.
    pub fn fields(&self) -> Map<String, Value> {
        let length = |value| length(value, self.whole_lengths);
        let head = [
            ("job", self.job.into()),
            ("instance", self.instance.into()),
            ("cities", self.cities.into()),
            ("method", self.method.into()),
        ];
        let tail = [
            ("length", length(self.length)),
            ("unit", json!(self.unit)),
            ("lower_bound", length(self.lower_bound)),
            ("start_length", length(self.start_length)),
            ("best_restart", json!(self.best_restart)),
            ("best_restart_length", length(self.best_restart_length)),
            ("restarts", self.restarts.into()),
            ("tries", self.tries.into()),
            ("conversions", self.conversions.into()),
            ("seconds", ((self.seconds * 1e4).round() / 1e4).into()),
            ("stop_reason", self.stop_reason.as_str().into()),
        ];
        object(head.into_iter().chain(self.parameters()).chain(tail))
    }

    /// The method's parameters, under their names in JSON.
    pub fn parameters(&self) -> Vec<(&'static str, Value)> {
        let Some(plan) = &self.plan else { return Vec::new() };
        let (mut parameters, samples, limit) = match plan.method {
            Method::Km { k, m, samples, limit } => (vec![("k", k.into()), ("m", m.into())], samples, limit),
            Method::Eax { samples, limit, paced: true } => (vec![("paced", true.into())], samples, limit),
            Method::Hars { samples, limit }
            | Method::Lk { samples, limit }
            | Method::Regions { samples, limit }
            | Method::Anneal { samples, limit }
            | Method::Proof { samples, limit }
            | Method::Eax { samples, limit, .. } => (Vec::new(), samples, limit),
            _ => return Vec::new(),
        };
        parameters.extend([("samples", samples.into()), ("limit", limit.into())]);
        parameters.extend(plan.initial.map(|initial| ("initial", initial.name().into())));
        parameters.push(("seed", plan.seed.into()));
        parameters
    }
}

/// The result for one instance of a batch, apart from its tour. Its fields mean the same as a [`JobResult`]'s.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "`JobResult` describes them")]
pub struct AnswerResult<'a> {
    pub instance: &'a Instance,
    pub method: &'a str,
    pub length: f64,
    pub lower_bound: Option<f64>,
    pub restarts: u32,
    pub seconds: f64,
    pub stop_reason: String,
}

impl AnswerResult<'_> {
    /// The result as a JSON object, with its fields in the order in which they are printed.
    pub fn fields(&self) -> Map<String, Value> {
        let length = |value| length(value, self.instance.is_whole());
        object([
            ("instance", self.instance.name().into()),
            ("cities", self.instance.cities().into()),
            ("method", self.method.into()),
            ("length", length(Some(self.length))),
            ("lower_bound", length(self.lower_bound)),
            ("restarts", self.restarts.into()),
            ("seconds", ((self.seconds * 1e6).round() / 1e6).into()),
            ("stop_reason", self.stop_reason.as_str().into()),
        ])
    }
}

/// A length as JSON, or null for `None`. If `is_whole`, it is written as an integer so that typed readers take it as
/// one, unless it is beyond 2^53 and so no longer exact.
pub fn length(length: Option<f64>, is_whole: bool) -> Value {
    let is_integer = is_whole && length.is_some_and(|length| length.abs() <= (1u64 << 53) as f64);
    if is_integer { json!(length.map(|length| length as i64)) } else { json!(length) }
}

fn object(fields: impl IntoIterator<Item = (&'static str, Value)>) -> Map<String, Value> {
    fields.into_iter().map(|(key, value)| (key.into(), value)).collect()
}
