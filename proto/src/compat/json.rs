//! This crate's released functions for results as JSON, as adapters over `tspfarm-json`.

use serde_json::{Map, Value};
use tspfarm_core::Instance;

use super::{twin, whole_job};
use crate::{internal, v1};

/// A length as a JSON value. If `is_whole`, it is an integer, so that typed readers take it as one. Beyond 2^53 it is
/// no longer exact.
pub fn json_length(length: Option<f64>, is_whole: bool) -> Value {
    tspfarm_json::length(length, is_whole)
}

impl v1::Job {
    /// The method's parameters, under their names in JSON.
    pub fn parameters(&self) -> Vec<(&'static str, Value)> {
        whole_job(self).result().parameters()
    }

    /// The fields of the job's result in JSON, except the tour.
    pub fn result_fields(&self) -> Map<String, Value> {
        whole_job(self).result().fields()
    }
}

impl v1::Answer {
    /// The fields of this answer in JSON, except the tour, under the names that a job's result has.
    pub fn result_fields(&self, instance: &Instance) -> Map<String, Value> {
        twin::<internal::v1::Answer>(self).result(instance).fields()
    }
}

#[cfg(test)]
mod tests {
    use tspfarm_core::{Method, Plan};

    use super::*;

    #[test]
    fn a_released_status_gives_the_released_json() {
        let plan = Some((&Plan::new(Method::Regions { samples: 30, limit: 5 }, 7)).into());
        let job = v1::Job { id: 2, plan, length: Some(9.0), whole_lengths: true, ..Default::default() };
        let expected = concat!(
            r#"{"job":2,"instance":"","cities":0,"method":"regions","samples":30,"limit":5,"seed":7,"length":9,"#,
            r#""unit":null,"lower_bound":null,"start_length":null,"best_restart":null,"best_restart_length":null,"#,
            r#""restarts":0,"tries":0,"conversions":0,"seconds":0.0,"stop_reason":"interrupted"}"#,
        );
        assert_eq!(Value::from(job.result_fields()).to_string(), expected);
    }
}
