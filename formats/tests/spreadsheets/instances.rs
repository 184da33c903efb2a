//! Random instances of each kind, with the columns that hold them.

use fastrand::Rng;
use tspfarm_core::{Metric, Point};

use crate::sheet::{Column, Sheet, one_in, pick};

pub(crate) const NAMES: [&str; 12] = [
    "Mill",
    "Quay",
    "Old Abbey",
    "Forge",
    "Łąka",
    "Wharf",
    "St. Ives",
    "Toll",
    "Café",
    "Weir",
    "Kiln",
    "Long Barn",
];

/// What a file must be read as.
pub(crate) enum Known {
    Points(Metric, Vec<Point>),
    /// The cities' labels, unless the cities come in their order; and the costs, row by row.
    Costs(Option<Vec<String>>, Vec<Vec<f64>>),
}

fn cities(random: &mut Rng) -> usize {
    random.usize(6..=NAMES.len())
}

fn pick_pair(random: &mut Rng, choices: &[[&'static str; 2]]) -> [&'static str; 2] {
    choices[random.usize(..choices.len())]
}

/// Puts columns of ids and names before the coordinates, or not, and clutters the sheet.
fn with_labels(random: &mut Rng, coordinates: Vec<Column>, may_reorder: bool) -> Sheet {
    let (n, mut columns) = (coordinates[0].1.len(), Vec::new());
    if random.bool() {
        let first = [0, 1, 101][random.usize(..3)];
        columns.push(Column::new(pick(random, &["id", "No", "CUST NO.", "Stop number"]), first..first + n));
    }
    if random.bool() {
        columns.push(Column::new(pick(random, &["name", "City name", "Customer", "Ort"]), &NAMES[..n]));
    }
    columns.extend(coordinates);
    let mut sheet = Sheet { columns, has_header: true, counts: vec![n] };
    sheet.clutter(random, may_reorder);
    sheet
}

pub(crate) fn plane(random: &mut Rng) -> (Known, Sheet) {
    let (n, unit) = (cities(random), [1.0, 4.0][random.usize(..2)]);
    let mut coordinate = || f64::from(random.u32(..4000)) / unit;
    let points: Vec<Point> = (0..n).map(|_| [coordinate(), coordinate(), 0.0]).collect();
    let headings = [
        ["x", "y"],
        ["XCOORD.", "YCOORD."],
        ["X (m)", "Y (m)"],
        ["x coord", "y coord"],
        ["Easting", "Northing"],
    ];
    let headings = pick_pair(random, &headings);
    let mut columns =
        Vec::from([0, 1].map(|axis| Column::new(headings[axis], points.iter().map(|point| point[axis]))));
    let sheet = if one_in(random, 5) {
        let labels = [None, Some(Column::new("", 1..=n)), Some(Column::new("", &NAMES[..n]))];
        columns.splice(..0, labels[random.usize(..3)].clone());
        Sheet { columns, has_header: false, counts: vec![n, 2] }
    } else {
        with_labels(random, columns, true)
    };
    (Known::Points(Metric::Euclidean, points), sheet)
}

pub(crate) fn places(random: &mut Rng) -> (Known, Sheet) {
    let n = cities(random);
    // Each angle is a whole number of seconds, and of 400ths of a degree.
    let mut seconds = |most: i32| (0..n).map(|_| 9 * random.i32(-most * 400..most * 400)).collect::<Vec<_>>();
    let axes = [seconds(80), seconds(170)];
    let points: Vec<Point> = (0..n)
        .map(|city| [0, 1, 2].map(|axis| axes.get(axis).map_or(0.0, |all| f64::from(all[city]) / 3600.0)))
        .collect();
    let headings = [
        ["lat", "lon"],
        ["Latitude", "Longitude"],
        ["GPS lat", "GPS long"],
        ["Lat (deg)", "Lng (deg)"],
        ["latitud", "longitud"],
    ];
    let (headings, style) = (pick_pair(random, &headings), random.u8(..10));
    let letter = |axis: usize, seconds: i32| {
        [["N", "S"], ["E", if headings[1] == "longitud" { "O" } else { "W" }]][axis][usize::from(seconds < 0)]
    };
    let parts = |seconds: i32| [seconds.abs() / 3600, seconds.abs() / 60 % 60, seconds.abs() % 60];
    let columns = |axis: usize| {
        let (all, heading) = (axes[axis].iter().copied(), headings[axis]);
        let spread = |headings: [String; 4]| {
            let cell = |seconds, part: usize| {
                parts(seconds).get(part).map_or(letter(axis, seconds).into(), i32::to_string)
            };
            headings
                .into_iter()
                .zip(0..)
                .map(|(heading, part)| Column::new(heading, all.clone().map(|it| cell(it, part))))
                .collect()
        };
        let sexagesimal = |seconds| {
            let [d, m, s] = parts(seconds);
            format!("{d}°{m}′{s}″{}", letter(axis, seconds))
        };
        match style {
            0 => vec![Column::new(heading, all.map(sexagesimal))],
            1 => spread([heading, "min", "sec", ["NS", "EW"][axis]].map(String::from)),
            2 => spread(
                ["deg", "min", "sec", "dir"]
                    .map(|part| format!("{heading}_{part}").replace("GPS ", "").replace(" (deg)", "")),
            ),
            _ => vec![Column::new(heading, points.iter().map(|point| point[axis]))],
        }
    };
    let sheet = with_labels(random, [columns(0), columns(1)].concat(), style != 1);
    (Known::Points(Metric::GreatCircle, points), sheet)
}

fn costs(random: &mut Rng, n: usize, is_directed: bool) -> Vec<Vec<f64>> {
    let points: Vec<_> = (0..n).map(|_| (random.f64() * 900.0, random.f64() * 900.0)).collect();
    let unit = [1.0, 4.0][random.usize(..2)];
    let mut cost = |a: usize, b: usize| {
        let detour = if is_directed && a != b { random.f64() * 90.0 } else { 0.0 };
        ((points[a].0 - points[b].0).hypot(points[a].1 - points[b].1) + detour).ceil() / unit
    };
    (0..n).map(|a| (0..n).map(|b| cost(a, b)).collect()).collect()
}

fn labels(random: &mut Rng, n: usize) -> Vec<String> {
    let are_names = !one_in(random, 3);
    (0..n).map(|city| if are_names { NAMES[city].into() } else { (city + 1).to_string() }).collect()
}

pub(crate) fn matrix(random: &mut Rng) -> (Known, Sheet) {
    let (n, is_directed) = (cities(random), random.bool());
    let (costs, labels) = (costs(random, n, is_directed), labels(random, n));
    let mut columns: Vec<_> =
        (0..n).map(|b| Column::new(&labels[b], costs.iter().map(|row| row[b]))).collect();
    let has_header = !one_in(random, 5);
    if has_header {
        if one_in(random, 5) {
            random.shuffle(&mut columns);
        }
        columns.insert(0, Column::new(pick(random, &["", "km", "From / To"]), &labels));
        if one_in(random, 4) {
            columns.insert(0, Column::new("No", 101..101 + n));
        }
        if one_in(random, 6) {
            columns.push(Column::new("Total", costs.iter().map(|row| row.iter().sum::<f64>())));
        }
    } else if labels[0] == NAMES[0] {
        columns.insert(0, Column::new("", &labels));
    }
    if one_in(random, 4) {
        let remarks = Column::remarks(random, n);
        columns.push(if random.bool() { remarks } else { Column(String::new(), remarks.1) });
    }
    (Known::Costs(has_header.then_some(labels), costs), Sheet { columns, has_header, counts: vec![n] })
}

pub(crate) fn edges(random: &mut Rng) -> (Known, Sheet) {
    let (n, is_directed) = (cities(random), random.bool());
    let (mut costs, labels) = (costs(random, n, is_directed), labels(random, n));
    let (has_header, is_sparse) = (!one_in(random, 6), random.bool());
    let has_reverse = has_header && is_directed && one_in(random, 3);
    let mut pairs = Vec::new();
    for (a, b) in (0..n).flat_map(|a| (a + 1..n).map(move |b| (a, b))) {
        if is_sparse && b - a > 2 && random.bool() {
            (costs[a][b], costs[b][a]) = (f64::INFINITY, f64::INFINITY);
        } else {
            pairs.extend([(a, b)].into_iter().chain((is_directed && !has_reverse).then_some((b, a))));
        }
    }
    if random.bool() {
        pairs.sort_unstable()
    } else {
        random.shuffle(&mut pairs)
    }
    let ends = pick_pair(
        random,
        &[["from", "to"], ["source", "target"], ["From city", "To city"], ["Origin", "Destination"]],
    );
    let cost = if has_reverse {
        "cost".into()
    } else {
        pick(random, &["km", "cost", "Distance (km)", "Travel time"])
    };
    let mut columns = vec![
        Column::new(ends[0], pairs.iter().map(|&(a, _)| &labels[a])),
        Column::new(ends[1], pairs.iter().map(|&(_, b)| &labels[b])),
        Column::new(cost, pairs.iter().map(|&(a, b)| costs[a][b])),
    ];
    columns.extend(has_reverse.then(|| Column::new("reverse_cost", pairs.iter().map(|&(a, b)| costs[b][a]))));
    if has_header && one_in(random, 4) {
        columns.insert(0, Column::new("id", 1..=pairs.len()));
    }
    let mut sheet = Sheet { columns, has_header, counts: vec![n, pairs.len()] };
    if has_header {
        sheet.clutter(random, true);
    }
    (Known::Costs(Some(labels), costs), sheet)
}
