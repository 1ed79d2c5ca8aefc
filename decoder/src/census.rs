//! Counting each channel's changes, and guessing the strobes from how channels behave.

use norcheck_spec_tables::Time;

use crate::{Change, Summary, Timebase};

/// Counts changes from one committed instant to the next, so a value set twice counts once.
pub(crate) struct Counter {
    now: Vec<i32>,
    committed: Vec<Option<i32>>,
    touched: Vec<usize>,
    pub changes: Vec<u64>,
}

impl Counter {
    pub fn new(signals: usize) -> Self {
        Self {
            now: vec![i32::MAX; signals],
            committed: vec![None; signals],
            touched: vec![],
            changes: vec![0; signals],
        }
    }

    pub fn set(&mut self, signal: usize, value: i32) {
        let before = std::mem::replace(&mut self.now[signal], value);
        if before != value && self.committed[signal].unwrap_or(i32::MAX) == before {
            self.touched.push(signal);
        }
    }

    pub fn commit(&mut self) {
        for signal in self.touched.drain(..) {
            let before = self.committed[signal].replace(self.now[signal]);
            self.changes[signal] += u64::from(before.is_some_and(|before| before != self.now[signal]));
        }
    }
}

/// What one pass over a whole capture shows.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Census {
    /// For each channel, its changes after its first value.
    pub changes: Vec<u64>,
    /// The clock.
    pub timebase: Timebase,
    /// How the pass ended.
    pub summary: Summary,
    /// The channels that behave like the strobes of a memory bus.
    pub strobes: Option<Strobes>,
}

/// Channel numbers that behave like strobes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Strobes {
    /// The one that is low around every pulse of the other two.
    pub ce: Option<usize>,
    /// The one during whose pulses other lines settle late.
    pub oe: usize,
    /// The other.
    pub we: usize,
}

/// How each of up to 64 channels behaves while it is low.
struct Habits {
    falls: [u64; 64],
    /// The channels that were low together with it, and those that were high while it was low.
    low_with: [u64; 64],
    high_with: [u64; 64],
    /// Pulses in which another channel moved, and the sum of how far into the pulse the last one did.
    lateness: [f64; 64],
}

impl Habits {
    fn of(changes: &[Change]) -> Self {
        let mut habits = Self { falls: [0; 64], low_with: [0; 64], high_with: [0; 64], lateness: [0.0; 64] };
        let mut fell = [Time::ZERO; 64];
        for pair in changes.windows(2) {
            let (before, now) = (pair[0], pair[1]);
            for (channel, fell) in fell.iter_mut().enumerate() {
                let low = |change: Change| (change.high | change.unknown) >> channel & 1 == 0;
                if low(now) {
                    habits.low_with[channel] |= !(now.high | now.unknown);
                    habits.high_with[channel] |= now.high;
                }
                if low(now) && !low(before) {
                    habits.falls[channel] += 1;
                    *fell = now.time;
                } else if low(before) && !low(now) && habits.falls[channel] > 0 {
                    let width = (now.time - *fell).0.max(1);
                    habits.lateness[channel] += (before.time - *fell).0 as f64 / width as f64;
                }
            }
        }
        habits
    }
}

impl Strobes {
    /// `changes` has channel `n` in bit `n`. OE# and WE# are never low together, and between them
    /// they pulse at least as often as any other line; CE# is low whenever either is.
    pub(crate) fn guess(changes: &[Change]) -> Option<Self> {
        let Habits { falls, low_with, high_with, lateness } = Habits::of(changes);
        let active = || (0..64).filter(|&channel| falls[channel] > 0);
        let pairs = active().flat_map(|a| active().filter(move |&b| a < b).map(move |b| (a, b)));
        let scored = pairs.filter(|&(a, b)| low_with[a] >> b & 1 == 0).map(|(a, b)| {
            let pulses = falls[a] + falls[b];
            let around = |&c: &usize| c != a && c != b && (high_with[a] | high_with[b]) >> c & 1 == 0;
            let ce = active().filter(around).filter(|&c| falls[c] * 4 >= pulses).max_by_key(|&c| falls[c]);
            ((ce.is_some_and(|c| falls[c] == pulses), pulses), a, b, ce)
        });
        let ((_, pulses), a, b, ce) = scored.max_by_key(|&(score, ..)| score)?;
        let late = |channel: usize| lateness[channel] / falls[channel] as f64;
        // Where lines settle alike in both, reads are the more common.
        let a_reads = if (late(a) - late(b)).abs() > 0.1 { late(a) > late(b) } else { falls[a] >= falls[b] };
        let (oe, we) = if a_reads { (a, b) } else { (b, a) };
        let busiest = falls.iter().copied().max()?;
        (pulses >= 4 && pulses * 2 >= busiest).then_some(Self { ce, oe, we })
    }
}
