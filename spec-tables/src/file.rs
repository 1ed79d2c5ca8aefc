//! A part file as written, and how it is laid over the part that it extends.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::yaml::{Format, Spanned};
use crate::{
    Blocks, Column, Command, CommandRow, Feature, Group, Identifier, Operation, Part, Pins, Protection, Query, Sourced,
    Sram, Status, Supplies, Table, Time, Topic,
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct PartFile {
    #[serde(rename = "format")]
    _format: Format,
    name: String,
    pub extends: Option<Spanned<String>>,
    summary: Option<String>,
    datasheet: Option<String>,
    #[serde(default)]
    order_codes: BTreeMap<String, Time>,
    pins: Option<Pins>,
    blocks: Option<Blocks>,
    identifier: Option<Identifier>,
    query: Option<Query>,
    commands: Option<BTreeMap<Command, CommandRow>>,
    status: Option<Status>,
    protection: Option<Protection>,
    features: Option<BTreeMap<Feature, Sourced>>,
    topics: Option<BTreeMap<Topic, Sourced>>,
    supplies: Option<Supplies>,
    grades: Option<Vec<Column>>,
    #[serde(default)]
    timing: BTreeMap<Group, Table>,
    times: Option<Table<Operation>>,
    sram: Option<Sram>,
}

impl PartFile {
    /// Builds the part. `query`, `timing` and `times` are merged with the base's row by row, and
    /// every other key replaces the base's whole. The error is the name of a missing key.
    pub fn into_part(self, base: Option<Part>) -> Result<Part, &'static str> {
        let base = base.as_ref();
        macro_rules! own_or_inherited {
            ($key:ident) => {
                self.$key.or_else(|| base.map(|base| base.$key.clone())).ok_or(stringify!($key))
            };
        }
        let mut timing = base.map(|base| base.timing.clone()).unwrap_or_default();
        for (group, table) in self.timing {
            let merged = merge(timing.remove(&group), Some(table), Table::extend);
            timing.extend(merged.map(|table| (group, table)));
        }
        Ok(Part {
            summary: self.summary.unwrap_or_default(),
            datasheet: own_or_inherited!(datasheet).unwrap_or_else(|_| self.name.clone()),
            name: self.name,
            order_codes: self.order_codes,
            pins: own_or_inherited!(pins)?,
            blocks: own_or_inherited!(blocks)?,
            identifier: own_or_inherited!(identifier)?,
            query: merge(base.and_then(|base| base.query.clone()), self.query, extend_query),
            commands: own_or_inherited!(commands)?,
            status: own_or_inherited!(status)?,
            protection: own_or_inherited!(protection)?,
            features: own_or_inherited!(features).unwrap_or_default(),
            topics: own_or_inherited!(topics).unwrap_or_default(),
            supplies: own_or_inherited!(supplies)?,
            grades: own_or_inherited!(grades).unwrap_or_default(),
            timing,
            times: merge(base.map(|base| base.times.clone()), self.times, Table::extend).ok_or("times")?,
            sram: self.sram.or_else(|| base.and_then(|base| base.sram.clone())),
        })
    }
}

fn merge<T>(base: Option<T>, own: Option<T>, extend: fn(&mut T, T)) -> Option<T> {
    match (base, own) {
        (Some(mut base), Some(own)) => {
            extend(&mut base, own);
            Some(base)
        }
        (base, own) => base.or(own),
    }
}

fn extend_query(base: &mut Query, own: Query) {
    let offsets = base.offsets().chain(own.offsets());
    let bytes = offsets.filter_map(|at| Some((at as u16, vec![own.byte(at).or(base.byte(at))?]))).collect();
    base.bytes = bytes;
    base.upper_byte |= own.upper_byte;
    base.advisory.extend(own.advisory);
    base.source = own.source;
    base.note = own.note.or(base.note.take());
}
