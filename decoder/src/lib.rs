//! From a capture file to bus cycles. This crate knows no command set.
//!
//! A [`Capture`] is opened by content and gives its [`Header`]. A [`Wiring`] says which channel is
//! which [`Pin`]. Streaming the capture through that wiring gives [`Change`]s: one for each instant
//! at which a mapped pin moved, however many samples lie between. A [`BusDecoder`] turns changes
//! into [`Cycle`]s. Cycle logs and QEMU traces hold cycles already and skip the middle steps.
//!
//! Everything streams, so memory does not depend on the size of the capture.

mod bus;
mod capture;
mod census;
mod collector;
mod cycle;
mod filter;
mod header;
pub mod limits;
mod map;
mod period;
mod pin;
mod port;
mod read;
pub mod write;

pub use bus::{BusDecoder, BusSink, Shape};
pub use capture::{Capture, ChangeSink, Options, Summary};
pub use census::{Census, Strobes};
pub use cycle::{Bits, Cycle, Op, Stamps};
pub use header::{Channel, Format, Header, Timebase};
pub use map::{Assignment, Origin, Wiring, load_pin_file};
pub use norcheck_spec_tables::Error;
pub use pin::{Change, Pin, Rail};

/// A result whose error names the file, the place and the cause.
pub type Result<T> = std::result::Result<T, Error>;
