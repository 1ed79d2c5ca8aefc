//! Rows of figures, with one figure for each column of a datasheet table.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::Deserialize;
use serde::de::{SeqAccess, Visitor};

use crate::{Error, Symbol, Time, VoltRange};

/// One cell of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Figure {
    /// A stated time.
    Stated(Time),
    /// `TBD`: the datasheet gives no figure, so there is no limit.
    Open,
    /// `n/a`: the row has no meaning in this column.
    NotApplicable,
}

impl FromStr for Figure {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        match text.to_ascii_lowercase().as_str() {
            "tbd" => Ok(Self::Open),
            "n/a" => Ok(Self::NotApplicable),
            _ => text.parse().map(Self::Stated),
        }
    }
}

crate::deserialize_from_str!(Figure);

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Stated(time) => time.fmt(f),
            Self::Open => f.pad("TBD"),
            Self::NotApplicable => f.pad("n/a"),
        }
    }
}

/// One figure for every column, or a list with one for each.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Figures(pub Vec<Figure>);

impl Figures {
    /// The figure in a column.
    pub fn get(&self, column: usize) -> Figure {
        self.0.get(column).or(self.0.first()).copied().unwrap_or(Figure::Open)
    }
}

impl<'de> Deserialize<'de> for Figures {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMany;
        impl<'de> Visitor<'de> for OneOrMany {
            type Value = Figures;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a time with its unit, such as `40 ns`, or a list of them")
            }
            fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Figures, E> {
                Ok(Figures(vec![text.parse().map_err(E::custom)?]))
            }
            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Figures, A::Error> {
                std::iter::from_fn(|| list.next_element().transpose()).collect::<Result<_, _>>().map(Figures)
            }
        }
        deserializer.deserialize_any(OneOrMany)
    }
}

/// A row of an AC table or of the performance table.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Row {
    /// The least time allowed.
    #[serde(default)]
    pub min: Figures,
    /// The typical time. It is never a limit.
    #[serde(default)]
    pub typ: Figures,
    /// The most time allowed.
    #[serde(default)]
    pub max: Figures,
    /// The datasheet section, where it is not the table's own.
    pub source: Option<String>,
    /// How a doubtful passage was read.
    pub note: Option<String>,
}

/// A table of rows from one datasheet section.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, bound = "K: Deserialize<'de> + Ord")]
#[non_exhaustive]
pub struct Table<K = Symbol> {
    /// The datasheet section.
    pub source: String,
    /// How a doubtful passage was read.
    pub note: Option<String>,
    /// The rows.
    pub rows: BTreeMap<K, Row>,
}

impl<K: Ord> Table<K> {
    /// A row and its section.
    pub fn row(&self, key: &K) -> Option<(&Row, &str)> {
        self.rows.get(key).map(|row| (row, row.source.as_deref().unwrap_or(&self.source)))
    }

    /// Lays a sibling's rows over these.
    pub(crate) fn extend(&mut self, sibling: Self) {
        if sibling.source != self.source {
            for row in self.rows.values_mut() {
                row.source.get_or_insert_with(|| self.source.clone());
            }
        }
        self.source = sibling.source;
        self.note = sibling.note.or(self.note.take());
        self.rows.extend(sibling.rows);
    }
}

/// A column of the AC tables: a speed grade at a supply.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Column {
    /// The access time that names the column.
    pub grade: Time,
    /// The grade in the order code, where a lower supply slows the same chip down.
    pub sold_as: Option<Time>,
    /// The supply that the column holds for.
    pub vcc: VoltRange,
    /// The datasheet section.
    pub source: String,
}
