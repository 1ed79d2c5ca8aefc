//! The built-in suites and requirements, on a sound simulated chip.

use norcheck_model::{Bench, Pace, Sim};
use norcheck_spec_tables::{Conditions, Width};
use norcheck_suites::serve::{Protocol, Server};
use norcheck_suites::target::SimTarget;
use norcheck_suites::target::serprog::code::{ACK, NAK};
use norcheck_suites::{Options, Outcome, built_in, parse, requirements, run};

#[test]
fn every_part_passes_at_every_pace() {
    let cases = built_in();
    let mut faults = Vec::new();
    for (part, &pace) in
        norcheck_spec_tables::built_in().iter().flat_map(|part| Pace::ALL.iter().map(move |pace| (part, pace)))
    {
        let mut sim = Sim::new(part, &Conditions::default(), part.widest());
        sim.set_pace(pace);
        let mut options = Options::default();
        options.conditions = sim.conditions();
        let results = run(&cases, part, &mut SimTarget::new(Bench::new(sim)), &options, &mut |_, _, _| {}).unwrap();
        assert_eq!(results.error, None);
        for result in results.cases {
            // At the typical pace nothing is too quick to be seen, so every case that applies must run.
            let must_run = pace == Pace::Typical && result.case.applies_to(part);
            if result.outcome() == Outcome::Fail || must_run && result.outcome() == Outcome::Skip {
                faults.push(format!(
                    "{} {pace} {} {:?} {:?}",
                    part.name,
                    result.case.id(),
                    result.place(),
                    result.decisive().map(|a| &a.message)
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_requirement_has_a_case_a_rule_or_a_reason() {
    let cases = built_in();
    for part in norcheck_spec_tables::built_in() {
        for requirement in requirements().iter().filter(|requirement| requirement.applies_to(part)) {
            let place = format!("{} on the {}", requirement.id, part.name);
            assert!(requirement.is_testable(part, &cases) || requirement.unobservable.is_some(), "{place}");
            assert!(requirement.section(part).is_some(), "{place} has no section");
        }
        for case in cases.iter().filter(|case| case.applies_to(part)) {
            assert!(case.source(part).is_some(), "{} has no section for the {}", case.id(), part.name);
        }
    }
}

#[test]
fn a_mistake_gets_its_line_and_a_suggestion() {
    for (step, hint) in [
        ("wirte: 0xFF", "did you mean `write`"),
        ("read: {at: blok(1), expect: 1}", "did you mean `block`"),
        ("read: {at: 0, expcet: 1}", "did you mean `expect`"),
        ("status: {raedy: 1}", "did you mean `ready`"),
        ("poll: earse", "did you mean `erase`"),
        ("pin: {RP: lwo}", "`lwo`"),
        ("wait: 10", "such as `40 ns`"),
        ("write: {at: 1 +, data: 0}", "expression"),
    ] {
        let text = format!(
            "format: 1\ncases:\n  - id: a\n    title: b\n    steps:\n      - status: {{ready: 1}}\n      - {step}\n"
        );
        let error = parse("mine.yaml", &text).unwrap_err().to_string();
        assert!(error.starts_with("mine.yaml:7") && error.contains(hint), "{error}");
    }
    let vacuous = parse("mine.yaml", "format: 1\ncases: [{id: a, title: b, steps: [write: 0xFF]}]").unwrap_err();
    assert!(vacuous.to_string().contains("could never fail"));
}

#[test]
fn the_server_refuses_an_spi_command_with_its_operands() {
    let part = &norcheck_spec_tables::built_in()[0];
    let bench = Bench::new(Sim::new(part, &Conditions::default(), Width::X8));
    let (mut server, mut answers) = (Server::new(bench, Protocol::Serprog, 0, None), Vec::new());
    // The transfer's six bytes would queue a write and run it.
    server.feed(&[0x13, 6, 0, 0, 0, 0, 0, 0x0C, 0, 0, 0, 0x20, 0x0F], &mut answers);
    server.feed(&[0x14, 0, 0, 0, 0, 0x16, 0, 0], &mut answers);
    assert_eq!(answers, [NAK, NAK, NAK, ACK]);
}
