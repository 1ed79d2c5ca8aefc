//! From channel levels to pin levels: the glitch filter, inversions, ties, latches and analog RP#.

use std::collections::VecDeque;

use norcheck_spec_tables::{Time, Volts};

use crate::{Change, Pin, Rail};

/// What a wiring does to the routed levels.
#[derive(Clone, Debug, Default)]
pub(crate) struct Transform {
    pub invert: u64,
    pub tied: u64,
    pub tied_high: u64,
    /// For each of [`Pin::LATCHES`], the pins that it holds.
    pub latched: [u64; 3],
    pub analog_rp: bool,
}

pub(crate) struct Filter {
    transform: Transform,
    glitch: Option<Time>,
    /// Changes that a later one may still show to be glitches, after the last that was passed on.
    window: VecDeque<Change>,
    last: Option<Change>,
}

impl Filter {
    pub fn new(transform: Transform, glitch: Option<Time>) -> Self {
        Self { transform, glitch, window: VecDeque::new(), last: None }
    }

    /// Rewrites `batch`. With `end`, nothing is held back.
    pub fn apply(&mut self, batch: &mut Vec<Change>, end: bool) {
        if let Some(width) = self.glitch {
            *batch = self.deglitch(batch, width, end);
        }
        let Transform { invert, tied, tied_high, latched, analog_rp } = self.transform;
        if invert | tied != 0 {
            for change in batch.iter_mut() {
                change.high ^= invert & !change.unknown;
                change.drive(tied, tied_high);
            }
        }
        if latched != [0; 3] || analog_rp || self.glitch.is_some() {
            batch.retain_mut(|change| self.hold(change));
        }
    }

    /// Applies what depends on the previous levels. Returns whether anything still changes.
    fn hold(&mut self, change: &mut Change) -> bool {
        let last = self.last.unwrap_or(Change::new(change.time, 0, !0));
        let mut held = 0;
        for (enable, pins) in Pin::LATCHES.into_iter().zip(self.transform.latched) {
            if change.high & !change.unknown & enable == 0 {
                held |= pins;
            }
            change.drive(enable, 0);
        }
        // Between VIL and VIH the level is taken to stay as it was.
        match change.volts(Rail::Rp) {
            Some(Volts(..=800)) => change.drive(Pin::RP.bit(), 0),
            Some(Volts(2000..)) => change.drive(Pin::RP.bit(), !0),
            Some(_) => held |= Pin::RP.bit(),
            None => {}
        }
        change.high = change.high & !held | last.high & held;
        change.unknown = change.unknown & !held | last.unknown & held;
        self.last.replace(*change).is_none_or(|last| last.moved(change) != 0 || last.rails_moved(change))
    }

    /// Removes every pulse of at most `width`.
    fn deglitch(&mut self, batch: &[Change], width: Time, end: bool) -> Vec<Change> {
        /// Bounds the work for each change when the width is set absurdly high.
        const MAX_WINDOW: usize = 256;
        let mut out = Vec::with_capacity(batch.len());
        for &change in batch {
            if self.window.is_empty() {
                out.push(change);
            }
            while self
                .window
                .get(1)
                .is_some_and(|next| change.time - next.time > width || self.window.len() > MAX_WINDOW)
            {
                self.window.pop_front();
                out.push(self.window[0]);
            }
            if let Some(&settled) = self.window.front() {
                let returned = !settled.moved(&change);
                for pending in self.window.iter_mut().skip(1) {
                    pending.high = pending.high & !returned | settled.high & returned;
                    pending.unknown = pending.unknown & !returned | settled.unknown & returned;
                }
            }
            self.window.push_back(change);
        }
        if end {
            out.extend(self.window.drain(..).skip(1));
        }
        out
    }
}
