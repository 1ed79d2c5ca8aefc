//! One die's strobes, turned into reads and writes.

use norcheck_spec_tables::{Time, Width};

use crate::{Bits, Cycle, Op, Stamps};

/// Which strobes are active.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Strobes(u8);

impl Strobes {
    const SELECTED: u8 = 1;
    const OUTPUT: u8 = 2;
    const WRITE: u8 = 4;

    #[inline]
    pub fn new(selected: bool, output: bool, write: bool) -> Self {
        Self(
            (u8::from(selected) * Self::SELECTED) | (u8::from(output) * Self::OUTPUT) | (u8::from(write) * Self::WRITE),
        )
    }

    fn writing(self) -> bool {
        self.0 & !Self::OUTPUT == Self::SELECTED | Self::WRITE
    }

    fn reading(self) -> bool {
        self.0 == Self::SELECTED | Self::OUTPUT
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
    /// Less than this is one sample of a capture that the bus clocked. Zero for any other capture.
    pub brisk: Time,
}

pub(crate) struct Port {
    ops: [Op; 2],
    patience: Patience,
    strobes: Strobes,
    selected: Time,
    output: Time,
    write: Time,
    /// When the strobes last became a read or a write.
    began: Time,
    /// Whether this strobe has given a read, or follows a write without a pause.
    served: bool,
    /// The last address stood for one clock, between two others.
    brisk: bool,
    /// The longest address of this strobe that was too short, in case none is long enough.
    spare: Option<(Cycle, Stamps)>,
}

impl Port {
    /// `ops` are this die's read and write.
    pub fn new(ops: [Op; 2], patience: Patience, start: Time) -> Self {
        let (selected, output, write, began) = (start, start, start, start);
        Self {
            ops,
            patience,
            strobes: Strobes::default(),
            selected,
            output,
            write,
            began,
            served: false,
            brisk: false,
            spare: None,
        }
    }

    #[inline(always)]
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

    /// `lines` are as they stood just before `now`. `ended` gets the cycle that ends here.
    #[inline(always)]
    pub fn step(
        &mut self,
        now: Time,
        next: Strobes,
        lines: &Lines,
        readdressed: bool,
        mut ended: impl FnMut(&Cycle, &Stamps),
    ) {
        let before = std::mem::replace(&mut self.strobes, next);
        if before.writing() && !next.writing() {
            let (cycle, stamps) = self.cycle(true, lines, now);
            ended(&cycle, &stamps);
            self.output = now;
        } else if before.reading() && (readdressed || !next.reading()) {
            self.end_read(now, next, lines, ended);
        }
        let asserted = next.0 & !before.0;
        for (strobe, stamp) in [
            (Strobes::SELECTED, &mut self.selected),
            (Strobes::OUTPUT, &mut self.output),
            (Strobes::WRITE, &mut self.write),
        ] {
            if asserted & strobe != 0 {
                *stamp = now;
            }
        }
        if next.writing() && !before.writing() || next.reading() && !before.reading() {
            (self.began, self.served, self.spare) = (now, before.writing(), None);
        }
    }

    #[inline(always)]
    fn end_read(&mut self, now: Time, next: Strobes, lines: &Lines, mut ended: impl FnMut(&Cycle, &Stamps)) {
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
        // Clocked by the bus, a burst that takes one sample for an address does so for its first and last too.
        let was_brisk = std::mem::replace(&mut self.brisk, between && now - cycle.start < self.patience.brisk);
        if let Some((first, stamps_of_first)) = self.spare.filter(|_| self.brisk && !self.served) {
            ended(&first, &stamps_of_first);
            stamps.continues = true;
        }
        if long_enough || was_brisk {
            self.served = true;
            return ended(&cycle, &stamps);
        }
        if self.spare.is_none_or(|(spare, _)| length(&spare) <= length(&cycle)) {
            self.spare = Some((cycle, stamps));
        }
        // With OE# still low, what came before a write was only its beginning.
        let is_over = !next.reading() && (!next.writing() || next.0 & Strobes::OUTPUT == 0);
        if let Some((cycle, stamps)) = self.spare.as_ref().filter(|_| is_over && !self.served) {
            ended(cycle, stamps);
        }
    }

    /// The read that the end of the capture cuts off, if its strobes are held low throughout.
    pub fn finish(&mut self, end: Time, lines: &Lines) -> Option<(Cycle, Stamps)> {
        let held = self.strobes.reading() && self.served && end - lines.addressed >= self.patience.access * 2;
        held.then(|| self.cycle(false, lines, end))
    }
}
