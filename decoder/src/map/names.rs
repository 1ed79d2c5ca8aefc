//! Which pin a channel's name stands for, whatever its case or spelling.

use crate::{Pin, Rail};

/// What a pin map can feed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Pin(Pin),
    Rail(Rail),
}

/// How sure a name is. Lower wins: `F-CE#` over `CE#` over `CS#`.
pub(super) type Rank = u8;
/// A bare `CS`, `RD` or `WR`, whose polarity is not known.
pub(super) const DOUBTFUL: Rank = 9;

const FLASH_PREFIXES: [&str; 6] = ["flash", "nor", "rom", "fl", "f", "mem"];
const SRAM_PREFIXES: [&str; 3] = ["sram", "ram", "s"];

/// The name without the scopes that some tools put before it.
pub(super) fn leaf(name: &str) -> &str {
    let scope_end = name.char_indices().rfind(|&(at, c)| {
        let ready =
            c == '/' && name[at + 1..].to_ascii_lowercase().starts_with(['b']) && name[..at].ends_with(['y', 'Y']);
        at > 0
            && at + 1 < name.len()
            && matches!(c, '/' | '|' | '.')
            && !ready
            && !name[..at].ends_with(['.', '-', '_'])
    });
    scope_end.map_or(name, |(at, _)| &name[at + 1..])
}

pub(super) fn role(name: &str, analog: bool, has_sram: bool) -> Option<(Role, Rank)> {
    let lower = name.trim().to_lowercase().replace('−', "-");
    if lower.contains("15") && lower.contains("a-1") && lower.contains('d') {
        return Pin::data(15).map(|pin| (Role::Pin(pin), 1));
    }
    let lower =
        ["[v]", "(v)", "[mv]", "(mv)"].iter().fold(leaf(&lower), |name, unit| name.trim_end_matches(unit)).trim();
    let bare = lower.trim_start_matches(['/', '!', '~', '\\', '#', '-']);
    let marked = bare.len() < lower.len();
    let after = |prefixes: &[&str]| {
        prefixes.iter().find_map(|prefix| bare.strip_prefix(prefix)?.strip_prefix(['-', '_', ' '])).map(str::to_owned)
    };
    let found = match (after(&FLASH_PREFIXES), after(&SRAM_PREFIXES)) {
        (Some(rest), _) => line(&rest).or_else(|| control(&rest, marked, Die::Flash)),
        (_, Some(rest)) if line(&rest).is_some_and(|(pin, _)| Some(pin) == Pin::address(17)) => Some((Pin::S_A17, 0)),
        (_, Some(rest)) => control(&rest, marked, Die::Sram),
        _ => {
            let unprefixed = if has_sram { Die::Either } else { Die::Unnamed };
            let found = line(bare).filter(|_| !marked).or_else(|| control(bare, marked, unprefixed));
            found.map(|(pin, rank)| (pin, (rank + 2).min(DOUBTFUL)))
        }
    };
    if !analog {
        return found.map(|(pin, rank)| (Role::Pin(pin), rank));
    }
    let rail = match after(&FLASH_PREFIXES).as_deref().unwrap_or(bare) {
        "vcc" | "vdd" => Rail::Vcc,
        "vpp" => Rail::Vpp,
        _ if found.is_some_and(|(pin, _)| pin == Pin::RP) => Rail::Rp,
        _ => return None,
    };
    Some((Role::Rail(rail), 0))
}

/// `a5`, `addr[5]`, `a-1`, `dq3`, `data_3`.
fn line(name: &str) -> Option<(Pin, Rank)> {
    let (stem, rest) = name.split_at(name.find(|c: char| !c.is_ascii_alphabetic())?);
    let digits = rest.trim_matches(['_', ' ', '[', ']', '(', ')', '<', '>']);
    let number = if matches!((stem, digits), ("am", "1") | ("a", "m1" | "n1")) { -1 } else { digits.parse().ok()? };
    match stem {
        "a" | "am" | "addr" | "address" | "adr" => Some((Pin::address(number)?, 0)),
        "d" | "dq" => Some((Pin::data(number)?, 0)),
        "data" | "io" | "db" | "dio" => Some((Pin::data(number)?, 1)),
        _ => None,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Die {
    Flash,
    Sram,
    /// No prefix, on a part with an SRAM.
    Either,
    /// No prefix, on a part without one.
    Unnamed,
}

fn control(name: &str, marked: bool, die: Die) -> Option<(Pin, Rank)> {
    let letters: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    let marked =
        marked || name.contains(['#', '*', '~', '\'', '!', '\\']) || name.starts_with('/') || name.ends_with('/');
    let by_letter = ["n", "b", "l", "bar"].iter().filter_map(|suffix| letters.strip_suffix(suffix));
    let mut readings =
        std::iter::once((&*letters, marked)).chain(by_letter.chain(letters.strip_prefix('n')).map(|s| (s, true)));
    readings.find_map(|(stem, low)| {
        let alias = if low { 1 } else { DOUBTFUL };
        Some(match (die, stem) {
            (Die::Sram, "ce" | "ce1" | "cs" | "cs1") | (Die::Either, "ce1" | "sce1") => (Pin::S_CE1, 0),
            (Die::Sram, "ce2" | "cs2") | (Die::Either, "ce2" | "sce2") if !low => (Pin::S_CE2, 0),
            (Die::Sram, "oe") | (Die::Either, "soe") => (Pin::S_OE, 0),
            (Die::Sram, "we") | (Die::Either, "swe") => (Pin::S_WE, 0),
            (Die::Either, "sa17") => (Pin::S_A17, 0),
            (Die::Sram, _) => return None,
            (_, "ce" | "ce0" | "fce") => (Pin::CE, 0),
            (_, "ce1") => (Pin::CE1, 0),
            (_, "oe" | "foe") => (Pin::OE, 0),
            (_, "we" | "fwe") => (Pin::WE, 0),
            (_, "cs") => (Pin::CE, alias),
            (_, "rd" | "re") => (Pin::OE, alias),
            (_, "wr") => (Pin::WE, alias),
            (_, "rp") => (Pin::RP, 0),
            (_, "reset") | (Die::Flash, "rst") if low => (Pin::RP, 1),
            (_, "sts" | "ryby" | "rdybsy" | "readybusy") => (Pin::READY, 0),
            (_, "ry" | "rb") | (Die::Flash, "rdy" | "ready") => (Pin::READY, 1),
            (_, "wp") => (Pin::WP, 0),
            (_, "byte") => (Pin::BYTE, 0),
            _ => return None,
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pin(name: &str) -> String {
        match role(name, false, true) {
            Some((Role::Pin(pin), rank)) if rank < DOUBTFUL => pin.to_string(),
            _ => String::new(),
        }
    }

    #[test]
    fn every_spelling_finds_its_pin() {
        for (expected, names) in [
            ("CE#", &["CE#", "/CE", "nCE", "ce_n", "CEb", "F-CE", "CE0#", "top/u0/flash_ce_n", "~CS", "a:b|CE_L"][..]),
            ("RY/BY#", &["RY/BY#", "ry_by_n", "STS", "F-RY/BY"]),
            ("DQ3", &["D3", "DQ3", "dq[3]", "Data 3", "F-DQ3"]),
            ("A5", &["A5", "addr[5]", "a_5", "FLASH_ADDR[5]"]),
            ("A-1", &["A-1", "addr[-1]", "F-A-1"]),
            ("DQ15", &["DQ15/A-1"]),
            ("S-CE1#", &["S-CE1#", "s_ce1_n"]),
            ("S-A17", &["S-A17", "s_a17"]),
            ("BYTE#", &["byte_n", "nBYTE"]),
            ("", &["CLK", "CS", "/M1", "Channel 7", "rst_n", "A99", "/WAIT"]),
        ] {
            for name in names {
                assert_eq!(pin(name), expected, "{name}");
            }
        }
    }
}
