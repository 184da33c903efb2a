//! A tour as an SVG picture, with its direction and, if they are few, its stops' numbers and names.

use std::io::{self, Write};

use tspfarm_core::Instance;

use super::{
    itinerary::{Itinerary, Stop},
    layout::{self, Frame, Spot},
    map::Map,
    xml_text,
};

/// The length of the drawing's longer side, in SVG units.
const SIDE: f64 = 1000.0;
/// The least width of a picture, which its caption needs.
const LEAST_WIDTH: f64 = 720.0;
/// Cities are drawn as dots, and long legs get arrows, only if there are at most this many cities.
const DOTS: usize = 3000;
/// Stops are numbered only if there are at most this many.
const NUMBERS: usize = 150;
/// Stops are named only if there are at most this many.
const NAMES: usize = 60;
/// A longer name is cut to this many characters.
const NAME_CHARACTERS: usize = 26;
/// The size of the letters of names.
const FONT_SIZE: f64 = 15.0;
/// XML parsers refuse very long attributes, so the line is drawn in parts of this many cities.
const PART: usize = 20_000;
/// The kilometres in a degree of latitude.
const KM_PER_DEGREE: f64 = 111.195;

/// The colours of the line and the stops, of the first stop, and of the stops at which the route is late.
const BLUE: &str = "#2563eb";
const DARK: &str = "#111827";
const RED: &str = "#dc2626";

/// What a picture is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// A file of its own, with names and a caption.
    Alone,
    /// The map of a page that lists the stops. Its numbers are large enough for a phone.
    InPage,
}

/// The tour in the picture's own units.
struct Drawing {
    /// The stops in their order, with the first again at the end of a closed tour.
    line: Vec<Spot>,
    /// The area in which anything may be drawn, without the caption.
    bounds: Frame,
    /// The radius of the stops' discs, or of their dots if they have no numbers.
    radius: f64,
}

/// Draws the tour. `page` holds the cities' [`page_coordinates`](super::page_coordinates).
pub(super) fn write(
    instance: &Instance,
    page: &[Spot],
    order: &[u32],
    purpose: Use,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (n, itinerary) = (order.len(), Itinerary::new(instance, order));
    let stops = if n <= NUMBERS { itinerary.stops() } else { Vec::new() };
    let route: Vec<u32> = if n <= NUMBERS {
        stops.iter().map(|stop| stop.city).collect()
    } else {
        [order, &order[..usize::from(!instance.rules().open)]].concat()
    };
    let line: Vec<Spot> =
        route.iter().map(|&city| page[city as usize].map(|coordinate| coordinate * SIDE)).collect();
    let [width, height] = [0, 1].map(|axis| line.iter().map(|spot| spot[axis]).fold(0.0, f64::max));
    let stroke = (8.0 / (n as f64).powf(0.25)).min(2.5) * if purpose == Use::InPage { 1.6 } else { 1.0 };
    let radius = match purpose {
        _ if n > NUMBERS => 1.5 * stroke,
        Use::Alone => 11.5,
        Use::InPage => (135.0 / (n as f64).sqrt()).clamp(12.0, 26.0),
    };
    let margin = if n <= NUMBERS { 70.0 } else { 24.0 };
    // Names need room at the sides.
    let side_margin = if purpose == Use::Alone && n <= NAMES { 2.0 * margin } else { margin };
    let least_width = if purpose == Use::Alone { LEAST_WIDTH } else { SIDE };
    let bounds = Frame {
        centre: [width / 2.0, height / 2.0],
        reach: [(width / 2.0 + side_margin).max(least_width / 2.0), height / 2.0 + margin],
    };
    let (drawing, left) = (Drawing { line, bounds, radius }, width / 2.0 - bounds.reach[0]);
    let (full_width, full_height) =
        (2.0 * bounds.reach[0], height + 2.0 * margin + if purpose == Use::Alone { 52.0 } else { 30.0 });
    let [title, totals] = [itinerary.title(), itinerary.totals()].map(|text| xml_text(&text));
    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="{left:.0} -{margin} {full_width:.0} {full_height:.0}" font-family="sans-serif" font-size="{FONT_SIZE}" text-anchor="middle">
<title>{title}, {totals}</title>
<rect x="{left:.0}" y="-{margin}" width="{full_width:.0}" height="{full_height:.0}" fill="#fff"/>"##
    )?;
    drawing.write_line(stroke, n <= DOTS, out)?;
    if n <= NUMBERS {
        drawing.write_stops(&stops[..n], purpose == Use::Alone && n <= NAMES, out)?;
    } else {
        drawing.write_dots(if n <= DOTS { n } else { 0 }, out)?;
    }
    let (bottom, size) = (height + margin, if purpose == Use::Alone { 13.0 } else { 26.0 });
    write_scale(instance, [left + 20.0, bottom + size], height, size, out)?;
    if purpose == Use::Alone {
        let middle = width / 2.0;
        writeln!(
            out,
            r##"<text x="{middle:.0}" y="{:.0}" font-size="17" fill="{DARK}">{title}</text>"##,
            bottom + 16.0
        )?;
        writeln!(out, r##"<text x="{middle:.0}" y="{:.0}" fill="#4b5563">{totals}</text>"##, bottom + 38.0)?;
    }
    writeln!(out, "</svg>")
}

impl Drawing {
    /// Writes the tour's line, and if it `has_arrows`, one on each leg that is long enough.
    fn write_line(&self, stroke: f64, has_arrows: bool, out: &mut dyn Write) -> io::Result<()> {
        writeln!(
            out,
            r#"<g fill="none" stroke="{BLUE}" stroke-width="{stroke:.2}" stroke-linejoin="round" stroke-linecap="round">"#
        )?;
        for first in (0..self.line.len()).step_by(PART) {
            write!(out, r#"<polyline points=""#)?;
            self.line[first..].iter().take(PART + 1).try_for_each(|[x, y]| write!(out, "{x:.2},{y:.2} "))?;
            writeln!(out, r#""/>"#)?;
        }
        writeln!(out, r#"</g><g fill="{BLUE}">"#)?;
        let size = 2.0 + 2.2 * stroke;
        for leg in self.line.windows(2).filter(|_| has_arrows) {
            let (a, b, length) = (leg[0], leg[1], layout::distance(leg[0], leg[1]));
            if length > 2.0 * self.radius + 3.0 * size {
                let ([x, y], [dx, dy]) = (
                    [0, 1].map(|axis| a[axis].midpoint(b[axis])),
                    [0, 1].map(|axis| (b[axis] - a[axis]) / length * size),
                );
                let corners = [[dx, dy], [-dx - 0.8 * dy, -dy + 0.8 * dx], [-dx + 0.8 * dy, -dy - 0.8 * dx]];
                let corners = corners.map(|[right, down]| format!("{:.1},{:.1}", x + right, y + down));
                writeln!(out, r#"<polygon points="{}"/>"#, corners.join(" "))?;
            }
        }
        writeln!(out, "</g>")
    }

    /// Writes a dot for the first `count` cities, and marks the first one.
    fn write_dots(&self, count: usize, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, r#"<g fill="{DARK}">"#)?;
        for [x, y] in &self.line[..count] {
            writeln!(out, r#"<circle cx="{x:.2}" cy="{y:.2}" r="{:.2}"/>"#, self.radius)?;
        }
        let [x, y] = self.line[0];
        writeln!(out, r#"</g><circle cx="{x:.2}" cy="{y:.2}" r="6" fill="{RED}"/>"#)
    }

    /// Writes a numbered disc for each stop, with a thin line to the stop if it had to move, and the names that fit.
    fn write_stops(&self, stops: &[Stop], has_names: bool, out: &mut dyn Write) -> io::Result<()> {
        let (spots, radius) = (&self.line[..stops.len()], self.radius);
        let discs = layout::discs(spots, radius, self.bounds);
        for (&[x, y], &[to_x, to_y]) in spots.iter().zip(&discs).filter(|(spot, disc)| spot != disc) {
            writeln!(
                out,
                r##"<path d="M{x:.1},{y:.1}L{to_x:.1},{to_y:.1}" stroke="#6b7280" stroke-width="{:.1}"/>"##,
                radius / 10.0
            )?;
            writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{:.1}" fill="{DARK}"/>"#, radius / 4.0)?;
        }
        for ((stop, [x, y]), number) in stops.iter().zip(&discs).zip(1..) {
            let colour = if !stop.lateness.is_empty() {
                RED
            } else if number == 1 {
                DARK
            } else {
                BLUE
            };
            let size = radius * if number < 100 { 1.1 } else { 0.85 };
            writeln!(
                out,
                r##"<g><title>{}</title><circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="{colour}" stroke="#fff"/><text x="{x:.1}" y="{:.1}" font-size="{size:.1}" font-weight="bold" fill="#fff">{number}</text></g>"##,
                xml_text(&stop.name),
                y + 0.36 * size
            )?;
        }
        let names: Vec<String> =
            stops.iter().filter(|_| has_names).map(|stop| shortened(&stop.name)).collect();
        let reaches: Vec<_> = names.iter().map(|name| [text_width(name) / 2.0, 0.6 * FONT_SIZE]).collect();
        writeln!(
            out,
            r##"<g fill="{DARK}" stroke="#fff" stroke-width="3" stroke-linejoin="round" paint-order="stroke">"##
        )?;
        for (name, centre) in
            names.iter().zip(layout::names(&discs, radius, &reaches, &self.line, self.bounds))
        {
            let Some([x, y]) = centre else { continue };
            writeln!(out, r#"<text x="{x:.1}" y="{:.1}">{}</text>"#, y + 0.35 * FONT_SIZE, xml_text(name))?;
        }
        writeln!(out, "</g>")
    }
}

fn shortened(name: &str) -> String {
    match name.chars().nth(NAME_CHARACTERS) {
        Some(_) => name.chars().take(NAME_CHARACTERS - 1).chain(['…']).collect(),
        None => name.into(),
    }
}

/// About how wide a name is, in a font with broad letters.
fn text_width(text: &str) -> f64 {
    let width = |c: char| match c {
        'i' | 'j' | 'l' | 't' | 'f' | 'r' | 'I' | ' ' | '.' | ',' | '\'' | '-' => 0.35,
        'm' | 'w' | 'M' | 'W' | '\u{1100}'.. => 1.0,
        _ if c.is_uppercase() => 0.72,
        _ => 0.62,
    };
    FONT_SIZE * text.chars().map(width).sum::<f64>()
}

/// Writes a bar of a round number of kilometres, if the stops are on a part of the Earth that is small enough for one
/// scale. `height` is that of the drawing, and `size` that of the bar's letters.
fn write_scale(
    instance: &Instance,
    [x, y]: Spot,
    height: f64,
    size: f64,
    out: &mut dyn Write,
) -> io::Result<()> {
    /// The most degrees of latitude that one scale is good for.
    const MOST_DEGREES: f64 = 10.0;
    let Some(map) = instance.is_on_earth().then(|| Map::of(instance)).flatten() else { return Ok(()) };
    let norths = || map.points.iter().map(|point| point[1]);
    let degrees = norths().fold(f64::MIN, f64::max) - norths().fold(f64::MAX, f64::min);
    let km_per_unit = degrees * KM_PER_DEGREE / height;
    let lengths =
        [0.01, 0.1, 1.0, 10.0, 100.0].into_iter().flat_map(|power| [power, 2.0 * power, 5.0 * power]);
    let Some(km) = lengths.rev().find(|km| degrees < MOST_DEGREES && km / km_per_unit <= 0.13 * SIDE) else {
        return Ok(());
    };
    let length = km / km_per_unit;
    writeln!(
        out,
        r##"<path d="M{x:.0},{y:.0}h{length:.1}" stroke="#4b5563" stroke-width="{:.0}"/>"##,
        size / 6.0
    )?;
    writeln!(
        out,
        r##"<text x="{x:.0}" y="{:.0}" font-size="{size}" text-anchor="start" fill="#4b5563">{km} km</text>"##,
        y - size / 2.0
    )
}
