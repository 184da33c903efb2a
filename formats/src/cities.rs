//! Finding a city by what the user calls it.

use std::collections::HashMap;

use tspfarm_core::{Ids, Instance};

use crate::{
    ReadError,
    error::{Fault, Quoted},
    table::folded,
};

/// The city with this name or id. Letter case and the encoding of accents matter only where they tell two cities apart.
pub fn find_city(instance: &Instance, wanted: &str) -> Result<u32, ReadError> {
    let (labels, lower) = (instance.labels(), folded(wanted.trim()));
    let called = |city: u32| labels.get(city).to_string();
    let tests: [&dyn Fn(u32) -> bool; 4] = [
        &|city| called(city) == wanted,
        &|city| labels.name(city) == Some(wanted),
        &|city| labels.id(city).to_string() == wanted,
        &|city| folded(&called(city)) == lower || labels.name(city).is_some_and(|name| folded(name) == lower),
    ];
    for test in tests {
        match (0..instance.cities() as u32).filter(|&city| test(city)).take(2).collect::<Vec<_>>()[..] {
            [] => {}
            [city] => return Ok(city),
            [a, b, ..] => {
                let (wanted, a, b) = (Quoted::from(wanted), labels.id(a), labels.id(b));
                let text =
                    format!("several cities are called {wanted}; give the id of one, such as {a} or {b}");
                return Err(Fault::Ambiguous(text).into());
            }
        }
    }
    let examples: Vec<_> = (0..instance.cities().min(5) as u32).map(called).collect();
    Err(ReadError::from(Fault::UnknownCity(wanted.into()))
        .with_hint(format!("its cities are {}, ...", examples.join(", "))))
}

/// Maps each name to its city, for reading a tour that lists names. Gives `None` unless every city has a distinct name
/// and the cities have no ids of their own.
pub(crate) fn by_name(instance: &Instance) -> Option<HashMap<String, u32>> {
    let names = instance.labels().names.as_ref().filter(|_| instance.labels().ids == Ids::Counted)?;
    Some(names.iter().cloned().zip(0..).collect::<HashMap<_, _>>())
        .filter(|cities| cities.len() == names.len() && !cities.contains_key(""))
}

/// Maps each id, as text, to its city, for reading a tour that lists ids.
pub(crate) fn by_id(instance: &Instance) -> HashMap<String, u32> {
    (0..instance.cities() as u32).map(|city| (instance.labels().id(city).to_string(), city)).collect()
}
