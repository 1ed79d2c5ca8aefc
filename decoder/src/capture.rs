//! An open capture, and the three ways to read it: as changes, as cycles, or as a census.

use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;

use norcheck_spec_tables::{Rate, Time, Width};

use crate::census::Counter;
use crate::collector::{Collector, Flow, Halt, Routes};
use crate::filter::Filter;
use crate::read::{self, Body, Samples};
use crate::{Census, Change, Cycle, Error, Header, Result, Strobes, Timebase, Wiring, period};

/// How many changes the sample period and the strobes are guessed from.
const GUESS_FROM: usize = 1 << 15;

/// What the user says about a capture.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The sample rate, which overrides the file's.
    pub rate: Option<Rate>,
    /// The analyzer was clocked by the bus.
    pub clocked: bool,
    /// The file is raw little-endian samples of this many channels.
    pub raw_channels: Option<usize>,
    /// Pulses up to this long are removed.
    pub glitch: Option<Time>,
    /// The bus width, for a list of cycles.
    pub width: Option<Width>,
    /// Take no fast path. The result is the same.
    pub plain: bool,
    /// Counts the bytes of the file that have been read.
    pub progress: Arc<AtomicU64>,
}

impl Options {
    pub(crate) fn advance(&self, bytes: usize) {
        self.progress.fetch_add(bytes as u64, Ordering::Relaxed);
    }
}

/// How a pass over a capture ended.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The first and last instant.
    pub span: Option<(Time, Time)>,
    /// Where the file is cut short, if it is.
    pub cut: Option<String>,
}

/// Takes the changes of a capture.
pub trait ChangeSink {
    /// Called once, before any change.
    fn begin(&mut self, timebase: Timebase);

    /// The next changes, in time order. There may be none.
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()>;
}

/// A capture whose header has been read.
pub struct Capture {
    name: String,
    header: Header,
    body: Body,
    options: Options,
}

impl Capture {
    /// Opens a file, or a folder of Saleae's `digital_N.bin`. The format is found by content.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        Self::new(path.display().to_string(), read::open(path, options), options)
    }

    /// The same for a stream. `name` names it in errors.
    pub fn from_reader(name: &str, reader: impl Read + Send + 'static, options: &Options) -> Result<Self> {
        Self::new(name.to_owned(), read::sniff(Box::new(reader), None, options), options)
    }

    /// Raw little-endian samples of the named channels, as a live analyzer sends them.
    pub fn from_samples(
        name: &str,
        channels: &[String],
        reader: impl Read + Send + 'static,
        rate: Rate,
    ) -> Result<Self> {
        let options = Options { rate: Some(rate), ..Options::default() };
        Self::new(name.to_owned(), read::raw::open(Box::new(reader), channels.to_vec(), &options), &options)
    }

    fn new(name: String, opened: Flow<(Header, Body)>, options: &Options) -> Result<Self> {
        let (mut header, body) = opened.map_err(|halt| halt.into_error(&name))?;
        if header.holds_cycles() {
        } else if options.clocked {
            header.timebase = Some(Timebase::Clocked);
        } else if let Some(rate) = options.rate {
            header.timebase = Some(Timebase::Given(rate));
        }
        Ok(Self { name, header, body, options: options.clone() })
    }

    /// The name that errors give it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its format, channels and clock.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Reads a list of cycles.
    pub fn cycles(self, mut each: impl FnMut(&Cycle) -> ControlFlow<()>) -> Result<Summary> {
        let Body::Cycles(mut source) = self.body else {
            return Err(Error::new(format!("{}: holds pin levels, not a list of cycles", self.name)));
        };
        let mut span = None;
        let flow = source.read(&mut |cycle| {
            span = Some((span.map_or(cycle.start, |(first, _)| first), cycle.end));
            if each(cycle).is_break() { Err(Halt::Stopped) } else { Ok(()) }
        });
        summarize(&self.name, flow, span)
    }

    /// Reads pin levels through `wiring`. The file is parsed on another thread.
    pub fn stream(self, wiring: &Wiring, sink: &mut dyn ChangeSink) -> Result<Summary> {
        let Body::Samples(source) = self.body else {
            return Err(Error::new(format!("{}: holds a list of cycles, not pin levels", self.name)));
        };
        let (routes, transform) = wiring.compile(&self.header.channels);
        let mut filter = Filter::new(transform, self.options.glitch);
        let mut gate = Gate { timebase: self.header.timebase, held: Some(Vec::new()), sink };
        let mut deliver = |batch: &mut Vec<Change>| {
            filter.apply(batch, false);
            gate.pass(batch, false)
        };
        let fast = !self.options.plain;
        let (flow, span) = if fast && !source.has_threads() {
            pump_aside(source, routes, &mut deliver)
        } else {
            pump(source, &mut Collector::new(routes, fast, &mut deliver))
        };
        if !matches!(flow, Err(Halt::Stopped | Halt::Bad(_))) {
            let mut rest = Vec::new();
            filter.apply(&mut rest, true);
            let _ = gate.pass(&rest, true);
        }
        summarize(&self.name, flow, span)
    }

    /// Counts the changes of every channel.
    pub fn census(self) -> Result<Census> {
        let Body::Samples(source) = self.body else {
            let timebase = self.header.timebase.unwrap_or(Timebase::Untimed);
            let summary = self.cycles(|_| ControlFlow::Continue(()))?;
            return Ok(Census { changes: Vec::new(), timebase, summary, strobes: None });
        };
        let channels = &self.header.channels;
        let mut routes = Routes { pins: vec![0; channels.len()], ..Routes::default() };
        for (index, channel) in channels.iter().enumerate().take(64).filter(|(_, channel)| !channel.analog) {
            routes.pins[channel.signal] |= 1 << index;
        }
        let mut first = Vec::new();
        let mut keep = |batch: &mut Vec<Change>| {
            first.extend(batch.iter().take(GUESS_FROM.saturating_sub(first.len())));
            Ok(())
        };
        let mut collector = Collector::new(routes, false, &mut keep);
        collector.counter = Some(Counter::new(channels.len()));
        let (flow, span) = pump(source, &mut collector);
        let counts = collector.counter.map(|counter| counter.changes).unwrap_or_default();
        Ok(Census {
            changes: channels.iter().map(|channel| counts[channel.signal]).collect(),
            timebase: self.header.timebase.unwrap_or_else(|| Timebase::Estimated(period::estimate(&first))),
            summary: summarize(&self.name, flow, span)?,
            strobes: Strobes::guess(&first),
        })
    }
}

type Pumped = (Flow, Option<(Time, Time)>);

fn pump(mut source: Box<dyn Samples>, collector: &mut Collector) -> Pumped {
    let flow = match source.read(collector) {
        flow @ (Ok(()) | Err(Halt::Cut(_))) => collector.flush().and(flow),
        flow => flow,
    };
    (flow, collector.span())
}

fn pump_aside(source: Box<dyn Samples>, routes: Routes, deliver: &mut dyn FnMut(&mut Vec<Change>) -> Flow) -> Pumped {
    let (sender, receiver) = mpsc::sync_channel(32);
    std::thread::scope(|scope| {
        let reader = scope.spawn(move || {
            let mut send = |batch: &mut Vec<Change>| {
                let full = std::mem::replace(batch, Vec::with_capacity(batch.len()));
                sender.send(full).map_err(|_| Halt::Stopped)
            };
            pump(source, &mut Collector::new(routes, true, &mut send))
        });
        let delivered = receiver.into_iter().try_for_each(|mut batch| deliver(&mut batch));
        let (flow, span) = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        (delivered.and(flow), span)
    })
}

fn summarize(name: &str, flow: Flow, span: Option<(Time, Time)>) -> Result<Summary> {
    match flow {
        Ok(()) | Err(Halt::Stopped) => Ok(Summary { span, cut: None }),
        Err(Halt::Cut(place)) if span.is_some() => Ok(Summary { span, cut: Some(place) }),
        Err(halt) => Err(halt.into_error(name)),
    }
}

/// Holds the first changes back until the timebase is known.
struct Gate<'a> {
    timebase: Option<Timebase>,
    held: Option<Vec<Change>>,
    sink: &'a mut dyn ChangeSink,
}

impl Gate<'_> {
    fn pass(&mut self, batch: &[Change], end: bool) -> Flow {
        let flow = match self.held.take() {
            None => self.sink.changes(batch),
            Some(mut held) => {
                held.extend(batch);
                if self.timebase.is_none() && held.len() < GUESS_FROM && !end {
                    self.held = Some(held);
                    return Ok(());
                }
                self.sink.begin(self.timebase.unwrap_or_else(|| Timebase::Estimated(period::estimate(&held))));
                self.sink.changes(&held)
            }
        };
        if flow.is_break() { Err(Halt::Stopped) } else { Ok(()) }
    }
}
