//! Command codes, from Table 4 of the LH28F320S5 datasheet unless marked.

pub const READ_ARRAY: u16 = 0xFF;
pub const READ_IDENTIFIER: u16 = 0x90;
pub const READ_QUERY: u16 = 0x98;
pub const READ_STATUS: u16 = 0x70;
pub const CLEAR_STATUS: u16 = 0x50;
pub const PROGRAM: u16 = 0x40;
pub const WRITE_TO_BUFFER: u16 = 0xE8;
pub const BLOCK_ERASE: u16 = 0x20;
pub const CONFIRM: u16 = 0xD0;
pub const SUSPEND: u16 = 0xB0;
pub const RESUME: u16 = 0xD0;
pub const LOCK_SETUP: u16 = 0x60;
pub const SET_LOCK_BIT: u16 = 0x01;
pub const CLEAR_LOCK_BITS: u16 = 0xD0;

// LH28F400SU, 4.4.
pub const PROTECT_SET: u16 = 0x57;
pub const PROTECT_RESET: u16 = 0x47;
pub const LOCK_BLOCK: u16 = 0x77;
