#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| norcheck_fuzz::zip(bytes));
