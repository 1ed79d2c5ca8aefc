//! The report as text, coloured where `colored` finds that fit.

use std::fmt::Write;

use colored::{ColoredString, Colorize};
use norcheck_model::{Finding, Severity, Verdict as Limit};
use norcheck_spec_tables::text::{counted, printable};
use norcheck_suites::{Outcome, Standing};

use crate::{Report, Verdict, overall};

macro_rules! line {
    ($out:expr, $($arguments:tt)*) => {{ let _ = writeln!($out, $($arguments)*); }};
}

fn badge(verdict: Verdict) -> ColoredString {
    match verdict {
        Verdict::Pass => verdict.about().green().bold(),
        Verdict::Fail => verdict.about().red().bold(),
        Verdict::Unjudged => verdict.about().yellow().bold(),
    }
}

fn finding(out: &mut String, report: &Report, finding: &Finding) {
    let (label, waiver) = (format!("{}[{}]", finding.severity, finding.rule), report.waiver(finding.rule));
    let label = match finding.severity {
        _ if waiver.is_some() => format!("waived {label}").cyan(),
        Severity::Error => label.red().bold(),
        Severity::Warning => label.yellow().bold(),
    };
    line!(out, "\n{label} {}: {}", finding.rule.blame(), printable(&finding.message));
    let details = [
        report.place(finding),
        finding.source.clone(),
        waiver.map(|reason| format!("waived: {reason}")).unwrap_or_default(),
    ];
    details.iter().filter(|detail| !detail.is_empty()).for_each(|detail| line!(out, "  {}", printable(detail)));
}

fn cases(out: &mut String, report: &Report, verbose: bool) {
    let mut skipped: Vec<(&str, u64)> = Vec::new();
    for (result, attempt) in report.cases.iter().filter_map(|result| Some((result, result.decisive()?))) {
        let (id, message, waiver) =
            (printable(result.case.id()), attempt.message.as_deref(), report.waiver(result.case.id()));
        match (attempt.outcome, message) {
            (Outcome::Skip, Some(why)) if !verbose => {
                let why = if why.starts_with("it needs `") {
                    "the part lacks what it needs"
                } else {
                    why.split(':').next().unwrap_or(why)
                };
                match skipped.iter_mut().find(|(known, _)| *known == why) {
                    Some((_, count)) => *count += 1,
                    None => skipped.push((why, 1)),
                }
            }
            (Outcome::Skip, why) => line!(out, "skip {id}: {}", printable(why.unwrap_or_default())),
            (Outcome::Pass, None) if verbose => line!(out, "{} {id}", "pass".green()),
            (_, None) => {}
            (outcome, Some(message)) => {
                let label = match outcome {
                    _ if waiver.is_some() => format!("waived fail[{id}]").cyan(),
                    Outcome::Fail => format!("fail[{id}]").red().bold(),
                    _ => format!("warning[{id}]").yellow().bold(),
                };
                line!(
                    out,
                    "\n{label} {}\n  x{}: {}",
                    printable(result.case.title()),
                    attempt.width.bytes() * 8,
                    printable(message)
                );
                let source = report.part.as_ref().and_then(|part| result.case.source(part));
                let details = [result.place(), source, waiver.map(|reason| format!("waived: {reason}"))];
                details.iter().flatten().for_each(|detail| line!(out, "  {}", printable(detail)));
            }
        }
    }
    if !skipped.is_empty() {
        line!(out, "\n{}", "Skipped".bold());
        skipped.iter().for_each(|(why, count)| line!(out, "  {}: {}", counted(*count, "case"), printable(why)));
    }
}

fn list(out: &mut String, title: &str, items: &[String]) {
    if !items.is_empty() {
        line!(out, "{}", title.bold());
        items.iter().for_each(|item| line!(out, "  {}", printable(item)));
    }
}

/// The report. With `verbose`, also the pin map and every limit, case and requirement.
pub fn terminal(report: &Report, verbose: bool) -> String {
    let (mut out, judgement) = (String::new(), &report.judgement);
    let simulated = if report.simulated { " (simulated)" } else { "" };
    line!(out, "{}{simulated}", printable(&report.subject).bold());
    if let Some(part) = &report.part {
        line!(out, "  {}", printable(format!("{}, {}", part.name, report.conditions_text()).trim_end_matches(", ")));
    }
    report.period_text().inspect(|period| line!(out, "  sample period: {period}"));
    if verbose {
        report.pin_map.iter().for_each(|(role, source)| line!(out, "  {role} = {}", printable(source)));
    }
    judgement.findings.iter().for_each(|found| finding(&mut out, report, found));
    cases(&mut out, report, verbose);

    let (counts, requirements) = (judgement.counts, report.requirements());
    let limits = |verdict| judgement.timing.iter().filter(|timing| timing.verdict == verdict).count();
    let standings = |wanted| requirements.iter().filter(|(_, standing)| *standing == wanted).count();
    let mut checked = Vec::new();
    if counts.total() > 0 {
        let sram = Some(counts.sram_reads + counts.sram_writes)
            .filter(|&count| count > 0)
            .map(|count| format!(", {}", counted(count, "SRAM cycle")));
        let compared = Some(counts.judged_reads).filter(|_| report.cases.is_empty() && report.timebase.is_some());
        let compared = compared.map(|count| format!("; {} compared with what was due", counted(count, "read")));
        checked.push(format!(
            "{}, {}{}{}",
            counted(counts.writes, "write"),
            counted(counts.reads, "read"),
            sram.unwrap_or_default(),
            compared.unwrap_or_default()
        ));
    }
    if limits(Limit::Unobserved) < judgement.timing.len() {
        let [pass, fail, open, unseen] = [Limit::Pass, Limit::Fail, Limit::Inconclusive, Limit::Unobserved].map(limits);
        checked.push(format!("AC limits: {pass} passed, {fail} failed, {open} inconclusive, {unseen} unobserved"));
    }
    if standings(Standing::NotExercised) < requirements.len() {
        let [passed, failed, rest] = [Standing::Passed, Standing::Failed, Standing::NotExercised].map(standings);
        checked.push(format!("requirements: {passed} passed, {failed} failed, {rest} not exercised"));
    }
    let mut unjudged = judgement.unjudged.clone();
    for timing in judgement.timing.iter().filter(|timing| verbose || timing.verdict == Limit::Inconclusive) {
        let bound = if timing.is_max { "maximum" } else { "minimum" };
        let figures =
            timing.worst.zip(timing.limit).map(|(worst, limit)| format!("{worst} against a {bound} of {limit}"));
        let settle = timing.settled_by.map(|rate| format!("; about {rate} would settle it")).unwrap_or_default();
        let text = format!(
            "{} {}: {}{settle}",
            timing.symbol,
            timing.verdict,
            figures.or(timing.reason.clone()).unwrap_or_default()
        );
        if matches!(timing.verdict, Limit::Pass | Limit::Fail) { &mut checked } else { &mut unjudged }.push(text);
    }
    if !verbose && limits(Limit::Unobserved) > 0 {
        unjudged.push(format!(
            "{}, which --verbose lists with the reasons",
            counted(limits(Limit::Unobserved) as u64, "unobserved AC limit")
        ));
    }
    if verbose {
        checked.extend(requirements.iter().map(|(requirement, standing)| format!("{}: {standing}", requirement.id)));
    }
    line!(out, "");
    list(&mut out, "Checked", &checked);
    list(&mut out, "Not judged", &unjudged);
    list(&mut out, "Assumed", &judgement.assumptions);
    list(&mut out, "Notes", &report.notes);
    line!(
        out,
        "{}{}: {}",
        if out.ends_with("\n\n") { "" } else { "\n" },
        badge(report.verdict()),
        printable(&report.headline())
    );
    out
}

/// One line for each of several reports, and the verdict on them all.
pub fn summary(reports: &[Report]) -> String {
    let mut out = format!("{}\n", "Summary".bold());
    reports.iter().for_each(|report| line!(out, "  {} {}", badge(report.verdict()), printable(&report.subject)));
    let [pass, fail, rest] = [Verdict::Pass, Verdict::Fail, Verdict::Unjudged]
        .map(|verdict| reports.iter().filter(|r| r.verdict() == verdict).count());
    line!(out, "\n{}: {pass} passed, {fail} failed, {rest} could not be judged", badge(overall(reports)));
    out
}
