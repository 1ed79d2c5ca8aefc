//! The driver in `c/flash.c`, behind the `embedded-storage` traits.

use std::ffi::{c_int, c_void};

use embedded_hal::delay::DelayNs;
use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash, check_erase, check_read, check_write};
use norcheck::{Chip, Delay, Mapping};

use crate::small::Error;

#[repr(C)]
struct Raw {
    base: *mut u8,
    delay: unsafe extern "C" fn(*mut c_void, u32),
    context: *mut c_void,
}

unsafe extern "C" {
    fn flash_read(flash: &Raw, offset: u32, bytes: *mut u8, length: usize);
    fn flash_write(flash: &Raw, offset: u32, bytes: *const u8, length: usize) -> c_int;
    fn flash_erase(flash: &Raw, offset: u32) -> c_int;
    fn flash_write_folded(flash: &Raw, offset: u32, value: u16) -> c_int;
    fn flash_erase_not_volatile(flash: &Raw, offset: u32);
    fn flash_write_wrong_bit(flash: &Raw, offset: u32, value: u16);
}

unsafe extern "C" fn delay(context: *mut c_void, microseconds: u32) {
    // SAFETY: the context is the `Delay` of the `CFlash` whose call is running.
    unsafe { &mut *context.cast::<Delay>() }.delay_us(microseconds);
}

/// For an x16 chip of 64 KiB blocks.
pub struct CFlash {
    mapping: Mapping,
    delay: Delay,
    size: usize,
}

impl CFlash {
    /// The word that the routines without an offset work on.
    pub const SPOT: u32 = 0x100;

    pub fn new(chip: &Chip) -> Self {
        Self { mapping: chip.map(), delay: chip.delay(), size: chip.contents().len() }
    }

    fn raw(&mut self) -> Raw {
        Raw { base: self.mapping.base(), delay, context: (&raw mut self.delay).cast() }
    }

    /// Says whether the word reads back.
    pub fn write_folded(&mut self, value: u16) -> bool {
        // SAFETY: the word is within the mapping.
        unsafe { flash_write_folded(&self.raw(), Self::SPOT, value) != 0 }
    }

    pub fn erase_not_volatile(&mut self) {
        // SAFETY: the word is within the mapping.
        unsafe { flash_erase_not_volatile(&self.raw(), Self::SPOT) }
    }

    pub fn write_wrong_bit(&mut self, value: u16) {
        // SAFETY: the word is within the mapping.
        unsafe { flash_write_wrong_bit(&self.raw(), Self::SPOT, value) }
    }
}

fn result(errors: c_int) -> Result<(), Error> {
    if errors == 0 { Ok(()) } else { Err(Error::Status(errors as u8)) }
}

impl ErrorType for CFlash {
    type Error = Error;
}

impl ReadNorFlash for CFlash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error> {
        check_read(self, offset, bytes.len()).map_err(Error::Argument)?;
        // SAFETY: the range was checked.
        unsafe { flash_read(&self.raw(), offset, bytes.as_mut_ptr(), bytes.len()) };
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.size
    }
}

impl NorFlash for CFlash {
    const WRITE_SIZE: usize = 2;
    const ERASE_SIZE: usize = 65536;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Error> {
        check_erase(self, from, to).map_err(Error::Argument)?;
        // SAFETY: the range was checked.
        (from..to).step_by(Self::ERASE_SIZE).try_for_each(|block| result(unsafe { flash_erase(&self.raw(), block) }))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Error> {
        check_write(self, offset, bytes.len()).map_err(Error::Argument)?;
        // SAFETY: the range was checked, and is of whole words.
        result(unsafe { flash_write(&self.raw(), offset, bytes.as_ptr(), bytes.len()) })
    }
}
