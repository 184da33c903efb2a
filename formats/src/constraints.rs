//! Recognises fields, such as time windows or a fleet, that make a routing problem something other than a TSP. The
//! readers of JSON keys and of NumPy arrays share these names.

use crate::{ReadError, ReadOptions, Setting, error::Fault, loaded::Warning};

/// The names of constraints, in lower case, without underscores, and without a plural's final `s`.
#[rustfmt::skip]
const NAMES: [&str; 24] = [
    "timewindow", "tw", "duedate", "duetime", "deadline", "readytime", "demand", "capacity", "capacitie", "vehiclecapacity",
    "vehiclecapacitie", "pickupsdeliverie", "shipment", "precedence", "prize", "penalty", "penaltie", "maxlength",
    "fixededge", "requirededge", "forbiddenedge", "forbidden", "blockededge", "mask",
];
/// The names of fields that count or list vehicles, spelt as in [`NAMES`].
const FLEET_NAMES: [&str; 6] =
    ["vehicle", "numvehicle", "nvehicle", "vehiclecount", "salesmen", "numsalesmen"];
/// The names of fields that hold a place which the tour must visit, spelt as in [`NAMES`].
const PLACE_NAMES: [&str; 6] = ["depot", "start", "end", "origin", "destination", "warehouse"];

/// Whether a name is in a list, whatever its letter case and separators, and with or without a plural's `s`.
pub(crate) fn is_among(name: &str, list: &[&str]) -> bool {
    let letters = name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_ascii_lowercase();
    list.contains(&&*letters) || letters.strip_suffix('s').is_some_and(|singular| list.contains(&singular))
}

/// Whether a field's name is that of a constraint, such as `time_windows`, which changes the problem unless it is
/// empty.
pub(crate) fn is_constraint(name: &str) -> bool {
    is_among(name, &NAMES)
}

/// Whether a field of this name counts or lists vehicles. More than one changes the problem.
pub(crate) fn is_fleet(name: &str) -> bool {
    is_among(name, &FLEET_NAMES)
}

/// Whether a field of this name, if it holds coordinates, is a place that the tour must visit.
pub(crate) fn is_place(name: &str) -> bool {
    is_among(name, &PLACE_NAMES)
}

/// Refuses a `field` that changes the problem, and offers to read only the `part` that holds the instance. A user who
/// has named that part already gets a warning instead. `what` is a word for the field, such as "the key".
pub(crate) fn refuse(
    what: &'static str,
    field: Option<&str>,
    part: &str,
    options: &ReadOptions,
) -> Result<Option<Warning>, ReadError> {
    match (field, &options.table) {
        (None, _) => Ok(None),
        (Some(field), None) => Err(Fault::unsupported(what, field)
            .or_give(Setting::Table.to(part.to_owned()))
            .with_hint("it would change the problem, unless you mean to leave it out".into())),
        (Some(field), Some(_)) => {
            Ok(Some(Warning::new(format!("{what} {field:?} would change the problem, and is left out"))))
        }
    }
}
