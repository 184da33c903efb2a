//! Where the edges begin in a table: below which comments, counts and header.

use crate::{
    LabelSides, ReadError, ReadOptions,
    error::Fault,
    loaded::Warning,
    table::{
        cell::{
            kinds::{is_amount, is_cost},
            labels::whole,
        },
        grid::{Row, Table},
        header,
        surroundings::{check_count, title_warning},
    },
};

/// Finds the row of the header, if there is one, and the row of the first edge.
pub(super) fn find(table: &Table, options: &ReadOptions) -> (Option<usize>, usize) {
    let named = header::of_edges(table).filter(|_| options.labels != Some(LabelSides::None));
    if let Some(header) = named.or(table.has_keys().then_some(0)) {
        return (Some(header), header + 1);
    }
    let last = table.row(table.len() - 1);
    let is_short_header = |row: Row| row.len() + 1 == last.len() && row.numbers() == 0 && last.numbers() > 0;
    // The last column may be empty in some rows.
    let is_as_wide =
        |row: Row| row.len() == last.len() || row.len() > 2 && row.written_len() == last.written_len();
    let is_alike = |row: Row| {
        (is_as_wide(row) || has_attributes(row) || is_short_header(row))
            && !is_remark(table, row)
            && !is_problem(row)
    };
    let top = table.top_rows().position(is_alike).unwrap_or(0);
    let (first, mut later) = (table.row(top), table.rows(top + 1..table.len()));
    // A header has a word where the edges have their last number. Words further right may be a remark.
    let last_number =
        last.cells().rposition(is_amount).filter(|&column| column > 1 || column + 1 == last.len());
    let is_heading = |column: usize| !is_cost(first.cell(column.min(first.len() - 1)));
    let has_header = match options.labels {
        Some(sides) => sides.has_top(),
        None if last_number.is_some_and(is_heading) && !has_attributes(first) || first.cell(0).is_empty() => {
            true
        }
        // The header 0,1,2 is no edge if there is no city 0, or if that edge comes again.
        None => {
            table.counts_columns(top)
                && (later.clone().all(|row| row.cell(0) != "0" && row.cell(1) != "0")
                    || later.any(|row| (row.cell(0), row.cell(1)) == ("0", "1")))
        }
    };
    (has_header.then_some(top), top + usize::from(has_header))
}

/// Checks the rows above the edges, which may count the cities and the edges, and warns of any that might be an edge.
///
/// A city with no edge, or a file that was cut short, would go unseen without such a count.
pub(super) fn check_titles(
    table: &Table,
    options: &ReadOptions,
    cities: usize,
    edges: usize,
) -> Result<Vec<Warning>, ReadError> {
    let (header, first) = find(table, options);
    let (titles, mut doubtful, mut is_counted) = (header.unwrap_or(first), Vec::new(), false);
    for row in table.rows(0..titles).filter(|row| !is_remark(table, *row)) {
        let counts: Vec<_> = row.cells().filter_map(|cell| Some(whole(cell)? as usize)).collect();
        let is_size = is_problem(row) || counts.len() == row.len();
        match counts[..] {
            _ if header.is_some() && !is_size => {}
            [declared, count] if count == edges && declared != cities => {
                return Err(Fault::CityCount { declared, found: cities, section: "the edges" }.at(row.place));
            }
            // An edge that serves both ways may be counted once and listed twice, or the other way round.
            [declared, count]
                if is_size
                    && declared == cities
                    && count > edges
                    && count != 2 * edges
                    && count != cities =>
            {
                let text = format!("{count} edges were declared, and {edges} found");
                return Err(Fault::Ambiguous(text)
                    .at(row.place)
                    .with_hint("if this line is no count, remove it".into()));
            }
            [count] | [count, _] if count == cities && row.len() < 3 => is_counted = true,
            [count] | [_, count] if count == edges => is_counted = true,
            _ => doubtful.push(row),
        }
    }
    if !is_counted {
        check_count(table, titles, cities)?;
    }
    if doubtful.iter().filter(|row| row.len() > 1).count() > edges.max(3) {
        let fault = Fault::expected("an edge, as in the last rows", &doubtful[0].shown());
        return Err(fault.at(doubtful[0].place).with_hint("most rows would be left out".into()));
    }
    Ok(doubtful.into_iter().take(3).map(title_warning).collect())
}

/// Whether a row is the problem line of a DIMACS file, such as `p sp 9 20`, which counts the cities and the edges.
fn is_problem(row: Row) -> bool {
    ["p sp", "p edge", "p tw"].contains(&row.cell(0))
}

/// Whether a row is a comment of Matrix Market or of DIMACS. In other files `c` may be a city.
fn is_remark(table: &Table, row: Row) -> bool {
    row.cell(0).starts_with('%')
        || row.cell(0).split(' ').next() == Some("c") && table.top_rows().any(is_problem)
}

/// Whether a row has `{'weight': 5}` after its ends, as NetworkX writes it.
pub(super) fn has_attributes(row: Row) -> bool {
    row.cell(2).starts_with("{'")
}
