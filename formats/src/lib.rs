//! Files in and out of tspfarm.
//!
//! [`read_instance`] and [`read_tour`] take any stream, and a [`batch`] holds many instances. `packing` and `text` turn
//! a stream into bytes and text, and `instance` picks the reader. `tsplib`, `json`, `xml`, `numpy`, `workbook` and
//! `ods` are the formats. Most of them, and delimited text, go through `table`, which tells points, matrices and
//! edges apart. Costs from any of them become an instance in `costs`, and `route` adds its hours. A fault in a
//! file is a [`ReadError`] with its kind and place, and where a file is ambiguous, [`ReadOptions`] settle it. `output`
//! writes tours.

pub mod batch;
mod cities;
mod constraints;
mod costs;
mod error;
mod instance;
mod json;
mod loaded;
mod numpy;
mod ods;
mod options;
mod output;
mod packing;
mod reference_system;
mod remedy;
mod route;
mod table;
mod text;
mod tour;
mod tsplib;
mod workbook;
mod xml;

pub use cities::find_city;
pub use error::{ErrorKind, Place, ReadError};
pub use instance::read_instance;
pub use loaded::Loaded;
pub use numpy::array::read_array;
pub use options::{Columns, Format, LabelSides, ReadOptions};
pub use output::{OutputError, OutputFormat, page_coordinates};
pub use packing::MAX_INPUT_BYTES;
pub use remedy::{Remedy, Setting};
pub use route::{Hours, Measure, RouteOptions, Time, TimeUnit, TravelMatrix};
pub use table::{Column, Values, read_frame};
pub use tour::read_tour;
pub use tsplib::write_tsplib;

/// What tspfarm's own command, dashboard and Python package need beyond that. Any release may change it.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        output::{
            itinerary::{Itinerary, Stop},
            schedule::schedule_json,
        },
        route::{Pending, settle},
    };
}
