//! The integer expressions of the suite language.

use std::str::FromStr;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_while1};
use nom::character::complete::{char, space0};
use nom::combinator::{all_consuming, opt};
use nom::sequence::{delimited, preceded};
use nom::{IResult, Parser};
use norcheck_spec_tables::Error;
use norcheck_spec_tables::text::{excerpt, integer};

/// Bounds the depth to which the parser and the evaluator recurse.
const MAX_LENGTH: usize = 200;
/// Operators from the loosest to the tightest, as in C.
const RANKS: [&[&str]; 6] = [&["|"], &["^"], &["&"], &["<<", ">>"], &["+", "-"], &["*", "/"]];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Expr {
    Number(i64),
    /// A name, with its argument if it has one.
    Name(String, Option<Box<Expr>>),
    Binary(&'static str, Box<Expr>, Box<Expr>),
}

fn atom(text: &str) -> IResult<&str, Expr, ()> {
    let bracketed = || delimited(char('('), |text| binary(text, 0), (space0, char(')')));
    let word = take_while1(|c: char| c.is_ascii_alphanumeric() || c == '_');
    let named = (word, opt(bracketed())).map_opt(|(word, argument): (&str, _)| match word.as_bytes()[0] {
        b'0'..=b'9' => {
            integer(word).and_then(|number| number.try_into().ok()).map(Expr::Number).filter(|_| argument.is_none())
        }
        _ => Some(Expr::Name(word.to_ascii_lowercase(), argument.map(Box::new))),
    });
    let inverted =
        preceded(char('~'), atom).map(|inner| Expr::Binary("^", Box::new(Expr::Number(-1)), Box::new(inner)));
    preceded(space0, alt((bracketed(), named, inverted))).parse(text)
}

fn binary(text: &str, rank: usize) -> IResult<&str, Expr, ()> {
    let Some(operators) = RANKS.get(rank) else { return atom(text) };
    let (mut text, mut left) = binary(text, rank + 1)?;
    while let Some((rest, operator)) =
        operators.iter().find_map(|&op| Some((preceded(space0::<_, ()>, tag(op)).parse(text).ok()?.0, op)))
    {
        let (rest, right) = binary(rest, rank + 1)?;
        (text, left) = (rest, Expr::Binary(operator, Box::new(left), Box::new(right)));
    }
    Ok((text, left))
}

impl FromStr for Expr {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let depth = text.matches(['(', '~']).count();
        let parsed = (text.len() <= MAX_LENGTH && depth <= 24)
            .then(|| all_consuming(|text| binary(text, 0)).parse(text.trim()).ok());
        parsed.flatten().map(|(_, expr)| expr).ok_or_else(|| {
            Error::new(format!(
                "`{}` is not a number or a short expression such as `block(1) + 2 * cell`",
                excerpt(text.as_bytes())
            ))
        })
    }
}

norcheck_spec_tables::deserialize_from_str!(Expr);

impl Expr {
    /// Replaces each name for which `lookup` has a value, and works out what it then can.
    pub fn reduce<E: From<&'static str>>(
        &self,
        lookup: &mut impl FnMut(&str, Option<i64>) -> Result<Option<i64>, E>,
    ) -> Result<Self, E> {
        Ok(match self {
            Self::Number(_) => self.clone(),
            Self::Name(name, argument) => {
                let argument = argument.as_ref().map(|argument| argument.reduce(lookup)?.number::<E>()).transpose()?;
                lookup(name, argument)?.map_or_else(|| self.clone(), Self::Number)
            }
            Self::Binary(operator, left, right) => match (left.reduce(lookup)?, right.reduce(lookup)?) {
                (Self::Number(a), Self::Number(b)) => {
                    Self::Number(apply(operator, a, b).ok_or("a value overflows, or is divided by 0")?)
                }
                (left, right) => Self::Binary(operator, Box::new(left), Box::new(right)),
            },
        })
    }

    pub fn number<E: From<&'static str>>(&self) -> Result<i64, E> {
        if let Self::Number(number) = self {
            Ok(*number)
        } else {
            Err("a saved value can be used only in `expect`".into())
        }
    }

    /// Each name, and whether it has an argument.
    pub fn names<'a>(&'a self, found: &mut Vec<(&'a str, bool)>) {
        match self {
            Self::Number(_) => {}
            Self::Name(name, argument) => {
                found.push((name, argument.is_some()));
                argument.iter().for_each(|argument| argument.names(found));
            }
            Self::Binary(_, left, right) => [left, right].into_iter().for_each(|side| side.names(found)),
        }
    }
}

fn apply(operator: &str, a: i64, b: i64) -> Option<i64> {
    match operator {
        "|" => Some(a | b),
        "^" => Some(a ^ b),
        "&" => Some(a & b),
        "<<" => a.checked_shl(b.try_into().ok()?),
        ">>" => a.checked_shr(b.try_into().ok()?),
        "+" => a.checked_add(b),
        "-" => a.checked_sub(b),
        "*" => a.checked_mul(b),
        _ => a.checked_div(b),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<i64, String> {
        let expr: Expr = text.parse().map_err(|error: Error| error.to_string())?;
        expr.reduce::<String>(&mut |_, argument| Ok(Some(argument.map_or(2, |n| n * 0x100))))?.number()
    }

    #[test]
    fn operators_rank_as_in_c() {
        assert_eq!(value("block(1 + 1) + 3 * cell - 1"), Ok(0x205));
        assert_eq!(value("~(1 << 1 + 2) & 0xFF | 8h"), Ok(0xFF));
        assert_eq!(value("16 / 4 / 2"), Ok(2));
    }

    #[test]
    fn nonsense_is_an_error() {
        for text in ["", "1 +", "1 / 0", "1 << 99", "0xZ", "2(3)", &"(".repeat(150)] {
            assert!(value(text).is_err(), "{text}");
        }
    }
}
