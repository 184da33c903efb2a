//! What the fuzz targets share. Run one with `cargo +nightly fuzz run table` in `formats/`.

use std::io::Cursor;

use tspfarm_core::{Options, Tour};
use tspfarm_formats::{OutputFormat, ReadError, ReadOptions, batch, read_instance, read_tour};

/// Reading must not panic, as one instance or as a batch. Whatever is read can be planned and written, and its tour read back.
pub fn exercise(bytes: &[u8], options: &ReadOptions) {
    drain(batch::read(Cursor::new(bytes.to_vec()), "fuzz", options));
    let instance = match read_instance(bytes, "fuzz", options) {
        Ok(loaded) => loaded.instance,
        Err(error) => return drop(error.to_string()),
    };
    _ = Options::default().plan(&instance);
    let tour = Tour::of_input(&instance);
    assert_eq!(Tour::new(&instance, tour.order().to_vec()).as_ref(), Ok(&tour));
    for format in
        [OutputFormat::Tour, OutputFormat::Json, OutputFormat::Csv, OutputFormat::GeoJson, OutputFormat::Svg]
    {
        let mut written = Vec::new();
        _ = format.write(&instance, tour.order(), &Default::default(), &mut written);
        if matches!(format, OutputFormat::Tour | OutputFormat::Json) {
            assert_eq!(read_tour(&*written, &instance).unwrap(), tour.order());
        }
    }
}

/// Reads the bytes as a batch's file, which a zip must be.
pub fn exercise_file(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    _ = (batch::is_batch(file.path()), batch::count(file.path(), &Default::default()));
    drain(batch::open(file.path(), "fuzz", &Default::default()));
}

fn drain(entries: Result<batch::Entries, ReadError>) {
    entries
        .into_iter()
        .flatten()
        .take(1000)
        .for_each(|entry| drop(entry.read.map_err(|error| error.to_string())));
}
