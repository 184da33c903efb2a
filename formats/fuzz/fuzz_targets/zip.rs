//! Archives and compression. Mutated archives mostly fail their checksums, so any other input is made into the files of
//! a sound one.

#![no_main]

use std::io::{Cursor, Write};

use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

const MAGIC: [&[u8]; 4] = [b"PK", b"\x1F\x8B", b"BZh", b"\xFD7zXZ"];
#[rustfmt::skip]
const ARRAYS: [&str; 14] =
    ["format", "shape", "data", "indptr", "indices", "row", "col", "coords", "dist", "tour", "x", "y", "demand", "arr_0"];

/// An array of bytes. The first three bytes pick its name and its shape, and the others are its data.
fn array(bytes: &[u8]) -> Option<(String, Vec<u8>)> {
    let (&[name, rows, columns], data) = bytes.split_first_chunk()?;
    let sizes: Vec<usize> =
        [rows, columns].iter().map(|&size| usize::from(size % 6)).filter(|&size| size > 0).collect();
    let (slice, rest) =
        (sizes.iter().product::<usize>(), sizes.iter().map(|size| format!("{size},")).collect::<String>());
    let header = format!("{{'descr':'|u1','fortran_order':False,'shape':({},{rest})}}", data.len() / slice);
    let data = &data[..data.len() / slice * slice];
    let file = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes(), data].concat();
    Some((format!("{}.npy", ARRAYS[usize::from(name) % ARRAYS.len()]), file))
}

fn zip(files: impl Iterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        if zip
            .start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .is_ok()
        {
            zip.write_all(&content).unwrap();
        }
    }
    zip.finish().unwrap().into_inner()
}

fn tar<'a>(files: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (number, content) in files.enumerate() {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        tar.append_data(&mut header, number.to_string(), content).unwrap();
    }
    tar.into_inner().unwrap()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let parts = bytes.get(1..).unwrap_or_default().split(|&byte| byte == 0xFF);
    let archive = match bytes.first() {
        _ if MAGIC.iter().any(|magic| bytes.starts_with(magic)) => bytes.to_vec(),
        Some(b'<') => zip([("content.xml".into(), bytes.to_vec())].into_iter()),
        Some(b't') => tar(parts),
        _ => zip(parts.filter_map(array)),
    };
    tspfarm_fuzz::exercise(&archive, &Default::default());
    tspfarm_fuzz::exercise_file(&archive);
});
