//! sigrok session files.

use std::io::{self, Cursor, Write};

use norcheck_spec_tables::{Rate, Time};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::{Output, SIMULATED, WaveWriter};
use crate::{Change, Pin};

/// An archive in memory, whose one member can be copied with no second compression.
type Packed = ZipArchive<Cursor<Vec<u8>>>;

/// libsigrok's own chunk size.
const CHUNK_BYTES: usize = 4 << 20;

fn options() -> SimpleFileOptions {
    SimpleFileOptions::default().compression_method(CompressionMethod::Deflated).compression_level(Some(3))
}

/// Writes packed samples as a session.
pub struct SessionWriter {
    zip: ZipWriter<Output>,
    unit: usize,
    chunk: Vec<u8>,
    chunks: u64,
    /// A packed chunk in which one sample repeats, since an erase is hundreds of them.
    idle: Option<(Vec<u8>, Packed)>,
}

impl SessionWriter {
    /// Starts a session whose samples have one bit for each name, in whole bytes.
    pub fn new(out: Output, names: &[String], rate: Rate, simulated: bool) -> io::Result<Self> {
        let (mut zip, unit) = (ZipWriter::new(out), names.len().div_ceil(8).max(1));
        zip.start_file("version", options().compression_method(CompressionMethod::Stored).compression_level(None))?;
        zip.write_all(b"2")?;
        zip.start_file("metadata", options())?;
        writeln!(zip, "[global]\nsigrok version=0.5.2")?;
        if simulated {
            writeln!(zip, "origin={SIMULATED}")?;
        }
        writeln!(zip, "\n[device 1]\ncapturefile=logic-1\ntotal probes={}", names.len())?;
        writeln!(zip, "samplerate={} Hz\ntotal analog=0", rate.hertz())?;
        for (index, name) in names.iter().enumerate() {
            writeln!(zip, "probe{}={}", index + 1, name.replace(char::is_control, " "))?;
        }
        writeln!(zip, "unitsize={unit}")?;
        Ok(Self { zip, unit, chunk: Vec::new(), chunks: 0, idle: None })
    }

    fn capacity(&self) -> usize {
        CHUNK_BYTES - CHUNK_BYTES % self.unit
    }

    fn next_name(&mut self) -> String {
        self.chunks += 1;
        format!("logic-1-{}", self.chunks)
    }

    fn close_chunk(&mut self) -> io::Result<()> {
        let name = self.next_name();
        self.zip.start_file(name, options())?;
        self.zip.write_all(&self.chunk)?;
        self.chunk.clear();
        Ok(())
    }

    /// Appends packed samples. They may end in the middle of one.
    pub fn samples(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let (now, later) = bytes.split_at(bytes.len().min(self.capacity() - self.chunk.len()));
            self.chunk.extend(now);
            bytes = later;
            if self.chunk.len() == self.capacity() {
                self.close_chunk()?;
            }
        }
        Ok(())
    }

    fn repeat(&mut self, sample: &[u8], mut count: u64) -> io::Result<()> {
        let per_chunk = self.capacity() / self.unit;
        while count > 0 {
            let fit = count.min((per_chunk - self.chunk.len() / self.unit) as u64);
            count -= fit;
            if fit < per_chunk as u64 {
                self.samples(&sample.repeat(fit as usize))?;
                continue;
            }
            let (sample, mut packed) = match self.idle.take().filter(|(same, _)| same == sample) {
                Some(idle) => idle,
                None => {
                    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
                    zip.start_file("idle", options())?;
                    zip.write_all(&sample.repeat(per_chunk))?;
                    (sample.to_vec(), ZipArchive::new(zip.finish()?)?)
                }
            };
            let name = self.next_name();
            self.zip.raw_copy_file_rename(packed.by_index_raw(0)?, name)?;
            self.idle = Some((sample, packed));
        }
        Ok(())
    }

    /// Ends the session on a whole sample and puts the file in place.
    pub fn finish(mut self) -> io::Result<()> {
        self.chunk.truncate(self.chunk.len() - self.chunk.len() % self.unit);
        if !self.chunk.is_empty() {
            self.close_chunk()?;
        }
        self.zip.finish()?.commit()
    }
}

/// Samples pin levels into a session. A floating pin reads high, as with a pull-up.
pub struct SrWriter {
    session: SessionWriter,
    pins: Vec<Pin>,
    rate: Rate,
    sample: u64,
    /// Samples written so far.
    count: u64,
}

impl SrWriter {
    /// Starts a session with a channel for each of `pins`.
    pub fn new(out: Output, pins: u64, rate: Rate, simulated: bool) -> io::Result<Self> {
        let pins: Vec<Pin> = Pin::each(pins).collect();
        let names: Vec<String> = pins.iter().map(Pin::to_string).collect();
        Ok(Self { session: SessionWriter::new(out, &names, rate, simulated)?, pins, rate, sample: 0, count: 0 })
    }

    fn hold_until(&mut self, index: u64) -> io::Result<()> {
        let count = index.saturating_sub(self.count);
        self.count += count;
        self.session.repeat(&self.sample.to_le_bytes()[..self.session.unit], count)
    }
}

impl WaveWriter for SrWriter {
    fn change(&mut self, change: &Change) -> io::Result<()> {
        self.hold_until(self.rate.index_at(change.time))?;
        self.sample =
            self.pins.iter().rev().fold(0, |sample, pin| sample << 1 | u64::from(change.high & pin.bit() != 0));
        Ok(())
    }

    fn finish(mut self: Box<Self>, end: Time) -> io::Result<()> {
        self.hold_until(self.rate.index_at(end).max(self.count) + 1)?;
        self.session.finish()
    }
}
