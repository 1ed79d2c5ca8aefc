//! The block map.

use std::ops::Range;

use serde::Deserialize;

use crate::{Size, named_enum};

named_enum! {
    /// What a block is meant for.
    #[non_exhaustive]
    pub enum BlockKind("block kind") {
        Main = "main": "main block",
        Parameter = "parameter": "parameter block",
        Boot = "boot": "boot block",
    }
}

/// A run of equal blocks.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Region {
    /// How many blocks.
    pub count: u32,
    /// The size of each.
    pub size: Size,
    /// What they are for.
    #[serde(default = "main_block")]
    pub kind: BlockKind,
}

fn main_block() -> BlockKind {
    BlockKind::Main
}

/// The blocks of a part, from address 0 up.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Blocks {
    /// The regions, in address order.
    pub map: Vec<Region>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// One erase block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// Its number, counted from address 0.
    pub index: usize,
    /// Its first byte address.
    pub start: u32,
    /// Its size in bytes.
    pub size: u32,
    /// What it is for.
    pub kind: BlockKind,
}

impl Block {
    /// Its byte addresses.
    pub fn range(self) -> Range<usize> {
        self.start as usize..(self.start + self.size) as usize
    }
}

impl Blocks {
    /// Every block, in address order.
    pub fn iter(&self) -> impl Iterator<Item = Block> + '_ {
        let shapes = self.map.iter().flat_map(|region| (0..region.count).map(|_| (region.size.0, region.kind)));
        shapes.enumerate().scan(0, |next, (index, (size, kind))| {
            let start = std::mem::replace(next, *next + size);
            Some(Block { index, start, size, kind })
        })
    }

    /// How many blocks there are.
    pub fn count(&self) -> usize {
        self.map.iter().map(|region| region.count as usize).sum()
    }

    /// The size of the array in bytes.
    pub fn size(&self) -> u32 {
        self.map.iter().map(|region| region.count * region.size.0).sum()
    }

    /// The block that holds a byte address.
    pub fn at(&self, address: u32) -> Option<Block> {
        let (mut index, mut start) = (0, 0);
        for region in &self.map {
            let (size, inside) = (region.size.0, (address - start) / region.size.0);
            if inside < region.count {
                let index = (index + inside) as usize;
                return Some(Block { index, start: start + inside * size, size, kind: region.kind });
            }
            index += region.count;
            start += region.count * size;
        }
        None
    }
}
