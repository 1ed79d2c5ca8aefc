//! Faults of programming, erasing and suspending.

use norcheck_model::{Defect, Level, Line};
use norcheck_spec_tables::Command::*;
use norcheck_spec_tables::{BlockKind, Feature, Part, Size};

use crate::chip::*;
use crate::fault::Catalogue;

fn lacking(feature: Feature) -> impl Fn(&mut Part) {
    move |part| drop(part.features.remove(&feature))
}

/// Whether the latest command is to write 1 over a 0.
fn raises_a_bit(c: &Chip) -> bool {
    c.seen.bytes.iter().any(|&(at, byte)| byte & !c.sim.contents()[at as usize] != 0)
}

pub fn program(all: &mut Catalogue) {
    for code in [0x40, 0x10] {
        all.add(Program, format!("{code:02X}h is not a command"))
            .built(move |part| part.commands.get_mut(&Program).unwrap().codes.retain(|&known| known != code));
        all.add(Program, format!("{code:02X}h reports success and programs nothing"))
            .before(move |c| c.starts(Program) && c.seen.code == code, |c| c.data = !0);
    }
    for command in [Program, BufferWrite, TwoByteWrite] {
        all.add(command, format!("{command} sets bits too, like a RAM")).starting(command, |c| {
            if !c.is_low(Line::Vpp) && !c.is_locked() {
                c.seen.bytes.iter().for_each(|&(at, byte)| c.sim.contents_mut()[at as usize] |= byte);
            }
        });
        all.add(command, format!("{command} of 1 over 0 sets SR.4"))
            .before(move |c| c.starts(command) || c.begins(ClearStatus), |c| c.seen.flag = raises_a_bit(c))
            .status(|c| c.seen.flag, 0, PROGRAM_ERROR);
    }
    all.add("no-zero-over-zero", "a cell takes only one program between erases")
        .before(|c| c.starts(Program) && c.array() != 0xFFFF, |c| c.data = !0);
    all.add("program x16", "a word program leaves the upper byte out").starting(Program, |c| c.data |= 0xFF00);
    all.add("program x16", "a byte program goes to both bytes of the word")
        .before(|c| c.starts(Program) && c.cell() == 1, |c| c.sim.contents_mut()[c.at as usize ^ 1] &= c.data as u8);
    all.add(Program, "a program disturbs the next cell").done(Program, |c| {
        let next = (c.at + c.cell()) % c.sim.part().size();
        c.sim.contents_mut()[next as usize] &= 0xFE;
    });
    all.add(Program, "a program disturbs the cell before").done(Program, |c| {
        let before = c.at.wrapping_sub(1) % c.sim.part().size();
        c.sim.contents_mut()[before as usize] &= 0x7F;
    });
    for code in [0xFF, 0x70, 0xB0, 0xD0] {
        all.add(Program, format!("program data of {code:02X}h is taken as a command")).before(
            move |c| c.starts(Program) && c.data & 0xFF == code,
            |c| {
                c.inject(&[0xFFFF]);
                c.sim.advance(c.sim.next_event().unwrap_or_default());
            },
        );
    }
    all.add(Program, "a program goes to the first cycle's address")
        .only(|part| !part.has(Feature::FirstCycleAddress))
        .starting(Program, |c| c.at = c.seen.first_at);
    all.add("ce-we-erratum", "A-1 of a program's second cycle is not latched, even with CE# held")
        .starting(Program, |c| c.at = c.at & !1 | c.seen.first_at & 1);
    all.add(Program, "the first cell of block 1 cannot be programmed")
        .defect(|part| Defect::ProgramFails(part.blocks.map[0].size.0));
    all.add(Program, "the chip's last byte has bits stuck at 1")
        .defect(|part| Defect::StuckHigh { address: part.size() - 1, bits: 0xFF });

    all.add(TwoByteWrite, "FBh is not a command").built(|part| drop(part.commands.remove(&TwoByteWrite)));
    let is_first_byte = |c: &Chip| c.seen.command == Some(TwoByteWrite) && c.is(Step::Load(0));
    all.add(TwoByteWrite, "a two-byte write always takes the low byte first").before(is_first_byte, |c| c.at &= !1);
    all.add(TwoByteWrite, "a two-byte write always takes the high byte first").before(is_first_byte, |c| c.at |= 1);
    all.add(TwoByteWrite, "a two-byte write loses its first byte").before(is_first_byte, |c| c.data = !0);
    all.add(TwoByteWrite, "a two-byte write loses its second byte").starting(TwoByteWrite, |c| c.data = !0);
    all.add(TwoByteWrite, "a two-byte write goes to the second cycle's address")
        .after(is_first_byte, |c| c.seen.first_at = c.at)
        .starting(TwoByteWrite, |c| c.at = c.seen.first_at);
}

pub fn buffers(all: &mut Catalogue) {
    let is_load = |c: &Chip| matches!(c.seen.step, Step::Load(_));
    all.add(BufferWrite, "the buffer is half its size")
        .built(|part| part.commands.get_mut(&BufferWrite).unwrap().buffer = Some(Size(16)));
    all.add(BufferWrite, "XSR.7 is stuck at 0").reads(|c| c.begins(BufferWrite), |_| 0);
    all.add(BufferWrite, "XSR.7 is 1 with both buffers taken")
        .reads(|c| c.begins(BufferWrite) && c.sim.is_busy(), |_| READY);
    all.add(BufferWrite, "the count is N, not N - 1")
        .before(|c| c.is(Step::Count), |c| c.data = c.data.saturating_sub(1));
    all.add(BufferWrite, "a buffer of one cell is not programmed")
        .starting(BufferWrite, |c| c.save(c.block().range()))
        .after(|c| c.starts(BufferWrite), |c| c.seen.flag = c.seen.bytes.len() == c.cell() as usize)
        .done(BufferWrite, |c| {
            if c.seen.flag {
                c.restore_cells();
            }
        });
    all.add(BufferWrite, "a buffer loses its first cell").before(|c| c.is(Step::Load(0)), |c| c.data = !0);
    all.add(BufferWrite, "a full buffer loses its last cell")
        .before(|c| c.is(Step::Load(32 / c.cell() as u16 - 1)), |c| c.data = !0);
    all.add(BufferWrite, "an unaligned buffer is cut at the 32-byte boundary")
        .before(move |c| is_load(c) && c.at / 32 != c.seen.bytes[0].0 / 32, |c| c.data = !0);
    all.add(BufferWrite, "a short buffer programs one cell more").after(
        |c| c.starts(BufferWrite) && c.sim.is_busy() && c.seen.bytes.len() < 32,
        |c| {
            let end = c.seen.bytes.iter().map(|byte| byte.0 as usize + 1).max().unwrap();
            c.fill(end..end + 1, 0);
        },
    );
    all.add(BufferWrite, "a buffer is filled in order, whatever the addresses").before(is_load, |c| {
        c.at = c.seen.bytes[0].0 + c.seen.bytes.len() as u32 - c.cell();
    });
    all.add(BufferWrite, "buffer data of D0h is lost")
        .before(move |c| is_load(c) && c.data & 0xFF == 0xD0, |c| c.data = !0);
    all.add(BufferWrite, "a buffer is granted despite SR.4 and SR.5")
        .before(|c| c.begins(BufferWrite) && c.has(SEQUENCE_ERROR), |c| c.inject(&[0x50]));
    for (bit, name) in [(PROGRAM_ERROR, "SR.4"), (ERASE_ERROR, "SR.5")] {
        all.add(BufferWrite, format!("a buffer is granted despite {name} alone")).before(
            move |c| c.begins(BufferWrite) && c.has(bit) && !c.has(SEQUENCE_ERROR ^ bit),
            |c| c.inject(&[0x50]),
        );
    }
    all.add("two-buffers", "there is only one buffer").built(lacking(Feature::TwoBuffers));
    all.add("two-buffers", "a queued buffer is dropped")
        .before(move |c| is_load(c) && c.sim.is_busy(), |c| c.data = !0);
    let crosses = |c: &Chip| {
        let block = |byte: Option<&(u32, u8)>| byte.and_then(|byte| c.sim.part().blocks.at(byte.0));
        c.starts(BufferWrite) && block(c.seen.bytes.first()) != block(c.seen.bytes.last())
    };
    all.add(BufferWrite, "a buffer across a block boundary sets no error")
        .after(|c| c.starts(BufferWrite) || c.begins(ClearStatus), move |c| c.seen.flag = crosses(c))
        .status(|c| c.seen.flag, SEQUENCE_ERROR, 0);
    all.add("buffer-stops-at-boundary", "a buffer is programmed past the block boundary")
        .after(crosses, |c| c.force(BufferWrite));
    all.add("buffer-stops-at-boundary", "a buffer across a block boundary programs nothing")
        .built(lacking(Feature::BufferStopsAtBoundary));
    all.add("buffer-stops-at-boundary", "reads do not turn to the status after the count")
        .reads(|c| c.is(Step::Count), |_| 0);
}

pub fn erase(all: &mut Catalogue) {
    type Span = fn(usize, usize) -> std::ops::Range<usize>;
    let spared: [(&str, Span); 5] = [
        ("everything", |start, end| start..end),
        ("its first byte", |start, _| start..start + 1),
        ("its last byte", |_, end| end - 1..end),
        ("its upper half", |start, end| start.midpoint(end)..end),
        ("its second quarter", |start, end| start + (end - start) / 4..start.midpoint(end)),
    ];
    for (what, span) in spared {
        all.add(BlockErase, format!("an erase spares {what}"))
            .starting(BlockErase, move |c| c.save(span(c.block().range().start, c.block().range().end)))
            .done(BlockErase, |c| c.restore_cells());
    }
    let spilled: [(&str, Span); 2] =
        [("above", |_, end| end..end + 2), ("below", |start, _| start.saturating_sub(2)..start)];
    for (side, span) in spilled {
        all.add(BlockErase, format!("an erase reaches the word {side} the block"))
            .done(BlockErase, move |c| c.fill(span(c.block().range().start, c.block().range().end), 0xFF));
    }
    all.add(BlockErase, "an erase also clears the block in the other half of the chip").done(BlockErase, |c| {
        c.at ^= c.sim.part().size() / 2;
        c.force(BlockErase);
    });
    all.add(BlockErase, "an erase must be confirmed at the block's first address")
        .before(|c| c.starts(BlockErase) && c.at != c.block().start, |c| c.data = 0xFF);
    all.add("first-cycle-address", "both cycles of an erase must have the very same address")
        .before(|c| c.starts(BlockErase) && c.at != c.seen.first_at, |c| c.data = 0xFF);
    all.add("protect-commands", "an erase goes to the first cycle's block")
        .starting(BlockErase, |c| c.at = c.seen.first_at);
    all.add(BlockErase, "the blocks are twice their size").built(|part| {
        let region = &mut part.blocks.map[0];
        let odd = region.count % 2;
        let mut rest = region.clone();
        (region.count, region.size.0, rest.count) = (region.count / 2, region.size.0 * 2, odd);
        part.blocks.map.splice(1..1, (odd == 1).then_some(rest));
    });
    all.add("boot-blocks", "the map is bottom boot").built(|part| part.blocks.map.reverse());
    for kind in [BlockKind::Parameter, BlockKind::Boot] {
        all.add("boot-blocks", format!("the {kind} blocks erase in pairs")).done(BlockErase, move |c| {
            if c.block().kind == kind {
                c.at ^= c.block().size;
                c.force(BlockErase);
            }
        });
    }
    all.add(BlockErase, "block 0 cannot be erased").defect(|_| Defect::EraseFails(0));
    all.add(BlockErase, "the last block cannot be erased").defect(|part| Defect::EraseFails(part.blocks.count() - 1));
    all.add(BlockErase, "a bit in the middle of block 21 is stuck at 0")
        .defect(|part| Defect::StuckLow { address: 21 * part.blocks.map[0].size.0 + 0x1235, bits: 0x10 });
    all.add(BlockErase, "block 1 wears out after three erases").defect(|_| Defect::Worn { block: 1, erases_left: 3 });
    for command in [ChipErase, EraseUnlocked] {
        for (what, place) in [("first", 0), ("middle", 1), ("last", 2)] {
            all.add(command, format!("{command} spares the {what} block"))
                .starting(command, move |c| {
                    let blocks = &c.sim.part().blocks;
                    c.save(blocks.at((blocks.size() - 1) * place / 2).unwrap().range());
                })
                .done(command, |c| c.restore_cells());
        }
    }
    let is_block_status = |c: &Chip, command| c.answers(command) && c.offset() == 2;
    for command in [ReadIdentifier, Query] {
        all.add("block-erase-status", format!("the erase-status bit is stuck at 0 under {command}"))
            .reads(move |c| is_block_status(c, command), |c| c.data & !2);
        all.add("block-erase-status", format!("the erase-status bit is stuck at 1 under {command}"))
            .reads(move |c| is_block_status(c, command), |c| c.data | 2);
    }
    all.add("block-erase-status", "a good erase does not clear the erase-status bit").read = Some(Box::new(move |c| {
        if is_block_status(c, ReadIdentifier) || is_block_status(c, Query) {
            let block = 1 << (c.block().index % 16);
            c.seen.kept |= if c.data & 2 == 0 { 0 } else { block };
            c.data |= if c.seen.kept & block == 0 { 0 } else { 2 };
        }
    }));
    all.add("block-erase-status", "an aborted erase marks every block").reads(
        move |c| is_block_status(c, ReadIdentifier) || is_block_status(c, Query),
        |c| c.sim.part().blocks.iter().fold(c.data, |data, block| data | c.sim.read(block.start + 4).value & 2),
    );
}

pub fn suspend(all: &mut Catalogue) {
    for (about, command, bit) in [
        ("suspend", BlockErase, ERASE_SUSPENDED),
        ("program-suspend", Program, PROGRAM_SUSPENDED),
        ("program-suspend buffer-write", BufferWrite, PROGRAM_SUSPENDED),
    ] {
        // Of the datasheets with buffers, only Sharp's says that one can be suspended.
        let is_promised = move |part: &Part| command != BufferWrite || part.has(Feature::BufferInEraseSuspend);
        let is_ours = move |c: &Chip| c.seen.job.is_some_and(|job| job.0 == command);
        let is_held = move |c: &Chip| is_ours(c) && c.has(bit) && !c.sim.is_busy();
        let mut add = |name: &str, plant: &dyn Fn(&mut crate::fault::Fault)| {
            plant(all.add(format!("{about} resume"), format!("a suspended {command} {name}")).only(is_promised));
        };
        add("runs on", &|fault| _ = fault.ignores(move |c| c.begins(Suspend) && is_ours(c)));
        add("shows the other suspend bit", &|fault| _ = fault.status(is_held, bit, SUSPENDED ^ bit));
        add("shows both suspend bits", &|fault| {
            fault
                .only(move |part| is_promised(part) && part.has(Feature::ProgramSuspend))
                .status(is_held, 0, SUSPENDED);
        });
        add("keeps SR.7 at 0", &|fault| _ = fault.status(is_held, READY, 0));
        add("ignores FFh", &|fault| _ = fault.ignores(move |c| c.begins(ReadArray) && is_held(c)));
        add("ignores 70h", &|fault| _ = fault.ignores(move |c| c.begins(ReadStatus) && is_held(c)));
        add("cannot be resumed", &|fault| _ = fault.ignores(move |c| c.begins(Resume) && is_held(c)));
        add("is resumed by FFh", &|fault| {
            fault.before(move |c| c.begins(ReadArray) && is_held(c), |c| c.data = 0xD0);
        });
        add("does not show the status on resuming", &|fault| {
            fault.reads(move |c| c.begins(Resume) && c.seen.last == Some(command), |c| c.array());
        });
        add("is dropped on resuming", &|fault| {
            fault.before(
                move |c| c.begins(Resume) && is_held(c),
                |c| {
                    c.at = c.seen.job.unwrap().1;
                    c.save(c.block().range());
                },
            );
            fault.done(command, |c| c.restore_cells());
        });
        add("keeps its suspend bit after it ends", &|fault| {
            fault.before(|c| !c.begins(ReadStatus), move |c| c.seen.flag = c.begins(Resume) && is_held(c));
            fault.status(|c| c.seen.flag, 0, bit);
        });
    }
    all.add(Suspend, "an erase can be suspended only once")
        .ignores(|c| c.begins(Suspend) && c.seen.flag && c.seen.last == Some(BlockErase))
        .after(|c| c.begins(Resume) || c.starts(BlockErase), |c| c.seen.flag = c.begins(Resume));
    for (command, code) in [(Suspend, "B0h"), (Resume, "D0h")] {
        all.add(command, format!("{code} works only in the block being erased")).ignores(move |c| {
            c.begins(command) && c.seen.job.is_some_and(|(_, at)| !c.block().range().contains(&(at as usize)))
        });
    }
    all.add(ChipErase, "a chip erase can be suspended")
        .after(|c| c.begins(Suspend) || c.begins(Resume), |c| c.seen.flag = c.begins(Suspend))
        .status(|c| c.seen.flag && c.sim.is_busy() && c.seen.last == Some(ChipErase), 0, READY | ERASE_SUSPENDED);
    all.add("clear-status set-lock", "50h works in a suspend")
        .after(|c| c.begins(ClearStatus), |c| c.seen.flag = c.has(SUSPENDED))
        .status(|c| c.seen.flag, SEQUENCE_ERROR | VPP_LOW | PROTECTED, 0);
    let nested = "program-in-erase-suspend";
    all.add(nested, "there is no program in an erase suspend").built(lacking(Feature::ProgramInEraseSuspend));
    all.add(nested, "a program in an erase suspend changes nothing")
        .before(|c| c.starts(Program) && c.has(ERASE_SUSPENDED), |c| c.data = !0);
    all.add(nested, "a program in an erase suspend clears SR.6").status(
        |c| c.seen.last == Some(Program),
        ERASE_SUSPENDED,
        0,
    );
    all.add(nested, "a program in an erase suspend cannot be suspended")
        .only(|part| part.takes(SetLock))
        .ignores(|c| c.begins(Suspend) && c.has(ERASE_SUSPENDED));
    all.add("program-in-erase-suspend lock-bits-wp", "a program in an erase suspend ignores the lock bits")
        .before(|c| c.starts(Program) && c.has(ERASE_SUSPENDED), |c| c.sense(Line::Wp, Level::High));
    all.add("buffer-in-erase-suspend", "there is no buffer in an erase suspend")
        .ignores(|c| c.begins(BufferWrite) && c.has(ERASE_SUSPENDED));
    all.add("query-in-suspend", "there is no query in a suspend").built(lacking(Feature::QueryInSuspend));
    all.add("pending-suspend", "the erase after a stray B0h is lost, even with its D0h")
        .after(|c| c.begins(Suspend), |c| c.seen.flag = !c.sim.is_busy())
        .starting(BlockErase, |c| c.save(if c.seen.flag { c.block().range() } else { 0..0 }))
        .done(BlockErase, |c| {
            c.seen.flag = false;
            c.restore_cells();
        });
}
