//! The `embedded-storage` and `embedded-storage-async` traits.

use embedded_storage::nor_flash::{self as blocking, ErrorType, NorFlashError, NorFlashErrorKind};
use embedded_storage_async::nor_flash as asynchronous;

use crate::{Bus, Error, Flash};

impl NorFlashError for Error {
    fn kind(&self) -> NorFlashErrorKind {
        match self {
            Self::NotAligned => NorFlashErrorKind::NotAligned,
            Self::OutOfBounds => NorFlashErrorKind::OutOfBounds,
            _ => NorFlashErrorKind::Other,
        }
    }
}

impl<B: Bus, const ERASE_SIZE: usize> ErrorType for Flash<B, ERASE_SIZE> {
    type Error = Error;
}

impl<B: Bus, const ERASE_SIZE: usize> blocking::ReadNorFlash for Flash<B, ERASE_SIZE> {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error> {
        Flash::read(self, offset, bytes)
    }

    fn capacity(&self) -> usize {
        usize::try_from(self.info.size).unwrap_or(usize::MAX)
    }
}

/// A loss of power leaves undefined the block being erased, or the bits being cleared by one program or buffer.
/// Blocks and bytes are taken in rising order, so those before are done and those after are untouched.
impl<B: Bus, const ERASE_SIZE: usize> blocking::NorFlash for Flash<B, ERASE_SIZE> {
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Error> {
        blocking::check_erase(self, from, to).map_err(|kind| match kind {
            NorFlashErrorKind::NotAligned => Error::NotAligned,
            _ => Error::OutOfBounds,
        })?;
        self.erase_range(from, to)
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Error> {
        self.write_buffered(offset, bytes)
    }
}

/// Safe also on the parts that forbid programming a 0 twice: see [`Flash::program`].
impl<B: Bus, const ERASE_SIZE: usize> blocking::MultiwriteNorFlash for Flash<B, ERASE_SIZE> {}

impl<B: Bus, const ERASE_SIZE: usize> asynchronous::ReadNorFlash for Flash<B, ERASE_SIZE> {
    const READ_SIZE: usize = 1;

    async fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error> {
        Flash::read(self, offset, bytes)
    }

    fn capacity(&self) -> usize {
        blocking::ReadNorFlash::capacity(self)
    }
}

/// [`Bus`] is blocking, so these futures do all their work in their first poll and cannot be cancelled halfway.
/// To let other tasks run during an erase, use [`Flash::start_erase`] and [`Flash::poll_erase`] with a timer.
impl<B: Bus, const ERASE_SIZE: usize> asynchronous::NorFlash for Flash<B, ERASE_SIZE> {
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = ERASE_SIZE;

    async fn erase(&mut self, from: u32, to: u32) -> Result<(), Error> {
        blocking::NorFlash::erase(self, from, to)
    }

    async fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Error> {
        self.write_buffered(offset, bytes)
    }
}

impl<B: Bus, const ERASE_SIZE: usize> asynchronous::MultiwriteNorFlash for Flash<B, ERASE_SIZE> {}
