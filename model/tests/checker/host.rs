//! A lawful driver: the datasheets' flowcharts, in random order.

use norcheck_spec_tables::{Command, Feature, Operation, Scheme, Width};

use crate::board::Board;
use crate::chip::Guard;
use crate::{NS, US};

/// What the traffic may do besides commands.
#[derive(Clone, Copy, Debug, Default)]
pub struct Liberties {
    pub resets: bool,
    /// Resets in mid-operation, which are warned of.
    pub aborts: bool,
    pub rails: bool,
    pub watches_pin: bool,
}

impl Board {
    /// One of a few cells in a few blocks, so that reads meet earlier writes.
    pub fn somewhere(&mut self) -> u32 {
        let count = self.part.blocks.count();
        let block = self.part.blocks.iter().nth([0, 1, 17, count - 1][self.rng.usize(..4)]).unwrap();
        let offset = self.rng.u32(..6) * self.width.bytes();
        block.start + if self.rng.u8(..4) == 0 { block.size - 64 + offset } else { offset }
    }

    fn outside(&mut self, address: u32) -> u32 {
        loop {
            let other = self.somewhere();
            if self.part.blocks.at(other) != self.part.blocks.at(address) {
                return other;
            }
        }
    }

    /// The address of an identifier or query offset.
    pub fn offset(&self, offset: u32) -> u32 {
        offset * self.part.widest().bytes()
    }

    pub fn longest(&self, operation: Operation) -> Option<i64> {
        Some(self.part.span(operation, &self.conditions)?.max?.0)
    }

    pub fn two_cycles(&mut self, address: u32, setup: u8, confirm: u8) {
        self.command(address, setup);
        self.command(address, confirm);
    }

    /// Random data that may be programmed at an address.
    fn data_for(&mut self, address: u32) -> u16 {
        let zeros = if self.part.has(Feature::NoZeroOverZero) { !self.chip.cell(address) } else { 0 };
        let looks_like_a_command = self.rng.choice([0x20, 0x40, 0x70, 0x90, 0xB0, 0xD0, 0xE8, 0xFF]).unwrap();
        zeros | if self.rng.u8(..4) == 0 { looks_like_a_command } else { self.rng.u16(..) | self.rng.u16(..) }
    }

    pub fn start_program(&mut self, address: u32) {
        let (code, data) = (if self.rng.bool() { 0x40 } else { 0x10 }, self.data_for(address));
        self.command(address, code);
        self.write(address, data);
    }

    /// Reads the status until the chip is ready, and returns it.
    pub fn poll(&mut self) -> u8 {
        loop {
            let address = self.somewhere();
            if self.rng.u8(..6) == 0 {
                self.command(address, 0x70);
            }
            let next = address ^ 0x10;
            let status = if self.rng.u8(..8) == 0 { self.burst(&[address, next]) } else { self.read(address) };
            if status & 0x80 != 0 {
                return status as u8;
            }
            let left = self.chip.busy_until().map_or(0, |end| end - self.now);
            let pause = [0, left / 2, left - self.rng.i64(0..300 * NS), left + US][self.rng.usize(..4)];
            self.wait(pause.max(0));
        }
    }

    fn clear_errors(&mut self) {
        if self.chip.errors != 0 {
            self.command(0, 0x50);
        }
    }

    /// Waits for an operation by polling, by the ready pin or by its maximum time.
    fn finish(&mut self, longest: Option<i64>, may: Liberties) {
        match (self.rng.u8(..4), longest, self.chip.busy_until()) {
            (0, Some(longest), _) => self.wait(longest + US),
            (1, _, Some(end)) if may.watches_pin && self.chip.sts == 0 => {
                self.wait((end - self.now).max(0) + self.chip.rise + 20 * NS);
            }
            (2, _, Some(end)) if may.aborts && may.resets => {
                let pause = self.rng.i64(0..=(end - self.now).max(0));
                self.wait(pause);
                self.reset();
            }
            _ => drop(self.poll()),
        }
        self.clear_errors();
    }

    fn read_array(&mut self, mut pick: impl FnMut(&mut Self) -> u32) {
        self.command(0, 0xFF);
        for _ in 0..self.rng.u8(1..5) {
            let mut addresses: Vec<u32> = (0..self.rng.u8(1..4)).map(|_| pick(self)).collect();
            addresses.dedup();
            self.burst(&addresses);
        }
    }

    fn load_buffer(&mut self, address: u32) {
        let step = self.width.bytes();
        let count = self.rng.choice([1, 2, 5, self.part.buffer_size() / step]).unwrap();
        loop {
            self.command(address, 0xE8);
            if self.read(address) & 0x80 != 0 {
                break;
            }
            let pause = self.rng.i64(0..200 * US);
            self.wait(pause);
        }
        self.write(address, count as u16 - 1);
        for cell in (0..count).map(|index| address + index * step) {
            let data = self.data_for(cell);
            self.write(cell, data);
        }
        self.command(address, 0xD0);
    }

    /// Sends B0h, often just as the operation ends. Returns whether it was suspended.
    fn suspend(&mut self, bit: u8) -> bool {
        let Some(end) = self.chip.busy_until() else { return self.poll() & bit != 0 };
        let left = (end - self.now).max(0);
        let pause = if self.rng.u8(..3) == 0 { left - self.rng.i64(-US..10 * US) } else { self.rng.i64(0..=left) };
        self.wait(pause.max(0));
        self.command(0, 0xB0);
        self.poll() & bit != 0
    }

    fn suspended_program(&mut self, address: u32, mut elsewhere: impl FnMut(&mut Self) -> u32) {
        self.start_program(address);
        if self.part.has(Feature::ProgramSuspend) && self.suspend(0x04) {
            self.read_array(|board| elsewhere(board) | 0x100 ^ (address & 0x100));
            self.command(0, 0xD0);
        }
        self.poll();
    }

    fn suspended_erase(&mut self, address: u32) {
        self.two_cycles(address, 0x20, 0xD0);
        if self.chip.busy_until().is_none() {
            self.poll();
            return;
        }
        for _ in 0..self.rng.u8(1..3) {
            if !self.suspend(0x40) {
                if self.part.has(Feature::PendingSuspend) {
                    self.two_cycles(address, 0x20, 0xD0);
                    self.wait(self.longest(Operation::Erase).unwrap() + US);
                    self.command(0, 0xD0);
                    self.command(0, 0x70);
                }
                break;
            }
            self.read_array(|board| board.outside(address));
            let other = self.outside(address);
            let writable = self.chip.errors == 0;
            match self.rng.u8(..4) {
                0 if writable && self.part.has(Feature::ProgramInEraseSuspend) => {
                    self.suspended_program(other, |board| board.outside(address) & !0x100);
                }
                1 if writable && self.part.has(Feature::BufferInEraseSuspend) => {
                    self.load_buffer(other);
                    self.poll();
                }
                2 if self.part.has(Feature::QueryInSuspend) => self.read_query(),
                _ => self.wait(20_000_000 * US),
            }
            self.command(0, 0xD0);
        }
        self.poll();
    }

    fn read_query(&mut self) {
        self.command(self.offset(0x55), 0x98);
        let first = self.rng.u32(0x10..0x3A);
        self.burst(&[first, first + 1, first + 2].map(|offset| self.offset(offset)));
    }

    fn read_identifier(&mut self, address: u32) {
        self.command(0, 0x90);
        self.burst(&[0, self.offset(1)]);
        if self.part.takes(Command::SetLock) {
            self.read(self.part.blocks.at(address).unwrap().start + self.offset(2));
        }
        if self.part.takes(Command::SetMasterLock) {
            self.read(3);
        }
    }

    fn protect(&mut self, code: u8) {
        self.two_cycles(0x1FE, code, 0xD0);
        self.poll();
    }

    /// Runs one command from start to end.
    pub fn perform(&mut self, command: Command, may: Liberties) {
        let address = self.somewhere();
        let confirmed = |board: &mut Self, operation| {
            let row = &board.part.commands[&command];
            board.two_cycles(address, row.codes[0], row.confirm.unwrap());
            board.finish(board.longest(operation), may);
        };
        match command {
            Command::ReadArray => self.read_array(Self::somewhere),
            Command::ReadIdentifier => self.read_identifier(address),
            Command::Query => self.read_query(),
            Command::ReadStatus => {
                self.command(address, 0x70);
                self.poll();
            }
            Command::ClearStatus => {
                self.command(address, 0x50);
                self.perform(Command::ReadStatus, may);
            }
            Command::Program => {
                self.start_program(address);
                let operation = if self.width == Width::X8 { Operation::ProgramByte } else { Operation::ProgramWord };
                self.finish(self.longest(operation), may);
                self.read_array(|_| address);
            }
            Command::BufferWrite => {
                let mut buffers = 0;
                while buffers == 0 || buffers < 4 && self.chip.errors == 0 && self.rng.bool() {
                    let address = self.somewhere();
                    self.load_buffer(address);
                    buffers += 1;
                }
                self.finish(self.longest(Operation::BufferByte).map(|byte| byte * 32 * buffers), may);
            }
            Command::TwoByteWrite if self.width == Width::X8 => {
                let (first, second) = (self.data_for(address), self.data_for(address ^ 1));
                self.command(address, 0xFB);
                self.write(address, first);
                self.write(address ^ 1, second);
                self.finish(None, may);
            }
            Command::TwoByteWrite => {}
            Command::BlockErase => confirmed(self, Operation::Erase),
            Command::ChipErase | Command::EraseUnlocked => confirmed(self, Operation::ChipErase),
            Command::SetLock | Command::SetMasterLock => confirmed(self, Operation::SetLock),
            Command::ClearLocks => confirmed(self, Operation::ClearLocks),
            Command::Suspend => self.suspended_erase(address),
            Command::Resume => self.suspended_program(address, |board| board.outside(address)),
            Command::ProtectSet => self.protect(0x57),
            Command::ProtectReset => self.protect(0x47),
            Command::LockBlock => {
                self.protect(0x47);
                confirmed(self, Operation::SetLock);
                self.protect(0x57);
            }
            Command::StsConfig => {
                let mode = self.rng.choice([0, 0, 1, 2, 3]).unwrap();
                self.two_cycles(address, 0xB8, mode);
            }
            _ => panic!("the test host does not know {command}"),
        }
        self.clear_errors();
    }

    /// Draws `steps` random commands, with pin changes and SRAM cycles between them.
    pub fn traffic(&mut self, steps: usize, may: Liberties) {
        for _ in 0..steps {
            let high = self.rng.u8(..3) != 0;
            match self.rng.u8(..16) {
                0 if may.resets => self.reset(),
                kind @ 1..=4 => {
                    self.wait(200 * NS);
                    match kind {
                        1 | 2 if self.part.pins.wp => self.set_wp(self.now, high),
                        3 if may.rails => self.set_vpp(self.now, high),
                        4 if may.rails && self.part.supplies.vhh.is_some() => self.set_vhh(self.now, !high),
                        _ => {}
                    }
                    self.wait(100 * NS);
                }
                5..=9 if self.part.sram.is_some() => {
                    for _ in 0..4 {
                        let address = self.rng.choice([0, 1, 0x1FFFF, 0x20001]).unwrap();
                        let data = self.rng.bool().then(|| self.rng.u8(..));
                        self.sram_cycle(address, data);
                    }
                }
                10..=12 => self.perform(Command::ReadArray, may),
                _ => {}
            }
            let command = self.rng.choice(self.part.commands.keys().copied()).unwrap();
            self.perform(command, may);
        }
    }

    /// Resets the chip and lifts all protection, so that a capture shows where it stands.
    pub fn prepare(&mut self) {
        self.wait(US);
        self.set_wp(self.now, true);
        self.set_vpp(self.now, true);
        self.reset();
        if self.part.protection.scheme == Scheme::ProtectCommands {
            self.protect(0x47);
            assert!(self.chip.guard == Guard::Nothing);
        }
        if self.part.takes(Command::ClearLocks) {
            self.set_vhh(self.now, self.part.supplies.vhh.is_some());
            self.perform(Command::ClearLocks, Liberties::default());
            self.wait(US);
            self.set_vhh(self.now, false);
        }
        self.command(0, 0xFF);
        self.wait(US);
    }
}
