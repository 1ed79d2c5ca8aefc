//! Value change dumps.

use std::io::{self, Write};

use norcheck_spec_tables::Time;

use super::{Output, SIMULATED, WaveWriter};
use crate::{Change, Pin, Rail, Timebase};

/// Writes pins as scalars and vectors, and perhaps some text signals beside them.
pub struct VcdWriter<W> {
    out: W,
    /// Each variable's pins, most significant first.
    vars: Vec<(u64, Vec<Pin>)>,
    rails: Vec<Rail>,
    last: Option<Change>,
    /// Added to every time, since a VCD has none below zero.
    offset: Option<Time>,
    written: Option<Time>,
}

fn id(index: usize) -> char {
    char::from(b'%' + index as u8)
}

/// `ce_n` for CE#, `ry_by_n` for RY/BY#: what Verilog would call it.
fn identifier(pin: Pin) -> String {
    pin.to_string().to_lowercase().replace('#', "_n").replace(['-', '/'], "_")
}

impl<W: Write> VcdWriter<W> {
    /// Writes the header. `timebase` is noted so that a reader knows how exact the times are.
    pub fn new(
        mut out: W,
        pins: u64,
        rails: &[Rail],
        texts: &[&str],
        timebase: Timebase,
        simulated: bool,
    ) -> io::Result<Self> {
        let mut runs: Vec<Vec<Pin>> = Vec::new();
        for pin in Pin::each(pins) {
            match runs.last_mut() {
                Some(run) if pin.follows(run[0]) || Some(pin) == Pin::address(0) && run[0] == Pin::A_MINUS_1 => {
                    run.insert(0, pin)
                }
                _ => runs.push(vec![pin]),
            }
        }
        writeln!(out, "$version norcheck {} $end", env!("CARGO_PKG_VERSION"))?;
        if simulated {
            writeln!(out, "$comment {SIMULATED} $end")?;
        }
        match timebase {
            Timebase::Given(rate) | Timebase::Stated(rate) => {
                writeln!(out, "$comment analyzer channels at {rate} $end")?
            }
            Timebase::Estimated(_) => writeln!(out, "$comment from an analyzer $end")?,
            Timebase::Clocked | Timebase::Untimed => writeln!(out, "$comment {} $end", crate::read::CLOCKED)?,
            _ => {}
        }
        writeln!(out, "$timescale 1ps $end\n$scope module bus $end")?;
        for (index, run) in runs.iter().enumerate() {
            let stem = if run[0].bit() & Pin::ADDRESS != 0 { "addr" } else { "dq" };
            let range = run[0].number().zip(run[run.len() - 1].number());
            let name = range.map_or_else(|| identifier(run[0]), |(top, bottom)| format!("{stem} [{top}:{bottom}]"));
            writeln!(out, "$var wire {} {} {name} $end", run.len(), id(index))?;
        }
        for (index, rail) in rails.iter().enumerate() {
            writeln!(out, "$var real 64 {} {} $end", id(runs.len() + index), ["vcc", "vpp", "rp"][*rail as usize])?;
        }
        for (index, name) in texts.iter().enumerate() {
            writeln!(out, "$var string 1 {} {name} $end", id(runs.len() + rails.len() + index))?;
        }
        writeln!(out, "$upscope $end\n$enddefinitions $end")?;
        let vars = runs.into_iter().map(|run| (run.iter().fold(0, |mask, pin| mask | pin.bit()), run)).collect();
        Ok(Self { out, vars, rails: rails.to_vec(), last: None, offset: None, written: None })
    }

    fn stamp(&mut self, time: Time) -> io::Result<()> {
        let time = time + *self.offset.get_or_insert((Time::ZERO - time).max(Time::ZERO));
        if self.written.is_some_and(|written| written >= time) {
            return Ok(());
        }
        self.written = Some(time);
        writeln!(self.out, "#{}", time.0)
    }

    /// Writes the pins that moved.
    pub fn levels(&mut self, change: &Change) -> io::Result<()> {
        self.stamp(change.time)?;
        let last = self.last.replace(*change);
        let moved = last.map_or(!0, |last| last.moved(change));
        for (index, (_, pins)) in self.vars.iter().enumerate().filter(|(_, (mask, _))| mask & moved != 0) {
            let place = |pin: &Pin| {
                usize::from(change.high & pin.bit() != 0) + 2 * usize::from(change.unknown & pin.bit() != 0)
            };
            let digits: String = pins.iter().map(|pin| ['0', '1', 'x', 'z'][place(pin)]).collect();
            match pins.len() {
                1 => writeln!(self.out, "{digits}{}", id(index))?,
                _ => writeln!(self.out, "b{digits} {}", id(index))?,
            }
        }
        for (index, &rail) in self.rails.iter().enumerate() {
            if let Some(volts) =
                change.volts(rail).filter(|&volts| last.and_then(|last| last.volts(rail)) != Some(volts))
            {
                writeln!(self.out, "r{} {}", f64::from(volts.0) / 1e3, id(self.vars.len() + index))?;
            }
        }
        Ok(())
    }

    /// Sets text signal `index`. A value is one word of ASCII, so spaces become underscores.
    pub fn text(&mut self, time: Time, index: usize, text: &str) -> io::Result<()> {
        self.stamp(time)?;
        let plain = |c: char| match c {
            'µ' => 'u',
            '!'..='~' if !matches!(c, '\\' | '$') => c,
            _ => '_',
        };
        let word: String = text.replace('±', "+/-").chars().map(plain).collect();
        writeln!(
            self.out,
            "s{} {}",
            if word.is_empty() { "-" } else { &word },
            id(self.vars.len() + self.rails.len() + index)
        )
    }

    /// Ends the dump at `end` and gives the destination back.
    pub fn end(mut self, end: Time) -> io::Result<W> {
        self.stamp(end)?;
        Ok(self.out)
    }
}

impl WaveWriter for VcdWriter<Output> {
    fn change(&mut self, change: &Change) -> io::Result<()> {
        self.levels(change)
    }

    fn finish(self: Box<Self>, end: Time) -> io::Result<()> {
        self.end(end)?.commit()
    }
}
