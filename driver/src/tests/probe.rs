use super::script::*;
use super::std::vec;
use crate::Width::{X8, X16};
use crate::{Block, Error, Flash, Locking, Region};

fn summary(flash: Flash<Script>) -> (&'static str, u32, usize, u32) {
    let info = flash.info();
    assert_eq!(info.blocks().last().map(Block::end), Some(info.size));
    (info.name, info.size >> 10, info.blocks().count(), info.buffer_size)
}

/// Probes an LRS1329A that takes these cycles to come to rest.
fn settles(steps: &[Step]) {
    let rest = [Write(0, 0x50), Write(0, 0x90), Read(0, 0xB0), Read(2, 0x48), Write(0, 0xFF)];
    Flash::probe(Script::new(X16, &[steps, &rest].concat())).unwrap();
}

#[test]
fn finds_every_part_in_every_width() {
    for width in [X8, X16] {
        assert_eq!(summary(s5(width)), ("LH28F320S5", 4096, 64, 32));
        assert_eq!(summary(s3(width)), ("28F160S3", 2048, 32, 32));
        assert_eq!(summary(probed(width, by_query(0xD4, s3_query(0x16)))), ("28F320S3", 4096, 64, 32));
        assert_eq!(summary(su(width)), ("LH28F400SU", 512, 32, 0));
        assert_eq!(summary(lrs(width)), ("LRS1329A", 2048, 39, 0));
    }
    assert_eq!(summary(sc()), ("LH28F016SC", 2048, 32, 0));
    assert_eq!(summary(probed(X8, vec![Read(0, 0x89), Read(1, 0xA7), Write(0, 0xFF)])), ("28F004SC", 512, 8, 0));
}

#[test]
fn maps_the_small_blocks_to_the_top_of_the_lrs1329a() {
    let info = *lrs(X16).info();
    assert_eq!(info.block_at(0x1E_FFFF), Some(Block { start: 0x1E_0000, size: 0x1_0000 }));
    assert_eq!(info.block_at(0x1F_DFFF), Some(Block { start: 0x1F_C000, size: 0x2000 }));
    assert_eq!(info.block_at(0x20_0000), None);
}

#[test]
fn takes_an_unknown_chip_from_its_query() {
    let mut table = s5_query();
    table[0x15] = 0;
    table[0x2A] = 0;
    table[0x2C..0x35].copy_from_slice(&[2, 7, 0, 0x20, 0, 62, 0, 0, 1]);
    let info = *probed(X16, by_query(0x17, table)).info();
    assert_eq!((info.name, info.buffer_size, info.locking), ("CFI", 0, Locking::None));
    assert_eq!(info.regions(), [Region { blocks: 8, block_size: 0x2000 }, Region { blocks: 63, block_size: 0x1_0000 }]);
}

#[test]
fn finds_the_query_of_a_byte_wide_chip() {
    let identifier = vec![Read(0, 0x89), Read(1, 0x14), Read(2, 0)];
    let query = vec![Write(0xAA, 0x98), Table(1, s5_query()), Write(0, 0x90), Read(1, 0x14), Write(0, 0xFF)];
    assert_eq!(probed(X8, [identifier, query].concat()).info().device, 0x14);
}

#[test]
fn refuses_a_bad_query_and_returns_to_read_array() {
    let unknown = Error::UnknownChip { manufacturer: 0xB0, device: 0x17 };
    let bad = [(0x27, 0x15), (0x27, 0xFF), (0x2A, 0x20), (0x2C, 0), (0x2C, 9), (0x2E, 0xFF), (0x30, 0xFF)];
    let cases = bad.map(|(offset, byte)| (offset, byte, Error::BadQuery));
    for (offset, byte, error) in cases.into_iter().chain([(0x10, 0, unknown), (0x13, 2, unknown)]) {
        let mut table = s5_query();
        table[offset] = byte;
        assert_eq!(Flash::probe(Script::new(X16, &[opening(), by_query(0x17, table)].concat())).err(), Some(error));
    }
}

#[test]
fn no_query_byte_causes_a_panic() {
    for offset in 0x10..0x3F {
        for byte in [0, 1, 0x1F, 0x20, 0x80, 0xFF] {
            let mut table = s5_query();
            table[offset] = byte;
            if let Ok(flash) = Flash::probe(Script::new(X16, &[opening(), by_query(0x17, table)].concat())) {
                summary(flash);
            }
        }
    }
}

#[test]
fn ends_a_stray_setup_and_clears_old_errors() {
    settles(&[Read(0, 0x80), Write(0, 0xFFFF), Write(0, 0x70), Read(0, 0xBA)]);
}

#[test]
fn sends_a_busy_chip_only_read_status() {
    settles(&[Read(0, 0x7F), Write(0, 0x70), Busy(13_000_000), Read(0, 0x80)]);
}

#[test]
fn finishes_a_program_suspended_within_an_erase_suspend() {
    let resume = |status| vec![Write(0, 0xD0), Write(0, 0x70), Busy(10), Read(0, status)];
    settles(&[vec![Read(0, 0), Write(0, 0x70), Read(0, 0xC4)], resume(0xC0), resume(0x80)].concat());
}

#[test]
fn takes_sr2_for_a_suspend_except_on_the_lh28f400su() {
    let start = [Read(0, 0), Write(0, 0x70), Read(0, 0x84), Write(0, 0x90)];
    settles(&[&start[..], &[Read(0, 0x84), Read(2, 0x84), Write(0, 0xD0), Write(0, 0x70), Read(0, 0x80)]].concat());

    let codes = [Read(0, 0xB0), Read(2, 0x21)];
    let again = [Write(0, 0x50), Write(0, 0x90)];
    let steps = [&start[..], &codes, &again, &codes, &[Write(0, 0xFF)], &protection(0x1FE, 0x57)].concat();
    Flash::probe(Script::new(X8, &steps)).unwrap();
}
