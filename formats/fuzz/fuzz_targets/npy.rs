#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"\x93NUMPY") {
        let mut options = tspfarm_formats::ReadOptions::default();
        options.no_edge = bytes.len().is_multiple_of(2).then(|| "-0.1".into());
        tspfarm_fuzz::exercise(bytes, &options);
    }
});
