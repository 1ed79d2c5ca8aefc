//! The datasheet tables of Intel/Sharp parallel NOR flash parts.
//!
//! Each part is one YAML file, loaded into a [`Part`] and validated. Other crates never ask which
//! part they have: they ask for its [`Command`]s, [`Feature`]s and limits. [`Conditions`] narrow a
//! table's columns to the supply and speed grade in use.

mod catalog;
mod conditions;
mod file;
mod geometry;
mod names;
mod part;
mod quantity;
mod symbol;
mod table;
pub mod text;
mod validate;
pub mod yaml;

pub use catalog::{built_in, find, parse};
pub use conditions::{Conditions, Limit, Span, Supply};
pub use geometry::{Block, BlockKind, Blocks, Region};
pub use names::{Command, Feature, Operation, Scheme, StatusBit, Topic};
pub use norcheck_driver::Width;
pub use part::{
    ByteSelect, CommandRow, Identifier, Part, Pins, Protection, Query, ReadyPin, Sourced, Sram, Status, Supplies,
    SupplyPair, Variant,
};
pub use quantity::{Rate, Size, Time, VoltRange, Volts};
pub use symbol::{Group, Symbol};
pub use table::{Column, Figure, Figures, Row, Table};

/// A file or value that cannot be used. The text names the file, the place and the cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(String);

impl Error {
    /// An error with this text.
    pub fn new(message: impl Into<String>) -> Self {
        Self(message.into())
    }
}
