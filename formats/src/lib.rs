//! Files in and out of tspfarm.
//!
//! [`read_instance`] and [`read_tour`] take any stream, and a [`batch`] holds many instances. `packing` and `text` turn
//! it into bytes and text. `tsplib`, `json`, `xml`, `npy` and `workbook` are the formats. Most of them, and delimited
//! text, go through `table`, which tells points, matrices and edges apart; and costs from any of them become an
//! instance in `costs`. A fault in a file is a [`ReadError`] with its kind and place, and where a file is ambiguous,
//! [`ReadOptions`] settle it. `output` writes tours.

mod array;
pub mod batch;
mod cities;
mod costs;
mod error;
mod json;
mod loaded;
mod npy;
mod options;
mod output;
mod packing;
mod reference_system;
mod remedy;
mod table;
mod text;
mod tour;
mod tsplib;
mod workbook;
mod xml;

use std::io::Read;

pub use array::read_array;
pub use cities::find_city;
use error::Fault;
pub use error::{ErrorKind, Place, ReadError};
pub use loaded::Loaded;
pub use options::{Columns, Format, LabelSides, ReadOptions};
pub use output::{OutputError, OutputFormat, page_coordinates};
pub use packing::MAX_INPUT_BYTES;
pub use remedy::{Remedy, Setting};
pub use tour::read_tour;
pub use tsplib::write_tsplib;

/// Reads an instance in any format, packed with gzip or zip or not. It gets `name` if it has none of its own.
pub fn read_instance(input: impl Read, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let bytes = packing::read_bytes(input)?;
    if !packing::looks_like_zip(&bytes) {
        return read_file(bytes, name, options);
    }
    let mut zip = packing::Zip::open(&bytes)?;
    let files = zip.names();
    if files.iter().any(|file| file == "_rels/.rels" || file.starts_with("xl/")) {
        return workbook::read_instance(&bytes, &mut zip, name, options);
    }
    // The first KML file is the whole of a KMZ; the rest are its pictures.
    match files.iter().find(|file| file.ends_with(".kml")).or(files.first().filter(|_| files.len() == 1)) {
        Some(file) => read_file(zip.file(file)?, name, options),
        None => {
            Err(Fault::expected("an xlsx workbook, a KMZ or a zip of one file", &files.join(", ")).into())
        }
    }
}

fn read_file(bytes: Vec<u8>, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    if npy::looks_like_npy(&bytes) {
        return npy::read_instance(&bytes, name, options);
    }
    let label = options.encoding.clone().or_else(|| xml::declared_encoding(&bytes));
    let text = text::decode(bytes, label.as_deref())?;
    let content = text.content;
    let loaded = match options.format {
        Some(Format::Tsplib) => tsplib::read_instance(&content, name, options)?,
        _ if json::looks_like_json(&content) => json::read_instance(&content, name, options)?,
        _ if xml::looks_like_xml(&content) => xml::read_instance(&content, name, options)?,
        None if tsplib::looks_like_tsplib(&content) => tsplib::read_instance(&content, name, options)?,
        _ => {
            let table = table::split(&content, options.delimiter)?;
            drop(content);
            table.read(name, options)?
        }
    };
    let Some(encoding) = text.encoding else { return Ok(loaded) };
    let description = format!("{}, {encoding}", loaded.instance.description());
    loaded.warn(text.doubt).map(|instance| Ok(instance.with_description(description)))
}
