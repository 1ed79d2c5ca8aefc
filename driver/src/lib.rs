//! A driver for Intel/Sharp parallel NOR flash, and the [`Bus`] that it runs on.
//!
//! Implement [`Bus`] for your wiring and hand it to [`Flash::probe`]. The [`Flash`] that comes back has the chip's
//! own operations and the NOR flash traits of `embedded-storage` and `embedded-storage-async`.
//!
//! ```
//! use norcheck_driver::{Bus, EraseState, Error, Flash};
//!
//! fn copy_header(bus: impl Bus) -> Result<(), Error> {
//!     let mut flash = Flash::probe(bus)?;
//!     let mut header = [0; 16];
//!
//!     flash.start_erase(0x1_0000)?;
//!     let erase = flash.suspend_erase()?;
//!     flash.read(0, &mut header)?;
//!     if erase == EraseState::Suspended {
//!         flash.finish_erase()?;
//!     }
//!     flash.write_buffered(0x1_0000, &header)
//! }
//! ```
//!
//! # Parts
//!
//! | part | widths | found by | blocks | buffer | [`Locking`] |
//! |---|---|---|---|---|---|
//! | LH28F320S5 | x8, x16 | query | 64 × 64 KiB | 32 bytes | `LockBits` |
//! | 28F160S3, 28F320S3 | x8, x16 | query | 32 or 64 × 64 KiB | 32 bytes | `LockBits` |
//! | LH28F016SC, 28F004SC | x8 | identifier | 32 or 8 × 64 KiB | none | `LockBits` |
//! | LH28F400SU | x8, x16 | identifier | 32 × 16 KiB | none | `ProtectSet` |
//! | LRS1329A | x8, x16 | identifier | 31 × 64 KiB, 8 × 8 KiB | none | `None` |
//! | others with CFI command set 0001h | x8, x16 | query | from the query | from the query | from the query |
//!
//! # The chip between calls
//!
//! Every call leaves the chip in read-array mode with its error bits clear, unless the chip cannot take the commands:
//!
//! - While an erase begun by [`Flash::start_erase`] runs, the chip shows its status.
//! - After [`Error::Timeout`] or [`Error::NoResponse`] nothing more is written. The next call tidies up first.
//! - A suspended chip ignores Clear Status, so a program that fails in an erase suspend is cleared when the erase ends.
//!
//! # Not supported
//!
//! Full chip erase, program suspend, the master lock bit, STS configuration, the LH28F400SU's two-byte write, and
//! chips interleaved on one bus. A reset or a power cut that is over between two bus cycles cannot be seen, and data
//! is not read back: after one, probe again and repeat the operation that it interrupted.
#![no_std]

mod backoff;
mod bus;
mod command;
mod erase;
mod error;
mod flash;
mod info;
mod lock;
mod parts;
mod probe;
mod program;
mod query;
mod status;
mod storage;
#[cfg(test)]
mod tests;

pub use bus::{Bus, Width};
pub use erase::EraseState;
pub use error::Error;
pub use flash::Flash;
pub use info::{Block, Info, Locking, Region};
