//! For each AC symbol, a waveform in which that interval has a given length and all others are slow.

use norcheck_decoder::Pin;
use norcheck_spec_tables::{BlockKind, Command, Group, Symbol, Width};

use crate::board::{BYTE, Board, LOW_BYTE, OE, S_CE1, S_CE2, S_OE, S_WE, WE};
use crate::{NS, US};

/// A write. Setups count back from its end, and holds forward.
#[derive(Clone, Copy)]
pub struct Write {
    pub by_ce: bool,
    pub address: u32,
    pub data: u16,
    pub pulse: i64,
    /// How long before the pulse the other strobe falls, and how long after it that rises.
    pub lead: i64,
    pub lag: i64,
    pub address_setup: i64,
    pub address_hold: i64,
    pub data_setup: i64,
    pub data_hold: i64,
}

impl Write {
    /// Read Array, with time to spare everywhere.
    pub fn slow(by_ce: bool) -> Self {
        let (setup, hold) = (300 * NS, 100 * NS);
        Self {
            by_ce,
            address: 0x2A8,
            data: 0xFF,
            pulse: 200 * NS,
            lead: 50 * NS,
            lag: 50 * NS,
            address_setup: setup,
            address_hold: hold,
            data_setup: setup,
            data_hold: hold,
        }
    }
}

impl Board {
    /// The strobe that makes the write, and the other.
    fn strobes(&self, by_ce: bool) -> (u64, u64) {
        if by_ce { (self.ce, WE) } else { (WE, self.ce) }
    }

    /// Draws a write that ends a microsecond from now, and returns that time.
    pub fn draw(&mut self, write: Write) -> i64 {
        self.wait(US);
        self.draw_at(self.now, write)
    }

    fn draw_at(&mut self, end: i64, write: Write) -> i64 {
        let (strobe, other) = self.strobes(write.by_ce);
        self.wave.low(strobe, end - write.pulse, end);
        self.wave.low(other, end - write.pulse - write.lead, end + write.lag);
        self.put_address(end - 500 * NS, write.address ^ 0x50);
        self.put_address(end - write.address_setup, write.address);
        self.put_address(end + write.address_hold, write.address ^ 0x50);
        self.put_data(end - 500 * NS, !write.data);
        self.put_data(end - write.data_setup, write.data);
        self.put_data(end + write.data_hold, !write.data);
        self.release_data(end + 200 * NS);
        self.chip.write(end, write.address, write.data);
        self.now = end + 500 * NS;
        end
    }

    /// Draws the scene on a prepared board. Returns false if there is none for the symbol.
    pub fn scene(&mut self, group: Group, symbol: Symbol, length: i64) -> bool {
        self.wait(US);
        let drawn = match group {
            Group::Read => self.read_scene(symbol, length),
            Group::WeWrite | Group::CeWrite => self.write_scene(group, symbol, length),
            Group::Reset => self.reset_scene(symbol, length),
            Group::SramRead => self.sram_read_scene(symbol, length),
            Group::SramWrite => self.sram_write_scene(symbol, length),
            _ => false,
        };
        self.wait(20 * US);
        drawn
    }

    fn write_scene(&mut self, group: Group, symbol: Symbol, length: i64) -> bool {
        use Symbol::*;
        let mut write = Write::slow(group == Group::CeWrite);
        let (strobe, other) = self.strobes(write.by_ce);
        let end = self.now + US;
        match symbol {
            Elwl | Wlel => write.lead = length,
            Wlwh | Eleh => write.pulse = length,
            Avwh | Aveh => write.address_setup = length,
            Dvwh | Dveh => write.data_setup = length,
            Whax | Ehax => write.address_hold = length,
            Whdx | Ehdx => write.data_hold = length,
            Wheh | Ehwh => write.lag = length,
            Avav => {
                self.draw_at(end, Write { address_setup: length - 10 * NS, address_hold: 10 * NS, ..write });
                self.command(write.address ^ 0x50, 0xFF);
                return true;
            }
            Whwl | Ehel => {
                (write.lead, write.address_setup, write.data_setup) = (400 * NS, 500 * NS, 500 * NS);
                self.wave.low(strobe, end - 400 * NS - length, end - write.pulse - length);
            }
            Whgl | Ehgl => {
                (write.lag, write.address_hold, write.data_hold) = (15 * NS, 15 * NS, 15 * NS);
                self.draw_at(end, write);
                self.wave.low(self.ce, end + 45 * NS, end + 500 * NS);
                self.wave.low(OE, end + length, end + 500 * NS);
                let data = self.chip.cell(write.address ^ 0x50);
                self.put_data(end + 70 * NS, data);
                self.put_data(end + 200 * NS, data);
                self.release_data(end + 500 * NS);
                return true;
            }
            Phwl | Phel => {
                self.pulse_rp(US, 0);
                let is_strobe = (symbol == Phel) == write.by_ce;
                let has_own_limit = self.limit(group, if symbol == Phel { Phwl } else { Phel }) > 0;
                write.lead = if is_strobe { 0 } else { US };
                write.lead += i64::from(is_strobe && has_own_limit) * 50 * NS;
                let fell = self.now + length + if is_strobe { 0 } else { write.lead };
                self.wave.set(self.now, other, true);
                self.draw_at(fell + write.pulse, write);
                return true;
            }
            Fvwh | Fveh | Whfv | Ehfv => {
                let wide = self.width == Width::X16;
                if matches!(symbol, Fvwh | Fveh) {
                    self.wave.set(end - US, BYTE, !wide);
                    self.wave.set(end - length, BYTE, wide);
                } else {
                    self.wave.set(end + length, BYTE, !wide);
                    self.wave.set(end + 400 * NS, BYTE, wide);
                }
            }
            Whrl | Ehrl | Shwh | Sheh | Vpwh | Vpeh | Phhwh | Phheh | Qvvl | Qvsl | Qvph => {
                self.operation_scene(symbol, length, write);
                return true;
            }
            _ => return false,
        }
        self.draw_at(end, write);
        true
    }

    /// An erase that needs the pin or rail in question.
    fn operation_scene(&mut self, symbol: Symbol, length: i64, write: Write) {
        use Symbol::*;
        let boot = self.part.blocks.iter().find(|block| block.kind == BlockKind::Boot);
        let address = boot.map_or(0, |block| block.start) + 0x100;
        let set: fn(&mut Self, i64, bool) = match symbol {
            Shwh | Sheh | Qvsl => Self::set_wp,
            Phhwh | Phheh | Qvph => Self::set_vhh,
            _ => Self::set_vpp,
        };
        if !matches!(symbol, Whrl | Ehrl | Vpwh | Vpeh | Qvvl) {
            if self.part.takes(Command::SetLock) {
                self.set_vhh(self.now, self.part.supplies.vhh.is_some());
                self.wait(US);
                self.two_cycles(address, 0x60, 0x01);
                self.poll();
                self.wait(US);
            }
            self.set_vhh(self.now, false);
            self.set_wp(self.now, false);
        }
        set(self, self.now, false);
        self.wait(US);
        self.command(address, 0x20);
        self.wait(US);
        let (end, duration) = (self.now + US, 400_000 * US);
        let is_hold = matches!(symbol, Qvvl | Qvsl | Qvph);
        let is_delay = matches!(symbol, Whrl | Ehrl);
        set(self, end - if is_hold || is_delay { US } else { length }, true);
        (self.chip.next_time, self.chip.next_fall) = (Some(duration), is_delay.then_some(length));
        self.draw_at(end, Write { address, data: 0xD0, ..write });
        if is_hold {
            set(self, end + duration + length, false);
        }
        self.wait(duration + 10 * US);
        self.poll();
    }

    fn reset_scene(&mut self, symbol: Symbol, length: i64) -> bool {
        match symbol {
            Symbol::Plph => self.pulse_rp(length, 0),
            Symbol::Plrh | Symbol::Plrz => {
                self.chip.next_time = Some(400_000 * US);
                self.two_cycles(0, 0x20, 0xD0);
                self.wait(100 * US);
                self.pulse_rp(length + 100 * US, length);
            }
            _ => return false,
        }
        true
    }

    fn read_scene(&mut self, symbol: Symbol, length: i64) -> bool {
        use Symbol::*;
        let (address, wide) = (0x2A8, self.width == Width::X16);
        if symbol == Phqv {
            self.pulse_rp(US, 0);
        }
        let edge = self.now + if symbol == Phqv { 0 } else { US };
        let early = edge - 500 * NS;
        let (mut addressed, mut selected, mut enabled, mut valid) = (early, early, early, edge + length);
        let end = edge + length + 500 * NS;
        let (mut deselected, mut disabled, mut released) = (end, end, end);
        let data = self.chip.cell(address);
        match symbol {
            Avqv => addressed = edge,
            Elqv => selected = edge,
            Glqv => enabled = edge,
            Phqv => (addressed, selected, enabled) = (edge, edge, edge),
            Ehqz => (valid, disabled, released) = (early, end + 300 * NS, end + length),
            Ghqz => (valid, deselected, released) = (early, end + 300 * NS, end + length),
            Avav => {
                (addressed, selected, enabled, valid) = (edge, edge, edge, edge + 20 * NS);
                (deselected, disabled, released) = (edge + length, edge + length, edge + length);
                self.put_address(edge + length, address ^ 0x50);
            }
            Flqv | Fhqv | Fvqv | Flqz | Elfl | Elfh | Elfv | Flel | Fhel => {
                let switched = match symbol {
                    Elfl | Elfh | Elfv => edge + length,
                    Flel | Fhel => edge - length,
                    _ => edge,
                };
                self.wave.set(edge - US, BYTE, !wide);
                self.wave.set(switched, BYTE, wide);
                if symbol == Flqz {
                    let upper = Pin::DATA & !LOW_BYTE & !self.address_pins();
                    self.wave.drive(edge - NS, upper, 0);
                    self.wave.release(edge + length, upper);
                }
                // BYTE# may follow CE# by 5 ns, which makes its limits the last to expire.
                let lead = if matches!(symbol, Flqv | Fhqv | Fvqv | Flqz) { 5 * NS } else { 0 };
                (selected, enabled) = (edge - lead, edge - lead);
                if !matches!(symbol, Flqv | Fhqv | Fvqv) {
                    valid = edge + 40 * NS;
                }
            }
            _ => return false,
        }
        self.put_address(edge - US, address ^ 0x50);
        self.put_address(addressed, address);
        self.wave.low(self.ce, selected, deselected);
        self.wave.low(OE, enabled, disabled);
        let driven = selected.max(enabled);
        if addressed > driven {
            self.put_data(driven, self.chip.cell(address ^ 0x50));
        }
        self.put_data(driven.max(addressed), !data);
        self.put_data(valid, data);
        self.release_data(released);
        self.now = end + US;
        if symbol == Avav {
            self.read(address ^ 0x50);
        }
        true
    }

    fn put_byte(&mut self, time: i64, byte: u8) {
        self.wave.drive(time, LOW_BYTE, u64::from(byte) << Pin::DATA_SHIFT);
    }

    fn sram_read_scene(&mut self, symbol: Symbol, length: i64) -> bool {
        use Symbol::*;
        self.sram_cycle(8, Some(0x5A));
        self.sram_cycle(9, Some(0xA5));
        let edge = self.now + 2 * US;
        let (early, end) = (edge - 500 * NS, edge + 500 * NS);
        let pin = match symbol {
            Ace1 | Lz1 | Hz1 => S_CE1,
            Ace2 | Lz2 | Hz2 => S_CE2,
            Oe | Olz | Ohz => S_OE,
            Aa | Oh | Rc => 0,
            _ => return false,
        };
        let is_release = matches!(symbol, Hz1 | Hz2 | Ohz);
        let first = if is_release { 0 } else { pin };
        let enable =
            |board: &mut Self, time, mask, on: bool| board.wave.drive(time, mask, if on { S_CE2 } else { !S_CE2 });
        self.put_sram_address(early - 100 * NS, 8);
        enable(self, early, (S_CE1 | S_CE2 | S_OE) & !first, true);
        enable(self, edge, pin, !is_release);
        enable(self, end, S_CE1 | S_CE2 | S_OE, false);
        if first == 0 {
            self.put_byte(early + 40 * NS, 0x5A);
        }
        match symbol {
            Ace1 | Ace2 | Oe => {
                self.put_byte(edge + 20 * NS, 0);
                self.put_byte(edge + length, 0x5A);
            }
            Lz1 | Lz2 | Olz => self.put_byte(edge + length, 0x5A),
            Hz1 | Hz2 | Ohz => self.release_data(edge + length),
            _ => {
                self.put_sram_address(edge, 9);
                self.put_byte(edge + if symbol == Oh { length } else { 20 * NS }, 0);
                self.put_byte(edge + if symbol == Aa { length } else { 40 * NS }, 0xA5);
                if symbol == Rc {
                    enable(self, edge - 100 * NS, S_CE1, false);
                    enable(self, edge, S_CE1, true);
                    enable(self, edge + length, S_CE1, false);
                    self.release_data(edge - 100 * NS);
                    self.release_data(edge + length);
                    self.put_sram_address(edge + length, 8);
                }
            }
        }
        self.release_data(end);
        self.now = end + US;
        self.sram_cycle(8, None);
        true
    }

    fn sram_write_scene(&mut self, symbol: Symbol, length: i64) -> bool {
        use Symbol::*;
        let end = self.now + US;
        let (mut selected, mut addressed, mut pulse, mut driven, mut held) = (400, 300, 200, 300, 100);
        for time in [&mut selected, &mut addressed, &mut pulse, &mut driven, &mut held] {
            *time *= NS;
        }
        match symbol {
            Wc => (addressed, pulse, held) = (length - 2 * NS, 65 * NS, 2 * NS),
            Cw => (selected, pulse) = (length, length),
            Aw => (addressed, pulse) = (length, length),
            As => addressed = pulse + length,
            Wp => pulse = length,
            Dw => driven = length,
            _ => return false,
        }
        self.put_sram_address(end - US, 0x40);
        self.put_sram_address(end - addressed, 0x41);
        self.put_sram_address(end + held, 0x40);
        self.select_sram(end - selected, end + 50 * NS);
        self.wave.low(S_WE, end - pulse, end);
        self.put_byte(end - 500 * NS, 0);
        self.put_byte(end - driven, 0x77);
        self.release_data(end + 100 * NS);
        self.now = end + US;
        self.sram_cycle(0x40, Some(0));
        true
    }
}
