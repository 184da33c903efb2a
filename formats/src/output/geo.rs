//! Writes a tour for maps, as GeoJSON (RFC 7946), GPX 1.1 or KML 2.2.

use std::io::{self, Write};

use serde_json::json;
use tspfarm_core::Instance;

use super::{itinerary::Itinerary, label_json, map::Map, xml_text};

/// The cities in the order of their visits, with the first again at the end of a closed tour.
fn visits(instance: &Instance, order: &[u32]) -> impl Iterator<Item = u32> {
    order.iter().chain(order.first().filter(|_| !instance.rules().open)).copied()
}

/// Writes the tour as a line, and then a point for each city.
pub(super) fn write_geojson(
    instance: &Instance,
    map: &Map,
    order: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    // A line that crosses longitude 180 is cut there, or maps would draw it around the world.
    let mut lines: Vec<Vec<[f64; 2]>> = Vec::new();
    let mut line: Vec<[f64; 2]> = Vec::new();
    for [east, north] in visits(instance, order).map(|city| map.position(city)) {
        if let Some(&[from_east, from_north]) =
            line.last().filter(|from| map.is_earth && (from[0] - east).abs() > 180.0)
        {
            let edge = 180f64.copysign(from_east);
            let crossing =
                from_north + (north - from_north) * (edge - from_east) / (east + 2.0 * edge - from_east);
            line.push([edge, crossing]);
            lines.push(std::mem::replace(&mut line, vec![[-edge, crossing]]));
        }
        line.push([east, north]);
    }
    line.extend(line.first().copied().filter(|_| line.len() == 1));
    write!(out, "{{\"type\":\"FeatureCollection\",\"features\":[\n{{\"type\":\"Feature\",\"properties\":")?;
    let (name, length) = (instance.name(), instance.length_of(order));
    let kind = if lines.is_empty() { "LineString" } else { "MultiLineString" };
    write!(
        out,
        "{},\"geometry\":{{\"type\":\"{kind}\",\"coordinates\":",
        json!({ "name": name, "length": length })
    )?;
    if lines.is_empty() {
        serde_json::to_writer(&mut *out, &line)?;
    } else {
        serde_json::to_writer(&mut *out, &[lines, vec![line]].concat())?;
    }
    write!(out, "}}}}")?;
    for (&city, place) in order.iter().zip(1..) {
        let mut properties = json!({ "order": place, "id": label_json(instance.labels().id(city)) });
        instance.labels().name(city).inspect(|&name| properties["name"] = name.into());
        let geometry = json!({ "type": "Point", "coordinates": map.position(city) });
        write!(out, ",\n{}", json!({ "type": "Feature", "properties": properties, "geometry": geometry }))?;
    }
    writeln!(out, "\n]}}")
}

/// Writes the tour as one route, with a named point for each visit.
pub(super) fn write_gpx(
    instance: &Instance,
    map: &Map,
    order: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<gpx version="1.1" creator="tspfarm" xmlns="http://www.topografix.com/GPX/1/1">"#)?;
    writeln!(out, "<rte>\n<name>{}</name>", xml_text(instance.name()))?;
    for city in visits(instance, order) {
        let ([east, north], labels) = (map.position(city), instance.labels());
        let name = labels.name(city).map_or_else(|| labels.id(city).to_string(), String::from);
        writeln!(out, r#"<rtept lat="{north}" lon="{east}"><name>{}</name></rtept>"#, xml_text(&name))?;
    }
    writeln!(out, "</rte>\n</gpx>")
}

/// Writes the tour as a line, and a numbered placemark for each stop with its times and the input's other cells.
pub(super) fn write_kml(
    instance: &Instance,
    map: &Map,
    order: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    let itinerary = Itinerary::new(instance, order);
    let (stops, [title, totals]) =
        (itinerary.stops(), [itinerary.title(), itinerary.totals()].map(|text| xml_text(&text)));
    let position = |city| map.position(city).map(|degrees| degrees.to_string()).join(",");
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>{title}</name>"#)?;
    writeln!(
        out,
        "<Placemark><name>{totals}</name><Style><LineStyle><color>ffeb6325</color><width>3</width></LineStyle></Style>"
    )?;
    writeln!(out, "<LineString><tessellate>1</tessellate><coordinates>")?;
    stops.iter().try_for_each(|stop| writeln!(out, "{}", position(stop.city)))?;
    writeln!(out, "</coordinates></LineString></Placemark>")?;
    for (stop, number) in stops.iter().filter_map(|stop| Some((stop, stop.number?))) {
        let lateness = (!stop.lateness.is_empty()).then_some(("LATE by", &*stop.lateness));
        // A description is HTML within XML, so its text is escaped for both.
        let lines: Vec<_> = stop
            .times()
            .chain(lateness)
            .chain(itinerary.details(stop.city))
            .map(|(word, text)| xml_text(&format!("{word}: {text}")))
            .collect();
        let (name, description) = (xml_text(&stop.name), xml_text(&lines.join("<br>")));
        write!(out, "<Placemark><name>{number}. {name}</name><description>{description}</description>")?;
        writeln!(out, "<Point><coordinates>{}</coordinates></Point></Placemark>", position(stop.city))?;
    }
    writeln!(out, "</Document></kml>")
}
