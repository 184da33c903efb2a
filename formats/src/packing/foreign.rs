//! Formats that are recognised but not read, so that the error can name each and say how to convert it.

use crate::error::Fault;

/// A file format that tspfarm recognises only to refuse it, with advice on converting it.
struct Foreign<Sign: 'static> {
    /// Any of these shows that a file has the format.
    signs: &'static [Sign],
    /// What the format is called.
    what: &'static str,
    /// Advice to the user on how to convert such a file.
    advice: &'static str,
}

/// The advice for a Python pickle, which is never loaded.
pub(crate) const UNPICKLE: &str = "Loading a pickle can run any code. If you trust the file, load it in Python, and save the data with numpy.save or as CSV";
const SHAPEFILE: &str = "a shapefile";
const CONVERT_SHAPEFILE: &str = "Convert it with: ogr2ogr -t_srs EPSG:4326 out.geojson in.shp";
const UNPACK: &str = "Unpack it first";
const EXPORT: &str = "Export the table as CSV";

/// The refused formats that are recognised by a file's first bytes.
#[rustfmt::skip]
const SIGNATURES: [Foreign<&[u8]>; 19] = [
    Foreign { signs: &[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"(lp0\n", b"(dp0\n", b"]q\0", b"}q\0", b"cnumpy.", b"ccopy_reg\n"], what: "a Python pickle", advice: UNPICKLE },
    Foreign { signs: &[b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"], what: "an xls workbook, or a workbook with a password", advice: "Save it as xlsx or CSV, with no password" },
    Foreign { signs: &[b"\x28\xB5\x2F\xFD"], what: "compressed with zstd", advice: "Unpack it with: zstd -d" },
    Foreign { signs: &[b"\x04\x22\x4D\x18"], what: "compressed with lz4", advice: "Unpack it with: lz4 -d" },
    Foreign { signs: &[b"\x1F\x9D"], what: "compressed with compress (.Z)", advice: "Unpack it with: gzip -d" },
    Foreign { signs: &[b"\x5D\0\0"], what: "compressed with lzma", advice: "Unpack it with: xz -d" },
    Foreign { signs: &[b"7z\xBC\xAF\x27\x1C"], what: "a 7z archive", advice: UNPACK },
    Foreign { signs: &[b"Rar!\x1A\x07"], what: "a RAR archive", advice: UNPACK },
    Foreign { signs: &[b"PAR1\x15"], what: "a Parquet file", advice: "Convert it with: pandas.read_parquet(...).to_csv(...)" },
    Foreign { signs: &[b"ARROW1\0", b"FEA1\0"], what: "a Feather or Arrow file", advice: "Convert it with: pandas.read_feather(...).to_csv(...)" },
    Foreign { signs: &[b"\x89HDF\r\n"], what: "an HDF5 file", advice: "Read the array with h5py, and save it with numpy.save" },
    Foreign { signs: &[b"CDF\x01", b"CDF\x02"], what: "a NetCDF file", advice: "Read the array with xarray, and save it with numpy.save" },
    Foreign { signs: &[b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"], what: "a MATLAB .mat file", advice: "Save the array as CSV with writematrix" },
    Foreign { signs: &[b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"], what: "R data (.rds or .RData)", advice: "Save the table with write.csv" },
    Foreign { signs: &[b"<stata_dta>", b"$FL2@", b"$FL3@"], what: "a Stata or SPSS file", advice: EXPORT },
    Foreign { signs: &[b"SQLite format 3\0"], what: "an SQLite database or a GeoPackage", advice: EXPORT },
    Foreign { signs: &[b"\0\0\x27\x0A\0\0\0\0"], what: SHAPEFILE, advice: CONVERT_SHAPEFILE },
    Foreign { signs: &[b"%PDF-"], what: "a PDF", advice: "Copy its table into a spreadsheet, and save that as CSV or xlsx" },
    Foreign { signs: &[b"\x89PNG", b"\xFF\xD8\xFF"], what: "a picture (PNG or JPEG)", advice: "Give the coordinates or the distances as a table" },
];

/// The refused formats that are zips. Each is recognised by the ending of the name of a file that it always holds.
#[rustfmt::skip]
const ZIPPED: [Foreign<&str>; 5] = [
    Foreign { signs: &["/data.pkl"], what: "a PyTorch file, which is a pickle", advice: UNPICKLE },
    Foreign { signs: &[".shp"], what: SHAPEFILE, advice: CONVERT_SHAPEFILE },
    Foreign { signs: &["xl/workbook.bin"], what: "an xlsb workbook", advice: "Save it as xlsx" },
    Foreign { signs: &["Index/Document.iwa"], what: "a document of Apple's Numbers", advice: "Export it as xlsx or CSV" },
    Foreign { signs: &["word/document.xml"], what: "a Word document", advice: "Copy its table into a spreadsheet, and save that as CSV or xlsx" },
];

/// Fails if a file's first bytes show a format that is not read, such as Parquet or PDF.
pub(crate) fn refuse(head: &[u8]) -> Result<(), Fault> {
    refuse_any(&SIGNATURES, |start| head.starts_with(start))
}

/// Fails if the names of a zip's files show a format that is not read, such as a shapefile.
pub(crate) fn refuse_zip(names: &[String]) -> Result<(), Fault> {
    refuse_any(&ZIPPED, |end| names.iter().any(|name| name.ends_with(end)))
}

/// Fails with the name and the advice of the first of the `formats` that has a sign for which `is_shown` holds.
fn refuse_any<Sign>(formats: &[Foreign<Sign>], is_shown: impl Fn(&Sign) -> bool) -> Result<(), Fault> {
    let found = formats.iter().find(|format| format.signs.iter().any(&is_shown));
    found.map_or(Ok(()), |&Foreign { what, advice, .. }| Err(Fault::Foreign { what, advice }))
}
