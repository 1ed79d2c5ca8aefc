//! Each rule of behaviour, broken and just kept.

use norcheck_decoder::{Pin, Rail};
use norcheck_model::{Blame, Check, Rule};
use norcheck_spec_tables::{Command, Feature, Group, Operation, Part, Symbol, Volts, Width};

use crate::board::{Board, LOW_BYTE, OE, RP, S_CE1, S_CE2, WE};
use crate::host::Liberties;
use crate::scenes::Write;
use crate::{NS, US, assert_none, listing, only, wirings};

/// The rules that a capture of this part can break.
pub fn rules(part: &Part, width: Width) -> Vec<Check> {
    let applies = |check: &Check| match check {
        Check::EndlessPoll => false,
        Check::OverwriteZero => part.has(Feature::NoZeroOverZero),
        Check::CeWeErratum => part.has(Feature::CeWeErratum) && width == Width::X8,
        Check::DualSelect | Check::Sram => part.sram.is_some(),
        Check::Query => part.query.is_some(),
        Check::TooFast => part.times.rows.values().any(|row| !row.min.0.is_empty()),
        _ => Rule::from(*check).blame() != Blame::Input,
    };
    Check::ALL.iter().copied().filter(applies).collect()
}

/// Whom the rule's name blames.
pub fn blame(check: Check) -> Blame {
    if check.name().starts_with("host.") { Blame::Host } else { Blame::Chip }
}

impl Board {
    fn erase_for(&mut self, address: u32, time: i64) {
        self.chip.next_time = Some(time);
        self.two_cycles(address, 0x20, 0xD0);
    }

    fn suspend_erase(&mut self, address: u32) {
        self.erase_for(address, 400_000 * US);
        self.wait(100 * US);
        self.command(0, 0xB0);
        self.poll();
        // A poll may move the address in mid-read, which proves nothing unless those lines are probed.
        self.read(0);
    }

    /// Draws traffic on a prepared board that breaks a rule, or its nearest lawful twin.
    pub fn plant(&mut self, check: Check, broken: bool) {
        let block = self.part.blocks.iter().nth(1).unwrap();
        let (here, next_block) = (block.start, block.start + block.size);
        let pick = |wrong: i64, right: i64| if broken { wrong } else { right };
        let wrong_bit = u16::from(broken) << self.rng.u8(..8);
        match check {
            Check::BadSequence => {
                if self.part.takes(Command::BufferWrite) && self.rng.bool() {
                    self.command(here, 0xE8);
                    self.read(here);
                    self.write(here, 0);
                    self.write(here, 0x1234);
                } else {
                    self.command(here, 0x20);
                }
                self.command(here, pick(0xFF, 0xD0) as u8);
                self.poll();
                self.command(0, 0x50);
            }
            Check::CommandWhileBusy => {
                self.erase_for(here, 400_000 * US);
                self.wait(50 * US);
                self.command(here, pick(0x90, 0x70) as u8);
                self.command(here, 0x70);
                self.poll();
            }
            Check::CommandInSuspend => {
                self.suspend_erase(here);
                self.command(0, pick(0x90, 0x70) as u8);
                self.command(0, 0xD0);
                self.poll();
            }
            Check::SuspendedBlock => {
                self.suspend_erase(here);
                self.command(0, 0xFF);
                self.read(next_block - if broken { self.width.bytes() } else { 0 });
                self.command(0, 0xD0);
                self.poll();
            }
            Check::OverwriteZero => {
                self.erase_for(here, 400_000 * US);
                self.poll();
                for data in [0xFFFE, pick(0xFFFC, 0xFFFD) as u16] {
                    self.command(here, 0x40);
                    self.write(here, data);
                    self.poll();
                }
            }
            Check::CeWeErratum => {
                self.command(here, 0x40);
                self.draw(Write { address: here, data: 0xFF, lag: pick(10 * NS, 11 * NS), ..Write::slow(false) });
                self.poll();
            }
            Check::OeWeOverlap => {
                let end = self.draw(Write::slow(false));
                self.wave.low(OE, end - 600 * NS, end - pick(100 * NS, Write::slow(false).pulse));
            }
            Check::DualSelect => {
                let write = Write::slow(false);
                let deselected = self.draw(write) + write.lag;
                self.wave.low(S_CE1, deselected - pick(30 * NS, 0), deselected + 200 * NS);
                self.wave.set(deselected - 100 * NS, S_CE2, true);
                self.wave.set(deselected + 200 * NS, S_CE2, false);
            }
            Check::Supply => {
                let vpp = if broken { Volts(2100) } else { self.part.supplies.vpp_lockout };
                self.set_vpp(self.now, broken);
                self.wave.supply(self.now, Rail::Vpp, vpp);
                self.wait(US);
                self.erase_for(here, 400_000 * US);
                self.poll();
                self.command(0, 0x50);
            }
            Check::NoReadyCheck => {
                if self.part.takes(Command::StsConfig) {
                    self.two_cycles(0, 0xB8, 0x02);
                }
                self.erase_for(here, 400_000 * US);
                self.wait(500_000 * US);
                if !broken {
                    self.poll();
                }
                self.command(0, 0xFF);
                self.read(here);
            }
            Check::ErrorNotCleared => {
                self.set_vpp(self.now, false);
                self.wait(US);
                self.start_program(here);
                self.poll();
                self.wait(US);
                self.set_vpp(self.now, true);
                self.command(0, pick(0x70, 0x50) as u8);
                self.wait(US);
                self.erase_for(here, 400_000 * US);
                self.poll();
                self.command(0, 0x50);
            }
            Check::ReservedCommand => self.command(0, pick(0xF0, 0xFF) as u8),
            Check::ResetWhileBusy => {
                self.erase_for(here, 400_000 * US);
                self.wait(pick(399_000 * US, 400_002 * US));
                self.reset();
            }
            Check::ReadTooShort => {
                let (start, data) = (self.now + US, self.chip.cell(here));
                let length = self.limit(Group::Read, Symbol::Glqv) + pick(-10 * NS, 10 * NS);
                self.put_address(start - 500 * NS, here);
                self.wave.low(self.ce, start - 500 * NS, start + 500 * NS);
                self.wave.low(OE, start, start + length);
                self.put_data(start + 10 * NS, if broken { !data } else { data });
                self.release_data(start + length);
                self.wait(2 * US);
            }
            Check::Identifier | Check::Query | Check::Status => {
                let (code, offset) = match check {
                    Check::Identifier => (0x90, self.rng.u32(..2)),
                    Check::Query => (0x98, self.rng.u32(0x10..0x1B)),
                    _ => (0x70, 0),
                };
                self.command(0, code);
                if check == Check::Status {
                    // The first status after an operation could be blamed on that operation.
                    self.read(0);
                }
                self.flip = if check == Check::Status { u16::from(broken) << self.rng.u8(3..8) } else { wrong_bit };
                self.read(self.offset(offset));
            }
            Check::Array => {
                match self.rng.u8(..2) {
                    0 => drop(self.read(here)),
                    _ => {
                        self.erase_for(here, 400_000 * US);
                        self.poll();
                        self.start_program(here);
                        self.poll();
                    }
                }
                self.command(0, 0xFF);
                self.flip = wrong_bit;
                self.read(here);
            }
            Check::Sram => {
                self.sram_cycle(5, Some(0x5A));
                self.flip = wrong_bit;
                self.sram_cycle(5, None);
            }
            Check::ReadyPin => {
                self.perform(Command::ReadStatus, Liberties::default());
                self.wait(100 * US);
                self.chip.pin(self.now, !broken);
                self.wait(100 * US);
                self.chip.pin(self.now, true);
                self.wait(100 * US);
            }
            Check::OperationFailed => {
                self.erase_for(here, 400_000 * US);
                self.chip.errors = pick(0x20, 0) as u8;
                self.poll();
                self.command(0, 0x50);
            }
            Check::TooSlow => {
                let overrun = pick(20 * US, 0);
                match (self.longest(Operation::Erase), self.longest(Operation::EraseSuspend)) {
                    (Some(longest), latency) if latency.is_none() || self.rng.bool() => {
                        self.erase_for(here, longest + overrun);
                        self.wait(longest + overrun - US);
                    }
                    (_, latency) => {
                        self.erase_for(here, 400_000 * US);
                        self.chip.next_latency = Some(latency.unwrap() + overrun);
                        self.command(0, 0xB0);
                        self.wait(latency.unwrap() + overrun - US);
                    }
                }
                if self.poll() & 0x40 != 0 {
                    self.command(0, 0xD0);
                    self.poll();
                }
            }
            Check::TooFast => {
                let least = self.part.span(Operation::Erase, &self.conditions).unwrap().min.unwrap().0;
                self.erase_for(here, least - pick(20 * US, 0));
                self.poll();
            }
            _ => panic!("{check} has no test"),
        }
        self.chip.next_time = None;
        self.command(0, 0xFF);
    }
}

#[test]
fn every_rule_is_found_when_broken_and_not_when_just_kept() {
    let mut failures = Vec::new();
    for (part, width) in wirings() {
        for check in rules(part, width) {
            for (seed, broken) in (0..4).flat_map(|seed| [(seed, true), (seed, false)]) {
                let mut board = Board::new(part, width, seed);
                board.prepare();
                board.plant(check, broken);
                let mut analyzer = board.analyzer(None);
                if check == Check::NoReadyCheck {
                    analyzer.probes &= !Pin::READY.bit();
                }
                let judgement = board.judge(&analyzer, &board.settings());
                let once = matches!(&judgement.findings[..], [found] if found.count == 1);
                let right = if broken { once && only(&judgement, check.into()) } else { judgement.findings.is_empty() };
                if !right || Rule::from(check).blame() != blame(check) {
                    failures.push(format!("{check} {broken} {} {width:?} {seed}: {}", part.name, listing(&judgement)));
                    break;
                }
            }
        }
    }
    assert_none(&failures);
}

#[test]
fn a_slow_ready_pin_convicts_a_host_that_does_not_wait_and_no_other() {
    for ((part, width), waits) in wirings().into_iter().flat_map(|wiring| [(wiring, true), (wiring, false)]) {
        let mut board = Board::new(part, width, 0);
        board.prepare();
        board.chip.rise = if part.pins.ready.as_ref().is_some_and(|pin| pin.open_drain) { 2 * US } else { 0 };
        for cell in 0..3 {
            board.chip.next_time = Some(20 * US);
            board.start_program(2 * cell);
            while waits && board.read(0) & 0x80 == 0 {}
        }
        board.wait(100 * US);
        let judgement = board.judge_whole(Some(200_000_000));
        let right =
            if waits { judgement.findings.is_empty() } else { only(&judgement, Check::CommandWhileBusy.into()) };
        assert!(right, "{} {waits}: {}", part.name, listing(&judgement));
    }
}

#[test]
fn the_strobes_and_one_byte_are_enough_to_prove_a_fault_of_sequence_or_status() {
    for (part, width) in wirings() {
        for check in [Check::BadSequence, Check::CommandInSuspend, Check::Status] {
            let mut board = Board::new(part, width, 2);
            board.spare = (60 * NS, 60 * NS);
            board.prepare();
            board.plant(check, true);
            let mut analyzer = board.analyzer(Some(100_000_000));
            analyzer.probes &= board.ce | OE | WE | RP | LOW_BYTE;
            let judgement = board.judge(&analyzer, &board.settings());
            assert!(only(&judgement, check.into()), "{check} {} {width:?}: {}", part.name, listing(&judgement));
        }
    }
}
