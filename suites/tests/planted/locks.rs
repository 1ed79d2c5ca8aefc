//! Faults of the four protection schemes.

use norcheck_model::{Level, Line};
use norcheck_spec_tables::BlockKind;
use norcheck_spec_tables::Command::{self, *};

use crate::chip::*;
use crate::fault::Catalogue;
use crate::status::OPERATIONS;

/// The ways in which one refusal can go wrong. `lift` is the level that would allow the operation.
fn refusal(all: &mut Catalogue, scheme: &str, command: Command, lift: (Line, Level)) {
    let (about, name) = (format!("{scheme} {command} protected"), format!("{scheme}: {command}"));
    let error = OPERATIONS.iter().find(|row| row.0 == command).unwrap().1;
    let was_refused = move |c: &Chip| c.seen.last == Some(command) && c.has(PROTECTED);
    all.add(&about, format!("{name} is never refused")).starting(command, move |c| c.sense(lift.0, lift.1));
    all.add(&about, format!("{name} is refused without SR.1")).status(was_refused, PROTECTED, 0);
    all.add(&about, format!("{name} is refused without its error bit")).status(was_refused, error, 0);
    all.add(&about, format!("{name} is refused, but the work is done"))
        .after(move |c| c.starts(command) && c.has(PROTECTED) && !c.sim.is_busy(), move |c| c.force(command));
}

pub fn lock_bits(all: &mut Catalogue) {
    for command in [SetLock, LockBlock] {
        all.add(command, format!("{command} sets no bit"))
            .starting(command, |c| c.save(0..0))
            .done(command, |c| c.restore_locks());
        for (side, step) in [("above", 1), ("below", usize::MAX)] {
            all.add(command, format!("{command} also locks the block {side}"))
                .done(command, move |c| c.sim.set_lock(c.block().index.wrapping_add(step), true));
        }
        all.add(command, format!("{command} unlocks the other blocks")).done(command, move |c| {
            c.set_locks(false);
            c.force(command);
        });
        all.add(command, format!("{command} ignores the top address line"))
            .starting(command, |c| c.at &= !(c.sim.part().size() / 2));
        all.add(command, format!("{command} erases the block")).done(command, |c| c.force(BlockErase));
    }
    all.add(SetLock, "a second set-lock unlocks the block")
        .starting(SetLock, |c| c.seen.flag = c.is_locked())
        .done(SetLock, |c| c.sim.set_lock(c.block().index, !c.seen.flag));
    all.add(ClearLocks, "clear-locks clears no bit")
        .starting(ClearLocks, |c| c.save(0..0))
        .done(ClearLocks, |c| c.restore_locks());
    all.add(ClearLocks, "clear-locks clears only the addressed block").starting(ClearLocks, |c| c.save(0..0)).done(
        ClearLocks,
        |c| {
            c.restore_locks();
            c.sim.set_lock(c.block().index, false);
        },
    );
    all.add(ClearLocks, "clear-locks erases the addressed block").done(ClearLocks, |c| c.force(BlockErase));
    all.add(SetLock, "an erase clears the block's lock bit")
        .done(BlockErase, |c| c.sim.set_lock(c.block().index, false));
    all.add(SetLock, "a locked block reads as all ones").reads(|c| c.answers(ReadArray) && c.is_locked(), |_| !0);
    for command in [ReadIdentifier, Query] {
        let is_lock = move |c: &Chip| c.answers(command) && c.offset() == 2;
        all.add(format!("set-lock {command}"), format!("the lock bit reads 0 under {command}"))
            .reads(is_lock, |c| c.data & !1);
        all.add(format!("set-lock {command}"), format!("the lock bit reads 1 under {command}"))
            .reads(is_lock, |c| c.data | 1);
    }
}

pub fn wp(all: &mut Catalogue) {
    let scheme = "lock-bits-wp";
    all.add("wp", "WP# is not connected").edge(Line::Wp, Level::Low, |c| c.lost = true);
    for command in [Program, BufferWrite, BlockErase, SetLock, ClearLocks] {
        refusal(all, scheme, command, (Line::Wp, Level::High));
    }
    for command in [Program, BufferWrite, BlockErase, ChipErase] {
        all.add(scheme, format!("WP# high does not override the lock bits for {command}"))
            .starting(command, |c| c.sense(Line::Wp, Level::Low));
    }
    for command in [Program, BufferWrite, BlockErase] {
        all.add(scheme, format!("WP# low bars {command} in unlocked blocks"))
            .before(
                move |c| c.starts(command) && c.is_low(Line::Wp),
                |c| {
                    c.save(0..0);
                    c.set_locks(true);
                },
            )
            .after(move |c| c.starts(command), |c| c.restore_locks());
    }
    all.add(scheme, "a chip erase takes locked blocks with WP# low")
        .starting(ChipErase, |c| c.sense(Line::Wp, Level::High));
    all.add(scheme, "a chip erase stops at the first locked block")
        .starting(ChipErase, |c| {
            let locked = c.sim.part().blocks.iter().find(|block| c.is_low(Line::Wp) && c.sim.is_locked(block.index));
            c.save(locked.map_or(0..0, |block| block.start as usize..c.sim.contents().len()));
        })
        .done(ChipErase, |c| c.restore_cells());
    all.add(scheme, "a chip erase clears the lock bits").done(ChipErase, |c| c.set_locks(false));
}

pub fn master(all: &mut Catalogue) {
    let scheme = "master-lock";
    for command in [Program, BlockErase, SetLock, SetMasterLock, ClearLocks] {
        refusal(all, scheme, command, (Line::Rp, Level::Vhh));
        all.add(scheme, format!("VHH does not allow {command}")).starting(command, |c| c.sense(Line::Rp, Level::High));
    }
    let is_master = |c: &Chip| c.answers(ReadIdentifier) && c.at == 3;
    all.add(scheme, "the master lock reads 0").reads(is_master, |_| 0);
    all.add(scheme, "the master lock reads 1").reads(is_master, |_| 1);
    all.add(scheme, "set-master-lock sets no bit").done(SetMasterLock, |c| c.sim.set_master_lock(false));
    all.add(scheme, "set-master-lock locks every block").done(SetMasterLock, |c| c.set_locks(true));
    all.add(scheme, "clear-locks clears the master lock").done(ClearLocks, |c| c.sim.set_master_lock(false));
    all.add(scheme, "set-lock sets the master lock").done(SetLock, |c| c.sim.set_master_lock(true));
    for command in [Program, BlockErase] {
        all.add(scheme, format!("the master lock bars {command} in unlocked blocks"))
            .done(SetMasterLock, |c| c.seen.flag = true)
            .before(
                move |c| c.starts(command) && c.seen.flag,
                |c| {
                    c.save(0..0);
                    c.set_locks(true);
                },
            )
            .after(move |c| c.starts(command), |c| c.restore_locks());
    }
}

pub fn boot_blocks(all: &mut Catalogue) {
    let scheme = "boot-blocks";
    for command in [Program, BlockErase] {
        refusal(all, scheme, command, (Line::Wp, Level::High));
        all.add("boot-blocks vhh", format!("VHH does not allow {command} in a boot block"))
            .starting(command, |c| c.sense(Line::Rp, Level::High));
        all.add(scheme, format!("WP# high does not allow {command} in a boot block"))
            .starting(command, |c| c.sense(Line::Wp, Level::Low));
        for (which, index) in [("lower", 37), ("upper", 38)] {
            all.add(scheme, format!("WP# does not bar {command} in the {which} boot block"))
                .before(move |c| c.starts(command) && c.block().index == index, |c| c.sense(Line::Wp, Level::High));
        }
    }
    all.add(scheme, "WP# locks the main blocks").built(|part| part.blocks.map[0].kind = BlockKind::Boot);
    all.add(scheme, "WP# locks the parameter block next to the boot blocks")
        .built(|part| (part.blocks.map[1].count, part.blocks.map[2].count) = (5, 3));
}

pub fn protect_commands(all: &mut Catalogue) {
    let scheme = "protect-commands";
    all.add(scheme, "the chip wakes with its lock bits in effect, not all locked").waking(|c| c.protect(0x57));
    all.add(scheme, "the chip wakes unprotected").waking(|c| c.protect(0x47));
    all.add(ProtectSet, "57h acts as 47h").before(|c| c.begins(ProtectSet), |c| c.data = 0x47);
    all.add(ProtectReset, "47h clears the lock bits").after(|c| c.starts(ProtectReset), |c| c.set_locks(false));
    all.add(ProtectReset, "47h does not lift the lock bits for a program or erase").before(
        |c| c.begins(Program) || c.begins(BlockErase),
        |c| {
            if c.is_locked() {
                c.protect(0x57);
            }
        },
    );
    for command in [ProtectSet, ProtectReset] {
        all.add(command, format!("the confirm of {command} decodes the address lines above A9"))
            .before(move |c| c.starts(command) && c.at > 0x7FF, |c| c.at = 0);
    }
    for command in [Program, TwoByteWrite, BlockErase] {
        all.add(scheme, format!("{command} ignores the bits set by 77h"))
            .starting(command, |c| {
                c.save(0..0);
                c.set_locks(false);
            })
            .after(move |c| c.starts(command), |c| c.restore_locks());
        all.add(scheme, format!("{command} in a protected block is refused, but the work is done"))
            .after(move |c| c.starts(command) && !c.sim.is_busy() && !c.has(VPP_LOW), move |c| c.force(command));
    }
    for (command, bit) in [(Program, ERASE_ERROR), (Program, PROGRAM_ERROR), (BlockErase, ERASE_ERROR)] {
        all.add(scheme, format!("{command} in a protected block does not set SR.{}", bit.ilog2())).status(
            move |c| c.seen.last == Some(command) && !c.has(VPP_LOW),
            bit,
            0,
        );
    }
    all.add(scheme, "an erase keeps the bit set by 77h")
        .starting(BlockErase, |c| c.save(0..0))
        .done(BlockErase, |c| c.restore_locks());
    all.add(scheme, "an erase clears every bit set by 77h").done(BlockErase, |c| c.set_locks(false));
    all.add(EraseUnlocked, "A7h erases locked blocks").done(EraseUnlocked, |c| c.force(EraseUnlocked));
    all.add(EraseUnlocked, "A7h clears the lock bits").done(EraseUnlocked, |c| c.set_locks(false));
    all.add(EraseUnlocked, "A7h after a reset leaves every block locked")
        .waking(|c| c.seen.flag = true)
        .after(|c| c.starts(ProtectSet) || c.starts(ProtectReset), |c| c.seen.flag = false)
        .done(EraseUnlocked, |c| {
            if c.seen.flag {
                c.sim.set(Line::Rp, Level::Low);
                c.sim.set(Line::Rp, Level::High);
                c.inject(&[0x70]);
            }
        });
}
