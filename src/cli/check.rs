//! `norcheck check`.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::path::Path;
use std::rc::Rc;

use norcheck_decoder::{Capture, Change, Cycle, Pin, Timebase};
use norcheck_model::{Act, Check, Checker, Finding, Narrator, Settings};
use norcheck_report::{Activity, Input, Report, Verdict};
use norcheck_spec_tables::{Conditions, Part, Time};

use super::Result;
use super::args::{self, ChipArgs, KnownArgs, ResetLevel};
use super::output::Reports;
use super::source::{Consumer, Source, end_of, read_image};

pub fn run(args: &args::Check) -> Result<Verdict> {
    // Only the report needs these, so they load beside the work.
    std::thread::spawn(norcheck_suites::requirements);
    let (part, conditions) = args.chip.load()?;
    args.capture.assignments()?;
    let captures: Vec<&Path> = args.captures.iter().map(AsRef::as_ref).collect();
    let outputs = Reports::open(
        &args.reports,
        &captures,
        &[args.chip.file(), args.capture.pins.as_deref(), args.known.image.as_deref()],
        false,
    )?;
    let check = |path: &Path, report: &mut Report| -> Result<()> {
        let source = Source::new(path, &args.capture, args.chip.width, part.is_none())?;
        report.subject.clone_from(&source.name);
        let identified = part.is_none().then(|| source.identify(args.chip.width)).transpose()?;
        let part = part.as_ref().or(identified.as_ref()).ok_or("no part")?;
        args.chip.fits(part, &conditions)?;
        report.notes.extend(identified.is_some().then(|| "the part was identified from the capture".into()));
        let mut judging = Judging::new(part, settings(part, &args.chip, conditions, &args.known)?);
        let activity = outputs.wants_activity().then(|| judging.watch_activity());
        let judged = judging.judge(&source, source.open()?, None, report);
        report.activity = activity.map(|activity| activity.borrow().clone());
        report.inputs.splice(..0, source.stream_digest().map(|sha256| Input { name: source.name.clone(), sha256 }));
        judged
    };
    let report = |&path: &&Path| {
        let mut report = outputs.start(&path.display().to_string(), Some(path));
        report.error = check(path, &mut report).err().map(|error| error.to_string());
        report
    };
    let reports = captures.iter().map(report).collect();
    outputs.finish(reports)
}

pub fn settings(part: &Part, chip: &ChipArgs, conditions: Conditions, known: &KnownArgs) -> Result<Settings> {
    let mut settings = Settings::default();
    (settings.conditions, settings.width, settings.vhh) =
        (conditions, chip.width, known.rp.map(|level| level == ResetLevel::Vhh));
    (settings.from_reset, settings.shared_ready) = (known.from_reset, known.shared_ready);
    settings.image = known.image.as_deref().map(|path| read_image(path, part)).transpose()?;
    Ok(settings)
}

type ActSink = Box<dyn FnMut(&Act)>;

/// A checker that is made once the capture's timebase is known.
pub struct Judging<'a> {
    part: &'a Part,
    settings: Settings,
    on_act: Option<ActSink>,
}

struct Running<'a, 'b> {
    judging: Judging<'a>,
    probed: u64,
    checker: Option<Checker>,
    also: Option<&'b mut dyn Consumer>,
}

impl Consumer for Running<'_, '_> {
    fn begin(&mut self, timebase: Timebase) {
        let Judging { part, settings, on_act } = &mut self.judging;
        let checker = self.checker.insert(Checker::new(part, settings, self.probed, timebase));
        if let Some(sink) = on_act.take() {
            checker.narrate(Narrator::new(part, &settings.conditions, timebase.period().is_some(), sink));
        }
        self.also.iter_mut().for_each(|also| also.begin(timebase));
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.checker.iter_mut().for_each(|checker| checker.changes(changes));
        self.also.iter_mut().try_for_each(|also| also.changes(changes))
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self.checker.iter_mut().for_each(|checker| checker.cycle(cycle));
        self.also.iter_mut().try_for_each(|also| also.cycle(cycle))
    }
}

impl<'a> Judging<'a> {
    pub fn new(part: &'a Part, settings: Settings) -> Self {
        Self { part, settings, on_act: None }
    }

    pub fn on_act(&mut self, sink: impl FnMut(&Act) + 'static) {
        self.on_act = Some(Box::new(sink));
    }

    pub fn watch_activity(&mut self) -> Rc<RefCell<Activity>> {
        let activity = Rc::new(RefCell::new(Activity::new(self.part)));
        let shared = activity.clone();
        self.on_act(move |act| shared.borrow_mut().add(act));
        activity
    }

    /// Fills in `report`. `also` gets the same pass. An error means that there is no verdict.
    pub fn judge(
        self,
        source: &Source,
        capture: Capture,
        also: Option<&mut dyn Consumer>,
        report: &mut Report,
    ) -> Result<()> {
        let (header, part, width) = (capture.header().clone(), self.part, self.settings.width);
        (report.part, report.conditions, report.simulated) =
            (Some(part.clone()), self.settings.conditions, header.simulated);
        let wiring = source.wire(&header, Some(part), &[Pin::OE, Pin::WE])?;
        (report.probed, report.pin_map) = (wiring.probed(), wiring.describe(&header.channels));
        report.notes.extend(wiring.shared(&header.channels));
        report.notes.extend(header.notes.iter().cloned());
        let mut running = Running { judging: self, probed: wiring.probed(), checker: None, also };
        let passed = source.pass(capture, &wiring, &mut running)?;
        let end = end_of(&passed.summary);
        report.judgement = running.checker.map(|checker| checker.finish(end)).unwrap_or_default();
        (report.timebase, report.width) = (Some(passed.timebase), report.judgement.width.or(width));
        let tied = Some(Pin::list(wiring.tied())).filter(|tied| !tied.is_empty());
        report.judgement.assumptions.extend(tied.map(|tied| format!("{} tied as the pin map says", tied.join(", "))));
        report
            .judgement
            .assumptions
            .extend(source.glitch().map(|width| format!("pulses of up to {width} are glitches, and were removed")));
        let span = passed.summary.span.map_or(Time::ZERO, |(start, end)| end - start);
        if let Some(place) = &passed.summary.cut {
            let message = format!("the file is cut short {place}; it was judged up to there");
            report.judgement.findings.push(Finding::new(Check::CutShort, end, message, &source.name));
        }
        let cycles = report.judgement.counts.total();
        let is_absurd = |&period: &Time| !header.holds_cycles() && period * (cycles / 4) as i64 > span;
        if cycles == 0 {
            let cut = passed
                .summary
                .cut
                .as_ref()
                .map(|place| format!("{}: the file is cut short {place}, before any bus cycle", source.name));
            Err(cut.unwrap_or_else(|| source.no_cycles(&wiring, &passed)).into())
        } else if let Some(period) = passed.timebase.period().filter(is_absurd) {
            let advice = "give --samplerate with its unit, such as 100MHz";
            Err(format!("{}: samples {period} apart cannot hold its {cycles} cycles; {advice}", source.name).into())
        } else if !report.judgement.judged_anything() {
            Err(format!(
                "{}: nothing in it could be compared with the datasheet; --from-reset and --image may help",
                source.name
            )
            .into())
        } else {
            Ok(())
        }
    }
}
