//! Finding the cases in a capture of a run, and judging each from what the capture shows.

use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;

use norcheck_decoder::{BusSink, Change, Cycle, Op, Pin, Stamps, Timebase};
use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Conditions, Part, Time, Width};

use crate::plan::compile;
use crate::run::marker::{self, Marker};
use crate::run::play::play;
use crate::run::{setup_case, unmet};
use crate::{Attempt, Case, CaseResult, Error, Result, Target};

/// Cycles kept for one case. A case that needs more is skipped.
const MAX_CYCLES: usize = 1 << 19;

#[derive(Clone, Copy)]
struct Seen {
    cycle: Cycle,
    /// The ready pin at its start, and the pin's falls so far.
    ready: Option<(bool, u64)>,
}

/// Takes the cycles of a capture, and gives the results of the cases in it.
pub struct Recording {
    part: Part,
    conditions: Conditions,
    slack: Option<Time>,
    results: Vec<CaseResult>,
    current: Option<Marker>,
    cycles: VecDeque<Seen>,
    /// The ready pin's level, when it last moved, and its falls so far.
    ready: Option<(bool, Time, u64)>,
    error: Option<Error>,
}

impl Recording {
    /// Looks for `cases`.
    pub fn new(cases: &[Case], part: &Part, conditions: &Conditions, timebase: Timebase) -> Self {
        let results =
            cases.iter().cloned().chain([setup_case()]).map(|case| CaseResult { case, attempts: Vec::new() }).collect();
        let (part, conditions, slack) = (part.clone(), *conditions, timebase.uncertainty());
        Self { part, conditions, slack, results, current: None, cycles: VecDeque::new(), ready: None, error: None }
    }

    /// Takes the next cycle.
    pub fn push(&mut self, cycle: &Cycle) {
        if self.cycles.len() >= if self.current.is_some() { MAX_CYCLES } else { 4 * marker::LENGTH } {
            self.judge(marker::LENGTH);
        }
        let ready = self.ready.map(|(level, moved, falls)| (level != (moved > cycle.start), falls));
        self.cycles.push_back(Seen { cycle: *cycle, ready });
        let announcing = |seen: &Seen| {
            let cycle = &seen.cycle;
            cycle
                .address
                .and(0xFFE)
                .get()
                .filter(|_| cycle.op == Op::Write && cycle.data.differs(marker::DATA.into()) & 0xFF == 0)
        };
        let mut addresses = [0; marker::LENGTH];
        let found = addresses
            .iter_mut()
            .rev()
            .zip(self.cycles.iter().rev())
            .map_while(|(slot, seen)| announcing(seen).map(|at| *slot = at))
            .count();
        if let Some(marker) = Marker::from_addresses(addresses).filter(|_| found == marker::LENGTH) {
            self.judge(0);
            self.current = Some(marker);
        }
    }

    /// Judges the current case, and keeps only the last `keep` cycles.
    fn judge(&mut self, keep: usize) {
        let kept = self.cycles.split_off(self.cycles.len() - keep.min(self.cycles.len()));
        let cycles = std::mem::replace(&mut self.cycles, kept);
        let Some(Marker { case, width, scratch: (first, count) }) = self.current.take() else { return };
        let Some(result) = self.results.iter_mut().find(|result| marker::checksum(result.case.id()) == case) else {
            return;
        };
        let plan = match unmet(&result.case, &self.part, width) {
            Some(why) => Ok(Err(why)),
            None if first >= self.part.blocks.count() => Ok(Err("the recording is of a larger part".into())),
            None => compile(&result.case, &self.part, &self.conditions, width, first..first + count),
        };
        match plan {
            Err(error) => self.error = Some(error),
            Ok(Err(why)) => result.attempts.push(Attempt::skip(width, why)),
            Ok(Ok(plan)) => {
                let mut playback = Playback { cycles, last: None, slack: self.slack };
                let played = play(&plan.ops, &mut playback, &self.part, width, &AtomicBool::new(false));
                result.attempts.push(played.unwrap_or_else(|why| Attempt::skip(width, why.to_string())));
            }
        }
    }

    /// The capture has ended. A case that was not in it is skipped.
    pub fn finish(mut self) -> Result<Vec<CaseResult>> {
        self.judge(0);
        self.results.pop_if(|setup| setup.attempts.is_empty());
        for result in self.results.iter_mut().filter(|result| result.attempts.is_empty()) {
            let width = self.part.widest();
            let why = unmet(&result.case, &self.part, width).filter(|_| !result.case.applies_to(&self.part));
            result.attempts.push(Attempt::skip(width, why.unwrap_or("it is not in the recording".into())));
        }
        self.error.map_or(Ok(self.results), Err)
    }
}

impl BusSink for Recording {
    fn cycle(&mut self, cycle: &Cycle, _: &Stamps, _: &Change) {
        self.push(cycle);
    }

    fn step(&mut self, _: &Change, now: &Change, _: Width) {
        let level = now.level(Pin::READY).or((now.floating() & Pin::READY.bit() != 0).then_some(true));
        self.ready = level.map(|level| match self.ready {
            Some((before, moved, falls)) if before == level => (level, moved, falls),
            before => (level, now.time, before.map_or(0, |(.., falls)| falls + u64::from(!level))),
        });
    }
}

/// A target that answers from recorded cycles. Its errors mean that the recording does not hold the case.
struct Playback {
    cycles: VecDeque<Seen>,
    last: Option<Seen>,
    slack: Option<Time>,
}

impl Playback {
    fn take(&mut self, op: Op, at: u32, written: Option<u16>) -> Result<Cycle> {
        self.last = self.cycles.pop_front();
        let fits = |cycle: &Cycle| {
            cycle.op == op
                && cycle.address.differs(at) == 0
                && written.is_none_or(|data| cycle.data.differs(data.into()) == 0)
        };
        let cycle = self.last.map(|seen| seen.cycle).filter(fits);
        cycle.ok_or_else(|| {
            Error::new(format!("the recording ends or leaves the case where a {} at {at:06X}h is due", op.about()))
        })
    }
}

impl Target for Playback {
    fn read(&mut self, at: u32, width: Width) -> Result<u16> {
        self.read_bits(at, width, width.ones())
    }

    fn read_bits(&mut self, at: u32, _: Width, mask: u16) -> Result<u16> {
        let cycle = self.take(Op::Read, at, None)?;
        let unknown = cycle.data.unknown | !u32::from(cycle.width.ones());
        if unknown & u32::from(mask) == 0 {
            Ok(cycle.data.value as u16)
        } else {
            Err(Error::new("the recording lacks data lines that it compares"))
        }
    }

    fn write(&mut self, at: u32, data: u16, width: Width) -> Result<()> {
        let recorded = self.cycles.front().map_or(width, |seen| seen.cycle.width);
        self.take(Op::Write, at, Some(data & recorded.ones())).map(drop)
    }

    fn wait(&mut self, _: Time) -> Result<()> {
        Ok(())
    }

    fn clock_before(&mut self) -> Result<Option<Time>> {
        Ok(self.cycles.front().zip(self.slack).map(|(seen, slack)| seen.cycle.time() - slack))
    }

    fn clock_after(&mut self) -> Result<Option<Time>> {
        Ok(self.last.zip(self.slack).map(|(seen, slack)| seen.cycle.time() + slack))
    }

    /// The runner announces a case only on a target that has its pins.
    fn set_pin(&mut self, _: Line, _: Level) -> Result<bool> {
        Ok(true)
    }

    fn ready_pin(&mut self) -> Result<Option<bool>> {
        Ok(self.cycles.front().and_then(|seen| seen.ready).map(|(level, _)| level))
    }

    fn pulses(&mut self) -> Option<u64> {
        self.last?.ready.map(|(_, falls)| falls)
    }

    fn sram(&mut self, at: u32, data: Option<u8>) -> Result<Option<u8>> {
        let cycle = self.take(if data.is_some() { Op::SramWrite } else { Op::SramRead }, at, data.map(u16::from))?;
        Ok(cycle.data.get().map(|value| value as u8))
    }
}
