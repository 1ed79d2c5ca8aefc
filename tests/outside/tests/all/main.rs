//! What `docs/testing-a-driver.md` promises, tried from outside. One binary, so that it is linked once.

mod faults;
mod pins;
mod pointer;
mod reference;
mod storage;
mod wrong;

use std::panic::{AssertUnwindSafe, catch_unwind};

use embedded_storage::nor_flash::NorFlash;
use norcheck::{Chip, Width, suite};

/// Every part in each of its widths.
const CHIPS: [(&str, Width); 11] = [
    ("LH28F320S5", Width::X8),
    ("LH28F320S5", Width::X16),
    ("28F160S3", Width::X8),
    ("28F160S3", Width::X16),
    ("28F320S3", Width::X8),
    ("28F320S3", Width::X16),
    ("LH28F016SC", Width::X8),
    ("LH28F400SU", Width::X8),
    ("LH28F400SU", Width::X16),
    ("LRS1329A", Width::X8),
    ("LRS1329A", Width::X16),
];

fn panic_of(test: impl FnOnce()) -> Option<String> {
    let payload = catch_unwind(AssertUnwindSafe(test)).err()?;
    let text = payload.downcast_ref::<&str>().map(|text| text.to_string());
    Some(text.or_else(|| payload.downcast_ref::<String>().cloned()).expect("a panic with a message"))
}

#[track_caller]
fn assert_says(message: &str, words: &[&str]) {
    for word in words {
        assert!(message.contains(word), "no {word:?} in:\n{message}");
    }
}

#[track_caller]
fn assert_fails(words: &[&str], test: impl FnOnce()) {
    assert_says(&panic_of(test).expect("the test passed"), words);
}

/// The chip has seen this rule broken and no other, and `assert_clean` says so.
#[track_caller]
fn assert_breaks(chip: &Chip, rule: &str, words: &[&str]) {
    let message = panic_of(|| chip.assert_clean()).expect("the chip is clean");
    let rules: Vec<_> = chip.findings().iter().map(|finding| finding.rule.to_string()).collect();
    assert!(rules.iter().all(|found| found == rule), "{rules:?} are not all {rule}:\n{message}");
    assert_says(&message, &[rule]);
    assert_says(&message, words);
}

/// The name and message of each suite test that fails, each on a chip of its own.
fn suite_failures<D: NorFlash>(chip: impl Fn() -> Chip, driver: impl Fn(&Chip) -> D) -> Vec<(&'static str, String)> {
    macro_rules! run {
        ($($test:ident),*) => {[$({
            let chip = chip();
            panic_of(|| suite::$test(&chip, &mut driver(&chip))).map(|message| (stringify!($test), message))
        }),*]};
    }
    let results = run!(
        bounds,
        alignment,
        round_trip,
        boundaries,
        erases_only_its_range,
        locked_block,
        low_vpp,
        program_failure,
        erase_failure,
        slowest_chip,
        undefined_bits,
        leaves_read_mode
    );
    results.into_iter().flatten().collect()
}

/// Bytes with no short period, and never FFh.
fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|i| (i * 7 % 251) as u8).collect()
}
