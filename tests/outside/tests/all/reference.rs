//! The reference driver draws no finding.

use norcheck::driver::{EraseState, Error, Flash};
use norcheck::{Bus, Chip, Fault, Width, driver_suite};

use crate::{CHIPS, pattern};

macro_rules! suites {
    ($($name:ident: $part:literal $width:ident,)*) => {$(
        driver_suite!($name, chip: Chip::with_width($part, Width::$width), driver: |chip| Flash::probe(chip.bus()).unwrap());
    )*};
}

suites! {
    lh28f320s5_x8: "LH28F320S5" X8,
    lh28f320s5_x16: "LH28F320S5" X16,
    i28f160s3_x8: "28F160S3" X8,
    i28f160s3_x16: "28F160S3" X16,
    i28f320s3_x8: "28F320S3" X8,
    i28f320s3_x16: "28F320S3" X16,
    lh28f016sc_x8: "LH28F016SC" X8,
    lh28f400su_x8: "LH28F400SU" X8,
    lh28f400su_x16: "LH28F400SU" X16,
    lrs1329a_x8: "LRS1329A" X8,
    lrs1329a_x16: "LRS1329A" X16,
}

driver_suite!(async_lh28f320s5, chip: Chip::new("LH28F320S5"), async driver: |chip| Flash::probe(chip.bus()).unwrap());
driver_suite!(async_lrs1329a, chip: Chip::new("LRS1329A"), async driver: |chip| Flash::probe(chip.bus()).unwrap());
driver_suite!(
    lh28f400su_by_16_kib,
    chip: Chip::new("LH28F400SU"),
    driver: |chip| Flash::probe(chip.bus()).unwrap().with_erase_size::<16384>().unwrap()
);

const BLOCK: u32 = 0x1_0000;

/// Runs `test` on every chip, quiet and noisy, and wants no finding.
fn on_every_chip(test: impl Fn(&str, &Chip)) {
    for (part, width) in CHIPS {
        for noise in [false, true] {
            println!("{part}, {width:?}, noise: {noise}");
            let chip = Chip::with_width(part, width);
            if noise {
                chip.inject(Fault::Noise);
            }
            test(part, &chip);
            chip.assert_clean();
        }
    }
}

#[test]
fn probe_names_the_part() {
    on_every_chip(|part, chip| {
        let flash = Flash::probe(chip.bus()).unwrap();
        assert_eq!((flash.info().name, flash.info().size as usize), (part, chip.contents().len()));
    });
}

#[test]
fn other_blocks_are_reached_in_an_erase_suspend() {
    on_every_chip(|part, chip| {
        let data = pattern(16);
        chip.load(0, &data);
        chip.load(BLOCK, &data);
        let mut flash = Flash::probe(chip.bus()).unwrap();
        flash.start_erase(BLOCK).unwrap();
        let mut read = [0; 16];
        for at in [0x100, 0x200] {
            chip.bus().delay_us(1000);
            assert_eq!(flash.poll_erase(), Ok(EraseState::Running));
            assert_eq!(flash.suspend_erase(), Ok(EraseState::Suspended));
            flash.read(0, &mut read).unwrap();
            assert_eq!(read[..], data);
            assert_eq!(flash.read(BLOCK, &mut read), Err(Error::Suspended));
            if part == "LH28F400SU" {
                assert_eq!(flash.program(at, &data), Err(Error::Suspended));
            } else {
                flash.program(at, &data).unwrap();
                assert_eq!(chip.contents()[at as usize..][..16], data);
            }
            flash.resume_erase().unwrap();
        }
        flash.finish_erase().unwrap();
        flash.read(BLOCK, &mut read).unwrap();
        assert_eq!(read, [0xFF; 16]);
    });
}

/// Lets the erase end between the driver's last poll and its Suspend.
struct LateSuspend<B>(B);

impl<B: Bus> Bus for LateSuspend<B> {
    fn width(&self) -> Width {
        self.0.width()
    }

    fn read(&mut self, address: u32) -> u16 {
        self.0.read(address)
    }

    fn write(&mut self, address: u32, data: u16) {
        if data == 0xB0 {
            self.0.delay_us(20_000_000);
        }
        self.0.write(address, data);
    }

    fn delay_us(&mut self, microseconds: u32) {
        self.0.delay_us(microseconds);
    }
}

#[test]
fn a_suspend_may_come_too_late() {
    on_every_chip(|_, chip| {
        chip.load(0, &[0; 2]);
        let mut flash = Flash::probe(LateSuspend(chip.bus())).unwrap();
        flash.start_erase(BLOCK).unwrap();
        assert_eq!(flash.suspend_erase(), Ok(EraseState::Finished));
        flash.erase_block(0).unwrap();
        flash.program(0, &[1, 2]).unwrap();
        assert_eq!(chip.contents()[..2], [1, 2]);
    });
}

#[test]
fn a_program_that_fails_in_a_suspend_does_not_fail_the_erase() {
    on_every_chip(|part, chip| {
        chip.inject(Fault::ProgramFails(0x100));
        let mut flash = Flash::probe(chip.bus()).unwrap();
        flash.start_erase(BLOCK).unwrap();
        assert_eq!(flash.suspend_erase(), Ok(EraseState::Suspended));
        let error = if part == "LH28F400SU" { Error::Suspended } else { Error::ProgramFailed { address: 0x100 } };
        assert_eq!(flash.program(0x100, &[0]), Err(error));
        flash.finish_erase().unwrap();
        flash.program(0x200, &[0]).unwrap();
    });
}

#[test]
fn probe_finishes_an_erase_left_running_or_suspended() {
    for suspend in [false, true] {
        on_every_chip(|_, chip| {
            chip.load(BLOCK, &[0; 2]);
            let mut flash = Flash::probe(chip.bus()).unwrap();
            flash.start_erase(BLOCK).unwrap();
            if suspend {
                assert_eq!(flash.suspend_erase(), Ok(EraseState::Suspended));
            }
            Flash::probe(flash.release()).unwrap();
            assert_eq!(chip.contents()[BLOCK as usize], 0xFF);
        });
    }
}

#[test]
fn a_lock_outlasts_a_power_cycle_until_it_is_cleared() {
    on_every_chip(|part, chip| {
        let mut flash = Flash::probe(chip.bus()).unwrap();
        if part == "LRS1329A" {
            return assert_eq!(flash.lock_block(BLOCK), Err(Error::Unsupported));
        }
        flash.lock_block(BLOCK).unwrap();
        chip.power_cycle();
        chip.set_wp(false);

        let mut flash = Flash::probe(chip.bus()).unwrap();
        assert_eq!((flash.is_locked(0), flash.is_locked(BLOCK)), (Ok(false), Ok(true)));
        assert_eq!(flash.program(BLOCK, &[0]), Err(Error::Locked { address: BLOCK }));
        assert!(flash.erase_block(BLOCK).is_err());
        flash.program(0, &[0]).unwrap();

        chip.set_wp(true);
        if part == "LH28F400SU" { flash.unlock_by_erase(BLOCK) } else { flash.unlock_all() }.unwrap();
        assert_eq!(flash.is_locked(BLOCK), Ok(false));
        chip.set_wp(false);
        flash.program(BLOCK, &[0]).unwrap();
    });
}

#[test]
fn a_second_write_never_programs_a_zero_twice() {
    on_every_chip(|_, chip| {
        let mut flash = Flash::probe(chip.bus()).unwrap();
        flash.write_buffered(1, &[0xF0, 0x3C]).unwrap();
        flash.write_buffered(0, &[0x11, 0x30, 0x0C]).unwrap();
        assert_eq!(chip.contents()[..4], [0x11, 0x30, 0x0C, 0xFF]);
    });
}
