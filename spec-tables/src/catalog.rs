//! Finding a part: built in, by order code, or in a file.

use std::path::Path;
use std::sync::LazyLock;

use crate::file::PartFile;
use crate::text::did_you_mean;
use crate::{Error, Part, Time, validate, yaml};

/// How many files may extend one another in a row.
const MAX_CHAIN: usize = 8;

macro_rules! files {
    ($($name:literal),+) => {
        [$(($name, include_str!(concat!("../parts/", $name, ".yaml")))),+]
    };
}

const FILES: [(&str, &str); 6] = files!["LH28F320S5", "28F160S3", "28F320S3", "LH28F016SC", "LH28F400SU", "LRS1329A"];

/// The parts that are built in.
pub fn built_in() -> &'static [Part] {
    static PARTS: LazyLock<Vec<Part>> = LazyLock::new(|| {
        let load = |(name, text)| parse(name, text).expect("a test validates every built-in part");
        FILES.into_iter().map(load).collect()
    });
    &PARTS
}

/// The part with this name, order code or file path, and the speed grade that an order code gives.
pub fn find(name: &str) -> Result<(Part, Option<Time>), Error> {
    locate(name, Path::new(""), 0)
}

/// Loads a part file's text. `origin` names it in errors.
pub fn parse(origin: &str, text: &str) -> Result<Part, Error> {
    load(origin, text, Path::new(""), 0)
}

fn locate(name: &str, folder: &Path, depth: usize) -> Result<(Part, Option<Time>), Error> {
    if let Some((origin, text)) = FILES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim())) {
        return Ok((load(origin, text, folder, depth)?, None));
    }
    let path = folder.join(name);
    if path.is_file() || name.ends_with(".yaml") || name.ends_with(".yml") {
        let text = yaml::read(&path)?;
        return Ok((load(&path.display().to_string(), &text, path.parent().unwrap_or(folder), depth)?, None));
    }
    let plain = |text: &str| text.to_ascii_uppercase().replace(['-', ' '], "");
    for part in built_in() {
        if let Some((_, &grade)) = part.order_codes.iter().find(|(code, _)| plain(code) == plain(name)) {
            return Ok((part.clone(), Some(grade)));
        }
    }
    let names = || FILES.iter().map(|(name, _)| *name);
    let codes = built_in().iter().flat_map(|part| part.order_codes.keys().map(String::as_str));
    Err(Error::new(format!(
        "unknown part `{name}`{} (the parts are {}, or the path of a part file)",
        did_you_mean(name, names().chain(codes)),
        names().collect::<Vec<_>>().join(", ")
    )))
}

fn load(origin: &str, text: &str, folder: &Path, depth: usize) -> Result<Part, Error> {
    let file: PartFile = yaml::parse(origin, text)?;
    let base = file.extends.as_ref().map(|base| {
        let fail = |why: String| Error::new(format!("{}: {why}", yaml::place(origin, base)));
        if depth == MAX_CHAIN {
            return Err(fail(format!("more than {MAX_CHAIN} files extend one another; is there a loop?")));
        }
        locate(&base.value, folder, depth + 1).map(|(part, _)| part).map_err(|error| fail(error.to_string()))
    });
    let part = file.into_part(base.transpose()?).map_err(|key| Error::new(format!("{origin}: `{key}` is missing")))?;
    validate::check(&part).map_err(|(key, why)| {
        let starts_with_key =
            |line: &str| line.trim_start().strip_prefix(key).is_some_and(|rest| rest.starts_with(':'));
        let line = text.lines().position(starts_with_key).map_or(1, |index| index + 1);
        Error::new(format!("{origin}:{line}: `{key}`: {why}"))
    })?;
    Ok(part)
}
