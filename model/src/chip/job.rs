//! A job of the write state machine: what it is, how long it may take, and how it can be refused.

use norcheck_decoder::Bits;
use norcheck_spec_tables::{BlockKind, Command, Feature, Operation, Scheme, Span, Time};

use super::{Spec, sr};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Task {
    Program,
    TwoBytes,
    Buffer,
    Erase,
    ChipErase,
    EraseUnlocked,
    SetLock,
    SetMasterLock,
    ClearLocks,
    LockBlock,
    ProtectSet,
    ProtectReset,
}

impl Task {
    pub const ALL: [Self; 12] = {
        use Task::*;
        [
            Program,
            TwoBytes,
            Buffer,
            Erase,
            ChipErase,
            EraseUnlocked,
            SetLock,
            SetMasterLock,
            ClearLocks,
            LockBlock,
            ProtectSet,
            ProtectReset,
        ]
    };

    pub fn command(self) -> Command {
        match self {
            Self::Program => Command::Program,
            Self::TwoBytes => Command::TwoByteWrite,
            Self::Buffer => Command::BufferWrite,
            Self::Erase => Command::BlockErase,
            Self::ChipErase => Command::ChipErase,
            Self::EraseUnlocked => Command::EraseUnlocked,
            Self::SetLock => Command::SetLock,
            Self::SetMasterLock => Command::SetMasterLock,
            Self::ClearLocks => Command::ClearLocks,
            Self::LockBlock => Command::LockBlock,
            Self::ProtectSet => Command::ProtectSet,
            Self::ProtectReset => Command::ProtectReset,
        }
    }

    pub fn programs(self) -> bool {
        matches!(self, Self::Program | Self::TwoBytes | Self::Buffer)
    }

    pub fn erases(self) -> bool {
        matches!(self, Self::Erase | Self::ChipErase | Self::EraseUnlocked)
    }

    /// The LH28F400SU gives these no time, and its ready pin need not fall for them.
    pub fn is_quiet(self) -> bool {
        matches!(self, Self::LockBlock | Self::ProtectSet | Self::ProtectReset)
    }

    /// The status bit that tells of its failure.
    pub fn error_bit(self) -> u8 {
        if self.erases() || self == Self::ClearLocks { sr::ERASE_ERROR } else { sr::PROGRAM_ERROR }
    }

    pub fn can_suspend(self, spec: &Spec) -> bool {
        self == Self::Erase || self.programs() && spec.has(Feature::ProgramSuspend)
    }

    pub fn latency(self, spec: &Spec) -> Span {
        spec.time_of(if self.programs() { Operation::ProgramSuspend } else { Operation::EraseSuspend })
            .unwrap_or_default()
    }

    /// The error bits that a lock may give. The simulator gives the first.
    pub fn locked_errors(self, spec: &Spec) -> [u8; 2] {
        match spec.scheme {
            // Of a refused erase only SR.5 is sure (LH28F400SU, 5.1).
            Scheme::ProtectCommands => [sr::SEQUENCE_ERROR, self.error_bit() | sr::ERASE_ERROR],
            _ => [self.error_bit() | sr::PROTECTED; 2],
        }
    }

    /// The error bits that low Vpp may give. The simulator gives the first.
    pub fn low_vpp_errors(self, spec: &Spec) -> [u8; 3] {
        let usual = self.error_bit() | sr::VPP_LOW;
        if self == Self::Buffer && spec.has(Feature::BufferVppSequenceError) {
            [usual, sr::SEQUENCE_ERROR, sr::SEQUENCE_ERROR | sr::VPP_LOW]
        } else if spec.scheme == Scheme::ProtectCommands {
            // That datasheet promises SR.3 and is silent on the other bits.
            [usual, sr::VPP_LOW, sr::SEQUENCE_ERROR | sr::VPP_LOW]
        } else {
            [usual; 3]
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Job {
    pub task: Task,
    /// The first byte that it programs, or an address in its block.
    pub at: Bits,
    /// How many bytes it programs.
    pub len: u16,
    /// What a program or a two-byte write stores.
    pub data: Bits,
    /// A buffered write that stops at a block boundary with a sequence error.
    pub overruns: bool,
    /// When it last started or resumed.
    pub since: Time,
    /// The least and most time that it may still need, counted from `since`.
    pub least: Time,
    pub most: Time,
    /// The error bits that it may end with, as a set; kept for the replay.
    pub outcomes: u16,
    /// Whether the replay is sure that the host started it.
    pub seen: bool,
}

impl Job {
    pub fn new(task: Task, at: Bits, since: Time) -> Self {
        let (data, least, most) = (Bits::new(0, 0xFFFF), Time::ZERO, Time::MAX);
        Self { task, at, len: 0, data, overruns: false, since, least, most, outcomes: !0, seen: false }
    }

    /// Its limits. Where its block is not known, the loosest.
    #[inline]
    pub fn span(&self, spec: &Spec) -> Span {
        let time = |operation| spec.time_of(operation).unwrap_or_default();
        let by_block = |main, small| match (spec.time_of(small), spec.block_of(self.at)) {
            (Some(span), Some(block)) if block.kind != BlockKind::Main => span,
            (Some(span), None) => span.or(time(main)),
            _ => time(main),
        };
        match self.task {
            Task::Program if self.len == 1 => by_block(Operation::ProgramByte, Operation::ProgramSmallBlock),
            Task::Program => by_block(Operation::ProgramWord, Operation::ProgramSmallBlock),
            Task::TwoBytes => time(Operation::ProgramTwoBytes),
            Task::Buffer => time(Operation::BufferByte).times(self.len.into()),
            Task::Erase => by_block(Operation::Erase, Operation::EraseSmallBlock),
            Task::ChipErase | Task::EraseUnlocked => time(Operation::ChipErase),
            Task::SetLock | Task::SetMasterLock => time(Operation::SetLock),
            Task::ClearLocks => time(Operation::ClearLocks),
            Task::LockBlock | Task::ProtectSet | Task::ProtectReset => Span::default(),
        }
    }

    /// Whether it alters any of `len` bytes at `address`; `None` if that cannot be told.
    pub fn covers(&self, address: Bits, len: u32, spec: &Spec) -> Option<bool> {
        if !spec.may_share_block(self.at, address) {
            Some(false)
        } else if self.task == Task::Erase {
            spec.block_of(self.at).and(spec.block_of(address)).map(|_| true)
        } else {
            let (first, address) = self.at.get().zip(address.get())?;
            Some(address < first + u32::from(self.len) && first < address + len)
        }
    }

    /// "the erase of block 3".
    pub fn describe(&self, spec: &Spec) -> String {
        let block = spec.block_of(self.at).map_or("a block".into(), |block| format!("block {}", block.index));
        match self.task {
            _ if self.at.unknown == spec.address_mask && !self.task.erases() => "an operation".into(),
            Task::Program | Task::TwoBytes => format!("the program at {}h", self.at.hex(6)),
            Task::Buffer => format!("the buffered write at {}h", self.at.hex(6)),
            Task::Erase => format!("the erase of {block}"),
            Task::SetLock | Task::LockBlock => format!("the locking of {block}"),
            task => format!("the {} command", task.command().about()),
        }
    }
}
