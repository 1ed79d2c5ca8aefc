//! Naming the commands in a stream of cycles, by the likeliest history. It proves nothing.

use std::fmt;

use norcheck_decoder::{Bits, Change, Cycle, Op, Pin};
use norcheck_spec_tables::text::counted;
use norcheck_spec_tables::{Command, Conditions, Part, Span, Time, Width, named_enum};

use crate::chip::{Action, Fault, Job, Machine, Mode, Register, Setup, Spec, Task, sr};

named_enum! {
    /// What an [`Act`] does.
    #[non_exhaustive]
    pub enum Kind("kind") {
        Read = "read": "reads of the array",
        Identify = "identify": "identifier or query reads",
        Status = "status": "status reads outside an operation",
        Mode = "command": "a command that starts no operation",
        Program = "program": "a program",
        Erase = "erase": "a block erase",
        EraseAll = "erase-all": "an erase of every unlocked block",
        Lock = "lock": "setting a lock bit",
        Unlock = "unlock": "clearing the lock bits",
        Protect = "protect": "a protect command or the master lock",
        Suspend = "suspend": "a suspend or a resume",
        Reset = "reset": "a reset",
        Sram = "sram": "SRAM cycles",
        Invalid = "invalid": "a write that the part does not take",
    }
}

named_enum! {
    /// How an operation ended.
    #[non_exhaustive]
    pub enum Ending("ending") {
        Ok = "ok": "The status showed no error.",
        Failed = "failed": "The status showed a failure.",
        Locked = "locked": "The status showed a lock.",
        LowVpp = "low Vpp": "The status showed low Vpp.",
        SequenceError = "sequence error": "The status showed SR.4 and SR.5.",
        Suspended = "suspended": "It was suspended.",
        Aborted = "aborted": "RP# fell.",
        Unread = "status not read": "The host did not read the outcome.",
    }
}

/// A command with its outcome, or a run of reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Act {
    /// What it does.
    pub kind: Kind,
    /// The command, if it is one.
    pub command: Option<Command>,
    /// When it began and ended.
    pub start: Time,
    /// See `start`.
    pub end: Time,
    /// The first address that it touched.
    pub address: Bits,
    /// The block, if the address tells it.
    pub block: Option<usize>,
    /// The first cycle's data for reads; the last cycle's for a command.
    pub data: Bits,
    /// The bus width.
    pub width: Width,
    /// Reads in the run, or status polls of the operation.
    pub reads: u64,
    /// Each byte programmed, with its address.
    pub bytes: Vec<(u32, u8)>,
    /// How the operation ended.
    pub ending: Option<Ending>,
    /// How long it ran without its suspends, if its end was seen and the capture has times.
    pub duration: Option<Time>,
    /// The datasheet's times for it.
    pub span: Span,
    /// Whether this is the rest of an operation that was suspended.
    pub resumed: bool,
    what: &'static str,
}

impl fmt::Display for Act {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (at, data) = (self.address.hex(6), self.data.hex(2 * self.width.bytes() as usize));
        let block = self.block.map_or_else(|| format!("the block at {at}h"), |index| format!("block {index}"));
        let name = self.command.map_or("", Command::about).to_lowercase();
        f.write_str(if self.resumed { "resume: " } else { "" })?;
        match (self.kind, self.command) {
            (Kind::Read | Kind::Identify | Kind::Status | Kind::Sram, _) if self.reads == 1 => {
                write!(f, "{} {at}h: {data}h", self.what)
            }
            (Kind::Read | Kind::Identify | Kind::Status | Kind::Sram, _) => {
                write!(f, "{} from {at}h: {data}h first, {}", self.what, counted(self.reads, "cycle"))
            }
            (Kind::Program, Some(Command::BufferWrite)) => {
                write!(f, "buffered write of {} at {at}h", counted(self.bytes.len() as u64, "byte"))
            }
            (Kind::Program, Some(Command::TwoByteWrite)) => write!(f, "two-byte write {}h at {at}h", self.data.hex(4)),
            (Kind::Program, _) => write!(f, "program {data}h at {at}h"),
            (Kind::Erase, _) => write!(f, "erase {block}"),
            (Kind::Lock, _) => write!(f, "lock {block}"),
            (Kind::Invalid, _) => write!(f, "write {data}h to {at}h: {}", self.what),
            (Kind::Reset, _) => f.write_str("reset"),
            (_, Some(Command::StsConfig)) => write!(f, "STS mode {}h", self.data.and(0xFF).hex(2)),
            _ => f.write_str(&name),
        }?;
        self.duration.map_or(Ok(()), |duration| write!(f, ", {duration}"))?;
        self.ending.map_or(Ok(()), |ending| write!(f, ", {ending}"))?;
        if self.ending.is_some() && self.reads > 1 { write!(f, " ({})", counted(self.reads, "poll")) } else { Ok(()) }
    }
}

type Sink<T> = Box<dyn FnMut(&T)>;

/// Turns cycles into [`Act`]s, with polling folded into the operation that it waits for.
pub struct Narrator {
    spec: Spec,
    machine: Machine,
    timed: bool,
    /// Operations whose outcome has not been read: the running one first, then a queued buffer.
    open: Vec<Act>,
    suspended: Vec<Act>,
    run: Option<Act>,
    loading: Vec<(u32, u8)>,
    /// When the ready pin last rose.
    rose: Option<Time>,
    sink: Box<dyn FnMut(&Act)>,
    on_read: Option<Sink<Cycle>>,
}

impl Narrator {
    /// Gives each act to `sink` when it is complete. The chip is taken to start in read-array mode.
    pub fn new(part: &Part, conditions: &Conditions, timed: bool, sink: Box<dyn FnMut(&Act)>) -> Self {
        let (spec, open, suspended, loading) = (Spec::new(part, conditions), Vec::new(), Vec::new(), Vec::new());
        Self {
            spec,
            machine: Machine::RESET,
            timed,
            open,
            suspended,
            run: None,
            loading,
            rose: None,
            sink,
            on_read: None,
        }
    }

    /// Also gives each read of the array to `sink`.
    pub fn on_array_read(&mut self, sink: Box<dyn FnMut(&Cycle)>) {
        self.on_read = Some(sink);
    }

    fn act(&self, kind: Kind, command: Option<Command>, what: &'static str, cycle: &Cycle) -> Act {
        Act {
            kind,
            command,
            start: cycle.time(),
            end: cycle.end,
            address: cycle.address,
            block: self.spec.block_of(cycle.address).map(|block| block.index),
            data: cycle.data,
            width: cycle.width,
            reads: 0,
            bytes: Vec::new(),
            ending: None,
            duration: None,
            span: Span::default(),
            resumed: false,
            what,
        }
    }

    fn end_run(&mut self) {
        self.run.take().inspect(|run| (self.sink)(run));
    }

    fn emit(&mut self, act: &Act) {
        self.end_run();
        (self.sink)(act);
    }

    /// Ends the open operations. `seen` is when a read showed them over.
    fn close(&mut self, ending: Ending, seen: Option<Time>) {
        self.end_run();
        let (end, alone) = (self.rose.take().or(seen), self.open.len() == 1);
        for mut act in self.open.drain(..) {
            act.end = end.unwrap_or(act.end);
            let ran = end.filter(|_| self.timed && alone).map(|end| end - act.start);
            (act.duration, act.ending) = (ran.map(|ran| ran + act.duration.unwrap_or_default()), Some(ending));
            (self.sink)(&act);
            self.suspended.extend((ending == Ending::Suspended).then_some(act));
        }
        if ending == Ending::Suspended {
            self.machine.hold(Time::ZERO, Time::ZERO);
        }
        (self.machine.running, self.machine.queued, self.machine.asked) = (None, None, None);
    }

    /// Takes the next cycle.
    pub fn cycle(&mut self, cycle: &Cycle) {
        match cycle.op {
            Op::Write => self.write(cycle),
            Op::Read => self.read(cycle),
            Op::SramRead => self.extend_run(Kind::Sram, "read SRAM", cycle),
            Op::SramWrite => self.extend_run(Kind::Sram, "write SRAM", cycle),
        }
    }

    fn extend_run(&mut self, kind: Kind, what: &'static str, cycle: &Cycle) {
        let same_block =
            |run: &Act| kind != Kind::Read || run.block == self.spec.block_of(cycle.address).map(|block| block.index);
        if self.run.as_ref().is_none_or(|run| run.what != what || !same_block(run)) {
            self.end_run();
            self.run = Some(self.act(kind, None, what, cycle));
        }
        if let Some(run) = &mut self.run {
            (run.reads, run.end) = (run.reads + 1, cycle.end);
        }
    }

    fn read(&mut self, cycle: &Cycle) {
        let status = cycle.data.value as u8 & self.spec.defined_status;
        match self.machine.mode {
            Mode::Array => {
                let undefined = self.machine.jobs().any(|job| job.covers(cycle.address, 1, &self.spec) == Some(true));
                self.on_read.iter_mut().filter(|_| !undefined).for_each(|sink| sink(cycle));
                self.extend_run(Kind::Read, "read", cycle);
            }
            mode @ (Mode::Identifier | Mode::Query) => {
                let what = match self.spec.register(cycle.address.value, mode == Mode::Query) {
                    Register::Manufacturer => "manufacturer code at",
                    Register::Device => "device code at",
                    Register::Block(_) | Register::MasterLock => "lock status",
                    _ if mode == Mode::Query => "query",
                    _ => "reserved identifier",
                };
                self.extend_run(Kind::Identify, what, cycle);
            }
            Mode::Xsr(_) => {
                let granted = status & sr::READY != 0;
                self.machine.setup =
                    if granted { Setup::Count(Bits::new(0, self.spec.address_mask)) } else { Setup::None };
            }
            _ if self.machine.setup != Setup::None => {}
            Mode::Status if !self.open.is_empty() => {
                self.open[0].reads += 1;
                if status & sr::READY != 0 {
                    self.close(self.ending(status), Some(cycle.start));
                }
            }
            Mode::Status => self.extend_run(Kind::Status, "status", cycle),
            Mode::Unstated => self.extend_run(Kind::Status, "read in an unstated mode", cycle),
        }
    }

    fn ending(&self, status: u8) -> Ending {
        let held = if self.open[0].kind == Kind::Erase { sr::ERASE_SUSPENDED } else { sr::PROGRAM_SUSPENDED };
        match status & sr::ERRORS {
            _ if status & held != 0 && self.machine.asked.is_some() => Ending::Suspended,
            0 => Ending::Ok,
            errors if errors & sr::VPP_LOW != 0 => Ending::LowVpp,
            errors if errors & sr::PROTECTED != 0 => Ending::Locked,
            sr::SEQUENCE_ERROR if self.spec.defined_status & sr::PROTECTED == 0 => Ending::Locked,
            sr::SEQUENCE_ERROR => Ending::SequenceError,
            _ => Ending::Failed,
        }
    }

    fn write(&mut self, cycle: &Cycle) {
        let command = self.spec.command(cycle.data.value as u8).filter(|_| self.machine.setup == Setup::None);
        if self.machine.running.is_some() && !self.machine.takes_while_busy(&self.spec, cycle.data.value as u8) {
            self.close(if self.machine.asked.is_some() { Ending::Suspended } else { Ending::Unread }, None);
        }
        let configuring =
            matches!(self.machine.setup, Setup::Second(code, _) if self.spec.command(code) == Some(Command::StsConfig));
        if command == Some(Command::BufferWrite) {
            self.machine.queued = None;
        }
        let (action, fault) = self.machine.write(&self.spec, cycle, false);
        let what = match fault {
            Some(Fault::Reserved | Fault::WrongWidth) => "no command of this part",
            Some(Fault::InSuspend) => "not allowed in a suspend",
            _ => "a bad sequence",
        };
        match action {
            Action::Start(job) => self.start(&job, cycle),
            Action::OpenBuffer => self.loading.clear(),
            Action::Load => self.loading.extend(known_bytes(cycle.address, cycle.data, cycle.width.bytes())),
            Action::Resume => {
                let resumed = self.suspended.pop().map(|act| Act { start: cycle.end, reads: 0, resumed: true, ..act });
                (self.open, self.rose) = (resumed.into_iter().collect(), None);
            }
            _ if fault.is_some() => self.emit(&self.act(Kind::Invalid, None, what, cycle)),
            _ if configuring => self.emit(&self.act(Kind::Mode, Some(Command::StsConfig), "", cycle)),
            _ if self.machine.setup != Setup::None
                || self.machine.running.is_some()
                || command == Some(Command::BufferWrite) => {}
            _ => self.emit(&self.act(
                if matches!(command, Some(Command::Suspend | Command::Resume)) { Kind::Suspend } else { Kind::Mode },
                command,
                "",
                cycle,
            )),
        }
    }

    fn start(&mut self, job: &Job, cycle: &Cycle) {
        let kind = match job.task {
            task if task.programs() => Kind::Program,
            Task::Erase => Kind::Erase,
            Task::ChipErase | Task::EraseUnlocked => Kind::EraseAll,
            Task::SetLock | Task::LockBlock => Kind::Lock,
            Task::ClearLocks => Kind::Unlock,
            _ => Kind::Protect,
        };
        let bytes = match job.task {
            Task::Buffer => std::mem::take(&mut self.loading),
            _ => known_bytes(job.at, job.data, job.len.into()).collect(),
        };
        let (block, data) = (
            self.spec.block_of(job.at).map(|block| block.index),
            if job.task == Task::TwoBytes { job.data } else { cycle.data },
        );
        let act = Act {
            address: job.at,
            block,
            data,
            bytes,
            span: job.span(&self.spec),
            ..self.act(kind, Some(job.task.command()), "", cycle)
        };
        // A host can chain buffers for ever without reading the status.
        if self.open.len() == 2 {
            let oldest = Act { ending: Some(Ending::Unread), ..self.open.remove(0) };
            self.emit(&oldest);
        }
        self.open.push(act);
        self.rose = None;
        self.machine.start(*job);
    }

    /// RP# or the ready pin has moved.
    pub fn pins(&mut self, before: &Change, now: &Change) {
        let edge = |pin: Pin, high: bool| before.level(pin) == Some(!high) && now.level(pin).unwrap_or(true) == high;
        if edge(Pin::READY, true) && !self.open.is_empty() {
            self.rose = Some(now.time);
        }
        if edge(Pin::RP, false) {
            self.close(if self.rose.is_some() { Ending::Unread } else { Ending::Aborted }, None);
            self.emit(&self.act(Kind::Reset, None, "", &Cycle::new(Op::Write, now.time, 0, 0, Width::X8)));
            (self.machine, self.suspended) = (Machine::RESET, Vec::new());
        }
    }

    /// The capture has a gap, after which the chip is again taken to be in read-array mode.
    pub fn gap(&mut self) {
        self.close(Ending::Unread, None);
        (self.machine, self.suspended) = (Machine::RESET, Vec::new());
    }

    /// The capture ends.
    pub fn finish(mut self) {
        self.close(Ending::Unread, None);
    }
}

fn known_bytes(at: Bits, data: Bits, len: u32) -> impl Iterator<Item = (u32, u8)> {
    (0..len)
        .filter_map(move |index| Some((at.get()? + index, (data.and(0xFF << (8 * index)).get()? >> (8 * index)) as u8)))
}
