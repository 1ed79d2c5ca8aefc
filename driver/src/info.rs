//! What the probe learnt about a chip.

pub(crate) const MAX_REGIONS: usize = 8;

/// A run of blocks of one size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    /// How many blocks there are.
    pub blocks: u32,
    /// Bytes in each.
    pub block_size: u32,
}

/// One erase block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// The address of its first byte.
    pub start: u32,
    /// Its size in bytes.
    pub size: u32,
}

impl Block {
    /// The address after its last byte.
    pub const fn end(self) -> u32 {
        self.start + self.size
    }
}

/// How software locks a part's blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Locking {
    /// It cannot. Pins may still protect blocks.
    None,
    /// Lock bits are set one at a time and cleared all together.
    LockBits,
    /// Blocks are locked and unlocked one at a time. Such chips usually power up locked.
    Individual,
    /// Lock bits take effect on Protect Set, and only an erase clears one (LH28F400SU, 5.1).
    ProtectSet,
}

/// What a part allows while an erase is suspended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Suspend {
    Unsupported,
    Read,
    ReadAndProgram,
}

/// How long to wait before giving up, in microseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Timeouts {
    pub program: u32,
    pub buffer: u32,
    /// Also covers lock commands and suspend latency, for which not every part gives a time.
    pub erase: u32,
}

/// A chip's identity and geometry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Info {
    /// The part number, or `"CFI"` for a chip known only by its query table.
    pub name: &'static str,
    /// The manufacturer code.
    pub manufacturer: u8,
    /// The low byte of the device code.
    pub device: u8,
    /// The size in bytes.
    pub size: u32,
    /// Bytes in the write buffer, or 0 if there is none.
    pub buffer_size: u32,
    /// How blocks are locked.
    pub locking: Locking,
    /// Padded with empty regions.
    pub(crate) regions: [Region; MAX_REGIONS],
    /// Bytes from one identifier or query offset to the next: the chip's full width, however it is wired.
    pub(crate) stride: u32,
    pub(crate) timeouts: Timeouts,
    pub(crate) suspend: Suspend,
    /// The status bits that are not reserved.
    pub(crate) status_mask: u8,
    pub(crate) forbids_zero_over_zero: bool,
    /// A Suspend that suspends nothing stays pending (LH28F400SU, 4.3, note 4).
    pub(crate) keeps_late_suspend: bool,
    /// Each block's status says whether its last erase was completed.
    pub(crate) marks_cut_erases: bool,
}

impl Info {
    /// The runs of equal blocks, from address 0 up.
    pub fn regions(&self) -> &[Region] {
        let used = self.regions.iter().take_while(|region| region.blocks != 0).count();
        &self.regions[..used]
    }

    /// Every block, from address 0 up.
    pub fn blocks(&self) -> impl Iterator<Item = Block> + use<> {
        let sizes = self.regions.into_iter().flat_map(|region| (0..region.blocks).map(move |_| region.block_size));
        sizes.scan(0, |next, size| {
            let block = Block { start: *next, size };
            *next = block.end();
            Some(block)
        })
    }

    /// The block that holds `address`, or `None` beyond the end of the chip.
    pub fn block_at(&self, address: u32) -> Option<Block> {
        let mut base = 0;
        for region in self.regions() {
            let end = base + region.blocks * region.block_size;
            if address < end {
                return Some(Block { start: address - (address - base) % region.block_size, size: region.block_size });
            }
            base = end;
        }
        None
    }

    pub(crate) fn is_block_boundary(&self, address: u32) -> bool {
        address == self.size || self.block_at(address).is_some_and(|block| block.start == address)
    }
}

pub(crate) const fn pad_regions(used: &[Region]) -> [Region; MAX_REGIONS] {
    let mut regions = [Region { blocks: 0, block_size: 0 }; MAX_REGIONS];
    regions.split_at_mut(used.len()).0.copy_from_slice(used);
    regions
}
