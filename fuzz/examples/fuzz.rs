//! The libFuzzer target, which `fuzz/run` builds and starts.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = octoforest_fuzz::read_bytes(bytes);
});
