//! The cycle log.

use std::io::{self, Write};

use crate::Cycle;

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
