use super::script::*;
use super::std::vec;
use crate::EraseState::{Finished, Running, Suspended};
use crate::Width::{X8, X16};
use crate::{Error, Flash};

const BLOCK: u32 = 0x1_0000;

/// Starts an erase and sends Suspend, which the chip answers with `steps`.
fn before_suspend(mut flash: Flash<Script>, steps: &[Step]) -> Flash<Script> {
    let start = [Write(BLOCK, 0x20), Write(BLOCK, 0xD0), Read(BLOCK, 0), Write(BLOCK, 0xB0), Write(BLOCK, 0x70)];
    flash.bus.expect(&[&start, steps].concat());
    flash.start_erase(BLOCK).unwrap();
    flash
}

fn suspended(flash: Flash<Script>) -> Flash<Script> {
    let mut flash = before_suspend(flash, &[Busy(20), Read(BLOCK, 0xC0), Write(BLOCK, 0xFF)]);
    assert_eq!(flash.suspend_erase(), Ok(Suspended));
    flash
}

fn suspended_too_late(flash: Flash<Script>) -> Flash<Script> {
    let mut flash = before_suspend(flash, &[Read(BLOCK, 0x80), Read(BLOCK, 0x80), Write(BLOCK, 0xFF)]);
    assert_eq!(flash.suspend_erase(), Ok(Finished));
    flash
}

#[test]
fn a_running_erase_keeps_other_calls_off_the_bus() {
    let mut flash = sc();
    flash.bus.expect(&[Write(BLOCK, 0x20), Write(BLOCK, 0xD0), Read(BLOCK, 0x7F)]);
    flash.start_erase(BLOCK + 5).unwrap();
    assert_eq!(flash.poll_erase(), Ok(Running));
    assert_eq!(flash.read(0, &mut [0]), Err(Error::Busy));
    assert_eq!(flash.program(0, &[0]), Err(Error::Busy));
    assert_eq!(flash.start_erase(0), Err(Error::Busy));
    assert_eq!(flash.is_locked(0), Err(Error::Busy));

    flash.bus.expect(&[Read(BLOCK, 0x80), Write(BLOCK, 0xFF)]);
    assert_eq!(flash.poll_erase(), Ok(Finished));
    assert_eq!(flash.poll_erase(), Err(Error::NoErase));
}

#[test]
fn a_suspend_opens_only_the_other_blocks() {
    let mut flash = suspended(s3(X8));
    assert_eq!(flash.read(BLOCK - 1, &mut [0; 2]), Err(Error::Suspended));
    assert_eq!(flash.program(2 * BLOCK - 1, &[0]), Err(Error::Suspended));
    assert_eq!(flash.erase_block(0), Err(Error::Suspended));
    assert_eq!(flash.lock_block(0), Err(Error::Suspended));

    flash.bus.expect(&[Read(BLOCK - 1, 7), Write(0, 0x40), Write(0, 1), Read(0, 0xC0), Write(0, 0xFF)]);
    flash.read(BLOCK - 1, &mut [0]).unwrap();
    flash.write_buffered(0, &[1]).unwrap();

    flash.bus.expect(&[Write(BLOCK, 0xD0), Busy(1_000), Read(BLOCK, 0x80), Write(BLOCK, 0xFF)]);
    flash.resume_erase().unwrap();
    flash.finish_erase().unwrap();
}

#[test]
fn the_lh28f400su_cannot_program_in_a_suspend() {
    assert_eq!(suspended(su(X16)).program(0, &[0]), Err(Error::Suspended));
}

#[test]
fn a_program_that_fails_in_a_suspend_is_cleared_after_the_erase() {
    for (status, result) in [(0x92, Ok(())), (0xB2, Err(Error::EraseFailed { address: BLOCK }))] {
        let mut flash = suspended(sc());
        flash.bus.expect(&[Write(0, 0x40), Write(0, 1), Read(0, 0xD2), Write(0, 0xFF)]);
        assert_eq!(flash.program(0, &[1]), Err(Error::Locked { address: 0 }));
        assert_eq!(flash.program(0, &[1]), Err(Error::Suspended));

        flash.bus.expect(&[Write(BLOCK, 0xD0), Read(BLOCK, status), Write(BLOCK, 0x50), Write(BLOCK, 0xFF)]);
        assert_eq!(flash.finish_erase(), result);
    }
}

#[test]
fn an_erase_seen_to_have_ended_gets_no_suspend() {
    let mut flash = su(X16);
    flash.bus.expect(&erasing(BLOCK));
    flash.start_erase(BLOCK).unwrap();
    assert_eq!(flash.suspend_erase(), Ok(Finished));
}

#[test]
fn an_erase_that_beats_the_suspend_gets_no_resume() {
    let mut flash = suspended_too_late(s5(X16));
    assert_eq!(flash.resume_erase(), Err(Error::NoErase));
    flash.bus.expect(&erasing(0));
    flash.erase_block(0).unwrap();
}

#[test]
fn the_lh28f400su_gets_one_resume_after_the_erase_that_follows_a_late_suspend() {
    for status in [0x80, 0xC0] {
        let mut flash = suspended_too_late(su(X16));
        let erase = vec![Write(0, 0x20), Write(0, 0xD0), Read(0, status)];
        let resume = vec![Write(0, 0xD0), Write(0, 0x70), Busy(5_000), Read(0, 0x80), Write(0, 0xFF)];
        flash.bus.expect(&[erase, resume, erasing(0)].concat());
        flash.erase_block(0).unwrap();
        flash.erase_block(0).unwrap();
    }
}

#[test]
fn a_suspend_left_pending_before_the_probe_is_resumed() {
    let mut flash = su(X8);
    let erase = [Write(0, 0x20), Write(0, 0xD0), Read(0, 0xC0)];
    flash.bus.expect(&[&erase[..], &[Write(0, 0xD0), Write(0, 0x70), Read(0, 0x80), Write(0, 0xFF)]].concat());
    flash.erase_block(0).unwrap();
}
