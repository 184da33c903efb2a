//! `EDGE_DATA_SECTION`: the edges of a graph that is not complete.

use super::{document::Document, whole_number};
use crate::{ReadError, costs::Graph, error::Fault};

/// Reads the pairs of cities in `EDGE_DATA_SECTION`, if the file has that section. `city` finds a city by its id.
pub(super) fn read(
    document: &Document,
    city: impl Fn(i64) -> Option<u32>,
) -> Result<Option<Vec<(u32, u32)>>, ReadError> {
    let Some(section) = document.section("EDGE_DATA_SECTION") else { return Ok(None) };
    let (layout, line) = document.word("EDGE_DATA_FORMAT").ok_or(Fault::Missing("EDGE_DATA_FORMAT"))?;
    let city = |word: &str, line| {
        whole_number(word).and_then(&city).ok_or_else(|| Fault::UnknownCity(word.into()).on_line(line))
    };
    let mut pairs = Vec::new();
    match layout.as_str() {
        "EDGE_LIST" => {
            // A third number in each line would be a weight, for which the format has no place.
            if let Some((text, line)) = section
                .lines()
                .find(|(text, _)| text.split_whitespace().filter(|&word| word != "-1").count() % 2 == 1)
            {
                return Err(Fault::expected("the two ends of an edge", text).on_line(line));
            }
            section.refuse_second_list()?;
            let mut words = section.words_to_terminator();
            while let Some(((from, line), (to, _))) = words.next().zip(words.next()) {
                pairs.push((city(from, line)?, city(to, line)?));
                Graph::check(0, pairs.len())?;
            }
        }
        // Each list is a city and its neighbours, and ends with -1.
        "ADJ_LIST" => {
            let mut from = None;
            for (word, line) in section.words() {
                match from {
                    _ if word == "-1" => from = None,
                    None => from = Some(city(word, line)?),
                    Some(from) => pairs.push((from, city(word, line)?)),
                }
                Graph::check(0, pairs.len())?;
            }
        }
        _ => return Err(Fault::unsupported("EDGE_DATA_FORMAT", &layout).on_line(line)),
    }
    Ok(Some(pairs))
}
