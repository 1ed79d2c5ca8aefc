//! How sharp the built-in suites are: each planted fault breaks one promise of a datasheet, and some
//! case must fail for it. `cargo test -p norcheck-suites --test planted -- --nocapture` prints the score.

mod chip;
mod fault;
mod locks;
mod reads;
mod recorded;
mod status;
mod writes;

use std::collections::BTreeSet;
use std::sync::LazyLock;

use norcheck_spec_tables::{Conditions, Part, built_in as parts};
use norcheck_suites::target::SimTarget;
use norcheck_suites::{Case, Options, Outcome, Results, built_in, run};

use crate::chip::plant;
use crate::fault::{Catalogue, Fault, subjects};

static SOUND: LazyLock<Fault> = LazyLock::new(Fault::default);

static FAULTS: LazyLock<Vec<Fault>> = LazyLock::new(|| {
    let mut all = Catalogue::default();
    for add in [
        reads::bus,
        reads::identifier,
        reads::query,
        reads::sram,
        status::register,
        status::ready_pin,
        status::vpp,
        status::reset,
        status::times,
        writes::program,
        writes::buffers,
        writes::erase,
        writes::suspend,
        locks::lock_bits,
        locks::wp,
        locks::master,
        locks::boot_blocks,
        locks::protect_commands,
    ] {
        add(&mut all);
    }
    all.0
});

fn run_on(target: &mut SimTarget, part: &Part, cases: &[Case]) -> Results {
    let mut options = Options::default();
    options.conditions = part.nominal(&Conditions::default());
    run(cases, part, target, &options, &mut |_, _, _| {}).unwrap()
}

/// The built-in cases that apply to a part, suite by suite.
fn suites(part: &Part) -> Vec<Vec<Case>> {
    let cases: Vec<Case> = built_in().into_iter().filter(|case| case.applies_to(part)).collect();
    cases.chunk_by(|a, b| a.id().split('/').next() == b.id().split('/').next()).map(<[Case]>::to_vec).collect()
}

fn fails(fault: &'static Fault, part: &Part, cases: &[Case]) -> bool {
    let results = run_on(&mut plant(fault, part), part, cases);
    results.cases.iter().any(|result| result.outcome() == Outcome::Fail)
}

/// The faults that no suite catches in a part. Each suite gets a new chip, and the one that caught
/// the last fault is tried first.
fn missed(part: &Part) -> Vec<&'static str> {
    let (mut suites, mut missed) = (suites(part), Vec::new());
    for fault in FAULTS.iter().filter(|fault| fault.applies_to(part)) {
        match suites.iter().position(|cases| fails(fault, part, cases)) {
            Some(index) => suites[..=index].rotate_right(1),
            None => missed.push(fault.name.as_str()),
        }
    }
    missed
}

#[test]
fn every_fault_is_caught() {
    let missed: Vec<Vec<&str>> = std::thread::scope(|scope| {
        let threads: Vec<_> = parts().iter().map(|part| scope.spawn(|| missed(part))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let names: BTreeSet<&str> = missed.iter().flatten().copied().collect();
    for (part, missed) in parts().iter().zip(&missed) {
        let planted = FAULTS.iter().filter(|fault| fault.applies_to(part)).count();
        println!("{}: {} of {planted} caught", part.name, planted - missed.len());
    }
    println!("{} of {} faults caught in every part that has them", FAULTS.len() - names.len(), FAULTS.len());
    let lines = names.iter().map(|name| {
        let parts = parts().iter().zip(&missed).filter(|(_, missed)| missed.contains(name));
        format!("{name}: {}\n", parts.map(|(part, _)| part.name.as_str()).collect::<Vec<_>>().join(" "))
    });
    assert!(names.is_empty(), "missed:\n{}", lines.collect::<String>());
}

#[test]
fn the_harness_passes_without_a_fault() {
    for part in parts() {
        for cases in suites(part).into_iter().chain([built_in()]) {
            let results = run_on(&mut plant(&SOUND, part), part, &cases);
            assert_eq!(results.error, None);
            for result in results.cases.iter().filter(|result| result.case.applies_to(part)) {
                let message = result.decisive().map(|attempt| &attempt.message);
                assert_eq!(result.outcome(), Outcome::Pass, "{} {}: {message:?}", part.name, result.case.id());
            }
        }
    }
}

#[test]
fn the_catalogue_names_everything_that_a_part_has() {
    let mut names = BTreeSet::new();
    for fault in FAULTS.iter() {
        assert!(names.insert(&fault.name), "`{}` is there twice", fault.name);
        assert!(parts().iter().any(|part| fault.applies_to(part)), "`{}` fits no part", fault.name);
    }
    assert!(names.len() >= 100);
    for part in parts() {
        let faults = FAULTS.iter().filter(|fault| fault.applies_to(part));
        let named: BTreeSet<&str> = faults.flat_map(|fault| fault.about.split_whitespace()).collect();
        for subject in subjects(part) {
            assert!(named.contains(subject.as_str()), "no fault is about {subject} on the {}", part.name);
        }
    }
}
