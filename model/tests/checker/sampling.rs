//! What a sample period leaves provable, on the LH28F320S5: tWLWH is 40 ns, tELEH 50 ns, tELWL 10 ns.

use norcheck_decoder::Pin;
use norcheck_model::{Judgement, Rule, Verdict};
use norcheck_spec_tables::{Group, Symbol, Width, built_in};

use crate::board::Board;
use crate::limits::verdict;
use crate::scenes::Write;
use crate::{NS, errors};

const TEN_NS: Option<i64> = Some(100_000_000);

fn board() -> Board {
    Board::new(built_in().iter().find(|part| part.name == "LH28F320S5").unwrap(), Width::X16, 0)
}

fn one_write(write: Write, hertz: Option<i64>) -> Judgement {
    let mut board = board();
    board.draw(write);
    board.judge_whole(hertz)
}

#[test]
fn a_minimum_needs_a_whole_period_either_way() {
    for (pulse, due) in [(20, Verdict::Fail), (30, Verdict::Fail), (40, Verdict::Inconclusive), (50, Verdict::Pass)] {
        let judgement = one_write(Write { pulse: pulse * NS, ..Write::slow(false) }, TEN_NS);
        assert_eq!(verdict(&judgement, Symbol::Wlwh), due, "{pulse} ns");
        assert_eq!(errors(&judgement).len(), usize::from(due == Verdict::Fail));
    }
}

#[test]
fn a_maximum_mirrors_it() {
    for (delay, due) in [(80, Verdict::Pass), (90, Verdict::Inconclusive), (100, Verdict::Fail)] {
        let mut board = board();
        board.spare = (100 * NS, 100 * NS);
        board.scene(Group::Read, Symbol::Avqv, delay * NS);
        let mut analyzer = board.analyzer(TEN_NS);
        analyzer.analog = false;
        assert_eq!(verdict(&board.judge(&analyzer, &board.settings()), Symbol::Avqv), due, "{delay} ns");
    }
}

#[test]
fn an_inconclusive_limit_names_a_faster_rate() {
    let judgement = one_write(Write { pulse: 50 * NS, ..Write::slow(false) }, Some(40_000_000));
    let timing = judgement.timing.iter().find(|timing| timing.symbol == Symbol::Wlwh).unwrap();
    assert_eq!(timing.verdict, Verdict::Inconclusive);
    assert!(timing.settled_by.unwrap().hertz() > 40_000_000);
}

#[test]
fn a_limit_whose_pins_are_not_all_probed_never_passes() {
    let (a5, dq9) = (Pin::address(5).unwrap(), Pin::data(9).unwrap());
    for (pin, symbol) in [(Pin::CE, Symbol::Elwl), (a5, Symbol::Avwh), (dq9, Symbol::Dvwh), (a5, Symbol::Whax)] {
        let mut board = board();
        board.draw(Write::slow(false));
        assert_eq!(verdict(&board.judge_whole(TEN_NS), symbol), Verdict::Pass);
        let mut analyzer = board.analyzer(TEN_NS);
        analyzer.probes &= !pin.bit();
        assert_eq!(verdict(&board.judge(&analyzer, &board.settings()), symbol), Verdict::Unobserved, "{symbol}");
    }
}

#[test]
fn tied_edges_fail_only_what_both_tables_fail() {
    let tied = |pulse: i64| Write { pulse: pulse * NS, lead: 0, lag: 0, ..Write::slow(false) };
    assert_eq!(errors(&one_write(tied(50), None)), []);
    assert_eq!(errors(&one_write(tied(45), None)), [], "tELEH is broken, but tWLWH is kept");
    let found = errors(&one_write(tied(35), None));
    assert!(matches!(found[..], [Rule::Timing(Symbol::Wlwh | Symbol::Eleh)]), "{found:?}");
}

#[test]
fn edges_in_one_sample_are_a_tie() {
    let write = Write { pulse: 65 * NS, lead: 2 * NS, ..Write::slow(false) };
    assert_eq!(errors(&one_write(write, None)), [Rule::Timing(Symbol::Elwl)]);
    assert_eq!(errors(&one_write(write, TEN_NS)), []);
}

#[test]
fn the_later_fall_picks_the_setup_and_the_earlier_rise_the_rest() {
    let ends_by_ce = Write { pulse: 45 * NS, lead: 20 * NS, ..Write::slow(true) };
    assert_eq!(errors(&one_write(ends_by_ce, None)), [Rule::Timing(Symbol::Eleh)]);
    let mixed = Write { lead: -5 * NS, ..Write::slow(true) };
    assert_eq!(errors(&one_write(mixed, None)), [Rule::Timing(Symbol::Elwl)]);
}
