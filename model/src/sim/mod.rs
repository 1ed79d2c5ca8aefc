//! The simulated chip: the shared state machine with real cells, on virtual time.

mod bench;
mod cells;
mod draw;
mod jobs;

use std::collections::VecDeque;

pub use bench::Bench;
pub use cells::Defect;
pub use draw::Tape;
use norcheck_decoder::{Cycle, Op};
use norcheck_spec_tables::{Conditions, Feature, Part, Supply, Time, Volts, Width, named_enum};

use self::cells::Cells;
use crate::chip::{Action, Fault, HostError, Job, Locks, Machine, Mode, Pending, Register, Setup, Spec, sr};

named_enum! {
    /// How long the simulated chip's operations take.
    #[non_exhaustive]
    pub enum Pace("timing") {
        Typical = "typical": "The typical times.",
        Slowest = "slowest": "The maximum times, or 16 times the typical where none is stated.",
        Fastest = "fastest": "The minimum times, or a sixteenth of the typical where none is stated.",
    }
}

named_enum! {
    /// An input that is not part of a bus cycle.
    #[non_exhaustive]
    pub enum Line("pin") {
        Rp = "RP": "RP#",
        Wp = "WP": "WP#",
        Byte = "BYTE": "BYTE#",
        Vpp = "VPP": "Vpp",
    }
}

named_enum! {
    /// The level of a [`Line`].
    pub enum Level("level") {
        Low = "low": "Low; for Vpp, locked out.",
        High = "high": "High; for Vpp, valid.",
        Vhh = "vhh": "The high voltage with which RP# overrides protection.",
    }
}

/// What a read gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The data lines.
    pub value: u16,
    /// The bits of it that the datasheet leaves undefined.
    pub undefined: u16,
}

/// A simulated chip. It has no rules for the host and no bus timing; [`Bench`] adds those.
#[derive(Clone)]
pub struct Sim {
    pub(crate) spec: Spec,
    pub(crate) machine: Machine,
    errors: u8,
    /// What reads give while the datasheet does not say: whatever they gave before.
    shown: Mode,
    cells: Cells,
    sram: Vec<u8>,
    locks: Locks,
    erase_incomplete: Vec<bool>,
    /// The buffer being loaded, and those that are confirmed.
    loading: Vec<(u32, u8)>,
    loaded: VecDeque<Vec<(u32, u8)>>,
    conditions: Conditions,
    supply: Supply,
    pace: Pace,
    width: Width,
    levels: [Level; 4],
    powered: bool,
    now: Time,
    /// When the running job next ends or suspends.
    due: Time,
    /// The ready pin is low until then, for a reset or a pulse.
    low_until: Time,
    /// Jobs that were accepted, and so far have not been refused.
    pub(crate) started: u64,
    pulses: u64,
    last_address: u32,
}

/// What a write did.
pub(crate) struct Written {
    pub action: Action,
    pub fault: Option<Fault>,
    pub error: Option<HostError>,
}

impl Sim {
    /// An erased, unlocked chip that has just been reset. Supplies that are left out are nominal.
    pub fn new(part: &Part, conditions: &Conditions, width: Width) -> Self {
        let conditions = part.nominal(conditions);
        let spec = Spec::new(part, &conditions);
        let width = if part.widths().contains(&width) { width } else { part.widest() };
        Self {
            machine: Machine::RESET,
            errors: 0,
            shown: Mode::Array,
            cells: Cells::new(part.size()),
            sram: vec![0; part.sram.as_ref().map_or(0, |sram| sram.size.0 as usize)],
            locks: Locks::new(&spec, Some(false)),
            erase_incomplete: vec![false; spec.block_list.len()],
            loading: Vec::new(),
            loaded: VecDeque::new(),
            conditions,
            supply: part.supply(&conditions),
            pace: Pace::Typical,
            width,
            levels: [Level::High, Level::High, if width == Width::X8 { Level::Low } else { Level::High }, Level::High],
            powered: true,
            now: Time::ZERO,
            due: Time(i64::MAX),
            low_until: Time::ZERO,
            started: 0,
            pulses: 0,
            last_address: 0,
            spec,
        }
    }

    /// The part.
    pub fn part(&self) -> &Part {
        &self.spec
    }

    /// The supplies.
    pub fn conditions(&self) -> Conditions {
        self.conditions
    }

    /// The bus width.
    pub fn width(&self) -> Width {
        self.width
    }

    /// The virtual time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Sets the pace of later operations.
    pub fn set_pace(&mut self, pace: Pace) {
        self.pace = pace;
    }

    /// Seeds what an aborted operation leaves behind.
    pub fn seed(&mut self, seed: u64) {
        self.cells.random.seed(seed);
    }

    /// Gives the cells a defect.
    pub fn add_defect(&mut self, defect: Defect) {
        self.cells.add(defect, &self.spec);
    }

    /// Removes every defect.
    pub fn clear_defects(&mut self) {
        self.cells.defects.clear();
    }

    /// The array.
    pub fn contents(&self) -> &[u8] {
        &self.cells.bytes
    }

    /// The array, to change behind the chip's back.
    pub fn contents_mut(&mut self) -> &mut [u8] {
        &mut self.cells.bytes
    }

    /// A block's lock bit.
    pub fn is_locked(&self, block: usize) -> bool {
        self.locks.blocks.get(block) == Some(&Some(true))
    }

    /// Sets or clears a block's lock bit behind the chip's back.
    pub fn set_lock(&mut self, block: usize, locked: bool) {
        self.locks.blocks.iter_mut().skip(block).take(1).for_each(|bit| *bit = Some(locked));
    }

    /// Sets or clears the master lock bit behind the chip's back.
    pub fn set_master_lock(&mut self, locked: bool) {
        self.locks.master = Some(locked);
    }

    /// Whether an operation is running.
    pub fn is_busy(&self) -> bool {
        self.machine.running.is_some()
    }

    /// Whether the chip is idle with no error, no command half given, and surely reading its array.
    pub fn is_at_rest(&self) -> bool {
        let Machine { mode, setup, .. } = self.machine;
        mode == Mode::Array && setup == Setup::None && self.machine.jobs().next().is_none() && self.errors == 0
    }

    /// Whether the next write is taken as the first cycle of a command.
    pub fn awaits_command(&self) -> bool {
        self.machine.setup == Setup::None
    }

    /// The status register, without a bus cycle.
    pub fn status(&self) -> u8 {
        // The status of an erase that follows a pending suspend is not stated; SR.6 is the awkward choice.
        let owed = if self.machine.pending == Pending::Owed { sr::ERASE_SUSPENDED } else { 0 };
        (self.machine.status() | self.errors | owed) & self.spec.defined_status
    }

    /// The level of the ready pin.
    #[inline]
    pub fn ready_pin(&self) -> bool {
        self.now >= self.low_until && (self.machine.sts != 0 || self.machine.running.is_none())
    }

    /// How many pulses STS has given.
    pub fn pulses(&self) -> u64 {
        self.pulses
    }

    /// The level of a line.
    pub fn level(&self, line: Line) -> Level {
        self.levels[line as usize]
    }

    /// When the chip next does something by itself.
    pub fn next_event(&self) -> Option<Time> {
        [self.due, self.low_until].into_iter().filter(|&time| time > self.now && time != Time(i64::MAX)).min()
    }

    /// Lets time pass until `time`.
    #[inline]
    pub fn advance(&mut self, time: Time) {
        let time = time.min(Time::MAX);
        while self.due <= time {
            self.now = self.due;
            self.step();
        }
        self.now = self.now.max(time);
    }

    /// Cuts or restores the power. A cut leaves the cells of any operation half done, and loses the SRAM.
    pub fn set_power(&mut self, on: bool) {
        if std::mem::replace(&mut self.powered, on) && !on {
            self.reset();
            self.cells.random.fill(&mut self.sram);
        }
    }

    /// Whether the chip has power.
    pub fn is_powered(&self) -> bool {
        self.powered
    }

    /// Whether the part has this line, and the line this level.
    pub fn accepts(&self, line: Line, level: Level) -> bool {
        match (line, level) {
            (Line::Rp, Level::Vhh) => self.spec.supplies.vhh.is_some(),
            (_, Level::Vhh) => false,
            (Line::Wp, _) => self.spec.pins.wp,
            (Line::Byte, _) => self.spec.widths().len() == 2,
            _ => true,
        }
    }

    /// Drives a line. What the part does not accept is ignored.
    pub fn set(&mut self, line: Line, level: Level) {
        if !self.accepts(line, level) || std::mem::replace(&mut self.levels[line as usize], level) == level {
            return;
        }
        match line {
            Line::Rp if level == Level::Low => self.reset(),
            Line::Byte => self.width = if level == Level::Low { Width::X8 } else { Width::X16 },
            Line::Vpp => {
                let vpp = if level == Level::Low { Some(Volts(0)) } else { self.conditions.vpp };
                self.supply = self.spec.supply(&Conditions::new(self.conditions.vcc, vpp, None));
                if let Some(job) = self.machine.running.filter(|_| level == Level::Low) {
                    self.abandon(&job, true);
                    self.errors |= job.task.low_vpp_errors(&self.spec)[0];
                    (self.machine.queued, self.loaded) = (None, VecDeque::new());
                    self.machine.finish(&self.spec, self.now);
                    self.schedule();
                }
            }
            _ => {}
        }
    }

    #[inline]
    fn is_awake(&self) -> bool {
        self.powered && self.level(Line::Rp) != Level::Low && self.supply != Supply::VccLockout
    }

    #[inline]
    fn align(&self, address: u32) -> u32 {
        address & self.spec.address_mask & !(self.width.bytes() - 1)
    }

    /// The suspended job that leaves an array read of `address` undefined.
    #[inline]
    pub(crate) fn suspended_at(&self, address: u32) -> Option<Job> {
        if self.shown != Mode::Array || !self.machine.is_suspended() {
            return None;
        }
        let at = norcheck_decoder::Bits::known(self.align(address));
        self.machine.jobs().find(|job| job.covers(at, self.width.bytes(), &self.spec) == Some(true)).copied()
    }

    /// Whether reads give the status register.
    #[inline]
    pub fn shows_status(&self) -> bool {
        self.shown == Mode::Status && self.is_awake()
    }

    /// One read cycle. A chip in reset or without power reads all ones.
    #[inline]
    pub fn read(&self, address: u32) -> Reading {
        let (address, ones) = (self.align(address), self.width.ones());
        let (value, defined) = match self.shown {
            _ if !self.is_awake() => (!0, !0),
            Mode::Array | Mode::Unstated => {
                let bytes = &self.cells.bytes[address as usize..];
                let value = u16::from_le_bytes([bytes[0], bytes[self.width.bytes() as usize - 1]]);
                if self.suspended_at(address).is_some() { (value ^ 0x5A5A, 0) } else { (value, !0) }
            }
            Mode::Status if self.is_busy() => (self.machine.status().into(), sr::READY.into()),
            Mode::Status => (self.status().into(), self.spec.defined_status.into()),
            Mode::Xsr(free) => (if free { sr::READY.into() } else { 0 }, sr::READY.into()),
            Mode::Identifier | Mode::Query => self.read_register(address),
        };
        let unstated = self.machine.mode == Mode::Unstated && self.is_awake();
        Reading { value: value & ones, undefined: if unstated { ones } else { !defined & ones } }
    }

    fn read_register(&self, address: u32) -> (u16, u16) {
        let identifier = &self.spec.identifier;
        let code = |code: u16| (code, if identifier.upper_byte { !0 } else { 0xFF });
        match self.spec.register(address, self.shown == Mode::Query) {
            Register::Manufacturer => code(identifier.manufacturer),
            Register::Device => code(identifier.device),
            Register::Block(index) if self.spec.has(Feature::BlockEraseStatus) => {
                (u16::from(self.is_locked(index)) | u16::from(self.erase_incomplete[index]) << 1, 3)
            }
            Register::Block(index) => (self.is_locked(index).into(), 1),
            Register::MasterLock => ((self.locks.master == Some(true)).into(), 1),
            Register::Query(_, byte) => (byte.into(), self.spec.query_mask()),
            Register::Reserved if self.shown == Mode::Query => (0, self.spec.query_mask() & 0xFF00),
            Register::Reserved => (0, 0),
        }
    }

    /// One write cycle.
    pub fn write(&mut self, address: u32, data: u16) {
        self.take(address, data);
    }

    /// A write whose CE# rose no more than 10 ns after its WE#. On a part with that erratum, a second
    /// or third cycle in x8 keeps the previous cycle's A-1.
    pub fn write_with_early_ce(&mut self, address: u32, data: u16) {
        let stale = self.spec.has(Feature::CeWeErratum) && self.width == Width::X8 && !self.awaits_command();
        self.take(if stale { address & !1 | self.last_address & 1 } else { address }, data);
    }

    #[inline]
    pub(crate) fn take(&mut self, address: u32, data: u16) -> Written {
        if !self.is_awake() {
            return Written { action: Action::None, fault: None, error: None };
        }
        let cycle = Cycle::new(Op::Write, self.now, self.align(address), data & self.width.ones(), self.width);
        self.last_address = address;
        if let Some(job) = self
            .machine
            .running
            .filter(|job| job.task.is_quiet() && !self.machine.takes_while_busy(&self.spec, data as u8))
        {
            // The datasheet gives these no time, so a host cannot be blamed for not waiting.
            self.finish(&job);
            self.schedule();
        }
        let (action, fault) = self.machine.write(&self.spec, &cycle, self.errors & sr::SEQUENCE_ERROR != 0);
        if self.machine.mode != Mode::Unstated {
            self.shown = self.machine.mode;
        } else if self.machine.setup != Setup::None {
            self.shown = Mode::Status;
        }
        let mut error = None;
        match action {
            Action::None | Action::LateSuspend => {}
            Action::ClearStatus => self.errors = 0,
            Action::SequenceError => self.errors |= sr::SEQUENCE_ERROR,
            Action::OpenBuffer => self.loading.clear(),
            Action::Load => {
                let bytes = (cycle.address.value..).zip(data.to_le_bytes()).take(self.width.bytes() as usize);
                self.loading.extend(bytes);
            }
            Action::Start(job) => error = self.start(job),
            Action::Suspend | Action::Resume => self.schedule(),
        }
        Written { action, fault, error }
    }

    /// Reads the SRAM die, if the part has one.
    pub fn sram_read(&self, address: u32) -> Option<u8> {
        self.sram.get(address as usize & self.sram.len().wrapping_sub(1)).copied()
    }

    /// Writes the SRAM die, if the part has one.
    pub fn sram_write(&mut self, address: u32, data: u8) {
        let index = address as usize & self.sram.len().wrapping_sub(1);
        self.sram.get_mut(index).into_iter().for_each(|cell| *cell = data);
    }
}
