//! Makes the files in `captures/`: `cargo run --example draw_captures`.

mod common;

use std::path::Path;

use common::{draw, operate};
use norcheck_decoder::{Change, Pin};
use norcheck_model::{Bench, Level, Line, Pace};
use norcheck_spec_tables::Time;

const BLOCK: u32 = 0x3_0000;

fn identify(bench: &mut Bench) {
    bench.set(Line::Rp, Level::Low);
    bench.set(Line::Rp, Level::High);
    bench.write(0, 0x90);
    bench.read(0);
    bench.read(bench.sim().width().bytes());
    bench.write(0, 0xFF);
}

/// Identifies the chip, erases a block, programs four cells and reads them back, with `stuck` bits high.
fn update(bench: &mut Bench, stuck: u16) {
    identify(bench);
    operate(bench, BLOCK, 0x20, 0xD0, Time::ms(5));
    let cells = || (BLOCK..).step_by(2).zip([0x1234, 0x5678, 0x9ADC, 0xDEF0]);
    cells().for_each(|(at, data)| operate(bench, at, 0x40, data, Time::ns(200)));
    for (at, _) in cells() {
        bench.read_through(at, |_, reading| reading.value | stuck);
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = |name: &str| Path::new(env!("CARGO_MANIFEST_DIR")).join("captures").join(name);
    draw(&path("update.sr"), "LH28F320S5", Pace::Fastest, |_| {}, |bench| update(bench, 0))?;
    draw(&path("stuck-bit.vcd"), "LH28F320S5", Pace::Typical, |_| {}, |bench| update(bench, 0x40))?;
    draw(&path("unnamed-channels.csv"), "LH28F016SC", Pace::Typical, |_| {}, |bench| update(bench, 0))?;
    let mut first = true;
    let shorten = move |change: &mut Change| {
        if first && change.level(Pin::CE) == Some(false) {
            change.drive(Pin::DATA, 0x90 << Pin::DATA_SHIFT);
        }
        if change.level(Pin::WE) == Some(false) && std::mem::take(&mut first) {
            change.time += Time::ns(100);
        }
    };
    draw(&path("short-write-pulse.vcd"), "LH28F320S5", Pace::Typical, shorten, identify)?;
    draw(
        &path("no-confirm.cycles.csv"),
        "28F160S3",
        Pace::Typical,
        |_| {},
        |bench| operate(bench, BLOCK, 0x20, 0xFF, Time::ZERO),
    )
}
