//! The pins of a memory bus, and their levels at one instant.

use std::fmt;

use norcheck_spec_tables::{Time, Volts};

/// A pin of the chip. Each has one bit in a [`Change`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pin(u8);

const CONTROLS: [&str; 13] =
    ["CE#", "CE1#", "OE#", "WE#", "RP#", "RY/BY#", "WP#", "BYTE#", "S-CE1#", "S-CE2", "S-OE#", "S-WE#", "S-A17"];

impl Pin {
    /// A-1, the byte select of a part whose A0 selects a word.
    pub const A_MINUS_1: Self = Self(0);
    /// CE#, or CE0#.
    pub const CE: Self = Self(48);
    /// CE1#.
    pub const CE1: Self = Self(49);
    /// OE#.
    pub const OE: Self = Self(50);
    /// WE#.
    pub const WE: Self = Self(51);
    /// RP#.
    pub const RP: Self = Self(52);
    /// RY/BY# or STS.
    pub const READY: Self = Self(53);
    /// WP#.
    pub const WP: Self = Self(54);
    /// BYTE#.
    pub const BYTE: Self = Self(55);
    /// The SRAM's S-CE1#.
    pub const S_CE1: Self = Self(56);
    /// The SRAM's S-CE2, which is active high.
    pub const S_CE2: Self = Self(57);
    /// The SRAM's S-OE#.
    pub const S_OE: Self = Self(58);
    /// The SRAM's S-WE#.
    pub const S_WE: Self = Self(59);
    /// The SRAM's top address pin.
    pub const S_A17: Self = Self(60);

    /// The bits of A-1 and A0 to A30.
    pub const ADDRESS: u64 = 0xFFFF_FFFF;
    /// The bits of DQ0 to DQ15.
    pub const DATA: u64 = 0xFFFF << Self::DATA_SHIFT;
    /// The bit of DQ0.
    pub const DATA_SHIFT: u32 = 32;
    /// The bits that carry address latch enables, before the latches are applied.
    pub(crate) const LATCHES: [u64; 3] = [1 << 61, 1 << 62, 1 << 63];

    /// Address pin `number`, from -1 to 30.
    pub fn address(number: i64) -> Option<Self> {
        (-1..=30).contains(&number).then(|| Self((number + 1) as u8))
    }

    /// Data pin `number`, from 0 to 15.
    pub fn data(number: i64) -> Option<Self> {
        (0..=15).contains(&number).then(|| Self(32 + number as u8))
    }

    /// The pins whose bits are set in `mask`: control pins, then address, then data.
    pub fn each(mask: u64) -> impl Iterator<Item = Self> {
        (48..=60).chain(0..48).map(Self).filter(move |pin| mask & pin.bit() != 0)
    }

    /// The pin's bit in a [`Change`].
    pub const fn bit(self) -> u64 {
        1 << self.0
    }

    /// The pin's number, if it is an address or data pin.
    pub fn number(self) -> Option<i64> {
        match self.0 {
            0..32 => Some(i64::from(self.0) - 1),
            32..48 => Some(i64::from(self.0) - 32),
            _ => None,
        }
    }

    /// The names of the pins in `mask`, with runs written as `A1..21`.
    pub fn list(mask: u64) -> Vec<String> {
        let mut runs: Vec<(Self, Self)> = Vec::new();
        for pin in Self::each(mask) {
            match runs.last_mut() {
                Some((_, last)) if pin.follows(*last) => *last = pin,
                _ => runs.push((pin, pin)),
            }
        }
        let name = |(first, last): (Self, Self)| match last.number() {
            Some(number) if first != last => format!("{first}..{number}"),
            _ => first.to_string(),
        };
        runs.into_iter().map(name).collect()
    }

    /// Whether this is the next line of the same bus.
    pub(crate) fn follows(self, other: Self) -> bool {
        self.0 == other.0 + 1 && self.number().is_some_and(|number| number > 0)
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.number() {
            Some(number) => f.pad(&format!("{}{number}", if self.0 < 32 { "A" } else { "DQ" })),
            None => f.pad(CONTROLS[usize::from(self.0) - 48]),
        }
    }
}

/// A voltage that an analog channel can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rail {
    /// The core supply.
    Vcc,
    /// The programming supply.
    Vpp,
    /// RP#, which has a third level, VHH.
    Rp,
}

impl Rail {
    /// Every rail.
    pub const ALL: [Self; 3] = [Self::Vcc, Self::Vpp, Self::Rp];
}

impl fmt::Display for Rail {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(["Vcc", "Vpp", "RP#"][*self as usize])
    }
}

/// The levels of all pins from one instant until the next change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Change {
    /// Pins that are high or floating.
    pub high: u64,
    /// When they were first seen.
    // It parts the two masks, which readers store one by one: loading both at once would stall.
    pub time: Time,
    /// Pins that are floating, undefined or not probed.
    pub unknown: u64,
    /// Millivolts of each [`Rail`], and then a count of the capture's gaps so far. They compare as one word.
    pub(crate) rails: [i16; 4],
}

impl Change {
    const NO_READING: i16 = i16::MIN;

    /// These levels, with no analog reading.
    pub const fn new(time: Time, high: u64, unknown: u64) -> Self {
        Self { time, high, unknown, rails: [Self::NO_READING; 4] }
    }

    /// A pin's level, if it is known.
    pub fn level(&self, pin: Pin) -> Option<bool> {
        (self.unknown & pin.bit() == 0).then_some(self.high & pin.bit() != 0)
    }

    /// Pins that nothing drives. Only a simulator's dump shows this.
    pub fn floating(&self) -> u64 {
        self.high & self.unknown
    }

    /// Drives the pins in `mask` to the levels in `high`.
    #[inline]
    pub fn drive(&mut self, mask: u64, high: u64) {
        self.high = self.high & !mask | high & mask;
        self.unknown &= !mask;
    }

    /// Lets the pins in `mask` float.
    pub fn release(&mut self, mask: u64) {
        self.high |= mask;
        self.unknown |= mask;
    }

    /// A rail's voltage, if an analog channel shows it.
    pub fn volts(&self, rail: Rail) -> Option<Volts> {
        Some(self.rails[rail as usize]).filter(|&reading| reading != Self::NO_READING).map(|mv| Volts(mv.into()))
    }

    /// Sets a rail's voltage.
    pub fn set_volts(&mut self, rail: Rail, volts: Option<Volts>) {
        self.rails[rail as usize] = volts.map_or(Self::NO_READING, |volts| volts.0.clamp(-32_000, 32_000) as i16);
    }

    /// Marks that the capture does not show what came between the last change and this one.
    pub(crate) fn follow_gap(&mut self) {
        self.rails[3] = self.rails[3].wrapping_add(1);
    }

    #[inline]
    pub(crate) fn is_across_gap(&self, other: &Self) -> bool {
        self.rails[3] != other.rails[3]
    }

    /// The pins whose level differs in `other`.
    #[inline]
    pub fn moved(&self, other: &Self) -> u64 {
        self.high ^ other.high | self.unknown ^ other.unknown
    }

    /// Whether a rail's voltage differs in `other`, or a gap lies between the two.
    #[inline]
    pub fn rails_moved(&self, other: &Self) -> bool {
        self.rails != other.rails
    }
}
