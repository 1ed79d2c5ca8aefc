//! A bus that expects an exact list of cycles, and the lists that probe each part.

use super::std::collections::VecDeque;
use super::std::vec::Vec;
use super::std::{thread, vec};
use crate::{Bus, Flash, Width};

pub use Step::{Busy, Read, Table, Write};

#[derive(Clone, Debug)]
pub enum Step {
    /// A write of this data to this address.
    Write(u32, u16),
    /// A read of this address, and its answer.
    Read(u32, u16),
    /// Reads, with every bit but SR.7 high, until the driver has paused for this many microseconds.
    Busy(u64),
    /// Any reads of these bytes, with this stride, until the next write.
    Table(u32, Vec<u8>),
}

#[derive(Debug)]
pub struct Script {
    width: Width,
    steps: VecDeque<Step>,
    pub waited_us: u64,
    pub polls: u32,
}

impl Script {
    pub fn new(width: Width, steps: &[Step]) -> Self {
        Self { width, steps: steps.iter().cloned().collect(), waited_us: 0, polls: 0 }
    }

    /// Adds cycles, once all the earlier ones have been made.
    pub fn expect(&mut self, steps: &[Step]) {
        self.assert_done();
        self.steps = steps.iter().cloned().collect();
    }

    fn assert_done(&self) {
        assert!(self.steps.iter().all(|step| matches!(step, Busy(_))), "cycles not made: {:X?}", self.steps);
    }
}

impl Drop for Script {
    fn drop(&mut self) {
        if !thread::panicking() {
            self.assert_done();
        }
    }
}

impl Bus for Script {
    fn width(&self) -> Width {
        self.width
    }

    fn read(&mut self, address: u32) -> u16 {
        assert_eq!(address % self.width.bytes(), 0, "odd address in x16");
        match self.steps.front() {
            Some(&Read(expected, value)) if expected == address => {
                self.steps.pop_front();
                value
            }
            Some(Busy(_)) => {
                self.polls += 1;
                0xFF7F & self.width.ones()
            }
            Some(Table(stride, bytes)) => bytes.get((address / stride) as usize).map_or(0, |&byte| byte.into()),
            step => panic!("read of {address:X}h in place of {step:X?}"),
        }
    }

    fn write(&mut self, address: u32, data: u16) {
        if let Some(Table(..)) = self.steps.front() {
            self.steps.pop_front();
        }
        match self.steps.pop_front() {
            Some(Write(at, expected)) if (at, expected) == (address, data) => {}
            step => panic!("write of {data:X}h to {address:X}h in place of {step:X?}"),
        }
    }

    fn delay_us(&mut self, microseconds: u32) {
        self.waited_us += u64::from(microseconds);
        if let Some(Busy(left)) = self.steps.front_mut() {
            *left = left.saturating_sub(microseconds.into());
            if *left == 0 {
                self.steps.pop_front();
            }
        }
    }
}

/// LH28F320S5, Tables 8 to 11.
pub fn s5_query() -> Vec<u8> {
    [
        &[0; 0x10][..],
        b"QRY\x01\x00\x31\x00\x00\x00\x00\x00",
        &[0x45, 0x55, 0x45, 0x55, 0x04, 0x06, 0x09, 0x0F, 0x04, 0x04, 0x04, 0x04],
        &[0x16, 0x02, 0x00, 0x05, 0x00, 0x01, 0x3F, 0x00, 0x00, 0x01],
        b"PRI10\x0F\x00\x00\x00\x01\x03\x00\x50\x50",
    ]
    .concat()
}

/// 28F160S3 and 28F320S3, Tables 8 to 11, with 0 for "TBD".
pub fn s3_query(size_exponent: u8) -> Vec<u8> {
    let mut table = s5_query();
    table[0x1B..=0x26].copy_from_slice(&[0x30, 0x55, 0x30, 0x55, 0x03, 0x06, 0x0A, 0x0F, 0, 0, 0, 0]);
    table[0x27] = size_exponent;
    table[0x2D] = (1 << (size_exponent - 16)) - 1;
    table
}

/// The start of a probe of an idle chip, up to Read Identifier.
pub fn opening() -> Vec<Step> {
    vec![Read(0, 0), Write(0, 0x70), Read(0, 0x80), Write(0, 0x50), Write(0, 0x90)]
}

/// The rest of the probe of a word-wide chip with a query table.
pub fn by_query(device: u16, table: Vec<u8>) -> Vec<Step> {
    vec![Read(0, 0xB0), Read(2, device), Write(0xAA, 0x98), Table(2, table), Write(0, 0xFF)]
}

/// One of the LH28F400SU's protection commands, succeeding.
pub fn protection(address: u32, code: u16) -> Vec<Step> {
    vec![Write(address, code), Write(address, 0xD0), Write(address, 0x70), Read(address, 0x80), Write(address, 0xFF)]
}

pub fn erasing(address: u32) -> Vec<Step> {
    vec![Write(address, 0x20), Write(address, 0xD0), Read(address, 0x80), Write(address, 0xFF)]
}

pub fn programming(address: u32, value: u16) -> Vec<Step> {
    vec![Write(address, 0x40), Write(address, value), Read(address, 0x80), Write(address, 0xFF)]
}

pub fn probed(width: Width, rest: Vec<Step>) -> Flash<Script> {
    Flash::probe(Script::new(width, &[opening(), rest].concat())).unwrap()
}

pub fn s5(width: Width) -> Flash<Script> {
    probed(width, by_query(0xD4, s5_query()))
}

pub fn s3(width: Width) -> Flash<Script> {
    probed(width, by_query(0xD0, s3_query(0x15)))
}

pub fn sc() -> Flash<Script> {
    probed(Width::X8, vec![Read(0, 0x89), Read(1, 0xAA), Write(0, 0xFF)])
}

pub fn su(width: Width) -> Flash<Script> {
    let identifier = vec![Read(0, 0xB0), Read(2, 0x6621 & width.ones()), Write(0, 0xFF)];
    probed(width, [identifier, protection(0x1FE, 0x57)].concat())
}

pub fn lrs(width: Width) -> Flash<Script> {
    probed(width, vec![Read(0, 0x5AB0 & width.ones()), Read(2, 0xA548 & width.ones()), Write(0, 0xFF)])
}
