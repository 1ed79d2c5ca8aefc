//! How the simulated chip starts, times, finishes and abandons its jobs.

use norcheck_spec_tables::{Feature, Group, Span, Supply, Symbol, Time};

use super::{Level, Line, Pace, Sim};
use crate::chip::{Guard, HostError, Job, Machine, Mode, Overrides, Task, sr};

/// Stand-ins for times that a datasheet leaves out.
const UNSTATED_TIME: Time = Time::us(10);
const STS_PULSE: Time = Time::ns(250);
/// How far the slowest and fastest pace are from typical, where no limit is stated.
const SPREAD: i64 = 16;

impl Sim {
    fn paced(&self, span: Span) -> Time {
        let typical = span.typical.or(span.max).unwrap_or(UNSTATED_TIME);
        match self.pace {
            Pace::Typical => typical,
            Pace::Slowest => span.max.unwrap_or(typical * SPREAD),
            Pace::Fastest => span.min.unwrap_or(Time(typical.0 / SPREAD)),
        }
    }

    pub(super) fn schedule(&mut self) {
        self.due = self.machine.running.map_or(Time(i64::MAX), |job| {
            let suspends =
                self.machine.asked.map(|asked| (asked + self.paced(job.task.latency(&self.spec))).max(self.now));
            suspends.unwrap_or(Time::MAX).min(job.since + job.least)
        });
    }

    pub(super) fn step(&mut self) {
        if let Some(job) = self.machine.running {
            if job.since + job.least > self.now && self.machine.asked.is_some() {
                self.machine.hold(self.now, self.now);
            } else {
                self.finish(&job);
            }
        }
        self.schedule();
    }

    pub(super) fn finish(&mut self, job: &Job) {
        let errors = if !self.apply(job, None) {
            job.task.error_bit()
        } else if job.overruns {
            sr::SEQUENCE_ERROR
        } else {
            0
        };
        self.errors |= errors;
        if errors != 0 {
            self.machine.queued = None;
            self.loaded.clear();
        }
        self.machine.finish(&self.spec, self.now);
        self.pulse_for(job);
    }

    fn pulse_for(&mut self, job: &Job) {
        if self.machine.sts & if job.task.error_bit() == sr::ERASE_ERROR { 1 } else { 2 } != 0 {
            self.pulses += 1;
            self.low_until = self.now + self.spec.pins.ready.as_ref().and_then(|pin| pin.pulse).unwrap_or(STS_PULSE);
        }
    }

    fn overrides(&self) -> Overrides {
        Overrides { wp_high: Some(self.level(Line::Wp) != Level::Low), vhh: Some(self.level(Line::Rp) == Level::Vhh) }
    }

    /// Does a job's work, or with `progress` only about that share of it. Returns whether it verified.
    fn apply(&mut self, job: &Job, progress: Option<f32>) -> bool {
        let (at, block) = (job.at.value, self.spec.block_at(job.at.value));
        match job.task {
            Task::Program | Task::TwoBytes => {
                self.cells.program((at..).zip(job.data.value.to_le_bytes()).take(job.len.into()), progress)
            }
            Task::Buffer => {
                let mut buffer = self.loaded.pop_front().unwrap_or_default();
                buffer.retain(|&(address, _)| address.wrapping_sub(at) < job.len.into());
                let verified = self.cells.program(buffer.drain(..), progress);
                if self.loading.capacity() == 0 {
                    self.loading = buffer;
                }
                verified
            }
            Task::Erase => self.erase(block.index, progress),
            Task::ChipErase | Task::EraseUnlocked => {
                let spared = |index: &usize| {
                    self.locks.spares(&self.spec, job.task, self.spec.block_list[*index], self.overrides())
                };
                let blocks: Vec<usize> =
                    (0..self.spec.block_list.len()).filter(|index| spared(index) == Some(false)).collect();
                let done = progress.map_or(blocks.len(), |share| (share * blocks.len() as f32) as usize);
                self.locks.apply(&self.spec, job.task, 0, true);
                let erase = |(place, &index)| self.erase(index, (place == done).then_some(0.5));
                blocks.iter().enumerate().take(done + 1).map(erase).filter(|verified| !verified).count() == 0
            }
            Task::ClearLocks if progress.is_some() => {
                self.locks.blocks.fill_with(|| Some(self.cells.random.bool()));
                false
            }
            task => {
                if progress.is_none_or(|share| self.cells.random.f32() < share) {
                    self.locks.apply(&self.spec, task, block.index, true);
                }
                true
            }
        }
    }

    fn erase(&mut self, index: usize, progress: Option<f32>) -> bool {
        let verified = self.cells.erase(self.spec.block_list[index], progress);
        self.erase_incomplete[index] = !verified;
        if verified {
            self.locks.apply(&self.spec, Task::Erase, index, true);
        }
        verified
    }

    /// Leaves a job half done.
    pub(super) fn abandon(&mut self, job: &Job, running: bool) {
        let left = if running { job.since + job.least - self.now } else { job.least };
        let share = 1.0 - left.0 as f32 / self.paced(job.span(&self.spec)).0.max(1) as f32;
        self.apply(job, Some(share.clamp(0.0, 0.999)));
    }

    pub(super) fn reset(&mut self) {
        let Machine { running, program_suspended, erase_suspended, .. } =
            std::mem::replace(&mut self.machine, Machine::RESET);
        for (job, is_running) in [(running, true), (program_suspended, false), (erase_suspended, false)] {
            job.inspect(|job| self.abandon(job, is_running));
        }
        if running.is_some() && self.powered {
            let limit =
                [Symbol::Plrh, Symbol::Plrz].iter().find_map(|&s| self.spec.limit(Group::Reset, s, &self.conditions));
            self.low_until = self.now + Time(limit.map_or(UNSTATED_TIME, |limit| limit.tightest).0 / 2);
        }
        (self.errors, self.shown, self.locks.guard) = (0, Mode::Array, Some(Guard::All));
        self.loaded.clear();
        self.schedule();
    }

    pub(super) fn start(&mut self, mut job: Job) -> Option<HostError> {
        let (task, block) = (job.task, self.spec.block_at(job.at.value));
        let (refusal, error) = match self.supply {
            _ if matches!(task, Task::ProtectSet | Task::ProtectReset) => (0, None),
            Supply::VppLockout => (task.low_vpp_errors(&self.spec)[0], None),
            Supply::Invalid => (task.error_bit() | sr::VPP_LOW, Some(HostError::Supply(job, self.conditions))),
            _ if task == Task::LockBlock && self.locks.guard != Some(Guard::Off) => {
                (sr::SEQUENCE_ERROR, Some(HostError::LockWithoutReset))
            }
            _ if self.locks.refuses(&self.spec, task, Some(block), self.overrides()) == Some(true) => {
                (task.locked_errors(&self.spec)[0], None)
            }
            _ => (0, self.overwritten_zero(&job)),
        };
        // A buffer that was being loaded while the one before it failed is flushed.
        if refusal != 0 || task == Task::Buffer && self.errors & sr::SEQUENCE_ERROR != 0 {
            self.errors |= refusal;
            return error;
        } else if task == Task::Buffer {
            self.loaded.push_back(std::mem::take(&mut self.loading));
        }
        job.least = self.paced(job.span(&self.spec));
        self.started += 1;
        self.machine.start(job);
        self.schedule();
        error
    }

    #[inline]
    fn overwritten_zero(&self, job: &Job) -> Option<HostError> {
        let bytes = (job.at.value..).zip(job.data.value.to_le_bytes()).take(job.len.into());
        let applies = self.spec.has(Feature::NoZeroOverZero) && matches!(job.task, Task::Program | Task::TwoBytes);
        let mut twice = bytes.filter(|_| applies).map(|(at, byte)| (at, !byte & !self.cells.bytes[at as usize]));
        twice.find(|&(_, bits)| bits != 0).map(|(at, bits)| HostError::OverwriteZero(at, bits))
    }
}
