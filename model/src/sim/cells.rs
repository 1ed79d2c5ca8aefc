//! The simulated array, and the defects that it can be given.

use norcheck_spec_tables::Block;

use crate::chip::Spec;

/// A defect of the cells. The chip notices it as a real one would: by verifying.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Defect {
    /// A program of the byte at this address leaves it half done and sets SR.4.
    ProgramFails(u32),
    /// An erase of this block leaves it half done and sets SR.5.
    EraseFails(usize),
    /// These bits of a byte stay 1. Programming one to 0 sets SR.4.
    StuckHigh {
        /// The byte's address.
        address: u32,
        /// The bits.
        bits: u8,
    },
    /// These bits of a byte stay 0. Erasing their block sets SR.5.
    StuckLow {
        /// The byte's address.
        address: u32,
        /// The bits.
        bits: u8,
    },
    /// A block survives this many more erases. Each one after that leaves another bit stuck at 0.
    Worn {
        /// The block's number.
        block: usize,
        /// The erases that still succeed.
        erases_left: u32,
    },
}

#[derive(Clone)]
pub(super) struct Cells {
    pub bytes: Vec<u8>,
    pub defects: Vec<Defect>,
    pub random: fastrand::Rng,
}

impl Cells {
    pub fn new(size: u32) -> Self {
        Self { bytes: vec![0xFF; size as usize], defects: Vec::new(), random: fastrand::Rng::with_seed(0) }
    }

    pub fn add(&mut self, defect: Defect, spec: &Spec) {
        self.defects.push(defect);
        for &block in &spec.block_list {
            self.pin_stuck_bits(block);
        }
    }

    /// Returns whether no bit of the block is stuck at 0.
    fn pin_stuck_bits(&mut self, block: Block) -> bool {
        let mut clean = true;
        for defect in &self.defects {
            match *defect {
                Defect::StuckHigh { address, bits } if block.range().contains(&(address as usize)) => {
                    self.bytes[address as usize] |= bits
                }
                Defect::StuckLow { address, bits } if block.range().contains(&(address as usize)) => {
                    self.bytes[address as usize] &= !bits;
                    clean &= bits == 0;
                }
                _ => {}
            }
        }
        clean
    }

    /// A byte in which each bit is 1 with this chance.
    fn some_bits(&mut self, chance: f32) -> u8 {
        let threshold = (chance * 256.0) as u8;
        self.random.u64(..).to_le_bytes().iter().fold(0, |bits, &roll| bits << 1 | u8::from(roll < threshold))
    }

    /// Clears bits; with `progress`, only about that share of them. Returns whether all were cleared.
    #[inline]
    pub fn program(&mut self, bytes: impl Iterator<Item = (u32, u8)>, progress: Option<f32>) -> bool {
        let mut verified = true;
        for (address, byte) in bytes {
            let mut cleared = !byte & progress.map_or(0xFF, |share| self.some_bits(share));
            for index in 0..self.defects.len() {
                match self.defects[index] {
                    Defect::ProgramFails(at) if at == address => {
                        (cleared, verified) = (cleared & self.some_bits(0.5), false)
                    }
                    Defect::StuckHigh { address: at, bits } if at == address => cleared &= !bits,
                    _ => {}
                }
            }
            self.bytes[address as usize] &= !cleared;
            verified &= self.bytes[address as usize] & !byte == 0;
        }
        verified
    }

    /// Sets every bit of a block; with `progress`, gets only that far. Returns whether it verified.
    pub fn erase(&mut self, block: Block, mut progress: Option<f32>) -> bool {
        for index in 0..self.defects.len() {
            match &mut self.defects[index] {
                Defect::EraseFails(number) if *number == block.index => progress = progress.or(Some(0.9)),
                Defect::Worn { block: number, erases_left: 0 } if *number == block.index => {
                    let (address, bits) = (block.start + self.random.u32(..block.size), 1 << self.random.u8(..8));
                    self.defects.push(Defect::StuckLow { address, bits });
                }
                Defect::Worn { block: number, erases_left } if *number == block.index => *erases_left -= 1,
                _ => {}
            }
        }
        match progress {
            None => self.bytes[block.range()].fill(0xFF),
            // The state machine first programs the block to 0, address by address, and then erases it all at once.
            Some(share @ ..0.5) => self.bytes[block.range()][..(2.0 * share * block.size as f32) as usize].fill(0),
            Some(share) => block.range().for_each(|at| self.bytes[at] = self.some_bits(2.0 * share - 1.0)),
        }
        self.pin_stuck_bits(block) && progress.is_none()
    }
}
