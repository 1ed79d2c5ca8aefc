//! One bus cycle.

use norcheck_spec_tables::{Time, Width, named_enum};

named_enum! {
    /// The kind of a bus cycle.
    pub enum Op("op") {
        Read = "R": "flash read",
        Write = "W": "flash write",
        SramRead = "SR": "SRAM read",
        SramWrite = "SW": "SRAM write",
    }
}

/// A value of which some bits may be unknown. Unknown bits are 0 in `value`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Bits {
    /// The known bits.
    pub value: u32,
    /// Which bits are unknown.
    pub unknown: u32,
}

impl Bits {
    /// A value with these bits unknown.
    pub const fn new(value: u32, unknown: u32) -> Self {
        Self { value: value & !unknown, unknown }
    }

    /// A value that is fully known.
    pub const fn known(value: u32) -> Self {
        Self { value, unknown: 0 }
    }

    /// The value, if every bit is known.
    pub fn get(self) -> Option<u32> {
        (self.unknown == 0).then_some(self.value)
    }

    /// Only the bits in `mask`; the rest are known zeros.
    pub const fn and(self, mask: u32) -> Self {
        Self { value: self.value & mask, unknown: self.unknown & mask }
    }

    /// The known bits that differ from `other`.
    pub const fn differs(self, other: u32) -> u32 {
        (self.value ^ other) & !self.unknown
    }

    /// Whether the two could be one value.
    pub const fn may_equal(self, other: Self) -> bool {
        self.differs(other.value) & !other.unknown == 0
    }

    /// At least `digits` hex digits, with `X` for a digit that is not fully known.
    pub fn hex(self, digits: usize) -> String {
        let needed = (32 - (self.value | self.unknown).leading_zeros()).div_ceil(4) as usize;
        let digit = |place: usize| match self.unknown >> (4 * place) & 15 {
            0 => char::from(b"0123456789ABCDEF"[(self.value >> (4 * place) & 15) as usize]),
            _ => 'X',
        };
        (0..needed.max(digits).min(8)).rev().map(digit).collect()
    }
}

/// A read or a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cycle {
    /// Its kind.
    pub op: Op,
    /// When it began.
    pub start: Time,
    /// When it ended. A write takes effect here.
    pub end: Time,
    /// The byte address.
    pub address: Bits,
    /// The data.
    pub data: Bits,
    /// The bus width, or the best guess at it.
    pub width: Width,
    /// Whether the width is more than a guess.
    pub width_known: bool,
}

impl Cycle {
    /// A cycle that takes no time and of which everything is known.
    pub fn new(op: Op, time: Time, address: u32, data: u16, width: Width) -> Self {
        let (address, data) = (Bits::known(address), Bits::known(data.into()));
        Self { op, start: time, end: time, address, data, width, width_known: true }
    }

    /// When it takes effect: the start of a read, which latches the status, or the end of a write.
    pub fn time(&self) -> Time {
        if matches!(self.op, Op::Read | Op::SramRead) { self.start } else { self.end }
    }

    /// The data as hex digits for the cycle's width.
    pub fn data_hex(&self) -> String {
        self.data.hex(2 * self.width.bytes() as usize)
    }
}

/// The edges that led up to a cycle. An edge from before the capture has the capture's first time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stamps {
    /// When the chip was selected.
    pub selected: Time,
    /// When OE# fell for a read, or WE# for a write.
    pub strobed: Time,
    /// When the address last changed.
    pub addressed: Time,
    /// When the data last changed.
    pub driven: Time,
    /// Whether an earlier read shares this one's strobe.
    pub continues: bool,
    /// Whether the next address ended it, with the strobes still low.
    pub cut_by_address: bool,
}
