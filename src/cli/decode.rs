//! `norcheck decode`.

use std::cell::RefCell;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::rc::Rc;

use norcheck_decoder::write::{LogWriter, VcdWriter};
use norcheck_decoder::{BusSink, Change, Cycle, Pin, Rail, Stamps, Timebase};
use norcheck_model::{Act, Narrator};
use norcheck_report::Report;
use norcheck_spec_tables::{Conditions, Part, Time, Width};
use serde_json::json;

use super::args::{Decode, Level, Listing};
use super::check::{Judging, settings};
use super::output::Destination;
use super::source::{Consumer, Decoding, Source, end_of};
use super::{Result, complain};

/// Commands past this many are left out of a VCD.
const MAX_LABELS: usize = 400_000;

/// Prints rows, and remembers the first error so that the pass can stop.
struct Printer {
    out: Destination,
    format: Listing,
    timed: bool,
    result: io::Result<()>,
}

impl Printer {
    fn print(&mut self, row: impl FnOnce(&mut Destination, Listing, bool) -> io::Result<()>) {
        if self.result.is_ok() {
            self.result = row(&mut self.out, self.format, self.timed);
        }
    }

    fn cycle(&mut self, cycle: &Cycle) {
        self.print(|out, format, timed| {
            let (address, data, time) = (cycle.address.hex(6), cycle.data_hex(), timed.then(|| cycle.time()));
            match format {
                Listing::Csv => LogWriter::resume(out, timed).cycle(cycle),
                Listing::Jsonl => {
                    writeln!(out, "{}", json!({"time_ns": time.map(Time::as_ns), "op": cycle.op, "address": format!("0x{address}"), "data": format!("0x{data}")}))
                }
                _ => writeln!(out, "{}{:2} {address} {data}", stamp(time), cycle.op),
            }
        });
    }

    fn act(&mut self, act: &Act) {
        self.print(|out, format, timed| {
            let (time, address, duration) = (timed.then_some(act.start), format!("0x{}", act.address.hex(6)), act.duration.map(Time::as_ns));
            let blank_or = |value: Option<String>| value.unwrap_or_default();
            match format {
                Listing::Csv => {
                    let [time, duration] = [time.map(Time::as_ns), duration].map(|ns| blank_or(ns.map(|ns| ns.to_string())));
                    let (block, ending) = (blank_or(act.block.map(|block| block.to_string())), act.ending.map_or("", |ending| ending.name()));
                    writeln!(out, "{time},{},{address},{block},{duration},{ending},\"{act}\"", act.kind)
                }
                Listing::Jsonl => writeln!(
                    out,
                    "{}",
                    json!({
                        "time_ns": time.map(Time::as_ns), "kind": act.kind, "command": act.command, "address": address, "block": act.block,
                        "duration_ns": duration, "result": act.ending, "reads": act.reads, "text": act.to_string(),
                    })
                ),
                _ => writeln!(out, "{}{act}", stamp(time)),
            }
        });
    }
}

fn stamp(time: Option<Time>) -> String {
    time.map(|time| format!("{:>16}  ", time.instant())).unwrap_or_default()
}

struct Lister {
    printer: Rc<RefCell<Printer>>,
    narrator: Option<Narrator>,
    cycles: u64,
}

impl BusSink for Lister {
    fn cycle(&mut self, cycle: &Cycle, _: &Stamps, _: &Change) {
        self.cycles += 1;
        match &mut self.narrator {
            Some(narrator) => narrator.cycle(cycle),
            None => self.printer.borrow_mut().cycle(cycle),
        }
    }

    fn step(&mut self, before: &Change, now: &Change, _: Width) {
        self.narrator.iter_mut().for_each(|narrator| narrator.pins(before, now));
    }

    fn gap(&mut self, _: &Change, _: &Change) {
        self.narrator.iter_mut().for_each(Narrator::gap);
    }
}

/// Stops the pass once the output has failed.
struct Listed(Decoding<Lister>);

impl Listed {
    fn flow(&self) -> ControlFlow<()> {
        if self.0.sink.printer.borrow().result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

impl Consumer for Listed {
    fn begin(&mut self, timebase: Timebase) {
        self.0.begin(timebase);
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.0.changes(changes)?;
        self.flow()
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self.0.cycle(cycle)?;
        self.flow()
    }
}

pub fn run(args: &Decode) -> Result<()> {
    let (mut part, conditions) = args.chip.load()?;
    let identifies = part.is_none() && (args.level == Level::Commands || args.format == Listing::Vcd);
    let source = Source::new(&args.path, &args.capture, args.chip.width, identifies || args.format == Listing::Vcd)?;
    if identifies {
        part = Some(source.identify(args.chip.width)?);
    }
    let out = Destination::create(&args.output, [args.path.as_path()].into_iter().chain(args.capture.pins.as_deref()))?;
    if let Some(part) = part.as_ref().filter(|_| args.format == Listing::Vcd) {
        return annotate(args, &source, part, conditions, out);
    }
    let capture = source.open()?;
    let wiring = source.wire(capture.header(), part.as_ref(), &[Pin::OE])?;
    let timed = capture.header().timebase.is_none_or(|timebase| timebase.period().is_some());
    let printer = Rc::new(RefCell::new(Printer { out, format: args.format, timed, result: Ok(()) }));
    printer.borrow_mut().print(|out, format, timed| match (format, args.level) {
        (Listing::Csv, Level::Cycles) => LogWriter::new(out, timed).map(drop),
        (Listing::Csv, Level::Commands) => writeln!(out, "time_ns,kind,address,block,duration_ns,result,text"),
        _ => Ok(()),
    });
    let narrator = part.as_ref().filter(|_| args.level == Level::Commands).map(|part| {
        let printer = printer.clone();
        Narrator::new(part, &conditions, timed, Box::new(move |act| printer.borrow_mut().act(act)))
    });
    let lister = Lister { printer: printer.clone(), narrator, cycles: 0 };
    let mut listed = Listed(Decoding::new(part.as_ref(), wiring.probed(), args.chip.width, lister));
    let passed = source.pass(capture, &wiring, &mut listed)?;
    let Lister { narrator, cycles, printer: shared } = listed.0.finish(&passed.summary);
    narrator.into_iter().for_each(Narrator::finish);
    drop(shared);
    let Printer { out, result, .. } = Rc::into_inner(printer).ok_or("the output is still in use")?.into_inner();
    result?;
    passed
        .summary
        .cut
        .iter()
        .for_each(|place| complain("warning", &format!("{}: the file is cut short {place}", source.name)));
    if cycles == 0 { Err(source.no_cycles(&wiring, &passed).into()) } else { Ok(out.commit()?) }
}

/// Writes the pins, and merges in the labels that an earlier pass found.
struct Annotator {
    writer: VcdWriter<Destination>,
    /// The time, the text signal and the text; the earliest last.
    labels: Vec<(Time, usize, String)>,
    result: io::Result<()>,
}

impl Annotator {
    fn label_until(&mut self, time: Time) -> io::Result<()> {
        while let Some((at, signal, text)) = self.labels.pop_if(|(at, ..)| *at < time) {
            self.writer.text(at, signal, &text)?;
        }
        Ok(())
    }
}

impl Consumer for Annotator {
    fn begin(&mut self, _: Timebase) {}

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.result = changes
            .iter()
            .try_for_each(|change| self.label_until(change.time).and_then(|()| self.writer.levels(change)));
        if self.result.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    fn cycle(&mut self, _: &Cycle) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

fn annotate(args: &Decode, source: &Source, part: &Part, conditions: Conditions, out: Destination) -> Result<()> {
    let (capture, mut report) = (source.open()?, Report::default());
    if capture.header().holds_cycles() {
        return Err(format!("{}: a list of cycles has no waveform to write", source.name).into());
    }
    let labels = Rc::new(RefCell::new(Vec::new()));
    let (mut judging, shared) =
        (Judging::new(part, settings(part, &args.chip, conditions, &args.known)?), labels.clone());
    judging.on_act(move |act| {
        let mut labels = shared.borrow_mut();
        if labels.len() < MAX_LABELS {
            labels.push((act.start, 0, act.to_string()));
        }
    });
    judging
        .judge(source, capture, None, &mut report)
        .or_else(|error| if report.judgement.counts.total() > 0 { Ok(()) } else { Err(error) })?;
    let mut labels = labels.take();
    if labels.len() == MAX_LABELS {
        complain("warning", &format!("only the first {MAX_LABELS} commands are labelled"));
    }
    labels.extend(
        report
            .judgement
            .findings
            .iter()
            .map(|finding| (finding.time, 1, format!("{}: {}", finding.rule, finding.message))),
    );
    labels.sort_by_key(|&(time, ..)| std::cmp::Reverse(time));
    let capture = source.open()?;
    let wiring = source.map(capture.header(), Some(part))?;
    let rails: Vec<Rail> = Rail::ALL.into_iter().filter(|&rail| wiring.has_rail(rail)).collect();
    let timebase = report.timebase.unwrap_or(Timebase::Exact);
    let writer = VcdWriter::new(out, wiring.probed(), &rails, &["command", "finding"], timebase, report.simulated)?;
    let mut annotator = Annotator { writer, labels, result: Ok(()) };
    let passed = source.pass(capture, &wiring, &mut annotator)?;
    std::mem::replace(&mut annotator.result, Ok(())).and_then(|()| annotator.label_until(Time::MAX))?;
    Ok(annotator.writer.end(end_of(&passed.summary))?.commit()?)
}
