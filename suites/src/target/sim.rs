//! The simulated chip as a target.

use norcheck_model::{Bench, Level, Line, Reading, Sim};
use norcheck_spec_tables::{Time, Width};

use crate::{Result, Target};

/// Stands between the bus and the simulated chip, to make it misbehave. Each method's default
/// passes the event through.
pub trait Tamper {
    /// What the bus carries in a read.
    fn read(&mut self, _sim: &mut Sim, _at: u32, reading: Reading) -> u16 {
        reading.value
    }

    /// What reaches the chip of a write.
    fn write(&mut self, _sim: &mut Sim, at: u32, data: u16) -> Option<(u32, u16)> {
        Some((at, data))
    }

    /// What reaches the chip when a line is driven.
    fn pin(&mut self, _sim: &mut Sim, _line: Line, level: Level) -> Option<Level> {
        Some(level)
    }

    /// The level of the ready pin.
    fn ready_pin(&mut self, sim: &Sim) -> bool {
        sim.ready_pin()
    }

    /// What a read of the SRAM gives.
    fn sram_read(&mut self, sim: &Sim, at: u32) -> Option<u8> {
        sim.sram_read(at)
    }

    /// Carries out a write of the SRAM.
    fn sram_write(&mut self, sim: &mut Sim, at: u32, data: u8) {
        sim.sram_write(at, data);
    }
}

/// Fills every bit that the datasheet leaves undefined with noise, so that no case can lean on one.
struct Noise(u32);

impl Tamper for Noise {
    fn read(&mut self, _: &mut Sim, _: u32, reading: Reading) -> u16 {
        self.0 = self.0.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        reading.value ^ (self.0 >> 16) as u16 & reading.undefined
    }
}

/// A simulated chip on virtual time.
pub struct SimTarget {
    bench: Bench,
    tamper: Box<dyn Tamper>,
}

impl SimTarget {
    /// A sound chip. Its first block is given contents, so that array reads differ from all others.
    pub fn new(bench: Bench) -> Self {
        Self::tampered(bench, Box::new(Noise(1)))
    }

    /// A chip that `tamper` makes faulty.
    pub fn tampered(mut bench: Bench, tamper: Box<dyn Tamper>) -> Self {
        for (index, byte) in bench.sim_mut().contents_mut().iter_mut().take(256).enumerate() {
            *byte = (index * 37 + 11) as u8;
        }
        Self { bench, tamper }
    }

    /// The bench.
    pub fn bench(&mut self) -> &mut Bench {
        &mut self.bench
    }
}

impl Target for SimTarget {
    fn read(&mut self, at: u32, _: Width) -> Result<u16> {
        Ok(self.bench.read_through(at, |sim, reading| self.tamper.read(sim, at, reading)))
    }

    fn write(&mut self, at: u32, data: u16, _: Width) -> Result<()> {
        self.bench.write_through(at, data, |sim, at, data| self.tamper.write(sim, at, data));
        Ok(())
    }

    fn wait(&mut self, time: Time) -> Result<()> {
        self.bench.wait(time);
        Ok(())
    }

    fn clock_before(&mut self) -> Result<Option<Time>> {
        Ok(Some(self.bench.sim().now()))
    }

    fn set_pin(&mut self, line: Line, level: Level) -> Result<bool> {
        let accepted = self.bench.sim().accepts(line, level);
        if accepted {
            let received = self.tamper.pin(self.bench.sim_mut(), line, level);
            self.bench.set_through(line, level, received);
        }
        Ok(accepted)
    }

    fn ready_pin(&mut self) -> Result<Option<bool>> {
        Ok(Some(self.tamper.ready_pin(self.bench.sim())))
    }

    fn pulses(&mut self) -> Option<u64> {
        Some(self.bench.sim().pulses())
    }

    fn has_sram(&self) -> bool {
        self.bench.sim().part().sram.is_some()
    }

    fn sram(&mut self, at: u32, data: Option<u8>) -> Result<Option<u8>> {
        let Some(data) = data else { return Ok(self.bench.sram_read(at, |sim, at| self.tamper.sram_read(sim, at))) };
        self.bench.sram_write(at, data, |sim, at, data| self.tamper.sram_write(sim, at, data));
        Ok(Some(data))
    }

    fn is_disposable(&self) -> bool {
        true
    }
}
