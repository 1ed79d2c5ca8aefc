use super::script::*;
use super::std::vec;
use crate::Width::{X8, X16};
use crate::{Error, Flash};

#[test]
fn every_error_is_reported_and_cleared_and_stops_the_write() {
    let address = 0x40;
    for (status, error) in [
        (0x98, Error::VppLow { address }),
        (0x92, Error::Locked { address }),
        (0xB0, Error::Sequence { address }),
        (0x90, Error::ProgramFailed { address }),
        (0xA0, Error::EraseFailed { address }),
    ] {
        let mut flash = s5(X16);
        let program = [Write(address, 0x40), Write(address, 0), Read(address, status)];
        flash.bus.expect(&[&program[..], &[Write(address, 0x50), Write(address, 0xFF)]].concat());
        assert_eq!(flash.program(address, &[0; 4]), Err(error));
    }
}

#[test]
fn waits_out_the_slowest_lawful_chip() {
    // Each part's maximum times, or 32 times the typical.
    for (mut flash, program_us, erase_us) in [
        (s5(X8), 120, 10_000_000),
        (s3(X8), 710, 17_920_000),
        (sc(), 300, 6_000_000),
        (su(X8), 640, 13_000_000),
        (lrs(X8), 1_920, 38_400_000),
    ] {
        let old = if flash.info.forbids_zero_over_zero { vec![Read(0, 0xFF)] } else { vec![] };
        let program = vec![Write(0, 0x40), Write(0, 0), Busy(program_us), Read(0, 0x80), Write(0, 0xFF)];
        flash.bus.expect(&[old, program].concat());
        flash.program(0, &[0]).unwrap();
        flash.bus.expect(&[Write(0, 0x20), Write(0, 0xD0), Busy(erase_us), Read(0, 0x80), Write(0, 0xFF)]);
        flash.erase_block(0).unwrap();
        assert!(flash.release().polls < 200);
    }
}

#[test]
fn waits_longer_for_a_buffer_than_the_query_says() {
    for (mut flash, buffer_us) in [(s5(X8), 3_840), (s3(X8), 5_899)] {
        let load = [Write(0, 0xE8), Read(0, 0x80), Write(0, 0), Write(0, 1), Write(0, 0xD0)];
        flash.bus.expect(&[&load[..], &[Busy(buffer_us), Read(0, 0x80), Write(0, 0xFF)]].concat());
        flash.write_buffered(0, &[1]).unwrap();
    }
}

#[test]
fn a_chip_that_timed_out_is_left_alone_until_it_is_ready() {
    let mut flash = sc();
    flash.bus.expect(&[Write(0, 0x20), Write(0, 0xD0), Busy(u64::MAX)]);
    assert_eq!(flash.erase_block(0), Err(Error::Timeout { address: 0 }));
    assert!((6_000_000..20_000_000).contains(&flash.bus.waited_us));

    flash.bus.expect(&[Write(0, 0x70), Read(0, 0)]);
    assert_eq!(flash.read(8, &mut [0]), Err(Error::Busy));
    flash.bus.expect(&[Write(0, 0x70), Read(0, 0xA0), Write(0, 0x50), Write(0, 0xFF), Read(8, 1)]);
    assert_eq!(flash.read(8, &mut [0]), Ok(()));
}

#[test]
fn a_probe_of_a_dead_bus_ends() {
    let floating = [Read(0, 0xFFFF), Write(0, 0xFFFF), Write(0, 0x70), Read(0, 0xFFFF)];
    assert_eq!(Flash::probe(Script::new(X16, &floating)).err(), Some(Error::NoResponse));
    let grounded = [Read(0, 0), Write(0, 0x70), Busy(u64::MAX)];
    assert_eq!(Flash::probe(Script::new(X16, &grounded)).err(), Some(Error::Timeout { address: 0 }));
}

#[test]
fn all_ones_are_data_only_if_the_status_answers() {
    let mut flash = sc();
    flash.bus.expect(&[Read(8, 0xFF), Write(0, 0x70), Read(0, 0x80), Write(0, 0xFF)]);
    assert_eq!(flash.read(8, &mut [0]), Ok(()));
    flash.bus.expect(&[Read(8, 0xFF), Write(0, 0x70), Read(0, 0xFF)]);
    assert_eq!(flash.read(8, &mut [0]), Err(Error::NoResponse));

    let mut flash = sc();
    flash.bus.expect(&[Write(0, 0x90), Read(2, 0xFF), Write(0, 0xFF), Write(0, 0x70), Read(0, 0xFF)]);
    assert_eq!(flash.is_locked(0), Err(Error::NoResponse));
}

#[test]
fn the_lh28f400su_gets_protect_set_again_when_power_returns() {
    let mut flash = su(X8);
    flash.bus.expect(&[Write(0, 0x20), Write(0, 0xD0), Busy(5_000), Read(0, 0xFF)]);
    assert_eq!(flash.erase_block(0), Err(Error::NoResponse));

    let recovery = vec![Write(0, 0x70), Read(0, 0x80), Write(0, 0x50), Write(0, 0xFF)];
    flash.bus.expect(&[recovery, protection(0x1FE, 0x57), erasing(0)].concat());
    flash.erase_block(0).unwrap();
}
