//! Checks the keys of a TSPLIB file that a plain TSP does not need. Those that change the problem are refused, and the
//! others are named in the description as left out.

use super::document::Document;
use crate::{
    ReadError,
    error::{Fault, Quoted},
    loaded::Warning,
};

/// Keys of LKH-3, CVRPLIB, GTSPLIB and OPLib that change the problem, each with a value that leaves it a TSP. The
/// value 0 is always harmless too.
#[rustfmt::skip]
const RESTRICTIONS: [(&str, f64); 23] = [
    ("VEHICLES", 1.0), ("SALESMEN", 1.0), ("NUM_VEHICLES", 1.0), ("DEPOTS", 1.0), ("SCALE", 1.0),
    ("DISTANCE", 0.0), ("MAX_DISTANCE", 0.0), ("COST_LIMIT", 0.0), ("TMAX", 0.0), ("SERVICE_TIME", 0.0),
    ("RISK_THRESHOLD", 0.0), ("DEMAND_DIMENSION", 0.0), ("GRID_SIZE", 0.0), ("RELAXATION_LEVEL", 0.0), ("DRONES", 0.0),
    ("GTSP_SETS", 0.0), ("GVRP_SETS", 0.0), ("SETS", 0.0), ("GROUPS", 0.0), ("NUMBER_OF_CLUSTERS", 0.0),
    ("MTSP_MIN_SIZE", 0.0), ("MTSP_MAX_SIZE", 0.0), ("ENERGY_CAPACITY", 0.0),
];
/// Keys that only repeat what the sections show, and so are ignored without a word.
const REDUNDANT: [&str; 2] = ["NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"];
/// Parts of the names of keys, such as `BEST_KNOWN`, whose number describes the instance and does not change it.
const REMARKS: [&str; 9] =
    ["BEST", "OPT", "BOUND", "TOUR_LENGTH", "SEED", "DATE", "YEAR", "VERSION", "COMMENT"];

/// For a key among the [`RESTRICTIONS`], the value with which the problem is still a plain TSP.
fn harmless_value(key: &str) -> Option<f64> {
    RESTRICTIONS.iter().find(|(name, _)| name.eq_ignore_ascii_case(key)).map(|&(_, value)| value)
}

/// Whether a key is among the [`RESTRICTIONS`], which can change the problem.
pub(super) fn is_restriction(key: &str) -> bool {
    harmless_value(key).is_some()
}

/// Refuses a key that changes the problem, and warns of one that may: an unknown key with a number, or a restriction
/// with a value that is no number. The `honoured` keys are read elsewhere.
pub(super) fn check(document: &Document, honoured: &[&str]) -> Result<Vec<Warning>, ReadError> {
    let mut doubt = None;
    for &(key, value, line) in &document.other_keys {
        let number = value.split_whitespace().next().and_then(|word| word.parse::<f64>().ok());
        let is_doubtful = match (harmless_value(key), number) {
            (_, Some(_)) if is_among(key, honoured) => false,
            (Some(harmless), Some(number)) if number == 0.0 || number == harmless => false,
            (Some(_), Some(_)) => {
                let error = Fault::unsupported("the keyword", &format!("{key}: {value}")).on_line(line);
                return Err(
                    error.with_hint("it changes the problem. Delete the line to solve a plain TSP".into())
                );
            }
            (Some(_), None) => !value.is_empty(),
            (None, Some(number)) => {
                number != 0.0 && !REMARKS.iter().any(|part| key.to_uppercase().contains(part))
            }
            (None, None) => false,
        };
        if is_doubtful && doubt.is_none() {
            let shown = Quoted::from(&*format!("{key}: {value}"));
            doubt =
                Some(Warning::new(format!("line {line}: {shown} is left out, and a plain TSP is solved")));
        }
    }
    Ok(Vec::from_iter(doubt))
}

/// The keys that were ignored, to name in the instance's description.
pub(super) fn left_out<'a>(document: &Document<'a>, honoured: &[&str]) -> impl Iterator<Item = &'a str> {
    let keys = document.other_keys.iter().map(|&(key, ..)| key);
    keys.filter(|key| !is_among(key, &REDUNDANT) && !is_among(key, honoured))
}

fn is_among(key: &str, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(key))
}
