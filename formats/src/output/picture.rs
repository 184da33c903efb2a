//! A tour as an SVG picture.

use std::io::{self, Write};

use tspfarm_core::Instance;

use super::xml_text;

/// The length of the drawing's longer side, in SVG units.
const SIDE: f64 = 1000.0;
/// Cities are drawn as dots only if there are at most this many.
const DOTS: usize = 3000;
/// Cities are labelled only if there are at most this many.
const LABELS: usize = 60;
/// XML parsers refuse very long attributes, so the line is drawn in parts of this many cities.
const PART: usize = 20_000;

/// Draws the tour. `page` holds the cities' [`page_coordinates`](super::page_coordinates).
pub(super) fn write(
    instance: &Instance,
    page: &[[f64; 2]],
    order: &[u32],
    out: &mut dyn Write,
) -> io::Result<()> {
    let (n, at) = (order.len(), |city: u32| page[city as usize].map(|coordinate| coordinate * SIDE));
    let [width, height] = [0, 1].map(|axis| order.iter().map(|&city| at(city)[axis]).fold(0.0, f64::max));
    let (margin, stroke) = (if n <= LABELS { 70.0 } else { 24.0 }, (8.0 / (n as f64).powf(0.25)).min(2.5));
    let (full_width, full_height) = ((width + 2.0 * margin).max(480.0), height + 2.0 * margin + 28.0);
    let left = (width - full_width) / 2.0;
    let caption = xml_text(&format!("{}: {n} cities, length {}", instance.name(), instance.length_of(order)));
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.0} -{margin} {full_width:.0} {full_height:.0}" font-family="sans-serif" font-size="15" text-anchor="middle">
<title>{caption}</title>
<rect x="{left:.0}" y="-{margin}" width="100%" height="100%" fill="#fff"/>
<g fill="none" stroke="#2563eb" stroke-width="{stroke:.2}" stroke-linejoin="round" stroke-linecap="round">"##
    )?;
    let visits = [order, &order[..usize::from(!instance.rules().open)]].concat();
    for first in (0..visits.len()).step_by(PART) {
        write!(out, r#"<polyline points=""#)?;
        visits[first..]
            .iter()
            .take(PART + 1)
            .map(|&city| at(city))
            .try_for_each(|[x, y]| write!(out, "{x:.2},{y:.2} "))?;
        writeln!(out, r#""/>"#)?;
    }
    writeln!(out, r##"</g><g fill="#111827">"##)?;
    for &city in order.iter().filter(|_| n <= DOTS) {
        let ([x, y], labels) = (at(city), instance.labels());
        writeln!(out, r#"<circle cx="{x:.2}" cy="{y:.2}" r="{:.2}"/>"#, 1.5 * stroke)?;
        if n <= LABELS {
            let label = labels.name(city).map_or_else(|| labels.id(city).to_string(), String::from);
            writeln!(out, r#"<text x="{x:.2}" y="{:.2}">{}</text>"#, y - 10.0, xml_text(&label))?;
        }
    }
    let [x, y] = at(order[0]);
    writeln!(out, r##"</g><circle cx="{x:.2}" cy="{y:.2}" r="6" fill="#dc2626"/>"##)?;
    writeln!(
        out,
        r##"<text x="{:.0}" y="{:.0}" fill="#4b5563">{caption}</text></svg>"##,
        width / 2.0,
        height + margin + 10.0
    )
}
