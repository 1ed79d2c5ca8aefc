//! Programming, a word at a time or through the write buffer.

use core::ops::Range;

use crate::backoff::Backoff;
use crate::flash::{Erase, State};
use crate::info::Suspend;
use crate::status::READY;
use crate::{Bus, Error, Flash, Width, command};

/// The caller's bytes as bus words, with ones (which program nothing) in any byte that they do not cover.
struct Words<'a> {
    address: u32,
    bytes: &'a [u8],
    width: Width,
}

impl Words<'_> {
    fn at(&self, address: u32) -> u16 {
        let byte = |at: u32| at.checked_sub(self.address).and_then(|i| self.bytes.get(i as usize)).map_or(0xFF, |&b| b);
        u16::from_le_bytes([byte(address), byte(address + 1)]) & self.width.ones()
    }

    fn within(&self, range: Range<u32>) -> impl Iterator<Item = (u32, u16)> {
        range.step_by(self.width.bytes() as usize).map(|address| (address, self.at(address)))
    }
}

impl<B: Bus, const ERASE_SIZE: usize> Flash<B, ERASE_SIZE> {
    /// Programs `bytes` a word (or in x8 a byte) at a time, and stops at the first failure.
    ///
    /// The array ends up holding the AND of the old and new data. Words of all ones are skipped, and on parts that
    /// forbid programming a 0 twice, so are the bits that are 0 already.
    ///
    /// In an erase suspend other blocks can be programmed, except on the LH28F400SU. If such a program fails, further
    /// ones give [`Error::Suspended`] until the erase has ended, because the chip cannot clear its status before.
    pub fn program(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        let range = self.prepare_write(address, bytes.len())?;
        let words = Words { address, bytes, width: self.bus.width() };
        words.within(range).try_for_each(|(address, value)| self.change_word(address, value))
    }

    /// Like [`Flash::program`], but through the write buffer where the part has one and no erase is suspended.
    pub fn write_buffered(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        // In a suspend the 28F160S3 promises only "a Program command" (4.11).
        if self.info.buffer_size == 0 || matches!(self.state, State::Suspended(_)) {
            return self.program(address, bytes);
        }
        let Range { mut start, end } = self.prepare_write(address, bytes.len())?;
        let words = Words { address, bytes, width: self.bus.width() };
        // The count has to fit on DQ0-7 in x8, and stays there in x16 too.
        let buffer = self.info.buffer_size.min(256 * words.width.bytes());
        while start < end {
            let stop = end.min((start + 1).next_multiple_of(buffer)).min(self.block(start)?.end());
            if words.within(start..stop).any(|(_, value)| value != words.width.ones()) {
                self.program_buffer(&words, start..stop)?;
            }
            start = stop;
        }
        Ok(())
    }

    /// Checks that a write can be made now, and widens it to whole bus words.
    fn prepare_write(&mut self, address: u32, length: usize) -> Result<Range<u32>, Error> {
        let range = self.range(address, length)?;
        if range.is_empty() {
            return Ok(range);
        }
        self.require_array(&range)?;
        match self.state {
            State::Suspended(Erase { failed_program: None, .. }) if self.info.suspend == Suspend::ReadAndProgram => {}
            State::Suspended(_) => return Err(Error::Suspended),
            _ => self.protect_if_due()?,
        }
        let word = self.bus.width().bytes();
        Ok(range.start - range.start % word..range.end.next_multiple_of(word))
    }

    fn change_word(&mut self, address: u32, mut value: u16) -> Result<(), Error> {
        let ones = self.bus.width().ones();
        if value != ones && self.info.forbids_zero_over_zero {
            // A second 0 may make the bit unerasable (LH28F400SU, 5.1; LRS1329A, 17.3).
            value |= !self.bus.read(address) & ones;
        }
        if value == ones { Ok(()) } else { self.program_word(address, value) }
    }

    pub(crate) fn program_word(&mut self, address: u32, value: u16) -> Result<(), Error> {
        self.bus.write(address, command::PROGRAM);
        self.bus.write(address, value);
        self.complete(address, self.info.timeouts.program)
    }

    /// LH28F320S5, 4.9; 28F160S3, 4.8.
    fn program_buffer(&mut self, words: &Words<'_>, range: Range<u32>) -> Result<(), Error> {
        let start = range.start;
        self.claim_buffer(start)?;
        self.bus.write(start, ((range.end - start) / words.width.bytes() - 1) as u16);
        for (address, value) in words.within(range) {
            self.bus.write(address, value);
        }
        self.bus.write(start, command::CONFIRM);
        self.complete(start, self.info.timeouts.buffer)
    }

    fn claim_buffer(&mut self, address: u32) -> Result<(), Error> {
        let mut backoff = Backoff::fast(self.info.timeouts.buffer);
        loop {
            // Only a new command updates the extended status (LH28F320S5, 4.3).
            self.bus.write(address, command::WRITE_TO_BUFFER);
            if self.bus.read(address) as u8 & READY != 0 {
                return Ok(());
            }
            backoff.pause(&mut self.bus, address).map_err(|error| self.lose_track(error))?;
        }
    }
}
