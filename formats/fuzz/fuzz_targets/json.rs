#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // A program's list may begin with a name or a call.
    if bytes.iter().take(16).any(|byte| b"{[".contains(byte)) {
        tspfarm_fuzz::exercise(bytes, &Default::default());
    }
});
