//! What a case or a requirement asks of a part.

use std::str::FromStr;

use norcheck_spec_tables::text::did_you_mean;
use norcheck_spec_tables::{Command, Conditions, Error, Feature, Part, Scheme, StatusBit, Width};

use super::step::Wait;

type Test = fn(&Part, Option<Width>) -> bool;

const TRAITS: [(&str, Test); 10] = [
    ("x8", |_, width| width != Some(Width::X16)),
    ("x16", |_, width| width != Some(Width::X8)),
    ("both-widths", |part, _| part.widths().len() == 2),
    ("sram", |part, _| part.sram.is_some()),
    ("ready-pin", |part, _| part.pins.ready.is_some()),
    ("vhh", |part, _| part.supplies.vhh.is_some()),
    ("wp", |part, _| part.pins.wp),
    ("upper-byte", |part, _| part.identifier.upper_byte),
    ("query-upper-byte", |part, _| part.query.as_ref().is_some_and(|query| query.upper_byte)),
    ("protected-bit", |part, _| part.status.bits.contains_key(&StatusBit::Protected)),
];

#[derive(Clone, Copy, Debug)]
enum Atom {
    Command(Command),
    Feature(Feature),
    Scheme(Scheme),
    Trait(Test),
    /// The part states this operation's maximum, or with `false` its minimum.
    Limit(Wait, bool),
}

/// One entry of `needs`: any of some atoms, each perhaps negated.
#[derive(Clone, Debug)]
pub(crate) struct Need {
    choices: Vec<(Atom, bool)>,
    pub text: String,
}

fn atom(name: &str) -> Result<Atom, Error> {
    for (prefix, is_max) in [("max(", true), ("min(", false)] {
        if let Some(operation) = name.strip_prefix(prefix).and_then(|rest| rest.strip_suffix(')')) {
            return Ok(Atom::Limit(operation.parse()?, is_max));
        }
    }
    let by_trait = TRAITS.iter().find(|(known, _)| *known == name).map(|&(_, test)| Atom::Trait(test));
    let (command, feature) = (Command::named(name).map(Atom::Command), Feature::named(name).map(Atom::Feature));
    by_trait.or(command).or(feature).or(Scheme::named(name).map(Atom::Scheme)).ok_or_else(|| {
        let known = (Command::ALL.iter().map(|command| command.name()))
            .chain(Feature::ALL.iter().map(|feature| feature.name()))
            .chain(Scheme::ALL.iter().map(|scheme| scheme.name()))
            .chain(TRAITS.iter().map(|(name, _)| *name));
        Error::new(format!("unknown need `{name}`{}", did_you_mean(name, known)))
    })
}

impl FromStr for Need {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim().to_lowercase();
        let choice = |name: &str| Ok((atom(name.trim_start_matches("not ").trim())?, name.starts_with("not ")));
        Ok(Self { choices: text.split(" or ").map(choice).collect::<Result<_, Error>>()?, text })
    }
}

norcheck_spec_tables::deserialize_from_str!(Need);

impl Need {
    /// With no width, a need for either is met.
    pub fn is_met(&self, part: &Part, width: Option<Width>) -> bool {
        self.choices.iter().any(|&(atom, negated)| {
            negated
                != match atom {
                    Atom::Command(command) => part.takes(command),
                    Atom::Feature(feature) => part.has(feature),
                    Atom::Scheme(scheme) => part.protection.scheme == scheme,
                    Atom::Trait(test) => test(part, width),
                    Atom::Limit(operation, is_max) => {
                        let widths = part.widths().into_iter().filter(|&own| width.is_none_or(|width| width == own));
                        let mut spans = widths.map(|width| operation.span(part, &Conditions::default(), width, 0));
                        spans.any(|span| if is_max { span.max } else { span.min }.is_some())
                    }
                }
        })
    }
}
