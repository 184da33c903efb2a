//! A tour as one HTML page for the driver, to print or to open on a phone. It has no script and loads nothing.

use std::{
    collections::HashMap,
    fmt::Write as _,
    io::{self, Write},
};

use tspfarm_core::Instance;

use super::{
    itinerary::{Itinerary, Stop},
    map::{Map, page_coordinates},
    picture::{self, Use},
    xml_text,
};

/// The start of a link that opens Google Maps, in its app or in a browser, with directions to a place.
const DIRECTIONS: &str = "https://www.google.com/maps/dir/?api=1&amp;destination=";
/// Parts of the headings of columns that hold phone numbers.
const PHONES: [&str; 4] = ["phone", "tel", "mobil", "cell"];
/// Parts of the headings of columns that hold addresses.
const ADDRESSES: [&str; 3] = ["address", "adresse", "dirección"];
/// The most stops that are named as having to come before one stop.
const MOST_EARLIER: usize = 3;

/// Writes the page: the totals, the map if the stops have coordinates, and a list of the stops.
pub(super) fn write(instance: &Instance, order: &[u32], out: &mut dyn Write) -> io::Result<()> {
    let (itinerary, map) = (Itinerary::new(instance, order), Map::of(instance).filter(|map| map.is_earth));
    let [title, totals] = [itinerary.title(), itinerary.totals()].map(|text| xml_text(&text));
    writeln!(
        out,
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{}</style>
<header><h1>{title}</h1><p>{totals}</p></header>"#,
        include_str!("page.css")
    )?;
    if let Some(page) = page_coordinates(instance) {
        picture::write(instance, &page, order, Use::InPage, out)?;
    }
    let stops = itinerary.stops();
    let numbers: HashMap<u32, usize> =
        stops.iter().filter_map(|stop| Some((stop.city, stop.number?))).collect();
    let mut earlier: HashMap<u32, Vec<usize>> = HashMap::new();
    for (first, second) in
        instance.precedences().iter().filter(|(first, second)| numbers[first] < numbers[second])
    {
        earlier.entry(*second).or_default().push(numbers[first]);
    }
    writeln!(out, "<ol>")?;
    for stop in &stops {
        let mut details = itinerary.details(stop.city).filter(|_| stop.number.is_some());
        let mut notes: String = details.clone().map(|(heading, cell)| detail(heading, cell)).collect();
        if let Some(earlier) = earlier.get(&stop.city).filter(|it| it.len() <= MOST_EARLIER) {
            let numbers: Vec<_> = earlier.iter().map(usize::to_string).collect();
            notes += &format!("<span><small>After stop</small> {}</span>", numbers.join(", "));
        }
        let position =
            map.as_ref().map(|map| map.position(stop.city)).map(|[east, north]| format!("{north},{east}"));
        let address =
            || details.find(|(heading, _)| is_headed(heading, &ADDRESSES)).map(|(_, cell)| cell.into());
        write_stop(stop, &notes, position.or_else(address).filter(|_| stop.number != Some(1)), out)?;
    }
    writeln!(out, "</ol>\n</html>")
}

fn is_headed(heading: &str, parts: &[&str]) -> bool {
    heading
        .to_lowercase()
        .split(|c: char| !c.is_alphabetic())
        .any(|word| parts.iter().any(|part| word.starts_with(part)))
}

/// The HTML of one of the input's cells, after its heading. A phone number becomes a link.
fn detail(heading: &str, cell: &str) -> String {
    let digits: String =
        cell.replace("(0)", "").chars().filter(|c| c.is_ascii_digit() || *c == '+').collect();
    let is_phone = is_headed(heading, &PHONES)
        && (5..=16).contains(&digits.len())
        && !cell.contains(char::is_alphabetic);
    let text =
        if is_phone { format!(r#"<a href="tel:{digits}">{}</a>"#, xml_text(cell)) } else { xml_text(cell) };
    format!("<span><small>{}</small> {text}</span> ", xml_text(heading))
}

/// Writes one stop of the list. `notes` is HTML, and `destination` is what a navigation app is to look for.
fn write_stop(stop: &Stop, notes: &str, destination: Option<String>, out: &mut dyn Write) -> io::Result<()> {
    let class = if !stop.lateness.is_empty() {
        "late"
    } else if stop.number.is_none() {
        "back"
    } else {
        "stop"
    };
    let (number, lead) = stop.number.map_or(("↩".into(), "Back at "), |number| (number.to_string(), ""));
    let leg = if stop.leg.is_empty() { String::new() } else { format!("· {}", stop.leg) };
    let [name, id] = [&stop.name, &stop.id].map(|text| xml_text(text));
    write!(
        out,
        r#"<li class="{class}"><span class="number">{number}</span><div><p class="title"><b>{lead}{name}</b> <small>{id} {leg}</small></p> <p class="times">"#
    )?;
    for (word, time) in stop.times() {
        let weight = if word == "Arrive" { "b" } else { "time" };
        write!(out, "<span><small>{word}</small> <{weight}>{time}</{weight}></span> ")?;
    }
    if !stop.lateness.is_empty() {
        write!(out, "<strong>LATE by {}</strong>", stop.lateness)?;
    }
    write!(out, r#"</p><p class="details">{notes}</p></div><div class="actions">"#)?;
    if let Some(destination) = destination {
        write!(
            out,
            r#"<a class="go" href="{DIRECTIONS}{}" rel="noreferrer">Go</a>"#,
            percent_encoded(&destination)
        )?;
    }
    writeln!(out, r#"<input type="checkbox" aria-label="Done"></div></li>"#)
}

fn percent_encoded(text: &str) -> String {
    text.bytes().fold(String::new(), |mut url, byte| {
        _ = if byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
            url.write_char(byte.into())
        } else {
            write!(url, "%{byte:02X}")
        };
        url
    })
}
