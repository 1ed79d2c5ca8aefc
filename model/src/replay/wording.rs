//! Putting a read that no world explains into words.

use norcheck_decoder::{Bits, Cycle};
use norcheck_spec_tables::{Command, Supply, Topic};

use super::Replay;
use super::reads::{Due, Miss, register_evidence};
use super::ready::Sign;
use super::world::{World, errors};
use crate::chip::{Machine, Mode, Register, sr};
use crate::{Check, Detail, Evidence, Finding, Severity};

impl Replay {
    pub(super) fn wrong_value(
        &self,
        check: Check,
        cycle: &Cycle,
        due: Bits,
        message: String,
        section: &str,
    ) -> Finding {
        let detail = Detail::Value { read: cycle.data, due: due.and(cycle.width.ones().into()), width: cycle.width };
        Finding { detail, ..Finding::new(check, cycle.start, message, self.spec.cite(section)) }
    }

    pub(super) fn describe(&self, world: &World, miss: Miss, cycle: &Cycle, sign: Option<Sign>) -> (Finding, Evidence) {
        let (machine, spec) = (&world.machine, &self.spec);
        let slow = self.too_slow(world, cycle.start).filter(|_| miss == Miss::TooSlow);
        match (slow, miss, machine.mode) {
            (Some(slow), ..) => slow,
            (_, Miss::TooFast, _) => self.too_fast(cycle.start),
            (_, Miss::Pin, _) => (self.wrong_pin(cycle.start, sign == Some(Sign::High)), Evidence::ReadyPin),
            (_, Miss::Readiness, _) if self.ended_by_pin && machine.running.is_none() => {
                (self.wrong_pin(cycle.start, true), Evidence::ReadyPin)
            }
            // The pin's fall was taken as the pulse that ends the job.
            (_, Miss::Readiness, _)
                if machine.sts != 0 && machine.running.is_none() && self.last_fall > self.last_start =>
            {
                (self.wrong_pin(cycle.start, false), Evidence::ReadyPin)
            }
            (.., Mode::Status) => self.describe_status(world, miss, cycle),
            (.., Mode::Xsr(free)) => {
                let message = format!(
                    "XSR.7 reads {} though {} buffer is available",
                    u8::from(!free),
                    if free { "a" } else { "no" }
                );
                let due = Bits::new(if free { 0x80 } else { 0 }, !0x80);
                (
                    self.wrong_value(Check::Status, cycle, due, message, spec.section_of(Command::BufferWrite)),
                    Evidence::Buffer,
                )
            }
            (.., mode) => match self.register_due(mode, cycle).filter(|_| mode != Mode::Array) {
                Some(due) => (self.describe_register(&due, mode, cycle), register_evidence(due.register, mode)),
                None => self.describe_array(machine, cycle),
            },
        }
    }

    fn describe_array(&self, machine: &Machine, cycle: &Cycle) -> (Finding, Evidence) {
        let known = self.array_due(machine, cycle).filter(|(due, _)| !cycle.data.may_equal(*due));
        let (due, origin) = known.unwrap_or((self.last_read.map_or(cycle.data, |last| last.data), Evidence::ArrayRead));
        let (how, command) = match origin {
            Evidence::Program => ("was programmed with good status to", Command::Program),
            Evidence::Erase => ("was erased with good status to", Command::BlockErase),
            _ => ("was known to hold", Command::ReadArray),
        };
        let (due, wrong) = (due.and(cycle.width.ones().into()), cycle.data.differs(due.value) & !due.unknown);
        let lines: Vec<String> =
            (0..16).filter(|line| wrong >> line & 1 != 0).map(|line| format!("DQ{line}")).collect();
        // Of the bits that were not known, the read is the best witness.
        let whole = Bits::new(due.value | cycle.data.value & due.unknown, due.unknown & cycle.data.unknown);
        let (at, shown) = (cycle.address.hex(6), whole.hex(2 * cycle.width.bytes() as usize));
        let message = format!("{at}h reads {}h but {how} {shown}h (wrong on {})", cycle.data_hex(), lines.join(", "));
        (self.wrong_value(Check::Array, cycle, due, message, self.spec.section_of(command)), origin)
    }

    fn describe_register(&self, due: &Due, mode: Mode, cycle: &Cycle) -> Finding {
        let (spec, digits) =
            (&self.spec, if due.value.unknown & 0xFF00 == 0 { 2 * cycle.width.bytes() as usize } else { 2 });
        let show = |bits: Bits| bits.and(if digits == 2 { 0xFF } else { 0xFFFF }).hex(digits);
        let (read, shown) = (show(cycle.data), show(due.value));
        let message = match due.register {
            Register::Manufacturer => format!("the manufacturer code reads {read}h; the {}'s is {shown}h", spec.name),
            Register::Device => {
                let variant =
                    spec.identifier.variants.iter().find(|variant| u32::from(variant.device) == cycle.data.value);
                let note = variant.map(|variant| format!(" ({})", variant.note)).unwrap_or_default();
                format!("the device code reads {read}h; the {}'s is {shown}h{note}", spec.name)
            }
            Register::Query(offset, _) => format!("query byte {offset:02X}h reads {read}h; the table gives {shown}h"),
            register => {
                let wrong = cycle.data.differs(due.value.value) & !due.value.unknown;
                let owner = if let Register::Block(index) = register {
                    format!("block {index}'s")
                } else {
                    "the master".into()
                };
                let (name, bit) = if wrong & 1 != 0 { ("lock", 1) } else { ("erase-status", 2) };
                format!(
                    "{owner} {name} bit reads {}, but was known to be {}",
                    u8::from(cycle.data.value & bit != 0),
                    u8::from(due.value.value & bit != 0)
                )
            }
        };
        let (check, section) = match spec.query.as_ref().filter(|_| mode == Mode::Query) {
            Some(query) => (Check::Query, &query.source),
            None => (Check::Identifier, &spec.identifier.source),
        };
        Finding {
            severity: due.excuse.flatten().unwrap_or(Severity::Error),
            ..self.wrong_value(check, cycle, due.value, message, section)
        }
    }

    fn describe_status(&self, world: &World, miss: Miss, cycle: &Cycle) -> (Finding, Evidence) {
        let (spec, machine, read) = (&self.spec, &world.machine, cycle.data.and(0xFF).hex(2));
        let lawful: Vec<u8> =
            errors::values(world.errors.max(1)).map(|bits| (bits | machine.status()) & spec.defined_status).collect();
        let varying = lawful.iter().fold(0, |varying, status| varying | status ^ lawful[0]);
        let due = Bits::new(lawful[0].into(), u32::from(varying) | !u32::from(self.status_mask(machine)));
        if miss == Miss::Failed {
            let what = if cycle.data.value as u8 & sr::ERASE_ERROR != 0 { "an erase" } else { "a program" };
            let message =
                format!("the status reads {read}h: {what} failed, and neither a lock nor Vpp is given as the cause");
            return (
                self.wrong_value(Check::OperationFailed, cycle, due, message, &spec.status.source),
                Evidence::OperationSucceeds,
            );
        }
        let wrong = cycle.data.differs(due.value) & !due.unknown;
        let wrong = if wrong & 0x80 != 0 { 0x80 } else { wrong };
        let bits = spec.status.bits.keys().filter(|bit| wrong as u8 & bit.mask() != 0);
        let bits: Vec<String> = bits
            .map(|bit| format!("SR.{} ({bit}) must be {}", bit.position(), due.value >> bit.position() & 1))
            .collect();
        let choices: Vec<String> = lawful.iter().map(|status| format!("{status:02X}h")).collect();
        let why = if bits.is_empty() && self.levels.supply == Supply::VppLockout && choices.len() > 3 {
            "with Vpp locked out, an error bit must be set".into()
        } else if bits.is_empty() {
            format!("only {} can be explained", choices.join(" or "))
        } else {
            bits.join(" and ")
        };
        let (when, section) = match self.topic {
            Evidence::ClearStatus => (" after 50h", spec.section_of(Command::ClearStatus)),
            Evidence::Reset => (" after a reset", spec.section_on(Topic::Reset)),
            Evidence::SequenceError => (" after a bad sequence", &*spec.status.source),
            _ => ("", &*spec.status.source),
        };
        let evidence = if self.topic == Evidence::OperationSucceeds { Evidence::Status } else { self.topic };
        (
            self.wrong_value(Check::Status, cycle, due, format!("the status reads {read}h{when}; {why}"), section),
            evidence,
        )
    }
}
