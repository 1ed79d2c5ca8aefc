//! The one place that reads YAML: encodings, limits, the `format` key and error texts.

use std::io::Read;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
pub use serde_saphyr::Spanned;

use crate::Error;
use crate::text::did_you_mean;

/// The largest YAML file that is read, in bytes.
pub const MAX_BYTES: usize = 4 << 20;
/// The deepest nesting that is read.
pub const MAX_DEPTH: usize = 32;

/// The `format` key that every file carries. Only version 1 exists.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(try_from = "u64")]
pub struct Format;

impl TryFrom<u64> for Format {
    type Error = String;

    fn try_from(version: u64) -> Result<Self, String> {
        match version {
            1 => Ok(Self),
            _ => Err(format!("this is format {version}, and this norcheck reads format 1")),
        }
    }
}

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark.
pub fn read(path: &Path) -> Result<String, Error> {
    let fail = |why: String| Error::new(format!("{}: {why}", path.display()));
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| fail(error.to_string()))?;
    if bytes.len() > MAX_BYTES {
        return Err(fail(format!("larger than the limit of {} MiB for a YAML file", MAX_BYTES >> 20)));
    }
    match bytes[..] {
        [1..=0x7F, 0, ..] => drop(bytes.splice(..0, [0xFF, 0xFE])),
        [0, 1..=0x7F, ..] => drop(bytes.splice(..0, [0xFE, 0xFF])),
        _ => {}
    }
    let mut utf8 = Vec::new();
    encoding_rs_io::DecodeReaderBytes::new(&bytes[..]).read_to_end(&mut utf8).map_err(|e| fail(e.to_string()))?;
    String::from_utf8(utf8).map_err(|error| {
        let line = 1 + error.as_bytes()[..error.utf8_error().valid_up_to()].iter().filter(|&&b| b == b'\n').count();
        Error::new(format!("{}:{line}: not UTF-8 or UTF-16 text; save the file as UTF-8", path.display()))
    })
}

/// Parses `text`. An error starts with `origin`, the line and the column.
pub fn parse<T: DeserializeOwned>(origin: &str, text: &str) -> Result<T, Error> {
    let options = serde_saphyr::options! {
        strict_booleans: true,
        with_snippet: false,
        budget: serde_saphyr::budget! { max_depth: MAX_DEPTH, max_nodes: 1_000_000, max_events: 2_000_000 },
    };
    serde_saphyr::from_str_with_options(text.trim_start_matches('\u{FEFF}'), options).map_err(|error| {
        let rendered = error.render_with_formatter(&serde_saphyr::UserMessageFormatter);
        let message = rendered.rsplit_once(" at line ").map_or(&*rendered, |(message, _)| message);
        let place = error.location().map(|at| format!(":{}:{}", at.line(), at.column())).unwrap_or_default();
        let advice = match text.lines().position(|line| line.contains('\u{A0}')) {
            Some(index) => format!("; line {} has a no-break space, which YAML does not take as a space", index + 1),
            None if message == "missing field `format`" => "; begin the file with `format: 1`".into(),
            None if message.starts_with("invalid u") => {
                "; write a whole number such as 18 or 0x12, without quotes".into()
            }
            None => String::new(),
        };
        Error::new(format!("{origin}{place}: {}{advice}", with_suggestion(message)))
    })
}

/// "`origin`:line", for an error found after parsing.
pub fn place<T>(origin: &str, value: &Spanned<T>) -> String {
    format!("{origin}:{}", value.referenced.line())
}

/// Adds the nearest name to serde's "unknown field `x`, expected one of a, b".
fn with_suggestion(message: &str) -> String {
    let parts = message.split_once(", expected ").filter(|(head, _)| head.starts_with("unknown "));
    let Some((head, expected)) = parts else { return message.to_owned() };
    let typed = head.split('`').nth(1).unwrap_or_default();
    let names = expected.trim_start_matches("one of ").split([',', ' ', '`']).filter(|name| !name.is_empty());
    match did_you_mean(typed, names) {
        hint if hint.is_empty() => message.to_owned(),
        hint => format!("{head}{hint}"),
    }
}

/// Implements `Deserialize` for types that have `FromStr` and are written as one scalar.
#[macro_export]
macro_rules! deserialize_from_str {
    ($($name:ty),+) => {$(
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> ::std::result::Result<Self, D::Error> {
                $crate::yaml::scalar(deserializer)
            }
        }
    )+};
}

/// Parses one scalar inside the visitor, so that an error carries that scalar's own line.
pub fn scalar<'de, D, T>(deserializer: D) -> Result<T, D::Error>
where
    D: serde::Deserializer<'de>,
    T: std::str::FromStr<Err: std::fmt::Display>,
{
    struct Visitor<T>(std::marker::PhantomData<T>);
    impl<T: std::str::FromStr<Err: std::fmt::Display>> serde::de::Visitor<'_> for Visitor<T> {
        type Value = T;
        fn expecting(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
            f.write_str("a single value")
        }
        fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
            text.parse().map_err(E::custom)
        }
    }
    deserializer.deserialize_string(Visitor(std::marker::PhantomData))
}
