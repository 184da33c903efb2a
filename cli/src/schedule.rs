//! A route's schedule for people.

use std::io::{self, Write};

use tspfarm_core::Instance;
use tspfarm_formats::internal::{Itinerary, Stop};

use crate::text;

/// The most visits that are printed. Beyond them, only late ones are.
const MOST_VISITS: usize = 60;

/// The route's figures in one line, or nothing if the instance has no times.
pub(crate) fn totals(instance: &Instance, order: &[u32]) -> String {
    instance.timing().map(|_| Itinerary::new(instance, order).totals()).unwrap_or_default()
}

/// Writes a table with a row for each visit after an empty line, if the instance has times.
pub(crate) fn write(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<()> {
    let Some(stops) = instance.timing().map(|_| Itinerary::new(instance, order).stops()) else {
        return Ok(());
    };
    let row = |stop: &Stop| {
        let Stop { number, name, id, hours, arrival, wait, departure, lateness, .. } = stop.clone();
        vec![
            number.map(|it| it.to_string()).unwrap_or_default(),
            id,
            name,
            hours,
            arrival,
            wait,
            departure,
            lateness,
        ]
    };
    let shown =
        stops.iter().enumerate().filter(|(place, stop)| *place < MOST_VISITS || !stop.lateness.is_empty());
    let mut rows =
        vec![["#", "Id", "Stop", "Open", "Arrive", "Wait", "Leave", "LATE"].map(String::from).to_vec()];
    rows.extend(shown.map(|(_, stop)| row(stop)));
    for column in (0..rows[0].len()).rev() {
        if rows[1..].iter().all(|row| row[column].is_empty()) {
            rows.iter_mut().for_each(|row| _ = row.remove(column));
        }
    }
    writeln!(out)?;
    text::table(&rows, out)?;
    match stops.len() + 1 - rows.len() {
        0 => Ok(()),
        more => writeln!(out, "... and {more} more; --json or a .csv gives them all"),
    }
}
