//! Every AC limit of every part, broken and just kept.

use norcheck_model::{Blame, Judgement, Rule, Verdict, why_unobservable};
use norcheck_spec_tables::{Feature, Group, Symbol, Width};

use crate::board::Board;
use crate::{NS, US, assert_none, errors, listing, wirings};

/// One limit of a board.
#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub group: Group,
    pub symbol: Symbol,
    pub limit: i64,
    pub is_max: bool,
}

impl Case {
    /// The length that breaks the limit by `excess`. An open-drain pin is also given time to rise, and
    /// a hold counts from SR.7, which the pin need not follow to the nanosecond.
    pub fn broken(&self, board: &Board, excess: i64) -> i64 {
        let open_drain = board.part.pins.ready.as_ref().is_some_and(|pin| pin.open_drain);
        let excess = match self.symbol {
            Symbol::Plrh | Symbol::Plrz | Symbol::Qvvl | Symbol::Qvsl | Symbol::Qvph if open_drain => excess + 5 * US,
            Symbol::Qvvl | Symbol::Qvph => excess + 110 * NS,
            _ => excess,
        };
        if self.is_max { self.limit + excess } else { self.limit - excess }
    }

    /// Whoever drives the late edge.
    pub fn blame(&self) -> Blame {
        let name = self.symbol.name();
        let output = ["QV", "QZ", "QX", "RL", "RH", "RZ"].iter().any(|end| name.ends_with(end));
        if output || self.group == Group::SramRead && self.symbol != Symbol::Rc { Blame::Chip } else { Blame::Host }
    }

    /// Whether only a dump that shows floating lines can break it.
    pub fn needs_floating(&self) -> bool {
        self.symbol.name().contains('Z')
    }

    /// Another limit that no waveform can keep while it goes as near to this one as the scene does.
    pub fn entails(&self) -> Option<Rule> {
        matches!(self.symbol, Symbol::Fvwh | Symbol::Fveh).then_some(Rule::Timing(Symbol::Elfv))
    }
}

/// The limits that a capture of this board can be seen to break.
pub fn cases(board: &Board) -> Vec<Case> {
    use Symbol::*;
    let rows = board.part.timing.iter().flat_map(|(&group, table)| table.rows.keys().map(move |&row| (group, row)));
    let case = |(group, symbol)| {
        let limit = board.part.limit(group, symbol, &board.conditions)?;
        let erratum = board.part.has(Feature::CeWeErratum) && board.width == Width::X8;
        let other_width = match symbol {
            Flqv | Flqz | Elfl | Flel => board.width == Width::X16,
            Fhqv | Elfh | Fhel => board.width == Width::X8,
            _ => erratum && group == Group::CeWrite,
        };
        let observable = why_unobservable(group, symbol, limit.loosest).is_none();
        (observable && !other_width).then_some(Case { group, symbol, limit: limit.loosest.0, is_max: limit.is_max })
    };
    rows.filter_map(case).collect()
}

pub fn verdict(judgement: &Judgement, symbol: Symbol) -> Verdict {
    judgement.timing.iter().filter(|timing| timing.symbol == symbol).map(|timing| timing.verdict).min().unwrap()
}

#[test]
fn every_limit_fails_a_nanosecond_outside_and_passes_at_its_value() {
    let mut failures = Vec::new();
    for (seed, (part, width)) in (0..).zip(wirings().repeat(2)) {
        for case in cases(&Board::new(part, width, seed)) {
            let rule = Rule::Timing(case.symbol);
            assert_eq!(rule.blame(), case.blame(), "{rule}");
            for broken in [true, false] {
                let mut board = Board::new(part, width, seed);
                board.prepare();
                let length = if broken { case.broken(&board, NS) } else { case.limit };
                assert!(board.scene(case.group, case.symbol, length), "{rule} has no test");
                let judgement = board.judge_whole(None);
                let mut found = errors(&judgement);
                found.retain(|&rule| Some(rule) != case.entails());
                let got = verdict(&judgement, case.symbol);
                let due = if broken { (vec![rule], Verdict::Fail) } else { (vec![], Verdict::Pass) };
                if (found, got) != due {
                    let (name, group) = (&part.name, case.group);
                    failures.push(format!("{rule} {group} {broken} {got} {name} {width:?}: {}", listing(&judgement)));
                }
            }
        }
    }
    assert_none(&failures);
}

#[test]
fn a_limit_that_cannot_be_seen_to_break_never_passes() {
    for (part, width) in wirings() {
        let mut board = Board::new(part, width, 1);
        board.traffic(30, Default::default());
        let judgement = board.judge_whole(None);
        for &symbol in Symbol::ALL {
            let groups: Vec<Group> =
                part.timing.iter().filter(|(_, table)| table.rows.contains_key(&symbol)).map(|(&g, _)| g).collect();
            let hidden = |&group: &Group| {
                let limit = part.limit(group, symbol, &board.conditions);
                limit.is_none_or(|limit| why_unobservable(group, symbol, limit.loosest).is_some())
            };
            if !groups.is_empty() && groups.iter().all(hidden) {
                assert_eq!(verdict(&judgement, symbol), Verdict::Unobserved, "{symbol} of the {}", part.name);
            }
        }
    }
}
