//! A tour as CSV: a row for each city, with the leg to the next and the length so far.

use std::{
    borrow::Cow,
    io::{self, Write},
};

use tspfarm_core::{Instance, Label};

use super::map::Map;

/// Whether a spreadsheet would run this text as a formula, or take off its first character. Spreadsheets may trim
/// blanks as they import a cell, and some take the full-width signs for the ASCII ones.
pub(crate) fn needs_guard(text: &str) -> bool {
    let is_blank = |c: char| {
        c.is_whitespace() || c.is_control() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}')
    };
    text.starts_with(['\t', '\r', '\''])
        || text.trim_start_matches(is_blank).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// A cell's text, with an apostrophe before it if a spreadsheet would otherwise run or change it.
fn guarded(text: &str) -> Cow<'_, [u8]> {
    if needs_guard(text) { format!("'{text}").into_bytes().into() } else { text.as_bytes().into() }
}

/// Writes a number as a cell, with the fewest digits that give it back, and without `.0` if it is whole.
fn write_number(sheet: &mut csv::Writer<&mut dyn Write>, number: f64) -> io::Result<()> {
    let mut digits = io::Cursor::new([0; 32]);
    serde_json::to_writer(&mut digits, &number)?;
    let digits = &digits.get_ref()[..digits.position() as usize];
    Ok(sheet.write_field(digits.strip_suffix(b".0").unwrap_or(digits))?)
}

/// Writes the header, and a row for each city in `order`: its labels, its coordinates, its leg, the total so far, and
/// its times if the instance has any.
pub(super) fn write(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<()> {
    let (labels, map) = (instance.labels(), Map::of(instance));
    let is_ascii = |city: &u32| {
        labels.name(*city).is_none_or(str::is_ascii)
            && !matches!(labels.id(*city), Label::Text(id) if !id.is_ascii())
    };
    // Without a byte-order mark, Excel would read the file in the system's legacy encoding.
    if !order.iter().all(is_ascii) {
        out.write_all("\u{FEFF}".as_bytes())?;
    }
    let axes: &[(&str, usize)] = match &map {
        Some(map) if map.is_earth => &[("latitude", 1), ("longitude", 0)],
        Some(map) if map.points.iter().any(|point| point[2] != 0.0) => &[("x", 0), ("y", 1), ("z", 2)],
        Some(_) => &[("x", 0), ("y", 1)],
        None => &[],
    };
    let (mut sheet, schedule) = (csv::Writer::from_writer(out), instance.schedule(order));
    let times = schedule.iter().flat_map(|_| ["arrival", "wait", "departure", "lateness"]);
    let mut visits = vec![None; if schedule.is_some() { order.len() } else { 0 }];
    for &visit in schedule.iter().flat_map(|schedule| &schedule.visits) {
        // A closed route's depot has one row, which also says how late the route is back.
        visits[visit.city as usize].get_or_insert(visit).lateness = visit.lateness;
    }
    let headings = ["order", "id"].into_iter().chain(labels.names.as_ref().map(|_| "name"));
    sheet.write_record(
        headings.chain(axes.iter().map(|&(heading, _)| heading)).chain(["leg", "total"]).chain(times),
    )?;
    let (mut legs, mut total) = (instance.legs(order).map(|(from, to)| instance.distance(from, to)), 0.0);
    for (&city, place) in order.iter().zip(1u32..) {
        let leg = legs.next().unwrap_or(0.0);
        total += leg;
        write_number(&mut sheet, f64::from(place))?;
        match labels.id(city) {
            Label::Number(number) => sheet.write_field(number.to_string())?,
            Label::Text(text) => sheet.write_field(&*guarded(text))?,
        }
        labels.name(city).map(|name| sheet.write_field(&*guarded(name))).transpose()?;
        let coordinates =
            map.iter().flat_map(|map| axes.iter().map(|&(_, axis)| map.points[city as usize][axis]));
        coordinates
            .chain([instance.tidy(leg), instance.tidy(total)])
            .try_for_each(|number| write_number(&mut sheet, number))?;
        if let Some(Some(visit)) = visits.get(city as usize) {
            let times = [visit.arrival, visit.wait, visit.departure, visit.lateness];
            times.into_iter().try_for_each(|time| write_number(&mut sheet, time))?;
        }
        sheet.write_record(None::<&[u8]>)?;
    }
    sheet.flush()
}
