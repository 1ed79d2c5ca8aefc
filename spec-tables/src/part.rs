//! A part: everything that its datasheet states.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::{
    Blocks, Column, Command, Feature, Group, Operation, Scheme, Size, StatusBit, Table, Time, Topic, VoltRange, Volts,
    Width, named_enum,
};

/// One part's tables. Get one from [`crate::find`] or [`crate::parse`], which validate it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part {
    /// The part number.
    pub name: String,
    /// One line about it.
    pub summary: String,
    /// The datasheet that every `source` refers to.
    pub datasheet: String,
    /// Full order codes, each with its speed grade.
    pub order_codes: BTreeMap<String, Time>,
    /// The pins that differ between parts.
    pub pins: Pins,
    /// The block map.
    pub blocks: Blocks,
    /// The identifier codes.
    pub identifier: Identifier,
    /// The CFI table.
    pub query: Option<Query>,
    /// The commands that the part has.
    pub commands: BTreeMap<Command, CommandRow>,
    /// The status register.
    pub status: Status,
    /// Block protection.
    pub protection: Protection,
    /// Behaviours that only some parts have.
    pub features: BTreeMap<Feature, Sourced>,
    /// Sections for subjects that have no row of their own.
    pub topics: BTreeMap<Topic, Sourced>,
    /// Supply ranges.
    pub supplies: Supplies,
    /// The columns of the AC tables.
    pub grades: Vec<Column>,
    /// The AC tables.
    pub timing: BTreeMap<Group, Table>,
    /// Operation times, with a column for each pair in [`Supplies::write`].
    pub times: Table<Operation>,
    /// The SRAM die in the same package.
    pub sram: Option<Sram>,
}

/// A fact that needs only its section.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sourced {
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

named_enum! {
    /// The pin that carries bit 0 of the byte address.
    #[non_exhaustive]
    pub enum ByteSelect("byte-select pin") {
        A0 = "A0": "A0",
        AMinus1 = "A-1": "A-1, a pin of its own",
        Dq15 = "DQ15": "A-1, which shares a pin with DQ15",
    }
}

/// The pins that differ between parts. The number of address lines follows from the block map.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Pins {
    /// Bus widths in bits: 8, 16 or both. A part with both has BYTE#.
    pub widths: Vec<u8>,
    /// The lowest address pin.
    pub byte_select: ByteSelect,
    /// How many chip enables must be low together: 1 or 2.
    pub enables: u8,
    /// Whether there is a WP# pin.
    pub wp: bool,
    /// The ready pin.
    pub ready: Option<ReadyPin>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// The pin that shows whether the write state machine is busy.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct ReadyPin {
    /// `STS` or `RY/BY#`.
    pub name: String,
    /// Whether a pull-up, and not the chip, takes it high.
    pub open_drain: bool,
    /// The typical width of its pulse, on a part with pulse modes.
    pub pulse: Option<Time>,
    /// The datasheet section.
    pub source: String,
}

/// The codes that 90h gives.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Identifier {
    /// The manufacturer code.
    pub manufacturer: u16,
    /// The device code.
    pub device: u16,
    /// Whether the datasheet gives DQ8-15 of both codes.
    #[serde(default)]
    pub upper_byte: bool,
    /// Other device codes that are known to be this part.
    #[serde(default)]
    pub variants: Vec<Variant>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// A device code that gets a warning and not an error.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Variant {
    /// The device code.
    pub device: u16,
    /// What it is.
    pub note: String,
}

/// The CFI table.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Query {
    /// Runs of bytes by their first offset. An offset that is left out has no stated value.
    pub bytes: BTreeMap<u16, Vec<u8>>,
    /// Whether DQ8-15 are promised to read 00h.
    #[serde(default)]
    pub upper_byte: bool,
    /// Runs of offsets, first and last, where a difference is only a warning.
    #[serde(default)]
    pub advisory: Vec<[u16; 2]>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

impl Query {
    /// The byte at an offset, if it is stated. Where runs overlap, the one that starts later wins.
    pub fn byte(&self, offset: u32) -> Option<u8> {
        let offset = u16::try_from(offset).ok()?;
        self.bytes.range(..=offset).rev().find_map(|(first, run)| run.get(usize::from(offset - first)).copied())
    }

    /// Every offset that has a stated byte, in order.
    pub fn offsets(&self) -> impl Iterator<Item = u32> + '_ {
        let end = self.bytes.iter().map(|(&first, run)| u32::from(first) + run.len() as u32).max();
        (0..end.unwrap_or(0)).filter(|&offset| self.byte(offset).is_some())
    }

    /// Whether a difference at this offset is only a warning.
    pub fn is_advisory(&self, offset: u32) -> bool {
        self.advisory.iter().any(|&[first, last]| (u32::from(first)..=u32::from(last)).contains(&offset))
    }
}

/// A row of the command table.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct CommandRow {
    /// The first cycle's code, and any that means the same.
    pub codes: Vec<u8>,
    /// The last cycle's code, for a command that must be confirmed.
    pub confirm: Option<u8>,
    /// The size of a write buffer.
    pub buffer: Option<Size>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// The status register.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Status {
    /// The bits that the part has, with their numbers. The others are reserved.
    pub bits: BTreeMap<StatusBit, u8>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// Block protection.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Protection {
    /// The scheme.
    pub scheme: Scheme,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// Supply ranges and lockout levels.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Supplies {
    /// The pairs at which program and erase work.
    pub write: Vec<SupplyPair>,
    /// Under this Vcc the chip ignores writes.
    pub vcc_lockout: Volts,
    /// At or under this Vpp the chip refuses to program or erase.
    pub vpp_lockout: Volts,
    /// The range in which RP# overrides protection.
    pub vhh: Option<VoltRange>,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// Supplies at which program and erase work.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SupplyPair {
    /// The core supply.
    pub vcc: VoltRange,
    /// The programming supply.
    pub vpp: VoltRange,
}

/// An SRAM die that shares the flash's address pins and DQ0-7.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Sram {
    /// Its size.
    pub size: Size,
    /// The supply range in which it keeps its data.
    pub retention: VoltRange,
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

impl Part {
    /// The size of the array in bytes.
    pub fn size(&self) -> u32 {
        self.blocks.size()
    }

    /// The widths that the part can be wired for, narrowest first.
    pub fn widths(&self) -> Vec<Width> {
        let all = [(8, Width::X8), (16, Width::X16)];
        all.into_iter().filter(|(bits, _)| self.pins.widths.contains(bits)).map(|(_, width)| width).collect()
    }

    /// The widest bus that the part has.
    pub fn widest(&self) -> Width {
        if self.pins.widths.contains(&16) { Width::X16 } else { Width::X8 }
    }

    /// Whether the part has a feature.
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains_key(&feature)
    }

    /// Whether the part has a command.
    pub fn takes(&self, command: Command) -> bool {
        self.commands.contains_key(&command)
    }

    /// The size of a write buffer in bytes, or 0.
    pub fn buffer_size(&self) -> u32 {
        self.commands.get(&Command::BufferWrite).and_then(|row| row.buffer).map_or(0, |size| size.0)
    }

    /// The status bits that are not reserved.
    pub fn status_mask(&self) -> u8 {
        self.status.bits.keys().fold(0, |mask, bit| mask | bit.mask())
    }

    /// The section on a command, or the command table's if the part lacks it.
    pub fn section_of(&self, command: Command) -> &str {
        self.commands.get(&command).map_or_else(|| self.section_on(Topic::Commands), |row| &row.source)
    }

    /// The section on a topic.
    pub fn section_on(&self, topic: Topic) -> &str {
        self.topics.get(&topic).map_or(&self.pins.source, |entry| &entry.source)
    }

    /// A section with the datasheet's name, as findings cite it.
    pub fn cite(&self, section: &str) -> String {
        format!("{}, {section}", self.datasheet)
    }
}
