//! Drawing the simulated chip's traffic into capture files.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;

use norcheck_decoder::write::{CycleWriter, Output, SIMULATED, SrWriter, VcdWriter, WaveWriter};
use norcheck_decoder::{Change, Pin, Shape, Timebase, Wiring};
use norcheck_model::{Bench, Pace, Sim, Tape};
use norcheck_spec_tables::{Conditions, Time, Width};

/// A CSV as Saleae's software exports it, with the pins' names or with `Channel N`.
struct Csv(Output, Vec<Pin>);

impl WaveWriter for Csv {
    fn change(&mut self, change: &Change) -> io::Result<()> {
        let ns = change.time.0 / 1000;
        let mut row = format!("{}.{:09}", ns / 1_000_000_000, ns % 1_000_000_000);
        row.extend(self.1.iter().map(|pin| if change.high & pin.bit() == 0 { ",0" } else { ",1" }));
        writeln!(self.0, "{row}")
    }

    fn finish(self: Box<Self>, _: Time) -> io::Result<()> {
        self.0.commit()
    }
}

/// Passes each change through `bend`, and ends the file when it is dropped.
struct Saver<F>(Option<Box<dyn WaveWriter>>, F, Time);

impl<F: FnMut(&mut Change) + Send> Tape for Saver<F> {
    fn change(&mut self, change: &Change) {
        let mut change = *change;
        (self.1)(&mut change);
        self.2 = change.time;
        self.0.iter_mut().for_each(|writer| writer.change(&change).expect("the capture can be written"));
    }
}

impl<F> Drop for Saver<F> {
    fn drop(&mut self) {
        self.0
            .take()
            .into_iter()
            .for_each(|writer| writer.finish(self.2 + Time::us(1)).expect("the capture can be written"));
    }
}

/// Draws `traffic` into a file whose name picks the format. `bend` may spoil each change.
pub fn draw(
    path: &Path,
    part: &str,
    pace: Pace,
    bend: impl FnMut(&mut Change) + Send + 'static,
    traffic: impl FnOnce(&mut Bench),
) -> Result<(), Box<dyn std::error::Error>> {
    let (part, _) = norcheck_spec_tables::find(part)?;
    let unused = if part.widest() == Width::X16 { Pin::CE1.bit() | 0b11 } else { 0 };
    let (pins, name, mut out) = (Wiring::pins_of(Some(&part)) & !unused, path.to_string_lossy(), Output::create(path)?);
    let writer: Box<dyn WaveWriter> = match name.rsplit('.').next() {
        Some("sr") => Box::new(SrWriter::new(out, pins, "100MHz".parse()?, true)?),
        Some("vcd") => Box::new(VcdWriter::new(out, pins, &[], &[], Timebase::Exact, true)?),
        _ if name.ends_with(".cycles.csv") => Box::new(CycleWriter::new(out, Shape::new(Some(&part), pins, None))?),
        _ => {
            let mut header = format!("# {SIMULATED}\nTime [s]");
            for (number, pin) in Pin::each(pins).enumerate() {
                if name.contains("unnamed") { write!(header, ",Channel {number}") } else { write!(header, ",{pin}") }?;
            }
            writeln!(out, "{header}")?;
            Box::new(Csv(out, Pin::each(pins).collect()))
        }
    };
    let mut sim = Sim::new(&part, &Conditions::default(), part.widest());
    sim.set_pace(pace);
    let mut bench = Bench::new(sim);
    bench.record(Box::new(Saver(Some(writer), bend, Time::ZERO)));
    traffic(&mut bench);
    bench.stop_recording();
    Ok(())
}

/// Gives a two-cycle command, polls until it is done, and returns to read-array mode.
pub fn operate(bench: &mut Bench, at: u32, first: u16, second: u16, pause: Time) {
    bench.write(at, first);
    bench.write(at, second);
    while bench.read(at) & 0x80 == 0 {
        bench.wait(pause);
    }
    bench.write(at, 0xFF);
}
