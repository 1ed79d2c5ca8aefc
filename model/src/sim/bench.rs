//! A simulated chip on a bus: cycles take time, the host's rules are watched, and the pins can be drawn.

use norcheck_decoder::{Cycle, Op, Pin};
use norcheck_spec_tables::{Group, Symbol, Time, Width};

use super::draw::{Pen, Tape, tick, ticks};
use super::{Level, Line, Reading, Sim};
use crate::chip::{Action, HostError, Job, sr};
use crate::ledger::Ledger;
use crate::{Check, Counts, Finding, Sightings};

/// Longer than the setup and hold times of WP#, BYTE#, Vpp and VHH, and than an RP# pulse.
const SETTLE: Time = Time::ns(240);

/// A [`Sim`] with the host rules attached.
pub struct Bench {
    sim: Sim,
    ledger: Ledger,
    tick: Time,
    pen: Option<Pen>,
    /// A job whose end the host has not seen, and the time by which it must have ended.
    unwatched: Option<(Job, Time)>,
    /// A status with errors that the host has read and not cleared.
    error_read: Option<u8>,
}

impl Bench {
    /// Puts a chip on the bus.
    pub fn new(sim: Sim) -> Self {
        Self { tick: tick(sim.part()), sim, ledger: Ledger::new(), pen: None, unwatched: None, error_read: None }
    }

    /// The chip.
    pub fn sim(&self) -> &Sim {
        &self.sim
    }

    /// The chip, to change without the host's doing.
    pub fn sim_mut(&mut self) -> &mut Sim {
        &mut self.sim
    }

    /// Draws the pins on `tape` from now on.
    pub fn record(&mut self, tape: Box<dyn Tape>) {
        let now = self.sim.now();
        let mut pen = Pen::new(tape, self.sim.part(), self.tick, now);
        pen.width(now, self.sim.width());
        pen.pin(now, Pin::RP, self.sim.level(Line::Rp) != Level::Low);
        pen.pin(now, Pin::WP, self.sim.level(Line::Wp) != Level::Low);
        pen.pin(now, Pin::READY, self.sim.ready_pin());
        self.pen = Some(pen);
        self.wait(self.tick * ticks::CYCLE);
    }

    /// Stops drawing, and puts the rest on the tape.
    pub fn stop_recording(&mut self) {
        self.pen.take().into_iter().for_each(|mut pen| pen.flush(Time(i64::MAX)));
    }

    /// Slows the bus until samples `period` apart show every edge of a cycle. Call it before recording.
    pub fn slow_to(&mut self, period: Time) {
        self.tick = self.tick.max(period);
    }

    /// The time that one bus cycle takes.
    pub fn cycle_time(&self) -> Time {
        self.tick * ticks::CYCLE
    }

    #[inline]
    fn advance(&mut self, time: Time) {
        if let Some(pen) = &mut self.pen {
            while let Some(event) = self.sim.next_event().filter(|&event| event <= time) {
                self.sim.advance(event);
                pen.pin(event, Pin::READY, self.sim.ready_pin());
            }
        }
        self.sim.advance(time);
    }

    /// Leaves the bus idle.
    #[inline]
    pub fn wait(&mut self, time: Time) {
        self.advance(self.sim.now() + time);
    }

    #[inline]
    fn end_cycle(&mut self, start: Time, cycle: &Cycle, driven: bool) {
        self.advance(start + self.tick * ticks::CYCLE);
        if let Some(pen) = &mut self.pen {
            pen.cycle(start, cycle, driven);
            pen.flush(self.sim.now());
        }
    }

    /// One read cycle.
    #[inline]
    pub fn read(&mut self, address: u32) -> u16 {
        self.read_through(address, |_, reading| reading.value)
    }

    /// One read cycle, in which `alter` decides what the bus carries.
    #[inline]
    pub fn read_through(&mut self, address: u32, alter: impl FnOnce(&mut Sim, Reading) -> u16) -> u16 {
        let start = self.sim.now();
        self.advance(start + self.tick * ticks::STROBE);
        let cycle = self.answer(address, alter);
        self.end_cycle(start, &cycle, self.sim.is_awake());
        cycle.data.value as u16
    }

    /// A read at this instant, for a caller that keeps the bus timing itself.
    #[inline]
    pub fn answer(&mut self, address: u32, alter: impl FnOnce(&mut Sim, Reading) -> u16) -> Cycle {
        let (reading, width) = (self.sim.read(address), self.sim.width());
        let value = alter(&mut self.sim, reading) & width.ones();
        let cycle = Cycle::new(Op::Read, self.sim.now(), self.sim.align(address), value, width);
        self.ledger.log(&cycle);
        if self.sim.shows_status() && !self.sim.is_busy() {
            self.unwatched = None;
            self.error_read = Some(self.sim.status()).filter(|status| status & sr::ERRORS != 0);
        } else if self.sim.machine.is_suspended() {
            self.ledger.exercise(Check::SuspendedBlock);
            if let Some(job) = self.sim.suspended_at(address) {
                HostError::ReadSuspended(job).file(&mut self.ledger, &self.sim.spec, cycle.end);
            }
        }
        cycle
    }

    /// One write cycle.
    #[inline]
    pub fn write(&mut self, address: u32, data: u16) {
        self.write_through(address, data, |_, address, data| Some((address, data)));
    }

    /// One write cycle, in which `alter` decides what reaches the chip.
    #[inline]
    pub fn write_through(
        &mut self,
        address: u32,
        data: u16,
        alter: impl FnOnce(&mut Sim, u32, u16) -> Option<(u32, u16)>,
    ) {
        let (start, width) = (self.sim.now(), self.sim.width());
        self.advance(start + self.tick * ticks::WRITE_END);
        let cycle = Cycle::new(Op::Write, self.sim.now(), self.sim.align(address), data & width.ones(), width);
        if let Some((address, data)) = alter(&mut self.sim, address, data) {
            self.latch(address, data);
        }
        if let Some(pen) = &mut self.pen {
            pen.pin(cycle.end, Pin::READY, self.sim.ready_pin());
        }
        self.end_cycle(start, &cycle, true);
    }

    /// A write at this instant, for a caller that keeps the bus timing itself.
    #[inline]
    pub fn latch(&mut self, address: u32, data: u16) {
        let (now, width) = (self.sim.now(), self.sim.width());
        let cycle = Cycle::new(Op::Write, now, self.sim.align(address), data & width.ones(), width);
        self.ledger.log(&cycle);
        if let Some((job, deadline)) =
            self.unwatched.filter(|_| !self.sim.machine.takes_while_busy(&self.sim.spec, data as u8))
        {
            self.unwatched = None;
            if now < deadline && !self.sim.is_busy() && self.sim.is_awake() {
                HostError::NoReadyCheck(job, data as u8).file(&mut self.ledger, &self.sim.spec, now);
            }
        }
        let written = self.sim.take(address, data);
        let (spec, machine) = (&self.sim.spec, &self.sim.machine);
        if let Some(fault) = written.fault {
            fault.file(&mut self.ledger, spec, machine, &cycle);
        }
        if let Some(error) = written.error {
            error.file(&mut self.ledger, spec, now);
        }
        self.ledger.exercise(Check::ReservedCommand);
        let longest = |job: &Job| job.span(spec).max.unwrap_or(Time::MAX);
        match (written.action, machine.running) {
            (Action::ClearStatus, _) => self.error_read = None,
            (Action::Start(job), _) => {
                // 50h does nothing in a suspend, so there the host cannot clear an error.
                if let Some(status) = self.error_read.take().filter(|_| !machine.is_suspended()) {
                    HostError::ErrorNotCleared(job, status).file(&mut self.ledger, spec, now);
                }
                let after = self.unwatched.map_or(now, |(_, deadline)| deadline.max(now));
                self.unwatched = (!job.task.is_quiet()).then(|| (job, after + longest(&job)));
                crate::replay::exercise_job(&mut self.ledger, spec, &job);
            }
            (Action::Resume, Some(job)) => self.unwatched = Some((job, now + longest(&job))),
            (Action::Suspend, Some(job)) => {
                self.ledger.exercise(Check::CommandInSuspend);
                self.unwatched = Some((job, now + job.task.latency(spec).max.unwrap_or(Time::MAX)));
            }
            _ => {}
        }
    }

    /// One read cycle of the SRAM die, in which `alter` decides what the bus carries.
    pub fn sram_read(&mut self, address: u32, alter: impl FnOnce(&Sim, u32) -> Option<u8>) -> Option<u8> {
        let (start, data) = (self.sim.now(), alter(&self.sim, address)?);
        let cycle = Cycle::new(Op::SramRead, start + self.tick * ticks::STROBE, address, data.into(), Width::X8);
        self.ledger.log(&cycle);
        self.end_cycle(start, &cycle, true);
        Some(data)
    }

    /// One write cycle of the SRAM die, which `store` carries out.
    pub fn sram_write(&mut self, address: u32, data: u8, store: impl FnOnce(&mut Sim, u32, u8)) {
        let start = self.sim.now();
        store(&mut self.sim, address, data);
        let cycle = Cycle::new(Op::SramWrite, start + self.tick * ticks::WRITE_END, address, data.into(), Width::X8);
        self.ledger.log(&cycle);
        self.end_cycle(start, &cycle, true);
    }

    /// The host looks at the ready pin.
    pub fn ready_pin(&mut self) -> bool {
        // In a pulse mode it is the low level that tells of the end.
        if !self.sim.is_busy() && self.sim.ready_pin() == (self.sim.machine.sts == 0) {
            self.unwatched = None;
        }
        self.sim.ready_pin()
    }

    /// Drives a line at this instant, for a caller that keeps the timing itself.
    pub fn drive(&mut self, line: Line, level: Level) {
        if (line, level) == (Line::Rp, Level::Low) {
            self.ledger.exercise(Check::ResetWhileBusy);
            if let Some(&job) = self.sim.machine.jobs().next() {
                HostError::ResetWhileBusy(job).file(&mut self.ledger, &self.sim.spec, self.sim.now());
            }
            self.forget_host();
        }
        self.sim.set(line, level);
    }

    /// Drives a line, and waits out its hold, setup and recovery times.
    pub fn set(&mut self, line: Line, level: Level) {
        self.set_through(line, level, Some(level));
    }

    /// The same, where the chip gets `received` and the host drives `level`.
    pub fn set_through(&mut self, line: Line, level: Level, received: Option<Level>) {
        let waking = line == Line::Rp && self.sim.level(line) == Level::Low;
        self.advance(
            if waking { self.sim.low_until.max(self.sim.now()) } else { self.sim.now() } + SETTLE.max(self.tick * 4),
        );
        received.inspect(|&level| self.drive(line, level));
        if let Some(pen) = &mut self.pen {
            let (now, high) = (self.sim.now(), level != Level::Low);
            match line {
                Line::Rp => pen.pin(now, Pin::RP, high),
                Line::Wp => pen.pin(now, Pin::WP, high),
                Line::Byte => pen.width(now, if high { Width::X16 } else { Width::X8 }),
                Line::Vpp => {}
            }
            pen.pin(now, Pin::READY, self.sim.ready_pin());
        }
        let recovery = [(Group::WeWrite, Symbol::Phwl), (Group::Read, Symbol::Phqv)].map(|(group, symbol)| {
            self.sim
                .part()
                .limit(group, symbol, &Default::default())
                .map_or(Time::ZERO, |limit| limit.loosest.max(limit.tightest))
        });
        self.wait(SETTLE.max(self.tick * 4) + if waking { recovery[0].max(recovery[1]) } else { Time::ZERO });
    }

    /// Forgets what the host was waiting for and has read, as after a power cut.
    pub fn forget_host(&mut self) {
        (self.unwatched, self.error_read) = (None, None);
    }

    /// Files a finding at the current cycle.
    pub fn report(&mut self, finding: Finding) {
        self.ledger.file(finding.rule, finding.severity, || finding);
    }

    /// The host's faults so far: errors first, then by time.
    pub fn findings(&self) -> Vec<Finding> {
        self.ledger.findings()
    }

    /// The cycles so far.
    pub fn counts(&self) -> Counts {
        self.ledger.counts
    }

    /// The host rules that have been exercised.
    pub fn sightings(&self) -> &Sightings {
        &self.ledger.sightings
    }

    /// How many operations the chip has accepted.
    pub fn operations(&self) -> u64 {
        self.sim.started
    }

    /// The last few hundred cycles, oldest first.
    pub fn recent_cycles(&self) -> Vec<Cycle> {
        self.ledger.recent.to_vec()
    }

    /// Draws `cycles` of this chip on `tape`, each at its own time.
    pub fn draw(&self, cycles: &[Cycle], tape: Box<dyn Tape>) {
        let start = |cycle: &Cycle| {
            cycle.end
                - self.tick * if matches!(cycle.op, Op::Read | Op::SramRead) { ticks::STROBE } else { ticks::WRITE_END }
        };
        let first = cycles.first().map_or(Time::ZERO, start) - self.tick;
        let mut pen = Pen::new(tape, self.sim.part(), self.tick, first);
        pen.width(first, self.sim.width());
        for cycle in cycles {
            pen.cycle(start(cycle), cycle, true);
            pen.flush(start(cycle));
        }
        pen.flush(Time(i64::MAX));
    }
}
