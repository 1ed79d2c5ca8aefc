//! The fast path for the body of a dump. It takes the common words, and stops at any other for the
//! general reader, which also words every error.

use norcheck_spec_tables::Time;

use crate::collector::{Collector, Flow, Level};
use crate::read::vars::Var;

/// Room for a value of 64 bits and its identifier, at any place that a word can index.
type Window = [u8; 80];

/// `byte` in each of eight places.
const fn eight(byte: u8) -> u64 {
    u64::from_le_bytes([byte; 8])
}

#[inline(always)]
fn word_at(window: &Window, at: usize) -> u64 {
    window[at..].first_chunk().copied().map_or(0, u64::from_le_bytes)
}

/// Where a variable's bits go: to `pins`, from bit `shift` up.
#[derive(Clone, Copy, Default)]
struct Route {
    pins: u64,
    shift: u32,
    /// Zero where the general reader is needed.
    width: u32,
}

impl Route {
    /// One bit can feed any pins. A vector's low bits must feed neighbouring pins in order.
    fn new(var: Var, out: &Collector) -> Self {
        let routes = &out.routes.pins[var.first..var.first + var.width];
        let shift = routes.first().map_or(0, |route| route.trailing_zeros() % 64);
        let in_order = routes.iter().zip(shift..).take_while(|&(&route, pin)| Some(route) == 1_u64.checked_shl(pin));
        let direct = var.width == 1 || var.width <= 64 && routes[in_order.count()..].iter().all(|&route| route == 0);
        let pins = routes.iter().fold(0, |pins, route| pins | route);
        Self { pins, shift, width: if direct && !var.real { var.width as u32 } else { 0 } }
    }
}

pub(super) struct Quick {
    /// For each identifier of one or two bytes, its place in `routes`.
    places: Box<[u16; 1 << 16]>,
    routes: Vec<Route>,
    /// Picoseconds in a tick, if that is a whole number.
    tick: Option<i64>,
}

impl Quick {
    pub fn new<'a>(vars: impl Iterator<Item = (&'a Vec<u8>, &'a Var)>, tick: Option<i64>, out: &Collector) -> Self {
        let mut quick = Self { places: Box::new([0; _]), routes: vec![Route::default()], tick };
        for (id, &var) in vars.filter(|(id, _)| id.len() <= 2) {
            let key = id.iter().rev().fold(0, |key, &byte| key << 8 | usize::from(byte));
            quick.places[key] = quick.routes.len() as u16;
            quick.routes.push(Route::new(var, out));
        }
        quick
    }

    /// The route of the identifier that `bytes` begin with, and its length with the blank after it.
    #[inline(always)]
    fn route(&self, bytes: u64) -> Option<(Route, usize)> {
        let (key, length) = match bytes.to_le_bytes() {
            [first, ..=b' ', ..] => (first.into(), 2),
            [_, _, ..=b' ', ..] => (bytes as u16, 3),
            _ => return None,
        };
        Some((*self.routes.get(usize::from(self.places[usize::from(key)]))?, length))
    }

    /// The time after a `#`, and the length of both with the blank after them.
    #[inline(always)]
    fn time(&self, window: &Window) -> Option<(Time, usize)> {
        const POWERS: [u64; 9] = [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
        let (mut ticks, mut count) = decimal(word_at(window, 1));
        if count == 8 {
            let (low, more) = decimal(word_at(window, 9));
            (ticks, count) = (ticks * POWERS[more] + low, 8 + more);
        }
        let picoseconds = self.tick?.checked_mul(ticks as i64).filter(|_| count > 0 && window[1 + count] <= b' ')?;
        Some((Time(picoseconds), count + 2))
    }

    /// The pins that a `b` value sets, its high and unknown bits there, and its length.
    #[inline(always)]
    fn vector(&self, window: &Window) -> Option<([u64; 3], usize)> {
        let floats = window[1] == b'z';
        let (digit, free) = if floats { (eight(b'z'), 0) } else { (eight(b'0'), eight(1)) };
        let (mut value, mut count) = (0_u64, 0);
        for at in (1..=57).step_by(8) {
            let bits = word_at(window, at) ^ digit;
            let taken = (bits & !free).trailing_zeros() / 8;
            let gathered = (bits & eight(1)).wrapping_mul(0x8040_2010_0804_0201) >> 56;
            (value, count) = (value << taken | gathered >> (8 - taken), count + taken);
            if taken < 8 {
                break;
            }
        }
        let end = 1 + count as usize;
        let (route, length) = self.route(word_at(window, end + 1))?;
        let (high, unknown) = match (floats, route.width) {
            (true, _) => (!0, !0),
            (false, 1) => (value.wrapping_neg(), 0),
            (false, _) => (value << route.shift, 0),
        };
        (window[end] <= b' ' && (1..=route.width).contains(&count))
            .then_some(([route.pins, high, unknown], end + 1 + length))
    }

    /// Takes words from the start of `block`, and returns how many bytes they are. `time` is the
    /// instant that is open.
    pub fn take(&self, block: &[u8], time: &mut Time, out: &mut Collector) -> Flow<usize> {
        let (mut rest, mut high, mut unknown) = (block, out.now.high, out.now.unknown);
        while let Some(window) = rest.first_chunk() {
            let scalar = |level: Level| {
                let (route, length) = self.route(word_at(window, 1)).filter(|(route, _)| route.width == 1)?;
                Some(([route.pins, (level as u64 & 1).wrapping_neg(), (level as u64 >> 1).wrapping_neg()], 1 + length))
            };
            let value = if window[0] | 1 == b'1' {
                scalar((window[0] == b'1').into())
            } else if window[0] == b'#' {
                let Some((next, length)) = self.time(window).filter(|(next, _)| next > time) else { break };
                (out.now.high, out.now.unknown) = (high, unknown);
                out.commit(std::mem::replace(time, next))?;
                rest = &rest[length..];
                continue;
            } else if window[0] == b'b' {
                self.vector(window)
            } else if window[0] <= b' ' {
                Some(([0; 3], 1))
            } else {
                Level::from_char(window[0]).and_then(scalar)
            };
            let Some(([pins, new_high, new_unknown], length)) = value else { break };
            (high, unknown) = (high & !pins | new_high & pins, unknown & !pins | new_unknown & pins);
            rest = &rest[length..];
        }
        (out.now.high, out.now.unknown) = (high, unknown);
        Ok(block.len() - rest.len())
    }
}

/// The value of the decimal digits that eight bytes begin with, and how many there are.
#[inline(always)]
fn decimal(bytes: u64) -> (u64, usize) {
    let digits = bytes ^ eight(b'0');
    let count = ((digits.wrapping_add(eight(6)) | digits) & eight(0xF0)).trailing_zeros() / 8;
    let digits = digits.unbounded_shl(64 - 8 * count);
    let pairs = (digits * 10 + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    ((fours.wrapping_mul(10_000) + (fours >> 32)) & 0xFFFF_FFFF, count as usize)
}
