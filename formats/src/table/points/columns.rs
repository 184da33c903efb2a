//! Which columns hold the coordinates: by the user's settings, by the headings, or else by the first row.

use super::degrees::{self, Angle};
use crate::{
    Columns, ReadError, ReadOptions, Setting,
    error::{Fault, Quoted},
    table::{
        cell::{
            Cell, angles,
            labels::{are_generated, counts_up},
            pair::{is_shape, pair},
        },
        headings::{Headings, ID, LATITUDE, LONGITUDE, NAME, Role, X, Y, Z},
        records::Records,
    },
};

/// Which columns of a table hold the cities' coordinates, and in what form. Columns are numbered from 0.
pub(super) enum Coordinates {
    /// The columns of x, y and perhaps z.
    Plane(Vec<usize>),
    /// The columns of latitude and of longitude. With `as_plane`, they are taken as y and x in a plane.
    Angles { angles: [Angle; 2], as_plane: bool },
    /// One column whose cells hold both coordinates.
    Pairs(usize),
}

impl Coordinates {
    pub(super) fn columns(&self) -> Vec<usize> {
        match self {
            Self::Plane(columns) => columns.clone(),
            Self::Angles { angles, .. } => angles.iter().flat_map(Angle::columns).collect(),
            Self::Pairs(column) => vec![*column],
        }
    }

    /// What each coordinate is called, with the columns that it is read from.
    pub(super) fn roles(&self) -> Vec<(&'static str, Vec<usize>)> {
        match self {
            Self::Pairs(column) => vec![("coordinates", vec![*column])],
            Self::Plane(columns) => {
                ["x", "y", "z"].into_iter().zip(columns.iter().map(|&it| vec![it])).collect()
            }
            Self::Angles { angles, as_plane } => {
                let [latitude, longitude] = angles.each_ref().map(|angle| angle.columns().collect());
                if *as_plane {
                    vec![("x", longitude), ("y", latitude)]
                } else {
                    vec![("latitude", latitude), ("longitude", longitude)]
                }
            }
        }
    }
}

/// Finds the coordinates. Where no heading names them, a first column that only counts the rows becomes the `id`.
pub(super) fn find(
    records: &Records,
    id: &mut Option<usize>,
    options: &ReadOptions,
) -> Result<Coordinates, ReadError> {
    let Columns { x, y, z, latitude, longitude, .. } = &options.columns;
    let find = |role: &Role, given: &Option<String>| match records.given(role, given)? {
        Some(column) => Ok(Some(column)),
        None => records.only(role, &degrees::without_parts(records, records.headed(role))),
    };
    let need = |role: &Role, given| {
        find(role, given)?
            .ok_or_else(|| Fault::Missing("the other coordinate's column").or_give(role.setting.any()))
    };
    let on_earth = options.metric.map(|metric| metric.is_geographic());
    let is_named = |roles| records.headings.as_ref().is_some_and(|headings| headings.pair(roles).is_some());
    // A geometry in degrees says more than columns called x and y, which are mostly copies of it.
    let has_degrees = matches!(records.geometry(), Some((_, Some(true))));
    let (planar, angular) = match (x.is_some() || y.is_some(), latitude.is_some() || longitude.is_some()) {
        (false, false) => (is_named([&X, &Y]) && !has_degrees, is_named([&LATITUDE, &LONGITUDE])),
        given => given,
    };
    let angles = |columns, as_plane| {
        Ok(Coordinates::Angles { angles: degrees::find(records, columns, latitude.is_some())?, as_plane })
    };
    match (planar, angular, on_earth) {
        (true, true, None) => {
            let text = "the table has both x and y, and latitude and longitude";
            Err(ReadError::ambiguous(text, Setting::Metric, &["euclidean", "great-circle"]))
        }
        (true, true, Some(true)) | (false, true, _) => {
            angles([need(&LATITUDE, latitude)?, need(&LONGITUDE, longitude)?], on_earth == Some(false))
        }
        // On a map, x is longitude.
        (true, _, Some(true)) => angles([need(&Y, y)?, need(&X, x)?], false),
        (true, ..) => {
            Ok(Coordinates::Plane([need(&X, x)?, need(&Y, y)?].into_iter().chain(find(&Z, z)?).collect()))
        }
        (false, false, _) => unnamed(records, id, options),
    }
}

/// Finds coordinates that neither the user nor a heading has named.
fn unnamed(
    records: &Records,
    id: &mut Option<usize>,
    options: &ReadOptions,
) -> Result<Coordinates, ReadError> {
    let sample = || (0..records.width).map(|column| records.cell(0, column));
    let is_pair = |cell: Cell| {
        cell.as_text().is_some_and(|text| !cell.is_numeric() && pair(text).is_some() || is_shape(text))
    };
    let pairs: Vec<_> =
        sample().zip(0..).filter(|&(cell, _)| is_pair(cell)).map(|(_, column)| column).collect();
    let pairs = records.geometry().map_or(pairs, |(column, _)| vec![column]);
    let says_nothing = |headings: &Headings| {
        headings.len() == 0
            || are_generated(headings.iter().skip_while(|heading| ["", "index", "name"].contains(heading)))
    };
    match (&pairs[..], &records.headings) {
        (&[column], headings)
            if headings.is_some() || sample().filter(|cell| cell.is_numeric()).count() < 2 =>
        {
            Ok(Coordinates::Pairs(column))
        }
        (_, Some(headings)) if !says_nothing(headings) => {
            Err(records.blame_header(unknown_columns(&headings.shown())))
        }
        _ => by_content(records, id, options),
    }
}

/// The error for a table in which the columns of the coordinates cannot be told. `shown` is its header or first row.
fn unknown_columns(shown: &str) -> ReadError {
    let text = format!("it is not clear which of {} are the coordinates", Quoted::from(shown));
    let error = ReadError::ambiguous(text, Setting::XColumn, &[]).or_give(Setting::LatColumn.any());
    error.or_give(Setting::Format.to("edges"))
}

/// Finds the coordinates where no heading helps, by taking the two or three columns of numbers. If a column before them
/// only counts the rows, it becomes the `id`.
fn by_content(
    records: &Records,
    id: &mut Option<usize>,
    options: &ReadOptions,
) -> Result<Coordinates, ReadError> {
    let unknown = || unknown_columns(&records.shown(0)).at(records.place(0));
    let is_numeric = |column: usize| records.cell(0, column).is_numeric();
    let has_index =
        records.headings.as_ref().is_some_and(|headings| headings.len() > 0 && headings.get(0).is_empty());
    *id = id.or((has_index && is_numeric(0)).then_some(0));
    let name = records.given(&NAME, &options.columns.name)?.or(records.headed(&NAME).first().copied());
    let is_free = |column: &usize| {
        Some(*column) != *id && Some(*column) != name && !records.headed(&ID).contains(column)
    };
    let mut columns: Vec<_> =
        (0..records.row_len(0)).filter(|&column| is_numeric(column)).filter(is_free).collect();
    if columns.len() > 2
        && id.is_none()
        && let Some(mut integers) = records.column(columns[0]).map(Cell::integer).collect::<Option<Vec<_>>>()
    {
        let are_rising = integers.len() > 3 && integers.is_sorted_by(|a, b| a < b);
        integers.sort_unstable();
        if integers.len() > 1 && counts_up(integers.into_iter().map(Some)) {
            *id = Some(columns.remove(0));
        } else if are_rising {
            // Rising integers may be ids or coordinates.
            return Err(unknown());
        }
    }
    let letter = columns.first().and_then(|&column| {
        let cell = records.cell(0, column).as_text()?;
        angles::angle(cell, '.').or_else(|| angles::angle(cell, ','))?.1
    });
    let on_earth =
        options.metric.map_or(options.lon_first || letter.is_some(), |metric| metric.is_geographic());
    let lon_first = letter.map_or(options.lon_first, |letter| !matches!(letter, 'N' | 'S'));
    match columns[..] {
        [a, b] if on_earth => {
            let angles = degrees::find(records, if lon_first { [b, a] } else { [a, b] }, true)?;
            Ok(Coordinates::Angles { angles, as_plane: false })
        }
        [_, _] | [_, _, _] if !on_earth => Ok(Coordinates::Plane(columns)),
        _ => Err(unknown()),
    }
}
