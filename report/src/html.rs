//! The report as one HTML file with no script and no outside resource.

use minijinja::value::Serde;
use norcheck_model::{Rule, Timing};
use norcheck_spec_tables::text::{counted, printable};
use norcheck_spec_tables::{Size, Time};
use norcheck_suites::Outcome;
use serde_json::{Value, json};

use crate::{Activity, Report, json as data, overall, wave};

/// The page stays under this size. If it would not, detail is left out step by step.
const MAX_BYTES: usize = 1_900_000;
/// Characters of any one text.
const MAX_TEXT: usize = 2000;

/// How much of everything a page shows.
#[derive(Clone, Copy)]
struct Allowance {
    reports: usize,
    /// Rows of any one list.
    rows: usize,
    pictures: usize,
}

/// A limit's margin as a share of the limit, for a chart that runs from -100% to +100%.
fn margin(timing: &Timing, uncertainty: Time) -> Option<Value> {
    let (worst, limit) = timing.worst.zip(timing.limit)?;
    let margin = if timing.is_max { limit - worst } else { worst - limit };
    let place = |time: Time| (50.0 + 50.0 * time.0 as f64 / limit.0.max(10_000) as f64).clamp(0.0, 100.0);
    let (low, high) = (place(margin - uncertainty), place(margin + uncertainty));
    Some(json!({
        "symbol": timing.symbol, "about": timing.symbol.about(), "verdict": timing.verdict, "count": timing.count,
        "limit": format!("{} {limit}", if timing.is_max { "≤" } else { "≥" }), "worst": worst.to_string(),
        "uncertainty": format!("±{uncertainty}"), "at": format!("{:.1}", place(margin)), "low": format!("{low:.1}"),
        "spread": format!("{:.1}", high - low), "order": margin.0 as f64 / limit.0.max(10_000) as f64,
        "settle": timing.settled_by.map(|rate| rate.to_string()),
    }))
}

fn activity(activity: &Activity, report: &Report, rows: usize) -> Value {
    let stretches = || activity.lanes.values().flat_map(|lane| &lane.stretches);
    let (first, last) =
        (stretches().map(|s| s.0).min().unwrap_or_default(), stretches().map(|s| s.1).max().unwrap_or_default());
    let place = |time: Time| 1000.0 * (time - first).0 as f64 / (last - first).0.max(1) as f64;
    let lanes = activity.lanes.iter().map(|(kind, lane)| {
        let bar = |&(start, end): &(Time, Time)| {
            let x = place(start).min(997.0);
            format!("M{x:.1} 0H{:.1}V10H{x:.1}Z", place(end).max(x + 3.0))
        };
        json!({"name": kind.map_or("failed", |kind| kind.name()), "path": lane.stretches.iter().map(bar).collect::<String>()})
    });
    let blocks = report.part.iter().flat_map(|part| part.blocks.iter()).zip(&activity.blocks).take(rows).map(|(block, used)| {
        let states = [(used.failed, "failed"), (used.locked, "locked"), (used.programmed, "programmed"), (used.erased, "erased"), (used.read, "read")];
        let states: Vec<&str> = states.into_iter().filter(|(set, _)| *set).map(|(_, name)| name).collect();
        json!({"index": block.index, "states": states, "about": format!("{:06X}h, {}", block.start, Size(block.size))})
    });
    let show = |time: Option<Time>| time.map_or("not stated".into(), |time| time.to_string());
    let durations = activity.durations.iter().take(rows).map(|((name, _), seen)| {
        json!({
            "name": name, "count": seen.count, "shortest": seen.shortest.to_string(), "longest": seen.longest.to_string(),
            "typical": show(seen.span.typical), "max": show(seen.span.max),
        })
    });
    let when = |time: Time| if report.is_timed() { time.instant() } else { String::new() };
    let listed = activity.listed.iter().take(rows).map(|(time, text)| json!({"time": when(*time), "text": text}));
    json!({
        "lanes": lanes.collect::<Value>(), "first": when(first), "last": when(last), "blocks": blocks.collect::<Value>(),
        "block_count": activity.blocks.len(), "durations": durations.collect::<Value>(), "listed": listed.collect::<Value>(),
        "operations": activity.operations, "joined": activity.lanes.values().any(|lane| lane.grain > Time::ZERO),
    })
}

/// Sorts "4.10" after "4.9".
fn section_order(section: &str) -> (bool, Vec<u32>) {
    let numbers = section.split(|c: char| !c.is_ascii_digit()).filter_map(|number| number.parse().ok());
    (!section.starts_with(|c: char| c.is_ascii_digit()), numbers.collect())
}

fn section(report: &Report, allowance: Allowance) -> Value {
    let mut value = data::one(report);
    let (judgement, mut left_out, mut pictures) = (&report.judgement, Vec::new(), 0..allowance.pictures);
    let mut picture = |draw: &dyn Fn() -> Option<Value>| pictures.next().and_then(|_| draw());
    for (index, finding) in judgement.findings.iter().enumerate() {
        let entry = &mut value["findings"][index];
        entry["place"] = report.place(finding).into();
        entry["fix"] = Rule::advice(finding.rule).1.into();
        entry["wave"] =
            picture(&|| wave::of_finding(finding, report.part.as_ref()?, report.probed, report.is_timed())).into();
    }
    for (index, attempt) in
        report.cases.iter().enumerate().filter_map(|(index, result)| Some((index, result.decisive()?)))
    {
        if attempt.outcome == Outcome::Fail {
            value["cases"][index]["wave"] =
                picture(&|| wave::of_cycles(&attempt.cycles, "the step that failed".into())).into();
        }
    }
    if pictures.is_empty() {
        left_out.push(format!("waveforms after the first {}", allowance.pictures));
    }
    if let Some(cases) = value["cases"].as_array_mut() {
        cases.sort_by_key(|case| case["verdict"].as_str().map(str::to_owned));
        left_out.extend(
            (cases.len() > allowance.rows).then(|| counted((cases.len() - allowance.rows) as u64, "further case")),
        );
        cases.truncate(allowance.rows);
    }
    if let Some(requirements) = value["requirements"].as_array_mut() {
        requirements.sort_by_key(|requirement| section_order(requirement["section"].as_str().unwrap_or_default()));
    }
    let uncertainty = report.timebase.and_then(|timebase| timebase.uncertainty()).unwrap_or_default();
    let mut margins: Vec<Value> = judgement.timing.iter().filter_map(|timing| margin(timing, uncertainty)).collect();
    margins.sort_by(|a, b| a["order"].as_f64().unwrap_or_default().total_cmp(&b["order"].as_f64().unwrap_or_default()));
    if judgement.findings.iter().any(|finding| finding.count > 1) {
        left_out.push("each rule's later occurrences, which are only counted".into());
    }
    value["margins"] = margins.into();
    value["badge"] = report.verdict().about().into();
    value["conditions"] = report.conditions_text().into();
    value["period"] = report.period_text().into();
    value["pins"] = report.pin_map.iter().map(|(role, source)| format!("{role} = {source}")).collect();
    value["activity"] = report.activity.as_ref().map(|seen| activity(seen, report, allowance.rows)).into();
    value["left_out"] = left_out.into();
    value
}

/// Spells out control characters and shortens long texts. The template escapes the markup.
fn tame(value: &mut Value) {
    match value {
        Value::String(text) if text.len() > MAX_TEXT => {
            *text = printable(text).chars().take(MAX_TEXT).chain(['…']).collect()
        }
        Value::String(text) => *text = printable(text).into_owned(),
        Value::Array(items) => items.iter_mut().for_each(tame),
        Value::Object(fields) => fields.iter_mut().filter(|(key, _)| *key != "path").for_each(|(_, field)| tame(field)),
        _ => {}
    }
}

/// The page.
pub fn html(reports: &[Report]) -> std::io::Result<String> {
    let mut environment = minijinja::Environment::new();
    environment.add_template("report.html", include_str!("../templates/report.html")).map_err(std::io::Error::other)?;
    environment.add_template("style.css", include_str!("../templates/style.css")).map_err(std::io::Error::other)?;
    let template = environment.get_template("report.html").map_err(std::io::Error::other)?;
    // Reports that did not pass come first, so that they are the last to lose their detail.
    let mut ordered: Vec<&Report> = reports.iter().collect();
    ordered.sort_by_key(|report| std::cmp::Reverse(report.verdict()));
    let mut allowance = Allowance { reports: reports.len().min(32), rows: 2048, pictures: 64 };
    loop {
        let row = |report: &&Report| json!({"subject": report.subject, "verdict": report.verdict(), "badge": report.verdict().about(), "summary": report.headline()});
        let mut context = json!({
            "verdict": overall(reports), "badge": overall(reports).about(), "total": reports.len(),
            "index": ordered.iter().take(allowance.rows).map(row).collect::<Value>(),
            "reports": ordered.iter().take(allowance.reports).map(|report| section(report, allowance)).collect::<Value>(),
        });
        tame(&mut context);
        let page = template.render(Serde(&context)).map_err(std::io::Error::other)?;
        if page.len() <= MAX_BYTES || allowance.rows == 0 {
            return Ok(page);
        }
        allowance = Allowance {
            reports: allowance.reports.div_ceil(2),
            rows: allowance.rows / 2,
            pictures: allowance.pictures.div_ceil(2),
        };
    }
}
