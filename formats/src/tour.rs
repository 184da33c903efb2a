//! Reading a tour of a known instance.

use std::{collections::HashMap, io::Read};

use tspfarm_core::{Ids, Instance, Tour};

use crate::{
    ReadError, cities,
    error::{Fault, Place},
    json::{self, Node},
    packing, table, text, tsplib, workbook,
};

/// Headings, other than `id` and `name`, by which the column of cities is found in a tour that is given as a table.
const HEADINGS: [&str; 8] = ["city", "stop", "node", "location", "tour", "route", "vertex", "point"];

/// Headings of a column that gives each row's position in the tour.
const ORDER_HEADINGS: [&str; 8] =
    ["order", "position", "rank", "sequence", "seq", "stop_sequence", "step", "visit"];

/// The cities of a tour as the file names them, each with its place in the file.
type Words = Vec<(String, Place)>;

/// Reads a visiting order, and checks that it holds every city once. It may still break the instance's rules.
///
/// It takes the `.tour`, `.json`, `.csv` and `.xlsx` files that [`OutputFormat`](crate::OutputFormat) writes, a JSON array, or
/// a list of ids or names: bare, after their count, or under a heading. Numbers from 0 that are not the ids are
/// positions in the instance. If the instance has distinct names and no ids, cities are matched by name, so the tour
/// still fits after the instance's rows have been reordered.
pub fn read_tour(input: impl Read, instance: &Instance) -> Result<Vec<u32>, ReadError> {
    let (bytes, names) = (packing::read_bytes(input)?, cities::by_name(instance));
    let sheet = packing::looks_like_zip(&bytes).then(|| workbook::first_table(&bytes)).transpose()?;
    let text = if sheet.is_some() { String::new() } else { text::decode(bytes, None)?.content };
    let mut order = if let Some(sheet) = sheet {
        look_up(
            &in_column(&sheet, names.as_ref())?.ok_or(Fault::Missing("a column of ids or names"))?,
            names,
            instance,
        )?
    } else if json::looks_like_json(&text) {
        let root = Node::parse(&text)?;
        let list = root.get("tour_ids").filter(|_| names.is_none()).or(root.get("tour")).unwrap_or(&root);
        let cells = list.cells().ok_or(Fault::Missing("the key \"tour\""))?;
        look_up(
            &cells.iter().zip(1..).map(|(cell, item)| (cell.to_string(), Place::Item(item))).collect(),
            names,
            instance,
        )?
    } else if tsplib::looks_like_tsplib(&text) {
        let places = || (0..instance.cities() as u32).map(|city| ((city + 1).to_string(), city)).collect();
        let words = tsplib::read_tour(&text)?;
        // Leading zeros and the like do not make another number.
        let words = words
            .into_iter()
            .map(|(word, place)| (word.parse::<i64>().map_or(word.into(), |id| id.to_string()), place));
        look_up(&words.collect(), numbers_are_places(instance).then(places), instance)?
    } else {
        look_up(&listed(&text, instance, names.as_ref())?, names, instance)?
    };
    if order.len() == instance.cities() + 1 && order.first() == order.last() {
        order.pop();
    }
    Tour::arranged(instance, order.clone()).map_err(Fault::from)?;
    Ok(order)
}

/// Whether the numbers in this instance's `.tour` file are positions in the input, from 1, and not ids. They are unless
/// the cities have numeric ids of their own, none of which is the terminator -1.
pub(crate) fn numbers_are_places(instance: &Instance) -> bool {
    !matches!(&instance.labels().ids, Ids::Numbers(ids) if !ids.contains(&-1))
}

/// Extracts the cities' labels from the column of a table that names them, if it has one.
fn in_column(table: &table::Table, names: Option<&HashMap<String, u32>>) -> Result<Option<Words>, ReadError> {
    let column = |heading: &str| {
        let mut cells = table.rows(0..table.len().min(1)).flat_map(|row| row.cells());
        cells.position(|cell| cell.eq_ignore_ascii_case(heading))
    };
    let is_heading = |heading: &&str| {
        !names.is_some_and(|names| names.keys().any(|name| name.eq_ignore_ascii_case(heading)))
    };
    let other = || HEADINGS.into_iter().filter(is_heading).find_map(column);
    // pandas and R write an index with no heading before the one column.
    let after_index = || column("").filter(|&index| index == 0 && table.row(0).len() == 2).map(|_| 1);
    if let Some(cities) =
        column("name").filter(|_| names.is_some()).or(column("id")).or_else(other).or_else(after_index)
    {
        let mut rows: Vec<_> = table.rows(1..table.len()).collect();
        if let Some(order) = ORDER_HEADINGS.into_iter().filter_map(column).find(|&order| order != cities) {
            let rank = |row: &table::Row| row.cell(order).parse::<f64>().ok().filter(|rank| rank.is_finite());
            if let Some(row) = rows.iter().find(|row| rank(row).is_none()) {
                return Err(Fault::expected("a place in the order", row.cell(order)).at(row.place));
            }
            rows.sort_by(|a, b| rank(a).unwrap_or(0.0).total_cmp(&rank(b).unwrap_or(0.0)));
        }
        return Ok(Some(rows.into_iter().map(|row| (row.cell(cities).into(), row.place)).collect()));
    }
    Ok(None)
}

/// Extracts the cities' labels from a tour in plain text: the column of a table that names them, or else every line or
/// number.
fn listed(text: &str, instance: &Instance, names: Option<&HashMap<String, u32>>) -> Result<Words, ReadError> {
    if let Some(words) = in_column(&table::split(text, None)?, names)? {
        return Ok(words);
    } else if let Some(line) = Some(text.trim()).filter(|line| !line.contains('\n') && names.is_some()) {
        let separator = ["->", "→", ";", ",", " "].into_iter().find(|separator| line.contains(separator));
        let words = separator
            .filter(|_| instance.cities() > 1)
            .map_or(vec![line], |separator| line.split(separator).collect());
        let words = words.into_iter().map(str::trim).filter(|word| !word.is_empty());
        let words: Words = words.map(|word| (word.into(), Place::Line(1))).collect();
        if words.iter().any(|(word, _)| word.parse::<i64>().is_err()) {
            return Ok(words);
        }
    }
    let is_numbers = |text: &str| {
        text.chars()
            .all(|c| c.is_ascii_digit() || c.is_whitespace() || matches!(c, ',' | '-' | '.' | 'e' | '+'))
    };
    let (first, rest) = text.trim_start().split_once('\n').unwrap_or((text, ""));
    let (has_numbers, n) =
        (is_numbers(rest) && (is_numbers(first) || !rest.trim().is_empty()), instance.cities());
    let words = |(line, number): (&str, usize)| {
        let is_split = has_numbers && is_numbers(line);
        let parts = line.split(|c: char| is_split && (c == ',' || c.is_whitespace())).map(str::trim);
        let parts =
            parts.map(|word| word.strip_prefix('"').and_then(|word| word.strip_suffix('"')).unwrap_or(word));
        parts
            .filter(|word| !word.is_empty())
            .map(|word| (word.to_string(), Place::Line(number)))
            .collect::<Words>()
    };
    let mut words: Words = text.lines().zip(1..).flat_map(words).collect();
    // NumPy writes whole numbers as 1.000e+00, and TSPLIB ends a list with -1.
    for (word, _) in words.iter_mut().filter(|(word, _)| has_numbers && word.contains('.')) {
        if let Some(whole) = word
            .parse::<f64>()
            .ok()
            .filter(|value| value.fract() == 0.0 && !matches!(instance.labels().ids, Ids::Texts(_)))
        {
            *word = whole.to_string();
        }
    }
    words.pop_if(|(word, _)| word == "-1" && crate::find_city(instance, word).is_err());
    let is_count = |place: usize| words[place].0 == n.to_string();
    if words.len() == 3 * n + 2 && is_count(0) && is_count(1) {
        // Concorde's linkern lists edges with their lengths.
        words = words.into_iter().skip(2).step_by(3).collect();
    } else if words.len() > n && words.first().map(|(word, _)| word) != words.last().map(|(word, _)| word) {
        let is_city = crate::find_city(instance, &words[0].0).is_ok();
        words.drain(..usize::from(is_count(0) || !is_city));
    }
    Ok(words)
}

/// Finds the city for each word: by the `preferred` labels if they cover all the words, and otherwise by id.
fn look_up(
    words: &Words,
    preferred: Option<HashMap<String, u32>>,
    instance: &Instance,
) -> Result<Vec<u32>, ReadError> {
    // Numbers from 0 that are not the ids are places in the input.
    let from_zero = || {
        let place = |(word, _): &(String, Place)| {
            word.parse().ok().filter(|&place: &u32| (place as usize) < instance.cities())
        };
        words
            .iter()
            .map(place)
            .collect::<Option<Vec<u32>>>()
            .filter(|places| places.contains(&0) && places.len() >= instance.cities())
    };
    let with = |cities: &HashMap<String, u32>| {
        let city = |(word, place): &(String, Place)| {
            let unguarded = word.strip_prefix('\'').filter(|rest| crate::output::needs_guard(rest));
            cities
                .get(unguarded.unwrap_or(word))
                .or(cities.get(word))
                .copied()
                .ok_or_else(|| Fault::UnknownCity(word.as_str().into()).at(*place))
        };
        words.iter().map(city).collect::<Result<Vec<u32>, _>>()
    };
    let by_id = || with(&cities::by_id(instance)).or_else(|error| from_zero().ok_or(error));
    match preferred.as_ref().map(with) {
        Some(Err(error)) => by_id().map_err(|_| error),
        Some(found) => found,
        None => by_id(),
    }
}
