//! A qtest adapter in a page: `norcheck run --part LH28F016SC --target qtest:exec=PATH/TO/qtest_adapter`.
//!
//! Put your own emulator, HDL simulation or GPIO code in the place of `chip`.

use std::io::{self, Write};

use embedded_hal::delay::DelayNs;
use norcheck::{Bus, Chip};

fn number(word: &str) -> Option<u64> {
    word.strip_prefix("0x").map_or_else(|| word.parse().ok(), |digits| u64::from_str_radix(digits, 16).ok())
}

/// What follows `OK`, or `None` for what this target lacks.
fn answer(chip: &Chip, line: &str) -> Option<String> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["readb", address] => Some(format!("{:#x}", chip.bus().read(number(address)? as u32))),
        ["writeb", address, data] => {
            chip.bus().write(number(address)? as u32, number(data)? as u16);
            Some(String::new())
        }
        // Leave this out if your chip runs in real time.
        ["clock_step", step] => {
            chip.delay().delay_ms((number(step)? / 1_000_000) as u32);
            chip.delay().delay_ns((number(step)? % 1_000_000) as u32);
            Some(chip.elapsed().as_nanos().to_string())
        }
        _ => None,
    }
}

fn main() -> io::Result<()> {
    let chip = Chip::new("LH28F016SC");
    for line in io::stdin().lines() {
        match answer(&chip, &line?) {
            Some(answer) => writeln!(io::stdout(), "OK {answer}")?,
            None => writeln!(io::stdout(), "FAIL unknown command")?,
        }
    }
    Ok(())
}
