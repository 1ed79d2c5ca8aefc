//! The driver's state, array reads, and the steps that every operation shares.

use core::ops::Range;

use crate::backoff::Backoff;
use crate::status::Status;
use crate::{Block, Bus, Error, Info, Locking, command};

/// Where a block's status is in identifier mode (LH28F016SC, Table 5; 28F160S3, Table 12).
const BLOCK_STATUS_OFFSET: u32 = 2;

/// An erase that has begun and whose result has not been collected.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Erase {
    pub block: Block,
    /// The status of a program that failed while this erase was suspended.
    pub failed_program: Option<Status>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum State {
    /// In read-array mode with no error bits.
    Idle,
    /// Showing its status.
    Erasing(Erase),
    /// In read-array mode.
    Suspended(Erase),
    /// After a timeout or a loss of power.
    Unknown,
}

/// One flash chip on its bus. Addresses are byte offsets, and need no alignment in either width.
///
/// `ERASE_SIZE` matters only to the `embedded-storage` traits: see [`Flash::with_erase_size`].
#[derive(Debug)]
pub struct Flash<B, const ERASE_SIZE: usize = 65536> {
    pub(crate) bus: B,
    pub(crate) info: Info,
    pub(crate) state: State,
    /// The LH28F400SU's blocks may not be following their lock bits (4.4, notes 1 to 3).
    pub(crate) protect_due: bool,
    /// The LH28F400SU is owed a Resume after its next erase (4.3, note 4).
    pub(crate) resume_due: bool,
}

impl<B: Bus, const ERASE_SIZE: usize> Flash<B, ERASE_SIZE> {
    pub(crate) fn new(bus: B, info: Info) -> Self {
        Self { bus, info, state: State::Idle, protect_due: info.locking == Locking::ProtectSet, resume_due: false }
    }

    /// The chip's identity and geometry.
    pub fn info(&self) -> &Info {
        &self.info
    }

    /// Gives the bus back. An erase that is running or suspended stays so.
    pub fn release(self) -> B {
        self.bus
    }

    /// Sets the erase size that the `embedded-storage` traits report.
    ///
    /// The default of 64 KiB suits every named part. A chip with larger blocks needs this call, or the traits' `erase`
    /// refuses ranges that end inside a block.
    ///
    /// # Errors
    ///
    /// [`Error::NotAligned`] unless `SIZE` divides the chip and each multiple of it is a block boundary.
    pub fn with_erase_size<const SIZE: usize>(self) -> Result<Flash<B, SIZE>, Error> {
        let Self { bus, info, state, protect_due, resume_due } = self;
        let fits = u32::try_from(SIZE).is_ok_and(|size| {
            info.size.is_multiple_of(size) && (0..info.size).step_by(SIZE).all(|at| info.is_block_boundary(at))
        });
        if fits { Ok(Flash { bus, info, state, protect_due, resume_due }) } else { Err(Error::NotAligned) }
    }

    /// Fills `bytes` from the array. In an erase suspend, every block but the suspended one can be read.
    ///
    /// A chip without power looks erased, so a read that ends in all ones is followed by a look at the status.
    pub fn read(&mut self, address: u32, bytes: &mut [u8]) -> Result<(), Error> {
        let range = self.range(address, bytes.len())?;
        if range.is_empty() {
            return Ok(());
        }
        self.require_array(&range)?;

        let width = self.bus.width();
        let mut value = 0;
        for (byte, at) in bytes.iter_mut().zip(range) {
            let lane = at % width.bytes();
            if lane == 0 || at == address {
                value = self.bus.read(at - lane);
            }
            *byte = value.to_le_bytes()[lane as usize];
        }
        if value == width.ones() { self.require_power() } else { Ok(()) }
    }

    pub(crate) fn range(&self, address: u32, length: usize) -> Result<Range<u32>, Error> {
        let end = u32::try_from(length).ok().and_then(|length| address.checked_add(length));
        end.filter(|&end| end <= self.info.size).map(|end| address..end).ok_or(Error::OutOfBounds)
    }

    pub(crate) fn block(&self, address: u32) -> Result<Block, Error> {
        self.info.block_at(address).ok_or(Error::OutOfBounds)
    }

    /// Succeeds if `range` can be reached now.
    pub(crate) fn require_array(&mut self, range: &Range<u32>) -> Result<(), Error> {
        match self.state {
            State::Suspended(Erase { block, .. }) if range.end <= block.start || block.end() <= range.start => Ok(()),
            _ => self.require_idle(),
        }
    }

    pub(crate) fn require_idle(&mut self) -> Result<(), Error> {
        match self.state {
            State::Idle => Ok(()),
            State::Erasing(_) => Err(Error::Busy),
            State::Suspended(_) => Err(Error::Suspended),
            State::Unknown => self.recover(),
        }
    }

    /// Tells a chip that read all ones from a floating bus, and leaves it in read-array mode.
    pub(crate) fn require_power(&mut self) -> Result<(), Error> {
        self.bus.write(0, command::READ_STATUS);
        self.wait(0, self.info.timeouts.program)?;
        self.bus.write(0, command::READ_ARRAY);
        Ok(())
    }

    /// The lock bit and the erase-status bit of the block at `start`, from an idle chip.
    pub(crate) fn block_status(&mut self, start: u32) -> Result<u8, Error> {
        self.bus.write(start, command::READ_IDENTIFIER);
        let code = self.bus.read(start + BLOCK_STATUS_OFFSET * self.info.stride) as u8;
        self.bus.write(start, command::READ_ARRAY);
        if code == 0xFF {
            self.require_power()?;
        }
        Ok(code)
    }

    fn recover(&mut self) -> Result<(), Error> {
        self.bus.write(0, command::READ_STATUS);
        let status = Status::read(&mut self.bus, 0).map_err(|error| self.lose_track(error))?.ok_or(Error::Busy)?;
        if status.erase_suspended() {
            Status::resume(&mut self.bus, self.info.timeouts.erase).map_err(|error| self.lose_track(error))?;
        }
        self.bus.write(0, command::CLEAR_STATUS);
        self.bus.write(0, command::READ_ARRAY);
        self.state = State::Idle;
        Ok(())
    }

    /// Notes that the chip stopped answering. It may be reset before it answers again.
    pub(crate) fn lose_track(&mut self, error: Error) -> Error {
        self.state = State::Unknown;
        self.protect_due = self.info.locking == Locking::ProtectSet;
        self.resume_due &= error != Error::NoResponse;
        error
    }

    pub(crate) fn wait(&mut self, address: u32, timeout_us: u32) -> Result<Status, Error> {
        Status::wait(&mut self.bus, address, Backoff::fast(timeout_us)).map_err(|error| self.lose_track(error))
    }

    /// Waits for the operation just begun, clears any error, and returns to read-array mode.
    pub(crate) fn complete(&mut self, address: u32, timeout_us: u32) -> Result<(), Error> {
        let status = self.wait(address, timeout_us)?;
        let result = status.check(&self.info, address);
        if result.is_err() {
            match &mut self.state {
                // Clear Status does nothing in a suspend (LH28F320S5, 4.4).
                State::Suspended(erase) => erase.failed_program = Some(status),
                _ => self.bus.write(address, command::CLEAR_STATUS),
            }
        }
        self.bus.write(address, command::READ_ARRAY);
        result
    }
}
