//! The replay: judging cycles while knowing only what the capture has shown.
//!
//! It keeps a set of worlds, each a copy of the chip's state machine. Time makes them branch, since
//! a job may end at any moment within its limits; reads and the ready pin weed them out. The chip is
//! blamed when no world explains a read, and the host when a write is a fault in every lawful one.

mod chance;
mod knowledge;
mod reads;
mod ready;
mod signs;
mod sram;
mod wording;
mod world;
mod writes;

use std::collections::VecDeque;

use norcheck_decoder::{Bits, Cycle, Op};
use norcheck_spec_tables::{Command, Conditions, Group, Supply, Symbol, Time};
pub(crate) use ready::OPEN_DRAIN_RISE;
pub(crate) use writes::exercise_job;

use self::knowledge::Knowledge;
use self::ready::{PIN_SKEW, ReadyPin, Sign};
use self::sram::Sram;
use self::world::{World, Worlds, errors};
use crate::ac::{Meter, Table};
use crate::chip::{Guard, HostError, Job, Machine, Mode, Overrides, Spec};
use crate::ledger::Ledger;
use crate::{Check, Evidence, Finding, Settings};

/// How long an abort by RP# may take where the datasheet gives no figure.
const UNSTATED_ABORT: Time = Time::us(100);
/// Cycles and edges that may wait for the ready pin. Only absurd timestamps come near it.
const MAX_WAITING: usize = 4096;

/// The levels that decide whether a job is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Levels {
    pub pins: Overrides,
    pub conditions: Conditions,
    pub supply: Supply,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Event {
    /// A cycle and its number. A write has the AC table that applies to it, if its edges were seen.
    Cycle(Cycle, u64, Option<Table>),
    /// A read that shares its strobe with the one before, and whether a strobe could hide between them.
    Continued(Cycle, u64, bool),
    /// A write that broke a limit, so that the chip may have taken anything or nothing.
    Spoiled(Cycle),
    /// CE# rose this soon after the WE# of the last write; `true` if that provably meets the erratum.
    EarlyCe(Time, bool),
    /// RP# fell, or with `false` rose.
    Reset(bool),
    Levels(Levels),
    /// Something happened after which nothing is known, of the SRAM either.
    Chaos,
}

impl Event {
    #[inline]
    fn is_write(&self) -> bool {
        matches!(self, Self::Cycle(cycle, ..) | Self::Spoiled(cycle) if cycle.op == Op::Write)
    }

    /// Whether it is a write that a host has to wait for a ready chip to make.
    #[inline]
    fn needs_ready(&self, spec: &Spec) -> bool {
        let (Self::Cycle(cycle, ..) | Self::Spoiled(cycle)) = self else { return false };
        let command = || spec.command(cycle.data.value as u8);
        cycle.op == Op::Write
            && !matches!(command(), Some(Command::ReadStatus | Command::BufferWrite | Command::Suspend))
    }
}

pub(crate) struct Replay {
    pub spec: Spec,
    pub ledger: Ledger,
    pub meter: Meter,
    /// The most by which an interval can be wrong. Without times, so large that nothing is proved.
    slack: Time,
    worlds: Worlds,
    knowledge: Knowledge,
    sram: Sram,
    levels: Levels,
    /// When WP#, Vpp and VHH last became able to allow a job.
    raised: [Time; 3],
    /// One of them fell while a job may have needed it: the hold limit, and when.
    dropped: Option<(Symbol, Time)>,
    pin: ReadyPin,
    watches_sts: bool,
    /// The pin has been found wrong, or is low for a reset, until this time or its next rise.
    pin_mute_until: Time,
    waiting: VecDeque<(Time, Event)>,
    /// When each of the writes that are not yet replayed ended.
    writes_due: VecDeque<Time>,
    /// The last moment since the pin fell at which the host may have been told that the chip is ready.
    seemed_ready: Time,
    in_reset: bool,
    /// An abort may still be under way until then.
    aborting_until: Time,
    last_write: Option<Cycle>,
    /// Whether some, and whether every, lawful world took it as a second or third cycle.
    later_cycle: (bool, bool),
    /// The last read since the last write.
    last_read: Option<Cycle>,
    last_start: Time,
    last_fall: Time,
    last_ready: Time,
    /// The write after which the pin is due to fall.
    fall_due: Option<(Time, Table)>,
    ended_by_pin: bool,
    /// A limit that the next sign of ready may show to have been kept, and its end.
    timed: Option<(Evidence, Time)>,
    /// What the next status read tests.
    topic: Evidence,
    error_read: Option<u8>,
    warned_unready: bool,
    /// A fault has made the chip's state unknown at some time, so stranger histories must be allowed.
    shaken: bool,
    /// How many cycles remain of a command that the chip was in no state to take.
    stray_cycles: u8,
    /// The host upset a busy chip, so its state is unknown again when the pin rises.
    upset_while_busy: bool,
    buffer: writes::Buffer,
    replies: Vec<writes::Reply>,
    debt: Option<(Finding, Evidence)>,
    /// A wrong code read since the last write, which only an odd start explains, and the world that it ended.
    wrong_code: Option<(World, Finding, Evidence)>,
    /// The first fault of the chip that only an odd start or an unseen fault of the host could excuse.
    pub unproved: Option<Finding>,
    /// Reads that could not be judged because the read mode was not known.
    pub blind_reads: u64,
    /// Cycles made with Vcc under its lockout level.
    pub locked_out: u64,
    /// A bit for each ready status that such reads would have been, since the last write.
    blind_values: u128,
}

impl Replay {
    pub fn new(
        spec: Spec,
        settings: &Settings,
        meter: Meter,
        slack: Option<Time>,
        levels: Levels,
        ready_probed: bool,
    ) -> Self {
        let (slack, never) = (slack.unwrap_or(Time::MAX), Time(i64::MIN));
        let open_drain = spec.pins.ready.as_ref().is_none_or(|pin| pin.open_drain);
        let mut replay = Self {
            ledger: Ledger::new(),
            meter,
            slack,
            worlds: Worlds::default(),
            knowledge: Knowledge::new(&spec, settings.image.as_deref()),
            sram: Sram::new(&spec),
            levels,
            raised: [never; 3],
            dropped: None,
            // Clocked by the bus, samples are 1 ns apart and the pin's order is all that counts.
            pin: ReadyPin::new(
                open_drain,
                settings.shared_ready || slack == Time::MAX,
                if slack == Time::MAX { Time::ZERO } else { slack },
            ),
            watches_sts: ready_probed && spec.takes(Command::StsConfig),
            pin_mute_until: never,
            waiting: VecDeque::new(),
            writes_due: VecDeque::new(),
            seemed_ready: never,
            in_reset: false,
            aborting_until: never,
            last_write: None,
            later_cycle: (false, false),
            last_read: None,
            last_start: never,
            last_fall: never,
            last_ready: never,
            fall_due: None,
            ended_by_pin: false,
            timed: None,
            topic: Evidence::Status,
            error_read: None,
            warned_unready: false,
            shaken: false,
            stray_cycles: 0,
            upset_while_busy: false,
            buffer: writes::Buffer::default(),
            replies: Vec::new(),
            debt: None,
            wrong_code: None,
            unproved: None,
            blind_reads: 0,
            locked_out: 0,
            blind_values: 0,
            spec,
        };
        if settings.from_reset {
            replay.restart();
        }
        replay
    }

    /// Sets the levels that the capture begins with, which are no edges.
    pub fn start_with(&mut self, levels: Levels) {
        self.levels = levels;
        self.spec.set_conditions(&levels.conditions);
    }

    pub fn supply(&self) -> Supply {
        self.levels.supply
    }

    /// Whether every lawful world is in this read mode, as far as the replay has got.
    #[inline]
    pub fn surely_reads(&self, mode: Mode) -> bool {
        self.waiting.is_empty() && !self.worlds.list.is_empty() && self.worlds.all(|machine| machine.mode == mode)
    }

    /// Whether a read that begins now shows a busy chip's status, by the plain reading of the capture.
    #[inline]
    pub fn seems_busy(&self) -> bool {
        !self.waiting.is_empty() || self.worlds.likeliest().any(|world| world.machine.running.is_some())
    }

    /// Takes an event that is dated `time` and became known at `now`.
    #[inline]
    pub fn push(&mut self, time: Time, event: Event, now: Time) {
        if event.is_write() {
            self.writes_due.push_back(time);
        }
        if self.waiting.is_empty() && self.pin.is_settled(time, now) {
            return self.handle(time, &event, now);
        }
        self.waiting.push_back((time, event));
        self.release(now, false);
    }

    pub fn ready_pin(&mut self, now: Time, level: Option<bool>) {
        self.pin.set(now, level);
        self.release(now, false);
        if self.pin.signs.len() > MAX_WAITING {
            self.catch_up(self.pin.signs[MAX_WAITING / 2].0);
        }
    }

    #[inline]
    fn release(&mut self, now: Time, all: bool) {
        while let Some(&(time, event)) = self.waiting.front() {
            if !all && !self.pin.is_settled(time, now) && self.waiting.len() < MAX_WAITING {
                return;
            }
            self.waiting.pop_front();
            self.handle(time, &event, now);
        }
    }

    pub fn finish(&mut self, end: Time) {
        self.pin.close(end);
        self.release(end, true);
        self.catch_up(end);
        self.leave_code_unproved();
        self.unproved = self.unproved.take().or(self.debt.take().map(|(finding, _)| finding));
    }

    /// Follows the ready pin up to `time`.
    #[inline]
    fn catch_up(&mut self, time: Time) {
        while let Some(&(at, sign)) = self.pin.signs.front().filter(|(at, _)| *at <= time) {
            self.pin.signs.pop_front();
            self.ledger.inferring = true;
            self.begin(at);
            self.follow_pin(at, sign);
        }
    }

    #[inline]
    fn begin(&mut self, time: Time) {
        if self.worlds.list.is_empty() {
            self.seemed_ready = time;
            self.lose(time);
            self.worlds.bound_jobs(&self.spec);
            self.shaken = false;
        }
    }

    #[inline]
    fn handle(&mut self, time: Time, event: &Event, now: Time) {
        let latest = self.ledger.current;
        // A read may show a status that was latched just before the pin rose.
        let is_read =
            matches!(event, Event::Cycle(Cycle { op: Op::Read | Op::SramRead, .. }, ..) | Event::Continued(..));
        self.catch_up(if is_read { time - PIN_SKEW - self.slack.min(Time::ms(1000)) } else { time });
        self.begin(time);
        self.ledger.inferring = true;
        let sign = self.sign_for(time, now, event.needs_ready(&self.spec));
        match event {
            Event::Cycle(cycle @ Cycle { op: Op::Read, .. }, ..) | Event::Continued(cycle, ..)
                if (cycle.data.value | cycle.data.unknown) & 0x80 != 0 =>
            {
                self.seemed_ready = cycle.end;
            }
            _ if event.is_write() => drop(self.writes_due.pop_front()),
            _ => {}
        }
        let awake = !self.in_reset && self.levels.supply != Supply::VccLockout;
        match *event {
            Event::Cycle(ref cycle, number, table) => {
                self.ledger.current = number;
                match cycle.op {
                    Op::SramRead | Op::SramWrite => self.sram.cycle(&self.spec, &mut self.ledger, cycle),
                    _ if !awake => self.locked_out += u64::from(!self.in_reset),
                    Op::Write if time < self.aborting_until => self.upset(cycle),
                    Op::Read if time < self.aborting_until => {}
                    Op::Write => self.write(cycle, sign.filter(|_| self.pin.alive), table),
                    Op::Read => self.read(cycle, sign),
                }
            }
            Event::Continued(ref cycle, number, may_be_fresh) if awake && time >= self.aborting_until => {
                self.ledger.current = number;
                self.continued_read(cycle, may_be_fresh);
            }
            Event::Spoiled(ref cycle) if cycle.op == Op::SramWrite => self.sram.forget(),
            Event::Spoiled(ref cycle) if awake => self.upset(cycle),
            Event::EarlyCe(margin, proved) if awake => self.early_ce(time, margin, proved),
            Event::Reset(true) => self.reset(time, sign),
            Event::Reset(false) => {
                self.in_reset = false;
                // A pin that is high already has no abort left to show.
                if self.pin.at(time, now) == Some(Sign::High) {
                    self.pin_mute_until = self.pin_mute_until.min(time);
                }
            }
            Event::Levels(levels) => self.set_levels(time, levels, sign),
            Event::Chaos => {
                self.sram.forget();
                self.knowledge.forget(&self.spec, Bits::new(0, self.spec.address_mask));
                self.lose(time);
            }
            _ => {}
        }
        (self.ledger.current, self.ledger.inferring) = (latest, false);
    }

    /// The chip could be in any state.
    fn lose(&mut self, time: Time) {
        self.worlds.lose(&self.spec, time, self.watches_sts);
        (self.shaken, self.blind_values) = (true, 0);
        // A job may have begun just now, and the pin be yet to fall.
        self.last_start = time;
        self.knowledge.abandon();
        self.forget_progress();
    }

    fn forget_progress(&mut self) {
        (self.debt, self.error_read, self.timed, self.fall_due, self.dropped) = (None, None, None, None, None);
        (self.last_read, self.topic, self.ended_by_pin, self.later_cycle) =
            (None, Evidence::Status, false, (true, false));
        self.buffer.sure = false;
        self.leave_code_unproved();
    }

    fn restart(&mut self) {
        self.worlds.list = vec![World::new(Machine::RESET, errors::NONE_SET)];
        self.knowledge.abandon();
        self.knowledge.locks.guard = Some(Guard::All);
        self.forget_progress();
        (self.topic, self.upset_while_busy, self.warned_unready) = (Evidence::Reset, false, false);
    }

    fn reset(&mut self, time: Time, sign: Option<Sign>) {
        self.settle(time, sign);
        self.ledger.exercise(Check::ResetWhileBusy);
        let open: Option<Job> =
            self.worlds.likeliest().flat_map(|world| world.machine.jobs()).find(|job| job.seen).copied();
        let limit = [Symbol::Plrh, Symbol::Plrz].iter().find_map(|&symbol| self.meter.limit(Group::Reset, symbol));
        let abort_end = time + limit.map_or(UNSTATED_ABORT, |limit| limit.loosest);
        if let Some(job) = open.filter(|job| !job.task.is_quiet()) {
            HostError::ResetWhileBusy(job).file(&mut self.ledger, &self.spec, time);
            self.aborting_until = abort_end;
        }
        self.pin_mute_until = abort_end + OPEN_DRAIN_RISE;
        self.restart();
        self.in_reset = true;
    }

    fn set_levels(&mut self, time: Time, levels: Levels, sign: Option<Sign>) {
        let before = std::mem::replace(&mut self.levels, levels);
        if before.conditions != levels.conditions {
            self.spec.set_conditions(&levels.conditions);
        }
        if (before.supply == Supply::VccLockout) != (levels.supply == Supply::VccLockout) {
            self.sram.forget();
            self.knowledge.locks.guard = None;
            return self.lose(time);
        }
        let allowing = |levels: &Levels| {
            [levels.pins.wp_high == Some(true), levels.supply == Supply::Valid, levels.pins.vhh == Some(true)]
        };
        for (index, symbol) in [Symbol::Qvsl, Symbol::Qvvl, Symbol::Qvph].into_iter().enumerate() {
            match (allowing(&before)[index], allowing(&levels)[index]) {
                (false, true) => self.raised[index] = time,
                (true, false) => self.withdraw(time, symbol, sign),
                _ => {}
            }
        }
        if (before.pins, before.supply) != (levels.pins, levels.supply) {
            self.settle(time, sign);
            self.unsettle_jobs(before);
        }
    }

    /// A level that a job may need has gone away.
    fn withdraw(&mut self, time: Time, hold: Symbol, sign: Option<Sign>) {
        self.settle(time, sign);
        let needs = |job: &Job| {
            let refused =
                self.knowledge.locks.refuses(&self.spec, job.task, self.spec.block_of(job.at), self.levels.pins);
            // WP# must hold unless it is known not to matter; VHH only "if necessary" (LH28F016SC, 6.2.5).
            let matters = match hold {
                Symbol::Qvvl => !job.task.is_quiet(),
                Symbol::Qvsl => refused != Some(false),
                _ => refused == Some(true),
            };
            job.seen && matters
        };
        if self.worlds.all(|machine| machine.jobs().next().is_none()) {
            self.meter.judge(
                &mut self.ledger,
                Group::WeWrite,
                hold,
                self.last_ready,
                time.max(self.last_ready + self.slack),
            );
        } else if self.worlds.lawful().any(|world| world.machine.jobs().any(needs)) {
            self.dropped = Some((hold, time));
        }
    }

    /// Levels have changed under whatever job is open, so it may end in any way that they allow.
    fn unsettle_jobs(&mut self, before: Levels) {
        let mut touched = None;
        for world in &mut self.worlds.list {
            let machine = &mut world.machine;
            for job in [
                &mut machine.running,
                &mut machine.queued,
                &mut machine.erase_suspended,
                &mut machine.program_suspended,
            ] {
                let Some(job) = job else { continue };
                let refuses =
                    |pins| self.knowledge.locks.refuses(&self.spec, job.task, self.spec.block_of(job.at), pins);
                let whole_chip = job.task.erases() && job.task != crate::chip::Task::Erase;
                let unaffected =
                    refuses(before.pins) == Some(false) && refuses(self.levels.pins) == Some(false) && !whole_chip;
                if before.supply != self.levels.supply || !unaffected {
                    (job.outcomes, job.least, job.most) = (errors::ANY, Time::ZERO, Time::MAX);
                    touched = touched.or(job.seen.then_some(if whole_chip {
                        Bits::new(0, self.spec.address_mask)
                    } else {
                        job.at
                    }));
                }
            }
        }
        touched.inspect(|&at| self.knowledge.forget(&self.spec, at));
    }

    /// After the worlds have been weeded: files a debt that nothing else explains, or drops it.
    #[inline]
    fn reckon(&mut self) {
        if self.worlds.list.len() > 1 {
            self.worlds.merge();
        }
        if self.debt.is_some() {
            let indebted = self.worlds.list.iter().filter(|world| world.indebted).count();
            if let Some((finding, evidence)) =
                self.debt.take_if(|_| indebted == 0 || indebted == self.worlds.list.len())
            {
                if indebted > 0 {
                    self.ledger.saw(evidence, false);
                    self.ledger.file(finding.rule, finding.severity, || finding);
                }
                self.worlds.list.iter_mut().for_each(|world| world.indebted = false);
            }
        }
        if self.worlds.lawful().next().is_none() {
            self.knowledge.forget(&self.spec, Bits::new(0, self.spec.address_mask));
            self.worlds.list.iter_mut().for_each(|world| world.suspect = false);
        }
    }
}
