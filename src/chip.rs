//! The strict chip that a test holds.

use std::fmt::Write;
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

use norcheck_decoder::write::{Output, VcdWriter};
use norcheck_decoder::{Change, Timebase, Wiring};
use norcheck_model::{Defect, Finding, Level, Line, Pace, Sim, Tape};
use norcheck_spec_tables::{Conditions, Time};

use crate::power::PowerCut;
use crate::state::{Halt, State};
use crate::{Bus, Cut, Width};

/// Something wrong with the chip or its supply. All are lawful: a driver has to cope with each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// This block is locked, and WP# is low. On the LRS1329A that locks the two boot blocks and no other.
    Locked(usize),
    /// Vpp is under its lockout level.
    LowVpp,
    /// A program of the byte at this address fails with SR.4.
    ProgramFails(u32),
    /// An erase of this block fails with SR.5.
    EraseFails(usize),
    /// These bits of a byte stay 1. Programming one to 0 fails with SR.4.
    StuckHigh {
        /// The byte's address.
        address: u32,
        /// The bits.
        bits: u8,
    },
    /// These bits of a byte stay 0. Erasing their block fails with SR.5.
    StuckLow {
        /// The byte's address.
        address: u32,
        /// The bits.
        bits: u8,
    },
    /// A block survives this many more erases. Each one after that leaves another bit stuck at 0.
    Worn {
        /// The block's number.
        block: usize,
        /// The erases that still succeed.
        erases_left: u32,
    },
    /// Every operation takes its maximum time, or 16 times the typical where none is stated.
    Slowest,
    /// Every bit that the datasheet leaves undefined is random.
    Noise,
    /// The chip loses power, and reads all ones until [`Chip::power_cycle`].
    PowerLoss(Cut),
}

/// A simulated chip on virtual time, with the host rules attached. Clones share one chip.
#[derive(Clone)]
pub struct Chip(Arc<Mutex<State>>);

impl Chip {
    /// An erased chip that has just been reset, in its widest mode. `part` is a part number, an order
    /// code or the path of a part file.
    ///
    /// # Panics
    /// If there is no such part.
    #[track_caller]
    pub fn new(part: &str) -> Self {
        Self::build(part, None)
    }

    /// The same in a given width.
    ///
    /// # Panics
    /// If there is no such part, or it lacks that width.
    #[track_caller]
    pub fn with_width(part: &str, width: Width) -> Self {
        Self::build(part, Some(width))
    }

    #[track_caller]
    fn build(name: &str, width: Option<Width>) -> Self {
        let (part, grade) = match norcheck_spec_tables::find(name) {
            Ok(found) => found,
            Err(error) => panic!("{error}"),
        };
        let width = width.unwrap_or(part.widest());
        assert!(part.widths().contains(&width), "the {} has no x{} mode", part.name, 8 * width.bytes());
        Self::from_state(State::new(Sim::new(&part, &Conditions::new(None, None, grade), width)))
    }

    pub(crate) fn from_state(state: State) -> Self {
        Self(Arc::new(Mutex::new(state)))
    }

    #[inline]
    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Does something for the driver, and unwinds out of the driver if it must not go on.
    #[inline]
    pub(crate) fn for_driver<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state();
        let result = work(&mut state);
        if let Some(halt) = state.halt.take().filter(|_| !std::thread::panicking()) {
            drop(state);
            self.stop_driver(halt);
        }
        result
    }

    #[cold]
    fn stop_driver(&self, halt: Halt) -> ! {
        match halt {
            Halt::PowerCut => std::panic::resume_unwind(Box::new(PowerCut)),
            Halt::Hangs | Halt::Hopeless => {
                panic!("{}", self.complaint().unwrap_or("the driver polls for ever".into()))
            }
        }
    }

    /// The chip as a [`Bus`].
    pub fn bus(&self) -> ChipBus {
        ChipBus { width: self.width(), chip: self.clone() }
    }

    /// An `embedded-hal` delay that moves the chip's time on, and takes none of the test's.
    pub fn delay(&self) -> Delay {
        Delay(self.clone())
    }

    /// The bus width.
    pub fn width(&self) -> Width {
        self.state().bench.sim().width()
    }

    /// The byte addresses of each block.
    pub fn blocks(&self) -> Vec<std::ops::Range<u32>> {
        self.state().bench.sim().part().blocks.iter().map(|block| block.start..block.start + block.size).collect()
    }

    /// The virtual time that has passed.
    pub fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.state().bench.sim().now().0 as u64 / 1000)
    }

    /// Puts bytes into the array, with no bus cycle.
    ///
    /// # Panics
    /// If they do not fit.
    #[track_caller]
    pub fn load(&self, address: u32, bytes: &[u8]) {
        let (mut state, start) = (self.state(), address as usize);
        match state.bench.sim_mut().contents_mut().get_mut(start..start + bytes.len()) {
            Some(cells) => cells.copy_from_slice(bytes),
            None => panic!("{} bytes at {address:06X}h are outside the chip", bytes.len()),
        }
    }

    /// A copy of the array.
    pub fn contents(&self) -> Vec<u8> {
        self.state().bench.sim().contents().to_vec()
    }

    /// Whether a block's lock bit is set.
    pub fn is_locked(&self, block: usize) -> bool {
        self.state().bench.sim().is_locked(block)
    }

    /// Whether the chip is idle in read-array mode with no error bit set, as a driver should leave it.
    pub fn is_at_rest(&self) -> bool {
        self.state().bench.sim().is_at_rest()
    }

    /// Seeds the noise, the worn bits and what a power cut leaves behind. The default is 0.
    pub fn seed(&self, seed: u64) {
        let mut state = self.state();
        state.seed = seed;
        state.random.seed(seed);
        state.bench.sim_mut().seed(seed);
    }

    /// Adds a fault.
    ///
    /// # Panics
    /// If it names a block or an address that the chip does not have.
    #[track_caller]
    pub fn inject(&self, fault: Fault) {
        let blocks = self.blocks();
        let exists = match fault {
            Fault::Locked(block) | Fault::EraseFails(block) | Fault::Worn { block, .. } => block < blocks.len(),
            Fault::ProgramFails(address) | Fault::StuckHigh { address, .. } | Fault::StuckLow { address, .. } => {
                blocks.iter().any(|block| block.contains(&address))
            }
            _ => true,
        };
        assert!(exists, "{fault:?} is outside the chip");
        let state = &mut *self.state();
        let sim = state.bench.sim_mut();
        match fault {
            Fault::Locked(block) => {
                sim.set_lock(block, true);
                sim.set(Line::Wp, Level::Low);
            }
            Fault::LowVpp => sim.set(Line::Vpp, Level::Low),
            Fault::ProgramFails(address) => sim.add_defect(Defect::ProgramFails(address)),
            Fault::EraseFails(block) => sim.add_defect(Defect::EraseFails(block)),
            Fault::StuckHigh { address, bits } => sim.add_defect(Defect::StuckHigh { address, bits }),
            Fault::StuckLow { address, bits } => sim.add_defect(Defect::StuckLow { address, bits }),
            Fault::Worn { block, erases_left } => sim.add_defect(Defect::Worn { block, erases_left }),
            Fault::Slowest => sim.set_pace(Pace::Slowest),
            Fault::Noise => state.noisy = true,
            Fault::PowerLoss(cut) => state.plan_cut(Some(cut)),
        }
    }

    /// Drives WP#, which starts high. On a part without the pin this does nothing.
    pub fn set_wp(&self, high: bool) {
        self.state().bench.sim_mut().set(Line::Wp, if high { Level::High } else { Level::Low });
    }

    /// Removes every fault and lock, and raises WP#. Error bits and damaged contents stay.
    pub fn heal(&self) {
        let (count, state) = (self.blocks().len(), &mut *self.state());
        state.noisy = false;
        state.plan_cut(None);
        let sim = state.bench.sim_mut();
        (0..count).for_each(|block| sim.set_lock(block, false));
        sim.set(Line::Wp, Level::High);
        sim.set(Line::Vpp, Level::High);
        sim.set_pace(Pace::Typical);
        sim.clear_defects();
    }

    /// Turns the chip off, if it is on, and on again. It is then as after a reset.
    pub fn power_cycle(&self) {
        let bench = &mut self.state().bench;
        [false, true].into_iter().for_each(|on| bench.sim_mut().set_power(on));
        bench.forget_host();
    }

    /// Accepts the findings of a rule, such as `host.reserved-command`.
    ///
    /// # Panics
    /// If there is no such rule.
    #[track_caller]
    pub fn allow(&self, rule: &str) {
        match rule.parse() {
            Ok(rule) => self.state().allowed.push(rule),
            Err(error) => panic!("{error}"),
        }
    }

    /// The driver's faults so far: errors first, then by time.
    pub fn findings(&self) -> Vec<Finding> {
        self.state().findings()
    }

    /// Has [`Self::assert_clean`] save a VCD here when it fails.
    pub fn vcd_on_failure(&self, path: impl AsRef<Path>) {
        self.state().vcd_on_failure = Some(path.as_ref().into());
    }

    /// Saves the last few hundred cycles as a VCD.
    pub fn save_vcd(&self, path: impl AsRef<Path>) -> io::Result<()> {
        let cycles = self.state().bench.recent_cycles();
        self.draw(&cycles, path.as_ref())
    }

    fn draw(&self, cycles: &[norcheck_decoder::Cycle], path: &Path) -> io::Result<()> {
        struct Collect(mpsc::Sender<Change>);
        impl Tape for Collect {
            fn change(&mut self, change: &Change) {
                let _ = self.0.send(*change);
            }
        }
        let (state, (sender, drawn)) = (self.state(), mpsc::channel());
        state.bench.draw(if state.waveform.is_empty() { cycles } else { &[] }, Box::new(Collect(sender)));
        let changes: Vec<Change> =
            if state.waveform.is_empty() { drawn.iter().collect() } else { state.waveform.iter().copied().collect() };
        let pins = Wiring::pins_of(Some(state.bench.sim().part())) & !norcheck_decoder::Pin::READY.bit();
        let mut writer = VcdWriter::new(Output::create(path)?, pins, &[], &[], Timebase::Exact, true)?;
        changes.iter().try_for_each(|change| writer.levels(change))?;
        writer.end(changes.last().map_or(Time::ZERO, |last| last.time) + Time::ns(100))?.commit()
    }

    /// The text with which a test fails, if it has to.
    pub(crate) fn complaint(&self) -> Option<String> {
        let (findings, mut text) = (self.findings(), String::new());
        for finding in &findings {
            let _ = writeln!(text, "\n{finding}\n  the last cycles:");
            for cycle in &finding.moment.cycles {
                let _ = writeln!(
                    text,
                    "  {:>16}  {} {} {}",
                    cycle.time().instant(),
                    cycle.op,
                    cycle.address.hex(6),
                    cycle.data_hex()
                );
            }
        }
        let (first, state) = (findings.first()?, self.state());
        let (path, recent) = (state.vcd_on_failure.clone(), state.bench.recent_cycles());
        drop(state);
        if let Some(path) = path {
            // A fault that lies further back than the recent cycles is drawn from its own.
            let in_view = recent.first().is_some_and(|oldest| oldest.end <= first.time);
            let saved = self.draw(if in_view { &recent } else { &first.moment.cycles }, &path);
            let _ = writeln!(
                text,
                "\n{}",
                saved.map_or_else(|error| error.to_string(), |()| format!("the waveform is in {}", path.display()))
            );
        }
        Some(format!("the driver broke the datasheet's rules\n{text}"))
    }

    /// Fails the test if the driver broke a rule, be it only a warning, or made no bus cycle at all.
    #[track_caller]
    pub fn assert_clean(&self) {
        if let Some(complaint) = self.complaint() {
            panic!("{complaint}");
        }
        assert!(self.state().cycles > 0, "the driver made no bus cycle on this chip, so nothing was checked");
    }
}

/// A [`Chip`] as a [`Bus`]. Each cycle takes 260 ns of virtual time.
#[derive(Clone)]
pub struct ChipBus {
    chip: Chip,
    width: Width,
}

impl Bus for ChipBus {
    fn width(&self) -> Width {
        self.width
    }

    #[inline]
    fn read(&mut self, address: u32) -> u16 {
        self.chip.for_driver(|state| state.read(address))
    }

    #[inline]
    fn write(&mut self, address: u32, data: u16) {
        self.chip.for_driver(|state| state.write(address, data));
    }

    fn delay_us(&mut self, microseconds: u32) {
        self.chip.for_driver(|state| state.delay(Time::us(microseconds.into())));
    }
}

/// A delay on a [`Chip`]'s virtual time.
#[derive(Clone)]
pub struct Delay(Chip);

impl embedded_hal::delay::DelayNs for Delay {
    fn delay_ns(&mut self, nanoseconds: u32) {
        self.0.for_driver(|state| state.wait(Time::ns(nanoseconds.into())));
    }

    fn delay_us(&mut self, microseconds: u32) {
        self.0.for_driver(|state| state.delay(Time::us(microseconds.into())));
    }

    fn delay_ms(&mut self, milliseconds: u32) {
        self.0.for_driver(|state| state.delay(Time::ms(milliseconds.into())));
    }
}
