//! Drawing bus cycles as a waveform that keeps every AC limit with room to spare.

use norcheck_decoder::{Change, Cycle, Op, Pin, Shape, Wiring};
use norcheck_spec_tables::{Conditions, Group, Part, Symbol, Time, Width};

/// Takes the waveform of a [`super::Bench`].
pub trait Tape: Send {
    /// The next change, in time order.
    fn change(&mut self, change: &Change);
}

/// The steps of a cycle, in ticks from its start.
pub(super) mod ticks {
    pub const SELECT: i64 = 1;
    pub const STROBE: i64 = 3;
    pub const DATA_OUT: i64 = 4;
    pub const WRITE_END: i64 = 9;
    pub const DESELECT: i64 = 11;
    pub const RELEASE: i64 = 12;
    pub const CYCLE: i64 = 13;
}

/// 20 ns, or a multiple of it for a part slower than those built in.
pub(super) fn tick(part: &Part) -> Time {
    let limit =
        |group, symbol| part.limit(group, symbol, &Conditions::default()).map_or(0, |l| l.loosest.max(l.tightest).0);
    let needs = [(limit(Group::Read, Symbol::Avqv), 160_000), (limit(Group::WeWrite, Symbol::Wlwh), 100_000)];
    Time::ns(20) * needs.iter().map(|&(needed, drawn)| (needed + drawn - 1) / drawn).max().unwrap_or(1).max(1)
}

/// Draws on a tape. Changes may come out of order within one cycle, and are sorted here.
pub(super) struct Pen {
    pub tape: Box<dyn Tape>,
    shape: Shape,
    tick: Time,
    levels: Change,
    /// Strokes not yet on the tape: a time, the pins, and their levels or `None` to float.
    strokes: Vec<(Time, u64, Option<u64>)>,
    started: bool,
}

impl Pen {
    pub fn new(tape: Box<dyn Tape>, part: &Part, tick: Time, now: Time) -> Self {
        let pins = Wiring::pins_of(Some(part));
        let mut levels = Change::new(now, !(Pin::ADDRESS | Pin::S_A17.bit() | Pin::CE1.bit()) & pins, !pins);
        levels.release(Pin::DATA & pins);
        Self { tape, shape: Shape::new(Some(part), pins, None), tick, levels, strokes: Vec::new(), started: false }
    }

    pub fn pin(&mut self, time: Time, pin: Pin, high: bool) {
        self.strokes.push((time, pin.bit() & self.shape.probed(), Some(if high { !0 } else { 0 })));
    }

    /// In x16, a byte select that shares DQ15 is a data line again.
    pub fn width(&mut self, time: Time, width: Width) {
        self.pin(time, Pin::BYTE, width == Width::X16);
        self.strokes.push((time, Pin::DATA & self.shape.probed(), None));
    }

    /// A cycle that begins at `start`. Unless `driven`, nothing answers a read.
    pub fn cycle(&mut self, start: Time, cycle: &Cycle, driven: bool) {
        let at = |ticks: i64| start + self.tick * ticks;
        let (address, data) = (cycle.address.value, Some(u64::from(cycle.data.value) << Pin::DATA_SHIFT));
        let (lines, levels, select) = match cycle.op {
            Op::Read | Op::Write => {
                (self.shape.address_pins(cycle.width), self.shape.address_levels(address, cycle.width), Pin::CE)
            }
            _ => (self.shape.sram_address_pins(), self.shape.sram_address_levels(address), Pin::S_CE1),
        };
        let (strobe, data_on, strobe_off, data_off) = match cycle.op {
            Op::Read => (Pin::OE, ticks::DATA_OUT, ticks::DESELECT, ticks::DESELECT),
            Op::SramRead => (Pin::S_OE, ticks::DATA_OUT, ticks::DESELECT, ticks::DESELECT),
            Op::Write => (Pin::WE, ticks::STROBE, ticks::WRITE_END, ticks::RELEASE),
            Op::SramWrite => (Pin::S_WE, ticks::STROBE, ticks::WRITE_END, ticks::RELEASE),
        };
        // On a bus that is slowed down, a whole tick would be too late for the chip's answer.
        let data_on = if self.tick > Time::ns(20) { ticks::STROBE } else { data_on };
        let (dq, low, high) = (self.shape.data_pins(cycle.width), Some(0), Some(!0));
        self.strokes.extend([
            (start, lines, Some(levels)),
            (at(ticks::SELECT), select.bit(), low),
            (at(ticks::STROBE), strobe.bit(), low),
            (at(data_on), dq, data.filter(|_| driven)),
            (at(strobe_off), strobe.bit(), high),
            (at(ticks::DESELECT), select.bit(), high),
            (at(data_off), dq, None),
        ]);
    }

    /// Puts everything before `time` on the tape.
    pub fn flush(&mut self, time: Time) {
        self.strokes.sort_by_key(|&(time, ..)| time);
        let count = self.strokes.partition_point(|&(at, ..)| at < time);
        for group in self.strokes[..count].chunk_by(|a, b| a.0 == b.0) {
            let before = self.levels;
            for &(at, pins, levels) in group {
                self.levels.time = at;
                match levels {
                    Some(levels) => self.levels.drive(pins, levels),
                    None => self.levels.release(pins),
                }
            }
            if !std::mem::replace(&mut self.started, true) || before.moved(&self.levels) != 0 {
                self.tape.change(&self.levels);
            }
        }
        self.strokes.drain(..count);
    }
}
