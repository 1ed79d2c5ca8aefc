//! The runner's own small driver, for preparing, tidying, saving and restoring a chip.

use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Block, Command, Conditions, Feature, Part, Scheme, Span, StatusBit, Time, Width};

use crate::language::{ERRORS, Wait};
use crate::plan::PROTECT_ADDRESS;
use crate::{Error, Result, Target};

pub(crate) const READY: u8 = StatusBit::Ready.mask();
const SUSPENDED: u8 = StatusBit::EraseSuspended.mask() | StatusBit::ProgramSuspended.mask();
/// The typical time of an operation for which the part gives none.
const UNSTATED: Time = Time::us(200);

/// When to give up on an operation.
pub(crate) fn patience(span: Span) -> Time {
    (span.typical.unwrap_or(UNSTATED) * 64).max(span.max.unwrap_or_default() * 4)
}

/// The pauses before each poll, which add up to [`patience`]. They depend on nothing that a run
/// measures, so a recording of the run has the same polls.
pub(crate) fn pauses(span: Span) -> impl Iterator<Item = Time> {
    let (step, limit) = (Time((span.typical.unwrap_or(UNSTATED).0 / 8).max(1000)), patience(span));
    let waited = std::iter::successors(Some(Time::ZERO), move |&waited| {
        (waited < limit).then(|| waited + step.max(Time(waited.0 / 4)))
    });
    waited.scan(Time::ZERO, |before, waited| Some(waited - std::mem::replace(before, waited)))
}

/// The status with which an operation ended, or `None` if the chip stayed busy.
pub(crate) type Ended = Option<u8>;

pub(crate) fn succeeded(ended: Ended) -> bool {
    ended.is_some_and(|status| status & ERRORS == 0)
}

pub(crate) struct Flash<'a> {
    pub target: &'a mut dyn Target,
    pub part: &'a Part,
    pub conditions: Conditions,
    pub width: Width,
}

impl Flash<'_> {
    pub fn write(&mut self, at: u32, data: u16) -> Result<()> {
        self.target.write(at, data, self.width)
    }

    pub fn read(&mut self, at: u32) -> Result<u16> {
        self.target.read(at, self.width)
    }

    /// Writes a command's code, and its confirm if it has one. A command that the part lacks is left out.
    pub fn command(&mut self, command: Command, at: u32) -> Result<()> {
        let codes =
            self.part.commands.get(&command).into_iter().flat_map(|row| [row.codes[0]].into_iter().chain(row.confirm));
        codes.into_iter().try_for_each(|code| self.write(at, code.into()))
    }

    pub fn status(&mut self, at: u32) -> Result<u8> {
        self.command(Command::ReadStatus, at)?;
        Ok(self.read(at)? as u8 & self.part.status_mask())
    }

    fn wait(&mut self, what: Wait, at: u32) -> Result<Ended> {
        let span = what.span(self.part, &self.conditions, self.width, at);
        // Most waits need only one poll if it comes late enough, and each poll is a round trip.
        self.target.wait(span.typical.unwrap_or_default().min(Time::us(100)))?;
        for pause in pauses(span) {
            self.target.wait(pause)?;
            let status = self.status(at)?;
            if status & READY != 0 {
                return Ok(Some(status));
            }
        }
        Ok(None)
    }

    /// Waits for an operation, clears any error, and returns to read-array mode.
    fn complete(&mut self, what: Wait, at: u32) -> Result<Ended> {
        let ended = self.wait(what, at)?;
        if ended.is_some() {
            if !succeeded(ended) {
                self.command(Command::ClearStatus, at)?;
            }
            self.command(Command::ReadArray, at)?;
        }
        Ok(ended)
    }

    pub fn operate(&mut self, command: Command, at: u32) -> Result<Ended> {
        let (what, at) = match command {
            Command::BlockErase => (Wait::Erase, at),
            Command::SetLock => (Wait::SetLock, at),
            Command::ClearLocks => (Wait::ClearLocks, at),
            Command::LockBlock => (Wait::Protect, at),
            _ => (Wait::Protect, at & !0x7FF | PROTECT_ADDRESS),
        };
        if !self.part.takes(command) {
            return Ok(Some(READY));
        }
        self.command(command, at)?;
        self.complete(what, at)
    }

    pub fn program(&mut self, at: u32, data: u16) -> Result<Ended> {
        self.command(Command::Program, at)?;
        self.write(at, data)?;
        self.complete(Wait::Program, at)
    }

    /// Programs a blank block. Returns whether every operation reported success.
    pub fn fill(&mut self, block: Block, bytes: &[u8], buffered: bool) -> Result<bool> {
        let cell = self.width.bytes() as usize;
        let buffer = self.part.commands.get(&Command::BufferWrite).filter(|_| buffered);
        let size = if buffer.is_some() { (self.part.buffer_size() as usize).min(256) } else { cell };
        for (at, piece) in (block.start..)
            .step_by(size)
            .zip(bytes.chunks(size))
            .filter(|(_, piece)| piece.iter().any(|&byte| byte != 0xFF))
        {
            let mut cells =
                piece.chunks(cell).map(|bytes| bytes.iter().rev().fold(0, |word, &byte| word << 8 | u16::from(byte)));
            let ended = match buffer {
                None => self.program(at, cells.next().unwrap_or(!0))?,
                Some(row) => {
                    self.write(at, row.codes[0].into())?;
                    if self.read(at)? as u8 & READY == 0 {
                        return Ok(false);
                    }
                    self.write(at, (piece.len() / cell - 1) as u16)?;
                    (at..).step_by(cell).zip(cells).try_for_each(|(at, data)| self.write(at, data))?;
                    self.write(at, row.confirm.unwrap_or_default().into())?;
                    self.complete(Wait::Buffer, at)?
                }
            };
            if !succeeded(ended) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn read_block(&mut self, block: Block) -> Result<Vec<u8>> {
        self.command(Command::ReadArray, block.start)?;
        self.target.read_bytes(block.start, block.size, self.width)
    }

    fn identifier_at(&mut self, base: u32, offset: u32) -> Result<u16> {
        self.command(Command::ReadIdentifier, base)?;
        let value = self.read(base + offset * self.part.widest().bytes())?;
        self.command(Command::ReadArray, base).map(|()| value)
    }

    /// The low bytes of the manufacturer and device codes.
    pub fn identifier(&mut self) -> Result<[u8; 2]> {
        Ok([self.identifier_at(0, 0)? as u8, self.identifier_at(0, 1)? as u8])
    }

    pub fn master_lock(&mut self) -> Result<bool> {
        Ok(self.part.protection.scheme == Scheme::MasterLock && self.identifier_at(0, 3)? & 1 != 0)
    }

    /// The numbers of the blocks whose lock bit is set.
    pub fn locks(&mut self) -> Result<Vec<usize>> {
        let scheme = self.part.protection.scheme;
        let mut locked = Vec::new();
        self.operate(Command::ProtectSet, 0)?;
        for block in self.part.blocks.iter() {
            let is_set = match scheme {
                Scheme::LockBitsWp | Scheme::MasterLock => self.identifier_at(block.start, 2)? & 1 != 0,
                // The only way to read these is to program all ones, which changes nothing, and be refused.
                Scheme::ProtectCommands => {
                    match self.program(block.start, self.width.ones())?.map(|status| status & ERRORS) {
                        Some(0) => false,
                        Some(0x30) => true,
                        _ => {
                            return Err(Error::new(format!(
                                "cannot read the lock bit of block {}; is Vpp on?",
                                block.index
                            )));
                        }
                    }
                }
                _ => false,
            };
            locked.extend(is_set.then_some(block.index));
        }
        Ok(locked)
    }

    /// Brings the chip from any state to idle, with no error, in read-array mode. `at` is an address
    /// that may be programmed by accident. Returns false if the chip stays busy.
    pub fn recover(&mut self, at: u32, mid_command: bool) -> Result<bool> {
        if mid_command {
            // All ones program nothing, and end any command as a bad confirm. A chip that waits for
            // a buffer's count may take the first of them as 256 cells.
            let cycles = if self.part.takes(Command::BufferWrite) { self.part.buffer_size().max(256) } else { 0 };
            (0..cycles + 3).try_for_each(|_| self.write(at, self.width.ones()))?;
            if self.part.takes(Command::Suspend) && self.status(at)? & (READY | SUSPENDED) == READY {
                // It may be suspended and fail to say so.
                self.command(Command::Resume, at)?;
            }
        }
        let longest = if self.part.takes(Command::ChipErase) || self.part.takes(Command::EraseUnlocked) {
            Wait::ChipErase
        } else {
            Wait::Erase
        };
        let mut status = self.status(at)?;
        for _ in 0..4 {
            if status & READY == 0 {
                let ended = self.wait(Wait::Erase, at)?;
                let Some(ended) =
                    (if ended.is_none() && longest != Wait::Erase { self.wait(longest, at)? } else { ended })
                else {
                    return Ok(false);
                };
                status = ended;
            }
            if status & SUSPENDED == 0 {
                break;
            }
            self.command(Command::Resume, at)?;
            status = self.status(at)?;
        }
        if status & ERRORS != 0 {
            self.command(Command::ClearStatus, at)?;
        }
        self.command(Command::ReadArray, at).map(|()| true)
    }

    /// Pulses RP#. Returns false if the target cannot.
    pub fn reset(&mut self) -> Result<bool> {
        Ok(self.target.set_pin(Line::Rp, Level::Low)? && self.target.set_pin(Line::Rp, Level::High)?)
    }

    /// Some emulators drop SR.7 on 50h until the next operation. One that changes nothing brings it back.
    pub fn revive(&mut self, at: u32) -> Result<()> {
        if self.status(at)? & READY == 0 {
            self.command(Command::ReadArray, at)?;
            let held = if self.part.has(Feature::NoZeroOverZero) { self.width.ones() } else { self.read(at)? };
            self.program(at, held)?;
        }
        self.command(Command::ReadArray, at)
    }

    /// Runs `work` with whatever lifts the protection of the lock bits, as far as the target has it.
    pub fn overriding<T>(&mut self, master: bool, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let raised = master && self.target.set_pin(Line::Rp, Level::Vhh)?;
        let result = work(self);
        if raised {
            self.target.set_pin(Line::Rp, Level::High)?;
        }
        result
    }
}
