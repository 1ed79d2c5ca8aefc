//! A destructive run on a chip whose contents matter, through boards with faults of their own.

use std::ops::RangeInclusive;

use norcheck_model::{Bench, Sim};
use norcheck_spec_tables::{Conditions, Time, Width};
use norcheck_suites::target::SimTarget;
use norcheck_suites::{Options, Outcome, Result, Results, Target, built_in, run};

/// A programmer with no control of the other pins, whose `dead` address bits stay low.
struct Board {
    chip: SimTarget,
    dead: u32,
}

impl Target for Board {
    fn read(&mut self, at: u32, width: Width) -> Result<u16> {
        self.chip.read(at & !self.dead, width)
    }

    fn write(&mut self, at: u32, data: u16, width: Width) -> Result<()> {
        self.chip.write(at & !self.dead, data, width)
    }

    fn wait(&mut self, time: Time) -> Result<()> {
        self.chip.wait(time)
    }

    fn clock_before(&mut self) -> Result<Option<Time>> {
        self.chip.clock_before()
    }
}

/// Runs every case on a chip full of data. Returns the results and the bytes that changed; no lock may.
fn survive(part: &str, dead: u32, locked: &[usize], blocks: Option<RangeInclusive<usize>>) -> (Results, usize) {
    let part = norcheck_spec_tables::built_in().iter().find(|other| other.name == part).unwrap();
    let mut board = Board { chip: SimTarget::new(Bench::new(Sim::new(part, &Conditions::default(), Width::X8))), dead };
    let (sim, folder) = (board.chip.bench().sim_mut(), tempfile::tempdir().unwrap());
    fastrand::Rng::with_seed(1).fill(sim.contents_mut());
    locked.iter().for_each(|&block| sim.set_lock(block, true));
    let (before, mut options) = (sim.contents().to_vec(), Options::default());
    (options.conditions, options.width) = (sim.conditions(), Some(Width::X8));
    (options.destructive, options.blocks, options.backup) = (true, blocks, Some(folder.path().join("backup.json")));
    let results = run(&built_in(), part, &mut board, &options, &mut |_, _, _| {}).unwrap();
    let sim = board.chip.bench().sim();
    assert_eq!((0..part.blocks.iter().count()).filter(|&block| sim.is_locked(block)).collect::<Vec<_>>(), locked);
    (results, sim.contents().iter().zip(before).filter(|(now, before)| *now != before).count())
}

fn count(results: &Results, outcome: Outcome) -> usize {
    results.cases.iter().filter(|case| case.outcome() == outcome).count()
}

#[test]
fn a_dead_line_within_a_block_stops_the_run_before_any_erase() {
    let (results, changed) = survive("LH28F016SC", 1 << 9, &[], Some(2..=4));
    assert!(results.error.unwrap().to_string().contains("bit 9 of the byte address"));
    assert_eq!(changed, 1);
}

#[test]
fn a_dead_block_line_skips_what_would_clear_unsaved_blocks() {
    let (results, changed) = survive("28F160S3", 1 << 20, &[20], None);
    assert!(format!("{:?}", results.cases.iter().map(|case| &case.attempts).collect::<Vec<_>>()).contains("bit 20 of"));
    assert_eq!(changed, 0);
}

#[test]
fn the_cases_move_off_locked_blocks() {
    let (results, changed) = survive("LH28F016SC", 0, &[1, 2], None);
    assert_eq!((&results.error, count(&results, Outcome::Fail), changed), (&None, 0, 0));
    assert!(count(&results, Outcome::Pass) > 30);
}
