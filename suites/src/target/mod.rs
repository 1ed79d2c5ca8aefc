//! What the suites run against.

mod link;
mod qtest;
pub mod serprog;
mod sim;

use std::time::Instant;

pub use link::{Link, REPLY_TIMEOUT};
use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Time, Width};
pub use qtest::Qtest;
pub use serprog::Serprog;
pub use sim::{SimTarget, Tamper};

use crate::Result;

/// A chip that the runner can reach. Addresses are byte offsets into the chip. An error means that
/// the target is lost; what it merely lacks is `false` or `None`.
pub trait Target {
    /// One read cycle.
    fn read(&mut self, at: u32, width: Width) -> Result<u16>;

    /// One write cycle. It may be queued until the next call of another kind.
    fn write(&mut self, at: u32, data: u16, width: Width) -> Result<()>;

    /// Lets at least this much time pass for the chip.
    fn wait(&mut self, time: Time) -> Result<()>;

    /// A time no later than the next cycle.
    fn clock_before(&mut self) -> Result<Option<Time>>;

    /// A time no earlier than the last cycle.
    fn clock_after(&mut self) -> Result<Option<Time>> {
        self.clock_before()
    }

    /// Carries out any queued writes.
    fn flush(&mut self) -> Result<()> {
        Ok(())
    }

    /// A read of which only the bits in `mask` matter.
    fn read_bits(&mut self, at: u32, width: Width, _mask: u16) -> Result<u16> {
        self.read(at, width)
    }

    /// Reads `count` bytes.
    fn read_bytes(&mut self, at: u32, count: u32, width: Width) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count as usize);
        for at in (at..at + count).step_by(width.bytes() as usize) {
            bytes.extend(&self.read(at, width)?.to_le_bytes()[..width.bytes() as usize]);
        }
        Ok(bytes)
    }

    /// Whether it can make cycles of this width.
    fn can_do(&self, _width: Width) -> bool {
        true
    }

    /// Drives a line, and waits out its setup and recovery times.
    fn set_pin(&mut self, _line: Line, _level: Level) -> Result<bool> {
        Ok(false)
    }

    /// The level of the ready pin.
    fn ready_pin(&mut self) -> Result<Option<bool>> {
        Ok(None)
    }

    /// How many pulses the ready pin has given.
    fn pulses(&mut self) -> Option<u64> {
        None
    }

    /// Whether [`Self::sram`] works.
    fn has_sram(&self) -> bool {
        false
    }

    /// Writes the SRAM die, or with `None` reads it.
    fn sram(&mut self, _at: u32, _data: Option<u8>) -> Result<Option<u8>> {
        Ok(None)
    }

    /// After a garbled exchange, tries to get back in step. Returns whether that was needed and worked.
    fn resynchronize(&mut self) -> bool {
        false
    }

    /// Whether the chip's contents and locks are of no value.
    fn is_disposable(&self) -> bool {
        false
    }
}

/// The time of a chip that runs in real time.
struct WallClock(Instant);

impl WallClock {
    fn now(&self) -> Time {
        Time::ns(self.0.elapsed().as_nanos() as i64)
    }

    fn sleep(time: Time) {
        std::thread::sleep(std::time::Duration::from_nanos((time.0.max(0) as u64).div_ceil(1000)));
    }
}
