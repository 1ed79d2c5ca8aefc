//! The command user interface and the write state machine. It holds no cells and no clock: the
//! caller says when a job ends or a suspend takes hold.

use norcheck_decoder::{Bits, Cycle};
use norcheck_spec_tables::{Command, Feature, Time, Width};

use super::{Fault, Job, Spec, Task, sr};

/// The protect commands' confirm address, and the bits of it that count (LH28F400SU, 4.4, note 6).
const PROTECT_ADDRESS: (u32, u32) = (0x1FE, 0x7FE);

/// What a read gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Array,
    Identifier,
    Query,
    Status,
    /// The extended status, and whether a buffer was free.
    Xsr(bool),
    /// The datasheet does not say.
    Unstated,
}

/// A command that is waiting for its next cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setup {
    None,
    /// After a first cycle with this code, at this address.
    Second(u8, Bits),
    /// A two-byte write has its first byte, and bit 0 of that cycle's address.
    Third(Bits, Bits),
    /// A buffer is granted at this address and wants its count.
    Count(Bits),
    /// A buffer wants `left` more cells, and then its confirm. Until `started`, `at` is the setup's address.
    Load {
        at: Bits,
        len: u16,
        left: u16,
        started: bool,
    },
    /// A buffer whose count was not seen takes at most `left` more cells near `at`.
    Midload {
        at: Bits,
        left: u16,
    },
}

/// A B0h that suspended nothing (LH28F400SU, 4.3, note 4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pending {
    No,
    /// It waits for the next erase.
    Armed,
    /// That erase has begun, and D0h is due after it.
    Owed,
}

/// What a write asks of the cells and the status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    None,
    ClearStatus,
    SequenceError,
    /// A buffer is emptied for loading.
    OpenBuffer,
    /// This cycle's data goes into the buffer.
    Load,
    /// The caller settles the job's time and passes it to [`Machine::start`], or refuses it.
    Start(Job),
    Suspend,
    /// B0h found nothing to suspend.
    LateSuspend,
    Resume,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Machine {
    pub mode: Mode,
    pub setup: Setup,
    pub running: Option<Job>,
    /// A second buffer, waiting for the first.
    pub queued: Option<Job>,
    pub erase_suspended: Option<Job>,
    pub program_suspended: Option<Job>,
    /// When B0h asked the running job to suspend.
    pub asked: Option<Time>,
    /// The STS code: 0 is level mode; bit 0 pulses after an erase, bit 1 after a program.
    pub sts: u8,
    pub pending: Pending,
}

type Reply = (Action, Option<Fault>);

impl Machine {
    /// The state after a reset.
    pub const RESET: Self = Self {
        mode: Mode::Array,
        setup: Setup::None,
        running: None,
        queued: None,
        erase_suspended: None,
        program_suspended: None,
        asked: None,
        sts: 0,
        pending: Pending::No,
    };

    pub fn is_suspended(&self) -> bool {
        self.erase_suspended.is_some() || self.program_suspended.is_some()
    }

    pub fn jobs(&self) -> impl Iterator<Item = &Job> {
        [&self.running, &self.queued, &self.program_suspended, &self.erase_suspended].into_iter().flatten()
    }

    /// The status bits that are not errors.
    #[inline]
    pub fn status(&self) -> u8 {
        let bit = |set: bool, bit: u8| if set { bit } else { 0 };
        bit(self.running.is_none(), sr::READY)
            | bit(self.erase_suspended.is_some(), sr::ERASE_SUSPENDED)
            | bit(self.program_suspended.is_some(), sr::PROGRAM_SUSPENDED)
    }

    pub fn has_free_buffer(&self, spec: &Spec) -> bool {
        self.running
            .is_none_or(|job| job.task == Task::Buffer && self.queued.is_none() && spec.has(Feature::TwoBuffers))
    }

    /// Whether a busy chip takes this code.
    #[inline]
    pub fn takes_while_busy(&self, spec: &Spec, code: u8) -> bool {
        self.setup != Setup::None
            || match spec.command(code) {
                // E8h is how a host asks whether a buffer is free.
                Some(Command::ReadStatus | Command::BufferWrite) => true,
                Some(Command::Suspend) => self.running.is_none_or(|job| job.task.can_suspend(spec)),
                _ => false,
            }
    }

    #[inline]
    pub fn start(&mut self, job: Job) {
        *(if self.running.is_some() { &mut self.queued } else { &mut self.running }) = Some(job);
    }

    /// Ends the running job at `now`, and starts the queued one.
    #[inline]
    pub fn finish(&mut self, spec: &Spec, now: Time) {
        self.running = self.queued.take().map(|job| Job { since: now, ..job });
        if self.running.is_none() && self.asked.take().is_some() && spec.has(Feature::PendingSuspend) {
            self.pending = Pending::Armed;
        }
    }

    /// Suspends the running job, which had run until at least `earliest` and at most `latest`.
    pub fn hold(&mut self, earliest: Time, latest: Time) {
        let Some(mut job) = self.running.take() else { return };
        job.least = (job.least - (latest - job.since)).max(Time::ZERO);
        if job.most != Time::MAX {
            job.most = job.most - (earliest - job.since).max(Time::ZERO);
        }
        self.asked = None;
        *(if job.task == Task::Erase { &mut self.erase_suspended } else { &mut self.program_suspended }) = Some(job);
    }

    /// One write cycle. `failed` is whether SR.4 or SR.5 is set, which withholds the buffers.
    #[inline]
    pub fn write(&mut self, spec: &Spec, cycle: &Cycle, failed: bool) -> Reply {
        match std::mem::replace(&mut self.setup, Setup::None) {
            Setup::None => self.first_cycle(spec, cycle, failed),
            Setup::Second(code, at) => self.second_cycle(spec, cycle, code, at),
            Setup::Third(first, select) => {
                let (first, last) = (first.and(0xFF), cycle.data.and(0xFF));
                let join =
                    |low: Bits, high: Bits| Bits::new(low.value | high.value << 8, low.unknown | high.unknown << 8);
                let data = select
                    .get()
                    .map_or(Bits::new(0, 0xFFFF), |high| if high == 0 { join(first, last) } else { join(last, first) });
                self.begin(
                    spec,
                    Job { len: 2, data, ..Job::new(Task::TwoBytes, cycle.address.and(!1), cycle.end) },
                    None,
                )
            }
            Setup::Count(at) => self.count(spec, cycle, at),
            Setup::Load { at, len, left: 0, .. } => self.confirm_buffer(spec, cycle, at, len),
            Setup::Load { at, len, left, started } => self.load(spec, cycle, at, len, left, started),
            Setup::Midload { at, left } => {
                let far = at.get().zip(cycle.address.get()).is_some_and(|(a, b)| a.abs_diff(b) >= spec.buffer);
                if left == 0 || far || !spec.may_share_block(at, cycle.address) {
                    return (Action::None, Some(Fault::StrayAddress));
                }
                self.setup = Setup::Midload { at: if at.get().is_some() { at } else { cycle.address }, left: left - 1 };
                (Action::Load, None)
            }
        }
    }

    fn allows_in_suspend(&self, spec: &Spec, command: Option<Command>) -> bool {
        match command {
            Some(Command::ReadArray | Command::ReadStatus | Command::Resume | Command::Suspend) => true,
            Some(Command::Query) => spec.has(Feature::QueryInSuspend),
            Some(Command::Program | Command::BufferWrite) => {
                self.program_suspended.is_none() && spec.has(Feature::ProgramInEraseSuspend)
            }
            _ => false,
        }
    }

    #[inline]
    fn first_cycle(&mut self, spec: &Spec, cycle: &Cycle, failed: bool) -> Reply {
        let code = cycle.data.value as u8;
        let command = spec.command(code);
        if self.running.is_some() && !self.takes_while_busy(spec, code) {
            return (Action::None, Some(Fault::WhileBusy));
        } else if self.is_suspended() && !self.allows_in_suspend(spec, command) {
            return (Action::None, Some(Fault::InSuspend));
        }
        let (mut action, mut fault) = (Action::None, None);
        self.mode = match command {
            Some(Command::ReadArray) => Mode::Array,
            Some(Command::ReadIdentifier) => Mode::Identifier,
            Some(Command::Query) => Mode::Query,
            Some(Command::ReadStatus) => Mode::Status,
            Some(Command::ClearStatus) => {
                action = Action::ClearStatus;
                Mode::Unstated
            }
            Some(Command::Suspend) => {
                action = self.suspend(spec, cycle.end);
                Mode::Status
            }
            Some(Command::Resume) => {
                self.running = self.program_suspended.take().or_else(|| self.erase_suspended.take());
                self.pending = if self.pending == Pending::Owed { Pending::No } else { self.pending };
                self.running.as_mut().map_or(Mode::Unstated, |job| {
                    (job.since, action) = (cycle.end, Action::Resume);
                    Mode::Status
                })
            }
            Some(Command::BufferWrite) => {
                let free = !failed && self.has_free_buffer(spec);
                self.setup = if free { Setup::Count(cycle.address) } else { Setup::None };
                Mode::Xsr(free)
            }
            Some(Command::TwoByteWrite) if cycle.width == Width::X16 && cycle.width_known => {
                fault = Some(Fault::WrongWidth);
                Mode::Unstated
            }
            Some(_) => {
                fault = (self.pending == Pending::Owed).then_some(Fault::OwedResume);
                self.pending = if fault.is_some() { Pending::No } else { self.pending };
                self.setup = Setup::Second(code, cycle.address);
                Mode::Unstated
            }
            None => {
                fault = Some(Fault::Reserved);
                Mode::Unstated
            }
        };
        (action, fault)
    }

    fn suspend(&mut self, spec: &Spec, now: Time) -> Action {
        if self.running.is_some() {
            self.asked.get_or_insert(now);
            return Action::Suspend;
        } else if !self.is_suspended() && self.pending == Pending::No && spec.has(Feature::PendingSuspend) {
            self.pending = Pending::Armed;
        }
        Action::LateSuspend
    }

    #[inline]
    fn second_cycle(&mut self, spec: &Spec, cycle: &Cycle, first: u8, first_at: Bits) -> Reply {
        let (code, at) = (cycle.data.value as u8, cycle.address);
        self.mode = Mode::Status;
        let warn = |elsewhere: bool| (elsewhere && spec.has(Feature::FirstCycleAddress)).then_some(Fault::FirstAddress);
        match spec.command(first) {
            Some(Command::Program) => {
                let job =
                    Job { len: cycle.width.bytes() as u16, data: cycle.data, ..Job::new(Task::Program, at, cycle.end) };
                self.begin(spec, job, warn(!at.may_equal(first_at)))
            }
            Some(Command::TwoByteWrite) => {
                (self.setup, self.mode) = (Setup::Third(cycle.data, at.and(1)), Mode::Unstated);
                (Action::None, None)
            }
            Some(Command::StsConfig) if code > 3 => (Action::SequenceError, Some(Fault::BadStsCode)),
            Some(Command::StsConfig) => {
                (self.sts, self.mode) = (code, Mode::Unstated);
                (Action::None, None)
            }
            setup => {
                let command = spec.confirmed(first, code);
                match Task::ALL.into_iter().find(|task| Some(task.command()) == command) {
                    Some(Task::ProtectSet | Task::ProtectReset)
                        if at.differs(PROTECT_ADDRESS.0) & PROTECT_ADDRESS.1 != 0 =>
                    {
                        (Action::SequenceError, Some(Fault::BadProtectAddress))
                    }
                    Some(task) => {
                        let elsewhere =
                            matches!(task, Task::Erase | Task::SetLock) && !spec.may_share_block(at, first_at);
                        self.begin(spec, Job::new(task, at, cycle.end), warn(elsewhere))
                    }
                    None => {
                        use Command::*;
                        let stated =
                            matches!(setup, Some(BlockErase | ChipErase | SetLock | SetMasterLock | ClearLocks));
                        (Action::SequenceError, Some(Fault::BadConfirm(first, stated)))
                    }
                }
            }
        }
    }

    #[inline]
    fn begin(&mut self, spec: &Spec, job: Job, fault: Option<Fault>) -> Reply {
        self.mode = Mode::Status;
        if self.erase_suspended.is_some_and(|erase| erase.covers(job.at, 1, spec) == Some(true)) {
            return (Action::SequenceError, Some(Fault::SuspendedBlock));
        } else if self.pending == Pending::Armed && job.task.erases() {
            self.pending = Pending::Owed;
        }
        (Action::Start(job), fault)
    }

    fn count(&mut self, spec: &Spec, cycle: &Cycle, at: Bits) -> Reply {
        let cells = 1 + cycle.data.value % if spec.buffer > 256 { 0x1_0000 } else { 0x100 };
        let (narrowest, widest) = if cycle.width_known { (cycle.width.bytes(), cycle.width.bytes()) } else { (1, 2) };
        if cells * narrowest > spec.buffer {
            self.mode = Mode::Status;
            return (Action::SequenceError, Some(Fault::BadCount));
        }
        // Only the datasheet that states the boundary case also says what a read gives from here on.
        self.mode = if spec.has(Feature::BufferStopsAtBoundary) { Mode::Status } else { Mode::Unstated };
        self.setup =
            Setup::Load { at, len: (cells * widest).min(spec.buffer) as u16, left: cells as u16, started: false };
        (Action::OpenBuffer, None)
    }

    #[inline]
    fn load(&mut self, spec: &Spec, cycle: &Cycle, at: Bits, len: u16, left: u16, started: bool) -> Reply {
        let outside = |(first, address): (u32, u32)| address.wrapping_sub(first) & spec.address_mask >= len.into();
        let stray = if started {
            at.get().zip(cycle.address.get()).is_some_and(outside)
        } else {
            !spec.may_share_block(at, cycle.address)
        };
        if stray {
            self.mode = Mode::Status;
            return (Action::SequenceError, Some(Fault::StrayAddress));
        }
        self.setup = Setup::Load { at: if started { at } else { cycle.address }, len, left: left - 1, started: true };
        let elsewhere = !started && spec.has(Feature::FirstCycleAddress) && !at.may_equal(cycle.address);
        (Action::Load, elsewhere.then_some(Fault::FirstAddress))
    }

    fn confirm_buffer(&mut self, spec: &Spec, cycle: &Cycle, at: Bits, len: u16) -> Reply {
        self.mode = Mode::Status;
        let first = spec.commands.get(&Command::BufferWrite).map_or(0, |row| row.codes[0]);
        if spec.confirmed(first, cycle.data.value as u8).is_none() {
            return (Action::SequenceError, Some(Fault::BadConfirm(first, true)));
        }
        let job = Job { len, ..Job::new(Task::Buffer, at, cycle.end) };
        let room = at.get().filter(|_| cycle.width_known).map(|first| spec.block_at(first).range().end as u32 - first);
        match room.filter(|&room| room < len.into()) {
            None => self.begin(spec, job, None),
            Some(room) if spec.has(Feature::BufferStopsAtBoundary) => {
                self.begin(spec, Job { len: room as u16, overruns: true, ..job }, Some(Fault::AcrossBlocks))
            }
            Some(_) => (Action::SequenceError, Some(Fault::AcrossBlocks)),
        }
    }
}
