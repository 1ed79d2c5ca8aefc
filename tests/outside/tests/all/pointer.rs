//! Drivers in Rust and C that reach the chip through a raw pointer.

use std::hint::black_box;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus};
use std::sync::Barrier;
use std::{env, thread};

use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};
use norcheck::driver::Flash;
use norcheck::{Chip, Fault, Width, driver_suite, for_each_power_cut, suite};
use norcheck_outside::c::CFlash;
use norcheck_outside::small::{Mistake, Small};
use norcheck_outside::wiring::Mapped;

use crate::{CHIPS, assert_breaks, assert_fails, assert_says, pattern};

const PART: &str = "28F160S3";
const SIGABRT: i32 = 6;
const SIGSEGV: i32 = 11;

driver_suite!(rust_x8, chip: Chip::with_width(PART, Width::X8), driver: |chip| Small::new(Mapped::new(chip), PART, None));
driver_suite!(rust_x16, chip: Chip::new(PART), driver: |chip| Flash::probe(Mapped::new(chip)).unwrap());
driver_suite!(c, chip: Chip::new(PART), driver: CFlash::new);

#[test]
fn memcpy_reads_any_length_from_any_offset() {
    let (chip, data) = (Chip::new(PART), pattern(0x5000));
    let end = chip.contents().len();
    chip.load(0, &data);
    chip.load((end - data.len()) as u32, &data);
    let contents = chip.contents();
    let mut driver = CFlash::new(&chip);
    // The C library changes instructions with the length, up to `rep movsb`.
    for length in [1, 2, 3, 4, 7, 8, 15, 16, 31, 32, 33, 64, 127, 129, 257, 600, 5000, 17_000] {
        for offset in [0, 1, 0xFFD, end - length] {
            let mut read = vec![0; length];
            driver.read(offset as u32, &mut read).unwrap();
            assert!(read == contents[offset..][..length], "{length} bytes from {offset:X}h");
        }
    }
    chip.assert_clean();
}

#[test]
fn reads_folded_into_test_and_cmp_set_the_flags() {
    let chip = Chip::new(PART);
    let mut driver = CFlash::new(&chip);
    assert!(driver.write_folded(0x1234));
    assert!(!driver.write_folded(0xFF00), "a 0 cannot become 1");
    assert_eq!(chip.contents()[CFlash::SPOT as usize..][..2], [0x00, 0x12]);
    chip.assert_clean();
}

#[test]
fn a_power_cut_within_a_delay_called_from_c_does_not_unwind() {
    let chip = Chip::new(PART);
    chip.load(0x1_0000, b"kept");
    let points = for_each_power_cut(
        &chip,
        |chip| CFlash::new(chip).erase(0, 0x1_0000).unwrap(),
        |chip| if chip.contents()[0x1_0000..].starts_with(b"kept") { Ok(()) } else { Err("block 1 changed".into()) },
    );
    assert!(points.unwrap() > 5);
}

#[test]
fn many_chips_on_parallel_threads() {
    let barrier = Barrier::new(2 * CHIPS.len());
    thread::scope(|scope| {
        for (index, (part, width)) in CHIPS.into_iter().chain(CHIPS).enumerate() {
            let barrier = &barrier;
            scope.spawn(move || {
                barrier.wait();
                for round in 0..4 {
                    let chip = Chip::with_width(part, width);
                    let mut flash = Flash::probe(Mapped::new(&chip)).unwrap();
                    let (data, mut read) = ([(index * 4 + round) as u8; 48], [0; 48]);
                    flash.write_buffered(0, &data).unwrap();
                    flash.read(0, &mut read).unwrap();
                    assert_eq!((flash.info().name, read), (part, data));
                    chip.assert_clean();
                }
            });
        }
    });
}

#[test]
fn no_polling() {
    let chip = Chip::new(PART);
    Small::new(Mapped::new(&chip), PART, Some(Mistake::NoPolling)).erase(0, 0x2_0000).unwrap();
    assert_breaks(&chip, "host.command-while-busy", &[]);
}

#[test]
fn no_confirm() {
    let chip = Chip::new(PART);
    Small::new(Mapped::new(&chip), PART, Some(Mistake::NoConfirm)).erase(0, 0x1_0000).unwrap();
    assert_breaks(&chip, "host.bad-sequence", &[]);
}

#[test]
fn c_without_volatile_loses_the_erase_setup() {
    let chip = Chip::new(PART);
    assert_fails(&["host.endless-poll"], || {
        chip.load(CFlash::SPOT, &[0; 2]);
        CFlash::new(&chip).erase_not_volatile();
    });
}

#[test]
fn c_that_polls_the_wrong_bit_hangs_and_fails() {
    assert_fails(&["host.endless-poll"], || CFlash::new(&Chip::new(PART)).write_wrong_bit(0x1234));
}

#[test]
fn rust_that_polls_for_success_hangs_and_fails() {
    let chip = Chip::new(PART);
    let driver = || Small::new(Mapped::new(&chip), PART, Some(Mistake::PollsForSuccess));
    assert_fails(&["host.endless-poll"], || suite::low_vpp(&chip, &mut driver()));
}

#[test]
fn a_poll_without_pauses_outlasts_the_slowest_erase() {
    let chip = Chip::new(PART);
    chip.inject(Fault::Slowest);
    Small::new(Mapped::new(&chip), PART, Some(Mistake::PollsForSuccess)).erase(0, 0x1_0000).unwrap();
    chip.assert_clean();
}

/// Runs the calling test again in a child process, where it does `body` with a live mapping that has trapped once.
fn in_child(body: impl FnOnce(*mut u8)) -> (ExitStatus, String) {
    const MARK: &str = "NORCHECK_OUTSIDE_CHILD";
    if env::var_os(MARK).is_some() {
        let mapping = Chip::new(PART).map();
        // SAFETY: the mapping is alive.
        assert_eq!(unsafe { mapping.base().cast::<u16>().read_volatile() }, 0xFFFF);
        body(mapping.base());
        std::process::exit(0);
    }
    let (current, folder) = (thread::current(), tempfile::tempdir().unwrap());
    let mut child = Command::new(env::current_exe().unwrap());
    // A core file, if any, goes with the folder.
    child.args(["--exact", current.name().unwrap()]).env(MARK, "1").current_dir(&folder);
    let output = child.output().unwrap();
    (output.status, String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
fn a_real_segmentation_fault_ends_the_process() {
    // SAFETY: none; the first page is never mapped, and the child is meant to die of it.
    let (status, _) = in_child(|_| unsafe { black_box(8 as *mut u8).write_volatile(1) });
    assert_eq!(status.signal(), Some(SIGSEGV));
}

#[test]
fn a_stack_overflow_is_reported_as_usual() {
    fn recurse(depth: u64) -> u64 {
        let frame = black_box([depth; 64]);
        if black_box(true) { recurse(depth + 1) + black_box(frame)[1] } else { 0 }
    }
    let (status, stderr) = in_child(|_| {
        recurse(0);
    });
    assert_eq!(status.signal(), Some(SIGABRT));
    assert_says(&stderr, &["has overflowed its stack"]);
}

#[test]
fn a_loop_that_no_value_ends_exits_with_101() {
    let (status, stderr) = in_child(|base| {
        loop {
            // SAFETY: the mapping is alive.
            unsafe { base.cast::<u16>().read_volatile() };
        }
    });
    assert_eq!(status.code(), Some(101));
    assert_says(&stderr, &["host.endless-poll"]);
}
