//! What the capture has shown of the cells and the locks. All worlds share it.
//!
//! When a job starts, whatever it may change becomes unknown. Its effect waits in a journal, and is
//! taken as known only once a status read shows no error.

use norcheck_decoder::Bits;

use crate::Evidence;
use crate::chip::{Locks, Spec, Task};

/// Past this many unconfirmed effects the journal is dropped, which only leaves them unknown.
const JOURNAL_LIMIT: usize = 1 << 16;
/// Up to this many unknown address bits, each possible cell is visited; past it, the block is forgotten.
const SPREAD_LIMIT: u32 = 6;

#[derive(Clone, Copy)]
struct Cell {
    value: u8,
    known: u8,
    /// What reading it back would show to work.
    origin: Evidence,
}

const UNKNOWN: Cell = Cell { value: 0, known: 0, origin: Evidence::ArrayRead };

#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    /// The bits of one byte that go to 0.
    Program(Bits, Bits),
    Erase(usize),
    Lock(Task, usize),
}

pub(super) struct Knowledge {
    blocks: Vec<Option<Box<[Cell]>>>,
    pub locks: Locks,
    pub erase_incomplete: Vec<Option<bool>>,
    /// Effects since the last confirmation, and whether each surely took place if no error is set.
    journal: Vec<(Effect, bool)>,
}

impl Knowledge {
    pub fn new(spec: &Spec, image: Option<&[u8]>) -> Self {
        let cell = |&value: &u8| Cell { value, known: 0xFF, ..UNKNOWN };
        let from_image = |block: &norcheck_spec_tables::Block| {
            let bytes = image?.get(block.range().start..)?;
            Some(bytes.iter().map(cell).chain(std::iter::repeat(UNKNOWN)).take(block.size as usize).collect())
        };
        let blocks = spec.block_list.iter().map(from_image).collect();
        Self {
            blocks,
            locks: Locks::new(spec, None),
            erase_incomplete: vec![None; spec.block_list.len()],
            journal: Vec::new(),
        }
    }

    /// The known bits of `bytes` bytes at an address, and where they came from.
    #[inline]
    pub fn due(&self, spec: &Spec, address: u32, bytes: u32) -> (Bits, Evidence) {
        let block = spec.block_at(address);
        let cells = self.blocks[block.index].as_deref().map(|cells| &cells[(address - block.start) as usize..]);
        let cell = |index: usize| cells.and_then(|cells| cells.get(index)).copied().unwrap_or(UNKNOWN);
        let (low, high) = (cell(0), if bytes == 2 { cell(1) } else { UNKNOWN });
        let word = |low: u8, high: u8| u32::from(u16::from_le_bytes([low, high]));
        (Bits::new(word(low.value, high.value), word(!low.known, !high.known)), low.origin)
    }

    #[inline]
    fn cell(&mut self, spec: &Spec, address: u32) -> &mut Cell {
        let block = spec.block_at(address);
        &mut self.blocks[block.index].get_or_insert_with(|| vec![UNKNOWN; block.size as usize].into())
            [(address - block.start) as usize]
    }

    #[inline]
    pub fn learn(&mut self, spec: &Spec, address: u32, data: Bits, bytes: u32) {
        for index in 0..bytes {
            let (cell, known) = (self.cell(spec, address + index), !(data.unknown >> (8 * index)) as u8);
            cell.value = cell.value & !known | (data.value >> (8 * index)) as u8 & known;
            cell.known |= known;
        }
    }

    /// Records that an effect may take place. It is `sure` if every lawful history has it.
    #[inline]
    pub fn expect(&mut self, spec: &Spec, effect: Effect, sure: bool) {
        self.apply(spec, effect, false);
        if self.journal.len() == JOURNAL_LIMIT {
            self.journal.clear();
        }
        self.journal.push((effect, sure));
    }

    #[inline]
    fn apply(&mut self, spec: &Spec, effect: Effect, sure: bool) {
        match effect {
            Effect::Program(address, data) => {
                let (zeros, maybe) = (!(data.value | data.unknown) as u8, !data.value as u8);
                let weaken = |cell: &mut Cell| cell.known &= !(maybe & cell.value);
                match address.get() {
                    Some(address) if sure => {
                        let cell = self.cell(spec, address);
                        weaken(cell);
                        *cell =
                            Cell { value: cell.value & !zeros, known: cell.known | zeros, origin: Evidence::Program };
                    }
                    _ if maybe == 0 => {}
                    _ => self.visit(spec, address, weaken),
                }
            }
            Effect::Erase(index) => {
                let erased = Cell { value: 0xFF, known: 0xFF, origin: Evidence::Erase };
                self.blocks[index] = sure.then(|| vec![erased; spec.block_list[index].size as usize].into());
                self.erase_incomplete[index] = sure.then_some(false);
                self.locks.apply(spec, Task::Erase, index, sure);
            }
            Effect::Lock(task, index) => self.locks.apply(spec, task, index, sure),
        }
    }

    /// Calls `change` on each cell that an address may mean, or forgets their blocks.
    #[inline]
    fn visit(&mut self, spec: &Spec, address: Bits, change: impl Fn(&mut Cell)) {
        if address.unknown.count_ones() > SPREAD_LIMIT {
            return self.forget_blocks(spec, address);
        }
        let mut choice = 0;
        loop {
            let block = spec.block_at(address.value | choice);
            if let Some(cells) = &mut self.blocks[block.index] {
                change(&mut cells[((address.value | choice) - block.start) as usize]);
            }
            choice = choice.wrapping_sub(address.unknown) & address.unknown;
            if choice == 0 {
                return;
            }
        }
    }

    /// No error is set, so the journal's effects took place, but for an erase that is suspended.
    #[inline]
    pub fn confirm(&mut self, spec: &Spec, erase_suspended: bool) {
        let open = self.journal.iter().rposition(|(effect, _)| erase_suspended && matches!(effect, Effect::Erase(_)));
        let open = open.map(|index| self.journal.remove(index));
        for index in 0..self.journal.len() {
            let (effect, sure) = self.journal[index];
            self.apply(spec, effect, sure);
        }
        self.journal.clear();
        // It undoes whatever was just confirmed in its own block.
        if let Some((erase, sure)) = open {
            self.expect(spec, erase, sure);
        }
    }

    /// Nothing that has been started so far can be confirmed any more.
    pub fn abandon(&mut self) {
        self.journal.clear();
    }

    pub fn forget_cells(&mut self, spec: &Spec, address: Bits) {
        self.abandon();
        self.visit(spec, address, |cell| *cell = UNKNOWN);
    }

    fn forget_blocks(&mut self, spec: &Spec, address: Bits) {
        for block in spec.block_list.iter().filter(|&&block| spec.may_lie_in(address, block)) {
            self.blocks[block.index] = None;
        }
    }

    /// Forgets every block that `address` may lie in, and all locks.
    pub fn forget(&mut self, spec: &Spec, address: Bits) {
        self.abandon();
        self.forget_blocks(spec, address);
        self.locks = Locks::new(spec, None);
        self.erase_incomplete.fill(None);
    }
}
