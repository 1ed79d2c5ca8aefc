//! Where every reader puts what it reads: channel levels in, batches of changes out.

use norcheck_spec_tables::{Time, Volts};

use crate::census::Counter;
use crate::{Change, Error, Rail};

const BATCH: usize = 2048;

/// Why reading ended early.
#[derive(Debug)]
pub(crate) enum Halt {
    /// The consumer has seen enough.
    Stopped,
    /// The file ends in the middle. The text says where.
    Cut(String),
    /// The file is wrong. The text starts with the place, such as `:12: `.
    Bad(String),
}

impl Halt {
    pub fn bad(why: impl std::fmt::Display) -> Self {
        Self::Bad(format!(": {why}"))
    }

    pub fn at(line: u64, why: impl std::fmt::Display) -> Self {
        Self::Bad(format!(":{line}: {why}"))
    }

    pub fn into_error(self, file: &str) -> Error {
        Error::new(match self {
            Self::Stopped => format!("{file}: reading was stopped"),
            Self::Cut(place) => format!("{file}: the file is cut short {place}, before any sample"),
            Self::Bad(why) => format!("{file}{why}"),
        })
    }
}

impl From<std::io::Error> for Halt {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => Self::Cut("in the middle of its data".into()),
            _ => Self::bad(error),
        }
    }
}

pub(crate) type Flow<T = ()> = Result<T, Halt>;

/// A channel's level. Bit 0 is its `high` bit in a change, and bit 1 its `unknown` bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Low = 0,
    High = 1,
    Undefined = 2,
    Floating = 3,
}

impl Level {
    /// A value character of Verilog or VHDL.
    #[inline]
    pub fn from_char(c: u8) -> Option<Self> {
        match c {
            b'0' | b'l' | b'L' => Some(Self::Low),
            b'1' | b'h' | b'H' => Some(Self::High),
            b'z' | b'Z' => Some(Self::Floating),
            b'x' | b'X' | b'u' | b'U' | b'w' | b'W' | b'-' | b'?' => Some(Self::Undefined),
            _ => None,
        }
    }
}

impl From<bool> for Level {
    fn from(high: bool) -> Self {
        if high { Self::High } else { Self::Low }
    }
}

/// For each signal, the pins that it feeds; and the signal of each rail.
#[derive(Clone, Debug, Default)]
pub(crate) struct Routes {
    pub pins: Vec<u64>,
    pub rails: [Option<usize>; 3],
}

pub(crate) struct Collector<'a> {
    pub routes: Routes,
    /// Whether a reader may go round [`Self::set`] and write to `now` itself.
    pub fast: bool,
    pub now: Change,
    pub counter: Option<Counter>,
    last: Option<Change>,
    span: Option<(Time, Time)>,
    batch: Vec<Change>,
    sink: &'a mut dyn FnMut(&mut Vec<Change>) -> Flow,
    /// Calls since the sink last ran, so that it can stop a long idle stretch.
    quiet: u32,
}

impl<'a> Collector<'a> {
    pub fn new(routes: Routes, fast: bool, sink: &'a mut dyn FnMut(&mut Vec<Change>) -> Flow) -> Self {
        let now = Change::new(Time::ZERO, 0, !0);
        Self { routes, fast, now, counter: None, last: None, span: None, batch: Vec::new(), sink, quiet: 0 }
    }

    /// Whether anything needs this signal.
    pub fn wants(&self, signal: usize) -> bool {
        self.counter.is_some() || self.routes.pins[signal] != 0 || self.routes.rails.contains(&Some(signal))
    }

    #[inline]
    pub fn set(&mut self, signal: usize, level: Level) {
        let mask = self.routes.pins[signal];
        let spread = |bit: u64| mask & 0_u64.wrapping_sub(bit);
        self.now.high = self.now.high & !mask | spread(level as u64 & 1);
        self.now.unknown = self.now.unknown & !mask | spread(level as u64 >> 1);
        if let Some(counter) = &mut self.counter {
            counter.set(signal, level as i32);
        }
    }

    pub fn set_volts(&mut self, signal: usize, volts: f64) {
        let reading = volts.is_finite().then(|| Volts((volts * 1e3).round() as i32));
        for rail in Rail::ALL.into_iter().filter(|&rail| self.routes.rails[rail as usize] == Some(signal)) {
            self.now.set_volts(rail, reading);
        }
        if let Some(counter) = &mut self.counter {
            counter.set(signal, reading.map_or(i32::MIN, |volts| volts.0));
        }
    }

    /// Ends the instant `time`. Readers call it in time order.
    #[inline]
    pub fn commit(&mut self, time: Time) -> Flow {
        if time.0.unsigned_abs() > Time::MAX.0 as u64 {
            return Err(Halt::bad("a time lies more than 26 days from zero"));
        }
        self.span = Some((self.span.map_or(time, |(first, _)| first), time));
        if let Some(counter) = &mut self.counter {
            counter.commit();
        }
        if self.last.is_none_or(|last| last.moved(&self.now) != 0 || last.rails_moved(&self.now)) {
            let change = Change { time, ..self.now };
            self.last = Some(change);
            self.batch.push(change);
        }
        self.quiet += 1;
        if self.batch.len() >= BATCH || self.quiet >= 1 << 16 { self.flush() } else { Ok(()) }
    }

    /// Commits a run of instants, at each of which `pins` are driven to some levels.
    pub fn commit_all(&mut self, pins: u64, mut changes: impl DoubleEndedIterator<Item = (Time, u64)>) -> Flow {
        let (first, last) = (changes.next(), changes.next_back());
        for (time, levels) in first.into_iter().chain(last.filter(|(time, _)| *time > Time::MAX)) {
            self.now.drive(pins, levels);
            self.commit(time)?;
        }
        // Those in between differ from their neighbours and lie in range, so they need no checks.
        let now = self.now;
        self.batch.extend(changes.map(|(time, levels)| Change { time, high: now.high & !pins | levels, ..now }));
        self.last = self.batch.last().copied().or(self.last);
        last.map_or(Ok(()), |(time, levels)| {
            self.now.drive(pins, levels);
            self.commit(time)
        })
    }

    pub fn flush(&mut self) -> Flow {
        self.quiet = 0;
        let flow = (self.sink)(&mut self.batch);
        self.batch.clear();
        flow
    }

    /// The first and last instant committed.
    pub fn span(&self) -> Option<(Time, Time)> {
        self.span
    }
}
