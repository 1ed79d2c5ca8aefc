//! Images rebuilt from traffic.

use std::collections::BTreeMap;

use crate::bus::{CELL, PART, WE, Wave, read, traffic};
use crate::cli::Desk;
use crate::write::sr;

fn cells_of_hex(bytes: &[u8]) -> BTreeMap<u32, u8> {
    let text = str::from_utf8(bytes).unwrap();
    assert_eq!(text.lines().last(), Some(":00000001FF"));
    let (mut cells, mut base) = (BTreeMap::new(), 0);
    for line in text.lines() {
        let record: Vec<u8> =
            (1..line.len()).step_by(2).map(|at| u8::from_str_radix(&line[at..at + 2], 16).unwrap()).collect();
        assert_eq!(record.iter().fold(0, |sum: u8, byte| sum.wrapping_add(*byte)), 0, "{line}");
        assert_eq!(record.len(), usize::from(record[0]) + 5, "{line}");
        let word = |at: usize| u32::from(u16::from_be_bytes([record[at], record[at + 1]]));
        match record[3] {
            0 => cells
                .extend((word(1)..).map(|at| base + at % 0x1_0000).zip(record[4..record.len() - 1].iter().copied())),
            4 => base = word(4) << 16,
            kind => assert_eq!(kind, 1),
        }
    }
    cells
}

#[track_caller]
fn rebuilds(wave: &Wave, options: &[&str], cells: &BTreeMap<u32, u8>, gap: &str) -> usize {
    let desk = Desk::new();
    desk.put("bus.sr", sr(wave));
    for image in ["rom.bin", "rom.hex"] {
        let run = desk.run(&[&["extract", "bus.sr", "-o", image], options].concat());
        assert!(run.status == 0 && run.says(gap), "{run:?}");
    }
    assert_eq!(&cells_of_hex(&desk.get("rom.hex")), cells);
    let image = desk.get("rom.bin");
    assert!(image.len() > *cells.keys().last().unwrap() as usize);
    assert!(image.iter().zip(0..).all(|(byte, at)| byte == cells.get(&at).unwrap_or(&0xFF)));
    image.len()
}

#[test]
fn identifiers_and_status_stay_out_of_a_flash_image() {
    let cells = BTreeMap::from([(CELL, 0x5A), (0x1F_0010, 0x10), (0x1F_0011, 0xE1)]);
    assert_eq!(rebuilds(&Wave::of(&traffic(false)), &["--part", PART], &cells, "0x012345..0x1F000F"), 2 << 20);
}

#[test]
fn any_rom_needs_no_part() {
    let cells: BTreeMap<u32, u8> = (0..3).chain(0xFFE7..0x1_0021).map(|at| (at, (at * 7) as u8)).collect();
    let reads: Vec<_> = cells.iter().map(|(&at, &byte)| read(at, byte.into())).collect();
    rebuilds(&Wave::of(&reads).without(WE), &[], &cells, "0x000003..0x00FFE6");
}

#[test]
fn the_capture_is_never_the_output() {
    let (desk, bytes) = (Desk::new(), sr(&Wave::of(&traffic(false))));
    desk.put("bus.sr", &bytes);
    assert_eq!(desk.run(&["extract", "bus.sr", "-o", "./bus.sr"]).status, 2);
    assert_eq!(desk.get("bus.sr"), bytes);
}
