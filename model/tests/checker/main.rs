//! The checker, tested from outside: a host and a chip written from the datasheets, which share
//! nothing with the model but the part files.
//!
//! `NORCHECK_SEEDS=5000` runs more random captures, from `NORCHECK_FIRST_SEED` on. `NORCHECK_SEED=17`
//! runs that one alone, and prints the bus around its findings.

mod board;
mod chip;
mod faults;
mod host;
mod limits;
mod properties;
mod sampling;
mod scenes;
mod wave;

use norcheck_model::{Judgement, Rule, Severity};
use norcheck_spec_tables::{Part, Width, built_in};

/// A nanosecond and a microsecond, in picoseconds.
const NS: i64 = 1000;
const US: i64 = 1000 * NS;

/// Every part at each of its widths.
fn wirings() -> Vec<(&'static Part, Width)> {
    built_in().iter().flat_map(|part| part.widths().into_iter().map(move |width| (part, width))).collect()
}

fn errors(judgement: &Judgement) -> Vec<Rule> {
    judgement.findings.iter().filter(|finding| finding.severity == Severity::Error).map(|found| found.rule).collect()
}

/// Whether `rule` was found, with no error besides.
fn only(judgement: &Judgement, rule: Rule) -> bool {
    judgement.findings.iter().any(|finding| finding.rule == rule) && errors(judgement).iter().all(|&r| r == rule)
}

fn listing(judgement: &Judgement) -> String {
    let lines: Vec<String> = judgement.findings.iter().map(|found| found.to_string().replace('\n', "")).collect();
    if lines.is_empty() { "no finding".into() } else { lines.join(" | ") }
}

#[track_caller]
fn assert_none(failures: &[String]) {
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures[..failures.len().min(400)].join("\n"));
}
