//! The runner: which cases may run, in what order, and what is done to the chip around each.

pub(crate) mod marker;
pub(crate) mod play;
mod session;

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use norcheck_decoder::Cycle;
use norcheck_spec_tables::{Conditions, Part, Width, named_enum};

pub use self::session::run;
use crate::{Case, Error, Restored};

named_enum! {
    /// How a case ended.
    pub enum Outcome("outcome") {
        Fail = "fail": "A step failed.",
        Pass = "pass": "Every step held.",
        Skip = "skip": "It could not be run here.",
    }
}

/// One case in one width.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt {
    /// The width.
    pub width: Width,
    /// How it ended.
    pub outcome: Outcome,
    /// Why it failed or was skipped; for a pass, a warning.
    pub message: Option<String>,
    /// The line of the step that failed.
    pub line: Option<u64>,
    /// The last cycles before a failure.
    pub cycles: Vec<Cycle>,
}

impl Attempt {
    pub(crate) fn skip(width: Width, why: impl Into<String>) -> Self {
        Self { width, outcome: Outcome::Skip, message: Some(why.into()), line: None, cycles: Vec::new() }
    }
}

/// One case in every width.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CaseResult {
    /// The case.
    pub case: Case,
    /// Its attempts.
    pub attempts: Vec<Attempt>,
}

impl CaseResult {
    /// The attempt that decides the outcome: a failure, else a pass, else a skip.
    pub fn decisive(&self) -> Option<&Attempt> {
        self.attempts.iter().min_by_key(|attempt| (attempt.outcome, attempt.message.is_none()))
    }

    /// The outcome.
    pub fn outcome(&self) -> Outcome {
        self.decisive().map_or(Outcome::Skip, |attempt| attempt.outcome)
    }

    /// The file and line of the step that failed.
    pub fn place(&self) -> Option<String> {
        self.decisive()?.line.map(|line| format!("{}:{line}", self.case.origin))
    }
}

/// What a run may do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Supplies and grade.
    pub conditions: Conditions,
    /// The one width to use. Left out, every width that the target can switch to.
    pub width: Option<Width>,
    /// Cases may erase and program.
    pub destructive: bool,
    /// Cases may set the master lock.
    pub irreversible: bool,
    /// The only blocks that may be changed.
    pub blocks: Option<RangeInclusive<usize>>,
    /// Where to save the blocks and locks first. With `None`, nothing is saved or restored.
    pub backup: Option<PathBuf>,
    /// Set it to end the run early. The chip is still restored.
    pub stop: Arc<AtomicBool>,
}

/// What a run gave.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Results {
    /// Every case, in the order given.
    pub cases: Vec<CaseResult>,
    /// Why the run ended early, or why the chip could not be restored.
    pub error: Option<Error>,
    /// Whether the backup file was written.
    pub saved: bool,
    /// What was put back.
    pub restored: Option<Restored>,
}

/// The runner's own case, which it adds when it cannot prepare a block.
pub(crate) fn setup_case() -> Case {
    let text = "format: 1\nsuite: setup\ncases:\n  - id: erase\n    title: A block can be erased, as the cases need\n    steps:\n      \
                - erase: block(0)\n      - read: {at: block(0), expect: ones}\n";
    crate::parse("setup", text).expect("the text is fixed").remove(0)
}

/// Why a case does not apply to a part in a width, if it does not.
pub(crate) fn unmet(case: &Case, part: &Part, width: Width) -> Option<String> {
    case.needs.iter().find(|need| !need.is_met(part, Some(width))).map(|need| format!("it needs `{}`", need.text))
}
