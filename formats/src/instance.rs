//! Reading one instance: unpacking the input, and handing it to the reader that its content calls for.

use std::io::Read;

use crate::{
    Format, Loaded, ReadError, ReadOptions, batch,
    error::Fault,
    json,
    numpy::{npy, npz},
    ods,
    packing::{self, Zip, foreign},
    route, table, text, tsplib, workbook, xml,
};

/// How deep archives may be nested in an input. A workbook, itself a zip, within a zip is two deep.
const MAX_NESTING: usize = 3;

/// Reads an instance in any format. It may be compressed, or be the one instance in a zip or a tar. It gets `name` if
/// it has none of its own.
pub fn read_instance(input: impl Read, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    route::conclude(read_bytes(packing::read_bytes(input)?, name, options)?, options)
}

/// Unpacks an input, and reads it with the reader for its format.
fn read_bytes(mut bytes: Vec<u8>, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    for _ in 0..=MAX_NESTING {
        bytes = if packing::looks_like_zip(&bytes) {
            let mut zip = Zip::open(&bytes)?;
            let mut files = zip.names();
            foreign::refuse_zip(&files)?;
            if files.iter().any(|file| file == "_rels/.rels" || file.starts_with("xl/")) {
                return workbook::read_instance(&bytes, &mut zip, name, options);
            } else if files.iter().any(|file| file == ods::CONTENT) {
                return ods::read_instance(&mut zip, name, options);
            } else if let Some(kml) = files.iter().find(|file| file.ends_with(".kml")) {
                // A KMZ's data is in its first KML file. The other files are its pictures.
                files = vec![kml.clone()];
            } else if files.len() > 1 {
                files.retain(|file| packing::may_be_instance(file));
            }
            let members = npz::members(&mut zip, &files);
            if npz::is_npz(&members) {
                return npz::read_instance(&mut zip, &members, name, options);
            }
            packing::read_bytes(&*zip.file(only(&files, |file| file)?)?)?
        } else if packing::looks_like_tar(&bytes) {
            let files = packing::tar_files(&bytes)?;
            packing::read_bytes(&bytes[only(&files, |(file, _)| file)?.1.clone()])?
        } else if npy::looks_like_npy(&bytes) {
            return npy::read_instance(&bytes, name, options);
        } else {
            return read_text(bytes, name, options);
        };
    }
    Err(Fault::Damaged("an archive", "it holds archives that hold archives; unpack it first".into()).into())
}

/// Returns an archive's only file. If it has none or several, the error lists them by `name`.
fn only<T>(files: &[T], name: impl Fn(&T) -> &String) -> Result<&T, ReadError> {
    let [file] = files else {
        let names: Vec<_> = files.iter().take(20).map(|file| name(file).as_str()).collect();
        let error = ReadError::from(Fault::expected(
            "a workbook, a KMZ, or a zip or tar of one file",
            &names.join(", "),
        ));
        return Err(if files.is_empty() {
            error
        } else {
            error.with_hint("several instances are solved as a batch".into())
        });
    };
    Ok(file)
}

/// Decodes a text, and reads it as TSPLIB, JSON, XML or a table, as the options or its content say.
fn read_text(bytes: Vec<u8>, name: &str, options: &ReadOptions) -> Result<Loaded, ReadError> {
    let label = options.encoding.clone().or_else(|| xml::declared_encoding(&bytes));
    let text::Text { content, encoding, doubt } = text::decode(bytes, label.as_deref())?;
    let loaded = match options.format {
        Some(Format::Tsplib) => tsplib::read_instance(&content, name, options)?,
        _ if json::looks_like_json(&content) => json::read_instance(&content, name, options)?,
        _ if xml::looks_like_xml(&content) => xml::read_instance(&content, name, options)?,
        None if tsplib::looks_like_tsplib(&content) => tsplib::read_instance(&content, name, options)?,
        _ if batch::has_lines_with_tours(&content) => return Err(Fault::Batch.into()),
        _ => {
            let table = table::split(&content, options.delimiter)?;
            drop(content);
            table.read(name, options)?
        }
    };
    Ok(encoding.into_iter().fold(loaded, Loaded::note).warn(doubt))
}
