//! Answering qtest lines.

use std::io::Write;

use nom::Parser;
use nom::bytes::complete::take_till1;
use nom::character::complete::space1;
use nom::multi::separated_list1;
use norcheck_model::{Level, Line};
use norcheck_spec_tables::text::{excerpt, integer};
use norcheck_spec_tables::{Time, Width};

use super::Chip;

const MAX_LINE: usize = 256;
/// A day: longer than any operation, and far from overflow.
const MAX_STEP_NS: u64 = 86_400_000_000_000;

pub(super) struct Session {
    base: u64,
    line: Vec<u8>,
}

impl Session {
    pub fn new(base: u64) -> Self {
        Self { base, line: Vec::new() }
    }

    pub fn feed(&mut self, chip: &mut Chip, bytes: &[u8], out: &mut Vec<u8>) {
        for &byte in bytes {
            if byte != b'\n' {
                self.line.extend((self.line.len() <= MAX_LINE).then_some(byte));
                continue;
            }
            let line = std::mem::take(&mut self.line);
            let _ = match str::from_utf8(&line).map(str::trim) {
                _ if line.len() > MAX_LINE => writeln!(out, "FAIL the line is longer than {MAX_LINE} bytes"),
                Ok("") => Ok(()),
                Ok(request) => match self.answer(chip, request) {
                    Ok(answer) => writeln!(out, "OK{answer}"),
                    Err(why) => writeln!(out, "FAIL {why}"),
                },
                Err(_) => writeln!(out, "FAIL the line is not text"),
            };
        }
    }

    fn answer(&self, chip: &mut Chip, request: &str) -> Result<String, String> {
        let words = separated_list1(space1::<_, ()>, take_till1(|c| c == ' ' || c == '\t')).parse(request);
        let number =
            |word: &str| integer(word).ok_or_else(|| format!("`{}` is not a number", excerpt(word.as_bytes())));
        let (width, size) = (chip.bench.sim().width(), chip.bench.sim().contents().len() as u64);
        let cell = |verb: &str, address: &str| {
            let offset = number(address)?
                .checked_sub(self.base)
                .filter(|&offset| offset < size)
                .ok_or("the address is outside the chip")?;
            match (verb.ends_with('w'), width) {
                (true, Width::X16) if offset % 2 == 1 => Err("an x16 address is even".to_owned()),
                (true, Width::X16) | (false, Width::X8) => Ok(offset as u32),
                _ => Err(format!("the chip is in x{}", width.bytes() * 8)),
            }
        };
        if !request.starts_with("clock_step") {
            chip.catch_up();
        }
        match words.map(|(_, words)| words).unwrap_or_default()[..] {
            [verb @ ("readb" | "readw"), address] => Ok(format!(" {:#018x}", chip.read(cell(verb, address)?))),
            [verb @ ("writeb" | "writew"), address, data] => {
                let data = u16::try_from(number(data)?)
                    .ok()
                    .filter(|&data| data <= width.ones())
                    .ok_or("the value is wider than the bus")?;
                chip.write(cell(verb, address)?, data);
                Ok(String::new())
            }
            ["clock_step", ref step @ ..] if step.len() < 2 => {
                let now = chip.bench.sim().now();
                let step = match step.first().map(|word| number(word)).transpose()? {
                    Some(step @ ..=MAX_STEP_NS) => Time::ns(step as i64),
                    Some(_) => return Err("a step is at most a day".into()),
                    None => chip.bench.sim().next_event().map_or(Time::ZERO, |event| event - now),
                };
                if now + step > Time(Time::MAX.0 / 2) {
                    return Err("the chip's clock has run out".into());
                }
                chip.wall = None;
                chip.bench.wait(step);
                Ok(format!(" {}", chip.bench.sim().now().0 / 1000))
            }
            ["pin", "RY" | "ry"] if chip.bench.sim().part().pins.ready.is_some() => {
                Ok(format!(" {}", u8::from(chip.bench.ready_pin())))
            }
            ["pin", line, level] => match (line.parse::<Line>(), level.parse::<Level>()) {
                (Ok(line), Ok(level)) if chip.bench.sim().accepts(line, level) => {
                    chip.bench.set(line, level);
                    Ok(String::new())
                }
                _ => Err("the chip has no such pin or level".into()),
            },
            _ => Err(format!("unknown command `{}`", excerpt(request.as_bytes()))),
        }
    }
}
