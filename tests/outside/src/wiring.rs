//! A [`Bus`] over a raw pointer, and one bit-banged over pins.

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::{InputPin, OutputPin};
use norcheck::{Bus, Chip, Delay, Mapping, Pins, Width};

pub struct Mapped {
    mapping: Mapping,
    delay: Delay,
    width: Width,
}

impl Mapped {
    pub fn new(chip: &Chip) -> Self {
        Self { mapping: chip.map(), delay: chip.delay(), width: chip.bus().width() }
    }
}

impl Bus for Mapped {
    fn width(&self) -> Width {
        self.width
    }

    fn read(&mut self, address: u32) -> u16 {
        let at = self.mapping.base().wrapping_add(address as usize);
        // SAFETY: the mapping is alive, and the drivers that are given this bus keep within the chip.
        unsafe {
            match self.width {
                Width::X8 => at.read_volatile().into(),
                Width::X16 => at.cast::<u16>().read_volatile(),
            }
        }
    }

    fn write(&mut self, address: u32, data: u16) {
        let at = self.mapping.base().wrapping_add(address as usize);
        // SAFETY: as in `read`.
        unsafe {
            match self.width {
                Width::X8 => at.write_volatile(data as u8),
                Width::X16 => at.cast::<u16>().write_volatile(data),
            }
        }
    }

    fn delay_us(&mut self, microseconds: u32) {
        self.delay.delay_us(microseconds);
    }
}

/// The pauses of a bit-banged cycle, in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Pauses {
    pub setup: u32,
    pub write_pulse: u32,
    /// From WE# high to CE# high.
    pub hold: u32,
    /// From OE# low to the first look at the data.
    pub access: u32,
    pub recovery: u32,
}

impl Pauses {
    /// Long enough for every part.
    pub const SAFE: Self = Self { setup: 100, write_pulse: 150, hold: 30, access: 200, recovery: 150 };
}

pub struct BitBanged {
    pins: Pins,
    width: Width,
    pauses: Pauses,
}

impl BitBanged {
    pub fn new(chip: &Chip, pauses: Pauses) -> Self {
        Self { pins: chip.pins(), width: chip.bus().width(), pauses }
    }

    fn select(&mut self, address: u32) {
        put(&mut self.pins.address, address / self.width.bytes());
        self.pins.ce.set_low().unwrap();
        self.pins.delay.delay_ns(self.pauses.setup);
    }

    fn deselect(&mut self) {
        self.pins.ce.set_high().unwrap();
        self.pins.delay.delay_ns(self.pauses.recovery);
    }
}

fn put(pins: &mut [impl OutputPin], value: u32) {
    for (bit, pin) in pins.iter_mut().enumerate() {
        pin.set_state((value >> bit & 1 != 0).into()).unwrap();
    }
}

impl Bus for BitBanged {
    fn width(&self) -> Width {
        self.width
    }

    fn read(&mut self, address: u32) -> u16 {
        self.select(address);
        self.pins.oe.set_low().unwrap();
        self.pins.delay.delay_ns(self.pauses.access);
        let value =
            self.pins.data.iter_mut().rev().fold(0, |value, pin| value << 1 | u16::from(pin.is_high().unwrap()));
        self.pins.oe.set_high().unwrap();
        self.deselect();
        value
    }

    fn write(&mut self, address: u32, data: u16) {
        put(&mut self.pins.data, data.into());
        self.select(address);
        self.pins.we.set_low().unwrap();
        self.pins.delay.delay_ns(self.pauses.write_pulse);
        self.pins.we.set_high().unwrap();
        self.pins.delay.delay_ns(self.pauses.hold);
        self.deselect();
    }

    fn delay_us(&mut self, microseconds: u32) {
        self.pins.delay.delay_us(microseconds);
    }
}
