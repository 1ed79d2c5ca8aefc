//! sigrok session files: a zip with a `metadata` member and chunks of packed samples.

use std::io::{BufReader, Read};
use std::sync::Arc;
use std::sync::mpsc::{SyncSender, sync_channel};

use super::archive::{Archive, Entry};
use super::packed::{Packing, Unpacker};
use super::{Body, Clock, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::limits::SAMPLED_CHANNELS;
use crate::{Channel, Format, Header, Options};

/// More threads than this only wait for the one that judges.
const MAX_THREADS: usize = 4;
/// A thread sends this many changes at a time, and runs at most `QUEUE` sends ahead.
const SEND: usize = 4096;
const QUEUE: usize = 24;

pub(super) fn open(archive: Archive, options: &Options) -> Opened {
    let settings = archive.settings("metadata")?;
    let get = |key: &str| settings.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str());
    let unit =
        get("unitsize").and_then(|unit| unit.parse().ok()).filter(|unit| (1..=SAMPLED_CHANNELS / 8).contains(unit));
    let unit: usize = unit.ok_or_else(|| {
        Halt::bad(format!("`metadata` gives no `unitsize` for 1 to {SAMPLED_CHANNELS} logic channels"))
    })?;
    let rate = get("samplerate").filter(|rate| !rate.starts_with('0')).map(str::parse).transpose();
    let clock = Clock::new(rate.map_err(|error| Halt::bad(format!("`metadata`: {error}")))?, options);
    let (mut channels, mut bits, mut analog) = (Vec::new(), Vec::new(), Vec::new());
    for (key, name) in settings.iter().take(4 * SAMPLED_CHANNELS) {
        let number = |prefix| key.strip_prefix(prefix).and_then(|number: &str| number.parse::<usize>().ok());
        let mut channel = Channel::new(name.replace("\\s", " "), channels.len());
        if let Some(number) = number("probe") {
            if !(1..=unit * 8).contains(&number) {
                return Err(Halt::bad(format!("`metadata` names probe {number}, but a sample has {} bits", unit * 8)));
            }
            bits.push((channel.signal, number - 1));
        } else if let Some(number) = number("analog") {
            channel.analog = true;
            analog.push((channel.signal, format!("analog-1-{number}-")));
        } else {
            continue;
        }
        channels.push(channel);
    }
    let stem = get("capturefile").unwrap_or("logic-1");
    let chunks = match archive.entry(stem) {
        Some(only) => vec![only.clone()],
        None => archive.series(&format!("{stem}-"), 1)?,
    };
    let mut header = Header::new(Format::Sigrok, channels, clock.timebase());
    header.simulated = get("origin") == Some(crate::write::SIMULATED);
    header.sample_bytes = Some(unit);
    let packing = Packing { unit, bits };
    let session = Session { archive: Arc::new(archive), chunks, packing, analog, clock, options: options.clone() };
    Ok((header, Body::Samples(Box::new(session))))
}

struct Session {
    archive: Arc<Archive>,
    chunks: Vec<Entry>,
    packing: Packing,
    /// Each analog signal, with the start of its members' names.
    analog: Vec<(usize, String)>,
    clock: Clock,
    options: Options,
}

/// Part of a chunk: sample numbers with their levels, and for its last part how it ended.
struct Piece {
    changes: Vec<(u64, u64)>,
    samples: u64,
    ending: Option<Flow>,
}

impl Samples for Session {
    fn read(&mut self, out: &mut Collector) -> Flow {
        self.analog.retain(|&(signal, _)| out.wants(signal));
        let aligned = self.chunks.iter().all(|chunk| chunk.size % self.packing.unit as u64 == 0);
        if !self.analog.is_empty() {
            self.read_with_analog(out)?;
        } else if out.fast && aligned {
            self.read_in_parallel(out)?;
        } else {
            self.packing.read(self.archive.chain(self.chunks.clone()), self.clock, out)?;
        }
        if self.archive.cut { Err(Halt::Cut("after a chunk of samples".into())) } else { Ok(()) }
    }

    fn has_threads(&self) -> bool {
        true
    }
}

impl Session {
    /// Threads take the chunks in turn; this one takes their changes in order.
    fn read_in_parallel(&self, out: &mut Collector) -> Flow {
        let unpacker = &Unpacker::new(&self.packing, out);
        let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
        std::thread::scope(|scope| {
            let spawn = |first| {
                let (sender, receiver) = sync_channel(QUEUE);
                scope.spawn(move || self.unpack(self.chunks.iter().skip(first).step_by(threads), unpacker, &sender));
                receiver
            };
            let receivers: Vec<_> = (0..threads).map(spawn).collect();
            let mut base = 0;
            for (chunk, receiver) in self.chunks.iter().zip(receivers.iter().cycle()) {
                for piece in receiver {
                    let changes = piece.changes.iter().map(|&(index, levels)| (self.clock.time(base + index), levels));
                    out.commit_all(unpacker.pins, changes)?;
                    let Some(ending) = piece.ending else { continue };
                    base += piece.samples;
                    if base > 0 {
                        out.commit(self.clock.time(base - 1))?;
                    }
                    ending?;
                    break;
                }
                self.options.advance(chunk.packed as usize);
                out.flush()?;
            }
            Ok(())
        })
    }

    fn unpack<'a>(&self, chunks: impl Iterator<Item = &'a Entry>, unpacker: &Unpacker, sender: &SyncSender<Piece>) {
        let mut buffer = Vec::new();
        for chunk in chunks {
            let fresh = |samples| Piece { changes: Vec::with_capacity(2 * SEND), samples, ending: None };
            let mut piece = fresh(0);
            let found = |piece: &mut Piece, index, sample: &[u8]| piece.changes.push((index, unpacker.levels(sample)));
            let piece_done = |piece: &mut Piece, samples| {
                piece.samples = samples;
                if piece.changes.len() < SEND {
                    return Ok(());
                }
                sender.send(std::mem::replace(piece, fresh(samples))).map_err(|_| Halt::Stopped)
            };
            let input = self.archive.unpack_with(chunk, true).map_err(Halt::from);
            let ending =
                input.and_then(|input| unpacker.each_change(input, &mut buffer, &mut piece, found, piece_done));
            let failed = ending.is_err();
            if sender.send(Piece { ending: Some(ending), ..piece }).is_err() || failed {
                return;
            }
        }
    }

    /// Sample by sample. sigrok stores analog channels as 32-bit floats at the logic rate.
    fn read_with_analog(&self, out: &mut Collector) -> Flow {
        let mut logic = BufReader::new(self.archive.chain(self.chunks.clone()));
        let mut rails = Vec::new();
        for (signal, prefix) in &self.analog {
            rails.push((*signal, BufReader::new(self.archive.chain(self.archive.series(prefix, 1)?))));
        }
        let total = self.chunks.iter().fold(0, |sum: u64, chunk| sum.saturating_add(chunk.size));
        let (mut sample, mut before) = (vec![0; self.packing.unit], Vec::new());
        for index in 0..total / self.packing.unit as u64 {
            logic.read_exact(&mut sample)?;
            if sample != before {
                self.packing.set(&sample, out);
                before.clone_from(&sample);
            }
            for (signal, rail) in &mut rails {
                let mut bytes = [0; 4];
                match rail.read_exact(&mut bytes).map_err(Halt::from) {
                    Ok(()) => out.set_volts(*signal, f32::from_le_bytes(bytes).into()),
                    Err(Halt::Cut(_)) => out.set_volts(*signal, f64::NAN),
                    Err(halt) => return Err(halt),
                }
            }
            out.commit(self.clock.time(index))?;
        }
        // Reading on to the end verifies the last checksum.
        Ok(logic.read(&mut sample).map(drop)?)
    }
}
