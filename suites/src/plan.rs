//! Compiling a case, for one part and width, into plain operations; and what those would touch.

use std::collections::BTreeSet;
use std::ops::Range;

use norcheck_model::{Level, Line};
use norcheck_spec_tables::{Block, BlockKind, Command, Conditions, Part, Scheme, Span, StatusBit, Time, Width};

use crate::language::{Delay, ERRORS, Expr, StatusBits, Step, Steps, Wait};
use crate::{Case, Error};

/// More operations than this in one case is a runaway loop.
const MAX_OPS: usize = 1 << 21;
/// The byte address of the protect commands' confirm.
pub(crate) const PROTECT_ADDRESS: u32 = 0x1FE;

#[derive(Clone, Debug)]
pub(crate) enum Action {
    /// `stamped` if a timed wait counts from it.
    Write {
        at: u32,
        data: u16,
        stamped: bool,
    },
    Read {
        at: u32,
        expect: Vec<Expr>,
        tolerated: Tolerance,
        mask: u16,
        save: Option<String>,
    },
    Status {
        at: u32,
        mask: u8,
        value: u8,
    },
    Poll {
        at: u32,
        what: Wait,
        span: Span,
        timed: bool,
    },
    Pin(Line, Level),
    ReadyPin {
        at: u32,
        high: bool,
    },
    /// Whether STS has pulsed since the last write.
    Pulsed {
        at: u32,
        expect: bool,
    },
    Wait(Time),
    SramWrite(u32, u8),
    SramRead(u32, u8),
    Given {
        at: u32,
        mask: u8,
        value: u8,
        otherwise: Vec<Op>,
    },
    /// The operations, and where to read the status afterwards.
    WhileBusy(Vec<Op>, u32),
}

/// Which wrong values are only a warning.
#[derive(Clone, Debug, Default)]
pub(crate) enum Tolerance {
    #[default]
    None,
    These(Vec<u16>),
    Any,
}

#[derive(Clone, Debug)]
pub(crate) struct Op {
    pub action: Action,
    /// The line of its step.
    pub line: u64,
}

/// What a case does to a chip and asks of a target.
#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint {
    /// The blocks that must be blank at the start, and those of them that it may change.
    pub prepared: BTreeSet<usize>,
    pub changed: BTreeSet<usize>,
    /// The commands that it begins.
    pub commands: BTreeSet<Command>,
    pub destructive: bool,
    pub pins: BTreeSet<(Line, Level)>,
    pub ready_pin: bool,
    pub pulses: bool,
    pub sram: bool,
}

impl Footprint {
    pub fn uses(&self, commands: &[Command]) -> bool {
        commands.iter().any(|command| self.commands.contains(command))
    }

    /// Every block that the case, or the preparation for it, may alter.
    pub fn blocks(&self) -> impl Iterator<Item = usize> {
        self.changed.iter().chain(&self.prepared).copied()
    }

    pub fn changes_locks(&self) -> bool {
        self.uses(&[Command::SetLock, Command::ClearLocks, Command::SetMasterLock, Command::LockBlock])
    }

    pub fn erases_chip(&self) -> bool {
        self.uses(&[Command::ChipErase, Command::EraseUnlocked])
    }
}

pub(crate) struct Plan {
    pub ops: Vec<Op>,
    pub footprint: Footprint,
}

/// Why a case has no plan.
pub(crate) enum NoPlan {
    /// It cannot run here, for this reason.
    Skip(String),
    /// The suite is wrong.
    Mistake(String),
    /// This one step expects a query byte that the part file leaves out.
    Unstated,
}

impl From<&'static str> for NoPlan {
    fn from(why: &'static str) -> Self {
        Self::Mistake(why.into())
    }
}

struct Compiler<'a> {
    part: &'a Part,
    conditions: &'a Conditions,
    blocks: Vec<Block>,
    scratch: Range<usize>,
    width: Width,
    variables: Vec<(String, i64)>,
    tolerated: Tolerance,
    last_write: u32,
    /// Writes that are still to come of the command under way.
    pending: Pending,
    footprint: Footprint,
    line: u64,
    size: usize,
}

#[derive(Clone, Copy)]
enum Pending {
    None,
    Data(u32),
    Count,
    Confirm(u8),
}

/// `scratch` is the blocks that `block(N)` counts through. The outer error is a mistake in the suite.
pub(crate) fn compile(
    case: &Case,
    part: &Part,
    conditions: &Conditions,
    width: Width,
    scratch: Range<usize>,
) -> crate::Result<Result<Plan, String>> {
    let mut compiler = Compiler {
        part,
        conditions,
        blocks: part.blocks.iter().collect(),
        scratch,
        width,
        variables: Vec::new(),
        tolerated: Tolerance::None,
        last_write: 0,
        pending: Pending::None,
        footprint: Footprint::default(),
        line: 0,
        size: 0,
    };
    let mut ops = Vec::new();
    match compiler.steps(&case.steps, &mut ops) {
        Ok(()) if !ops.iter().any(compares) => {
            Ok(Err("the part file states none of the values that it compares".into()))
        }
        Ok(()) => {
            let mut footprint = compiler.footprint;
            if footprint.erases_chip() {
                footprint.changed.extend(0..compiler.blocks.len());
            }
            footprint.prepared.retain(|_| footprint.destructive);
            Ok(Ok(Plan { ops, footprint }))
        }
        Err(NoPlan::Skip(why)) => Ok(Err(why)),
        Err(NoPlan::Unstated) => Ok(Err("it needs a query byte that the part file leaves out".into())),
        Err(NoPlan::Mistake(why)) => Err(Error::new(format!("{}:{}: {why}", case.origin, compiler.line))),
    }
}

fn compares(op: &Op) -> bool {
    match &op.action {
        Action::Read { expect, mask, .. } => !expect.is_empty() && *mask != 0,
        Action::Status { mask, .. } => *mask != 0,
        Action::Given { otherwise: inner, .. } | Action::WhileBusy(inner, _) => inner.iter().any(compares),
        Action::Write { .. } | Action::Pin(..) | Action::Wait(_) | Action::SramWrite(..) => false,
        _ => true,
    }
}

impl Compiler<'_> {
    fn lookup(&mut self, name: &str, argument: Option<i64>) -> Result<Option<i64>, NoPlan> {
        let (part, cell) = (self.part, i64::from(self.width.bytes()));
        let index = usize::try_from(argument.unwrap_or(0)).map_err(|_| "a block or offset number is negative")?;
        let first = |kind: BlockKind| {
            let found = self.blocks.iter().position(|block| block.kind == kind);
            found.map(|index| index as i64).ok_or_else(|| NoPlan::Skip(format!("the part has no {kind} block")))
        };
        Ok(Some(match name {
            "block" | "last" | "chip_block" | "chip_last" => {
                let number = if name.starts_with("chip") { Some(index) } else { self.scratch.clone().nth(index) };
                let block = number.and_then(|number| self.blocks.get(number));
                let block = block.ok_or_else(|| {
                    NoPlan::Skip(format!("it needs {name}({index}), and there are too few blocks to use"))
                })?;
                i64::from(block.start) + if name.ends_with("last") { i64::from(block.size) - cell } else { 0 }
            }
            "offset" => argument.unwrap_or(0).saturating_mul(part.widest().bytes().into()),
            "query" => {
                let (query, offset) = (part.query.as_ref().ok_or(NoPlan::Unstated)?, index.min(0xFFFF) as u32);
                if query.is_advisory(offset) {
                    self.tolerated = Tolerance::Any;
                }
                query.byte(offset).ok_or(NoPlan::Unstated)?.into()
            }
            "device" => {
                self.tolerated =
                    Tolerance::These(part.identifier.variants.iter().map(|variant| variant.device).collect());
                part.identifier.device.into()
            }
            "manufacturer" => part.identifier.manufacturer.into(),
            "blocks" => self.blocks.len() as i64,
            "size" => part.size().into(),
            "buffer" => part.buffer_size().into(),
            "sram_size" => part.sram.as_ref().map_or(0, |sram| sram.size.0).into(),
            "first_boot" => first(BlockKind::Boot)?,
            "first_parameter" => first(BlockKind::Parameter)?,
            "cell" => cell,
            "ones" => self.width.ones().into(),
            _ => return Ok(self.variables.iter().rfind(|(known, _)| known == name).map(|&(_, value)| value)),
        }))
    }

    fn reduce(&mut self, expr: &Expr) -> Result<Expr, NoPlan> {
        expr.reduce(&mut |name, argument| self.lookup(name, argument))
    }

    fn number(&mut self, expr: &Expr) -> Result<i64, NoPlan> {
        self.reduce(expr)?.number()
    }

    fn data(&mut self, expr: &Expr) -> Result<u16, NoPlan> {
        Ok(self.number(expr)? as u16 & self.width.ones())
    }

    fn address(&mut self, expr: Option<&Expr>) -> Result<u32, NoPlan> {
        let address = match expr {
            Some(expr) => self.number(expr)?,
            None => self.blocks[self.scratch.start].start.into(),
        };
        let block = u32::try_from(address).ok().and_then(|address| self.part.blocks.at(address));
        let block = block.ok_or_else(|| NoPlan::Skip(format!("address {address:X}h is outside the chip")))?;
        if expr.is_some() && self.scratch.contains(&block.index) {
            self.footprint.prepared.insert(block.index);
        }
        Ok(address as u32 & !(self.width.bytes() - 1))
    }

    fn push(&mut self, ops: &mut Vec<Op>, action: Action) -> Result<(), NoPlan> {
        self.count()?;
        ops.push(Op { action, line: self.line });
        Ok(())
    }

    fn count(&mut self) -> Result<(), NoPlan> {
        self.size += 1;
        if self.size > MAX_OPS { Err("the case has more than the limit of two million steps".into()) } else { Ok(()) }
    }

    /// Adds a write, and follows the command set just far enough to know what it can change.
    fn write(&mut self, ops: &mut Vec<Op>, at: u32, data: u16) -> Result<(), NoPlan> {
        use Command::*;
        let code = data as u8;
        let with_code = |code: u8| self.part.commands.iter().filter(move |(_, row)| row.codes.contains(&code));
        let command = with_code(code).map(|(&command, _)| command).next();
        let harmless = matches!(command, Some(ReadArray | ReadIdentifier | Query | ReadStatus | ClearStatus));
        // A chip may refuse a buffer, or lose count, and then takes these cycles as commands.
        if matches!(self.pending, Pending::None)
            || matches!(command, Some(ChipErase | EraseUnlocked)) && matches!(self.pending, Pending::Count)
        {
            self.footprint.commands.extend(command);
        }
        if !harmless || !matches!(self.pending, Pending::None) {
            let block = self.part.blocks.at(at).map(|block| block.index);
            self.footprint.destructive = true;
            if !matches!((self.pending, command), (Pending::None, Some(Suspend | Resume))) {
                self.footprint.changed.extend(block);
            }
            self.footprint.prepared.extend(block);
        }
        self.pending = match (self.pending, command) {
            (Pending::Confirm(first), _) => {
                self.footprint
                    .commands
                    .extend(with_code(first).filter(|(_, row)| row.confirm == Some(code)).map(|(&command, _)| command));
                Pending::None
            }
            (Pending::Count, _) => Pending::Data(u32::from(data) + 2),
            (Pending::Data(left @ 2..), _) => Pending::Data(left - 1),
            (Pending::Data(_), _) => Pending::None,
            (_, Some(Program | StsConfig)) => Pending::Data(1),
            (_, Some(TwoByteWrite)) => Pending::Data(2),
            (_, Some(BufferWrite)) => Pending::Count,
            _ if with_code(code).any(|(_, row)| row.confirm.is_some()) => Pending::Confirm(code),
            _ => Pending::None,
        };
        // However the cycles are counted, these two pairs must never go unnoticed.
        if let Some(Op { action: Action::Write { data: first, .. }, .. }) =
            ops.iter().rfind(|op| matches!(op.action, Action::Write { .. }))
        {
            let confirmed =
                with_code(*first as u8).filter(|(_, row)| row.confirm == Some(code)).map(|(&command, _)| command);
            self.footprint.commands.extend(
                confirmed.filter(|command| matches!(command, ChipErase | EraseUnlocked | SetMasterLock | ClearLocks)),
            );
        }
        self.last_write = at;
        self.push(ops, Action::Write { at, data, stamped: false })
    }

    /// Writes a command's code, and its confirm if it has one.
    fn command(&mut self, ops: &mut Vec<Op>, command: Command, at: u32) -> Result<(), NoPlan> {
        let row = self
            .part
            .commands
            .get(&command)
            .ok_or_else(|| NoPlan::Skip(format!("the part has no {command} command")))?;
        [row.codes[0]].into_iter().chain(row.confirm).try_for_each(|code| self.write(ops, at, code.into()))
    }

    fn span(&self, what: Wait) -> Span {
        what.span(self.part, self.conditions, self.width, self.last_write)
    }

    fn poll(&mut self, ops: &mut Vec<Op>, what: Wait, timed: bool) -> Result<(), NoPlan> {
        self.push(ops, Action::Poll { at: self.last_write, what, span: self.span(what), timed })
    }

    /// Waits for the last command, which must report no error.
    fn complete(&mut self, ops: &mut Vec<Op>, what: Wait) -> Result<(), NoPlan> {
        let at = self.last_write;
        if what == Wait::Protect {
            self.command(ops, Command::ReadStatus, at)?;
        }
        self.poll(ops, what, false)?;
        self.push(ops, Action::Status { at, mask: ERRORS & self.part.status_mask(), value: 0 })?;
        self.command(ops, Command::ReadArray, at)
    }

    fn status(&mut self, ops: &mut Vec<Op>, bits: &StatusBits, ask: bool) -> Result<(u32, u8, u8), NoPlan> {
        let (at, last_write) = (self.address(bits.at.as_ref())?, self.last_write);
        if ask {
            self.command(ops, Command::ReadStatus, at)?;
            self.last_write = last_write;
        }
        let mask = bits.mask & (self.part.status_mask() | StatusBit::Ready.mask());
        Ok((at, mask, bits.value & mask))
    }

    fn pin(&mut self, ops: &mut Vec<Op>, line: Line, level: Level) -> Result<(), NoPlan> {
        self.footprint.pins.insert((line, level));
        match (line, level) {
            (Line::Byte, Level::Low) => self.width = Width::X8,
            (Line::Byte, _) => self.width = Width::X16,
            (Line::Rp, Level::Low) => self.pending = Pending::None,
            _ => {}
        }
        self.push(ops, Action::Pin(line, level))
    }

    fn steps(&mut self, steps: &Steps, ops: &mut Vec<Op>) -> Result<(), NoPlan> {
        for step in steps {
            self.line = step.referenced.line();
            self.step(&step.value, ops)?;
        }
        Ok(())
    }

    fn read(
        &mut self,
        at: Option<&Expr>,
        expect: &[Expr],
        mask: Option<&Expr>,
        save: Option<&String>,
    ) -> Result<Action, NoPlan> {
        let (at, mask) = (self.address(at)?, mask.map_or(Ok(self.width.ones()), |mask| self.data(mask))?);
        self.tolerated = Tolerance::None;
        let expect = match expect.iter().map(|expr| self.reduce(expr)).collect() {
            Err(NoPlan::Unstated) => Vec::new(),
            reduced => reduced?,
        };
        // A read between E8h and the count may find that no buffer was granted.
        if matches!(self.pending, Pending::Count) && expect == [Expr::Number(0)] {
            self.pending = Pending::None;
        }
        let save = save.map(|name| name.to_ascii_lowercase());
        Ok(Action::Read { at, expect, tolerated: std::mem::take(&mut self.tolerated), mask, save })
    }

    fn step(&mut self, step: &Step, ops: &mut Vec<Op>) -> Result<(), NoPlan> {
        let action = match step {
            Step::Write(write) => {
                let (at, data) = (self.address(write.0.at.as_ref())?, self.data(&write.0.data)?);
                return self.write(ops, at, data);
            }
            Step::Read { at, expect, mask, save } => {
                self.read(at.as_ref(), expect.as_ref().map_or(&[], |list| &list.0), mask.as_ref(), save.as_ref())?
            }
            Step::Status(bits) | Step::Shows(bits) => {
                let (at, mask, value) = self.status(ops, bits, matches!(step, Step::Status(_)))?;
                Action::Status { at, mask, value }
            }
            Step::Poll(what) => return self.poll(ops, *what, false),
            Step::Timed(what) => {
                // A 70h in between does not restart the clock.
                let status = self.part.commands.get(&Command::ReadStatus).map_or(0, |row| row.codes[0].into());
                let mut writes = ops.iter_mut().rev().filter_map(|op| {
                    if let Action::Write { data, stamped, .. } = &mut op.action { Some((*data, stamped)) } else { None }
                });
                let skip = usize::from(matches!(what, Wait::EraseSuspend | Wait::ProgramSuspend));
                let start = writes
                    .next()
                    .and_then(|last| if last.0 == status && skip == 1 { writes.next() } else { Some(last) });
                *start.ok_or("`timed` needs a write before it")?.1 = true;
                return self.poll(ops, *what, true);
            }
            Step::Program(store) => {
                let (at, data) = (self.address(store.at.as_ref())?, self.data(&store.data)?);
                self.command(ops, Command::Program, at)?;
                self.write(ops, at, data)?;
                return self.complete(ops, Wait::Program);
            }
            Step::Erase(at) => {
                let at = self.address(Some(at))?;
                self.command(ops, Command::BlockErase, at)?;
                return self.complete(ops, Wait::Erase);
            }
            Step::Lock(at) => {
                let at = self.address(Some(at))?;
                let protect = at & !0x7FF | PROTECT_ADDRESS;
                let by_commands =
                    [(Command::ProtectReset, protect), (Command::LockBlock, at), (Command::ProtectSet, protect)];
                let (sequence, what) = match self.part.protection.scheme {
                    Scheme::ProtectCommands => (&by_commands[..], Wait::Protect),
                    _ => (&[(Command::SetLock, at)][..], Wait::SetLock),
                };
                return sequence.iter().try_for_each(|&(command, at)| {
                    self.command(ops, command, at).and_then(|()| self.complete(ops, what))
                });
            }
            Step::Pin(levels) => return levels.iter().try_for_each(|(&line, &level)| self.pin(ops, line, level)),
            Step::Reset {} => {
                return [Level::Low, Level::High].into_iter().try_for_each(|level| self.pin(ops, Line::Rp, level));
            }
            Step::ReadyPin(level) => {
                self.footprint.ready_pin = true;
                Action::ReadyPin { at: self.address(None)?, high: *level != Level::Low }
            }
            Step::Pulse { during, expect } => {
                self.footprint.pulses = true;
                self.poll(ops, *during, false)?;
                Action::Pulsed { at: self.last_write, expect: *expect }
            }
            Step::Wait(Delay::Fixed(time)) => Action::Wait(*time),
            Step::Wait(Delay::Share { of, max, divisor }) => {
                let time = if *max { self.span(*of).max } else { self.span(*of).typical };
                Action::Wait(Time(
                    time.ok_or_else(|| NoPlan::Skip(format!("the part file gives no such time for {}", of.about())))?.0
                        / i64::from(*divisor),
                ))
            }
            Step::SramWrite { at, data: value } | Step::SramRead { at, expect: value } => {
                self.footprint.sram = true;
                let size = self.part.sram.as_ref().map_or(0, |sram| sram.size.0);
                let at = u32::try_from(self.number(at)?)
                    .ok()
                    .filter(|&at| at < size)
                    .ok_or(NoPlan::Skip("the address is outside the SRAM".into()))?;
                (if matches!(step, Step::SramWrite { .. }) { Action::SramWrite } else { Action::SramRead })(
                    at,
                    self.number(value)? as u8,
                )
            }
            Step::For { name, from, to, by, steps } => {
                let by = by.as_ref().map_or(Ok(1), |by| self.number(by))?;
                let by = usize::try_from(by).ok().filter(|&by| by > 0).ok_or("`by` is at least 1")?;
                for value in (self.number(from)?..=self.number(to)?).step_by(by) {
                    self.variables.push((name.to_ascii_lowercase(), value));
                    self.count().and_then(|()| self.steps(steps, ops))?;
                    self.variables.pop();
                }
                return Ok(());
            }
            Step::Given { status, shows, otherwise: steps } => {
                let bits = status.as_ref().xor(shows.as_ref()).ok_or("`given` takes either `status` or `shows`")?;
                let ((at, mask, value), mut otherwise) = (self.status(ops, bits, status.is_some())?, Vec::new());
                let before = (self.line, self.last_write, self.pending, self.width);
                steps.iter().try_for_each(|steps| self.steps(steps, &mut otherwise))?;
                (self.line, self.last_write, self.pending, self.width) = before;
                Action::Given { at, mask, value, otherwise }
            }
            Step::WhileBusy(steps) => {
                let (mut inner, line, last_write) = (Vec::new(), self.line, self.last_write);
                self.steps(steps, &mut inner)?;
                (self.line, self.last_write, self.pending) = (line, last_write, Pending::None);
                Action::WhileBusy(inner, self.address(None)?)
            }
        };
        self.push(ops, action)
    }
}
