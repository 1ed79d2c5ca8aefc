//! The whole judge: pin changes or cycles in, a judgement out.

mod caveats;

use norcheck_decoder::{BusDecoder, BusSink, Change, Cycle, Op, Pin, Rail, Shape, Stamps, Timebase, Wiring};
use norcheck_spec_tables::{ByteSelect, Conditions, Part, Supply, Time, Volts, Width};

use crate::ac::{Ac, Meter, narrowed, pins_needed};
use crate::chip::{Overrides, Spec};
use crate::identify::Crossing;
use crate::ledger::Ring;
use crate::replay::{Event, Levels, Replay};
use crate::{Check, Counts, Detail, Finding, Narrator, Rule, Severity, Sightings, Timing, Verdict};

/// A logged cycle has one time for all of its edges.
const LOGGED_SLACK: Time = Time::ns(500);
/// How far an analog channel may be off, in percent.
const ANALOG_TOLERANCE: i32 = 3;
/// Changes that a finding keeps from before and after its moment, and how many are remembered for that.
const CHANGES_SHOWN: (usize, usize) = (14, 5);
const CHANGES_KEPT: usize = 2048;

/// What the user knows beyond the capture.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Supplies and speed grade.
    pub conditions: Conditions,
    /// The bus width, where BYTE# is not probed.
    pub width: Option<Width>,
    /// Whether RP#, when high, is at VHH.
    pub vhh: Option<bool>,
    /// The chip was reset just before the capture.
    pub from_reset: bool,
    /// The contents at the start, from address 0.
    pub image: Option<Vec<u8>>,
    /// Other chips pull the ready pin too.
    pub shared_ready: bool,
}

/// The result of judging a capture.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Judgement {
    /// Errors first, then by time.
    pub findings: Vec<Finding>,
    /// A result for each AC symbol of the part.
    pub timing: Vec<Timing>,
    /// The cycles.
    pub counts: Counts,
    /// What was exercised.
    pub sightings: Sightings,
    /// The width of the last cycle, if it was known.
    pub width: Option<Width>,
    /// What had to be taken for granted.
    pub assumptions: Vec<String>,
    /// What could not be judged, and why.
    pub unjudged: Vec<String>,
}

impl Judgement {
    /// Whether anything at all was compared with the datasheet.
    pub fn judged_anything(&self) -> bool {
        let host_rules =
            [Check::ReservedCommand, Check::CommandWhileBusy].iter().any(|&check| self.sightings.exercised(check));
        let timed = self.timing.iter().any(|timing| matches!(timing.verdict, Verdict::Pass | Verdict::Fail));
        host_rules
            || timed
            || self.counts.judged_reads > 0
            || self.findings.iter().any(|finding| finding.rule.blame() != crate::Blame::Input)
    }
}

/// Judges one capture of one part.
pub struct Checker {
    decoder: BusDecoder,
    judge: Judge,
    /// A moving A0 or A-1 suggests x8, but an x16 chip may be wired to it as well. Where no probe tells
    /// them apart, this reads the capture as x16 until that reading has an error.
    as_x16: Option<Box<Checker>>,
}

struct Judge {
    replay: Replay,
    ac: Ac,
    shape: Shape,
    settings: Settings,
    timebase: Timebase,
    holds_edges: bool,
    started: bool,
    has_gaps: bool,
    changes: Ring<Change, CHANGES_KEPT>,
    /// Findings that wait for the changes after their moment, and until which change.
    unillustrated: Vec<((Severity, Rule), u64)>,
    crossing: Crossing,
    narrator: Option<Narrator>,
    width: Option<Width>,
    guessed_widths: u64,
    partial_addresses: u64,
}

impl Checker {
    /// `probed` is the pins that the capture shows; for a list of cycles it is 0.
    pub fn new(part: &Part, settings: &Settings, probed: u64, timebase: Timebase) -> Self {
        let shape = Shape::new(Some(part), probed, settings.width);
        let holds_edges = !matches!(timebase, Timebase::Logged | Timebase::Untimed);
        let slack = timebase.uncertainty().filter(|_| holds_edges);
        let meter = Meter::new(part, &settings.conditions, slack);
        let levels = levels(part, settings, &Change::new(Time::ZERO, 0, !0));
        let replay_slack = if timebase == Timebase::Logged { Some(LOGGED_SLACK) } else { slack };
        let spec = Spec::new(part, &settings.conditions);
        let judge = Judge {
            replay: Replay::new(spec, settings, meter, replay_slack, levels, probed & Pin::READY.bit() != 0),
            ac: Ac::new(shape.clone(), slack, settings.shared_ready),
            shape: shape.clone(),
            settings: Settings { image: None, ..settings.clone() },
            timebase,
            holds_edges,
            started: false,
            has_gaps: false,
            changes: Ring::new(Change::new(Time::ZERO, 0, !0)),
            unillustrated: Vec::new(),
            crossing: Crossing::default(),
            narrator: None,
            width: None,
            guessed_widths: 0,
            partial_addresses: 0,
        };
        let upper = shape.data_pins(Width::X16) & !shape.data_pins(Width::X8);
        let a0 = shape.address_pins(Width::X8) & !shape.address_pins(Width::X16);
        let may_be_x16 =
            settings.width.is_none() && part.widths().len() > 1 && part.pins.byte_select != ByteSelect::Dq15;
        let as_x16 = (may_be_x16 && probed & (a0 | Pin::BYTE.bit()) == a0 && probed & upper != upper)
            .then(|| Self::new(part, &Settings { width: Some(Width::X16), ..settings.clone() }, probed, timebase));
        Self { decoder: BusDecoder::new(shape, timebase), judge, as_x16: as_x16.map(Box::new) }
    }

    /// Passes every cycle to `narrator` too.
    pub fn narrate(&mut self, narrator: Narrator) {
        self.judge.narrator = Some(narrator);
    }

    /// Takes the next pin changes.
    pub fn changes(&mut self, changes: &[Change]) {
        self.decoder.push_all(changes, &mut self.judge);
        self.as_x16.take_if(|other| {
            other.changes(changes);
            first_error(&other.findings()).is_some()
        });
    }

    /// Takes the next cycle of a list.
    pub fn cycle(&mut self, cycle: &Cycle) {
        let (judge, mut cycle) = (&mut self.judge, *cycle);
        if matches!(cycle.op, Op::Read | Op::Write) {
            let only_width = judge.replay.spec.pins.widths.len() == 1;
            cycle.width_known |= only_width;
            cycle.address = cycle.address.and(judge.replay.spec.address_mask & !(cycle.width.bytes() - 1));
        }
        judge.log(&cycle);
        judge.replay.push(cycle.end, Event::Cycle(narrowed(&cycle), judge.replay.ledger.current, None), cycle.end);
    }

    /// The findings so far.
    pub fn findings(&self) -> Vec<Finding> {
        let findings = self.judge.replay.ledger.findings();
        self.as_x16.as_ref().filter(|_| first_error(&findings).is_some()).map_or(findings, |other| other.findings())
    }

    /// The capture ends at `end`.
    pub fn finish(mut self, end: Time) -> Judgement {
        self.decoder.finish(end, &mut self.judge);
        let judgement = self.judge.finish(end);
        let (Some(other), Some(error)) = (self.as_x16, first_error(&judgement.findings)) else { return judgement };
        let mut as_x16 = other.finish(end);
        if first_error(&as_x16.findings).is_some() {
            return judgement;
        }
        as_x16.assumptions.push("BYTE# is not probed; the traffic is lawful in x16".into());
        as_x16.unjudged.push(format!("{}. This is a fault only in x8 (give --width)", error.message));
        as_x16
    }
}

fn first_error(findings: &[Finding]) -> Option<&Finding> {
    findings.iter().filter(|finding| finding.severity == Severity::Error).min_by_key(|finding| finding.time)
}

/// What the pins and rails mean for a job. An analog reading just outside a range counts as unknown.
fn levels(part: &Part, settings: &Settings, now: &Change) -> Levels {
    let stated = settings.conditions;
    let with = |percent: [i32; 2]| {
        let rail = |rail, percent: i32| now.volts(rail).map(|volts| Volts(volts.0 * (100 + percent) / 100));
        Conditions::new(
            rail(Rail::Vcc, percent[0]).or(stated.vcc),
            rail(Rail::Vpp, percent[1]).or(stated.vpp),
            stated.grade,
        )
    };
    let (conditions, nudges) = (with([0, 0]), [-ANALOG_TOLERANCE, 0, ANALOG_TOLERANCE]);
    let nearby = || nudges.into_iter().flat_map(|vcc| nudges.map(|vpp| part.supply(&with([vcc, vpp]))));
    let supply = match part.supply(&conditions) {
        Supply::Invalid if nearby().any(|supply| supply != Supply::Invalid) => Supply::Unknown,
        supply => supply,
    };
    let vhh = match (part.supplies.vhh, now.volts(Rail::Rp)) {
        (None, _) => Some(false),
        (Some(range), Some(volts)) if range.contains(volts) => Some(true),
        (_, Some(volts)) => (volts <= Volts(6500)).then_some(false),
        (_, None) => settings.vhh,
    };
    Levels { pins: Overrides { wp_high: now.level(Pin::WP), vhh }, conditions, supply }
}

impl BusSink for Judge {
    #[inline]
    fn cycle(&mut self, cycle: &Cycle, stamps: &Stamps, now: &Change) {
        self.log(cycle);
        self.ac.cycle(&mut self.replay, cycle, stamps, now);
    }

    #[inline]
    fn step(&mut self, before: &Change, now: &Change, width: Width) {
        let moved = before.moved(now);
        if !self.started | (moved & Pin::WP.bit() != 0) | before.rails_moved(now) {
            self.slow_step(now);
        }
        self.ac.step(&mut self.replay, before, now, width);
        if moved & (Pin::RP.bit() | Pin::READY.bit()) != 0 {
            self.narrator.iter_mut().for_each(|narrator| narrator.pins(before, now));
        }
    }

    fn gap(&mut self, last: &Change, next: &Change) {
        self.replay.ready_pin(last.time, None);
        self.replay.push(next.time, Event::Reset(false), next.time);
        // A dump that is switched on late has only begun late, and what the user said of its start holds.
        if self.changes.total > 1 {
            self.replay.push(next.time, Event::Chaos, next.time);
            self.has_gaps = true;
        }
        self.ac.forget_edges();
        self.started = false;
        self.narrator.iter_mut().for_each(Narrator::gap);
    }

    fn stepped(&mut self, levels: &[Change]) {
        self.changes.extend(levels);
        if !self.replay.ledger.fresh.is_empty() || !self.unillustrated.is_empty() {
            self.illustrate(false);
        }
    }
}

impl Judge {
    #[inline]
    fn log(&mut self, cycle: &Cycle) {
        self.replay.ledger.log(cycle);
        if matches!(cycle.op, Op::Read | Op::Write) {
            self.width = cycle.width_known.then_some(cycle.width);
            self.guessed_widths += u64::from(!cycle.width_known);
            self.partial_addresses += u64::from(cycle.address.unknown > 1);
            self.crossing.cycle(&self.replay.spec, cycle);
        }
        if let Some(narrator) = &mut self.narrator {
            narrator.cycle(cycle);
        }
    }

    #[cold]
    fn slow_step(&mut self, now: &Change) {
        let first = !std::mem::replace(&mut self.started, true);
        let levels = levels(&self.replay.spec, &self.settings, now);
        if first {
            self.replay.start_with(levels);
            self.ac.start(&mut self.replay, now);
        } else {
            self.replay.push(now.time, Event::Levels(levels), now.time);
        }
    }

    /// Gives new findings the changes around their moment.
    #[cold]
    fn illustrate(&mut self, now: bool) {
        let (total, ledger) = (self.changes.total, &mut self.replay.ledger);
        self.unillustrated.extend(ledger.fresh.drain(..).map(|key| (key, total + 2 * CHANGES_SHOWN.1 as u64)));
        for (key, _) in self.unillustrated.extract_if(.., |(_, due)| now || *due <= total) {
            let (Some(finding), changes) = (ledger.get_mut(key), self.changes.to_vec()) else { continue };
            let at = changes.partition_point(|change| change.time <= finding.time);
            let mut shown =
                changes[at.saturating_sub(CHANGES_SHOWN.0)..(at + CHANGES_SHOWN.1).min(changes.len())].to_vec();
            if let Detail::Interval { from, to, .. } = finding.detail {
                // Reach back to the first edge, if it is not far.
                let first = changes.partition_point(|change| change.time < from.min(to)).saturating_sub(2);
                if first + CHANGES_SHOWN.0 < at && at - first < 4 * CHANGES_SHOWN.0 {
                    shown.splice(..0, changes[first..at - CHANGES_SHOWN.0].iter().copied());
                }
            }
            finding.moment.changes = if at == 0 { Vec::new() } else { shown };
        }
    }

    fn finish(mut self, end: Time) -> Judgement {
        self.replay.finish(end);
        self.illustrate(true);
        self.narrator.take().into_iter().for_each(Narrator::finish);
        let undersampled = self.is_undersampled();
        let withdrawn = if undersampled { self.replay.ledger.withdraw() } else { Vec::new() };
        let mut findings = self.replay.ledger.findings();
        if let Some(first) = first_error(&withdrawn) {
            let message = format!(
                "the samples are too far apart to hold every cycle, so this is not proved: {} ({})",
                first.message, first.rule
            );
            let finding = Finding::new(Check::Undersampled, first.time, message, first.source.clone());
            findings.push(Finding {
                moment: first.moment.clone(),
                context: first.context.clone(),
                cycle: first.cycle,
                ..finding
            });
        }
        self.crossing.annotate(&mut findings);
        let (spec, width) = (&self.replay.spec, self.width.unwrap_or(self.replay.spec.widest()));
        let missing = |group, symbol| {
            Pin::list(
                pins_needed(&self.shape, width, group, symbol) & !self.shape.probed() & Wiring::pins_of(Some(spec)),
            )
        };
        let no_edges =
            if self.holds_edges { "the capture is clocked by the bus" } else { "a list of cycles has no edges" };
        Judgement {
            timing: self.replay.meter.results(&withdrawn, missing, no_edges),
            findings,
            counts: self.replay.ledger.counts,
            sightings: self.replay.ledger.sightings.clone(),
            width: self.width,
            assumptions: self.assumptions(),
            unjudged: self.unjudged(undersampled, width),
        }
    }
}
