//! What lies behind a [`crate::Chip`]: the bench, wrapped in noise, power loss and a guard against
//! endless polling.

use std::collections::VecDeque;
use std::path::PathBuf;

use norcheck_decoder::{Change, Op};
use norcheck_model::{Bench, Check, Finding, Reading, Rule, Sim};
use norcheck_spec_tables::{Command, Time};

use crate::Cut;

/// Reads of an idle chip that give the same again, before the driver is taken to hang.
const STALL_READS: u32 = 50_000;
/// How many addresses such a loop may visit. More would take the rereading of a record for a hang.
const STALL_ADDRESSES: usize = 8;
/// Cycles after which a driver that still hangs can only be stopped from outside.
const HOPELESS: u32 = 200_000;

/// Why the driver must not go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// It has just been found to poll for ever.
    Hangs,
    /// It polls on whatever it is told.
    Hopeless,
    /// The power has just gone, for the host too.
    PowerCut,
}

pub(crate) struct State {
    pub bench: Bench,
    pub random: fastrand::Rng,
    pub seed: u64,
    pub noisy: bool,
    pub allowed: Vec<Rule>,
    pub vcd_on_failure: Option<PathBuf>,
    /// What the AC checks found on the pins, and the pins' last changes.
    pub pin_findings: Vec<Finding>,
    pub waveform: VecDeque<Change>,
    cut: Option<Cut>,
    /// The time of a cut in mid-operation, once that operation has begun.
    cut_at: Option<Time>,
    /// Whether a power cut stops the host too.
    pub cut_halts: bool,
    /// Where a cut would make a difference, while they are being collected.
    pub cut_points: Option<Vec<Cut>>,
    pub cycles: u64,
    /// The cycles and operations from which the cut is counted.
    first_cycle: u64,
    first_operation: u64,
    /// Whether the last cycle read an idle chip. Kept only while cut points are being collected.
    idle_read: bool,
    /// The operations that the chip has accepted.
    operations: u64,
    pub halt: Option<Halt>,
    /// Polls in a row of a busy chip, and how many of them take only a cycle's time.
    polls: u64,
    pub true_polls: u64,
    /// The last different reads of an idle chip, each as its address and its value.
    last_reads: [u64; STALL_ADDRESSES],
    different_reads: usize,
    stalled: u32,
}

impl State {
    pub fn new(sim: Sim) -> Self {
        let bench = Bench::new(sim);
        Self {
            first_cycle: 0,
            idle_read: false,
            first_operation: bench.operations(),
            operations: bench.operations(),
            bench,
            random: fastrand::Rng::with_seed(0),
            seed: 0,
            noisy: false,
            allowed: Vec::new(),
            vcd_on_failure: None,
            pin_findings: Vec::new(),
            waveform: VecDeque::new(),
            cut: None,
            cut_at: None,
            cut_halts: false,
            cut_points: None,
            cycles: 0,
            halt: None,
            polls: 0,
            true_polls: 1_000_000,
            last_reads: [!0; _],
            different_reads: 0,
            stalled: 0,
        }
    }

    /// The same chip and test settings, with no history and no cut planned.
    pub fn copy(&self) -> Self {
        Self {
            random: fastrand::Rng::with_seed(self.seed),
            seed: self.seed,
            noisy: self.noisy,
            allowed: self.allowed.clone(),
            vcd_on_failure: self.vcd_on_failure.clone(),
            ..Self::new(self.bench.sim().clone())
        }
    }

    /// Replaces the coming power cut. Its cycles and operations count from now.
    pub fn plan_cut(&mut self, cut: Option<Cut>) {
        (self.cut, self.cut_at) = (cut, None);
        (self.first_cycle, self.first_operation) = (self.cycles, self.operations);
    }

    fn power_off(&mut self) {
        self.plan_cut(None);
        self.bench.sim_mut().set_power(false);
        self.bench.forget_host();
        self.halt = self.cut_halts.then_some(Halt::PowerCut);
    }

    #[inline]
    pub fn wait(&mut self, time: Time) {
        let now = self.bench.sim().now();
        match self.cut_at.filter(|&at| at <= now + time) {
            Some(at) => {
                self.bench.wait(at - now);
                self.power_off();
            }
            None => self.bench.wait(time),
        }
    }

    /// The driver's own delay, after which polls count afresh.
    pub fn delay(&mut self, time: Time) {
        self.polls = 0;
        self.wait(time);
    }

    /// Called before every bus cycle.
    #[inline]
    pub fn begin_cycle(&mut self, op: Op) {
        if self.cut.is_some() || self.cut_points.is_some() {
            self.consider_cut(op);
        }
        self.cycles += 1;
    }

    #[cold]
    fn consider_cut(&mut self, op: Op) {
        let (busy, soon) = (self.bench.sim().is_busy(), self.bench.sim().now() + self.bench.cycle_time());
        let here = Cut::BeforeCycle(self.cycles - self.first_cycle);
        if let Some(points) = &mut self.cut_points {
            // One poll of a long wait is like the next; the shares of the operation stand for them. A read of an
            // idle chip changes nothing, so a cut after it is the same as a cut before it.
            let repeats = op == Op::Read && if busy { self.polls >= 2 } else { self.idle_read };
            self.idle_read = op == Op::Read && !busy;
            points.extend((!repeats).then_some(here));
        }
        if self.cut == Some(here) || self.cut_at.is_some_and(|at| at <= soon) {
            self.power_off();
        }
    }

    /// Called after every write.
    #[inline]
    pub fn end_write(&mut self) {
        if self.bench.operations() == self.operations {
            return;
        }
        let operation = std::mem::replace(&mut self.operations, self.bench.operations()) - self.first_operation;
        let sim = self.bench.sim();
        (self.polls, self.stalled) = (0, self.stalled * u32::from(self.stalled >= STALL_READS));
        if let Some(points) = &mut self.cut_points {
            points.extend([10, 30, 50, 70, 90].map(|percent| Cut::During { operation, percent }));
        }
        if let Some((Cut::During { operation: wanted, percent }, end)) = self.cut.zip(sim.next_event())
            && wanted == operation
        {
            self.cut_at = Some(sim.now() + Time((end - sim.now()).0 / 100) * percent.into());
        }
    }

    /// What the bus carries, and the reading that lies under it.
    #[inline]
    pub fn answer(&mut self, address: u32, timed: bool, latched: Option<Reading>) -> u16 {
        let (mut plain, random, noisy) = (0, &mut self.random, self.noisy);
        let alter = |_: &mut Sim, reading: Reading| {
            let Reading { value, undefined, .. } = latched.unwrap_or(reading);
            plain = value;
            if noisy { value ^ random.u16(..) & undefined } else { value }
        };
        let value = if timed {
            self.bench.read_through(address, alter)
        } else {
            self.bench.answer(address, alter).data.value as u16
        };
        let read = u64::from(address) << 16 | u64::from(plain);
        if self.bench.sim().is_busy() {
            self.note_poll();
        } else if self.last_reads.contains(&read) || self.stalled >= STALL_READS {
            return self.note_stall(value);
        } else {
            self.last_reads[self.different_reads % STALL_ADDRESSES] = read;
            (self.different_reads, self.stalled) = (self.different_reads.wrapping_add(1), 0);
        }
        value
    }

    /// A driver that spins gets true time at first, so that a count of polls can time out as it
    /// would on a board. After that time runs faster and faster.
    #[inline]
    pub fn note_poll(&mut self) {
        self.polls += 1;
        if let Some(extra) = self.polls.checked_sub(self.true_polls) {
            let (step, sim) = (self.bench.cycle_time() * (1 << (extra / 16).min(30)), self.bench.sim());
            self.wait(sim.next_event().map_or(step, |event| step.min(event - sim.now())));
        }
    }

    /// Once the driver is found to hang it is told anything, so that it leaves its loop and the test can end.
    #[inline]
    pub fn note_stall(&mut self, value: u16) -> u16 {
        self.stalled += 1;
        if self.stalled < STALL_READS { value } else { self.break_loop(value) }
    }

    #[cold]
    fn break_loop(&mut self, value: u16) -> u16 {
        if self.allowed.contains(&Check::EndlessPoll.into()) {
            self.stalled = 0;
            return value;
        }
        let sim = self.bench.sim();
        if self.stalled == STALL_READS {
            let message = format!(
                "the driver read {value:02X}h {STALL_READS} times from a chip that is not busy, so it would wait for ever"
            );
            let finding = Finding::new(
                Check::EndlessPoll,
                sim.now(),
                message,
                sim.part().cite(sim.part().section_of(Command::ReadStatus)),
            );
            self.bench.report(finding);
            self.halt = Some(Halt::Hangs);
        } else if self.stalled >= STALL_READS + HOPELESS {
            self.halt = Some(Halt::Hopeless);
        }
        [0x80, 0xFFFF, 0, self.random.u16(..)][self.stalled as usize % 4] & self.bench.sim().width().ones()
    }

    #[inline]
    pub fn read(&mut self, address: u32) -> u16 {
        self.begin_cycle(Op::Read);
        self.answer(address, true, None)
    }

    #[inline]
    pub fn write(&mut self, address: u32, data: u16) {
        self.begin_cycle(Op::Write);
        self.bench.write(address, data);
        self.end_write();
    }

    pub fn findings(&self) -> Vec<Finding> {
        let mut findings = self.bench.findings();
        findings.extend(
            self.pin_findings
                .iter()
                .filter(|own| !findings.iter().any(|other| other.rule == own.rule))
                .cloned()
                .collect::<Vec<_>>(),
        );
        findings.retain(|finding| !self.allowed.contains(&finding.rule));
        findings.sort_by_key(|finding| (finding.severity, finding.time));
        findings
    }
}
