//! A route's schedule as JSON.

use serde_json::{Value, json};
use tspfarm_core::{Instance, Schedule, TimeFormat, Visit};

use super::label_json;

/// A schedule as a JSON object. Times are numbers in the input's unit. Clock times and dates are seconds, and each
/// visit has them in words too.
pub fn schedule_json(instance: &Instance, schedule: &Schedule) -> Value {
    let format = instance.timing().map(|timing| timing.format).filter(|&format| format != TimeFormat::Number);
    let visit = |&Visit { city, arrival, wait, departure, lateness, .. }: &Visit| {
        let mut fields = json!({
            "stop": label_json(instance.labels().get(city)),
            "arrival": number(arrival),
            "wait": number(wait),
            "departure": number(departure),
            "lateness": number(lateness),
        });
        if let Some(format) = format {
            fields["arrival_text"] = format.moment(arrival).into();
            fields["departure_text"] = format.moment(departure).into();
        }
        fields
    };
    json!({
        "distance": number(schedule.distance),
        "duration": number(schedule.duration),
        "lateness": number(schedule.lateness),
        "visits": schedule.visits.iter().map(visit).collect::<Value>(),
    })
}

/// A number, written as an integer if it is whole.
fn number(value: f64) -> Value {
    if value.fract() == 0.0 && value.abs() < 1e15 { (value as i64).into() } else { value.into() }
}
