//! Weeding the worlds by the clock and the ready pin.

use norcheck_spec_tables::{Command, Group, Operation, Symbol, Time};

use super::ready::Sign;
use super::world::World;
use super::{PIN_SKEW, Replay};
use crate::ac::Pair;
use crate::chip::{Job, Machine, Task};
use crate::{Check, Detail, Evidence, Finding, Severity};

/// A pin that has not fallen this long after a start is wrong, and not merely late.
pub(super) const LATE_FALL: Time = Time::us(1);

pub(super) fn time_evidence(task: Task) -> Evidence {
    match task {
        _ if task.programs() => Evidence::ProgramTime,
        _ if task.erases() => Evidence::EraseTime,
        _ => Evidence::LockTime,
    }
}

impl Replay {
    /// Whether a world agrees with what the pin proves about `time`.
    #[inline]
    pub(super) fn fits(&self, world: &World, time: Time, sign: Option<Sign>, patience: Time) -> bool {
        let machine = &world.machine;
        match sign {
            Some(Sign::Low) => machine.sts == 0 && machine.running.is_some(),
            Some(Sign::High) if machine.sts == 0 => {
                let fall = self.meter.limit(Group::WeWrite, Symbol::Whrl).map_or(PIN_SKEW, |limit| limit.loosest);
                // Without times, the pin has to have fallen before its high level means anything.
                let early = if self.slack == Time::MAX {
                    self.fall_due.is_some()
                } else {
                    time <= self.last_start + fall + self.slack + patience
                };
                early || machine.running.is_none_or(|job| job.task.is_quiet())
            }
            _ => true,
        }
    }

    #[inline]
    pub(super) fn advance(&mut self, time: Time) {
        let suspend = |code: u32| self.spec.command(code as u8) == Some(Command::Suspend);
        let after_suspend = self.last_write.is_some_and(|write| suspend(write.data.value)) && !self.later_cycle.1;
        self.worlds.advance(&self.spec, time, self.slack, after_suspend);
    }

    /// Moves the worlds on to `time`, and keeps those that the limits and the pin allow.
    #[inline]
    pub(super) fn settle(&mut self, time: Time, sign: Option<Sign>) {
        let before = self.worlds.list.len();
        self.advance(time);
        if before == self.worlds.list.len() && sign != Some(Sign::Low) {
            return;
        }
        let mut list = std::mem::take(&mut self.worlds.list);
        let allowed = |world: &World| {
            self.fits(world, time, sign, Time::ZERO)
                && world.errors != 0
                && world.overdue(&self.spec, time, self.slack).is_none()
        };
        let any = list.iter().any(allowed);
        list.retain(|world| !any || allowed(world));
        self.worlds.list = list;
        if !any {
            return self.fault_by_pin(time, sign);
        }
        self.reckon();
        match sign {
            Some(Sign::Low) => self.note_busy(time),
            Some(Sign::High) if self.worlds.all(|machine| machine.running.is_none()) => {
                self.ended_by_pin = true;
                self.note_ready(time);
            }
            _ => {}
        }
    }

    /// No world agrees with both the limits and the pin.
    #[cold]
    fn fault_by_pin(&mut self, time: Time, sign: Option<Sign>) {
        let fitting = self.worlds.list.iter().filter(|world| self.fits(world, time, sign, Time::ZERO));
        match fitting.min_by_key(|world| (world.suspect, world.unlikely)).copied() {
            Some(mut world) if world.errors != 0 => {
                if let Some((finding, evidence)) = self.too_slow(&world, time) {
                    self.blame(finding, evidence);
                }
                lift_limits(&mut world);
                self.worlds.list = vec![world];
            }
            // The job ended too soon, or it failed. Either way the chip is at fault.
            Some(world) => {
                let (finding, evidence) = self.too_fast(time);
                self.blame(finding, evidence);
                self.worlds.list = vec![World { errors: world.hasty | world.failed, ..world }];
            }
            None => {
                self.blame(self.wrong_pin(time, sign == Some(Sign::High)), Evidence::ReadyPin);
                self.pin_mute_until = Time::MAX;
            }
        }
        self.reckon();
    }

    pub(super) fn blame(&mut self, finding: Finding, evidence: Evidence) {
        self.ledger.saw(evidence, finding.severity == Severity::Warning);
        self.ledger.file(finding.rule, finding.severity, || finding);
    }

    pub(super) fn wrong_pin(&self, time: Time, high: bool) -> Finding {
        let (name, section) =
            self.spec.pins.ready.as_ref().map_or(("the ready pin", ""), |pin| (&pin.name, &pin.source));
        let what = match high {
            true => "high while the chip was busy",
            false if self.worlds.all(|machine| machine.sts != 0) => "low though its pulse mode gave no cause",
            false => "low while the chip had nothing to do",
        };
        Finding::new(Check::ReadyPin, time, format!("{name} was {what}"), self.spec.cite(section))
    }

    fn time_source(&self, operation: Operation) -> String {
        self.spec.cite(self.spec.times.row(&operation).map_or(&self.spec.times.source, |(_, source)| source))
    }

    pub(super) fn too_slow(&self, world: &World, time: Time) -> Option<(Finding, Evidence)> {
        let (job, (from, left, is_latency)) = world.machine.running.zip(world.overdue(&self.spec, time, self.slack))?;
        let (what, limit) = (
            job.describe(&self.spec),
            if is_latency { left } else { job.span(&self.spec).max.unwrap_or(left).max(left) },
        );
        let taken = time - from + (limit - left);
        let message = match is_latency {
            true => format!("{what} was still running {taken} after B0h; the longest suspend latency is {limit}"),
            false => format!("{what} was still running after {taken}; the maximum is {limit}"),
        };
        let finding = Finding::new(Check::TooSlow, time, message, self.time_source(Operation::EraseSuspend));
        let detail = Detail::Interval { from: time - taken, to: time, limit, is_max: true };
        Some((
            Finding { detail, ..finding },
            if is_latency { Evidence::SuspendLatency } else { time_evidence(job.task) },
        ))
    }

    pub(super) fn too_fast(&self, time: Time) -> (Finding, Evidence) {
        let job = self.worlds.list.iter().find_map(|world| world.machine.running);
        let job = job.unwrap_or(Job::new(Task::Program, Default::default(), self.last_start));
        let limit = job.span(&self.spec).min.unwrap_or(job.least);
        let taken = time - job.since + (limit - job.least);
        let message = format!("{} had ended after {taken}; the minimum is {limit}", job.describe(&self.spec));
        let finding = Finding::new(Check::TooFast, time, message, self.time_source(Operation::Erase));
        (
            Finding { detail: Detail::Interval { from: time - taken, to: time, limit, is_max: false }, ..finding },
            time_evidence(job.task),
        )
    }

    /// Every lawful world is busy at `time`.
    #[inline]
    pub(super) fn note_busy(&mut self, time: Time) {
        for job in self
            .worlds
            .list
            .iter_mut()
            .filter(|world| !world.suspect)
            .filter_map(|world| world.machine.running.as_mut())
        {
            job.seen = true;
        }
        if let Some((hold, at)) = self.dropped.take_if(|(_, at)| time - *at > self.slack) {
            self.meter.judge(&mut self.ledger, Group::WeWrite, hold, time, at);
        }
    }

    /// Every lawful world is ready at `time`.
    #[inline]
    pub(super) fn note_ready(&mut self, time: Time) {
        if let Some((evidence, deadline)) = self.timed.take() {
            self.last_ready = time;
            if time + self.slack <= deadline && deadline < Time::MAX {
                self.ledger.saw(evidence, true);
            }
        }
        if let Some((hold, at)) = self.dropped.take() {
            self.meter.doubt(&mut self.ledger, Group::WeWrite, hold, at);
        }
        (self.warned_unready, self.fall_due) = (false, None);
    }

    /// Whether a write follows so soon that a job it starts could pull the pin down before it has risen.
    #[inline]
    fn may_be_pulled_again(&self, time: Time) -> bool {
        self.writes_due.front().is_some_and(|&write| write <= time + self.pin.rise)
    }

    /// What the pin proves about an event. A slow pin stays low from one job into the next, so just
    /// before a write its low level counts only against a host that had no other cause to go on.
    #[inline]
    pub(super) fn sign_for(&self, time: Time, now: Time, needs_ready: bool) -> Option<Sign> {
        let sign = self.pin.at(time, now).filter(|_| time >= self.pin_mute_until)?;
        let in_time =
            |world: &World| world.machine.running.is_some() && world.overdue(&self.spec, time, Time::ZERO).is_none();
        let rash = || needs_ready && time > self.seemed_ready + self.pin.rise && self.worlds.lawful().any(in_time);
        (sign != Sign::Low || !self.may_be_pulled_again(time) || rash()).then_some(sign)
    }

    /// The last moment up to `time` that no write follows too soon, unless the replay is past it.
    fn before_any_pull(&self, time: Time) -> Option<Time> {
        if !self.may_be_pulled_again(time) {
            return Some(time);
        }
        let earlier = self.writes_due[0] - self.pin.rise - Time(1);
        let reached = self.last_read.or(self.last_write).map_or(self.last_start, |cycle| cycle.end);
        (earlier > reached.max(self.last_start).max(self.last_fall) + self.slack).then_some(earlier)
    }

    pub(super) fn follow_pin(&mut self, time: Time, sign: Sign) {
        let Some(time) = (if sign == Sign::Low { self.before_any_pull(time) } else { Some(time) }) else {
            self.ledger.inferring = false;
            return;
        };
        if sign == Sign::Fell {
            self.last_fall = time;
            self.seemed_ready = if self.seemed_ready < time { Time(i64::MIN) } else { self.seemed_ready };
        }
        if sign == Sign::High {
            (self.pin_mute_until, self.aborting_until) = (self.pin_mute_until.min(time), self.aborting_until.min(time));
            if std::mem::take(&mut self.upset_while_busy) {
                self.lose(time);
            }
        }
        if self.in_reset || time < self.pin_mute_until || !self.pin.alive {
        } else if sign == Sign::Fell {
            self.pin_fell(time);
        } else {
            let was_busy = self.worlds.all(|machine| machine.running.is_some());
            self.fall_due = self.fall_due.filter(|_| sign != Sign::High);
            self.settle(time, Some(sign));
            if was_busy && sign == Sign::Low && time >= self.pin_mute_until {
                self.ledger.saw(Evidence::ReadyPin, true);
            }
        }
        self.ledger.inferring = false;
    }

    fn pin_fell(&mut self, time: Time) {
        if let Some((start, table)) = self.fall_due.take().filter(|_| self.worlds.all(|machine| machine.sts == 0)) {
            self.meter.judge_write(&mut self.ledger, table, Pair::same([Symbol::Whrl, Symbol::Ehrl], start, time));
        }
        let gives_no_pulse = |machine: &Machine| {
            let kind = |job: &Job| if machine.sts == 1 { job.task.programs() } else { job.task.erases() };
            matches!(machine.sts, 1 | 2) && machine.jobs().count() == 1 && machine.running.as_ref().is_some_and(kind)
        };
        if time > self.last_start + LATE_FALL + self.slack
            && self.worlds.list.iter().all(|world| gives_no_pulse(&world.machine))
        {
            self.blame(self.wrong_pin(time, false), Evidence::ReadyPin);
            self.pin_mute_until = Time::MAX;
            return;
        }
        // In a pulse mode the fall says that the running job has just ended or been suspended.
        let count = self.worlds.list.len();
        if self.worlds.list.iter().any(|world| world.machine.sts != 0 && world.machine.running.is_some()) {
            self.advance(time);
            let stepped = |(index, world): &(usize, World)| {
                (*index >= count) == (world.machine.sts != 0) || world.machine.running.is_none() && *index < count
            };
            self.worlds.list = self.worlds.list.drain(..).enumerate().filter(stepped).map(|(_, world)| world).collect();
            self.reckon();
        }
    }
}

pub(super) fn lift_limits(world: &mut World) {
    world.machine.asked = world.machine.asked.map(|_| Time::MAX);
    world.machine.running.iter_mut().for_each(|job| job.most = Time::MAX);
}
