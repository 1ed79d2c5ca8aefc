//! How a fault is described.

use norcheck_model::{Defect, Level, Line, Sim};
use norcheck_spec_tables::{Command, Part};

use crate::chip::{Chip, History, Step};

pub type Hook = Box<dyn Fn(&mut Chip) + Send + Sync>;
type PinHook = Box<dyn Fn(&mut Chip, Line, Level) + Send + Sync>;
type ReadyHook = Box<dyn Fn(&Sim, &History) -> bool + Send + Sync>;
type SramRead = Box<dyn Fn(&Sim, u32) -> Option<u8> + Send + Sync>;
type SramWrite = Box<dyn Fn(&mut Sim, u32, u8) + Send + Sync>;
type PartChange = Box<dyn Fn(&mut Part) + Send + Sync>;
type PartTest = Box<dyn Fn(&Part) -> bool + Send + Sync>;

/// One broken promise. The default is a sound chip.
#[derive(Default)]
pub struct Fault {
    pub name: String,
    /// Words of [`subjects`]. The fault is planted in each part that has them all.
    pub about: String,
    only: Option<PartTest>,
    pub part: Option<PartChange>,
    pub defect: Option<fn(&Part) -> Defect>,
    pub read: Option<Hook>,
    pub before: Option<Hook>,
    pub after: Option<Hook>,
    pub done: Option<(Command, Hook)>,
    pub pin: Option<PinHook>,
    pub ready: Option<ReadyHook>,
    pub sram_read: Option<SramRead>,
    pub sram_write: Option<SramWrite>,
}

/// Everything that a part has: its commands, features, status bits, protection scheme and pins.
pub fn subjects(part: &Part) -> Vec<String> {
    let extras = [
        ("x16", part.widths().len() == 2),
        ("wp", part.pins.wp),
        ("vhh", part.supplies.vhh.is_some()),
        ("ready-pin", part.pins.ready.is_some()),
        ("sram", part.sram.is_some()),
    ];
    (part.commands.keys().map(ToString::to_string))
        .chain(part.features.keys().map(ToString::to_string))
        .chain(part.status.bits.keys().map(ToString::to_string))
        .chain([part.protection.scheme.to_string()])
        .chain(extras.into_iter().filter(|(_, has)| *has).map(|(name, _)| name.into()))
        .collect()
}

#[derive(Default)]
pub struct Catalogue(pub Vec<Fault>);

impl Catalogue {
    pub fn add(&mut self, about: impl ToString, name: impl ToString) -> &mut Fault {
        self.0.push(Fault { name: name.to_string(), about: about.to_string(), ..Fault::default() });
        self.0.last_mut().unwrap()
    }
}

/// What a hook needs to be kept in the catalogue.
pub trait Shared: Send + Sync + 'static {}
impl<T: Send + Sync + 'static> Shared for T {}

impl Fault {
    pub fn applies_to(&self, part: &Part) -> bool {
        let subjects = subjects(part);
        self.about.split_whitespace().all(|word| subjects.iter().any(|subject| subject == word))
            && self.only.as_ref().is_none_or(|test| test(part))
    }

    /// Narrows the parts to those whose datasheet makes the promise.
    pub fn only(&mut self, test: impl Fn(&Part) -> bool + Shared) -> &mut Self {
        self.only = Some(Box::new(test));
        self
    }

    /// The chip is built from other tables than it is sold with.
    pub fn built(&mut self, change: impl Fn(&mut Part) + Shared) -> &mut Self {
        self.part = Some(Box::new(change));
        self
    }

    pub fn defect(&mut self, defect: fn(&Part) -> Defect) {
        self.defect = Some(defect);
    }

    /// Changes the data of reads for which `when` holds.
    pub fn reads(&mut self, when: impl Fn(&Chip) -> bool + Shared, data: impl Fn(&Chip) -> u16 + Shared) -> &mut Self {
        self.read = Some(Box::new(move |chip| chip.data = if when(chip) { data(chip) } else { chip.data }));
        self
    }

    /// Clears and sets bits in status reads for which `when` holds.
    pub fn status(&mut self, when: impl Fn(&Chip) -> bool + Shared, clear: u16, set: u16) -> &mut Self {
        self.reads(move |chip| chip.sim.shows_status() && when(chip), move |chip| chip.data & !clear | set)
    }

    /// Acts before a write for which `when` holds reaches the chip.
    pub fn before(&mut self, when: impl Fn(&Chip) -> bool + Shared, act: impl Fn(&mut Chip) + Shared) -> &mut Self {
        self.before = Some(guarded(when, act));
        self
    }

    /// Acts once it has reached the chip.
    pub fn after(&mut self, when: impl Fn(&Chip) -> bool + Shared, act: impl Fn(&mut Chip) + Shared) -> &mut Self {
        self.after = Some(guarded(when, act));
        self
    }

    /// Loses the writes for which `when` holds.
    pub fn ignores(&mut self, when: impl Fn(&Chip) -> bool + Shared) -> &mut Self {
        self.before(when, |chip| chip.lost = true)
    }

    /// Acts before the last cycle of this operation.
    pub fn starting(&mut self, command: Command, act: impl Fn(&mut Chip) + Shared) -> &mut Self {
        self.before(move |chip| chip.is(Step::Start(command)), act)
    }

    /// Acts, at the operation's address, when it has run to its end.
    pub fn done(&mut self, command: Command, act: impl Fn(&mut Chip) + Shared) -> &mut Self {
        self.done = Some((command, Box::new(act)));
        self
    }

    /// Acts before a line takes a level.
    pub fn edge(&mut self, line: Line, level: Level, act: impl Fn(&mut Chip) + Shared) -> &mut Self {
        self.pin = Some(Box::new(move |chip, moved, to| {
            if (moved, to) == (line, level) {
                act(chip);
            }
        }));
        self
    }

    /// Acts as the chip comes out of reset.
    pub fn waking(&mut self, act: impl Fn(&mut Chip) + Shared) -> &mut Self {
        self.edge(Line::Rp, Level::High, move |chip| {
            if chip.is_low(Line::Rp) {
                chip.sim.set(Line::Rp, Level::High);
                act(chip);
            }
        })
    }

    /// Holds the ready pin at a level while `when` holds.
    pub fn ready_pin(&mut self, high: bool, when: impl Fn(&Sim, &History) -> bool + Shared) {
        self.ready = Some(Box::new(move |sim, seen| if when(sim, seen) { high } else { sim.ready_pin() }));
    }

    pub fn sram_reads(&mut self, hook: impl Fn(&Sim, u32) -> Option<u8> + Shared) -> &mut Self {
        self.sram_read = Some(Box::new(hook));
        self
    }

    pub fn sram_writes(&mut self, hook: impl Fn(&mut Sim, u32, u8) + Shared) -> &mut Self {
        self.sram_write = Some(Box::new(hook));
        self
    }
}

fn guarded(when: impl Fn(&Chip) -> bool + Shared, act: impl Fn(&mut Chip) + Shared) -> Hook {
    Box::new(move |chip| {
        if when(chip) {
            act(chip);
        }
    })
}
