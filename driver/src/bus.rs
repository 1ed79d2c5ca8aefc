//! The bus between a driver and one flash chip.

/// How many data lines a bus cycle carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Width {
    /// DQ0-7.
    X8,
    /// DQ0-15.
    X16,
}

impl Width {
    /// Bytes in one bus cycle.
    pub const fn bytes(self) -> u32 {
        match self {
            Self::X8 => 1,
            Self::X16 => 2,
        }
    }

    /// A value with every data line high.
    pub const fn ones(self) -> u16 {
        match self {
            Self::X8 => 0xFF,
            Self::X16 => 0xFFFF,
        }
    }
}

/// One flash chip's bus. Each call is one whole bus cycle that keeps to the chip's AC limits.
///
/// Addresses are byte offsets from the start of the chip. In x16 they are even, and the byte at
/// the even address travels on DQ0-7. In x8 the upper byte of a value is zero.
pub trait Bus {
    /// The width that the chip is wired for.
    fn width(&self) -> Width;

    /// One read cycle.
    fn read(&mut self, address: u32) -> u16;

    /// One write cycle.
    fn write(&mut self, address: u32, data: u16);

    /// Leaves the bus idle for at least this many microseconds.
    fn delay_us(&mut self, microseconds: u32);
}

impl<B: Bus + ?Sized> Bus for &mut B {
    fn width(&self) -> Width {
        (**self).width()
    }

    fn read(&mut self, address: u32) -> u16 {
        (**self).read(address)
    }

    fn write(&mut self, address: u32, data: u16) {
        (**self).write(address, data);
    }

    fn delay_us(&mut self, microseconds: u32) {
        (**self).delay_us(microseconds);
    }
}
