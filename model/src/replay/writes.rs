//! Playing a write in every world.

use norcheck_decoder::{Bits, Cycle};
use norcheck_spec_tables::{Command, Feature, Group, Supply, Symbol, Time};

use super::Replay;
use super::knowledge::Effect;
use super::ready::Sign;
use super::signs::time_evidence;
use super::world::{World, errors};
use crate::ac::{Pair, Table};
use crate::chip::{Action, Fault, Guard, HostError, Job, Machine, Mode, Overrides, Setup, Spec, Task, sr};
use crate::ledger::Ledger;
use crate::{Check, Detail, Evidence, Finding, Severity};

pub(super) type Reply = (Action, Option<Fault>);

/// The bytes loaded into a write buffer.
#[derive(Default)]
pub(super) struct Buffer {
    bytes: Vec<(Bits, Bits)>,
    /// Whether every lawful world loaded just these.
    pub sure: bool,
}

/// Notes the host rules that starting a job puts to the test.
#[inline]
pub(crate) fn exercise_job(ledger: &mut Ledger, spec: &Spec, job: &Job) {
    ledger.exercise(Check::CommandWhileBusy);
    ledger.exercise(Check::NoReadyCheck);
    if !matches!(job.task, Task::Program | Task::TwoBytes) {
        ledger.exercise(Check::BadSequence);
    } else if spec.has(Feature::NoZeroOverZero) {
        ledger.exercise(Check::OverwriteZero);
    }
}

/// How many writes follow a command's code with no read in between.
fn later_cycles(spec: &Spec, code: u8) -> u8 {
    match spec.command(code) {
        Some(Command::TwoByteWrite) => 2,
        Some(Command::Program | Command::StsConfig) => 1,
        Some(Command::BufferWrite) | None => 0,
        Some(_) => spec.confirms_of(code).next().is_some().into(),
    }
}

/// The bytes of a cycle or job, each with its address. If the width is a guess, the other byte of
/// the word may have been given anything.
fn bytes_of(at: Bits, data: Bits, len: u32, width_known: bool) -> impl Iterator<Item = (Bits, Bits)> {
    let byte = move |index: u32| Bits::new(data.value >> (8 * index), data.unknown >> (8 * index)).and(0xFF);
    let unseen = (!width_known && len == 1).then_some((Bits::new(at.value | 1, at.unknown), Bits::new(0, 0xFF)));
    (0..len).map(move |index| (Bits::new(at.value | index, at.unknown), byte(index))).chain(unseen)
}

impl Replay {
    #[inline]
    pub(super) fn write(&mut self, cycle: &Cycle, sign: Option<Sign>, table: Option<Table>) {
        let (time, command) = (cycle.end, self.spec.command(cycle.data.value as u8));
        let takes_data = |machine: &Machine| match machine.setup {
            Setup::Second(code, _) => matches!(self.spec.command(code), Some(Command::Program | Command::TwoByteWrite)),
            Setup::Load { left, .. } => left > 0,
            setup => matches!(setup, Setup::Third(..)),
        };
        if self.stray_cycles > 0 {
            self.stray_cycles -= 1;
            self.upset(cycle);
            return self.worlds.allow_job_in_suspend(&self.spec, time);
        } else if cycle.data.unknown & 0xFF != 0 && !self.worlds.list.iter().all(|world| takes_data(&world.machine)) {
            return self.upset(cycle);
        }
        // 70h does the same whether or not a job has ended, so it need not be asked.
        if command != Some(Command::ReadStatus)
            || self.worlds.list.iter().any(|world| world.machine.setup != Setup::None)
        {
            self.settle(time, sign);
        }
        if command == Some(Command::BufferWrite) {
            self.split_by_errors();
        }
        self.leave_code_unproved();
        self.blind_values = 0;
        let later = |world: &World| world.machine.setup != Setup::None;
        self.later_cycle = (self.worlds.list.iter().any(later), self.worlds.lawful().all(later));
        // A read that could not be judged may well have told the host that the chip was ready.
        let may_know = self.last_read.is_some_and(|read| read.data.unknown & 0x80 != 0);
        let same_cell =
            self.last_write.is_some_and(|last| last.address.get().is_some() && last.address == cycle.address);
        if same_cell && !self.shaken {
            self.worlds.end_loading(&self.spec);
        }
        (self.last_write, self.last_read) = (Some(*cycle), None);
        let mut replies = std::mem::take(&mut self.replies);
        replies.clear();
        for world in &mut self.worlds.list {
            let failed = command == Some(Command::BufferWrite)
                && errors::values(world.errors).all(|bits| bits & sr::SEQUENCE_ERROR != 0);
            replies.push(world.machine.write(&self.spec, cycle, failed));
        }
        if replies.iter().all(|(_, fault)| fault.is_none()) || self.sort_faults(cycle, &mut replies, sign, may_know) {
            self.act(cycle, &replies, table);
            self.reckon();
        }
        self.replies = replies;
    }

    /// E8h is granted only without SR.4 and SR.5, so a world in which either may be set becomes two.
    fn split_by_errors(&mut self) {
        for index in 0..self.worlds.list.len() {
            let world = &mut self.worlds.list[index];
            let blocked = errors::filter(world.errors, |bits| bits & sr::SEQUENCE_ERROR != 0);
            if world.machine.setup == Setup::None && world.errors != blocked && blocked | world.failed != 0 {
                // A failure that no read has shown yet withholds the buffers too.
                let twin = World {
                    errors: blocked | world.failed,
                    unlikely: true,
                    suspect: world.suspect || blocked == 0,
                    ..*world
                };
                world.set_errors(world.errors & !blocked);
                self.worlds.list.push(twin);
            }
        }
    }

    /// Some world takes the write as a fault. Returns false if the chip's state is now unknown.
    #[cold]
    fn sort_faults(&mut self, cycle: &Cycle, replies: &mut Vec<Reply>, sign: Option<Sign>, may_know: bool) -> bool {
        let code = cycle.data.value as u8;
        let lawful = || self.worlds.list.iter().zip(replies.iter()).filter(|(world, _)| !world.suspect);
        let first = lawful().min_by_key(|(world, _)| world.unlikely).map(|(world, &(_, fault))| (world.machine, fault));
        if let Some((machine, Some(fault))) = first
            && lawful().all(|(_, (_, other))| {
                other.is_some_and(|other| (other.check(), other.severity()) == (fault.check(), fault.severity()))
            })
        {
            fault.file(&mut self.ledger, &self.spec, &machine, cycle);
            if fault.is_undefined(&self.spec) {
                self.upset_while_busy = sign == Some(Sign::Low);
                self.upset(cycle);
            }
            if matches!(fault, Fault::WhileBusy | Fault::InSuspend) {
                self.stray_cycles = later_cycles(&self.spec, code);
            }
            return !fault.is_undefined(&self.spec);
        }
        let unready = !may_know && self.worlds.likeliest().any(|world| world.machine.running.is_some());
        let (mut kept, mut lost) = (Vec::new(), false);
        for (mut world, (action, fault)) in self.worlds.list.drain(..).zip(replies.drain(..)) {
            match (fault, world.machine.running) {
                (Some(Fault::WhileBusy), Some(job)) if job.task.is_quiet() && job.seen => continue,
                (Some(Fault::WhileBusy), Some(job)) if job.seen && !world.suspect && unready => {
                    if !std::mem::replace(&mut self.warned_unready, true) {
                        HostError::NoReadyCheck(job, code).file(&mut self.ledger, &self.spec, cycle.end);
                    }
                    world.machine.mode = Mode::Unstated;
                }
                (Some(Fault::WhileBusy), _) => {
                    // An unseen fault of the host is assumed only alone: not with old errors, nor in a pulse mode.
                    if let Some(job) = world.machine.running.as_mut().filter(|job| !job.seen && !self.shaken) {
                        job.outcomes = errors::NONE_SET;
                        world.set_errors(errors::NONE_SET);
                        if world.machine.sts != 0 && world.unlikely {
                            continue;
                        }
                    }
                    world.suspect = true;
                }
                (Some(Fault::InSuspend), _) if self.shaken && world.unlikely => world.suspect = true,
                (Some(fault), _)
                    if fault.is_undefined(&self.spec) || world.unlikely && fault.severity() == Severity::Error =>
                {
                    lost |= !world.unlikely && !world.suspect;
                    continue;
                }
                (Some(fault), _) => world.suspect |= fault.severity() == Severity::Error,
                (None, _) => {}
            }
            kept.push((world, (action, fault)));
        }
        (self.worlds.list, *replies) = kept.into_iter().unzip();
        if lost && self.warned_unready || self.worlds.lawful().next().is_none() {
            self.upset(cycle);
            return false;
        }
        true
    }

    /// The chip may have made anything of this write.
    #[cold]
    pub(super) fn upset(&mut self, cycle: &Cycle) {
        let (spec, code) = (&self.spec, cycle.data.and(0xFF));
        let whole_chip =
            [Command::ChipErase, Command::EraseUnlocked].into_iter().filter_map(|command| spec.commands.get(&command));
        let previous = self.last_write.map_or(Bits::new(0, 0xFF), |write| write.data.and(0xFF));
        let confirms = whole_chip.into_iter().any(|row| {
            row.confirm.is_some_and(|byte| code.differs(byte.into()) == 0) && previous.differs(row.codes[0].into()) == 0
        });
        self.knowledge.forget(spec, if confirms { Bits::new(0, spec.address_mask) } else { cycle.address });
        if let Some(write) = self.last_write.replace(*cycle) {
            self.knowledge.forget(spec, write.address);
        }
        self.lose(cycle.end);
    }

    #[inline]
    fn act(&mut self, cycle: &Cycle, replies: &[Reply], table: Option<Table>) {
        let same = |a: &Action, b: &Action| match (a, b) {
            (Action::Start(a), Action::Start(b)) => (a.task, a.at, a.len) == (b.task, b.at, b.len),
            _ => std::mem::discriminant(a) == std::mem::discriminant(b),
        };
        if !self.later_cycle.0 {
            self.ledger.exercise(Check::ReservedCommand);
        }
        for (index, (action, fault)) in replies.iter().enumerate() {
            if *fault == Some(Fault::Reserved) {
                // Some chips answer a reserved code with a sequence error.
                self.worlds.list[index].add_errors(errors::NONE_SET | errors::only(sr::SEQUENCE_ERROR));
            }
            if matches!(action, Action::None) {
                continue;
            }
            let sure =
                replies.iter().zip(&self.worlds.list).all(|((other, _), world)| world.suspect || same(other, action));
            let first = !replies[..index].iter().any(|(other, _)| same(other, action));
            match action {
                Action::Start(job) => {
                    let job = self.prepare(*job, cycle, sure);
                    if first {
                        self.begin_job(&job, cycle, sure, table, index);
                    }
                    self.worlds.list[index].machine.start(job);
                }
                Action::ClearStatus => self.worlds.list[index].set_errors(errors::NONE_SET),
                Action::SequenceError => self.worlds.list[index].add_errors(errors::only(sr::SEQUENCE_ERROR)),
                Action::LateSuspend => {
                    let world = self.worlds.list[index];
                    self.worlds.list.push(World {
                        machine: Machine { mode: Mode::Array, ..world.machine },
                        suspect: true,
                        ..world
                    });
                }
                _ => {}
            }
            if first {
                self.note(action, cycle, sure, table, index);
            }
        }
    }

    /// What an action means for the knowledge that all worlds share.
    #[inline]
    fn note(&mut self, action: &Action, cycle: &Cycle, sure: bool, table: Option<Table>, world: usize) {
        let running = &self.worlds.list[world].machine.running;
        match (action, running) {
            (Action::ClearStatus, _) => {
                self.knowledge.abandon();
                (self.error_read, self.topic) = (None, Evidence::ClearStatus);
            }
            (Action::SequenceError, _) if sure => self.topic = Evidence::SequenceError,
            (Action::OpenBuffer, _) => {
                self.buffer.bytes.retain(|_| !sure);
                self.buffer.sure = sure;
            }
            (Action::Load, _) => {
                if self.buffer.bytes.len() > 4 * self.spec.buffer as usize {
                    self.buffer.bytes.drain(..self.spec.buffer as usize);
                }
                let ascending = self.buffer.bytes.last().is_none_or(|(last, _)| last.value < cycle.address.value);
                self.buffer.sure &=
                    sure && (ascending || !self.buffer.bytes.iter().any(|(at, _)| *at == cycle.address));
                self.buffer.bytes.extend(bytes_of(cycle.address, cycle.data, cycle.width.bytes(), cycle.width_known));
            }
            (Action::Suspend, Some(job)) => {
                self.ledger.exercise(Check::CommandInSuspend);
                self.timed =
                    Some((Evidence::SuspendLatency, cycle.end + job.task.latency(&self.spec).max.unwrap_or(Time::MAX)));
            }
            (Action::Resume, Some(job)) => {
                if job.at.unknown == self.spec.address_mask && sure {
                    self.knowledge.forget(&self.spec, job.at);
                }
                self.timed = Some((time_evidence(job.task), cycle.end + job.most));
                (self.last_start, self.ended_by_pin) = (cycle.end, false);
                self.fall_due = table.filter(|_| sure).map(|table| (cycle.end, table));
            }
            _ => {}
        }
    }

    /// The levels, with any that rose too recently to be relied on taken as unknown.
    fn steady_levels(&self, time: Time) -> (Overrides, Supply) {
        let recent = self.raised.map(|raised| self.slack != Time::MAX && time - raised < Time::ns(100) + self.slack);
        let pins = Overrides {
            wp_high: self.levels.pins.wp_high.filter(|_| !recent[0]),
            vhh: self.levels.pins.vhh.filter(|_| !recent[2]),
        };
        (pins, if recent[1] && self.levels.supply == Supply::Valid { Supply::Unknown } else { self.levels.supply })
    }

    /// Gives a job its limits and the ways in which it may end.
    #[inline]
    fn prepare(&self, mut job: Job, cycle: &Cycle, sure: bool) -> Job {
        let (spec, task, (pins, supply)) = (&self.spec, job.task, self.steady_levels(cycle.end));
        let set = |values: &[u8]| values.iter().fold(0, |set, &bits| set | errors::only(bits));
        let (locked, low_vpp) = (set(&task.locked_errors(spec)), set(&task.low_vpp_errors(spec)));
        let done = errors::only(if job.overruns { sr::SEQUENCE_ERROR } else { 0 });
        let refused = self.knowledge.locks.refuses(spec, task, spec.block_of(job.at), pins);
        let by_lock = if refused == Some(false) { 0 } else { locked };
        let by_vpp = if supply == Supply::Valid { 0 } else { low_vpp };
        let runs = refused != Some(true) && (supply != Supply::VppLockout || task.is_quiet());
        job.outcomes = by_lock | by_vpp | errors::combine(by_lock, by_vpp) | if runs { done } else { 0 };
        if job.overruns || task == Task::Buffer && (job.at.unknown != 0 || !cycle.width_known) {
            // It may cross a block boundary that the probes cannot show.
            job.outcomes |= errors::combine(job.outcomes | done, errors::only(sr::SEQUENCE_ERROR));
        }
        let span = job.span(spec);
        (job.least, job.most) =
            (span.min.filter(|_| cycle.width_known).unwrap_or(Time::ZERO), span.max.unwrap_or(Time::MAX));
        let unguarded = task == Task::LockBlock && self.knowledge.locks.guard != Some(Guard::Off);
        if supply == Supply::Invalid || unguarded || self.overwritten_zero(&job).is_some() {
            (job.outcomes, job.least, job.most) = (errors::ANY, Time::ZERO, Time::MAX);
        }
        job.seen = sure;
        job
    }

    #[inline]
    fn overwritten_zero(&self, job: &Job) -> Option<HostError> {
        let address = job
            .at
            .get()
            .filter(|_| self.spec.has(Feature::NoZeroOverZero) && matches!(job.task, Task::Program | Task::TwoBytes))?;
        if self.knowledge.locks.refuses(&self.spec, job.task, self.spec.block_of(job.at), self.levels.pins)
            == Some(true)
        {
            return None;
        }
        let (held, _) = self.knowledge.due(&self.spec, address, job.len.into());
        let twice = !(held.value | held.unknown | job.data.value | job.data.unknown) & 0xFFFF;
        let high = u32::from(twice & 0xFF == 0);
        (twice != 0).then_some(HostError::OverwriteZero(address + high, (twice >> (8 * high)) as u8))
    }

    #[inline]
    fn begin_job(&mut self, job: &Job, cycle: &Cycle, sure: bool, table: Option<Table>, world: usize) {
        let machine = &self.worlds.list[world].machine;
        let (idle, suspended, time) = (machine.running.is_none(), machine.is_suspended(), cycle.end);
        if let Some((hold, at)) = self.dropped.take() {
            self.meter.doubt(&mut self.ledger, Group::WeWrite, hold, at);
        }
        let error = match self.levels.supply {
            Supply::Invalid => Some(HostError::Supply(*job, self.levels.conditions)),
            _ if job.task == Task::LockBlock && self.knowledge.locks.guard.is_some_and(|guard| guard != Guard::Off) => {
                Some(HostError::LockWithoutReset)
            }
            _ => self.overwritten_zero(job),
        };
        if sure {
            exercise_job(&mut self.ledger, &self.spec, job);
            if self.levels.conditions.vcc.and(self.levels.conditions.vpp).is_some() {
                self.ledger.exercise(Check::Supply);
            }
            // 50h does nothing in a suspend, so there the host cannot clear an error.
            let uncleared =
                self.error_read.take().filter(|_| !suspended).map(|status| HostError::ErrorNotCleared(*job, status));
            error.into_iter().chain(uncleared).for_each(|error| error.file(&mut self.ledger, &self.spec, time));
            let setups = [[Symbol::Shwh, Symbol::Sheh], [Symbol::Vpwh, Symbol::Vpeh], [Symbol::Phhwh, Symbol::Phheh]];
            let allowing = [
                self.levels.pins.wp_high == Some(true),
                self.levels.supply == Supply::Valid,
                self.levels.pins.vhh == Some(true),
            ];
            for index in (0..3).filter(|&index| allowing[index] && self.raised[index] != Time(i64::MIN)) {
                if let Some(table) = table {
                    self.meter.judge_write(
                        &mut self.ledger,
                        table,
                        Pair::same(setups[index], self.raised[index], time),
                    );
                }
            }
            self.warned_unready = false;
        }
        self.timed = Some((time_evidence(job.task), if sure && idle { time + job.most } else { Time::MAX }));
        self.fall_due = table.filter(|_| sure && idle && !job.task.is_quiet()).map(|table| (time, table));
        (self.topic, self.ended_by_pin) = (Evidence::OperationSucceeds, false);
        // The job before a queued one may have just ended, so the pin may yet rise and fall.
        self.last_start = time;
        if error.is_some() {
            let whole_chip = job.task.erases() && job.task != Task::Erase;
            self.knowledge.forget(&self.spec, if whole_chip { Bits::new(0, self.spec.address_mask) } else { job.at });
        } else if job.outcomes & errors::NONE_SET != 0 || job.overruns {
            self.expect_effects(job, cycle, sure && job.outcomes != errors::ANY);
        }
    }

    #[inline]
    fn expect_effects(&mut self, job: &Job, cycle: &Cycle, sure: bool) {
        let pins = self.steady_levels(cycle.end).0;
        let (spec, knowledge) = (&self.spec, &mut self.knowledge);
        let block = spec.block_of(job.at);
        let candidates = || spec.block_list.iter().filter(|&&other| spec.may_lie_in(job.at, other));
        match job.task {
            Task::Program | Task::TwoBytes => {
                for (at, byte) in bytes_of(job.at, job.data, job.len.into(), cycle.width_known) {
                    knowledge.expect(spec, Effect::Program(at, byte), sure);
                }
            }
            Task::Buffer => {
                for &(at, byte) in self.buffer.bytes.iter().filter(|(at, _)| spec.may_share_block(*at, job.at)) {
                    knowledge.expect(spec, Effect::Program(at, byte), sure && self.buffer.sure);
                }
            }
            Task::Erase => candidates()
                .for_each(|other| knowledge.expect(spec, Effect::Erase(other.index), sure && block.is_some())),
            Task::ChipErase | Task::EraseUnlocked => {
                for &other in &spec.block_list {
                    let spared = knowledge.locks.spares(spec, job.task, other, pins);
                    if spared != Some(true) {
                        knowledge.expect(spec, Effect::Erase(other.index), sure && spared.is_some());
                    }
                }
                knowledge.expect(spec, Effect::Lock(job.task, 0), sure);
            }
            Task::SetLock | Task::LockBlock => {
                candidates().for_each(|other| {
                    knowledge.expect(spec, Effect::Lock(job.task, other.index), sure && block.is_some())
                });
            }
            Task::ProtectSet | Task::ProtectReset => {
                // These have no status to wait for. With address lines missing, the confirm may have gone astray.
                let sure = sure && job.at.unknown & 0x7FE == 0 && self.levels.supply != Supply::VppLockout;
                knowledge.expect(spec, Effect::Lock(job.task, 0), sure);
                knowledge.locks.apply(spec, job.task, 0, sure);
            }
            Task::SetMasterLock | Task::ClearLocks => knowledge.expect(spec, Effect::Lock(job.task, 0), sure),
        }
    }

    /// CE# rose only `margin` after the WE# of the last write, so A-1 may not have been latched.
    pub(super) fn early_ce(&mut self, time: Time, margin: Time, proved: bool) {
        let Some(write) = self.last_write.filter(|_| self.later_cycle.0) else { return };
        self.knowledge.forget_cells(&self.spec, Bits::new(write.address.value, write.address.unknown | 1));
        for world in &mut self.worlds.list {
            if let Setup::Third(first, _) = world.machine.setup {
                world.machine.setup = Setup::Third(first, Bits::new(0, 1));
            }
        }
        if proved && self.later_cycle.1 {
            let section = self.spec.features.get(&Feature::CeWeErratum).map_or("", |entry| &entry.source);
            self.ledger.file(Check::CeWeErratum, Severity::Error, || {
                let when = if margin < Time::ZERO { "before WE#".into() } else { format!("{margin} after WE#") };
                let message = format!("CE# rose {when} in a later cycle of a command; in x8 it must rise more than 10 ns after, or A-1 may not be latched");
                let detail = Detail::Interval { from: time - margin.max(Time::ZERO), to: time, limit: Time::ns(10), is_max: false };
                Finding { detail, ..Finding::new(Check::CeWeErratum, time, message, self.spec.cite(section)) }
            });
        }
    }
}
