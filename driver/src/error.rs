//! What can go wrong, and where.

use core::fmt;

/// Why a call failed. Addresses are byte offsets: of the block, or of the first word or byte of the failed write.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The status read as all ones: the chip is absent, in reset or without power.
    NoResponse,
    /// The identifier is not known, and the chip has no query table for command set 0001h.
    UnknownChip {
        /// The manufacturer code.
        manufacturer: u8,
        /// The low byte of the device code.
        device: u8,
    },
    /// The query table's geometry contradicts itself, or has more than 8 regions or 2 GiB.
    BadQuery,
    /// The range is reversed or does not lie within the chip.
    OutOfBounds,
    /// An erase range or erase size does not fall on block boundaries.
    NotAligned,
    /// The part does not have this operation.
    Unsupported,
    /// An operation is still running.
    Busy,
    /// The suspended erase must be finished first.
    Suspended,
    /// No erase is running or suspended.
    NoErase,
    /// The chip was still busy after the longest time that it may take.
    Timeout {
        /// Where the operation was aimed.
        address: u32,
    },
    /// Vpp was too low (SR.3).
    VppLow {
        /// Where the operation was aimed.
        address: u32,
    },
    /// A lock bit or a protection pin refused the operation (SR.1; SR.4 and SR.5 on the LH28F400SU).
    Locked {
        /// Where the operation was aimed.
        address: u32,
    },
    /// The chip saw a bad command sequence (SR.4 and SR.5). The 28F160S3 and 28F320S3 may also answer so to a
    /// buffered write at low Vpp (4.8).
    Sequence {
        /// Where the operation was aimed.
        address: u32,
    },
    /// A program, or the setting of a lock bit, failed (SR.4).
    ProgramFailed {
        /// Where the operation was aimed.
        address: u32,
    },
    /// An erase, or the clearing of lock bits, failed (SR.5).
    EraseFailed {
        /// Where the operation was aimed.
        address: u32,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoResponse => f.write_str("the chip reads all ones: it is absent, in reset or without power"),
            Self::UnknownChip { manufacturer, device } => {
                write!(f, "unknown chip {manufacturer:02X}h/{device:02X}h has no query table for command set 0001h")
            }
            Self::BadQuery => f.write_str("the query table's geometry is inconsistent or too large"),
            Self::OutOfBounds => f.write_str("the range does not lie within the chip"),
            Self::NotAligned => f.write_str("the erase range or size does not fall on block boundaries"),
            Self::Unsupported => f.write_str("the part does not have this operation"),
            Self::Busy => f.write_str("an operation is still running"),
            Self::Suspended => f.write_str("the suspended erase must be finished first"),
            Self::NoErase => f.write_str("no erase is running or suspended"),
            Self::Timeout { address } => write!(f, "the operation at {address:06X}h did not end in time"),
            Self::VppLow { address } => write!(f, "Vpp was too low for the operation at {address:06X}h"),
            Self::Locked { address } => write!(f, "write protection refused the operation at {address:06X}h"),
            Self::Sequence { address } => write!(f, "the chip reported a bad command sequence at {address:06X}h"),
            Self::ProgramFailed { address } => write!(f, "the program or lock at {address:06X}h failed"),
            Self::EraseFailed { address } => write!(f, "the erase or unlock at {address:06X}h failed"),
        }
    }
}

impl core::error::Error for Error {}
