//! Whether a table holds points, a matrix or edges.
//!
//! The user's settings decide first, then the table's header, and last what its numbers look like.

use tspfarm_core::Costs;

use super::{
    cell::kinds::is_any,
    edges::{self, List, Verdict},
    frame::Column,
    grid::Table,
    header,
    headings::{COST, Headings},
    matrix::{self, Layout},
    points,
    records::Records,
    surroundings,
};
use crate::{
    ErrorKind, Format, Loaded, ReadError, ReadOptions, Setting, error::Fault, loaded::Warning, route,
};

impl Table {
    /// Reads the instance that the table holds.
    pub(crate) fn read(mut self, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
        if self.len() == 0 {
            return Err(Fault::Empty.into());
        }
        let notes = surroundings::remove_notes(&mut self);
        let read = read_table(&self, name, options);
        let Some(header) = header_of_stops(&self, options) else { return Ok(read?.warn(notes)) };
        let stops = || Records::of_table(&self, Some(header), header + 1, options);
        let has_row_each = |loaded: &Loaded| matches!(loaded.instance.costs(), Costs::Matrix(matrix) if matrix.cities() == self.len() - header - 1);
        let (is_of_edges, route) = (header::of_edges(&self).is_some(), &options.route);
        let read = match read {
            Ok(loaded) if has_row_each(&loaded) && !is_of_edges => {
                points::with_rules(loaded, &stops()?, options)
            }
            Err(_) if route.distances.is_some() || route.travel_times.is_some() => {
                points::read(stops()?, name, options)
            }
            read => read.map_err(|error| unplaced(error, &self, header)),
        };
        Ok(read?.warn(notes))
    }
}

/// Finds the header of a table of stops that has their hours or order, and names no coordinates. Only shorter rows may
/// stand above it.
fn header_of_stops(table: &Table, options: &ReadOptions) -> Option<usize> {
    /// How many rows may be titles, and how many cells at each end of the header are looked at.
    const FEW: usize = 10;
    let may_be = matches!(options.implied_format(), None | Some(Format::Points));
    let is_telling =
        |heading: &str| points::is_sure_heading(heading) || is_any(heading, &["type", "shipment"]);
    let is_header = |&header: &usize| {
        let row = table.row(header);
        table.rows(0..header).all(|title| title.len() < row.len())
            && row.len() > 1
            && row.cells().take(FEW).chain(row.cells().rev().take(FEW)).any(is_telling)
    };
    (0..table.len().min(FEW)).find(is_header).filter(|_| may_be && header::of_points(table).is_none())
}

/// Replaces the error for a table of stops in which no coordinates were found by one that offers a matrix too.
fn unplaced(error: ReadError, table: &Table, header: usize) -> ReadError {
    let is_about_coordinates = error.remedies().iter().any(|remedy| remedy.setting == Setting::LatColumn)
        && error.kind() == ErrorKind::Ambiguous;
    if !is_about_coordinates && table.top_rows().any(|row| row.plain_numbers() > 1) {
        return error;
    }
    let text = "no columns of these stops are known to be coordinates";
    let settings = [Setting::LatColumn, Setting::XColumn, Setting::TravelTimes, Setting::Distances];
    settings
        .into_iter()
        .map(Setting::any)
        .fold(Fault::Ambiguous(text.into()).at(table.row(header).place), ReadError::or_give)
}

/// Decides whether a table holds points, a matrix or edges, and reads it as that.
fn read_table(table: &Table, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let points = || points::read(points::records(table, options)?, name, options);
    let list = || edges::list(table, options);
    let format = options.implied_format();
    match format {
        None | Some(Format::Matrix) => {}
        Some(Format::Edges) => return list()?.read(name, options),
        Some(_) => return points(),
    }
    let mut layout = Layout::find(table, options);
    let cropped = matrix::crop(table, layout.as_ref().ok().and_then(Option::as_ref), options)?;
    if let Some(cropped) = &cropped {
        layout = Layout::find(cropped, options);
    }
    if format.is_some() {
        return matrix::read(layout?.ok_or_else(|| matrix::misshapen(table))?, name, options);
    }
    let found = layout.as_ref().ok().and_then(Option::as_ref);
    if header::of_edges(table).is_some_and(|row| !found.is_some_and(|it| outranks_header(it, table, row, 3)))
    {
        return list()?.read(name, options);
    } else if header::of_points(table)
        .is_some_and(|row| !found.is_some_and(|it| outranks_header(it, table, row, 5)))
    {
        let records = points::records(table, options)?;
        refuse_weighted_pairs(&records, options)?;
        return points::read(records, name, options);
    }
    match layout? {
        Some(layout) if layout.is_surely_matrix()? => matrix::read(layout, name, options),
        None if matrix::is_meant(table) => Err(matrix::misshapen(table)),
        _ => by_evidence(list().ok(), points, name, options),
    }
}

/// Reads a data frame that has a city or an edge in each row.
///
/// Its headings say which columns hold what, as those of a CSV file do. But numbers are never turned into text, and no
/// row is taken for a title or left out: for points, each row is the city at the same position.
pub fn read_frame(columns: &[Column], name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let options = &ReadOptions { decimal_mark: options.decimal_mark.or(Some('.')), ..options.clone() };
    let records = Records::of_frame(columns)?;
    let points = || points::read(records.clone(), name, options);
    let list = || List::new(records.clone(), options);
    let says = |test: fn(&Headings) -> Option<[usize; 2]>| records.headings.as_ref().and_then(test).is_some();
    let is_of_stops = columns.iter().any(|column| points::is_sure_heading(&column.heading));
    let read = match options.implied_format() {
        Some(Format::Edges) => list()?.read(name, options),
        Some(Format::Points) => points(),
        Some(_) => Err(Fault::Inapplicable("that format", "a frame of points or edges").into()),
        None if records.geometry().is_some() => points(),
        None if says(Headings::ends) => list()?.read(name, options),
        None if says(Headings::coordinates) => {
            refuse_weighted_pairs(&records, options).and_then(|()| points())
        }
        None if is_of_stops => points(),
        None => by_evidence(list().ok(), points, name, options),
    };
    route::conclude(read?, options)
}

/// Whether these headings name coordinates, or the ends of edges.
pub(crate) fn are_headings<'a>(headings: impl IntoIterator<Item = &'a str>) -> bool {
    let headings = Headings::new(headings.into_iter().take(1000), None);
    headings.coordinates().is_some() || headings.ends().is_some()
}

/// Whether a table is to be read as the matrix in `layout`, although the row `header` reads as a header of edges or of
/// points.
///
/// Cities may be called Start and End, or X and Y, and a caption above a matrix may say From and To. The matrix must
/// then have the same labels on both sides, or at least `sure_cities` cities and a diagonal of zeros or fillers.
fn outranks_header(layout: &Layout, table: &Table, header: usize, sure_cities: usize) -> bool {
    let row = table.row(header);
    let is_labels = layout.above.is_some() && layout.table.row(layout.first - 1).place == row.place;
    if layout.is_labelled_twice() && is_labels {
        return true;
    }
    let headings = Headings::new(row.cells(), None);
    let names_cost = headings.ends().is_some() && !headings.of(&COST).is_empty();
    // A sentence such as "Distances from A to B" becomes cells when text is split at spaces.
    let is_sentence =
        table.is_spaced() && headings.ends().is_some_and(|[from, to]| from > 0 && to > from + 1);
    let is_caption = row.len() < layout.column + layout.cities && (!names_cost || layout.cities > 4);
    let is_sure = layout.cities >= sure_cities && layout.has_plain_diagonal()
        || layout.cities > 2 && layout.is_labelled_twice();
    is_sure && if is_labels { !names_cost } else { is_caption || is_sentence }
}

/// Refuses as ambiguous a table with a header such as `x,y,weight`, which names points, if its rows look like edges.
fn refuse_weighted_pairs(records: &Records, options: &ReadOptions) -> Result<(), ReadError> {
    let has_costs = records.width == 3 && records.headed(&COST) == [2];
    let is_graph = || List::new(records.clone(), options).is_ok_and(|list| list.verdict() == Verdict::Yes);
    if has_costs && is_graph() { Err(edges_or_points()) } else { Ok(()) }
}

/// Reads rows as edges or as points by what their numbers look like, where no header says which they are. `list` is the
/// rows taken as edges, if they can be.
fn by_evidence(
    list: Option<List>,
    points: impl FnOnce() -> Result<Loaded, ReadError>,
    name: &str,
    options: &ReadOptions,
) -> Result<Loaded, ReadError> {
    let Some(list) = list else { return points() };
    match list.verdict() {
        Verdict::Yes => list.read(name, options),
        Verdict::Unclear | Verdict::Perhaps if options.directed.is_some() => list.read(name, options),
        Verdict::Unclear => Err(edges_or_points()),
        Verdict::Perhaps => {
            let warning = Warning::new("these rows may be edges, and are taken for points");
            Ok(points()?.warn([warning.or_give(Setting::Format.to("edges"))]))
        }
        Verdict::No if list.with_cost_first().is_some_and(|list| list.verdict() == Verdict::Yes) => {
            let text = "these rows may be edges with their cost first";
            Err(ReadError::ambiguous(text, Setting::FromColumn, &[]).or_give(Setting::Format.to("points")))
        }
        Verdict::No => points(),
    }
}

/// The error for rows that could be either edges or points.
fn edges_or_points() -> ReadError {
    ReadError::ambiguous("these rows may be edges, or points", Setting::Format, &["edges", "points"])
}
