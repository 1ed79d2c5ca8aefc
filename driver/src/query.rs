//! The Common Flash Interface query table (28F160S3, 4.2; LH28F320S5, 4.5).

use crate::info::{Info, Locking, MAX_REGIONS, Region, Suspend, Timeouts, pad_regions};
use crate::{Bus, Error, Width, parts};

const SIGNATURE: u32 = 0x10;
const COMMAND_SET: u32 = 0x13;
const EXTENDED_TABLE: u32 = 0x15;
const MINIMUM_VCC: u32 = 0x1B;
const PROGRAM_TIME: u32 = 0x1F;
const BUFFER_TIME: u32 = 0x20;
const ERASE_TIME: u32 = 0x21;
/// From each typical time to the factor that gives its maximum.
const TO_MAXIMUM: u32 = 4;
const SIZE: u32 = 0x27;
const BUFFER_SIZE: u32 = 0x2A;
const REGION_COUNT: u32 = 0x2C;
const REGIONS: u32 = 0x2D;

// Offsets in the extended table, and their bits.
const FEATURES: u32 = 5;
const HAS_ERASE_SUSPEND: u8 = 1 << 1;
const HAS_LOCK_BITS: u8 = 1 << 3;
/// Reserved, and so 0, in version 1.0 of the table. Later Intel parts set it in place of bit 3.
const HAS_INDIVIDUAL_LOCKS: u8 = 1 << 5;
const AFTER_SUSPEND: u32 = 9;
const CAN_PROGRAM: u8 = 1 << 0;
const BLOCK_STATUS_MASK: u32 = 10;
const HAS_ERASE_STATUS: u8 = 1 << 1;

// The query's times fall short of the LH28F320S5's maxima (6.2.8: 120 µs a byte, 10 s) and of 32 times the 28F160S3's
// typical times (6.2.7: 22.17 µs, 5.76 µs a buffered byte, 0.56 s). No chip is given less than these, which cover both.
const LEAST_PROGRAM_US: u32 = 1_000;
const LEAST_BUFFERED_BYTE_US: u32 = 240;
const LEAST_ERASE_US: u32 = 20_000_000;

/// The table of a chip that is in query mode.
pub struct Query<'a, B> {
    bus: &'a mut B,
    stride: u32,
}

impl<'a, B: Bus> Query<'a, B> {
    /// Finds a table for command set 0001h. A word-wide chip keeps its word offsets in x8 (4.2.1).
    pub fn find(bus: &'a mut B) -> Option<Self> {
        let mut query = Self { bus, stride: 2 };
        if !query.has_text(SIGNATURE, b"QRY") {
            query.stride = 1;
            if query.bus.width() == Width::X16 || !query.has_text(SIGNATURE, b"QRY") {
                return None;
            }
        }
        (query.pair(COMMAND_SET) == 1).then_some(query)
    }

    pub fn stride(&self) -> u32 {
        self.stride
    }

    pub fn describe(mut self, manufacturer: u8, device: u8) -> Result<Info, Error> {
        let size = 1u32.checked_shl(self.byte(SIZE).into()).ok_or(Error::BadQuery)?;
        let regions = self.regions(size)?;
        let buffer_size = self.buffer_size(size)?;
        let (locking, suspend, marks_cut_erases) = self.features(size);
        let timeouts = Timeouts {
            program: self.timeout(PROGRAM_TIME, 1).max(LEAST_PROGRAM_US),
            buffer: self.timeout(BUFFER_TIME, 1).max(buffer_size.saturating_mul(LEAST_BUFFERED_BYTE_US)),
            erase: self.timeout(ERASE_TIME, 1_000).max(LEAST_ERASE_US),
        };
        Ok(Info {
            name: parts::name(manufacturer, device, self.byte(MINIMUM_VCC)),
            manufacturer,
            device,
            size,
            buffer_size,
            locking,
            regions,
            stride: self.stride,
            timeouts,
            suspend,
            // Table 15.
            status_mask: 0xFE,
            forbids_zero_over_zero: false,
            keeps_late_suspend: false,
            marks_cut_erases,
        })
    }

    fn regions(&mut self, size: u32) -> Result<[Region; MAX_REGIONS], Error> {
        let mut regions = pad_regions(&[]);
        let used = regions.get_mut(..self.byte(REGION_COUNT).into()).ok_or(Error::BadQuery)?;
        let mut total = 0;
        for (region, offset) in used.iter_mut().zip((REGIONS..).step_by(4)) {
            region.blocks = self.pair(offset) + 1;
            // The unit is 256 bytes, and CFI lets 0 stand for 128.
            region.block_size = (self.pair(offset + 2) * 256).max(128);
            total += u64::from(region.blocks) * u64::from(region.block_size);
        }
        if total == u64::from(size) { Ok(regions) } else { Err(Error::BadQuery) }
    }

    fn buffer_size(&mut self, size: u32) -> Result<u32, Error> {
        let exponent = self.pair(BUFFER_SIZE);
        // CFI marks a missing buffer by a 0 in either field.
        if exponent == 0 || self.byte(BUFFER_TIME) == 0 {
            return Ok(0);
        }
        1u32.checked_shl(exponent).filter(|&bytes| bytes <= size).ok_or(Error::BadQuery)
    }

    fn features(&mut self, size: u32) -> (Locking, Suspend, bool) {
        let table = self.pair(EXTENDED_TABLE);
        if table == 0 || (table + BLOCK_STATUS_MASK) * self.stride >= size || !self.has_text(table, b"PRI") {
            return (Locking::None, Suspend::Unsupported, false);
        }
        let features = self.byte(table + FEATURES);
        let locking = if features & HAS_LOCK_BITS != 0 {
            Locking::LockBits
        } else if features & HAS_INDIVIDUAL_LOCKS != 0 {
            Locking::Individual
        } else {
            Locking::None
        };
        let suspend = if features & HAS_ERASE_SUSPEND == 0 {
            Suspend::Unsupported
        } else if self.byte(table + AFTER_SUSPEND) & CAN_PROGRAM == 0 {
            Suspend::Read
        } else {
            Suspend::ReadAndProgram
        };
        (locking, suspend, self.byte(table + BLOCK_STATUS_MASK) & HAS_ERASE_STATUS != 0)
    }

    /// The stated maximum, but at least 32 times the typical: the 28F160S3's factors are "TBD" (Table 9).
    fn timeout(&mut self, typical: u32, unit_us: u32) -> u32 {
        let exponent = u32::from(self.byte(typical)) + u32::from(self.byte(typical + TO_MAXIMUM).max(5));
        2u32.saturating_pow(exponent).saturating_mul(unit_us)
    }

    fn has_text(&mut self, offset: u32, text: &[u8]) -> bool {
        text.iter().zip(offset..).all(|(&letter, offset)| self.byte(offset) == letter)
    }

    fn pair(&mut self, offset: u32) -> u32 {
        u16::from_le_bytes([self.byte(offset), self.byte(offset + 1)]).into()
    }

    fn byte(&mut self, offset: u32) -> u8 {
        self.bus.read(offset * self.stride) as u8
    }
}
