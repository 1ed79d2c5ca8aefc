//! Building a part from a chip's own query table.

use std::fmt::Write;

use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Part, Width};

use crate::{Error, Result, Target};

/// The most erase regions that are read.
const MAX_REGIONS: u32 = 8;

/// Reads the query table of a chip with the Intel command set. Returns a part that has just what
/// the table claims, and the width in which the chip answered.
pub fn part_from_query(target: &mut dyn Target, width: Option<Width>) -> Result<(Part, Width)> {
    // A chip that can do x16 has its table at every other byte in x8 too.
    for (tried, stride) in [(Width::X16, 2), (Width::X8, 2), (Width::X8, 1)] {
        if width.is_some_and(|width| width != tried) || !target.can_do(tried) {
            continue;
        }
        target.set_pin(Line::Byte, if tried == Width::X8 { Level::Low } else { Level::High })?;
        target.write(0, 0xFF, tried)?;
        target.write(0x55 * stride, 0x98, tried)?;
        let mut byte = |offset: u32| Ok(target.read(offset * stride, tried)? as u8);
        let table = match [byte(0x10)?, byte(0x11)?, byte(0x12)?] == *b"QRY" {
            true => {
                let extended = u32::from(u16::from_le_bytes([byte(0x15)?, byte(0x16)?])).min(0x400);
                let end = (0x2D + 4 * u32::from(byte(0x2C)?).min(MAX_REGIONS)).max(extended + 0xE);
                Some((0..end).map(byte).collect::<Result<Vec<u8>>>()?)
            }
            false => None,
        };
        target.write(0, 0xFF, tried)?;
        if let Some(table) = table {
            target.write(0, 0x90, tried)?;
            let codes = [target.read(0, tried)? as u8, target.read(stride, tried)? as u8];
            target.write(0, 0xFF, tried)?;
            let widths = match (stride, table[0x28], tried) {
                (1, ..) => "8",
                (_, 1, Width::X16) => "16",
                _ => "8, 16",
            };
            return Ok((
                norcheck_spec_tables::parse("the chip's query table", &describe(&table, codes, widths)?)?,
                tried,
            ));
        }
    }
    Err(Error::new(
        "the chip does not answer 98h with \"QRY\"; check --base and --width, or name the part with --part. \
        Chips side by side on a wider bus cannot be run",
    ))
}

/// The part file for a table. Its maximum times are left out: on good chips they can be too short.
fn describe(table: &[u8], [manufacturer, device]: [u8; 2], widths: &str) -> Result<String> {
    let byte = |offset: usize| table.get(offset).copied().unwrap_or(0);
    let word = |offset: usize| usize::from(u16::from_le_bytes([byte(offset), byte(offset + 1)]));
    if !matches!(word(0x13), 1 | 3) {
        return Err(Error::new(format!("the chip's command set is {:04X}h, not Intel/Sharp's 0001h", word(0x13))));
    }
    let extended = Some(word(0x15)).filter(|&at| table.get(at..at + 3) == Some(b"PRI"));
    let claims = |offset: usize, bit: u32| extended.is_some_and(|at| byte(at + offset) >> bit & 1 != 0);
    let (erase_suspend, locks) = (claims(5, 1), claims(5, 3));
    let (program_suspend, buffer) =
        (erase_suspend && claims(5, 2), if byte(0x20) == 0 { 1 } else { 1_u64 << word(0x2A).min(12) });
    let regions = (0..usize::from(byte(0x2C)).min(MAX_REGIONS as usize)).map(|region| 0x2D + 4 * region);
    let map: Vec<String> =
        regions.map(|at| format!("{{count: {}, size: {} B}}", word(at) + 1, word(at + 2) * 256)).collect();
    let power = |offset: usize| 1_u64 << byte(offset).min(24);
    let volts = |offset: usize| format!("{}.{} V", byte(offset) >> 4, (byte(offset) & 15).min(9));
    let range = |offset: usize| {
        format!("{}..{}", volts(offset), volts(if byte(offset + 1) < byte(offset) { offset } else { offset + 1 }))
    };
    let when = |claimed: bool, text: &str| if claimed { format!("{text}, ") } else { String::new() };
    let mut commands = String::new();
    for (claimed, name, code, more) in [
        (true, "read-array", 0xFF, String::new()),
        (true, "read-identifier", 0x90, String::new()),
        (true, "query", 0x98, String::new()),
        (true, "read-status", 0x70, String::new()),
        (true, "clear-status", 0x50, String::new()),
        (true, "program", 0x40, String::new()),
        (true, "block-erase", 0x20, "confirm: 0xD0,".into()),
        (buffer > 1, "buffer-write", 0xE8, format!("confirm: 0xD0, buffer: {buffer} B,")),
        (claims(5, 0), "chip-erase", 0x30, "confirm: 0xD0,".into()),
        (erase_suspend, "suspend", 0xB0, String::new()),
        (erase_suspend, "resume", 0xD0, String::new()),
        (locks, "set-lock", 0x60, "confirm: 0x01,".into()),
        (locks, "clear-locks", 0x60, "confirm: 0xD0,".into()),
    ] {
        if claimed {
            let _ = writeln!(
                commands,
                "  {name}: {{codes: [{code}{}], {more} source: command set 0001h}}",
                if code == 0x40 { ", 0x10" } else { "" }
            );
        }
    }
    let bits = [
        when(erase_suspend, "erase-suspended: 6"),
        when(program_suspend, "program-suspended: 2"),
        when(locks, "protected: 1"),
    ];
    let features = [
        when(program_suspend, "program-suspend: {source: PRI}"),
        when(erase_suspend && claims(9, 0), "program-in-erase-suspend: {source: PRI}"),
        when(locks && claims(0xA, 1), "block-erase-status: {source: PRI}"),
        // The table does not say which of the known answers the chip gives, so the loosest is taken.
        when(buffer > 1, "buffer-vpp-sequence-error: {source: not stated}"),
    ];
    Ok(format!(
        "format: 1\nname: cfi\nsummary: built from the chip's query table\ndatasheet: CFI\n\
         pins: {{widths: [{widths}], byte-select: A0, enables: 1, wp: {locks}, source: 28h}}\n\
         blocks: {{map: [{map}], source: 2Ch}}\n\
         identifier: {{manufacturer: {manufacturer}, device: {device}, source: as read}}\n\
         query: {{bytes: {{0x10: {bytes:?}}}, source: as read}}\n\
         commands:\n{commands}\
         status: {{bits: {{{bits}ready: 7, erase-error: 5, program-error: 4, vpp-low: 3}}, source: command set 0001h}}\n\
         protection: {{scheme: {scheme}, source: PRI}}\n\
         features: {{{features}}}\n\
         supplies: {{write: [{{vcc: {vcc}, vpp: {vpp}}}], vcc-lockout: 0 V, vpp-lockout: 0 V, source: 1Bh}}\n\
         times:\n  source: 1Fh\n  rows: {{program-byte: {{typ: {program} us}}, program-word: {{typ: {program} us}}, \
         buffer-byte: {{typ: {per_byte} ns}}, erase: {{typ: {erase} ms}}, clear-locks: {{typ: {erase} ms}}, chip-erase: {{typ: {chip} ms}}}}\n",
        map = map.join(", "),
        bytes = &table[0x10..],
        bits = bits.concat(),
        scheme = if locks { "lock-bits-wp" } else { "none" },
        features = features.concat(),
        vcc = range(0x1B),
        vpp = range(0x1D),
        program = power(0x1F),
        per_byte = (power(0x20) * 1000 / buffer).max(1),
        erase = power(0x21),
        chip = power(0x22),
    ))
}
