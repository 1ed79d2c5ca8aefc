//! QEMU's line protocol, with our `pin` command.

use std::time::Instant;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{alphanumeric1, space1};
use nom::combinator::{all_consuming, opt, rest};
use nom::sequence::preceded;
use norcheck_model::{Level, Line};
use norcheck_spec_tables::text::{excerpt, integer};
use norcheck_spec_tables::{Time, Width};

use super::{Link, REPLY_TIMEOUT, WallClock};
use crate::{Result, Target};

/// Reads that are sent at once: few enough that neither side's pipe fills.
const BATCH: usize = 128;
const MAX_LINE: usize = 4096;
/// Longer than any part's setup or recovery time; and than an abort by RP#.
const PIN_SETTLE: Time = Time::us(15);
const ABORT: Time = Time::us(100);

/// A target that speaks qtest.
pub struct Qtest {
    link: Link,
    base: u64,
    /// `None` while the target's own clock can be stepped.
    wall: Option<WallClock>,
    /// Answers in a row with more behind them, to tell a target that answers without reading from one that reads.
    unread: usize,
}

enum Reply {
    Ok(Option<u64>),
    Fail,
}

fn reply(line: &str) -> Option<Reply> {
    let level = alt((tag("low").map(|_| 0), tag("high").map(|_| 1)));
    let value = alt((level, alphanumeric1::<_, ()>.map_opt(integer)));
    let ok = preceded(tag("OK"), opt(preceded(space1, value))).map(Reply::Ok);
    let fail = (alt((tag("FAIL"), tag("ERR"))), rest).map(|_| Reply::Fail);
    all_consuming(alt((ok, fail))).parse(line.trim()).ok().map(|(_, reply)| reply)
}

impl Qtest {
    /// `base` is the chip's address on the target's bus.
    pub fn new(link: Link, base: u64) -> Result<Self> {
        let mut target = Self { link, base, wall: None, unread: 0 };
        if !matches!(target.ask("clock_step 1")?, Reply::Ok(Some(_))) {
            target.wall = Some(WallClock(Instant::now()));
        }
        Ok(target)
    }

    fn ask(&mut self, request: &str) -> Result<Reply> {
        self.link.send(format!("{request}\n").as_bytes())?;
        self.answer(request)
    }

    fn answer(&mut self, request: &str) -> Result<Reply> {
        let deadline = Instant::now() + REPLY_TIMEOUT;
        loop {
            let mut line = Vec::new();
            while line.len() < MAX_LINE && line.last() != Some(&b'\n') {
                line.push(self.link.byte(deadline)?);
            }
            // QEMU announces interrupts whenever they happen.
            if (line.starts_with(b"IRQ ") || line.trim_ascii().is_empty()) && Instant::now() < deadline {
                continue;
            }
            self.unread = if self.link.has_surplus() { self.unread + 1 } else { 0 };
            return match str::from_utf8(&line).ok().and_then(reply) {
                Some(_) if self.unread > 16 => Err(self.link.fail("the target sends answers that nothing asked for")),
                Some(reply) => Ok(reply),
                None => Err(self
                    .link
                    .fail(format!("`{request}` got `{}`, which is no qtest answer", excerpt(line.trim_ascii())))),
            };
        }
    }

    fn number(&mut self, request: &str) -> Result<u64> {
        match self.ask(request)? {
            Reply::Ok(Some(value)) => Ok(value),
            _ => Err(self.link.fail(format!("`{request}` got no value; check --width and --base"))),
        }
    }

    fn address(&self, at: u32) -> u64 {
        self.base.wrapping_add(at.into())
    }
}

fn suffix(width: Width) -> char {
    if width == Width::X8 { 'b' } else { 'w' }
}

impl Target for Qtest {
    fn read(&mut self, at: u32, width: Width) -> Result<u16> {
        Ok(self.number(&format!("read{} {:#x}", suffix(width), self.address(at)))? as u16 & width.ones())
    }

    fn write(&mut self, at: u32, data: u16, width: Width) -> Result<()> {
        let request = format!("write{} {:#x} {data:#x}", suffix(width), self.address(at));
        match self.ask(&request)? {
            Reply::Ok(_) => Ok(()),
            Reply::Fail => Err(self.link.fail(format!("`{request}` was refused; check --width and --base"))),
        }
    }

    fn read_bytes(&mut self, at: u32, count: u32, width: Width) -> Result<Vec<u8>> {
        let cell = width.bytes() as usize;
        let requests: Vec<String> =
            (at..at + count).step_by(cell).map(|at| format!("read{} {:#x}", suffix(width), self.address(at))).collect();
        let mut bytes = Vec::new();
        for batch in requests.chunks(if self.link.is_buffered() { BATCH } else { 1 }) {
            self.link.send((batch.join("\n") + "\n").as_bytes())?;
            for request in batch {
                self.unread = 0;
                let Reply::Ok(Some(value)) = self.answer(request)? else {
                    return Err(self.link.fail(format!("`{request}` got no value")));
                };
                bytes.extend(&value.to_le_bytes()[..cell]);
            }
        }
        Ok(bytes)
    }

    fn wait(&mut self, time: Time) -> Result<()> {
        match self.wall {
            _ if time <= Time::ZERO => {}
            Some(_) => WallClock::sleep(time),
            None => drop(self.number(&format!("clock_step {}", (time.0 as u64).div_ceil(1000)))?),
        }
        Ok(())
    }

    fn clock_before(&mut self) -> Result<Option<Time>> {
        Ok(Some(match &self.wall {
            Some(wall) => wall.now(),
            // Some targets take a step of 0 to mean "until the next event".
            None => Time::ns(self.number("clock_step 1")?.try_into().unwrap_or(i64::MAX)),
        }))
    }

    fn set_pin(&mut self, line: Line, level: Level) -> Result<bool> {
        let done = matches!(self.ask(&format!("pin {line} {level}"))?, Reply::Ok(_));
        if done {
            self.wait(if (line, level) == (Line::Rp, Level::Low) { ABORT } else { PIN_SETTLE })?;
        }
        Ok(done)
    }

    fn ready_pin(&mut self) -> Result<Option<bool>> {
        Ok(if let Reply::Ok(level) = self.ask("pin RY")? { level.map(|level| level != 0) } else { None })
    }
}
