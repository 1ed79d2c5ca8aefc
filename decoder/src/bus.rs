//! From pin changes to bus cycles.

use norcheck_spec_tables::{ByteSelect, Conditions, Group, Part, Symbol, Time, Width};

use crate::port::{Lines, Patience, Port, Strobes};
use crate::{Bits, Change, Cycle, Op, Pin, Stamps, Timebase, Wiring};

/// Address lines that settle within this time of each other are one change of address.
const SKEW: Time = Time::ns(30);
const DQ15: u64 = 1 << (Pin::DATA_SHIFT + 15);
const DQ8_TO_14: u64 = 0x7F00 << Pin::DATA_SHIFT;
const ACTIVE_LOW: u64 = Pin::CE.bit()
    | Pin::CE1.bit()
    | Pin::OE.bit()
    | Pin::WE.bit()
    | Pin::RP.bit()
    | Pin::S_CE1.bit()
    | Pin::S_OE.bit()
    | Pin::S_WE.bit();
const FLASH_STROBES: u64 = Pin::CE.bit() | Pin::OE.bit() | Pin::WE.bit();
const SRAM_STROBES: u64 = Pin::S_CE1.bit() | Pin::S_CE2.bit() | Pin::S_OE.bit() | Pin::S_WE.bit();

/// How a chip's pins make up its addresses and data.
#[derive(Clone, Debug)]
pub struct Shape {
    /// The lowest address pin's place in a [`Change`].
    shift: u32,
    /// The bits of a byte address.
    address_mask: u32,
    sram_mask: u32,
    shares_dq15: bool,
    /// Without a part, addresses are the pins' own value in either width.
    generic: bool,
    width: Option<Width>,
    probed: u64,
    access: [Option<Time>; 2],
}

impl Shape {
    /// The bus of `part`, or with `None` any asynchronous memory bus. `width` is the user's word.
    pub fn new(part: Option<&Part>, probed: u64, width: Option<Width>) -> Self {
        let Some(part) = part else {
            let shift = u32::from(probed & Pin::A_MINUS_1.bit() == 0);
            let by_probes = if probed & (DQ8_TO_14 | DQ15) == 0 { Width::X8 } else { Width::X16 };
            let (address_mask, width) = (probed as u32 >> shift, width.or(Some(by_probes)));
            let sram_mask = if probed & Pin::S_CE1.bit() == 0 { 0 } else { (1 << 18) - 1 };
            return Self {
                shift,
                address_mask,
                sram_mask,
                shares_dq15: false,
                generic: true,
                width,
                probed,
                access: [None; 2],
            };
        };
        let access = |group, symbol| part.limit(group, symbol, &Conditions::default()).map(|limit| limit.tightest);
        let widths = part.widths();
        Self {
            shift: u32::from(part.pins.byte_select == ByteSelect::A0),
            address_mask: part.size() - 1,
            sram_mask: part.sram.as_ref().map_or(0, |sram| sram.size.0 - 1),
            shares_dq15: part.pins.byte_select == ByteSelect::Dq15,
            generic: false,
            width: if let [only] = widths[..] { Some(only) } else { width },
            probed,
            access: [access(Group::Read, Symbol::Avqv), access(Group::SramRead, Symbol::Aa)],
        }
    }

    /// The pins that are probed or tied.
    pub fn probed(&self) -> u64 {
        self.probed
    }

    fn byte_select(&self) -> u64 {
        if self.shares_dq15 && self.probed & Pin::A_MINUS_1.bit() == 0 { DQ15 } else { 1 << self.shift }
    }

    /// The flash's address pins in a width.
    pub fn address_pins(&self, width: Width) -> u64 {
        let lowest = if width == Width::X8 || self.generic { self.byte_select() } else { 0 };
        u64::from(self.address_mask & !1) << self.shift | lowest
    }

    /// [`Self::address_pins`], less a DQ15 that may be data because nothing tells the width.
    pub fn sure_address_pins(&self, width: Width) -> u64 {
        let is_guessed = self.width.is_none() && self.probed & Pin::BYTE.bit() == 0;
        self.address_pins(width) & if is_guessed { !DQ15 } else { !0 }
    }

    /// The data pins in a width.
    pub fn data_pins(&self, width: Width) -> u64 {
        u64::from(width.ones()) << Pin::DATA_SHIFT
    }

    /// The SRAM's address pins.
    pub fn sram_address_pins(&self) -> u64 {
        u64::from(self.sram_mask & 0x1_FFFF) << 1 | if self.sram_mask >> 17 == 0 { 0 } else { Pin::S_A17.bit() }
    }

    /// The levels of the address pins for a byte address.
    pub fn address_levels(&self, address: u32, width: Width) -> u64 {
        let lowest = if address & 1 == 0 { 0 } else { self.byte_select() };
        (u64::from(address & !1) << self.shift | lowest) & self.address_pins(width)
    }

    /// The levels of the SRAM's address pins for an address.
    pub fn sram_address_levels(&self, address: u32) -> u64 {
        u64::from(address & 0x1_FFFF) << 1 | if address >> 17 & 1 == 0 { 0 } else { Pin::S_A17.bit() }
    }

    /// The flash's byte address on the pins.
    #[inline]
    pub fn address(&self, levels: &Change, width: Width) -> Bits {
        let lowest = self.address_pins(width) & self.byte_select();
        let gather = |pins: u64| ((pins & Pin::ADDRESS) >> self.shift) as u32 & !1 | u32::from(pins & lowest != 0);
        Bits::new(gather(levels.high), gather(levels.unknown)).and(self.address_mask)
    }

    fn sram_address(&self, levels: &Change) -> Bits {
        let gather = |pins: u64| (pins >> 1) as u32 & 0x1_FFFF | u32::from(pins & Pin::S_A17.bit() != 0) << 17;
        Bits::new(gather(levels.high), gather(levels.unknown)).and(self.sram_mask)
    }
}

/// Takes what a [`BusDecoder`] finds.
pub trait BusSink {
    /// A cycle has ended. Comes before the `step` that ends it, which is `now`.
    fn cycle(&mut self, cycle: &Cycle, stamps: &Stamps, now: &Change);

    /// The pins have changed. Here CE# stands for both enables, a strobe that is undefined or not
    /// probed is inactive, and an enable that is not probed is active. On the first call `before` is `now`.
    fn step(&mut self, _before: &Change, _now: &Change, _width: Width) {}

    /// The latest steps again, at most 256 at a time, for work that need not be done at each.
    fn stepped(&mut self, _levels: &[Change]) {}

    /// The capture does not show what came between these changes. It goes on as if it began at `next`.
    fn gap(&mut self, _last: &Change, _next: &Change) {}
}

impl<F: FnMut(&Cycle)> BusSink for F {
    fn cycle(&mut self, cycle: &Cycle, _: &Stamps, _: &Change) {
        self(cycle);
    }
}

/// Finds the reads and writes in a stream of changes.
pub struct BusDecoder {
    shape: Shape,
    patience: [Patience; 2],
    before: Option<Change>,
    levels: Vec<Change>,
    flash: Port,
    lines: Lines,
    sram: Option<(Port, Lines)>,
    /// The flash's address and data pins in the present width.
    pins: [u64; 2],
    /// The pins whose next move can tell the width, and those that have moved.
    telling: u64,
    stirred: u64,
    /// The last known level of each such pin.
    told: Change,
}

impl BusDecoder {
    /// A decoder for `part`, or with `None` for any asynchronous memory bus.
    pub fn for_wiring(part: Option<&Part>, wiring: &Wiring, width: Option<Width>, timebase: Timebase) -> Self {
        Self::new(Shape::new(part, wiring.probed(), width), timebase)
    }

    /// A decoder for a bus of this shape.
    pub fn new(shape: Shape, timebase: Timebase) -> Self {
        let patience = shape.access.map(|access| match timebase.period() {
            Some(period) => {
                let settle = SKEW.max(period + Time(period.0 / 2));
                Patience { settle, access: access.map_or(settle, |access| access - period), brisk: Time::ZERO }
            }
            // Clocked by the bus, every sample is settled.
            None => Patience { settle: Time::ZERO, access: Time(1500), brisk: Time(1500) },
        });
        let (nothing, never) = (Bits::new(0, !0), Time::ZERO);
        let lines = Lines {
            address: nothing,
            addressed: never,
            data: nothing,
            driven: never,
            width: Width::X8,
            width_known: false,
        };
        let telling = if shape.width.is_some() { 0 } else { shape.probed & (DQ8_TO_14 | 1 << shape.shift) };
        let flash = Port::new([Op::Read, Op::Write], patience[0], never);
        Self {
            shape,
            patience,
            before: None,
            levels: Vec::new(),
            flash,
            lines,
            sram: None,
            pins: [0; 2],
            telling: telling | Pin::BYTE.bit(),
            stirred: 0,
            told: Change::new(never, 0, !0),
        }
    }

    /// Gives the strobes the levels that [`BusSink::step`] promises.
    #[inline]
    fn normalizer(&self) -> impl Fn(&Change) -> Change + Copy + use<> {
        let unprobed = !self.shape.probed;
        let (low, high) = (unprobed & (Pin::CE.bit() | Pin::CE1.bit()), unprobed & Pin::S_CE2.bit());
        move |change| {
            let levels = (change.high | change.unknown & ACTIVE_LOW) & !(low | change.unknown & Pin::S_CE2.bit());
            let high = levels | high | (levels & Pin::CE1.bit()) >> 1;
            Change { high, unknown: change.unknown & !(ACTIVE_LOW | Pin::S_CE2.bit()), ..*change }
        }
    }

    /// BYTE# sets the width. Without it, upper data lines that move mean x16, and a byte select that
    /// moves means x8; until one of them alone has, the width is a guess.
    fn width(&self, now: &Change) -> (Width, bool) {
        let by_pin = now.level(Pin::BYTE).map(|high| if high { Width::X16 } else { Width::X8 });
        let upper = self.shape.probed & DQ8_TO_14 != 0;
        match (by_pin.or(self.shape.width), self.stirred & DQ8_TO_14 != 0, self.stirred & Pin::ADDRESS != 0) {
            (Some(width), ..) => (width, true),
            (None, true, false) => (Width::X16, true),
            (None, false, true) => (Width::X8, true),
            (None, true, true) => (Width::X8, false),
            (None, false, false) => (if upper { Width::X16 } else { Width::X8 }, false),
        }
    }

    fn rewire(&mut self, now: &Change) {
        let (width, known) = self.width(now);
        (self.lines.width, self.lines.width_known) = (width, known);
        // While the width is a guess, DQ15 may be data, so it is no sure sign of a new address.
        let doubtful = if known { 0 } else { DQ15 };
        self.pins = [self.shape.address_pins(width) & !doubtful, self.shape.data_pins(width)];
        self.lines.address = self.address(now);
        self.lines.data = data(now, width);
    }

    #[inline]
    fn address(&self, now: &Change) -> Bits {
        let address = self.shape.address(now, self.lines.width);
        let doubtful = !self.lines.width_known && self.pins[0] & self.shape.byte_select() == 0;
        if doubtful && self.lines.width == Width::X8 { Bits::new(address.value, address.unknown | 1) } else { address }
    }

    #[inline]
    fn strobes(now: &Change) -> Strobes {
        let low = |pin: Pin| now.high & pin.bit() == 0;
        Strobes::new(low(Pin::CE), low(Pin::OE), low(Pin::WE))
    }

    fn start(&mut self, now: &Change) {
        self.rewire(now);
        (self.lines.addressed, self.lines.driven) = (now.time, now.time);
        self.flash = Port::new([Op::Read, Op::Write], self.patience[0], now.time);
        self.flash.step(now.time, Self::strobes(now), &self.lines, false, |_, _| {});
        if self.shape.sram_mask != 0 && self.shape.probed & Pin::S_CE1.bit() != 0 {
            let (address, data) = (self.shape.sram_address(now), data(now, Width::X8));
            let lines = Lines { address, data, width: Width::X8, width_known: true, ..self.lines };
            self.sram = Some((Port::new([Op::SramRead, Op::SramWrite], self.patience[1], now.time), lines));
        }
    }

    /// Takes the next change.
    #[inline]
    pub fn push(&mut self, change: &Change, sink: &mut impl BusSink) {
        self.push_all(std::slice::from_ref(change), sink);
    }

    /// Takes the next changes.
    #[inline]
    pub fn push_all(&mut self, mut changes: &[Change], sink: &mut impl BusSink) {
        while let [first, ..] = changes {
            if let Some(last) = self.before.take_if(|last| last.is_across_gap(first)) {
                sink.gap(&last, first);
            }
            let mut length = changes.len().min(1 << 12);
            if first.is_across_gap(&changes[length - 1]) {
                length = changes.iter().take_while(|change| !change.is_across_gap(first)).count();
            }
            self.push_unbroken(&changes[..length], sink);
            changes = &changes[length..];
        }
    }

    /// Each change is normalized well before it is read back, which spares the processor a stall for every one.
    #[inline]
    fn push_unbroken(&mut self, changes: &[Change], sink: &mut impl BusSink) {
        let (mut levels, normalized) = (std::mem::take(&mut self.levels), self.normalizer());
        for piece in changes.chunks(256) {
            levels.clear();
            levels.push(self.before.unwrap_or_else(|| normalized(&piece[0])));
            levels.extend(piece.iter().map(normalized));
            if self.before.replace(levels[piece.len()]).is_none() {
                self.start(&levels[0]);
            }
            for pair in levels.windows(2) {
                self.step(&pair[0], &pair[1], sink);
            }
            sink.stepped(&levels[1..]);
        }
        self.levels = levels;
    }

    #[inline]
    fn step(&mut self, before: &Change, now: &Change, sink: &mut impl BusSink) {
        let moved = before.moved(now);
        let low = |pin: Pin| now.high & pin.bit() == 0;
        let readdressed = moved & self.pins[0] != 0;
        if readdressed || moved & FLASH_STROBES != 0 {
            let strobes = Self::strobes(now);
            self.flash
                .step(now.time, strobes, &self.lines, readdressed, |cycle, stamps| sink.cycle(cycle, stamps, now));
        }
        if readdressed {
            (self.lines.address, self.lines.addressed) = (self.address(now), now.time);
        }
        if moved & self.pins[1] != 0 {
            (self.lines.data, self.lines.driven) = (data(now, self.lines.width), now.time);
        }
        if moved & self.telling != 0 {
            self.watch_width(before, now);
        }
        if let Some((port, lines)) = &mut self.sram {
            let readdressed = moved & self.shape.sram_address_pins() != 0;
            let selected = low(Pin::S_CE1) && !low(Pin::S_CE2);
            let strobes = Strobes::new(selected, low(Pin::S_OE), low(Pin::S_WE));
            port.step(now.time, strobes, lines, readdressed, |cycle, stamps| sink.cycle(cycle, stamps, now));
            if readdressed {
                (lines.address, lines.addressed) = (self.shape.sram_address(now), now.time);
            }
            if moved & self.shape.data_pins(Width::X8) != 0 {
                (lines.data, lines.driven) = (data(now, Width::X8), now.time);
            }
        }
        sink.step(before, now, self.lines.width);
    }

    #[cold]
    fn watch_width(&mut self, before: &Change, now: &Change) {
        // A simulator's data lines float between one value and the next.
        self.told.drive(!before.unknown, before.high);
        let stirs = self.told.moved(now) & self.telling & !Pin::BYTE.bit() & !(self.told.unknown | now.unknown);
        if stirs == 0 && before.moved(now) & Pin::BYTE.bit() == 0 {
            return;
        }
        (self.stirred, self.telling) = (self.stirred | stirs, self.telling & !stirs);
        self.rewire(now);
        // The move that shows the width is also a move of the lines that it shows to count.
        if stirs & self.pins[0] != 0 {
            self.lines.addressed = now.time;
        }
        if stirs & self.pins[1] != 0 {
            self.lines.driven = now.time;
        }
    }

    /// The capture ends at `end`.
    pub fn finish(&mut self, end: Time, sink: &mut impl BusSink) {
        if let Some(last) = self.before
            && let Some((cycle, stamps)) = self.flash.finish(end, &self.lines)
        {
            sink.cycle(&cycle, &stamps, &Change { time: end, ..last });
        }
    }

    /// Whether every strobe of the SRAM is probed or tied.
    pub fn sees_sram(probed: u64) -> bool {
        probed & SRAM_STROBES == SRAM_STROBES
    }
}

#[inline]
fn data(levels: &Change, width: Width) -> Bits {
    Bits::new((levels.high >> Pin::DATA_SHIFT) as u32, (levels.unknown >> Pin::DATA_SHIFT) as u32)
        .and(width.ones().into())
}
