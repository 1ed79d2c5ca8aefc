//! Block erase, blocking or not, with suspend and resume.

use crate::backoff::Backoff;
use crate::flash::{Erase, State};
use crate::info::Suspend;
use crate::status::Status;
use crate::{Block, Bus, Error, Flash, command};

/// In a block's status: its last erase was not completed (28F160S3, Table 12).
const ERASE_INCOMPLETE: u8 = 1 << 1;

/// How far an erase begun by [`Flash::start_erase`] has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum EraseState {
    /// The chip is busy, and its array cannot be reached.
    Running,
    /// Other blocks can be reached until the erase is resumed.
    Suspended,
    /// The block is erased. This is reported once; after it there is no erase to poll or resume.
    Finished,
}

impl<B: Bus, const ERASE_SIZE: usize> Flash<B, ERASE_SIZE> {
    /// Erases the block that holds `address`.
    pub fn erase_block(&mut self, address: u32) -> Result<(), Error> {
        self.start_erase(address)?;
        self.finish_erase()
    }

    /// Erases every block in `from..to`, and stops at the first failure. Both ends must be block boundaries.
    pub fn erase_range(&mut self, from: u32, to: u32) -> Result<(), Error> {
        self.blocks_in(from, to)?.try_for_each(|block| self.erase_block(block.start))
    }

    /// Erases again each block in `from..to` whose last erase failed or was cut short, and returns how many there were.
    ///
    /// A half-erased block can look like sound data, so call this after power-up and before mounting a store. It needs
    /// the erase-status bit of the LH28F320S5, 28F160S3 and 28F320S3; the other named parts give [`Error::Unsupported`].
    pub fn redo_cut_erases(&mut self, from: u32, to: u32) -> Result<u32, Error> {
        let mut blocks = self.blocks_in(from, to)?;
        if !self.info.marks_cut_erases {
            return Err(Error::Unsupported);
        }
        self.require_idle()?;
        blocks.try_fold(0, |redone, block| match self.block_status(block.start)? & ERASE_INCOMPLETE {
            0 => Ok(redone),
            _ => self.erase_block(block.start).map(|()| redone + 1),
        })
    }

    fn blocks_in(&self, from: u32, to: u32) -> Result<impl Iterator<Item = Block> + use<B, ERASE_SIZE>, Error> {
        if from > to || to > self.info.size {
            return Err(Error::OutOfBounds);
        }
        if !self.info.is_block_boundary(from) || !self.info.is_block_boundary(to) {
            return Err(Error::NotAligned);
        }
        Ok(self.info.blocks().filter(move |block| (from..to).contains(&block.start)))
    }

    /// Begins to erase the block that holds `address`, and returns at once.
    ///
    /// The result, a refusal included, comes from [`Flash::poll_erase`], [`Flash::suspend_erase`] or
    /// [`Flash::finish_erase`]. Until then, or until the erase is suspended, other calls give [`Error::Busy`].
    pub fn start_erase(&mut self, address: u32) -> Result<(), Error> {
        let block = self.block(address)?;
        self.require_idle()?;
        self.protect_if_due()?;
        self.send_erase(block);
        Ok(())
    }

    /// Looks at the erase without waiting. It has no clock, and so never times out.
    pub fn poll_erase(&mut self) -> Result<EraseState, Error> {
        let erase = match self.state {
            State::Erasing(erase) => erase,
            State::Suspended(_) => return Ok(EraseState::Suspended),
            State::Idle | State::Unknown => return Err(Error::NoErase),
        };
        let address = erase.block.start;
        let Some(status) = self.final_status(address).map_err(|error| self.lose_track(error))? else {
            return Ok(EraseState::Running);
        };

        let result = erase.failed_program.map_or(status, |program| status.without(program)).check(&self.info, address);
        if result.is_err() || erase.failed_program.is_some() {
            self.bus.write(address, command::CLEAR_STATUS);
        }
        self.bus.write(address, command::READ_ARRAY);
        self.state = State::Idle;
        result.map(|()| EraseState::Finished)
    }

    /// Suspends the erase, or collects its result if it ends first. Never gives [`EraseState::Running`].
    pub fn suspend_erase(&mut self) -> Result<EraseState, Error> {
        if self.info.suspend == Suspend::Unsupported {
            return Err(Error::Unsupported);
        }
        let polled = self.poll_erase()?;
        let State::Erasing(erase) = self.state else { return Ok(polled) };

        let address = erase.block.start;
        self.bus.write(address, command::SUSPEND);
        // Some chips fall back to read-array mode if the erase has just ended.
        self.bus.write(address, command::READ_STATUS);
        if self.wait(address, self.info.timeouts.erase)?.erase_suspended() {
            self.bus.write(address, command::READ_ARRAY);
            self.state = State::Suspended(erase);
            return Ok(EraseState::Suspended);
        }

        let result = self.finish_erase();
        self.resume_due = self.info.keeps_late_suspend && result != Err(Error::NoResponse);
        result.map(|()| EraseState::Finished)
    }

    /// Lets a suspended erase run on, and returns at once.
    pub fn resume_erase(&mut self) -> Result<(), Error> {
        self.resume().map(drop)
    }

    /// Resumes the erase if it is suspended, and waits for its result.
    pub fn finish_erase(&mut self) -> Result<(), Error> {
        let address = self.resume()?.start;
        let mut backoff = Backoff::slow(self.info.timeouts.erase);
        while self.poll_erase()? != EraseState::Finished {
            backoff.pause(&mut self.bus, address).map_err(|error| self.lose_track(error))?;
        }
        Ok(())
    }

    pub(crate) fn send_erase(&mut self, block: Block) {
        self.bus.write(block.start, command::BLOCK_ERASE);
        self.bus.write(block.start, command::CONFIRM);
        self.state = State::Erasing(Erase { block, failed_program: None });
    }

    fn resume(&mut self) -> Result<Block, Error> {
        match self.state {
            State::Erasing(erase) => Ok(erase.block),
            State::Suspended(erase) => {
                self.bus.write(erase.block.start, command::RESUME);
                self.state = State::Erasing(erase);
                Ok(erase.block)
            }
            State::Idle | State::Unknown => Err(Error::NoErase),
        }
    }

    /// The status of the running erase, once it has ended.
    fn final_status(&mut self, address: u32) -> Result<Option<Status>, Error> {
        let Some(status) = Status::read(&mut self.bus, address)? else { return Ok(None) };
        // The LH28F400SU wants a Resume after the erase that follows a late Suspend (4.3, note 4), and may show that
        // erase as suspended. The Suspend may be older than the probe. A failed erase is not taken as "completed".
        let completed = status.check(&self.info, address).is_ok();
        if !(status.erase_suspended() || self.resume_due && completed) {
            return Ok(Some(status));
        }
        self.resume_due = false;
        self.bus.write(address, command::RESUME);
        self.bus.write(address, command::READ_STATUS);
        Ok(Status::read(&mut self.bus, address)?.filter(|status| !status.erase_suspended()))
    }
}
