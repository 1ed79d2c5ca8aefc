//! The status register (28F160S3, Table 15).

use crate::backoff::Backoff;
use crate::{Bus, Error, Info, Locking, command};

/// SR.7, and also XSR.7 (Table 16).
pub const READY: u8 = 1 << 7;
const ERASE_SUSPENDED: u8 = 1 << 6;
const ERASE_ERROR: u8 = 1 << 5;
const PROGRAM_ERROR: u8 = 1 << 4;
const VPP_LOW: u8 = 1 << 3;
const PROGRAM_SUSPENDED: u8 = 1 << 2;
const PROTECTED: u8 = 1 << 1;

/// The status of a ready chip. A busy one has none, since only SR.7 is valid then (4.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status(u8);

impl Status {
    /// One read of a chip that is showing its status. `None` means busy.
    pub fn read(bus: &mut impl Bus, address: u32) -> Result<Option<Self>, Error> {
        match bus.read(address) as u8 {
            // Every error and both suspends at once is a floating bus, not a status.
            0xFF => Err(Error::NoResponse),
            bits => Ok((bits & READY != 0).then_some(Self(bits))),
        }
    }

    /// Polls a chip that is showing its status until it is ready.
    pub fn wait(bus: &mut impl Bus, address: u32, mut backoff: Backoff) -> Result<Self, Error> {
        loop {
            if let Some(status) = Self::read(bus, address)? {
                return Ok(status);
            }
            backoff.pause(bus, address)?;
        }
    }

    /// Resumes whatever is suspended, and waits for its end.
    pub fn resume(bus: &mut impl Bus, timeout_us: u32) -> Result<Self, Error> {
        bus.write(0, command::RESUME);
        bus.write(0, command::READ_STATUS);
        Self::wait(bus, 0, Backoff::fast(timeout_us))
    }

    pub fn erase_suspended(self) -> bool {
        self.0 & ERASE_SUSPENDED != 0
    }

    pub fn program_suspended(self) -> bool {
        self.0 & PROGRAM_SUSPENDED != 0
    }

    /// This status without the bits that a failed program left in it. A failed erase always sets SR.5, which stays.
    pub fn without(self, program: Self) -> Self {
        Self(self.0 & !(program.0 & (PROGRAM_ERROR | VPP_LOW | PROTECTED)))
    }

    /// The full status check, in the order of the flowcharts (LH28F320S5, Figure 5).
    pub fn check(self, info: &Info, address: u32) -> Result<(), Error> {
        let is_set = |bit| self.0 & info.status_mask & bit != 0;
        if is_set(VPP_LOW) {
            return Err(Error::VppLow { address });
        }
        if is_set(PROTECTED) {
            return Err(Error::Locked { address });
        }
        match (is_set(ERASE_ERROR), is_set(PROGRAM_ERROR)) {
            // The LH28F400SU has no SR.1 (5.1).
            (true, true) if info.locking == Locking::ProtectSet => Err(Error::Locked { address }),
            (true, true) => Err(Error::Sequence { address }),
            (true, false) => Err(Error::EraseFailed { address }),
            (false, true) => Err(Error::ProgramFailed { address }),
            (false, false) => Ok(()),
        }
    }
}
