//! `norcheck record`.

use std::io::{self, Read, Write};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use norcheck_decoder::write::SessionWriter;
use norcheck_decoder::{Capture, Options, Pin, Timebase};
use norcheck_report::{Report, Verdict};
use norcheck_spec_tables::Rate;
use norcheck_spec_tables::text::{did_you_mean, printable};

use super::args::Record;
use super::check::{Judging, settings};
use super::output::{Reports, create_file};
use super::progress::Progress;
use super::source::Source;
use super::{Result, complain, interruption};

/// How long an analyzer has to hand over what it holds, after Ctrl-C.
const DRAIN: Duration = Duration::from_millis(500);

/// What an analyzer will send.
pub struct Layout {
    /// A name for each bit of a sample, up to the last channel.
    pub names: Vec<String>,
    pub rate: Rate,
}

/// Takes packed samples, in pieces of any size.
pub type Sink<'a> = &'a mut (dyn FnMut(&[u8]) -> io::Result<()> + Send);

/// A way to reach an analyzer.
pub trait Analyzer: Send {
    /// Runs until `samples` have come, or `stop` is set.
    fn acquire(&mut self, samples: Option<u64>, stop: &AtomicBool, sink: Sink) -> io::Result<()>;
}

struct SigrokCli {
    /// The arguments that choose and set up the device.
    device: Vec<String>,
}

fn spawn_error(error: io::Error) -> io::Error {
    io::Error::other(format!("cannot run sigrok-cli ({error}); install it, or record with your analyzer's own program"))
}

impl SigrokCli {
    /// A few samples as a session show the logic channels, the rate and the size of a sample.
    fn open(driver: &str, rate: Option<Rate>) -> Result<(Box<dyn Analyzer>, Layout)> {
        let mut device = vec![format!("--driver={driver}")];
        device.extend(rate.map(|rate| format!("--config=samplerate={}", rate.hertz())));
        let folder = tempfile::tempdir()?;
        let trial = folder.path().join("trial.sr");
        let output = Command::new("sigrok-cli")
            .args(&device)
            .args(["--samples=64", "-o"])
            .arg(&trial)
            .stdin(Stdio::null())
            .output()
            .map_err(spawn_error)?;
        let said = String::from_utf8_lossy(&output.stderr);
        let capture = Capture::open(&trial, &Options::default())
            .map_err(|_| format!("sigrok-cli got no logic samples from `{driver}`: {}", said.trim()))?;
        let header = capture.header();
        let Some(Timebase::Stated(rate)) = header.timebase else {
            return Err(format!("`{driver}` states no sample rate; give --samplerate").into());
        };
        let mut names: Vec<String> =
            header.channels.iter().filter(|channel| !channel.analog).map(|channel| channel.name.clone()).collect();
        // Analog channels would come as text in the middle of the samples.
        device.push(format!("--channels={}", names.join(",")));
        names.extend((names.len()..header.sample_bytes.unwrap_or(1) * 8 - 7).map(|bit| format!("unused {bit}")));
        Ok((Box::new(Self { device }), Layout { names, rate }))
    }
}

impl Analyzer for SigrokCli {
    fn acquire(&mut self, samples: Option<u64>, stop: &AtomicBool, sink: Sink) -> io::Result<()> {
        let mut command = Command::new("sigrok-cli");
        command.args(&self.device).args([
            "--output-format=binary",
            &samples.map_or("--continuous".into(), |count| format!("--samples={count}")),
        ]);
        // In a group of its own it does not get Ctrl-C, and is stopped in good order from here.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().map_err(spawn_error)?;
        let (mut keys, pipe, (sender, receiver)) = (child.stdin.take(), child.stdout.take(), sync_channel(256));
        std::thread::spawn(move || {
            let (Some(mut pipe), mut buffer) = (pipe, vec![0; 1 << 16]) else { return };
            while let Ok(count @ 1..) = pipe.read(&mut buffer)
                && sender.send(buffer[..count].to_vec()).is_ok()
            {}
        });
        let mut stopped: Option<std::time::Instant> = None;
        let mut result = Ok(());
        while result.is_ok() && stopped.is_none_or(|since| since.elapsed() < DRAIN) {
            if stop.load(Ordering::Relaxed) && stopped.is_none() {
                // Any key ends a continuous acquisition.
                let _ = keys.as_mut().map(|keys| keys.write_all(b"\n"));
                stopped = Some(std::time::Instant::now());
            }
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Ok(bytes) => result = sink(&bytes),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        let cut_off = result.is_err() || stopped.is_some();
        if cut_off {
            let _ = child.kill();
        }
        let status = child.wait()?;
        if cut_off || status.success() {
            result
        } else {
            Err(io::Error::other(format!("sigrok-cli ended with {status}")))
        }
    }
}

fn open(args: &Record) -> Result<(Box<dyn Analyzer>, Layout)> {
    match args.in_process {
        false => SigrokCli::open(&args.driver, args.capture.samplerate),
        #[cfg(feature = "libsigrok")]
        true => super::libsigrok::open(&args.driver, args.capture.samplerate),
        #[cfg(not(feature = "libsigrok"))]
        true => Err("--in-process needs a build with `--features libsigrok`".into()),
    }
}

fn rename(names: &mut [String], changes: &[String]) -> Result<()> {
    let old = names.to_vec();
    for change in changes {
        let (from, to) = change.split_once('=').ok_or_else(|| format!("--channels {change}: write OLD=NEW"))?;
        let hint = || {
            format!(
                "--channels {change}: the analyzer has no channel `{from}`{}",
                did_you_mean(from, old.iter().map(String::as_str))
            )
        };
        names[old.iter().position(|name| name == from).ok_or_else(hint)?] = to.into();
    }
    Ok(())
}

pub fn run(args: &Record) -> Result<Verdict> {
    let (part, conditions) = args.chip.load()?;
    let wants_report = [&args.reports.json, &args.reports.junit, &args.reports.html].into_iter().any(Option::is_some);
    if part.is_none() && wants_report {
        return Err("a report needs --part".into());
    }
    let outputs = Reports::open(
        &args.reports,
        &[],
        &[args.chip.file(), args.capture.pins.as_deref(), args.known.image.as_deref()],
        false,
    )?;
    let (file, source) =
        (create_file(&args.output, [])?, Source::new(&args.output, &args.capture, args.chip.width, false)?);
    let (mut analyzer, Layout { mut names, rate }) = open(args)?;
    rename(&mut names, &args.channels)?;
    let (wanted, unit) = (args.samples.or(args.time.map(|time| rate.index_at(time))), names.len().div_ceil(8) as u64);
    let (reader, feed) = io::pipe()?;
    let live = Capture::from_samples(&source.name, &names, reader, rate)?;
    // A pin map that will not do is refused before anything is recorded.
    let judging = part.as_ref().map(|part| {
        source
            .wire(live.header(), Some(part), &[Pin::OE, Pin::WE])
            .and_then(|_| settings(part, &args.chip, conditions, &args.known))
    });
    let judging = part.as_ref().zip(judging.transpose()?).map(|(part, settings)| Judging::new(part, settings));
    let (mut session, mut feed, stop) =
        (SessionWriter::new(file, &names, rate, false)?, judging.is_some().then_some(feed), interruption());
    let mut report = Report::default();
    let (recorded, judged) = std::thread::scope(|scope| {
        let recorder = scope.spawn(|| {
            let (mut bytes, mut progress) = (0, feed.is_none().then(Progress::new));
            let acquired = analyzer.acquire(wanted, &stop, &mut |piece| {
                bytes += piece.len() as u64;
                progress.iter_mut().for_each(|progress| progress.show(bytes, wanted.unwrap_or(0) * unit, "recording"));
                // The file matters more than the verdict, so a judge that has given up stops nothing.
                feed.take_if(|feed| feed.write_all(piece).is_err());
                session.samples(piece)
            });
            drop(feed);
            let saved =
                if bytes >= unit { session.finish() } else { Err(io::Error::other("the analyzer sent no samples")) };
            acquired.and(saved).map(|()| bytes / unit)
        });
        let judged = judging.map(|mut judging| {
            let activity = outputs.wants_activity().then(|| judging.watch_activity());
            let judged = judging.judge(&source, live, None, &mut report);
            report.activity = activity.map(|activity| activity.borrow().clone());
            judged
        });
        (recorder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), judged)
    });
    let count = recorded?;
    let _ =
        writeln!(io::stderr(), "{}: {count} samples of {} channels at {rate}", printable(&source.name), names.len());
    let short = wanted.filter(|&wanted| count < wanted && !stop.load(Ordering::Relaxed));
    let short = short.map(|wanted| format!("the analyzer stopped after {count} of {wanted} samples; try a lower rate"));
    short.iter().for_each(|warning| complain("warning", warning));
    let Some(judged) = judged else { return Ok(if short.is_some() { Verdict::Unjudged } else { Verdict::Pass }) };
    let Report { subject, command_line, inputs, strict, .. } = outputs.start(&source.name, Some(&args.output));
    (report.subject, report.command_line, report.inputs, report.strict) = (subject, command_line, inputs, strict);
    report.notes.extend(short);
    report.error = judged.err().map(|error| error.to_string());
    outputs.finish(vec![report])
}
