//! Faults of the status register, the ready pin, Vpp lockout, reset and operation times.

use norcheck_model::{Level, Line};
use norcheck_spec_tables::Command::{self, *};
use norcheck_spec_tables::{Conditions, Feature, Figure, Figures, Operation, Part, Span, StatusBit, Time};

use crate::chip::*;
use crate::fault::Catalogue;

/// The operations that run on the state machine, each with the bit that reports its failure.
pub const OPERATIONS: [(Command, u16); 9] = [
    (Program, PROGRAM_ERROR),
    (BufferWrite, PROGRAM_ERROR),
    (TwoByteWrite, PROGRAM_ERROR),
    (BlockErase, ERASE_ERROR),
    (ChipErase, ERASE_ERROR),
    (EraseUnlocked, ERASE_ERROR),
    (SetLock, PROGRAM_ERROR),
    (SetMasterLock, PROGRAM_ERROR),
    (ClearLocks, ERASE_ERROR),
];

/// The LH28F400SU's datasheet has no command descriptions, and so leaves much of the status open.
fn has_full_status(part: &Part) -> bool {
    part.status.bits.contains_key(&StatusBit::Protected)
}

/// Of the parts with STS modes, Sharp's lists the operations that pulse, and Intel's answers a bad code.
fn is_sharp(part: &Part) -> bool {
    part.has(Feature::BufferStopsAtBoundary)
}

pub fn register(all: &mut Catalogue) {
    all.add(ReadStatus, "70h is ignored").ignores(|c| c.begins(ReadStatus));
    all.add(ReadStatus, "the status reads only in the block of the last command")
        .reads(|c| c.sim.shows_status() && !c.block().range().contains(&(c.seen.first_at as usize)), |c| c.array());
    all.add(ReadStatus, "in x8 the status reads 0 at odd addresses").status(|c| c.at & 1 == 1, 0xFF, 0);
    for &bit in StatusBit::ALL {
        let (mask, number) = (u16::from(bit.mask()), bit.position());
        all.add(bit, format!("SR.{number} is stuck at 0")).status(|_| true, mask, 0);
        all.add(bit, format!("SR.{number} is stuck at 1")).status(|_| true, 0, mask);
    }
    all.add(ClearStatus, "50h is ignored").ignores(|c| c.begins(ClearStatus));
    all.add(ClearStatus, "50h needs Vpp")
        .only(has_full_status)
        .ignores(|c| c.begins(ClearStatus) && c.is_low(Line::Vpp));
    all.add(ClearStatus, "50h clears SR.7 until the next operation")
        .after(
            |c| c.begins(ClearStatus) || matches!(c.seen.step, Step::Start(_)),
            |c| c.seen.flag = c.begins(ClearStatus),
        )
        .status(|c| c.seen.flag, READY, 0);
    for bit in [StatusBit::EraseError, StatusBit::ProgramError, StatusBit::VppLow, StatusBit::Protected] {
        let (mask, number) = (u16::from(bit.mask()), bit.position());
        all.add(format!("clear-status {bit}"), format!("50h leaves SR.{number} set"))
            .before(move |c| c.begins(ClearStatus), move |c| c.seen.flag |= c.has(mask))
            .waking(|c| c.seen.flag = false)
            .status(|c| c.seen.flag, 0, mask);
        all.add(bit, format!("SR.{number} does not outlast the next good operation"))
            .after(|c| matches!(c.seen.step, Step::Start(_) | Step::BadConfirm(_)), |c| c.seen.flag = c.sim.is_busy())
            .only(has_full_status)
            .status(|c| c.seen.flag, mask, 0);
    }
    for command in [ReadArray, ReadIdentifier, ReadStatus] {
        all.add(command, format!("{command} clears the error bits"))
            .before(move |c| c.begins(command) && !c.sim.is_busy(), |c| c.inject(&[0x50]));
    }
    for (command, error) in OPERATIONS {
        let is_last = move |c: &Chip| c.seen.last == Some(command);
        all.add(command, format!("{command} never ends")).status(is_last, READY, 0);
        all.add(command, format!("a good {command} sets its error bit")).status(is_last, 0, error);
        all.add(command, format!("{command} does not switch reads to the status"))
            .reads(move |c| c.starts(command), |c| c.array());
        all.add(command, format!("{command} falls back to read array when it ends")).done(command, |c| {
            if c.sim.awaits_command() {
                c.inject(&[0xFF]);
            }
        });
        all.add(format!("{command} ready-pin"), format!("the ready pin stays high during {command}"))
            .ready_pin(true, move |_, seen| seen.last == Some(command));
    }
    for command in [Program, BlockErase] {
        all.add(command, format!("FFh is obeyed during {command}"))
            .only(has_full_status)
            .reads(move |c| c.sim.is_busy() && c.seen.last == Some(command) && c.begins(ReadArray), |c| c.array());
    }
    for command in [BlockErase, ChipErase, BufferWrite, SetLock] {
        let is_bad = move |c: &Chip| c.is(Step::BadConfirm(command));
        for (mask, what) in [(ERASE_ERROR, "SR.5"), (PROGRAM_ERROR, "SR.4")] {
            all.add(command, format!("a bad confirm of {command} does not set {what}"))
                .after(
                    |c| matches!(c.seen.step, Step::BadConfirm(_) | Step::First(ClearStatus)),
                    move |c| c.seen.flag = is_bad(c),
                )
                .status(|c| c.seen.flag, mask, 0);
        }
        all.add(command, format!("a bad confirm of {command} is reported, but the work is done"))
            .after(is_bad, move |c| c.force(command));
    }
    all.add(ClearLocks, "a bad confirm of 60h clears the lock bits")
        .after(|c| c.is(Step::BadConfirm(SetLock)), |c| c.force(ClearLocks));
}

pub fn ready_pin(all: &mut Catalogue) {
    all.add("ready-pin", "the ready pin is stuck low").ready_pin(false, |_, _| true);
    all.add("ready-pin", "the ready pin stays low until status mode is left")
        .ready_pin(false, |sim, seen| sim.shows_status() && matches!(seen.step, Step::Start(_)));
    all.add("ready-pin", "the ready pin is low in reset").ready_pin(false, |sim, _| sim.level(Line::Rp) == Level::Low);
    for (about, bit) in [("suspend", ERASE_SUSPENDED), ("program-suspend", PROGRAM_SUSPENDED)] {
        all.add(about, format!("the ready pin stays low with SR.{} set", bit.ilog2()))
            .ready_pin(false, move |sim, _| u16::from(sim.status()) & bit != 0);
    }
    all.add(Resume, "the ready pin stays high after a resume")
        .ready_pin(true, |_, seen| seen.step == Step::First(Resume));
    all.add("program-in-erase-suspend", "the ready pin stays high for a program in an erase suspend")
        .ready_pin(true, |sim, _| u16::from(sim.status()) & ERASE_SUSPENDED != 0);
    for (code, taken) in [(1, 0), (1, 3), (2, 0), (2, 3), (3, 1), (3, 2)] {
        all.add(StsConfig, format!("STS code {code} acts as {taken}"))
            .before(move |c| c.is(Step::StsCode) && c.data == code, move |c| c.data = taken);
    }
    all.add(StsConfig, "STS code 0 does not bring level mode back")
        .before(
            |c| c.is(Step::StsCode),
            |c| {
                c.seen.kept = if (1..4).contains(&c.data) { c.data } else { c.seen.kept };
                c.data = if c.data == 0 { c.seen.kept } else { c.data };
            },
        )
        .waking(|c| c.seen.kept = 0);
    all.add(StsConfig, "an invalid STS code is accepted")
        .only(|part| !is_sharp(part))
        .before(|c| c.is(Step::StsCode), |c| c.data &= 3);
    all.add(StsConfig, "STS is low while busy in the pulse modes").ready_pin(false, |sim, _| sim.is_busy());
    all.add(StsConfig, "the STS mode outlasts a reset").waking(|c| c.inject(&[0xB8, c.seen.sts & 3, 0xFF]));
    all.add(StsConfig, "the STS mode lasts for one operation").before(
        |c| matches!(c.seen.step, Step::StsCode | Step::First(Program | BlockErase)),
        |c| {
            let is_operation = !c.is(Step::StsCode);
            if std::mem::replace(&mut c.seen.flag, is_operation) && is_operation {
                c.inject(&[0xB8, 0]);
            }
        },
    );
    for (command, first, bit) in
        [(BufferWrite, BufferWrite, 2), (ChipErase, ChipErase, 1), (SetLock, SetLock, 2), (ClearLocks, SetLock, 1)]
    {
        all.add(format!("sts-config {command}"), format!("STS gives no pulse after {command}"))
            .only(move |part| command == BufferWrite || is_sharp(part))
            .before(
                |c| matches!(c.seen.step, Step::First(_)) && (1..4).contains(&c.seen.sts) && !c.sim.is_busy(),
                move |c| {
                    let code = if c.begins(first) { c.seen.sts & !bit } else { c.seen.sts };
                    if std::mem::replace(&mut c.seen.flag, code != c.seen.sts) || c.seen.flag {
                        c.inject(&[0xB8, code]);
                    }
                },
            );
    }
}

pub fn vpp(all: &mut Catalogue) {
    for (command, error) in OPERATIONS.into_iter().chain([(LockBlock, 0)]) {
        let is_refused = move |c: &Chip| c.starts(command) && c.is_low(Line::Vpp);
        let was_refused = move |c: &Chip| c.seen.last == Some(command) && c.has(VPP_LOW);
        all.add(command, format!("{command} works with Vpp locked out"))
            .before(is_refused, |c| c.sense(Line::Vpp, Level::High));
        all.add(command, format!("{command} reports low Vpp, but the work is done"))
            .after(is_refused, move |c| c.force(command));
        if command != LockBlock {
            all.add(command, format!("{command} at low Vpp does not set SR.3"))
                .only(move |part| command != BufferWrite || !part.has(Feature::BufferVppSequenceError))
                .status(was_refused, VPP_LOW, 0);
        }
        if !matches!(command, LockBlock | TwoByteWrite | EraseUnlocked) {
            all.add(format!("{command} protected"), format!("{command} at low Vpp does not set its error bit")).status(
                was_refused,
                error,
                0,
            );
        }
    }
    all.add("buffer-vpp-sequence-error", "a buffer at low Vpp sets SR.4 with neither SR.3 nor SR.5").status(
        |c| c.seen.last == Some(BufferWrite) && c.is_low(Line::Vpp),
        VPP_LOW | ERASE_ERROR,
        0,
    );
    all.add("vpp-low protected", "SR.3 follows Vpp with no operation").status(|c| c.is_low(Line::Vpp), 0, VPP_LOW);
    all.add("vpp-low", "SR.3 clears when Vpp returns").status(|c| !c.is_low(Line::Vpp), VPP_LOW, 0);
    all.add("vhh", "VHH overrides the Vpp lockout").before(
        |c| matches!(c.seen.step, Step::Start(_)) && c.sim.level(Line::Rp) == Level::Vhh,
        |c| c.sense(Line::Vpp, Level::High),
    );
}

pub fn reset(all: &mut Catalogue) {
    all.add("", "RP# is not connected").edge(Line::Rp, Level::Low, |c| c.lost = true);
    for command in [Program, BlockErase, ChipErase, EraseUnlocked, BufferWrite] {
        all.add(command, format!("RP# does not abort {command}"))
            .edge(Line::Rp, Level::Low, move |c| c.lost = c.sim.is_busy() && c.seen.last == Some(command));
    }
    for (about, bit) in [("suspend", ERASE_SUSPENDED), ("program-suspend", PROGRAM_SUSPENDED)] {
        all.add(about, format!("the suspend of SR.{} outlasts a reset", bit.ilog2())).edge(
            Line::Rp,
            Level::Low,
            move |c| {
                c.lost = c.has(bit);
                c.inject(&[0xFF]);
            },
        );
    }
    all.add("", "the chip wakes in status mode").waking(|c| c.inject(&[0x70]));
    for command in [ReadIdentifier, Query] {
        all.add(command, format!("{command} mode outlasts a reset"))
            .edge(Line::Rp, Level::Low, move |c| c.lost = c.answers(command));
    }
    all.add("", "a first cycle outlasts a reset").edge(Line::Rp, Level::Low, |c| c.lost = !c.sim.awaits_command());
    for bit in [StatusBit::EraseError, StatusBit::ProgramError, StatusBit::VppLow, StatusBit::Protected] {
        let mask = u16::from(bit.mask());
        all.add(bit, format!("SR.{} outlasts a reset", bit.position()))
            .edge(Line::Rp, Level::Low, move |c| c.seen.flag |= c.has(mask))
            .after(|c| c.begins(ClearStatus), |c| c.seen.flag = false)
            .status(|c| c.seen.flag, 0, mask);
    }
    all.add(Program, "a program is obeyed in reset").before(
        |c| c.is_low(Line::Rp),
        |c| {
            if std::mem::replace(&mut c.seen.flag, c.data == 0x40) {
                c.sim.contents_mut()[c.at as usize] &= c.data as u8;
            }
        },
    );
    all.add(SetLock, "a reset clears the lock bits").waking(|c| c.set_locks(false));
    all.add(SetLock, "a reset sets the lock bits").waking(|c| c.set_locks(true));
    all.add(LockBlock, "a reset clears the bits set by 77h").waking(|c| c.set_locks(false));
    all.add(SetMasterLock, "a reset clears the master lock").waking(|c| c.sim.set_master_lock(false));
}

pub fn times(all: &mut Catalogue) {
    use Operation as O;
    fn span(part: &Part, operation: Operation) -> Span {
        part.span(operation, &part.nominal(&Conditions::default())).unwrap_or_default()
    }
    fn take(part: &mut Part, operation: Operation, time: Time) {
        part.times.rows.get_mut(&operation).unwrap().typ = Figures(vec![Figure::Stated(time)]);
    }
    let limited = [O::ProgramByte, O::ProgramWord, O::BufferByte, O::Erase, O::ChipErase, O::SetLock, O::ClearLocks];
    for operation in limited.into_iter().chain([O::ProgramSuspend, O::EraseSuspend]) {
        all.add("", format!("{operation} takes a fifth more than its maximum time"))
            .only(move |part| span(part, operation).max.is_some())
            .built(move |part| {
                take(part, operation, Time(span(part, operation).max.unwrap().0 / 5 * 6));
                if operation == O::ProgramSuspend {
                    // A program that ends first would hide the latency.
                    for program in [O::ProgramByte, O::ProgramWord] {
                        if let Span { typical: Some(typical), max, .. } = span(part, program) {
                            take(part, program, max.unwrap_or(typical));
                        }
                    }
                }
            });
    }
    for operation in [O::ProgramByte, O::Erase] {
        all.add("", format!("{operation} takes half its minimum time"))
            .only(move |part| span(part, operation).min.is_some())
            .built(move |part| take(part, operation, Time(span(part, operation).min.unwrap().0 / 2)));
    }
}
