//! Draws mean length against tries as an SVG chart, with both axes logarithmic.

use std::io::{self, Write};

/// The colours of the curves, in order.
const COLOURS: [&str; 6] = ["#6b7280", "#dc2626", "#2563eb", "#0891b2", "#16a34a", "#9333ea"];
/// The left edge of the plot, in the picture's 800 by 500 units.
const LEFT: f64 = 80.0;
/// The top edge of the plot, in SVG units from the top of the picture.
const TOP: f64 = 50.0;
/// The right edge of the plot, in SVG units from the left of the picture.
const RIGHT: f64 = 780.0;
/// The bottom edge of the plot, in SVG units from the top of the picture.
const BOTTOM: f64 = 440.0;

/// One line of the chart, with its name in the legend.
pub(super) struct Curve {
    pub(super) name: String,
    pub(super) points: Vec<Point>,
}

/// A point of a curve: the mean number of tries and the mean tour length of several runs.
pub(super) struct Point {
    pub(super) tries: i64,
    pub(super) length: i64,
}

pub(super) fn write(title: &str, curves: &[Curve], out: &mut dyn Write) -> io::Result<()> {
    let range = |pick: fn(&Point) -> i64| {
        let all = || curves.iter().flat_map(|curve| &curve.points).map(pick);
        (all().min().unwrap_or(1) as f64 / 1.05, all().max().unwrap_or(1) as f64 * 1.05)
    };
    let (tries, lengths) = (range(|point| point.tries), range(|point| point.length));
    let share = |value: i64, (low, high): (f64, f64)| (value as f64 / low).ln() / (high / low).ln();
    let (x, y) = (
        |value| LEFT + share(value, tries) * (RIGHT - LEFT),
        |value| BOTTOM - share(value, lengths) * (BOTTOM - TOP),
    );

    writeln!(
        out,
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 500" font-family="sans-serif" font-size="13">"##
    )?;
    writeln!(
        out,
        r##"<rect width="800" height="500" fill="#fff"/><text x="{LEFT}" y="28" font-size="16">{title}</text>"##
    )?;
    for tick in
        (0..10).map(|power| 10i64.pow(power)).filter(|&tick| (0.0..=1.0).contains(&share(tick, tries)))
    {
        writeln!(
            out,
            r##"<path d="M{0:.1} {TOP}V{BOTTOM}" stroke="#e5e7eb"/><text x="{0:.1}" y="458" text-anchor="middle">{tick}</text>"##,
            x(tick)
        )?;
    }
    let ticks =
        [10, 15, 20, 25, 30, 40, 50, 70].into_iter().flat_map(|digits| [digits * 10_000, digits * 100_000]);
    for tick in ticks.filter(|&tick| (0.0..=1.0).contains(&share(tick, lengths))) {
        writeln!(
            out,
            r##"<path d="M{LEFT} {0:.1}H{RIGHT}" stroke="#e5e7eb"/><text x="74" y="{0:.1}" dy="4" text-anchor="end">{tick}</text>"##,
            y(tick)
        )?;
    }
    writeln!(
        out,
        r#"<text x="430" y="484" text-anchor="middle">Tries</text><text transform="translate(16 280) rotate(-90)">Mean length</text>"#
    )?;
    for ((curve, colour), line) in curves.iter().zip(COLOURS).zip((75..).step_by(20)) {
        let points: Vec<_> = curve
            .points
            .iter()
            .map(|&Point { tries, length }| format!("{:.1},{:.1}", x(tries), y(length)))
            .collect();
        writeln!(
            out,
            r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"/>"#,
            points.join(" ")
        )?;
        writeln!(
            out,
            r#"<path d="M630 {line}h24" stroke="{colour}" stroke-width="3"/><text x="662" y="{line}" dy="4">{}</text>"#,
            curve.name
        )?;
    }
    writeln!(out, "</svg>")
}
