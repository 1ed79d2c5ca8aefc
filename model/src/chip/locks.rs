//! The protection schemes. Each input may be unknown, and then so may the answer.

use norcheck_spec_tables::{Block, BlockKind, Scheme};

use super::{Spec, Task};

/// What the protect commands have made of the lock bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guard {
    /// After a reset, every block acts locked.
    All,
    /// After protect set, the lock bits hold.
    Bits,
    /// After protect reset, none does.
    Off,
}

/// The pins that lift protection.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Overrides {
    pub wp_high: Option<bool>,
    pub vhh: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) struct Locks {
    pub blocks: Vec<Option<bool>>,
    pub master: Option<bool>,
    pub guard: Option<Guard>,
}

/// Whether `lock` holds, given whether it is `lifted`.
fn unless(lock: Option<bool>, lifted: Option<bool>) -> Option<bool> {
    match (lock, lifted) {
        (Some(false), _) | (_, Some(true)) => Some(false),
        (Some(true), Some(false)) => Some(true),
        _ => None,
    }
}

impl Locks {
    pub fn new(spec: &Spec, locked: Option<bool>) -> Self {
        Self { blocks: vec![locked; spec.block_list.len()], master: locked, guard: locked.map(|_| Guard::All) }
    }

    /// Whether a program or erase of `block` is refused.
    #[inline]
    pub fn protects(&self, spec: &Spec, block: Option<Block>, pins: Overrides) -> Option<bool> {
        let bit = block.and_then(|block| self.blocks[block.index]);
        match spec.scheme {
            Scheme::LockBitsWp => unless(bit, pins.wp_high),
            Scheme::MasterLock => unless(bit, pins.vhh),
            Scheme::BootBlocks => {
                unless(unless(block.map(|block| block.kind == BlockKind::Boot), pins.wp_high), pins.vhh)
            }
            Scheme::ProtectCommands => match self.guard? {
                Guard::All => Some(true),
                Guard::Bits => bit,
                Guard::Off => Some(false),
            },
            _ => Some(false),
        }
    }

    /// Whether an erase of all blocks passes over this one.
    pub fn spares(&self, spec: &Spec, task: Task, block: Block, pins: Overrides) -> Option<bool> {
        if task == Task::EraseUnlocked { self.blocks[block.index] } else { self.protects(spec, Some(block), pins) }
    }

    /// Whether a job is refused.
    #[inline]
    pub fn refuses(&self, spec: &Spec, task: Task, block: Option<Block>, pins: Overrides) -> Option<bool> {
        match (task, spec.scheme) {
            (Task::Program | Task::TwoBytes | Task::Buffer | Task::Erase, _) => self.protects(spec, block, pins),
            (Task::SetMasterLock, _) => unless(Some(true), pins.vhh),
            (Task::SetLock | Task::ClearLocks, Scheme::LockBitsWp) => unless(Some(true), pins.wp_high),
            (Task::SetLock | Task::ClearLocks, Scheme::MasterLock) => unless(self.master, pins.vhh),
            _ => Some(false),
        }
    }

    /// Applies a job's effect on the locks. Unless `sure`, what it would change becomes unknown.
    pub fn apply(&mut self, spec: &Spec, task: Task, block: usize, sure: bool) {
        fn set<T: PartialEq>(slot: &mut Option<T>, value: T, sure: bool) {
            *slot = if sure { Some(value) } else { slot.take().filter(|old| *old == value) };
        }
        match task {
            Task::SetLock | Task::LockBlock => set(&mut self.blocks[block], true, sure),
            Task::SetMasterLock => set(&mut self.master, true, sure),
            // An aborted clear leaves every bit undetermined, the clear ones too.
            Task::ClearLocks => self.blocks.fill(sure.then_some(false)),
            Task::Erase if spec.scheme == Scheme::ProtectCommands => set(&mut self.blocks[block], false, sure),
            Task::ProtectSet | Task::EraseUnlocked => set(&mut self.guard, Guard::Bits, sure),
            Task::ProtectReset => set(&mut self.guard, Guard::Off, sure),
            _ => {}
        }
    }
}
