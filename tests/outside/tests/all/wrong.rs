//! The small driver passes, and each single mistake fails it for that mistake's own reason.

use embedded_storage::nor_flash::NorFlash;
use norcheck::{Bus, Chip, Fault, Width};
use norcheck_outside::small::{Mistake, Small};

use crate::{CHIPS, assert_breaks, assert_fails, assert_says, suite_failures};

const S5: &str = "LH28F320S5";
const SC: &str = "LH28F016SC";
const SU: &str = "LH28F400SU";

#[test]
fn the_small_driver_passes_on_every_chip() {
    for (part, width) in CHIPS {
        let failures = suite_failures(|| Chip::with_width(part, width), |chip| Small::new(chip.bus(), part, None));
        assert_eq!(failures, [], "{part}, {width:?}");
    }
}

/// `test` fails, saying `words`. Returns the names of all the tests that fail.
#[track_caller]
fn caught(part: &str, mistake: Mistake, test: &str, words: &[&str]) -> Vec<&'static str> {
    let failures = suite_failures(|| Chip::new(part), |chip| Small::new(chip.bus(), part, Some(mistake)));
    let names: Vec<_> = failures.iter().map(|(name, _)| *name).collect();
    let Some((_, message)) = failures.iter().find(|(name, _)| *name == test) else {
        panic!("{test} passed, and these failed: {names:?}");
    };
    assert_says(message, words);
    names
}

/// `test` fails, saying `words`, and every other test passes.
#[track_caller]
fn caught_only_by(part: &str, mistake: Mistake, test: &str, words: &[&str]) {
    assert_eq!(caught(part, mistake, test, words), [test]);
}

#[test]
fn no_confirm() {
    caught(S5, Mistake::NoConfirm, "erases_only_its_range", &["host.bad-sequence"]);
}

#[test]
fn no_polling() {
    caught(SC, Mistake::NoPolling, "round_trip", &["host.command-while-busy"]);
}

#[test]
fn a_timeout_of_10_ms() {
    caught(S5, Mistake::TimeoutMs(10), "erases_only_its_range", &["Timeout"]);
}

#[test]
fn a_timeout_that_fits_only_the_typical_erase() {
    caught_only_by(S5, Mistake::TimeoutMs(2000), "slowest_chip", &["Timeout"]);
}

#[test]
fn only_sr7_tested() {
    let failed = caught(S5, Mistake::Ignores(0x7F), "locked_block", &["locked block", "returned Ok"]);
    assert_eq!(failed, ["locked_block", "low_vpp", "program_failure", "erase_failure", "leaves_read_mode"]);
}

#[test]
fn sr4_not_tested() {
    caught_only_by(SC, Mistake::Ignores(0x10), "program_failure", &["ProgramFails", "returned Ok"]);
}

#[test]
fn sr5_not_tested() {
    caught_only_by(S5, Mistake::Ignores(0x20), "erase_failure", &["EraseFails", "returned Ok"]);
}

#[test]
fn status_compared_whole() {
    for part in [S5, SC] {
        caught_only_by(part, Mistake::StatusComparedWhole, "undefined_bits", &["Status("]);
    }
}

#[test]
fn error_bits_read_while_busy() {
    caught_only_by(S5, Mistake::ErrorsReadWhileBusy, "undefined_bits", &["Status("]);
}

#[test]
fn no_clear_status_after_an_error() {
    caught(SC, Mistake::NoClearStatus, "program_failure", &["host.error-not-cleared"]);
}

#[test]
fn no_read_array_at_the_end() {
    caught_only_by(S5, Mistake::NoReadArray, "leaves_read_mode", &["not in read-array mode"]);
}

#[test]
fn a_buffer_on_a_part_without_one() {
    caught(SC, Mistake::AssumesBuffer, "round_trip", &["host.reserved-command", "E8h"]);
}

#[test]
fn a_buffer_across_a_block() {
    for part in [S5, "28F160S3"] {
        caught(part, Mistake::BufferAcrossBlock, "boundaries", &["host.bad-sequence"]);
    }
}

#[test]
fn a_buffer_count_that_is_not_less_one() {
    caught(S5, Mistake::BufferCountTooHigh, "round_trip", &["host.bad-sequence"]);
}

#[test]
fn no_protect_set() {
    caught(SU, Mistake::NoProtectSet, "round_trip", &[&format!("Status({})", 0xB0)]);
}

#[test]
fn polling_for_ever() {
    caught(S5, Mistake::PollsForSuccess, "low_vpp", &["host.endless-poll"]);
}

#[test]
fn no_bounds_check() {
    caught_only_by(S5, Mistake::NoBoundsCheck, "bounds", &["past the end", "OutOfBounds"]);
}

#[test]
fn no_alignment_check() {
    caught_only_by(SC, Mistake::NoAlignmentCheck, "alignment", &["half a unit", "NotAligned"]);
}

#[test]
fn an_erase_of_one_block_too_many() {
    caught(S5, Mistake::ErasesOneMore, "erases_only_its_range", &["0x10000 holds 0xFF"]);
}

#[test]
fn boot_blocks_taken_for_a_main_block() {
    caught("LRS1329A", Mistake::AssumesEqualBlocks, "erases_only_its_range", &["0x1F2000", "should hold 0xFF"]);
}

#[test]
fn bytes_swapped_both_ways() {
    caught(S5, Mistake::SwapsBytes, "round_trip", &["a write", "0x10000 holds"]);
}

#[test]
fn the_top_address_line_lost() {
    caught(S5, Mistake::LosesTopAddressLine, "boundaries", &["a write", "returned Ok, but"]);
}

#[test]
fn zero_over_zero() {
    let write_twice = |part| {
        let chip = Chip::new(part);
        let mut driver = Small::new(chip.bus(), part, None);
        driver.write(0, &[0xFE, 0xFF]).unwrap();
        driver.write(0, &[0xFC, 0xFF]).unwrap();
        chip
    };
    assert_breaks(&write_twice(SU), "host.overwrite-zero", &[SU]);
    assert_breaks(&write_twice("LRS1329A"), "host.overwrite-zero", &["LRS1329A"]);
    write_twice(S5).assert_clean();
}

/// A bus whose chip has suspended the erase of block 0.
fn suspended(chip: &Chip) -> impl Bus {
    let mut bus = chip.bus();
    for command in [0x20, 0xD0, 0xB0] {
        bus.write(0, command);
    }
    while bus.read(0) & 0xC0 != 0xC0 {}
    bus
}

#[test]
fn a_read_of_the_suspended_block() {
    let chip = Chip::new(S5);
    let mut bus = suspended(&chip);
    bus.write(0, 0xFF);
    bus.read(0x10);
    assert_breaks(&chip, "host.suspended-block", &["000010h"]);
}

#[test]
fn an_erase_in_an_erase_suspend() {
    let chip = Chip::new(S5);
    suspended(&chip).write(0x1_0000, 0x20);
    assert_breaks(&chip, "host.command-in-suspend", &["20h"]);
}

#[test]
fn an_amd_reset_unless_it_is_allowed() {
    let chip = Chip::new(S5);
    chip.bus().write(0, 0xF0);
    assert_breaks(&chip, "host.reserved-command", &["F0h"]);
    chip.allow("host.reserved-command");
    chip.assert_clean();
}

#[test]
fn rereading_one_word_unless_it_is_allowed() {
    let reread = |chip: Chip| {
        let mut bus = chip.bus();
        assert!((0..120_000).all(|_| bus.read(0) == 0xFFFF));
    };
    assert_fails(&["host.endless-poll"], || reread(Chip::new(S5)));
    let chip = Chip::new(S5);
    chip.allow("host.endless-poll");
    reread(chip);
}

#[test]
fn a_loop_over_a_few_words_hangs_but_a_longer_record_may_be_reread() {
    let reread = |words: u32| {
        let mut bus = Chip::new(S5).bus();
        assert!((0..120_000).all(|index| bus.read(index % words * 2) == 0xFFFF));
    };
    assert_fails(&["host.endless-poll"], || reread(8));
    reread(9);
}

#[test]
fn a_driver_that_never_reaches_the_chip() {
    assert_fails(&["no", "cycle"], || Chip::new(S5).assert_clean());
}

#[test]
fn mistakes_in_the_test_itself_are_named() {
    assert_fails(&["LH28F999", S5], || drop(Chip::new("LH28F999")));
    assert_fails(&[SC, "x16"], || drop(Chip::with_width(SC, Width::X16)));
    assert_fails(&["outside the chip"], || Chip::new(SC).load(0x1F_FFFF, &[0; 2]));
    assert_fails(&["outside the chip"], || Chip::new(SC).inject(Fault::Locked(32)));
    assert_fails(&["host.reserved-comand"], || {
        Chip::new(S5).allow("host.reserved-comand");
    });
}
