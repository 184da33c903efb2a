//! Latitude and longitude, each in one column or spread over columns of degrees, minutes, seconds and a letter.

use tspfarm_core::Point;

use crate::{
    ReadError, Setting,
    error::Fault,
    loaded::Warning,
    table::{
        cell::{Cell, angles},
        records::Records,
    },
};

/// The words with which a heading may begin or end to name its axis: first for latitude, then for longitude. Longer
/// spellings come first.
const AXES: [&[&str]; 2] =
    [&["latitude", "latitud", "lat", "breite"], &["longitude", "longitud", "long", "lon", "lng", "länge"]];
/// What remains of a heading without its axis, such as the `min` of `lat_min`: first for a column of minutes, then for
/// one of seconds.
const PARTS: [&[&str]; 2] = [
    &["m", "min", "mins", "minute", "minutes", "minuten", "minutos"],
    &["s", "sec", "secs", "second", "seconds", "sek", "sekunden", "seg", "segundos"],
];
/// What remains of a hemisphere column's heading without its axis, such as the `dir` of `lat_dir`. The first two are
/// also whole headings, for latitude and for longitude.
const SIDES: [&str; 8] = ["ns", "ew", "h", "hem", "hemisphere", "dir", "direction", "ref"];
/// The hemisphere letters that a latitude may have, and those that a longitude may have.
const LETTERS: [&[char]; 2] = [&['N', 'S'], &['E', 'W', 'O', 'L']];

/// The columns that together hold one angle.
pub(super) struct Angle {
    /// The column of the degrees, followed by those of the minutes and the seconds if they have their own.
    pub(super) parts: Vec<usize>,
    /// The column of the hemisphere's letter, if that has its own.
    hemisphere: Option<usize>,
}

impl Angle {
    pub(super) fn columns(&self) -> impl Iterator<Item = usize> {
        self.parts.iter().copied().chain(self.hemisphere)
    }
}

/// Splits a heading such as `LatM` or `lon_sec` into the axis that it names, if any, and its other letters. Axis 0 is
/// latitude, and 1 is longitude.
fn split_heading(records: &Records, column: usize) -> (Option<usize>, String) {
    let letters = records.heading(column).replace(|c: char| !c.is_alphabetic(), "").to_lowercase();
    let rest = |axis: usize| {
        AXES[axis].iter().find_map(|word| letters.strip_prefix(word).or(letters.strip_suffix(word)))
    };
    (0..2).find_map(|axis| Some((Some(axis), rest(axis)?.to_string()))).unwrap_or((None, letters.clone()))
}

/// Narrows the candidate `columns` for a latitude or a longitude, by dropping those that are headed as its minutes,
/// seconds or hemisphere. If that would drop all, it keeps all.
pub(super) fn without_parts(records: &Records, mut columns: Vec<usize>) -> Vec<usize> {
    let is_part = |column: usize| match split_heading(records, column) {
        (Some(_), rest) => PARTS.iter().chain([&&SIDES[..]]).any(|words| words.contains(&&*rest)),
        (None, _) => false,
    };
    if !columns.iter().all(|&column| is_part(column)) {
        columns.retain(|&column| !is_part(column));
    }
    columns
}

/// Finds the columns of minutes, seconds and hemispheres that go with the columns of `degrees` of latitude and
/// longitude. `are_given` says that the user named the latter.
pub(super) fn find(records: &Records, degrees: [usize; 2], are_given: bool) -> Result<[Angle; 2], ReadError> {
    let all = |column: usize, test: &dyn Fn(f64) -> bool| {
        records.column(column).all(|cell| cell.amount().is_some_and(test))
    };
    let is_whole = |column: usize| {
        records.column(column).all(|cell| part(cell, '.').is_some_and(|value| value.fract() == 0.0))
    };
    let could_follow = |before: usize, column: usize| {
        column < records.width
            && !degrees.contains(&column)
            && is_whole(before)
            && all(column, &|value| (0.0..60.0).contains(&value))
    };
    let mut parts = degrees.map(|column| vec![column]);
    for words in PARTS {
        let last = [0, 1].map(|axis| parts[axis][parts[axis].len() - 1]);
        let is_called = |column: usize, axis: Option<usize>| {
            let (named, rest) = split_heading(records, column);
            named == axis && words.contains(&&*rest) && !degrees.contains(&column)
        };
        let named = |axis: usize| (0..records.width.min(1000)).find(|&column| is_called(column, Some(axis)));
        // Under a merged heading, the next column has no heading of its own, or only "min".
        let is_merged = |column: usize| {
            split_heading(records, column) == (None, String::new()) || is_called(column, None)
        };
        let are_next = last.iter().all(|&column| could_follow(column, column + 1));
        let next = match (named(0), named(1)) {
            (Some(a), Some(b)) if last.iter().all(|&column| is_whole(column)) => [a, b],
            _ if are_next && last.iter().all(|&column| is_merged(column + 1)) => {
                last.map(|column| column + 1)
            }
            _ if are_next && !are_given => {
                let [a, b] = last.map(|column| records.column_name(column + 1));
                let text = format!("the degrees are whole, so {a} and {b} may be their minutes or seconds");
                let error = ReadError::ambiguous(text, Setting::LatColumn, &[]);
                return Err(records.blame_header(error.with_hint("if so, head them min or sec".into())));
            }
            _ => break,
        };
        parts.iter_mut().zip(next).for_each(|(parts, column)| parts.push(column));
    }
    let mut hemispheres = [0, 1].map(|axis| hemisphere(records, axis, &parts[axis]));
    // Letters beside only one of the angles may be the side of a street, unless their heading says otherwise.
    if hemispheres.contains(&None) {
        let is_headed = |&column: &usize| {
            let (axis, rest) = split_heading(records, column);
            axis.is_some() || SIDES[..2].contains(&&*rest) || rest.starts_with("hem")
        };
        hemispheres = hemispheres.map(|column| column.filter(is_headed));
    }
    let [latitude, longitude] = parts;
    Ok([
        Angle { parts: latitude, hemisphere: hemispheres[0] },
        Angle { parts: longitude, hemisphere: hemispheres[1] },
    ])
}

/// Reads a cell that holds only an angle's degrees, minutes or seconds, perhaps with their symbol: `51°`, `13'`.
fn part(cell: Cell, mark: char) -> Option<f64> {
    let bare = |text| Cell::Text(str::trim_end_matches(text, ['°', 'º', '\'', '′', '’', '"', '″', '”']));
    cell.as_text().map_or(cell, bare).number(mark)
}

/// The letter in a cell that says only `N`, `s` or `West`.
fn letter(cell: Cell) -> Option<char> {
    let text = cell.as_text()?;
    let is_word = ["north", "south", "east", "west"].iter().any(|word| word.eq_ignore_ascii_case(text));
    text.chars().next().filter(|_| text.len() == 1 || is_word).map(|letter| letter.to_ascii_uppercase())
}

/// Finds the column of an angle's hemisphere. It holds only the letters of this `axis`, and stands beside the angle's
/// `parts` or has a fitting heading.
fn hemisphere(records: &Records, axis: usize, parts: &[usize]) -> Option<usize> {
    let is_headed = |&column: &usize| {
        let (named, rest) = split_heading(records, column);
        named == Some(axis) || rest == SIDES[axis] || rest.starts_with("hem")
    };
    let beside = [parts.last().map(|last| last + 1), parts[0].checked_sub(1)].into_iter().flatten();
    let mut candidates = beside.chain((0..records.width.min(1000)).filter(is_headed));
    candidates.find(|&column| {
        records.column(column).all(|cell| letter(cell).is_some_and(|it| LETTERS[axis].contains(&it)))
    })
}

/// Reads each row's latitude and longitude, in this order.
pub(super) fn read(records: &mut Records, angles: &[Angle; 2], mark: char) -> Result<Vec<Point>, ReadError> {
    let (mut points, mut letters) = (Vec::with_capacity(records.len()), Letters::default());
    for row in 0..records.len() {
        let read = |axis: usize| {
            read_angle(records, row, &angles[axis], mark)
                .filter(|(_, letter)| letter.is_none_or(|letter| LETTERS[axis].contains(&letter)))
                .ok_or_else(|| {
                    let cells: Vec<_> =
                        angles[axis].parts.iter().map(|&column| records.cell(row, column).shown()).collect();
                    Fault::expected(["a latitude", "a longitude"][axis], cells.join(" ").trim())
                        .at(records.place(row))
                })
        };
        let ((latitude, _), (longitude, letter)) = (read(0)?, read(1)?);
        letters.note(row, letter);
        points.push([latitude, longitude, 0.0]);
    }
    letters.settle(records, angles[1].parts[0], &mut points);
    Ok(points)
}

/// Reads one angle of a row, and gives its degrees, which are negative for `S` and `W`, and its hemisphere's letter.
fn read_angle(records: &Records, row: usize, angle: &Angle, mark: char) -> Option<(f64, Option<char>)> {
    let cell = |column: usize| records.cell(row, column);
    let (degrees, own) = match angle.parts[..] {
        [column] => match cell(column).number(mark) {
            Some(degrees) => (degrees, None),
            None => angles::angle(cell(column).as_text()?, mark)?,
        },
        _ => {
            let parts: Vec<f64> =
                angle.parts.iter().map(|&column| part(cell(column), mark)).collect::<Option<_>>()?;
            (angles::from_parts(&parts)?, None)
        }
    };
    let letter = angle.hemisphere.map_or(own, |column| letter(cell(column)));
    Some((if matches!(letter, Some('S' | 'W')) { -degrees.abs() } else { degrees }, letter))
}

/// The hemisphere letters of a table's longitudes. They are collected to decide whether `O` means west, as in French,
/// or east, as in German.
#[derive(Default)]
pub(super) struct Letters {
    rows_with_o: Vec<usize>,
    has_east: bool,
    has_west: bool,
}

impl Letters {
    /// Records the letter of one row's longitude.
    pub(super) fn note(&mut self, row: usize, letter: Option<char>) {
        self.rows_with_o.extend((letter == Some('O')).then_some(row));
        self.has_east |= matches!(letter, Some('E' | 'L'));
        self.has_west |= letter == Some('W');
    }

    /// Makes the longitudes with an `O` negative, if it means west. The other letters decide, or else the language of
    /// the headings. `column` is that of the longitudes.
    pub(super) fn settle(self, records: &mut Records, column: usize, points: &mut [Point]) {
        /// Words in headings which show a language in which `O` means west.
        const ROMANCE: [&str; 10] = [
            "longitud",
            "longitudine",
            "nom",
            "nome",
            "nombre",
            "ville",
            "cidade",
            "ciudad",
            "lieu",
            "lugar",
        ];
        /// Words in headings which show a language in which `O` means east.
        const GERMANIC: [&str; 8] =
            ["länge", "laenge", "längengrad", "lengte", "ort", "stadt", "naam", "plaats"];
        if self.rows_with_o.is_empty() {
            return;
        }
        let speaks = |words: &[&str]| {
            records
                .headings
                .as_ref()
                .is_some_and(|headings| (0..headings.len()).any(|it| headings.has_word(it, words)))
        };
        let is_west = match (self.has_east, self.has_west, speaks(&ROMANCE), speaks(&GERMANIC)) {
            (true, false, ..) | (false, false, true, false) => true,
            (false, true, ..) | (false, false, false, true) => false,
            _ => {
                let text = format!(
                    "O in {} is taken for west; if it means east, write E",
                    records.column_name(column)
                );
                records.warnings.push(Warning::new(text));
                true
            }
        };
        self.rows_with_o.iter().filter(|_| is_west).for_each(|&row| points[row][1] = -points[row][1].abs());
    }
}

/// Refuses a latitude or a longitude that is out of range.
pub(crate) fn check_angles(&[latitude, longitude, _]: &Point) -> Result<(), Fault> {
    match (latitude.abs() > 90.0, longitude.abs() > 360.0) {
        (true, _) => Err(Fault::Latitude(latitude)),
        (_, true) => Err(Fault::Longitude(longitude)),
        _ => Ok(()),
    }
}

/// Whether points are probably degrees, given the axis that would be latitude: they are in range, have many
/// decimals, and lie far from the origin or all over the world.
pub(super) fn look_like_degrees(points: &[Point], latitude: usize) -> bool {
    let range = |axis: usize| {
        points
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), point| (low.min(point[axis]), high.max(point[axis])))
    };
    let ((south, north), (west, east)) = (range(latitude), range(1 - latitude));
    if south < -90.0 || north > 90.0 || west < -180.0 || east > 180.0 || points.len() < 2 {
        return false;
    }
    let is_fine = |value: &&f64| (*value * 10.0 - (*value * 10.0).round()).abs() > 1e-6;
    let fine = points.iter().flat_map(|point| &point[..2]).filter(is_fine).count();
    let is_far = |low: f64, high: f64| low.max(-high) > (0.8 * (high - low)).max(5.0);
    let is_worldwide = west < -60.0 && east > 95.0 && south > -60.0;
    fine > points.len() && (is_far(south, north) || is_far(west, east) || is_worldwide)
}
