//! Comparing measured intervals with their limits, allowing for the sample period.

use std::collections::BTreeMap;

use norcheck_spec_tables::{Conditions, Group, Limit, Part, Rate, Symbol, Time};

use super::why_unobservable;
use crate::ledger::Ledger;
use crate::{Detail, Finding, Rule, Severity, Timing, Verdict};

/// Which strobe's rise ended a write, and so which AC table applies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Table {
    We,
    Ce,
    /// The edges tie, or the samples cannot order them.
    Either,
}

/// The same limit in the WE# table and the CE# table, each with its two edges.
pub(crate) struct Pair(pub [(Symbol, Time, Time); 2]);

impl Pair {
    #[inline]
    pub fn same(symbols: [Symbol; 2], from: Time, to: Time) -> Self {
        Self(symbols.map(|symbol| (symbol, from, to)))
    }
}

#[derive(Clone, Copy)]
struct Tally {
    limit: Limit,
    verdict: Verdict,
    /// The least margin seen; negative past the limit.
    margin: Time,
    count: u64,
    /// The shortest and longest interval that has passed. One in between only needs counting.
    passed: (Time, Time),
}

const SLOTS: usize = Group::ALL.len() * Symbol::ALL.len();

pub(crate) struct Meter {
    tallies: Box<[Option<Tally>; SLOTS]>,
    part: Part,
    /// `None` if there are no edges to measure.
    slack: Option<Time>,
    /// An edge with this time or an earlier one came before the capture.
    pub origin: Time,
}

#[inline]
fn slot(group: Group, symbol: Symbol) -> usize {
    group as usize * Symbol::ALL.len() + symbol as usize
}

impl Meter {
    pub fn new(part: &Part, conditions: &Conditions, slack: Option<Time>) -> Self {
        let mut tallies = Box::new([None; SLOTS]);
        for (&group, table) in &part.timing {
            for &symbol in table.rows.keys() {
                let tally = |limit| Tally {
                    limit,
                    verdict: Verdict::Unobserved,
                    margin: Time(i64::MAX),
                    count: 0,
                    passed: (Time(i64::MAX), Time(i64::MIN)),
                };
                tallies[slot(group, symbol)] = part.limit(group, symbol, conditions).map(tally);
            }
        }
        Self { tallies, part: part.clone(), slack, origin: Time(i64::MIN) }
    }

    #[inline]
    pub fn limit(&self, group: Group, symbol: Symbol) -> Option<Limit> {
        self.tallies[slot(group, symbol)].as_ref().map(|tally| tally.limit)
    }

    /// The verdict on an interval, and its margin.
    #[inline]
    fn weigh(&self, group: Group, symbol: Symbol, from: Time, to: Time) -> (Verdict, Time) {
        let (Some(limit), Some(slack), true) = (self.limit(group, symbol), self.slack, from > self.origin) else {
            return (Verdict::Unobserved, Time::ZERO);
        };
        let margin = if limit.is_max { limit.loosest - (to - from) } else { to - from - limit.loosest };
        let verdict = match margin {
            _ if margin >= slack => Verdict::Pass,
            _ if margin + slack <= Time::ZERO => Verdict::Fail,
            _ => Verdict::Inconclusive,
        };
        (verdict, margin)
    }

    #[inline]
    fn record(
        &mut self,
        ledger: &mut Ledger,
        group: Group,
        (symbol, from, to): (Symbol, Time, Time),
        (verdict, margin): (Verdict, Time),
    ) {
        let Some(tally) = self.tallies[slot(group, symbol)].as_mut().filter(|_| verdict != Verdict::Unobserved) else {
            return;
        };
        (tally.verdict, tally.margin, tally.count) =
            (tally.verdict.min(verdict), tally.margin.min(margin), tally.count + 1);
        if verdict == Verdict::Pass {
            tally.passed = (tally.passed.0.min(to - from), tally.passed.1.max(to - from));
        } else if verdict == Verdict::Fail {
            let limit = tally.limit;
            ledger.file(Rule::Timing(symbol), Severity::Error, || self.finding(group, symbol, limit, from, to));
        }
    }

    #[cold]
    fn finding(&self, group: Group, symbol: Symbol, limit: Limit, from: Time, to: Time) -> Finding {
        let within = self
            .slack
            .filter(|&slack| slack > Time::ZERO)
            .map(|slack| format!(" (±{})", slack.as_ns()))
            .unwrap_or_default();
        let what = match symbol {
            Symbol::Wlwh => "WE# was low for".into(),
            Symbol::Eleh => "CE# was low for".into(),
            Symbol::Plph => "RP# was low for".into(),
            Symbol::Whwl => "WE# was high for".into(),
            Symbol::Ehel => "CE# was high for".into(),
            _ => format!("{} was", symbol.about()),
        };
        let message = format!(
            "{what} {}{within}; the {} is {}",
            to - from,
            if limit.is_max { "maximum" } else { "minimum" },
            limit.loosest
        );
        let detail = Detail::Interval { from, to, limit: limit.loosest, is_max: limit.is_max };
        Finding { detail, ..Finding::new(Rule::Timing(symbol), from.max(to), message, self.source(group, symbol)) }
    }

    fn source(&self, group: Group, symbol: Symbol) -> String {
        self.part
            .cite(self.part.timing.get(&group).and_then(|table| table.row(&symbol)).map_or("", |(_, source)| source))
    }

    /// Measures one interval.
    #[inline(always)]
    pub fn judge(&mut self, ledger: &mut Ledger, group: Group, symbol: Symbol, from: Time, to: Time) -> Verdict {
        match &mut self.tallies[slot(group, symbol)] {
            Some(tally) if from > self.origin => {
                if !(tally.passed.0..=tally.passed.1).contains(&(to - from)) {
                    return self.judge_anew(ledger, group, symbol, from, to);
                }
                tally.count += 1;
                Verdict::Pass
            }
            _ => Verdict::Unobserved,
        }
    }

    #[inline(never)]
    fn judge_anew(&mut self, ledger: &mut Ledger, group: Group, symbol: Symbol, from: Time, to: Time) -> Verdict {
        let weighed = self.weigh(group, symbol, from, to);
        self.record(ledger, group, (symbol, from, to), weighed);
        weighed.0
    }

    /// Notes an interval that may or may not have kept its limit.
    pub fn doubt(&mut self, ledger: &mut Ledger, group: Group, symbol: Symbol, time: Time) {
        if self.slack.is_some() {
            self.record(ledger, group, (symbol, time, time), (Verdict::Inconclusive, Time::ZERO));
        }
    }

    /// Measures a maximum whose last edge may be seen up to `lag` late.
    pub fn judge_lagging(
        &mut self,
        ledger: &mut Ledger,
        group: Group,
        symbol: Symbol,
        from: Time,
        to: Time,
        lag: Time,
    ) {
        let (verdict, margin) = self.weigh(group, symbol, from, to);
        let excused = verdict == Verdict::Fail && self.weigh(group, symbol, from, to - lag).0 != Verdict::Fail;
        self.record(ledger, group, (symbol, from, to), (if excused { Verdict::Inconclusive } else { verdict }, margin));
    }

    /// Measures a limit of a write. Where either table may apply, only what both fail is a failure.
    #[inline(always)]
    pub fn judge_write(&mut self, ledger: &mut Ledger, table: Table, Pair([we, ce]): Pair) -> Verdict {
        match table {
            Table::We => self.judge(ledger, Group::WeWrite, we.0, we.1, we.2),
            Table::Ce => self.judge(ledger, Group::CeWrite, ce.0, ce.1, ce.2),
            Table::Either => self.judge_both(ledger, [(Group::WeWrite, we), (Group::CeWrite, ce)]),
        }
    }

    fn judge_both(&mut self, ledger: &mut Ledger, both: [(Group, (Symbol, Time, Time)); 2]) -> Verdict {
        let weighed = both.map(|(group, (symbol, from, to))| self.weigh(group, symbol, from, to));
        if weighed.iter().all(|(verdict, _)| *verdict == Verdict::Fail) {
            self.record(ledger, both[0].0, both[0].1, weighed[0]);
            return Verdict::Fail;
        }
        for ((group, edges), (verdict, margin)) in both.into_iter().zip(weighed) {
            match verdict {
                // With exact times the edges truly tie, and the table that is kept is the one that applies.
                Verdict::Fail if self.slack == Some(Time::ZERO) => {}
                verdict => self.record(ledger, group, edges, (verdict.max(Verdict::Inconclusive), margin)),
            }
        }
        Verdict::Inconclusive
    }

    /// A result for each symbol of the part. `missing` names the unprobed pins that a limit needs.
    pub fn results(
        &self,
        withdrawn: &[Finding],
        missing: impl Fn(Group, Symbol) -> Vec<String>,
        no_edges: &str,
    ) -> Vec<Timing> {
        let mut results: BTreeMap<Symbol, (Timing, Time)> = BTreeMap::new();
        for (&group, symbol, row) in
            self.part.timing.iter().flat_map(|(group, table)| table.rows.iter().map(move |(s, r)| (group, *s, r)))
        {
            let tally = self.tallies[slot(group, symbol)];
            let (mut verdict, margin) =
                tally.map_or((Verdict::Unobserved, Time::ZERO), |tally| (tally.verdict, tally.margin));
            if verdict == Verdict::Fail && withdrawn.iter().any(|finding| finding.rule == Rule::Timing(symbol)) {
                verdict = Verdict::Inconclusive;
            }
            let (limit, missing) = (tally.map(|tally| tally.limit), missing(group, symbol));
            let reason = match limit.map(|limit| why_unobservable(group, symbol, limit.loosest)) {
                _ if verdict == Verdict::Fail => None,
                None => Some("the datasheet gives no figure".into()),
                Some(Some(why)) => Some(why.into()),
                _ if self.slack.is_none() => Some(no_edges.into()),
                _ if !missing.is_empty() => Some(format!("{} not probed", missing.join(", "))),
                _ if verdict == Verdict::Unobserved && matches!(symbol, Symbol::Avqv | Symbol::Elqv | Symbol::Glqv) => {
                    Some("no read in which data moves has this limit as the last to expire".into())
                }
                _ if verdict == Verdict::Unobserved => Some("the capture has no such edges".into()),
                _ => None,
            };
            let seen = tally.filter(|_| reason.is_none());
            // Half the margin leaves room for the margin itself having been mismeasured.
            let period = Time(margin.0.saturating_abs() / 2).min(Time(self.slack.unwrap_or_default().0 / 4));
            let period = if period == Time::ZERO { Time(self.slack.unwrap_or_default().0 / 10) } else { period };
            // How often the host polls decides these, and not how often the analyzer samples.
            let by_rate = !matches!(symbol, Symbol::Qvsl | Symbol::Qvvl | Symbol::Qvph);
            let timing = Timing {
                symbol,
                verdict: if reason.is_some() { Verdict::Unobserved } else { verdict },
                limit: limit.map(|limit| limit.loosest),
                is_max: row.min.0.is_empty(),
                worst: seen.map(|tally| {
                    if tally.limit.is_max { tally.limit.loosest - margin } else { tally.limit.loosest + margin }
                }),
                count: seen.map_or(0, |tally| tally.count),
                settled_by: seen
                    .filter(|_| verdict == Verdict::Inconclusive && by_rate)
                    .and_then(|_| round_rate(period)),
                reason,
                source: self.source(group, symbol),
            };
            let (kept, least) = results.entry(symbol).or_insert((Timing { count: 0, ..timing.clone() }, margin));
            let count = kept.count + timing.count;
            if (timing.verdict, margin) < (kept.verdict, *least) {
                (*kept, *least) = (timing, margin);
            }
            kept.count = count;
        }
        results.into_values().map(|(timing, _)| timing).collect()
    }
}

/// The next rate of the 1, 2, 5 series whose period is at most `period`.
fn round_rate(period: Time) -> Option<Rate> {
    let rates = (0..13).flat_map(|power| [1, 2, 5].map(|step| step * 10_i64.pow(power))).filter_map(Rate::from_hertz);
    rates.into_iter().find(|rate| rate.period() <= period)
}
