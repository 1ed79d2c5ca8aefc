//! DSView sessions: a zip with a `header` member and, for each channel, blocks of one bit a sample.

use std::io::Read;
use std::sync::Arc;

use super::archive::{Archive, Entry};
use super::{Body, Clock, Opened, Samples};
use crate::collector::{Collector, Flow, Halt};
use crate::limits::SAMPLED_CHANNELS;
use crate::{Channel, Format, Header, Options};

const PIECE_BYTES: u64 = 16 << 10;

pub(super) fn open(archive: Archive, options: &Options) -> Opened {
    let settings = archive.settings("header")?;
    let get = |key: &str| settings.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str());
    if get("device mode").is_some_and(|mode| mode != "0") {
        return Err(Halt::bad(
            "this DSView session is from the oscilloscope or data-logger mode, not the logic analyzer",
        ));
    }
    let samples = get("total samples").and_then(|count| count.parse().ok());
    let samples = samples.ok_or_else(|| Halt::bad("`header` gives no `total samples`"))?;
    let rate =
        get("samplerate").map(str::parse).transpose().map_err(|error| Halt::bad(format!("`header`: {error}")))?;
    let (mut channels, mut blocks) = (Vec::new(), Vec::new());
    for (key, name) in &settings {
        let Some(Ok(number)) = key.strip_prefix("probe").map(str::parse::<usize>) else { continue };
        let series = archive.series(&format!("L-{number}/"), 0)?;
        if channels.len() == SAMPLED_CHANNELS {
            return Err(Halt::bad(format!("more than the limit of {SAMPLED_CHANNELS} channels")));
        } else if series.is_empty() {
            return Err(Halt::bad(format!("there are no samples for probe {number}; save the file again in DSView 1")));
        }
        channels.push(Channel::new(name, channels.len()));
        blocks.push(series);
    }
    let clock = Clock::new(rate, options);
    let session = Session { archive: Arc::new(archive), blocks, samples, clock };
    Ok((Header::new(Format::Dsl, channels, clock.timebase()), Body::Samples(Box::new(session))))
}

struct Session {
    archive: Arc<Archive>,
    blocks: Vec<Vec<Entry>>,
    samples: u64,
    clock: Clock,
}

struct Lane<R> {
    signal: usize,
    input: R,
    piece: Vec<u8>,
    /// The current 64 samples, the earliest in bit 0.
    word: u64,
}

impl Samples for Session {
    fn read(&mut self, out: &mut Collector) -> Flow {
        let lane = |signal: usize| Lane {
            signal,
            input: self.archive.chain(self.blocks[signal].clone()),
            piece: vec![],
            word: 0,
        };
        let mut lanes: Vec<_> = (0..self.blocks.len()).filter(|&signal| out.wants(signal)).map(lane).collect();
        let mut base = 0;
        while base < self.samples && !lanes.is_empty() {
            let mut count = (self.samples - base).min(PIECE_BYTES * 8);
            for lane in &mut lanes {
                lane.piece.clear();
                match lane.input.by_ref().take(PIECE_BYTES).read_to_end(&mut lane.piece).map_err(Halt::from) {
                    Ok(_) | Err(Halt::Cut(_)) => count = count.min(lane.piece.len() as u64 * 8),
                    Err(halt) => return Err(halt),
                }
                lane.piece.resize(PIECE_BYTES as usize, 0);
            }
            for first in (0..count).step_by(64) {
                let mut moved = u64::from(base + first == 0);
                for lane in &mut lanes {
                    let word = u64::from_le_bytes(lane.piece.as_chunks().0[first as usize / 64]);
                    moved |= word ^ (word << 1 | lane.word >> 63);
                    lane.word = word;
                }
                while moved != 0 && first + u64::from(moved.trailing_zeros()) < count {
                    let place = moved.trailing_zeros();
                    lanes.iter().for_each(|lane| out.set(lane.signal, (lane.word >> place & 1 != 0).into()));
                    out.commit(self.clock.time(base + first + u64::from(place)))?;
                    moved &= moved - 1;
                }
            }
            base += count;
            if count > 0 {
                out.commit(self.clock.time(base - 1))?;
            }
            if count < PIECE_BYTES * 8 && base < self.samples {
                return Err(Halt::Cut(format!("after {base} of {} samples", self.samples)));
            }
        }
        // Reading on to the end verifies the last checksums.
        lanes.iter_mut().try_for_each(|lane| Ok(lane.input.read(&mut lane.piece).map(drop)?))
    }
}
