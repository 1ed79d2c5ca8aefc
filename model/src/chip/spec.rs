//! A part's tables, arranged for use in every cycle.

use std::ops::Deref;

use norcheck_decoder::Bits;
use norcheck_spec_tables::{Block, Command, Conditions, Feature, Operation, Part, Scheme, Span, Width};

/// What an address selects in identifier or query mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Register {
    Manufacturer,
    Device,
    /// A block's lock and erase status.
    Block(usize),
    MasterLock,
    /// A query offset and its byte.
    Query(u32, u8),
    Reserved,
}

#[derive(Clone)]
pub(crate) struct Spec {
    part: Part,
    pub block_list: Vec<Block>,
    /// The block of each granule, which is the size of the smallest block.
    granules: Vec<u16>,
    granule_shift: u32,
    largest_block: u32,
    codes: [Option<Command>; 256],
    confirms: Vec<(u8, u8, Command)>,
    features: u64,
    spans: [Option<Span>; Operation::ALL.len()],
    pub address_mask: u32,
    pub buffer: u32,
    pub defined_status: u8,
    pub scheme: Scheme,
    /// 1 where identifier and query offsets count words.
    offset_shift: u32,
}

impl Deref for Spec {
    type Target = Part;
    fn deref(&self) -> &Part {
        &self.part
    }
}

impl Spec {
    pub fn new(part: &Part, conditions: &Conditions) -> Self {
        let block_list: Vec<Block> = part.blocks.iter().collect();
        let sizes = || block_list.iter().map(|block| block.size);
        let granule_shift = sizes().min().unwrap_or(1).ilog2();
        let (mut codes, mut confirms) = ([None; 256], Vec::new());
        for (&command, row) in part.commands.iter().rev() {
            for &code in &row.codes {
                codes[usize::from(code)] = Some(command);
                confirms.extend(row.confirm.map(|confirm| (code, confirm, command)));
            }
        }
        let mut spec = Self {
            granules: block_list
                .iter()
                .flat_map(|b| vec![b.index as u16; (b.size >> granule_shift) as usize])
                .collect(),
            granule_shift,
            largest_block: sizes().max().unwrap_or(1),
            block_list,
            codes,
            confirms,
            features: part.features.keys().fold(0, |all, &feature| all | 1 << feature as u32),
            spans: [None; Operation::ALL.len()],
            address_mask: part.size() - 1,
            buffer: part.buffer_size(),
            defined_status: part.status_mask(),
            scheme: part.protection.scheme,
            offset_shift: u32::from(part.widest() == Width::X16),
            part: part.clone(),
        };
        spec.set_conditions(conditions);
        spec
    }

    pub fn set_conditions(&mut self, conditions: &Conditions) {
        self.spans = std::array::from_fn(|index| self.part.span(Operation::ALL[index], conditions));
    }

    #[inline]
    pub fn has(&self, feature: Feature) -> bool {
        self.features >> feature as u32 & 1 != 0
    }

    #[inline]
    pub fn time_of(&self, operation: Operation) -> Option<Span> {
        self.spans[operation as usize]
    }

    /// The command that a first cycle begins. Of several that share a code, the first.
    #[inline]
    pub fn command(&self, code: u8) -> Option<Command> {
        self.codes[usize::from(code)]
    }

    pub fn confirmed(&self, code: u8, confirm: u8) -> Option<Command> {
        self.confirms.iter().find(|&&(first, last, _)| (first, last) == (code, confirm)).map(|&(.., command)| command)
    }

    pub fn confirms_of(&self, code: u8) -> impl Iterator<Item = u8> + '_ {
        self.confirms.iter().filter(move |&&(first, ..)| first == code).map(|&(_, confirm, _)| confirm)
    }

    /// "70h (Read Status)".
    pub fn name_code(&self, code: u8) -> String {
        match self.command(code) {
            Some(_) if self.confirms_of(code).count() > 1 => format!("{code:02X}h (Lock Setup)"),
            Some(command) => format!("{code:02X}h ({})", command.about()),
            None => format!("{code:02X}h"),
        }
    }

    #[inline]
    pub fn block_at(&self, address: u32) -> Block {
        self.block_list[usize::from(self.granules[((address & self.address_mask) >> self.granule_shift) as usize])]
    }

    /// The block, if the known bits of an address settle it.
    #[inline]
    pub fn block_of(&self, address: Bits) -> Option<Block> {
        Some(self.block_at(address.value)).filter(|block| address.unknown & self.address_mask < block.size)
    }

    /// Whether an address may lie in a block.
    pub fn may_lie_in(&self, address: Bits, block: Block) -> bool {
        address.differs(block.start) & self.address_mask < block.size
    }

    /// Whether two addresses may lie in one block.
    #[inline]
    pub fn may_share_block(&self, a: Bits, b: Bits) -> bool {
        match (self.block_of(a), self.block_of(b)) {
            (Some(block), _) => self.may_lie_in(b, block),
            (_, Some(block)) => self.may_lie_in(a, block),
            _ => a.differs(b.value) & !b.unknown < self.largest_block,
        }
    }

    /// Whether identifier mode gives each block's lock bit.
    pub fn shows_locks(&self) -> bool {
        matches!(self.scheme, Scheme::LockBitsWp | Scheme::MasterLock)
    }

    /// The data lines that a query read defines.
    pub fn query_mask(&self) -> u16 {
        if self.query.as_ref().is_some_and(|query| query.upper_byte) { !0 } else { 0xFF }
    }

    /// The bits of an address that identifier and query reads ignore.
    pub fn offset_slack(&self) -> u32 {
        self.offset_shift
    }

    pub fn register(&self, address: u32, query: bool) -> Register {
        let (offset, block) = (address >> self.offset_shift, self.block_at(address));
        match offset {
            0 => Register::Manufacturer,
            1 => Register::Device,
            _ if self.shows_locks() && (address - block.start) >> self.offset_shift == 2 => {
                Register::Block(block.index)
            }
            3 if self.scheme == Scheme::MasterLock && !query => Register::MasterLock,
            _ => match self.query.as_ref().filter(|_| query).and_then(|table| table.byte(offset)) {
                Some(byte) => Register::Query(offset, byte),
                None => Register::Reserved,
            },
        }
    }
}
