use super::script::*;
use super::std::vec;
use super::std::vec::Vec;
use crate::Error;
use crate::Width::{X8, X16};

fn buffering(start: u32, step: usize, values: &[u16]) -> Vec<Step> {
    let mut steps = vec![Write(start, 0xE8), Read(start, 0x80), Write(start, values.len() as u16 - 1)];
    steps.extend((start..).step_by(step).zip(values).map(|(address, &value)| Write(address, value)));
    steps.extend([Write(start, 0xD0), Read(start, 0x80), Write(start, 0xFF)]);
    steps
}

#[test]
fn reads_each_word_once_from_an_odd_address() {
    let mut flash = s5(X16);
    flash.bus.expect(&[Read(0, 0x2211), Read(2, 0x4433), Read(4, 0x6655)]);
    let mut bytes = [0; 4];
    flash.read(1, &mut bytes).unwrap();
    assert_eq!(bytes, [0x22, 0x33, 0x44, 0x55]);
}

#[test]
fn pads_half_words_with_ones_and_skips_blank_ones() {
    let mut flash = s5(X16);
    flash.bus.expect(&[programming(0x10, 0x12FF), programming(0x14, 0xFF34)].concat());
    flash.program(0x11, &[0x12, 0xFF, 0xFF, 0x34]).unwrap();
}

#[test]
fn programs_only_the_bits_that_change() {
    // The example of LH28F400SU, 5.1, and then a byte that needs nothing.
    for mut flash in [su(X8), lrs(X8)] {
        flash.bus.expect(&[vec![Read(4, 0b1011_1101)], programming(4, 0b1111_1110), vec![Read(5, 0x0F)]].concat());
        flash.write_buffered(4, &[0b1011_1100, 0x1F]).unwrap();
    }
}

#[test]
fn splits_a_buffered_write_at_buffer_boundaries() {
    let mut flash = s3(X16);
    let buffers =
        [buffering(0xFFFC, 2, &[0xFF, 0]), buffering(0x1_0000, 2, &[0; 16]), buffering(0x1_0020, 2, &[0xFF00])];
    flash.bus.expect(&buffers.concat());
    flash.write_buffered(0xFFFD, &[0; 36]).unwrap();
}

#[test]
fn splits_a_buffer_that_is_larger_than_a_block() {
    let mut table = s5_query();
    table[0x2A] = 10;
    table[0x2D..0x31].copy_from_slice(&[0xFF, 0x7F, 0, 0]);
    let mut flash = probed(X8, by_query(0x17, table));
    flash.bus.expect(&[buffering(127, 1, &[1]), buffering(128, 1, &[2])].concat());
    flash.write_buffered(127, &[1, 2]).unwrap();
}

#[test]
fn repeats_the_setup_until_a_buffer_is_free() {
    let mut flash = s5(X8);
    flash.bus.expect(&[vec![Write(3, 0xE8), Read(3, 0x7F)], buffering(3, 1, &[1, 2])].concat());
    flash.write_buffered(3, &[1, 2]).unwrap();
}

#[test]
fn makes_no_cycle_for_an_empty_or_outlying_range() {
    let mut flash = s5(X16);
    assert_eq!(flash.program(1, &[]), Ok(()));
    assert_eq!(flash.write_buffered(0x40_0000, &[]), Ok(()));
    assert_eq!(flash.write_buffered(0x3F_FFFF, &[0; 2]), Err(Error::OutOfBounds));
    assert_eq!(flash.read(u32::MAX, &mut [0; 2]), Err(Error::OutOfBounds));
    assert_eq!(flash.erase_block(0x40_0000), Err(Error::OutOfBounds));
}
