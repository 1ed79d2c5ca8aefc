//! Choosing a table's columns from the supply and speed grade.

use crate::{Column, Error, Figure, Figures, Group, Operation, Part, SupplyPair, Symbol, Time, Volts};

/// What the user knows of the board. What is left out gets the loosest limit that the part allows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conditions {
    /// The core supply.
    pub vcc: Option<Volts>,
    /// The programming supply.
    pub vpp: Option<Volts>,
    /// The speed grade.
    pub grade: Option<Time>,
}

impl Conditions {
    /// These conditions.
    pub fn new(vcc: Option<Volts>, vpp: Option<Volts>, grade: Option<Time>) -> Self {
        Self { vcc, vpp, grade }
    }
}

/// An AC limit under some conditions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limit {
    /// Whether it is a maximum.
    pub is_max: bool,
    /// The figure that every column in question allows: breaking it is a fault.
    pub loosest: Time,
    /// The figure of the strictest column in question.
    pub tightest: Time,
}

/// How long an operation takes under some conditions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// The least time, if stated.
    pub min: Option<Time>,
    /// The longest of the typical times.
    pub typical: Option<Time>,
    /// The most time, if stated.
    pub max: Option<Time>,
}

impl Span {
    /// The span of `count` such operations.
    pub fn times(self, count: u32) -> Self {
        let scale = |time: Option<Time>| time.map(|time| time * count.into());
        Self { min: scale(self.min), typical: scale(self.typical), max: scale(self.max) }
    }

    /// A span that allows whatever either allows.
    pub fn or(self, other: Self) -> Self {
        let max = self.max.zip(other.max).map(|(a, b)| a.max(b));
        Self { min: self.min.min(other.min), typical: self.typical.max(other.typical), max }
    }
}

/// What the supplies do to a program or erase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Supply {
    /// It runs.
    Valid,
    /// Vpp is not known, so it runs or is refused.
    Unknown,
    /// It is refused with SR.3.
    VppLockout,
    /// The chip ignores every write.
    VccLockout,
    /// The datasheet promises nothing.
    Invalid,
}

/// The least and greatest figure in `columns`, unless one of them is open.
fn extremes(figures: &Figures, columns: &[usize]) -> Option<(Time, Time)> {
    let mut found: Option<(Time, Time)> = None;
    for &column in columns {
        match figures.get(column) {
            Figure::Stated(time) => found = Some(found.map_or((time, time), |(a, b)| (a.min(time), b.max(time)))),
            Figure::Open => return None,
            Figure::NotApplicable => {}
        }
    }
    found
}

/// The indices in `from` that pass `test`, or all of them if none does.
fn narrow(from: Vec<usize>, test: impl Fn(usize) -> bool) -> Vec<usize> {
    let kept: Vec<usize> = from.iter().copied().filter(|&index| test(index)).collect();
    if kept.is_empty() { from } else { kept }
}

impl Part {
    /// Refuses a speed grade that the part does not come in.
    pub fn check_grade(&self, conditions: &Conditions) -> Result<(), Error> {
        match conditions.grade {
            Some(grade) if !self.grades.iter().any(|column| column.grade == grade) => {
                let known: Vec<String> = self.grades.iter().map(|column| column.grade.to_string()).collect();
                Err(Error::new(format!("the {} has no {grade} grade; it has {}", self.name, known.join(", "))))
            }
            _ => Ok(()),
        }
    }

    fn grade_columns(&self, conditions: &Conditions) -> Vec<usize> {
        let bin = |column: &Column| column.sold_as.unwrap_or(column.grade);
        let mut columns: Vec<usize> = (0..self.grades.len()).collect();
        if let Some(vcc) = conditions.vcc {
            columns = narrow(columns, |i| self.grades[i].vcc.contains(vcc));
        }
        if let Some(grade) = conditions.grade {
            columns = narrow(columns, |i| self.grades[i].grade == grade || bin(&self.grades[i]) == grade);
        }
        if let Some(vcc) = conditions.vcc {
            // One chip meets every column of its own that covers the supply, so the narrowest holds.
            let all: Vec<&Column> = columns.iter().map(|&i| &self.grades[i]).filter(|c| c.vcc.contains(vcc)).collect();
            // A tighter tolerance on one nominal supply also assumes a lighter load, so it needs the grade.
            let applies =
                |c: &Column, wider: &Column| conditions.grade.is_some() || c.vcc.middle() != wider.vcc.middle();
            let outdone = |wider: &Column| {
                all.iter().any(|c| bin(c) == bin(wider) && c.vcc.within(wider.vcc) && applies(c, wider))
            };
            columns = narrow(columns, |i| !outdone(&self.grades[i]));
        }
        columns
    }

    /// An AC limit, unless the datasheet gives none.
    pub fn limit(&self, group: Group, symbol: Symbol, conditions: &Conditions) -> Option<Limit> {
        let row = self.timing.get(&group)?.rows.get(&symbol)?;
        let is_max = row.min.0.is_empty();
        let (least, most) = extremes(if is_max { &row.max } else { &row.min }, &self.grade_columns(conditions))?;
        let (loosest, tightest) = if is_max { (most, least) } else { (least, most) };
        Some(Limit { is_max, loosest, tightest })
    }

    /// How long an operation takes. `None` if the datasheet has no row for it.
    pub fn span(&self, operation: Operation, conditions: &Conditions) -> Option<Span> {
        let row = self.times.rows.get(&operation)?;
        let pairs = &self.supplies.write;
        let mut columns: Vec<usize> = (0..pairs.len()).collect();
        columns = narrow(columns, |i| conditions.vcc.is_none_or(|vcc| pairs[i].vcc.contains(vcc)));
        columns = narrow(columns, |i| conditions.vpp.is_none_or(|vpp| pairs[i].vpp.contains(vpp)));
        if conditions.vcc.is_some() {
            let all: Vec<&SupplyPair> = columns.iter().map(|&i| &pairs[i]).collect();
            let same_vpp = |a: &SupplyPair, b: &SupplyPair| conditions.vpp.is_some() || a.vpp == b.vpp;
            columns = narrow(columns, |i| !all.iter().any(|p| p.vcc.within(pairs[i].vcc) && same_vpp(p, &pairs[i])));
        }
        Some(Span {
            min: extremes(&row.min, &columns).map(|(least, _)| least),
            typical: extremes(&row.typ, &columns).map(|(_, most)| most),
            max: extremes(&row.max, &columns).map(|(_, most)| most),
        })
    }

    /// What these supplies do to a program or erase.
    pub fn supply(&self, conditions: &Conditions) -> Supply {
        let Conditions { vcc, vpp, .. } = *conditions;
        let fits = |pair: &SupplyPair| {
            vcc.is_none_or(|vcc| pair.vcc.contains(vcc)) && vpp.is_none_or(|vpp| pair.vpp.contains(vpp))
        };
        if vcc.is_some_and(|vcc| vcc < self.supplies.vcc_lockout) {
            Supply::VccLockout
        } else if vpp.is_some_and(|vpp| vpp <= self.supplies.vpp_lockout) {
            Supply::VppLockout
        } else if !self.supplies.write.iter().any(fits) {
            Supply::Invalid
        } else if vpp.is_some() {
            Supply::Valid
        } else {
            Supply::Unknown
        }
    }

    /// `conditions`, with each missing supply set to the middle of a range that suits the other.
    pub fn nominal(&self, conditions: &Conditions) -> Conditions {
        let pairs = || self.supplies.write.iter().rev();
        let suits = |pair: &&SupplyPair| {
            conditions.vcc.is_none_or(|vcc| pair.vcc.contains(vcc))
                && conditions.vpp.is_none_or(|vpp| pair.vpp.contains(vpp))
        };
        // A single supply for both is the commonest board.
        let single = |pair: &&SupplyPair| pair.vpp.contains(pair.vcc.middle());
        let by_vcc = |pair: &&SupplyPair| conditions.vcc.is_some_and(|vcc| pair.vcc.contains(vcc));
        let pair = (pairs().filter(suits).find(single))
            .or_else(|| pairs().find(suits))
            .or_else(|| pairs().find(by_vcc))
            .or_else(|| pairs().next());
        Conditions {
            vcc: conditions.vcc.or(pair.map(|pair| pair.vcc.middle())),
            vpp: conditions.vpp.or(pair.map(|pair| pair.vpp.middle())),
            grade: conditions.grade,
        }
    }
}
