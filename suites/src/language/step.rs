//! The steps of a case, as written.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use norcheck_model::{Level, Line};
use norcheck_spec_tables::text::did_you_mean;
use norcheck_spec_tables::yaml::Spanned;
use norcheck_spec_tables::{BlockKind, Conditions, Error, Operation, Part, Span, StatusBit, Time, Width, named_enum};
use serde::Deserialize;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer, MapAccess, SeqAccess, Visitor};

use super::Expr;

pub(crate) type Steps = Vec<Spanned<Step>>;

named_enum! {
    /// What a step waits for.
    pub(crate) enum Wait("operation") {
        Program = "program": "a program",
        TwoByteWrite = "two-byte-write": "a two-byte write",
        Buffer = "buffer": "a buffered write",
        Buffers = "buffers": "two buffered writes",
        Erase = "erase": "a block erase",
        ChipErase = "chip-erase": "an erase of all blocks",
        SetLock = "set-lock": "setting a lock bit",
        ClearLocks = "clear-locks": "clearing the lock bits",
        Protect = "protect": "a protect command",
        ProgramSuspend = "program-suspend": "a program suspend",
        EraseSuspend = "erase-suspend": "an erase suspend",
    }
}

impl Wait {
    /// Its times at `address`.
    pub(crate) fn span(self, part: &Part, conditions: &Conditions, width: Width, address: u32) -> Span {
        let time = |operation| part.span(operation, conditions);
        let small = |operation| {
            time(operation).filter(|_| part.blocks.at(address).is_some_and(|block| block.kind != BlockKind::Main))
        };
        let span = match self {
            Self::Program => small(Operation::ProgramSmallBlock).or(time(if width == Width::X8 {
                Operation::ProgramByte
            } else {
                Operation::ProgramWord
            })),
            Self::TwoByteWrite => time(Operation::ProgramTwoBytes),
            Self::Buffer => time(Operation::BufferByte).map(|span| span.times(part.buffer_size())),
            Self::Buffers => time(Operation::BufferByte).map(|span| span.times(2 * part.buffer_size())),
            Self::Erase => small(Operation::EraseSmallBlock).or(time(Operation::Erase)),
            Self::ChipErase => time(Operation::ChipErase),
            Self::SetLock => time(Operation::SetLock),
            Self::ClearLocks => time(Operation::ClearLocks),
            Self::Protect => None,
            Self::ProgramSuspend => time(Operation::ProgramSuspend),
            Self::EraseSuspend => time(Operation::EraseSuspend),
        };
        span.unwrap_or_default()
    }
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum Step {
    Write(Write),
    Read { at: Option<Expr>, expect: Option<OneOrMany>, mask: Option<Expr>, save: Option<String> },
    Status(StatusBits),
    Shows(StatusBits),
    Poll(Wait),
    Timed(Wait),
    Program(Store),
    Erase(Expr),
    Lock(Expr),
    Pin(BTreeMap<Line, Level>),
    Reset {},
    ReadyPin(Level),
    Pulse { during: Wait, expect: bool },
    Wait(Delay),
    SramWrite { at: Expr, data: Expr },
    SramRead { at: Expr, expect: Expr },
    For { name: String, from: Expr, to: Expr, by: Option<Expr>, steps: Steps },
    Given { status: Option<StatusBits>, shows: Option<StatusBits>, otherwise: Option<Steps> },
    WhileBusy(Steps),
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Store {
    pub at: Option<Expr>,
    pub data: Expr,
}

/// `write: DATA` or `write: {at, data}`.
#[derive(Debug)]
pub(crate) struct Write(pub Store);

/// `expect: VALUE` or `expect: [VALUE, …]`.
#[derive(Debug)]
pub(crate) struct OneOrMany(pub Vec<Expr>);

/// Implements `Deserialize` for a type that is either one expression or a map or list.
macro_rules! scalar_or {
    ($name:ident, $expecting:literal, $scalar:expr, $visit:ident, $access:ident, $wrapper:ident) => {
        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Either;
                impl<'de> Visitor<'de> for Either {
                    type Value = $name;
                    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                        f.write_str($expecting)
                    }
                    fn visit_u64<E: de::Error>(self, number: u64) -> Result<$name, E> {
                        self.visit_str(&number.to_string())
                    }
                    fn visit_i64<E: de::Error>(self, number: i64) -> Result<$name, E> {
                        self.visit_str(&number.to_string())
                    }
                    fn visit_str<E: de::Error>(self, text: &str) -> Result<$name, E> {
                        Expr::deserialize(text.into_deserializer()).map($scalar).map($name)
                    }
                    fn $visit<A: $access<'de>>(self, access: A) -> Result<$name, A::Error> {
                        Deserialize::deserialize($wrapper::new(access)).map($name)
                    }
                }
                deserializer.deserialize_any(Either)
            }
        }
    };
}

scalar_or!(
    Write,
    "a value, or `{at, data}`",
    |data| Store { at: None, data },
    visit_map,
    MapAccess,
    MapAccessDeserializer
);
scalar_or!(OneOrMany, "a value, or a list of them", |one| vec![one], visit_seq, SeqAccess, SeqAccessDeserializer);

/// The four error bits.
pub(crate) const ERRORS: u8 = StatusBit::EraseError.mask()
    | StatusBit::ProgramError.mask()
    | StatusBit::VppLow.mask()
    | StatusBit::Protected.mask();

/// Status bits that must have given values, and where to read them.
#[derive(Debug, Deserialize)]
#[serde(try_from = "BTreeMap<String, Expr>")]
pub(crate) struct StatusBits {
    pub at: Option<Expr>,
    pub mask: u8,
    pub value: u8,
}

impl TryFrom<BTreeMap<String, Expr>> for StatusBits {
    type Error = String;

    fn try_from(mut given: BTreeMap<String, Expr>) -> Result<Self, String> {
        let mut bits = Self { at: given.remove("at"), mask: 0, value: 0 };
        for (name, level) in given.remove_entry("errors").into_iter().chain(given) {
            let mask = if name == "errors" { Ok(ERRORS) } else { name.parse().map(StatusBit::mask) };
            let known = || StatusBit::ALL.iter().map(|bit| bit.name()).chain(["errors", "at"]);
            let mask = mask.map_err(|_| format!("unknown status bit `{name}`{}", did_you_mean(&name, known())))?;
            let Expr::Number(level @ (0 | 1)) = level else { return Err(format!("`{name}` is 0 or 1")) };
            (bits.mask, bits.value) = (bits.mask | mask, bits.value & !mask | (mask * level as u8));
        }
        if bits.mask == 0 { Err("name at least one status bit".into()) } else { Ok(bits) }
    }
}

/// `10 us`, or an operation's typical or maximum time with a divisor.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Delay {
    Fixed(Time),
    Share { of: Wait, max: bool, divisor: u32 },
}

impl FromStr for Delay {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let Some((kind, rest)) = text.split_once('(') else { return text.parse().map(Self::Fixed) };
        let bad = || Error::new(format!("`{text}` is not a time such as `10 us` or `typical(erase) / 4`"));
        let (operation, rest) =
            rest.split_once(')').filter(|_| matches!(kind.trim(), "typical" | "max")).ok_or_else(bad)?;
        let divisor = match rest.trim() {
            "" => Some(1),
            rest => rest.strip_prefix('/').and_then(|number| number.trim().parse().ok()).filter(|&number| number > 0),
        };
        Ok(Self::Share { of: operation.parse()?, max: kind.trim() == "max", divisor: divisor.ok_or_else(bad)? })
    }
}

norcheck_spec_tables::deserialize_from_str!(Delay);
