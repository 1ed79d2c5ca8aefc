//! Numbers and times as exports write them.

use nom::bytes::complete::take_while_m_n;
use nom::character::complete::{char, digit0, i32 as integer, one_of};
use nom::combinator::{all_consuming, opt, rest};
use nom::sequence::preceded;
use nom::{IResult, Parser};

use crate::Bits;

/// Picoseconds in a second, as a power of ten.
pub(super) const SECONDS: i32 = 12;

/// The power of ten that turns a unit into picoseconds.
pub(super) fn unit_exponent(unit: &str) -> Option<i32> {
    Some(match unit.trim().to_lowercase().trim_end_matches("econds").trim_end_matches("ec") {
        "s" => SECONDS,
        "ms" | "millis" => 9,
        // A Latin-1 µ reaches here as the replacement character.
        "us" | "µs" | "μs" | "\u{FFFD}s" | "micros" => 6,
        "ns" | "nanos" => 3,
        "ps" | "picos" => 0,
        "fs" | "femtos" => -3,
        _ => return None,
    })
}

/// A decimal number: its digits, their power of ten, and what follows it.
fn decimal(text: &str) -> Option<(i128, i32, &str)> {
    let mut grammar = (
        opt(one_of::<_, _, ()>("+-−")),
        digit0,
        opt(preceded(one_of(".,"), digit0)),
        opt(preceded(one_of("eE"), integer)),
        rest,
    );
    let (_, (sign, whole, fraction, exponent, unit)) = grammar.parse(text).ok()?;
    let fraction = fraction.unwrap_or_default();
    if whole.len() + fraction.len() == 0 || whole.len() > 20 {
        return None;
    }
    let fraction = &fraction[..fraction.len().min(18)];
    let digits = whole.bytes().chain(fraction.bytes()).fold(0_i128, |sum, digit| sum * 10 + i128::from(digit - b'0'));
    let exponent = exponent.unwrap_or(0).clamp(-99, 99) - fraction.len() as i32;
    Some((if matches!(sign, Some('-' | '−')) { -digits } else { digits }, exponent, unit))
}

fn scale(digits: i128, exponent: i32) -> Option<i128> {
    if exponent >= 0 {
        return digits.checked_mul(10_i128.checked_pow(exponent.unsigned_abs())?).filter(|ps| ps.abs() < 1 << 100);
    }
    let Some(divisor) = 10_i128.checked_pow(exponent.unsigned_abs()) else { return Some(0) };
    Some(digits / divisor + digits % divisor / (divisor / 2))
}

/// A time in picoseconds: a number with its own unit or in the column's, or an ISO 8601 instant.
pub(super) fn time(cell: &[u8], column_exponent: i32) -> Option<i128> {
    let text = String::from_utf8_lossy(cell);
    if text.contains(':') {
        return instant(text.trim());
    }
    let packed: String = text.chars().filter(|c| !c.is_whitespace()).collect();
    let (digits, exponent, unit) = decimal(&packed)?;
    scale(digits, exponent + if unit.is_empty() { column_exponent } else { unit_exponent(unit)? })
}

/// [`time`] for plain digits and a point, which is what nearly every row holds.
#[inline]
pub(super) fn plain_time(cell: &[u8], column_exponent: i32) -> Option<i128> {
    let (mut digits, mut point) = (0_u64, None);
    if cell.len() > 19 || !cell.first()?.is_ascii_digit() {
        return None;
    }
    for (place, &byte) in cell.iter().enumerate() {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + u64::from(byte - b'0'),
            b'.' if point.is_none() => point = Some(place),
            _ => return None,
        }
    }
    scale(digits.into(), column_exponent - point.map_or(0, |place| (cell.len() - 1 - place) as i32))
}

/// Whether a cell carries its own unit or date.
pub(super) fn has_unit(cell: &[u8]) -> bool {
    cell.contains(&b':') || matches!(cell.last(), Some(b's' | b'S'))
}

fn instant(text: &str) -> Option<i128> {
    fn field<'a>(length: usize) -> impl Parser<&'a str, Output = i128, Error = ()> {
        take_while_m_n(length, length, |c: char| c.is_ascii_digit()).map_opt(|digits: &str| digits.parse().ok())
    }
    fn date(text: &str) -> IResult<&str, i128, ()> {
        let (text, (year, _, month, _, day, _)) =
            (field(4), char('-'), field(2), char('-'), field(2), one_of("Tt ")).parse(text)?;
        // Counting from March puts the leap day last.
        let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
        Ok((text, year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day))
    }
    let (text, (days, hour, _, minute, _)) = (date, field(2), char(':'), field(2), char(':')).parse(text).ok()?;
    let (digits, exponent, zone) = decimal(text)?;
    let east = match zone {
        "" | "Z" | "z" => 0,
        _ => {
            let mut offset = all_consuming((one_of("+-"), field(2), opt(char(':')), field(2)));
            let (_, (sign, hours, _, minutes)) = offset.parse(zone).ok()?;
            (hours * 60 + minutes) * if sign == '-' { -1 } else { 1 }
        }
    };
    Some(scale(((days * 24 + hour) * 60 + minute - east) * 60, SECONDS)? + scale(digits, exponent + SECONDS)?)
}

/// Volts, with a decimal point or comma and perhaps `V` or `mV`.
pub(super) fn volts(cell: &[u8]) -> Option<f64> {
    let (digits, exponent, unit) = decimal(str::from_utf8(cell).ok()?.trim())?;
    let shift = match unit.trim() {
        "" | "V" | "v" => 0,
        "mV" | "mv" => -3,
        _ => return None,
    };
    Some(digits as f64 * 10_f64.powi(exponent + shift))
}

/// Up to 32 bits of hex digits, where `X` is a digit that is not known.
pub(super) fn hex(digits: &[u8]) -> Option<Bits> {
    let push = |bits: Bits, &byte: &u8| {
        let (value, unknown) = if matches!(byte, b'x' | b'X') { (0, 15) } else { (char::from(byte).to_digit(16)?, 0) };
        ((bits.value | bits.unknown) >> 28 == 0)
            .then(|| Bits::new(bits.value << 4 | value, bits.unknown << 4 | unknown))
    };
    digits.iter().try_fold(Bits::default(), push).filter(|_| !digits.is_empty())
}

/// What follows `0x` or `0X`.
pub(super) fn after_0x(cell: &[u8]) -> Option<&[u8]> {
    cell.strip_prefix(b"0x").or(cell.strip_prefix(b"0X"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_in_every_dialect() {
        for (cell, picoseconds) in [
            ("-0.0020832000000000003", -2_083_200_000),
            ("4.647 800 ms", 4_647_800_000),
            ("1,5E-08", 15_000),
            ("-209.715100 µs", -209_715_100),
            ("0", 0),
        ] {
            assert_eq!(time(cell.as_bytes(), SECONDS), Some(picoseconds), "{cell}");
        }
        assert_eq!(time(b"12 parsecs", SECONDS), None);
    }

    #[test]
    fn instants_differ_by_the_time_between_them() {
        let at = |text: &str| time(text.as_bytes(), SECONDS).unwrap();
        assert_eq!(at("2024-03-01T01:00:00.000000010+01:00") - at("2024-02-29T23:59:59Z"), 1_000_000_010_000);
    }
}
