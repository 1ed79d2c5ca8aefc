//! The chip as `embedded-hal` pins, for bit-banged drivers.

use std::cell::RefCell;
use std::convert::Infallible;
use std::rc::Rc;

use embedded_hal::digital::{self, ErrorType};
use norcheck_decoder::{Change, Op, Pin, Shape, Timebase, Wiring};
use norcheck_model::{Blame, Check, Checker, Finding, Level, Line, Reading, Rule, Settings};
use norcheck_spec_tables::{Group, Symbol, Time};

use crate::state::State;
use crate::{Chip, Delay, Width};

/// What one pin call takes: next to nothing, so that only the driver's own delays keep the limits.
const CALL: Time = Time::ns(1);
const CHANGES_KEPT: usize = 8192;

/// Every pin of a chip. The strobes, RP# and WP# start high.
#[non_exhaustive]
pub struct Pins {
    /// The address lines, from the lowest that the width uses: bit 0 of the byte address in x8, bit 1 in x16.
    pub address: Vec<OutputPin>,
    /// DQ0 and up.
    pub data: Vec<DataPin>,
    /// CE#.
    pub ce: OutputPin,
    /// OE#.
    pub oe: OutputPin,
    /// WE#.
    pub we: OutputPin,
    /// RP#.
    pub rp: OutputPin,
    /// WP#. On a part without one it does nothing.
    pub wp: OutputPin,
    /// RY/BY# or STS.
    pub ready: InputPin,
    /// The delay that the driver must use.
    pub delay: Delay,
}

struct Wires {
    chip: Chip,
    shape: Shape,
    width: Width,
    checker: Checker,
    /// What the host drives.
    driven: Change,
    /// The limits on valid data, each with the pins that start it and their last move.
    access: [(Symbol, Time, u64, Time); 3],
    /// The status, as latched when the strobes fell; and the data of this read, once sampled.
    latched: Option<Reading>,
    answer: Option<u16>,
}

fn is_low(levels: &Change, pins: &[Pin]) -> bool {
    pins.iter().all(|pin| levels.level(*pin) == Some(false))
}

fn is_reading(levels: &Change) -> bool {
    is_low(levels, &[Pin::CE, Pin::OE]) && !is_low(levels, &[Pin::WE])
}

impl Wires {
    fn address(&self, levels: &Change) -> u32 {
        self.shape.address(levels, self.width).value
    }

    /// Shows the levels to the AC checks. The bench has the rules of behaviour, with better proof.
    fn publish(&mut self, state: &mut State) {
        let mut levels = self.driven;
        levels.time = state.bench.sim().now();
        if is_reading(&levels) {
            let value = self.answer.unwrap_or_else(|| state.bench.sim().read(self.address(&levels)).value);
            levels.drive(self.shape.data_pins(self.width), u64::from(value) << Pin::DATA_SHIFT);
        }
        self.checker.changes(&[levels]);
        if state.waveform.len() == CHANGES_KEPT {
            state.waveform.pop_front();
        }
        state.waveform.push_back(levels);
        state.pin_findings = self.checker.findings();
        state.pin_findings.retain(|finding| match finding.rule {
            Rule::Check(check) => matches!(check, Check::OeWeOverlap | Check::CeWeErratum | Check::ReadTooShort),
            rule => rule.blame() == Blame::Host,
        });
    }

    fn drive(&mut self, state: &mut State, pin: u64, high: bool) {
        state.wait(CALL);
        let before = self.driven;
        self.driven.drive(pin, if high { !0 } else { 0 });
        let (now, time) = (self.driven, state.bench.sim().now());
        if before.moved(&now) == 0 {
            return;
        } else if is_low(&before, &[Pin::CE, Pin::WE]) && !is_low(&now, &[Pin::CE, Pin::WE]) {
            state.begin_cycle(Op::Write);
            state.bench.latch(self.address(&before), (before.high >> Pin::DATA_SHIFT) as u16 & self.width.ones());
            state.end_write();
        }
        if let Some(line) = [(Pin::RP, Line::Rp), (Pin::WP, Line::Wp)]
            .into_iter()
            .find(|(own, _)| own.bit() == pin)
            .map(|(_, line)| line)
        {
            state.bench.drive(line, if high { Level::High } else { Level::Low });
        }
        for (.., moved) in self.access.iter_mut().filter(|(_, _, pins, _)| pins & pin != 0) {
            (*moved, self.answer) = (time, None);
        }
        if is_reading(&now) && !is_reading(&before) {
            self.latched = state.bench.sim().shows_status().then(|| state.bench.sim().read(0));
        }
        self.publish(state);
    }

    fn sample(&mut self, state: &mut State, pin: u64) -> bool {
        state.wait(CALL);
        if !is_reading(&self.driven) {
            return self.driven.high & pin != 0;
        }
        let (address, now) = (self.address(&self.driven), state.bench.sim().now());
        let value = match self.answer {
            // With the strobes held low, sampling again is polling too.
            Some(value) if pin == 1 << (Pin::DATA_SHIFT + 7) => state.note_stall(value),
            Some(value) => value,
            None => {
                state.begin_cycle(Op::Read);
                *self.answer.insert(state.answer(address, false, self.latched))
            }
        };
        let early = self
            .access
            .iter()
            .filter(|&&(_, limit, _, moved)| now < moved + limit)
            .max_by_key(|&&(_, limit, _, moved)| moved + limit);
        if let Some(&(symbol, limit, _, moved)) = early {
            let part = state.bench.sim().part();
            let message = format!(
                "a data line was sampled after {}, but {symbol} ({}) is up to {limit}",
                now - moved,
                symbol.about()
            );
            state.bench.report(Finding::new(
                Check::ReadTooShort,
                now,
                message,
                part.cite(part.timing.get(&Group::Read).map_or("", |table| &table.source)),
            ));
        }
        (u64::from(value) << Pin::DATA_SHIFT & pin != 0) != early.is_some()
    }
}

#[derive(Clone)]
struct Wire(Rc<RefCell<Wires>>, u64);

impl Wire {
    fn with<T>(&self, work: impl FnOnce(&mut Wires, &mut State, u64) -> T) -> Result<T, Infallible> {
        let chip = self.0.borrow().chip.clone();
        Ok(chip.for_driver(|state| work(&mut self.0.borrow_mut(), state, self.1)))
    }
}

/// A line that the host drives.
pub struct OutputPin(Wire);

/// A data line. It needs no change of direction: while OE# and CE# are low it reads what the chip drives.
pub struct DataPin(Wire);

/// The ready pin, with a pull-up.
pub struct InputPin(Wire);

macro_rules! outputs {
    ($($pin:ty),+) => {$(
        impl ErrorType for $pin {
            type Error = Infallible;
        }

        impl digital::OutputPin for $pin {
            fn set_low(&mut self) -> Result<(), Infallible> {
                self.0.with(|wires, state, pin| wires.drive(state, pin, false))
            }

            fn set_high(&mut self) -> Result<(), Infallible> {
                self.0.with(|wires, state, pin| wires.drive(state, pin, true))
            }
        }
    )+};
}

outputs!(OutputPin, DataPin);

impl digital::InputPin for DataPin {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.0.with(Wires::sample)
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

impl ErrorType for InputPin {
    type Error = Infallible;
}

impl digital::InputPin for InputPin {
    fn is_high(&mut self) -> Result<bool, Infallible> {
        self.0.with(|_, state, _| {
            state.wait(CALL);
            let level = state.bench.ready_pin();
            match state.bench.sim().is_busy() {
                true => state.note_poll(),
                false => drop(state.note_stall(level.into())),
            }
            level
        })
    }

    fn is_low(&mut self) -> Result<bool, Infallible> {
        self.is_high().map(|high| !high)
    }
}

impl Chip {
    /// The chip's pins. Each call takes 1 ns, and every AC limit is checked. Data that is sampled
    /// before it is valid is wrong.
    pub fn pins(&self) -> Pins {
        let state = &mut *self.state();
        state.true_polls = state.true_polls.min(100_000);
        let sim = state.bench.sim();
        let (part, width, now) = (sim.part(), sim.width(), sim.now());
        let (all, mut settings) = (Wiring::pins_of(Some(part)), Settings::default());
        let probed = all & !(Pin::READY.bit() | Pin::S_CE1.bit());
        (settings.conditions, settings.width, settings.from_reset) = (sim.conditions(), Some(width), true);
        let shape = Shape::new(Some(part), probed, Some(width));
        let low = Pin::ADDRESS
            | Pin::CE1.bit()
            | if width == Width::X8 { Pin::BYTE.bit() | shape.address_pins(width) } else { 0 };
        let access =
            [(Symbol::Avqv, shape.address_pins(width)), (Symbol::Elqv, Pin::CE.bit()), (Symbol::Glqv, Pin::OE.bit())];
        let access = access.map(|(symbol, pins)| {
            (
                symbol,
                part.limit(Group::Read, symbol, &settings.conditions).map_or(Time::ZERO, |limit| limit.loosest),
                pins,
                now,
            )
        });
        let lines = (width.bytes() - 1..part.size().ilog2())
            .map(|bit| shape.address_levels(1 << bit, width))
            .collect::<Vec<_>>();
        let checker = Checker::new(part, &settings, probed, Timebase::Exact);
        let driven = Change::new(now, all & !low, !all);
        let mut wires =
            Wires { chip: self.clone(), shape, width, checker, driven, access, latched: None, answer: None };
        wires.publish(state);
        let wires = Rc::new(RefCell::new(wires));
        let output = |pin: u64| OutputPin(Wire(wires.clone(), pin & all));
        Pins {
            address: lines.into_iter().map(output).collect(),
            data: (0..8 * width.bytes())
                .map(|bit| DataPin(Wire(wires.clone(), 1 << (Pin::DATA_SHIFT + bit))))
                .collect(),
            ce: output(Pin::CE.bit()),
            oe: output(Pin::OE.bit()),
            we: output(Pin::WE.bit()),
            rp: output(Pin::RP.bit()),
            wp: output(Pin::WP.bit()),
            ready: InputPin(Wire(wires.clone(), 0)),
            delay: self.delay(),
        }
    }
}
