//! Drivers that are bit-banged through the `embedded-hal` pins.

use embedded_hal::digital::InputPin;
use embedded_storage::nor_flash::{NorFlash, ReadNorFlash};
use norcheck::driver::Flash;
use norcheck::{Bus, Chip, Width, driver_suite};
use norcheck_outside::small::Small;
use norcheck_outside::wiring::{BitBanged, Pauses};

use crate::{CHIPS, assert_breaks, pattern};

driver_suite!(
    x8,
    chip: Chip::with_width("LH28F320S5", Width::X8),
    driver: |chip| Small::new(BitBanged::new(chip, Pauses::SAFE), "LH28F320S5", None)
);
driver_suite!(
    x16,
    chip: Chip::with_width("LH28F320S5", Width::X16),
    driver: |chip| Small::new(BitBanged::new(chip, Pauses::SAFE), "LH28F320S5", None)
);

#[test]
fn safe_pauses_suit_every_chip() {
    for (part, width) in CHIPS {
        println!("{part}, {width:?}");
        let chip = Chip::with_width(part, width);
        let mut flash = Flash::probe(BitBanged::new(&chip, Pauses::SAFE)).unwrap();
        let (at, data, mut read) = (flash.info().size - 41, pattern(41), [0; 41]);
        flash.erase_block(at).unwrap();
        flash.write_buffered(at, &data).unwrap();
        flash.read(at, &mut read).unwrap();
        chip.assert_clean();
        assert_eq!(read[..], data);
        assert_eq!(chip.contents()[at as usize..], data);
    }
}

#[test]
fn the_ready_pin_is_low_while_a_program_runs() {
    let chip = Chip::new("LH28F016SC");
    let (mut ready, mut bus) = (chip.pins().ready, BitBanged::new(&chip, Pauses::SAFE));
    bus.write(0, 0x40);
    bus.write(0, 0x12);
    assert!(ready.is_low().unwrap());
    while ready.is_low().unwrap() {}
    bus.write(0, 0xFF);
    assert_eq!(bus.read(0), 0x12);
    chip.assert_clean();
}

#[test]
fn a_short_write_pulse() {
    let chip = Chip::new("LH28F320S5");
    let bus = BitBanged::new(&chip, Pauses { write_pulse: 20, ..Pauses::SAFE });
    Small::new(bus, "LH28F320S5", None).write(0, &[1, 2]).unwrap();
    assert_breaks(&chip, "timing.tWLWH", &["21 ns", "40 ns"]);
}

#[test]
fn data_sampled_before_it_is_valid() {
    let chip = Chip::new("LH28F320S5");
    let bus = BitBanged::new(&chip, Pauses { access: 0, ..Pauses::SAFE });
    Small::new(bus, "LH28F320S5", None).read(0, &mut [0; 2]).unwrap();
    assert_breaks(&chip, "host.read-too-short", &["tGLQV"]);
}

#[test]
fn ce_raised_with_we_on_the_lh28f400su_in_x8() {
    let chip = Chip::with_width("LH28F400SU", Width::X8);
    let bus = BitBanged::new(&chip, Pauses { hold: 9, ..Pauses::SAFE });
    Small::new(bus, "LH28F400SU", None).write(0, &[1, 2]).unwrap();
    assert_breaks(&chip, "host.ce-we-erratum", &[]);
}
