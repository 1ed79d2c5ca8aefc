//! Writers for VCD, sigrok sessions and the cycle log, and files that appear whole or not at all.

mod log;
mod output;
mod sigrok;
mod vcd;

use std::io;

pub use log::{CycleWriter, LogWriter};
use norcheck_spec_tables::Time;
pub use output::Output;
pub use sigrok::{SessionWriter, SrWriter};
pub use vcd::VcdWriter;

use crate::Change;

/// Marks a file that norcheck's simulator drew.
pub const SIMULATED: &str = "simulated by norcheck, not recorded from hardware";

/// Saves pin levels.
pub trait WaveWriter: Send {
    /// Takes the next change, in time order.
    fn change(&mut self, change: &Change) -> io::Result<()>;

    /// Ends the capture at `end` and puts the file in place.
    fn finish(self: Box<Self>, end: Time) -> io::Result<()>;
}
