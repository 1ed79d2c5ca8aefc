//! Samples packed one bit a channel, as in sigrok sessions and raw files.

use std::io::{ErrorKind, Read};

use super::Clock;
use super::scan::Scanner;
use crate::collector::{Collector, Flow, Halt};

/// Small enough to stay in the cache between unpacking and scanning.
const PIECE_BYTES: usize = 192 << 10;

/// Where each signal's bit is in a sample.
pub(super) struct Packing {
    pub unit: usize,
    /// Pairs of a signal and its bit.
    pub bits: Vec<(usize, usize)>,
}

/// Turns samples into pin levels by one table for each byte that matters.
pub(super) struct Unpacker {
    unit: usize,
    scanner: Scanner,
    tables: Vec<(usize, [u64; 256])>,
    pub pins: u64,
}

impl Unpacker {
    pub fn new(packing: &Packing, out: &Collector) -> Self {
        let mut mask = vec![0_u8; packing.unit];
        let mut tables: Vec<(usize, [u64; 256])> = Vec::new();
        let mut pins = 0;
        for &(signal, bit) in packing.bits.iter().filter(|&&(signal, _)| out.wants(signal)) {
            let (byte, route) = (bit / 8, out.routes.pins[signal]);
            if mask[byte] == 0 {
                tables.push((byte, [0; 256]));
            }
            mask[byte] |= 1 << (bit % 8);
            pins |= route;
            let entries =
                tables.iter_mut().filter(|(at, _)| *at == byte).flat_map(|(_, table)| table.iter_mut().enumerate());
            entries.filter(|(value, _)| value >> (bit % 8) & 1 != 0).for_each(|(_, entry)| *entry |= route);
        }
        Self { unit: packing.unit, scanner: Scanner::new(&mask), tables, pins }
    }

    #[inline]
    pub fn levels(&self, sample: &[u8]) -> u64 {
        self.tables.iter().fold(0, |levels, (byte, table)| levels | table[usize::from(sample[*byte])])
    }

    /// Reads `input` in pieces. `found` gets the first sample and each that differs from the one
    /// before, and `piece_done` gets the count of samples so far.
    pub fn each_change<S>(
        &self,
        mut input: impl Read,
        buffer: &mut Vec<u8>,
        state: &mut S,
        found: impl Fn(&mut S, u64, &[u8]),
        mut piece_done: impl FnMut(&mut S, u64) -> Flow,
    ) -> Flow {
        let unit = self.unit;
        buffer.resize(unit + PIECE_BYTES, 0);
        let (mut count, mut filled) = (0_u64, unit);
        loop {
            match input.read(&mut buffer[filled..]) {
                Ok(0) if filled > unit => return Err(Halt::Cut("in the middle of a sample".into())),
                Ok(0) => return Ok(()),
                Ok(read) => filled += read,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
            let whole = filled - filled % unit;
            if whole == unit {
                continue;
            } else if count == 0 {
                buffer.copy_within(unit..2 * unit, 0);
                found(state, 0, &buffer[..unit]);
            }
            self.scanner.scan(&buffer[..whole], |index, sample| found(state, count + index as u64, sample));
            count += (whole / unit - 1) as u64;
            buffer.copy_within(whole - unit..filled, 0);
            filled -= whole - unit;
            piece_done(state, count)?;
        }
    }
}

impl Packing {
    /// Reads `input` on this thread.
    pub fn read(&self, input: impl Read, clock: Clock, out: &mut Collector) -> Flow {
        let unpacker = Unpacker::new(self, out);
        let found = |(out, flow): &mut (&mut Collector, Flow), index, sample: &[u8]| {
            if out.fast {
                out.now.drive(unpacker.pins, unpacker.levels(sample));
            } else {
                self.set(sample, out);
            }
            if flow.is_ok() {
                *flow = out.commit(clock.time(index));
            }
        };
        let piece_done = |(out, flow): &mut (&mut Collector, Flow), count: u64| {
            std::mem::replace(flow, Ok(()))?;
            out.commit(clock.time(count - 1))?;
            out.flush()
        };
        unpacker.each_change(input, &mut Vec::new(), &mut (out, Ok(())), found, piece_done)
    }

    pub fn set(&self, sample: &[u8], out: &mut Collector) {
        for &(signal, bit) in &self.bits {
            out.set(signal, (sample[bit / 8] >> (bit % 8) & 1 != 0).into());
        }
    }
}
