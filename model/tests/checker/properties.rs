//! Random captures: lawful ones never fail, and a planted fault is the only error.

use std::ops::Range;

use norcheck_decoder::{Op, Pin, Timebase};
use norcheck_model::{Check, Checker, Rule, Settings};
use norcheck_spec_tables::{Conditions, Time, Width, built_in};

use crate::board::{BYTE, Board, LOW_BYTE, OE, RP, S_CE1, S_CE2, S_OE, S_WE, WE};
use crate::chip::first_content;
use crate::host::Liberties;
use crate::wave::Analyzer;
use crate::{NS, US, assert_none, errors, faults, limits, listing, only, wirings};

const MHZ: i64 = 1_000_000;

/// Seeds that draw rare situations, which every run includes.
const RARE: [u64; 9] = [102_547, 104_934, 105_706, 105_830, 200_758, 300_501, 310_265, 410_947, 538_441];

fn seeds() -> Vec<u64> {
    let number = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().expect(name));
    let first = number("NORCHECK_FIRST_SEED").unwrap_or(0);
    let many = || (first..first + number("NORCHECK_SEEDS").unwrap_or(330)).chain(RARE).collect();
    number("NORCHECK_SEED").map_or_else(many, |seed| vec![seed])
}

/// Runs `case` on a board for each seed. It returns what went wrong.
fn for_each_seed(case: impl Fn(&mut Board) -> Option<String>) {
    let wirings = wirings();
    let failure = |seed: u64| {
        let (part, width) = wirings[seed as usize % wirings.len()];
        let mut board = Board::new(part, width, seed);
        if part.pins.ready.as_ref().is_some_and(|pin| pin.open_drain) {
            board.chip.rise = board.rng.choice([0, 30 * NS, 300 * NS, US]).unwrap();
        }
        let failure = case(&mut board)?;
        Some(format!("seed {seed} {} {width:?} {failure}", part.name))
    };
    assert_none(&seeds().into_iter().filter_map(failure).collect::<Vec<_>>());
}

/// Draws lawful traffic from a state that the capture does not show.
fn lawful(board: &mut Board, least_spare: i64, may: Liberties) {
    let most = board.rng.choice([0, 5, 40, 600]).unwrap() * NS;
    board.spare = (least_spare, least_spare + most);
    board.chip.locks.fill_with(|| board.rng.u8(..4) == 0);
    board.traffic(30, may);
}

fn liberties(board: &mut Board) -> Liberties {
    let [resets, aborts, rails, watches_pin] = std::array::from_fn(|_| board.rng.bool());
    Liberties { resets, aborts, rails, watches_pin }
}

fn any_rate(board: &mut Board) -> Option<i64> {
    let megahertz = [0, 0, 5, 8, 10, 12, 16, 20, 24, 25, 40, 50, 100, 125, 200, 333, 400, 500, 1000];
    board.rng.choice(megahertz).filter(|&rate| rate > 0).map(|rate| rate * MHZ)
}

/// Cuts the capture at both ends, near a bus cycle since most of the time is idle.
fn cut(board: &mut Board, analyzer: &mut Analyzer) {
    let count = board.cycles.len();
    let mut near =
        |range: Range<usize>| board.cycles[board.rng.usize(range)].end.0 + board.rng.i64(-300 * NS..300 * NS);
    (analyzer.from, analyzer.to) = (near(0..count / 3), near(2 * count / 3..count));
}

/// States only some of the conditions, and Vpp only if it never moves.
fn some_settings(board: &mut Board, may: Liberties) -> Settings {
    let Conditions { vcc, vpp, grade, .. } = board.conditions;
    let mut settings = Settings::default();
    let [with_vcc, with_vpp, with_grade] = std::array::from_fn(|_| board.rng.bool());
    settings.conditions =
        Conditions::new(vcc.filter(|_| with_vcc), vpp.filter(|_| with_vpp && !may.rails), grade.filter(|_| with_grade));
    settings
}

fn sample_lawful_traffic(board: &mut Board, drop_probes: bool) -> Option<String> {
    let may = liberties(board);
    lawful(board, 0, may);
    let hertz = any_rate(board);
    let mut analyzer = Analyzer { analog: board.rng.bool(), pull_ups: board.rng.bool(), ..board.analyzer(hertz) };
    cut(board, &mut analyzer);
    let mut settings = some_settings(board, may);
    if drop_probes {
        let strobes = Pin::CE.bit() | OE | WE | S_CE1 | S_CE2 | S_OE | S_WE;
        let kept = strobes | LOW_BYTE | if board.resets.is_empty() { 0 } else { RP };
        let (a, b) = (board.rng.u64(..), board.rng.u64(..));
        analyzer.probes &= kept | board.rng.choice([0, a, a | b, a | Pin::ADDRESS, a & !0xFFFF_FF00 | 0xFF]).unwrap();
        settings.width = (analyzer.probes & BYTE == 0 && board.rng.bool()).then_some(board.width);
    }
    let judgement = board.judge(&analyzer, &settings);
    (!errors(&judgement).is_empty()).then(|| {
        let missing = Pin::list(board.pins() & !analyzer.probes).len();
        format!("{hertz:?} from {}, {missing} runs unprobed: {}", Time(analyzer.from), listing(&judgement))
    })
}

#[test]
fn lawful_traffic_has_no_error_at_any_rate() {
    for_each_seed(|board| sample_lawful_traffic(board, false));
}

#[test]
fn lawful_traffic_has_no_error_with_probes_missing() {
    for_each_seed(|board| sample_lawful_traffic(board, true));
}

#[test]
fn an_x16_bus_whose_a0_moves_is_not_blamed_as_x8() {
    let part = built_in().iter().find(|part| part.name == "LH28F320S5").unwrap();
    let mut doubted = 0;
    for seed in 0..40 {
        let mut board = Board::new(part, Width::X16, seed);
        let may = liberties(&mut board);
        lawful(&mut board, 5 * NS, may);
        let mut analyzer = board.analyzer(None);
        analyzer.probes &= !(BYTE | Pin::DATA & !LOW_BYTE);
        let judgement = board.judge(&analyzer, &Settings::default());
        assert_eq!(errors(&judgement), [], "seed {seed}");
        doubted += judgement.unjudged.iter().filter(|line| line.contains("only in x8")).count();
    }
    assert!(doubted > 0);
}

#[test]
fn lawful_traffic_seen_well_has_no_warning_and_most_reads_are_judged() {
    for_each_seed(|board| {
        let may = Liberties { aborts: false, ..liberties(board) };
        lawful(board, 5 * NS, may);
        let hertz = board.rng.choice([None, Some(500 * MHZ), Some(1000 * MHZ)]).unwrap();
        let mut settings = board.settings();
        settings.from_reset = board.rng.bool();
        settings.image = Some((0..0x20000).map(first_content).collect());
        let judgement = board.judge(&board.analyzer(hertz), &settings);
        let drawn = |op| board.cycles.iter().filter(|cycle| cycle.op == op).count() as u64;
        let counts = judgement.counts;
        let decoded = [counts.reads, counts.writes, counts.sram_reads, counts.sram_writes];
        let due = [Op::Read, Op::Write, Op::SramRead, Op::SramWrite].map(drawn);
        let good = judgement.findings.is_empty() && decoded == due && 2 * counts.judged_reads > counts.reads;
        (!good).then(|| format!("{hertz:?} {decoded:?} of {due:?}, {}: {}", counts.judged_reads, listing(&judgement)))
    });
}

#[test]
fn a_lawful_list_of_cycles_has_no_error() {
    for_each_seed(|board| {
        let may = Liberties { resets: false, ..liberties(board) };
        lawful(board, 0, may);
        let timebase = if board.rng.bool() { Timebase::Logged } else { Timebase::Untimed };
        let mut checker = Checker::new(board.part, &some_settings(board, may), 0, timebase);
        let first = board.rng.usize(..board.cycles.len() / 2);
        board.cycles[first..].iter().for_each(|cycle| checker.cycle(cycle));
        let judgement = checker.finish(Time(board.now));
        (!errors(&judgement).is_empty()).then(|| format!("{timebase:?} from {first}: {}", listing(&judgement)))
    });
}

#[test]
fn a_planted_fault_is_found_and_is_the_only_error() {
    for_each_seed(|board| {
        let may = Liberties { aborts: false, ..liberties(board) };
        lawful(board, 5 * NS, may);
        let mut hertz = board.rng.choice([None, Some(500 * MHZ), Some(1000 * MHZ)]).unwrap();
        let mut analyzer = board.analyzer(hertz);
        cut(board, &mut analyzer);
        board.prepare();
        let mut entailed = None;
        let (rule, blame) = if board.rng.bool() {
            let check = board.rng.choice(faults::rules(board.part, board.width)).unwrap();
            board.plant(check, true);
            // The erratum is broken by less than any sample period.
            hertz = hertz.filter(|_| check != Check::CeWeErratum);
            analyzer.probes &= if check == Check::NoReadyCheck { !Pin::READY.bit() } else { !0 };
            (check.into(), faults::blame(check))
        } else {
            let case = board.rng.choice(limits::cases(board)).unwrap();
            board.scene(case.group, case.symbol, case.broken(board, 4 * NS));
            hertz = hertz.filter(|_| !case.needs_floating());
            entailed = case.entails();
            (Rule::Timing(case.symbol), case.blame())
        };
        board.traffic(8, may);
        let mut judgement = board.judge(&Analyzer { hertz, to: board.now, ..analyzer }, &board.settings());
        judgement.findings.retain(|finding| Some(finding.rule) != entailed);
        (!only(&judgement, rule) || rule.blame() != blame).then(|| format!("{rule} {hertz:?}: {}", listing(&judgement)))
    });
}
