//! One history that the capture still allows, and the set of them all.

use norcheck_decoder::Bits;
use norcheck_spec_tables::{Command, Feature, Time};

use crate::chip::{Job, Machine, Mode, Pending, Setup, Spec, Task, sr};

/// An STS code that stands for any pulse mode.
const SOME_PULSE_MODE: u8 = 3;

/// A set of values of the four error bits: bit `n` is set if the `n`th value is possible.
pub(super) mod errors {
    pub const NONE_SET: u16 = 1;
    pub const ANY: u16 = !0;

    pub const fn only(status: u8) -> u16 {
        1 << ((status >> 2 & 0b1110) | (status >> 1 & 1))
    }

    pub fn values(set: u16) -> impl Iterator<Item = u8> + Clone {
        let lowest_first =
            std::iter::successors(Some(set), |set| Some(set & set.wrapping_sub(1))).take_while(|&set| set != 0);
        lowest_first.map(|set| set.trailing_zeros() as u8).map(|index| (index & 0b1110) << 2 | (index & 1) << 1)
    }

    /// Each value of `a` with each of `b` added, since the bits are sticky.
    #[inline]
    pub fn combine(a: u16, b: u16) -> u16 {
        match (a, b) {
            (0, _) | (_, 0) => 0,
            (ANY, other) | (other, ANY) if other & NONE_SET != 0 => ANY,
            (NONE_SET, other) | (other, NONE_SET) => other,
            _ => (0..16).filter(|value| b >> value & 1 != 0).fold(0, |set, value| set | with_bits(a, value)),
        }
    }

    /// Each value of `set` with the bits of the `value`th added.
    fn with_bits(mut set: u16, value: u32) -> u16 {
        for (bit, having) in [(1, 0xAAAA), (2, 0xCCCC), (4, 0xF0F0), (8, 0xFF00)] {
            if value & bit != 0 {
                set = set & having | (set & !having) << bit;
            }
        }
        set
    }

    #[test]
    fn sets_combine_as_their_values_do() {
        for (a, b) in (0..=ANY).step_by(251).flat_map(|a| (0..=ANY).step_by(509).map(move |b| (a, b))) {
            let plain = values(a).flat_map(|a| values(b).map(move |b| only(a | b))).fold(0, |set, one| set | one);
            assert_eq!(combine(a, b), plain);
        }
    }

    pub fn filter(set: u16, keep: impl Fn(u8) -> bool) -> u16 {
        values(set).filter(|&value| keep(value)).fold(0, |set, value| set | only(value))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct World {
    pub machine: Machine,
    /// The error bits that a sound chip may hold.
    pub errors: u16,
    /// Those that it holds if a job failed, or if one ended sooner than it may.
    pub failed: u16,
    pub hasty: u16,
    /// It needs a host fault that was not proved, or a rare quirk. It can excuse the chip, but it
    /// does not stand in the way of blaming the host.
    pub suspect: bool,
    /// It needs a chip fault that is not reported yet, because a suspect world explains the reads too.
    pub indebted: bool,
    /// It is not the plain reading of the capture. Findings are worded from one that is.
    pub unlikely: bool,
}

impl World {
    pub fn new(machine: Machine, errors: u16) -> Self {
        Self { machine, errors, failed: 0, hasty: 0, suspect: false, indebted: false, unlikely: false }
    }

    #[inline]
    pub fn set_errors(&mut self, errors: u16) {
        (self.errors, self.failed, self.hasty) = (errors, 0, 0);
    }

    /// Adds one of `outcomes` to every possibility.
    #[inline]
    pub fn add_errors(&mut self, outcomes: u16) {
        for set in [&mut self.errors, &mut self.failed, &mut self.hasty] {
            *set = errors::combine(*set, outcomes);
        }
    }

    /// Ends the running job by `time`, give or take `slack`.
    #[inline]
    pub fn finish(&mut self, spec: &Spec, time: Time, slack: Time) {
        let Some(job) = self.machine.running else { return };
        let (before, margin) = (self.errors, job.least - (time - job.since));
        let early = margin >= slack && margin > Time::ZERO;
        self.add_errors(job.outcomes & if early { !errors::NONE_SET } else { !0 });
        // With an error bit set, a chip need not attempt the next job at all.
        self.errors |= before & !errors::NONE_SET;
        self.failed |= errors::combine(before, errors::only(job.task.error_bit()));
        if early && job.outcomes & errors::NONE_SET != 0 {
            self.hasty |= before;
        }
        self.machine.finish(spec, time);
        // A queued buffer began when this job ended, which was by its own deadline at the latest.
        if let Some(next) = &mut self.machine.running {
            next.since = next.since.min(job.since + job.most).max(job.since);
        }
    }

    /// The limit that has run out if the world is still as it is at `time`: its start, its length,
    /// and whether it is a suspend latency.
    #[inline]
    pub fn overdue(&self, spec: &Spec, time: Time, slack: Time) -> Option<(Time, Time, bool)> {
        let job = self.machine.running.as_ref()?;
        let past = |from: Time, limit: Time| time - from - limit >= slack.max(Time(1));
        let latency = self.machine.asked.and_then(|asked| Some((asked, job.task.latency(spec).max?, true)));
        latency.into_iter().chain([(job.since, job.most, false)]).find(|&(from, limit, _)| past(from, limit))
    }
}

#[derive(Default)]
pub(super) struct Worlds {
    pub list: Vec<World>,
    /// Room for [`Self::merge`].
    shapes: Vec<u64>,
}

impl Worlds {
    /// Every state that a chip can be in. `sts` is whether the STS mode matters and is unknown.
    pub fn lose(&mut self, spec: &Spec, time: Time, sts: bool) {
        let anywhere = Bits::new(0, spec.address_mask);
        let job = |task| Some(Job::new(task, anywhere, time));
        let idle = Machine { mode: Mode::Unstated, ..Machine::RESET };
        let mut hosts = vec![idle];
        if spec.takes(Command::Suspend) {
            hosts.push(Machine { erase_suspended: job(Task::Erase), ..idle });
        }
        let mut machines = hosts.clone();
        for task in [Task::Erase, Task::Program] {
            let hosts =
                if task.programs() && spec.has(Feature::ProgramInEraseSuspend) { &hosts[..] } else { &hosts[..1] };
            for &host in hosts {
                let busy = Machine { mode: Mode::Status, running: job(task), ..host };
                machines.push(busy);
                if spec.takes(Command::Suspend) && task.can_suspend(spec) {
                    machines.push(Machine { asked: Some(time), ..busy });
                    machines.extend(task.programs().then_some(Machine { program_suspended: job(task), ..host }));
                }
            }
        }
        for (&command, row) in &spec.commands {
            let nested =
                matches!(command, Command::Program | Command::BufferWrite) && spec.has(Feature::ProgramInEraseSuspend);
            for &host in if nested { &hosts[..] } else { &hosts[..1] } {
                let second = Machine { setup: Setup::Second(row.codes[0], anywhere), ..host };
                match command {
                    Command::BufferWrite => {
                        let midload = Setup::Midload { at: anywhere, left: spec.buffer as u16 };
                        for running in [None, job(Task::Buffer)] {
                            machines.push(Machine {
                                running,
                                setup: Setup::Count(anywhere),
                                mode: Mode::Xsr(true),
                                ..host
                            });
                            machines.push(Machine { running, setup: midload, mode: Mode::Status, ..host });
                        }
                        machines.push(Machine {
                            running: job(Task::Buffer),
                            queued: job(Task::Buffer),
                            mode: Mode::Status,
                            ..host
                        });
                    }
                    Command::TwoByteWrite => {
                        machines.extend([
                            second,
                            Machine { setup: Setup::Third(Bits::new(0, 0xFF), Bits::new(0, 1)), ..host },
                        ]);
                    }
                    Command::Program | Command::StsConfig => machines.push(second),
                    _ if row.confirm.is_some() && !machines.contains(&second) => machines.push(second),
                    _ => {}
                }
            }
        }
        self.list.clear();
        for (index, &machine) in machines.iter().enumerate() {
            let world = World { unlikely: index > 0, ..World::new(machine, errors::ANY) };
            self.list.push(world);
            if sts {
                self.list.push(World { machine: Machine { sts: SOME_PULSE_MODE, ..machine }, unlikely: true, ..world });
            }
            if spec.has(Feature::PendingSuspend) && machine.setup == Setup::None {
                let pending = if machine.jobs().next().is_some() { Pending::Owed } else { Pending::Armed };
                self.list.push(World { machine: Machine { pending, ..machine }, suspect: true, ..world });
            }
        }
    }

    /// A job from before the capture has no more time left than the longest that it can stand for.
    pub fn bound_jobs(&mut self, spec: &Spec) {
        let longest = |programs: bool| {
            let tasks = Task::ALL.into_iter().filter(|task| task.programs() == programs && spec.takes(task.command()));
            let jobs = tasks.flat_map(|task| {
                let job = Job::new(task, Bits::new(0, spec.address_mask), Time::ZERO);
                [1, spec.widest().bytes().max(spec.buffer) as u16].map(|len| Job { len, ..job })
            });
            jobs.map(|job| job.span(spec).max.unwrap_or(Time::MAX)).max().unwrap_or(Time::MAX)
        };
        let most = [false, true].map(longest);
        for machine in self.list.iter_mut().map(|world| &mut world.machine) {
            for job in [&mut machine.running, &mut machine.queued].into_iter().flatten() {
                job.most = most[usize::from(job.task.programs())];
            }
        }
    }

    /// The chip may have obeyed a command that a suspend forbids.
    pub fn allow_job_in_suspend(&mut self, spec: &Spec, time: Time) {
        let running = Some(Job::new(Task::Program, Bits::new(0, spec.address_mask), time));
        let idle = self.list.iter().filter(|world| world.machine.is_suspended() && world.machine.running.is_none());
        let busy =
            |world: &World| World { machine: Machine { running, mode: Mode::Status, ..world.machine }, ..*world };
        let added: Vec<World> = idle.map(busy).collect();
        self.list.extend(added);
    }

    /// Only the confirm can follow: no host reads while it loads a buffer, or loads one cell twice.
    pub fn end_loading(&mut self, spec: &Spec) {
        for world in &mut self.list {
            if let Setup::Midload { left, .. } = &mut world.machine.setup
                && u32::from(*left) < spec.buffer
            {
                *left = 0;
            }
        }
    }

    /// Adds every state that a world can have reached by itself by `time`.
    /// `after_suspend` is whether the last write was B0h.
    #[inline]
    pub fn advance(&mut self, spec: &Spec, time: Time, slack: Time, after_suspend: bool) {
        let mut index = 0;
        while let Some(world) = self.list.get(index) {
            index += 1;
            let machine = &world.machine;
            if machine.running.is_some()
                || machine.mode == Mode::Xsr(false)
                || matches!(machine.setup, Setup::Midload { .. })
            {
                self.branch(*world, spec, time, slack, after_suspend);
            }
        }
    }

    fn branch(&mut self, world: World, spec: &Spec, time: Time, slack: Time, after_suspend: bool) {
        let machine = &world.machine;
        if let Some(job) = &machine.running {
            if machine.asked.is_some() || machine.pending == Pending::Owed && job.task == Task::Erase {
                let mut held = World { unlikely: world.unlikely || machine.asked.is_none(), ..world };
                held.machine.hold(machine.asked.unwrap_or(job.since) - slack, time + slack);
                self.list.push(held);
            }
            let mut done = world;
            done.finish(spec, time, slack);
            self.list.push(done);
            if after_suspend && done.machine.running.is_none() {
                self.list.push(World { machine: Machine { mode: Mode::Array, ..done.machine }, suspect: true, ..done });
            }
        }
        let variant = |machine| World { machine, unlikely: true, ..world };
        match machine.setup {
            Setup::Midload { at, .. } => {
                let at = Bits::new(at.value, at.unknown | (2 * spec.buffer - 1));
                let setup = Setup::Load { at, len: spec.buffer as u16, left: 0, started: true };
                self.list.push(variant(Machine { setup, ..*machine }));
            }
            // Whether XSR.7 rises without another E8h is not stated.
            Setup::None if machine.mode == Mode::Xsr(false) && machine.has_free_buffer(spec) => {
                let errors = errors::filter(world.errors, |bits| bits & sr::SEQUENCE_ERROR == 0);
                let granted =
                    Machine { setup: Setup::Count(Bits::new(0, spec.address_mask)), mode: Mode::Xsr(true), ..*machine };
                self.list.extend((errors != 0).then_some(World { errors, ..variant(granted) }));
            }
            _ => {}
        }
    }

    /// Joins worlds that differ only in their error bits or their clocks, taking the looser of each.
    #[inline]
    pub fn merge(&mut self) {
        self.shapes.clear();
        self.shapes.extend(self.list.iter().map(|world| shape(&world.machine)));
        let mut index = 1;
        while index < self.list.len() {
            let (earlier, rest) = self.list.split_at_mut(index);
            let own = self.shapes[index];
            if earlier.iter_mut().zip(&self.shapes).any(|(kept, &shape)| shape == own && absorb(kept, &rest[0])) {
                self.shapes.swap_remove(index);
                self.list.swap_remove(index);
            } else {
                index += 1;
            }
        }
    }

    /// The worlds that need no unproved fault.
    #[inline]
    pub fn lawful(&self) -> impl Iterator<Item = &World> + Clone {
        self.list.iter().filter(|world| !world.suspect)
    }

    /// The lawful worlds that read the capture plainly, or all of them if none does. A warning rests on these.
    pub fn likeliest(&self) -> impl Iterator<Item = &World> {
        let none_plain = self.lawful().all(|world| world.unlikely);
        self.lawful().filter(move |world| none_plain || !world.unlikely)
    }

    #[inline]
    pub fn all(&self, test: impl Fn(&Machine) -> bool) -> bool {
        self.lawful().all(|world| test(&world.machine))
    }

    /// The job that `pick` finds in every lawful world.
    pub fn agreed(&self, pick: impl Fn(&Machine) -> Option<Job>) -> Option<Job> {
        self.lawful().map(|world| pick(&world.machine)).reduce(Option::and)?
    }
}

/// What must be equal for two worlds to be joined, but for the mode and the setup.
fn shape(machine: &Machine) -> u64 {
    let task = |job: &Option<Job>| job.as_ref().map_or(0, |job| 1 + job.task as u8);
    let [running, queued, erase, program] =
        [&machine.running, &machine.queued, &machine.erase_suspended, &machine.program_suspended].map(task);
    let (asked, idle) = (machine.asked.is_some().into(), matches!(machine.setup, Setup::None).into());
    u64::from_le_bytes([running, queued, erase, program, machine.sts, machine.pending as u8, asked, idle])
}

/// Joins two worlds of one shape, if they can be.
fn absorb(kept: &mut World, other: &World) -> bool {
    let (a, b) = (&kept.machine, &other.machine);
    if (a.mode, a.setup) != (b.mode, b.setup) {
        return false;
    }
    let (a, b) = (&mut kept.machine, b);
    let pairs = [
        (&mut a.running, &b.running),
        (&mut a.queued, &b.queued),
        (&mut a.erase_suspended, &b.erase_suspended),
        (&mut a.program_suspended, &b.program_suspended),
    ];
    for (job, rival) in pairs.into_iter().filter_map(|(job, rival)| job.as_mut().zip(rival.as_ref())) {
        job.at = Bits::new(job.at.value, job.at.unknown | rival.at.unknown | job.at.value ^ rival.at.value);
        job.least = if job.since == rival.since { job.least.min(rival.least) } else { Time::ZERO };
        (job.len, job.since) = (job.len.max(rival.len), job.since.max(rival.since));
        job.most = job.most.max(rival.most);
        job.outcomes |= rival.outcomes;
        job.seen |= rival.seen;
    }
    a.asked = a.asked.max(b.asked);
    kept.errors |= other.errors;
    kept.failed |= other.failed;
    kept.hasty |= other.hasty;
    kept.suspect &= other.suspect;
    kept.indebted &= other.indebted;
    kept.unlikely &= other.unlikely;
    true
}
