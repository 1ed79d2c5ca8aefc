//! `ROLE=SOURCE`, as given by `--pin` or in a pin map file.

use std::collections::BTreeMap;
use std::path::Path;
use std::str::FromStr;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till};
use nom::character::complete::{char, i64 as integer};
use nom::combinator::{all_consuming, opt};
use norcheck_spec_tables::text::did_you_mean;
use norcheck_spec_tables::yaml::{self, Format, Spanned};
use serde::Deserialize;

use super::names::{self, Role};
use crate::{Error, Pin, Rail, Result};

/// The user's word on where one pin, or a run of them, is found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub(super) roles: Vec<Role>,
    pub(super) source: String,
    /// Names it in errors.
    pub(super) place: String,
}

/// Splits `D0..7`, `D0..D7`, `Channel 0..7` or `addr[21:1]` into a stem and the numbers, in the
/// order in which they pair up. A slice with a colon pairs from its right-hand end, as in Verilog.
pub(super) fn split_run(text: &str) -> Option<(&str, Vec<i64>)> {
    let separator = text.rfind("..").or(text.rfind(':'))?;
    let stem = text[..separator].trim_end_matches(|c: char| c.is_ascii_digit());
    let stem = stem.strip_suffix('-').filter(|_| &text[stem.len()..separator] == "1").unwrap_or(stem);
    let repeated_stem = take_till(|c: char| c.is_ascii_digit() || c == '-');
    let mut grammar =
        all_consuming((integer::<_, ()>, alt((tag(".."), tag(":"))), repeated_stem, integer, opt(char(']'))));
    let (_, (first, mark, _, last, _)) = grammar.parse(&text[stem.len()..]).ok()?;
    let (first, last) = if mark == ":" { (last, first) } else { (first, last) };
    let count = i64::try_from(first.abs_diff(last)).ok().filter(|&count| count < 64)?;
    Some((stem.trim_end_matches('['), (0..=count).map(|step| first + step * (last - first).signum()).collect()))
}

fn roles(text: &str) -> Option<Vec<Role>> {
    let one = |name: &str| {
        let rail = names::role(name, true, false).filter(|(role, _)| *role != Role::Rail(Rail::Rp));
        rail.or_else(|| names::role(name, false, false)).map(|(role, _)| role)
    };
    match split_run(text) {
        Some((stem, numbers)) => numbers.iter().map(|number| one(&format!("{stem}{number}"))).collect(),
        None => Some(vec![one(text)?]),
    }
}

impl Assignment {
    fn new(role: &str, source: &str, place: String) -> Result<Self> {
        let Some(roles) = roles(role.trim()) else {
            let mut known = Pin::list(!(Pin::ADDRESS | Pin::DATA));
            known.extend(["A0..21", "DQ0..15", "Vcc", "Vpp"].map(String::from));
            let hint = did_you_mean(role, known.iter().map(String::as_str));
            return Err(Error::new(format!(
                "{place}: `{role}` is not a pin{hint} (the pins are {})",
                known.join(", ")
            )));
        };
        Ok(Self { roles, source: source.trim().to_owned(), place })
    }
}

impl FromStr for Assignment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (role, source) = text
            .split_once('=')
            .ok_or_else(|| Error::new(format!("--pin {text}: write ROLE=SOURCE, such as 'CE#=Channel 3'")))?;
        Self::new(role, source, format!("--pin {text}"))
    }
}

/// Loads a pin map file: `format: 1`, and under `pins` a `ROLE: SOURCE` line for each assignment.
pub fn load_pin_file(path: &Path) -> Result<Vec<Assignment>> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct PinFile {
        #[serde(rename = "format")]
        _format: Format,
        pins: Option<BTreeMap<String, Spanned<Option<String>>>>,
    }
    let origin = path.display().to_string();
    let text = yaml::read(path)?;
    // To YAML a bare `!` begins a tag, so the inversion would be lost.
    let is_tagged = |line: &str| {
        let code = line.split(" #").next().filter(|code| !code.trim_start().starts_with('#')).unwrap_or_default();
        code.split(':').skip(1).any(|value| value.trim_start().starts_with('!'))
    };
    if let Some(index) = text.lines().position(is_tagged) {
        return Err(Error::new(format!("{origin}:{}: put a source that starts with ! in quotes", index + 1)));
    }
    let file: PinFile = yaml::parse(&origin, &text)?;
    let assign = |(role, source): (String, Spanned<Option<String>>)| {
        let place = yaml::place(&origin, &source);
        let missing = || Error::new(format!("{place}: `{role}` has no source; put a name with # or ! in quotes"));
        Assignment::new(&role, source.value.as_deref().ok_or_else(missing)?, place.clone())
    };
    file.pins.unwrap_or_default().into_iter().map(assign).collect()
}
