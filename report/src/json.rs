//! The report as JSON. `schemas/report.json` describes it.

use norcheck_model::{Detail, Finding, Rule};
use norcheck_spec_tables::Time;
use serde_json::{Value, json};

use crate::{Report, overall};

/// Whole nanoseconds as an integer, and others with their fraction.
fn ns(time: Time) -> Value {
    if time.0 % 1000 == 0 { (time.0 / 1000).into() } else { time.as_ns().into() }
}

fn finding(report: &Report, finding: &Finding) -> Value {
    let mut value = json!({
        "rule": finding.rule.to_string(),
        "severity": finding.severity,
        "blame": finding.rule.blame(),
        "count": finding.count,
        "time_ns": report.is_timed().then(|| ns(finding.time)),
        "cycle": finding.cycle,
        "message": finding.message,
        "context": finding.context,
        "source": finding.source,
        "capture": report.subject,
    });
    match finding.detail {
        Detail::Interval { from, to, limit, .. } => {
            (value["measured_ns"], value["limit_ns"]) = (ns(to - from), ns(limit))
        }
        Detail::Value { read, due, width } => {
            [value["read"], value["due"]] =
                [read, due].map(|bits| format!("0x{}", bits.hex(2 * width.bytes() as usize)).into());
        }
        _ => {}
    }
    if let Some(reason) = report.waiver(finding.rule) {
        value["waived"] = reason.into();
    }
    value
}

pub(crate) fn one(report: &Report) -> Value {
    let (judgement, part, counts) = (&report.judgement, report.part.as_ref(), report.judgement.counts);
    let volts = |volts: Option<norcheck_spec_tables::Volts>| volts.map(|volts| f64::from(volts.0) / 1e3);
    let timing = judgement.timing.iter().map(|timing| {
        json!({
            "symbol": timing.symbol,
            "verdict": timing.verdict,
            "bound": if timing.is_max { "max" } else { "min" },
            "limit_ns": timing.limit.map(ns),
            "worst_ns": timing.worst.map(ns),
            "count": timing.count,
            "settled_by_hz": timing.settled_by.map(|rate| rate.hertz()),
            "reason": timing.reason,
            "source": timing.source,
            "waived": report.waiver(Rule::Timing(timing.symbol)),
        })
    });
    let cases = report.cases.iter().map(|result| {
        let attempts = result
            .attempts
            .iter()
            .map(|a| json!({"width": a.width.bytes() * 8, "verdict": a.outcome, "message": a.message}));
        json!({
            "id": result.case.id(),
            "verdict": result.outcome(),
            "title": result.case.title(),
            "message": result.decisive().and_then(|attempt| attempt.message.as_ref()),
            "step": result.place(),
            "source": part.and_then(|part| result.case.source(part)),
            "waived": report.waiver(result.case.id()),
            "attempts": attempts.collect::<Value>(),
        })
    });
    let requirements = report.requirements().into_iter().map(|(requirement, standing)| {
        json!({
            "id": requirement.id,
            "verdict": standing,
            "text": requirement.text,
            "section": part.and_then(|part| requirement.section(part)),
            "unobservable": requirement.unobservable,
        })
    });
    json!({
        "format": 1,
        "verdict": report.verdict(),
        "summary": report.headline(),
        "part": part.map(|part| &part.name),
        "subject": report.subject,
        "simulated": report.simulated,
        "error": report.error,
        "version": env!("CARGO_PKG_VERSION"),
        "command_line": report.command_line,
        "inputs": report.inputs.iter().map(|input| json!({"name": input.name, "sha256": input.sha256})).collect::<Value>(),
        "conditions": {
            "vcc": volts(report.conditions.vcc),
            "vpp": volts(report.conditions.vpp),
            "grade_ns": report.conditions.grade.map(ns),
            "width": report.width.map(|width| width.bytes() * 8),
            "strict": report.strict,
        },
        "sampling": report.timebase.map(|timebase| json!({"period_ns": timebase.period().map(ns), "origin": timebase.origin()})),
        "pins": report.pin_map.iter().cloned().collect::<Value>(),
        "cycles": {
            "reads": counts.reads,
            "writes": counts.writes,
            "sram_reads": counts.sram_reads,
            "sram_writes": counts.sram_writes,
            "judged_reads": counts.judged_reads,
        },
        "findings": judgement.findings.iter().map(|found| finding(report, found)).collect::<Value>(),
        "timing": timing.collect::<Value>(),
        "cases": cases.collect::<Value>(),
        "requirements": requirements.collect::<Value>(),
        "assumptions": judgement.assumptions,
        "unjudged": judgement.unjudged,
        "notes": report.notes,
    })
}

/// One report as it is. Several have their verdict, cycles and findings summed up on top, and each
/// whole report under `captures`.
pub fn json(reports: &[Report]) -> String {
    let value = match reports {
        [report] => one(report),
        _ => {
            let sum = |count: fn(&Report) -> u64| reports.iter().map(count).sum::<u64>();
            let findings =
                reports.iter().flat_map(|report| report.judgement.findings.iter().map(|found| finding(report, found)));
            json!({
                "format": 1,
                "verdict": overall(reports),
                "cycles": {"reads": sum(|r| r.judgement.counts.reads), "writes": sum(|r| r.judgement.counts.writes)},
                "findings": findings.collect::<Value>(),
                "captures": reports.iter().map(one).collect::<Value>(),
            })
        }
    };
    format!("{value:#}\n")
}
