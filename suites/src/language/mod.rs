//! The suite language: loading a file, and finding its mistakes before anything runs.

mod expr;
mod needs;
mod step;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

pub(crate) use expr::Expr;
pub(crate) use needs::Need;
use norcheck_spec_tables::Part;
use norcheck_spec_tables::text::did_you_mean;
use norcheck_spec_tables::yaml::{self, Format, Spanned};
use serde::Deserialize;
pub(crate) use step::{Delay, ERRORS, StatusBits, Step, Steps, Wait};

use crate::{Error, Result, requirements};

const FUNCTIONS: [&str; 6] = ["block", "last", "chip_block", "chip_last", "offset", "query"];
const CONSTANTS: [&str; 10] = [
    "blocks",
    "size",
    "buffer",
    "sram_size",
    "first_boot",
    "first_parameter",
    "cell",
    "ones",
    "manufacturer",
    "device",
];

macro_rules! files {
    ($($name:literal),+) => {
        [$((concat!($name, ".yaml"), include_str!(concat!("../../cases/", $name, ".yaml")))),+]
    };
}

const FILES: [(&str, &str); 14] = files![
    "read",
    "identifier",
    "query",
    "status",
    "program",
    "erase",
    "chip-erase",
    "buffer",
    "suspend",
    "protection",
    "reset",
    "ready-pin",
    "sram",
    "times"
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SuiteFile {
    #[serde(rename = "format")]
    _format: Format,
    suite: Option<String>,
    cases: Vec<CaseFile>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct CaseFile {
    id: Spanned<String>,
    title: String,
    #[serde(default)]
    needs: Vec<Need>,
    #[serde(default)]
    sources: BTreeMap<String, String>,
    #[serde(default)]
    covers: Vec<Spanned<String>>,
    steps: Steps,
}

/// One behaviour to test.
#[derive(Clone, Debug)]
pub struct Case {
    id: String,
    title: String,
    sources: BTreeMap<String, String>,
    pub(crate) covers: Vec<String>,
    pub(crate) needs: Vec<Need>,
    pub(crate) steps: Arc<Steps>,
    /// The file that it came from.
    pub(crate) origin: String,
}

impl Case {
    /// `suite/case`.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The behaviour, in a sentence.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The datasheet and section that it rests on for `part`.
    pub fn source(&self, part: &Part) -> Option<String> {
        self.sources.get(&part.datasheet).map(|section| part.cite(section))
    }

    /// Whether `part` has what it needs, in some width.
    pub fn applies_to(&self, part: &Part) -> bool {
        part.widths().into_iter().any(|width| self.needs.iter().all(|need| need.is_met(part, Some(width))))
    }
}

/// The cases that are built in.
pub fn built_in() -> Vec<Case> {
    let load = |(name, text)| parse(name, text).expect("a test loads every built-in suite");
    FILES.into_iter().flat_map(load).collect()
}

/// Loads a suite file.
pub fn load(path: &Path) -> Result<Vec<Case>> {
    parse(&path.display().to_string(), &yaml::read(path)?)
}

/// Loads a suite's text. `origin` names it in errors, and names the suite if the file does not.
pub fn parse(origin: &str, text: &str) -> Result<Vec<Case>> {
    let file: SuiteFile = yaml::parse(origin, text)?;
    let suite =
        file.suite.unwrap_or_else(|| Path::new(origin).file_stem().unwrap_or_default().to_string_lossy().into());
    let mut cases: Vec<Case> = Vec::new();
    for case in file.cases {
        let (id, place) = (format!("{suite}/{}", case.id.value), yaml::place(origin, &case.id));
        if cases.iter().any(|other| other.id == id) {
            return Err(Error::new(format!("{place}: the id `{}` is used twice", case.id.value)));
        } else if !check_steps(origin, &case.steps, &mut Vec::new())? {
            return Err(Error::new(format!("{place}: the case compares nothing, so it could never fail")));
        }
        let known = || requirements().iter().map(|requirement| requirement.id.as_str());
        if let Some(unknown) = case.covers.iter().find(|id| !known().any(|known| known == id.value)) {
            let (place, hint) = (yaml::place(origin, unknown), did_you_mean(&unknown.value, known()));
            return Err(Error::new(format!("{place}: unknown requirement `{}`{hint}", unknown.value)));
        }
        let covers = case.covers.into_iter().map(|id| id.value).collect();
        let (title, sources, needs, steps) = (case.title, case.sources, case.needs, Arc::new(case.steps));
        cases.push(Case { id, title, sources, covers, needs, steps, origin: origin.into() });
    }
    Ok(cases)
}

/// Checks every name against those in `scope`. Returns whether any step compares something.
fn check_steps(origin: &str, steps: &Steps, scope: &mut Vec<String>) -> Result<bool> {
    let mut compares = false;
    for step in steps {
        let fail = |why: String| Error::new(format!("{}: {why}", yaml::place(origin, step)));
        let exprs: Vec<&Expr> = match &step.value {
            Step::Write(step::Write(store)) | Step::Program(store) => store.at.iter().chain([&store.data]).collect(),
            Step::Read { at, expect, mask, .. } => {
                at.iter().chain(mask).chain(expect.iter().flat_map(|list| &list.0)).collect()
            }
            Step::Status(bits) | Step::Shows(bits) => bits.at.iter().collect(),
            Step::Given { status, shows, .. } => status.iter().chain(shows).flat_map(|bits| &bits.at).collect(),
            Step::Erase(at) | Step::Lock(at) => vec![at],
            Step::SramWrite { at, data: value } | Step::SramRead { at, expect: value } => vec![at, value],
            Step::For { from, to, by, .. } => [from, to].into_iter().chain(by).collect(),
            _ => Vec::new(),
        };
        let mut names = Vec::new();
        exprs.iter().for_each(|expr| expr.names(&mut names));
        for (name, called) in names {
            let plain = || CONSTANTS.into_iter().chain(scope.iter().map(String::as_str));
            match (FUNCTIONS.contains(&name), plain().any(|known| known == name), called) {
                (true, _, true) | (_, true, false) => {}
                (true, ..) => return Err(fail(format!("`{name}` needs a number, as in `{name}(1)`"))),
                (_, true, _) => return Err(fail(format!("`{name}` takes no number"))),
                _ => {
                    return Err(fail(format!("unknown name `{name}`{}", did_you_mean(name, plain().chain(FUNCTIONS)))));
                }
            }
        }
        compares |= match &step.value {
            Step::Read { expect: Some(list), .. } if list.0.is_empty() => {
                return Err(fail("`expect` lists no value".into()));
            }
            Step::Read { expect, save, .. } => {
                scope.extend(save.iter().map(|name| name.to_ascii_lowercase()));
                expect.is_some()
            }
            Step::For { name, steps, .. } => {
                scope.push(name.to_ascii_lowercase());
                let place = scope.len() - 1;
                let compares = check_steps(origin, steps, scope)?;
                scope.remove(place);
                compares
            }
            Step::WhileBusy(steps) | Step::Given { otherwise: Some(steps), .. } => check_steps(origin, steps, scope)?,
            Step::Write(_)
            | Step::Pin(_)
            | Step::Reset {}
            | Step::Wait(_)
            | Step::SramWrite { .. }
            | Step::Given { .. } => false,
            _ => true,
        };
    }
    Ok(compares)
}
