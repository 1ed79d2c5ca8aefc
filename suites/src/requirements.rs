//! The datasheets' testable statements, and how a run or a capture stands against each.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::LazyLock;

use norcheck_model::{Evidence, Judgement, Rule, Verdict};
use norcheck_spec_tables::yaml::{self, Format};
use norcheck_spec_tables::{Group, Part, named_enum};
use serde::Deserialize;

use crate::language::Need;
use crate::{Case, CaseResult, Error, Outcome};

named_enum! {
    /// How a requirement stands.
    pub enum Standing("standing") {
        Failed = "failed": "Something that tests it failed.",
        Passed = "passed": "It was tested, and held every time.",
        NotExercised = "not-exercised": "Nothing tested it.",
    }
}

/// Something in a capture that tests a requirement.
#[derive(Clone, Copy, Debug)]
enum Probe {
    Evidence(Evidence),
    Rule(Rule),
    Table(Group),
}

impl FromStr for Probe {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let table = text.strip_prefix("timing.").and_then(norcheck_spec_tables::Group::named).map(Self::Table);
        table.map_or_else(
            || if text.contains('.') { text.parse().map(Self::Rule) } else { text.parse().map(Self::Evidence) },
            Ok,
        )
    }
}

norcheck_spec_tables::deserialize_from_str!(Probe);

/// One statement of the datasheets.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Requirement {
    /// Its id, such as `erase.sets-ones`.
    pub id: String,
    /// The statement.
    pub text: String,
    /// Why logic cannot show it, if that is so.
    pub unobservable: Option<String>,
    #[serde(default)]
    needs: Vec<Need>,
    sources: BTreeMap<String, String>,
    #[serde(default)]
    checks: Vec<Probe>,
}

/// Every requirement of every part.
pub fn requirements() -> &'static [Requirement] {
    #[derive(Deserialize)]
    struct File {
        #[serde(rename = "format")]
        _format: Format,
        requirements: Vec<Requirement>,
    }
    static ALL: LazyLock<File> = LazyLock::new(|| {
        yaml::parse("requirements.yaml", include_str!("../requirements.yaml")).expect("a test loads the requirements")
    });
    &ALL.requirements
}

impl Requirement {
    /// Whether `part` has what the statement is about.
    pub fn applies_to(&self, part: &Part) -> bool {
        self.needs.iter().all(|need| need.is_met(part, None))
    }

    /// Its section in the part's datasheet.
    pub fn section(&self, part: &Part) -> Option<&str> {
        self.sources.get(&part.datasheet).map(String::as_str)
    }

    /// Whether a rule or one of `cases` can test it on `part`.
    pub fn is_testable(&self, part: &Part, cases: &[Case]) -> bool {
        !self.checks.is_empty() || cases.iter().any(|case| case.covers.contains(&self.id) && case.applies_to(part))
    }

    /// How it stands after a capture and some cases.
    pub fn standing(&self, part: &Part, judgement: &Judgement, cases: &[CaseResult]) -> Standing {
        let of = |held: Option<bool>| {
            held.map_or(Standing::NotExercised, |held| if held { Standing::Passed } else { Standing::Failed })
        };
        let timing = |wanted: &dyn Fn(_) -> bool| {
            // A table has not passed while one of its limits is in doubt.
            let worst =
                judgement.timing.iter().filter(|timing| wanted(timing.symbol)).map(|timing| timing.verdict).min();
            of(worst
                .filter(|verdict| matches!(verdict, Verdict::Pass | Verdict::Fail))
                .map(|verdict| verdict == Verdict::Pass))
        };
        let by_checks = self.checks.iter().map(|probe| match *probe {
            Probe::Evidence(evidence) => of(judgement.sightings.held(evidence)),
            Probe::Rule(rule) if judgement.findings.iter().any(|finding| finding.rule == rule) => Standing::Failed,
            Probe::Rule(Rule::Timing(symbol)) => timing(&|other| other == symbol),
            Probe::Rule(Rule::Check(check)) => of(judgement.sightings.exercised(check).then_some(true)),
            Probe::Rule(_) => Standing::NotExercised,
            Probe::Table(group) => {
                // A symbol that several tables share counts for the first of them alone.
                let home = |symbol| {
                    part.timing.iter().find(|(_, table)| table.rows.contains_key(&symbol)).map(|(&group, _)| group)
                };
                timing(&|symbol| home(symbol) == Some(group))
            }
        });
        let by_cases =
            cases.iter().filter(|result| result.case.covers.contains(&self.id)).map(|result| match result.outcome() {
                Outcome::Skip => Standing::NotExercised,
                outcome => of(Some(outcome == Outcome::Pass)),
            });
        by_checks.chain(by_cases).min().unwrap_or(Standing::NotExercised)
    }
}
