//! The tests that [`driver_suite!`](crate::driver_suite) gives a `NorFlash` driver.
//!
//! Each takes a fresh chip and a driver attached to it, whose offset 0 is the chip's address 0.

use std::ops::Range;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashError, NorFlashErrorKind, ReadNorFlash};
use embedded_storage_async::nor_flash as asynchronous;

use crate::{Chip, Fault};

/// Gives a `NorFlash` driver a module of named tests. Put `async` before `driver` for the traits
/// of `embedded-storage-async`.
///
/// ```
/// use norcheck::{Chip, driver::Flash};
///
/// norcheck::driver_suite!(boot_flash, chip: Chip::new("LRS1329A"), driver: |chip| Flash::probe(chip.bus()).unwrap());
/// ```
#[macro_export]
macro_rules! driver_suite {
    ($name:ident, chip: $chip:expr, driver: $driver:expr $(,)?) => {
        $crate::driver_suite!(@module $name, $chip, $driver, ::core::convert::identity);
    };
    ($name:ident, chip: $chip:expr, async driver: $driver:expr $(,)?) => {
        $crate::driver_suite!(@module $name, $chip, $driver, $crate::suite::Blocking);
    };
    (@module $name:ident, $chip:expr, $driver:expr, $wrap:path) => {
        $crate::driver_suite!(@tests $name, $chip, $driver, $wrap:
            bounds, alignment, round_trip, boundaries, erases_only_its_range, locked_block, low_vpp,
            program_failure, erase_failure, slowest_chip, undefined_bits, leaves_read_mode);
    };
    (@tests $name:ident, $chip:expr, $driver:expr, $wrap:path: $($test:ident),+) => {
        mod $name {
            #[allow(unused_imports)]
            use super::*;
            $(
                #[test]
                fn $test() {
                    let chip: $crate::Chip = $chip;
                    $crate::suite::$test(&chip, &mut $wrap($crate::suite::attach(&chip, $driver)));
                }
            )+
        }
    };
}

/// Gives the macro's closure its argument type.
#[doc(hidden)]
pub fn attach<'a, D>(chip: &'a Chip, driver: impl FnOnce(&'a Chip) -> D) -> D {
    driver(chip)
}

/// Polls a future until it is done. A simulated chip never makes one wait in real time.
///
/// # Panics
/// If it is still pending after ten million polls.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let (mut future, mut context) = (pin!(future), Context::from_waker(Waker::noop()));
    let done = (0..10_000_000)
        .find_map(|_| if let Poll::Ready(value) = future.as_mut().poll(&mut context) { Some(value) } else { None });
    done.expect("the driver's future never completes")
}

/// An async driver as a blocking one.
pub struct Blocking<D>(pub D);

impl<D: ErrorType> ErrorType for Blocking<D> {
    type Error = D::Error;
}

impl<D: asynchronous::ReadNorFlash> ReadNorFlash for Blocking<D> {
    const READ_SIZE: usize = D::READ_SIZE;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), D::Error> {
        block_on(self.0.read(offset, bytes))
    }

    fn capacity(&self) -> usize {
        self.0.capacity()
    }
}

impl<D: asynchronous::NorFlash> NorFlash for Blocking<D> {
    const WRITE_SIZE: usize = D::WRITE_SIZE;
    const ERASE_SIZE: usize = D::ERASE_SIZE;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), D::Error> {
        block_on(self.0.erase(from, to))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), D::Error> {
        block_on(self.0.write(offset, bytes))
    }
}

/// The smallest length that can be both read and written, and is at least `bytes`.
fn length<D: NorFlash>(bytes: usize) -> usize {
    bytes.next_multiple_of(D::READ_SIZE.max(D::WRITE_SIZE))
}

/// Bytes that are never FFh and differ from their neighbours.
fn pattern(start: usize, count: usize) -> Vec<u8> {
    (start..start + count).map(|at| ((at * 29 + at / 251) % 251) as u8).collect()
}

/// Erase unit `index`, or the last if there are too few.
fn unit<D: NorFlash>(driver: &D, index: usize) -> Range<usize> {
    let start = index.saturating_mul(D::ERASE_SIZE).min(driver.capacity() - D::ERASE_SIZE);
    start..start + D::ERASE_SIZE
}

/// A broken rule may be the cause of a failure or its result, so both are told.
#[track_caller]
fn require(chip: &Chip, holds: bool, what: impl FnOnce() -> String) {
    let faults: Vec<String> = (!holds).then(what).into_iter().chain(chip.complaint()).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Requires that a call succeeded and changed the chip from `due` in just the way that `change` does.
#[track_caller]
fn expect_done<E: NorFlashError>(
    chip: &Chip,
    what: &str,
    call: impl FnOnce() -> Result<(), E>,
    change: impl FnOnce(&mut [u8]),
) {
    let mut due = chip.contents();
    change(&mut due);
    let result = call();
    require(chip, result.is_ok(), || format!("{what} failed with {result:?}"));
    let found = chip.contents();
    require(chip, found == due, || {
        let at = found.iter().zip(&due).position(|(a, b)| a != b).unwrap_or(0);
        format!("{what} returned Ok, but {at:#X} holds {:#04X} and should hold {:#04X}", found[at], due[at])
    });
}

#[track_caller]
fn write<D: NorFlash>(chip: &Chip, driver: &mut D, at: usize, count: usize) {
    let (bytes, what) = (pattern(at, count), format!("a write of {count} bytes at {at:#X}"));
    expect_done(chip, &what, || driver.write(at as u32, &bytes), |due| due[at..at + count].copy_from_slice(&bytes));
}

#[track_caller]
fn erase<D: NorFlash>(chip: &Chip, driver: &mut D, range: Range<usize>) {
    let what = format!("an erase of {range:#X?}");
    expect_done(
        chip,
        &what,
        || driver.erase(range.start as u32, range.end as u32),
        |due| due[range.clone()].fill(0xFF),
    );
}

#[track_caller]
fn read<D: NorFlash>(chip: &Chip, driver: &mut D, at: usize, count: usize) {
    let mut bytes = vec![0; count];
    expect_done(chip, "a read", || driver.read(at as u32, &mut bytes), |_| {});
    require(chip, bytes == chip.contents()[at..at + count], || {
        format!("a read at {at:#X} gave {bytes:02X?}, which is not the array")
    });
}

#[track_caller]
fn expect_refusal<E: NorFlashError>(
    chip: &Chip,
    what: &str,
    kinds: &[NorFlashErrorKind],
    call: impl FnOnce() -> Result<(), E>,
) {
    let (before, result) = (chip.contents(), call());
    let refused = result.as_ref().is_err_and(|error| kinds.contains(&error.kind()));
    require(chip, refused, || format!("{what} gave {result:?}, and not an error of the kind {:?}", kinds[0]));
    require(chip, chip.contents() == before, || format!("{what} was refused, but changed the chip"));
}

/// Requires that a call failed, and that the driver works again once the fault is gone.
#[track_caller]
fn expect_failure<D: NorFlash>(
    chip: &Chip,
    driver: &mut D,
    fault: Fault,
    call: impl FnOnce(&mut D) -> Result<(), D::Error>,
) {
    chip.inject(fault);
    let result = call(driver);
    require(chip, result.is_err(), || format!("the chip reported {fault:?}, and the driver returned Ok"));
    chip.heal();
    round_trip(chip, driver);
}

/// Reads, writes and erases past the end are refused as out of bounds, and change nothing.
pub fn bounds<D: NorFlash>(chip: &Chip, driver: &mut D) {
    let (end, count, outside) = (driver.capacity(), length::<D>(2), [NorFlashErrorKind::OutOfBounds]);
    require(chip, end >= D::ERASE_SIZE && end <= chip.contents().len(), || {
        format!("a capacity of {end:#X} does not fit the chip")
    });
    chip.load(0, &pattern(0, count));
    for at in [end - count, end, u32::MAX as usize + 1 - count].map(|at| at as u32) {
        expect_refusal(chip, "a read past the end", &outside, || driver.read(at, &mut vec![0; 2 * count]));
        expect_refusal(chip, "a write past the end", &outside, || driver.write(at, &vec![0; 2 * count]));
    }
    expect_refusal(chip, "an erase past the end", &outside, || driver.erase(end as u32, (end + D::ERASE_SIZE) as u32));
    expect_refusal(chip, "an erase that ends before it starts", &outside, || driver.erase(D::ERASE_SIZE as u32, 0));
    write(chip, driver, end - count, count);
    read(chip, driver, end - count, count);
}

/// What does not keep to the driver's own sizes is refused as not aligned; all that does, works.
pub fn alignment<D: NorFlash>(chip: &Chip, driver: &mut D) {
    let (size, unaligned) = (D::ERASE_SIZE as u32, [NorFlashErrorKind::NotAligned, NorFlashErrorKind::OutOfBounds]);
    chip.load(0, &pattern(0, 64));
    for (from, to) in [(size / 2, size), (0, size / 2)] {
        expect_refusal(chip, "an erase of half a unit", &unaligned, || driver.erase(from, to));
    }
    for (at, count) in [(1, D::WRITE_SIZE), (0, 1)].into_iter().filter(|_| D::WRITE_SIZE > 1) {
        expect_refusal(chip, "an unaligned write", &unaligned, || driver.write(at, &vec![0; count]));
    }
    for (at, count) in [(1, D::READ_SIZE), (0, 1)].into_iter().filter(|_| D::READ_SIZE > 1) {
        expect_refusal(chip, "an unaligned read", &unaligned, || driver.read(at, &mut vec![0; count]));
    }
    let (step, mut at) = (length::<D>(1), length::<D>(64));
    for count in [1, 1, 3, 2, 5].map(|steps| steps * step) {
        write(chip, driver, at, count);
        read(chip, driver, at, count);
        at += count;
    }
}

/// What is erased reads as all ones, and what is written reads back.
pub fn round_trip<D: NorFlash>(chip: &Chip, driver: &mut D) {
    let (range, count) = (unit(driver, 1), length::<D>(100));
    chip.load(range.start as u32, &[0; 8]);
    erase(chip, driver, range.clone());
    write(chip, driver, range.start, count);
    read(chip, driver, range.start, 2 * count);
}

/// Writes that cross a buffer's or a block's end land whole, at the first and last few boundaries.
pub fn boundaries<D: NorFlash>(chip: &Chip, driver: &mut D) {
    let (before, count) = (length::<D>(6), length::<D>(6) + length::<D>(70));
    let starts: Vec<usize> = chip
        .blocks()
        .iter()
        .map(|block| block.start as usize)
        .filter(|&at| at > 0 && at + count < driver.capacity())
        .collect();
    let chosen =
        starts.iter().enumerate().filter(|(index, _)| *index < 2 || index + 9 > starts.len()).map(|(_, &at)| at);
    for at in [length::<D>(32).max(before)].into_iter().chain(chosen) {
        write(chip, driver, at - before, count);
        read(chip, driver, at - before, count);
    }
}

/// An erase clears its whole range and nothing else, where blocks are of mixed sizes too.
pub fn erases_only_its_range<D: NorFlash>(chip: &Chip, driver: &mut D) {
    chip.load(0, &vec![0x5A; chip.contents().len()]);
    for range in [unit(driver, 0), unit(driver, 2).start..unit(driver, 3).end, unit(driver, usize::MAX)] {
        erase(chip, driver, range);
    }
}

/// A write or erase of a locked block is an error, unless the driver unlocks it and does the work.
pub fn locked_block<D: NorFlash>(chip: &Chip, driver: &mut D) {
    let (range, count) = (unit(driver, usize::MAX), length::<D>(4));
    let (at, bytes) = (range.end - count, pattern(0, count));
    let lock = Fault::Locked(chip.blocks().iter().position(|block| block.contains(&(at as u32))).unwrap_or(0));
    chip.inject(lock);
    let written = driver.write(at as u32, &bytes);
    require(chip, written.is_err() || chip.contents()[at..range.end] == bytes, || {
        "a locked block refused a write, and the driver returned Ok".into()
    });
    chip.load(at as u32, &bytes);
    chip.inject(lock);
    let erased = driver.erase(range.start as u32, range.end as u32);
    require(chip, erased.is_err() || chip.contents()[at] == 0xFF, || {
        "a locked block refused an erase, and the driver returned Ok".into()
    });
    chip.heal();
    round_trip(chip, driver);
}

/// Low Vpp is an error for a write and for an erase, and is cleared.
pub fn low_vpp<D: NorFlash>(chip: &Chip, driver: &mut D) {
    expect_failure(chip, driver, Fault::LowVpp, |driver| driver.write(0, &pattern(0, length::<D>(4))));
    expect_failure(chip, driver, Fault::LowVpp, |driver| driver.erase(0, D::ERASE_SIZE as u32));
}

/// A failed program in the middle of a write is an error, and is cleared.
pub fn program_failure<D: NorFlash>(chip: &Chip, driver: &mut D) {
    expect_failure(chip, driver, Fault::ProgramFails(40), |driver| driver.write(0, &pattern(0, length::<D>(100))));
}

/// A failed erase is an error, and is cleared.
pub fn erase_failure<D: NorFlash>(chip: &Chip, driver: &mut D) {
    chip.load(0, &[0; 8]);
    expect_failure(chip, driver, Fault::EraseFails(0), |driver| driver.erase(0, D::ERASE_SIZE as u32));
}

/// The driver waits as long as the datasheet allows.
pub fn slowest_chip<D: NorFlash>(chip: &Chip, driver: &mut D) {
    chip.inject(Fault::Slowest);
    round_trip(chip, driver);
}

/// The driver leans on no bit that the datasheet leaves undefined.
pub fn undefined_bits<D: NorFlash>(chip: &Chip, driver: &mut D) {
    chip.inject(Fault::Noise);
    round_trip(chip, driver);
}

/// After every call the chip reads its array and has no error set, so that code can run from it.
pub fn leaves_read_mode<D: NorFlash>(chip: &Chip, driver: &mut D) {
    let at_rest = |call: &str| {
        require(chip, chip.is_at_rest(), || {
            format!("after {call} the chip is not in read-array mode with a clear status")
        })
    };
    erase(chip, driver, unit(driver, 0));
    at_rest("an erase");
    write(chip, driver, 0, length::<D>(4));
    at_rest("a write");
    chip.inject(Fault::LowVpp);
    let _ = driver.write(length::<D>(4) as u32, &pattern(0, length::<D>(4)));
    at_rest("a write that failed");
}
