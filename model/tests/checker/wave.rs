//! A waveform with exact edges, and the analyzer that samples it.

use norcheck_decoder::{Change, Pin, Rail, Timebase};
use norcheck_spec_tables::{Rate, Time, Volts};

#[derive(Clone, Copy)]
enum Edge {
    Drive(u64, u64),
    Release(u64),
    Supply(Rail, Volts),
}

/// Edges in any order. Of two at one instant, the later one drawn wins.
#[derive(Clone, Default)]
pub struct Wave(Vec<(i64, Edge)>);

/// How a waveform is captured.
#[derive(Clone, Copy, Debug)]
pub struct Analyzer {
    /// The sample rate, or none for a simulator's dump.
    pub hertz: Option<i64>,
    pub from: i64,
    pub to: i64,
    pub probes: u64,
    pub analog: bool,
    /// Whether floating lines read high. Otherwise they keep their last level.
    pub pull_ups: bool,
}

impl Analyzer {
    pub fn timebase(&self) -> Timebase {
        self.hertz.and_then(Rate::from_hertz).map_or(Timebase::Exact, Timebase::Stated)
    }

    /// The time of the first sample that shows an edge, counted from the capture's start.
    pub fn seen(&self, time: i64) -> Time {
        let since = (time - self.from).max(0);
        let Some(hertz) = self.hertz.map(i128::from) else { return Time(since) };
        let second = 1_000_000_000_000;
        let index = (i128::from(since) * hertz + second - 1) / second;
        Time((index * second / hertz) as i64)
    }
}

impl Wave {
    pub fn drive(&mut self, time: i64, mask: u64, high: u64) {
        self.0.push((time, Edge::Drive(mask, high)));
    }

    pub fn set(&mut self, time: i64, mask: u64, high: bool) {
        self.drive(time, mask, if high { mask } else { 0 });
    }

    /// Takes the pins low from one time until another.
    pub fn low(&mut self, mask: u64, from: i64, to: i64) {
        self.set(from, mask, false);
        self.set(to, mask, true);
    }

    pub fn release(&mut self, time: i64, mask: u64) {
        self.0.push((time, Edge::Release(mask)));
    }

    pub fn supply(&mut self, time: i64, rail: Rail, volts: Volts) {
        self.0.push((time, Edge::Supply(rail, volts)));
    }

    pub fn capture(mut self, analyzer: &Analyzer) -> Vec<Change> {
        self.0.sort_by_key(|&(time, _)| time);
        let mut pins = Change::new(Time::ZERO, 0, !0);
        let mut changes: Vec<Change> = Vec::new();
        for (time, edge) in self.0.into_iter().take_while(|&(time, _)| time <= analyzer.to) {
            match edge {
                Edge::Drive(mask, high) => pins.drive(mask & analyzer.probes, high),
                Edge::Release(mask) if analyzer.hertz.is_none() => pins.release(mask & analyzer.probes),
                Edge::Release(mask) => {
                    pins.drive(mask & analyzer.probes, if analyzer.pull_ups { Pin::DATA } else { pins.high });
                }
                Edge::Supply(rail, volts) => pins.set_volts(rail, analyzer.analog.then_some(volts)),
            }
            pins.time = analyzer.seen(time);
            changes.pop_if(|last| last.time == pins.time);
            if changes.last().is_none_or(|last| last.moved(&pins) != 0 || last.rails_moved(&pins)) {
                changes.push(pins);
            }
        }
        changes
    }
}
