//! The one statement of the chip's behaviour, which the simulator and the replay both run.

mod fault;
mod job;
mod locks;
mod machine;
mod spec;

pub(crate) use fault::{Fault, HostError};
pub(crate) use job::{Job, Task};
pub(crate) use locks::{Guard, Locks, Overrides};
pub(crate) use machine::{Action, Machine, Mode, Pending, Setup};
pub(crate) use spec::{Register, Spec};

/// The bits of the status register.
pub(crate) mod sr {
    use norcheck_spec_tables::StatusBit;

    pub const READY: u8 = StatusBit::Ready.mask();
    pub const ERASE_SUSPENDED: u8 = StatusBit::EraseSuspended.mask();
    pub const ERASE_ERROR: u8 = StatusBit::EraseError.mask();
    pub const PROGRAM_ERROR: u8 = StatusBit::ProgramError.mask();
    pub const VPP_LOW: u8 = StatusBit::VppLow.mask();
    pub const PROGRAM_SUSPENDED: u8 = StatusBit::ProgramSuspended.mask();
    pub const PROTECTED: u8 = StatusBit::Protected.mask();
    pub const SEQUENCE_ERROR: u8 = ERASE_ERROR | PROGRAM_ERROR;
    /// The bits that stay set until 50h.
    pub const ERRORS: u8 = SEQUENCE_ERROR | VPP_LOW | PROTECTED;
}
