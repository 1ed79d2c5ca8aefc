//! Judging a read against every world.

use norcheck_decoder::{Bits, Cycle};
use norcheck_spec_tables::{Command, Feature, Time, Width};

use super::Replay;
use super::ready::Sign;
use super::signs::{LATE_FALL, lift_limits};
use super::world::{World, errors};
use crate::chip::{HostError, Machine, Mode, Pending, Register, sr};
use crate::{Check, Evidence, Severity};

const SUSPENDED: u8 = sr::ERASE_SUSPENDED | sr::PROGRAM_SUSPENDED;

/// Why a world does not explain a read, from the smallest fault to the largest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Miss {
    TooSlow,
    TooFast,
    Pin,
    Failed,
    /// Only the error bits are wrong.
    Errors,
    Data,
    /// SR.7 is wrong.
    Readiness,
}

/// What identifier or query mode must give at an address.
pub(super) struct Due {
    pub value: Bits,
    pub register: Register,
    /// Whether the read is lawful, or only worth a warning.
    pub excuse: Option<Option<Severity>>,
}

impl Replay {
    #[inline]
    pub(super) fn read(&mut self, cycle: &Cycle, sign: Option<Sign>) {
        let time = cycle.start;
        self.stray_cycles = 0;
        if let [world] = &self.worlds.list[..] {
            // The two reads that nearly all traffic consists of.
            let (machine, busy) = (&world.machine, cycle.data.value & 0x80 == 0 && cycle.data.unknown & 0x80 == 0);
            let stays_busy = machine.running.is_some()
                && machine.mode == Mode::Status
                && busy
                && self.fits(world, time, sign, LATE_FALL);
            if stays_busy && world.overdue(&self.spec, time, self.slack).is_none() {
                self.ledger.counts.judged_reads += 1;
                self.last_read = Some(*cycle);
                return self.note_busy(time);
            } else if machine.running.is_none()
                && sign != Some(Sign::Low)
                && machine.mode == Mode::Array
                && self.explains(world, cycle, sign).is_ok()
            {
                return self.accept(cycle);
            }
        }
        self.worlds.end_loading(&self.spec);
        self.advance(time);
        self.weed(cycle, sign);
    }

    /// With OE# and CE# held low the status stays latched, so such a read says nothing about time.
    pub(super) fn continued_read(&mut self, cycle: &Cycle, may_be_fresh: bool) {
        if self
            .worlds
            .list
            .iter()
            .all(|world| !matches!(world.machine.mode, Mode::Status | Mode::Xsr(_)) && world.machine.running.is_none())
        {
            return self.weed(cycle, None);
        }
        let Some(first) = self.last_read.map(|read| read.data) else { return };
        let mask = if first.value & 0x80 == 0 { sr::READY } else { self.spec.defined_status };
        let due = Bits::new(first.value, first.unknown | !u32::from(mask));
        let stale = cycle.data.may_equal(due);
        if !self.worlds.list.iter().all(|world| world.machine.mode == Mode::Status) {
            // Only a world that reads the array or a register can give a new value.
            let latched = |world: &World| matches!(world.machine.mode, Mode::Status | Mode::Xsr(_));
            if !stale && !may_be_fresh && self.worlds.lawful().any(|world| !latched(world)) {
                self.worlds.list.retain(|world| !latched(world));
                self.reckon();
            }
        } else if stale {
            self.ledger.counts.judged_reads += u64::from(cycle.data.unknown & 0x80 == 0);
            self.ledger.saw(Evidence::StatusLatch, true);
        } else if may_be_fresh {
            self.read(cycle, None);
        } else {
            let message = format!(
                "the status changed from {}h to {}h while OE# and CE# stayed low",
                first.and(0xFF).hex(2),
                cycle.data.and(0xFF).hex(2)
            );
            self.blame(
                self.wrong_value(Check::Status, cycle, due, message, self.spec.section_of(Command::ReadStatus)),
                Evidence::StatusLatch,
            );
            self.lose(cycle.start);
        }
    }

    fn weed(&mut self, cycle: &Cycle, sign: Option<Sign>) {
        let mut list = std::mem::take(&mut self.worlds.list);
        let lawful_survives = list.iter().any(|world| !world.suspect && self.explains(world, cycle, sign).is_ok());
        let mut mended = Vec::new();
        if !lawful_survives {
            self.worlds.list = list;
            let Some(worlds) = self.fault(cycle, sign) else { return };
            (mended, list) = (worlds, std::mem::take(&mut self.worlds.list));
        } else if list.iter().any(|world| matches!(world.machine.mode, Mode::Identifier | Mode::Query)) {
            self.note_wrong_code(&list, cycle, sign);
        }
        list.retain_mut(|world| {
            self.explains(world, cycle, sign).map(|errors| errors.inspect(|&set| world.set_errors(set))).is_ok()
        });
        list.append(&mut mended);
        self.worlds.list = list;
        self.reckon();
        if lawful_survives {
            self.accept(cycle);
        }
        self.last_read = Some(*cycle);
    }

    /// The error bits that remain possible, if the read narrows them.
    #[inline]
    pub(super) fn explains(&self, world: &World, cycle: &Cycle, sign: Option<Sign>) -> Result<Option<u16>, Miss> {
        let (machine, data) = (&world.machine, cycle.data);
        let agrees = |holds: bool| if holds { Ok(None) } else { Err(Miss::Data) };
        let narrowed = match machine.mode {
            Mode::Unstated => Ok(None),
            Mode::Array => agrees(
                self.array_due(machine, cycle).is_none_or(|(due, _)| data.may_equal(due))
                    && self.repeats(machine, cycle),
            ),
            Mode::Identifier | Mode::Query => {
                agrees(self.register_due(machine.mode, cycle).is_none_or(|due| due.excuse == Some(None)))
            }
            Mode::Xsr(free) => agrees(data.differs(if free { 0x80 } else { 0 }) & 0x80 == 0),
            Mode::Status => self.explains_status(world, data),
        }?;
        if world.overdue(&self.spec, cycle.start, self.slack).is_some() {
            Err(Miss::TooSlow)
        } else if world.errors == 0 {
            Err(Miss::TooFast)
        } else if !self.fits(world, cycle.start, sign, LATE_FALL) {
            Err(Miss::Pin)
        } else {
            Ok(narrowed)
        }
    }

    /// The status bits that have a meaning in this state.
    pub(super) fn status_mask(&self, machine: &Machine) -> u8 {
        match machine.pending {
            _ if machine.running.is_some() => sr::READY,
            Pending::Owed => self.spec.defined_status & !sr::ERASE_SUSPENDED,
            _ => self.spec.defined_status,
        }
    }

    #[inline]
    fn explains_status(&self, world: &World, data: Bits) -> Result<Option<u16>, Miss> {
        let mask = self.status_mask(&world.machine);
        let wrong = data.differs(world.machine.status().into()) as u8 & mask & !sr::ERRORS;
        let matching = |set| errors::filter(set, |bits| data.differs(bits.into()) as u8 & mask & sr::ERRORS == 0);
        if wrong != 0 {
            Err(if wrong & sr::READY != 0 { Miss::Readiness } else { Miss::Data })
        } else if mask == sr::READY || data.unknown as u8 & (sr::ERRORS | sr::READY) != 0 && world.failed != 0 {
            Ok(None)
        } else {
            match matching(world.errors) {
                0 if matching(world.hasty) != 0 => Err(Miss::TooFast),
                0 if matching(world.failed) != 0 => Err(Miss::Failed),
                0 => Err(Miss::Errors),
                set => Ok(Some(set)),
            }
        }
    }

    /// Whether a read may touch what a suspended job leaves undefined. A lawful host is taken to
    /// keep out of a block that the capture has not shown.
    #[inline]
    fn is_undefined(&self, machine: &Machine, cycle: &Cycle) -> bool {
        machine.is_suspended()
            && machine.jobs().any(|job| {
                job.at.unknown != self.spec.address_mask
                    && job.covers(cycle.address, cycle.width.bytes(), &self.spec) != Some(false)
            })
    }

    #[inline]
    pub(super) fn array_due(&self, machine: &Machine, cycle: &Cycle) -> Option<(Bits, Evidence)> {
        let address = cycle.address.get().filter(|_| !self.is_undefined(machine, cycle))?;
        Some(self.knowledge.due(&self.spec, address, cycle.width.bytes()))
    }

    /// A cell that is read twice in a row gives the same value, even if it could not be learned.
    #[inline]
    fn repeats(&self, machine: &Machine, cycle: &Cycle) -> bool {
        let same_cell =
            |last: &Cycle| last.address == cycle.address && last.address.unknown == 0 && last.width == cycle.width;
        machine.is_suspended()
            || self.last_read.as_ref().is_none_or(|last| !same_cell(last) || last.data.may_equal(cycle.data))
    }

    pub(super) fn register_due(&self, mode: Mode, cycle: &Cycle) -> Option<Due> {
        let (spec, query, data) = (&self.spec, mode == Mode::Query, cycle.data);
        let address = cycle.address.and(!spec.offset_slack()).get()?;
        let register = spec.register(address, query);
        let odd_byte = cycle.width == Width::X8 && (cycle.address.value | cycle.address.unknown) & 1 != 0;
        let code = |code: u16| Bits::new(code.into(), if spec.identifier.upper_byte { 0 } else { 0xFF00 });
        let flag = |bit: Option<bool>, place: u32| {
            Bits::new(u32::from(bit == Some(true)) << place, u32::from(bit.is_none()) << place)
        };
        let value = match register {
            // Where the codes are words, the datasheet gives only their low byte in x8.
            Register::Manufacturer | Register::Device if odd_byte && spec.identifier.upper_byte => return None,
            Register::Manufacturer => code(spec.identifier.manufacturer),
            Register::Device => code(spec.identifier.device),
            Register::Block(index) => {
                let incomplete = self.knowledge.erase_incomplete[index].filter(|_| spec.has(Feature::BlockEraseStatus));
                let (lock, erase) = (flag(self.knowledge.locks.blocks[index], 0), flag(incomplete, 1));
                Bits::new(lock.value | erase.value, lock.unknown | erase.unknown | 0xFFFC)
            }
            Register::MasterLock => Bits::new(
                flag(self.knowledge.locks.master, 0).value,
                flag(self.knowledge.locks.master, 0).unknown | 0xFFFE,
            ),
            Register::Query(_, byte) => Bits::new(byte.into(), (!spec.query_mask()).into()),
            Register::Reserved => return None,
        };
        let value = value.and(cycle.width.ones().into());
        let variant = || {
            spec.identifier
                .variants
                .iter()
                .any(|variant| data.may_equal(code(variant.device).and(cycle.width.ones().into())))
        };
        let excuse = match register {
            _ if data.may_equal(value) => Some(None),
            Register::Manufacturer | Register::Device if query && data.and(0xFF).value == 0 => Some(None),
            Register::Device if variant() => Some(Some(Severity::Warning)),
            Register::Query(offset, _) if spec.query.as_ref().is_some_and(|table| table.is_advisory(offset)) => {
                Some(Some(Severity::Warning))
            }
            _ => None,
        };
        Some(Due { value, register, excuse })
    }

    /// The read is lawful. Counts what it tested, and learns from it.
    #[inline]
    fn accept(&mut self, cycle: &Cycle) {
        let Some(machine) = self.worlds.lawful().next().map(|world| &world.machine) else { return };
        let (mode, data) = (machine.mode, cycle.data);
        let (agreed, unanimous) =
            (self.worlds.all(|m| m.mode == mode), self.worlds.list.iter().all(|w| w.machine.mode == mode));
        let compared = |due: Bits| !(due.unknown | data.unknown) & u32::from(cycle.width.ones()) != 0;
        let tested = match mode {
            _ if !agreed || mode == Mode::Unstated => {
                self.blind_reads += 1;
                self.infer_array(cycle);
                None
            }
            Mode::Array => {
                let tested = self.array_due(machine, cycle).filter(|(due, _)| compared(*due)).map(|(_, origin)| origin);
                self.accept_array(cycle, unanimous);
                tested
            }
            Mode::Identifier | Mode::Query => self.register_due(mode, cycle).and_then(|due| {
                self.learn_register(due.register, data, unanimous);
                if (due.value.unknown | data.unknown) & 0xFF == 0 && data.value & 0x7F != 0 {
                    self.drop_suspects_not_in(mode);
                }
                compared(due.value).then_some(register_evidence(due.register, mode))
            }),
            _ if data.unknown & 0x80 != 0 => None,
            Mode::Status => Some(self.accept_status(cycle)),
            _ => Some(Evidence::Buffer),
        };
        if let Some(evidence) = tested {
            self.ledger.counts.judged_reads += 1;
            self.ledger.saw(evidence, true);
        }
        self.last_read = Some(*cycle);
    }

    #[inline]
    fn accept_array(&mut self, cycle: &Cycle, learn: bool) {
        let bytes = cycle.width.bytes();
        if self.worlds.list.iter().any(|world| self.is_undefined(&world.machine, cycle)) {
            let touched = |machine: &Machine| {
                machine.jobs().find(|job| job.covers(cycle.address, bytes, &self.spec) == Some(true)).copied()
            };
            if let Some(job) = self.worlds.agreed(touched) {
                HostError::ReadSuspended(job).file(&mut self.ledger, &self.spec, cycle.start);
            }
        } else if let Some(address) = cycle.address.get().filter(|_| learn) {
            self.knowledge.learn(&self.spec, address, cycle.data, bytes);
        }
        if self.worlds.all(Machine::is_suspended) {
            self.ledger.exercise(Check::SuspendedBlock);
        }
    }

    fn learn_register(&mut self, register: Register, data: Bits, learn: bool) {
        let bit = |place: u32| data.and(1 << place).get().map(|value| value != 0);
        match register {
            _ if !learn || !self.worlds.list.iter().all(|world| world.machine.jobs().next().is_none()) => {}
            Register::Block(index) => {
                (self.knowledge.locks.blocks[index], self.knowledge.erase_incomplete[index]) = (bit(0), bit(1))
            }
            Register::MasterLock => self.knowledge.locks.master = bit(0),
            _ => {}
        }
    }

    #[inline]
    fn accept_status(&mut self, cycle: &Cycle) -> Evidence {
        let status = cycle.data.value as u8 & self.spec.defined_status;
        if status & sr::READY == 0 {
            self.note_busy(cycle.start);
            return Evidence::Status;
        }
        let ran = self.timed.is_some() || self.ended_by_pin;
        self.note_ready(cycle.start);
        self.ended_by_pin = false;
        self.error_read = (status & sr::ERRORS != 0).then_some(status);
        let clean = cycle.data.unknown as u8 & sr::ERRORS & self.spec.defined_status == 0 && status & sr::ERRORS == 0;
        if clean && self.worlds.all(|machine| machine.program_suspended.is_none()) {
            self.knowledge.confirm(&self.spec, !self.worlds.all(|machine| machine.erase_suspended.is_none()));
        }
        if clean && status & SUSPENDED != SUSPENDED {
            self.drop_suspects_not_in(Mode::Status);
        } else if self.topic == Evidence::OperationSucceeds
            && ran
            && [sr::ERASE_ERROR, sr::PROGRAM_ERROR].contains(&(status & sr::ERRORS))
        {
            self.note_old_error(cycle);
        }
        if self.error_read.is_some() {
            self.ledger.exercise(Check::ErrorNotCleared);
        }
        self.ledger.saw(Evidence::Status, true);
        match self.topic {
            _ if status & sr::PROGRAM_SUSPENDED != 0 => Evidence::ProgramSuspend,
            _ if status & sr::ERASE_SUSPENDED != 0 => Evidence::EraseSuspend,
            Evidence::OperationSucceeds if status & sr::VPP_LOW != 0 => Evidence::LowVpp,
            Evidence::OperationSucceeds if status & sr::ERRORS != 0 => Evidence::Locked,
            Evidence::OperationSucceeds if !ran || !clean => Evidence::Status,
            topic => topic,
        }
    }

    /// No lawful world explains the read. Reports it, or holds it as a debt while a suspect world
    /// does. Returns the worlds to go on with, or `None` if it has set them itself.
    #[cold]
    fn fault(&mut self, cycle: &Cycle, sign: Option<Sign>) -> Option<Vec<World>> {
        let missed = self.worlds.lawful().filter_map(|world| Some((*world, self.explains(world, cycle, sign).err()?)));
        let (mut world, mut miss) = missed.clone().min_by_key(|(world, miss)| (world.unlikely, *miss))?;
        let mut mended: Vec<World> =
            missed.filter(|(w, m)| *m == miss && w.machine.mode == world.machine.mode).map(|(w, _)| w).collect();
        let (mut finding, mut evidence) = self.describe(&world, miss, cycle, sign);
        if let Some(earlier) = self.wrong_code.take() {
            // The odd start does not explain the reads either, so the plain reading stands.
            (mended, miss) = (vec![earlier.0], Miss::Data);
            (world, finding, evidence) = earlier;
        }
        let excused = finding.severity == Severity::Error
            && self.worlds.list.iter().any(|world| self.explains(world, cycle, sign).is_ok());
        let status = errors::only(cycle.data.value as u8 & sr::ERRORS & self.spec.defined_status);
        for world in &mut mended {
            world.indebted |= excused;
            match miss {
                Miss::TooSlow => lift_limits(world),
                Miss::TooFast if world.machine.mode != Mode::Status => world.set_errors(world.hasty | world.failed),
                Miss::TooFast | Miss::Failed | Miss::Errors => world.set_errors(status),
                _ => {}
            }
        }
        let lost = miss >= Miss::Data && matches!(world.machine.mode, Mode::Status | Mode::Xsr(_));
        if excused {
            self.debt = self.debt.take().or(Some((self.ledger.place(finding), evidence)));
            mended.retain(|_| !lost);
            return Some(mended);
        }
        self.ledger.counts.judged_reads += 1;
        if let Some((debt, evidence)) = self.debt.take() {
            self.blame(debt, evidence);
        }
        self.blame(finding, evidence);
        mended.iter_mut().for_each(|world| world.indebted = false);
        self.worlds.list = mended;
        match (miss, world.machine.mode) {
            _ if lost => self.lose(cycle.start),
            (Miss::Pin, _) => self.pin_mute_until = Time::MAX,
            (Miss::Failed | Miss::Errors, _) => {
                self.knowledge.abandon();
                self.error_read = (miss == Miss::Failed).then_some(cycle.data.value as u8 & self.spec.defined_status);
            }
            // Either the cell or this one read is wrong, so neither value can be held against the host.
            (Miss::Data, Mode::Array) => {
                self.knowledge.forget_cells(&self.spec, Bits::new(cycle.address.value, cycle.width.bytes() - 1));
            }
            (Miss::Data, mode) => self
                .register_due(mode, cycle)
                .into_iter()
                .for_each(|due| self.learn_register(due.register, cycle.data, true)),
            _ => {}
        }
        self.last_read = Some(*cycle);
        self.reckon();
        None
    }
}

pub(super) fn register_evidence(register: Register, mode: Mode) -> Evidence {
    match register {
        Register::Block(_) | Register::MasterLock => Evidence::BlockStatus,
        _ if mode == Mode::Query => Evidence::Query,
        _ => Evidence::Identifier,
    }
}
