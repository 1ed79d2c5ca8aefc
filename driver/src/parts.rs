//! The parts that are known by their identifier.

use crate::info::{Info, Locking, Region, Suspend, Timeouts, pad_regions};

const KIB: u32 = 1024;
const SECOND: u32 = 1_000_000;

pub const LH28F016SC: Info = Info {
    name: "LH28F016SC",
    // Table 5.
    manufacturer: 0x89,
    device: 0xAA,
    size: 2048 * KIB,
    buffer_size: 0,
    locking: Locking::LockBits,
    regions: pad_regions(&[Region { blocks: 32, block_size: 64 * KIB }]),
    stride: 1,
    // Twice the maxima of 6.2.8 at the lowest supplies.
    timeouts: Timeouts { program: 600, buffer: 0, erase: 12 * SECOND },
    suspend: Suspend::ReadAndProgram,
    // Table 7.
    status_mask: 0xFE,
    forbids_zero_over_zero: false,
    keeps_late_suspend: false,
    marks_cut_erases: false,
};

const INTEL_28F004SC: Info = Info {
    name: "28F004SC",
    device: 0xA7,
    size: 512 * KIB,
    regions: pad_regions(&[Region { blocks: 8, block_size: 64 * KIB }]),
    ..LH28F016SC
};

pub const LH28F400SU: Info = Info {
    name: "LH28F400SU",
    // 4.2, note 4.
    manufacturer: 0xB0,
    device: 0x21,
    size: 512 * KIB,
    buffer_size: 0,
    locking: Locking::ProtectSet,
    regions: pad_regions(&[Region { blocks: 32, block_size: 16 * KIB }]),
    stride: 2,
    // 6.9: a word takes 20 µs with no maximum, and an erase at most 13 s.
    timeouts: Timeouts { program: 64 * 20, buffer: 0, erase: 26 * SECOND },
    suspend: Suspend::Read,
    // 4.5.
    status_mask: 0xF8,
    // 5.1.
    forbids_zero_over_zero: true,
    keeps_late_suspend: true,
    marks_cut_erases: false,
};

pub const LRS1329A: Info = Info {
    name: "LRS1329A",
    // 5.2.
    manufacturer: 0xB0,
    device: 0x48,
    size: 2048 * KIB,
    buffer_size: 0,
    locking: Locking::None,
    // 7: the six parameter blocks and two boot blocks are at the top.
    regions: pad_regions(&[Region { blocks: 31, block_size: 64 * KIB }, Region { blocks: 8, block_size: 8 * KIB }]),
    stride: 2,
    // 12.5 has typical times only: up to 60 µs and 1.2 s.
    timeouts: Timeouts { program: 64 * 60, buffer: 0, erase: 40 * SECOND },
    suspend: Suspend::ReadAndProgram,
    // 6.
    status_mask: 0xFE,
    // 17.3.
    forbids_zero_over_zero: true,
    keeps_late_suspend: false,
    marks_cut_erases: false,
};

/// The part with this identifier, among those for which Read Query is a reserved command.
pub fn without_query(manufacturer: u8, device: u8, stride: u32) -> Option<Info> {
    [LH28F016SC, INTEL_28F004SC, LH28F400SU, LRS1329A]
        .into_iter()
        .find(|part| (part.manufacturer, part.device, part.stride) == (manufacturer, device, stride))
}

/// The name of a chip that has a query table.
pub fn name(manufacturer: u8, device: u8, minimum_vcc: u8) -> &'static str {
    // The 32 Mbit parts share an identifier. Only the 5 V one gives 4.5 V as its lowest supply.
    match (manufacturer, device, minimum_vcc == 0x45) {
        (0xB0, 0xD4, true) => "LH28F320S5",
        (0xB0, 0xD4, false) => "28F320S3",
        (0xB0, 0xD0, false) => "28F160S3",
        _ => "CFI",
    }
}
