//! A lawful chip, one bus cycle at a time. Whatever the datasheets leave open is random.

use std::collections::{BTreeMap, VecDeque};

use fastrand::Rng;
use norcheck_spec_tables::{BlockKind, Conditions, Feature, Group, Operation, Part, Scheme, Symbol, Width};

use crate::{NS, US};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Array,
    Identifier,
    Query,
    Status,
    Buffer(bool),
    Unstated,
}

/// What 57h and 47h have made of the lock bits.
#[derive(Clone, Copy, PartialEq)]
pub enum Guard {
    Everything,
    LockBits,
    Nothing,
}

enum Work {
    Program(Vec<(u32, u8)>),
    Erase(Vec<usize>),
    Lock(usize),
    MasterLock,
    ClearLocks,
}

struct Job {
    work: Work,
    /// When it ends if it is running; else how long it has left.
    time: i64,
}

enum Awaits {
    Command,
    Second(u8),
    OtherByte(u32, u8),
    Count,
    Data(usize, Vec<(u32, u8)>),
}

pub struct Chip {
    part: &'static Part,
    conditions: Conditions,
    width: Width,
    rng: Rng,
    pub mode: Mode,
    pub guard: Guard,
    pub locks: Vec<bool>,
    pub errors: u8,
    pub wp: bool,
    pub vhh: bool,
    pub vpp_low: bool,
    pub sts: u8,
    /// How long the ready pin takes to rise.
    pub rise: i64,
    /// The next operation's time, the next suspend's latency, and the ready pin's next delay.
    pub next_time: Option<i64>,
    pub next_latency: Option<i64>,
    pub next_fall: Option<i64>,
    pub ready_pin: Vec<(i64, bool)>,
    master: bool,
    cells: BTreeMap<u32, u8>,
    erased: Vec<bool>,
    half_erased: Vec<bool>,
    awaits: Awaits,
    jobs: VecDeque<Job>,
    suspended: Vec<Job>,
    suspends_at: Option<i64>,
}

/// What a cell holds before anything is done to it.
pub fn first_content(address: u32) -> u8 {
    (address.wrapping_mul(0x9E37_79B1) >> 19) as u8 | 0x11
}

impl Chip {
    pub fn new(part: &'static Part, conditions: Conditions, width: Width, rng: Rng) -> Self {
        let each_block = vec![false; part.blocks.count()];
        Self {
            part,
            conditions,
            width,
            rng,
            mode: Mode::Array,
            guard: Guard::Everything,
            locks: each_block.clone(),
            errors: 0,
            wp: true,
            vhh: false,
            vpp_low: false,
            sts: 0,
            rise: 0,
            next_time: None,
            next_latency: None,
            next_fall: None,
            ready_pin: vec![(0, true)],
            master: false,
            cells: BTreeMap::new(),
            erased: each_block.clone(),
            half_erased: each_block,
            awaits: Awaits::Command,
            jobs: VecDeque::new(),
            suspended: Vec::new(),
            suspends_at: None,
        }
    }

    fn block(&self, address: u32) -> usize {
        self.part.blocks.at(address).unwrap().index
    }

    fn byte(&self, address: u32) -> u8 {
        let untouched = if self.erased[self.block(address)] { 0xFF } else { first_content(address) };
        self.cells.get(&address).copied().unwrap_or(untouched)
    }

    pub fn cell(&self, address: u32) -> u16 {
        (0..self.width.bytes()).map(|lane| u16::from(self.byte(address + lane)) << (8 * lane)).sum()
    }

    /// When the write state machine next stops, if it is busy.
    pub fn busy_until(&self) -> Option<i64> {
        let end = self.jobs.iter().map(|job| job.time).reduce(|a, b| a + b)?;
        Some(self.suspends_at.map_or(end, |at| at.min(end)))
    }

    pub fn pin(&mut self, time: i64, high: bool) {
        while self.ready_pin.pop_if(|last| !high && last.0 >= time).is_some() {}
        self.ready_pin.push((time + if high { self.rise } else { 0 }, high));
    }

    /// Anywhere in the range, and often at one end of it.
    fn within(&mut self, least: i64, most: i64) -> i64 {
        [least, most, self.rng.i64(least..=most), self.rng.i64(least..=most)][self.rng.usize(..4)]
    }

    fn duration(&mut self, operation: Operation, count: usize) -> i64 {
        let span = self.part.span(operation, &self.conditions).unwrap_or_default().times(count as u32);
        let most = span.max.or(span.typical.map(|typical| typical * 16)).map_or(50 * US, |time| time.0);
        self.within(span.min.map_or(US, |time| time.0), most)
    }

    fn go_busy(&mut self, time: i64) {
        let most = self.part.limit(Group::WeWrite, Symbol::Whrl, &self.conditions).unwrap().loosest.0;
        let delay = self.next_fall.take().unwrap_or_else(|| self.within(NS, most));
        if self.sts == 0 {
            self.pin(time + delay, false);
        }
    }

    pub fn run_until(&mut self, time: i64) {
        while let Some(end) = self.jobs.front().map(|job| job.time) {
            let stop = self.suspends_at.map_or(end, |at| at.min(end));
            if stop > time {
                return;
            }
            let job = self.jobs.pop_front().unwrap();
            let pulse_mode = if matches!(job.work, Work::Erase(_) | Work::ClearLocks) { 1 } else { 2 };
            if stop < end {
                self.suspended.push(Job { time: end - stop, ..job });
            } else {
                self.apply(job.work);
                if self.sts & pulse_mode != 0 {
                    self.pin(end, false);
                    self.pin(end + 250 * NS, true);
                }
            }
            if let Some(next) = self.jobs.front_mut() {
                next.time += end;
            } else {
                self.suspends_at = None;
                if self.sts == 0 {
                    self.pin(stop, true);
                }
            }
        }
    }

    fn apply(&mut self, work: Work) {
        match work {
            Work::Program(bytes) => {
                for (address, data) in bytes {
                    self.cells.insert(address, self.byte(address) & data);
                }
            }
            Work::Erase(blocks) => {
                let map = &self.part.blocks;
                self.cells.retain(|&address, _| !blocks.contains(&map.at(address).unwrap().index));
                for block in blocks {
                    (self.erased[block], self.half_erased[block]) = (true, false);
                    self.locks[block] &= self.part.protection.scheme != Scheme::ProtectCommands;
                }
            }
            Work::Lock(block) => self.locks[block] = true,
            Work::MasterLock => self.master = true,
            Work::ClearLocks => self.locks.fill(false),
        }
    }

    /// RP# falls. An operation stops halfway, and the ready pin is let go `latency` later.
    pub fn reset(&mut self, time: i64, latency: i64) {
        self.run_until(time);
        if !self.jobs.is_empty() && self.sts == 0 {
            self.pin(time + latency, true);
        }
        for job in std::mem::take(&mut self.jobs).into_iter().chain(std::mem::take(&mut self.suspended)) {
            match job.work {
                Work::Program(bytes) => {
                    let partly = bytes.into_iter().map(|(address, data)| (address, data | self.rng.u8(..))).collect();
                    self.apply(Work::Program(partly));
                }
                Work::Erase(blocks) => {
                    for block in blocks {
                        (self.erased[block], self.half_erased[block]) = (self.rng.bool(), true);
                    }
                }
                Work::ClearLocks => self.locks.fill_with(|| self.rng.bool()),
                work if self.rng.bool() => self.apply(work),
                _ => {}
            }
        }
        (self.mode, self.awaits, self.guard) = (Mode::Array, Awaits::Command, Guard::Everything);
        (self.errors, self.sts, self.suspends_at) = (0, 0, None);
    }

    fn protects(&self, block: usize) -> bool {
        match self.part.protection.scheme {
            Scheme::LockBitsWp => self.locks[block] && !self.wp,
            Scheme::MasterLock => self.locks[block] && !self.vhh,
            Scheme::BootBlocks => {
                self.part.blocks.iter().nth(block).unwrap().kind == BlockKind::Boot && !self.wp && !self.vhh
            }
            _ => self.guard == Guard::Everything || self.guard == Guard::LockBits && self.locks[block],
        }
    }

    fn start(&mut self, time: i64, work: Work, locked: bool, operation: Operation, count: usize) {
        let error = if matches!(work, Work::Erase(_) | Work::ClearLocks) { 0x20 } else { 0x10 };
        if self.vpp_low {
            self.errors |= error | 0x08;
        } else if locked {
            self.errors |= if self.part.protection.scheme == Scheme::ProtectCommands { 0x30 } else { error | 0x02 };
        } else {
            let length = self.next_time.take().unwrap_or_else(|| self.duration(operation, count));
            if self.jobs.is_empty() {
                self.go_busy(time);
            }
            self.jobs.push_back(Job { work, time: length + if self.jobs.is_empty() { time } else { 0 } });
        }
    }

    fn program(&mut self, time: i64, bytes: Vec<(u32, u8)>, operation: Operation, count: usize) {
        let locked = self.protects(self.block(bytes[0].0));
        self.start(time, Work::Program(bytes), locked, operation, count);
    }

    pub fn write(&mut self, time: i64, address: u32, data: u16) {
        self.run_until(time);
        let code = data as u8;
        let lanes: Vec<(u32, u8)> = (address..).zip(data.to_le_bytes()).take(self.width.bytes() as usize).collect();
        match std::mem::replace(&mut self.awaits, Awaits::Command) {
            Awaits::Command => return self.command(time, code),
            Awaits::Second(0x40 | 0x10) if lanes.len() == 1 => self.program(time, lanes, Operation::ProgramByte, 1),
            Awaits::Second(0x40 | 0x10) => self.program(time, lanes, Operation::ProgramWord, 1),
            Awaits::Second(0xFB) => self.awaits = Awaits::OtherByte(address & 1, code),
            Awaits::Second(0xB8) => {
                (self.sts, self.mode) = (code, Mode::Unstated);
                return;
            }
            Awaits::Second(setup) => self.confirm(time, setup, code, self.block(address)),
            Awaits::OtherByte(lane, first) => {
                let bytes = vec![(address & !1 | lane, first), (address & !1 | lane ^ 1, code)];
                self.program(time, bytes, Operation::ProgramTwoBytes, 1);
            }
            Awaits::Count => self.awaits = Awaits::Data(usize::from(code) + 1, Vec::new()),
            Awaits::Data(0, bytes) if code == 0xD0 => {
                let count = bytes.len();
                self.program(time, bytes, Operation::BufferByte, count);
            }
            Awaits::Data(0, _) => self.errors |= 0x30,
            Awaits::Data(left, bytes) => self.awaits = Awaits::Data(left - 1, [bytes, lanes].concat()),
        }
        self.mode = Mode::Status;
    }

    fn confirm(&mut self, time: i64, setup: u8, code: u8, block: usize) {
        let scheme = self.part.protection.scheme;
        let frozen = if scheme == Scheme::MasterLock { self.master && !self.vhh } else { !self.wp };
        match (setup, code) {
            (0x20, 0xD0) => self.start(time, Work::Erase(vec![block]), self.protects(block), Operation::Erase, 1),
            (0x30 | 0xA7, 0xD0) => {
                self.guard = if self.vpp_low { self.guard } else { Guard::LockBits };
                let blocks = (0..self.locks.len()).filter(|&block| !self.protects(block)).collect();
                self.start(time, Work::Erase(blocks), false, Operation::ChipErase, 1);
            }
            (0x60, 0x01) => self.start(time, Work::Lock(block), frozen, Operation::SetLock, 1),
            (0x60, 0xF1) => self.start(time, Work::MasterLock, !self.vhh, Operation::SetLock, 1),
            (0x60, 0xD0) => self.start(time, Work::ClearLocks, frozen, Operation::ClearLocks, 1),
            (0x57, 0xD0) => self.guard = Guard::LockBits,
            (0x47, 0xD0) => self.guard = Guard::Nothing,
            (0x77, 0xD0) => self.start(time, Work::Lock(block), false, Operation::SetLock, 1),
            _ => self.errors |= 0x30,
        }
    }

    fn command(&mut self, time: i64, code: u8) {
        let busy = !self.jobs.is_empty();
        self.mode = match code {
            0x70 => Mode::Status,
            0xB0 if busy => {
                let erasing = matches!(self.jobs[0].work, Work::Erase(_));
                let latency = if erasing { Operation::EraseSuspend } else { Operation::ProgramSuspend };
                self.suspends_at = Some(time + self.next_latency.take().unwrap_or_else(|| self.duration(latency, 1)));
                Mode::Status
            }
            0xE8 => {
                let free = self.jobs.len() < 2 && self.errors & 0x30 == 0;
                self.awaits = if free { Awaits::Count } else { Awaits::Command };
                Mode::Buffer(free)
            }
            _ if busy => self.mode,
            0xFF => Mode::Array,
            0x90 => Mode::Identifier,
            0x98 => Mode::Query,
            0x50 => {
                self.errors = 0;
                Mode::Unstated
            }
            0xD0 if !self.suspended.is_empty() => {
                let job = self.suspended.pop().unwrap();
                self.jobs.push_back(Job { time: time + job.time.max(200 * NS), ..job });
                self.go_busy(time);
                Mode::Status
            }
            0x40 | 0x10 | 0x20 | 0x30 | 0x60 | 0xB8 | 0x57 | 0x47 | 0x77 | 0xA7 | 0xFB => {
                self.awaits = Awaits::Second(code);
                Mode::Unstated
            }
            0xB0 => Mode::Status,
            _ => Mode::Unstated,
        };
    }

    /// What a read whose strobes fell at `time` gives.
    pub fn read(&mut self, time: i64, address: u32) -> u16 {
        self.run_until(time);
        let block = self.part.blocks.at(address).unwrap();
        let offset = (address - block.start) / self.part.widest().bytes();
        let upper = |stated: bool| if stated { 0xFFFF } else { 0xFF };
        let (codes, query) = (&self.part.identifier, self.part.query.as_ref());
        let (value, defined) = match self.mode {
            Mode::Array => (self.cell(address), 0xFFFF),
            Mode::Status if !self.jobs.is_empty() => (0, 0x80),
            Mode::Status => {
                let bit = |job: &Job| if matches!(job.work, Work::Erase(_)) { 0x40 } else { 0x04 };
                let status = 0x80 | self.errors | self.suspended.iter().map(bit).sum::<u8>();
                (status.into(), self.part.status_mask().into())
            }
            Mode::Buffer(free) => (u16::from(free) << 7, 0x80),
            Mode::Identifier | Mode::Query if offset == 2 => {
                let defined = if self.part.has(Feature::BlockEraseStatus) { 3 } else { 1 };
                (u16::from(self.locks[block.index]) | u16::from(self.half_erased[block.index]) << 1, defined)
            }
            Mode::Identifier if offset == 3 => (self.master.into(), 1),
            Mode::Identifier => ([codes.manufacturer, codes.device][offset as usize & 1], upper(codes.upper_byte)),
            Mode::Query => {
                query.and_then(|query| Some((query.byte(offset)?.into(), upper(query.upper_byte)))).unwrap_or_default()
            }
            Mode::Unstated => (0, 0),
        };
        value & defined | self.rng.u16(..) & !defined
    }
}
