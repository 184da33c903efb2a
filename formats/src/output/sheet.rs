//! The rows and columns of a tour's sheet, and that sheet as CSV.
//!
//! Each city has a row with its labels, its coordinates, the leg to the next city and the length so far. Then come its
//! times, if the instance has any, and the input's other columns.

use std::{
    borrow::Cow,
    collections::HashSet,
    io::{self, Write},
};

use tspfarm_core::{Costs, Instance, Label, TimeFormat};

use super::map::Map;

/// One cell of a sheet.
#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    Integer(i64),
    Number(f64),
    Distance(f64),
    /// A label or a heading, which stays text whatever it looks like.
    Text(&'a str),
    /// One of the input's own cells, which may be a number.
    Copied(&'a str),
    /// A time, in the timing's format.
    Moment(f64),
    /// A length of time.
    Span(f64),
}

/// Whether a spreadsheet would run this text as a formula, or take off its first character. Spreadsheets may trim
/// blanks as they import a cell, and some take the full-width signs for the ASCII ones.
pub(crate) fn needs_guard(text: &str) -> bool {
    let is_blank = |c: char| {
        c.is_whitespace() || c.is_control() || matches!(c, '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}')
    };
    text.starts_with(['\t', '\r', '\''])
        || text.trim_start_matches(is_blank).starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
}

/// The number in a copied cell, if writing that gives the same text again. So `007` and `+4131` stay text.
pub(super) fn plain_number(text: &str) -> Option<f64> {
    text.parse()
        .ok()
        .filter(|number: &f64| number.abs() < 1e11 && text.len() < 16 && number.to_string() == text)
}

/// Gives `write` the header, and then a row for each city in `order`, with whether the route is late there.
pub(super) fn rows(
    instance: &Instance,
    order: &[u32],
    mut write: impl FnMut(&[Cell], bool) -> io::Result<()>,
) -> io::Result<()> {
    let (labels, map, schedule) = (instance.labels(), Map::of(instance), instance.schedule(order));
    let axes: &[(&str, usize)] = match &map {
        Some(map) if map.is_earth => &[("latitude", 1), ("longitude", 0)],
        Some(map) if map.points.iter().any(|point| point[2] != 0.0) => &[("x", 0), ("y", 1), ("z", 2)],
        Some(_) => &[("x", 0), ("y", 1)],
        None => &[],
    };
    // The sheet of a matrix has its legs right after the labels, also where the stops' locations are known.
    let (early, late) = if matches!(instance.costs(), Costs::Matrix(_)) && instance.is_on_earth() {
        (&[][..], axes)
    } else {
        (axes, &[][..])
    };
    let mut visits = vec![None; if schedule.is_some() { order.len() } else { 0 }];
    for &visit in schedule.iter().flat_map(|schedule| &schedule.visits) {
        // A closed route's depot has one row, which also says how late the route is back.
        visits[visit.city as usize].get_or_insert(visit).lateness = visit.lateness;
    }
    let mut headings: Vec<&str> =
        ["order", "id"].into_iter().chain(labels.names.as_ref().map(|_| "name")).collect();
    headings.extend(early.iter().map(|axis| axis.0).chain(["leg", "total"]));
    headings.extend(
        schedule
            .iter()
            .flat_map(|_| ["arrival", "wait", "departure", "lateness"])
            .chain(late.iter().map(|axis| axis.0)),
    );
    let copied = distinct(&headings, instance.details().iter().map(|detail| &*detail.heading));
    write(
        &headings.into_iter().chain(copied.iter().map(|it| &**it)).map(Cell::Text).collect::<Vec<_>>(),
        false,
    )?;

    let (mut legs, mut total, mut row) =
        (instance.legs(order).map(|(from, to)| instance.distance(from, to)), 0.0, Vec::new());
    for (&city, place) in order.iter().zip(1..) {
        let (leg, visit) = (legs.next().unwrap_or(0.0), visits.get(city as usize).copied().flatten());
        let coordinate =
            |&(_, axis): &(&str, usize)| Some(Cell::Number(map.as_ref()?.points[city as usize][axis]));
        total += leg;
        row.clear();
        row.push(Cell::Integer(place));
        row.push(match labels.id(city) {
            Label::Number(number) => Cell::Integer(number),
            Label::Text(text) => Cell::Text(text),
        });
        row.extend(labels.name(city).map(Cell::Text).into_iter().chain(early.iter().filter_map(coordinate)));
        row.extend([leg, total].map(|distance| Cell::Distance(instance.tidy(distance))));
        row.extend(visit.iter().flat_map(|it| {
            [
                Cell::Moment(it.arrival),
                Cell::Span(it.wait),
                Cell::Moment(it.departure),
                Cell::Span(it.lateness),
            ]
        }));
        row.extend(late.iter().filter_map(coordinate));
        row.extend(instance.details().iter().map(|detail| Cell::Copied(&detail.cells[city as usize])));
        write(&row, visit.is_some_and(|visit| visit.lateness > 0.0))?;
    }
    Ok(())
}

/// The input's headings, changed where needed so that none is one of the sheet's `own`, or occurs twice.
fn distinct<'a>(own: &[&str], headings: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut taken: HashSet<String> = own.iter().map(|&heading| heading.into()).collect();
    let free = |(heading, column): (&str, usize)| {
        let choices =
            [heading.to_string(), format!("{heading} (input)"), format!("{heading} (input {column})")];
        choices.into_iter().find(|choice| taken.insert(choice.to_lowercase())).unwrap_or_default()
    };
    headings.zip(1..).map(free).collect()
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

/// Writes the sheet as CSV.
pub(super) fn write_csv(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<()> {
    let (labels, format) =
        (instance.labels(), instance.timing().map(|timing| timing.format).unwrap_or_default());
    let is_ascii = |city: &u32| {
        labels.name(*city).is_none_or(str::is_ascii)
            && !matches!(labels.id(*city), Label::Text(id) if !id.is_ascii())
    };
    let mut copied =
        instance.details().iter().flat_map(|detail| detail.cells.iter().chain([&detail.heading]));
    // Without a byte-order mark, Excel would read the file in the system's legacy encoding.
    if !order.iter().all(is_ascii) || !copied.all(|text| text.is_ascii()) {
        out.write_all("\u{FEFF}".as_bytes())?;
    }
    let mut sheet = csv::Writer::from_writer(out);
    rows(instance, order, |row, _| {
        for &cell in row {
            match cell {
                Cell::Integer(integer) => sheet.write_field(integer.to_string())?,
                Cell::Moment(time) if format != TimeFormat::Number => {
                    sheet.write_field(format.moment(time))?
                }
                Cell::Span(time) if format != TimeFormat::Number => {
                    let seconds = time.ceil() as u64;
                    sheet.write_field(format!(
                        "{}:{:02}:{:02}",
                        seconds / 3600,
                        seconds / 60 % 60,
                        seconds % 60
                    ))?
                }
                Cell::Number(it) | Cell::Distance(it) | Cell::Moment(it) | Cell::Span(it) => {
                    write_number(&mut sheet, it)?
                }
                Cell::Copied(text)
                    if text.starts_with('-') && text[1..].bytes().all(|it| b"0123456789.,".contains(&it)) =>
                {
                    sheet.write_field(text)?
                }
                Cell::Text(text) | Cell::Copied(text) => sheet.write_field(&*guarded(text))?,
            }
        }
        Ok(sheet.write_record(None::<&[u8]>)?)
    })?;
    sheet.flush()
}
