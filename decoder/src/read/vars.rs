//! The variables of a simulator's dump, shared by VCD and FST.

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::{char, i32 as integer};
use nom::combinator::all_consuming;

use crate::Channel;
use crate::collector::{Collector, Level};
use crate::limits::{CHANNELS, NAME_BYTES, VECTOR_BITS};

/// Splits `addr[21:1]` or `addr[21..1]` into its stem and the numbers of its first and last bit.
pub(super) fn split_range(name: &str) -> Option<(&str, i64, i64)> {
    let open = name.rfind(['[', '('])?;
    let mut range = all_consuming((integer::<_, ()>, alt((tag(":"), tag(".."), tag(" downto "))), integer));
    let (_, (first, _, last)) = range.parse(name[open + 1..].strip_suffix([']', ')'])?).ok()?;
    Some((name[..open].trim_end(), first.into(), last.into()))
}

/// The names of a vector's bits, least significant first.
pub(super) fn bit_names(name: &str, width: usize) -> Vec<String> {
    let (stem, first, last) = match split_range(name) {
        Some((stem, first, last)) if first.abs_diff(last) + 1 == width as u64 => (stem, first, last),
        _ if width == 1 => {
            // "addr [5]" is one bit of a vector that was dumped bit by bit.
            let indexed =
                |&(_, index): &(&str, &str)| all_consuming((integer::<_, ()>, char(']'))).parse(index).is_ok();
            return vec![name.rsplit_once(" [").filter(indexed).map_or(name.into(), |(a, b)| format!("{a}[{b}"))];
        }
        _ => (name, width as i64 - 1, 0),
    };
    (0..width as i64).map(|bit| format!("{stem}[{}]", last + bit * (first - last).signum())).collect()
}

/// A variable: a run of signals, least significant first.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Var {
    pub first: usize,
    pub width: usize,
    pub real: bool,
}

impl Var {
    /// Sets the bits from a value that is written most significant first and may be short.
    pub fn set(self, value: &[u8], out: &mut Collector) -> Option<()> {
        let padding = match Level::from_char(*value.first()?)? {
            Level::High => Level::Low,
            level => level,
        };
        if value.len() > self.width && value[..value.len() - self.width].iter().any(|&digit| digit != b'0') {
            return None;
        }
        let mut digits = value.iter().rev();
        for signal in self.first..self.first + self.width {
            out.set(signal, digits.next().map_or(Some(padding), |&digit| Level::from_char(digit))?);
        }
        Some(())
    }
}

/// Builds the channel list from scopes and declarations.
#[derive(Default)]
pub(super) struct Declarations {
    pub channels: Vec<Channel>,
    scopes: Vec<Arc<str>>,
}

impl Declarations {
    pub fn enter(&mut self, name: &str) -> Result<(), String> {
        let path = self.scopes.last().map_or(name.to_owned(), |outer| format!("{outer}.{name}"));
        if path.len() > NAME_BYTES {
            return Err(format!("scopes nest past the limit of {NAME_BYTES} bytes for a name"));
        }
        self.scopes.push(path.into());
        Ok(())
    }

    pub fn leave(&mut self) {
        self.scopes.pop();
    }

    /// Declares a variable, or another name for `alias`.
    pub fn declare(&mut self, name: &str, width: usize, real: bool, alias: Option<Var>) -> Result<Var, String> {
        let width = if real { 1 } else { width };
        if width > VECTOR_BITS {
            return Err(format!("a vector is wider than the limit of {VECTOR_BITS} bits"));
        } else if self.channels.len() + width > CHANNELS {
            return Err(format!("more than the limit of {CHANNELS} channels; dump only the bus"));
        } else if name.len() > NAME_BYTES {
            return Err(format!("a name is longer than the limit of {NAME_BYTES} bytes"));
        } else if alias.is_some_and(|var| (var.width, var.real) != (width, real)) {
            return Err("two variables of different widths share one identifier".into());
        }
        let var = alias.unwrap_or(Var { first: self.channels.len(), width, real });
        let scope = self.scopes.last().cloned().unwrap_or_default();
        let names = bit_names(name.trim_start_matches('\\'), width).into_iter().zip(var.first..);
        self.channels.extend(names.map(|(name, signal)| Channel { name, scope: scope.clone(), analog: real, signal }));
        Ok(var)
    }
}
