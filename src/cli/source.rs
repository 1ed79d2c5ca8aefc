//! Opening a capture, wiring it up, and passing over it.

use std::io::{self, Read, Seek};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, PoisonError};

use norcheck_decoder::{
    Assignment, BusDecoder, BusSink, Capture, Change, ChangeSink, Cycle, Header, Options, Pin, Shape, Summary,
    Timebase, Wiring, load_pin_file,
};
use norcheck_model::Identifier;
use norcheck_spec_tables::{Conditions, Part, Time, Width, built_in};
use sha2::{Digest, Sha256};

use super::Result;
use super::args::{CaptureArgs, ChipArgs};
use super::output::{hex_digest, is_dash};
use super::progress::Progress;

/// How many changes are looked at to explain a capture with no cycles, or after a part has been recognised.
const GLANCE: usize = 1 << 17;

impl ChipArgs {
    /// The part, if one is named, and the conditions with the grade that its order code gives.
    pub fn load(&self) -> Result<(Option<Part>, Conditions)> {
        let (part, grade) = self.part.as_deref().map(norcheck_spec_tables::find).transpose()?.unzip();
        let conditions = Conditions::new(self.vcc, self.vpp, self.grade.or(grade.flatten()));
        part.iter().try_for_each(|part| self.fits(part, &conditions))?;
        Ok((part, conditions))
    }

    pub fn fits(&self, part: &Part, conditions: &Conditions) -> Result<()> {
        if let Some(width) = self.width.filter(|width| !part.widths().contains(width)) {
            return Err(format!("the {} has no x{} mode", part.name, width.bytes() * 8).into());
        }
        Ok(part.check_grade(conditions)?)
    }

    /// The part file, if `--part` names one.
    pub fn file(&self) -> Option<&Path> {
        self.part.as_deref().map(Path::new).filter(|path| path.is_file())
    }
}

impl CaptureArgs {
    pub fn assignments(&self) -> Result<Vec<Assignment>> {
        let mut assignments = self.pins.as_deref().map(load_pin_file).transpose()?.unwrap_or_default();
        for text in &self.pin {
            assignments.push(text.parse()?);
        }
        Ok(assignments)
    }
}

/// Reads an image, which may be shorter than the chip.
pub fn read_image(path: &Path, part: &Part) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(u64::from(part.size()) + 1).read_to_end(&mut bytes));
    match read.map_err(|error| format!("{}: {error}", path.display()))? {
        count if count > part.size() as usize => {
            Err(format!("{}: larger than the {}'s {} bytes", path.display(), part.name, part.size()).into())
        }
        _ if bytes.starts_with(b":")
            && bytes.iter().all(|byte| byte.is_ascii_hexdigit() || b":\r\n".contains(byte)) =>
        {
            Err(format!("{}: this is Intel HEX; an image is raw binary", path.display()).into())
        }
        _ => Ok(bytes),
    }
}

/// Takes what a pass over a capture gives: changes or, from a list, cycles.
pub trait Consumer {
    fn begin(&mut self, timebase: Timebase);
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()>;
    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()>;
}

/// Decodes changes into cycles for a [`BusSink`], and passes listed cycles straight on.
pub struct Decoding<S> {
    shape: Shape,
    decoder: Option<BusDecoder>,
    pub sink: S,
}

impl<S: BusSink> Decoding<S> {
    pub fn new(part: Option<&Part>, probed: u64, width: Option<Width>, sink: S) -> Self {
        Self { shape: Shape::new(part, probed, width), decoder: None, sink }
    }

    pub fn finish(mut self, summary: &Summary) -> S {
        self.decoder.iter_mut().for_each(|decoder| decoder.finish(end_of(summary), &mut self.sink));
        self.sink
    }
}

impl<S: BusSink> Consumer for Decoding<S> {
    fn begin(&mut self, timebase: Timebase) {
        self.decoder = Some(BusDecoder::new(self.shape.clone(), timebase));
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        if let Some(decoder) = &mut self.decoder {
            decoder.push_all(changes, &mut self.sink);
        }
        ControlFlow::Continue(())
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self.sink.cycle(cycle, &Default::default(), &Change::new(cycle.end, 0, !0));
        ControlFlow::Continue(())
    }
}

pub fn end_of(summary: &Summary) -> Time {
    summary.span.map_or(Time::ZERO, |(_, end)| end)
}

/// A capture that can be opened, once or again.
pub struct Source {
    pub name: String,
    path: PathBuf,
    options: Options,
    assignments: Vec<Assignment>,
    /// A copy of a stream that has to be read more than once.
    spool: Option<std::fs::File>,
    hasher: Arc<Mutex<Sha256>>,
}

/// How a pass ended.
pub struct Passed {
    pub summary: Summary,
    pub timebase: Timebase,
    /// The pins that were seen low, and those seen high, near the start.
    levels_seen: [u64; 2],
}

struct Hashed<R>(R, Arc<Mutex<Sha256>>);

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&count| self.1.lock().unwrap_or_else(PoisonError::into_inner).update(&buffer[..count]))
    }
}

impl Source {
    /// With `again`, standard input or a pipe is kept so that it can be opened more than once.
    pub fn new(path: &Path, args: &CaptureArgs, width: Option<Width>, again: bool) -> Result<Self> {
        let mut options = Options::default();
        (options.rate, options.clocked, options.raw_channels) = (args.samplerate, args.clocked, args.raw);
        (options.glitch, options.width) = (args.glitch, width);
        let name = if is_dash(path) { "standard input".into() } else { path.display().to_string() };
        let mut source = Self {
            name,
            path: path.into(),
            options,
            assignments: args.assignments()?,
            spool: None,
            hasher: Arc::default(),
        };
        if again && source.is_stream() {
            let mut spool = tempfile::tempfile()?;
            io::copy(&mut source.stream()?, &mut spool).map_err(|error| format!("{}: {error}", source.name))?;
            source.spool = Some(spool);
        }
        Ok(source)
    }

    pub fn glitch(&self) -> Option<Time> {
        self.options.glitch
    }

    fn is_stream(&self) -> bool {
        is_dash(&self.path) || self.path.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir())
    }

    fn stream(&self) -> io::Result<impl Read + Send + use<>> {
        let input: Box<dyn Read + Send> =
            if is_dash(&self.path) { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(&self.path)?) };
        Ok(Hashed(input, self.hasher.clone()))
    }

    /// The checksum of a stream that has been read.
    pub fn stream_digest(&self) -> Option<String> {
        self.is_stream().then(|| hex_digest(self.hasher.lock().unwrap_or_else(PoisonError::into_inner).clone()))
    }

    pub fn open(&self) -> Result<Capture> {
        self.options.progress.store(0, Ordering::Relaxed);
        Ok(match &self.spool {
            Some(spool) => Capture::from_reader(
                &self.name,
                spool.try_clone().and_then(|mut file| file.rewind().map(|()| file))?,
                &self.options,
            )?,
            None if self.is_stream() => Capture::from_reader(&self.name, self.stream()?, &self.options)?,
            None => Capture::open(&self.path, &self.options)?,
        })
    }

    /// The pin map, however incomplete.
    pub fn map(&self, header: &Header, part: Option<&Part>) -> Result<Wiring> {
        let assignments = if header.holds_cycles() { &[][..] } else { &self.assignments };
        Ok(Wiring::resolve(&header.channels, part, assignments).map_err(|error| format!("{}: {error}", self.name))?)
    }

    /// The pin map, if it is unambiguous and has the strobes in `needed` and some data line.
    pub fn wire(&self, header: &Header, part: Option<&Part>, needed: &[Pin]) -> Result<Wiring> {
        let wiring = self.map(header, part)?;
        let missing: Vec<String> =
            needed.iter().filter(|pin| wiring.probed() & pin.bit() == 0).map(Pin::to_string).collect();
        let data = (wiring.probed() & Pin::DATA == 0).then(|| "DQ0..7".to_owned());
        let missing: Vec<String> = missing.into_iter().chain(data).filter(|_| !header.holds_cycles()).collect();
        match (wiring.doubts().first(), missing.first()) {
            (Some(doubt), _) => Err(format!("{}: {doubt}", self.name).into()),
            (_, Some(first)) => {
                let is_muxed = header.channels.iter().any(|channel| channel.name.to_lowercase().contains("ale"));
                let example = match first.contains("..") {
                    true if is_muxed => "AD0..7' --pin 'A0..7=AD0..7@ALE",
                    true => "Channel 8..15",
                    false => header.channels.first().map_or("NAME", |channel| &channel.name),
                };
                Err(format!(
                    "{}: no channel is named like {}. Map each as in --pin '{first}={example}', or tie a strobe high or low. \
                     `norcheck info` lists the channels, proposes the strobes, and with --write-pins writes a map to edit",
                    self.name,
                    missing.join(", "),
                )
                .into())
            }
            _ => Ok(wiring),
        }
    }

    /// Reads the whole capture into `consumer`, with progress on a terminal.
    pub fn pass(&self, capture: Capture, wiring: &Wiring, consumer: &mut dyn Consumer) -> Result<Passed> {
        let total = self.path.metadata().ok().filter(|about| about.is_file()).map_or(0, |about| about.len());
        let timebase = capture.header().timebase.unwrap_or(Timebase::Untimed);
        let mut relay =
            Relay { source: self, consumer, progress: Progress::new(), total, timebase, seen: 0, levels_seen: [0; 2] };
        let summary = if capture.header().holds_cycles() {
            relay.begin(timebase);
            capture.cycles(|cycle| {
                relay.seen += 1;
                if relay.seen.is_multiple_of(4096) {
                    relay.show();
                }
                relay.consumer.cycle(cycle)
            })?
        } else {
            capture.stream(wiring, &mut relay)?
        };
        Ok(Passed { summary, timebase: relay.timebase, levels_seen: relay.levels_seen })
    }

    /// The likely reason why a pass found no bus cycle.
    pub fn no_cycles(&self, wiring: &Wiring, passed: &Passed) -> String {
        let stuck =
            |pin: Pin, level: usize| wiring.probed() & pin.bit() != 0 && passed.levels_seen[1 - level] & pin.bit() == 0;
        let cause = match () {
            _ if passed.summary.span.is_none() => "it holds no samples or rows",
            _ if stuck(Pin::CE, 1) || stuck(Pin::CE1, 1) => {
                "CE# never goes low; is the probe on another chip's select, or is it active high (--pin 'CE#=!NAME')?"
            }
            _ if stuck(Pin::OE, 1) && stuck(Pin::WE, 1) => {
                "neither OE# nor WE# ever goes low; check the trigger and the pin map"
            }
            _ if stuck(Pin::OE, 0) || stuck(Pin::WE, 0) => "a strobe is low throughout; check its probe and polarity",
            _ => "no strobe pulses while the chip is selected; check the pin map with `norcheck info`",
        };
        format!("{}: no bus cycle was found: {cause}", self.name)
    }

    /// Tells the part from the identifier and query reads in the capture.
    pub fn identify(&self, width: Option<Width>) -> Result<Part> {
        let capture = self.open()?;
        let wiring = self.wire(capture.header(), None, &[Pin::OE, Pin::WE])?;
        let watch = |part| {
            Decoding::new(
                Some(part),
                wiring.probed() & Wiring::pins_of(Some(part)),
                width,
                Watch(Identifier::default()),
            )
        };
        let mut candidates = Candidates { each: built_in().iter().map(watch).collect(), since_match: 0 };
        let passed = self.pass(capture, &wiring, &mut candidates)?;
        let names = |parts: &mut dyn Iterator<Item = &Part>| {
            parts.map(|part| part.name.as_str()).collect::<Vec<_>>().join(", ")
        };
        match candidates.matching().collect::<Vec<_>>()[..] {
            [part] => Ok(part.clone()),
            [] if passed.summary.span.is_none()
                || wiring.probed() != 0 && passed.levels_seen[0] & (Pin::OE.bit() | Pin::WE.bit()) == 0 =>
            {
                Err(self.no_cycles(&wiring, &passed).into())
            }
            [] => Err(format!(
                "{}: the capture shows no identifier that norcheck knows; give --part, one of {}",
                self.name,
                names(&mut built_in().iter())
            )
            .into()),
            ref several => {
                Err(format!("{}: the identifier fits {}; give --part", self.name, names(&mut several.iter().copied()))
                    .into())
            }
        }
    }
}

struct Watch(Identifier);

impl BusSink for Watch {
    fn cycle(&mut self, cycle: &Cycle, _: &norcheck_decoder::Stamps, _: &Change) {
        self.0.cycle(cycle);
    }
}

/// The capture decoded as each built-in part would see it.
struct Candidates {
    each: Vec<Decoding<Watch>>,
    since_match: usize,
}

impl Candidates {
    fn matching(&self) -> impl Iterator<Item = &'static Part> {
        built_in().iter().zip(&self.each).filter(|(part, decoding)| decoding.sink.0.matches(part)).map(|(part, _)| part)
    }
}

impl Consumer for Candidates {
    fn begin(&mut self, timebase: Timebase) {
        self.each.iter_mut().for_each(|decoding| decoding.begin(timebase));
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.each.iter_mut().try_for_each(|decoding| decoding.changes(changes))?;
        self.since_match += changes.len();
        if self.since_match >= GLANCE && std::mem::take(&mut self.since_match) > 0 && self.matching().count() == 1 {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn cycle(&mut self, cycle: &Cycle) -> ControlFlow<()> {
        self.each.iter_mut().try_for_each(|decoding| decoding.cycle(cycle))
    }
}

struct Relay<'a> {
    source: &'a Source,
    consumer: &'a mut dyn Consumer,
    progress: Progress,
    total: u64,
    timebase: Timebase,
    seen: usize,
    levels_seen: [u64; 2],
}

impl Relay<'_> {
    fn show(&mut self) {
        self.progress.show(self.source.options.progress.load(Ordering::Relaxed), self.total, &self.source.name);
    }
}

impl ChangeSink for Relay<'_> {
    fn begin(&mut self, timebase: Timebase) {
        self.timebase = timebase;
        self.consumer.begin(timebase);
    }

    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        for change in changes.iter().take(GLANCE.saturating_sub(self.seen)) {
            self.levels_seen =
                [self.levels_seen[0] | !(change.high | change.unknown), self.levels_seen[1] | change.high];
        }
        self.seen += changes.len();
        self.show();
        self.consumer.changes(changes)
    }
}
