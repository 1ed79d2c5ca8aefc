//! One die's strobes, turned into reads and writes.

use norcheck_spec_tables::{Time, Width};

use crate::{Bits, Cycle, Op, Stamps};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Strobes {
    pub selected: bool,
    pub output: bool,
    pub write: bool,
}

impl Strobes {
    fn writing(self) -> bool {
        self.selected && self.write
    }

    fn reading(self) -> bool {
        self.selected && self.output && !self.write
    }
}

/// The address and data lines, as one die sees them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lines {
    pub address: Bits,
    pub addressed: Time,
    pub data: Bits,
    pub driven: Time,
    pub width: Width,
    pub width_known: bool,
}

/// How long an address must stand, with the strobes held low, to be a read of its own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    /// Between two other addresses. Anything shorter is skew between the lines.
    pub settle: Time,
    /// As the first or last address of a strobe that holds others.
    pub access: Time,
}

pub(crate) struct Port {
    ops: [Op; 2],
    patience: Patience,
    pub strobes: Strobes,
    selected: Time,
    output: Time,
    write: Time,
    /// When the strobes last became a read or a write.
    began: Time,
    /// Whether this strobe has given a read, or follows a write without a pause.
    served: bool,
    /// The longest address of this strobe that was too short, in case none is long enough.
    spare: Option<(Cycle, Stamps)>,
}

impl Port {
    /// `ops` are this die's read and write.
    pub fn new(ops: [Op; 2], patience: Patience, start: Time) -> Self {
        let (selected, output, write, began) = (start, start, start, start);
        Self { ops, patience, strobes: Strobes::default(), selected, output, write, began, served: false, spare: None }
    }

    fn cycle(&self, write: bool, lines: &Lines, end: Time) -> (Cycle, Stamps) {
        let &Lines { address, addressed, data, driven, width, width_known } = lines;
        let start = if write { self.began } else { self.began.max(addressed) };
        let strobed = if write { self.write } else { self.output };
        let continues = !write && self.served;
        (
            Cycle { op: self.ops[usize::from(write)], start, end, address, data, width, width_known },
            Stamps { selected: self.selected, strobed, addressed, driven, continues, cut_by_address: false },
        )
    }

    /// `lines` are as they stood just before `now`. Returns the cycle that ends here.
    #[inline]
    pub fn step(&mut self, now: Time, next: Strobes, lines: &Lines, readdressed: bool) -> Option<(Cycle, Stamps)> {
        let before = self.strobes;
        let mut ended = None;
        if before.writing() && !next.writing() {
            ended = Some(self.cycle(true, lines, now));
            self.output = now;
        } else if before.reading() && (readdressed || !next.reading()) {
            ended = self.end_read(now, next, lines);
        }
        if next != before {
            for (was, is, stamp) in [
                (before.selected, next.selected, &mut self.selected),
                (before.output, next.output, &mut self.output),
                (before.write, next.write, &mut self.write),
            ] {
                if is && !was {
                    *stamp = now;
                }
            }
            if next.writing() && !before.writing() || next.reading() && !before.reading() {
                (self.began, self.served, self.spare) = (now, before.writing(), None);
            }
            self.strobes = next;
        }
        ended
    }

    #[inline]
    fn end_read(&mut self, now: Time, next: Strobes, lines: &Lines) -> Option<(Cycle, Stamps)> {
        let (cycle, mut stamps) = self.cycle(false, lines, now);
        stamps.cut_by_address = next.reading();
        let between = next.reading() && lines.addressed > self.began;
        let length = |cycle: &Cycle| cycle.end - cycle.start;
        let long_enough = match between {
            true => length(&cycle) >= self.patience.settle,
            false => {
                now - lines.addressed.max(self.selected) >= self.patience.access
                    && length(&cycle) >= self.patience.settle
            }
        };
        if long_enough {
            self.served = true;
            return Some((cycle, stamps));
        }
        if self.spare.is_none_or(|(spare, _)| length(&spare) <= length(&cycle)) {
            self.spare = Some((cycle, stamps));
        }
        self.spare.filter(|_| !next.reading() && !next.writing() && !self.served)
    }

    /// The read that the end of the capture cuts off, if its strobes are held low throughout.
    pub fn finish(&mut self, end: Time, lines: &Lines) -> Option<(Cycle, Stamps)> {
        let held = self.strobes.reading() && self.served && end - lines.addressed >= self.patience.access * 2;
        held.then(|| self.cycle(false, lines, end))
    }
}
