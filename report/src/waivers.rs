//! Accepting named findings, each with a reason.

use std::path::Path;

use norcheck_model::{Check, Finding, Rule};
use norcheck_spec_tables::yaml::{self, Format, Spanned};
use norcheck_spec_tables::{Error, Time};
use norcheck_suites::Outcome;
use serde::Deserialize;

use crate::Report;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Format,
    waivers: Vec<Spanned<Waiver>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Waiver {
    rule: Option<Rule>,
    case: Option<String>,
    /// The end of a capture's path. Left out, the waiver holds for every capture.
    capture: Option<String>,
    reason: String,
}

/// A waivers file.
pub struct Waivers {
    /// Each waiver, with its name and its place in the file.
    list: Vec<(Waiver, String, String)>,
}

impl Waivers {
    /// Loads a file.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let origin = path.display().to_string();
        let file: File = yaml::parse(&origin, &yaml::read(path)?)?;
        let check = |entry: Spanned<Waiver>| {
            let (place, waiver) = (yaml::place(&origin, &entry), entry.value);
            match (waiver.rule.map(|rule| rule.to_string()), waiver.case.clone()) {
                _ if waiver.reason.trim().is_empty() => Err(Error::new(format!("{place}: a waiver needs a reason"))),
                (Some(name), None) | (None, Some(name)) => Ok((waiver, name, place)),
                _ => Err(Error::new(format!("{place}: a waiver names either a `rule` or a `case`"))),
            }
        };
        Ok(Self { list: file.waivers.into_iter().map(check).collect::<Result<_, _>>()? })
    }

    /// Marks what is waived. Waivers that no report needs become a warning in the last that was judged.
    pub fn apply(&self, reports: &mut [Report]) {
        let mut unused = Vec::new();
        for (waiver, name, place) in &self.list {
            let mut used = false;
            for report in reports
                .iter_mut()
                .filter(|report| waiver.capture.as_ref().is_none_or(|end| Path::new(&report.subject).ends_with(end)))
            {
                let matches = report.judgement.findings.iter().any(|finding| Some(finding.rule) == waiver.rule)
                    || report.inconclusive().any(|timing| Some(Rule::Timing(timing.symbol)) == waiver.rule)
                    || report.cases.iter().any(|result| result.case.id() == name && result.outcome() == Outcome::Fail);
                report.waived.extend(matches.then(|| (name.clone(), waiver.reason.clone())));
                used |= matches;
            }
            unused.extend((!used).then_some((name.as_str(), place)));
        }
        if let Some((report, (_, place))) =
            reports.iter_mut().rfind(|report| report.error.is_none()).zip(unused.first())
        {
            let names: Vec<&str> = unused.iter().map(|(name, _)| *name).collect();
            let message = format!("nothing matched the waiver for {}", names.join(", "));
            report.judgement.findings.push(Finding::new(Check::UnusedWaiver, Time::ZERO, message, *place));
        }
    }
}
