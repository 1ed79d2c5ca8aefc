//! What a host can do wrong, and how a finding words it.

use norcheck_decoder::Cycle;
use norcheck_spec_tables::{Command, Conditions, Feature, Time, Topic};

use super::{Job, Machine, Spec};
use crate::ledger::Ledger;
use crate::{Check, Finding, Severity};

/// A write that the datasheet does not allow in the state that the chip is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    WhileBusy,
    InSuspend,
    SuspendedBlock,
    /// The first cycle's code, and whether the datasheet states the chip's answer.
    BadConfirm(u8, bool),
    BadCount,
    StrayAddress,
    AcrossBlocks,
    BadStsCode,
    BadProtectAddress,
    FirstAddress,
    OwedResume,
    Reserved,
    /// A two-byte write in x16, whose later cycles have no meaning.
    WrongWidth,
}

impl Fault {
    pub fn check(self) -> Check {
        match self {
            Self::WhileBusy => Check::CommandWhileBusy,
            Self::InSuspend => Check::CommandInSuspend,
            Self::SuspendedBlock => Check::SuspendedBlock,
            Self::Reserved | Self::WrongWidth => Check::ReservedCommand,
            _ => Check::BadSequence,
        }
    }

    pub fn severity(self) -> Severity {
        match self {
            Self::FirstAddress | Self::OwedResume | Self::Reserved | Self::WrongWidth => Severity::Warning,
            _ => Severity::Error,
        }
    }

    /// Whether the datasheet leaves open what the chip does next.
    pub fn is_undefined(self, spec: &Spec) -> bool {
        match self {
            Self::BadConfirm(_, stated) => !stated,
            Self::AcrossBlocks => !spec.has(Feature::BufferStopsAtBoundary),
            Self::BadStsCode | Self::FirstAddress | Self::Reserved => false,
            _ => true,
        }
    }

    /// Files it. `machine` is the state after the write, which a fault leaves as busy as it was.
    pub fn file(self, ledger: &mut Ledger, spec: &Spec, machine: &Machine, cycle: &Cycle) {
        ledger.file(self.check(), self.severity(), || {
            let (message, section) = self.describe(spec, machine, cycle);
            Finding::new(self.check(), cycle.end, message, spec.cite(section))
        });
    }

    fn describe<'a>(self, spec: &'a Spec, machine: &Machine, cycle: &Cycle) -> (String, &'a str) {
        let code = cycle.data.value as u8;
        let (named, at) = (spec.name_code(code), cycle.address.hex(6));
        let job = |job: Option<Job>| job.map_or("an operation".into(), |job| job.describe(spec));
        let feature = |feature| spec.features.get(&feature).map_or("", |entry| entry.source.as_str());
        let (buffer, suspend) = (spec.section_of(Command::BufferWrite), spec.section_of(Command::Suspend));
        match self {
            Self::WhileBusy => (
                format!("{named} was written while {} was running; a busy chip does not take it", job(machine.running)),
                machine.running.map_or(suspend, |job| spec.section_of(job.task.command())),
            ),
            Self::InSuspend => (
                format!(
                    "{named} is not allowed while {} is suspended",
                    job(machine.program_suspended.or(machine.erase_suspended))
                ),
                if machine.program_suspended.is_some() { feature(Feature::ProgramSuspend) } else { suspend },
            ),
            Self::SuspendedBlock => {
                (format!("{at}h was programmed while {} was suspended", job(machine.erase_suspended)), suspend)
            }
            Self::BadConfirm(first, _) => {
                let due: Vec<String> = spec.confirms_of(first).map(|confirm| format!("{confirm:02X}h")).collect();
                let section = spec.command(first).map_or(buffer, |command| spec.section_of(command));
                (
                    format!(
                        "{} must be confirmed by {}, but {code:02X}h was written",
                        spec.name_code(first),
                        due.join(" or ")
                    ),
                    section,
                )
            }
            Self::BadCount => {
                let most = spec.buffer / cycle.width.bytes() - 1;
                (
                    format!(
                        "the buffer count is {}h; it is one less than the number of cells, so at most {most:02X}h",
                        cycle.data_hex()
                    ),
                    buffer,
                )
            }
            Self::StrayAddress => {
                (format!("{at}h is outside the range that the buffer's setup, start and count give"), buffer)
            }
            Self::AcrossBlocks => ("the buffered write runs past the end of its block".into(), buffer),
            Self::BadStsCode => {
                (format!("{code:02X}h is no STS mode; they are 00h to 03h"), spec.section_of(Command::StsConfig))
            }
            Self::BadProtectAddress => (
                format!("the confirm went to {at}h; it needs 0FFh on A9-A0, such as byte address 1FEh"),
                spec.section_of(Command::ProtectSet),
            ),
            Self::FirstAddress => (
                format!("the command's first cycle did not go to its target, {at}h"),
                feature(Feature::FirstCycleAddress),
            ),
            Self::OwedResume => (
                format!("{named} was written, but an earlier B0h suspended nothing, so D0h was due after the erase"),
                feature(Feature::PendingSuspend),
            ),
            Self::Reserved => {
                (format!("{code:02X}h is no command of the {}", spec.name), spec.section_on(Topic::Commands))
            }
            Self::WrongWidth => (format!("{named} is for x8 only"), spec.section_of(Command::TwoByteWrite)),
        }
    }
}

/// A host fault that takes more than the command state to see.
#[derive(Clone, Copy, Debug)]
pub(crate) enum HostError {
    NoReadyCheck(Job, u8),
    ErrorNotCleared(Job, u8),
    /// The byte's address, and the bits that are 0 twice.
    OverwriteZero(u32, u8),
    Supply(Job, Conditions),
    ResetWhileBusy(Job),
    ReadSuspended(Job),
    LockWithoutReset,
}

impl HostError {
    pub fn file(self, ledger: &mut Ledger, spec: &Spec, time: Time) {
        let check = match self {
            Self::NoReadyCheck(..) => Check::NoReadyCheck,
            Self::ErrorNotCleared(..) => Check::ErrorNotCleared,
            Self::OverwriteZero(..) => Check::OverwriteZero,
            Self::Supply(..) => Check::Supply,
            Self::ResetWhileBusy(_) => Check::ResetWhileBusy,
            Self::ReadSuspended(_) => Check::SuspendedBlock,
            Self::LockWithoutReset => Check::BadSequence,
        };
        ledger.file(check, crate::Rule::from(check).severity(), || {
            let (message, section) = self.describe(spec);
            Finding::new(check, time, message, spec.cite(section))
        });
    }

    fn describe(self, spec: &Spec) -> (String, &str) {
        match self {
            Self::NoReadyCheck(job, code) => (
                format!("{} was written with no sign that {} had ended", spec.name_code(code), job.describe(spec)),
                spec.section_of(job.task.command()),
            ),
            Self::ErrorNotCleared(job, status) => (
                format!("the host read status {status:02X}h and began {} without 50h", job.describe(spec)),
                spec.section_of(Command::ClearStatus),
            ),
            Self::OverwriteZero(address, bits) => (
                format!("bits {bits:02X}h at {address:06X}h are 0 already and were programmed to 0 again"),
                spec.features.get(&Feature::NoZeroOverZero).map_or("", |entry| &entry.source),
            ),
            Self::Supply(job, Conditions { vcc, vpp, .. }) => {
                let rails = [("Vcc", vcc), ("Vpp", vpp)].into_iter();
                let rails: Vec<String> = rails.filter_map(|(name, volts)| Some(format!("{name} {}", volts?))).collect();
                let message = format!(
                    "{} began at {}, which is neither locked out nor valid",
                    job.describe(spec),
                    rails.join(" and ")
                );
                (message, &spec.supplies.source)
            }
            Self::ResetWhileBusy(job) => (
                format!("RP# fell with no sign that {} had ended; what it touched is undefined", job.describe(spec)),
                spec.section_on(Topic::Reset),
            ),
            Self::ReadSuspended(job) => (
                format!("the array was read where {} is suspended", job.describe(spec)),
                spec.section_of(Command::Suspend),
            ),
            Self::LockWithoutReset => {
                ("77h (Lock Block) needs 47h (Protect Reset) before it".into(), spec.section_of(Command::LockBlock))
            }
        }
    }
}
