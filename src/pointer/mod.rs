//! A base address whose reads and writes trap into the chip. `trap` holds the `unsafe`; this turns
//! each trapped access into bus cycles.

mod registers;
mod trap;

use std::io::{self, Write};

use self::trap::{Device, Region};
use crate::Chip;
use crate::state::Halt;

/// A trap costs microseconds, so time speeds up sooner than on a [`crate::Bus`].
const TRUE_POLLS: u64 = 100_000;

/// A chip mapped into memory, until this is dropped.
pub struct Mapping {
    region: Region,
    chip: Chip,
}

impl Chip {
    /// Maps the chip, for a driver that reaches it by volatile reads and writes, in Rust or in C.
    ///
    /// An access wider than the bus becomes several cycles. A byte written to an x16 chip appears on
    /// both halves of the bus. One chip is for one thread at a time; any number of chips can be mapped.
    pub fn map(&self) -> Mapping {
        let mut state = self.state();
        state.true_polls = state.true_polls.min(TRUE_POLLS);
        // The driver may be in C and call the chip's delay, and unwinding through it would abort.
        state.cut_halts = false;
        Mapping { region: Region::new(state.bench.sim().contents().len(), Box::new(self.clone())), chip: self.clone() }
    }
}

impl Mapping {
    /// The address of the chip's first byte.
    pub fn base(&self) -> *mut u8 {
        self.region.base()
    }
}

impl Drop for Mapping {
    /// A trap cannot unwind, so a driver that hung was let out of its loop, and its test fails here.
    fn drop(&mut self) {
        let hung = self.chip.findings().iter().any(|finding| finding.rule == norcheck_model::Check::EndlessPoll.into());
        if hung && !std::thread::panicking() {
            self.chip.assert_clean();
        }
    }
}

impl Device for Chip {
    fn access(&self, offset: usize, bytes: &mut [u8], write: bool) {
        let mut state = self.state();
        let (cell, end) = (state.bench.sim().width().bytes() as usize, offset + bytes.len());
        for start in (offset - offset % cell..end).step_by(cell) {
            let inside = start.max(offset)..(start + cell).min(end);
            let piece = &mut bytes[inside.start - offset..inside.end - offset];
            if write {
                state.write(start as u32, u16::from_le_bytes([piece[0], piece[piece.len() - 1]]));
            } else {
                piece
                    .copy_from_slice(&state.read(start as u32).to_le_bytes()[inside.start - start..inside.end - start]);
            }
        }
        if state.halt.take() == Some(Halt::Hopeless) {
            drop(state);
            let complaint = self.complaint().unwrap_or_default();
            let _ = writeln!(
                io::stderr(),
                "{complaint}\nNothing that the chip answers ends the loop, so the test process ends here."
            );
            std::process::exit(101);
        }
    }
}
