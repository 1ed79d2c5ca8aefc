//! The pauses between polls.

use crate::{Bus, Error};

/// Pauses that grow with the time already waited: a wait overshoots by an eighth, and 40 s takes about 130 polls.
///
/// Only the pauses are counted, not the bus cycles, so the real time is never under the timeout.
pub struct Backoff {
    shortest_us: u32,
    waited_us: u32,
    timeout_us: u32,
}

impl Backoff {
    /// For what may end within microseconds.
    pub fn fast(timeout_us: u32) -> Self {
        Self { shortest_us: 4, waited_us: 0, timeout_us }
    }

    /// For an erase.
    pub fn slow(timeout_us: u32) -> Self {
        Self { shortest_us: 1_000, waited_us: 0, timeout_us }
    }

    /// Pauses, or fails if the poll just made was already past the timeout.
    pub fn pause(&mut self, bus: &mut impl Bus, address: u32) -> Result<(), Error> {
        if self.waited_us >= self.timeout_us {
            return Err(Error::Timeout { address });
        }
        let pause = (self.waited_us / 8).max(self.shortest_us);
        bus.delay_us(pause);
        self.waited_us = self.waited_us.saturating_add(pause);
        Ok(())
    }
}
