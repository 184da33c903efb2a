//! A route's schedule for people.

use std::io::{self, Write};

use tspfarm_core::{Instance, Schedule, Visit};

use crate::text;

/// The most visits that are printed. Beyond them, only late ones are.
const MOST_VISITS: usize = 60;

/// The route's figures in one line: its distance, when it begins and ends, and how long it waits and is late.
pub(crate) fn totals(
    instance: &Instance,
    Schedule { visits, distance, duration, lateness, .. }: &Schedule,
) -> String {
    let format = instance.timing().map(|timing| timing.format).unwrap_or_default();
    let (begins, waiting) = (visits[0].arrival, visits.iter().map(|visit| visit.wait).sum());
    let mut line = format!("{} to {}", format.moment(begins), format.moment(begins + duration));
    line += &format!(", distance {}, waiting {}", text::length(*distance), format.span(waiting));
    if *lateness > 0.0 {
        line += &format!(", LATE by {} in all", format.span(*lateness));
    }
    line
}

/// Writes a table with a row for each visit, after an empty line.
pub(crate) fn write(instance: &Instance, schedule: &Schedule, out: &mut dyn Write) -> io::Result<()> {
    let format = instance.timing().map(|timing| timing.format).unwrap_or_default();
    let span = |time: f64| if time > 0.0 { format.span(time) } else { String::new() };
    let row = |(place, visit): (usize, &Visit)| {
        let Visit { city, arrival, wait, departure, lateness, .. } = *visit;
        let (stop, times) =
            (instance.labels().get(city).to_string(), [arrival, departure].map(|it| format.moment(it)));
        let [arrival, departure] = times;
        vec![place.to_string(), stop, arrival, span(wait), departure, span(lateness)]
    };
    let late = if schedule.lateness > 0.0 { "LATE" } else { "" };
    let mut rows = vec![["#", "Stop", "Arrive", "Wait", "Leave", late].map(String::from).to_vec()];
    let visits = schedule.visits.iter().enumerate();
    rows.extend(visits.filter(|(place, visit)| *place < MOST_VISITS || visit.lateness > 0.0).map(row));
    writeln!(out)?;
    text::table(&rows, out)?;
    match schedule.visits.len() + 1 - rows.len() {
        0 => Ok(()),
        more => writeln!(out, "... and {more} more; --json or a .csv gives them all"),
    }
}
