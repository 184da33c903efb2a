//! Writing a tour in the format that a file's name asks for.

mod geo;
pub(crate) mod itinerary;
mod layout;
mod map;
mod page;
mod picture;
pub(crate) mod schedule;
mod sheet;
mod workbook;

use std::{
    io::{self, Write},
    path::Path,
    time::Duration,
};

use serde_json::{Map, Value};
use tspfarm_core::{Costs, Ids, Instance, Label};

pub use self::map::page_coordinates;
use self::schedule::schedule_json;
pub(crate) use self::{map::display_points, sheet::needs_guard};
use crate::tsplib;

/// The most cities in a workbook, a page or a KML file. Programs for those formats take minutes to open more.
const MOST_LISTED_CITIES: usize = 100_000;

/// A kind of file that holds a tour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// A TSPLIB tour.
    Tour,
    /// One JSON object.
    Json,
    /// A CSV table with a row for each city.
    Csv,
    /// GeoJSON with the tour as a line, and a point for each city.
    GeoJson,
    /// A GPX route, for a navigation device.
    Gpx,
    /// An SVG picture.
    Svg,
    /// The table of [`Self::Csv`] as an Excel workbook.
    Xlsx,
    /// A page with the map and the stops, to print or to open on a phone.
    Html,
    /// KML with the tour as a line, and a numbered placemark for each city.
    Kml,
}

/// Why a tour cannot be written in a format.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum OutputError {
    #[error(
        "the extension picks the format, and must be .tour, .json, .csv, .xlsx, .html, .geojson, .gpx, .kml or .svg"
    )]
    UnknownExtension,
    #[error("this format needs coordinates, and the instance has only distances")]
    NoCoordinates,
    #[error("this format needs latitude and longitude, and the instance is not on the Earth")]
    NotOnEarth,
    #[error("this format takes up to {MOST_LISTED_CITIES} cities; .csv takes any number")]
    TooManyCities,
}

impl OutputFormat {
    /// The format that a file's extension names, in any letter case.
    pub fn of_path(path: &Path) -> Result<Self, OutputError> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("tour") => Ok(Self::Tour),
            Some("json") => Ok(Self::Json),
            Some("csv") => Ok(Self::Csv),
            Some("geojson") => Ok(Self::GeoJson),
            Some("gpx") => Ok(Self::Gpx),
            Some("svg") => Ok(Self::Svg),
            Some("xlsx") => Ok(Self::Xlsx),
            Some("html" | "htm") => Ok(Self::Html),
            Some("kml") => Ok(Self::Kml),
            _ => Err(OutputError::UnknownExtension),
        }
    }

    /// Roughly how long writing this format takes for each city, on a slow core. A caller can use it to keep back part
    /// of a time limit for the writing.
    pub fn time_per_city(self) -> Duration {
        Duration::from_nanos(match self {
            Self::Tour | Self::Json => 300,
            Self::Csv | Self::Gpx | Self::Svg => 1500,
            Self::GeoJson | Self::Html | Self::Kml => 4000,
            Self::Xlsx => 40_000,
        })
    }

    /// Checks that the instance has what this format needs.
    pub fn check(self, instance: &Instance) -> Result<(), OutputError> {
        match (self, instance.costs()) {
            (Self::Xlsx | Self::Html | Self::Kml, _) if instance.cities() > MOST_LISTED_CITIES => {
                Err(OutputError::TooManyCities)
            }
            (Self::Gpx | Self::Kml, _) if !instance.is_on_earth() => Err(OutputError::NotOnEarth),
            (Self::GeoJson | Self::Svg, Costs::Matrix(_)) if instance.display().is_none() => {
                Err(OutputError::NoCoordinates)
            }
            _ => Ok(()),
        }
    }

    /// Writes the tour `order` in this format. JSON gets the fields of `summary` first; the other formats ignore those.
    pub fn write(
        self,
        instance: &Instance,
        order: &[u32],
        summary: &Map<String, Value>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        self.check(instance).map_err(io::Error::other)?;
        let lacking = || io::Error::other(OutputError::NoCoordinates);
        match self {
            Self::Csv => sheet::write_csv(instance, order, out),
            Self::Xlsx => workbook::write(instance, order, out),
            Self::Html => page::write(instance, order, out),
            Self::Kml => geo::write_kml(instance, &map::Map::of(instance).ok_or_else(lacking)?, order, out),
            Self::GeoJson => {
                geo::write_geojson(instance, &map::Map::of(instance).ok_or_else(lacking)?, order, out)
            }
            Self::Gpx => geo::write_gpx(instance, &map::Map::of(instance).ok_or_else(lacking)?, order, out),
            Self::Svg => picture::write(
                instance,
                &page_coordinates(instance).ok_or_else(lacking)?,
                order,
                picture::Use::Alone,
                out,
            ),
            Self::Tour => tsplib::write_tour(instance, order, out),
            Self::Json => write_json(instance, order, summary, out),
        }
    }
}

/// Writes a tour as one JSON object, after the fields of `summary`. The key `tour` lists the cities as
/// [`tspfarm_core::Labels::get`] calls them. If they have both ids and names, `tour_ids` or `tour_names` holds the
/// other of the two. An instance with times also gets its `schedule`.
fn write_json(
    instance: &Instance,
    order: &[u32],
    summary: &Map<String, Value>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let labels = instance.labels();
    write!(out, "{{")?;
    for (key, value) in summary {
        write!(out, "{}:{value},", Value::from(key.as_str()))?;
    }
    write_labels("\"tour\"", order.iter().map(|&city| labels.get(city)), out)?;
    match (&labels.names, &labels.ids) {
        (None, _) => {}
        (Some(_), Ids::Counted) => {
            write_labels(",\"tour_ids\"", order.iter().map(|&city| labels.id(city)), out)?
        }
        (Some(names), _) => {
            write_labels(
                ",\"tour_names\"",
                order.iter().map(|&city| Label::Text(&names[city as usize])),
                out,
            )?;
        }
    }
    if let Some(schedule) = instance.schedule(order) {
        write!(out, ",\"schedule\":{}", schedule_json(instance, &schedule))?;
    }
    writeln!(out, "}}")
}

/// Writes one field of a JSON object, whose value is a list of labels. `key` is written as it is, so it brings its own
/// quotes and any comma.
fn write_labels<'a>(
    key: &str,
    labels: impl Iterator<Item = Label<'a>>,
    out: &mut dyn Write,
) -> io::Result<()> {
    write!(out, "{key}:[")?;
    for (place, label) in labels.enumerate() {
        out.write_all(if place == 0 { b"" } else { b"," })?;
        serde_json::to_writer(&mut *out, &label_json(label))?;
    }
    write!(out, "]")
}

fn label_json(label: Label) -> Value {
    match label {
        Label::Number(number) => number.into(),
        Label::Text(text) => text.into(),
    }
}

/// Escapes a text for XML. Characters that XML cannot hold at all become spaces.
fn xml_text(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}'), " ")
}
