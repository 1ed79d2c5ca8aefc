//! Playing one compiled case on a target.

use std::collections::{HashMap, VecDeque};
use std::sync::atomic::{AtomicBool, Ordering};

use norcheck_decoder::{Cycle, Op as CycleOp};
use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Command, Part, Span, StatusBit, Time, Width};

use super::{Attempt, Outcome};
use crate::flash::{READY, patience, pauses};
use crate::language::Wait;
use crate::plan::{Action, Op, Tolerance};
use crate::{Error, Result, Target};

/// How long the ready pin is given to fall, and to rise.
const PIN_FALL: Time = Time::ns(200);
const PIN_RISE: Time = Time::us(5);
const CYCLES_KEPT: usize = 12;

/// Why a case ends early.
enum Stop {
    Fail(String),
    Skip(String),
    Broken(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Broken(error)
    }
}

type Flow<T = ()> = std::result::Result<T, Stop>;

struct Player<'a> {
    target: &'a mut dyn Target,
    part: &'a Part,
    width: Width,
    stop: &'a AtomicBool,
    saved: HashMap<String, u16>,
    /// The earliest and latest time of the write that a timed wait counts from.
    stamp: Option<(Time, Time)>,
    pulses: Option<u64>,
    line: u64,
    warning: Option<String>,
    cycles: VecDeque<Cycle>,
}

/// The error is the target's, or an interruption.
pub(crate) fn play(
    ops: &[Op],
    target: &mut dyn Target,
    part: &Part,
    width: Width,
    stop: &AtomicBool,
) -> Result<Attempt> {
    let (saved, cycles) = (HashMap::new(), VecDeque::new());
    let mut player =
        Player { target, part, width, stop, saved, stamp: None, pulses: None, line: 0, warning: None, cycles };
    let (outcome, message) = match player.all(ops) {
        Ok(()) => (Outcome::Pass, player.warning.take()),
        Err(Stop::Fail(why)) => (Outcome::Fail, Some(why)),
        Err(Stop::Skip(why)) => (Outcome::Skip, Some(why)),
        Err(Stop::Broken(error)) => return Err(error),
    };
    let failed = outcome == Outcome::Fail;
    Ok(Attempt {
        width,
        outcome,
        message,
        line: failed.then_some(player.line),
        cycles: if failed { player.cycles.into() } else { Vec::new() },
    })
}

fn lacks(what: &str) -> Stop {
    Stop::Skip(format!("the target cannot {what}"))
}

impl Player<'_> {
    fn all(&mut self, ops: &[Op]) -> Flow {
        ops.iter().try_for_each(|op| {
            self.line = op.line;
            self.one(&op.action)
        })
    }

    fn note(&mut self, op: CycleOp, at: u32, data: u16, width: Width) -> Flow {
        if self.cycles.len() == CYCLES_KEPT {
            self.cycles.pop_front();
        }
        self.cycles.push_back(Cycle::new(op, Time::ZERO, at, data, width));
        if self.stop.load(Ordering::Relaxed) { Err(Error::new("interrupted").into()) } else { Ok(()) }
    }

    fn read(&mut self, at: u32, mask: u16) -> Flow<u16> {
        let value = self.target.read_bits(at, self.width, mask)?;
        self.note(CycleOp::Read, at, value, self.width).map(|()| value)
    }

    fn write(&mut self, at: u32, data: u16) -> Flow {
        self.target.write(at, data, self.width)?;
        self.pulses = self.target.pulses();
        self.note(CycleOp::Write, at, data, self.width)
    }

    fn hex(&self, value: u16) -> String {
        format!("{value:0digits$X}h", digits = 2 * self.width.bytes() as usize)
    }

    /// Reads the status, and says how it differs. While SR.7 is 0 the other bits mean nothing.
    fn status(&mut self, at: u32, mask: u8, value: u8) -> Flow<Option<String>> {
        let status = self.read(at, (mask | READY).into())? as u8;
        let (mask, value) =
            if status & READY == 0 { (READY, if mask & READY == 0 { READY } else { value }) } else { (mask, value) };
        let wrong = StatusBit::ALL.iter().filter(|bit| (status ^ value) & mask & bit.mask() != 0);
        let wrong: Vec<String> =
            wrong.map(|bit| format!("SR.{} ({bit}) must be {}", bit.position(), value >> bit.position() & 1)).collect();
        Ok((!wrong.is_empty()).then(|| format!("the status reads {status:02X}h; {}", wrong.join(" and "))))
    }

    fn one(&mut self, action: &Action) -> Flow {
        let failure = match *action {
            Action::Write { at, data, stamped } => {
                let before = if stamped { self.target.clock_before()? } else { None };
                self.write(at, data)?;
                if stamped {
                    self.stamp = before.zip(self.target.clock_after()?);
                }
                None
            }
            Action::Read { at, ref expect, ref tolerated, mask, ref save } => {
                let read = self.read(at, if expect.is_empty() && save.is_none() { 0 } else { mask })?;
                let saved = |name: &str, _| {
                    self.saved.get(name).map(|&value| Some(value.into())).ok_or("a value was not saved")
                };
                let due: std::result::Result<Vec<u16>, &str> = expect
                    .iter()
                    .map(|expr| Ok(expr.reduce(&mut { saved })?.number::<&str>()? as u16 & mask))
                    .collect();
                let due = due.map_err(|why| Stop::Skip(why.into()))?;
                self.saved.extend(save.clone().map(|name| (name, read)));
                let choices: Vec<String> = due.iter().map(|&value| self.hex(value)).collect();
                let under =
                    if mask == self.width.ones() { String::new() } else { format!(" in the bits {}", self.hex(mask)) };
                let wrong = (!due.is_empty() && !due.contains(&(read & mask)))
                    .then(|| format!("{at:06X}h reads {}; due is {}{under}", self.hex(read), choices.join(" or ")));
                match tolerated {
                    Tolerance::These(values) if !values.iter().any(|value| value & mask == read & mask) => wrong,
                    Tolerance::None => wrong,
                    _ => {
                        self.warning = self.warning.take().or(wrong);
                        None
                    }
                }
            }
            Action::Status { at, mask, value } => self.status(at, mask, value)?,
            Action::Poll { at, what, span, timed } => self.poll(at, what, span, timed)?,
            Action::Pin(line, level) => {
                if !self.target.set_pin(line, level)? {
                    return Err(lacks(&format!("set {} {level}", line.about())));
                } else if line == Line::Byte {
                    self.width = if level == Level::Low { Width::X8 } else { Width::X16 };
                }
                None
            }
            // The read that follows is where a recording takes the pin's level from.
            Action::ReadyPin { at, high } => {
                self.target.wait(if high { PIN_RISE } else { PIN_FALL })?;
                let level = self.target.ready_pin()?.ok_or_else(|| lacks("read the ready pin"))?;
                self.read(at, 0)?;
                (level != high).then(|| format!("the ready pin is {}", if level { "high" } else { "low" }))
            }
            Action::Pulsed { at, expect } => {
                self.target.wait(PIN_RISE)?;
                self.read(at, 0)?;
                let (before, after) =
                    self.pulses.zip(self.target.pulses()).ok_or_else(|| lacks("watch the ready pin for pulses"))?;
                (expect != (after > before))
                    .then(|| if expect { "STS gave no pulse" } else { "STS gave a pulse" }.into())
            }
            Action::Wait(time) => self.target.wait(time).map(|()| None)?,
            Action::SramWrite(at, data) => {
                self.target.sram(at, Some(data))?.ok_or_else(|| lacks("reach the SRAM"))?;
                self.note(CycleOp::SramWrite, at, data.into(), Width::X8).map(|()| None)?
            }
            Action::SramRead(at, due) => {
                let read = self.target.sram(at, None)?.ok_or_else(|| lacks("reach the SRAM"))?;
                self.note(CycleOp::SramRead, at, read.into(), Width::X8)?;
                (read != due).then(|| format!("SRAM {at:06X}h reads {read:02X}h; due is {due:02X}h"))
            }
            Action::Given { at, mask, value, ref otherwise } => match self.status(at, mask, value)? {
                None => None,
                Some(why) => {
                    return self
                        .all(otherwise)
                        .and(Err(Stop::Skip(format!("the state that it tests did not come about: {why}"))));
                }
            },
            Action::WhileBusy(ref inner, at) => {
                let result = self.all(inner);
                if let Err(Stop::Broken(_) | Stop::Skip(_)) = result {
                    return result;
                }
                self.write(at, self.part.commands.get(&Command::ReadStatus).map_or(0, |row| row.codes[0].into()))?;
                let busy = self.read(at, READY.into())? as u8 & READY == 0;
                return if busy {
                    result
                } else {
                    Err(Stop::Skip("the operation ended before it could be seen running".into()))
                };
            }
        };
        failure.map_or(Ok(()), |why| Err(Stop::Fail(why)))
    }

    /// A read can only have been made after the clock was read before it, and a write before the
    /// clock was read after it, so link delay never counts against the chip.
    fn poll(&mut self, at: u32, what: Wait, span: Span, timed: bool) -> Flow<Option<String>> {
        let stamp = if timed { Some(self.stamp.ok_or_else(|| lacks("tell the time"))?) } else { None };
        let early = span.min.filter(|_| timed).map(|min| Time(min.0 / 10 * 8));
        let late = span.max.filter(|_| timed).map(|max| max + Time(max.0 / 100) + Time::ns(100));
        let mut times: Vec<Time> = pauses(span)
            .scan(Time::ZERO, |waited, pause| Some(*waited + pause).inspect(|&sum| *waited = sum))
            .collect();
        // Each poll takes time of its own, so few are made before a short limit.
        times.retain(|&time| {
            time == Time::ZERO || [early, late].iter().flatten().all(|&limit| time > limit || limit > Time::ms(1))
        });
        times.extend(early.into_iter().chain(late));
        times.sort();
        let mut waited = Time::ZERO;
        for time in times {
            self.target.wait(time - std::mem::replace(&mut waited, time))?;
            let before = if timed { self.target.clock_before()? } else { None };
            if self.read(at, READY.into())? as u8 & READY != 0 {
                let most = stamp
                    .zip(if timed { self.target.clock_after()? } else { None })
                    .map(|((start, _), end)| end - start);
                let hasty = most.zip(span.min).filter(|(most, min)| most < min);
                return Ok(
                    hasty.map(|(most, min)| format!("{} ended within {most}; the minimum is {min}", what.about()))
                );
            } else if let Some((least, max)) =
                stamp.zip(before).map(|((_, start), end)| end - start).zip(span.max).filter(|(least, max)| least > max)
            {
                return Ok(Some(format!("{} was still running after {least}; the maximum is {max}", what.about())));
            }
        }
        Ok(Some(format!("SR.7 was still 0 {} after {}", patience(span), what.about())))
    }
}
