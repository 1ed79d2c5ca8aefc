//! Where findings are filed: one for each rule, with a count, and a tally of what went right.

use std::collections::BTreeMap;

use norcheck_decoder::{Cycle, Op};
use norcheck_spec_tables::{Time, Width};

use crate::{Check, Counts, Evidence, Finding, Rule, Severity};

/// How many cycles a finding keeps, and how many are remembered to find them in.
const CYCLES_SHOWN: usize = 8;
const CYCLES_KEPT: usize = 256;

/// What was exercised, and whether it held.
#[derive(Clone, Debug, Default)]
pub struct Sightings {
    evidence: [Option<bool>; Evidence::ALL.len()],
    rules: [bool; Check::ALL.len()],
}

impl Sightings {
    /// Whether this was right every time; `None` if it was never seen.
    pub fn held(&self, evidence: Evidence) -> Option<bool> {
        self.evidence[evidence as usize]
    }

    /// Whether the host did anything that could have broken this rule.
    pub fn exercised(&self, check: Check) -> bool {
        self.rules[check as usize]
    }

    /// Whether anything was exercised at all.
    pub fn any(&self) -> bool {
        self.evidence.iter().any(Option::is_some) || self.rules.contains(&true)
    }
}

/// The last `N` of something.
pub(crate) struct Ring<T, const N: usize> {
    items: Box<[T; N]>,
    pub total: u64,
}

impl<T: Copy, const N: usize> Ring<T, N> {
    /// `blank` is never given back.
    pub fn new(blank: T) -> Self {
        Self { items: Box::new([blank; N]), total: 0 }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        self.items[self.total as usize % N] = item;
        self.total += 1;
    }

    /// Takes up to `N` items.
    pub fn extend(&mut self, items: &[T]) {
        let at = self.total as usize % N;
        let (first, wrapped) = items.split_at(items.len().min(N - at));
        self.items[at..][..first.len()].copy_from_slice(first);
        self.items[..wrapped.len()].copy_from_slice(wrapped);
        self.total += items.len() as u64;
    }

    /// Oldest first.
    pub fn to_vec(&self) -> Vec<T> {
        (self.total.saturating_sub(N as u64)..self.total).map(|number| self.items[number as usize % N]).collect()
    }
}

pub(crate) struct Ledger {
    /// Each finding, and whether it rests on having seen every cycle.
    findings: BTreeMap<(Severity, Rule), (Finding, bool)>,
    pub sightings: Sightings,
    pub counts: Counts,
    pub recent: Ring<Cycle, CYCLES_KEPT>,
    /// The number of the cycle being judged, from 1.
    pub current: u64,
    /// Whether findings filed now rest on having seen every cycle.
    pub inferring: bool,
    /// Findings filed since this was last cleared.
    pub fresh: Vec<(Severity, Rule)>,
}

impl Ledger {
    pub fn new() -> Self {
        let (findings, sightings, counts) = (BTreeMap::new(), Sightings::default(), Counts::default());
        let recent = Ring::new(Cycle::new(Op::Read, Time::ZERO, 0, 0, Width::X8));
        Self { findings, sightings, counts, recent, current: 0, inferring: false, fresh: Vec::new() }
    }

    #[inline]
    pub fn log(&mut self, cycle: &Cycle) {
        self.counts.add(cycle.op);
        self.recent.push(*cycle);
        self.current = self.recent.total;
    }

    #[inline]
    pub fn saw(&mut self, evidence: Evidence, held: bool) {
        let slot = &mut self.sightings.evidence[evidence as usize];
        *slot = Some(held && slot.unwrap_or(true));
    }

    #[inline]
    pub fn exercise(&mut self, check: Check) {
        self.sightings.rules[check as usize] = true;
    }

    /// Counts a fault. `describe` runs only for the first of its rule and severity.
    #[cold]
    pub fn file(&mut self, rule: impl Into<Rule>, severity: Severity, describe: impl FnOnce() -> Finding) {
        let key = (severity, rule.into());
        match self.findings.get_mut(&key) {
            Some((finding, _)) => finding.count += 1,
            None => {
                let finding = self.place(Finding { severity, ..describe() });
                self.findings.insert(key, (finding, self.inferring));
                self.fresh.push(key);
            }
        }
    }

    /// Adds the current cycle and those before it, unless the finding has them already.
    pub fn place(&self, mut finding: Finding) -> Finding {
        let mut cycles = self.recent.to_vec();
        cycles.truncate(cycles.len().saturating_sub((self.recent.total - self.current) as usize));
        if let Some(cycle) = cycles.last().filter(|_| finding.moment.cycles.is_empty()) {
            let (data, address) = (cycle.data_hex(), cycle.address.hex(6));
            let after = if (cycle.start..=cycle.end).contains(&finding.time) { "" } else { "after " };
            finding.context = match cycle.op {
                Op::Read => format!("{after}reading {data}h from {address}h"),
                Op::Write => format!("{after}writing {data}h to {address}h"),
                Op::SramRead => format!("{after}reading {data}h from SRAM {address}h"),
                Op::SramWrite => format!("{after}writing {data}h to SRAM {address}h"),
            };
            finding.cycle = self.current;
            finding.moment.cycles = cycles.split_off(cycles.len().saturating_sub(CYCLES_SHOWN));
        }
        finding
    }

    pub fn get_mut(&mut self, key: (Severity, Rule)) -> Option<&mut Finding> {
        self.findings.get_mut(&key).map(|(finding, _)| finding)
    }

    /// Removes the findings that rest on having seen every cycle, and returns them.
    pub fn withdraw(&mut self) -> Vec<Finding> {
        for held in self.sightings.evidence.iter_mut().filter(|held| **held == Some(false)) {
            *held = None;
        }
        let withdrawn = self.findings.values().filter(|(_, inferred)| *inferred).map(|(finding, _)| finding.clone());
        let withdrawn = withdrawn.collect();
        self.findings.retain(|_, (_, inferred)| !*inferred);
        withdrawn
    }

    /// Errors first, then by time.
    pub fn findings(&self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = self.findings.values().map(|(finding, _)| finding.clone()).collect();
        findings.sort_by_key(|finding| (finding.severity, finding.time));
        findings
    }
}
