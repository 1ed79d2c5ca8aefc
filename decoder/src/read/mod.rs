//! One module for each format, behind one entry point that finds the format by content.

mod archive;
mod dsl;
mod fst;
mod inflate;
mod log;
mod number;
mod ols;
mod packed;
mod qemu;
pub(crate) mod raw;
mod saleae;
mod scan;
mod sigrok;
mod table;
mod text;
mod vars;
mod vcd;

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use norcheck_spec_tables::{Rate, Time};

use self::archive::Archive;
use self::text::Text;
use crate::collector::{Collector, Flow, Halt};
use crate::{Cycle, Header, Options, Timebase};

/// Marks a VCD of ours whose times give only the order.
pub(crate) const CLOCKED: &str = "times give only the order";

pub(crate) type Input = Box<dyn Read + Send>;

/// The body of a file of pin levels.
pub(crate) trait Samples: Send {
    fn read(&mut self, out: &mut Collector) -> Flow;

    /// Whether it spreads its work over threads by itself.
    fn has_threads(&self) -> bool {
        false
    }
}

/// The body of a list of cycles.
pub(crate) trait Cycles: Send {
    fn read(&mut self, each: &mut dyn FnMut(&Cycle) -> Flow) -> Flow;
}

pub(crate) enum Body {
    Samples(Box<dyn Samples>),
    Cycles(Box<dyn Cycles>),
}

pub(crate) type Opened = Flow<(Header, Body)>;

/// Turns sample numbers into times. Without a rate, samples are 1 ns apart and give only an order.
#[derive(Clone, Copy)]
struct Clock {
    rate: Option<Rate>,
    /// The period, where it is a whole number of picoseconds.
    step: Option<i64>,
}

impl Clock {
    fn new(stated: Option<Rate>, options: &Options) -> Self {
        let rate = options.rate.or(stated);
        let whole = |rate: Rate| Some(rate.period().0).filter(|period| period * rate.hertz() == Time::ms(1000).0);
        Self { rate, step: rate.map_or(Some(1000), whole) }
    }

    fn timebase(self) -> Option<Timebase> {
        Some(self.rate.map_or(Timebase::Clocked, Timebase::Stated))
    }

    #[inline]
    fn time(self, sample: u64) -> Time {
        match (self.step, self.rate) {
            (None, Some(rate)) => rate.time_of(sample),
            (step, _) => Time(step.unwrap_or(1)) * i64::try_from(sample).unwrap_or(i64::MAX),
        }
    }
}

pub(crate) fn open(path: &Path, options: &Options) -> Opened {
    if path.is_dir() {
        return saleae::open_folder(path);
    }
    let file = File::open(path)?;
    let seekable = file.metadata()?.is_file().then(|| file.try_clone()).transpose()?;
    sniff(Box::new(Counted(file, options.clone())), seekable.map(|file| (file, path)), options)
}

pub(crate) fn sniff(input: Input, file: Option<(File, &Path)>, options: &Options) -> Opened {
    let (mut head, mut input) = peek(input)?;
    let name = file.as_ref().and_then(|(_, path)| path.file_name()).map(|name| name.to_string_lossy().into_owned());
    let mut file = file.map(|(file, _)| file);
    // Raw samples can begin like anything, so for them the whole of gzip's fixed header must fit.
    if head.starts_with(&[0x1F, 0x8B, 8]) && (options.raw_channels.is_none() || head.get(3).is_some_and(|&b| b < 32)) {
        (head, input) = peek(Box::new(flate2::read::MultiGzDecoder::new(input)))?;
        file = None;
    }
    if let Some(channels) = options.raw_channels {
        let names = (0..channels.min(crate::limits::SAMPLED_CHANNELS + 1)).map(|n| format!("Channel {n}"));
        return raw::open(input, names.collect(), options);
    }
    let seekable = |mut input: Input| -> Flow<File> {
        file.map_or_else(
            || {
                let mut spool = tempfile::tempfile()?;
                match std::io::copy(&mut input, &mut spool).map_err(Halt::from) {
                    Ok(_) | Err(Halt::Cut(_)) => Ok(spool),
                    Err(halt) => Err(halt),
                }
            },
            Ok,
        )
    };
    if head.is_empty() {
        Err(Halt::bad("the file is empty"))
    } else if head.starts_with(b"PK\x03\x04") {
        open_archive(Archive::open(seekable(input)?)?, options)
    } else if head.starts_with(saleae::MAGIC) {
        saleae::open(vec![(name.as_deref().and_then(saleae::channel_number).unwrap_or(0), input)])
    } else if fst::recognises(&head) {
        fst::open(seekable(input)?)
    } else {
        open_text(Text::new(&head, input), options)
    }
}

fn open_archive(archive: Archive, options: &Options) -> Opened {
    if archive.entry("metadata").is_some() {
        sigrok::open(archive, options)
    } else if archive.entry("header").is_some() {
        dsl::open(archive, options)
    } else if archive.entry("meta.json").is_some() || archive.entry("digital-0.bin").is_some() {
        Err(Halt::bad(
            "a Saleae .sal project has no published format. In Logic 2 choose File > Export Raw Data, \
             then CSV or Binary, and pass what that writes",
        ))
    } else if archive.entry("[Content_Types].xml").is_some() || archive.entry("mimetype").is_some() {
        Err(Halt::bad("this is a spreadsheet; save it as CSV"))
    } else if archive.cut {
        Err(Halt::Cut("before its list of channels".into()))
    } else {
        Err(Halt::bad("this zip file is neither a sigrok nor a DSView session"))
    }
}

fn open_text(mut text: Text, options: &Options) -> Opened {
    let head = text.head()?;
    let start = head.trim_ascii_start();
    let has = |needle: &str| memchr::memmem::find(head, needle.as_bytes()).is_some();
    if start.iter().take(1024).any(|&byte| byte < 9) {
        Err(Halt::bad("not a capture format that norcheck knows. For raw samples give --raw CHANNELS and --samplerate"))
    } else if start.starts_with(b"$") || has("$enddefinitions") {
        vcd::open(text, options)
    } else if has("pflash_") && (has("offset:") || !has(",")) {
        qemu::open(text)
    } else if ols::recognises(start) {
        ols::open(text, options)
    } else {
        table::open(text, options)
    }
}

/// The first bytes of `input`, and a reader that still starts with them.
fn peek(mut input: Input) -> Flow<(Vec<u8>, Input)> {
    let mut head = Vec::new();
    input.by_ref().take(16).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(input))))
}

/// Adds what it reads to the progress count.
struct Counted(File, Options);

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.advance(count))
    }
}
