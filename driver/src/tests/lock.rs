use super::script::*;
use super::std::vec;
use crate::Error;
use crate::Width::{X8, X16};

const BLOCK: u32 = 0x2_0000;

#[test]
fn sets_and_clears_lock_bits() {
    let mut flash = s5(X16);
    flash.bus.expect(&[Write(BLOCK, 0x60), Write(BLOCK, 0x01), Read(BLOCK, 0x80), Write(BLOCK, 0xFF)]);
    flash.lock_block(BLOCK + 9).unwrap();
    flash.bus.expect(&[Write(0, 0x60), Write(0, 0xD0), Busy(10_000_000), Read(0, 0x80), Write(0, 0xFF)]);
    flash.unlock_all().unwrap();
    assert_eq!(flash.unlock_by_erase(0), Err(Error::Unsupported));
}

#[test]
fn reads_a_lock_bit_from_dq0_alone() {
    for (mut flash, offset) in [(sc(), 2), (s5(X8), 4), (s3(X16), 4)] {
        for (code, locked) in [(0x01, true), (0xFE, false)] {
            flash.bus.expect(&[Write(BLOCK, 0x90), Read(BLOCK + offset, code), Write(BLOCK, 0xFF)]);
            assert_eq!(flash.is_locked(BLOCK + 9), Ok(locked));
        }
    }
}

#[test]
fn unlocks_individual_locks_block_by_block() {
    let mut table = s3_query(0x11);
    table[0x36] = 0x26;
    let mut flash = probed(X16, by_query(0x17, table));
    flash.bus.expect(&[protection(0, 0x60), protection(0x1_0000, 0x60)].concat());
    flash.unlock_all().unwrap();
}

#[test]
fn the_lrs1329a_is_sent_no_lock_command() {
    let mut flash = lrs(X16);
    assert_eq!(flash.lock_block(0), Err(Error::Unsupported));
    assert_eq!(flash.unlock_all(), Err(Error::Unsupported));
    assert_eq!(flash.is_locked(0), Err(Error::Unsupported));
}

#[test]
fn the_lh28f400su_changes_locks_between_protect_reset_and_set() {
    let mut flash = su(X8);
    flash.bus.expect(&[protection(0x1FE, 0x47), protection(BLOCK, 0x77), protection(0x1FE, 0x57)].concat());
    flash.lock_block(BLOCK).unwrap();
    flash.bus.expect(&[protection(0x1FE, 0x47), erasing(BLOCK), protection(0x1FE, 0x57)].concat());
    flash.unlock_by_erase(BLOCK).unwrap();
    assert_eq!(flash.unlock_all(), Err(Error::Unsupported));
}

#[test]
fn the_lh28f400su_is_protected_again_after_a_failed_lock() {
    let mut flash = su(X8);
    let lock = vec![Write(0, 0x77), Write(0, 0xD0), Write(0, 0x70), Read(0, 0x98), Write(0, 0x50), Write(0, 0xFF)];
    flash.bus.expect(&[protection(0x1FE, 0x47), lock, protection(0x1FE, 0x57)].concat());
    assert_eq!(flash.lock_block(0), Err(Error::VppLow { address: 0 }));
}

#[test]
fn the_lh28f400su_shows_a_lock_by_refusing_all_ones() {
    let mut flash = su(X16);
    flash.bus.expect(&[Write(0, 0x40), Write(0, 0xFFFF), Read(0, 0xB0), Write(0, 0x50), Write(0, 0xFF)]);
    assert_eq!(flash.is_locked(0), Ok(true));
    // SR.2 to SR.0 are reserved here.
    flash.bus.expect(&[Write(0, 0x40), Write(0, 0xFFFF), Read(0, 0xFF87), Write(0, 0xFF)]);
    assert_eq!(flash.is_locked(0), Ok(false));
}
