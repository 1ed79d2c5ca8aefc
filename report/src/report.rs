//! What a report holds, and how its verdict follows from that.

use std::collections::BTreeMap;

use norcheck_decoder::Timebase;
use norcheck_model::{Blame, Finding, Judgement, Rule, Severity, Timing};
use norcheck_spec_tables::text::counted;
use norcheck_spec_tables::{Conditions, Part, Width, named_enum};
use norcheck_suites::{CaseResult, Outcome, Requirement, Standing, requirements};

use crate::Activity;

named_enum! {
    /// The result of a report. Its number is the exit status.
    pub enum Verdict("verdict") {
        Pass = "pass": "PASS",
        Fail = "fail": "FAIL",
        Unjudged = "unjudged": "NO VERDICT",
    }
}

/// The worst verdict of several.
pub fn overall(reports: &[Report]) -> Verdict {
    reports.iter().map(Report::verdict).max().unwrap_or(Verdict::Unjudged)
}

/// A file that went into a report.
#[derive(Clone, Debug)]
pub struct Input {
    /// Its path.
    pub name: String,
    /// The SHA-256 of its bytes, as hex.
    pub sha256: String,
}

/// Everything known about one capture, run or served session.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// The capture or target.
    pub subject: String,
    /// The command line.
    pub command_line: String,
    /// The files that went into it.
    pub inputs: Vec<Input>,
    /// The part, unless it could not be told.
    pub part: Option<Part>,
    /// Supplies and grade.
    pub conditions: Conditions,
    /// The bus width.
    pub width: Option<Width>,
    /// The capture's clock.
    pub timebase: Option<Timebase>,
    /// The pins that the capture shows.
    pub probed: u64,
    /// The pin map, as roles and sources.
    pub pin_map: Vec<(String, String)>,
    /// Whether the chip was norcheck's simulator.
    pub simulated: bool,
    /// Findings, timing and counts.
    pub judgement: Judgement,
    /// The cases of a run.
    pub cases: Vec<CaseResult>,
    /// What the host did.
    pub activity: Option<Activity>,
    /// Other things worth knowing.
    pub notes: Vec<String>,
    /// Why it could not be judged, or not to its end.
    pub error: Option<String>,
    /// Warnings and inconclusive limits fail too.
    pub strict: bool,
    /// The reason for each waived rule or case, by its name.
    pub(crate) waived: BTreeMap<String, String>,
}

impl Report {
    pub(crate) fn waiver(&self, name: impl ToString) -> Option<&str> {
        self.waived.get(&name.to_string()).map(String::as_str)
    }

    /// Whether a finding fails the verdict.
    pub(crate) fn counts(&self, finding: &Finding) -> bool {
        (finding.severity == Severity::Error || self.strict) && self.waiver(finding.rule).is_none()
    }

    pub(crate) fn inconclusive(&self) -> impl Iterator<Item = &Timing> {
        self.judgement.timing.iter().filter(|timing| timing.verdict == norcheck_model::Verdict::Inconclusive)
    }

    fn open_limits(&self) -> usize {
        self.inconclusive().filter(|timing| self.waiver(Rule::Timing(timing.symbol)).is_none()).count()
    }

    fn failed_cases(&self) -> usize {
        let warned = |result: &CaseResult| {
            result.attempts.iter().any(|attempt| attempt.outcome == Outcome::Pass && attempt.message.is_some())
        };
        let fails = |result: &&CaseResult| result.outcome() == Outcome::Fail || self.strict && warned(result);
        self.cases.iter().filter(fails).filter(|result| self.waiver(result.case.id()).is_none()).count()
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        let fails = self.judgement.findings.iter().any(|finding| self.counts(finding)) || self.failed_cases() > 0;
        match self.error {
            Some(_) => Verdict::Unjudged,
            None if fails || self.strict && self.open_limits() > 0 => Verdict::Fail,
            None => Verdict::Pass,
        }
    }

    /// The verdict's reason in one line: whose fault it is, or what was checked.
    pub fn headline(&self) -> String {
        if let Some(error) = &self.error {
            return error.clone();
        }
        let findings = || self.judgement.findings.iter();
        let blames = |blame| findings().any(|finding| self.counts(finding) && finding.rule.blame() == blame);
        let whose = match (blames(Blame::Host), blames(Blame::Chip) || self.failed_cases() > 0) {
            (true, true) => "the host and the chip are both at fault",
            (true, _) => "the host is at fault",
            (_, true) => "the chip is at fault",
            _ if self.verdict() == Verdict::Fail => "not proved sound, and --strict was given",
            _ if self.cases.is_empty() && self.judgement.counts.judged_reads == 0 => {
                "no fault was proved, but no read could be compared with what was due"
            }
            _ => "no fault was proved",
        };
        let open = |severity| {
            findings().filter(|finding| finding.severity == severity && self.waiver(finding.rule).is_none()).count()
        };
        let cases = |outcome| self.cases.iter().filter(|result| result.outcome() == outcome).count();
        let tallies = [
            (open(Severity::Error), "error", ""),
            (open(Severity::Warning), "warning", ""),
            (self.open_limits(), "limit", " inconclusive"),
            (self.failed_cases(), "case", " failed"),
            (cases(Outcome::Pass), "case", " passed"),
            (cases(Outcome::Skip), "case", " skipped"),
            (self.waived.len(), "waiver", " used"),
        ];
        let tallies: Vec<String> = tallies
            .iter()
            .filter(|(count, ..)| *count > 0)
            .map(|(count, noun, how)| counted(*count as u64, noun) + how)
            .collect();
        if tallies.is_empty() { whose.into() } else { format!("{whose} ({})", tallies.join(", ")) }
    }

    /// "Vcc 5 V, Vpp 5 V, x16", for what is known.
    pub(crate) fn conditions_text(&self) -> String {
        let Conditions { vcc, vpp, grade, .. } = self.conditions;
        let known = [
            self.width.map(|width| format!("x{}", width.bytes() * 8)),
            vcc.map(|volts| format!("Vcc {volts}")),
            vpp.map(|volts| format!("Vpp {volts}")),
            grade.map(|grade| format!("{grade} grade")),
            (vcc.is_none() || grade.is_none())
                .then(|| "loosest limits where not given".into())
                .filter(|_| self.timebase.is_some()),
        ];
        known.into_iter().flatten().collect::<Vec<String>>().join(", ")
    }

    /// The sample period and how it was found.
    pub(crate) fn period_text(&self) -> Option<String> {
        self.timebase.map(|timebase| match timebase.period().filter(|period| period.0 > 0) {
            Some(period) => format!("{period}, {}", timebase.origin()),
            None => timebase.origin().into(),
        })
    }

    pub(crate) fn is_timed(&self) -> bool {
        self.timebase.is_none_or(|timebase| timebase.period().is_some())
    }

    /// "at 42.060 µs, writing 70h to 000000h; 3 times in all".
    pub(crate) fn place(&self, finding: &Finding) -> String {
        let when = if self.is_timed() {
            format!("at {}", finding.time.instant())
        } else {
            format!("in cycle {}", finding.cycle)
        };
        let when = Some(when).filter(|_| finding.rule.blame() != Blame::Input || finding.cycle > 0);
        let parts: Vec<String> =
            when.into_iter().chain(Some(finding.context.clone()).filter(|context| !context.is_empty())).collect();
        parts.join(", ") + &if finding.count > 1 { format!("; {} times in all", finding.count) } else { String::new() }
    }

    pub(crate) fn requirements(&self) -> Vec<(&'static Requirement, Standing)> {
        let Some(part) = &self.part else { return Vec::new() };
        let applicable = requirements().iter().filter(|requirement| requirement.applies_to(part));
        applicable.map(|requirement| (requirement, requirement.standing(part, &self.judgement, &self.cases))).collect()
    }
}
