//! The AC limits, measured on the edges around each cycle.

mod flash;
mod meter;
mod release;
mod sram;

pub(crate) use flash::narrowed;
pub(crate) use meter::{Meter, Pair, Table};
use norcheck_decoder::{Bits, Change, Cycle, Op, Pin, Shape, Stamps};
use norcheck_spec_tables::{Feature, Group, Symbol, Time, Topic, Width};

use self::release::Release;
use crate::replay::{Event, OPEN_DRAIN_RISE, Replay};
use crate::{Check, Finding, Severity, Verdict};

const NEVER: Time = Time(i64::MIN);
/// Address lines that move within this time of each other make one change of address.
const ADDRESS_SKEW: Time = Time::ns(30);
const CONTROLS: u64 = !(Pin::ADDRESS | Pin::DATA);
const READY_BIT: u64 = 0x80 << Pin::DATA_SHIFT;
const LOW_BYTE: u64 = 0xFF << Pin::DATA_SHIFT;

/// Why no capture of logic levels can show a limit to be broken, if that is so.
pub fn why_unobservable(group: Group, symbol: Symbol, limit: Time) -> Option<&'static str> {
    use Symbol::*;
    match symbol {
        Vph | V3ph | V235ph | Pl5v | Cdr | R => Some("it starts or ends on a supply ramp"),
        Ow | Wz => Some("the host drives the same lines then, so the SRAM's own drive cannot be told apart"),
        As | Qvvl | Qvsl | Qvph => None,
        _ if limit > Time::ZERO => None,
        Whgl | Ehgl | Ghwl | Ghel => Some("breaking this 0 ns limit is host.oe-we-overlap"),
        Rhpl => Some("breaking this 0 ns limit is host.reset-while-busy"),
        _ if group == Group::Read => Some("no order of edges can be seen to break this 0 ns limit"),
        _ => Some("breaking this 0 ns limit looks like breaking another"),
    }
}

/// The pins that must all be probed before a limit can pass.
pub(crate) fn pins_needed(shape: &Shape, width: Width, group: Group, symbol: Symbol) -> u64 {
    use Symbol::*;
    let (address, data) = (shape.address_pins(width), shape.data_pins(width));
    let sram = Pin::S_CE1.bit() | Pin::S_CE2.bit() | Pin::S_OE.bit() | Pin::S_WE.bit();
    let strobe = match group {
        Group::Read => Pin::OE.bit(),
        Group::WeWrite => Pin::WE.bit(),
        Group::CeWrite => Pin::CE.bit(),
        Group::Reset => Pin::RP.bit(),
        _ => sram,
    };
    strobe
        | match symbol {
            Oh | Aa | Ace1 | Ace2 | Oe => shape.sram_address_pins() | LOW_BYTE,
            Rc | Wc | Aw | As => shape.sram_address_pins(),
            Dw | Lz1 | Lz2 | Olz | Hz1 | Hz2 | Ohz => LOW_BYTE,
            Avav | Avwh | Aveh | Whax | Ehax => address,
            Avqv | Glqv => address | data,
            Elqv => address | data | Pin::CE.bit(),
            Phqv => address | data | Pin::RP.bit(),
            Flqv | Fhqv | Fvqv | Flqz => address | data | Pin::BYTE.bit(),
            Dvwh | Dveh | Whdx | Ehdx | Ghqz => data,
            Ehqz => data | Pin::CE.bit(),
            Elwl | Wheh | Ehwh => Pin::CE.bit() | Pin::WE.bit(),
            Elfl | Elfh | Elfv | Flel | Fhel => Pin::CE.bit() | Pin::BYTE.bit(),
            Fvwh | Fveh | Whfv | Ehfv => Pin::BYTE.bit(),
            Phwl | Phel | Phhwh | Phheh | Qvph => Pin::RP.bit(),
            Whrl | Ehrl | Plrh | Plrz => Pin::READY.bit(),
            Shwh | Sheh | Qvsl => Pin::WP.bit(),
            _ => 0,
        }
}

/// One die's address, from one access to the next.
#[derive(Clone, Copy, Default)]
struct Dwell {
    /// The last access's address, when the lines first moved towards it, and whether it may be skew.
    last: Option<(Bits, Time, bool)>,
    /// When their latest run of moves since then began and ended.
    moved: Option<(Time, Time)>,
    /// How many short addresses have followed one another inside one strobe.
    hurried: u32,
}

impl Dwell {
    /// After a pause longer than `skew`, the lines were parked or serving another device.
    #[inline]
    fn stir(&mut self, time: Time, skew: Time) {
        self.moved = Some((self.moved.filter(|&(_, last)| time - last <= skew).map_or(time, |(first, _)| first), time));
    }
}

/// The narrowest pulses seen, which show whether the samples can be trusted to hold every cycle.
#[derive(Clone, Copy)]
pub(crate) struct Narrowest {
    pub write: Time,
    pub write_gap: Time,
    /// From the last move of address or data to the end of a write.
    pub setup: Time,
    pub read: Time,
    pub read_gap: Time,
    pub reset: Time,
    /// With address lines missing: the least time for which data stood before its read ended, and
    /// whether any was used that a late move of those lines could have left invalid.
    pub data: Time,
    pub data_taken_on_trust: bool,
}

/// Flash cycles whose data the replay never got, by cause.
#[derive(Clone, Copy, Default)]
pub(crate) struct Unread {
    pub in_reset: u64,
    pub unsettled: u64,
    pub undriven: u64,
}

/// Measures the edges, and hands the cycles on to the replay.
pub(crate) struct Ac {
    shape: Shape,
    /// The sample period, with its rounding. `None` without times.
    slack: Option<Time>,
    shared_ready: bool,
    /// When each control pin last fell and rose.
    fell: [Time; 16],
    rose: [Time; 16],
    width: Width,
    /// The flash's address and data pins in that width.
    pins: [u64; 2],
    /// When DQ0-7, and DQ7 alone, last moved.
    low_byte_driven: Time,
    ready_bit_driven: Time,
    dwell: [Dwell; 2],
    hold: Option<flash::Hold>,
    release: Release,
    /// When the last flash write and read ended, and how the write did.
    last_write: Option<(Time, Table)>,
    last_read: Time,
    after_write: bool,
    /// The last read's data is valid unless an address line that is not probed moved late.
    on_trust: bool,
    /// RP# has risen, and no write has been clear of its recovery time yet.
    waking: bool,
    /// BYTE# has moved since CE# last fell.
    width_pending: bool,
    /// RP# fell while the ready pin was low.
    aborting: bool,
    /// The last time that strobes were active together which must not be; the far future while they are.
    clashed: Time,
    pub narrowest: Narrowest,
    pub unread: Unread,
}

fn index(pin: Pin) -> usize {
    pin.bit().trailing_zeros() as usize - 48
}

impl Ac {
    pub fn new(shape: Shape, slack: Option<Time>, shared_ready: bool) -> Self {
        let none = Time::MAX;
        Self {
            pins: [shape.sure_address_pins(Width::X8), shape.data_pins(Width::X8)],
            shape,
            slack,
            shared_ready,
            fell: [NEVER; 16],
            rose: [NEVER; 16],
            width: Width::X8,
            low_byte_driven: NEVER,
            ready_bit_driven: NEVER,
            dwell: [Dwell::default(); 2],
            hold: None,
            release: Release::default(),
            last_write: None,
            last_read: NEVER,
            after_write: false,
            on_trust: false,
            waking: false,
            width_pending: false,
            aborting: false,
            clashed: NEVER,
            narrowest: Narrowest {
                write: none,
                write_gap: none,
                setup: none,
                read: none,
                read_gap: none,
                reset: none,
                data: none,
                data_taken_on_trust: false,
            },
            unread: Unread::default(),
        }
    }

    /// After a gap, no earlier edge bounds a later one.
    pub fn forget_edges(&mut self) {
        let fresh = Self::new(self.shape.clone(), self.slack, self.shared_ready);
        *self = Self { narrowest: self.narrowest, unread: self.unread, ..fresh };
    }

    #[inline]
    fn fell(&self, pin: Pin) -> Time {
        self.fell[index(pin)]
    }

    #[inline]
    fn rose(&self, pin: Pin) -> Time {
        self.rose[index(pin)]
    }

    fn width_changed(&self) -> Time {
        self.fell(Pin::BYTE).max(self.rose(Pin::BYTE))
    }

    #[inline]
    fn has(&self, pins: u64) -> bool {
        self.shape.probed() & pins == pins
    }

    /// A cycle has ended at `now`.
    #[inline]
    pub fn cycle(&mut self, replay: &mut Replay, cycle: &Cycle, stamps: &Stamps, now: &Change) {
        let in_reset = self.fell(Pin::RP) > self.rose(Pin::RP);
        match cycle.op {
            Op::SramRead | Op::SramWrite => self.sram_cycle(replay, cycle, stamps, now),
            _ if in_reset => self.unread.in_reset += 1,
            Op::Read => self.read(replay, cycle, stamps, now),
            Op::Write => self.write(replay, cycle, stamps, now),
        }
    }

    /// tAVAV, tRC or tWC: from the first move towards one address to the last towards the next.
    #[inline]
    fn cycle_time(
        &mut self,
        replay: &mut Replay,
        die: usize,
        (group, symbol): (Group, Symbol),
        cycle: &Cycle,
        stamps: &Stamps,
    ) {
        let dwell = &mut self.dwell[die];
        // Lines that moved as the strobe ended are on their way to the next address.
        let moved = dwell.moved.take_if(|(first, _)| *first <= stamps.addressed).map_or(NEVER, |(first, _)| first);
        let skew = stamps.cut_by_address;
        let Some((_, began, was_skew)) = dwell.last.filter(|(address, ..)| !address.may_equal(cycle.address)) else {
            dwell.last = Some((cycle.address, dwell.last.map_or(moved, |(_, began, _)| began.max(moved)), skew));
            return;
        };
        dwell.last = Some((cycle.address, moved, skew));
        // A host that sets the address a port at a time passes through one or two on the way.
        let brief =
            replay.meter.limit(group, symbol).is_some_and(|limit| (stamps.addressed - began) * 3 < limit.loosest * 2);
        dwell.hurried = if was_skew && brief { dwell.hurried + 1 } else { 0 };
        if !(1..3).contains(&dwell.hurried) {
            // Which address belongs to which access rests on having seen every strobe.
            replay.ledger.inferring = true;
            replay.meter.judge(&mut replay.ledger, group, symbol, began, stamps.addressed);
            replay.ledger.inferring = false;
        }
    }

    /// The pins have changed. Called after any cycle that this ends.
    #[inline]
    pub fn step(&mut self, replay: &mut Replay, before: &Change, now: &Change, width: Width) {
        let (moved, time) = (before.moved(now), now.time);
        if self.hold.as_ref().is_some_and(|hold| moved & hold.waiting != 0) {
            self.watch_hold(replay, moved, now);
        }
        if moved & self.pins[0] != 0 {
            self.dwell[0].stir(time, ADDRESS_SKEW + self.slack.unwrap_or_default());
        }
        if moved & LOW_BYTE != 0 {
            self.low_byte_driven = time;
            self.ready_bit_driven = if moved & READY_BIT != 0 { time } else { self.ready_bit_driven };
        }
        if moved & CONTROLS != 0 {
            self.controls(replay, before, now, moved);
        }
        if moved & Pin::DATA != 0
            && (self.release.is_open() || (before.floating() | now.floating()) & self.shape.probed() & Pin::DATA != 0)
        {
            self.watch_release(replay, before, now, moved);
        }
        if self.has(Pin::S_CE1.bit()) && moved & self.shape.sram_address_pins() != 0 {
            self.dwell[1].stir(time, ADDRESS_SKEW + self.slack.unwrap_or_default());
        }
        if width != self.width {
            self.dwell[0] = Dwell::default();
            (self.width, self.pins) = (width, [self.shape.sure_address_pins(width), self.shape.data_pins(width)]);
        }
    }

    /// The levels at the start of the capture.
    pub fn start(&mut self, replay: &mut Replay, first: &Change) {
        replay.meter.origin = first.time;
        if first.level(Pin::RP) == Some(false) {
            self.fell[index(Pin::RP)] = first.time;
            replay.push(first.time, Event::Reset(true), first.time);
        }
        replay.ready_pin(first.time, self.ready_level(first));
        self.watch_clashes(replay, &Change::new(first.time, !0, 0), first);
    }

    /// An open-drain pin that floats is high.
    fn ready_level(&self, levels: &Change) -> Option<bool> {
        levels.level(Pin::READY).or((levels.floating() & Pin::READY.bit() != 0).then_some(true))
    }

    #[inline]
    fn controls(&mut self, replay: &mut Replay, before: &Change, now: &Change, moved: u64) {
        let time = now.time;
        // A level that comes out of the undefined is no edge.
        let mut edges = moved & CONTROLS & !((before.unknown | now.unknown) & !Pin::READY.bit());
        while edges != 0 {
            let bit = edges.trailing_zeros();
            (if now.high >> bit & 1 != 0 { &mut self.rose } else { &mut self.fell })[bit as usize - 48] = time;
            edges &= edges - 1;
        }
        if moved & (Pin::RP.bit() | Pin::READY.bit()) != 0 {
            self.reset_and_ready(replay, before, now, moved);
        }
        if self.width_pending || moved & Pin::BYTE.bit() != 0 {
            self.width_switch(replay, before, now);
        }
        if now.high & (Pin::OE.bit() | Pin::WE.bit()) == 0 || now.high & Pin::S_CE1.bit() == 0 || self.clashed > time {
            self.watch_clashes(replay, before, now);
        }
    }

    fn reset_and_ready(&mut self, replay: &mut Replay, before: &Change, now: &Change, moved: u64) {
        let time = now.time;
        if moved & Pin::READY.bit() != 0 {
            replay.ready_pin(time, self.ready_level(now));
            if self.ready_level(now) == Some(true) && std::mem::take(&mut self.aborting) {
                let lag = if replay.spec.pins.ready.as_ref().is_some_and(|pin| pin.open_drain) {
                    OPEN_DRAIN_RISE
                } else {
                    Time::ZERO
                };
                // Out of reset, a write between two samples could have pulled the pin down again.
                replay.ledger.inferring = now.high & Pin::RP.bit() != 0;
                for symbol in [Symbol::Plrh, Symbol::Plrz] {
                    replay.meter.judge_lagging(&mut replay.ledger, Group::Reset, symbol, self.fell(Pin::RP), time, lag);
                }
                replay.ledger.inferring = false;
            }
        }
        if moved & Pin::RP.bit() == 0 {
            return;
        }
        let low = now.high & Pin::RP.bit() == 0;
        replay.push(time, Event::Reset(low), time);
        if low {
            self.aborting =
                before.level(Pin::READY) == Some(false) && now.level(Pin::READY) == Some(false) && !self.shared_ready;
            (self.hold, self.last_write, self.after_write) = (None, None, false);
        } else {
            self.waking = true;
            let fell = self.fell(Pin::RP);
            if fell > replay.meter.origin {
                self.narrowest.reset = self.narrowest.reset.min(time - fell);
            }
            if replay.meter.judge(&mut replay.ledger, Group::Reset, Symbol::Plph, fell, time) == Verdict::Fail {
                replay.push(time, Event::Chaos, time);
            }
        }
    }

    /// BYTE# must be steady from just after CE# falls, or on some parts from just before.
    fn width_switch(&mut self, replay: &mut Replay, before: &Change, now: &Change) {
        let (changed, selected) = (self.width_changed(), self.fell(Pin::CE));
        self.width_pending = changed == now.time || self.width_pending;
        if !self.width_pending || now.high & Pin::CE.bit() != 0 {
            return;
        }
        self.width_pending = false;
        let wide = now.high & Pin::BYTE.bit() != 0;
        if now.high & before.high & Pin::RP.bit() != 0 && selected > replay.meter.origin {
            for symbol in [if wide { Symbol::Elfh } else { Symbol::Elfl }, Symbol::Elfv] {
                replay.meter.judge(&mut replay.ledger, Group::Read, symbol, selected, changed);
            }
            if selected == now.time {
                replay.meter.judge(
                    &mut replay.ledger,
                    Group::Read,
                    if wide { Symbol::Fhel } else { Symbol::Flel },
                    changed,
                    selected,
                );
            }
        }
    }

    #[cold]
    fn watch_clashes(&mut self, replay: &mut Replay, before: &Change, now: &Change) {
        let awake = |levels: &Change| levels.high & (Pin::RP.bit() | Pin::CE.bit()) == Pin::RP.bit();
        let overlap = |levels: &Change| awake(levels) && levels.high & (Pin::OE.bit() | Pin::WE.bit()) == 0;
        let selects = Pin::S_CE1.bit() | Pin::S_CE2.bit();
        let dual = |levels: &Change| awake(levels) && levels.high & selects == Pin::S_CE2.bit();
        let sees_both = self.has(selects | Pin::CE.bit());
        self.clashed = if overlap(now) || sees_both && dual(now) { Time::MAX } else { self.clashed.min(now.time) };
        let (check, topic, message) = if overlap(now) && !overlap(before) {
            (Check::OeWeOverlap, Topic::Overlap, "OE# and WE# were low together while the flash was selected")
        } else if sees_both && dual(now) && !dual(before) {
            (Check::DualSelect, Topic::DualSelect, "the flash and the SRAM were selected together")
        } else {
            return;
        };
        let source = replay.spec.cite(replay.spec.section_on(topic));
        replay.ledger.file(check, Severity::Error, || Finding::new(check, now.time, message, source));
    }

    /// Whether the erratum could apply to this write.
    fn has_erratum(&self, replay: &Replay, cycle: &Cycle) -> bool {
        replay.spec.has(Feature::CeWeErratum)
            && (cycle.width == Width::X8 || !cycle.width_known)
            && self.has(Pin::CE.bit())
    }
}
