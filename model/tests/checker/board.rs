//! A bus controller that keeps every AC limit, often with nothing to spare, and draws its pins.

use std::collections::BTreeMap;

use fastrand::Rng;
use norcheck_decoder::{Cycle, Op, Pin, Rail};
use norcheck_model::{Checker, Finding, Judgement, Settings};
use norcheck_spec_tables::{ByteSelect, Conditions, Feature, Group, Part, Symbol, Time, Volts, Width};

use crate::chip::Chip;
use crate::wave::{Analyzer, Wave};
use crate::{NS, US};

pub const OE: u64 = Pin::OE.bit();
pub const WE: u64 = Pin::WE.bit();
pub const RP: u64 = Pin::RP.bit();
pub const WP: u64 = Pin::WP.bit();
pub const BYTE: u64 = Pin::BYTE.bit();
pub const S_CE1: u64 = Pin::S_CE1.bit();
pub const S_CE2: u64 = Pin::S_CE2.bit();
pub const S_OE: u64 = Pin::S_OE.bit();
pub const S_WE: u64 = Pin::S_WE.bit();
pub const LOW_BYTE: u64 = 0xFF << Pin::DATA_SHIFT;
const DQ15: u64 = 1 << (Pin::DATA_SHIFT + 15);
const SRAM_ADDRESS: u64 = 0x1FFFF << 1 | Pin::S_A17.bit();

/// No table limits the pause between two reads, but an edge takes 5 ns each way (AC test conditions).
const LEAST_PAUSE: i64 = 10 * NS;

/// The latest edges that later ones must keep their distance from.
#[derive(Default)]
struct Last {
    address: i64,
    /// The address on the flash's pins, if a cycle of its own put it there, and when it really settled.
    levels: Option<u64>,
    settled: i64,
    ce_fell: Option<i64>,
    ce_rose: i64,
    we_rose: i64,
    oe_rose: i64,
    write: i64,
    rp_rose: i64,
    data_released: i64,
}

pub struct Board {
    pub part: &'static Part,
    pub width: Width,
    pub conditions: Conditions,
    pub rng: Rng,
    pub chip: Chip,
    pub wave: Wave,
    pub cycles: Vec<Cycle>,
    pub now: i64,
    /// The chip enables that move.
    pub ce: u64,
    /// The least and the most that is added to each limit.
    pub spare: (i64, i64),
    /// Bits that the next read gets wrong.
    pub flip: u16,
    pub resets: Vec<i64>,
    pub sram: BTreeMap<u32, u8>,
    last: Last,
}

impl Board {
    pub fn new(part: &'static Part, width: Width, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let pair = rng.choice(&part.supplies.write).unwrap();
        let grade = rng.choice(part.order_codes.values().copied());
        let conditions = Conditions::new(Some(pair.vcc.middle()), Some(pair.vpp.middle()), grade);
        let ce = Pin::CE.bit() | if rng.bool() { Pin::CE1.bit() } else { 0 };
        let mut wave = Wave::default();
        wave.drive(0, !0, ce | OE | WE | RP | WP | S_CE1 | S_OE | S_WE);
        wave.set(0, BYTE, width == Width::X16);
        wave.supply(0, Rail::Vcc, pair.vcc.middle());
        wave.supply(0, Rail::Vpp, pair.vpp.middle());
        wave.supply(0, Rail::Rp, pair.vcc.middle());
        let mut board = Self {
            part,
            width,
            conditions,
            chip: Chip::new(part, conditions, width, rng.fork()),
            rng,
            wave,
            cycles: Vec::new(),
            now: 20 * US,
            ce,
            spare: (20 * NS, 20 * NS),
            flip: 0,
            resets: Vec::new(),
            sram: BTreeMap::new(),
            last: Last::default(),
        };
        board.wave.release(0, Pin::DATA & !board.address_pins());
        board
    }

    /// A limit in picoseconds, or 0 if the part has none.
    pub fn limit(&self, group: Group, symbol: Symbol) -> i64 {
        self.part.limit(group, symbol, &self.conditions).map_or(0, |limit| limit.loosest.0)
    }

    fn slack(&mut self) -> i64 {
        if self.rng.bool() { self.spare.0 } else { self.rng.i64(self.spare.0..=self.spare.1) }
    }

    /// Up to `most`, and often all of it.
    fn up_to(&mut self, most: i64) -> i64 {
        if self.rng.bool() { most } else { self.rng.i64(0..=most.max(0)) }
    }

    fn address_levels(&self, address: u32) -> u64 {
        let address = u64::from(address);
        match self.part.pins.byte_select {
            ByteSelect::A0 => address << 1,
            ByteSelect::Dq15 if self.width == Width::X8 => address & !1 | ((address & 1) * DQ15),
            ByteSelect::Dq15 => address & !1,
            _ => address,
        }
    }

    pub fn address_pins(&self) -> u64 {
        self.address_levels(self.part.size() - 1)
    }

    pub fn data_pins(&self) -> u64 {
        if self.width == Width::X16 { Pin::DATA } else { LOW_BYTE }
    }

    /// Every pin that the part has.
    pub fn pins(&self) -> u64 {
        let optional = [
            (self.part.pins.enables == 2, Pin::CE1.bit()),
            (self.part.pins.wp, WP),
            (self.part.widest() == Width::X16, BYTE | Pin::DATA),
            (self.part.sram.is_some(), S_CE1 | S_CE2 | S_OE | S_WE | SRAM_ADDRESS),
        ];
        let always = self.address_pins() | LOW_BYTE | Pin::CE.bit() | OE | WE | RP | Pin::READY.bit();
        optional.iter().filter(|(has, _)| *has).fold(always, |pins, (_, more)| pins | more)
    }

    /// In x16 the byte select is ignored, so it is random.
    pub fn put_address(&mut self, time: i64, address: u32) {
        self.last.levels = None;
        let ignored = if self.width == Width::X16 { self.rng.u32(..2) } else { 0 };
        self.wave.drive(time, self.address_pins(), self.address_levels(address | ignored));
    }

    /// Some lines move up to `skew` before the rest.
    fn skew_address(&mut self, time: i64, skew: i64, address: u32) {
        let early = self.address_pins() & self.rng.u64(..) & !3;
        let levels = self.address_levels(address);
        match self.last.levels.map_or(0, |before| before ^ levels) {
            0 => {}
            moved if moved & !early == 0 => self.last.settled = time - skew,
            _ => self.last.settled = time,
        }
        self.wave.drive(time - skew, early, levels);
        self.put_address(time, address);
        (self.last.address, self.last.levels) = (time, Some(levels));
    }

    pub fn put_data(&mut self, time: i64, data: u16) {
        self.wave.drive(time, self.data_pins(), u64::from(data) << Pin::DATA_SHIFT);
    }

    pub fn release_data(&mut self, time: i64) {
        self.wave.release(time, self.data_pins());
        self.last.data_released = time;
    }

    fn deselect(&mut self, time: i64) {
        if self.last.ce_fell.take().is_some() {
            self.wave.set(time, self.ce, true);
            self.last.ce_rose = time;
        }
    }

    fn select(&mut self, earliest: i64) -> i64 {
        let time = earliest.max(self.last.ce_rose + self.limit(Group::CeWrite, Symbol::Ehel) + self.spare.0);
        if self.last.ce_fell.is_none() {
            self.wave.set(time, self.ce, false);
        }
        *self.last.ce_fell.get_or_insert(time)
    }

    /// Leaves the bus idle.
    pub fn wait(&mut self, time: i64) {
        self.deselect(self.now);
        self.now += time;
        self.chip.run_until(self.now);
    }

    /// Starts a cycle's address, and returns when it is valid.
    fn next_address(&mut self, address: u32) -> i64 {
        let skew = self.rng.i64(0..=4 * NS) * i64::from(self.rng.bool());
        let time = self.now.max(self.last.address + self.limit(Group::Read, Symbol::Avav)) + self.slack() + skew;
        self.skew_address(time, skew, address);
        time
    }

    pub fn write(&mut self, address: u32, data: u16) {
        use Symbol::*;
        let erratum = self.part.has(Feature::CeWeErratum) && self.width == Width::X8;
        let by_ce = !erratum && self.rng.u8(..3) == 0;
        let (group, symbols) = match by_ce {
            true => (Group::CeWrite, [Eleh, Aveh, Dveh, Ehax, Ehdx, Ehwh]),
            false => (Group::WeWrite, [Wlwh, Avwh, Dvwh, Whax, Whdx, Wheh]),
        };
        let [pulse, address_setup, data_setup, address_hold, data_hold, lag] =
            symbols.map(|symbol| self.limit(group, symbol) + self.slack());
        let ce_falls_last = by_ce ^ (self.rng.u8(..5) == 0);
        if by_ce || ce_falls_last {
            self.deselect(self.now);
        }
        let addressed = self.next_address(address);
        let begin = (addressed - self.up_to(20 * NS)).max(self.now + self.spare.0);
        let begin = begin.max(self.last.rp_rose + self.limit(Group::WeWrite, Phwl));
        let we_may_fall = begin.max(self.last.we_rose + self.limit(Group::WeWrite, Whwl) + self.spare.0);
        let (we_fell, start) = if ce_falls_last {
            let lead = self.slack();
            (we_may_fall, self.select(we_may_fall + lead))
        } else {
            let fell = we_may_fall.max(self.select(begin) + self.limit(Group::WeWrite, Elwl) + self.slack());
            (fell, fell)
        };
        let driven = self.last.data_released.max(begin) + self.slack();
        let end = (start + pulse).max(addressed + address_setup).max(driven + data_setup);
        let noise = self.rng.u16(..);
        self.put_data(driven, noise);
        self.put_data(end - data_setup, data);
        self.release_data(end + data_hold);
        let lag = lag + i64::from(erratum) * NS / 10;
        self.last.we_rose = if by_ce { end + lag } else { end };
        self.wave.low(WE, we_fell, self.last.we_rose);
        if by_ce || self.rng.u8(..4) != 0 {
            self.deselect(if by_ce { end } else { end + lag });
        }
        self.now = end + lag.max(address_hold).max(data_hold);
        self.last.write = end;
        self.chip.write(end, address, data);
        self.log(Op::Write, end, address, data);
    }

    fn log(&mut self, op: Op, time: i64, address: u32, data: u16) {
        let width = if matches!(op, Op::Read | Op::Write) { self.width } else { Width::X8 };
        let data = if width == Width::X8 { data & 0xFF } else { data };
        self.cycles.push(Cycle::new(op, Time(time), address, data, width));
    }

    /// The upper byte of a command is ignored, so it is random.
    pub fn command(&mut self, address: u32, code: u8) {
        let upper = self.rng.u8(..);
        self.write(address, u16::from_le_bytes([code, upper]));
    }

    pub fn read(&mut self, address: u32) -> u16 {
        self.burst(&[address])
    }

    /// Reads each address with the strobes held low, and returns the last value.
    pub fn burst(&mut self, addresses: &[u32]) -> u16 {
        use Symbol::*;
        let [avqv, elqv, glqv, phqv, ehqz, ghqz] =
            [Avqv, Elqv, Glqv, Phqv, Ehqz, Ghqz].map(|symbol| self.limit(Group::Read, symbol));
        let by_ce = self.rng.u8(..3) == 0;
        if by_ce {
            self.deselect(self.now);
        }
        let mut addressed = self.next_address(addresses[0]);
        let oe_fell = addressed.max(self.last.write + self.limit(Group::WeWrite, Whgl)) + self.slack();
        let oe_fell = oe_fell.max(self.last.rp_rose + phqv).max(self.last.oe_rose + LEAST_PAUSE)
            + self.up_to(60 * NS) * i64::from(!by_ce);
        let ce_may_fall = if by_ce { oe_fell + self.slack() } else { self.now + self.slack() };
        let ce_fell = self.select(ce_may_fall);
        let latched = oe_fell.max(ce_fell);
        let (mut value, mut end) = (0, 0);
        for (index, &address) in addresses.iter().enumerate() {
            let mut open = latched.max(self.last.data_released);
            if index > 0 {
                let skew = self.rng.i64(0..=4 * NS);
                addressed = end + skew;
                self.skew_address(addressed, skew, address);
                open = self.last.settled;
            }
            let due = (self.last.settled + avqv).max(ce_fell + elqv).max(oe_fell + glqv).max(open);
            value = self.chip.read(latched, address) ^ std::mem::take(&mut self.flip);
            let (noise, valid) = (self.rng.u16(..), open + self.up_to(due - open));
            let driven = self.rng.i64(open..=valid);
            self.put_data(driven, noise);
            self.put_data(valid, value);
            end = due.max(addressed + avqv) + NS + self.slack();
            self.log(Op::Read, latched, address, value);
        }
        let lag = self.slack();
        let oe_rose = if by_ce { end + lag } else { end };
        self.wave.low(OE, oe_fell, oe_rose);
        self.last.oe_rose = oe_rose;
        let mut released = oe_rose + ghqz;
        if by_ce || self.rng.u8(..4) != 0 {
            self.deselect(if by_ce { end } else { end + lag });
            released = released.min(self.last.ce_rose + ehqz);
        }
        self.now = end + lag;
        let released = end + self.up_to(released.min(self.now + ehqz) - end);
        self.release_data(released);
        value
    }

    pub fn put_sram_address(&mut self, time: i64, address: u32) {
        let levels = u64::from(address & 0x1FFFF) << 1 | (u64::from(address >> 17) * Pin::S_A17.bit());
        self.wave.drive(time, SRAM_ADDRESS, levels);
        self.last.levels = None;
    }

    pub fn select_sram(&mut self, from: i64, to: i64) {
        self.wave.low(S_CE1, from, to);
        self.wave.set(from, S_CE2, true);
        self.wave.set(to, S_CE2, false);
    }

    /// Writes the SRAM, or reads it if there is no data.
    pub fn sram_cycle(&mut self, address: u32, data: Option<u8>) {
        use Symbol::*;
        self.wait(0);
        let start = self.now.max(self.last.data_released).max(self.last.address + 100 * NS) + self.slack();
        self.put_sram_address(start, address);
        let end = start + self.limit(Group::SramRead, Rc) + NS + self.slack();
        let value = data.or(self.sram.get(&address).copied()).unwrap_or_else(|| self.rng.u8(..));
        self.sram.insert(address, value);
        let (op, strobe, lead, valid, hold) = if data.is_some() {
            (Op::SramWrite, S_WE, self.limit(Group::SramWrite, Wp), end - self.limit(Group::SramWrite, Dw), 0)
        } else {
            let valid = start + self.limit(Group::SramRead, Aa);
            (Op::SramRead, S_OE, end - valid + self.limit(Group::SramRead, Oe), valid, self.limit(Group::SramRead, Ohz))
        };
        let (strobed, lag) = (start.max(end - lead - self.slack()), self.slack());
        let value = u16::from(value) ^ std::mem::take(&mut self.flip);
        self.select_sram(start, end + lag);
        self.wave.low(strobe, strobed, end);
        self.wave.drive(valid, LOW_BYTE, u64::from(value) << Pin::DATA_SHIFT);
        let released = end + self.up_to(hold);
        self.release_data(released);
        self.now = released.max(end + lag) + self.spare.0.max(LEAST_PAUSE);
        self.log(op, end, address, value);
    }

    /// Pulses RP#. A busy chip lets the ready pin go `latency` after it falls.
    pub fn pulse_rp(&mut self, length: i64, latency: i64) {
        self.wait(200 * NS);
        self.chip.reset(self.now, latency);
        self.wave.low(RP, self.now, self.now + length);
        self.wave.supply(self.now, Rail::Rp, Volts(0));
        self.resets.push(self.now);
        self.now += length;
        self.last.rp_rose = self.now;
        self.set_vhh(self.now, false);
    }

    pub fn reset(&mut self) {
        let stated = self.limit(Group::Reset, Symbol::Plrh).max(self.limit(Group::Reset, Symbol::Plrz));
        let abort = if self.chip.busy_until().is_some() { stated.max(10 * US) } else { 0 };
        let (length, latency) = (abort.max(100 * NS) + self.slack(), self.up_to(abort));
        self.pulse_rp(length, latency);
        self.now += self.limit(Group::Read, Symbol::Phqv);
    }

    pub fn set_wp(&mut self, time: i64, high: bool) {
        self.wave.set(time, WP, high);
        self.chip.wp = high;
    }

    pub fn set_vpp(&mut self, time: i64, valid: bool) {
        self.wave.supply(time, Rail::Vpp, if valid { self.conditions.vpp.unwrap() } else { Volts(0) });
        self.chip.vpp_low = !valid;
    }

    pub fn set_vhh(&mut self, time: i64, vhh: bool) {
        self.wave.supply(time, Rail::Rp, if vhh { Volts(12_000) } else { self.conditions.vcc.unwrap() });
        self.chip.vhh = vhh;
    }

    /// An analyzer that sees every pin and rail from start to end.
    pub fn analyzer(&self, hertz: Option<i64>) -> Analyzer {
        Analyzer { hertz, from: 0, to: self.now + US, probes: self.pins(), analog: true, pull_ups: false }
    }

    /// Settings that state the board's conditions.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.conditions = self.conditions;
        settings
    }

    pub fn judge(&mut self, analyzer: &Analyzer, settings: &Settings) -> Judgement {
        self.chip.run_until(analyzer.to);
        let mut wave = self.wave.clone();
        for &(time, high) in &self.chip.ready_pin {
            wave.set(time, Pin::READY.bit(), high);
        }
        let mut checker = Checker::new(self.part, settings, analyzer.probes, analyzer.timebase());
        wave.capture(analyzer).chunks(self.rng.usize(1..500)).for_each(|changes| checker.changes(changes));
        let judgement = checker.finish(analyzer.seen(analyzer.to));
        if std::env::var_os("NORCHECK_SEED").is_some() {
            judgement.findings.iter().take(2).for_each(|finding| self.explain(finding, analyzer.from));
        }
        judgement
    }

    /// Prints the cycles that were really drawn before a finding, and the samples around it.
    fn explain(&self, finding: &Finding, from: i64) {
        println!("{finding}");
        let drawn = self.cycles.partition_point(|cycle| cycle.end.0 - from <= finding.time.0);
        for cycle in self.cycles[..drawn].iter().skip(drawn.saturating_sub(40)) {
            print!("{} {} {:X} {}; ", (cycle.end.0 - from) / NS, cycle.op, cycle.address.value, cycle.data_hex());
        }
        for change in &finding.moment.changes {
            let low = Pin::list(!change.high & !change.unknown & !(Pin::ADDRESS | Pin::DATA)).join(" ");
            print!("\n{} {:012X} {low}", change.time.0 / NS, change.high & (Pin::ADDRESS | Pin::DATA));
        }
        println!();
    }

    pub fn judge_whole(&mut self, hertz: Option<i64>) -> Judgement {
        self.judge(&self.analyzer(hertz), &self.settings())
    }
}
