//! What a capture says about itself before its first sample.

use norcheck_spec_tables::{Rate, Time, named_enum};

named_enum! {
    /// A kind of capture file.
    #[non_exhaustive]
    pub enum Format("format") {
        Sigrok = "sr": "sigrok session",
        Vcd = "vcd": "VCD",
        Fst = "fst": "FST",
        Csv = "csv": "CSV",
        Dsl = "dsl": "DSView session",
        Ols = "ols": "OLS data",
        SaleaeBinary = "saleae-binary": "Saleae binary export",
        Raw = "raw": "raw samples",
        CycleLog = "cycle-log": "cycle log",
        QemuTrace = "qemu-trace": "QEMU trace",
    }
}

/// One probe, or one bit of a vector.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Channel {
    /// Its name. A vector's bit is `addr[5]`.
    pub name: String,
    /// The scopes around it in a simulator's dump, joined by dots.
    pub scope: std::sync::Arc<str>,
    /// Whether it holds volts.
    pub analog: bool,
    /// Channels with the same number are one net under several names.
    pub(crate) signal: usize,
}

impl Channel {
    pub(crate) fn new(name: impl Into<String>, signal: usize) -> Self {
        Self { name: name.into(), scope: "".into(), analog: false, signal }
    }

    /// The name with its scopes.
    pub fn path(&self) -> String {
        if self.scope.is_empty() { self.name.clone() } else { format!("{}.{}", self.scope, self.name) }
    }
}

/// How far a capture's times can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Timebase {
    /// Sampled at the rate that the user gave.
    Given(Rate),
    /// Sampled at the rate that the file states.
    Stated(Rate),
    /// Sampled with at most this period, as far as the timestamps show.
    Estimated(Time),
    /// A simulator's own times.
    Exact,
    /// One sample for each clock of the bus. Times give only the order.
    Clocked,
    /// A list of cycles with a time for each, and no edges.
    Logged,
    /// A list of cycles with no times.
    Untimed,
}

impl Timebase {
    /// The sample period, unless the capture has no usable times.
    pub fn period(self) -> Option<Time> {
        match self {
            Self::Given(rate) | Self::Stated(rate) => Some(rate.period()),
            Self::Estimated(period) => Some(period),
            Self::Exact | Self::Logged => Some(Time::ZERO),
            Self::Clocked | Self::Untimed => None,
        }
    }

    /// The most by which a measured interval can be wrong. A period that is not a whole number of
    /// half nanoseconds gets 1 ns more, since exports round their timestamps.
    pub fn uncertainty(self) -> Option<Time> {
        let rounded = |period: Time| matches!(self, Self::Given(_) | Self::Stated(_)) && period.0 % 500 != 0;
        self.period().map(|period| if rounded(period) { period + Time::ns(1).min(period) } else { period })
    }

    /// How the period was found, in a few words.
    pub fn origin(self) -> &'static str {
        match self {
            Self::Given(_) => "given by --samplerate",
            Self::Stated(_) => "stated in the file",
            Self::Estimated(_) => "estimated from the timestamps",
            Self::Exact => "a simulator's dump, so times are exact",
            Self::Clocked => "clocked by the bus, so there are no times",
            Self::Logged => "a list of cycles, with times but no edges",
            Self::Untimed => "a list of cycles with no times",
        }
    }
}

/// A capture's format, channels and clock.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Header {
    /// The kind of file.
    pub format: Format,
    /// The channels. A list of cycles has none.
    pub channels: Vec<Channel>,
    /// The clock, unless it has to be estimated from the timestamps.
    pub timebase: Option<Timebase>,
    /// Whether the file says that norcheck's simulator drew it.
    pub simulated: bool,
    /// The bytes in one sample of a sigrok session.
    pub sample_bytes: Option<usize>,
    /// What the reader had to decide for itself.
    pub notes: Vec<String>,
}

impl Header {
    pub(crate) fn new(format: Format, channels: Vec<Channel>, timebase: Option<Timebase>) -> Self {
        Self { format, channels, timebase, simulated: false, sample_bytes: None, notes: Vec::new() }
    }

    /// Whether the file lists bus cycles and not pin levels.
    pub fn holds_cycles(&self) -> bool {
        matches!(self.format, Format::CycleLog | Format::QemuTrace)
    }
}
