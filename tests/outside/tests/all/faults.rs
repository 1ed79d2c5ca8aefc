//! Faults, their seeds, power cuts and the waveform of a failure.

use std::fs;

use norcheck::driver::{Error, Flash};
use norcheck::{Bus, Chip, Cut, Fault, for_each_power_cut};

use crate::{assert_fails, assert_says, pattern};

const PART: &str = "LH28F016SC";
const BLOCK: u32 = 0x1_0000;

/// What `observe` sees is the same for one seed and differs for another.
#[track_caller]
fn assert_seeded<T: PartialEq>(fault: impl Fn() -> Fault, observe: impl Fn(&Chip) -> T) {
    let [first, again, other] = [1, 1, 2].map(|seed| {
        let chip = Chip::new("LH28F320S5");
        chip.load(BLOCK, &pattern(256));
        chip.seed(seed);
        chip.inject(fault());
        observe(&chip)
    });
    assert!(first == again, "one seed gave two results");
    assert!(first != other, "two seeds gave one result");
}

fn failed_erase(chip: &Chip) -> Vec<u8> {
    Flash::probe(chip.bus()).unwrap().erase_block(BLOCK).unwrap_err();
    chip.contents()
}

fn failed_write(chip: &Chip) -> Vec<u8> {
    Flash::probe(chip.bus()).unwrap().write_buffered(0, &[0; 32]).unwrap_err();
    chip.contents()
}

#[test]
fn noise_is_seeded() {
    let statuses = |chip: &Chip| {
        let mut bus = chip.bus();
        bus.write(0, 0x70);
        [0; 32].map(|address| bus.read(address))
    };
    assert_seeded(|| Fault::Noise, statuses);
}

#[test]
fn failed_operations_are_seeded() {
    assert_seeded(|| Fault::EraseFails(1), failed_erase);
    assert_seeded(|| Fault::ProgramFails(0), failed_write);
}

#[test]
fn power_cuts_are_seeded() {
    let cut = || Fault::PowerLoss(Cut::During { operation: 0, percent: 75 });
    assert_seeded(cut, failed_erase);
    assert_seeded(cut, failed_write);
}

#[test]
fn a_refusal_changes_nothing_and_heals() {
    for (fault, error) in
        [(Fault::Locked(1), Error::Locked { address: BLOCK }), (Fault::LowVpp, Error::VppLow { address: BLOCK })]
    {
        let chip = Chip::new(PART);
        let mut flash = Flash::probe(chip.bus()).unwrap();
        chip.inject(fault);
        assert_eq!(flash.program(BLOCK, &[0]), Err(error));
        assert_eq!(chip.contents()[BLOCK as usize], 0xFF);
        chip.heal();
        flash.program(BLOCK, &[0]).unwrap();
        chip.assert_clean();
    }
}

#[test]
fn stuck_bits_and_worn_blocks_fail_their_operations() {
    let chip = Chip::new(PART);
    let mut flash = Flash::probe(chip.bus()).unwrap();
    chip.inject(Fault::StuckHigh { address: 5, bits: 0x01 });
    assert_eq!(flash.program(5, &[0]), Err(Error::ProgramFailed { address: 5 }));
    assert_eq!(chip.contents()[5], 0x01);

    chip.inject(Fault::StuckLow { address: 6, bits: 0x80 });
    assert_eq!(flash.erase_block(0), Err(Error::EraseFailed { address: 0 }));
    assert_eq!(chip.contents()[6], 0x7F);

    chip.inject(Fault::Worn { block: 1, erases_left: 2 });
    let erases = [BLOCK; 3].map(|block| flash.erase_block(block));
    assert_eq!(erases, [Ok(()), Ok(()), Err(Error::EraseFailed { address: BLOCK })]);
    chip.assert_clean();
}

#[test]
fn a_dead_chip_reads_all_ones_until_a_power_cycle() {
    let chip = Chip::new(PART);
    chip.load(0, &[0x12]);
    let mut bus = chip.bus();
    bus.read(0);
    chip.inject(Fault::PowerLoss(Cut::BeforeCycle(2)));
    assert_eq!([0; 4].map(|address| bus.read(address)), [0x12, 0x12, 0xFF, 0xFF]);
    chip.power_cycle();
    assert_eq!(bus.read(0), 0x12);
}

#[test]
fn a_cut_counts_operations_from_its_injection_and_heals() {
    let chip = Chip::new(PART);
    let mut flash = Flash::probe(chip.bus()).unwrap();
    let cut = |operation| chip.inject(Fault::PowerLoss(Cut::During { operation, percent: 50 }));
    cut(0);
    flash.start_erase(0).unwrap();
    chip.heal();
    flash.finish_erase().unwrap();

    cut(1);
    assert_eq!([0, 1].map(|at| flash.program(at, &[0])), [Ok(()), Err(Error::NoResponse)]);
}

#[test]
fn reads_of_an_idle_chip_add_no_cut_points() {
    let points = |length| {
        let work = |chip: &Chip| Flash::probe(chip.bus()).unwrap().read(0, &mut vec![0; length]).unwrap();
        for_each_power_cut(&Chip::new(PART), work, |_| Ok(())).unwrap()
    };
    assert_eq!(points(1), points(1000));
}

#[test]
fn an_update_in_place_does_not_survive_a_cut() {
    let chip = Chip::new(PART);
    chip.load(0, b"old");
    let broken = for_each_power_cut(
        &chip,
        |chip| {
            let mut flash = Flash::probe(chip.bus()).unwrap();
            flash.erase_block(0).unwrap();
            flash.program(0, b"new").unwrap();
        },
        |chip| match &chip.contents()[..3] {
            b"old" | b"new" => Ok(()),
            torn => Err(format!("torn: {torn:02X?}")),
        },
    );
    assert_says(&broken.unwrap_err().to_string(), &["torn"]);
}

#[test]
fn only_a_failure_saves_the_waveform() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("failure.vcd");
    let chip = Chip::new(PART);
    chip.vcd_on_failure(&path);
    let mut bus = chip.bus();
    bus.write(0, 0x20);
    chip.assert_clean();
    assert!(!path.exists());

    bus.write(0, 0xFF);
    assert_fails(&["host.bad-sequence", "failure.vcd"], || chip.assert_clean());
    assert_says(&fs::read_to_string(&path).unwrap(), &["$enddefinitions", "we_n"]);
}
