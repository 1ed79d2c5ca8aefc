//! The cycle log.

use std::io::{self, Write};

use norcheck_spec_tables::Time;

use super::{Output, SIMULATED, WaveWriter};
use crate::{BusDecoder, Change, Cycle, Shape, Timebase};

/// Writes `time_ns,op,address,data` rows.
pub struct LogWriter<W> {
    out: W,
    timed: bool,
}

impl<W: Write> LogWriter<W> {
    /// Writes the header. Without `timed` there is no time column.
    pub fn new(mut out: W, timed: bool) -> io::Result<Self> {
        writeln!(out, "{}op,address,data", if timed { "time_ns," } else { "" })?;
        Ok(Self { out, timed })
    }

    /// Goes on with a log whose header has been written.
    pub fn resume(out: W, timed: bool) -> Self {
        Self { out, timed }
    }

    /// Writes one cycle, with the time at which it took effect.
    pub fn cycle(&mut self, cycle: &Cycle) -> io::Result<()> {
        if self.timed {
            let (sign, picoseconds) = (if cycle.time().0 < 0 { "-" } else { "" }, cycle.time().0.unsigned_abs());
            match picoseconds % 1000 {
                0 => write!(self.out, "{sign}{},", picoseconds / 1000)?,
                fraction => write!(self.out, "{sign}{}.{fraction:03},", picoseconds / 1000)?,
            }
        }
        writeln!(self.out, "{},0x{},0x{}", cycle.op, cycle.address.hex(6), cycle.data_hex())
    }

    /// Gives the destination back.
    pub fn into_inner(self) -> W {
        self.out
    }
}

/// Decodes the simulator's pin levels into a cycle log.
pub struct CycleWriter {
    decoder: BusDecoder,
    log: LogWriter<Output>,
}

impl CycleWriter {
    /// Starts a log, with a comment that says that it is simulated.
    pub fn new(out: Output, shape: Shape) -> io::Result<Self> {
        let mut log = LogWriter::new(out, true)?;
        writeln!(log.out, "# {SIMULATED}")?;
        Ok(Self { decoder: BusDecoder::new(shape, Timebase::Exact), log })
    }
}

impl WaveWriter for CycleWriter {
    fn change(&mut self, change: &Change) -> io::Result<()> {
        let mut result = Ok(());
        self.decoder.push(change, &mut |cycle: &Cycle| result = self.log.cycle(cycle));
        result
    }

    fn finish(self: Box<Self>, _: Time) -> io::Result<()> {
        self.log.into_inner().commit()
    }
}
