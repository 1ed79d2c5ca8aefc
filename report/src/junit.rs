//! The report as JUnit XML: a test suite for each report, and a test case for each rule or suite case.

use norcheck_model::{Blame, Check, Evidence, Rule, Verdict as Limit};
use norcheck_spec_tables::text::printable;
use norcheck_suites::Outcome;
use quick_junit::{NonSuccessKind, TestCase, TestCaseStatus, TestSuite};

use crate::Report;

fn with(mut status: TestCaseStatus, message: &str) -> TestCaseStatus {
    status.set_message(&*printable(message));
    status
}

fn failure(message: &str) -> TestCaseStatus {
    with(TestCaseStatus::non_success(NonSuccessKind::Failure), message)
}

fn skipped(message: &str) -> TestCaseStatus {
    with(TestCaseStatus::skipped(), message)
}

/// Whether the capture held anything that could have broken a rule.
fn exercised(report: &Report, check: Check) -> bool {
    use Evidence::*;
    let shown_by: &[Evidence] = match check {
        Check::Identifier => &[Identifier, BlockStatus],
        Check::Query => &[Query],
        Check::Status => &[Status, Buffer],
        Check::Array => &[ArrayRead, Program, Erase],
        Check::Sram => &[Sram],
        Check::ReadyPin => &[ReadyPin],
        Check::OperationFailed => &[OperationSucceeds],
        Check::TooSlow | Check::TooFast => &[ProgramTime, EraseTime, LockTime, SuspendLatency],
        _ => &[],
    };
    let sightings = &report.judgement.sightings;
    sightings.exercised(check) || shown_by.iter().any(|&evidence| sightings.held(evidence).is_some())
}

fn rule_case(report: &Report, rule: Rule, clean: TestCaseStatus) -> TestCase {
    let finding = report.judgement.findings.iter().find(|finding| finding.rule == rule);
    let text = finding.map(|finding| {
        format!("{}: {}; {}; {}", finding.severity, finding.message, report.place(finding), finding.source)
    });
    let status = match (finding.zip(text.as_ref()), report.waiver(rule)) {
        (_, Some(reason)) => skipped(&format!("waived: {reason}")),
        (Some((finding, text)), _) if report.counts(finding) => failure(text),
        (Some(_), _) => TestCaseStatus::success(),
        (None, _) => clean,
    };
    let mut case = TestCase::new(rule.to_string(), status);
    if let Some(text) = text {
        case.set_system_out(&*printable(&text));
    }
    case
}

fn suite(report: &Report) -> TestSuite {
    let mut cases = Vec::new();
    if let Some(error) = &report.error {
        cases.push(TestCase::new("verdict", with(TestCaseStatus::non_success(NonSuccessKind::Error), error)));
    }
    for (result, attempt) in report.cases.iter().filter_map(|result| Some((result, result.decisive()?))) {
        let message = [attempt.message.clone(), result.place()].into_iter().flatten().collect::<Vec<_>>().join("; ");
        let status = match (attempt.outcome, report.waiver(result.case.id())) {
            (_, Some(reason)) => skipped(&format!("waived: {reason}")),
            (Outcome::Pass, _) if message.is_empty() || !report.strict => TestCaseStatus::success(),
            (Outcome::Skip, _) => skipped(&message),
            _ => failure(&message),
        };
        cases.push(TestCase::new(&*printable(result.case.id()), status));
    }
    for &check in Check::ALL {
        let rule = Rule::Check(check);
        let found = report.judgement.findings.iter().any(|finding| finding.rule == rule);
        if found || report.cases.is_empty() && report.error.is_none() && rule.blame() != Blame::Input {
            cases.push(rule_case(
                report,
                rule,
                if exercised(report, check) { TestCaseStatus::success() } else { skipped("not exercised") },
            ));
        }
    }
    for timing in &report.judgement.timing {
        let clean = match timing.verdict {
            Limit::Pass => TestCaseStatus::success(),
            Limit::Inconclusive if report.strict => failure("inconclusive at this sample rate"),
            Limit::Inconclusive => skipped("inconclusive at this sample rate"),
            _ => skipped(&format!("unobserved: {}", timing.reason.as_deref().unwrap_or_default())),
        };
        cases.push(rule_case(report, Rule::Timing(timing.symbol), clean));
    }
    let name = printable(&report.subject);
    let mut suite = TestSuite::new(&*name);
    for mut case in cases {
        case.set_classname(&*name);
        suite.add_test_case(case);
    }
    suite
}

/// The XML.
pub fn junit(reports: &[Report]) -> std::io::Result<String> {
    let mut document = quick_junit::Report::new("norcheck");
    document.add_test_suites(reports.iter().map(suite));
    document.to_string().map_err(std::io::Error::other)
}
