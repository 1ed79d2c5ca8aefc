//! A small driver that is correct unless it is told which one mistake to make.

use embedded_storage::nor_flash::{
    ErrorType, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash, check_erase, check_read, check_write,
};
use norcheck::Bus;

const KIB: u32 = 1024;
const READY: u16 = 0x80;

/// One way to get a driver wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    NoConfirm,
    NoPolling,
    TimeoutMs(u32),
    /// These error bits are never looked at.
    Ignores(u16),
    StatusComparedWhole,
    ErrorsReadWhileBusy,
    NoClearStatus,
    /// Read Array is sent before each read, and not after each operation.
    NoReadArray,
    AssumesBuffer,
    BufferAcrossBlock,
    BufferCountTooHigh,
    NoProtectSet,
    /// Waits for a status without errors.
    PollsForSuccess,
    NoBoundsCheck,
    NoAlignmentCheck,
    ErasesOneMore,
    AssumesEqualBlocks,
    SwapsBytes,
    LosesTopAddressLine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    Argument(NorFlashErrorKind),
    Timeout,
    Status(u8),
}

impl NorFlashError for Error {
    fn kind(&self) -> NorFlashErrorKind {
        match self {
            Self::Argument(kind) => *kind,
            Self::Timeout | Self::Status(_) => NorFlashErrorKind::Other,
        }
    }
}

struct Part {
    size: u32,
    /// Blocks are 64 KiB below this address, and `small_block` bytes from it on.
    small_from: u32,
    small_block: u32,
    buffered: bool,
    error_bits: u16,
}

impl Part {
    fn named(name: &str) -> Self {
        let plain = |size| Self { size, small_from: size, small_block: 0, buffered: false, error_bits: 0x3A };
        match name {
            "LH28F320S5" | "28F320S3" => Self { buffered: true, ..plain(4096 * KIB) },
            "28F160S3" => Self { buffered: true, ..plain(2048 * KIB) },
            "LH28F016SC" => plain(2048 * KIB),
            "LH28F400SU" => Self { small_from: 0, small_block: 16 * KIB, error_bits: 0x38, ..plain(512 * KIB) },
            "LRS1329A" => Self { small_from: 0x1F_0000, small_block: 8 * KIB, ..plain(2048 * KIB) },
            _ => panic!("unknown part {name}"),
        }
    }
}

pub struct Small<B> {
    bus: B,
    part: Part,
    mistake: Option<Mistake>,
}

impl<B: Bus> Small<B> {
    pub fn new(bus: B, part: &str, mistake: Option<Mistake>) -> Self {
        let mut driver = Self { bus, part: Part::named(part), mistake };
        if part == "LH28F400SU" && !driver.makes(Mistake::NoProtectSet) {
            driver.bus.write(0x1FE, 0x57);
            driver.bus.write(0x1FE, 0xD0);
            driver.bus.write(0, 0x70);
            driver.finish(0).expect("Protect Set");
        }
        driver
    }

    fn makes(&self, mistake: Mistake) -> bool {
        self.mistake == Some(mistake)
    }

    fn check(&self, result: Result<(), NorFlashErrorKind>) -> Result<(), Error> {
        match result {
            Err(NorFlashErrorKind::OutOfBounds) if self.makes(Mistake::NoBoundsCheck) => Ok(()),
            Err(NorFlashErrorKind::NotAligned) if self.makes(Mistake::NoAlignmentCheck) => Ok(()),
            result => result.map_err(Error::Argument),
        }
    }

    fn wired(&self, address: u32) -> u32 {
        if self.makes(Mistake::LosesTopAddressLine) { address % (self.part.size / 2) } else { address }
    }

    fn swapped(&self, value: u16) -> u16 {
        if self.makes(Mistake::SwapsBytes) { value.swap_bytes() } else { value }
    }

    fn wait(&mut self, address: u32) -> Result<u16, Error> {
        let timeout_us = match self.mistake {
            Some(Mistake::TimeoutMs(limit)) => limit * 1000,
            Some(Mistake::NoPolling) => return Ok(READY),
            Some(Mistake::PollsForSuccess) => {
                while self.bus.read(address) & (READY | self.part.error_bits) != READY {}
                return Ok(READY);
            }
            _ => 60_000_000,
        };
        let mut waited_us = 0;
        loop {
            let status = self.bus.read(address);
            if status & READY != 0 {
                return Ok(status);
            }
            if self.makes(Mistake::ErrorsReadWhileBusy) && status & self.part.error_bits != 0 {
                return Err(Error::Status(status as u8));
            }
            if waited_us >= timeout_us {
                return Err(Error::Timeout);
            }
            let pause = (waited_us / 4).max(10);
            self.bus.delay_us(pause);
            waited_us += pause;
        }
    }

    fn finish(&mut self, address: u32) -> Result<(), Error> {
        let status = self.wait(address)?;
        let failed = match self.mistake {
            Some(Mistake::StatusComparedWhole) => status != READY,
            Some(Mistake::Ignores(bits)) => status & self.part.error_bits & !bits != 0,
            _ => status & self.part.error_bits != 0,
        };
        if failed && !self.makes(Mistake::NoClearStatus) {
            self.bus.write(address, 0x50);
        }
        if !self.makes(Mistake::NoReadArray) {
            self.bus.write(address, 0xFF);
        }
        if failed { Err(Error::Status(status as u8)) } else { Ok(()) }
    }

    fn write_words(&mut self, address: u32, bytes: &[u8]) {
        let step = self.bus.width().bytes() as usize;
        for (word, at) in bytes.chunks(step).zip((address..).step_by(step)) {
            let value = word.iter().rev().fold(0, |value, &byte| value << 8 | u16::from(byte));
            self.bus.write(at, self.swapped(value));
        }
    }

    fn program_buffer(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        self.bus.write(address, 0xE8);
        if self.bus.read(address) & READY == 0 {
            return Err(Error::Timeout);
        }
        let words = bytes.len().div_ceil(self.bus.width().bytes() as usize) as u16;
        self.bus.write(address, if self.makes(Mistake::BufferCountTooHigh) { words } else { words - 1 });
        self.write_words(address, bytes);
        self.bus.write(address, 0xD0);
        self.finish(address)
    }
}

impl<B> ErrorType for Small<B> {
    type Error = Error;
}

impl<B: Bus> ReadNorFlash for Small<B> {
    const READ_SIZE: usize = 2;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Error> {
        self.check(check_read(self, offset, bytes.len()))?;
        if self.makes(Mistake::NoReadArray) {
            self.bus.write(0, 0xFF);
        }
        let step = self.bus.width().bytes() as usize;
        for (word, at) in bytes.chunks_mut(step).zip((u64::from(offset)..).step_by(step)) {
            let value = self.bus.read(self.wired(at as u32));
            word.copy_from_slice(&self.swapped(value).to_le_bytes()[..word.len()]);
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        self.part.size as usize
    }
}

impl<B: Bus> NorFlash for Small<B> {
    const WRITE_SIZE: usize = 2;
    const ERASE_SIZE: usize = 65536;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Error> {
        self.check(check_erase(self, from, to))?;
        let mut next = from;
        while next < to || next == to && self.makes(Mistake::ErasesOneMore) {
            let address = self.wired(next);
            self.bus.write(address, 0x20);
            if !self.makes(Mistake::NoConfirm) {
                self.bus.write(address, 0xD0);
            }
            self.finish(address)?;
            let small = (self.part.small_from..self.part.size).contains(&next);
            next += if small && !self.makes(Mistake::AssumesEqualBlocks) { self.part.small_block } else { 64 * KIB };
        }
        Ok(())
    }

    fn write(&mut self, mut offset: u32, mut bytes: &[u8]) -> Result<(), Error> {
        self.check(check_write(self, offset, bytes.len()))?;
        let buffered = self.part.buffered || self.makes(Mistake::AssumesBuffer);
        while !bytes.is_empty() {
            let room = match buffered {
                false => self.bus.width().bytes(),
                true if self.makes(Mistake::BufferAcrossBlock) => 32,
                true => 32 - offset % 32,
            };
            let (chunk, rest) = bytes.split_at(bytes.len().min(room as usize));
            let address = self.wired(offset);
            if buffered {
                self.program_buffer(address, chunk)?;
            } else {
                self.bus.write(address, 0x40);
                self.write_words(address, chunk);
                self.finish(address)?;
            }
            (offset, bytes) = (offset + room, rest);
        }
        Ok(())
    }
}
