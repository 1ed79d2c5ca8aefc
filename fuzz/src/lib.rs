//! One function for each fuzz target. Run one with `cargo fuzz run -s none vcd CORPUS`.
//!
//! An input is a plain file of its kind, except where a function says otherwise.

use std::io::{Cursor, Write};
use std::ops::ControlFlow;

use norcheck_decoder::{Assignment, Capture, Change, ChangeSink, Format, Options, Timebase, Wiring};
use norcheck_model::{Bench, Sim};
use norcheck_spec_tables::{Conditions, Rate, Size, Time, VoltRange, Volts, Width, built_in};
use norcheck_suites::serve::{Protocol, Server};

struct Changes(Vec<Change>);

impl ChangeSink for Changes {
    fn begin(&mut self, timebase: Timebase) {
        timebase.uncertainty();
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.0.extend(changes);
        ControlFlow::Continue(())
    }
}

fn open(bytes: &[u8], options: &Options) -> Option<Capture> {
    Capture::from_reader("fuzz", Cursor::new(bytes.to_vec()), options).ok()
}

/// Reads a capture of `format` in every way. The fast and the plain path must agree.
fn read_with(format: Format, bytes: &[u8], mut options: Options) {
    let Some(capture) = open(bytes, &options).filter(|capture| capture.header().format == format) else { return };
    let wiring = Wiring::resolve(&capture.header().channels, None, &[]).ok();
    let levels = !capture.header().holds_cycles();
    let _ = capture.census();
    let Some(wiring) = wiring.filter(|_| levels) else { return };
    let [fast, plain] = [false, true].map(|plain| {
        options.plain = plain;
        let mut changes = Changes(Vec::new());
        open(bytes, &options)?.stream(&wiring, &mut changes).ok()?;
        assert!(changes.0.is_sorted_by_key(|change| change.time));
        Some(changes.0)
    });
    // The fast path does not look at the values of channels that are not mapped.
    assert!(plain.is_none() || fast == plain);
}

fn read(format: Format, bytes: &[u8]) {
    read_with(format, bytes, Options::default());
}

/// Zips the pieces between FFh FEh marks under `names`, so that mutations get past the checksums.
fn archive(names: &[&str], bytes: &[u8]) -> Vec<u8> {
    let mut archive = ::zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = ::zip::write::SimpleFileOptions::default().compression_method(::zip::CompressionMethod::Stored);
    let mut rest = bytes;
    for name in names {
        let end = rest.windows(2).position(|mark| mark == [0xFF, 0xFE]).unwrap_or(rest.len());
        archive.start_file(*name, stored).unwrap();
        archive.write_all(&rest[..end]).unwrap();
        rest = rest.get(end + 2..).unwrap_or_default();
    }
    archive.finish().unwrap().into_inner()
}

pub fn vcd(bytes: &[u8]) {
    read(Format::Vcd, bytes);
}

pub fn fst(bytes: &[u8]) {
    read(Format::Fst, bytes);
}

pub fn csv(bytes: &[u8]) {
    read(Format::Csv, bytes);
}

pub fn cycle_log(bytes: &[u8]) {
    read(Format::CycleLog, bytes);
}

pub fn qemu_trace(bytes: &[u8]) {
    read(Format::QemuTrace, bytes);
}

pub fn ols(bytes: &[u8]) {
    read(Format::Ols, bytes);
}

/// The first byte is the number of channels.
pub fn raw(bytes: &[u8]) {
    let Some((&channels, samples)) = bytes.split_first() else { return };
    let mut options = Options::default();
    (options.raw_channels, options.rate) = (Some(channels.into()), Rate::from_hertz(24_000_000));
    read_with(Format::Raw, samples, options);
}

pub fn saleae(bytes: &[u8]) {
    read(Format::SaleaeBinary, bytes);
}

/// A whole `.sr` file.
pub fn zip(bytes: &[u8]) {
    read(Format::Sigrok, bytes);
}

/// The metadata, two logic chunks and an analog chunk, with FFh FEh between them.
pub fn sigrok(bytes: &[u8]) {
    read(Format::Sigrok, &archive(&["metadata", "logic-1-1", "logic-1-2", "analog-1-9-1"], bytes));
}

/// The header and three blocks, with FFh FEh between them.
pub fn dsl(bytes: &[u8]) {
    read(Format::Dsl, &archive(&["header", "L-0/0", "L-0/1", "L-1/0"], bytes));
}

/// A line of channel names, then a `ROLE=SOURCE` on each line.
pub fn pins(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let Some((names, rest)) = text.split_once('\n') else { return };
    let table = format!("Time [s],{names}\n0{}\n", ",1".repeat(names.split(',').count()));
    let Some(capture) = open(table.as_bytes(), &Options::default()) else { return };
    let assignments: Vec<Assignment> = rest.lines().filter_map(|line| line.parse().ok()).collect();
    let part = built_in().get(bytes.len() % 8);
    if let Ok(wiring) = Wiring::resolve(&capture.header().channels, part, &assignments) {
        wiring.describe(&capture.header().channels);
        let _ = capture.stream(&wiring, &mut Changes(Vec::new()));
    }
}

pub fn quantities(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let _ = text.parse::<Time>().map(|time| (time.to_string(), time.instant()));
    let _ = text.parse::<Rate>().map(|rate| (rate.to_string(), rate.index_at(rate.time_of(u64::MAX))));
    let _ = text.parse::<Volts>().map(|volts| volts.to_string());
    let _ = text.parse::<VoltRange>().map(|range| (range.to_string(), range.middle()));
    let _ = text.parse::<Size>().map(|size| size.to_string());
}

pub fn part(bytes: &[u8]) {
    let _ = norcheck_spec_tables::parse("fuzz", &String::from_utf8_lossy(bytes));
}

pub fn suite(bytes: &[u8]) {
    for case in norcheck_suites::parse("fuzz", &String::from_utf8_lossy(bytes)).unwrap_or_default() {
        for part in built_in() {
            let _ = (case.applies_to(part), case.source(part));
        }
    }
}

/// The first byte picks the part and the size of the pieces that the server is fed.
fn serve(protocol: Protocol, bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let part = &built_in()[usize::from(choice & 7) % built_in().len()];
    let width = if protocol == Protocol::Serprog { Width::X8 } else { part.widest() };
    if !part.widths().contains(&width) {
        return;
    }
    let mut server = Server::new(Bench::new(Sim::new(part, &Conditions::default(), width)), protocol, 0, None);
    for piece in bytes.chunks(usize::from(choice >> 3) + 1) {
        server.feed(piece, &mut Vec::new());
    }
    server.hang_up(&mut Vec::new());
    server.finish();
}

pub fn qtest(bytes: &[u8]) {
    serve(Protocol::Qtest, bytes);
}

pub fn serprog(bytes: &[u8]) {
    serve(Protocol::Serprog, bytes);
}
