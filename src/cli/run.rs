//! `norcheck run` and `norcheck restore`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::{SystemTime, UNIX_EPOCH};

use norcheck_decoder::write::{CycleWriter, Output, SrWriter, VcdWriter, WaveWriter};
use norcheck_decoder::{Change, Cycle, Pin, Shape, Timebase, Wiring};
use norcheck_model::{Bench, Checker, Judgement, Pace, Rule, Settings, Sim, Tape};
use norcheck_report::{Report, Verdict};
use norcheck_spec_tables::text::{counted, did_you_mean, printable};
use norcheck_spec_tables::{Conditions, Part, Rate, Time};
use norcheck_suites::target::{Link, Qtest, Serprog, SimTarget};
use norcheck_suites::{Backup, Case, Options, Outcome, Recording, Target, part_from_query};

use super::args::{KnownArgs, Restore, Run};
use super::check::{Judging, settings};
use super::output::{Reports, create_file, is_same_place};
use super::progress::Progress;
use super::source::{Consumer, Decoding, Source};
use super::{Result, complain, interruption};

/// The rate of a recorded `.sr`. A run is minutes of erasing, so the bus is slowed to suit it.
const SR_HERTZ: i64 = 10_000_000;

fn select(names: &[String]) -> Result<Vec<Case>> {
    let (built_in, mut cases) = (norcheck_suites::built_in(), Vec::new());
    for name in names {
        let named = |case: &&Case| name == "all" || case.id() == name || case.id().split('/').next() == Some(name);
        let found: Vec<Case> = match Path::new(name) {
            path if path.is_file() || name.ends_with(".yaml") || name.ends_with(".yml") => norcheck_suites::load(path)?,
            _ => built_in.iter().filter(named).cloned().collect(),
        };
        if found.is_empty() {
            let known = built_in.iter().flat_map(|case| [case.id(), case.id().split('/').next().unwrap_or_default()]);
            return Err(format!("`{name}` names no case{}", did_you_mean(name, known)).into());
        } else if let Some(twice) = found.iter().find(|case| cases.iter().any(|other: &Case| other.id() == case.id())) {
            return Err(format!("{name}: the case `{}` is given twice", twice.id()).into());
        }
        cases.extend(found);
    }
    Ok(if names.is_empty() { built_in } else { cases })
}

fn connect(target: &str, base: u64, size: Option<u32>) -> Result<Box<dyn Target>> {
    match target.split_once(':') {
        Some(("qtest", address)) => Ok(Box::new(Qtest::new(Link::open(target, address)?, base)?)),
        Some(("serprog", address)) => Ok(Box::new(Serprog::new(Link::open(target, address)?, base, size)?)),
        other => {
            let hint = did_you_mean(other.map_or(target, |(kind, _)| kind), ["sim", "capture", "qtest", "serprog"]);
            Err(format!("unknown target `{target}`{hint} (`norcheck run --help` lists them)").into())
        }
    }
}

pub fn run(args: &Run) -> Result<Verdict> {
    let cases = select(&args.suites)?;
    let capture = args.target.strip_prefix("capture:").map(Path::new);
    let from_query = args.chip.part.as_deref().is_some_and(|name| name.eq_ignore_ascii_case("cfi"));
    if args.target != "sim" && (args.record.is_some() || args.timing.is_some()) {
        return Err("--record and --timing are for --target sim".into());
    } else if from_query && (args.target == "sim" || capture.is_some()) {
        return Err("--part cfi needs a qtest or serprog target to ask".into());
    }
    let mut reports = [&args.reports.json, &args.reports.junit, &args.reports.html].into_iter().flatten();
    if let Some(backup) = args.backup.as_ref().filter(|backup| reports.any(|report| is_same_place(backup, report))) {
        return Err(format!("{}: a report would overwrite the backup; give each its own file", backup.display()).into());
    }
    let (part, conditions) = if from_query { (None, Conditions::default()) } else { args.chip.load()? };
    let files: Vec<Option<&Path>> = args
        .suites
        .iter()
        .map(|name| Some(Path::new(name)).filter(|path| path.is_file()))
        .chain([args.chip.file(), args.capture.pins.as_deref()])
        .collect();
    let outputs = Reports::open(&args.reports, capture.as_slice(), &files, false)?;
    let mut report = outputs.start(&args.target, capture);
    let ran = match (part, capture) {
        (None, _) if !from_query => {
            return Err("give --part: a part number, a part file, or `cfi` (`norcheck parts` lists them)".into());
        }
        (Some(part), Some(path)) => replay(args, &cases, &part, conditions, path, &mut report),
        (Some(part), _) if args.target == "sim" => simulate(args, &cases, &part, conditions, &mut report),
        (part, _) => live(args, &cases, part, conditions, &mut report),
    };
    report.error = ran.err().map(|error| error.to_string());
    if report.error.is_none() && report.cases.iter().all(|result| result.outcome() == Outcome::Skip) {
        let why = report.cases.iter().find_map(|result| result.decisive()?.message.clone()).unwrap_or_default();
        report.error = Some(format!("{}: every case was skipped, the first because {why}", args.target));
    }
    outputs.finish(vec![report])
}

fn play(
    args: &Run,
    cases: &[Case],
    part: &Part,
    target: &mut dyn Target,
    mut options: Options,
    report: &mut Report,
) -> Result<()> {
    (options.destructive, options.irreversible, options.blocks, options.stop) =
        (args.destructive, args.irreversible, args.blocks.clone(), interruption());
    (report.part, report.conditions, report.width) = (Some(part.clone()), options.conditions, options.width);
    let mut progress = Progress::new();
    let results = norcheck_suites::run(cases, part, target, &options, &mut |done, total, what| {
        progress.show(done as u64, total as u64, what)
    })?;
    report.cases = results.cases;
    report.notes.extend(
        options.backup.filter(|_| results.saved).map(|path| format!("the backup is kept in {}", path.display())),
    );
    report.notes.extend(results.restored.map(|restored| {
        format!("{} and the lock bits were restored and verified", counted(restored.verified as u64, "block"))
    }));
    results.error.map_or(Ok(()), |error| Err(error.into()))
}

fn live(args: &Run, cases: &[Case], part: Option<Part>, conditions: Conditions, report: &mut Report) -> Result<()> {
    interruption();
    let mut target = connect(&args.target, args.base, part.as_ref().map(Part::size))?;
    let mut options = Options::default();
    (options.conditions, options.width) = (conditions, args.chip.width);
    let part = match part {
        Some(part) => part,
        None => {
            let (part, width) = part_from_query(&mut *target, args.chip.width)?;
            options.width = Some(width);
            report.judgement.assumptions.push(
                "the identifier and query values are the chip's own, so those cases show only that they are stable"
                    .into(),
            );
            part
        }
    };
    let largest = part.blocks.iter().map(|block| u64::from(block.size)).max().unwrap_or(1);
    if args.destructive && !args.base.is_multiple_of(largest) {
        return Err(format!(
            "--base {:#x} is not a multiple of the block size, {largest:#x}, so an erase would reach data \
             that was not saved. Nothing was changed",
            args.base
        )
        .into());
    }
    if args.destructive && !args.no_backup {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
        let path = args.backup.clone().unwrap_or_else(|| PathBuf::from(format!("norcheck-backup-{now}.json")));
        complain(
            "note",
            &format!(
                "saving to {0} first; after a crash, run `norcheck restore {0}` with the same --target",
                path.display()
            ),
        );
        options.backup = Some(path);
    }
    play(args, cases, &part, &mut *target, options, report)
}

/// Cases break the host's rules of behaviour on purpose, so of a run's waveform only the timing counts.
fn keep_timing(judgement: &mut Judgement) {
    judgement.findings.retain(|finding| {
        matches!(finding.rule, Rule::Timing(_)) || finding.rule.blame() == norcheck_model::Blame::Input
    });
    (judgement.sightings, judgement.unjudged) = Default::default();
}

/// Hands the waveform to the thread that saves and checks it.
struct Sender(SyncSender<Change>);

impl Tape for Sender {
    fn change(&mut self, change: &Change) {
        // If that thread has failed, joining it tells why.
        let _ = self.0.send(*change);
    }
}

fn save_and_check(
    changes: Receiver<Change>,
    mut writer: Box<dyn WaveWriter>,
    part: &Part,
    settings: &Settings,
) -> io::Result<Judgement> {
    let (mut checker, mut end) =
        (Checker::new(part, settings, Wiring::pins_of(Some(part)), Timebase::Exact), Time::ZERO);
    for change in changes {
        writer.change(&change)?;
        checker.changes(&[change]);
        end = change.time + Time::us(1);
    }
    writer.finish(end).map(|()| checker.finish(end))
}

fn writer_for(
    path: &Path,
    out: Output,
    part: &Part,
    rate: Option<Rate>,
    bench: &mut Bench,
) -> Result<Box<dyn WaveWriter>> {
    let pins = Wiring::pins_of(Some(part));
    Ok(match path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
        Some("vcd") => Box::new(VcdWriter::new(out, pins, &[], &[], Timebase::Exact, true)?),
        Some("csv" | "log") => Box::new(CycleWriter::new(out, Shape::new(Some(part), pins, None))?),
        Some("sr") => {
            let rate = rate
                .or(Rate::from_hertz(SR_HERTZ))
                .filter(|rate| rate.period() <= Time::ns(100))
                .ok_or("a recording needs --samplerate 10MHz or more")?;
            bench.slow_to(rate.period());
            Box::new(SrWriter::new(out, pins, rate, true)?)
        }
        _ => return Err(format!("{}: a recording's name ends in .vcd, .sr or .csv", path.display()).into()),
    })
}

fn simulate(args: &Run, cases: &[Case], part: &Part, conditions: Conditions, report: &mut Report) -> Result<()> {
    let mut sim = Sim::new(part, &conditions, args.chip.width.unwrap_or(part.widest()));
    sim.set_pace(args.timing.unwrap_or(Pace::Typical));
    let mut options = Options::default();
    (options.conditions, options.width) = (sim.conditions(), args.chip.width);
    let (mut bench, mut recorder) = (Bench::new(sim), None);
    if let Some(path) = &args.record {
        let out = create_file(path, args.suites.iter().map(Path::new))?;
        let writer = writer_for(path, out, part, args.capture.samplerate, &mut bench)?;
        let (mut settings, part, (sender, changes)) = (Settings::default(), part.clone(), sync_channel(4096));
        settings.conditions = Conditions::new(options.conditions.vcc, None, conditions.grade);
        recorder = Some(std::thread::spawn(move || save_and_check(changes, writer, &part, &settings)));
        bench.record(Box::new(Sender(sender)));
    }
    report.simulated = true;
    let mut target = SimTarget::new(bench);
    let played = play(args, cases, part, &mut target, options, report);
    let bench = target.bench();
    bench.stop_recording();
    report.judgement.counts = bench.counts();
    if let Some(recorder) = recorder {
        report.judgement = recorder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        (report.probed, report.timebase) = (Wiring::pins_of(Some(part)), Some(Timebase::Exact));
        keep_timing(&mut report.judgement);
    }
    played
}

/// Looks for the cases, once the capture's timebase is known.
struct Searching<'a> {
    make: &'a dyn Fn(Timebase) -> Decoding<Recording>,
    decoding: Option<Decoding<Recording>>,
}

impl Consumer for Searching<'_> {
    fn begin(&mut self, timebase: Timebase) {
        self.decoding.insert((self.make)(timebase)).begin(timebase);
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.decoding.iter_mut().try_for_each(|decoding| decoding.changes(changes))
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self.decoding.iter_mut().try_for_each(|decoding| decoding.cycle(cycle))
    }
}

fn replay(
    args: &Run,
    cases: &[Case],
    part: &Part,
    conditions: Conditions,
    path: &Path,
    report: &mut Report,
) -> Result<()> {
    let source = Source::new(path, &args.capture, args.chip.width, false)?;
    let capture = source.open()?;
    let probed = source.wire(capture.header(), Some(part), &[Pin::OE, Pin::WE])?.probed();
    // The cases must be compiled as they were for the run, and the simulator's supplies are nominal.
    let as_run = if capture.header().simulated { part.nominal(&conditions) } else { conditions };
    let make =
        |timebase| Decoding::new(Some(part), probed, args.chip.width, Recording::new(cases, part, &as_run, timebase));
    let mut searching = Searching { make: &make, decoding: None };
    Judging::new(part, settings(part, &args.chip, conditions, &KnownArgs::default())?).judge(
        &source,
        capture,
        Some(&mut searching),
        report,
    )?;
    keep_timing(&mut report.judgement);
    report.cases = searching.decoding.map(|decoding| decoding.sink.finish()).transpose()?.unwrap_or_default();
    Ok(())
}

pub fn restore(args: &Restore) -> Result<()> {
    let backup = Backup::load(&args.backup)?;
    let name = args.part.as_deref().unwrap_or(backup.part());
    let known = (name != "cfi")
        .then(|| {
            norcheck_spec_tables::find(name).map_err(|error| format!("{error}; give the run's part file as --part"))
        })
        .transpose()?;
    interruption();
    let mut target = connect(&args.target, args.base, None)?;
    let part = match known {
        Some((part, _)) => part,
        None => part_from_query(&mut *target, Some(backup.width()))?.0,
    };
    let mut progress = Progress::new();
    let restored = backup.restore(&mut *target, &part, &mut |what| progress.show(0, 0, what))?;
    drop(progress);
    let (verified, name) = (counted(restored.verified as u64, "block"), args.backup.display().to_string());
    Ok(writeln!(
        io::stdout(),
        "{verified} and the lock bits match {}; {} had to be written.",
        printable(&name),
        restored.rewritten
    )?)
}
