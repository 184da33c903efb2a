//! Formats that are recognised but not read, so that the error can name each and say how to convert it.

use crate::error::Fault;

/// What a format is called, and what to do with a file of it.
type Advice = (&'static str, &'static str);

pub(crate) const PICKLE: Advice = (
    "a Python pickle",
    "Loading a pickle can run any code. If you trust the file, load it in Python, and save the data with numpy.save or as CSV",
);
const SHAPEFILE: Advice = ("a shapefile", "Convert it with: ogr2ogr -t_srs EPSG:4326 out.geojson in.shp");
const UNPACK: &str = "Unpack it first";
const EXPORT: &str = "Export the table as CSV";

/// The formats that show by their first bytes: each one's possible beginnings, and the advice for it.
#[rustfmt::skip]
const SIGNATURES: [(&[&[u8]], Advice); 19] = [
    (&[b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"(lp0\n", b"(dp0\n", b"]q\0", b"}q\0", b"cnumpy.", b"ccopy_reg\n"], PICKLE),
    (&[b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1"], ("an xls workbook, or a workbook with a password", "Save it as xlsx or CSV, with no password")),
    (&[b"\x28\xB5\x2F\xFD"], ("compressed with zstd", "Unpack it with: zstd -d")),
    (&[b"\x04\x22\x4D\x18"], ("compressed with lz4", "Unpack it with: lz4 -d")),
    (&[b"\x1F\x9D"], ("compressed with compress (.Z)", "Unpack it with: gzip -d")),
    (&[b"\x5D\0\0"], ("compressed with lzma", "Unpack it with: xz -d")),
    (&[b"7z\xBC\xAF\x27\x1C"], ("a 7z archive", UNPACK)),
    (&[b"Rar!\x1A\x07"], ("a RAR archive", UNPACK)),
    (&[b"PAR1\x15"], ("a Parquet file", "Convert it with: pandas.read_parquet(...).to_csv(...)")),
    (&[b"ARROW1\0", b"FEA1\0"], ("a Feather or Arrow file", "Convert it with: pandas.read_feather(...).to_csv(...)")),
    (&[b"\x89HDF\r\n"], ("an HDF5 file", "Read the array with h5py, and save it with numpy.save")),
    (&[b"CDF\x01", b"CDF\x02"], ("a NetCDF file", "Read the array with xarray, and save it with numpy.save")),
    (&[b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"], ("a MATLAB .mat file", "Save the array as CSV with writematrix")),
    (&[b"RDX2\n", b"RDX3\n", b"X\n\0\0\0"], ("R data (.rds or .RData)", "Save the table with write.csv")),
    (&[b"<stata_dta>", b"$FL2@", b"$FL3@"], ("a Stata or SPSS file", EXPORT)),
    (&[b"SQLite format 3\0"], ("an SQLite database or a GeoPackage", EXPORT)),
    (&[b"\0\0\x27\x0A\0\0\0\0"], SHAPEFILE),
    (&[b"%PDF-"], ("a PDF", "Copy its table into a spreadsheet, and save that as CSV or xlsx")),
    (&[b"\x89PNG", b"\xFF\xD8\xFF"], ("a picture (PNG or JPEG)", "Give the coordinates or the distances as a table")),
];

/// Formats that are a zip, each with the end of the name of a file that it always holds.
const ZIPPED: [(&str, Advice); 5] = [
    ("/data.pkl", ("a PyTorch file, which is a pickle", PICKLE.1)),
    (".shp", SHAPEFILE),
    ("xl/workbook.bin", ("an xlsb workbook", "Save it as xlsx")),
    ("Index/Document.iwa", ("a document of Apple's Numbers", "Export it as xlsx or CSV")),
    (
        "word/document.xml",
        ("a Word document", "Copy its table into a spreadsheet, and save that as CSV or xlsx"),
    ),
];

pub(crate) fn refusal((what, advice): Advice) -> Fault {
    Fault::Foreign { what, advice }
}

/// Fails if a file begins as one of these formats does.
pub(crate) fn refuse(head: &[u8]) -> Result<(), Fault> {
    let found = SIGNATURES.iter().find(|(starts, _)| starts.iter().any(|start| head.starts_with(start)));
    found.map_or(Ok(()), |&(_, advice)| Err(refusal(advice)))
}

/// Fails if the names of a zip's files show one of these formats.
pub(crate) fn refuse_zip(names: &[String]) -> Result<(), Fault> {
    let found = ZIPPED.iter().find(|(end, _)| names.iter().any(|name| name.ends_with(end)));
    found.map_or(Ok(()), |&(_, advice)| Err(refusal(advice)))
}
