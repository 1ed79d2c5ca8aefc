//! A simulated chip with a fault's hooks between it and the bus.

use std::ops::Range;

use norcheck_model::{Bench, Level, Line, Reading, Sim};
use norcheck_spec_tables::{Block, Command, Conditions, Part};
use norcheck_suites::target::{SimTarget, Tamper};

use crate::fault::{Fault, Hook};

pub const READY: u16 = 0x80;
pub const ERASE_SUSPENDED: u16 = 0x40;
pub const ERASE_ERROR: u16 = 0x20;
pub const PROGRAM_ERROR: u16 = 0x10;
pub const VPP_LOW: u16 = 0x08;
pub const PROGRAM_SUSPENDED: u16 = 0x04;
pub const PROTECTED: u16 = 0x02;
pub const SEQUENCE_ERROR: u16 = ERASE_ERROR | PROGRAM_ERROR;
pub const SUSPENDED: u16 = ERASE_SUSPENDED | PROGRAM_SUSPENDED;

/// What a write cycle is to the chip.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Step {
    /// A first cycle. 60h counts as `SetLock`.
    First(Command),
    Count,
    /// Data for a buffer or a two-byte write, counted from 0.
    Load(u16),
    /// The last cycle of an operation.
    Start(Command),
    BadConfirm(Command),
    StsCode,
    #[default]
    Other,
}

/// What the bus has carried so far.
#[derive(Default)]
pub struct History {
    /// The latest write.
    pub step: Step,
    /// The latest first cycle, with its code and address.
    pub command: Option<Command>,
    pub code: u8,
    pub first_at: u32,
    /// The operation that was last started or resumed.
    pub last: Option<Command>,
    /// The outermost operation that has not ended, and its address.
    pub job: Option<(Command, u32)>,
    /// The bytes that the latest command was given to program.
    pub bytes: Vec<(u32, u8)>,
    /// The latest STS code.
    pub sts: u16,
    /// A fault's own state.
    pub flag: bool,
    pub kept: u16,
    cycles: u16,
    cells: u16,
    saved: (usize, Vec<u8>),
    saved_locks: Vec<bool>,
    true_level: Option<(Line, Level)>,
}

/// One event, as a hook may see and change it.
pub struct Chip<'a> {
    pub sim: &'a mut Sim,
    pub seen: &'a mut History,
    pub at: u32,
    pub data: u16,
    /// The write or the pin's edge does not reach the chip.
    pub lost: bool,
}

impl Chip<'_> {
    pub fn is(&self, step: Step) -> bool {
        self.seen.step == step
    }

    pub fn starts(&self, command: Command) -> bool {
        self.is(Step::Start(command))
    }

    pub fn begins(&self, command: Command) -> bool {
        self.is(Step::First(command))
    }

    /// Whether any of these status bits is really set.
    pub fn has(&self, bits: u16) -> bool {
        u16::from(self.sim.status()) & bits != 0
    }

    pub fn is_low(&self, line: Line) -> bool {
        self.sim.level(line) == Level::Low
    }

    /// Whether reads answer this command.
    pub fn answers(&self, command: Command) -> bool {
        self.seen.command == Some(command) && !self.sim.shows_status() && !self.is_low(Line::Rp)
    }

    pub fn cell(&self) -> u32 {
        self.sim.width().bytes()
    }

    pub fn block(&self) -> Block {
        self.sim.part().blocks.at(self.at % self.sim.part().size()).unwrap()
    }

    pub fn is_locked(&self) -> bool {
        self.sim.is_locked(self.block().index)
    }

    /// The identifier or query offset within the block.
    pub fn offset(&self) -> u32 {
        (self.at - self.block().start) / self.sim.part().widest().bytes()
    }

    /// What the array holds at the address.
    pub fn array(&self) -> u16 {
        let at = (self.at & !(self.cell() - 1)) as usize;
        u16::from_le_bytes([self.sim.contents()[at], self.sim.contents()[at + self.cell() as usize - 1]])
    }

    /// Gives the chip writes that the host never made.
    pub fn inject(&mut self, codes: &[u16]) {
        codes.iter().for_each(|&code| self.sim.write(self.at, code));
    }

    /// Gives the chip a protect set or protect reset.
    pub fn protect(&mut self, code: u16) {
        self.sim.write(0, code);
        self.sim.write(0x1FE, 0xD0);
        self.sim.write(0, 0xFF);
    }

    /// The chip sees this level until it is next idle.
    pub fn sense(&mut self, line: Line, level: Level) {
        self.seen.true_level.get_or_insert((line, self.sim.level(line)));
        self.sim.set(line, level);
    }

    pub fn set_locks(&mut self, locked: bool) {
        (0..self.sim.part().blocks.count()).for_each(|block| self.sim.set_lock(block, locked));
    }

    pub fn fill(&mut self, range: Range<usize>, byte: u8) {
        self.sim.contents_mut().get_mut(range).into_iter().for_each(|bytes| bytes.fill(byte));
    }

    /// Does an operation's work at once, whatever the chip says.
    pub fn force(&mut self, command: Command) {
        match command {
            Command::BlockErase => self.fill(self.block().range(), 0xFF),
            Command::ChipErase | Command::EraseUnlocked => self.sim.contents_mut().fill(0xFF),
            Command::SetLock | Command::LockBlock => self.sim.set_lock(self.block().index, true),
            Command::SetMasterLock => self.sim.set_master_lock(true),
            Command::ClearLocks => self.set_locks(false),
            _ => self.seen.bytes.iter().for_each(|&(at, byte)| self.sim.contents_mut()[at as usize] &= byte),
        }
    }

    /// Remembers these cells and the lock bits.
    pub fn save(&mut self, range: Range<usize>) {
        self.seen.saved = (range.start, self.sim.contents()[range].to_vec());
        self.seen.saved_locks = (0..self.sim.part().blocks.count()).map(|block| self.sim.is_locked(block)).collect();
    }

    pub fn restore_cells(&mut self) {
        let (start, bytes) = std::mem::take(&mut self.seen.saved);
        self.sim.contents_mut()[start..][..bytes.len()].copy_from_slice(&bytes);
    }

    pub fn restore_locks(&mut self) {
        self.seen.saved_locks.drain(..).enumerate().for_each(|(block, locked)| self.sim.set_lock(block, locked));
    }

    fn call(&mut self, hook: &Option<Hook>) {
        hook.iter().for_each(|hook| hook(self));
    }

    fn classify(&mut self) -> Step {
        let (seen, code) = (&mut *self.seen, self.data as u8);
        let mut rows = self.sim.part().commands.iter();
        if self.sim.awaits_command() {
            (seen.code, seen.first_at, seen.cycles) = (code, self.at, 0);
            seen.command = rows.find(|(_, row)| row.codes.contains(&code)).map(|(&command, _)| command);
            seen.bytes.clear();
            return seen.command.map_or(Step::Other, Step::First);
        }
        seen.cycles += 1;
        let bytes = (self.at..).zip(self.data.to_le_bytes()).take(self.sim.width().bytes() as usize);
        match (seen.command, seen.cycles) {
            (None, _) => Step::Other,
            (Some(Command::StsConfig), _) => {
                seen.sts = code.into();
                Step::StsCode
            }
            (Some(Command::BufferWrite), 1) => {
                seen.cells = u16::from(code) + 1;
                Step::Count
            }
            (Some(command @ (Command::BufferWrite | Command::TwoByteWrite)), cycle)
                if cycle <= if command == Command::BufferWrite { seen.cells + 1 } else { 1 } =>
            {
                seen.bytes.extend(bytes);
                Step::Load(cycle.saturating_sub(2))
            }
            (Some(Command::TwoByteWrite), _) => {
                let (select, first) = (seen.bytes[0].0 & 1, seen.bytes[0].1);
                seen.bytes = vec![(self.at & !1 | select, first), (self.at & !1 | select ^ 1, code)];
                Step::Start(Command::TwoByteWrite)
            }
            (Some(Command::Program), _) => {
                seen.bytes.extend(bytes);
                Step::Start(Command::Program)
            }
            (Some(setup), _) => rows
                .find(|(_, row)| row.codes.contains(&seen.code) && row.confirm == Some(code))
                .map_or(Step::BadConfirm(setup), |(&command, _)| Step::Start(command)),
        }
    }
}

struct Planted {
    fault: &'static Fault,
    seen: History,
}

impl Planted {
    /// Catches up with an operation that has ended since the last event.
    fn event<'a>(&'a mut self, sim: &'a mut Sim, at: u32, data: u16) -> Chip<'a> {
        let mut chip = Chip { sim, seen: &mut self.seen, at, data, lost: false };
        if !chip.sim.is_busy() {
            if let Some((line, level)) = chip.seen.true_level.take() {
                chip.sim.set(line, level);
            }
            if let Some((command, job_at)) = chip.seen.job.filter(|_| !chip.has(SUSPENDED)) {
                (chip.seen.job, chip.at) = (None, job_at);
                if let Some((_, hook)) = self.fault.done.as_ref().filter(|(wanted, _)| *wanted == command) {
                    hook(&mut chip);
                }
                chip.at = at;
            }
        }
        chip
    }
}

impl Tamper for Planted {
    fn read(&mut self, sim: &mut Sim, at: u32, _: Reading) -> u16 {
        let fault = self.fault;
        let mut chip = self.event(sim, at, 0);
        chip.data = chip.sim.read(at).value;
        chip.call(&fault.read);
        chip.data
    }

    fn write(&mut self, sim: &mut Sim, at: u32, data: u16) -> Option<(u32, u16)> {
        let fault = self.fault;
        let mut chip = self.event(sim, at, data);
        chip.seen.step = chip.classify();
        chip.call(&fault.before);
        if !chip.lost {
            chip.sim.write(chip.at, chip.data);
        }
        match chip.seen.step {
            Step::Start(command) => {
                chip.seen.last = Some(command);
                chip.seen.job = chip.seen.job.or(chip.sim.is_busy().then_some((command, at)));
            }
            Step::First(Command::Resume) if !chip.has(SUSPENDED) => chip.seen.last = chip.seen.job.map(|job| job.0),
            Step::BadConfirm(_) => chip.seen.last = None,
            _ => {}
        }
        chip.call(&fault.after);
        None
    }

    fn pin(&mut self, sim: &mut Sim, line: Line, level: Level) -> Option<Level> {
        let fault = self.fault;
        let mut chip = self.event(sim, 0, 0);
        chip.seen.true_level.take_if(|(sensed, _)| *sensed == line);
        fault.pin.iter().for_each(|hook| hook(&mut chip, line, level));
        if !chip.lost && (line, level) == (Line::Rp, Level::Low) {
            (chip.seen.job, chip.seen.last, chip.seen.command) = (None, None, Some(Command::ReadArray));
        }
        (!chip.lost).then_some(level)
    }

    fn ready_pin(&mut self, sim: &Sim) -> bool {
        self.fault.ready.as_ref().map_or(sim.ready_pin(), |hook| hook(sim, &self.seen))
    }

    fn sram_read(&mut self, sim: &Sim, at: u32) -> Option<u8> {
        self.fault.sram_read.as_ref().map_or(sim.sram_read(at), |hook| hook(sim, at))
    }

    fn sram_write(&mut self, sim: &mut Sim, at: u32, data: u8) {
        match &self.fault.sram_write {
            Some(hook) => hook(sim, at, data),
            None => sim.sram_write(at, data),
        }
    }
}

/// A new chip that is sold as `part` and has `fault`.
pub fn plant(fault: &'static Fault, part: &Part) -> SimTarget {
    let mut built = part.clone();
    fault.part.iter().for_each(|change| change(&mut built));
    let mut sim = Sim::new(&built, &part.nominal(&Conditions::default()), part.widest());
    fault.defect.iter().for_each(|defect| sim.add_defect(defect(part)));
    let seen = History { command: Some(Command::ReadArray), ..History::default() };
    SimTarget::tampered(Bench::new(sim), Box::new(Planted { fault, seen }))
}
