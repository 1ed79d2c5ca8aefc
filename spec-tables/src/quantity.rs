//! Quantities that carry their unit: times, rates, voltages and sizes.

use std::fmt;
use std::ops::{Add, AddAssign, Mul, Sub};
use std::str::FromStr;

use nom::Parser;
use nom::character::complete::{digit0, one_of, space0};
use nom::combinator::{opt, rest};
use nom::sequence::preceded;

use crate::Error;

/// Parses a decimal number and a unit into whole base units, without floating point.
fn scaled(text: &str, units: &[(&str, i64)], example: &str) -> Result<i64, Error> {
    let bad = || Error::new(format!("`{}` is not a value such as `{example}`", crate::text::excerpt(text.as_bytes())));
    let mut grammar = (digit0::<_, ()>, opt(preceded(one_of(".,"), digit0)), preceded(space0, rest));
    let (_, (whole, fraction, unit)) = grammar.parse(text.trim()).map_err(|_| bad())?;
    let fraction = fraction.unwrap_or_default();
    // "1,000" could be one or a thousand.
    if text.contains(',') && fraction.len() == 3 || whole.len() + fraction.len() > 20 {
        return Err(bad());
    }
    let unit = unit.replace(['µ', 'μ'], "u");
    let scale = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(&unit)).ok_or_else(bad)?.1;
    let digits: i128 = format!("{whole}{fraction}").parse().map_err(|_| bad())?;
    let divisor = 10_i128.pow(fraction.len() as u32);
    let value = (digits * i128::from(scale) + divisor / 2) / divisor;
    i64::try_from(value).ok().filter(|&value| value <= Time::MAX.0).ok_or_else(bad)
}

/// Writes `value` in the largest unit that it fills, to at most `decimals` places.
fn show(f: &mut fmt::Formatter, value: i64, units: &[(&str, i64)], decimals: usize) -> fmt::Result {
    let fits = units.iter().rev().find(|(_, scale)| value.unsigned_abs() >= *scale as u64);
    let (name, scale) = fits.unwrap_or(&units[0]);
    let number = format!("{:.decimals$}", value as f64 / *scale as f64);
    f.pad(&format!("{} {name}", number.trim_end_matches('0').trim_end_matches('.')))
}

/// An instant or an interval, in picoseconds. Arithmetic saturates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub i64);

impl Time {
    /// No time.
    pub const ZERO: Self = Self(0);
    /// The latest instant that a capture may hold: about 26 days.
    pub const MAX: Self = Self(1 << 61);

    /// This many nanoseconds.
    pub const fn ns(count: i64) -> Self {
        Self(count.saturating_mul(1_000))
    }

    /// This many microseconds.
    pub const fn us(count: i64) -> Self {
        Self(count.saturating_mul(1_000_000))
    }

    /// This many milliseconds.
    pub const fn ms(count: i64) -> Self {
        Self(count.saturating_mul(1_000_000_000))
    }

    /// The value in nanoseconds.
    pub fn as_ns(self) -> f64 {
        self.0 as f64 / 1e3
    }

    /// The value as an instant: in µs, with every digit down to the nanosecond.
    pub fn instant(self) -> String {
        let ns = self.0.unsigned_abs() / 1000;
        format!("{}{}.{:03} µs", if self.0 < 0 { "-" } else { "" }, ns / 1000, ns % 1000)
    }
}

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for Time {
    type Output = Self;
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl FromStr for Time {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let units = [("ps", 1), ("ns", 1_000), ("us", 1_000_000), ("ms", 1_000_000_000), ("s", 1_000_000_000_000)];
        scaled(text, &units, "40 ns").map(Self)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(f, self.0, &[("ns", 1_000), ("µs", 1_000_000), ("ms", 1_000_000_000), ("s", 1_000_000_000_000)], 3)
    }
}

/// A sample rate, from 1 Hz to 1 THz.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(i64);

impl Rate {
    const PS_PER_SECOND: i64 = 1_000_000_000_000;

    /// The rate, if it is in range.
    pub fn from_hertz(hertz: i64) -> Option<Self> {
        (1..=Self::PS_PER_SECOND).contains(&hertz).then_some(Self(hertz))
    }

    /// The rate nearest to one sample in each `period`.
    pub fn from_period(period: Time) -> Option<Self> {
        Self::from_hertz((Self::PS_PER_SECOND + period.0 / 2).checked_div(period.0)?)
    }

    /// Samples in a second.
    pub fn hertz(self) -> i64 {
        self.0
    }

    /// The sample period, rounded up.
    pub fn period(self) -> Time {
        Time((Self::PS_PER_SECOND + self.0 - 1) / self.0)
    }

    /// When sample number `index` is taken.
    #[inline]
    pub fn time_of(self, index: u64) -> Time {
        let time = u128::from(index) * Self::PS_PER_SECOND as u128 / self.0 as u128;
        Time(i64::try_from(time).unwrap_or(i64::MAX))
    }

    /// The first sample taken at or after `time`.
    pub fn index_at(self, time: Time) -> u64 {
        (time.0.max(0) as u128 * self.0 as u128).div_ceil(Self::PS_PER_SECOND as u128) as u64
    }
}

impl FromStr for Rate {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let lower = text.trim().to_ascii_lowercase();
        let bare = ["hz", "sa/s", "s/s", "sps"].iter().find_map(|unit| lower.strip_suffix(unit)).unwrap_or(&lower);
        let units = [("", 1), ("k", 1_000), ("m", 1_000_000), ("g", 1_000_000_000)];
        scaled(bare, &units, "").ok().and_then(Self::from_hertz).ok_or_else(|| {
            Error::new(format!("`{}` is not a sample rate such as `100MHz`", crate::text::excerpt(text.as_bytes())))
        })
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(f, self.0, &[("Hz", 1), ("kHz", 1_000), ("MHz", 1_000_000), ("GHz", 1_000_000_000)], 9)
    }
}

/// A voltage, in millivolts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Volts(pub i32);

impl FromStr for Volts {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        match scaled(text, &[("", 1_000), ("V", 1_000), ("mV", 1)], "3.3 V")? {
            millivolts @ ..=100_000 => Ok(Self(millivolts as i32)),
            _ => Err(Error::new(format!("`{text}` is over 100 V"))),
        }
    }
}

impl fmt::Display for Volts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(f, self.0.into(), &[("V", 1_000)], 3)
    }
}

/// A range of voltages that includes both ends, written `4.5 V..5.5 V`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VoltRange {
    /// The lowest voltage.
    pub low: Volts,
    /// The highest voltage.
    pub high: Volts,
}

impl VoltRange {
    /// Whether `volts` is in the range.
    pub fn contains(self, volts: Volts) -> bool {
        (self.low..=self.high).contains(&volts)
    }

    /// Whether this range is a proper part of `other`.
    pub fn within(self, other: Self) -> bool {
        self != other && other.contains(self.low) && other.contains(self.high)
    }

    /// The middle of the range.
    pub fn middle(self) -> Volts {
        Volts(self.low.0.midpoint(self.high.0))
    }
}

impl FromStr for VoltRange {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let bad = || Error::new(format!("`{text}` is not a range such as `4.5 V..5.5 V`"));
        let (low, high) = text.split_once("..").ok_or_else(bad)?;
        Some(Self { low: low.parse()?, high: high.parse()? }).filter(|range| range.low <= range.high).ok_or_else(bad)
    }
}

impl fmt::Display for VoltRange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&format!("{}..{}", self.low, self.high))
    }
}

/// A size in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u32);

const SIZE_UNITS: [(&str, i64); 3] = [("B", 1), ("KiB", 1 << 10), ("MiB", 1 << 20)];

impl FromStr for Size {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        let bytes = scaled(text, &SIZE_UNITS, "64 KiB")?;
        u32::try_from(bytes).map(Self).map_err(|_| Error::new(format!("`{text}` is too large")))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(f, self.0.into(), &SIZE_UNITS, 3)
    }
}

crate::deserialize_from_str!(Time, Rate, Volts, VoltRange, Size);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_are_exact() {
        assert_eq!("9.24 µs".parse(), Ok(Time(9_240_000)));
        assert_eq!("640s".parse(), Ok(Time::ms(640_000)));
        assert_eq!("3,3".parse(), Ok(Volts(3300)));
        assert_eq!("64 KiB".parse(), Ok(Size(65536)));
        assert_eq!("24 MS/s".parse::<Rate>().map(Rate::period), Ok(Time(41_667)));
        assert_eq!(Time(9_240_000).to_string(), "9.24 µs");
        assert_eq!(Time::ns(100).to_string(), "100 ns");
        assert_eq!(Time::ZERO.to_string(), "0 ns");
    }

    #[test]
    fn doubtful_quantities_are_refused() {
        for text in ["40", "ns", "-1 ns", "1,000 ns", "99999999999 s", "4 0 ns"] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
        assert!("0 Hz".parse::<Rate>().is_err());
        assert!("5 V..4 V".parse::<VoltRange>().is_err());
    }
}
